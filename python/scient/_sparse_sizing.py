"""How many pools a sparse design needs, and how many of them each item goes into."""

import math
from dataclasses import dataclass

from scient import _checks
from scient._errors import InputError
from scient._noise import Noise

USUAL_DEGREE = 12
"""Pools per item where no limit says otherwise."""


@dataclass(frozen=True)
class Limits:
    pool_size: int | None
    pools_per_item: int | None

    @classmethod
    def checked(cls, pool_size: int | None, pools_per_item: int | None) -> "Limits":
        def limit(name: str, value: int | None) -> int | None:
            return None if value is None else _checks.whole_number(name, value, 1)

        return cls(limit("max_pool_size", pool_size), limit("max_pools_per_item", pools_per_item))


def degree(n: int, pools: int, limits: Limits) -> int:
    """The most pools per item that the limits allow and that still help."""
    by_size = pools * (limits.pool_size or n) // n
    return min(limits.pools_per_item or USUAL_DEGREE, by_size, max(pools // 2, 1))


def checked_degree(n: int, pools: int, limits: Limits) -> int:
    if limits.pool_size and pools * limits.pool_size < n:
        raise InputError(
            f"{pools:,} pools of at most {limits.pool_size:,} cannot hold {n:,} items; use at "
            f"least {math.ceil(n / limits.pool_size):,} pools, or allow larger ones"
        )
    return degree(n, pools, limits)


def pools_needed(
    n: int, k: tuple[int, ...], success: float, noise: Noise | None, limits: Limits
) -> int:
    return max(8 * max(k), 4 * n // (limits.pool_size or n))
