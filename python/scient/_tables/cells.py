"""What one cell says: a number, no result, or text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._errors import Message, Setting
from scient._tables.table import Row, Table, some
from scient._tables.words import vocabulary

NO_RESULT = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "undetermined", "missing", "failed", "-"}
    | {"#n/a", "#div/0!", "#num!", "#value!"}
)
RESULT_WORDS = vocabulary(
    "yes no true false pos neg positive negative detected undetected present absent inf "
    "infinity zero one two three four five nil"
)
"""These say something of the count, so they cannot pass for no result."""
ERROR = re.compile(r"#(?:[¡¿]?[^\W\d][\w/.]*[!?]|NV|\w/\w|GETTING_DATA)|Err:\d{3}")
"""What a spreadsheet shows for a broken formula, in any of its languages."""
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
    if cell.isascii() and cell.isdecimal():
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


def _unsaved(cell: str) -> str:
    return (
        f"the formula {cell} has no saved value; "
        "open the workbook in a spreadsheet program, recalculate it and save it again"
    )


def check_sound(table: Table, row: Row, cell: str) -> None:
    """Refuses a formula that broke or was never worked out: it is neither a name nor a blank."""
    if isinstance(cell, UnsavedFormula):
        raise table.error(row, _unsaved(cell))
    if ERROR.fullmatch(cell):
        where = f"cell {table.address(row, row.cells.index(cell))}" if cell in row.cells else "it"
        raise table.error(row, f"{where} holds the error {cell}; mend the formula, or clear it")


def check_no_errors(table: Table, rows: Iterable[Row], columns: Sequence[int] | None) -> None:
    """In these columns, or in all."""
    for row in rows:
        held = row.cells if columns is None else map(row.cell, columns)
        for cell in filter(ERROR.fullmatch, held):
            check_sound(table, row, cell)


def is_own_word(cell: str) -> bool:
    """Whether an instrument may mean no result by it. O, l and 1O are mistyped numbers."""
    text = _plain(cell).strip("+-")
    is_word = len(text) > 1 and not any(map(str.isdigit, text)) and text.strip("oli.,") != ""
    return is_word and not text.startswith("=") and text not in RESULT_WORDS


def is_of_the_file(fault: Message) -> bool:
    """Whether a setting must settle it, so that it is no fault of one target."""
    return any(isinstance(part, Setting) for part in fault.parts)


def numbers_in(
    table: Table, texts: Sequence[str], decimal: str | None
) -> tuple[NDArray[np.float64], dict[int, Message]]:
    """The values, with NaN for no result, and the faults. Clear cells say what 1,234 means."""
    # A workbook's number and the same text are different cells.
    keys: Sequence[Any] = (
        texts if table.delimiter else list(zip(texts, map(type, texts), strict=True))
    )
    distinct = dict(zip(keys, texts, strict=True))
    parsed = {key: _values(cell) for key, cell in distinct.items()}
    marks = {decimal} if decimal else {m for own in parsed.values() if len(own) == 1 for m in own}
    # Spreadsheets write semicolons between cells where the comma is the decimal mark.
    usual = "comma" if table.delimiter == ";" else "point"
    own_words = []

    def value(cell: str, values: dict[str, float]) -> float | Message:
        if isinstance(cell, UnsavedFormula):
            return Message(_unsaved(cell))
        if not values and (is_no_result(cell) or is_own_word(cell)):
            own_words.extend([] if is_no_result(cell) else [cell])
            return np.nan
        if not values:
            return Message(_not_a_number(cell))
        if decimal and decimal not in values:
            return Message(f"{cell!r} has no decimal {decimal}; leave out ", Setting("decimal"))
        if len(set(values.values())) == 1 or len(marks) == 1:
            return values.get(min(marks, default=usual), next(iter(values.values())))
        if not marks and values[usual] == min(values.values(), key=abs):
            return values[usual]
        return Message(
            f"{cell!r} may be {values['point']:.10g} or {values['comma']:.10g}; give ",
            *(Setting("decimal", "point"), " for the first, or "),
            *(Setting("decimal", "comma"), " for the second"),
        )

    found = {key: value(cell, parsed[key]) for key, cell in distinct.items()}
    if own_words and 2 * sum(map(set(own_words).__contains__, texts)) > len(texts):
        found |= {k: Message(_not_a_number(c)) for k, c in distinct.items() if c in own_words}
    elif own_words:
        table.warn(f"{some(map(repr, own_words), len(own_words))} is taken as no result")
    wrong = {key: own for key, own in found.items() if isinstance(own, Message)}
    numbers = (found | dict.fromkeys(wrong, np.nan)).__getitem__
    faults = {at: wrong[key] for at, key in enumerate(keys) if key in wrong} if wrong else {}
    return np.fromiter(map(numbers, keys), np.float64, len(keys)), faults


def _not_a_number(cell: str) -> str:
    return f"{cell!r} is not a number; write the number alone, or NA where there is no result"


def read_numbers(
    table: Table, rows: Sequence[Row], column: int, decimal: str | None
) -> NDArray[np.float64]:
    values, faults = numbers_in(table, [row.cell(column) for row in rows], decimal)
    for at, fault in faults.items():
        raise table.error(rows[at], fault)
    return values
