"""How failures fall as pools are added, estimated from trials at any numbers of pools.

A rate of 1% takes thousands of trials to count. With fewer pools failures are common, and the curve
through those says where they become rare. The odds of failing are taken to be a power of the pools.
"""

import math

import numpy as np

from scient._sizing.evolution import Floats

TYPICAL_POWER = 10.0
"""From 90% to 99% then takes a quarter more pools, as benchmarks/fit.py finds at bench sizes."""
POWER_SPREAD = 0.4
TYPICAL_SHARE = 0.85
"""Of a rule's pools that are needed."""
SHARE_SPREAD = 0.35
"""This and `POWER_SPREAD` are standard deviations of logarithms."""
SCATTER = 0.3
"""How far a design's own failures lie off the curve, which limits what its trials can tell."""
MOST_HOPELESS = 4
"""A design that mostly fails may lie past a cliff, so it counts as no more trials than this."""
_SCORES = np.linspace(-4, 5, 271)[:, None], np.linspace(-7, 3, 41)[None, :]
"""The grid, in those deviations. Its low powers are for assays whose failures hardly fall."""


def _logit(chance: float) -> float:
    return math.log(chance / (1 - chance))


class Curve:
    """A posterior, on a grid, of the power and of the pools at which `failure` is reached."""

    def __init__(self, pools_by_rule: int, failure: float) -> None:
        self._failure = failure
        self._ln_pools = math.log(TYPICAL_SHARE * pools_by_rule) + SHARE_SPREAD * _SCORES[0]
        self._powers = TYPICAL_POWER * np.exp(POWER_SPREAD * _SCORES[1])
        self._seen: dict[int, tuple[float, int]] = {}

    def add(self, pools: int, failures: float, trials: int) -> None:
        failures_before, trials_before = self._seen.get(pools, (0, 0))
        self._seen[pools] = failures_before + failures, trials_before + trials

    def pools_for(self, failure: float, confidence: float = 0.5) -> float:
        """The pools that bring the failures down to this share, with this probability."""
        shift = (_logit(self._failure) - _logit(failure)) / self._powers
        ln_pools = (self._ln_pools + shift).ravel()
        order = np.argsort(ln_pools, kind="stable")
        below = np.cumsum(self._posterior().ravel()[order])
        return math.exp(ln_pools[order][below.searchsorted(confidence * below[-1])])

    def power(self) -> float:
        weights = self._posterior()
        return float((weights * self._powers).sum() / weights.sum())

    def _posterior(self) -> Floats:
        ln_weights = -(_SCORES[0] ** 2 + _SCORES[1] ** 2) / 2
        for pools, (failed, tried) in self._seen.items():
            counted = min(MOST_HOPELESS / tried, 1) if 2 * failed > tried else 1
            failures, trials = counted * failed, counted * tried
            ln_odds = _logit(self._failure) - self._powers * (math.log(pools) - self._ln_pools)
            ln_likelihood = failures * ln_odds - trials * np.logaddexp(0, ln_odds)
            ln_weights += ln_likelihood / (1 + SCATTER**2 * failures * (1 - failures / trials))
        weights: Floats = np.exp(ln_weights - ln_weights.max())
        return weights
