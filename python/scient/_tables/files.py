"""The one way from a path to bytes, and on to a table."""

import gzip
import io
import sys
import zipfile
import zlib
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass

from scient._base.atomic import FilePath, as_path
from scient._base.memory import format_bytes, machine_memory
from scient._errors import InputError, Setting
from scient._tables import cells, text, words, workbook
from scient._tables.table import Table, some

LARGEST_FILE = 100 * 10**6
ARRAYS = {b"\x93NUMPY": "npy", b"MATLAB ": "mat", b"%%MatrixMarket": "mtx"}
KINDS = ARRAYS | {b"##fileformat=VCF": "vcf", b"BCF\x02": "vcf", b"\xd0\xcf\x11\xe0": "workbook"}
OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
}


@dataclass(frozen=True)
class File:
    source: str
    content: bytes
    kind: str
    """text, workbook, vcf, or for an array its usual ending."""

    @classmethod
    def at(cls, path: FilePath) -> "File":
        source = "standard input" if path == "-" else str(as_path(path))
        try:
            with nullcontext(sys.stdin.buffer) if path == "-" else open(source, "rb") as stream:
                content = stream.read(LARGEST_FILE + 1)
                # An array takes no more memory than its file, unlike a table.
                is_array = content.startswith(tuple(ARRAYS))
                most = machine_memory() // 4 if is_array else LARGEST_FILE
                if len(content) > LARGEST_FILE and is_array:
                    content += stream.read(most)
        except OSError as error:
            raise InputError(f"cannot read {source}: {error.strerror}; check the path") from error
        if content.startswith(b"\x1f\x8b") and len(content) <= most:
            try:
                content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
            except (OSError, EOFError, zlib.error) as error:
                raise InputError(f"{source} is damaged ({error}); compress it again") from error
        if len(content) > most:
            raise InputError(
                f"{source} is larger than {format_bytes(most)} unpacked, the limit for a table; "
                "split it, or for a design use the file that scient saved"
            )
        content = text.unmarked(content)
        return cls(source, content, _kind(source, content))

    def table(self, encoding: str | None, sheet: Setting, suits: Callable[[Table], bool]) -> Table:
        """Of several sheets: the one that `sheet` names, or else the one that `suits`."""
        if self.kind == "workbook":
            sheets = workbook.read_sheets(self.source, self.content, sheet)
            table = _chosen_sheet(self.source, sheets, sheet, suits)
        elif self.kind == "text":
            table = text.read_text(self.source, self.content, encoding)
        else:
            role = "readings" if self.kind == "vcf" else "a design"
            raise InputError(f"{self.source} can only be {role}; check the order of the files")
        if not table.rows:
            raise InputError(f"{table.source} is empty; check the path, and that it was saved")
        return table.without_margin()


def _kind(source: str, content: bytes) -> str:
    for start, what in OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{source} is {what}; save the table as CSV, TSV or xlsx")
    if content.startswith(b"PK\x03\x04"):
        is_zip = zipfile.is_zipfile(io.BytesIO(content))
        return "npz" if is_zip and b".npy" in content[30:300] else "workbook"
    return next((kind for start, kind in KINDS.items() if content.startswith(start)), "text")


def _chosen_sheet(
    source: str, sheets: dict[str, Table], wanted: Setting, suits: Callable[[Table], bool]
) -> Table:
    listed, setting = some(map(repr, sheets), len(sheets), 12), Setting(wanted.name)
    filled = [table for table in sheets.values() if table.rows]
    if not filled:
        return Table(source, [], 0)
    tables = [table for table in filled if not _is_notes(table)] or filled
    if len(tables) > 1:
        tables = [table for table in tables if suits(table.without_margin())]
    if len(tables) != 1:
        raise InputError(f"{source} has several sheets ({listed}); choose one with ", setting)
    return tables[0]


def _is_notes(table: Table) -> bool:
    """A few lines of prose, with neither a header nor a run of numbers."""
    texts = [cell for row in table.rows[:20] for cell in row.cells]
    headed = any(map(words.role_of, texts))
    return len(table.rows) < 20 and not headed and sum(map(cells.is_number, texts)) < 3
