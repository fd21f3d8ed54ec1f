"""What the simulations of positives with amounts share."""

import math

import numpy as np

from scient._noise.counts import LARGEST_SD, Noise
from scient._noise.model import Floats, Pooled

DEGREES = 4
"""Of the Student law of an amount's logarithm, which the decoder takes too."""
FARTHEST = 4.0
"""In spreads. The law's far tails would give amounts that no assay meets."""
WEAK = 1.5
"""The positives that decide whether a run succeeds lie this many spreads below a typical one."""


def widened(noise: Noise, spread: float) -> Noise:
    """Noise on equal positives that takes about as many pools as `noise` on unequal ones."""
    sd = min(float(np.mean(noise.sd)) * math.exp(WEAK * spread), LARGEST_SD)
    return Noise(sd, math.hypot(noise.cv, spread / 2), noise.outliers)


def loads(pooled: Pooled, spread: float, random: "np.random.Generator", least: float = 0) -> Floats:
    """Each pool's sum of amounts, where a typical one is 1 and none is below `least`."""
    from_least = math.log(least) / spread if least > 0 and spread > 0 else -FARTHEST
    # A law that lies mostly below `least` is an assay that fails, and must be simulated as one.
    lowest = min(max(from_least, -FARTHEST), 0)
    summed = np.zeros(len(pooled.counts))
    for pools in pooled.pools_of_positives:
        score = random.standard_t(DEGREES)
        while not lowest <= score <= FARTHEST:
            score = random.standard_t(DEGREES)
        summed[pools] += math.exp(spread * score)
    return summed
