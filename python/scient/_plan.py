"""`plan`: how many pools a job needs, and of which scheme."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from scient import _noise, _parameters
from scient._base import checks
from scient._base.markup import notebook_table
from scient._base.memory import format_bytes
from scient._base.progress import Progress
from scient._design import DEFAULT_SUCCESS, Design, recipes, schemes
from scient._errors import InputError
from scient._noise import Model
from scient._sizing import rounds as round_sizing
from scient._sizing import sparse as sparse_sizing
from scient._sizing import staircase as staircase_sizing
from scient._sweep import Estimate, confirm

MOST_ROUNDS = 100
DETECTING_FROM = 0.02
"""A share of positives below which the detecting design is never the cheapest."""
DETECTING_CHECKS = 8
"""With these, under one wrong count in 10,000 passes for right, as on a planned staircase."""
DETECTING_SHARE = 0.9
"""It bears noise and missing counts worse than the others, so it must save a tenth of the pools."""


@dataclass(frozen=True, repr=False)
class Plan:
    """A scheme and a number of pools for a job, made by `scient.plan`."""

    n: int
    """The items, and so the tests that it takes one by one."""
    k: int | tuple[int, ...]
    success: float
    noise: Model | None
    scheme: str
    pools: int
    """Every physical pool, totals included."""
    largest_pool: int
    """For the staircase, a size that no pool is likely to pass."""
    pools_per_item: int
    """The most that any item is in; for the staircase, a number that none is likely to pass."""
    memory: int
    """Bytes that decoding needs."""
    information_threshold: float
    paper_bound: float
    """Theorem 1's number of pools as δ goes to 0. Both bounds are asymptotic."""
    rounds: int = 1
    """With several, `pools` is the first round and `success` holds after the last."""
    expected_pools: float | None = None
    """With several rounds, the mean of the pools in all of them."""
    checks: int = 0
    """Of a detecting design: the pools that are there to notice a wrong count."""

    def design(self, seed: int = 0) -> Design:
        options = {"checks": self.checks} if self.scheme == "detecting" else {"pools": self.pools}
        if self.scheme == "sparse":
            options["max_pools_per_item"] = self.pools_per_item
        return schemes.make(self.scheme, self.n, self.k, self.noise, seed, **options)

    def confirm(self, trials: int = 100, seed: int = 0, *, progress: Progress = None) -> Estimate:
        """Simulates `design(seed)` on `trials` random sets of positives, with noise and rounds."""
        return confirm(self.design(seed), self.k, self.noise, trials, seed, progress, self.rounds)

    def __repr__(self) -> str:
        return (
            f"<Plan {self.scheme}: {self.pools:,} pools for k = {self.k} among {self.n:,} items, "
            f"{100 * self.success:g}% success>"
        )

    def _rows(self) -> dict[str, str]:
        return {
            "pools": f"{self.pools:,}",
            **(
                {f"within {self.rounds} rounds": f"{self.expected_pools:,.0f} in all, on average"}
                if self.expected_pools
                else {}
            ),
            "information threshold": f"{self.information_threshold:,.0f}",
            "the paper's bound": f"{self.paper_bound:,.0f}",
            "testing one by one": f"{self.n:,}",
            "items per pool": f"up to {self.largest_pool:,}",
            "pools per item": f"up to {self.pools_per_item:,}",
            "memory to decode": format_bytes(self.memory),
        }

    def _title(self) -> str:
        return (
            f"{self.scheme} design for k = {self.k} among {self.n:,} items, "
            f"{100 * self.success:g}% success" + (f", {self.noise}" if self.noise else "")
        )

    def _repr_html_(self) -> str:
        rows = self._rows()
        return notebook_table(self._title(), [], rows.items(), len(rows))

    def __str__(self) -> str:
        lines = [self._title(), *(f"  {name:<23}{value}" for name, value in self._rows().items())]
        if self.pools >= self.n:
            lines.append("Pooling saves no tests here.")
        return "\n".join(lines)


def plan(
    n: int,
    k: checks.Positives,
    success: float = DEFAULT_SUCCESS,
    noise: Model | None = None,
    *,
    max_pool_size: int | None = None,
    max_pools_per_item: int | None = None,
    rounds: int = 1,
) -> Plan:
    """The fewest pools that recover every label with probability `success`, within the limits.

    It is an estimate from a fitted rule; `Plan.confirm` checks it by simulation. With several
    `rounds`, it sizes the first for a user who will call `follow_up` as needed.

    >>> plan(10_000, 100).scheme, plan(10_000, 100, max_pool_size=200).scheme
    ('staircase', 'sparse')
    """
    n = checks.item_count(n)
    k, noise = checks.positives_per_label(k, n), _noise.checked(noise)
    success = checks.real_number("success", success, 0, 1, inclusive=False)
    rounds, noise = (
        checks.whole_number("rounds", rounds, 1, MOST_ROUNDS),
        noise and noise._portable(),
    )
    limits = sparse_sizing.Limits.checked(max_pool_size, max_pools_per_item)
    least = _parameters.information_threshold(n, max(k))
    factor = _parameters.algorithmic_factor(_parameters.sparsity(n, max(k)))

    def planned(
        recipe: recipes.Recipe, largest_pool: int, pools_per_item: int, mean: float | None = None
    ) -> Plan:
        return Plan(
            n=n,
            k=checks.as_given(k),
            success=success,
            noise=noise,
            scheme=recipe.scheme,
            pools=recipe.n_pools,
            largest_pool=largest_pool,
            pools_per_item=pools_per_item,
            memory=recipe.working_bytes(n, 1),
            information_threshold=max(least, 0),
            paper_bound=factor * least if least > 0 else 0,
            rounds=rounds if mean else 1,
            expected_pools=mean,
            checks=recipe.checks if isinstance(recipe, recipes.Detecting) else 0,
        )

    def first_round(pools_for: Callable[[float], int]) -> tuple[int, float | None]:
        if rounds == 1:
            return pools_for(success), None
        return round_sizing.first_round(pools_for, success, rounds, noisy=noise is not None)

    def staircase() -> Plan:
        pools, mean = first_round(lambda rate: staircase_sizing.pools_needed(n, k, rate, noise))
        groups, n_checks = staircase_sizing.layout(n, max(k), pools, noise)
        largest, recipe = max(_most_heads(n), -(-n // len(groups))), (groups, n_checks, 0)
        return planned(recipes.staircase(*recipe), largest, _most_heads(sum(groups)) + 1, mean)

    def sparse() -> Plan:
        (pools, degree), mean = sparse_sizing.best(n, k, success, noise, limits), None
        if rounds > 1:
            own = sparse_sizing.Limits(limits.pool_size, degree)
            pools, mean = first_round(lambda p: sparse_sizing.pools_needed(n, k, p, noise, own))
            degree = sparse_sizing.degree(n, pools, own)
        return planned(recipes.Sparse(pools, degree, 0), -(-n * degree // pools), degree, mean)

    def detecting() -> Plan:
        design = Design.detecting(n, DETECTING_CHECKS)
        # Of each two pools that differ in the lowest bit of its owner, an item is in at most one.
        degree = (1 << (design.n_pools - DETECTING_CHECKS).bit_length() - 1) + DETECTING_CHECKS
        return planned(design._blueprint.parts[0], int(design._sizes.max()), degree)

    def keeps_limits(candidate: Plan) -> bool:
        small = candidate.largest_pool <= (limits.pool_size or n)
        return small and candidate.pools_per_item <= (limits.pools_per_item or candidate.pools)

    candidates: list[Plan] = []
    with contextlib.suppress(InputError):
        # Raw reads tell too little where every pool holds many positives.
        candidates += filter(
            keeps_limits, [] if noise and noise._needs_small_pools else [staircase()]
        )
    # With exact counts the staircase is the best there is; under noise, small pools may win.
    if noise or not candidates:
        with contextlib.suppress(*([InputError] if candidates else [])):
            candidates.append(sparse())
    if noise is None and max(k) > DETECTING_FROM * n:
        most = DETECTING_SHARE * min(each.expected_pools or each.pools for each in candidates)
        candidates += [each for each in [detecting()] if keeps_limits(each) and each.pools <= most]
    return min(candidates, key=lambda candidate: candidate.expected_pools or candidate.pools)


def design_of_size(
    n: int,
    k: tuple[int, ...],
    pools: int,
    noise: Model | None,
    max_pool_size: int | None,
    max_pools_per_item: int | None,
    seed: int,
) -> Design:
    """The design that the planner would make of so many pools."""
    limits = {"max_pool_size": max_pool_size, "max_pools_per_item": max_pools_per_item}
    planned = plan(
        n, k, 0.9, noise, max_pool_size=max_pool_size, max_pools_per_item=max_pools_per_item
    )
    if planned.scheme == "detecting" and planned.pools <= pools:
        return planned.design()
    if planned.scheme == "sparse":
        limits["max_pools_per_item"] = planned.pools_per_item
    if any(limits.values()):
        return schemes.make("sparse", n, k, noise, seed, pools=pools, **limits)
    return schemes.make("staircase", n, k, noise and noise._portable(), seed, pools=pools)


def _most_heads(coins: int) -> int:
    """Seven standard deviations above the mean: passed once in 10^12 tries."""
    return min(coins, round(coins / 2 + 3.5 * coins**0.5))
