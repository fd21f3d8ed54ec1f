"""One target's result in the user's names: its rows of calls, its summary and its JSON."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scient._errors import Message, Setting
from scient._noise import Model
from scient._report import model_file
from scient._result import Result, calls_of
from scient._tables.designs import NamedDesign
from scient._tables.names import Roster
from scient._tables.table import counted, some
from scient._tables.writing import Cell
from scient.plots._scales import model_of, readings_of, written

SETTLED = ("solved", "probable")
NAMES_SHOWN = 12
MOST_COMPARED = 5000
"""Uncertain items among which twins are sought."""


@dataclass(frozen=True)
class Columns:
    """What is said of each call, the same for every target of a run."""

    named: NamedDesign
    word: Callable[[Setting], str]
    has_scores: bool
    has_amounts: bool

    @classmethod
    def of(cls, named: NamedDesign, word: Callable[[Setting], str], result: Result) -> "Columns":
        has_amounts = result.noise is not None and result.noise._amount is not None
        return cls(named, word, result.method != "auto", has_amounts)

    @cached_property
    def header(self) -> list[str]:
        return [
            *("item", "label", "score" if self.has_scores else "probability", "call"),
            *(["amount"] if self.has_amounts else []),
            *(["item_plate", "item_well"] if self.named.items.positions else []),
        ]

    def rows(self, result: Result, uncertain: bool) -> Iterator[list[Cell]]:
        items = self.named.items
        for item, label, chance, call, amount in calls_of(result, uncertain):
            strength = _score(result, item, label) if self.has_scores else chance
            row: list[Cell] = [items[item], label, _rounded(strength), call]
            if self.has_amounts:
                row.append(_rounded(amount))
            if items.positions:
                row.extend(items.positions[item])
            yield row

    def reason(self, result: Result) -> str:
        return self.worded(result._message)

    def worded(self, message: Message) -> str:
        def word(setting: Setting) -> str:
            if setting.name == "pool" and isinstance(setting.value, int):
                return f"pool {self.named.pools[setting.value]}"
            return self.word(setting)

        return message.worded(word)

    def document(self, result: Result) -> dict[str, object]:
        def records(uncertain: bool) -> list[dict[str, Cell]]:
            return [dict(zip(self.header, r, strict=True)) for r in self.rows(result, uncertain)]

        return {
            "status": result.status,
            "reason": self.reason(result),
            "error_bound": result.error_bound,
            "unlisted": result.unlisted,
            "positives": records(False),
            "uncertain": records(True),
            "disagreeing": [
                {
                    "pool": self.named.pools[pool],
                    "reading": result._readings[pool],
                    "expected": result._expected[pool],
                }
                for pool in result.disagreeing
            ],
        }


class Calls:
    """The report on one target."""

    def __init__(self, named: NamedDesign, result: Result, word: Callable[[Setting], str]) -> None:
        self.named, self.result = named, result
        self.columns = Columns.of(named, word, result)
        self.unsettled = [] if result.status in SETTLED else [result]

    def table(self, uncertain: bool) -> tuple[list[str], Iterator[list[Cell]]]:
        return self.columns.header, self.columns.rows(self.result, uncertain)

    @cached_property
    def twins(self) -> list[list[str | int]]:
        """Each uncertain positive that has the very pools of other items, with those."""
        design, result = self.named.design, self.result
        if len(result.uncertain) > MOST_COMPARED:
            return []
        groups = defaultdict(list)
        for item in result.uncertain.tolist():
            groups[design.pools_of(item).tobytes()].append(item)
        return [
            self.named.items.at(np.array(group))
            for group in groups.values()
            if len(group) > 1 and np.isin(group, result.positives).any()
        ]

    def summary(self) -> dict[str, str]:
        result, items = self.result, self.named.items
        lines = model_line(result.noise)
        lines["status"] = f"{result.status}: {self.columns.reason(result)}"
        lines["positives"] = listed(items, result.positives)
        if len(result.uncertain):
            lines["uncertain"] = listed(items, result.uncertain)
        if self.twins:
            groups = (" = ".join(map(str, group)) for group in self.twins)
            lines["same pools"] = some(groups, len(self.twins))
        if count := len(result.disagreeing):
            model, readings = model_of(result), readings_of(result)
            off = (
                f"{self.named.pools[pool]} (reads {written(model, readings[pool])}, "
                f"expected {written(model, result._expected[pool])})"
                for pool in result.disagreeing
            )
            lines["disagreeing"] = f"{counted(count, 'pool')}: {some(off, count)}"
        return lines

    def document(self) -> dict[str, object]:
        return {
            **self.columns.document(self.result),
            "method": self.result.method,
            "items": self.named.items.size,
            "pools": self.named.pools.size,
            "same_pools": self.twins,
            "noise": model_file.document(self.result.noise),
        }


def model_line(model: Model | None) -> dict[str, str]:
    """For a summary: what was learned, if anything was."""
    return {"model": str(model)} if model and model._learns else {}


def listed(roster: Roster, indices: NDArray[np.int64]) -> str:
    names = some(roster.at(indices[:NAMES_SHOWN]), len(indices), NAMES_SHOWN)
    return f"{counted(len(indices), roster.kind)}: {names}" if len(indices) else "none"


def _score(result: Result, item: int, label: int) -> float:
    """Of the item's own label; for an item called 0, its highest."""
    assert result.scores is not None
    scores = np.atleast_1d(result.scores[item])
    return float(scores[label - 1] if label else scores.max())


def _rounded(number: float | None) -> float:
    return math.nan if number is None else float(f"{number:.4g}")
