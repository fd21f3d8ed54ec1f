"""What the planner's search may spend, and what each step of it is charged.

Work is a formula of the job and the outcomes, never a time, so every machine makes the same plan.
Its unit is about a millisecond of one core; benchmarks/plans.py shows the two side by side.
"""

import math
from typing import NamedTuple

from scient._design import recipes
from scient._plan.job import Job
from scient._result import Result


class Tariff(NamedTuple):
    budget: float
    effort: float
    """Of the decodes. Hard cases are what costs, and less effort errs towards more pools."""
    per_nat: float
    """A trial that leaves no doubt, for each nat of information in its labels."""
    per_doubt: float
    """The most that a trial with uncertain items costs beyond that."""


EXACT = Tariff(budget=4000, effort=0.1, per_nat=0.04, per_doubt=30)
KNOWN_NOISE = Tariff(budget=8000, effort=0.25, per_nat=0.35, per_doubt=40)
LEARNED = Tariff(budget=8000, effort=1.0, per_nat=0.5, per_doubt=40)
PER_LABEL = 0.2
NATS_PER_E_FOLD = 5
"""Doubt takes a search among the answers, which grows so with the nats until its budget ends it."""
FINISHED_SEARCH = 2
"""With exact counts, a search that lists all rivals costs so many trials without any."""
PER_ENTRY = 0.05
MOST_PER_DRAW = 250
"""Of making a sparse design."""


def tariff(job: Job) -> Tariff:
    return EXACT if job.noise is None else LEARNED if job.noise._learns else KNOWN_NOISE


def of_sure_trial(job: Job) -> float:
    return PER_LABEL * len(job.k) + tariff(job).per_nat * job.nats


def of_trial(job: Job, result: Result) -> float:
    sure = of_sure_trial(job)
    if not len(result.uncertain):
        return sure
    if job.noise is None and result.unlisted is not None:
        return FINISHED_SEARCH * sure
    most = tariff(job).per_doubt
    return sure + math.exp(min(job.nats / NATS_PER_E_FOLD, math.log(most)))


def of_draw(n: int, recipe: recipes.Sparse) -> float:
    """The larger the pools, the fewer trades the design's own budget allows."""
    emptiness = 1 - 2 * recipe.pools_per_item / recipe.pools
    return min(PER_ENTRY * n * recipe.pools_per_item, MOST_PER_DRAW) * max(emptiness, 0) ** 2
