"""A pool's several readings: whether they are replicates, and the one reading that they make."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scient._errors import Part, Setting
from scient._tables import cells, words
from scient._tables.depths import Floats
from scient._tables.exports.blocks import Block
from scient._tables.exports.values import Parsed
from scient._tables.names import folded

Integers = NDArray[np.int64]

FEWEST_DISAGREEING = 3
"""Pools whose replicates disagree: more than mishaps would explain."""


def check_repeats(block: Block, key: int | None, known: Integers, slots: Integers) -> None:
    """Rows of one pool and target must be replicates.

    `known` are the rows that join to a pool, and `slots` number the pool and target of each.
    """
    survey, listing = block.survey, block.survey.listing
    frame, pools = survey.frame, survey.question.pools
    order = np.argsort(slots, kind="stable")
    again = np.flatnonzero(np.diff(slots[order]) == 0)
    if not len(again) or survey.question.choices.duplicates == "mean":
        return
    first_repeat = again[order[again + 1].argmin()]
    earlier, later = order[first_repeat], order[first_repeat + 1]
    first, second = frame.body[known[earlier]], frame.body[known[later]]
    pool = pools[slots[later] % pools.size]
    where = "another column" if listing.form == "across" else f"row {first.number}"
    said = f"pool {pool} has a reading in {where} too"
    for at in survey.others if listing.form == "list" else ():
        column = [frame.column(at)[record] for record in known.tolist()]
        differs = at not in (key, *block.used) and first.cell(at) != second.cell(at)
        if differs and _tells_apart(frame.title(at), column, slots.tolist()):
            raise frame.table.error(
                second,
                f"{said}, with {first.cell(at)!r} for {second.cell(at)!r} in column "
                f"{frame.describe([at])}; keep the rows of one, or call that column target",
            )
    plates = survey.keys_in(key or 0).plates
    if not _combines(block) or plates[known[earlier]] != plates[known[later]]:
        raise frame.table.error(
            second,
            f"{said}; remove one, or give ",
            *(Setting("duplicates", "mean"), " if they are replicates"),
        )


def _combines(block: Block) -> bool:
    """Whether its model makes one reading of replicates without being asked."""
    return block.model._combine([1.0]) is not None


def _tells_apart(title: str, column: Sequence[str], slots: Sequence[int]) -> bool:
    """Whether a few names in it, such as two dyes, each come once for a pool."""
    names = set(map(folded, column))
    is_few = 2 * len(names) <= len(slots) and len(names) <= max(np.bincount(slots))
    is_once = len(set(zip(slots, column, strict=True))) == len(slots)
    is_counter = words.is_a_replicate(f"{title} {column[0]}") or (
        all(map(cells.is_value, names)) and not words.heads_a_setting(title)
    )
    return is_few and is_once and not is_counter


def gathered(
    block: Block, parsed: Parsed, known: Integers, slots: Integers, count: int
) -> tuple[Floats, Floats | None]:
    """The readings and any depths, with a row for each of `count` slots: a pool of a target."""
    values = parsed.values[known]
    if block.each == "replicate":
        values, slots = values.reshape(-1, 1), np.repeat(slots, values.shape[1])
    if parsed.depth is not None and block.each != "replicate":
        # Replicates of reads add up.
        return _summed(values, slots, count)[0], _summed(parsed.depth[known], slots, count)[0]
    sums, given = _summed(values, slots, count)
    combined = sums / np.maximum(given, 1)
    if _combines(block):
        sets_of_wells = []
        for slot, column in np.argwhere(given > 1).tolist():
            wells = values[slots == slot, column]
            sets_of_wells.append(wells[~np.isnan(wells)])
            combined[slot, column] = block.model._combine(sets_of_wells[-1].tolist())
        _check_agreement(block, sets_of_wells)
    return combined, None


def _check_agreement(block: Block, sets_of_wells: Sequence[Floats]) -> None:
    """Replicates mostly show together. Two genes, or a gene and its control, do not."""
    shown = [np.isfinite(wells) & (wells != 0) for wells in sets_of_wells]
    agreeing = sum(shows.all() for shows in shown)
    disagreeing = sum(shows.any() for shows in shown) - agreeing
    if disagreeing > agreeing and disagreeing >= FEWEST_DISAGREEING:
        remedy: tuple[Part, ...] = ("add a column called target",)
        if block.each == "replicate":
            remedy = "give ", Setting("targets", True)
        block.survey.frame.table.warn(
            f"a pool's several readings are combined as replicates, but in {disagreeing:,} pools "
            "only some of them show; if they are of different genes, ",
            *remedy,
        )


def _summed(values: Floats, slots: Integers, count: int) -> tuple[Floats, Floats]:
    """The sums, NaN where there is nothing to add, and of how many they are."""
    sums, given = np.zeros((2, count, values.shape[1]))
    is_given = ~np.isnan(values)
    if len(np.unique(slots)) == len(slots):
        sums[slots], given[slots] = values, is_given
    else:
        np.add.at(sums, slots, np.where(is_given, values, 0))
        np.add.at(given, slots, is_given)
    sums[given == 0] = np.nan
    return sums, given
