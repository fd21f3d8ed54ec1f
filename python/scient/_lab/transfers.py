"""A job's transfers from well to well, which a guide or a robot puts in its order."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scient._base.memory import machine_memory, require_memory
from scient._base.wells import row_and_column
from scient._errors import InputError, Setting
from scient._lab.places import Places
from scient._lab.pool_lists import PoolList
from scient._lab.volumes import Volume

Indices = NDArray[np.int64]

BYTES_PER_TRANSFER = 150


def check(listing: PoolList, product: str) -> None:
    """`product` is as in "a pick list"."""
    if not (listing.pools and listing.items):
        raise InputError(f"{product} needs plates and wells; give ", Setting("plate"), " 96 or 384")
    if not listing.expected_rows:
        raise InputError("no item is in any pool, so there is nothing to pipette; check the design")
    needed = BYTES_PER_TRANSFER * listing.expected_rows
    require_memory(product, needed, machine_memory(), "use a design with smaller pools")


def required_volume(listing: PoolList, product: str) -> Volume:
    if listing.volume is None:
        raise InputError(f"{product} needs the volume of a transfer; give ", Setting("volume"))
    return listing.volume


@dataclass(frozen=True)
class Side:
    """The plates of the items or of the pools. The last four fields have an entry for each one."""

    plate_size: int
    plate_names: list[str]
    plates: Indices
    """Into `plate_names`."""
    wells: list[str]
    rows: Indices
    columns: Indices

    @classmethod
    def of(cls, places: Places) -> "Side":
        assert places.plate_size
        positions = [places[at] for at in range(places.roster.size)]
        numbers: dict[str, int] = {}
        plates = [numbers.setdefault(plate, len(numbers)) for plate, _ in positions]
        wells = [well for _, well in positions]
        rows, columns = np.array([row_and_column(well) for well in wells]).T
        return cls(places.plate_size, list(numbers), np.array(plates), wells, rows, columns)

    def titles(self, role: str) -> list[str]:
        """For each plate, words such as "Sample plate DNA-7"."""
        return [f"{role} plate {name}".rstrip() for name in self.plate_names]


@dataclass(frozen=True)
class Transfers:
    sources: Side
    targets: Side
    items: Indices
    pools: Indices
    """With `items`, an entry for each transfer, pool by pool."""

    @classmethod
    def of(cls, listing: PoolList) -> "Transfers":
        held = [members for _, members in listing.each_pool()]
        items = np.concatenate(held).astype(np.int64)
        pools = np.repeat(np.arange(len(held)) + listing.first, list(map(len, held)))
        return cls(Side.of(listing.items), Side.of(listing.pools), items, pools)

    def in_robot_order(self) -> Iterator[tuple[int, int]]:
        """Each item and pool, in an order that changes few plates.

        Each source plate goes in once. It meets the pools' plates forwards, and the next one
        backwards, so that the plate that is in stays in.
        """
        sources, targets, items, pools = self.sources, self.targets, self.items, self.pools
        turn = np.unique(sources.plates[items], return_inverse=True)[1]
        meeting = targets.plates[pools] * np.where(turn % 2, -1, 1)
        keys = (
            turn,
            meeting,
            sources.rows[items],
            sources.columns[items],
            targets.rows[pools],
            targets.columns[pools],
        )
        order = np.lexsort(keys[::-1])
        return zip(items[order].tolist(), pools[order].tolist(), strict=True)
