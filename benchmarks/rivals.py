"""Sections of trust.py: exact counts that invite a wrong `solved`, and where advice leads."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import scient
from scient import Design, Noise, Result, ScientError
from trials import Run, draw, is_right, over_seeds

MOST_ROUNDS = 30
EFFORT = 0.1
"""A search that is cut short sooner is the likelier to pass for a proof."""

Case = tuple[Design, NDArray[Any]]
"""A design and the true labels."""


def planted(pools: int, n: int, density: float, k: int, parts: int, seed: int) -> Case:
    """Coins, in which one negative has just the pools of some positives that share none."""
    random = np.random.default_rng(seed)
    matrix = random.random((pools, n)) < density
    chosen = random.permutation(n)[: k + 1]
    negative, positives = chosen[0], chosen[1:]
    matrix[:, negative] = False
    for item in positives[:parts]:
        matrix[:, item] &= ~matrix[:, negative]
        matrix[:, negative] |= matrix[:, item]
    return Design.from_matrix(matrix), np.isin(np.arange(n), positives)


def uneven(pools: int, n: int, degrees: tuple[int, int], k: int, seed: int) -> Case:
    """Each item is in a number of pools of its own."""
    random = np.random.default_rng(seed)
    matrix = np.zeros((pools, n), dtype=bool)
    for item, degree in enumerate(random.integers(*degrees, n, endpoint=True)):
        matrix[random.choice(pools, degree, replace=False), item] = True
    return Design.from_matrix(matrix), scient.random_labels(n, k, seed)


def plain(pools: int, n: int, density: float, k: int, seed: int) -> Case:
    matrix = np.random.default_rng(seed).random((pools, n)) < density
    return Design.from_matrix(matrix), scient.random_labels(n, k, seed)


def followed(design: Design, truth: NDArray[Any], counts: NDArray[Any]) -> list[Result]:
    """The result of each round, for a user who does as each reason says."""
    results = []
    while len(results) < MOST_ROUNDS:
        results.append(result := scient.decode(design, counts, threads=1, effort=EFFORT))
        if result.status == "solved":
            break
        if not len(result.uncertain):
            counts[result.disagreeing] = design.measure(truth)[result.disagreeing]
            continue
        try:
            design = scient.follow_up(design, result)
        except ScientError:
            break
        counts = np.concatenate([counts, design.measure(truth)[len(counts) :]])
    return results


def rivals(run: Run) -> Iterator[list[str]]:
    """matrix, k, trials, solved at once, solved with follow-ups, solved but wrong"""
    rows: list[tuple[str, int, Callable[..., Case], int]] = [
        ("300 × 2,000 coins of 0.1", 40, partial(plain, 300, 2000, 0.1, 40), 30),
        *(
            (f"the same, a sum of {parts}", 40, partial(planted, 300, 2000, 0.1, 40, parts), 30)
            for parts in (2, 3, 4)
        ),
        ("40 × 200 coins of 0.2, a sum of 2", 6, partial(planted, 40, 200, 0.2, 6, 2), 100),
        ("1,500 × 3,000, 1 to 6 pools an item", 300, partial(uneven, 1500, 3000, (1, 6), 300), 40),
        ("48 × 200, 1 to 8 pools an item", 6, partial(uneven, 48, 200, (1, 8), 6), 200),
    ]
    for name, k, make, usual in rows:

        def trial(seed: int, make: Callable[..., Case] = make) -> tuple[bool, ...]:
            design, truth = make(seed)
            results = followed(design, truth, design.measure(truth))
            is_solved = results[-1].status == "solved"
            is_wrong = is_solved and not is_right(results[-1], truth)
            return results[0].status == "solved", is_solved, is_wrong

        trials = run.trials(usual)
        at_once, in_the_end, wrong = np.sum(over_seeds(trial, trials), axis=0).tolist()
        run.promise(f"solved but wrong on {name}", wrong, trials, 0)
        run.promise(f"never solved on {name}", trials - in_the_end, trials, 0)
        yield [name, *map(str, (k, trials, at_once, in_the_end, wrong))]


def _with_one_wrong(design: Design, counts: NDArray[Any], seed: int) -> NDArray[Any]:
    random = np.random.default_rng(seed)
    pool = random.integers(design.n_pools)
    others = [counts[pool] + step for step in (-1, 1)]
    counts[pool] = random.choice([x for x in others if 0 <= x <= design.pool_sizes()[pool]])
    return counts


def wrong_counts(run: Run) -> Iterator[list[str]]:
    """design, n, k, pools, trials, solved in the end, most decodes, solved but wrong"""
    for design, k, usual in [
        (Design.sparse(384, 4, 48, 48, 6), 4, 200),
        (Design.sparse(384, 4, 48, 48, 6), 12, 50),
        (Design.grid((8, 12)), 2, 200),
        (Design.staircase(1000, 10), 10, 100),
        (Design.staircase(5000, 50, blocks="hadamard"), 50, 30),
        (plain(100, 500, 0.5, 10, 0)[0], 10, 50),
        (Design.detecting(96, checks=8), 20, 1000),
        (Design.detecting(1000, checks=8), 400, 200),
    ]:

        def trial(seed: int, design: Design = design, k: int = k) -> tuple[str, bool, int]:
            truth, counts = draw(design, k, seed)
            results = followed(design, truth, _with_one_wrong(design, counts, seed))
            return results[-1].status, is_right(results[-1], truth), len(results)

        trials = run.trials(usual)
        outcomes = over_seeds(trial, trials)
        seen = Counter((status, right) for status, right, _ in outcomes)
        solved, wrong = seen["solved", True], seen["solved", False]
        run.promise(f"advice without an end on {design!r}", trials - solved - wrong, trials, 0)
        # A wrong count can be the right one for other labels, which no decoder can tell.
        run.promise(f"solved but wrong on {design!r}", wrong, trials, 0.005)
        longest = max(decodes for *_, decodes in outcomes)
        figures = design.n_items, k, design.n_pools, trials, solved, longest, wrong
        yield [design.scheme, *(f"{each:,}" for each in figures)]


def detecting(run: Run) -> Iterator[list[str]]:
    """checks, trouble, trials, solved or probable, of these wrong"""
    for checks in (0, 8):
        design = Design.detecting(96, checks)
        for trouble, noise, usual in [
            ("one wrong count", None, 1000),
            ("one missing count", None, 200),
            ("sd 0.1", Noise(0.1), 200),
            ("sd 0.25", Noise(0.25), 50),
        ]:

            def trial(seed: int, job: Any = (design, trouble, noise)) -> tuple[bool, bool]:
                design, trouble, noise = job
                truth, counts = draw(design, 20, seed, noise)
                if trouble == "one wrong count":
                    counts = _with_one_wrong(design, counts, seed)
                if trouble == "one missing count":
                    counts[seed % design.n_pools] = np.nan
                result = scient.decode(design, counts, noise=noise, threads=1)
                is_settled = result.status in ("solved", "probable")
                errors = np.flatnonzero(result.labels != truth)
                return is_settled, is_settled and not np.isin(errors, result.uncertain).all()

            trials = run.trials(usual)
            settled, wrong = np.sum(over_seeds(trial, trials), axis=0).tolist()
            if checks or trouble != "one wrong count":
                allowed = 0.02 if noise else 0
                run.promise(f"wrong with {checks} checks and {trouble}", wrong, trials, allowed)
            yield [str(checks), trouble, *(f"{each:,}" for each in (trials, settled, wrong))]


SECTIONS = (rivals, wrong_counts, detecting)
