"""Assays inside and outside each reading model, drawn by code apart from the models' own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient import Ct, Design, Reads, Signal, YesNo
from scient._noise import Model

Floats = NDArray[np.float64]
Random = np.random.Generator
Amounts = Callable[[Random, int], Floats]
Reader = Callable[[Random, Floats], NDArray[Any]]


@dataclass(frozen=True)
class Assay:
    about: str
    k: int
    amounts: Amounts
    read: Reader
    model: Model
    """As the decoder is told it."""
    shows: Callable[[Floats], NDArray[np.bool_]] | None = None
    """The pools that a laboratory's own threshold calls positive, for the baselines."""
    linear: Callable[[Floats], Floats] = np.asarray

    def draw(self, design: Design, seed: int) -> tuple[NDArray[np.bool_], Floats]:
        random = np.random.default_rng(seed)
        amounts = np.zeros(design.n_items)
        amounts[random.choice(design.n_items, self.k, replace=False)] = self.amounts(random, self.k)
        loads = design.matrix() @ amounts
        return amounts > 0, np.asarray(self.read(random, loads), dtype=np.float64)


def alike(_: Random, k: int) -> Floats:
    return np.ones(k)


def within(factor: float) -> Amounts:
    """From 1 up, evenly in the logarithm."""
    return lambda random, k: factor ** random.random(k)


def one_strong(_: Random, k: int) -> Floats:
    return np.array([20.0, *[1.0] * (k - 1)])


def cycles(weakest: float, sd: float, efficiency: float = 2.0, last: float = 40) -> Reader:
    """An amount of 1 reads `weakest`, and the run ends at cycle `last`."""

    def read(random: Random, loads: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            exact = weakest - np.log(loads) / np.log(efficiency)
        noisy = random.normal(exact, sd)
        return np.where(noisy > last, np.inf, noisy)

    return read


def with_background(read: Reader, load: float) -> Reader:
    return lambda random, loads: read(random, loads + load * random.lognormal(0, 0.2, len(loads)))


def with_lost_pools(read: Reader, share: float) -> Reader:
    return lambda random, loads: read(random, loads * (random.random(len(loads)) > share))


def with_carry_over(read: Reader, share: float) -> Reader:
    return lambda random, loads: read(random, loads + share * np.roll(loads, 1))


def with_contamination(read: Reader, share: float, load: float) -> Reader:
    def contaminated(random: Random, loads: Floats) -> NDArray[Any]:
        hit = random.random(len(loads)) < share
        return read(random, loads + hit * load * random.lognormal(0, 0.5, len(loads)))

    return contaminated


def signal(shape: Callable[[Floats], Floats] = np.asarray, drift: float = 0) -> Reader:
    """100 for an amount of 1 over a background of 20, with an sd of 10 and a cv of 0.08."""

    def read(random: Random, loads: Floats) -> Floats:
        background = 20 + drift * np.linspace(0, 1, len(loads))
        return random.normal(
            background + shape(100 * loads * random.normal(1, 0.08, len(loads))), 10
        )

    return read


def cut_off(read: Reader, low: float, high: float) -> Reader:
    return lambda random, loads: np.clip(read(random, loads), low, high)


def reads(random: Random, loads: Floats) -> NDArray[np.int64]:
    return random.poisson(150 * loads * random.lognormal(0, 0.25, len(loads)) + 0.2)


def yes_no(random: Random, loads: Floats) -> NDArray[np.bool_]:
    return loads > 0


def _ct(about: str, k: int, amounts: Amounts, read: Reader, latest: float = np.inf) -> Assay:
    return Assay(about, k, amounts, read, Ct(), lambda ct: ct < latest, lambda ct: 2 ** (30 - ct))


def _signal(about: str, k: int, amounts: Amounts, read: Reader) -> Assay:
    return Assay(about, k, amounts, read, Signal(), lambda y: y > 60, lambda y: y - 20)


def _reads(about: str, k: int, amounts: Amounts, read: Reader) -> Assay:
    return Assay(about, k, amounts, read, Reads(), lambda y: y > 20)


def _yes_no(about: str, k: int, read: Reader) -> Assay:
    return Assay(about, k, alike, read, YesNo(), lambda y: y > 0)


WIDE, USUAL = within(2**16), cycles(34, 0.4)
ASSAYS = (
    _ct("positives over 16 cycles", 4, WIDE, USUAL),
    _ct("positives over 16 cycles", 6, WIDE, USUAL),
    _ct("positives over 4 cycles, sd 0.1", 9, within(16), cycles(26, 0.1)),
    _ct("an efficiency of 80%", 4, WIDE, cycles(36, 0.4, efficiency=1.8)),
    _ct("negative pools show at cycle 35", 3, WIDE, with_background(cycles(32, 0.3), 1 / 8), 34),
    _ct("5% of the pools lost", 4, WIDE, with_lost_pools(USUAL, 0.05)),
    _ct("4% of the pools contaminated", 0, alike, with_contamination(USUAL, 0.04, 1 / 8)),
    _ct("far too many", 25, WIDE, USUAL),
    _yes_no("no errors", 4, yes_no),
    _yes_no("8% false negatives, not told", 3, with_lost_pools(yes_no, 0.08)),
    _signal("positives alike", 5, alike, signal()),
    _signal("one 20 times as strong", 4, one_strong, signal()),
    _signal("positives 10,000-fold apart", 4, within(1e4), signal()),
    _signal("saturating", 4, within(20), signal(lambda rise: 400 * -np.expm1(-rise / 400))),
    _signal("cut off at 20 and 400", 4, within(8), cut_off(signal(), 20, 400)),
    _signal("the background drifts by 4 sd", 4, alike, signal(drift=40)),
    Assay("falling, not told", 3, alike, signal(np.negative), Signal()),
    Assay("falling, told rising", 3, alike, signal(np.negative), Signal(100, 20)),
    Assay("a control three times too strong", 3, alike, signal(), Signal(300, 20)),
    _reads("positives 4,000-fold apart", 5, within(4000), reads),
    _reads("crowded", 8, within(4), reads),
    _reads("3% carried over to the next pool", 3, within(4), with_carry_over(reads, 0.03)),
    _reads("10% of the pools contaminated", 0, alike, with_contamination(reads, 0.1, 1)),
)
