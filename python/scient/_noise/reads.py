"""`Reads`: raw read counts from sequencing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scient._base import checks
from scient._base.frames import Labelled
from scient._errors import InputError, Message, Setting
from scient._noise import amounts
from scient._noise.counts import Noise
from scient._noise.model import Fault, Flag, Floats, Model, Names, Numbers, Pooled
from scient._noise.signal import Signal

MOST_READS = 1e12
MOST_PLOIDY = 100
USUAL_PLOIDY = 2
PLAIN_READS = 2.5
"""One or two reads in a pool are as often strays as not."""
NATS_PER_POOL = 0.6
"""The information in the labels that the planner's rule asks of a pool."""
TYPICAL = {"gain_spread": 0.2, "cv": 0.25, "outliers": 0.0, "stray": 0.004}
TYPICAL_ALONE = TYPICAL | {"strength": 200.0, "strength_spread": 0.5, "error": 0.1}
TYPICAL_WITH_DEPTH = TYPICAL | {"strength": 1.0, "strength_spread": 0.1, "error": 1e-4}
"""What `measure` and `plan` take for what is not given. Decoding learns it instead."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Reads(Model):
    """Each pool reports how many reads it has of the target. Decoding learns what is not given.

    Args:
        depth: All the reads of a pool: one number, one per pool, or a row per target. With it, an
            item's amount is in copies, each of which gives 1 / (ploidy · pool size) of the reads.
        strength: A typical positive's amount: its reads in each of its pools, or its copies.
        strength_spread: The scale of the log of the amounts, which follows a Student t.
        gains: One factor per pool on the reads that it gives.
        gain_spread: The standard deviation of the log of the gains, where they are not given.
        cv: How much a pool's reads vary about their mean, beyond the chance of counting.
        outliers: The share of pools whose reads are far off, or lost.
        stray: The share of a target's reads that land in any pool.
        error: The reads that a pool has without any positive; with a depth, their share of it.
        ploidy: The copies that an item has of each place in its genome. It is 2 unless given.

    >>> Reads(depth=20_000, error=1e-4)
    Reads(depth=2e+04, error=0.0001)
    """

    depth: float | Floats | None
    strength: float | None
    strength_spread: float | None
    gains: Floats | None
    gain_spread: float | None
    cv: float | None
    outliers: float | None
    stray: float | None
    error: float | None
    ploidy: float | None = None

    _kind = "reads"
    _about = "sequencing reads (default for a VCF)"
    _flags: ClassVar[Mapping[str, Flag]] = {
        "cv": Noise._flags["cv"],
        "outliers": Noise._flags["outliers"],
        "depth": Flag(1, MOST_READS, "all the reads of a pool"),
        "strength": Flag(
            1e-9, MOST_READS, "a typical positive's reads in a pool, or with a depth its copies"
        ),
        "strength_spread": Signal._flags["strength_spread"],
        "ploidy": Flag(1, MOST_PLOIDY, f"copies of the genome in an item (default {USUAL_PLOIDY})"),
    }
    _reading = "reads"
    _amount = "reads in each of its pools, or copies where the depth is known"
    _scale = "log"
    _takes_depth = True

    def __init__(
        self,
        depth: ArrayLike | None = None,
        *,
        strength: float | None = None,
        strength_spread: float | None = None,
        gains: ArrayLike | None = None,
        gain_spread: float | None = None,
        cv: float | None = None,
        outliers: float | None = None,
        stray: float | None = None,
        error: float | None = None,
        ploidy: int | None = None,
    ) -> None:
        shape = "(), (n_pools,) or (n_targets, n_pools)"
        self._keep_names(depth=depth, gains=gains)
        named = self._named.get("depth")
        depth = depth if named is None else named.values
        object.__setattr__(self, "depth", _number_or_array("depth", depth, (0, 1, 2), shape))
        self._set("strength", strength, 1e-9, MOST_READS)
        self._set("strength_spread", strength_spread, 0, 10)
        object.__setattr__(self, "gains", _number_or_array("gains", gains, (1,), "(n_pools,)"))
        self._set("gain_spread", gain_spread, 0, 10)
        self._set("cv", cv, 0, 10)
        self._set("outliers", outliers, 0, 0.5)
        self._set("stray", stray, 0, 0.5)
        self._set("error", error, 0, MOST_READS if depth is None else 0.5)
        whole = None if ploidy is None else checks.whole_number("ploidy", ploidy, 1, MOST_PLOIDY)
        self._set("ploidy", whole, 1, MOST_PLOIDY)

    def __repr__(self) -> str:
        return self._written()

    def _key(self) -> tuple[object, ...]:
        values = self._fields().values()
        return tuple((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Reads) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _faults(self, readings: Floats, depth: Floats | None) -> Iterator[Fault]:
        yield from super()._faults(readings, depth)
        give_raw = Message("give the raw numbers of reads, or use ", Setting("noise", Signal()))
        yield Fault(
            (readings < 0) | (readings > np.floor(readings)), "is no number of reads", give_raw
        )
        if depth is not None:
            counts_all = Message("the depth counts all its reads")
            yield Fault(readings > depth, "is more than that pool's depth", counts_all)
            give_each = Message("give one for each reading")
            yield Fault((readings > 0) & np.isnan(depth), "has no depth", give_each)

    def _loads(self, readings: Floats) -> Floats:
        return readings / PLAIN_READS

    def _depth(self, n_pools: int, pools: Names, targets: Names) -> float | Floats | None:
        depth, named = self._for_pools(n_pools, pools).depth, self._named.get("depth")
        if named and isinstance(depth, np.ndarray) and depth.ndim == 2:
            listed = named.columns if named.has_rows_of(pools) else named.rows
            return Labelled(depth, listed).joined(targets, "target", "depth").values
        return depth

    def _pool_gains(self) -> Floats | None:
        return self.gains

    def _per_pool(self, n_pools: int, pools: Names) -> dict[str, Floats]:
        return {} if self.gains is None else {"gains": self.gains}

    def _learned(
        self, labels: Sequence[Numbers], per_pool: Mapping[str, Floats], depth: Floats | None
    ) -> "Reads":
        return self._with(**labels[0], gains=per_pool.get("gains"), depth=depth)

    def _with_even_gains(self, pools: Sequence[int]) -> "Reads":
        if self.gains is None:
            return self
        gains = self.gains.copy()
        gains[list(pools)] = 1
        return self._with(gains=gains)

    def _saved(self) -> dict[str, Any]:
        if not isinstance(self.depth, np.ndarray):
            return self._fields()
        # Depths belong to one run's readings. Another run needs only a typical one.
        return self._fields() | {"depth": max(float(np.median(self.depth[self.depth > 0])), 1)}

    def _untold(self) -> "Reads":
        return Reads(self.depth)._with(ploidy=self.ploidy)

    def _portable(self) -> "Reads":
        depth = None if self.depth is None else float(np.nanmedian(self.depth))
        spread = self.gain_spread
        if self.gains is not None and spread is None:
            spread = float(np.log(self.gains[self.gains > 0]).std())
        return self._with(depth=depth, gains=None, gain_spread=spread)

    def _for_pools(self, n_pools: int, pools: Names) -> "Reads":
        """The model for a design of `n_pools`. One learned on another keeps what it can."""
        if self._named:
            ordered = {name: self._by_name(name, pools) for name in self._named}
            return self._with(**ordered, _named={})._for_pools(n_pools, pools)
        if self.gains is not None and len(self.gains) != n_pools:
            return self._portable()
        if isinstance(self.depth, np.ndarray) and self.depth.shape[-1] != n_pools:
            raise InputError(
                f"depth has the shape {self.depth.shape}, but the design has {n_pools:,} pools; "
                "give one number, one per pool, or a row of them per target"
            )
        return self

    def _typical(self) -> dict[str, float]:
        typical = TYPICAL_ALONE if self.depth is None else TYPICAL_WITH_DEPTH
        return {k: v if getattr(self, k) is None else getattr(self, k) for k, v in typical.items()}

    def _with_margin(self, pools: int, n: int, k: int) -> int:
        nats = math.log(math.comb(n, min(k + 1, n // 2))) if k < 1000 else k * math.log(3 * n / k)
        return max(pools, math.ceil(nats / NATS_PER_POOL))

    def _for_sizing(self, pool_size: float) -> Noise:
        model = self._portable()
        typical, depth = model._typical(), 1 if model.depth is None else float(model.depth)
        reads = max(typical["strength"] * float(model._yields(np.array(pool_size))), 1e-3)
        errors = typical["error"] * depth
        spread = typical["strength_spread"]
        sd = math.hypot(math.sqrt(errors + errors**2 + 0.25) / reads, typical["stray"])
        counting = (math.exp(-amounts.WEAK * spread) * reads) ** -0.5
        cv = math.hypot(typical["cv"], typical["gain_spread"], counting)
        return amounts.widened(Noise(sd, cv, typical["outliers"]), spread)

    def _yields(self, sizes: Floats) -> Floats:
        """The reads that an amount of 1 gives in pools of these sizes, at a gain of 1."""
        if self.depth is None:
            return np.ones_like(sizes)
        copies = (self.ploidy or USUAL_PLOIDY) * np.maximum(sizes, 1)
        return np.asarray(np.nan_to_num(self.depth) / copies)

    def _simulate(self, pooled: Pooled, random: "np.random.Generator") -> NDArray[np.int64]:
        n_pools = len(pooled.counts)
        model = self._for_pools(n_pools, pooled.pool_names)
        if np.ndim(model.depth) == 2:  # type: ignore[arg-type]
            raise InputError("one target is measured, but depth has a row per target; give one row")
        typical, gains = model._typical(), model.gains
        loads = typical["strength"] * amounts.loads(pooled, typical["strength_spread"], random)
        if gains is None:
            # Gains belong to the pools, so every seed meets the same ones.
            gains = np.random.default_rng(n_pools).lognormal(0, typical["gain_spread"], n_pools)
        yields = gains * model._yields(pooled.sizes)
        is_outlier = random.random(n_pools) < typical["outliers"]
        shape = np.where(is_outlier, 1, 1 / max(typical["cv"], 1e-3) ** 2)
        means = yields * loads * random.gamma(shape, 1 / shape)
        means += typical["stray"] * yields * loads.mean() * random.exponential(size=n_pools)
        if model.depth is None:
            return np.asarray(random.poisson(np.minimum(means + typical["error"], MOST_READS)))
        depth = np.nan_to_num(model.depth)
        shares = np.minimum(means / np.maximum(depth, 1) + typical["error"], 1)
        return np.asarray(random.binomial(np.round(depth).astype(np.int64), shares))


def _number_or_array(name: str, value: object, dimensions: tuple[int, ...], shape: str) -> Any:
    """A number or a frozen array of its own. NaN is a pool without a result."""
    if value is None:
        return None
    array = checks.numeric_array(name, value, dimensions, shape).astype(np.float64)
    if not array.ndim:
        return checks.real_number(name, float(array), 1, MOST_READS)
    wrong = (array < 0) | (array > MOST_READS) | (np.isnan(array) & (name == "gains"))
    if wrong.any():
        raise InputError(
            f"{checks.first_where(name, array, wrong)}; it must be from 0 to {MOST_READS:g}"
        )
    if not (array > 0).any():
        raise InputError(f"{name} holds nothing above 0; give it for each pool, or leave it out")
    array.setflags(write=False)
    return array
