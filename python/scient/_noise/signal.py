"""`Signal`: readings on an instrument's own scale."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from scient._base import checks
from scient._errors import InputError
from scient._noise import amounts
from scient._noise.counts import PLAIN_COUNT, Noise
from scient._noise.model import LARGEST_READING, Flag, Floats, Model, Numbers, Pooled

TYPICAL_GAIN = 100.0
TYPICAL_BACKGROUND = 0.2
"""In gains, as is the next."""
TYPICAL_SD = 0.1
TYPICAL_CV = 0.02
KNEE = 4
"""How sharply a signal levels off, as in the core: at half its range it has lost 1.5%."""
LEARNING_FACTOR = 1.15
LEARNING_POOLS = 6
"""The factor on the pools, and the further ones, that learning the scale takes."""

PerLabel = float | tuple[float | None, ...] | None
Given = float | Sequence[float | None] | None


@dataclass(frozen=True, init=False, repr=False)
class Signal(Model):
    """A pool reads `background` plus what its positives add, with noise.

    Decoding learns what is not given. With several labels, a value may be one for each.

    Args:
        gain: What a typical positive adds. It is negative if readings fall with each positive.
        background: What a pool without positives reads.
        sd, cv, outliers: The noise, as in `Noise`, with `sd` on the scale of the readings.
        strength_spread: The scale of the log of what positives add. With 0 they are all alike.
        saturation: The reading that the signal levels off at, however much a pool holds.

    `measure` and `plan` take for what is not given a gain of 100, a background of 0.2 and an sd of
    0.1 gains, a cv of 0.02 unless the sd is given, positives that are alike, no outliers and no
    saturation.

    >>> Signal(background=12)
    Signal(background=12)
    """

    gain: PerLabel
    background: PerLabel
    sd: PerLabel
    cv: PerLabel
    outliers: PerLabel
    strength_spread: PerLabel = None
    saturation: PerLabel = None

    _kind = "signal"
    _about = "an instrument's signal"
    _flags: ClassVar[Mapping[str, Flag]] = {
        "gain": Flag(-LARGEST_READING, LARGEST_READING, "what a typical positive adds"),
        "background": Flag(-LARGEST_READING, LARGEST_READING, "what a negative pool reads"),
        "sd": Flag(0, LARGEST_READING, Noise._flags["sd"].about),
        "cv": Noise._flags["cv"],
        "outliers": Noise._flags["outliers"],
        "strength_spread": Flag(0, 10, "how much positives differ, as a log; 0 if they are alike"),
        "saturation": Flag(-LARGEST_READING, LARGEST_READING, "the reading that it levels off at"),
    }
    _reading = "signal"
    _amount = "what it adds to each of its pools"
    _scale = "linear"
    _has_own_scale = True
    _takes_several_labels = True
    _needs_small_pools = False

    def __init__(
        self,
        gain: Given = None,
        background: Given = None,
        *,
        sd: Given = None,
        cv: Given = None,
        outliers: Given = None,
        strength_spread: Given = None,
        saturation: Given = None,
    ) -> None:
        given = gain, background, sd, cv, outliers, strength_spread, saturation
        for (name, flag), value in zip(self._flags.items(), given, strict=True):
            object.__setattr__(self, name, _per_label(name, value, flag))
        for label in range(1, self._n_labels + 1):
            self._of_label(label)._check_scale()

    def __repr__(self) -> str:
        return self._written()

    def _check_scale(self) -> None:
        given = self._numbers()
        if self.gain == 0:
            raise InputError("gain is 0; give what one positive adds, or leave it to be learned")
        if "saturation" in given and "background" in given:
            reach = given["saturation"] - given["background"]
            if reach * given.get("gain", reach) <= 0:
                raise InputError(
                    f"the saturation {self.saturation} is not on the side of the background "
                    f"{self.background} that positives move the readings to; check both"
                )

    @property
    def _n_labels(self) -> int:
        return max(len(v) if isinstance(v, tuple) else 1 for v in self._fields().values())

    def _of_label(self, label: int) -> "Signal":
        listed = {name: v for name, v in self._fields().items() if isinstance(v, tuple)}
        for name, values in listed.items():
            if label > len(values):
                raise InputError(
                    f"{name} has {len(values)} values, but there are more labels than that; "
                    "give one value, or one for each label"
                )
        return self._with(**{name: v[label - 1] for name, v in listed.items()}) if listed else self

    def _learned(
        self, labels: Sequence[Numbers], per_pool: Mapping[str, Floats], depth: Floats | None
    ) -> "Signal":
        each = {name: [learned.get(name) for learned in labels] for name in self._flags}
        return self._with(**{name: _one_or_each(values) for name, values in each.items()})

    def _loads(self, readings: Floats) -> Floats:
        given = self._of_label(1)._numbers()
        return (readings - given.get("background", 0)) / given.get("gain", 1) / PLAIN_COUNT

    def _with_margin(self, pools: int, n: int, k: int) -> int:
        return math.ceil(LEARNING_FACTOR * pools) + LEARNING_POOLS

    def _typical(self) -> dict[str, float]:
        given = self._numbers()
        size = abs(given.get("gain", TYPICAL_GAIN))
        scale = {"gain": size, "background": TYPICAL_BACKGROUND * size, "sd": TYPICAL_SD * size}
        # Who gives an sd has stated the noise.
        cv = 0 if "sd" in given else TYPICAL_CV
        return scale | {"cv": cv, "outliers": 0, "strength_spread": 0} | given

    def _noise_in_gains(self) -> Noise:
        typical = self._typical()
        return Noise(typical["sd"] / abs(typical["gain"]), typical["cv"], typical["outliers"])

    def _for_sizing(self, pool_size: float) -> Noise:
        def of_label(model: Signal) -> Noise:
            spread = model._typical()["strength_spread"]
            return amounts.widened(model._noise_in_gains(), spread)

        labels = map(self._of_label, range(1, self._n_labels + 1))
        return max(map(of_label, labels), key=lambda noise: float(noise._variance(1)))

    def _simulate(self, pooled: Pooled, random: "np.random.Generator") -> Floats:
        if pooled.counts.ndim == 1:
            spread = self._of_label(1)._typical()["strength_spread"]
            loads = amounts.loads(pooled, spread, random) if spread else pooled.counts
            return self._of_label(1)._read(loads, pooled, random)
        # Column 0 counts the negatives, and is read as the first label is.
        columns = enumerate(pooled.counts.T)
        return np.column_stack(
            [
                self._of_label(max(label, 1))._read(counts, pooled, random)
                for label, counts in columns
            ]
        )

    def _read(self, loads: Any, pooled: Pooled, random: "np.random.Generator") -> Floats:
        typical = self._typical()
        if "saturation" in typical:
            reach = abs((typical["saturation"] - typical["background"]) / typical["gain"])
            loads = loads / (1 + (loads / reach) ** KNEE) ** (1 / KNEE)
        held = Pooled(loads, pooled.sizes, pooled.pool_names, ())
        return typical["background"] + typical["gain"] * self._noise_in_gains()._simulate(
            held, random
        )


def _per_label(name: str, value: object, flag: Flag) -> PerLabel:
    def number(one: object) -> float | None:
        return None if one is None else checks.real_number(name, one, flag.least, flag.most)

    if not (isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0):
        return number(value)
    listed: Any = value
    checks.whole_number(f"the number of values of {name}", len(listed), 1, checks.MOST_LABELS)
    return _one_or_each([number(one) for one in listed])


def _one_or_each(values: Sequence[float | None]) -> PerLabel:
    return values[0] if len(set(values)) == 1 else tuple(values)
