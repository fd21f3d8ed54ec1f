"""`Ct`: threshold cycles from qPCR."""

import math
import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scient._errors import Message, Setting
from scient._noise import amounts
from scient._noise.counts import Noise
from scient._noise.model import Fault, Flag, Floats, Model, Numbers, Pooled
from scient._noise.yes_no import NO_RESULT, pools_to_rule_out

MOST_CYCLES = 100
TYPICAL = {"strength": 27.0, "strength_spread": 3.0, "sd": 0.4, "limit": 38.0, "outliers": 0.0}
"""What `measure` and `plan` take for what is not given. Decoding learns it instead."""
FEWEST_MOLECULES = 2
"""That a positive gives on average, as in the core. Fewer are below the limit of detection."""
MOST_MOLECULES = 1e12
CONTAMINATED_CYCLES = (-4, 1)
"""Where a contaminated pool shows, from the limit."""
NOTHING_AMPLIFIED = (
    *("undetermined", "undeterm", "undet", "und", "undetected", "not detected", "nd", "n.d", "n/a"),
    *("no cq", "no ct", "no cp", "no crt", "nocq", "noct", "no amp", "noamp", "no amplification"),
    *("not amplified", "neg", "negative", "--", "---", "inf", "infinity", "0", "-1", "999", ">"),
    *("n/d", "not det", "<lod", "< lod", "negativ", "negatif", "négatif", "negativo"),
    *("", "na", "nan", "-"),
)
"""The last four count only in a file that has none of the others; ">" is any cell such as >40."""
HEADER = re.compile(
    # Not a difference of cycles, a figure of their spread, copies, or a name such as CT-26.
    r"(?!.*(?:(?:[δ∆]|delta) ?c|\b(?:sd|st\.?d\w*|dev|cv|se|conf\w*|error)\b|cp ?/|ct-?\d\d))"
    r"(?:.*[^a-z])?"
    r"(?:[c\u0441][tqp\u0442]|crt|c\([tq]\)|threshold cycles?|cycle threshold|crossing point)"
    r"(?:[^a-z].*)?"
)
"""Some instruments write the T as a small Cyrillic letter."""


@dataclass(frozen=True, init=False, repr=False)
class Ct(Model):
    """Each pool reports the cycle at which it crossed the threshold: one less for twice the load.

    inf, 0 or a cycle past `cutoff` means that nothing amplified, and NaN that the pool has no
    result. Decoding learns what is not given. All values but `outliers` are in cycles.

    Args:
        cutoff: Later cycles are taken for no amplification.
        strength: The cycle at which a typical positive would show in a pool by itself.
        strength_spread: The scale of the positives' cycles about that.
        sd: The standard deviation of a cycle, where there are plenty of molecules.
        limit: The cycle that one molecule reads. Near it, pools show only at times.
        background: The cycle at which pools without positives show, if they do.
        outliers: The share of pools that are lost or contaminated.

    >>> Ct(cutoff=37)
    Ct(cutoff=37)
    """

    cutoff: float | None
    strength: float | None
    strength_spread: float | None
    sd: float | None
    limit: float | None
    background: float | None
    outliers: float | None

    _kind = "ct"
    _about = "qPCR cycles (default for a column headed Ct or Cq)"
    _flags: ClassVar[Mapping[str, Flag]] = {
        "cutoff": Flag(1, MOST_CYCLES, "later cycles mean that nothing amplified"),
        "strength": Flag(1, MOST_CYCLES, "the cycle of a pool with one typical positive"),
        "strength_spread": Flag(0, MOST_CYCLES, "how much positives differ, in cycles"),
        "sd": Flag(0, MOST_CYCLES, Noise._flags["sd"].about),
        "limit": Flag(1, MOST_CYCLES, "the cycle that one molecule reads"),
        "background": Flag(1, MOST_CYCLES, "what a negative pool reads"),
        "outliers": Noise._flags["outliers"],
    }
    _reading = "Ct"
    _amount = "the cycle at which it would show in a pool by itself"
    _scale = "cycles"
    _words: ClassVar[Numbers] = {
        **dict.fromkeys(NOTHING_AMPLIFIED, math.inf),
        **dict.fromkeys(NO_RESULT, math.nan),
    }
    _header = HEADER
    _has_own_scale = True

    def __init__(
        self,
        cutoff: float | None = None,
        *,
        strength: float | None = None,
        strength_spread: float | None = None,
        sd: float | None = None,
        limit: float | None = None,
        background: float | None = None,
        outliers: float | None = None,
    ) -> None:
        given = cutoff, strength, strength_spread, sd, limit, background, outliers
        for (name, flag), value in zip(self._flags.items(), given, strict=True):
            self._set(name, value, flag.least, flag.most)

    def __repr__(self) -> str:
        return self._written()

    def _faults(self, readings: Floats, depth: Floats | None) -> Iterator[Fault]:
        is_cycle = (readings >= 0) & ((readings <= MOST_CYCLES) | np.isinf(readings))
        remedy = Message(
            f"give cycles up to {MOST_CYCLES}, with 0 or inf where nothing amplified and ",
            *(Setting("NaN"), " for a pool without a result"),
        )
        yield Fault(~is_cycle & ~np.isnan(readings), "is no threshold cycle", remedy)

    @classmethod
    def _combine(cls, replicates: Sequence[float]) -> float:
        """The cycle of the wells' mean load, in which a well that did not amplify holds nothing."""
        load = statistics.fmean(2**-cycle if cycle > 0 else 0 for cycle in replicates)
        return -math.log2(load) if load else math.inf

    def _loads(self, readings: Floats) -> Floats:
        is_silent = (readings <= 0) | (readings > (self.cutoff or MOST_CYCLES))
        plain = min(self.limit or TYPICAL["limit"], (self.background or MOST_CYCLES) - 1)
        return np.where(is_silent, 0, np.exp2(plain - readings))

    def _untold(self) -> "Ct":
        return Ct(self.cutoff)

    def _for_sizing(self, pool_size: float) -> Noise:
        # Strong positives hide weak ones, so a pool says little more than whether it showed.
        return Noise(0.05, 0.5, self.outliers or 0)

    def _with_margin(self, pools: int, n: int, k: int) -> int:
        return max(pools, pools_to_rule_out(n, k))

    def _simulate(self, pooled: Pooled, random: "np.random.Generator") -> Floats:
        typical, n_pools = TYPICAL | self._numbers(), len(pooled.counts)
        limit = typical["limit"]
        per_positive = 2 ** (limit - typical["strength"])
        spread, least = typical["strength_spread"] * math.log(2), FEWEST_MOLECULES / per_positive
        means = per_positive * amounts.loads(pooled, spread, random, least)
        means += 2 ** (limit - typical.get("background", math.inf))
        molecules = random.poisson(np.minimum(means, MOST_MOLECULES))
        with np.errstate(divide="ignore"):
            cycles = limit - np.log2(molecules) + random.normal(0, typical["sd"], n_pools)
        is_lost = random.random(n_pools) < 0.5
        unrelated = np.where(is_lost, np.inf, limit + random.uniform(*CONTAMINATED_CYCLES, n_pools))
        cycles = np.where(random.random(n_pools) < typical["outliers"], unrelated, cycles)
        return np.where(cycles > typical.get("cutoff", MOST_CYCLES), np.inf, np.maximum(cycles, 1))
