"""One trial: its seeds, and the work that an executor does for it."""

import hashlib
import threading
import time
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from scient._base import cores
from scient._core import __version__
from scient._decode.api import decode
from scient._design.labels import random_labels
from scient._errors import InputError
from scient._follow_up import follow_up
from scient._sweep.point import Point

KEY_LENGTH = 32
Stage = Literal["estimate", "search"]
"""A search has seeds of its own, so that what it finds is confirmed on others."""


@dataclass(frozen=True)
class Trial:
    point: Point
    seed: int
    stage: Stage
    number: int
    version: str = __version__

    @cached_property
    def key(self) -> str:
        """Covers the release too: another decoder's results must not pass for this one's."""
        return self._digest(self.version).hex()[:KEY_LENGTH]

    def seed_for(self, purpose: Literal["design", "positives", "labels", "noise"]) -> int:
        return int.from_bytes(self._digest(purpose)[:8], "little")

    def _digest(self, purpose: str) -> bytes:
        text = f"{self.point.identity}|{self.seed}|{self.stage}|{self.number}|{purpose}"
        return hashlib.sha256(text.encode()).digest()


@dataclass(frozen=True)
class Outcome:
    status: str
    """Empty for a baseline, which gives no verdict."""
    item_errors: int
    seconds: float


# Trials run side by side, so each keeps to one thread.
@cores.at_most(1)
def run_trial(trial: Trial, stop: threading.Event | None = None) -> Outcome:
    if trial.version != __version__:
        raise InputError(
            f"a worker has scient {__version__}, but the sweep runs {trial.version}; "
            "install the same release everywhere"
        )

    def heed_stop(share: float) -> None:
        # The closing report of 1.0 must not throw away a decode that has finished.
        if share < 1 and stop and stop.is_set():
            raise CancelledError

    point, settings = trial.point, trial.point.settings
    design = point.design(trial.seed_for("design"))
    k = settings.k
    if point.prevalence is not None:
        random = np.random.default_rng(trial.seed_for("positives"))
        k = int(random.binomial(settings.n, point.prevalence))
    truth = random_labels(settings.n, k, trial.seed_for("labels"))
    counts = design.measure(truth, settings.noise, trial.seed_for("noise"))
    heed_stop(0)
    start = time.perf_counter()
    if point.baseline:
        labels, status = point.baseline(design, counts, heed_stop), ""
    else:
        for left in reversed(range(point.rounds)):
            result = decode(
                design,
                counts,
                settings.method,
                # The decoder is not told what it would have to learn.
                settings.noise and settings.noise._untold(),
                effort=settings.effort,
                progress=heed_stop,
            )
            if not (left and len(result.uncertain)):
                break
            design = follow_up(design, result)
            again = design.measure(truth, settings.noise, trial.seed_for("noise"))
            counts = np.concatenate([counts, again[len(counts) :]])
        labels, status = result.labels, result.status
    seconds = round(time.perf_counter() - start, 6)
    return Outcome(status, int(np.count_nonzero(labels != truth)), seconds)
