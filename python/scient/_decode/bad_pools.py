"""Pools that many targets together show to be dead or swapped."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scient._decode.counts import EXACT
from scient._decode.run import Job
from scient._decode.targets import Targets
from scient._design import Design
from scient._noise import Model
from scient._result import Result

LIT = 0.05
"""A pool shows a target if it has this share of the strongest pool's reading."""
LEAST_EXPECTED = 8
"""Targets that should show in a pool before it is called dead. By chance none do once in 3,000."""
SUSPECTS = 3
RETRIED = 12
"""Targets that are decoded again for each pair of suspect pools."""


class Shown(NamedTuple):
    """For each target that could be read, and each pool."""

    results: list[Result]
    lit: NDArray[np.bool_]
    measured: NDArray[np.bool_]

    @classmethod
    def of(cls, results: Sequence[Result], shared: Model | None, n_pools: int) -> "Shown":
        single = [result for result in results if result.fitted.ndim == 1]
        readings = np.array([result._readings for result in single]).reshape(-1, n_pools)
        is_read = ~np.isnan(readings).all(axis=1)
        single, readings = list(itertools.compress(single, is_read)), readings[is_read]
        if shared is not None and shared._has_own_scale:
            rows = [(r.noise or shared)._loads(r._readings) for r in single]
            loads = np.array(rows).reshape(-1, n_pools)
        else:
            loads = (shared or EXACT)._loads(readings)
        least = np.maximum(1, LIT * np.nanmax(loads, axis=1))
        return cls(single, loads > least[:, None], ~np.isnan(readings))


def dead(design: Design, shown: Shown) -> list[int]:
    lit, measured = shown.lit, shown.measured
    sizes = design._expected_sizes
    # What each pool would show if it were like the others, but no more than all of its targets.
    rates = lit.sum(axis=1) / np.maximum(measured @ sizes, 1)
    expected = (measured * -np.expm1(-rates[:, None] * sizes)).sum(axis=0)
    wrong = (expected >= LEAST_EXPECTED) & (lit.sum(axis=0) < expected / 20)
    return [int(pool) for pool in np.flatnonzero(wrong)]


def _is_troubled(result: Result) -> bool:
    return result.status not in ("solved", "probable") or len(result.disagreeing) > 0


def swapped(job: Job, shown: Shown, shared: Model | None) -> list[tuple[int, int]]:
    """Tries to exchange the pools that troubled targets single out."""
    results, lit, n_pools = shown.results, shown.lit, job.design.n_pools
    troubled = np.array([_is_troubled(result) for result in results])
    if troubled.sum() < 4:
        return []
    blamed = np.bincount(np.concatenate([r.disagreeing for r in results]), minlength=n_pools)
    # How far the share of troubled targets among those in a pool passes that among all.
    excess = (troubled - troubled.mean()) @ lit / np.sqrt(lit.sum(axis=0) + 1)
    suspects = {int(p) for each in (blamed, excess) for p in np.argsort(-each)[:SUSPECTS]}
    quick = dataclasses.replace(job, noise=shared, effort=min(job.effort, 0.1))
    has_positives = np.array([len(result.positives) > 0 for result in results])
    mended = {}
    for pair in itertools.combinations(sorted(suspects), 2):
        touched = lit[:, pair[0]] != lit[:, pair[1]]
        touched |= lit.mean(axis=1) > 0.7
        chosen = np.flatnonzero(troubled & touched)
        # A swap spoils most of the targets that would have been fine without it.
        others = troubled[has_positives & ~touched]
        usual = others.sum() / max(len(others), 1)
        if len(chosen) >= max(4, touched.sum() * (1 + usual) / 2):
            sample = [results[at] for at in _typical(chosen, lit)]
            mended[pair] = _share_mended(quick, sample, pair)
    pairs: list[tuple[int, int]] = []
    for pair in sorted(mended, key=lambda pair: -mended[pair]):
        if mended[pair] >= 0.6 and not set(pair) & set(itertools.chain(*pairs)):
            pairs.append(pair)
    return sorted(pairs)


def _typical(targets: NDArray[np.int64], lit: NDArray[np.bool_]) -> list[int]:
    """Those that show in a usual number of pools. Crowded ones are slow, and faint ones stray."""
    shown_in = lit[targets].sum(axis=1)
    order = np.argsort(np.abs(shown_in - np.median(shown_in)), kind="stable")
    return [int(target) for target in targets[order[:RETRIED]]]


def _share_mended(job: Job, results: Sequence[Result], pair: tuple[int, int]) -> float:
    order = np.arange(job.design.n_pools)
    order[list(pair)] = pair[::-1]
    depths = [result._depth for result in results]
    depth = None if depths[0] is None else np.array(depths)[:, order]
    # The gains that were learned for the two are not theirs.
    job = dataclasses.replace(job, noise=job.noise and job.noise._with_even_gains(pair))
    again = job.run(Targets([result._readings[order] for result in results], depth=depth), False)
    return 1 - float(np.mean([_is_troubled(result) for result in again[0]]))
