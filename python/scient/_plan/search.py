"""The search by simulation for the design with the fewest pools. See docs/choosing.md."""

import dataclasses
import math
from collections import defaultdict
from concurrent.futures import Executor, ThreadPoolExecutor

from scient._base.cores import available_threads
from scient._base.progress import Report
from scient._plan import work
from scient._plan.curve import Curve
from scient._plan.job import Candidate, Family, Job
from scient._plan.trials import CHUNK, Tally, Trials
from scient._sizing import sparse as sparse_sizing

MOST_ITEMS = 5000
LEAST_TRIALS = 150
LEAST_FAILURES = 1.5
"""Where the work buys fewer trials, or fewer failures at the job's rate, the rules know more."""
FAR_BEHIND = 1.35
"""A family for which the rule asks so many times the pools of another is not tried."""
MOST_NATS_FOR_FULL_POOLS = 25
"""With fewer, full pools of a sparse design rival the staircase, and under noise they beat it."""
HALF_LIT = math.log(2)
"""With so many positives in a pool, half the pools hold none, and which ones do tells the most."""

COMPARED_AT = 0.15
"""Families are compared where so many trials fail, which few trials can find."""
LONGEST_STRIDE = 0.88
"""No probe has fewer pools than this share of the fewest that were tried."""
TRIALS_PER_PROBE = 8
TRIALS_TO_COMPARE = 24, 160
"""The least and the most, for each family."""
SHARE_TO_COMPARE = 0.25
NEAR = 1.03
"""Of families this close, the one with less pipetting is taken."""

WITH_DOUBTS = 1.2
"""What a typical trial costs, over one that leaves no doubt."""
FAILURES_TO_APPROACH = 10
"""The approach is made where the trials that the work buys give so many failures."""
NEAREST = 2.5
"""It comes no nearer than this many times the failures that the job allows."""
BATCHES_TO_APPROACH = 12
SHARE_TO_SETTLE = 0.25
CAUTION = 0.85
"""The confidence asked of the curve, where no design could be tested to the end."""

GOOD = 0.4
"""Wald's sequential test tells a design that fails as often as allowed from one this much rarer."""
ODDS_TO_ACCEPT, ODDS_TO_REJECT = 20, 4
FAILURES_PER_BATCH = 0.5
"""Of a design that fails as often as allowed, between two looks at the test."""
DRAWS = 3
STEP = 0.03
"""Sizes closer than this share of the pools are not told apart."""
FURTHEST = 2.5
"""Times the rule's pools. Failures that outlast so many are the assay's, and not the design's."""
LEAST_POWER = 2.5
"""So are failures that fall more slowly than this power of the pools."""
LARGEST = 0.8
"""Their rate is then taken from the designs with at least this share of the plan's pools."""


def is_affordable(job: Job) -> bool:
    trials = work.tariff(job).budget / work.of_sure_trial(job)
    return job.n <= MOST_ITEMS and trials >= max(LEAST_TRIALS, LEAST_FAILURES / (1 - job.success))


def search(job: Job, starts: list[Candidate], report: Report) -> Candidate:
    executor = ThreadPoolExecutor(available_threads())
    try:
        return _Search(job, executor, report).run(starts)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def _families(job: Job, starts: list[Candidate]) -> dict[Family, int]:
    """Those worth trying, each with the rule's pools. The ones with less pipetting come first."""
    fewest = min(start.pools for start in starts)
    families = {s.family: s.pools for s in starts if s.family and s.pools <= FAR_BEHIND * fewest}
    telling = _most_telling(job)
    is_new = _degree(telling, fewest) not in [0, 1, *(_degree(each, fewest) for each in families)]
    has_few_positives = job.nats <= MOST_NATS_FOR_FULL_POOLS
    if is_new and (has_few_positives or _has_small_pools(job)):
        families.setdefault(telling, fewest)
    if job.noise and has_few_positives and len(families) > 1:
        families.pop(Family(job, None), None)
    return dict(sorted(families.items(), key=lambda pair: _degree(*pair)))


def _has_small_pools(job: Job) -> bool:
    """A model that learns from the readings needs pools without positives to learn from."""
    return job.noise is not None and job.noise._learns


def _most_telling(job: Job) -> Family:
    """The sparse designs in which each pool tells the most. The rules prefer less pipetting."""
    size = job.limits.pool_size or job.n
    if _has_small_pools(job):
        size = min(size, math.ceil(HALF_LIT * job.n / max(job.k)))
    most_per_item = job.limits.pools_per_item or sparse_sizing.PLANNED_DEGREES[-1]
    return Family(job, sparse_sizing.Limits(size, most_per_item))


def _degree(family: Family, pools: int) -> float:
    if family.limits is None:
        return math.inf
    return sparse_sizing.degree(family.job.n, pools, family.limits)


class _Search:
    def __init__(self, job: Job, executor: Executor, report: Report) -> None:
        self.job, self.report = job, report
        self.allowed = 1 - job.success
        self.budget = work.tariff(job).budget
        self.trials = Trials(job, executor)
        self.curves: dict[Family, Curve] = {}
        self.most_pools = 0
        self.tallies: dict[tuple[Family, int], Tally] = defaultdict(Tally)

    def run(self, starts: list[Candidate]) -> Candidate:
        families = _families(self.job, starts)
        self.curves = {family: Curve(pools, self.allowed) for family, pools in families.items()}
        self.most_pools = math.ceil(FURTHEST * max(families.values()))
        family = self._compare()
        self._approach(family)
        if passed := self._settle(family):
            return self._candidate(family, *passed)
        pools = self._pools(family, self.allowed, CAUTION)
        candidate = self._candidate(family, pools, 0)
        return dataclasses.replace(candidate, shortfall=self._shortfall(family, pools))

    def _compare(self) -> Family:
        """The family that needs the fewest pools."""
        least, most = TRIALS_TO_COMPARE
        most = most if len(self.curves) > 1 else least
        for probes in range(most // TRIALS_PER_PROBE):
            is_spent = self.trials.work > SHARE_TO_COMPARE * self.budget
            if is_spent and probes * TRIALS_PER_PROBE >= least:
                break
            for family in self.curves:
                pools = self._next_size(family, max(COMPARED_AT, self.allowed))
                self._probe(family, pools, TRIALS_PER_PROBE)
        needed = {family: curve.pools_for(self.allowed) for family, curve in self.curves.items()}
        return next(each for each in needed if needed[each] <= NEAR * min(needed.values()))

    def _next_size(self, family: Family, failure: float) -> int:
        """The pools for this share of failures, from above: hopeless trials are slow."""
        tried = [size for tried_family, size in self.tallies if tried_family == family]
        if not tried:
            return self._pools(family, self.allowed)
        pools = max(self._pools(family, failure), math.floor(LONGEST_STRIDE * min(tried)))
        # Making a design is work too, so one that is near enough is used again.
        nearest = self._nearest_tried(family, pools)
        return nearest if abs(nearest - pools) <= STEP * pools else pools

    def _nearest_tried(self, family: Family, pools: int) -> int:
        tried = [size for tried_family, size in self.tallies if tried_family == family]
        return min(tried, key=lambda size: abs(size - pools))

    def _approach(self, family: Family) -> None:
        """Follows the curve down, to as few failures as the work can still count."""
        affordable = (1 - SHARE_TO_SETTLE) * self._affordable()
        trials = max(min(affordable, FAILURES_TO_APPROACH / (NEAREST * self.allowed)), 1)
        failure = max(min(FAILURES_TO_APPROACH / trials, COMPARED_AT), self.allowed)
        for _ in range(BATCHES_TO_APPROACH):
            if self.trials.work >= (1 - SHARE_TO_SETTLE) * self.budget:
                break
            pools = self._next_size(family, failure)
            self._probe(family, pools, trials / BATCHES_TO_APPROACH)

    def _settle(self, family: Family) -> tuple[int, int] | None:
        """The fewest pools at which a draw passed the test, and that draw."""
        pools, passed, rejected = self._pools(family, self.allowed), None, False
        step = max(round(STEP * pools), 1)
        while self._affordable() >= CHUNK:
            # A staircase's bound holds for a draw that nobody chose, so none of its is chosen.
            draws = range(1 if family.limits is None else DRAWS)
            draw = next((draw for draw in draws if self._passes(family, pools, draw)), None)
            if draw is not None:
                passed = pools, draw
                if rejected or pools - step < family.fewest_pools:
                    break
                pools -= step
            elif passed or pools == self.most_pools:
                break
            else:
                rejected = True
                pools = max(min(pools + step, self.most_pools), self._pools(family, self.allowed))
        return passed

    def _passes(self, family: Family, pools: int, draw: int) -> bool:
        """False also if the work ends first."""
        bad, good = self.allowed, GOOD * self.allowed
        per_success, per_failure = math.log1p(-good) - math.log1p(-bad), math.log(good / bad)
        ln_odds = 0.0
        while -math.log(ODDS_TO_REJECT) < ln_odds < math.log(ODDS_TO_ACCEPT):
            trials = min(FAILURES_PER_BATCH / self.allowed, self._affordable())
            if self._affordable() < CHUNK:
                return False
            tally = self._probe(family, pools, trials, draw)
            ln_odds += tally.failures * per_failure + (tally.trials - tally.failures) * per_success
        return ln_odds > 0

    def _probe(self, family: Family, pools: int, trials: float, draw: int = 0) -> Tally:
        tally = self.trials.run(family, pools, draw, max(round(trials), 1))
        self.curves[family].add(pools, tally.failures, tally.trials)
        self.tallies[family, pools] += tally
        self.report(min(self.trials.work / self.budget, 1))
        return tally

    def _pools(self, family: Family, failure: float, confidence: float = 0.5) -> int:
        pools = math.ceil(self.curves[family].pools_for(failure, confidence))
        return max(min(pools, self.most_pools), family.fewest_pools)

    def _affordable(self) -> float:
        """The trials that the work which is left buys, if few of them are hard."""
        return (self.budget - self.trials.work) / (WITH_DOUBTS * work.of_sure_trial(self.job))

    def _candidate(self, family: Family, pools: int, draw: int) -> Candidate:
        """With the follow-ups that the trials nearest to it called for."""
        tally = self.tallies[family, self._nearest_tried(family, pools)]
        further = tally.follow_up_pools / tally.trials
        return Candidate(family.recipe(pools, draw), further, family, self.trials.done)

    def _shortfall(self, family: Family, pools: int) -> float | None:
        """The success of the largest designs, if it is too low and more pools hardly raise it."""
        least = LARGEST * self._nearest_tried(family, pools)
        tallies = (
            t for (each, size), t in self.tallies.items() if each == family and size >= least
        )
        tally = sum(tallies, Tally())
        is_stuck = pools == self.most_pools or self.curves[family].power() < LEAST_POWER
        failure = tally.failures / tally.trials
        return 1 - failure if is_stuck and failure > self.allowed else None
