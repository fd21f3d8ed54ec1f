"""A protocol for an Opentrons OT-2 or Flex. Its code is in `opentrons.py.template`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import resources
from string import Template
from typing import NamedTuple

from scient._core import __version__
from scient._errors import InputError, Setting
from scient._lab import transfers
from scient._lab.pool_lists import PoolList
from scient._lab.transfers import Transfers
from scient._lab.volumes import Volume

TIPS_PER_RACK = 96
LEAST_VOLUME = Volume.parse("1uL")
"""Of either robot's smallest pipette."""
MOST_SOURCE_SLOTS, MOST_POOL_SLOTS = 4, 2
"""They leave five slots for tips, which run out far sooner than plates."""


class Pipette(NamedTuple):
    name: str
    tips: str
    """With filters, which keep samples out of the pipette itself."""
    most: Volume


@dataclass(frozen=True)
class Robot:
    name: str
    slots: tuple[str, ...]
    """Front row first, without that of the trash."""
    pipettes: tuple[Pipette, ...]
    """Smallest first."""


OT2 = Robot(
    "OT-2",
    tuple(str(slot) for slot in range(1, 12)),
    (
        Pipette("p20_single_gen2", "opentrons_96_filtertiprack_20ul", Volume.parse("20uL")),
        Pipette("p300_single_gen2", "opentrons_96_filtertiprack_200ul", Volume.parse("200uL")),
        Pipette("p1000_single_gen2", "opentrons_96_filtertiprack_1000ul", Volume.parse("1mL")),
    ),
)
FLEX = Robot(
    "Flex",
    ("D1", "D2", "D3", "C1", "C2", "C3", "B1", "B2", "B3", "A1", "A2"),
    (
        Pipette("flex_1channel_50", "opentrons_flex_96_filtertiprack_50ul", Volume.parse("50uL")),
        Pipette(
            "flex_1channel_1000", "opentrons_flex_96_filtertiprack_200ul", Volume.parse("200uL")
        ),
        Pipette(
            "flex_1channel_1000", "opentrons_flex_96_filtertiprack_1000ul", Volume.parse("1mL")
        ),
    ),
)
ROBOTS = {"opentrons": OT2, "opentrons-flex": FLEX}

LABWARE = {
    96: {
        "corning_96_wellplate_360ul_flat": Volume.parse("360uL"),
        "nest_96_wellplate_2ml_deep": Volume.parse("2mL"),
    },
    384: {"corning_384_wellplate_112ul_flat": Volume.parse("112uL")},
}
"""By their wells, plates of the maker's library and what a well holds, smallest first."""


class Protocol:
    def __init__(self, listing: PoolList, robot: Robot) -> None:
        transfers.check(listing, "a protocol")
        self.listing, self.robot = listing, robot
        self.volume = transfers.required_volume(listing, "a protocol")
        self.pipette = _pipette(robot, self.volume)
        self.job = Transfers.of(listing)
        received, given = listing.transfers
        self.source_labware = _labware(self.job.sources.plate_size, self.volume.times(given.max()))
        self.pool_labware = _labware(self.job.targets.plate_size, self.volume.times(received.max()))
        self.racks = math.ceil(len(self.job.items) / TIPS_PER_RACK)

    def needs(self) -> str:
        return (
            f"the {self.robot.name} needs a {self.pipette.name} on the left mount and "
            f"{self.racks:,} x {self.pipette.tips}\nsamples stand in {self.source_labware}, and "
            f"pools in {self.pool_labware}; for other plates, change the top of the protocol"
        )

    def text(self) -> str:
        """Whatever a user named is written by `ascii`, as a literal."""
        sources, targets, items = self.job.sources, self.job.targets, self.listing.named.items
        source_titles, pool_titles = sources.titles("Sample"), targets.titles("Pool")
        rows = [
            (
                str(items[item]),
                source_titles[sources.plates[item]],
                sources.wells[item],
                pool_titles[targets.plates[pool]],
                targets.wells[pool],
            )
            for item, pool in self.job.in_robot_order()
        ]
        source_plates = list(dict.fromkeys(row[1] for row in rows))
        pool_plates = list(dict.fromkeys(row[3] for row in rows))
        free = iter(self.robot.slots)
        values = {
            "description": f"{self.listing.named}. Written by scient {__version__}.",
            "robot": self.robot.name,
            "source_labware": self.source_labware,
            "pool_labware": self.pool_labware,
            "pipette": self.pipette.name,
            "tips": self.pipette.tips,
            "volume": self.volume.number("uL"),
            "source_slots": [next(free) for _ in source_plates[:MOST_SOURCE_SLOTS]],
            "pool_slots": [next(free) for _ in pool_plates[:MOST_POOL_SLOTS]],
            "tip_slots": list(free)[: self.racks],
        }
        lists = {"source_plates": source_plates, "pool_plates": pool_plates, "transfers": rows}
        template = resources.files(__package__).joinpath("opentrons.py.template")
        return Template(template.read_text(encoding="utf-8")).substitute(
            {name: ascii(value) for name, value in values.items()},
            **{name: _listed(entries) for name, entries in lists.items()},
        )


def _pipette(robot: Robot, volume: Volume) -> Pipette:
    most = robot.pipettes[-1].most
    if not LEAST_VOLUME <= volume <= most:
        raise InputError(
            f"the {robot.name} cannot move {volume} at once; set ",
            *(Setting("volume"), f" to between {LEAST_VOLUME} and {most}"),
        )
    return next(pipette for pipette in robot.pipettes if volume <= pipette.most)


def _labware(wells: int, fullest: Volume) -> str:
    for name, capacity in LABWARE[wells].items():
        if fullest <= capacity:
            return name
    raise InputError(
        f"a well must hold {fullest}, but the protocol's deepest plate of {wells} wells takes "
        f"{max(LABWARE[wells].values())}; lower ",
        Setting("volume"),
    )


def _listed(entries: Iterable[object]) -> str:
    return "[\n" + "".join(f"    {entry!a},\n" for entry in entries) + "]"
