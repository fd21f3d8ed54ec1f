"""Workbooks. calamine reads their values, and openpyxl, which is slow to load, writes them."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

from scient._base.memory import format_bytes
from scient._errors import InputError, Setting
from scient._tables.cells import StoredNumber, trimmed
from scient._tables.names import escaped, folded
from scient._tables.table import Table, row_of, some
from scient._tables.workbook_marks import Marks, marks_of

LARGEST_UNPACKED = 200 * 10**6
MOST_ROWS = 2**20


def read_sheets(source: str, content: bytes, wanted: Setting) -> list[Table]:
    """The sheet that `wanted` names, or else every visible one."""
    from python_calamine import CalamineWorkbook

    try:
        content = _repacked(source, content) if content.startswith(b"PK") else content
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = _titles(source, book.sheets_metadata, wanted)
        marks = marks_of(source, content, titles)
        return [
            _table(
                source,
                title,
                book.get_sheet_by_name(title).to_python(skip_empty_area=False),
                marks.get(title, {}),
            )
            for title in titles
        ]
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged workbook raises errors of many kinds, even panics.
        raise InputError(
            f"{source} cannot be read as a workbook ({error}); "
            "save it as xlsx or CSV, without a password"
        ) from error


def _repacked(source: str, content: bytes) -> bytes:
    """Instruments write archives with flaws that calamine refuses and `zipfile` passes over."""
    archive, packed = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > LARGEST_UNPACKED:
        raise InputError(
            f"{source} unpacks to {format_bytes(unpacked)}, and the limit is "
            f"{format_bytes(LARGEST_UNPACKED)}; save the sheet that you need as CSV"
        )
    with zipfile.ZipFile(packed, "w") as plain:
        for name in dict.fromkeys(archive.namelist()):
            plain.writestr(name.replace("\\", "/"), archive.read(name))
    return packed.getvalue()


def _titles(source: str, sheets: Sequence[Any], wanted: Setting) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted.value is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    for sheet in sheets:
        if folded(sheet.name) == folded(str(wanted.value)):
            return [sheet.name]
    listed = some((repr(sheet.name) for sheet in sheets), len(sheets), 12)
    raise InputError(
        f"{source} has no sheet {wanted.value!r}; give ", Setting(wanted.name), f" one of {listed}"
    )


def _table(source: str, title: str, values: list[list[Any]], marks: Marks) -> Table:
    texts = [list(map(_text, row)) for row in values]
    for (row, column), mark in marks.items():
        texts.extend([] for _ in range(row - len(texts)))
        line = texts[row - 1]
        line.extend([""] * (column - len(line)))
        if isinstance(mark, str):
            line[column - 1] = mark
        elif isinstance(line[column - 1], StoredNumber):
            line[column - 1] = StoredNumber(line[column - 1].zfill(mark))
    rows = (row_of(number, line) for number, line in enumerate(texts, 1))
    filled = [row for row in rows if row.cells]
    return Table(f"{source}, sheet {title!r}", filled, len(texts), sheet=title)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return StoredNumber(str(value).removesuffix(".0"))


def write_sheet(stream: BinaryIO, rows: Iterable[Sequence[object]]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("scient")

    def stored(value: object) -> object:
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        if re.search(r"[\0-\x08\x0b-\x1f\ufffe\uffff]", value):
            raise InputError(f"a workbook cannot hold the name {value!r}; write CSV instead")
        # A text cell needs no apostrophe, but the reader takes one off where it finds it.
        text = escaped(value) if value.startswith(("'", "#", "Err:")) else value
        # Spreadsheets would read _x000D_ as the code of a character.
        cell = WriteOnlyCell(sheet, re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text))
        cell.data_type = "s"
        return cell

    try:
        for number, row in enumerate(rows, 1):
            check_rows(number)
            sheet.append([stored(value) for value in row])
    except BaseException:
        sheet.close()
        raise
    book.save(stream)


def check_rows(count: float) -> None:
    if count > MOST_ROWS:
        raise InputError(f"a workbook holds at most {MOST_ROWS:,} rows; write CSV instead")
