"""The candidates that the fitted rules give, at any size and without simulation."""

import dataclasses
from contextlib import suppress

from scient._design import recipes
from scient._errors import InputError
from scient._plan import costs
from scient._plan.job import Candidate, Family, Job
from scient._sizing import rounds as round_sizing
from scient._sizing import sparse as sparse_sizing

DETECTING_FROM = 0.02
"""A share of positives below which the detecting design is never the cheapest."""
DETECTING_CHECKS = 8
"""Each at least halves the chance that a wrong count passes, which is 4% without any."""
DETECTING_SHARE = 0.9
"""It bears noise and missing counts worse than the others, so it must save a tenth of the pools."""


def candidates(job: Job, rounds: int = 1) -> list[Candidate]:
    """A staircase and a sparse design, as far as they can serve."""
    found: list[Candidate] = []
    if not (job.noise and job.noise._needs_small_pools):
        with suppress(InputError):
            staircase = _sized(Family(job, None), rounds)
            found += [staircase] if _keeps_limits(job, staircase) else []
    # With exact counts the rules know no better design; under noise, small pools may win.
    if job.noise or not found:
        try:
            _, degree = sparse_sizing.best(job.n, job.k, job.success_at_k, job.noise, job.limits)
            limits = dataclasses.replace(job.limits, pools_per_item=degree)
            found.append(_sized(Family(job, limits), rounds))
        except InputError:
            if not found:
                raise
    return found


def cheapest(found: list[Candidate]) -> Candidate:
    return min(found, key=lambda candidate: candidate.pools_in_all)


def _sized(family: Family, rounds: int) -> Candidate:
    success, noisy = family.job.success_at_k, family.job.noise is not None
    if rounds > 1:
        pools, mean = round_sizing.first_round(family.pools_by_rule, success, rounds, noisy=noisy)
        return Candidate(family.recipe(pools), mean - pools, family)
    pools = family.pools_by_rule(success)
    further = (1 - family.job.success) * round_sizing.step(pools, noisy=noisy)
    return Candidate(family.recipe(pools), further, family)


def or_detecting(job: Job, other: Candidate) -> Candidate:
    """The detecting design, where it is worth more than the `other`."""
    if job.noise is not None or max(job.k) <= DETECTING_FROM * job.n:
        return other
    detecting = Candidate(recipes.Detecting.of(job.n, DETECTING_CHECKS)[0], 0)
    saves_enough = detecting.pools <= DETECTING_SHARE * other.pools_in_all
    return detecting if saves_enough and _keeps_limits(job, detecting) else other


def _keeps_limits(job: Job, candidate: Candidate) -> bool:
    largest, per_item, _ = costs.pipetting(job.n, candidate.recipe)
    most_per_item = job.limits.pools_per_item or per_item
    return largest <= (job.limits.pool_size or largest) and per_item <= most_per_item
