"""Checks of arguments, and the limits on sizes."""

import math
import numbers
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base import frames
from scient._errors import InputError, InputTypeError, Setting

MOST_ITEMS = 10**8
MOST_POOLS = 10**7
MOST_LABELS = 255
MOST_AXES = 26
LARGEST_SEED = 2**64 - 1

Positives = int | Sequence[int]


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int. A float such as 1e6 is welcome if it is whole."""
    number = _plain_number(name, value, "a whole number")
    if isinstance(number, float) and not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number}")
    number = int(number)
    if number < least or (most is not None and number > most):
        allowed = f"at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{name} is {_written(number)}; it must be {allowed}")
    return number


def real_number(
    name: str, value: object, least: float, most: float, *, inclusive: bool = True
) -> float:
    number = _plain_number(name, value, "a number")
    if not (least <= number <= most if inclusive else least < number < most):
        allowed = "from {:g} to {:g}" if inclusive else "above {:g} and below {:g}"
        raise InputError(f"{name} is {_written(number)}; it must be {allowed.format(least, most)}")
    return float(number)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{name} must be True or False, not {_describe(value)}")
    return bool(value)


def item_count(n: object) -> int:
    return whole_number("the number of items n", n, 1, MOST_ITEMS)


def pool_count(pools: object) -> int:
    return whole_number("the number of pools", pools, 1, MOST_POOLS)


def seed_value(seed: object) -> int:
    return whole_number("seed", seed, 0, LARGEST_SEED)


def positives_per_label(k: object, n: int, *, allow_none: bool = False) -> tuple[int, ...]:
    """One count per non-zero label, from an int or a sequence of them."""
    if hasattr(k, "__array__") and not isinstance(k, np.generic):
        k = np.asanyarray(k).tolist()
    listed = k if isinstance(k, Sequence) and not isinstance(k, str | bytes) else [k]
    if not 1 <= len(listed) <= MOST_LABELS:
        raise InputError(f"k lists {len(listed)} labels; give 1 to {MOST_LABELS} numbers")
    counts = tuple(whole_number("the number of positives k", each, 0) for each in listed)
    if sum(counts) > n:
        raise InputError(
            *(Setting("k"), f" asks for {_written(sum(counts))} positives among {n:,} items; "),
            *(Setting("k"), " cannot be more than ", Setting("n")),
        )
    if sum(counts) == 0 and not allow_none:
        raise InputError(
            Setting("k"), " is 0; size the design for the most positives you expect, at least 1"
        )
    return counts


def grid_sides(shape: object) -> tuple[int, ...]:
    listed = numeric_array("shape", shape, (1,), "(axes,), as in (8, 12, 5)").tolist()
    sides = tuple(whole_number("a side of the grid", side, 1) for side in listed)
    if sum(side > 1 for side in sides) < 2 or len(sides) > MOST_AXES:
        raise InputError(
            f"the shape is {sides}; give 2 to {MOST_AXES} sides above 1, as in (8, 12, 5)"
        )
    return sides


def as_given(k: tuple[int, ...]) -> int | tuple[int, ...]:
    """`k` as users write it: a plain number for one label."""
    return k[0] if len(k) == 1 else k


def numeric_array(name: str, value: object, dimensions: Sequence[int], shape: str) -> NDArray[Any]:
    """`value` as a real array with one of the `dimensions`; `shape` words what is expected."""
    try:
        own = frames.labelled(value)
        array = np.asarray(value) if own is None else own.values
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not a regular array; give the shape {shape}") from error
    if array.ndim == 0 and array.dtype.kind not in "biuf":
        raise InputTypeError(f"{name} must be an array of shape {shape}, not {_describe(value)}")
    if array.ndim not in dimensions:
        raise InputError(
            f"{name} has the shape {array.shape}, with {array.ndim} dimensions; "
            f"give the shape {shape}"
        )
    if array.dtype.kind not in "biuf":
        raise InputTypeError(
            f"{name} has dtype {array.dtype}; give integers or floats (NaN for a missing count)"
        )
    # `asarray` drops masks, also those of the rows in a list.
    pieces: Any = value if isinstance(value, list | tuple) and array.ndim > 1 else [value]
    if "numpy.ma" not in sys.modules:  # It is slow to load, and without it there is no mask.
        return array
    if any(isinstance(piece, np.ma.MaskedArray) and np.ma.is_masked(piece) for piece in pieces):
        masks = np.reshape([np.ma.getmaskarray(piece) for piece in pieces], array.shape)
        return np.where(masks, np.nan, array)
    return array


def first_where(name: str, array: NDArray[Any], wrong: NDArray[np.bool_]) -> str:
    """Names the first entry that is `wrong`, as in "counts[3] is -1"."""
    index = np.unravel_index(int(np.argmax(wrong)), wrong.shape)
    return f"{name}[{', '.join(map(str, index))}] is {float(array[index]):.10g}"


def _plain_number(name: str, value: object, kind: str) -> int | float:
    """Python's own number, since NumPy's overflow and round when they are compared or floored."""
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be {kind}, not {_describe(value)}")
    if isinstance(value, numbers.Integral):
        return int(value)
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def _written(number: int | float) -> str:
    # Python refuses to print an int of thousands of digits.
    if isinstance(number, int) and abs(number) > 10**30:
        return f"about {'-' if number < 0 else ''}1e+{math.log10(abs(number)):.0f}"
    return f"{number:,}"


def _describe(value: object) -> str:
    text = repr(value)
    return f"{type(value).__name__} {text if len(text) <= 40 else text[:37] + '...'}"
