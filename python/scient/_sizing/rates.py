"""Arithmetic that the rules for numbers of pools share."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

MARGIN = (1.07, 0.55)
"""Above what benchmarks/fit.py finds near 90%, where the rare failures do not show."""
_SCORES = np.linspace(-6, 12, 361)
_LN_BELOW = np.array(
    [
        math.log(NormalDist().cdf(x)) if x < 0 else math.log1p(-math.erfc(x / math.sqrt(2)) / 2)
        for x in _SCORES
    ]
)


def ln_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def binomial(tosses: int, share: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The likely numbers of hits, and their chances."""
    mean, reach = tosses * share, 6 * math.sqrt(tosses * share * (1 - share)) + 2
    counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach), tosses) + 1, dtype=float)
    steps = np.log((tosses - counts[:-1]) / counts[1:] * share / (1 - share))
    logs = np.concatenate([[0], np.cumsum(steps)])
    chances = np.exp(logs - logs.max())
    return counts, chances / chances.sum()


def margin(k: int, success: float) -> float:
    """The pools for `success` over those for 90%: failures fall as a power of the pools."""
    from_90_to_99 = min(1.22, MARGIN[0] + MARGIN[1] / k**0.35)
    odds = max(success / (1 - success), 0.1)
    return float(from_90_to_99 ** (math.log(odds / 9) / math.log(11)))


def for_commonest_label(k: tuple[int, ...], success: float) -> tuple[int, float]:
    """The largest k, and the success that it needs where other labels are nearly as hard."""
    return max(k), min(success ** (1 / sum(count >= 0.8 * max(k) for count in k)), 1 - 1e-15)


def overlap_chance(positives: float, negatives: float, ratio: float) -> float:
    """The chance that some positive scores below some negative, at a signal-to-noise `ratio`."""
    highest_negative = np.diff(np.exp(max(negatives, 1) * _LN_BELOW), prepend=0)
    ln_above = np.interp(math.sqrt(ratio) - _SCORES, _SCORES, _LN_BELOW)
    return float(highest_negative @ -np.expm1(positives * ln_above))


def least(suffices: Callable[[int], bool], start: int, most: int) -> int | None:
    """The least number from `start` to `most` that suffices, to within 0.4%."""
    low, high = start - 1, start
    while not suffices(high):
        if high >= most:
            return None
        low, high = high, min(2 * high, most)
    while high - low > max(1, high // 250):
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
