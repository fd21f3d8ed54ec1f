"""How readings are laid along an axis, shaded and written, for the plots and for the report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scient._noise import Model, Noise
from scient._result import Result

Floats = NDArray[np.float64]

TICKS = 6
WEAKEST_IN_UNITS = 3
"""A logarithmic scale is linear within a unit of an empty pool. A positive lies well beyond it."""
BACKGROUNDS_IN_UNIT = 2
"""Where empty pools read something, the unit is large enough to keep them pale."""
WIDEST_LINEAR = 20
"""The ratio of the strongest pool to the weakest positive one that a linear axis can show."""
SILENT_GAP_SHARE, SILENT_GAP_CYCLES = 0.35, 4
"""From the latest cycle to a pool that never showed: a share of the range, and the least."""
NOTHING_AMPLIFIED = "none"
YES_NO = {0.0: "no", 1.0: "yes"}


def model_of(result: Result) -> Model:
    return result.noise or Noise()


def readings_of(result: Result) -> Floats:
    """Every way to say that a pool did not amplify becomes inf."""
    model, readings = model_of(result), result._readings
    if model._scale != "cycles":
        return readings
    return np.where(model._loads(readings) == 0, np.inf, readings)


def written(model: Model, reading: ArrayLike) -> str:
    """A pool's reading, or its readings of several labels."""

    def text(value: float) -> str:
        if math.isnan(value):
            return "NA"
        if model._scale == "yes-no":
            return YES_NO[round(value)]
        return NOTHING_AMPLIFIED if math.isinf(value) else short(value)

    return "/".join(map(text, np.atleast_1d(reading).tolist()))


def short(number: float) -> str:
    """Four digits, or all those before the point."""
    return f"{number:.0f}" if 1e4 <= abs(number) < 1e9 else f"{number:.4g}"


@dataclass(frozen=True)
class Scale:
    """Gives each reading a place: 0 for an empty pool, and higher for a stronger one."""

    empty: float = 0.0
    unit: float = 1.0
    """Negative where a positive lowers the reading."""
    is_log: bool = False
    is_whole: bool = False
    words: Mapping[float, str] = field(default_factory=dict)
    """For readings that are no numbers to a user."""
    least_top: float = 0.0
    """A reading that the shades reach in any case."""

    @classmethod
    def of_shades(cls, results: Sequence[Result]) -> "Scale":
        """Logarithmic, or weak positive pools would look empty beside strong ones."""
        model = model_of(results[0])
        if model._scale == "yes-no":
            return cls(is_whole=True, words=YES_NO, least_top=1)
        if model._scale == "cycles":
            cycles = [
                each for result in results for each in (readings_of(result), result._expected)
            ]
            return cls._of_cycles(np.concatenate(cycles))
        # The other models' loads are linear in the readings.
        at_zero, at_one = model._loads(np.array([0.0, 1.0])).tolist()
        unit = 1 / (at_one - at_zero)
        empty = -at_zero * unit
        expected, counts = summed(results[0]._expected) - empty, summed(results[0].fitted)
        if len(results) == 1 and model._scale == "linear":
            weakest = np.min(abs(expected), where=(counts > 0) & (expected != 0), initial=np.inf)
            unit = math.copysign(min(abs(unit), weakest / WEAKEST_IN_UNITS), unit)
        if len(results) == 1 and model._scale == "log" and not counts.all():
            unit = max(unit, BACKGROUNDS_IN_UNIT * float(np.median(expected[counts == 0])))
        is_whole = model._scale != "linear"
        return cls(empty, unit, True, is_whole, least_top=empty + WEAKEST_IN_UNITS * unit)

    @classmethod
    def of_axes(cls, results: Sequence[Result]) -> "Scale":
        """Logarithmic only where positives differ widely in strength."""
        scale, kind = cls.of_shades(results), model_of(results[0])._scale
        if kind != "linear":
            return replace(scale, is_log=kind == "log")
        strongest = max(float(np.nanmax(abs(summed(r._expected) - scale.empty))) for r in results)
        return replace(scale, is_log=strongest > WIDEST_LINEAR * WEAKEST_IN_UNITS * abs(scale.unit))

    @classmethod
    def _of_cycles(cls, readings: Floats) -> "Scale":
        cycles = readings[np.isfinite(readings)]
        earliest, latest = (cycles.min(), cycles.max()) if len(cycles) else (0, 0)
        gap = max(SILENT_GAP_SHARE * (latest - earliest), SILENT_GAP_CYCLES)
        silent = float(math.ceil(latest + gap))
        words = {silent: NOTHING_AMPLIFIED}
        return cls(silent, -1.0, is_whole=True, words=words, least_top=silent - 1)

    def finite(self, readings: ArrayLike) -> Floats:
        """A pool that never amplified is drawn as an empty one."""
        return np.where(np.isinf(readings), self.empty, readings)

    def place(self, readings: ArrayLike) -> Floats:
        units = (self.finite(readings) - self.empty) / self.unit
        return np.arcsinh(units) if self.is_log else units

    def reading_at(self, places: ArrayLike) -> Floats:
        units = np.sinh(places) if self.is_log else np.asarray(places)
        return np.asarray(self.empty + self.unit * units, dtype=np.float64)

    def top(self, readings: Floats) -> float:
        """The place of the darkest shade."""
        return float(np.nanmax(self.place(np.append(readings, self.least_top))))

    def ticks(self, low: float, high: float) -> dict[float, str]:
        """Round readings between two places, and what to write at each."""
        if self.words == YES_NO:
            return dict(YES_NO)
        if self.is_log:
            numbers = self._round_readings(low, high)
        else:
            least, most = sorted(self.reading_at([low, high]).tolist())
            numbers = _evenly_spaced(least, most, self.is_whole)
        if self.is_whole:
            numbers = [number for number in numbers if number == round(number)]
        if self.words:
            numbers = [number for number in numbers if self.place(number) >= SILENT_GAP_CYCLES - 1]
        return {**{number: _tick_text(number) for number in numbers}, **self.words}

    def _round_readings(self, low: float, high: float) -> list[float]:
        """The roundest of each of some equal stretches, unless it crowds the one before."""
        edges, stretch = np.linspace(low, high, TICKS + 1, retstep=True)
        numbers: list[float] = []
        for ends in pairwise(self.reading_at(edges).tolist()):
            number = _roundest(min(ends), max(ends))
            if not numbers or self.place(number) - self.place(numbers[-1]) > stretch / 2:
                numbers.append(number)
        return numbers


def summed(values: NDArray[np.float64] | NDArray[np.int64]) -> Floats:
    """For each pool, over every label but 0."""
    return np.asarray(values[:, 1:].sum(axis=1) if values.ndim == 2 else values, dtype=np.float64)


def _tick_text(number: float) -> str:
    if abs(number) >= 1e6:
        return f"{number / 1e6:g}M"
    if abs(number) >= 1e4:
        return f"{number / 1e3:g}k"
    return f"{number:g}"


def _steps_from(largest: float) -> Iterator[float]:
    """Round numbers, falling: 10, 5, 2, 1, 0.5 and so on."""
    first = math.ceil(math.log10(largest))
    return (lead * 10.0**power for power in count(first, -1) for lead in (1, 0.5, 0.2))


def _roundest(low: float, high: float) -> float:
    if low <= 0 <= high:
        return 0.0
    multiples = (math.ceil(low / step) * step for step in _steps_from(max(-low, high)))
    return next(multiple for multiple in multiples if multiple <= high)


def _evenly_spaced(low: float, high: float, is_whole: bool) -> list[float]:
    step = next(step for step in _steps_from(high - low) if (high - low) / step > TICKS / 2)
    step = max(step, 1) if is_whole else step
    return [at * step for at in range(math.ceil(low / step), math.floor(high / step) + 1)]
