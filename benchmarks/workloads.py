"""The pieces of work that the speed benchmark times. Each gives its seconds and its exactness."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

import scient
from scient import Design

YARDSTICK_SHAPE = (2100, 100_000)
BANDWIDTH_BYTES = 2**30
"""Far more than any cache holds."""
BATCH = 1000
LABEL_SEEDS = 2**32
"""Keeps the seeds of the labels apart from those of the designs."""

T = TypeVar("T")


class Timing(NamedTuple):
    seconds: float
    exact: int
    instances: int = 1


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def yardstick_seconds() -> float:
    """Y: ten A @ x and ten r @ A."""
    matrix = np.ones(YARDSTICK_SHAPE, dtype=np.float32)
    r, x = (np.ones(length, dtype=np.float32) for length in YARDSTICK_SHAPE)
    runs = [timed(lambda: [(matrix @ x, r @ matrix) for _ in range(10)])[0] for _ in range(3)]
    return float(np.median(runs))


def memory_bandwidth(threads: int) -> float:
    """Bytes read per second, at best."""
    pieces = np.array_split(np.ones(BANDWIDTH_BYTES // 4, dtype=np.int32), threads)
    with ThreadPoolExecutor(threads) as pool:
        runs = [timed(lambda: list(pool.map(np.max, pieces)))[0] for _ in range(5)]
    return BANDWIDTH_BYTES / min(runs)


@dataclass(frozen=True)
class Case:
    n: int
    k: int
    pools: int | None = None
    method: str = "auto"
    """The paper's two methods get the ring at δ = 1, and "auto" the staircase."""
    compartments: int | None = None
    threads: int | None = None

    def design(self, seed: int) -> Design:
        if self.method != "auto":
            return Design.ring(self.n, self.k, 1.0, seed)
        return Design.staircase(self.n, self.k, self.pools, seed, compartments=self.compartments)

    def labels(self, seed: int) -> np.ndarray:
        return scient.random_labels(self.n, self.k, LABEL_SEEDS + seed)


def decode(case: Case, seed: int) -> Timing:
    labels = case.labels(seed)
    counts, positives = case.design(seed).measure(labels), np.flatnonzero(labels)
    # The truth is no part of the decoder's memory.
    del labels
    seconds, result = timed(
        lambda: scient.decode(
            case.design(seed), counts, case.method, threads=case.threads, progress=False
        )
    )
    return Timing(seconds, np.array_equal(result.positives, positives))


def decode_batch(case: Case, seed: int) -> Timing:
    truths = [case.labels(seed * BATCH + index) for index in range(BATCH)]
    counts = list(map(case.design(seed).measure, truths))
    seconds, results = timed(lambda: scient.decode_batch(case.design(seed), counts, progress=False))
    exact = sum(map(np.array_equal, truths, (result.labels for result in results)))
    return Timing(seconds, exact, BATCH)


def measure(case: Case, seed: int) -> Timing:
    labels = case.labels(seed)
    seconds, counts = timed(lambda: case.design(seed).measure(labels))
    design = case.design(seed)
    checked = np.linspace(0, design.n_pools - 1, 5, dtype=int).tolist()
    return Timing(seconds, all(counts[at] == labels[design.pool(at)].sum() for at in checked))


def decode_with_numpy(case: Case, seed: int) -> Timing:
    """The clock starts once the matrix is in memory, which favours this decoder."""
    # Imported here, so that SciPy does not add to the memory of the other rows.
    import baselines

    design, labels = case.design(seed), case.labels(seed)
    matrix, counts = baselines.centred_matrix(design, _ignore), design.measure(labels)
    seconds, found = timed(partial(baselines.pass_messages, matrix, counts, _ignore))
    return Timing(seconds, np.array_equal(found, labels))


def kernel_throughput(case: Case, path: str, threads: int) -> float:
    """Entries of the design per second, at best, on one vector path; drawing them is included."""
    os.environ["SCIENT_SIMD"] = path
    graph = case.design(0)._graphs[0]
    entries = sum(size * (end - start) for size, start, end, _ in graph.bands())
    weights = np.random.default_rng(0).standard_normal(graph.n_pools, dtype=np.float32)
    return entries / min(
        timed(partial(graph.sum_over_pools, weights, threads))[0] for _ in range(3)
    )


def _ignore(_share: float) -> None:
    """Takes the baseline's progress."""
