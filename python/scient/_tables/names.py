"""The names of a design's pools or items, and which spellings mean the same one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, compress
from typing import Any

from numpy.typing import NDArray

from scient._base.wells import Position, are_wells, position_of, well_of
from scient._tables import cells, words
from scient._tables.table import Row, Table

_LIKE_A_FORMULA = re.compile(rf"'*(?:[=+\-@\t\r]|(?:{cells.ERROR.pattern})\Z)")
_FLOAT = re.compile(r"\d{1,15}\.0+|\d([.]\d*)?[eE]\+0?\d|\d\.\d+[eE]0?\d", re.ASCII)
"""1E5 may be a plate's number and a well."""
_MAY_BE_RESPELLED = re.compile(r"[^!-~]|\A[A-Pa-p]0|\A\d+[.eE]")
"""A space, a letter outside ASCII, a padded well or a float. Most names have none, and are many."""
_NUMBERED = re.compile(r"(\D*?)[ _.#-]*0*(\d{1,18})")
_RUNNING_NUMBER = re.compile(r"^#? ?\[\d+\]|_S\d+(?=_L\d{3}|_R\d)")
"""What bcftools query writes before each title, and a sequencer after each sample's name."""
_PIECE = re.compile(r"\d+|[^\W\d_]+|.")
PROBES = 5
"""So many names of a line are searched for the design's."""
MOST_PIECES = 24
"""The words and marks at the end of a path that are searched."""


class Exact(str):
    """A name that is written as it stands."""


def escaped(name: str) -> str:
    """With an apostrophe first if a spreadsheet would run the name as a formula."""
    return f"'{name}" if _LIKE_A_FORMULA.match(name) and not isinstance(name, Exact) else name


def unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _LIKE_A_FORMULA.match(cell) else str(cell)


def exact_names(spellings: Iterable[str]) -> dict[str, str]:
    """The names of the cells that `Roster.spelled` marked to be taken as they stand."""
    marked = {cell: folded(cell.lstrip("'")) for cell in spellings if cell.startswith("'")}
    uses = Counter(marked.values())
    is_exact = (uses[key] > 1 or _FLOAT.fullmatch(c.lstrip("'")) for c, key in marked.items())
    return {cell: cell[1:] for cell in compress(marked, is_exact)}


def folded(name: str) -> str:
    """The same for spellings that differ in case or spaces, for A1 and A01, and for 7 and 7.0."""
    if not _MAY_BE_RESPELLED.search(name):
        return name.lower()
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


def checked_listing(table: Table, listed: Sequence[tuple[Row, str]]) -> dict[str, str]:
    """Each cell with its folded name, once it is known to be a name of its own."""
    keys = {cell: folded(unescaped(cell)) for _, cell in listed}
    seen: dict[str, tuple[Row, str]] = {}
    for row, cell in listed:
        cells.check_sound(table, row, cell)
        if not cell:
            raise table.error(row, "a pool or an item has no name; fill it in")
        if earlier := seen.get(keys[cell]):
            raise table.error(
                row,
                f"{cell!r} repeats {earlier[1]!r} of row {earlier[0].number}; "
                "give each pool and item a name of its own",
            )
        seen[keys[cell]] = row, cell
    return keys


@dataclass(frozen=True)
class Roster:
    """A design's pools or its items."""

    kind: str
    size: int
    names: tuple[str, ...] | None = None
    """None where they are numbered from 1."""
    positions: tuple[Position, ...] | None = None
    """Where a pipetting list put them."""
    affixes: tuple[str, str] = ("", "")
    """What a file has before and after each of the names."""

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

    @cached_property
    def places(self) -> tuple[Position, ...] | None:
        """Where a pipetting list put them, or the wells that they are named by."""
        if self.positions or not are_wells(self.names):
            return self.positions
        return tuple(filter(None, (position_of("", name) for name in self.names or ())))

    @property
    def span(self) -> str:
        return f"{self[0]} to {self[self.size - 1]}"

    def bare(self, name: str) -> str:
        """Without the affixes, if it has them."""
        before, after = self.affixes
        if not (before or after):
            return name
        text = _RUNNING_NUMBER.sub("", name)
        has_both = text.startswith(before) and text.endswith(after)
        return (has_both and text[len(before) : len(text) - len(after)]) or name

    def within(self, lines: Iterable[Sequence[str]], expected: int) -> "Roster":
        """These names as one of the `lines` has them inside longer ones, as in run/P7.bam."""
        best, best_merit = self, (False, 0)
        is_joined = False
        for line in lines:
            names = set(line) - {""}
            if 2 * len(names) <= expected:
                continue
            probed = [name for name in dict.fromkeys(line) if name]
            probed = probed[:: len(probed) // PROBES + 1]
            if 2 * sum(self.find(n) is not None or bool(well_of(n)) for n in probed) > len(probed):
                if any(self.find(name) is not None and name[0].isalpha() for name in probed[1:]):
                    return self
                is_joined = True
                continue
            for affixes in dict.fromkeys(each for name in probed for each in self._around(name)):
                roster = replace(self, affixes=affixes)
                merit = roster._merit(names)
                if 2 * merit[1] > expected and merit > best_merit:
                    best, best_merit = roster, merit
        # A bare number is left of too many names, so it counts only where nothing else joins.
        return best if best_merit[0] or not is_joined else self

    def _around(self, cell: str) -> Iterator[tuple[str, str]]:
        """What stands before and after each name that the cell contains, the longest first."""
        text = _RUNNING_NUMBER.sub("", cell)
        if cells.is_number(text):
            return
        cuts = [0, *(piece.end() for piece in _PIECE.finditer(text))][-MOST_PIECES:]
        for start, end in sorted(combinations(cuts, 2), key=lambda span: span[0] - span[1]):
            if text[start].isalnum() and self.find(text[start:end]) is not None:
                yield text[:start], text[end:]

    def _merit(self, names: set[str]) -> tuple[bool, int]:
        """Whether more than a number is left without the affixes, and how many match one to one."""
        left = [bare for name in names if (bare := self.bare(name)) != name]
        are_numbers = 2 * sum(map(str.isdecimal, left)) > len(left)
        if are_numbers and sum(map(str.isdecimal, left)) > self.size:
            return False, 0
        found = [index for index in map(self.find, left) if index is not None]
        return not are_numbers, len(found) if len(set(found)) == len(found) else 0

    def find(self, cell: str) -> int | None:
        """The index of a name: as written, or else in a spelling that fits no other."""
        name = self.bare(unescaped(cell))
        for spelling, index in self._spellings() if self.names else ():
            if (found := index.get(spelling(name))) is not None:
                return found
        number = self.number_in(name)
        return None if number is None else self.find_number(number)

    def number_in(self, name: str) -> int | None:
        """3 for "3", and for "Pool 3" or "P3" if these are pools."""
        name = self.bare(name)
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
