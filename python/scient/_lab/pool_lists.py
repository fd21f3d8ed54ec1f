"""Every pool's items as rows, streamed: a large design has billions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from scient._base.progress import Report
from scient._base.wells import Filling
from scient._errors import InputError, Setting
from scient._lab import volumes
from scient._lab.places import Places
from scient._lab.volumes import WELL_VOLUMES, Volume
from scient._tables import workbook, writing
from scient._tables.designs import NamedDesign
from scient._tables.writing import Cell

ROWS_AT_ONCE = 1 << 12


@dataclass(frozen=True)
class PoolList:
    """pool,item rows, with the wells to pipette to and from and the volume where they are known."""

    named: NamedDesign
    filling: Filling | None = None
    volume: Volume | None = None
    first: int = 0
    """The pools before it belong to earlier rounds, and are left out."""

    def __post_init__(self) -> None:
        # A filling is still of use to items that have no wells.
        if self.filling and not self._shows_pool_wells and self.items.given:
            raise InputError(
                "the design's pools are named by wells already; leave out ", Setting("plate")
            )

    @cached_property
    def pools(self) -> Places:
        return Places.of_pools(self.named, self.filling)

    @cached_property
    def items(self) -> Places:
        return Places(self.named.items, self.filling)

    @cached_property
    def _shows_pool_wells(self) -> bool:
        return bool(self.filling) and not Places(self.named.pools, None).are_names

    @cached_property
    def _shows_item_wells(self) -> bool:
        return bool(self.items) and not self.items.are_names

    @property
    def header(self) -> list[str]:
        return [
            "pool",
            *(["plate", "well"] if self._shows_pool_wells else []),
            "item",
            *(["item_plate", "item_well"] if self._shows_item_wells else []),
            *([f"volume_{self.volume.unit}"] if self.volume else []),
        ]

    @property
    def expected_rows(self) -> int:
        return round(float(self.named.design._expected_sizes[self.first :].sum()))

    @property
    def expected_bytes(self) -> float:
        per_row = 0.0
        for side, cells in ((self.pools, self.pool_cells), (self.items, self._item_cells)):
            sample = range(0, side.roster.size, side.roster.size // 500 + 1)
            lengths = [len(writing.joined(cells(at), ",").encode()) + 1 for at in sample]
            per_row += sum(lengths) / len(lengths)
        return self.expected_rows * per_row

    def each_pool(self, report: Report | None = None) -> Iterator[tuple[int, NDArray[Any]]]:
        """Each listed pool and its items."""
        design, done, entries = self.named.design, 0, max(self.expected_rows, 1)
        each: Iterator[NDArray[Any]] = map(design.pool, range(self.first, design.n_pools))
        if not self.first:
            each = (
                held
                for members, sizes in design._rows()
                for held in np.split(members, np.cumsum(sizes[:-1], dtype=np.int64))
            )
        for pool, held in enumerate(each, self.first):
            yield pool, held
            done += len(held)
            if report:
                report(min(done / entries, 1.0))

    @cached_property
    def transfers(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """How many each listed pool receives, and how many each item gives."""
        received, given = [], np.zeros(self.named.items.size, dtype=np.int64)
        for _, held in self.each_pool():
            received.append(len(held))
            given[held] += 1
        return np.array(received), given

    @property
    def n_transfers(self) -> int:
        return int(self.transfers[0].sum())

    def check_volumes(self, pool_limit: Volume | None, source_limit: Volume | None) -> None:
        """Without a limit, that of an ordinary well; off plates there is then none."""
        assert self.volume
        received, given = self.transfers
        for side, first, transfers, limit, verb, setting in (
            (self.pools, self.first, received, pool_limit, "receive", "pool_volume"),
            (self.items, 0, given, source_limit, "give", "source_volume"),
        ):
            if limit := limit or WELL_VOLUMES.get(side.plate_size or 0):
                name = side.roster[first + int(transfers.argmax())]
                who = f"{side.roster.kind} {name} would {verb}"
                volumes.require_room(self.volume, int(transfers.max()), limit, who, setting)

    def pool_cells(self, pool: int) -> list[Cell]:
        place = self.pools.cells(pool) if self._shows_pool_wells else []
        return [self.named.pools.spelled(pool), *place]

    def _item_cells(self, item: int) -> list[Cell]:
        return [
            self.named.items.spelled(item),
            *(self.items.cells(item) if self._shows_item_wells else []),
            *([self.volume.number(self.volume.unit)] if self.volume else []),
        ]

    def write(self, stream: BinaryIO, path: str | None, report: Report | None) -> int:
        """Returns the number of rows."""
        if writing.is_workbook(path):
            workbook.check_rows(self.expected_rows)
            rows = (
                [*self.pool_cells(pool), *self._item_cells(item)]
                for pool, held in self.each_pool(report)
                for item in held.tolist()
            )
            writing.write_table(stream, path, self.header, rows)
            return self.n_transfers
        writing.write_table(stream, path, self.header, [])
        delimiter, written = writing.delimiter_for(path), 0
        texts = self._item_texts(delimiter)
        for pool, held in self.each_pool(report):
            start = (writing.joined(self.pool_cells(pool), delimiter) + delimiter).encode()
            for at in range(0, len(held), ROWS_AT_ONCE):
                stream.write(start + start.join(texts[held[at : at + ROWS_AT_ONCE]].tolist()))
            written += len(held)
        return written

    def _item_texts(self, delimiter: str) -> NDArray[Any]:
        """The end of each item's rows. Only bare numbers share one width, as names may be long."""
        size = self.named.items.size
        if self.named.items.names or len(self._item_cells(0)) > 1:
            lines = (f"{writing.joined(self._item_cells(at), delimiter)}\n" for at in range(size))
            return np.fromiter(map(str.encode, lines), object, size)
        return np.char.add(np.arange(1, size + 1).astype(f"S{len(str(size))}"), b"\n")
