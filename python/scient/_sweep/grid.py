"""From axes to points, every one checked before any trial runs."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from scient import _noise
from scient._base import checks
from scient._design import schemes
from scient._errors import InputError, ScientError, Setting
from scient._sweep.point import OPTIONS, Point, Settings

MOST_POINTS = 100_000


def expand(given: Mapping[str, object]) -> list[Point]:
    """Every combination of the axes, the last one varying fastest."""
    axes = {name: _axis(name, value) for name, value in given.items()}
    _check_schemes(axes)
    size = math.prod(map(len, axes.values()))
    if size > MOST_POINTS:
        raise InputError(f"the grid has {size:,} points; split it into sweeps of {MOST_POINTS:,}")
    points: dict[tuple[Settings, str], Point] = {}
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        try:
            point = _point(chosen)
        except ScientError as error:
            varied = [f"{name}={chosen[name]!r}" for name in axes if len(axes[name]) > 1]
            if not varied:
                raise
            raise type(error)(f"at the grid point {', '.join(varied)}: ", error.message) from None
        points.setdefault((point.settings, point.identity), point)
    return list(points.values())


def _axis(name: str, value: object) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    is_one_value = name in ("k", "shape") and isinstance(value, tuple)
    if is_one_value or isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [value]
    values = list(itertools.islice(value, MOST_POINTS + 1))
    if not values:
        raise InputError(f"{name} is an empty list; give at least one value")
    return values


def _check_schemes(axes: Mapping[str, list[Any]]) -> None:
    for scheme in axes["scheme"]:
        if not isinstance(scheme, str) or scheme not in schemes.OPTIONS:
            raise InputError(
                f"the scheme {scheme!r} is unknown; use one of {', '.join(schemes.OPTIONS)}"
            )
    for option in (*OPTIONS, "pools"):
        takers = [scheme for scheme, options in schemes.OPTIONS.items() if option in options]
        if any(value is not None for value in axes[option]) and not {*takers} & {*axes["scheme"]}:
            raise InputError(
                Setting(option),
                f" applies to the scheme {' or '.join(takers)} only; "
                "choose that scheme, or leave it out",
            )


def _point(chosen: Mapping[str, Any]) -> Point:
    n, noise = checks.item_count(chosen["n"]), _noise.checked(chosen["noise"])
    noise = noise and noise._portable()
    taken = schemes.OPTIONS[chosen["scheme"]]
    options = {name: _option(name, chosen[name], n) for name in OPTIONS if name in taken}
    settings = Settings(
        n=n,
        k=checks.as_given(checks.positives_per_label(chosen["k"], n)),
        scheme=chosen["scheme"],
        method=chosen["method"],
        noise=noise,
        effort=checks.real_number("effort", chosen["effort"], 0, math.inf),
        **options,
    )
    return Point.of(settings, chosen["pools"] if "pools" in taken else None)


def _option(name: str, value: object, n: int) -> Any:
    """The value once it is checked, or the option's default."""
    if name == "delta":
        return checks.real_number(name, 1 if value is None else value, 0, math.inf, inclusive=False)
    if name == "shape":
        return _square(n) if value is None else checks.grid_sides(value)
    return None if value is None else checks.whole_number(name, value, 0 if name == "checks" else 1)


def _square(n: int) -> tuple[int, int]:
    """The rows and columns that hold `n` items in the fewest pools."""
    rows = max(math.isqrt(n), 2)
    return rows, max(math.ceil(n / rows), 2)
