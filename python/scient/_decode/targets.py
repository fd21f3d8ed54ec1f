"""What users give as readings, checked and in the design's order of pools."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scient._base.readings import Readings
from scient._decode import framed
from scient._decode.counts import EXACT, CountError, checked_counts
from scient._design import Design
from scient._errors import InputError, InputTypeError, Message, Setting
from scient._noise import Model
from scient._noise.model import Floats, Names


@dataclass(frozen=True)
class Targets:
    rows: Sequence[Floats]
    names: tuple[str, ...] | None = None
    depth: Floats | None = None
    """A row per target."""
    problems: dict[int, Message] = field(default_factory=dict)
    """By row, why a target cannot be decoded."""

    def depth_of(self, index: int) -> Floats | None:
        return None if self.depth is None else self.depth[index]

    @classmethod
    def one(cls, design: Design, counts: object, noise: Model | None) -> "Targets":
        if isinstance(counts, Readings) and counts.targets is not None:
            raise InputError(
                f"these readings hold {len(counts):,} targets; decode them with decode_batch"
            )
        counts = framed.one(design, counts)
        depth = _depth(design, noise, [counts], None)
        row = checked_counts(design, counts, noise, None if depth is None else depth[0], "counts")
        return cls([row], depth=depth)

    @classmethod
    def many(cls, design: Design, table: Any, noise: Model | None) -> "Targets":
        """Where the targets have names, or the model is learned, a bad row fails alone."""
        if not isinstance(table, Iterable) or getattr(table, "ndim", 1) == 0:
            raise InputTypeError(
                f"many_counts must be a list of count arrays, not {type(table).__name__}"
            )
        names, problems, table = None, {}, framed.many(design, table)
        if isinstance(table, Readings):
            names, problems = table.targets, dict(table.problems)
        is_array = hasattr(table, "__array__")
        given: Any = np.asanyarray(table) if is_array else [framed.one(design, r) for r in table]
        depth = _depth(design, noise, given, names)
        rows, suspects = _plain_rows(design, given, noise, depth)
        alone = names is not None or (noise is not None and noise._learns)
        for index in suspects:
            name = f"many_counts[{index}]" if names is None else names[index]
            try:
                if index not in problems:
                    depths = None if depth is None else depth[index]
                    rows[index] = checked_counts(design, given[index], noise, depths, name)
            except InputError as error:
                if not alone or np.shape(given[index])[:1] != (design.n_pools,):
                    raise
                problems[index] = _worded(error)
        return cls(rows, names, depth, problems)


def _plain_rows(
    design: Design, table: Any, noise: Model | None, depth: Floats | None
) -> tuple[list[Floats], Sequence[int]]:
    """The rows of an ordinary table at once, and those that must be checked one by one."""
    plain = type(table) in (np.ndarray, Readings) and table.dtype.kind in "iuf"
    if not (plain and table.shape[1:] == (design.n_pools,) and design._n_labels in (None, 1)):
        return [np.empty(0)] * len(table), range(len(table))
    values = np.array(table, dtype=np.float64, order="C")
    odd = np.any([fault.where for fault in (noise or EXACT)._faults(values, depth)], axis=0)
    if noise is None:
        odd |= values > design._least_sizes
    if depth is not None:
        odd |= ~(depth > 0) & ~np.isnan(values)
    suspects = np.flatnonzero(odd.any(axis=1) | np.isnan(values).all(axis=1))
    return list(values), suspects.tolist()


def _depth(design: Design, noise: Model | None, rows: Any, names: Names) -> Floats | None:
    """The depths that came with the readings, or else the model's."""
    if noise is None or not noise._takes_depth:
        return None
    depth: Any
    depth, n_targets = rows.depth if isinstance(rows, Readings) else None, len(rows)
    if isinstance(rows, list) and rows and all(isinstance(row, Readings) for row in rows):
        each = [row.depth for row in rows]
        depth = None if any(row is None for row in each) else np.array(each)
    if depth is None:
        depth = noise._depth(design.n_pools, design.pool_names, names)
    if depth is None:
        return None
    if np.ndim(depth) == 2 and np.shape(depth) != (n_targets, design.n_pools):
        raise InputError(
            f"depth has the shape {np.shape(depth)}, but there are {n_targets:,} targets and "
            f"{design.n_pools:,} pools; give one depth per pool, or a row of them per target"
        )
    return np.broadcast_to(depth, (n_targets, design.n_pools))


def _worded(error: InputError) -> Message:
    if not isinstance(error, CountError):
        return error.message
    cause = Message("the reading of ", Setting("pool", error.pool), f" {error.problem}")
    return Message(cause, "; ", error.remedy) if error.remedy else cause
