"""Tables with a row for each pool: runs of rows that name pools or wells."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import dropwhile, groupby

from scient._base.wells import position_of, well_of
from scient._noise import MODELS
from scient._tables import cells, words
from scient._tables.exports.listing import Listing
from scient._tables.exports.plates import LETTERS, SEARCHED_ROWS
from scient._tables.frames import KEY_COLUMNS, Frame, framed
from scient._tables.names import Roster, folded
from scient._tables.table import Choices, Row, Table, row_of

HEADER_ROWS = 5
"""Rows of units, times and temperatures may stand between a header and its readings."""
FEWEST_IN_A_ROW = 5
"""Fewer cells in one row are a pool and its readings."""


def lists_in(
    table: Table, rows: Sequence[Row], pools: Roster, choices: Choices
) -> Iterator[Listing]:
    @cache
    def joins(cell: str) -> bool:
        return bool(cell) and (pools.find(cell) is not None or bool(position_of("", cell)))

    rows = list(_with_wells(rows))
    searched = rows[:SEARCHED_ROWS]
    found = [sum(map(joins, {row.cell(at) for row in searched})) for at in range(KEY_COLUMNS)]
    keys = [at for at, count in enumerate(found) if 2 * count > max(found)]
    best = found.index(max(found))

    def names_a_pool(row: Row) -> bool:
        if joins(row.cell(best)):
            return True
        is_header = words.role_of(row.cell(best)) or not any(map(cells.is_number, row.cells))
        return not is_header and any(joins(row.cell(at)) for at in keys)

    inside = list(map(names_a_pool, rows))
    # Controls name no pool, but look like the rows beside them.
    for at in range(1, len(rows)):
        inside[at] = inside[at] or (inside[at - 1] and _is_alike(rows[at], rows[at - 1]))
    above: list[Row] = []
    header = None
    for is_inside, run in groupby(zip(inside, rows, strict=True), key=lambda pair: pair[0]):
        body = [row for _, row in run]
        if not is_inside:
            above = body
            continue
        key = max(keys, key=lambda at: len(set(filter(joins, (row.cell(at) for row in body)))))
        header, controls = _header(above, body, key, header, choices)
        titles = [row for row in above if row != header and row not in controls]
        titles = [row for row in titles if not header or row.number < header.number] or titles
        # One of a row of readings is a pool's number by chance.
        if len(body) > 1 or header or not cells.is_number(body[0].cell(key)):
            yield Listing(Frame(table, header, [*controls, *body]), "list", titles, key)


def _is_alike(row: Row, beside: Row) -> bool:
    numbers = [at for at, cell in enumerate(beside.cells) if cell and cells.is_value(cell)]
    has_value = any(cells.is_value(row.cell(at)) for at in numbers[-1:])
    is_close = abs(row.number - beside.number) == 1 and len(row.cells) > 1
    return is_close and has_value and not any(map(words.role_of, row.cells[:KEY_COLUMNS]))


def _header(
    above: Sequence[Row], body: Sequence[Row], key: int, earlier: Row | None, choices: Choices
) -> tuple[Row | None, Sequence[Row]]:
    """The header, and the controls under it. A run without one goes on under the `earlier` one."""
    given = {folded(name) for name in (choices.column, choices.pool_column) if name}
    width = max(row.filled for row in body[:HEADER_ROWS])
    start = len(above)
    while start and _is_alike(above[start - 1], above[start] if start < len(above) else body[0]):
        start -= 1
    rows = above[max(start - HEADER_ROWS, 0) : start + 1]

    def merit(row: Row) -> tuple[bool, ...]:
        is_wordy = 2 * sum(map(cells.is_number, row.cells)) < row.filled
        has_role = any(words.role_of(cell) or folded(cell) in given for cell in row.cells)
        is_next = rows[-1].number - row.number == len(rows) - 1 - rows.index(row)
        is_wide = 2 * row.filled > width or len(row.cells) >= len(body[0].cells)
        return is_wide, has_role and is_wordy, is_next, bool(row.cell(key)) and is_wordy

    def may_head(row: Row) -> bool:
        is_apart = rows[-1].number + 1 < body[0].number and rows[-1] == above[-1]
        is_narrow = len(row.cells) < len(body[0].cells) and not merit(row)[1]
        return len(row.cells) > 1 and not (is_apart and is_narrow)

    header = max(reversed(list(filter(may_head, rows))), key=merit, default=None)
    is_headed = header and merit(header)[0] and header not in above[start:]
    if earlier and len(body[0].cells) <= len(earlier.cells) and not is_headed:
        is_new = header and header in above[start:] and header.cell(key) == earlier.cell(key)
        header = header if is_new else earlier
    controls = [row for row in above[start:] if row != header]
    return header, [row for row in controls if not words.is_a_condition(row.cell(key))]


def _with_wells(rows: Sequence[Row]) -> Iterator[Row]:
    """Where a well's row and its column have a column each, the first becomes the well."""
    pair = None
    for row in rows:
        if pair:
            letter, number = map(row.cell, pair)
            if letter.isdecimal() and 0 < int(letter) <= len(LETTERS):
                letter = LETTERS[int(letter) - 1]
            if well := well_of(letter + number):
                yield _with_cell(row, pair[0], well)
                continue
        if "row" in "".join(row.cells[:KEY_COLUMNS]).casefold():
            ends = [words.edge_of(cell) for cell in row.cells[:KEY_COLUMNS]]
            names_pools = {words.WELL, words.POOL} & set(map(words.role_of, row.cells))
            if "row" in ends and "column" in ends and not names_pools:
                pair = ends.index("row"), ends.index("column")
                yield _with_cell(row, pair[0], "well")
                continue
        yield row


def _with_cell(row: Row, column: int, cell: str) -> Row:
    return Row(row.number, (*row.cells[:column], cell, *row.cells[column + 1 :]))


def whole(table: Table, choices: Choices) -> Listing:
    """A table in which nothing names the pools, such as one bare column or row."""
    rows = table.rows
    width = max(len(row.cells) for row in rows)
    if len(rows) <= 2 and width >= FEWEST_IN_A_ROW and any(map(cells.is_value, rows[-1].cells)):
        columns = (row_of(at + 1, [row.cell(at) for row in rows]) for at in range(width))
        table = replace(
            table,
            source=f"{table.source} (its columns read as rows)",
            rows=[row for row in columns if row.cells],
            last_row=width,
        )
    frame = framed(table, [choices.column, choices.pool_column])
    if frame.width == 1 and choices.readings and MODELS[choices.readings]._words:
        frame = _of_words(table) or frame
    if not frame.body:
        raise table.error(frame.header, "no readings follow the header; check the file")
    return Listing(frame, "list")


def _of_words(table: Table) -> Frame | None:
    """Among words, a header does not stand out by its shape, but only by being none of them."""
    body = list(dropwhile(lambda row: not cells.is_value(row.cells[0]), table.rows))
    above = table.rows[: len(table.rows) - len(body)]
    return Frame(table, above[-1] if above else None, body) if body else None


def with_decimal_commas(table: Table, pools: Roster) -> Table:
    """One column of numbers such as 0,25 looks like two, but the first is no list of pools."""
    if table.delimiter != "," or max(len(row.cells) for row in table.rows) != 2:
        return table
    body = list(dropwhile(lambda row: not cells.is_value(",".join(row.cells)), table.rows))
    joined = [",".join(row.cells) for row in body]
    above = table.rows[: len(table.rows) - len(body)]
    if not body or (above and len(above[-1].cells) > 1) or not all(map(cells.is_value, joined)):
        return table
    first = {row.cells[0] for row in body}
    known = sum(pools.find(cell) is not None for cell in first)
    if len(first) == len(joined) or 2 * known > min(len(joined), pools.size):
        return table
    return replace(table, rows=[Row(row.number, (",".join(row.cells),)) for row in table.rows])
