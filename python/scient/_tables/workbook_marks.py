"""What a workbook's values do not show: error cells, formulas without a value, leading zeros.

calamine gives the first two as empty cells, so each format is looked into once more.
"""

import html
import io
import re
from collections.abc import Collection, Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from scient._errors import InputError, Setting
from scient._tables.cells import UnsavedFormula
from scient._tables.table import column_number

MOST_CELLS = 20 * 10**6
_XLSX_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.S
)
_XLSB_ERROR_RECORDS = (3, 11, 14)
"""BrtCellError, BrtFmlaError and BrtShortError."""

Marks = dict[tuple[int, int], str | int]
"""By row and column, from 1: the cell's true text, or the digits that its number is padded to."""


def marks_of(source: str, content: bytes, sheets: Collection[str]) -> dict[str, Marks]:
    if not content.startswith(b"PK"):
        return _of_xls(content)
    archive = ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return _of_ods(archive.read("content.xml"))
    if "xl/workbook.xml" in archive.namelist():
        return _of_xlsx(source, archive, sheets)
    for name in archive.namelist():
        is_sheet = re.fullmatch(r"xl/worksheets/\w+\.bin", name)
        if is_sheet and any(kind in _XLSB_ERROR_RECORDS for kind in _records(archive.read(name))):
            raise InputError(f"{source} has an error cell such as #REF!; mend it, or save as xlsx")
    return {}


def _records(part: bytes) -> Iterator[int]:
    """The kinds of the records of an xlsb. Each starts with its kind and its length."""
    stream = io.BytesIO(part)

    def number() -> int:
        byte = stream.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * number()

    while stream.tell() < len(part):
        yield number()
        stream.seek(number(), io.SEEK_CUR)


def _of_xls(content: bytes) -> dict[str, Marks]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    return {
        sheet.name: {
            (row + 1, column + 1): xlrd.error_text_from_code.get(int(cell.value), "#ERROR!")
            for row in range(sheet.nrows)
            for column, cell in enumerate(sheet.row(row))
            if cell.ctype == xlrd.XL_CELL_ERROR
        }
        for sheet in book.sheets()
    }


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """Without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _of_ods(xml: bytes) -> dict[str, Marks]:
    if b"formula=" not in xml and b'"error"' not in xml:
        return {}
    found = {}
    for sheet in ElementTree.fromstring(xml).iterfind(".//{*}spreadsheet/{*}table"):
        marks, row_number = Marks(), 1
        for row in sheet.iterfind(".//{*}table-row"):
            column = 1
            for cell in row:
                if mark := _ods_mark(cell):
                    marks[row_number, column] = mark
                column += int(_attributes(cell).get("number-columns-repeated", 1))
            row_number += int(_attributes(row).get("number-rows-repeated", 1))
        found[_attributes(sheet)["name"]] = marks
    return found


def _ods_mark(cell: ElementTree.Element) -> str | None:
    given, shown = _attributes(cell), "".join(cell.itertext())
    if given.get("value-type") == "error":
        return shown or "#ERROR!"
    has_value = given.get("value-type") == "string" or any(key.endswith("value") for key in given)
    if "formula" in given and not has_value:
        return UnsavedFormula(given["formula"].removeprefix("of:"))
    return None


def _of_xlsx(source: str, archive: ZipFile, sheets: Collection[str]) -> dict[str, Marks]:
    def elements(part: str, path: str) -> list[dict[str, str]]:
        if part not in archive.namelist():
            return []
        return list(map(_attributes, ElementTree.fromstring(archive.read(part)).iterfind(path)))

    # A program that cannot calculate stores 0 for each formula, and asks for this.
    calculation = elements("xl/workbook.xml", "{*}calcPr")
    is_stale = any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in calculation)
    formats = elements("xl/styles.xml", "{*}numFmts/*")
    codes = {each["numFmtId"]: each["formatCode"] for each in formats}
    padded = {}
    for at, style in enumerate(elements("xl/styles.xml", "{*}cellXfs/*")):
        if re.fullmatch("00+", code := codes.get(style.get("numFmtId", ""), "")):
            padded[b' s="%d"' % at] = len(code)
    paths = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels", "*")}
    found = {}
    for sheet in elements("xl/workbook.xml", "{*}sheets/*"):
        if (name := sheet["name"]) in sheets:
            path = paths[sheet["id"]]
            xml = archive.read(path[1:] if path.startswith("/") else f"xl/{path}")
            found[name] = _xlsx_sheet(f"{source}, sheet {name!r}", xml, padded, is_stale)
    return found


def _xlsx_sheet(source: str, xml: bytes, padded: dict[bytes, int], is_stale: bool) -> Marks:
    cells, marks = _XLSX_CELL.findall(xml), Marks()
    columns = {letters: column_number(letters.decode()) for letters in {cell[0] for cell in cells}}
    if cells and max(columns.values()) * max(int(cell[1]) for cell in cells) > MOST_CELLS:
        raise InputError(
            f"{source} spans over {MOST_CELLS:,} cells; save its table as CSV, or name another ",
            Setting("sheet"),
        )
    if not padded and not re.search(rb'[<:]f[ >/]|t="e"', xml):
        return marks
    for letters, row, attributes, inside in cells:
        if mark := _xlsx_mark(b" " + attributes, inside, padded, is_stale):
            marks[int(row), columns[letters]] = mark
    return marks


def _xlsx_mark(
    attributes: bytes, inside: bytes, padded: dict[bytes, int], is_stale: bool
) -> str | int | None:
    value = re.search(rb"<(?:\w+:)?v>([^<]+)<", inside)
    if b' t="e"' in attributes:
        return value[1].decode() if value else "#ERROR!"
    if formula := re.search(rb"<(?:\w+:)?f\b[^>]*>([^<]*)", inside):
        # A formula that gave "" is saved as text without a value.
        is_missing = not value and (is_stale or b't="str"' not in attributes)
        if is_missing or (is_stale and value and value[1] == b"0"):
            return UnsavedFormula(f"={html.unescape(formula[1].decode())}")
    return next((digits for style, digits in padded.items() if style in attributes), None)
