"""Recipes: the resolved numbers from which the core makes the same pools, in any release.

Their fields are the keys of the design file, so none may be renamed or given a new meaning.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from scient import _parameters
from scient._base import checks
from scient._base.memory import machine_memory, require_memory
from scient._base.wells import Position
from scient._core import Graph

MOST_ENTRIES = 10**9
"""Of a design that is held as lists."""
DENSE_SHARE = 0.2
DENSE_FROM = 1 << 16
"""A matrix with this share of ones, and so many entries, is held as bits."""
ENTRIES_PER_PIECE = 1 << 22
BYTES_PER_ITEM = 32
BYTES_PER_POOL = 200
BYTES_PER_BAND_ENTRY = 16
BYTES_PER_ENTRY = 32
BEAM_BYTES_PER_POOL = 1 << 16
MOST_BEAM_BYTES = 1 << 27
MOST_CHECKS = 64
"""Of a detecting design: the coins of an item are the bits of one word."""

Rows = tuple[NDArray[np.uint32], NDArray[Any]]
"""The items of some pools end to end, and those pools' sizes."""


def _wave_bytes(n: int, pools: int, band_entries: int) -> int:
    beam = min(BEAM_BYTES_PER_POOL * pools, MOST_BEAM_BYTES)
    return BYTES_PER_ITEM * n + BYTES_PER_POOL * pools + BYTES_PER_BAND_ENTRY * band_entries + beam


def rows_of(graph: Graph) -> Iterator[Rows]:
    """All pools in order, some at a time."""
    step = max(ENTRIES_PER_PIECE // int(graph.expected_sizes().max() + 1), 1)
    for start in range(0, graph.n_pools, step):
        yield graph.rows(range(start, min(start + step, graph.n_pools)))


@dataclass(frozen=True)
class Staircase:
    scheme: ClassVar[str] = "staircase"
    groups: tuple[int, ...]
    seed: int

    @property
    def n_pools(self) -> int:
        return sum(self.groups) + len(self.groups)

    def build(self, n: int, later: Iterable["Staircase"] = ()) -> Graph:
        require_memory("this staircase", 8 * n, machine_memory(), "use fewer items")
        rounds = [(own.groups, getattr(own, "checks", None), own.seed) for own in (self, *later)]
        return Graph.staircase(n, rounds)

    def working_bytes(self, n: int, threads: int) -> int:
        """What one decode needs, apart from blocks that it chooses to keep."""
        bands = sum(size * seen for seen, size in enumerate(self.groups, 1))
        return _wave_bytes(n, self.n_pools, bands)


@dataclass(frozen=True)
class Hadamard(Staircase):
    checks: int


def staircase(groups: tuple[int, ...], n_checks: int | None, seed: int) -> Staircase:
    return Staircase(groups, seed) if n_checks is None else Hadamard(groups, seed, n_checks)


@dataclass(frozen=True)
class Ring:
    scheme: ClassVar[str] = "ring"
    compartments: int
    window: int
    group_size: int
    draws: int
    positives: int
    alpha: float
    seed: int

    @classmethod
    def of(cls, p: _parameters.Parameters, seed: int) -> "Ring":
        group_size = p.coupled_pools // (p.compartments + p.window - 1)
        draws = p.pool_size // p.window
        return cls(p.compartments, p.window, group_size, draws, p.k, p.alpha, seed)

    @property
    def n_pools(self) -> int:
        return (self.compartments + self.window - 1) * self.group_size + self.compartments

    @property
    def threshold(self) -> float:
        coupled_pools = self.n_pools - self.compartments
        return _parameters.threshold(self.alpha, coupled_pools, self.positives, self.window)

    def build(self, n: int) -> Graph:
        require_memory("this ring", 8 * n, machine_memory(), "use fewer items")
        seed_positives = -(-(self.window - 1) * self.positives // max(self.compartments, 1))
        shape = (self.compartments, self.window, self.group_size, self.draws, seed_positives)
        return Graph.ring(n, shape, self.seed)

    def working_bytes(self, n: int, threads: int) -> int:
        band = self.window * self.group_size
        block = (n // self.compartments + 64) * (band + 32) // 8
        return _wave_bytes(n, self.n_pools, self.compartments * band) + threads * block


@dataclass(frozen=True)
class Sparse:
    scheme: ClassVar[str] = "sparse"
    pools: int
    pools_per_item: int
    seed: int

    @property
    def n_pools(self) -> int:
        return self.pools

    def build(self, n: int) -> Graph:
        entries = checks.whole_number(
            "items times pools per item", n * self.pools_per_item, 1, MOST_ENTRIES
        )
        needed, remedy = 200 * n + 28 * entries, "use fewer pools per item, or the staircase"
        require_memory("this sparse design", needed, machine_memory(), remedy)
        groups = getattr(self, "keep_apart", ())
        shuffle = getattr(self, "shuffle", None)
        return Graph.sparse(n, self.pools, self.pools_per_item, groups, self.seed, shuffle)

    def working_bytes(self, n: int, threads: int) -> int:
        return _wave_bytes(n, self.pools, 0) + BYTES_PER_ENTRY * n * self.pools_per_item


@dataclass(frozen=True)
class Apart(Sparse):
    keep_apart: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Shuffled(Sparse):
    """A draw that the planner chose, with the user's seed for the order of its items."""

    shuffle: int


@dataclass(frozen=True)
class Grid:
    scheme: ClassVar[str] = "grid"
    shape: tuple[int, ...]
    cells: tuple[int, ...] | None
    """Each item's place, if the items do not fill the grid in order."""

    @cached_property
    def _slices(self) -> list[NDArray[np.int64]]:
        """Along each axis, each item's. Items run along a row, then down a plate, then on."""
        cells = np.arange(math.prod(self.shape)) if self.cells is None else np.array(self.cells)
        axes = [*range(len(self.shape))]
        axes[:2] = axes[1::-1]
        found = np.unravel_index(cells, [self.shape[axis] for axis in axes], order="F")
        return [found[axis] for axis in axes]

    @property
    def n_pools(self) -> int:
        if self.cells is None:
            return sum(self.shape)
        return sum(len(np.unique(each)) for each in self._slices)

    @staticmethod
    def require_memory(n: int, axes: int) -> None:
        needed = 3 * BYTES_PER_ENTRY * n * axes
        require_memory("this grid", needed, machine_memory(), "use a smaller one")

    def build(self, n: int) -> Graph:
        self.require_memory(n, len(self.shape))
        members = np.concatenate([np.argsort(each, kind="stable") for each in self._slices])
        sizes = np.concatenate([np.unique(each, return_counts=True)[1] for each in self._slices])
        return Matrix.of(n, [(members.astype(np.uint32), sizes)], sizes).build(n)

    def working_bytes(self, n: int, threads: int) -> int:
        return _wave_bytes(n, sum(self.shape), 0) + BYTES_PER_ENTRY * n * len(self.shape)


@dataclass(frozen=True)
class Repeats:
    """A detecting design's follow-up: pools of its first round, once more."""

    scheme: ClassVar[str] = "repeats"
    pools: tuple[int, ...]

    @property
    def n_pools(self) -> int:
        return len(self.pools)


@dataclass(frozen=True)
class Detecting:
    scheme: ClassVar[str] = "detecting"
    pools: int
    """The checks included."""
    checks: int = 0

    @classmethod
    def of(cls, n: object, n_checks: object) -> tuple["Detecting", Graph]:
        n_checks = checks.whole_number("checks", n_checks, 0, MOST_CHECKS)
        graph = Graph.detecting(checks.item_count(n), n_checks, [])
        return cls(graph.n_pools, n_checks), graph

    @property
    def n_pools(self) -> int:
        return self.pools

    def build(self, n: int, later: Iterable[Repeats] = ()) -> Graph:
        return Graph.detecting(n, self.checks, [pool for each in later for pool in each.pools])

    def working_bytes(self, n: int, threads: int) -> int:
        return BYTES_PER_ITEM * n + BYTES_PER_POOL * self.pools


@dataclass(frozen=True)
class Matrix:
    scheme: ClassVar[str] = "matrix"
    sizes: tuple[int, ...]
    members: bytes
    """The items of each pool in turn, as little-endian 32-bit integers, or else `as_bits`."""
    as_bits: bool = False
    """Each pool has whole 64-bit words. `is_dense` decides it, so equal matrices compare equal."""
    random: bool = False

    @staticmethod
    def is_dense(n: int, sizes: NDArray[np.integer]) -> bool:
        return n * len(sizes) >= DENSE_FROM and bool(sizes.sum() >= DENSE_SHARE * n * len(sizes))

    @classmethod
    def of(cls, n: int, rows: Iterable[Rows], sizes: NDArray[np.integer]) -> "Matrix":
        if not cls.is_dense(n, sizes):
            checks.whole_number("the number of ones in the matrix", sizes.sum(), 0, MOST_ENTRIES)
            return cls(tuple(sizes.tolist()), b"".join(m.astype("<u4").tobytes() for m, _ in rows))
        words, row = [], np.zeros(-(-n // 64) * 64, dtype=bool)
        for members, own in rows:
            for items in np.split(members, np.cumsum(own[:-1], dtype=np.int64)):
                row[:], row[items] = False, True
                words.append(np.packbits(row, bitorder="little").tobytes())
        return cls(tuple(sizes.tolist()), b"".join(words), True)

    @property
    def n_pools(self) -> int:
        return len(self.sizes)

    def build(self, n: int) -> Graph:
        if self.as_bits:
            return Graph.dense(n, np.frombuffer(self.members, "<u8").astype(np.uint64, copy=False))
        items = np.frombuffer(self.members, dtype="<u4").astype(np.uint32, copy=False)
        return Graph.explicit(n, np.cumsum([0, *self.sizes]).tolist(), items)

    def working_bytes(self, n: int, threads: int) -> int:
        held = 3 * len(self.members) if self.as_bits else BYTES_PER_ENTRY * sum(self.sizes)
        return _wave_bytes(n, self.n_pools, 0) + held


Recipe = Staircase | Ring | Sparse | Grid | Detecting | Matrix
FollowUp = Staircase | Repeats | Matrix


@dataclass(frozen=True)
class Blueprint:
    """All that defines a design."""

    n_items: int
    k: tuple[int, ...] | None
    parts: tuple[Recipe, ...]
    """One, except where rarer labels have rings of their own. Their pools follow each other."""
    item_names: tuple[str, ...] | None = None
    pool_names: tuple[str, ...] | None = None
    item_wells: tuple[Position, ...] | None = None
    pool_wells: tuple[Position, ...] | None = None
    follow_ups: tuple[FollowUp, ...] = ()
    """More pools for a staircase's groups, repeats of a detecting design's, or lists of items."""

    @cached_property
    def rounds(self) -> tuple[int, ...]:
        """The number of pools after each round."""
        added = (sum(r.groups) if isinstance(r, Staircase) else r.n_pools for r in self.follow_ups)
        return tuple(np.cumsum([sum(part.n_pools for part in self.parts), *added]).tolist())

    def build(self) -> list[Graph]:
        """A graph for each part. Follow-ups make one of them all."""
        n, first = self.n_items, self.parts[0]
        later: tuple[Any, ...] = self.follow_ups
        if isinstance(first, Staircase | Detecting) and later:
            return [first.build(n, later)]
        if self.follow_ups:
            needed = min(n * self.rounds[-1], 8 * self.working_bytes(1))
            require_memory("writing out this design", needed, machine_memory(), "make a new one")
        graphs = [part.build(n) for part in (*self.parts, *later)]
        if not self.follow_ups:
            return graphs
        sizes = np.concatenate([graph.pool_sizes() for graph in graphs])
        return [Matrix.of(n, (rows for graph in graphs for rows in rows_of(graph)), sizes).build(n)]

    def working_bytes(self, threads: int) -> int:
        return max(part.working_bytes(self.n_items, threads) for part in self.parts)

    def part_of_label(self, label: int) -> int:
        """The graph that decodes `label`, which counts from 1. Parts go by falling k."""
        if len(self.parts) == 1 or self.k is None or self.follow_ups:
            return 0
        return separate_sizes(self.k).index(max(self.k[label - 1], 1))


def separate_sizes(k: tuple[int, ...]) -> list[int]:
    return sorted({max(count, 1) for count in k}, reverse=True)
