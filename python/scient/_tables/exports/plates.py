"""Cells laid out as a plate: with or without letters and numbers, and with lines stacked."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

from scient._base.wells import SHAPES
from scient._tables import cells
from scient._tables.exports.listing import Listing, are_mostly_values
from scient._tables.frames import Frame
from scient._tables.table import Row, Table, row_of

LETTERS = tuple("ABCDEFGHIJKLMNOP")
NUMBERS = tuple(map(str, range(1, 25)))
HEIGHT_OF_WIDTH = {width: height for height, width in SHAPES.values()}
SEARCHED_ROWS = 20_000
SEARCHED_COLUMNS = 400
FEWEST_MARKS = 2
TITLE_ROWS = 100
"""How far above a plate its name may stand."""
MOST_LINES = 40
"""Stacked in one row of a plate."""
_RULE = re.compile(r"[-_=+|: ]*[-_=]{3}[-_=+|: ]*")


class Mark(NamedTuple):
    """A letter or a number on a plate's edge."""

    series: tuple[str, ...]
    at: int

    def follows(self, other: "Mark | None") -> bool:
        return other is not None and self.series is other.series and self.at > other.at


_MARK_OF = {
    spelling: Mark(series, at)
    for series in (LETTERS, NUMBERS)
    for at, mark in enumerate(series)
    for spelling in (mark, mark.lower(), mark.zfill(2), f"{mark}.0", f"{mark}:")
}

Stacks = dict[str, list[Row]]
"""The lines in each row of a plate, by its letter."""


@dataclass(frozen=True)
class Edge:
    """The numbers along the top of a plate, or its letters if it stands on its side."""

    left: int
    marks: tuple[str, ...]

    @property
    def right(self) -> int:
        return self.left + len(self.marks)

    @property
    def is_whole(self) -> bool:
        return self.marks in (NUMBERS[:width] for width in HEIGHT_OF_WIDTH)

    def under(self, row: Row) -> tuple[str, ...]:
        return row.cells[self.left : self.right]

    def touches(self, row: Row) -> bool:
        return any(row.cells[max(self.left - 2, 0) : self.right + 1])


def plates_in(table: Table, is_expected: bool = False) -> tuple[list[Listing], set[int]]:
    """The plates, and the numbers of the rows that they take.

    Unless a plate `is_expected`, a few letters along the top are the names of targets.
    """
    rows = [row for row in table.rows[:SEARCHED_ROWS] if not _RULE.fullmatch("".join(row.cells))]
    rows = list(map(_split_if_aligned, rows))
    found, taken, start = [], dict[int, list[range]](), 0
    for at, row in enumerate(rows):
        edges = list(_edges(row, is_expected))
        above = rows[max(start, at - TITLE_ROWS) : at] if edges else []
        above = [earlier for earlier in above if earlier.number not in taken]
        for edge in edges:
            if any(edge.left in columns for columns in taken.get(row.number, ())):
                continue
            for listing, lines in _under(table, above, row, edge, rows, at + 1, len(edges) > 1):
                found.append(listing)
                start = at + 1
                for line in (row, *lines):
                    taken.setdefault(line.number, []).append(range(edge.left, edge.right + 1))
    used = set(taken)
    for listing in _bare_plates(table, [row for row in rows if row.number not in taken]):
        found.append(listing)
        used.update(row.number for row in listing.frame.body)
    return found, used


def _split_if_aligned(row: Row) -> Row:
    """Only spaces separate a plate's cells in some exports whose settings have tabs."""
    pieces = row.cells[-1].split() if row.filled == 1 else []
    if len(pieces) > 3 and are_mostly_values(pieces):
        return Row(row.number, tuple(map(cells.Aligned, pieces)))
    return row


def _edges(row: Row, is_expected: bool) -> Iterator[Edge]:
    """Each run of rising numbers, or of letters from A on."""
    marks = list(map(_MARK_OF.get, row.cells[:SEARCHED_COLUMNS]))
    end = 0
    for left, first in enumerate(marks):
        # Readings rise by chance, but then another reading stands before them.
        if not first or left < end or (left > end and cells.is_number(row.cells[left - 1])):
            continue
        run = [first]
        for mark in marks[left + 1 :]:
            if not (mark and mark.follows(run[-1])):
                break
            run.append(mark)
        after = row.cell(left + len(run))
        if first.series is LETTERS:
            is_edge = first.at == 0 and len(run) > FEWEST_MARKS
            is_edge = is_edge and (is_expected or len(run) in HEIGHT_OF_WIDTH.values())
        else:
            is_too_wide = after == str(len(NUMBERS) + 1)
            is_edge = len(run) >= FEWEST_MARKS + cells.is_number(after) and not is_too_wide
        if is_edge:
            yield Edge(left, tuple(mark.series[mark.at] for mark in run))
            end = left + len(run)


def _under(
    table: Table,
    above: Sequence[Row],
    header: Row,
    edge: Edge,
    rows: Sequence[Row],
    start: int,
    is_beside_others: bool,
) -> Iterator[tuple[Listing, list[Row]]]:
    """The plates under an edge, which is in the row before `start`, each with its rows."""
    below = rows[start : start + MOST_LINES * len(NUMBERS)]
    corner = row_of(header.number, header.cells[max(edge.left - 2, 0) : edge.left])
    if is_beside_others:
        above = [row_of(row.number, row.cells[max(edge.left - 1, 0) : edge.right]) for row in above]
    above = [row for row in (*above, corner) if row.cells]
    # R, and alignment by spaces, leave out the corner cell.
    lettered = edge if edge.left else replace(edge, left=1)
    if stacks := _lettered(header, lettered, list(filter(lettered.touches, below))):
        lines = [line for stack in stacks.values() for line in stack]
        yield listing_of(table, above, lettered, stacks), lines
    elif (
        edge.is_whole and header.cell(edge.right) not in _MARK_OF and corner.cell(1) not in LETTERS
    ):
        for lines_of in _unlettered(header, edge, list(filter(edge.touches, below))):
            listing = listing_of(table, above, edge, {key: [row] for key, row in lines_of.items()})
            if len(lines_of) < HEIGHT_OF_WIDTH[len(edge.marks)]:
                caveat = f"the plate has no letters, so its rows are taken as {', '.join(lines_of)}"
                listing = replace(listing, caveat=caveat)
            yield listing, list(lines_of.values())


def _lettered(header: Row, edge: Edge, below: Sequence[Row]) -> Stacks:
    down = NUMBERS if edge.marks[0] in LETTERS else LETTERS

    def mark_of(cell: str) -> int | None:
        mark = _MARK_OF.get(cell)
        return mark.at if mark and mark.series is down else None

    # Each line's label may stand between the letters and the cells.
    sides = [side for side in (edge.left - 1, edge.left - 2) if side >= 0 and below]
    side = next((side for side in sides if mark_of(below[0].cell(side)) is not None), None)
    # A row of readings such as A,1,2,3 is no header.
    if side is None or (header.cell(side) != edge.marks[0] and header.cell(side) in down):
        return {}
    stacks, last = Stacks(), -1
    for row in below:
        at = mark_of(row.cell(side))
        if at is not None and at >= last:
            stacks.setdefault(down[at], []).append(row)
            last = at
        elif not row.cell(side) and _goes_on(stacks, row, edge.under(header) == edge.under(row)):
            stacks[down[last]].append(row)
        else:
            break
    return stacks


def _goes_on(stacks: Stacks, row: Row, is_header: bool) -> bool:
    """Whether a row without a letter is one more line of the last one that had a letter."""
    *earlier, stack = stacks.values()
    if not earlier:
        return not is_header and row.number - stack[0].number < MOST_LINES
    depth = max(lines[-1].number - lines[0].number for lines in earlier)
    return not is_header and row.number - stack[0].number <= depth


def _unlettered(header: Row, edge: Edge, below: Sequence[Row]) -> Iterator[dict[str, Row]]:
    """Empty lines count as rows. Later reads may follow, each after one empty line."""

    def is_of_the_plate(row: Row) -> bool:
        held, beside = edge.under(row), row.cell(edge.left - 1) if edge.left else ""
        if not any(held):
            return cells.is_value(row.cells[-1])
        is_named = beside[:1].isalpha() and not cells.is_no_result(beside)
        return are_mostly_values(held) and not is_named and held != edge.under(header)

    height, lines = HEIGHT_OF_WIDTH[len(edge.marks)], list(takewhile(is_of_the_plate, below))
    steps = {later.number - row.number for row, later in pairwise(lines[:height])}
    if len(lines) >= height and steps in ({1}, {2}):
        yield dict(zip(LETTERS, lines[:height], strict=False))
        top, lines = lines[0].number, lines[height:] if steps == {1} else []
    elif lines != below and below[len(lines)].number <= header.number + height:
        return
    else:
        top = header.number + 1
    for _, read in groupby(lines, lambda row: (row.number - top) // (height + 1)):
        by_place = {(row.number - top) % (height + 1): row for row in read}
        if height in by_place:
            return
        yield {LETTERS[at]: row for at, row in by_place.items()}


def _bare_plates(table: Table, rows: Sequence[Row]) -> Iterator[Listing]:
    """Without numbers, only a whole plate that stands apart is taken for one."""

    def left_of(row: Row) -> int | None:
        """Where its readings start, if it holds nothing else but its letter."""
        left = next((at for at, cell in enumerate(row.cells) if cell not in ("", *LETTERS)), None)
        is_narrow = left is not None and len(row.cells) - left <= len(NUMBERS)
        return left if is_narrow and are_mostly_values(row.cells[left:]) else None

    def run_of(numbered: tuple[int, Row]) -> int | None:
        at, row = numbered
        return None if left_of(row) is None else row.number - at

    above: list[Row] = []
    for run, numbered in groupby(enumerate(rows), run_of):
        lines = [row for _, row in numbered]
        if run is not None and len(lines) in HEIGHT_OF_WIDTH.values():
            left = min(left_of(row) or 0 for row in lines)
            width = max(len(row.cells) for row in lines) - left
            is_close = above and above[-1].number + 1 == lines[0].number
            is_headed = is_close and above[-1].filled >= width
            is_named = not any(cells.is_value(row.cell(left)) for row in lines)
            if HEIGHT_OF_WIDTH.get(width) == len(lines) and not is_headed and not is_named:
                stacks = {letter: [row] for letter, row in zip(LETTERS, lines, strict=False)}
                yield listing_of(table, above, Edge(left, NUMBERS[:width]), stacks)
                above, lines = [], []
        above += lines


def listing_of(table: Table, above: Sequence[Row], edge: Edge, stacks: Stacks) -> Listing:
    """A row for each well, and a column for each line."""

    def label_of(row: Row) -> str:
        beside = row.cell(edge.left - 1) if edge.left else ""
        is_label = beside not in _MARK_OF and not cells.is_value(beside)
        return beside if is_label else row.cell(edge.right)

    # Where every row has the same labels, they and not their order say which line is which.
    first = next(iter(stacks.values()))
    labels = list(map(label_of, first))
    are_labelled = len(set(labels)) == len(labels) and all(
        sorted(map(label_of, stack)) == sorted(labels) for stack in stacks.values()
    )
    offsets = [row.number - first[0].number for row in first]
    if not are_labelled:
        offsets = sorted({row.number - s[0].number for s in stacks.values() for row in s})
        labels = [f"line {at + 1}" if len(offsets) > 1 else "" for at in range(len(offsets))]
    wells = []
    for letter, stack in stacks.items():
        if are_labelled:
            lines = sorted(stack, key=lambda row: labels.index(label_of(row)))
        else:
            by_offset = {row.number - stack[0].number: row for row in stack}
            lines = [by_offset.get(offset, Row(0, ())) for offset in offsets]
        texts = [_cells_of(table, line, edge) for line in lines]
        for mark, *held in zip(edge.marks, *texts, strict=True):
            well = letter + mark if letter in LETTERS else mark + letter
            wells.append(row_of(stack[0].number, (well, *held)))
    frame = Frame(table, Row(first[0].number, ("well", *labels)), wells)
    return Listing(frame, "plate", above, offsets=[0, *offsets], left=edge.left)


def _cells_of(table: Table, line: Row, edge: Edge) -> tuple[str, ...]:
    held, lacking = edge.under(line), len(edge.marks) - len(edge.under(line))
    if held and lacking and (table.delimiter == " " or isinstance(held[0], cells.Aligned)):
        # Spaces do not show which wells are empty, so no reading of this row can be placed.
        return (cells.Unplaced(" ".join(held)),) * len(edge.marks)
    return held + ("",) * lacking
