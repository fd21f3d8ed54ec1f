"""Pictures of success rates, and of the paper's bounds."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from scient import _parameters
from scient._errors import InputTypeError
from scient.plots._canvas import axes, legend_below, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from scient._sweep.summary import Estimate, Sweep

BOUND_STYLES = {"information threshold": ":", "the paper's bound": "--"}
BOUNDS_ROOM = 0.5
"""How far beside the curves a bound is drawn, as a share of their width. They keep half."""
LEAST_SPAN = 1.5
"""The ratio of pools that a single point is taken to span."""


def success(sweep: Sweep, ax: Axes | None = None) -> Axes:
    """The success rate against pools with 95% intervals, and the bounds of each n and k."""
    # Here, so that a decoding does not wait for them.
    from scient._sweep.point import flat_settings
    from scient._sweep.summary import Sweep

    if not isinstance(sweep, Sweep):
        raise InputTypeError(f"give the result of scient.sweep, not {type(sweep).__name__}")
    ax = axes(ax)
    title, curves = _curves(sweep.probes or sweep.points)
    # A search's probes have too few trials each to join up into a curve.
    line = "none" if sweep.probes else "-"
    sizes: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for name, points in curves.items():
        colour = _draw_rates(
            ax, points, marker="o", markersize=4, linestyle=line, label=name or None
        )
        sizes[points[0].n, int(np.max(points[0].k))].append(colour)
        if sweep.probes:
            settings = flat_settings(points[0])
            found = [each for each in sweep.points if flat_settings(each) == settings]
            _draw_rates(
                ax,
                found,
                marker="*",
                markersize=14,
                markeredgecolor="black",
                linestyle="none",
                color=colour,
            )
    if sweep.target is not None:
        ax.axhline(sweep.target, color="0.6", linewidth=1, zorder=0, label="target")
        ax.plot([], [], "*", color="0.3", markersize=10, label="end of search, on fresh trials")
    _mark_bounds(ax, {size: used[0] if len(sizes) > 1 else "0.3" for size, used in sizes.items()})
    ax.set(title=title, xlabel="pools", ylabel="share of trials exact", ylim=(-0.04, 1.04))
    legend_below(ax)
    return ax


def bounds(ax: Axes | None = None) -> Axes:
    """The paper's Figure 2: pools per positive that are needed, and that its algorithm takes."""
    ax = axes(ax)
    theta = np.linspace(0.01, 0.99, 197)
    needed = 2 * (1 - theta) / theta
    taken = needed * [_parameters.algorithmic_factor(each) for each in theta]
    ax.plot(theta, taken, color="tab:red", label=r"$c_\mathrm{alg}$: the paper's algorithm")
    ax.plot(theta, needed, color="tab:blue", label=r"$c_\mathrm{inf}$: the information threshold")
    ax.set(
        title=r"Pools for $k = n^\theta$ positives, as $n$ grows",
        xlabel=r"$\theta$",
        ylabel="pools per positive, $m / k$",
        xlim=(0, 1),
        ylim=(0, 60),
    )
    ax.legend()
    return ax


def _curves(points: tuple[Estimate, ...]) -> tuple[str, dict[str, list[Estimate]]]:
    """A title of what all points share, and the points grouped under names of what differs."""
    from scient._sweep.point import flat_settings
    from scient._sweep.summary import setting_text

    settings = [flat_settings(point) for point in points]
    differing = [name for name in settings[0] if len({each[name] for each in settings}) > 1]
    if "delta" in differing and len({tuple(each.values()) for each in settings}) == len(points):
        # δ alone sets the pools, so it runs along the curves.
        differing.remove("delta")

    def describe(of: dict[str, Any], names: list[str]) -> str:
        return ", ".join(
            of[name] if name in ("scheme", "method") else f"{name} = {setting_text(of[name])}"
            for name in names
            if of[name] is not None
        )

    curves = defaultdict(list)
    for each, point in zip(settings, points, strict=True):
        curves[describe(each, differing)].append(point)
    shared = [
        name
        for name in ("n", "k", "scheme", "method", "noise_sd", "noise_cv", "noise_outliers")
        if name not in differing and settings[0][name]
    ]
    return describe(settings[0], shared), curves


def _draw_rates(ax: Axes, points: list[Estimate], **style: Any) -> Any:
    """Returns the colour used."""
    points = sorted(points, key=lambda point: point.n_pools)
    pools, rates = [point.n_pools for point in points], np.array([point.rate for point in points])
    colour = ax.plot(pools, rates, **style)[0].get_color()
    low, high = np.array([point.interval for point in points]).T
    ax.vlines(pools, low, high, color=colour, alpha=0.4)
    return colour


def _mark_bounds(ax: Axes, colours: dict[tuple[int, int], Any]) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    ax.set_xscale("log")
    fewest, most = ax.dataLim.intervalx
    room = max(most / fewest, LEAST_SPAN) ** BOUNDS_ROOM
    bounds: dict[str, list[tuple[float, Any]]] = {name: [] for name in BOUND_STYLES}
    for (n, k), colour in colours.items():
        least = _parameters.information_threshold(n, k)
        if least > 0:
            paper = least * _parameters.algorithmic_factor(_parameters.sparsity(n, k))
            for name, pools in zip(bounds, (least, paper), strict=True):
                bounds[name].append((pools, colour))
    for name, lines in bounds.items():
        style: dict[str, Any] = {"linestyle": BOUND_STYLES[name], "linewidth": 1}
        far = []
        for pools, colour in lines:
            if fewest / room <= pools <= most * room:
                ax.axvline(pools, color=colour, **style)
            else:
                far.append(f"{pools:,.0f}")
        note = f" (off the axis: {', '.join(far)})" if far else ""
        ax.plot([], [], color="0.3", label=name + note, **style)
    low, high = ax.get_xlim()
    steps = (1, 1.5, 2, 3, 5, 7) if high < 15 * low else (1, 2, 5) if high < 300 * low else (1,)
    ax.xaxis.set_major_locator(LogLocator(subs=steps))
    if high < 4 * low:
        whole_ticks(ax.xaxis)
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
