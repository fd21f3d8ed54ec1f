"""A file's cells as text, and the choices that settle how to read them."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from string import ascii_uppercase
from typing import Any, NamedTuple

from scient._base import checks
from scient._errors import InputError, Part, ScientWarning
from scient._noise import MODELS

ALLOWED = {
    "layout": ("matrix", "pairs", "lists", "bare-lists"),
    "rows": ("pools", "items"),
    "decimal": ("point", "comma"),
    "numbered_from": (0, 1),
    "duplicates": ("mean",),
    "plate": (96, 384),
    "by": ("row", "column"),
    "readings": tuple(MODELS),
    "absent": ("zero", "missing"),
}


@dataclass(frozen=True)
class Choices:
    """Keywords of the readers, and flags of the same names. None leaves the matter to the file."""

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
    plates: Sequence[str] | None = None
    table: int | None = None
    targets: bool = False
    item_column: str | None = None
    readings: str | None = None
    cells: str | None = None
    control: str | None = None
    absent: str | None = None
    pass_only: bool = False

    def checked(self) -> "Choices":
        """As Python gives them."""
        for name, allowed in ALLOWED.items():
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{name} is {value!r}; give one of {allowed}")
        try:
            b"    ".decode(self.encoding or "ascii")
        except (LookupError, ValueError, TypeError):
            raise InputError(f"{self.encoding!r} is not an encoding such as cp1252") from None
        texts = (
            "design_sheet",
            "sheet",
            "column",
            "pool_column",
            "item_column",
            "cells",
            "control",
        )
        given: dict[str, Any] = {k: str(v) for k in texts if (v := getattr(self, k)) is not None}
        if self.table is not None:
            given["table"] = checks.whole_number("table", self.table, 1)
        if self.plates is not None:
            listed = self.plates.split(",") if isinstance(self.plates, str) else self.plates
            given["plates"] = [str(plate).strip() for plate in listed]
        return replace(self, **given)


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
    listed = tuple(cells)
    if listed and listed[-1]:
        return Row(number, listed)
    end = len(listed)
    while end and not listed[end - 1]:
        end -= 1
    return Row(number, listed[:end])


@dataclass(frozen=True)
class Table:
    source: str
    rows: Sequence[Row]
    """Those that are not empty."""
    last_row: int
    """The number of the last row, empty or not."""
    delimiter: str = ""
    margin: int = 0
    """How many empty columns were taken off on the left."""
    sheet: str = ""

    def address(self, row: Row, column: int) -> str:
        """As a spreadsheet shows it."""
        return f"{column_letters(self.margin + column + 1)}{row.number}"

    def place(self, row: Row | None) -> str:
        return f"{self.source}{f', row {row.number}' if row and row.number else ''}"

    def error(self, row: Row | None, *said: Part) -> InputError:
        return InputError(f"{self.place(row)}: ", *said)

    def warn(self, *said: Part) -> None:
        warnings.warn(ScientWarning(f"{self.source}: ", *said), stacklevel=2)

    def without_margin(self) -> "Table":
        """Without the empty columns on the left."""
        if any(row.cells[0] for row in self.rows) or not self.rows:
            return self
        margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in self.rows)
        rows = [Row(row.number, row.cells[margin:]) for row in self.rows]
        return replace(self, rows=rows, margin=self.margin + margin)

    def split_on_spaces(self) -> "Table":
        """Columns that only spaces separate, where nothing else does."""
        if self.delimiter or any(len(row.cells) > 1 for row in self.rows):
            return self
        if 2 * sum(" " in row.cells[0] for row in self.rows) <= len(self.rows):
            return self
        split = (row_of(row.number, row.cells[0].removeprefix("#").split()) for row in self.rows)
        return replace(self, rows=[row for row in split if row.cells], delimiter=" ")


def column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    places = enumerate(reversed(letters.upper()))
    return sum((ascii_uppercase.index(letter) + 1) * 26**place for place, letter in places)


def column_letters(number: int) -> str:
    higher, last = divmod(number - 1, 26)
    return (column_letters(higher) if higher else "") + ascii_uppercase[last]


def some(names: Iterable[object], count: int, shown: int = 6) -> str:
    """The first few of `count` names."""
    listed = ", ".join(map(str, islice(names, shown)))
    return listed if count <= shown else f"{listed} and {count - shown:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
