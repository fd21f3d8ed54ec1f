"""`Batch`: the results of many targets, and what they show together."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base import checks
from scient._base.markup import notebook_table
from scient._decode import bad_pools
from scient._decode.run import Job
from scient._noise import Model
from scient._result import Result, calls_of

ITEMS_SHOWN = 6
"""Of each target, in a notebook."""


class Batch(list[Result]):
    """What `scient.decode_batch` found: a list with a `Result` for each target."""

    noise: Model | None
    """The reading model that the targets share, with all that was learned of it."""

    def __init__(self, results: Iterable[Result], noise: Model | None, job: Job) -> None:
        super().__init__(results)
        self.noise, self._job = noise, job

    @property
    def targets(self) -> list[str | int]:
        """The name of each target, or else its number."""
        return [at if result.target is None else result.target for at, result in enumerate(self)]

    @cached_property
    def _shown(self) -> bad_pools.Shown:
        return bad_pools.Shown.of(self, self.noise, self._job.design.n_pools)

    @cached_property
    def dead_pools(self) -> list[int]:
        """Pools that next to no target shows in, though many should."""
        return bad_pools.dead(self._job.design, self._shown)

    @cached_property
    def swapped_pools(self) -> list[tuple[int, int]]:
        """Pairs of pools whose targets fit once the two change places."""
        return bad_pools.swapped(self._job, self._shown, self.noise)

    def calls(self, uncertain: bool = False) -> dict[str, list[Any]]:
        """The positives, or the `uncertain` items, as columns for pandas or polars.

        The columns are target, item, label, probability, call, status and amount. Among the
        positives, a target without any has one row with no item. None is an empty cell.
        """
        uncertain, names = checks.flag("uncertain", uncertain), self._job.design.item_names
        rows: list[tuple[Any, ...]] = []
        for target, result in zip(self.targets, self, strict=True):
            calls = calls_of(result, uncertain)
            for item, label, chance, call, amount in calls:
                name = item if names is None else names[item]
                rows.append((target, name, label, chance, call, result.status, amount))
            if not (calls or uncertain):
                rows.append((target, None, None, None, None, result.status, None))
        header = ("target", "item", "label", "probability", "call", "status", "amount")
        return {name: [row[at] for row in rows] for at, name in enumerate(header)}

    def _repr_html_(self) -> str:
        statuses = Counter(result.status for result in self)
        counts = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
        names = self._job.design.item_names

        def listed(items: NDArray[np.int64]) -> str:
            first = [names[item] if names else str(item) for item in items[:ITEMS_SHOWN].tolist()]
            return ", ".join(first) + (", …" if len(items) > ITEMS_SHOWN else "")

        rows = (
            [target, result.status, listed(result.positives), listed(result.uncertain)]
            for target, result in zip(self.targets, self, strict=True)
        )
        header = ["target", "status", "positives", "uncertain"]
        return notebook_table(f"{len(self):,} targets: {counts}", header, rows, len(self))
