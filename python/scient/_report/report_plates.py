"""The report's plates: readings in the pools' wells, and calls in the samples'."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from scient._base.markup import Html, element, joined
from scient._decode.batch import Batch
from scient._lab.places import Places
from scient._report.plate_picture import Well, plate_picture
from scient._result import Result
from scient._tables.table import counted
from scient.plots._plates import MOST_PLATES
from scient.plots._scales import Scale, model_of, readings_of, summed, written

DARK = 0.6
"""From this shade up, a well's label is white."""
LABEL_WIDTH = 4
"""Characters that fit into a well."""


def of_result(result: Result, pools: Places, items: Places, prefix: str = "") -> Html:
    return joined(
        [
            _plates(pools, f"{prefix}Pool plate", _readings(result, pools)),
            _plates(items, f"{prefix}Sample plate", _calls(result, items)),
        ]
    )


def of_screen(batch: Batch, pools: Places) -> Html:
    """In each pool's well, the targets that have a positive there."""
    counts = np.sum([summed(result.fitted) > 0 for result in batch], axis=0).tolist()
    suspect = {*batch.dead_pools, *(pool for pair in batch.swapped_pools for pool in pair)}
    most, wells = max(*counts, 1), {}
    for pool, count in enumerate(counts):
        about = f"pool {pools.roster[pool]}: {counted(count, 'target')} with a positive"
        wells[pool] = _shaded(count / most, _label(count), about, pool in suspect)
    return _plates(pools, "Pool plate", wells)


def _readings(result: Result, pools: Places) -> dict[int, Well]:
    scale, model, measured = Scale.of_shades([result]), model_of(result), readings_of(result)
    readings = summed(measured)
    shades = np.clip(scale.place(readings) / scale.top(readings), 0, 1).tolist()
    disagreeing, wells = set(result.disagreeing.tolist()), {}
    for pool, reading in enumerate(readings.tolist()):
        if math.isnan(reading):
            wells[pool] = Well("missing", "×", f"pool {pools.roster[pool]}: no result")
            continue
        text = "\N{EN DASH}" if math.isinf(reading) else written(model, reading)
        label = text if len(text) <= LABEL_WIDTH else _label(reading)
        about = f"pool {pools.roster[pool]}: {written(model, measured[pool])}"
        wells[pool] = _shaded(shades[pool], label, about, pool in disagreeing)
    return wells


def _calls(result: Result, items: Places) -> dict[int, Well]:
    if result.status == "failed":
        return {}
    wells = {
        item: Well("positive", "+", f"{items.roster[item]}: positive")
        for item in result.positives.tolist()
    }
    for item in result.uncertain.tolist():
        wells[item] = Well("uncertain", "?", f"{items.roster[item]}: test again")
    return dict(sorted(wells.items()))


def _shaded(shade: float, label: str, about: str, is_off: bool) -> Well:
    classes = ["read", *(["dark"] if shade >= DARK else []), *(["disagreeing"] if is_off else [])]
    return Well(" ".join(classes), label, about, shade)


def _label(number: float) -> str:
    """As many digits as fit, as in 31.2, 0.04 or 12k. Nothing if none do."""
    for size, suffix in ((1, ""), (1e3, "k"), (1e6, "M")):
        for decimals in (0,) if number == round(number) and size == 1 else (2, 1, 0):
            text = f"{number / size:.{decimals}f}{suffix}"
            if len(text) <= LABEL_WIDTH:
                return text
    return ""


def _plates(places: Places, role: str, wells: Mapping[int, Well]) -> Html:
    if not places.plate_size:
        return Html()
    plates: dict[str, dict[str, Well]] = defaultdict(dict)
    for index, well in wells.items():
        plate, name = places[index]
        plates[plate][name] = well
    parts = [
        plate_picture(places.plate_size, f"{role} {name}".rstrip(), plates[name])
        for name in list(plates)[:MOST_PLATES]
    ]
    if len(plates) > MOST_PLATES:
        parts.append(
            element("p", f"Not shown: {counted(len(plates) - MOST_PLATES, 'more plate')}.")
        )
    return joined(parts)
