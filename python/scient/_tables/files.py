"""The one way from a path to bytes, and on to a table."""

import gzip
import io
import re
import struct
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, BinaryIO

from scient._base.atomic import FilePath, as_path
from scient._base.memory import format_bytes, machine_memory
from scient._errors import InputError, Setting
from scient._tables import cells, text, words, workbook
from scient._tables.table import Table, some

LARGEST_FILE = 100 * 10**6
NOTES_ROWS = 20
START = 256
"""The bytes that tell a file's kind."""
ARRAYS = {b"\x93NUMPY": "npy", b"MATLAB ": "mat", b"%%MatrixMarket": "mtx"}
OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
}


@contextmanager
def opened(path: FilePath) -> Iterator[tuple[str, BinaryIO]]:
    """What to call the file, and its bytes, unpacked as they are read."""
    source = "standard input" if path == "-" else str(as_path(path))
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(source, "rb") as file:
            stream: Any = file if hasattr(file, "peek") else io.BufferedReader(file)
            is_packed = stream.peek(2).startswith(b"\x1f\x8b")
            yield source, io.BufferedReader(gzip.GzipFile(fileobj=stream)) if is_packed else stream
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{source} is damaged ({error}); compress it again") from error
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}; check the path") from error


def start_of(stream: Any) -> bytes:
    return bytes(stream.peek(START)[:START])


def is_vcf(stream: BinaryIO) -> bool:
    start = start_of(stream)
    line = start.decode(text.marked_as(start) or "utf-8", "replace").lstrip()
    return bool(re.match(r"BCF\x02|##fileformat=VCF|#CHROM\tPOS\tID\tREF\tALT\tQUAL", line))


@dataclass(frozen=True)
class File:
    source: str
    content: bytes
    kind: str
    """text, workbook, or for an array its usual ending."""

    @classmethod
    def at(cls, path: FilePath) -> "File":
        with opened(path) as (source, stream):
            if is_vcf(stream):
                raise InputError(f"{source} can only be readings; check the order of the files")
            return cls.of(source, stream)

    @classmethod
    def of(cls, source: str, stream: BinaryIO) -> "File":
        content = stream.read(LARGEST_FILE + 1)
        # An array takes no more memory than its file, unlike a table.
        is_array = _array_kind(content) is not None
        most = machine_memory() // 4 if is_array else LARGEST_FILE
        if len(content) > LARGEST_FILE and is_array:
            content += stream.read(most)
        if len(content) > most:
            raise InputError(
                f"{source} is larger than {format_bytes(most)} unpacked, the limit for a table; "
                "split it, or for a design use the file that scient saved"
            )
        content = text.unmarked(content)
        return cls(source, content, _kind(source, content))

    def sheets(self, encoding: str | None, sheet: Setting) -> list[Table]:
        """The one that `sheet` names, or else all that hold anything."""
        if self.kind == "workbook":
            tables = workbook.read_sheets(self.source, self.content, sheet)
        elif self.kind == "text":
            tables = [text.read_text(self.source, self.content, encoding)]
        else:
            raise InputError(f"{self.source} can only be a design; check the order of the files")
        if not any(table.rows for table in tables):
            raise InputError(f"{self.source} is empty; check the path, and that it was saved")
        return [table.without_margin() for table in tables if table.rows]

    def table(self, encoding: str | None, sheet: Setting, suits: Callable[[Table], bool]) -> Table:
        """Of several sheets: the one that `sheet` names, or else the one that `suits`."""
        sheets = self.sheets(encoding, sheet)
        tables = [table for table in sheets if not is_notes(table)] or sheets
        if len(tables) > 1:
            tables = list(filter(suits, tables))
        if len(tables) != 1:
            listed = some((repr(table.sheet) for table in sheets), len(sheets), 12)
            raise InputError(
                f"{self.source} has several sheets ({listed}); choose one with ",
                Setting(sheet.name),
            )
        return tables[0]


def _kind(source: str, content: bytes) -> str:
    for start, what in OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{source} is {what}; save the table as CSV, TSV or xlsx")
    if content.startswith(b"PK\x03\x04"):
        is_zip = zipfile.is_zipfile(io.BytesIO(content))
        return "npz" if is_zip and b".npy" in content[30:300] else "workbook"
    return _array_kind(content) or ("workbook" if content[:4] == b"\xd0\xcf\x11\xe0" else "text")


def _array_kind(content: bytes) -> str | None:
    for start, kind in ARRAYS.items():
        if content.startswith(start):
            return kind
    # Version 4 of .mat has no mark. It starts with a type, a shape, 0 or 1, and a name's length.
    for order in "<>":
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5I", content[:20].ljust(20))
        if kind < 2000 and is_complex <= 1 and 1 < length < START:
            return "mat"
    return None


def is_notes(table: Table) -> bool:
    """A few lines of prose, with neither a header nor a run of numbers."""
    texts = [cell for row in table.rows[:NOTES_ROWS] for cell in row.cells]
    is_headed = any(map(words.role_of, texts))
    return len(table.rows) < NOTES_ROWS and not is_headed and sum(map(cells.is_number, texts)) < 3
