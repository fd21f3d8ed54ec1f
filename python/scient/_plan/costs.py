"""What a design costs at the bench, and the yardsticks for its pools."""

import math
from typing import NamedTuple

import numpy as np

from scient._design import recipes
from scient._plan.job import Job
from scient._sizing import rates
from scient._sizing.evolution import Floats

TAIL = 3.5
"""Times the root of the tosses, it is seven standard deviations: passed once in 10^12 tries."""
LARGEST_DORFMAN_POOL = 10**5
"""The best size is about 1 / √prevalence, and no job has a prevalence under 10^-10 to speak of."""


class Pipetting(NamedTuple):
    largest_pool: int
    pools_per_item: int
    transfers: int


def pipetting(n: int, recipe: recipes.Sparse | recipes.Staircase | recipes.Detecting) -> Pipetting:
    if isinstance(recipe, recipes.Sparse):
        transfers = n * recipe.pools_per_item
        return Pipetting(-(-transfers // recipe.pools), recipe.pools_per_item, transfers)
    if isinstance(recipe, recipes.Detecting):
        sizes = recipe.build(n).pool_sizes()
        # Of each two pools that differ in the lowest bit of its owner, an item is in at most one.
        numbers = recipe.pools - recipe.checks
        most = min(1 << numbers.bit_length() - 1, numbers) + recipe.checks
        return Pipetting(int(sizes.max()), most, int(sizes.sum(dtype=np.int64)))
    groups = recipe.groups
    # A pool of group r tosses a coin for each item of r compartments, and each item is in a total.
    tosses = sum(seen * pools for seen, pools in enumerate(groups, 1)) * n / len(groups)
    largest = max(_most_heads(n), -(-n // len(groups)))
    return Pipetting(largest, _most_heads(sum(groups)) + 1, round(tosses / 2 + n))


def _most_heads(tosses: int) -> int:
    return min(tosses, round(tosses / 2 + TAIL * math.sqrt(tosses)))


def dorfman(job: Job) -> float:
    """Tests per item if each is in one pool of the best size, and those of positive pools alone."""
    largest = min(job.limits.pool_size or job.n, job.n, LARGEST_DORFMAN_POOL)
    sizes = np.arange(1, largest + 1)
    if job.prevalence is None:
        negatives = np.maximum(job.n - sum(job.k) - sizes + 1, 0)
        all_negative = np.cumprod(negatives / (job.n - sizes + 1))
    else:
        all_negative = (1 - job.prevalence) ** sizes
    return float(min((1 / sizes + 1 - all_negative).min(), 1))


def lower_bound(job: Job) -> int:
    """Pools below which no design within the limit on their size succeeds in one round.

    By Fano's inequality the readings must hold nearly all the information in the labels, and a
    pool holds no more than the entropy of what it reads.
    """
    failure = 1 - job.success
    if job.prevalence is None:
        # Being told the rarer labels can only help.
        k = max(job.k)
        n = job.n - sum(job.k) + k
        in_labels = ln_answers = rates.ln_choose(n, k)
        in_pool = _with_positives(job, n, k)
    else:
        in_labels = job.n * _coin_entropy(job.prevalence)
        ln_answers = job.n * math.log(2)
        in_pool = _with_prevalence(job, job.prevalence)
    needed = in_labels - failure * ln_answers - _coin_entropy(min(failure, 0.5))
    return math.ceil(needed / in_pool) if needed > 0 and in_pool > 0 else 1


def _with_positives(job: Job, n: int, k: int) -> float:
    """The most that a pool tells of k positives among n. Up to half the items, more tell more."""
    size = max(min(job.limits.pool_size or n, n // 2), 1)
    scale = job.noise._scale if job.noise else "counts"
    if scale == "yes-no":
        ln_empty = rates.ln_choose(n - k, size) if size <= n - k else -math.inf
        return _coin_entropy(max(math.exp(ln_empty - rates.ln_choose(n, size)), 0.5))
    if scale != "counts":
        # Positives that differ in strength can be told apart, so a pool may say which it holds.
        return k * _coin_entropy(size / n)
    counts = np.arange(max(k + size - n, 0), min(k, size), dtype=np.float64)
    steps = np.log((k - counts) * (size - counts) / ((counts + 1) * (n - k - size + counts + 1)))
    ln_chances = np.concatenate([[0], np.cumsum(steps)])
    chances = np.exp(ln_chances - ln_chances.max())
    return _entropy(chances / chances.sum())


def _with_prevalence(job: Job, prevalence: float) -> float:
    size = min(job.limits.pool_size or job.n, job.n)
    scale = job.noise._scale if job.noise else "counts"
    if scale == "yes-no":
        return _coin_entropy(max((1 - prevalence) ** size, 0.5))
    if scale != "counts":
        return size * _coin_entropy(prevalence)
    return _entropy(rates.binomial(size, prevalence)[1])


def _entropy(chances: Floats) -> float:
    possible = chances[chances > 0]
    return -float(possible @ np.log(possible))


def _coin_entropy(chance: float) -> float:
    return _entropy(np.array([chance, 1 - chance]))
