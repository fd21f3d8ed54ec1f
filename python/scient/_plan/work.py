"""What the planner's search may spend, and what each step of it is charged.

Work is a formula of the job and the outcomes, never a time, so every machine makes the same plan.
Its unit is about a millisecond of one core; benchmarks/plans.py shows what each search takes.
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
    per_label: float
    per_nat: float
    power: float
    """A plain trial costs `per_nat` times this power of the nats of information in its labels."""
    per_search: float
    """The most that a hard trial costs beyond that."""


EXACT = Tariff(budget=6000, effort=0.1, per_label=0.2, per_nat=0.04, power=1, per_search=30)
BY_SCALE = {
    "counts": Tariff(8000, effort=0.25, per_label=0.2, per_nat=0.35, power=1, per_search=40),
    "yes-no": Tariff(8000, effort=0.25, per_label=0.5, per_nat=0.05, power=1.5, per_search=40),
    "cycles": Tariff(10_000, effort=0.25, per_label=1, per_nat=0.045, power=2, per_search=80),
}
OTHER = Tariff(10_000, effort=0.25, per_label=5, per_nat=0.065, power=2, per_search=80)
NATS_PER_E_FOLD = 5
"""A hard trial's search among the answers grows so with the nats, until its budget ends it."""
FINISHED_SEARCH = 2
"""With exact counts, a search that lists all rivals costs so many plain trials."""
OF_FULL_EFFORT = 60
"""Of a second decode of exact counts, after a wave has stalled."""
PER_ENTRY = 0.05
MOST_PER_DRAW = 250
"""Of making a sparse design."""


def tariff(job: Job) -> Tariff:
    return EXACT if job.noise is None else BY_SCALE.get(job.noise._scale, OTHER)


def of_sure_trial(job: Job) -> float:
    rates = tariff(job)
    return float(rates.per_label * len(job.k) + rates.per_nat * job.nats**rates.power)


def of_trial(job: Job, result: Result) -> float:
    sure = of_sure_trial(job)
    # The decoder of a model that learns weighs a few doubts as it goes.
    is_plain = job.noise is not None and job.noise._learns and result.status == "probable"
    if is_plain or not len(result.uncertain):
        return sure
    if job.noise is None and result.unlisted is not None:
        return FINISHED_SEARCH * sure
    return sure + math.exp(min(job.nats / NATS_PER_E_FOLD, math.log(tariff(job).per_search)))


def of_draw(n: int, recipe: recipes.Sparse) -> float:
    """The larger the pools, the fewer trades the design's own budget allows."""
    emptiness = 1 - 2 * recipe.pools_per_item / recipe.pools
    return min(PER_ENTRY * n * recipe.pools_per_item, MOST_PER_DRAW) * max(emptiness, 0) ** 2
