"""`Batch`: the results of many targets, and what they show together."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from scient._base import checks
from scient._decode import bad_pools
from scient._decode.run import Job
from scient._noise import Model
from scient._result import Result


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
            own = calls_of(result, uncertain)
            for item, label, chance, call, amount in own:
                name = item if names is None else names[item]
                rows.append((target, name, label, chance, call, result.status, amount))
            if not (own or uncertain):
                rows.append((target, None, None, None, None, result.status, None))
        header = ("target", "item", "label", "probability", "call", "status", "amount")
        return {name: [row[at] for row in rows] for at, name in enumerate(header)}


def calls_of(
    result: Result, uncertain: bool
) -> list[tuple[int, int, float | None, str, float | None]]:
    """Each positive or uncertain item, its label, the chance of that, its call and its amount."""
    items = result.uncertain if uncertain else result.positives
    if not len(items):
        return []
    amounts = dict(zip(result.positives.tolist(), result.amounts.tolist(), strict=False))
    doubted = set(result.uncertain.tolist())
    return [
        (item, label, chance, "uncertain" if item in doubted else "settled", amounts.get(item))
        for item, label, chance in zip(items.tolist(), *_labelled(result, items), strict=True)
    ]


def _labelled(result: Result, items: Any) -> tuple[list[int], list[Any]]:
    """Each item's label and the chance of it; for an item called 0, that of being positive."""
    chances = result._chances(items) if result._has_odds else np.full(len(items), None)
    if result.fitted.ndim == 1:
        positives = set(result.positives.tolist())
        return [int(item in positives) for item in items.tolist()], chances.tolist()
    labels = result.labels[items]
    if result._has_odds:
        own = chances[np.arange(len(items)), labels]
        chances = np.where(labels > 0, own, 1 - own)
    return labels.tolist(), chances.tolist()
