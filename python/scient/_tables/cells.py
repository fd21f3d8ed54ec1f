"""What one cell says: a number, no result, or text."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

from scient._noise import MODELS, Model
from scient._tables.table import Row, Table

FAILED = "failed"
"""The word that messages name, as it is no result under every model. NA may be a negative."""
NO_RESULT = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "undetermined", "missing", FAILED, "-"}
    | {"#n/a", "#div/0!", "#num!", "#value!"}
)
ERROR = re.compile(r"#(?:[¡¿]?[^\W\d][\w/.]*[!?]|NV|\w/\w|GETTING_DATA)|Err:\d{3}")
"""What a spreadsheet shows for a broken formula, in any of its languages."""
LOOKALIKES = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b")
"""Spaces that do not break, and marks that do not show."""
_SIGNS = str.maketrans("\u2212\u2013\u2014\u2265", "--->")
"""The minus sign, the dashes, and "at least", as a keyboard has them."""


class StoredNumber(str):
    """A workbook's number, whose point is a decimal point whatever the other cells say."""


class UnsavedFormula(str):
    """A workbook's formula that no spreadsheet program has worked out."""


class Aligned(str):
    """One of a row's cells that only spaces separate."""


class Unplaced(str):
    """All the cells of such a row, where some are empty and nothing shows which."""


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


def plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).lower().translate(_SIGNS)


def is_no_result(cell: str) -> bool:
    return plain(cell) in NO_RESULT


def values_of(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if isinstance(cell, StoredNumber) or (cell.isascii() and cell.isdecimal()):
        return dict.fromkeys(NUMBERS, float(cell))
    if isinstance(cell, Unplaced):
        return {}
    text = plain(cell)
    return {
        mark: float(re.sub(f"[{thousands} '\u2019]", "", text).replace(",", "."))
        for mark, thousands in (("point", ","), ("comma", "."))
        if NUMBERS[mark].fullmatch(text)
    }


def plain_value(cell: str) -> float | None:
    """The cell's number, if it has just one."""
    values = set(values_of(cell).values())
    return values.pop() if len(values) == 1 else None


def is_number(cell: str) -> bool:
    return cell.isdecimal() or isinstance(cell, UnsavedFormula) or bool(values_of(cell))


def meaning(cell: str, model: type[Model]) -> float | None:
    """The reading that a word stands for. Any cell such as >40 is looked up as ">"."""
    text = " ".join(plain(cell).replace("_", " ").split())
    text = text.removesuffix("(+)").removesuffix("(-)").rstrip(". ") or text
    return model._words.get(">" if text.startswith(">") else text)


@lru_cache(maxsize=4096, typed=True)
def is_value(cell: str) -> bool:
    """Whether it could stand for a reading of any kind, or for the lack of one."""
    if is_number(cell) or is_no_result(cell):
        return True
    return any(meaning(cell, model) is not None for model in MODELS.values())


def unsaved(cell: str) -> str:
    return (
        f"the formula {cell} has no saved value; "
        "open the workbook in a spreadsheet program, recalculate it and save it again"
    )


def check_sound(table: Table, row: Row, cell: str) -> None:
    """Refuses a formula that broke or was never worked out: it is neither a name nor a blank."""
    if isinstance(cell, UnsavedFormula):
        raise table.error(row, unsaved(cell))
    if ERROR.fullmatch(cell):
        where = f"cell {table.address(row, row.cells.index(cell))}" if cell in row.cells else "it"
        raise table.error(row, f"{where} holds the error {cell}; mend the formula, or clear it")


def check_no_errors(table: Table, rows: Sequence[Row], columns: Sequence[int] | None) -> None:
    """In these columns, or in all."""
    if not any(map(ERROR.fullmatch, chain.from_iterable(row.cells for row in rows))):
        return
    for row in rows:
        held = row.cells if columns is None else map(row.cell, columns)
        for cell in filter(ERROR.fullmatch, held):
            check_sound(table, row, cell)
