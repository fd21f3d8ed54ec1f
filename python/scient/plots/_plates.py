"""The plate map: readings on the pools' plates, and calls on the items'."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from scient._base.wells import ORDERS, SHAPES, Filling, row_and_column
from scient._design import Design, checked_design
from scient._errors import InputError, Setting
from scient._lab.places import Places
from scient._result import Result
from scient._tables.designs import NamedDesign
from scient.plots._canvas import ALARM, axes, checked_result
from scient.plots._scales import Scale, model_of, readings_of, summed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PLATES = 8
"""Of pools, and again of items."""
WIDTH, HEIGHT = 12, 8
"""Of a plate, in the picture's units, which are the wells of a small one."""
MARGIN = 2.6


def plate(
    design: Design, result: Result, ax: Axes | None = None, *, plate: int = 96, by: str = "row"
) -> Axes:
    """The readings on the pools' plates, and the items' plates that hold a call.

    Whatever has no wells of its own fills plates of `plate` wells, `by` "row" or "column".
    """
    if plate not in tuple(SHAPES) or by not in ORDERS:
        sizes = " or ".join(map(str, SHAPES))
        raise InputError("give ", Setting("plate"), f" as {sizes}, and by as 'row' or 'column'")
    named, filling = NamedDesign.of(checked_design(design)), Filling(plate, by)
    return plate_map(Places(named.pools, filling), Places(named.items, filling), result, ax)


def plate_map(pools: Places, items: Places, result: Result, ax: Axes | None = None) -> Axes:
    result = checked_result(result)
    if (len(result.fitted), result._n_items) != (pools.roster.size, items.roster.size):
        raise InputError("this result is of another design; give the one that was decoded")
    ax = axes(ax)
    called = [*result.positives.tolist(), *result.uncertain.tolist()]
    sides = [_Side(pools, range(pools.roster.size)), _Side(items, called)]
    count = sum(len(side.plates) for side in sides)
    across = math.ceil(math.sqrt(count))
    corners = (
        (at % across * (WIDTH + MARGIN), at // across * (HEIGHT + MARGIN)) for at in range(count)
    )
    for side in sides:
        side.corners = {name: next(corners) for name in side.plates}
        side.draw_plates(ax, "xx-small" if across > 2 else "small")

    readings = summed(readings_of(result))
    if read := sides[0].shown(np.flatnonzero(~np.isnan(readings))):
        scale = Scale.of_shades([result])
        top, places = scale.top(readings), scale.place(readings[read])
        wells = sides[0].draw(ax, read, array=places, clim=(0, top), cmap="Blues", edgecolors="0.5")
        bar = ax.figure.colorbar(wells, ax=ax, label=model_of(result)._reading, shrink=0.7)
        ticks = scale.ticks(0, top)
        bar.set_ticks(scale.place(list(ticks)).tolist(), labels=list(ticks.values()))
    for side, chosen, name, face, edge in (
        (sides[0], np.flatnonzero(np.isnan(readings)), "no result", "tan", "0.3"),
        (sides[0], result.disagreeing, "disagreeing", "none", ALARM),
        (sides[1], result.positives, "positive", "tab:green", "tab:green"),
        (sides[1], result.uncertain, "uncertain", "none", "tab:orange"),
    ):
        if shown := side.shown(chosen):
            side.draw(ax, shown, facecolors=face, edgecolors=edge, linewidths=1.5, label=name)
            ax.plot([], [], "o", markerfacecolor=face, markeredgecolor=edge, label=name)
    if ax.lines:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        ax.legend(handles=list(ax.lines), ncols=4, fontsize="small", frameon=False, **place)
    left_out = sum(side.left_out for side in sides)
    ax.set(
        title=f"Plates: {result.status}" + (f" ({left_out:,} more not shown)" if left_out else ""),
        xlim=(-1, across * (WIDTH + MARGIN) - MARGIN + 0.5),
        ylim=(math.ceil(count / across) * (HEIGHT + MARGIN) - MARGIN + 0.5, -MARGIN),
        aspect="equal",
    )
    ax.set_axis_off()
    return ax


class _Side:
    """The plates that hold `chosen` of the pools or of the items."""

    def __init__(self, places: Places, chosen: Iterable[int]) -> None:
        plates = list(dict.fromkeys(places[at][0] for at in chosen)) if places else []
        self.places, self.plates = places, plates[:MOST_PLATES]
        self.left_out = len(plates) - len(self.plates)
        self.rows, self.columns = SHAPES[places.plate_size or 96]
        self.pitch = WIDTH / self.columns
        self.corners: dict[str, tuple[float, float]] = {}

    def shown(self, chosen: Any) -> list[int]:
        return [at for at in chosen.tolist() if self.plates and self.places[at][0] in self.corners]

    def draw_plates(self, ax: Axes, size: str) -> None:
        style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "xx-small"}
        step = self.columns // WIDTH
        for name, (left, top) in self.corners.items():
            title = f"{self.places.roster.kind}s" + (f", plate {name[:24]}" if name else "")
            ax.text(left, top - 1.1, title, fontsize=size, parse_math=False)
            for row in range(0, self.rows, step):
                ax.text(left - 0.4, top + (row + 0.5) * self.pitch, chr(ord("A") + row), **style)
            for column in range(0, self.columns, step):
                ax.text(left + (column + 0.5) * self.pitch, top - 0.4, str(column + 1), **style)
            every = [self._centre(name, *well) for well in np.ndindex(self.rows, self.columns)]
            self._circles(ax, every, facecolors="none", edgecolors="0.88", linewidths=0.5)

    def draw(self, ax: Axes, chosen: list[int], **style: Any) -> Any:
        positions = (self.places[at] for at in chosen)
        centres = [self._centre(name, *row_and_column(well)) for name, well in positions]
        return self._circles(ax, centres, **{"linewidths": 0.5, **style})

    def _centre(self, name: str, row: int, column: int) -> tuple[float, float]:
        left, top = self.corners[name]
        return left + (column + 0.5) * self.pitch, top + (row + 0.5) * self.pitch

    def _circles(self, ax: Axes, centres: list[tuple[float, float]], **style: Any) -> Any:
        from matplotlib.collections import EllipseCollection

        size = 0.8 * self.pitch
        circles = EllipseCollection(
            size, size, 0, units="xy", offsets=centres, offset_transform=ax.transData, **style
        )
        return ax.add_collection(circles, autolim=False)
