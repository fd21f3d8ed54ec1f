"""A design as a matrix of 0 and 1, with or without names along its sides."""

from functools import lru_cache

from scient._errors import Setting
from scient._tables import cells, words
from scient._tables.frames import SAMPLE_COLUMNS, SAMPLE_ROWS, Frame
from scient._tables.names import folded
from scient._tables.pairings import Pairings, Side, distinct, other_role
from scient._tables.table import Row

MARKS = {"": 0, "false": 0, "true": 1, "no": 0, "yes": 1, "x": 1, "-": 0}


@lru_cache(maxsize=256)
def mark_of(cell: str) -> int | None:
    value = cells.plain_value(cell)
    return int(value == 1) if value in (0, 1) else MARKS.get(folded(cell))


def is_matrix(frame: Frame) -> bool:
    """No list names a pool twice, so a table of little but 0 and 1 is a matrix."""
    rows = frame.body[1 : SAMPLE_ROWS + 1] or frame.body
    if frame.width < 3:
        return frame.width == 2 and all(None not in map(mark_of, row.cells) for row in frame.body)
    columns = [
        [mark_of(cell) is not None for row in rows if (cell := row.cell(at))]
        for at in range(1, min(frame.width, SAMPLE_COLUMNS))
        if not words.role_of(frame.title(at)) and not words.is_total(frame.title(at))
    ]
    marked = [sum(column) >= 0.8 * len(column) for column in columns if column]
    return sum(marked) >= 2 and 3 * sum(marked) >= 2 * len(marked)


def read_matrix(frame: Frame) -> Pairings:
    header, body = frame.header, frame.body
    first = body[0].cells[1:]
    if len(body) > 1 and distinct(first) and None in map(mark_of, first) and not header:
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
    has_zeros = any(
        row.cell(at) and mark_of(row.cell(at)) == 0 for row in body[:9] for at in columns
    )
    rows, row_names, column_names = [], [], []
    for row, name in zip(body, owners, strict=True):
        for at, title in zip(columns, titles, strict=True):
            cell = row.cell(at)
            mark = mark_of(cell)
            if mark is None or (has_zeros and not cell):
                cells.check_sound(frame.table, row, cell)
                raise frame.table.error(
                    row,
                    f"column {frame.describe([at])} holds {repr(cell) if cell else 'nothing'}, but "
                    "a matrix holds 0 or 1; correct it, or if this is no matrix give ",
                    Setting("layout"),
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
        Side(column_names, [(header or body[0], title) for title in titles], other_role(role)),
    )


def _holds_names(frame: Frame, column: int) -> bool:
    """Whether a column of a matrix holds names, notes or sums rather than entries."""
    title, filled = frame.title(column), [cell for cell in frame.column(column) if cell]
    others = [cell for cell in filled if mark_of(cell) is None]
    if words.role_of(title) or (others and words.is_total(title)):
        return True
    if column == 0:
        return bool(frame.header and not title) or (
            bool(others) and (distinct(filled) or 2 * len(others) > len(filled))
        )
    return bool(others) and len(others) == len(filled) and not any(map(cells.is_number, others))
