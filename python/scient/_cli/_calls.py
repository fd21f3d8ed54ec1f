"""A result in the user's names: the rows of calls, the summary and the JSON."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scient._cli import _output
from scient._cli._wording import in_flags
from scient._result import Result
from scient._tables.designs import NamedDesign
from scient._tables.names import Roster
from scient._tables.table import counted, some
from scient._tables.writing import Cell

NAMES_SHOWN = 12
MOST_COMPARED = 5000
"""Uncertain items among which twins are sought."""


@dataclass(frozen=True)
class Calls:
    named: NamedDesign
    result: Result

    @property
    def exit_status(self) -> int:
        return _output.DONE if self.result.status in ("solved", "probable") else _output.UNSETTLED

    @property
    def reason(self) -> str:
        return in_flags(self.result.reason)

    @property
    def header(self) -> list[str]:
        return ["item", "label", "probability" if self.result.scores is None else "score", "call"]

    def rows(self, items: NDArray[np.int64]) -> list[list[Cell]]:
        doubted = np.isin(items, self.result.uncertain).tolist()
        return [
            [name, label, float(f"{strength:.4g}"), "uncertain" if in_doubt else "settled"]
            for name, label, strength, in_doubt in zip(
                self.named.items.at(items),
                self.result.labels[items].tolist(),
                self._strengths(items).tolist(),
                doubted,
                strict=True,
            )
        ]

    def _strengths(self, items: NDArray[np.int64]) -> NDArray[np.float32]:
        """Of each item's own label; for an item called 0, of its being positive."""
        result = self.result
        values = result.probabilities if result.scores is None else result.scores
        assert values is not None
        if values.ndim == 1:
            return values[items]
        own, labels = values[items], result.labels[items]
        if result.scores is None:
            own = own[:, 1:]
        overall = own.sum(axis=1) if result.scores is None else own.max(axis=1)
        return np.where(labels > 0, own[np.arange(len(items)), labels - 1], overall)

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
            if len(group) > 1 and result.labels[group].any()
        ]

    def summary(self) -> dict[str, str]:
        result, items = self.result, self.named.items
        lines = {
            "status": f"{result.status}: {self.reason}",
            "positives": listed(items, result.positives),
        }
        if len(result.uncertain):
            lines["uncertain"] = listed(items, result.uncertain)
        if self.twins:
            groups = (some(group, len(group)).replace(", ", " = ") for group in self.twins)
            lines["same pools"] = some(groups, len(self.twins))
        if len(result.disagreeing):
            off = (
                f"{self.named.pools[pool]} (reads {_numbers(self._reading(pool))}, "
                f"expected {_numbers(result.fitted[pool])})"
                for pool in result.disagreeing
            )
            count = len(result.disagreeing)
            lines["disagreeing"] = f"{counted(count, 'pool')}: {some(off, count)}"
        return lines

    def document(self) -> dict[str, object]:
        result = self.result

        def records(items: NDArray[np.int64]) -> list[dict[str, Cell]]:
            return [dict(zip(self.header, row, strict=True)) for row in self.rows(items)]

        return {
            "status": result.status,
            "reason": self.reason,
            "method": result.method,
            "items": self.named.items.size,
            "pools": self.named.pools.size,
            "error_bound": result.error_bound,
            "positives": records(result.positives),
            "uncertain": records(result.uncertain),
            "same_pools": self.twins,
            "disagreeing": [
                {
                    "pool": self.named.pools[pool],
                    "reading": self._reading(pool),
                    "expected": result.fitted[pool],
                }
                for pool in result.disagreeing
            ],
        }

    def _reading(self, pool: int) -> NDArray[np.float64]:
        return np.round(np.asarray(self.result.fitted[pool] + self.result.residual[pool]), 9)


def listed(roster: Roster, indices: NDArray[np.int64]) -> str:
    names = some(roster.at(indices[:NAMES_SHOWN]), len(indices), NAMES_SHOWN)
    return f"{counted(len(indices), roster.kind)}: {names}" if len(indices) else "none"


def _numbers(values: Sequence[float] | NDArray[np.float64]) -> str:
    return "/".join("NA" if np.isnan(value) else f"{value:g}" for value in np.atleast_1d(values))
