"""Figures as files, for the command line."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from scient import plots
from scient._base.atomic import FilePath, as_path, replacing
from scient._decode.batch import Batch
from scient._design import Design
from scient._errors import InputError
from scient._result import Result
from scient.plots._canvas import require_matplotlib
from scient.plots._designs import numbered_design

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawer = Callable[["Axes"], object]

FORMATS = ("png", "svg", "pdf")
PANEL_INCHES = (6.4, 4.4)
DOTS_PER_INCH = 110


def check_figure_path(path: FilePath) -> None:
    """Refuses, before any long work, a figure that could not be saved."""
    target = as_path(path)
    if _format_of(target) not in FORMATS:
        endings = ", ".join(f".{each}" for each in FORMATS)
        raise InputError(f"cannot tell the picture format of {target}; end it in one of {endings}")
    if target.is_dir() or not target.parent.is_dir():
        problem = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
        raise InputError(f"cannot write {target}: {problem}; choose another place")
    require_matplotlib()


def save_figure(path: FilePath, *drawers: Drawer) -> None:
    """Writes one panel per drawer, side by side. It needs no display."""
    check_figure_path(path)
    from matplotlib.figure import Figure

    width, height = PANEL_INCHES
    figure = Figure(figsize=(width * len(drawers), height), layout="constrained")
    for position, draw in enumerate(drawers, 1):
        draw(figure.add_subplot(1, len(drawers), position))
    with replacing(path) as stream:
        figure.savefig(stream, format=_format_of(path), dpi=DOTS_PER_INCH)


def design_drawer(design: Design) -> Drawer:
    """It counts from 1, as the command line's tables do."""
    return partial(numbered_design, design, 1)


def result_drawers(result: Result | Batch, pools: Sequence[object] | None = None) -> list[Drawer]:
    """The panels that `result` has the data for. `pools` are the pools' names."""
    drawers: list[Drawer] = []
    if isinstance(result, Result):
        if result.scores is not None:
            drawers.append(partial(plots.scores, result))
        # A wave through a single compartment has nowhere to go.
        if result._history.size and result._history.shape[1] > 2:
            drawers.append(partial(plots.wave, result))
    if result.noise is not None and (gains := result.noise._pool_gains()) is not None:
        drawers.append(partial(plots.gains, result, names=pools or range(1, len(gains) + 1)))
    return [*drawers, partial(plots.fit, result)]


def _format_of(path: FilePath) -> str:
    return as_path(path).suffix.removeprefix(".").lower()
