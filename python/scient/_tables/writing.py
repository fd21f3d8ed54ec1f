"""Tables out: CSV, or TSV or xlsx if the path ends so."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import BinaryIO

from scient._tables import workbook
from scient._tables.names import escaped

_MARKS = re.compile('[",;|\t\r\n]')
Cell = str | int | float
TEXTS_REMEMBERED = 256
"""Statuses, calls and reasons come again in row after row."""


def is_workbook(path: str | None) -> bool:
    return (path or "").lower().endswith(".xlsx")


def delimiter_for(path: str | None) -> str:
    return "\t" if (path or "").lower().endswith(".tsv") else ","


def write_table(
    stream: BinaryIO, path: str | None, header: Sequence[str], rows: Iterable[Sequence[Cell]]
) -> None:
    """`path` only chooses the format."""
    if is_workbook(path):
        workbook.write_sheet(stream, chain([header], rows))
        return
    delimiter = delimiter_for(path)
    for row in chain([header], rows):
        stream.write(f"{joined(row, delimiter)}\n".encode())


def joined(row: Sequence[Cell], delimiter: str) -> str:
    return delimiter.join(map(_text, row))


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return _quoted(cell)
    return "" if math.isnan(cell) else str(cell)


@lru_cache(maxsize=TEXTS_REMEMBERED, typed=True)
def _quoted(cell: str) -> str:
    text = escaped(cell)
    # Quoting every delimiter that the reader knows keeps it from choosing another.
    if _MARKS.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text
