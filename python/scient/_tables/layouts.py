"""The layouts of a design's table. Each gives two sides, and which names of them are paired."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from scient._tables import cells, words
from scient._tables.frames import SAMPLE_COLUMNS, SAMPLE_ROWS, Frame, shape_of, without_total
from scient._tables.names import folded
from scient._tables.table import Row, row_of
from scient._tables.wells import Position, position_of

LAYOUTS = ("matrix", "pairs", "lists", "bare-lists")
MARKS = {"": 0, "0": 0, "1": 1, "false": 0, "true": 1, "no": 0, "yes": 1, "x": 1, "-": 0}


@dataclass(frozen=True)
class Side:
    """The pools or the items, before it is known which."""

    cells: list[str]
    """One per pairing."""
    listed: list[tuple[Row, str]] | None = None
    """Where the table gives each name once, in an order of its own."""
    role: str | None = None
    """What the header says that they are."""
    positions: dict[str, Position] | None = None


@dataclass(frozen=True)
class Pairings:
    layout: str
    rows: list[Row]
    """One per pairing."""
    first: Side
    """That of the rows, or of the first column."""
    second: Side


def read_pairings(frame: Frame, layout: str | None) -> Pairings:
    frame = replace(frame, body=without_total(frame.body))
    if not frame.body:
        raise frame.table.error(frame.header, "nothing follows the header; give the whole design")
    headed = _headed_columns(frame)
    if layout == "matrix" or (not layout and not _is_pairs_header(frame) and _is_matrix(frame)):
        return _matrix(frame)
    if frame.width < 2:
        raise frame.table.error(
            frame.body[0],
            "a design needs pools and items, but this is one column; is it the design?",
        )
    if layout == "bare-lists":
        return _lists(frame, None, range(frame.width), None)
    if headed:
        return _by_header(frame, *headed, layout)
    frame = _without_unknown_header(_split_at_colons(frame))
    owner = next(iter(frame.with_role(words.POOL) + frame.with_role(words.ITEM)), 0)
    others = [at for at in range(frame.width) if at != owner]
    role = words.role_of(frame.title(owner))
    if not layout and _is_column_per_list(frame):
        return _lists(_turned(frame), 0, range(1, len(frame.body) + 1), None)
    if layout == "lists" or (not layout and _distinct(frame.column(owner))):
        return _lists(frame, owner, others, role)
    if layout == "pairs" or frame.width == 2:
        return _pairs(frame, owner, others[0], role)
    row = _first_repeat(frame, owner)
    raise frame.table.error(
        row,
        f"{row.cell(owner)!r} starts more than one row, so the layout is unclear; give --layout "
        "pairs if the first two columns are a pool and an item, or --layout bare-lists if the "
        "rows are lists without names",
    )


def _distinct(column: Sequence[str]) -> bool:
    return len(set(column)) == len(column)


def _first_repeat(frame: Frame, column: int) -> Row:
    seen: dict[str, Row] = {}
    return next(row for row in frame.body if seen.setdefault(row.cell(column), row) is not row)


def _other(role: str | None) -> str | None:
    return {words.POOL: words.ITEM, words.ITEM: words.POOL}.get(role or "")


def _series(frame: Frame, role: str) -> list[int]:
    """The column of this role, or the columns if they are like "pool 1", "pool 2"."""
    found = [at for at, title in enumerate(frame.titles) if words.stem_role(title) == role]
    stems = [words.stem_of(frame.title(at)) for at in found]
    return [at for at, stem in zip(found, stems, strict=True) if stem == stems[0]]


def _headed_columns(frame: Frame) -> tuple[list[int], list[int]] | None:
    """The columns of the pools and of the items. Wells stand in for either."""
    pools, items = _series(frame, words.POOL), _series(frame, words.ITEM)
    wells = frame.with_role(words.WELL)[:1]
    items = items or frame.with_role(words.ITEM_WELL)[:1] or (wells if pools else [])
    # A well to each row is where the item is kept.
    pools = pools or [at for at in wells if not _distinct(frame.column(at))]
    return (pools, items) if pools and items and min(len(pools), len(items)) == 1 else None


def _is_pairs_header(frame: Frame) -> bool:
    return len(frame.with_role(words.POOL)) == len(frame.with_role(words.ITEM)) == 1


def _by_header(frame: Frame, pools: list[int], items: list[int], layout: str | None) -> Pairings:
    sides = sorted([(pools, words.POOL), (items, words.ITEM)], key=lambda s: (len(s[0]), s[0]))
    ([owner], role), (members, _) = sides
    if len(members) == 1 and _separator(frame.column(owner), frame.column(members[0])) is not None:
        return _lists(frame, members[0], [owner], _other(role))
    runs_on = members[-1] == len(frame.titles) - 1 and frame.width > len(frame.titles)
    is_lists = len(members) > 1 or layout == "lists"
    if layout != "pairs" and (is_lists or _distinct(frame.column(owner))):
        unheaded = range(len(frame.titles), frame.width) if runs_on else ()
        if is_lists or runs_on or _separator(frame.column(members[0]), frame.column(owner)):
            return _lists(frame, owner, [*members, *unheaded], role)
    frame.check_width()
    return _pairs(_without_zeros(frame, owner, members[0]), owner, members[0], role)


def _without_zeros(frame: Frame, *columns: int) -> Frame:
    """A matrix in long form has a row for each pool and item, and a column of 0 and 1."""
    first, second = (len(set(frame.column(at))) for at in columns)
    if frame.width == 2 or min(first, second) == 1 or len(frame.body) != first * second:
        return frame
    marked = [
        at
        for at in range(frame.width)
        if at not in columns and set(map(_mark, frame.column(at))) == {0, 1}
    ]
    if len(marked) != 1:
        raise frame.table.error(
            None, "every item is paired with every pool; keep only the rows of real pairs"
        )
    return replace(frame, body=[row for row in frame.body if _mark(row.cell(marked[0]))])


def _pairs(frame: Frame, first: int, second: int, role: str | None) -> Pairings:
    def side(column: int, role: str | None) -> Side:
        names = frame.column(column)
        if not all(names):
            row = frame.body[names.index("")]
            raise frame.table.error(
                row,
                f"column {frame.describe([column])} is empty; give a pool and an item in each row",
            )
        own = words.role_of(frame.title(column))
        if own in (words.WELL, words.ITEM_WELL):
            plates = _plates(frame, words.PLATE if own == words.WELL else words.ITEM_PLATE)
            if len(set(plates)) > 1:
                names = [f"{plate}:{well}" for plate, well in zip(plates, names, strict=True)]
            return Side(names, role=role, positions=_positions(names, [""] * len(names), names))
        if role == words.POOL and (wells := frame.with_role(words.WELL)):
            positions = _positions(names, _plates(frame, words.PLATE), frame.column(wells[0]))
            return Side(names, role=role, positions=positions)
        return Side(names, role=role)

    return Pairings("pairs", list(frame.body), side(first, role), side(second, _other(role)))


def _plates(frame: Frame, role: str) -> list[str]:
    found = frame.with_role(role)
    return frame.column(found[0]) if found else [""] * len(frame.body)


def _positions(names: list[str], plates: list[str], wells: list[str]) -> dict[str, Position] | None:
    """Each name's well, if it has exactly one: otherwise the wells are those of the other side."""
    placed = set(zip(names, plates, wells, strict=True))
    positions = {name: at for name, plate, well in placed if (at := position_of(plate, well))}
    return positions if len(set(positions.values())) == len(placed) else None


def _separator(lists: list[str], owners: list[str]) -> str | None:
    """The pattern between the names, if each cell holds a list."""
    if not _distinct(owners):
        return None
    sample = [cell.strip("[]{}()") for cell in lists[:SAMPLE_ROWS] if cell]
    for mark in ";,|\n":
        if 3 * sum(mark in cell for cell in sample) > len(sample):
            return re.escape(mark)
    spaced = [cell.split() for cell in sample if " " in cell]
    alike = all(len({shape_of(name) for name in names}) == 1 for names in spaced)
    return r"\s+" if spaced and alike else None


def _lists(frame: Frame, owner: int | None, members: Sequence[int], role: str | None) -> Pairings:
    numbers = [str(number) for number in range(1, len(frame.body) + 1)]
    owners = numbers if owner is None else [name.removesuffix(":") for name in frame.column(owner)]
    lists = [[cell for at in members if (cell := row.cell(at))] for row in frame.body]
    if len(members) == 1 and (separator := _separator(frame.column(members[0]), owners)):
        split = (re.split(separator, "".join(each).strip("[]{}()")) for each in lists)
        lists = [[name.strip().strip('"') for name in each if name.strip()] for each in split]
    # NA is a name, unless it pads lists of numbers or comes twice in a row.
    names = {name for each in lists for name in each}
    padding = set(filter(cells.is_no_result, names))
    if padding and (
        all(map(cells.is_number, names - padding))
        or any(each[-1] == each[-2] in padding for each in lists if len(each) > 1)
    ):
        lists = [[name for name in each if name not in padding] for each in lists]
    rows = [row for row, each in zip(frame.body, lists, strict=True) for _ in each]
    first = [name for name, each in zip(owners, lists, strict=True) for _ in each]
    if role is None:
        role = _other(words.stem_role(frame.title(members[0])))
    return Pairings(
        "lists",
        rows,
        Side(first, list(zip(frame.body, owners, strict=True)), role),
        Side([name for each in lists for name in each], role=_other(role)),
    )


def _split_at_colons(frame: Frame) -> Frame:
    """Rows such as "P1: 3, 5, 8"."""
    if not all(": " in row.cells[0] for row in frame.body):
        return frame
    split = [Row(row.number, (*row.cells[0].split(": ", 1), *row.cells[1:])) for row in frame.body]
    return replace(frame, body=split)


def _without_unknown_header(frame: Frame) -> Frame:
    """Among names without digits, a header shows only in that none of its words comes again."""
    first, rest = frame.body[0], frame.body[1:]
    if frame.header or len(rest) < 3 or any(map(str.isdigit, "".join(first.cells))):
        return frame
    later = [cell for row in rest for cell in row.cells]
    if _distinct(later) or not set(first.cells).isdisjoint(later):
        return frame
    frame.table.warn(
        f"row {first.number} ({', '.join(first.cells[:3])}) was taken for a header; "
        "if it is data, put a header such as pool,item above it"
    )
    return Frame(frame.table, first, rest)


def _is_column_per_list(frame: Frame) -> bool:
    """Names of one series across the top, each with its own list under it."""
    if len(frame.titles) < max(frame.width, 2) or len(set(map(shape_of, frame.titles))) > 1:
        return False
    columns = ([cell for cell in frame.column(at) if cell] for at in range(frame.width))
    return _distinct(frame.titles) and all(map(_distinct, columns))


def _turned(frame: Frame) -> Frame:
    number = frame.body[0].number - 1
    rows = [row_of(number, [title, *frame.column(at)]) for at, title in enumerate(frame.titles)]
    return Frame(frame.table, None, rows)


def _mark(cell: str) -> int | None:
    mark = MARKS.get(cell)
    if mark is None:
        mark = MARKS.get(re.sub(r"[.,]0+(e\+00)?$", "", folded(cell)))
    return mark


def _is_matrix(frame: Frame) -> bool:
    """No list names a pool twice, so a table of little but 0 and 1 is a matrix."""
    rows = frame.body[1 : SAMPLE_ROWS + 1] or frame.body
    if frame.width < 3:
        return frame.width == 2 and all(None not in map(_mark, row.cells) for row in frame.body)
    columns = [
        [_mark(cell) is not None for row in rows if (cell := row.cell(at))]
        for at in range(1, min(frame.width, SAMPLE_COLUMNS))
        if not words.role_of(frame.title(at)) and not words.is_total(frame.title(at))
    ]
    marked = [sum(column) >= 0.8 * len(column) for column in columns if column]
    return sum(marked) >= 2 and 3 * sum(marked) >= 2 * len(marked)


def _matrix(frame: Frame) -> Pairings:
    header, body = frame.header, frame.body
    first = body[0].cells[1:]
    if len(body) > 1 and _distinct(first) and None in map(_mark, first) and not header:
        header, body = body[0], body[1:]
    frame = Frame(frame.table, header, body)
    names = [at for at in range(frame.width) if _holds_names(frame, at)]
    is_short = names[:1] == [0] and len(frame.titles) == frame.width - 1
    # R leaves out the corner cell.
    if header and is_short and frame.title(0) and not words.role_of(frame.title(0)):
        header = Row(header.number, ("", *header.cells))
        frame = Frame(frame.table, header, body)
    columns = [
        at
        for at in range(max(frame.width, len(frame.titles)))
        if at not in names and (frame.title(at) or any(frame.column(at)) or not header)
    ]
    titled = [at for at in names if words.role_of(frame.title(at)) in (words.POOL, words.ITEM)]
    owner = next(iter(titled or [at for at in names if not words.is_total(frame.title(at))]), None)
    owners = [str(at + 1) for at in range(len(body))] if owner is None else frame.column(owner)
    titles = [frame.title(at) if header else str(number) for number, at in enumerate(columns, 1)]
    # Where zeros are written out, an empty cell is a value that went missing.
    has_zeros = any(row.cell(at) and _mark(row.cell(at)) == 0 for row in body[:9] for at in columns)
    rows, row_names, column_names = [], [], []
    for row, name in zip(body, owners, strict=True):
        for at, title in zip(columns, titles, strict=True):
            cell = row.cell(at)
            mark = _mark(cell)
            if mark is None or (has_zeros and not cell):
                cells.check_saved(frame.table, row, cell)
                raise frame.table.error(
                    row,
                    f"column {frame.describe([at])} holds {repr(cell) if cell else 'nothing'}, but "
                    "a matrix holds 0 or 1; correct it, or give --layout if this is no matrix",
                )
            if mark:
                rows.append(row)
                row_names.append(name)
                column_names.append(title)
    role = words.role_of(frame.title(owner)) if owner in titled and owner is not None else None
    return Pairings(
        "matrix",
        rows,
        Side(row_names, list(zip(body, owners, strict=True)), role),
        Side(column_names, [(header or body[0], title) for title in titles], _other(role)),
    )


def _holds_names(frame: Frame, column: int) -> bool:
    """Whether a column of a matrix holds names, notes or sums rather than entries."""
    title, filled = frame.title(column), [cell for cell in frame.column(column) if cell]
    others = [cell for cell in filled if _mark(cell) is None]
    if words.role_of(title) or (others and words.is_total(title)):
        return True
    if column == 0:
        return bool(frame.header and not title) or (
            bool(others) and (_distinct(filled) or 2 * len(others) > len(filled))
        )
    return bool(others) and len(others) == len(filled) and not any(map(cells.is_number, others))
