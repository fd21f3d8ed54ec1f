"""The picture of a design."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from scient._design import Design, checked_design
from scient.plots._canvas import axes, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CELLS = 400
"""Along one side of a picture of a matrix."""


def design(design: Design, ax: Axes | None = None) -> Axes:
    """Which pools see which items: blocks for a staircase or a ring, else the matrix itself."""
    return numbered_design(design, 0, ax)


def numbered_design(design: Design, first: int, ax: Axes | None) -> Axes:
    """Pools and items count from `first`."""
    design, ax, edge = checked_design(design), axes(ax), first - 0.5
    banded = bool(design._graphs[0].bands()) and not design._blueprint.follow_ups
    density = _band_density(design) if banded else _matrix_density(design)
    image = ax.imshow(
        density,
        cmap="Blues",
        vmin=0,
        vmax=1 if banded else density.max() or 1,
        aspect="auto",
        interpolation="nearest",
        extent=(edge, edge + design.n_items, edge + design.n_pools, edge),
    )
    if banded:
        _draw_totals(ax, design, first)
    if banded or density.shape != (design.n_pools, design.n_items):
        ax.figure.colorbar(image, ax=ax, label="share of these items in such a pool")
    ax.set(
        title=f"{design.scheme}: {design.n_items:,} items in {design.n_pools:,} pools",
        xlabel="items, sorted by compartment" if banded else "item",
        ylabel="pool",
    )
    whole_ticks(ax.xaxis, ax.yaxis)
    return ax


def _cell_centres(count: int) -> NDArray[np.int64]:
    cells = min(count, MOST_CELLS)
    return (2 * np.arange(cells, dtype=np.int64) + 1) * count // (2 * cells)


def _band_density(design: Design) -> NDArray[np.float64]:
    """Sampled from the bands, so that nothing of the design has to be drawn."""
    pools, items = _cell_centres(design.n_pools)[:, None], _cell_centres(design.n_items)
    density = np.zeros((len(pools), len(items)))
    for graph, span in design._spans:
        sizes, starts, ends, shares = np.array(graph.bands()).T
        part = np.searchsorted(np.cumsum(sizes), items, side="right")
        in_band = (span.start + starts[part] <= pools) & (pools < span.start + ends[part])
        density += in_band * shares[part]
    return density


def _draw_totals(ax: Axes, design: Design, first: int) -> None:
    """As lines, since in a large design one pool is thinner than a pixel."""
    for graph, span in design._spans:
        edges = np.cumsum([0, *(size for size, *_ in graph.bands())]) + first - 0.5
        pools = np.arange(span.stop - len(edges) + 1, span.stop) + first
        totals = ax.hlines(pools, edges[:-1], edges[1:], color="navy", clip_on=False)
    ax.legend([totals], ["compartment totals"], loc="upper right", fontsize="small")


def _matrix_density(design: Design) -> NDArray[np.float64]:
    """The matrix, averaged over cells where it is larger than a picture."""
    rows, columns = min(design.n_pools, MOST_CELLS), min(design.n_items, MOST_CELLS)
    row_of_pool = np.arange(design.n_pools, dtype=np.int64) * rows // design.n_pools
    column_of_item = np.arange(design.n_items, dtype=np.int64) * columns // design.n_items
    ones, first = np.zeros(rows * columns), 0
    for items, sizes in design._rows():
        cells = np.repeat(row_of_pool[first : first + len(sizes)], sizes) * columns
        ones += np.bincount(cells + column_of_item[items], minlength=len(ones))
        first += len(sizes)
    return ones.reshape(rows, columns) / np.outer(
        np.bincount(row_of_pool), np.bincount(column_of_item)
    )
