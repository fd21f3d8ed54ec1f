"""`plan`: how many pools a job needs, and of which design."""

import warnings

from scient import _noise, _parameters
from scient._base import checks
from scient._base.progress import Progress, reporter
from scient._design import DEFAULT_SUCCESS, Design, recipes, schemes
from scient._errors import ScientWarning, Setting
from scient._noise import Model
from scient._plan import costs, rules, search
from scient._plan.job import Candidate, Job
from scient._plan.summary import Plan
from scient._sizing.sparse import Limits

MOST_ROUNDS = 100
MOST_REMEMBERED = 256

HOPELESS = 2
"""Where the rule asks so many pools for each item, no search will beat testing one by one."""
_searched: dict[Job, Candidate] = {}
"""A search takes seconds and always ends alike, so a process does each once."""


def plan(
    n: int,
    k: checks.Positives | None = None,
    success: float = DEFAULT_SUCCESS,
    noise: Model | None = None,
    *,
    prevalence: float | None = None,
    max_pool_size: int | None = None,
    max_pools_per_item: int | None = None,
    rounds: int = 1,
    progress: Progress = None,
) -> Plan:
    """The fewest pools that recover every label with probability `success`, within the limits.

    Up to a few thousand items, a seeded simulation finds them in some seconds. Beyond, fitted rules
    estimate them. `Plan.confirm` checks either on fresh trials.

    Args:
        k: The most positives that you expect.
        prevalence: In place of `k`, the chance that an item is positive. `success` then covers
            the chance that there are more positives than usual.
        rounds: With several, the first is sized for a user who will call `follow_up` as needed.
        progress: As for `decode`.

    >>> plan(10_000, 100).scheme, plan(10_000, 100, max_pool_size=200).scheme
    ('staircase', 'sparse')
    """
    limits = Limits.checked(max_pool_size, max_pools_per_item)
    job = Job.checked(n, k, prevalence, success, _noise.checked(noise), limits)
    rounds = checks.whole_number("rounds", rounds, 1, MOST_ROUNDS)
    chosen = _in_one_round(job, progress)
    if rounds > 1:
        chosen = _in_rounds(job, rounds, chosen)
    if chosen.shortfall is not None:
        warning = ScientWarning(
            f"more pools stopped helping: only {chosen.shortfall:.1%} of the simulated experiments "
            "recovered every label; lower ",
            *(Setting("success"), ", or raise ", Setting("max_pools_per_item")),
        )
        warnings.warn(warning, stacklevel=2)
    return _summary(job, rules.or_detecting(job, chosen), rounds)


def _in_one_round(job: Job, progress: Progress) -> Candidate:
    starts = rules.candidates(job)
    by_rule = rules.cheapest(starts)
    is_detecting = rules.or_detecting(job, by_rule) is not by_rule
    with reporter(progress, "planning") as report:
        if is_detecting or by_rule.pools > HOPELESS * job.n or not search.is_affordable(job):
            return by_rule
        found = _searched.get(job) or search.search(job, starts, report or _ignore)
    if len(_searched) >= MOST_REMEMBERED:
        _searched.clear()
    _searched[job] = found
    # The search proves exact counts with less effort than a user does, so it may overshoot.
    overshot = job.noise is None and by_rule.recipe.scheme == "staircase"
    return by_rule if overshot and found.pools > by_rule.pools else found


def _in_rounds(job: Job, rounds: int, in_one: Candidate) -> Candidate:
    """The rules' smaller first round, unless one round is as cheap or shows them too hopeful."""
    in_several = rules.cheapest(rules.candidates(job, rounds))
    rules_hold = in_one.pools <= rules.cheapest(rules.candidates(job)).pools
    return in_several if rules_hold and in_several.pools_in_all < in_one.pools_in_all else in_one


def _summary(job: Job, chosen: Candidate, rounds: int) -> Plan:
    recipe, most = chosen.recipe, max(job.k)
    pipetting = costs.pipetting(job.n, recipe)
    threshold = max(_parameters.information_threshold(job.n, most), 0)
    factor = _parameters.algorithmic_factor(_parameters.sparsity(job.n, most))
    is_detecting = isinstance(recipe, recipes.Detecting)
    has_rounds = rounds > 1 and not is_detecting
    return Plan(
        n=job.n,
        k=checks.as_given(job.k),
        success=job.success,
        noise=job.noise,
        scheme=recipe.scheme,
        pools=chosen.pools,
        largest_pool=pipetting.largest_pool,
        pools_per_item=pipetting.pools_per_item,
        memory=recipe.working_bytes(job.n, 1),
        information_threshold=threshold,
        paper_bound=factor * threshold if threshold else 0,
        rounds=rounds if has_rounds else 1,
        expected_pools=chosen.pools_in_all if has_rounds else None,
        checks=rules.DETECTING_CHECKS if is_detecting else 0,
        prevalence=job.prevalence,
        max_pool_size=job.limits.pool_size,
        lower_bound=costs.lower_bound(job),
        tests_per_sample=chosen.pools_in_all / job.n,
        dorfman=costs.dorfman(job),
        transfers=pipetting.transfers,
        trials=chosen.trials,
        draw=recipe.seed if chosen.trials and isinstance(recipe, recipes.Sparse) else None,
    )


def design_of_size(
    n: int,
    k: tuple[int, ...],
    pools: int,
    noise: Model | None,
    max_pool_size: int | None,
    max_pools_per_item: int | None,
    seed: int,
) -> Design:
    """The design that the planner's rules would make of so many pools."""
    job = Job.checked(n, k, None, 0.9, noise, Limits.checked(max_pool_size, max_pools_per_item))
    by_rule = rules.cheapest(rules.candidates(job))
    chosen = rules.or_detecting(job, by_rule)
    if chosen is not by_rule and chosen.pools <= pools:
        return _summary(job, chosen, 1).design()
    options = {"pools": pools}
    if isinstance(by_rule.recipe, recipes.Sparse):
        options["max_pool_size"] = job.limits.pool_size or n
        options["max_pools_per_item"] = by_rule.recipe.pools_per_item
    return schemes.make(by_rule.recipe.scheme, n, k, job.noise, seed, **options)


def _ignore(_share: float) -> None:
    """Takes the progress that nobody asked for."""
