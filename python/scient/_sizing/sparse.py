"""How many pools a sparse design needs, and how many of them each item goes into."""

import dataclasses
import math
import warnings
from dataclasses import dataclass

import numpy as np

from scient._base import checks
from scient._errors import InputError, ScientWarning, Setting
from scient._noise import Model, Noise
from scient._sizing import evolution, rates
from scient._sizing.evolution import Floats

USUAL_DEGREE = 12
"""Pools per item where no limit says otherwise."""
PLANNED_DEGREES = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64)
SEARCHABLE_NATS = 42
"""Labels that hold less information than this are found by the exhaustive search."""


@dataclass(frozen=True)
class Limits:
    pool_size: int | None
    pools_per_item: int | None
    apart: int = 1
    """The most items that must be kept apart from each other."""

    @classmethod
    def checked(cls, pool_size: int | None, pools_per_item: int | None, apart: int = 1) -> "Limits":
        def limit(name: str, value: int | None) -> int | None:
            return None if value is None else checks.whole_number(name, value, 1)

        size, degree = (
            limit("max_pool_size", pool_size),
            limit("max_pools_per_item", pools_per_item),
        )
        return cls(size, degree, apart)


def degree(n: int, pools: int, limits: Limits) -> int:
    """The most pools per item that the limits allow. More than half of all pools tell less."""
    by_size = pools * (limits.pool_size or n) // n
    return min(
        limits.pools_per_item or USUAL_DEGREE, by_size, max(pools // 2, 1), pools // limits.apart
    )


def checked_degree(n: int, pools: int, limits: Limits) -> int:
    if limits.pool_size and pools * limits.pool_size < n:
        raise InputError(
            f"{pools:,} pools of at most {limits.pool_size:,} cannot hold {n:,} items; use at "
            f"least {math.ceil(n / limits.pool_size):,} pools, or allow larger ones"
        )
    own, free = degree(n, pools, limits), degree(n, pools, dataclasses.replace(limits, apart=1))
    apart = f"{limits.apart:,} items to keep apart, in {{}} pools each, need {{:,}} pools"
    if own < min(free, 2):
        raise InputError(
            f"{apart.format(min(free, 2), min(free, 2) * limits.apart)}, but there are {pools:,}; "
            "split that group, or raise ",
            Setting("pools"),
        )
    if own < free and limits.pools_per_item:
        said = f"{apart.format(free, free * limits.apart)}, so every item is in {own} only"
        warnings.warn(said, ScientWarning, stacklevel=3)
    return own


def _under_noise(counts: Floats, chances: Floats, noise: Noise) -> tuple[float, float]:
    """What a reading tells of its count in nats, and how alike a count and the next one read."""

    def variance(count: Floats) -> Floats:
        return np.maximum(noise._variance(count), 4e-4)

    own, following = variance(counts), variance(counts + 1)
    # Bhattacharyya's coefficient of two normal densities.
    alike = np.sqrt(2 * np.sqrt(own * following) / (own + following))
    alike *= np.exp(-1 / (4 * (own + following)))
    if len(counts) > 60:
        spread = float(chances @ (counts - chances @ counts) ** 2)
        nats = 0.5 * math.log1p(spread / max(float(chances @ own), 0.06))
    else:
        nodes, weights = np.polynomial.hermite_e.hermegauss(9)
        readings = counts[:, None, None] + np.sqrt(own)[:, None, None] * nodes[:, None]
        mixture = (np.exp(-((readings - counts) ** 2) / (2 * own)) / np.sqrt(own)) @ chances
        ratios = -(nodes**2) / 2 - 0.5 * np.log(own)[:, None] - np.log(mixture + 1e-300)
        nats = chances @ ratios @ weights / weights.sum()
    # An outlier alone tells nothing, and makes every other reading less than certain.
    confusion = (1 - noise.outliers) * (chances @ alike) + noise.outliers + noise.outliers**0.5 / 2
    return max(float(nats), 1e-12) * (1 - 3 * min(noise.outliers, 0.3)), min(float(confusion), 1)


def _small_rivals(n: int, k: int, pools: int, degree: int) -> float:
    """How many pairs and triples of positives share their pools with as many other items."""
    ln_taken = math.log(n) - rates.ln_choose(pools, degree)
    if ln_taken > -0.3:
        return math.inf

    def ln_regroupings(items: int) -> float:
        ways = math.lgamma(items * degree + 1) - items * math.lgamma(degree + 1)
        return rates.ln_choose(k, items) + ways - math.lgamma(items + 1) + items * ln_taken

    return sum(math.exp(min(ln_regroupings(items), 0)) for items in (2, 3) if items <= k)


def _suffices(n: int, k: int, success: float, noise: Noise | None, pools: int, degree: int) -> bool:
    """Fitted to simulated 90% points from n = 96 to 10^4."""
    if degree < 2 or _small_rivals(n, k, pools, degree) > 3 * (1 - success):
        return False
    k = min(k, max(n // 2, 1))
    nats = rates.ln_choose(n, k)
    counts, chances = rates.binomial(k, degree / pools)
    entropy = -float(chances @ np.log(chances + 1e-300))
    needed = 1.1 * nats / entropy + 4
    if noise or nats > SEARCHABLE_NATS:
        # Larger pools hold more, but message passing gets no more from them than from dense ones.
        dense = evolution.uniform_threshold(n, k) * (1.03 + 0.5 / math.sqrt(k))
        needed = (needed**5 + dense**5) ** 0.2
    if noise:
        information, confusion = _under_noise(counts, chances, noise)
        if 0.15 * math.sqrt(n * k) * confusion**degree > 1 - success:
            return False
        needed *= max(entropy / information, 1)
    return pools >= needed * rates.margin(k, success)


def _least_pools(
    n: int, k: tuple[int, ...], success: float, noise: Model | None, limits: Limits
) -> int | None:
    most, success = rates.for_commonest_label(k, success)

    def suffices(pools: int) -> bool:
        own = degree(n, pools, limits)
        rough = noise._for_sizing(max(n * own / pools, 1)) if noise else None
        return _suffices(n, most, success, rough, pools, own)

    pools = rates.least(suffices, 4, min(20 * n + 100, checks.MOST_POOLS))
    return pools and noise._with_margin(pools, n, most) if noise else pools


def _refusal(noise: Model | None, limits: Limits) -> InputError:
    if limits.pools_per_item == 1:
        cause = "items that are in one pool each cannot be told from the others in that pool"
    elif limits.pool_size == 1:
        cause = "pools of one item are tests one by one"
    else:
        most = limits.pools_per_item or USUAL_DEGREE
        cause = f"{most} pools per item are too few " + ("for this noise" if noise else "here")
    remedy = "max_pool_size" if limits.pool_size == 1 else "max_pools_per_item"
    return InputError(
        *(f"no sparse design meets these limits: {cause}; raise ", Setting(remedy)),
        f"{', lower the noise,' if noise else ''} or test the items one by one",
    )


def pools_needed(
    n: int, k: tuple[int, ...], success: float, noise: Model | None, limits: Limits
) -> int:
    """For the design that puts each item into as many pools as `degree` says."""
    pools = _least_pools(n, k, success, noise, limits)
    if pools is None:
        raise _refusal(noise, limits)
    return pools


def best(
    n: int, k: tuple[int, ...], success: float, noise: Model | None, limits: Limits
) -> tuple[int, int]:
    """The pools and the pools per item. Of nearly equal designs, the one with less pipetting."""
    most = limits.pools_per_item or PLANNED_DEGREES[-1]
    options = []
    for each in sorted({min(each, most) for each in PLANNED_DEGREES}):
        own = dataclasses.replace(limits, pools_per_item=each)
        if pools := _least_pools(n, k, success, noise, own):
            options.append((pools, degree(n, pools, own)))
    if not options:
        raise _refusal(noise, Limits(limits.pool_size, most))
    return next(option for option in options if option[0] <= 1.03 * min(options)[0])
