"""Wells, and the order in which plates are filled."""

import re
from dataclasses import dataclass

from scient._errors import Message, Setting

SHAPES = {96: (8, 12), 384: (16, 24)}
ORDERS = ("row", "column")

Position = tuple[str, str]
"""A plate, or "" where none is named, and a well."""


_WELL = re.compile(r"([A-P]) ?0*(2[0-4]|1[0-9]|[1-9])", re.IGNORECASE)
_PLATE_AND_WELL = re.compile(r"(.+)[:_-](\w+)")
_BEAD_LOCATION = re.compile(r"\d+ ?\((?:(\w+), ?|)(\w+)\)")


def well_of(cell: str) -> str | None:
    """A1 for "a01"."""
    found = _WELL.fullmatch(cell)
    return f"{found[1].upper()}{found[2]}" if found else None


def position_of(plate: str, cell: str) -> Position | None:
    """From a plate's cell and a well's, or from the latter alone if it is like "2:A1".

    Bead readers write "9(2,A1)", with the order of reading first.
    """
    if joined := _BEAD_LOCATION.fullmatch(cell) or (not plate and _PLATE_AND_WELL.fullmatch(cell)):
        plate, cell = plate or joined[1] or "", joined[2]
    well = well_of(cell)
    return (plate, well) if well else None


def plate_key(plate: str) -> str:
    """The same for 2, P2 and "Plate 02", and in any case."""
    numbered = re.fullmatch(r"(?:plate|p)?[ _-]?0*(\d+)(?:\.0)?", plate.casefold())
    return numbered[1] if numbered else plate.casefold()


def row_and_column(well: str) -> tuple[int, int]:
    """From 0."""
    return ord(well[0]) - ord("A"), int(well[1:]) - 1


def are_wells(names: tuple[str, ...] | None) -> bool:
    """P1 to P12 could be wells too, but one letter alone is more likely a prefix."""
    if not names or not all(position_of("", name) for name in names):
        return False
    return len({name.rstrip("0123456789") for name in names}) > 1


@dataclass(frozen=True)
class Filling:
    wells: int
    by: str

    def position(self, index: int) -> Position:
        rows, columns = SHAPES[self.wells]
        plate, place = divmod(index, self.wells)
        row, column = divmod(place, columns) if self.by == "row" else divmod(place, rows)[::-1]
        return str(plate + 1), f"{chr(ord('A') + row)}{column + 1}"

    @property
    def settings(self) -> Message:
        return Message(Setting("plate", self.wells), " ", Setting("by", self.by))
