"""The pick list of an Echo acoustic dispenser."""

import warnings
from collections.abc import Iterator
from decimal import Decimal
from typing import BinaryIO

from scient._errors import InputError, Part, ScientWarning, Setting
from scient._lab import transfers
from scient._lab.pool_lists import PoolList
from scient._lab.transfers import Side, Transfers
from scient._lab.volumes import Volume
from scient._tables import writing
from scient._tables.writing import Cell

HEADER = (
    "Source Plate Name",
    "Source Well",
    "Destination Plate Name",
    "Destination Well",
    "Transfer Volume",
)
DROP = Decimal("2.5")
LARGE_DROP = Decimal(25)
"""Of the Echo 525, in nL as is the other."""
SOURCE_VOLUME = Volume.parse("45uL")
"""A 384-well polypropylene source plate works from 65 uL down to 20."""
SOURCE_WELLS = 384


def check(listing: PoolList) -> None:
    transfers.check(listing, "a pick list")
    volume = transfers.required_volume(listing, "a pick list")
    if rest := volume.nanolitres % DROP:
        near = [volume.nanolitres - rest + step for step in (0, DROP)]
        raise InputError(
            f"an Echo moves drops of {DROP} nL, which do not add up to {volume}; set ",
            Setting("volume"),
            f" to {' or '.join(str(Volume(each)) for each in near if each)}",
        )
    if volume.nanolitres % LARGE_DROP:
        _warn(f"an Echo 525 cannot move {volume}, as its drops are {LARGE_DROP} nL; others can")
    if listing.items.plate_size != SOURCE_WELLS:
        _warn(
            "the samples lie on 96-well plates, and an Echo draws from plates of 384 or 1,536 "
            "wells; unless these are the wells of such a plate or of a rack of acoustic tubes, "
            "move the samples, and give ",
            *(["their new wells"] if listing.items.given else [Setting("plate", SOURCE_WELLS)]),
        )


def write(listing: PoolList, stream: BinaryIO, path: str | None) -> None:
    assert listing.volume
    job, volume = Transfers.of(listing), listing.volume.number("nL")
    sources = _cells(job.sources, "Source", keeps_numbers=bool(listing.items.given))
    targets = _cells(job.targets, "Destination", keeps_numbers=False)
    rows: Iterator[list[Cell]] = (
        [*sources[item], *targets[pool], volume] for item, pool in job.in_robot_order()
    )
    writing.write_table(stream, path, HEADER, rows)


def _cells(side: Side, role: str, keeps_numbers: bool) -> list[tuple[str, str]]:
    """Each one's plate and well. Plates that are only counted would be alike on both sides."""
    names = [
        plate if plate and (keeps_numbers or not plate.isdecimal()) else f"{role}[{plate or 1}]"
        for plate in side.plate_names
    ]
    return [(names[plate], well) for plate, well in zip(side.plates, side.wells, strict=True)]


def _warn(*said: Part) -> None:
    warnings.warn(ScientWarning(*said), stacklevel=3)
