"""Finding a table's header and body among titles, units and totals."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from scient._base.wells import plate_key, well_of
from scient._errors import Setting
from scient._tables import cells, words
from scient._tables.names import folded
from scient._tables.table import Row, Table, row_of, some

MOST_TITLE_ROWS = 100
SAMPLE_ROWS = 200
SAMPLE_COLUMNS = 30
KEY_COLUMNS = 12
"""Pools, wells and plates are looked for in so many columns."""
MOST_DESCRIBED = 12
"""Columns that a message names."""
LATE_HEADER_ROWS = 1000
"""A header is looked for this far, but past the titles only to say that it comes too late."""
RECURRENCE_ROWS = 5000
"""A name of the body comes again within so many rows, if at all."""
NUMBERED_SHARE = 0.75
"""Of a column's cells, for it to have a pattern."""


@dataclass(frozen=True)
class Frame:
    table: Table
    header: Row | None
    body: Sequence[Row]

    @classmethod
    def of_columns(cls, table: Table, header: Row, columns: list[tuple[str, ...]]) -> "Frame":
        """Its rows all have the header's number."""
        body = [row_of(header.number, cells) for cells in zip(*columns, strict=True)]
        frame = cls(table, header, body)
        vars(frame)["_columns"] = columns
        return frame

    @cached_property
    def width(self) -> int:
        return max((len(row.cells) for row in self.body), default=0)

    @property
    def titles(self) -> tuple[str, ...]:
        return self.header.cells if self.header else ()

    def title(self, column: int) -> str:
        return self.header.cell(column) if self.header else ""

    def column(self, column: int) -> Sequence[str]:
        return self._columns[column] if column < self.width else ("",) * len(self.body)

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        return list(zip_longest(*(row.cells for row in self.body), fillvalue=""))

    def with_role(self, role: str) -> list[int]:
        return [at for at, title in enumerate(self.titles) if words.role_of(title) == role]

    def plates(self, role: str, known: Collection[str] = ()) -> list[str]:
        """Each row's plate, from its column or one that holds `known` ones."""

        def holds_plates(at: int) -> bool:
            names = set(self.column(at)) - {""}
            if words.words_of(self.title(at)) == ("barcode",) and 2 * len(names) <= len(self.body):
                return True
            is_named = bool(names) and not any(map(cells.is_number, names))
            return is_named and bool(known) and all(plate_key(cell) in known for cell in names)

        searched = range(min(self.width, KEY_COLUMNS))
        found = self.with_role(role) or list(filter(holds_plates, searched))
        cells.check_no_errors(self.table, self.body, found[:1])
        return filled_down(self.column(found[0])) if found else [""] * len(self.body)

    def describe(self, columns: Sequence[int]) -> str:
        """Columns as the setting `column` takes them."""
        named = (repr(self.title(at)) if self.title(at) else at + 1 for at in columns)
        return some(named, len(columns), MOST_DESCRIBED)

    def called(self, name: str) -> list[int]:
        """The columns with this header, or else the one with this number."""
        found = [at for at, title in enumerate(self.titles) if folded(title) == folded(name)]
        found = found or [at for at, title in enumerate(self.titles) if _same_title(title, name)]
        is_number = name.isdecimal() and 1 <= int(name) <= max(self.width, len(self.titles))
        return found or ([int(name) - 1] if is_number else [])

    def named(self, name: str, setting: str) -> int:
        """The column that a setting gives."""
        found = self.called(name)
        if len(found) > 1:
            raise self.table.error(
                self.header,
                f"{len(found)} columns are called {name!r}; give ",
                *(
                    Setting(setting),
                    f" its number, one of {', '.join(str(at + 1) for at in found)}",
                ),
            )
        if not found:
            raise self.table.error(
                self.header,
                *(f"there is no column {name!r}; give ", Setting(setting)),
                f" one of {self.describe(range(max(self.width, len(self.titles))))}",
            )
        return found[0]

    def check_width(self) -> None:
        """A cell past the header's end means that a delimiter split a name or a number."""
        if self.header and self.width > len(self.titles) and self.table.delimiter in (",", " "):
            row = next(row for row in self.body if len(row.cells) > len(self.titles))
            raise self.table.error(
                row,
                f"there are {len(row.cells)} cells under a header of {len(self.titles)}; name "
                f"every column, and put quotes round a number or name that holds "
                f"{self.table.delimiter!r}",
            )


def filled_down(column: Sequence[str]) -> list[str]:
    """Merged cells name a plate or a target on its first row only."""
    above = ""
    return [above := cell or above for cell in column]


def framed(table: Table, known: Sequence[str | None] = ()) -> Frame:
    """`known` are titles that the user gave."""
    rows, pattern = table.rows, _Pattern(table.rows)
    titles = [name for name in known if name and not name.isdecimal()]
    start = _header_by_words(rows, pattern, titles)
    late = filter(_has_roles, rows[MOST_TITLE_ROWS:LATE_HEADER_ROWS])
    if start is None and (header := next(late, None)):
        raise table.error(
            header,
            f"the header must be within the first {MOST_TITLE_ROWS} rows that are not empty; "
            "remove the notes above it",
        )
    if start is None:
        start = 0
        while start < min(len(rows) - 1, MOST_TITLE_ROWS) and pattern.is_foreign(start):
            start += 1
        if not start or (rows[start - 1].filled == 1 and pattern.width > 1):
            return Frame(table, None, rows[start:])
        start -= 1
    header = rows[start]
    body = [row for row in rows[start + 1 :] if row.cells != header.cells]
    if len(body) > 1 and _holds_units(body[0], pattern):
        del body[0]
    return Frame(table, header, body)


def _has_roles(row: Row) -> bool:
    return sum(words.role_of(cell) is not None for cell in row.cells[:KEY_COLUMNS]) > 1


def without_total(rows: Sequence[Row]) -> Sequence[Row]:
    """Without a last row of sums. A pool may be called Total, but it looks like the others."""
    if len(rows) < 2 or not any(map(words.is_total, rows[-1].cells[:SAMPLE_COLUMNS])):
        return rows
    above = {cell for row in rows[:-1] for cell in row.cells}
    rest = [cell for cell in rows[-1].cells if cell and not words.is_total(cell)]
    is_data = any(map(words.is_total, rows[-2].cells)) or (rest and above.issuperset(rest))
    return rows if is_data else rows[:-1]


def shape_of(cell: str) -> str:
    """The same for cells of one series: numbers, wells, or S1, S2 and so on."""
    if cells.is_number(cell) or cells.is_no_result(cell):
        return "0"
    return "A0" if well_of(cell) else re.sub(r"\d+", "0", cell.casefold())


def _same_title(title: str, name: str) -> bool:
    return folded(title) == folded(name) or () != words.words_of(title) == words.words_of(name)


class _Pattern:
    """What the rows of a table's body look like, judged by its lower half."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        lower = rows[len(rows) // 2 :]
        sample = lower[:: len(lower) // SAMPLE_ROWS + 1]
        self.width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
        self.shapes: dict[int, set[str]] = {}
        """Of the columns that hold numbers, or names with digits."""
        for column in range(min(self.width, SAMPLE_COLUMNS)):
            shapes = [shape_of(cell) for row in sample if (cell := row.cell(column))]
            numbered = [shape for shape in shapes if "0" in shape]
            if shapes and len(numbered) >= NUMBERED_SHARE * len(shapes):
                self.shapes[column] = set(numbered)

    def is_foreign(self, at: int) -> bool:
        """Whether a row is unlike the body in every column that has a pattern."""
        row = self.rows[at]
        alike = [
            shape_of(row.cell(column)) in shapes
            for column, shapes in self.shapes.items()
            if row.cell(column)
        ]
        if not alike:
            return row.filled == 1 and (self.width > 1 or len(row.cells[-1].split()) > 3)
        first = row.cells[0]
        is_remark = first.endswith(":") or first.startswith("#")
        return (not any(alike) or (is_remark and row.filled < self.width)) and not self.recurs(at)

    def recurs(self, at: int) -> bool:
        """Whether a name of this row is found again under it, as no title is."""
        row = self.rows[at]
        names = [
            (column, cell)
            for column, cell in enumerate(row.cells[:SAMPLE_COLUMNS])
            if cell and not cells.is_number(cell)
        ]
        later = (
            other for other in self.rows[at + 1 : at + RECURRENCE_ROWS] if other.cells != row.cells
        )
        return any(
            other.cell(column) == cell and not any(map(words.role_of, other.cells[:2]))
            for other in later
            for column, cell in names
        )


def _holds_units(row: Row, pattern: _Pattern) -> bool:
    """Words in brackets, or after an empty first cell dashes and words above numbers."""
    if any(map(cells.ERROR.fullmatch, row.cells)):
        return False
    if all(re.fullmatch(r"[(\[]\D*[)\]]|", cell) for cell in row.cells):
        return True
    return not row.cells[0] and all(
        cell == "-" or (pattern.shapes.get(at) == {"0"} and not cells.is_number(cell))
        for at, cell in enumerate(row.cells[:SAMPLE_COLUMNS])
        if cell
    )


def _header_by_words(rows: Sequence[Row], pattern: _Pattern, titles: Sequence[str]) -> int | None:
    merits = {}
    for at, row in enumerate(rows[:MOST_TITLE_ROWS]):
        start = row.cells[:SAMPLE_COLUMNS]
        roles = {words.role_of(cell) or words.heads_names(cell) for cell in start}
        roles -= {False, words.PLATE}
        given = sum(any(_same_title(cell, title) for cell in row.cells) for title in titles)
        has_numbers = any(map(cells.is_number, start))
        if not (roles or given) or row.filled < min(pattern.width, 2):
            continue
        if has_numbers and (row.filled < 3 or row.filled < pattern.width - 1):
            continue
        # One word alone may be an item that is called "Sample".
        stands_apart = (
            at == 0
            or rows[at - 1].number < row.number - 1
            or rows[at - 1].filled < row.filled
            or pattern.is_foreign(at - 1)
        )
        if (given or len(roles) > 1 or stands_apart) and not pattern.recurs(at):
            merits[at] = given, len(roles), not has_numbers, row.filled
    return max(merits, key=merits.__getitem__, default=None)
