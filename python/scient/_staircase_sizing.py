"""How many pools a staircase needs, and how they are shared out."""

import math

import numpy as np

from scient._noise import Noise


def ln_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def pools_needed(n: int, k: tuple[int, ...], success: float, noise: Noise | None) -> int:
    most = max(1, min(max(k), n // 2))
    return round(
        (ln_choose(max(n, 2), most) / (0.75 + 0.19 * math.log(most)) + 12)
        * (0.2 + success)
        * (1.9 if noise else 1)
    )


def compartments(n: int, k: int, pools: int, noise: Noise | None) -> int:
    return max(1, min(round(k ** (0.3 if noise else 0.66)), pools // 6))


def groups(pools: int, compartments: int, noise: Noise | None) -> tuple[int, ...]:
    tail = 0.33 / compartments**0.4
    weights = (1.1 - (np.arange(compartments) + 0.5) / compartments) ** -0.3
    weights *= (1 - tail) / weights.sum()
    weights[-1] += tail
    ends = np.round(np.cumsum(weights) * (pools - compartments)).astype(int)
    return tuple(np.diff(ends, prepend=0).tolist())
