"""Many cells as numbers. Together they say what the decimal mark is."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._errors import Message, Setting
from scient._noise import MODELS, Model, Noise
from scient._tables import cells
from scient._tables.table import Table, some
from scient._tables.words import vocabulary

RESULT_WORDS = vocabulary(
    "yes no true false pos neg positive negative detected undetected present absent inf "
    "infinity zero one two three four five nil"
)
"""These say something of the count, so they cannot pass for no result."""


def numbers_in(
    table: Table,
    texts: Sequence[str],
    decimal: str | None,
    model: type[Model] = Noise,
) -> tuple[NDArray[np.float64], dict[int, Message]]:
    """The values, with NaN for no result, and the faults by place. `model` may have words too."""
    # A workbook's number and the same text are different cells.
    keys: Sequence[Any] = texts
    if not table.delimiter:
        keys = list(zip(texts, map(type, texts), strict=True))
    distinct = {key: key if table.delimiter else key[0] for key in dict.fromkeys(keys)}
    parsed = {key: cells.values_of(cell) for key, cell in distinct.items()}
    marks = {mark for values in parsed.values() if len(values) == 1 for mark in values}
    others = [distinct[key] for key, values in parsed.items() if not values]
    meanings = {cell: cells.meaning(cell, model) for cell in others} if model._words else {}
    spoken = {cell: meaning for cell, meaning in meanings.items() if meaning is not None}
    unknown = _unknown_words(table, texts, [cell for cell in others if cell not in spoken])

    def value(cell: str, values: dict[str, float]) -> float | Message:
        if cell in spoken:
            return spoken[cell]
        if values and not decimal and model._scale == "cycles":
            # No cycle is in the thousands, so 24,250 has a decimal comma.
            return min(values.values(), key=abs)
        if values:
            return _number(table, cell, values, decimal, marks)
        if cell in unknown or cells.is_no_result(cell):
            return math.nan
        return _not_a_number(cell, model)

    found = {key: value(cell, parsed[key]) for key, cell in distinct.items()}
    wrong = {key: fault for key, fault in found.items() if isinstance(fault, Message)}
    numbers = (found | dict.fromkeys(wrong, math.nan)).__getitem__
    faults = {at: wrong[key] for at, key in enumerate(keys) if key in wrong} if wrong else {}
    return np.fromiter(map(numbers, keys), np.float64, len(keys)), faults


def is_of_the_file(fault: Message) -> bool:
    """Whether a setting must settle it, so that it is no fault of one target."""
    return fault.names("decimal")


def _number(
    table: Table, cell: str, values: dict[str, float], decimal: str | None, marks: set[str]
) -> float | Message:
    """`marks` are the decimal marks that other cells show."""
    if decimal:
        lacking = Message(f"{cell!r} has no decimal {decimal}; leave out ", Setting("decimal"))
        return values.get(decimal, lacking)
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    if len(marks) == 1:
        return values[min(marks)]
    # Spreadsheets write semicolons between cells where the comma is the decimal mark.
    usual = "comma" if table.delimiter == ";" else "point"
    if not marks and values[usual] == min(values.values(), key=abs):
        return values[usual]
    return Message(
        f"{cell!r} may be {values['point']:.10g} or {values['comma']:.10g}; give ",
        *(Setting("decimal", "point"), " for the first, or "),
        *(Setting("decimal", "comma"), " for the second"),
    )


def _unknown_words(table: Table, texts: Sequence[str], others: Sequence[str]) -> set[str]:
    """An instrument's words for no result, unless they are most of the cells."""
    listed = [
        cell for cell in others if _is_instruments_word(cell) and not cells.is_no_result(cell)
    ]
    if not listed or 2 * sum(map(set(listed).__contains__, texts)) > len(texts):
        return set()
    table.warn(f"{some(map(repr, listed), len(listed))} is taken as no result")
    return set(listed)


def _is_instruments_word(cell: str) -> bool:
    """Whether an instrument may mean no result by it. O, l and 1O are mistyped numbers."""
    text = cells.plain(cell).strip("+-")
    is_word = len(text) > 1 and not any(map(str.isdigit, text)) and text.strip("oli.,") != ""
    return is_word and not text.startswith("=") and text not in RESULT_WORDS


def _not_a_number(cell: str, model: type[Model]) -> Message:
    if isinstance(cell, cells.UnsavedFormula):
        return Message(cells.unsaved(cell))
    if isinstance(cell, cells.Unplaced):
        return Message(
            f"spaces do not show which wells {cell!r} is of; put a number in each well, or "
            f"{cells.FAILED!r} where there is no result"
        )
    no_result = f"or {cells.FAILED!r} where there is no result"
    if model._words:
        return Message(
            f"{cell!r} is not a number or a known word; write the {model._reading} as a number, "
            f"'negative' for a pool that did not show, {no_result}"
        )
    said = f"{cell!r} is not a number; write the number alone, {no_result}"
    meanings = {other: cells.meaning(cell, other) for other in MODELS.values()}
    knowing = [other for other, meaning in meanings.items() if meaning is not None]
    if not knowing:
        return Message(said)
    # "Negative" is a word of several models, but only a lack of a reading under some.
    likeliest = max(knowing, key=lambda other: math.isfinite(meanings[other] or 0))
    return Message(
        f"{said}; if these are {likeliest._kind} readings, give ",
        Setting("readings", likeliest._kind),
    )
