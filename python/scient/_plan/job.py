"""What a user asks of a plan, and the designs that may serve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scient._base import checks
from scient._design import recipes
from scient._errors import InputError, Setting
from scient._noise import Model
from scient._sizing import rates
from scient._sizing import sparse as sparse_sizing
from scient._sizing import staircase as staircase_sizing
from scient._sizing.sparse import Limits

PIPETTABLE = Limits(pool_size=48, pools_per_item=8)
"""For assays that are pooled by hand or on a small robot, where the user gives no limit.

qPCR has been shown to find one positive among 48 (P-BEST), and 8 is a multichannel pipette's tips.
"""
PIPETTED_SCALES = ("cycles", "yes-no")
SHARE_FOR_MORE = 0.5
"""With a prevalence, the rules give this share of the failures to having more positives than k."""


@dataclass(frozen=True)
class Job:
    n: int
    k: tuple[int, ...]
    """With a prevalence, a number of positives that is seldom passed."""
    prevalence: float | None
    success: float
    noise: Model | None
    limits: Limits

    @classmethod
    def checked(
        cls,
        n: int,
        k: checks.Positives | None,
        prevalence: float | None,
        success: float,
        noise: Model | None,
        limits: Limits,
    ) -> "Job":
        n = checks.item_count(n)
        success = checks.real_number("success", success, 0, 1, inclusive=False)
        if prevalence is not None:
            prevalence = checks.real_number("prevalence", prevalence, 0, 1, inclusive=False)
        per_label = most_positives(n, k, prevalence, success)
        if noise is not None and len(per_label) > 1:
            noise._check_labels(np.empty((0, len(per_label) + 1)))
        if noise is not None and noise._scale in PIPETTED_SCALES:
            size = limits.pool_size or PIPETTABLE.pool_size
            limits = Limits(size, limits.pools_per_item or PIPETTABLE.pools_per_item)
        return cls(n, per_label, prevalence, success, noise and noise._portable(), limits)

    @cached_property
    def nats(self) -> float:
        """The information in typical labels."""
        if self.prevalence is None:
            return sum(rates.ln_choose(self.n, k) for k in self.k)
        return rates.ln_choose(self.n, max(self.prevalence * self.n, 1))

    @property
    def success_at_k(self) -> float:
        """What the rules must reach with k positives."""
        if self.prevalence is None:
            return self.success
        return 1 - (1 - SHARE_FOR_MORE) * (1 - self.success)


def most_positives(
    n: int, k: checks.Positives | None, prevalence: float | None, success: float
) -> tuple[int, ...]:
    """The positives of each label that a design is sized for."""
    if (k is None) == (prevalence is None):
        raise InputError(
            *("give either ", Setting("k"), ", the most positives that you expect, or "),
            *(Setting("prevalence"), ", the chance that an item is positive"),
        )
    if prevalence is None:
        return checks.positives_per_label(k, n)
    return (max(positives_at(n, prevalence, 1 - SHARE_FOR_MORE * (1 - success)), 1),)


def positives_at(n: int, prevalence: float, quantile: float) -> int:
    counts, chances = rates.binomial(n, prevalence)
    return int(counts[min(int(np.cumsum(chances).searchsorted(quantile)), len(counts) - 1)])


@dataclass(frozen=True)
class Family:
    """Designs of one kind, for any number of pools."""

    job: Job
    limits: Limits | None
    """Those of a sparse design. None is the staircase."""

    @property
    def fewest_pools(self) -> int:
        size = self.limits and self.limits.pool_size
        return max(-(-self.job.n // (size or self.job.n)), 2)

    def recipe(self, pools: int, draw: int = 0) -> recipes.Sparse | recipes.Staircase:
        n, k, noise = self.job.n, max(self.job.k), self.job.noise
        if self.limits is None:
            return recipes.staircase(*staircase_sizing.layout(n, k, pools, noise), draw)
        return recipes.Sparse(pools, sparse_sizing.degree(n, pools, self.limits), draw)

    def pools_by_rule(self, success: float) -> int:
        job = self.job.n, self.job.k, success, self.job.noise
        if self.limits is None:
            return staircase_sizing.pools_needed(*job)
        return sparse_sizing.pools_needed(*job, self.limits)


@dataclass(frozen=True)
class Candidate:
    recipe: recipes.Sparse | recipes.Staircase | recipes.Detecting
    follow_up_pools: float
    """The mean of the pools that follow-ups add."""
    family: Family | None = None
    trials: int = 0
    """The simulated experiments that led to it."""
    shortfall: float | None = None
    """The success that it reached in them, if no design reached the job's."""

    @property
    def pools(self) -> int:
        return self.recipe.n_pools

    @property
    def pools_in_all(self) -> float:
        return self.pools + self.follow_up_pools
