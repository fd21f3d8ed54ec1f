"""`decode` and `decode_batch`."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scient import _noise
from scient._base import checks, frames
from scient._base.cores import available_threads
from scient._base.progress import Progress
from scient._decode.batch import Batch
from scient._decode.run import Job
from scient._decode.targets import Targets
from scient._design import Design, checked_design
from scient._errors import InputError
from scient._noise import Model
from scient._result import Result


def decode(
    design: Design,
    counts: ArrayLike,
    method: str = "auto",
    noise: Model | None = None,
    threads: int | None = None,
    *,
    prior: ArrayLike | None = None,
    effort: float = 1.0,
    memory: int | None = None,
    progress: Progress = None,
) -> Result:
    """Recovers the labels from the pools' readings, and says how far to trust them.

    Args:
        design: The design that was pooled.
        counts: Shape (n_pools,), or (n_pools, d + 1) for d ≥ 2 labels. NaN is no result.
            A series or a frame is joined to the design's pools by name.
        method: "auto" is the strongest decoder. On a ring, "scient" is the paper's Algorithm 1,
            and "ranked" cuts its scores by each compartment's total.
        noise: The reading model: `Noise`, `Signal`, `Reads`, `Ct` or `YesNo`. Without it, counts
            are exact.
        threads: By default, all cores. The result does not depend on it.
        prior: The chance that each item is positive, or one chance for all. By default every
            number of positives is equally likely.
        effort: Scales the work spent where message passing stalls; 0 spends none.
        memory: A budget in bytes. What does not fit of the design is drawn again when needed.
        progress: A function that takes the share done, or True or False for a bar. By default
            long work shows one on a terminal.

    >>> design = Design.from_matrix([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    >>> decode(design, [0, 1, 1])
    <Result solved: 1 of 4 items positive>
    """
    job = _job(design, method, noise, prior, threads, effort, memory)
    return job.run(Targets.one(job.design, counts, job.noise), progress)[0][0]


def decode_batch(
    design: Design,
    many_counts: Iterable[ArrayLike],
    method: str = "auto",
    noise: Model | None = None,
    threads: int | None = None,
    *,
    prior: ArrayLike | None = None,
    effort: float = 1.0,
    memory: int | None = None,
    progress: Progress = None,
) -> Batch:
    """`decode` for each target: a list, an array or a frame with a row for each.

    A screen of `Reads` learns one model for all its targets, and under `Signal` a target that shows
    nothing takes the others' gain. Otherwise the results are those of `decode`. Under a model that
    learns, or where the targets have names, a bad row fails alone.
    """
    job = _job(design, method, noise, prior, threads, effort, memory)
    return Batch(*job.run(Targets.many(job.design, many_counts, job.noise), progress), job)


def _job(
    design: Design,
    method: str,
    noise: Model | None,
    prior: ArrayLike | None,
    threads: int | None,
    effort: float,
    memory: int | None,
) -> Job:
    design, threads = checked_design(design), available_threads() if threads is None else threads
    chances = None if prior is None else _chances(design, prior)
    return Job(design, method, _noise.checked(noise), chances, threads, effort, memory)


def _chances(design: Design, prior: ArrayLike) -> NDArray[np.float64]:
    n, prior = design.n_items, frames.in_order(prior, design.item_names, "item", "prior")
    chances = checks.numeric_array("prior", prior, (0, 1), f"({n},)").astype(np.float64)
    if chances.ndim and len(chances) != n:
        raise InputError(
            f"prior has {len(chances):,} entries, but the design has {n:,} items; "
            "give one chance per item"
        )
    chances = np.broadcast_to(chances, n)
    wrong = ~((chances >= 0) & (chances <= 1))
    if wrong.any():
        raise InputError(f"{checks.first_where('prior', chances, wrong)}; a chance is from 0 to 1")
    if not chances.any():
        raise InputError("prior is 0 for every item; give the chance that each is positive")
    return chances
