"""A file's cells as text, and the flags that settle how to read them."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from scient._errors import InputError, ScientWarning


@dataclass(frozen=True)
class Choices:
    """The values of the flags of the same names. None leaves the matter to the file."""

    layout: str | None = None
    rows: str | None = None
    design_sheet: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    column: str | None = None
    pool_column: str | None = None
    numbered_from: int | None = None
    duplicates: str | None = None
    ignore_unknown: bool = False
    plate: int | None = None
    by: str | None = None


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet shows it."""
    cells: tuple[str, ...]
    """Trimmed, and without the empty ones at the end."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


def row_of(number: int, cells: Iterable[str]) -> Row:
    listed = list(cells)
    while listed and not listed[-1]:
        listed.pop()
    return Row(number, tuple(listed))


@dataclass(frozen=True)
class Table:
    source: str
    rows: Sequence[Row]
    """Those that are not empty."""
    last_row: int
    """The number of the last row, empty or not."""
    delimiter: str = ""

    def error(self, row: Row | None, message: str) -> InputError:
        return InputError(f"{self.source}{f', row {row.number}' if row else ''}: {message}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.source}: {message}", ScientWarning, stacklevel=2)

    def without_margin(self) -> "Table":
        """Without the empty columns on the left."""
        if any(row.cells[0] for row in self.rows) or not self.rows:
            return self
        margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in self.rows)
        return replace(self, rows=[Row(row.number, row.cells[margin:]) for row in self.rows])

    def split_on_spaces(self) -> "Table":
        """Columns that only spaces separate, where nothing else does."""
        if self.delimiter or any(len(row.cells) > 1 for row in self.rows):
            return self
        if 2 * sum(" " in row.cells[0] for row in self.rows) <= len(self.rows):
            return self
        split = (row_of(row.number, row.cells[0].removeprefix("#").split()) for row in self.rows)
        return replace(self, rows=[row for row in split if row.cells], delimiter=" ")


def some(names: Iterable[object], count: int, shown: int = 6) -> str:
    """The first few of `count` names."""
    listed = ", ".join(map(str, islice(names, shown)))
    return listed if count <= shown else f"{listed} and {count - shown:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
