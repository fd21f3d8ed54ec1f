"""Measures whether plans at bench sizes keep their rate, and how many pools they have to spare."""

import dataclasses
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import scient
import transversal
from scient import Ct, Design, Noise, Plan, Reads, Signal, YesNo
from scient._plan import rules
from scient._plan.job import Job
from scient._sizing.sparse import Limits
from trials import FIRST_SEED, Run, main

SPARE_SHARE, SPARE_POOLS = 0.08, 2
"""A plan should be within either of the fewest pools that keep its rate."""
JOBS: list[dict[str, Any]] = [
    {"n": 96, "k": 1, "max_pool_size": 20, "max_pools_per_item": 3},
    {"n": 96, "k": 2},
    {"n": 200, "k": 4},
    {"n": 1000, "k": 10},
    {"n": 1000, "k": 10, "max_pool_size": 32},
    {"n": 384, "prevalence": 0.01, "max_pool_size": 48},
    {"n": 100, "k": 2, "noise": Noise(0.1, 0.3)},
    {"n": 384, "k": 4, "noise": Signal(), "max_pool_size": 48},
    {"n": 384, "k": 4, "noise": Reads()},
    {"n": 96, "k": 2, "noise": Ct()},
    {"n": 384, "k": 4, "noise": Ct()},
    {"n": 384, "prevalence": 0.01, "noise": YesNo()},
]


def _by_rule(plan: Plan, most_per_item: int | None) -> int:
    limits = Limits(plan.max_pool_size, most_per_item)
    k = None if plan.prevalence else plan.k
    job = Job.checked(plan.n, k, plan.prevalence, plan.success, plan.noise, limits)
    return rules.cheapest(rules.candidates(job)).pools


def _smaller(plan: Plan) -> Plan:
    """The largest design of its kind beside which the plan would be wasteful."""
    pools = min(plan.pools - SPARE_POOLS, math.ceil(plan.pools / (1 + SPARE_SHARE))) - 1
    by_size = pools * (plan.max_pool_size or plan.n) // plan.n
    degree = min(plan.pools_per_item, by_size, pools // 2)
    return dataclasses.replace(plan, pools=pools, pools_per_item=degree)


def spare(run: Run) -> Iterator[list[str]]:
    """n, positives, readings, largest pool, rule, plan, exact, fewer pools, exact, CPU seconds"""
    for job in JOBS:
        trials = run.trials(500 if job.get("noise", Noise())._learns else 1000)
        started = time.process_time()
        plan = scient.plan(**job, progress=False)
        seconds = time.process_time() - started
        smaller = _smaller(plan)
        found = plan.confirm(trials, FIRST_SEED, progress=False)
        with_fewer = smaller.confirm(max(trials // 2, 1), FIRST_SEED, progress=False)
        run.promise(f"{plan!r} failed", trials - found.successes, trials, 1 - plan.success)
        yield [
            f"{plan.n:,}",
            f"{plan.prevalence:.0%}" if plan.prevalence else str(plan.k),
            str(plan.noise or "exact"),
            f"{plan.largest_pool:,}",
            str(_by_rule(plan, job.get("max_pools_per_item"))),
            f"{plan.pools} {plan.scheme}",
            f"{found.successes}/{trials}",
            str(smaller.pools),
            f"{with_fewer.successes}/{with_fewer.trials}",
            f"{seconds:.1f}",
        ]


def yes_no(run: Run) -> Iterator[list[str]]:
    """n, k, design, pools, largest pool, pools per item, exact, exact with 1% of readings wrong"""
    trials, faultless, faulty = run.trials(500), YesNo(1, 1), YesNo(0.99, 0.99)
    for n, k, pool_size, pools_per_item in [(96, 2, 32, 5), (384, 4, 48, 6), (1000, 10, 48, 11)]:
        theirs = transversal.fewest_pools(n, k, pool_size, pools_per_item)
        assert theirs is not None
        matrix = theirs.matrix()
        limits = {"max_pool_size": pool_size, "max_pools_per_item": pools_per_item}
        ours = scient.plan(n, k, noise=faultless, **limits, progress=False).design()
        for name, design in ("shifted transversal", Design.from_matrix(matrix)), ("planned", ours):
            exact = []
            for model in faultless, faulty:
                right = 0
                for seed in range(FIRST_SEED, FIRST_SEED + trials):
                    truth = scient.random_labels(n, k, seed)
                    lit = design.measure(truth, model, seed)
                    if design is ours:
                        labels = scient.decode(design, lit, noise=model).labels
                    else:
                        labels = transversal.decode(matrix, lit)
                    right += bool(np.array_equal(labels, truth))
                exact.append(right)
            allowed = 0.01 if design is ours else 0
            run.promise(f"{name} for {k} among {n:,}", trials - exact[0], trials, allowed)
            sizes = design.n_pools, design.pool_sizes().max(), len(design.pools_of(0))
            yield [f"{n:,}", str(k), name, *map(str, sizes), *(f"{x}/{trials}" for x in exact)]


if __name__ == "__main__":
    main(__doc__, (spare, yes_no))
