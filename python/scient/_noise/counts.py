"""`Noise`: readings on the scale of counts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scient._base import checks
from scient._core import variance
from scient._errors import InputError, Message
from scient._noise.model import Fault, Flag, Floats, Model, Names, Numbers, Pooled

LARGEST_SD = 1e9
PLAIN_COUNT = 0.5
"""A reading above this is nearer to one positive than to none."""


@dataclass(frozen=True, init=False)
class Noise(Model):
    """How far a reading may be from its pool's count.

    A pool with count c reads c plus normal noise of variance sd² + (cv·c)². With probability
    `outliers` it reads something unrelated instead: log-uniform between 0 and the pool's size.
    `sd` may be one number per pool.

    >>> Noise(sd=0.05, cv=0.3)
    Noise(sd=0.05, cv=0.3, outliers=0.0)
    """

    sd: float | tuple[float, ...]
    cv: float
    outliers: float

    _kind = "counts"
    _about = "counts, exact or with known noise"
    _flags: ClassVar[Mapping[str, Flag]] = {
        "sd": Flag(0, LARGEST_SD, "standard deviation of a reading"),
        "cv": Flag(0, 100, "further standard deviation, as a share of what the pool holds"),
        "outliers": Flag(0, 0.5, "share of the pools that read something unrelated"),
    }
    _reading = "count"
    _scale = "counts"
    _learns = False
    _takes_several_labels = True
    _needs_small_pools = False

    def __init__(
        self,
        sd: float | Sequence[float] | NDArray[Any] = 0.0,
        cv: float = 0.0,
        outliers: float = 0.0,
    ) -> None:
        given = checks.numeric_array("sd", sd, (0, 1), "() or (n_pools,)")
        self._keep_names(sd=sd)
        if given.size == 0:
            raise InputError("sd is empty; give one number, or one per pool")
        each = [checks.real_number("sd", one, 0, LARGEST_SD) for one in given.ravel().tolist()]
        object.__setattr__(self, "sd", tuple(each) if given.ndim else each[0])
        object.__setattr__(self, "cv", checks.real_number("cv", cv, 0, 100))
        object.__setattr__(self, "outliers", checks.real_number("outliers", outliers, 0, 0.5))

    def _is_exact(self) -> bool:
        return not (np.any(self.sd) or self.cv or self.outliers)

    def _faults(self, readings: Floats, depth: Floats | None) -> Iterator[Fault]:
        yield from super()._faults(readings, depth)
        if self._is_exact():
            noisy = "if the readings are noisy, give a model such as noise=scient.Noise(sd=0.3)"
            yield Fault(readings > np.floor(readings), "is not a whole number", Message(noisy))
            missing = Message("give NaN for a pool without a result; ", noisy)
            yield Fault(readings < 0, "is negative", missing)

    def _loads(self, readings: Floats) -> Floats:
        return readings / PLAIN_COUNT

    def _per_pool(self, n_pools: int, pools: Names) -> dict[str, Floats]:
        return {"sd": self._sd_per_pool(n_pools, pools)}

    def _learned(
        self, labels: Sequence[Numbers], per_pool: Mapping[str, Floats], depth: Floats | None
    ) -> "Noise":
        return self

    def _portable(self) -> "Noise":
        if isinstance(self.sd, tuple):
            raise InputError("there are no pools yet to give one sd each; give a single typical sd")
        return self

    def _untold(self) -> "Noise":
        return self

    def _for_sizing(self, pool_size: float) -> "Noise":
        return self

    def _sd_per_pool(self, n_pools: int, names: Names) -> Floats:
        if self._named and names:
            return self._by_name("sd", names)
        if isinstance(self.sd, tuple) and len(self.sd) != n_pools:
            raise InputError(
                f"sd has {len(self.sd):,} values, but the design has {n_pools:,} pools; "
                "give one number, or one per pool"
            )
        return np.broadcast_to(np.asarray(self.sd, dtype=np.float64), n_pools)

    def _variance(self, counts: ArrayLike, sd: Floats | None = None) -> Floats:
        """Of readings of `counts` that are no outliers; without `sd`, in a typical pool."""
        typical = np.sqrt(np.mean(np.square(self.sd))) if sd is None else sd
        sds, each = np.broadcast_arrays(typical, np.asarray(counts, dtype=np.float64))
        return variance(sds.flatten(), self.cv, each.flatten()).reshape(each.shape)

    def _simulate(self, pooled: Pooled, random: "np.random.Generator") -> Floats:
        counts = pooled.counts
        by_pool = (-1,) + (1,) * (counts.ndim - 1)
        sd = self._sd_per_pool(len(counts), pooled.pool_names)
        spread = np.sqrt(self._variance(counts, sd.reshape(by_pool)))
        readings = counts + spread * random.standard_normal(counts.shape)
        unrelated = np.expm1(random.random(counts.shape) * np.log1p(pooled.sizes).reshape(by_pool))
        return np.where(random.random(counts.shape) < self.outliers, unrelated, readings)
