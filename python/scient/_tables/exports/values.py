"""Cells as readings of one kind: a model's words, and reads by allele."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from scient._errors import Message, Setting
from scient._noise import MODELS, Model, Reads
from scient._tables import cells
from scient._tables.depths import Floats
from scient._tables.numbers import numbers_in
from scient._tables.table import Choices, Table

SILENT = frozenset({"", "nan", "na", "-"})
"""Some instruments leave these where a pool is negative, and others where it was not run."""
FEWEST_NEGATIVE = 0.1
"""A smaller share of such cells is more likely lost pools than all the negative ones."""
FEWEST_UNDETERMINED = 3
"""More than mishaps would explain."""
_DEPTHS = re.compile(r"\d{1,9}(?:,(?:\d{1,9}|\.))+", re.ASCII)


class Parsed(NamedTuple):
    values: Floats
    faults: dict[int, Message]
    """By the cell's place among those that were given."""
    depth: Floats | None = None
    silent: frozenset[str] = frozenset()
    """The cells that may be negative or no result. `settle_silence` decides."""
    has_allele_depths: bool = False

    def in_columns(self, count: int) -> "Parsed":
        """Where the cells were given column by column."""
        depth = None if self.depth is None else self.depth.reshape(count, -1).T
        return self._replace(values=self.values.reshape(count, -1).T, depth=depth)


def is_silent(cell: str) -> bool:
    return cells.plain(cell) in SILENT


def are_readings(texts: Sequence[str], model: type[Model]) -> bool:
    """Whether most of the cells that say anything are readings of this kind."""

    def is_reading(cell: str) -> bool:
        if cells.is_number(cell) or isinstance(cell, cells.Unplaced):
            return True
        if _DEPTHS.fullmatch(cell):
            return model._takes_depth
        return not is_silent(cell) and cells.meaning(cell, model) is not None

    readings = others = 0
    for cell, times in Counter(texts).items():
        if is_reading(cell):
            readings += times
        elif not _is_absent(cell):
            others += times
    return readings > others


def are_words(texts: Sequence[str], model: type[Model]) -> bool:
    """Whether most of the cells are this model's words for numbers, as yes and no are."""
    meanings = (cells.meaning(cell, model) for cell in texts) if model._words else ()
    return 2 * sum(value is not None and math.isfinite(value) for value in meanings) > len(texts)


def readings_in(table: Table, texts: Sequence[str], model: type[Model], choices: Choices) -> Parsed:
    if model._words:
        return _with_words(table, texts, model, choices.decimal)
    others = Counter(filterfalse(str.isdecimal, texts))
    if not choices.decimal and _are_allele_depths(texts, others):
        if model._takes_depth:
            return _allele_depths(texts)
        _check_decimals(table, others)
    _warn_of_cycles(table, others, len(texts))
    return Parsed(*numbers_in(table, texts, choices.decimal))


def _with_words(
    table: Table, texts: Sequence[str], model: type[Model], decimal: str | None
) -> Parsed:
    values, faults = numbers_in(table, texts, decimal, model)
    for word in filter(cells.is_number, model._words):
        values[values == float(word)] = model._words[word]
    silent = {cell for cell in set(texts) if is_silent(cell) and cells.plain(cell) in model._words}
    if "+" in texts:
        silent = {cell for cell in silent if cells.plain(cell) != "-"}
    return Parsed(values, faults, silent=frozenset(silent))


def settle_silence(
    values: Floats, texts: Sequence[str], silent: Collection[str]
) -> tuple[Floats, str]:
    """The pools' values with the `silent` cells as negative or as no result, and which it is.

    Those cells come as negative.
    """
    are_silent = np.array([cell in silent for cell in texts]).reshape(values.shape)
    negative = values[are_silent][0]
    # An export that has a word for a negative does not also say it by silence.
    if (values[~are_silent] == negative).any() or are_silent.mean() < FEWEST_NEGATIVE:
        values = np.where(are_silent, np.nan, values)
        said = "taken as no result; write 'negative' for a pool that did not show"
    else:
        said = f"taken as negative, as no other cell is; write {cells.FAILED!r} for no result"
    if shown := " and ".join(sorted(repr(cell) for cell in silent if cell)):
        said = f"with {shown}, {said}"
    return values, said


def _warn_of_cycles(table: Table, others: Counter[str], count: int) -> None:
    times = sum(others[word] for word in ("Undetermined", "undetermined", "UNDETERMINED"))
    if times >= max(FEWEST_NEGATIVE * count, FEWEST_UNDETERMINED):
        for kind in (kind for kind, model in MODELS.items() if "undetermined" in model._words):
            said = "'Undetermined' is taken as no result; if it means that nothing amplified, give "
            table.warn(said, Setting("readings", kind))


def _is_absent(cell: str) -> bool:
    return not cell.strip(".,") or cells.is_no_result(cell)


def _are_allele_depths(texts: Sequence[str], others: Counter[str]) -> bool:
    """Whether cells such as 3900,95 may be two counts: they are not all like 1,234 or 12,0."""
    pairs = [cell for cell in others if _DEPTHS.fullmatch(cell)]
    if not pairs:
        return False
    absent = sum(times for cell, times in others.items() if _is_absent(cell))
    are_most = 2 * sum(others[cell] for cell in pairs) > len(texts) - absent
    are_grouped = all(map(cells.NUMBERS["point"].fullmatch, pairs))
    are_whole = all(not cell.partition(",")[2].strip("0") for cell in pairs)
    return are_most and not are_grouped and not are_whole


def _check_decimals(table: Table, others: Counter[str]) -> None:
    """Decimals all have one length, or none ends in a needless 0. No count starts with 0."""
    ends = {cell.partition(",")[2] for cell in others if _DEPTHS.fullmatch(cell)}
    long = [end for end in ends if len(end) > 1]
    are_counts = any(end[-1] == "0" for end in long) and not any(end[0] == "0" for end in long)
    if are_counts and len(set(map(len, ends))) > 1:
        raise table.error(
            None,
            *("the cells look like reads by allele; give ", Setting("readings", Reads._kind)),
            *(", or if they are numbers ", Setting("decimal", "comma")),
        )


def _allele_depths(texts: Sequence[str]) -> Parsed:
    """The reads of all the other alleles, out of those and the reference's."""
    (hits, depth), faults = np.full((2, len(texts)), np.nan), {}
    for at, cell in enumerate(texts):
        if _DEPTHS.fullmatch(cell):
            reference, *others = (int(part) for part in cell.split(",") if part != ".")
            hits[at], depth[at] = sum(others), reference + sum(others)
        elif not _is_absent(cell):
            faults[at] = Message(f"{cell!r} is not reads by allele, such as 3900,95")
    return Parsed(hits, faults, depth, has_allele_depths=True)
