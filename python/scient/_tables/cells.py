"""What one cell says: a number, no result, or text."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scient._errors import Message, Setting
from scient._noise import MODELS, Model
from scient._tables.table import Choices, Row, Table, some
from scient._tables.words import vocabulary

NO_RESULT = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "undetermined", "missing", "failed", "-"}
    | {"#n/a", "#div/0!", "#num!", "#value!"}
)
SILENT = frozenset({"", "nan", "na", "-"})
"""Some instruments leave these where nothing showed, and others where nothing was run."""
_DEPTHS = re.compile(r"\d{1,9}(?:,(?:\d{1,9}|\.))+", re.ASCII)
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


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-")


def is_no_result(cell: str) -> bool:
    return _plain(cell) in NO_RESULT


def _values(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if isinstance(cell, StoredNumber) or (cell.isascii() and cell.isdecimal()):
        return dict.fromkeys(NUMBERS, float(cell))
    if isinstance(cell, Unplaced):
        return {}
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


def _meaning(cell: str, model: type[Model]) -> float | None:
    """The reading that a word stands for. Any cell such as >40 is looked up as ">"."""
    text = " ".join(_plain(cell).replace("_", " ").split()).rstrip(".")
    return model._words.get(">" if text.startswith(">") else text) if text else None


def _is_result(cell: str) -> bool:
    """Whether it is some model's word for a finite reading."""
    meanings = (_meaning(cell, model) for model in MODELS.values())
    return any(value is not None and math.isfinite(value) for value in meanings)


@lru_cache(maxsize=4096, typed=True)
def is_value(cell: str) -> bool:
    """Whether it could stand for a reading of any kind, or for the lack of one."""
    if is_number(cell) or is_no_result(cell):
        return True
    return any(_meaning(cell, model) is not None for model in MODELS.values())


def are_readings(texts: Sequence[str], model: type[Model]) -> bool:
    """Whether most of the cells that say anything are readings of this kind."""
    readings = others = 0
    for cell, times in Counter(texts).items():
        are_depths = model._takes_depth and _DEPTHS.fullmatch(cell)
        if (
            is_number(cell)
            or isinstance(cell, Unplaced)
            or _meaning(cell, model) is not None
            or are_depths
        ):
            readings += times
        elif not is_no_result(cell) and cell != ".":
            others += times
    return readings > others


def are_words(texts: Sequence[str], model: type[Model]) -> bool:
    """Whether most of the cells say a result in this model's words."""
    said = {cell for cell in set(texts) if not is_number(cell) and _is_result(cell)}
    spoken = [cell for cell in texts if cell in said and _meaning(cell, model) is not None]
    return 2 * len(spoken) > len(texts)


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


def check_no_errors(table: Table, rows: Sequence[Row], columns: Sequence[int] | None) -> None:
    """In these columns, or in all."""
    if not any(map(ERROR.fullmatch, chain.from_iterable(row.cells for row in rows))):
        return
    for row in rows:
        held = row.cells if columns is None else map(row.cell, columns)
        for cell in filter(ERROR.fullmatch, held):
            check_sound(table, row, cell)


def _is_instruments_word(cell: str) -> bool:
    """Whether an instrument may mean no result by it. O, l and 1O are mistyped numbers."""
    text = _plain(cell).strip("+-")
    is_word = len(text) > 1 and not any(map(str.isdigit, text)) and text.strip("oli.,") != ""
    return (
        is_word and not text.startswith("=") and text not in RESULT_WORDS and not _is_result(cell)
    )


def is_of_the_file(fault: Message) -> bool:
    """Whether a setting must settle it, so that it is no fault of one target."""
    return any(isinstance(part, Setting) for part in fault.parts)


def numbers_in(
    table: Table, texts: Sequence[str], decimal: str | None, spoken: Mapping[str, float] = {}
) -> tuple[NDArray[np.float64], dict[int, Message]]:
    """The values, with NaN for no result, and the faults. Clear cells say what 1,234 means."""
    # A workbook's number and the same text are different cells.
    keys: Sequence[Any] = (
        texts if table.delimiter else list(zip(texts, map(type, texts), strict=True))
    )
    distinct = {key: key if table.delimiter else key[0] for key in dict.fromkeys(keys)}
    parsed = {key: _values(cell) for key, cell in distinct.items()}
    marks = (
        {decimal} if decimal else {m for each in parsed.values() if len(each) == 1 for m in each}
    )
    # Spreadsheets write semicolons between cells where the comma is the decimal mark.
    usual = "comma" if table.delimiter == ";" else "point"
    unknown = []

    def value(cell: str, values: dict[str, float]) -> float | Message:
        if isinstance(cell, UnsavedFormula):
            return Message(_unsaved(cell))
        if cell in spoken:
            return spoken[cell]
        if not values and (is_no_result(cell) or _is_instruments_word(cell)):
            unknown.extend([] if is_no_result(cell) else [cell])
            return np.nan
        if not values:
            return _not_a_number(cell)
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
    if unknown and 2 * sum(map(set(unknown).__contains__, texts)) > len(texts):
        found |= {k: _not_a_number(c) for k, c in distinct.items() if c in unknown}
    elif unknown:
        table.warn(f"{some(map(repr, unknown), len(unknown))} is taken as no result")
    wrong = {key: fault for key, fault in found.items() if isinstance(fault, Message)}
    numbers = (found | dict.fromkeys(wrong, np.nan)).__getitem__
    faults = {at: wrong[key] for at, key in enumerate(keys) if key in wrong} if wrong else {}
    return np.fromiter(map(numbers, keys), np.float64, len(keys)), faults


def _not_a_number(cell: str) -> Message:
    if isinstance(cell, Unplaced):
        return Message(
            f"spaces do not show which wells {cell!r} is of; write NA for the empty ones"
        )
    said = f"{cell!r} is not a number; write the number alone, or NA where there is no result"
    for model in MODELS.values():
        if _meaning(cell, model) is not None:
            return Message(said, f", or for {model._about} give ", Setting("readings", model._kind))
    return Message(said)


class Parsed(NamedTuple):
    values: NDArray[np.float64]
    faults: dict[int, Message]
    """By the cell's place among those that were given."""
    depth: NDArray[np.float64] | None = None
    notes: Mapping[str, str] = {}
    has_allele_depths: bool = False

    def in_columns(self, count: int) -> "Parsed":
        """Where the cells were given column by column."""
        depth = None if self.depth is None else self.depth.reshape(count, -1).T
        return self._replace(values=self.values.reshape(count, -1).T, depth=depth)


def readings_in(table: Table, texts: Sequence[str], model: type[Model], choices: Choices) -> Parsed:
    """The cells as readings of this kind."""
    if model._takes_depth and not choices.decimal and _are_allele_depths(texts):
        return _allele_depths(texts)
    meanings = {cell: _meaning(cell, model) for cell in set(texts)} if model._words else {}
    spoken = {cell: value for cell, value in meanings.items() if value is not None}
    values, faults = numbers_in(table, texts, choices.decimal, spoken)
    for word, value in model._words.items():
        if is_number(word):
            values[values == float(word)] = value
    blank = model._words.get("")
    silent = [at for at, cell in enumerate(texts) if _plain(cell) in SILENT] if blank else []
    if not silent:
        return Parsed(values, faults)
    # An export that has a word for it does not also say it by silence.
    if (values == blank).any():
        said = "no result, since other cells say where nothing showed"
    else:
        values[silent], said = blank, "nothing showed; write 'failed' for a pool without a result"
    return Parsed(values, faults, notes={"empty cells": f"{len(silent):,}, taken as {said}"})


def _are_allele_depths(texts: Sequence[str]) -> bool:
    """Whether cells such as 3900,95 are two counts: neither 1,234 nor 12,0 throughout."""
    if "," not in "".join(texts):
        return False
    given = [cell for cell in set(texts) if cell.strip(".,") and not is_no_result(cell)]
    pairs = [cell for cell in given if "," in cell and _DEPTHS.fullmatch(cell)]
    are_grouped = all(NUMBERS["point"].fullmatch(cell) for cell in pairs)
    are_whole = all(not cell.partition(",")[2].strip("0") for cell in pairs)
    return 2 * len(pairs) > len(given) and not are_grouped and not are_whole


def _allele_depths(texts: Sequence[str]) -> Parsed:
    """The reads of all the other alleles, out of those and the reference's."""
    (hits, depth), faults = np.full((2, len(texts)), np.nan), {}
    for at, cell in enumerate(texts):
        if _DEPTHS.fullmatch(cell):
            reference, *others = (int(part) for part in cell.split(",") if part != ".")
            hits[at], depth[at] = sum(others), reference + sum(others)
        elif cell.strip(".,") and not is_no_result(cell):
            faults[at] = Message(f"{cell!r} is not reads by allele, such as 3900,95")
    return Parsed(hits, faults, depth, has_allele_depths=True)
