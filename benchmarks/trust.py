"""Measures whether plans, statuses and probabilities keep their word, and fails if one does not."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import assays
import rivals
import scient
from scient import Design, Noise, Reads, Result, Signal
from scient._noise import Model
from trials import FIRST_SEED, Run, draw, is_right, main, over_seeds

THETAS = (0.2, 0.5, 0.8)
STATUSES = ("solved", "ambiguous", "failed")
TROUBLES = ("too few pools", "twice the positives", "three missing", "one corrupted count")
TROUBLED_SIZES = ((50, 2), (100, 4), (100, 10), (300, 6), (300, 20), (1000, 8), (1000, 32))
SURE, MOST_WRONG, MOST_OUTSIDE = 0.99, 0.01, 0.02
MOST_LOST = 0.05
"""Of the success of a decoder that is told the scale."""


def _words(model: Model | None) -> str:
    given = ", ".join(
        f"{name} {value:g}" for name, value in vars(model or Noise()).items() if value
    )
    return f"{type(model).__name__}({given})" if model else "exact"


def _sizes(design: Design, k: int) -> list[str]:
    return [design.scheme, *(f"{each:,}" for each in (design.n_items, k, design.n_pools))]


def _plate() -> Design:
    return Design.sparse(384, 5, 48, 48, 6)


def plans(run: Run) -> Iterator[list[str]]:
    """plan, n, k, pools, readings, planned rate, exact"""
    jobs: list[tuple[int, int, float, Model | None, dict[str, int], int]] = [
        *(
            (n, round(n**theta), 0.99, None, {}, 200)
            for n in (100, 1000, 10**4)
            for theta in THETAS
        ),
        (10**5, 10, 0.99, None, {}, 100),
        (10**5, 316, 0.99, None, {}, 100),
        (10**6, 16, 0.99, None, {}, 50),
        (10**6, 1000, 0.99, None, {}, 100),
        (1000, 10, 0.99, None, {"max_pool_size": 32, "max_pools_per_item": 6}, 200),
        (1000, 10, 0.99, None, {"rounds": 3}, 100),
        (10**4, 100, 0.9, Noise(1), {}, 100),
        (10**4, 100, 0.99, Noise(1), {}, 100),
        (1000, 10, 0.99, Noise(outliers=0.05), {}, 300),
        (1000, 10, 0.99, Noise(0.3, outliers=0.05), {}, 300),
        (100, 2, 0.99, Noise(0.1, 0.3), {}, 500),
        (384, 4, 0.99, Signal(), {}, 200),
        (1000, 10, 0.99, Signal(sd=50), {}, 100),
        (384, 4, 0.99, Reads(), {}, 300),
        (1000, 5, 0.99, Reads(20_000), {}, 200),
    ]
    for n, k, rate, noise, more, usual in jobs:
        plan, trials = scient.plan(n, k, rate, noise, **more), run.trials(usual)
        found = plan.confirm(trials, FIRST_SEED, progress=False)
        run.promise(f"{plan!r} failed", trials - found.successes, trials, 1 - rate)
        run.promise(f"{plan!r} was solved but wrong", found.wrong_solved, trials, 0)
        scheme = plan.scheme + (f", {plan.rounds} rounds" if plan.rounds > 1 else "")
        sizes = (f"{each:,}" for each in (n, k, plan.pools))
        yield [scheme, *sizes, _words(noise), f"{rate:.0%}", f"{found.successes}/{trials}"]


def troubles(run: Run) -> Iterator[list[str]]:
    """trouble, trials, solved, ambiguous, failed, solved but wrong"""
    planned = {size: Design.staircase(*size).n_pools for size in TROUBLED_SIZES}
    for trouble in TROUBLES:

        def trial(seed: int, trouble: str = trouble) -> tuple[str, bool]:
            random = np.random.default_rng(seed)
            n, k = TROUBLED_SIZES[seed % len(TROUBLED_SIZES)]
            share = random.uniform(0.4, 0.9) if trouble == "too few pools" else 1
            blocks = "hadamard" if seed % 3 == 0 else "coins"
            design = Design.staircase(n, k, round(share * planned[n, k]), seed, blocks=blocks)
            if trouble == "three missing":
                design, k = Design.sparse(96, 3, 20, None, 3, seed), 4
            truth, counts = draw(design, 2 * k if trouble == "twice the positives" else k, seed)
            if trouble == "three missing":
                counts[random.permutation(design.n_pools)[:3]] = np.nan
            if trouble == "one corrupted count":
                pool = random.integers(design.n_pools)
                counts[pool] += random.choice([-1, 1]) if counts[pool] else 1
                counts[pool] -= 2 * (counts[pool] > design.pool_sizes()[pool])
            effort = 1 if seed % 10 == 0 else 0.1
            result = scient.decode(design, np.abs(counts), threads=1, effort=effort)
            return result.status, is_right(result, truth)

        seen = Counter(over_seeds(trial, run.trials(1000)))
        # A wrong count can be the right one for other labels, which no decoder can tell.
        allowed = 0.005 if trouble == "one corrupted count" else 0
        run.promise(f"solved but wrong, {trouble}", seen["solved", False], seen.total(), allowed)
        tallies = [seen[status, True] + seen[status, False] for status in STATUSES]
        yield [trouble, *(f"{each:,}" for each in (seen.total(), *tallies, seen["solved", False]))]


def tally(
    run: Run, what: str, results: Sequence[Result], truths: Sequence[NDArray[Any]]
) -> list[str]:
    """Exact, probable, sure calls that are wrong, and probable with a wrong item unlisted."""
    pairs = list(zip(results, truths, strict=True))
    sure = np.concatenate([truth[result.probabilities >= SURE] for result, truth in pairs])
    probable = [(result, truth) for result, truth in pairs if result.status == "probable"]
    outside = sum(
        not np.isin(np.flatnonzero(r.labels != x), r.uncertain).all() for r, x in probable
    )
    stated = sum(result.unlisted or 0 for result, _ in probable)
    wrong, trials = int((sure == 0).sum()), len(pairs)
    run.promise(f"wrong sure calls, {what}", wrong, len(sure), MOST_WRONG)
    run.promise(
        f"wrong outside the list, {what}", outside, trials, max(MOST_OUTSIDE, stated / trials)
    )
    exact = f"{sum(is_right(*pair) for pair in pairs)}/{trials}"
    return [exact, str(len(probable)), f"{wrong}/{len(sure):,}", f"{outside} ({stated:.1f})"]


def calls(run: Run) -> Iterator[list[str]]:
    """design, n, k, pools, readings, exact, probable, wrong at 0.99, wrong outside (stated)"""
    plate, grid = _plate(), Design.grid((8, 12, 12))
    large = Design.sparse(10_000, 30, 500, max_pools_per_item=8)
    ring = Design.ring(2000, 20, pools=300)
    rows: list[tuple[Design, int, Model, int]] = [
        (Design.staircase(1000, 4), 4, Noise(0.2), 300),
        (Design.staircase(10_000, 1), 1, Noise(2), 30),
        (Design.staircase(1000, 10, 110, compartments=1), 10, Noise(1), 100),
        (Design.staircase(10_000, 100, 620, compartments=1), 100, Noise(2), 6),
        (Design.staircase(5000, 30, noise=Noise(1), blocks="hadamard"), 30, Noise(1.3), 20),
        (ring, 20, Noise(1), 30),
        (Design.sparse(5000, 50, 400, max_pools_per_item=8), 50, Noise(0.4), 40),
        (plate, 5, Noise(0.5), 800),
        (plate, 10, Noise(0.1, 0.2, 0.02), 200),
        (grid, 2, Noise(0.2), 100),
        (plate, 1, Signal(), 100),
        (plate, 5, Signal(sd=35), 100),
        (plate, 14, Signal(), 30),
        (Design.staircase(1000, 10, 130, noise=Noise(1)), 10, Signal(sd=100), 30),
        (ring, 20, Signal(sd=50), 50),
        (large, 30, Signal(cv=0.1), 30),
        (plate, 5, Reads(), 200),
        (plate, 4, Reads(strength_spread=1.2, cv=0.5, outliers=0.02), 200),
        (plate, 3, Reads(500, error=1e-3), 200),
        (plate, 7, Reads(), 100),
        (plate, 30, Reads(), 50),
        (grid, 2, Reads(strength_spread=1.2, cv=0.5), 300),
        (Design.staircase(1000, 3, 60), 3, Reads(), 50),
        (large, 30, Reads(), 30),
    ]
    for design, k, model, usual in rows:

        def trial(seed: int, job: Any = (design, k, model)) -> tuple[Result, Any]:
            design, k, model = job
            truth, readings = draw(design, k, seed, model)
            return scient.decode(design, readings, noise=model._untold(), threads=1), truth

        results, truths = zip(*over_seeds(trial, run.trials(usual)), strict=True)
        row = [*_sizes(design, k), _words(model)]
        yield [*row, *tally(run, " ".join(row), results, truths)]


def scale(run: Run) -> Iterator[list[str]]:
    """design, n, k, pools, noise in counts, exact if told, exact with `Signal()`"""
    for design, k, noise, usual in [
        (_plate(), 5, Noise(0.15, 0.1), 100),
        (Design.sparse(96, 2, 24, None, 4), 2, Noise(0.1, 0.2), 100),
        (Design.sparse(2000, 20, 200, None, 8), 20, Noise(0.2, 0.1, 0.02), 50),
        (Design.ring(2000, 10, pools=400), 10, Noise(0.3), 50),
        (Design.staircase(1000, 10, noise=Noise(1)), 10, Noise(1), 100),
        (Design.staircase(10_000, 50, noise=Noise(0.5)), 50, Noise(0.5), 30),
    ]:

        def trial(seed: int, job: Any = (design, k, noise)) -> tuple[bool, ...]:
            design, k, noise = job
            truth, readings = draw(design, k, seed, noise)
            ln_gain, background = np.random.default_rng(seed).uniform((-3, 0), (8, 5))
            both = (readings, noise), (np.exp(ln_gain) * (background + readings), Signal())
            results = (scient.decode(design, own, noise=model, threads=1) for own, model in both)
            return tuple(is_right(result, truth) for result in results)

        trials = run.trials(usual)
        told, learned = np.sum(over_seeds(trial, trials), axis=0).tolist()
        run.promise(f"lost by learning on {design!r}", max(told - learned, 0), trials, MOST_LOST)
        yield [*_sizes(design, k), _words(noise), f"{told}/{trials}", f"{learned}/{trials}"]


def wrong_scale(run: Run) -> Iterator[list[str]]:
    """readings times, trials, pointed to `Signal`, probable and wrong"""
    noise, trials = Noise(1), run.trials(100)
    design = Design.staircase(1000, 10, noise=noise)
    truths, many = zip(*over_seeds(lambda seed: draw(design, 10, seed, noise), trials), strict=True)
    for factor in (0.8, 1, 1.2):
        results = scient.decode_batch(design, factor * np.array(many), noise=noise)
        pairs = zip(results, truths, strict=True)
        fooled = sum(r.status == "probable" and not is_right(r, truth) for r, truth in pairs)
        # Now and then the wrong labels on the declared scale do fit as well.
        run.promise(f"probable and wrong at {factor} times the scale", fooled, trials, 0.02)
        yield [
            str(factor),
            str(trials),
            str(sum("Signal" in r.reason for r in results)),
            str(fooled),
        ]


def paper(run: Run) -> Iterator[list[str]]:
    """k, δ, pools, `scient` exact, `ranked` exact, solved but wrong"""
    for k, deltas in [(100, (1, 3, 6, 14)), ((100, 40, 10), (3, 14))]:
        for delta in deltas:
            ring: dict[str, Any] = {
                "scheme": "ring",
                "method": ["scient", "ranked"],
                "delta": delta,
            }
            trials = run.trials(40)
            points = scient.sweep(10_000, k, trials=trials, seed=FIRST_SEED, **ring).points
            exact = [f"{point.successes}/{trials}" for point in points]
            wrong = sum(point.wrong_solved for point in points)
            run.promise(f"solved but wrong at δ = {delta}", wrong, 2 * trials, 0)
            yield [str(k), str(delta), f"{points[0].n_pools:,}", *exact, str(wrong)]


if __name__ == "__main__":
    main(
        __doc__,
        (plans, calls, assays.departures, scale, wrong_scale, troubles, *rivals.SECTIONS, paper),
    )
