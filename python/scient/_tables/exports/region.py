"""The setting `cells`: readings where the user says that they stand."""

import re
from collections.abc import Sequence
from dataclasses import replace

from scient._base.wells import row_and_column
from scient._errors import InputError, Setting
from scient._tables import cells
from scient._tables.exports import finding, lists, plates
from scient._tables.exports.blocks import Survey
from scient._tables.exports.listing import Listing
from scient._tables.exports.question import Question
from scient._tables.frames import Frame
from scient._tables.table import Row, Table, column_number, row_of, some

_RANGE = re.compile(r"(?:'?(.+?)'?!)?\$?([A-Z]{1,3})\$?(\d{1,7}):\$?([A-Z]{1,3})\$?(\d{1,7})", re.I)


def parsed(given: str) -> tuple[str | None, range, range]:
    """The sheet, the rows from 1, and the columns from 0."""
    if not (found := _RANGE.fullmatch(given.strip())):
        raise InputError(Setting("cells"), f" is {given!r}; give two corners, as in B12:M19")
    top, bottom = sorted(map(int, found.group(3, 5)))
    left, right = sorted(map(column_number, found.group(2, 4)))
    return found[1], range(top, bottom + 1), range(left - 1, right)


def listings_in(source: str, sheets: Sequence[Table], question: Question) -> list[Listing]:
    _, numbers, columns = parsed(question.choices.cells or "")
    cuts = [(sheet, _cut(sheet, numbers, columns)) for sheet in sheets]
    cuts = [(sheet, cut) for sheet, cut in cuts if any(map(_has_value, cut.rows))]
    if not cuts:
        raise InputError(
            f"{source} has no readings in those cells; check them, or leave out ", Setting("cells")
        )
    if len(cuts) > 1:
        titles = some((repr(sheet.sheet) for sheet, _ in cuts), len(cuts))
        raise InputError(
            f"{source} has those cells on the sheets {titles}; choose one with ", Setting("sheet")
        )
    [(sheet, cut)] = cuts
    sheet = _cut(sheet, range(1, numbers.stop), range(columns.stop))
    if len(columns) == 1:
        named = ((row, row.cells[: columns.start]) for row in sheet.rows if row.number in numbers)
        beside = [(row.number, names, row.cell(columns.start)) for row, names in named]
        return [_beside_names(sheet, beside, question) or _in_order(cut, numbers, question)]
    if len(numbers) == 1:
        above = sheet.rows[-1 - lists.HEADER_ROWS : -1]
        under = [
            (numbers[0], [r.cell(at) for r in above], sheet.rows[-1].cell(at)) for at in columns
        ]
        in_a_column = [row_of(at, [cell]) for at, (_, _, cell) in enumerate(under, 1)]
        upright = replace(cut, rows=[row for row in in_a_column if row.cells])
        places = range(1, len(columns) + 1)
        return [_beside_names(sheet, under, question) or _in_order(upright, places, question)]
    found = finding.listings_in([cut], question)
    is_labelled = not all(cells.is_value(row.cells[0]) for row in cut.rows) or len(columns) == 2
    is_labelled = is_labelled or any(each.form != "list" for each in found)
    fits = len(numbers) <= len(plates.LETTERS) and len(columns) <= len(plates.NUMBERS)
    if fits and not (found and is_labelled):
        return [_as_plate(sheet, numbers, columns, question)]
    return found or [lists.whole(cut, question.choices)]


def _cut(sheet: Table, numbers: range, columns: range) -> Table:
    margin = ("",) * sheet.margin
    inside = (row for row in sheet.rows if row.number in numbers)
    rows = (row_of(r.number, (margin + r.cells)[columns.start : columns.stop]) for r in inside)
    kept = [row for row in rows if row.cells]
    return replace(sheet, rows=kept, last_row=numbers[-1], margin=columns.start)


def _has_value(row: Row) -> bool:
    return any(map(cells.is_value, filter(None, row.cells)))


def _beside_names(
    sheet: Table, records: Sequence[tuple[int, Sequence[str], str]], question: Question
) -> Listing | None:
    """A line of readings with the names or wells that stand beside it, if any do."""
    width = max(len(names) for _, names, _ in records)
    for at in reversed(range(width)):
        body = [
            row_of(number, ([*names, *[""] * width][at], cell)) for number, names, cell in records
        ]
        listing = Listing(Frame(sheet, Row(0, ("", "reading")), body), "list")
        names = listing.frame.column(0)
        # Other readings can be pool numbers by chance, but not each of them once.
        is_chance = any(map(cells.is_number, names)) and len(set(names)) < len(names)
        if Survey(listing, question).naming and not is_chance:
            return listing
    return None


def _in_order(cut: Table, numbers: range, question: Question) -> Listing:
    held = {row.number: row for row in cut.rows}
    body = [held.get(number, Row(number, ("",))) for number in numbers]
    if len(body) == len(question.span) + 1 and not cells.is_value(body[0].cells[0]):
        return Listing(Frame(cut, body[0], body[1:]), "list")
    return Listing(Frame(cut, None, body), "list")


def _as_plate(sheet: Table, numbers: range, columns: range, question: Question) -> Listing:
    """Its wells are those written beside it, or else the design's if they have this shape."""
    held = {row.number: row for row in sheet.rows}
    lines = [held.get(number, Row(number, ())) for number in numbers]
    top = next((row for row in reversed(sheet.rows) if row.number < numbers.start), Row(0, ()))
    places = [row_and_column(well) for _, well in question.pools.places or ()]
    letters, is_lettered = _marks(
        plates.LETTERS,
        [line.cell(columns.start - 1).upper() if columns.start else "" for line in lines],
        {row for row, _ in places},
    )
    marks, is_numbered = _marks(
        plates.NUMBERS, [top.cell(at).lstrip("0") for at in columns], {at for _, at in places}
    )
    stacks = {letter: [line] for letter, line in zip(letters, lines, strict=True)}
    listing = plates.listing_of(sheet, (), plates.Edge(columns.start, tuple(marks)), stacks)
    if (is_lettered and is_numbered) or plates.HEIGHT_OF_WIDTH.get(len(marks)) == len(letters):
        return listing
    corners = f"{letters[0]}{marks[0]} to {letters[-1]}{marks[-1]}"
    return replace(listing, caveat=f"the cells are taken as the wells {corners}")


def _marks(every: Sequence[str], written: list[str], used: set[int]) -> tuple[list[str], bool]:
    """The letters or numbers of one side, and whether they were written there."""
    if written == [mark for mark in every if mark in written]:
        return written, True
    places = sorted(used) if len(used) == len(written) else range(len(written))
    return [every[at] for at in places], False
