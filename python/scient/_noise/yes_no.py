"""`YesNo`: tests that only say whether a pool holds a positive."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scient._errors import Message, Setting
from scient._noise.counts import Noise
from scient._noise.model import Fault, Flag, Floats, Model, Numbers, Pooled

LEAST_RATE = 0.5
"""A test that is right less often than this says the opposite of what it should."""
YES = (
    *("positive", "pos", "+", "++", "+++", "detected", "yes", "y", "true", "reactive"),
    *("present", "amp", "amplified", "positiv", "positif", "positivo"),
)
NO = (
    *("negative", "neg", "-", "not detected", "undetected", "nd", "n.d", "no", "n", "false"),
    *("non-reactive", "nonreactive", "non reactive", "absent", "no amp", "not amplified"),
    *("negativ", "negatif", "négatif", "negativo"),
)
NO_RESULT = ("invalid", "inconclusive", "indeterminate", "equivocal")


def pools_to_rule_out(n: int, k: int) -> int:
    """Pools that tell `k` positives among `n` if each gives one bit at best, as half are negative.

    It is the rate of ln 2 bits a test that designs of equal degree reach (Aldridge, Johnson and
    Scarlett, 2019), with one more positive for margin.
    """
    return math.ceil((k + 1) * math.log(max(n / (k + 1), 2)) / math.log(2) ** 2)


@dataclass(frozen=True, init=False, repr=False)
class YesNo(Model):
    """Each pool reads 1 if it holds a positive and 0 if not. NaN is a pool without a result.

    Args:
        sensitivity: The chance that a pool with a positive reads 1.
        specificity: The chance that a pool without one reads 0.

    Where they are not given, decoding allows for a few errors in a hundred tests, and `measure`
    makes none. A result is `probable` at best.

    >>> YesNo(sensitivity=0.95)
    YesNo(sensitivity=0.95)
    """

    sensitivity: float | None
    specificity: float | None

    _kind = "yes-no"
    _about = "yes/no results, as 1 and 0 or as words"
    _flags: ClassVar[Mapping[str, Flag]] = {
        "sensitivity": Flag(LEAST_RATE, 1, "the chance that a pool with a positive shows"),
        "specificity": Flag(LEAST_RATE, 1, "the chance that a pool without one does not"),
    }
    _reading = "result"
    _scale = "yes-no"
    _words: ClassVar[Numbers] = (
        dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0) | dict.fromkeys(NO_RESULT, math.nan)
    )

    def __init__(self, sensitivity: float | None = None, specificity: float | None = None) -> None:
        self._set("sensitivity", sensitivity, LEAST_RATE, 1)
        self._set("specificity", specificity, LEAST_RATE, 1)

    def __repr__(self) -> str:
        return self._written()

    def _faults(self, readings: Floats, depth: Floats | None) -> Iterator[Fault]:
        is_other = (readings != 0) & (readings != 1) & ~np.isnan(readings)
        remedy = Message("give 1 or 0, and ", Setting("NaN"), " for a pool without a result")
        yield Fault(is_other, "is neither yes nor no", remedy)

    @classmethod
    def _combine(cls, replicates: Sequence[float]) -> float:
        """The majority. A tie is no result."""
        share = statistics.fmean(replicates)
        return math.nan if share == 0.5 else float(share > 0.5)

    def _loads(self, readings: Floats) -> Floats:
        return 2 * readings

    def _untold(self) -> "YesNo":
        # A test's rates come with the kit.
        return self

    def _error_rate(self) -> float:
        return 1 - min(self.sensitivity or 1, self.specificity or 1)

    def _for_sizing(self, pool_size: float) -> Noise:
        return Noise(0.05, 0.5, self._error_rate())

    def _with_margin(self, pools: int, n: int, k: int) -> int:
        errors = min(max(self._error_rate(), 1e-9), 0.45)
        capacity = 1 + errors * math.log2(errors) + (1 - errors) * math.log2(1 - errors)
        return max(pools, math.ceil(pools_to_rule_out(n, k) / capacity))

    def _simulate(self, pooled: Pooled, random: "np.random.Generator") -> Floats:
        chances = np.where(pooled.counts > 0, self.sensitivity or 1, 1 - (self.specificity or 1))
        return (random.random(len(chances)) < chances).astype(np.float64)
