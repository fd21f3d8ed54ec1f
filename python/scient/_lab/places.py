"""Where a design's pools or items sit on plates."""

from dataclasses import dataclass, replace
from functools import cached_property

from scient._base.wells import SHAPES, Filling, Position, are_wells, row_and_column
from scient._tables.designs import NamedDesign
from scient._tables.names import Roster
from scient._tables.writing import Cell


@dataclass(frozen=True)
class Places:
    """A roster's own wells, or else those that it gets by filling plates in order."""

    roster: Roster
    filling: Filling | None

    @classmethod
    def of_pools(cls, named: NamedDesign, filling: Filling | None) -> "Places":
        """Pools are yet to be made, so a filling goes before the wells of an earlier list."""
        return cls(replace(named.pools, positions=None) if filling else named.pools, filling)

    @cached_property
    def are_names(self) -> bool:
        return not self.roster.positions and are_wells(self.roster.names)

    @property
    def given(self) -> tuple[Position, ...] | None:
        """The wells that came with the roster, beside its names or as its names."""
        return self.roster.places

    def __bool__(self) -> bool:
        return bool(self.given or self.filling)

    def __getitem__(self, index: int) -> Position:
        if self.given:
            return self.given[index]
        assert self.filling
        return self.filling.position(index)

    def cells(self, index: int) -> list[Cell]:
        plate, well = self[index]
        return [plate if self.given else int(plate), well]

    @cached_property
    def plate_size(self) -> int | None:
        """Of given wells, the smallest plate that has them all."""
        if not self.given:
            return self.filling.wells if self.filling else None
        rows, columns = zip(*{row_and_column(well) for _, well in self.given}, strict=True)
        return min(
            size
            for size, (height, width) in SHAPES.items()
            if max(rows) < height and max(columns) < width
        )
