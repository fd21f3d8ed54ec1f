"""The names of a design's pools or items, and which spellings mean the same one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

from numpy.typing import NDArray

from scient._base.wells import Position, well_of
from scient._tables import cells, words
from scient._tables.table import Row, Table

_LIKE_A_FORMULA = re.compile(rf"'*(?:[=+\-@\t\r]|(?:{cells.ERROR.pattern})\Z)")
_FLOAT = re.compile(r"\d{1,15}\.0+|\d([.]\d*)?[eE]\+0?\d|\d\.\d+[eE]0?\d", re.ASCII)
"""1E5 may be a plate's number and a well."""
_NUMBERED = re.compile(r"(\D*?)[ _.#-]*0*(\d{1,18})")


class Exact(str):
    """A name that is written as it stands."""


def escaped(name: str) -> str:
    """With an apostrophe first if a spreadsheet would run the name as a formula."""
    return f"'{name}" if _LIKE_A_FORMULA.match(name) and not isinstance(name, Exact) else name


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _LIKE_A_FORMULA.match(cell) else str(cell)


def exact_names(spellings: Sequence[str]) -> dict[str, str]:
    """The names of the cells that `Roster.spelled` marked to be taken as they stand."""
    marked = {cell: folded(cell.lstrip("'")) for cell in spellings if cell.startswith("'")}
    uses = Counter(marked.values())
    is_exact = (uses[key] > 1 or _FLOAT.fullmatch(c.lstrip("'")) for c, key in marked.items())
    return {cell: cell[1:] for cell in compress(marked, is_exact)}


def folded(name: str) -> str:
    """The same for spellings that differ in case or spaces, for A1 and A01, and for 7 and 7.0."""
    text = " ".join((name if name.isascii() else unicodedata.normalize("NFKC", name)).split())
    if _FLOAT.fullmatch(text) and float(text).is_integer():
        return str(int(float(text)))
    return (well_of(text) or text).casefold()


def _loose(name: str) -> str:
    """Also the same for 007 and 7, and for "pool_1" and "Pool 1"."""
    return re.sub(r"(?<=[^\W\d])[ _-]+|(?<![\d.])0+(?=\d)", "", folded(name))


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts S2 before S10."""
    pieces = re.split(r"0*(\d+)", folded(name))
    return [(len(piece) if at % 2 else 0, piece) for at, piece in enumerate(pieces)]


def checked_listing(table: Table, listed: Sequence[tuple[Row, str]]) -> list[str]:
    """The cells, once each is known to be a name of its own."""
    seen: dict[str, tuple[Row, str]] = {}
    for row, cell in listed:
        cells.check_sound(table, row, cell)
        if not cell:
            raise table.error(row, "a pool or an item has no name; fill it in")
        key = folded(unescaped(cell))
        if key in seen:
            raise table.error(
                row,
                f"{cell!r} repeats {seen[key][1]!r} of row {seen[key][0].number}; "
                "give each pool and item a name of its own",
            )
        seen[key] = row, cell
    return [cell for _, cell in listed]


@dataclass(frozen=True)
class Roster:
    """A design's pools or its items."""

    kind: str
    size: int
    names: tuple[str, ...] | None = None
    """None where they are numbered from 1."""
    positions: tuple[Position, ...] | None = None
    """Where a pipetting list put them."""

    @classmethod
    def of(cls, kind: str, names: Sequence[str]) -> "Roster":
        numbered = all(name == str(number) for number, name in enumerate(names, 1))
        return cls(kind, len(names), None if numbered else tuple(names))

    def __getitem__(self, index: int) -> str | int:
        return self.names[index] if self.names else int(index) + 1

    def spelled(self, index: int) -> str | int:
        """For a list that is read back: an apostrophe keeps 7.0 from 7, and ab from AB."""
        name = self[index]
        if not isinstance(name, str):
            return name
        is_fragile = _FLOAT.fullmatch(name.lstrip("'")) or self._uses[folded(name.lstrip("'"))] > 1
        return Exact(f"'{name}") if is_fragile else name

    @cached_property
    def _uses(self) -> Counter[str]:
        return Counter(folded(name.lstrip("'")) for name in self.names or ())

    def at(self, indices: NDArray[Any]) -> list[str | int]:
        return [self[index] for index in indices.tolist()]

    def __iter__(self) -> Iterator[str | int]:
        return iter(self.names or range(1, self.size + 1))

    @property
    def span(self) -> str:
        return f"{self[0]} to {self[self.size - 1]}"

    def find(self, cell: str) -> int | None:
        """The index of a name: as written, or else in a spelling that fits no other."""
        name = unescaped(cell)
        for spelling, index in self._spellings() if self.names else ():
            if (found := index.get(spelling(name))) is not None:
                return found
        number = self.number_in(name)
        return None if number is None else self.find_number(number)

    def number_in(self, name: str) -> int | None:
        """3 for "3", and for "Pool 3" or "P3" if these are pools."""
        found = _NUMBERED.fullmatch(folded(name))
        if found and (found[1] in ("", self.initial) or words.role_of(found[1]) == self.kind):
            return None if name.startswith("-") else int(found[2])
        return None

    @property
    def initial(self) -> str:
        return "p" if self.kind == words.POOL else "s"

    def find_number(self, number: int) -> int | None:
        if self.names:
            return self._by_number.get(number)
        return number - 1 if 1 <= number <= self.size else None

    @cached_property
    def first_number(self) -> int | None:
        """0 or 1, if the names count up from it without a gap."""
        if not self.names:
            return 1
        starts = (s for s in (0, 1) if self._by_number.keys() == set(range(s, s + self.size)))
        return next(starts, None)

    def _spellings(self) -> Iterator[tuple[Callable[[str], str], dict[str, int]]]:
        for spelling in (str, folded, _loose):
            if spelling not in self._indexes:
                keys = [spelling(name) for name in self.names or ()]
                uses = Counter(keys)
                self._indexes[spelling] = {k: at for at, k in enumerate(keys) if uses[k] == 1}
            yield spelling, self._indexes[spelling]

    @cached_property
    def _indexes(self) -> dict[Callable[[str], str], dict[str, int]]:
        """Made when first needed, as most files spell the names as the design does."""
        return {}

    @cached_property
    def _by_number(self) -> dict[int, int]:
        numbers = [self.number_in(name) for name in self.names or ()]
        index = {number: at for at, number in enumerate(numbers) if number is not None}
        return index if len(index) == self.size else {}
