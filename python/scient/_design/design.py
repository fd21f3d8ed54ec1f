"""`Design`: which item goes into which pool."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scient import _noise
from scient._base import checks, frames
from scient._base.atomic import FilePath
from scient._base.memory import budget, require_memory
from scient._base.names import check_writable, checked_names
from scient._core import Graph
from scient._design import apart, coins, matrices, recipes, storage
from scient._design.labels import Listed, split_by_label, split_listed
from scient._design.recipes import Blueprint, Recipe
from scient._errors import InputTypeError, ScientError, ScientWarning
from scient._noise import Model
from scient._parameters import parameters
from scient._sizing import sparse as sparse_sizing
from scient._sizing import staircase as staircase_sizing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DEFAULT_SUCCESS = 0.99
MOST_COMPARTMENTS = 10**4
MATRIX_BUDGET = 4 * 10**9


class Design:
    """A pooling design. It never changes; make one with a named constructor or `Design.load`.

    >>> design = Design.from_matrix([[1, 1, 0], [0, 1, 1]])
    >>> design.pool(1).tolist(), design.pools_of(1).tolist(), design.measure([0, 0, 1]).tolist()
    ([1, 2], [0, 1], [0, 1])
    """

    _blueprint: Blueprint
    _graphs: Sequence[Graph]

    def __init__(self, *_: object, **__: object) -> None:
        raise InputTypeError(
            "make a design with Design.staircase, .ring, .sparse, .grid, .detecting, .from_matrix "
            "or .load"
        )

    @classmethod
    def _of(cls, blueprint: Blueprint, graphs: Sequence[Graph] | None = None) -> "Design":
        design = cls.__new__(cls)
        design._blueprint, design._graphs = blueprint, graphs or blueprint.build()
        return design

    @classmethod
    def _generate(cls, n: int, k: tuple[int, ...] | None, *parts: Recipe) -> "Design":
        n_pools = checks.pool_count(sum(part.n_pools for part in parts))
        if n_pools > n:
            warnings.warn(
                f"this design has more pools ({n_pools:,}) than items ({n:,}); "
                "testing the items one by one takes fewer tests",
                ScientWarning,
                stacklevel=3,
            )
        return cls._of(Blueprint(n, k, parts))

    @classmethod
    def staircase(
        cls,
        n: int,
        k: checks.Positives,
        pools: int | None = None,
        seed: int = 0,
        *,
        noise: Model | None = None,
        compartments: int | None = None,
        blocks: str | None = None,
    ) -> "Design":
        """The design with the fewest pools; `pools=None` takes enough for 99% success.

        `noise` is the noise expected of the readings, which calls for more pools and fewer
        compartments. `compartments=1` is the uniform random design plus one total. `blocks` is
        "coins" or "hadamard", which decodes far sooner and is the default from 200,000 items up.
        """
        n = checks.item_count(n)
        k, noise = checks.positives_per_label(k, n), _noise.checked(noise)
        if pools is None:
            pools = staircase_sizing.pools_needed(n, k, DEFAULT_SUCCESS, noise, blocks)
        pools = checks.whole_number("the number of pools", pools, 2, checks.MOST_POOLS)
        if compartments is not None:
            most = min(n, pools // 2, MOST_COMPARTMENTS)
            compartments = checks.whole_number("compartments", compartments, 1, most)
        groups, n_checks = staircase_sizing.layout(n, max(k), pools, noise, compartments, blocks)
        return cls._generate(n, k, recipes.staircase(groups, n_checks, checks.seed_value(seed)))

    @classmethod
    def ring(
        cls,
        n: int,
        k: checks.Positives,
        delta: float = 1.0,
        seed: int = 0,
        *,
        separate: bool = False,
        compartments: int | None = None,
        window: int | None = None,
        pool_size: int | None = None,
        pools: int | None = None,
        alpha: float | None = None,
    ) -> "Design":
        """The paper's scheme. The last five keywords override as in `scient.parameters`.

        All labels share one ring. With `separate`, each rarer label gets a further ring of its own
        size, as in the paper's section 4; the overrides then apply to the first ring.
        """
        n = checks.item_count(n)
        k, seed = checks.positives_per_label(k, n), checks.seed_value(seed)
        separate = checks.flag("separate", separate)
        first = parameters(
            n,
            k,
            delta,
            compartments=compartments,
            window=window,
            pool_size=pool_size,
            pools=pools,
            alpha=alpha,
        )
        sizes = recipes.separate_sizes(k)[1:]
        rarer = [parameters(n, count, delta) for count in sizes if separate]
        rings = (
            recipes.Ring.of(each, (seed + (index << 48)) & checks.LARGEST_SEED)
            for index, each in enumerate([first, *rarer])
        )
        return cls._generate(n, k, *rings)

    @classmethod
    def sparse(
        cls,
        n: int,
        k: checks.Positives,
        pools: int | None = None,
        max_pool_size: int | None = None,
        max_pools_per_item: int | None = None,
        seed: int = 0,
        *,
        keep_apart: Iterable[Iterable[int]] | None = None,
    ) -> "Design":
        """Small pools of near-equal size, each item in equally many and two items sharing few.

        `pools=None` takes enough for 99% success with exact counts. `keep_apart` has lists of
        items; no two of one list share a pool.
        """
        n, seed = checks.item_count(n), checks.seed_value(seed)
        k, groups = checks.positives_per_label(k, n), apart.checked(keep_apart, n)
        largest = max(map(len, groups), default=1)
        limits = sparse_sizing.Limits.checked(max_pool_size, max_pools_per_item, largest)
        if pools is None:
            pools = sparse_sizing.pools_needed(n, k, DEFAULT_SUCCESS, None, limits)
        pools = checks.pool_count(pools)
        sizes = pools, sparse_sizing.checked_degree(n, pools, limits), seed
        recipe = recipes.Apart(*sizes, groups) if groups else recipes.Sparse(*sizes)
        return cls._generate(n, k, recipe)

    @classmethod
    def grid(cls, shape: Sequence[int]) -> "Design":
        """One pool for each row, each column, each plate, and so on along every axis of `shape`.

        The items run along a row, then down the plate, then from plate to plate.

        >>> Design.grid((8, 12, 5)).pools_of(96 + 12 + 2).tolist()  # B3 of the second plate
        [1, 10, 21]
        """
        return cls._grid(shape, None)

    @classmethod
    def _grid(cls, shape: Sequence[int], cells: tuple[int, ...] | None) -> "Design":
        sides = checks.grid_sides(shape)
        n = checks.item_count(math.prod(sides))
        return cls._generate(n if cells is None else len(cells), None, recipes.Grid(sides, cells))

    @classmethod
    def detecting(cls, n: int, checks: int = 0) -> "Design":
        """Lindström's design, whose exact counts give any labels at all, with proof.

        It has no pool to spare, so a wrong count can pass for the right count of other labels.
        Each of the `checks` is a further pool that at least halves that chance.

        >>> Design.detecting(1000).n_pools, Design.detecting(1000, checks=8).n_pools
        (252, 260)
        """
        recipe, graph = recipes.Detecting.of(n, checks)
        return cls._of(Blueprint(graph.n_items, None, (recipe,)), [graph])

    @classmethod
    def from_matrix(
        cls, a: Any, k: checks.Positives | None = None, *, random: bool = False
    ) -> "Design":
        """Your own design: a 0/1 matrix of pools x items, dense, sparse or a frame with names.

        `k` only fixes the number of labels; without it, the labels or counts given say how many.
        With `random` you vouch that the entries were independent coins, so that a bound applies.
        """
        frame = frames.labelled(a, "pool")
        n, recipe, graph = matrices.read(frame.values if frame else a)
        blueprint = Blueprint(n, None if k is None else checks.positives_per_label(k, n), (recipe,))
        if checks.flag("random", random):
            blueprint = coins.vouched(blueprint, graph)
        design = cls._of(blueprint, [graph])
        for side, names in (("items", frame.columns), ("pools", frame.rows)) if frame else ():
            try:
                design = design.with_names(**{side: names and list(map(str, names))})
            except ScientError as error:
                warnings.warn(f"the {side} are left unnamed: {error}", ScientWarning, stacklevel=2)
        return design

    @classmethod
    def load(cls, path: FilePath) -> "Design":
        """Opens a design written by `save`, and checks that it gives the same pools."""
        return cls._of(*storage.load(path))

    def save(self, path: FilePath) -> None:
        """Writes the design as JSON, whole or not at all."""
        storage.save(self.__getstate__(), path)

    def __getstate__(self) -> dict[str, Any]:
        return storage.to_document(self._blueprint, self._graphs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._blueprint, self._graphs = storage.from_document(state, "the pickled design")

    def with_names(
        self, items: Iterable[str] | None = None, pools: Iterable[str] | None = None
    ) -> "Design":
        """The same design with names, which are saved with it and used by the command line."""
        items = checked_names("item", items, self.n_items)
        pools = checked_names("pool", pools, self.n_pools)
        check_writable("item", items or ())
        check_writable("pool", pools or ())
        return self._with(item_names=items or self.item_names, pool_names=pools or self.pool_names)

    def _with(self, **changes: Any) -> "Design":
        """With fields of the blueprint that leave the pools as they are."""
        return self._of(dataclasses.replace(self._blueprint, **changes), self._graphs)

    @property
    def n_items(self) -> int:
        return self._blueprint.n_items

    @cached_property
    def n_pools(self) -> int:
        """Every physical pool, totals included."""
        return sum(graph.n_pools for graph in self._graphs)

    @property
    def k(self) -> int | tuple[int, ...] | None:
        """The positives that the design was sized for."""
        return None if self._blueprint.k is None else checks.as_given(self._blueprint.k)

    @property
    def scheme(self) -> str:
        """One of "staircase", "ring", "sparse", "grid", "detecting" and "matrix"."""
        return self._blueprint.parts[0].scheme

    @property
    def item_names(self) -> tuple[str, ...] | None:
        return self._blueprint.item_names

    @property
    def pool_names(self) -> tuple[str, ...] | None:
        return self._blueprint.pool_names

    def pool(self, a: int) -> NDArray[np.int64]:
        """The items in pool `a`, ascending."""
        a = checks.whole_number("the pool", a, 0, self.n_pools - 1)
        graph, span = next(part for part in self._spans if a < part[1].stop)
        return graph.rows([a - span.start])[0].astype(np.int64)

    def pools_of(self, i: int) -> NDArray[np.int64]:
        """The pools that item `i` is in, ascending."""
        i = checks.whole_number("the item", i, 0, self.n_items - 1)
        return np.concatenate(
            [g.column(i).astype(np.int64) + span.start for g, span in self._spans]
        )

    def pool_sizes(self) -> NDArray[np.int64]:
        """The number of items in each pool."""
        return self._sizes.copy()

    def matrix(self, memory: int | None = None) -> "csr_array[np.int32, tuple[int, int]]":
        """The pools x items matrix, unless it takes more than `memory` bytes (default: 4 GB)."""
        allowed = budget(memory)
        if memory is None:
            allowed = min(allowed // 2, MATRIX_BUDGET)
        entries = self._expected_sizes.sum()
        require_memory(
            f"the {self.n_pools:,} x {self.n_items:,} matrix, with {entries:,.0f} ones,",
            12 * entries,
            allowed,
            "use pool(), pools_of() and measure(), which need no matrix, or raise memory=",
        )
        return matrices.write(self._rows(), self.n_items)

    def measure(
        self,
        labels: ArrayLike | None = None,
        noise: Model | None = None,
        seed: int = 0,
        *,
        positives: Listed | None = None,
    ) -> NDArray[Any]:
        """The pools' counts for `labels`, or their readings under `noise`, drawn from `seed`.

        In place of a label for every item, `positives` lists the items with label 1, by index or by
        name, or maps items to their labels. Time and memory then follow the positives and pools.

        The shape is (n_pools,), or (n_pools, d + 1) for d ≥ 2 labels, with label 0 in column 0.

        >>> Design.grid((2, 3)).measure(positives=[0, 2]).tolist()
        [2, 0, 1, 0, 1]
        """
        noise, seed = _noise.checked(noise), checks.seed_value(seed)
        if (labels is None) == (positives is None):
            raise InputTypeError("give either labels, one for each item, or a list of positives")
        if labels is None:
            by_label = split_listed(positives, self.n_items, self.item_names, self._n_labels)
        else:
            labels = frames.in_order(labels, self.item_names, "item", "labels")
            by_label = split_by_label(labels, self.n_items, self._n_labels)
        counts = self._count(by_label)
        if noise is None:
            return counts
        pools = map(self.pools_of, by_label[0].tolist())
        pooled = _noise.Pooled(counts, self._expected_sizes, self.pool_names, pools)
        return noise._measure(pooled, seed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._blueprint == other._blueprint

    def __hash__(self) -> int:
        return hash((self.n_items, self.n_pools, self.scheme))

    def __repr__(self) -> str:
        sizes = self._expected_sizes
        about = "about " if self.scheme == "staircase" else ""
        return (
            f"<Design {self.scheme}: {self.n_items:,} items in {self.n_pools:,} pools"
            + ("" if self.k is None else f", for k = {self.k}")
            + f"; largest pool {about}{sizes.max():,.0f}, "
            f"{sizes.sum() / self.n_items:,.1f} pools per item>"
        )

    @property
    def _n_labels(self) -> int | None:
        return None if self._blueprint.k is None else len(self._blueprint.k)

    @property
    def _rounds(self) -> tuple[int, ...]:
        return self._blueprint.rounds

    @cached_property
    def _coins(self) -> tuple[int, float] | None:
        """The pools of a matrix that the user vouches for, and their density."""
        first = self._blueprint.parts[0]
        if not (isinstance(first, recipes.Matrix) and first.random):
            return None
        return first.n_pools, coins.density(self.n_items, np.array(first.sizes, dtype=np.float64))

    @cached_property
    def _spans(self) -> list[tuple[Graph, slice]]:
        """Each part and its pools."""
        ends = np.cumsum([graph.n_pools for graph in self._graphs]).tolist()
        return [(g, slice(end - g.n_pools, end)) for g, end in zip(self._graphs, ends, strict=True)]

    @cached_property
    def _sizes(self) -> NDArray[np.int64]:
        return np.concatenate([graph.pool_sizes() for graph in self._graphs]).astype(np.int64)

    @cached_property
    def _expected_sizes(self) -> NDArray[np.float64]:
        """The sizes without drawing the design: exact, except for the staircase's means."""
        return np.concatenate([graph.expected_sizes() for graph in self._graphs])

    @cached_property
    def _least_sizes(self) -> NDArray[np.float64]:
        """Sizes that every pool reaches, which spares drawing a large design to check counts."""
        if self.scheme != "staircase" or self.n_items * self.n_pools < recipes.ENTRIES_PER_PIECE:
            return self._sizes.astype(np.float64)
        spread: NDArray[np.float64] = np.sqrt(self._expected_sizes)
        return self._expected_sizes - 8 * spread

    def _rows(self) -> Iterator[recipes.Rows]:
        return (rows for graph in self._graphs for rows in recipes.rows_of(graph))

    def _count(self, positives: Sequence[NDArray[np.uint32]]) -> NDArray[np.int64]:
        """Exact counts, from the items of each non-zero label."""
        each = [np.concatenate([g.measure(items) for g in self._graphs]) for items in positives]
        if len(each) == 1:
            return each[0].astype(np.int64)
        counts = np.column_stack(each).astype(np.int64)
        return np.column_stack([self._sizes - counts.sum(axis=1), counts])


def checked_design(design: object) -> Design:
    if not isinstance(design, Design):
        raise InputTypeError(
            f"design must be a scient.Design, not {type(design).__name__}; "
            "use Design.from_matrix for a matrix and Design.load for a file"
        )
    return design
