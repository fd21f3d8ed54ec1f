"""The one place where a scheme's name, with the settings of a job, becomes a design."""

import math
from collections.abc import Sequence
from typing import Any

from scient._base import checks
from scient._base.wells import SHAPES, Position, plate_key, row_and_column
from scient._design import recipes
from scient._design.design import DEFAULT_SUCCESS, Design
from scient._errors import InputError, Setting
from scient._noise import Model
from scient._sizing import sparse as sparse_sizing
from scient._sizing import staircase as staircase_sizing

OPTIONS = {
    "staircase": ("pools", "success", "compartments", "blocks"),
    "ring": ("pools", "delta", "separate", "compartments", "window", "pool_size", "alpha"),
    "sparse": ("pools", "success", "max_pool_size", "max_pools_per_item", "keep_apart"),
    "grid": ("shape", "wells"),
    "detecting": ("checks",),
}
SIZED_BY_K = ("staircase", "ring", "sparse")


def check_options(scheme: str, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None and name not in OPTIONS[scheme]:
            takers = " or ".join(each for each, own in OPTIONS.items() if name in own)
            raise InputError(
                Setting(name),
                f" does not apply to a {scheme} design; leave it out, or give ",
                Setting("scheme"),
                f" {takers}",
            )


def make(
    scheme: str, n: int, k: checks.Positives | None, noise: Model | None, seed: int, **options: Any
) -> Design:
    """Options that are None are left out. Without `pools`, it takes enough for the noise."""
    check_options(scheme, options)
    given = {name: value for name, value in options.items() if value is not None}
    if scheme not in SIZED_BY_K:
        design = Design.detecting(n, **given) if scheme == "detecting" else _grid(n, **given)
        return design._with(k=None if k is None else checks.positives_per_label(k, n))
    if k is None:
        raise InputError(f"a {scheme} design is sized for its positives; give ", Setting("k"))
    if scheme == "ring":
        return Design.ring(n, k, seed=seed, **given)
    job = n, checks.positives_per_label(k, n), given.pop("success", DEFAULT_SUCCESS), noise
    if scheme == "staircase":
        if "pools" not in given:
            given["pools"] = staircase_sizing.pools_needed(*job, given.get("blocks"))
        return Design.staircase(n, k, seed=seed, noise=noise, **given)
    if "pools" not in given:
        limits = sparse_sizing.Limits.checked(
            given.get("max_pool_size"),
            given.get("max_pools_per_item"),
            max(map(len, given.get("keep_apart", ())), default=1),
        )
        given["pools"] = sparse_sizing.pools_needed(*job, limits)
    return Design.sparse(n, k, seed=seed, **given)


def can_keep_wells(shape: Sequence[int]) -> bool:
    """Whether a grid's rows and columns are those of a plate."""
    return tuple(shape[:2]) in SHAPES.values()


def _grid(n: int, shape: Sequence[int] | None = None, wells: Sequence[Position] = ()) -> Design:
    """Samples keep their own `wells` where the grid's rows and columns are those of a plate."""
    if shape is None:
        raise InputError("a grid needs its rows, columns and plates; give ", Setting("shape"))
    if n > math.prod(shape):
        raise InputError(
            f"a grid of {math.prod(shape):,} cells cannot hold {n:,} items; give a larger ",
            Setting("shape"),
        )
    keeps_wells = bool(wells) and can_keep_wells(shape)
    if n == math.prod(shape) and not keeps_wells:
        return Design.grid(shape)
    recipes.Grid.require_memory(n, len(shape))
    cells, plates = list(range(n)), dict[str, int]()
    if keeps_wells:
        for at, (plate, well) in enumerate(wells):
            (row, column), number = (
                row_and_column(well),
                plates.setdefault(plate_key(plate), len(plates)),
            )
            cells[at] = (number * shape[0] + row) * shape[1] + column
            if row >= shape[0] or column >= shape[1] or cells[at] >= math.prod(shape):
                raise InputError(
                    f"the well {well} of plate {plate!r} is outside the grid; give a larger ",
                    Setting("shape"),
                )
    is_filled = n == math.prod(shape) and cells == list(range(n))
    return Design._grid(shape, None if is_filled else tuple(cells))
