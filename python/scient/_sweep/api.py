"""`sweep`, and the planner's confirmation."""

from collections.abc import Iterable
from typing import Any, TypeAlias, TypeVar

from scient._base.atomic import FilePath
from scient._base.checks import Positives, real_number, whole_number
from scient._base.progress import Progress, reporter
from scient._design import Design, schemes
from scient._errors import InputError, Setting
from scient._noise import Model
from scient._sweep import grid
from scient._sweep.point import Point, Settings
from scient._sweep.search import Search
from scient._sweep.study import Study
from scient._sweep.summary import Estimate, Sweep

MOST_TRIALS = 10**6
"""Of one sweep, which holds them all in memory."""

T = TypeVar("T")
Axis: TypeAlias = T | Iterable[T]


def sweep(
    n: Axis[int],
    k: Axis[Positives],
    pools: Axis[int | None] = None,
    *,
    scheme: Axis[str] = "staircase",
    method: Axis[str] = "auto",
    noise: Axis[Model | None] = None,
    effort: Axis[float] = 1.0,
    delta: Axis[float | None] = None,
    compartments: Axis[int | None] = None,
    max_pool_size: Axis[int | None] = None,
    max_pools_per_item: Axis[int | None] = None,
    shape: Axis[tuple[int, ...] | None] = None,
    checks: Axis[int | None] = None,
    target: float | None = None,
    trials: int = 100,
    seed: int = 0,
    path: FilePath | None = None,
    executor: object = None,
    progress: Progress = None,
) -> Sweep:
    """Simulates every point of a grid, each trial with a new design, new labels and new noise.

    The arguments up to `checks` are the axes: each is a value or a list of values, and means what
    it does for `Design` and `decode`. A tuple for `k` or `shape` is one value. A grid without a
    `shape` is about square.

    Args:
        target: Search for the pools at which this success rate is reached, starting from `pools`.
        trials: Per point.
        seed: With the point and the trial's number, it decides each trial.
        path: A CSV that gets each trial as it ends. Trials found there are not run again.
        executor: A `concurrent.futures` executor, a Dask client, or a number of threads. By
            default, a thread for each core. The results do not depend on it.
        progress: As for `decode`.

    >>> [point.successes for point in sweep(1000, 10, pools=[12, 150], trials=5).points]
    [0, 5]
    """
    points = grid.expand(
        {
            "n": n,
            "k": k,
            "scheme": scheme,
            "method": method,
            "noise": noise,
            "effort": effort,
            "delta": delta,
            "compartments": compartments,
            "max_pool_size": max_pool_size,
            "max_pools_per_item": max_pools_per_item,
            "shape": shape,
            "checks": checks,
            "pools": pools,
        }
    )
    trials = _checked_trials(trials, len(points))
    if target is not None:
        target = real_number("target", target, 0, 1, inclusive=False)
        for point in points:
            if "pools" not in schemes.OPTIONS[point.settings.scheme]:
                raise InputError(
                    f"a {point.settings.scheme} design has a fixed number of pools; leave out ",
                    Setting("target"),
                )
        if len({point.settings for point in points}) < len(points):
            raise InputError("a search starts from one number of pools; give one, or leave it out")
    with reporter(progress, "sweeping") as shown:
        study, report = Study(seed, path, executor), shown or _ignore
        if target is None:
            return Sweep(tuple(study.estimate(points, trials, report)))
        found: list[Estimate] = []
        probes: list[Estimate] = []
        for point in points:
            search = Search(
                study, point, target, trials, lambda own: report((len(found) + own) / len(points))
            )
            found.append(search.run())
            probes += [search.probes[pools] for pools in sorted(search.probes)]
        return Sweep(tuple(found), target, tuple(probes))


def confirm(
    design: Design,
    k: int | tuple[int, ...],
    noise: Model | None,
    trials: int,
    seed: int,
    progress: Progress,
    rounds: int = 1,
    prevalence: float | None = None,
    **decoder: Any,
) -> Estimate:
    """Trials that all use `design`, with new labels and new noise."""
    settings = Settings(n=design.n_items, k=k, scheme=design.scheme, noise=noise, **decoder)
    point, trials = (
        Point(settings, design._blueprint, fixed_design=True, rounds=rounds, prevalence=prevalence),
        _checked_trials(trials, 1),
    )
    with reporter(progress, "confirming") as report:
        return Study(seed).estimate([point], trials, report or _ignore)[0]


def _checked_trials(trials: object, n_points: int) -> int:
    return whole_number("trials", trials, 1, MOST_TRIALS // n_points)


def _ignore(_share: float) -> None:
    """Takes the progress that nobody asked for."""
