"""Pictures of a decoding."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from scient._decode.batch import Batch
from scient._errors import InputError, Setting
from scient._noise import Reads
from scient._result import Result
from scient.plots._canvas import ALARM, axes, checked_result, legend_below, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_MARKERS = 5000
"""More are rasterised, to keep vector files small."""
MOST_FITTED = 200_000
"""Readings of a batch that are drawn."""
MOST_TICKS = 60
SCORE_BINS = 80
SCORE_RANGE = 4
"""How far below zero scores are shown, in thresholds."""
LABEL_COLOURS = ("tab:blue", "tab:orange", "tab:green", "tab:purple", "tab:brown", "tab:cyan")


def scores(result: Result, ax: Axes | None = None) -> Axes:
    """The paper's scores against its threshold, split by the call. Of several labels, label 1."""
    result = checked_result(result)
    if result.scores is None or result._threshold is None:
        raise InputError(
            f"this result has no scores, as its method is {result.method!r}; decode a ring with "
            "the method 'scient' or 'ranked', or plot the wave or the fit"
        )
    ax, several = axes(ax), result.scores.ndim == 2
    values = result.scores[:, 0] if several else result.scores
    called = result.labels == 1
    # After a wrong call, later scores can fall so far that they would hide the threshold.
    shown = np.isfinite(values) & (values > -SCORE_RANGE * result._threshold)
    edges = np.histogram_bin_edges(np.append(values[shown], result._threshold), SCORE_BINS)
    names = ("not called label 1", "called label 1") if several else ("called 0", "called positive")
    for chosen, name, colour in zip((~called, called), names, ("0.55", "tab:blue"), strict=True):
        heights = np.histogram(values[chosen & shown], edges)[0]
        legend = f"{name} ({np.count_nonzero(chosen):,})"
        ax.stairs(heights, edges, fill=True, alpha=0.7, color=colour, label=legend)
    unused = " (not used by ranked)" if result.method == "ranked" else ""
    ax.axvline(result._threshold, color=ALARM, linestyle="--", label=f"threshold{unused}")
    ax.set(
        title=f"Scores of the method {result.method}: {result.status}",
        xlabel="score $N_x$"
        + (" for label 1" if several else "")
        + ("" if shown.all() else f" ({np.count_nonzero(~shown):,} lower ones not shown)"),
        ylabel="items",
        yscale="log",
    )
    ax.set_ylim(bottom=0.6)
    legend_below(ax)
    return ax


def wave(result: Result, ax: Axes | None = None) -> Axes:
    """How settled each compartment was after each round. Of several labels, label 1."""
    result = checked_result(result)
    if not result._history.size:
        raise InputError(
            "this result recorded no rounds of message passing; the wave needs the method 'auto', "
            "so plot the fit or the scores instead"
        )
    ax = axes(ax)
    rounds, settled = result._history[:, 0], result._history[:, 1:]
    mesh = ax.pcolormesh(
        np.arange(settled.shape[1] + 1) + 0.5,
        np.append(0, rounds) + 0.5,
        settled,
        vmin=0,
        vmax=1,
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, label="share of the uncertainty removed")
    of_label = " of label 1" if result.fitted.ndim == 2 else ""
    ax.set(
        title=f"Decoding wave{of_label}: {result.status}",
        xlabel="compartment",
        ylabel="round of message passing",
    )
    whole_ticks(ax.xaxis, ax.yaxis)
    return ax


def fit(result: Result | Batch, ax: Axes | None = None) -> Axes:
    """Each pool's reading against the one that the decoded labels give it."""
    results, ax = _drawn(result), axes(ax)
    several, model = results[0].fitted.ndim == 2, results[0].noise
    # Label 0 only mirrors the others, and its large counts would squash them.
    fitted, readings = (
        np.concatenate([getattr(each, name) for each in results]).astype(np.float64)
        for name in ("_expected", "_readings")
    )
    fitted, readings = (each[:, 1:] if several else each[:, None] for each in (fitted, readings))
    off = np.concatenate(
        [each.disagreeing + at * len(each.fitted) for at, each in enumerate(results)]
    )
    missing, dense = np.isnan(readings).all(axis=1), fitted.size > MOST_MARKERS
    scale = model._scale if model else "counts"
    held = readings if scale == "log" else _held(readings, fitted)
    beyond, readings = np.abs(held - readings) > 0, held
    for column in range(fitted.shape[1]):
        name = f"label {column + 1}" if several else f"readings ({np.count_nonzero(~missing):,})"
        ax.plot(
            fitted[:, column],
            readings[:, column],
            ".",
            markersize=2 if dense else 6,
            alpha=0.5,
            color=LABEL_COLOURS[column % len(LABEL_COLOURS)],
            label=name if column < len(LABEL_COLOURS) else None,
            rasterized=dense,
        )
    if len(off):
        worst = np.nan_to_num(np.abs(readings - fitted)[off]).argmax(axis=1)
        ax.plot(
            fitted[off, worst],
            readings[off, worst],
            "o",
            markersize=3 if dense else 6,
            color=ALARM,
            fillstyle="none",
            label=f"disagreeing ({len(off):,})",
            rasterized=dense,
        )
    if beyond.any():
        name = f"off the scale ({np.count_nonzero(beyond):,})"
        ax.plot(fitted[beyond], readings[beyond], "x", color="black", label=name)
    if missing.any():
        ax.plot(
            fitted[missing].ravel(),
            np.full(fitted[missing].size, 0.02),
            "|",
            color="0.3",
            transform=ax.get_xaxis_transform(),
            label=f"pools without a result ({np.count_nonzero(missing):,})",
            rasterized=dense,
        )
    ends = [np.nanmin(fitted), np.nanmax(fitted)]
    ax.plot(ends, ends, color="0.6", linewidth=1, zorder=0, label="a perfect fit")
    about = f"{len(results):,} targets" if isinstance(result, Batch) else result.status
    what = "count" if scale == "counts" else "reading"
    ax.set(
        title=f"Readings against the fit: {about}",
        xlabel=f"{what} that the decoded labels give",
        ylabel="reading",
    )
    if scale == "log":
        ax.set_xscale("symlog", linthresh=1)
        ax.set_yscale("symlog", linthresh=1)
        ax.set(xlim=(-0.3, None), ylim=(-0.3, None))
    elif what == "count":
        whole_ticks(ax.xaxis)
    legend_below(ax)
    return ax


def gains(
    result: Result | Batch, ax: Axes | None = None, *, names: Sequence[object] | None = None
) -> Axes:
    """The gain that was learned for each pool under `Reads`. `names` label the pools."""
    model = (result if isinstance(result, Batch) else checked_result(result)).noise
    learned = None if model is None else model._pool_gains()
    if learned is None:
        raise InputError(
            "this result has no gain for each pool; decode with ", Setting("noise", Reads())
        )
    ax, pools = axes(ax), np.arange(len(learned))
    ax.bar(pools, learned, color="tab:blue")
    ax.axhline(1, color="0.6", linewidth=1)
    if isinstance(result, Batch):
        swapped = [pool for pair in result.swapped_pools for pool in pair]
        for odd, marker, name in ((result.dead_pools, "x", "dead"), (swapped, "o", "swapped")):
            if odd:
                ax.plot(odd, learned[odd], marker, color=ALARM, label=f"looks {name}")
        if result.dead_pools or swapped:
            legend_below(ax)
    ax.set(title="Learned gains", xlabel="pool", ylabel="reads, against a typical pool's")
    if names is None:
        whole_ticks(ax.xaxis)
    else:
        shown = pools[:: -(-len(pools) // MOST_TICKS)]
        labels = [str(names[pool])[:12] for pool in shown]
        ax.set_xticks(shown, labels, rotation=90, fontsize="x-small", parse_math=False)
    return ax


def _drawn(result: Result | Batch) -> list[Result]:
    """Of a batch, targets that could be read, evenly spread."""
    if not isinstance(result, Batch):
        return [checked_result(result)]
    read = [each for each in result if not np.isnan(each._readings).all()]
    if not read:
        raise InputError("no target of this batch has readings to draw; check their reasons")
    return read[:: -(-len(read) * len(read[0].fitted) // MOST_FITTED)]


def _held(readings: NDArray[np.float64], fitted: NDArray[np.float64]) -> NDArray[np.float64]:
    """One wild reading would flatten all the others, so it is held at the edge."""
    reach = max(np.ptp(fitted), np.nanmedian(np.abs(readings - fitted)) * 5, 3)
    held: NDArray[np.float64] = np.clip(readings, fitted.min() - reach, fitted.max() + reach)
    return held
