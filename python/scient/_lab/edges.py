"""Edge effects, which can pass for faint positives and which no reading model sees."""

import math

import numpy as np

from scient._base.wells import SHAPES, row_and_column
from scient._lab.places import Places
from scient._noise import Signal
from scient._result import Result

QUIET_SHARE = 1 / 3
"""At least this share of the pools is empty in a run that can be decoded."""
FALSE_ALARMS = 0.002


def has_edge_effect(result: Result, pools: Places) -> bool:
    """Whether fewer of the wells that read nearest the blank lie on the rim than chance gives."""
    model, readings = result.noise, result._readings
    if not (isinstance(model, Signal) and pools.plate_size and readings.ndim == 1):
        return False
    measured = np.flatnonzero(~np.isnan(readings))
    falls = isinstance(model.gain, float) and model.gain < 0
    rising = -readings[measured] if falls else readings[measured]
    ranked = measured[np.argsort(rising, kind="stable")].tolist()
    on_rim = [_is_on_rim(pools[pool][1], pools.plate_size) for pool in ranked]
    wells, rim, quiet = len(on_rim), sum(on_rim), round(QUIET_SHARE * len(on_rim))
    ways = sum(
        math.comb(rim, few) * math.comb(wells - rim, quiet - few)
        for few in range(sum(on_rim[:quiet]) + 1)
    )
    return ways / math.comb(wells, quiet) < FALSE_ALARMS


def _is_on_rim(well: str, plate_size: int) -> bool:
    (row, column), (rows, columns) = row_and_column(well), SHAPES[plate_size]
    return row in (0, rows - 1) or column in (0, columns - 1)
