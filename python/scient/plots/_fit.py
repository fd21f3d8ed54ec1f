"""Readings against the fit: its points, which the report draws too, and its plot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from scient._decode.batch import Batch
from scient._errors import InputError
from scient._result import Result
from scient.plots._canvas import ALARM, axes, checked_result, legend_below
from scient.plots._scales import Floats, Scale, model_of, readings_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_MARKERS = 5000
"""More are rasterised, to keep vector files small."""
MOST_FITTED = 200_000
"""Readings of a batch that are drawn."""
MOST_HEAPS = 12
"""With so few distinct points, each is labelled with the pools that it stands for."""
LABEL_COLOURS = ("tab:blue", "tab:orange", "tab:green", "tab:purple", "tab:brown", "tab:cyan")
MARGIN = 0.06
"""Around the points, as a share of their range."""
WILD_MISFITS, WILD_COUNTS = 5, 3
"""A reading is held at the edge only if it is this many typical misfits, and counts, outside."""


@dataclass(frozen=True)
class Fit:
    """The arrays have a row for each pool of each result, and a column for each label."""

    scale: Scale
    reading_name: str
    expected: Floats
    readings: Floats
    is_held: NDArray[np.bool_]
    """One wild reading would flatten all the others, so it is held at the edge."""
    disagreeing: tuple[NDArray[np.int64], NDArray[np.int64]]
    """The rows, and in each the column that is furthest off."""

    @classmethod
    def of(cls, results: Sequence[Result]) -> Fit:
        """Of many results it takes some, evenly spread. At least one must have readings."""
        results = results[:: -(-len(results) * len(results[0].fitted) // MOST_FITTED)]
        scale, model = Scale.of_axes(results), model_of(results[0])
        expected = scale.finite(_columns([result._expected for result in results]))
        readings = scale.finite(_columns([readings_of(result) for result in results]))
        held = readings
        if not (scale.is_log or scale.words):
            misfit = np.nanmedian(np.abs(readings - expected))
            low, high = np.nanmin(expected), np.nanmax(expected)
            reach = max(high - low, WILD_MISFITS * misfit, WILD_COUNTS)
            held = np.clip(readings, low - reach, high + reach)
        n_pools = len(results[0].fitted)
        rows = np.concatenate([r.disagreeing + at * n_pools for at, r in enumerate(results)])
        columns = np.nan_to_num(np.abs(held - expected)[rows]).argmax(axis=1)
        is_held = np.abs(held - readings) > 0
        return cls(scale, model._reading, expected, held, is_held, (rows, columns))

    def limits(self) -> tuple[float, float]:
        """The places that both axes span."""
        places = self.scale.place(np.concatenate([self.expected, self.readings]))
        low, high = float(np.nanmin(places)), float(np.nanmax(places))
        if self.scale.is_whole or low == high:
            high = max(high, float(self.scale.place(self.scale.least_top)))
        margin = MARGIN * (high - low) or 1
        return low - margin, high + margin

    def heaps(self) -> list[tuple[float, float, int]]:
        """Where most readings lie on top of each other: each point, and how many it stands for."""
        points = np.column_stack([self.expected.ravel(), self.readings.ravel()])
        points = points[~np.isnan(points).any(axis=1)]
        distinct, counts = np.unique(points, axis=0, return_counts=True)
        if len(distinct) > MOST_HEAPS:
            return []
        return [(x, y, n) for (x, y), n in zip(distinct.tolist(), counts.tolist(), strict=True)]


def with_readings(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if not np.isnan(result._readings).all()]


def fit(result: Result | Batch, ax: Axes | None = None) -> Axes:
    """Each pool's reading against the one that the decoded labels give it."""
    results = with_readings(result if isinstance(result, Batch) else [checked_result(result)])
    if not results:
        raise InputError("no target of this batch has readings to draw; check their reasons")
    points, ax = Fit.of(results), axes(ax)
    _draw_points(ax, points)
    for x, y, count in points.heaps():
        ax.annotate(f"{count:,}", (x, y), (6, -4), textcoords="offset points", fontsize="small")

    scale, limits = points.scale, points.limits()
    ends = scale.reading_at(limits)
    ax.plot(ends, ends, color="0.6", linewidth=1, zorder=0, label="a perfect fit")
    if scale.is_log:
        sign = np.sign(scale.unit)
        rising = (lambda x: sign * scale.place(x), lambda x: scale.reading_at(sign * x))
        ax.set_xscale("function", functions=rising)
        ax.set_yscale("function", functions=rising)
    ticks = scale.ticks(*limits)
    ax.set_xticks(list(ticks), ticks.values())
    ax.set_yticks(list(ticks), ticks.values())
    about = f"{len(results):,} targets" if isinstance(result, Batch) else result.status
    ax.set(
        title=f"Readings against the fit: {about}",
        xlabel=f"{points.reading_name} that the calls give",
        ylabel=f"measured {points.reading_name}",
        xlim=ends,
        ylim=ends,
    )
    legend_below(ax)
    return ax


def _draw_points(ax: Axes, points: Fit) -> None:
    expected, readings, held = points.expected, points.readings, points.is_held
    is_dense, n_labels = expected.size > MOST_MARKERS, expected.shape[1]
    missing = np.isnan(readings).all(axis=1)

    def draw(x: Floats, y: Floats, marker: str, name: str | None, **style: Any) -> None:
        if len(x):
            ax.plot(x, y, marker, label=name, rasterized=is_dense, **style)

    for column in range(n_labels):
        name = f"label {column + 1}" if n_labels > 1 else f"readings ({(~missing).sum():,})"
        draw(
            expected[:, column],
            readings[:, column],
            ".",
            name if column < len(LABEL_COLOURS) else None,
            markersize=2 if is_dense else 8,
            alpha=0.5,
            color=LABEL_COLOURS[column % len(LABEL_COLOURS)],
        )
    off = points.disagreeing
    ring = {"markersize": 3 if is_dense else 8, "color": ALARM, "fillstyle": "none"}
    draw(expected[off], readings[off], "o", f"disagreeing ({len(off[0]):,})", **ring)
    draw(expected[held], readings[held], "x", f"off the scale ({held.sum():,})", color="black")
    unread = expected[missing].ravel()
    draw(
        unread,
        np.full(len(unread), 0.02),
        "|",
        f"pools without a result ({missing.sum():,})",
        color="0.3",
        transform=ax.get_xaxis_transform(),
    )


def _columns(arrays: list[NDArray[Any]]) -> Floats:
    """Label 0 only mirrors the others, and its large counts would squash them."""
    values = np.concatenate(arrays).astype(np.float64)
    return values[:, 1:] if values.ndim == 2 else values[:, None]
