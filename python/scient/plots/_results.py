"""Pictures of a decoding."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from scient._decode.batch import Batch
from scient._errors import InputError, Setting
from scient._noise import Reads
from scient._result import Result
from scient.plots._canvas import ALARM, axes, checked_result, legend_below, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TICKS = 60
SCORE_BINS = 80
SCORE_RANGE = 4
"""How far below zero scores are shown, in thresholds."""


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
