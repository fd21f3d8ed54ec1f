"""Decodes assays inside and outside the reading models, beside two baselines, and times them."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

import scient
from departures import ASSAYS, USUAL, WIDE, Assay, Floats
from scient import Ct, Design, Noise, Result, Signal
from trials import FIRST_SEED, Run, draw, is_right, main, over_seeds

MOST_MISLED = 0.02
SURE, MOST_WRONG = 0.99, 0.01
KEPT_SHARE = 0.2
"""Least squares calls an item that has this share of the faintest positive pool's load."""


def _plate() -> Design:
    return Design.sparse(384, 4, 48, max_pools_per_item=6, seed=1)


def _not_ruled_out(matrix: Floats, shows: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The items that are in no negative pool."""
    return ~matrix[~shows].any(axis=0)


def _by_least_squares(matrix: Floats, shows: NDArray[np.bool_], loads: Floats) -> NDArray[np.bool_]:
    """Non-negative least squares on those items, with each pool's error relative to its load."""
    calls = _not_ruled_out(matrix, shows)
    if calls.any():
        amounts = nnls(matrix[shows][:, calls] / loads[shows, None], np.ones(shows.sum()))[0]
        calls[calls] = amounts > KEPT_SHARE * loads[shows].min()
    return calls


def _is_misled(result: Result, truth: NDArray[np.bool_]) -> bool:
    wrong = np.flatnonzero(result.labels != truth)
    return result.status == "probable" and not np.isin(wrong, result.uncertain).all()


def _timed(design: Design, readings: Floats, model: Any) -> tuple[Result, float]:
    start = time.perf_counter()
    result = scient.decode(design, readings, noise=model, threads=1, progress=False)
    return result, time.perf_counter() - start


def departures(run: Run) -> Iterator[list[str]]:
    """model, assay, k, trials, exact, probable, misled, ms, ruling out, least squares"""
    design, trials = _plate(), run.trials(300)
    matrix = design.matrix().toarray().astype(np.float64)
    for assay in ASSAYS:

        def trial(seed: int, assay: Assay = assay) -> dict[str, float]:
            truth, readings = assay.draw(design, seed)
            result, seconds = _timed(design, readings, assay.model)
            sure = result.probabilities >= SURE
            seen = {
                "exact": is_right(result, truth),
                "probable": result.status == "probable",
                "misled": _is_misled(result, truth),
                "sure": sure.sum(),
                "sure and wrong": (sure & ~truth).sum(),
                "seconds": seconds,
            }
            if assay.shows:
                shows, loads = assay.shows(readings), assay.linear(readings)
                seen["ruling out"] = (_not_ruled_out(matrix, shows) == truth).all()
                seen["least squares"] = (_by_least_squares(matrix, shows, loads) == truth).all()
            return seen

        seen = over_seeds(trial, trials)
        sums = {name: int(sum(each[name] for each in seen)) for name in seen[0]}
        run.promise(f"misled, {assay.about}", sums["misled"], trials, MOST_MISLED)
        # Where nothing is positive every call is wrong, so those are counted against the trials.
        chances = max(sums["sure"], trials)
        run.promise(f"wrong sure calls, {assay.about}", sums["sure and wrong"], chances, MOST_WRONG)
        yield [
            *(f"`{type(assay.model).__name__}`", assay.about, str(assay.k), str(trials)),
            *(str(sums[name]) for name in ("exact", "probable", "misled")),
            f"{1e3 * np.median([each['seconds'] for each in seen]):.0f}",
            *(str(sums.get(name, "")) for name in ("ruling out", "least squares")),
        ]


def sizes(run: Run) -> Iterator[list[str]]:
    """items, positives, pools, trials, wrong items, seconds, ms per 1000 items"""
    for n, usual in ((1000, 5), (10_000, 3), (100_000, 1)):
        k, trials = n // 100, run.trials(usual)
        design = Design.sparse(n, k, n // 8, max_pools_per_item=6)
        assay, wrong, times = Assay("", k, WIDE, USUAL, Ct()), 0, []
        for seed in range(FIRST_SEED, FIRST_SEED + trials):
            truth, readings = assay.draw(design, seed)
            result, seconds = _timed(design, readings, assay.model)
            wrong += np.count_nonzero(result.labels != truth)
            times.append(seconds)
        seconds = float(np.median(times))
        counts = (f"{each:,}" for each in (n, k, design.n_pools, trials, wrong))
        yield [*counts, f"{seconds:.2f}", f"{1e6 * seconds / n:.0f}"]


def staircase(run: Run) -> Iterator[list[str]]:
    """scale, planned pools, exact, seconds"""
    n, k, trials = 100_000, 316, run.trials(20)
    for name, model in (("known", Noise(sd=1)), ("learned", Signal(100, sd=100, cv=0))):
        design = scient.plan(n, k, noise=model).design()

        def trial(seed: int, job: Any = (design, model)) -> tuple[bool, float]:
            design, model = job
            truth, readings = draw(design, k, seed, model)
            result, seconds = _timed(design, readings, model._untold())
            return is_right(result, truth), seconds

        exact, seconds = zip(*over_seeds(trial, trials), strict=True)
        run.promise(f"the plan for a {name} scale failed", trials - sum(exact), trials, 0.01)
        yield [name, f"{design.n_pools:,}", f"{sum(exact)}/{trials}", f"{np.median(seconds):.2f}"]


if __name__ == "__main__":
    main(__doc__, (departures, sizes, staircase))
