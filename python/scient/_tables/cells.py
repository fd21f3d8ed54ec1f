"""What one cell says: a number, no result, or text."""

import re
import unicodedata
from collections.abc import Sequence

from scient._tables.table import Row, Table

NO_RESULT = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "undetermined", "missing", "failed", "-"}
    | {"#n/a", "#div/0!", "#num!", "#value!"}
)
LOOKALIKES = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b")
"""Spaces that do not break, and marks that do not show."""


class StoredNumber(str):
    """A workbook's number, whose point is a decimal point whatever the other cells say."""


class UnsavedFormula(str):
    """A workbook's formula that no spreadsheet program has worked out."""


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+|\d+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?", re.ASCII
    )


NUMBERS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}


def trimmed(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(LOOKALIKES)).strip()


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-")


def is_no_result(cell: str) -> bool:
    return _plain(cell) in NO_RESULT


def _values(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if isinstance(cell, StoredNumber):
        return dict.fromkeys(NUMBERS, float(cell))
    text = _plain(cell)
    return {
        mark: float(re.sub(f"[{thousands} '\u2019]", "", text).replace(",", "."))
        for mark, thousands in (("point", ","), ("comma", "."))
        if NUMBERS[mark].fullmatch(text)
    }


def plain_value(cell: str) -> float | None:
    """The cell's number, if it has just one."""
    values = set(_values(cell).values())
    return values.pop() if len(values) == 1 else None


def is_number(cell: str) -> bool:
    return cell.isdecimal() or isinstance(cell, UnsavedFormula) or bool(_values(cell))


def check_saved(table: Table, row: Row, cell: str) -> None:
    if isinstance(cell, UnsavedFormula):
        raise table.error(
            row,
            f"the formula {cell} has no saved value; "
            "open the workbook in a spreadsheet program and save it again",
        )


def read_numbers(
    table: Table, rows: Sequence[Row], column: int, decimal: str | None
) -> list[float]:
    """A column's values, with NaN for no result. Its clear cells say what 1,234 means."""
    parsed = []
    for row in rows:
        cell = row.cell(column)
        check_saved(table, row, cell)
        values = _values(cell)
        if not values and not is_no_result(cell):
            raise table.error(
                row,
                f"{cell!r} is not a number; write the number alone, or NA where there is no result",
            )
        if values and decimal and decimal not in values:
            raise table.error(row, f"{cell!r} has no decimal {decimal}; leave out --decimal")
        parsed.append(values)
    marks = {decimal} if decimal else {mark for each in parsed if len(each) == 1 for mark in each}

    def value(row: Row, values: dict[str, float]) -> float:
        if len(set(values.values())) <= 1:
            return next(iter(values.values()), float("nan"))
        if len(marks) == 1:
            return values[min(marks)]
        # Spreadsheets write semicolons between cells where the comma is the decimal mark.
        usual = "comma" if table.delimiter == ";" else "point"
        if not marks and values[usual] == min(values.values(), key=abs):
            return values[usual]
        raise table.error(
            row,
            f"{row.cell(column)!r} may be {values['point']:.10g} or {values['comma']:.10g}; "
            "give --decimal point for the first, or --decimal comma for the second",
        )

    return [value(row, values) for row, values in zip(rows, parsed, strict=True)]
