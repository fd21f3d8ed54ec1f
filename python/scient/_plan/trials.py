"""Seeded experiments for the planner."""

import math
import operator
from concurrent.futures import Executor
from dataclasses import astuple, dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base import cores
from scient._decode.api import decode, decode_batch
from scient._design import Design, recipes
from scient._plan import work
from scient._plan.job import Family, Job, positives_at
from scient._result import Result
from scient._sizing import rounds as round_sizing

STREAM = 0x504C414E
"""Keeps the planner's random numbers apart from those of any seed that a user gives."""
GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples cover the quantiles of the number of positives more evenly than chance."""
UNPROVEN = 0.1
"""The share of a failure for exact counts whose labels are right, but take a follow-up to prove."""
CHUNK = 4
"""Trials that one thread takes at a time, and that share one draw of a staircase."""


@dataclass(frozen=True)
class Tally:
    trials: int = 0
    failures: float = 0
    follow_up_pools: int = 0
    work: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(operator.add, astuple(self), astuple(other)))


class Trials:
    """Runs one job's experiments, each on positives and noise that no other had."""

    def __init__(self, job: Job, executor: Executor) -> None:
        self._job, self._executor = job, executor
        self._sparse_design = lru_cache(maxsize=None)(self._make_sparse)
        self.done = 0
        self.work = 0.0

    def run(self, family: Family, pools: int, draw: int, trials: int) -> Tally:
        """At least `trials`, on one draw of a sparse design, or on ever new ones of a staircase."""
        recipe = family.recipe(pools, draw)
        fixed = self._sparse_design(recipe) if isinstance(recipe, recipes.Sparse) else None
        starts = range(self.done, self.done + trials, CHUNK)
        tally = sum(self._executor.map(partial(self._chunk, family, pools, fixed), starts), Tally())
        self.done += tally.trials
        self.work += tally.work
        return tally

    def _make_sparse(self, recipe: recipes.Sparse) -> Design:
        self.work += work.of_draw(self._job.n, recipe)
        return self._design(recipe)

    def _design(self, recipe: recipes.Recipe) -> Design:
        return Design._of(recipes.Blueprint(self._job.n, self._job.k, (recipe,)))

    @cores.at_most(1)
    def _chunk(self, family: Family, pools: int, fixed: Design | None, start: int) -> Tally:
        random, noise = np.random.default_rng([STREAM, start]), self._job.noise
        seeds = random.integers(2**63, size=CHUNK + 1).tolist()
        design = fixed or self._design(family.recipe(pools, seeds.pop()))
        truths = [self._truth(start + number, random) for number in range(CHUNK)]
        readings = [
            design.measure(None, noise, seed, positives=truth)
            for truth, seed in zip(truths, seeds, strict=False)
        ]
        results = self._decode(design, readings)
        spent = sum(work.of_trial(self._job, result) for result in results)
        for at, result in enumerate(results):
            # A stalled wave is the one hard case that full effort often mends.
            if noise is None and fixed is None and result.status == "failed":
                results[at] = decode(design, readings[at], progress=False)
                spent += work.OF_FULL_EFFORT
        failures = sum(map(self._failure, results, truths))
        further = sum(_follow_up_pools(design, result) for result in results)
        return Tally(CHUNK, failures, further, spent)

    def _truth(self, number: int, random: np.random.Generator) -> dict[int, int]:
        """The label of each positive."""
        job = self._job
        # There may be fewer positives than k, and half the items are the hardest to find.
        k = tuple(min(count, max(job.n // 2, 1)) for count in job.k)
        if job.prevalence is not None:
            k = (positives_at(job.n, job.prevalence, (number + 1) * GOLDEN % 1),)
        items = random.choice(job.n, sum(k), replace=False).tolist()
        labels = [label for label, count in enumerate(k, 1) for _ in range(count)]
        return dict(zip(items, labels, strict=True))

    def _decode(self, design: Design, readings: list[NDArray[Any]]) -> list[Result]:
        noise, effort = self._job.noise, work.tariff(self._job).effort
        if noise is None or not noise._learns:
            return decode_batch(design, readings, noise=noise, effort=effort, progress=False)
        # A batch would learn from all its rows, but a user has one plate and knows no more.
        untold = noise._untold()
        return [decode(design, y, noise=untold, effort=effort, progress=False) for y in readings]

    def _failure(self, result: Result, truth: dict[int, int]) -> float:
        positives = result.positives.tolist()
        labels = result.labels[positives].tolist() if len(self._job.k) > 1 else [1] * len(positives)
        if result.status == "failed" or dict(zip(positives, labels, strict=True)) != truth:
            return 1
        return UNPROVEN if self._job.noise is None and result.status != "solved" else 0


def _follow_up_pools(design: Design, result: Result) -> int:
    """About what `follow_up` would add."""
    if not len(result.uncertain):
        return 0
    if design.scheme == "staircase":
        return round_sizing.step(design.n_pools, noisy=result.noise is not None)
    largest = int(design._sizes.max())
    need = round_sizing.need(result, design.n_pools, largest)
    return max(need.pools, math.ceil(len(need.items) * need.degree(None) / largest))
