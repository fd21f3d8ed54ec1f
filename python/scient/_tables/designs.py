"""DESIGN: a saved design, a table in any layout, or a matrix from a program."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base.atomic import FilePath, as_path
from scient._base.wells import well_of
from scient._design import Design
from scient._design.recipes import Blueprint, Matrix
from scient._errors import InputError, Message, ScientError, Setting
from scient._tables import arrays, cells, words
from scient._tables.files import File
from scient._tables.frames import Frame, framed
from scient._tables.layouts import read_pairings
from scient._tables.names import (
    Roster,
    checked_listing,
    exact_names,
    folded,
    natural_order,
    unescaped,
)
from scient._tables.pairings import Pairings, Side
from scient._tables.table import Choices, Row, Table, counted, some

Fit = Callable[[Roster], float]
"""How well the readings suit these pools, from 0 to 1."""


@dataclass(frozen=True)
class NamedDesign:
    design: Design
    pools: Roster
    items: Roster
    origin: str = ""
    """For the summary: where it came from, and how it was read."""

    @classmethod
    def of(cls, design: Design, origin: str = "") -> "NamedDesign":
        blueprint = design._blueprint
        pools = Roster(words.POOL, design.n_pools, blueprint.pool_names, blueprint.pool_wells)
        return cls(
            design,
            pools,
            Roster(words.ITEM, blueprint.n_items, blueprint.item_names, blueprint.item_wells),
            origin,
        )

    def __str__(self) -> str:
        sizes = f"{counted(self.items.size, 'item')} in {counted(self.pools.size, 'pool')}"
        return f"{sizes} ({self.origin})"


def read_design(path: FilePath, choices: Choices, fit: Fit | None = None) -> NamedDesign:
    if _is_saved_design(as_path(path)):
        design = Design.load(path)
        return NamedDesign.of(design, f"{as_path(path)}, {design.scheme}")
    file = File.at(path)
    if (matrix := arrays.read_matrix(file, choices.design_sheet)) is not None:
        return _from_array(file.source, matrix, choices, fit)
    table = file.table(
        choices.encoding,
        Setting("design_sheet", choices.design_sheet),
        lambda sheet: not _holds_readings(framed(sheet)),
    )
    if table.rows[0].cells[0].startswith("{"):
        raise table.error(
            None, "a saved design cannot come through a pipe or compressed; give its own path"
        )
    frame = framed(table.split_on_spaces())
    if _holds_readings(frame) and not choices.layout:
        raise table.error(frame.header, "these are readings, not a design; give the design first")
    pairings = read_pairings(frame, choices.layout, choices.item_column)
    if not pairings.rows:
        raise table.error(None, "no item is in any pool; check that this is the design")
    first, second = (
        _Axis(table, pairings.rows, side) for side in (pairings.first, pairings.second)
    )
    by_pool = _rows_are_pools(table, pairings, first, second, choices, fit)
    pools, items = (first, second) if by_pool else (second, first)
    _warn_of_gaps(table, items.names)
    by_pools, by_items = pools.roster(words.POOL), items.roster(words.ITEM)
    design = _design(table, pairings.rows, pools, items)._with(
        item_names=by_items.names,
        pool_names=by_pools.names,
        item_wells=by_items.positions,
        pool_wells=by_pools.positions,
    )
    how = "pairs"
    if pairings.layout != "pairs":
        each = "pool" if by_pool else "item"
        how = f"a {'matrix row' if pairings.layout == 'matrix' else 'list'} per {each}"
    return NamedDesign.of(design, f"{table.source}, {how}")


def _from_array(source: str, matrix: Any, choices: Choices, fit: Fit | None) -> NamedDesign:
    """Without a word from the user or the readings, a wide matrix has a row for each pool."""
    rows, others = matrix.shape
    by_pool = choices.rows == "pools" if choices.rows else rows < others or None
    if fit and not choices.rows:
        clear = _clear_fit(fit(Roster(words.POOL, rows)), fit(Roster(words.POOL, others)))
        by_pool = by_pool if clear is None else clear
    if by_pool is None:
        raise InputError(f"{source}: ", _which_side("the rows are", rows, others))
    try:
        design = Design.from_matrix(matrix if by_pool else matrix.T)
    except ScientError as error:
        raise InputError(f"{source}: ", error.message) from error
    return NamedDesign.of(design, f"{source}, a matrix row per {'pool' if by_pool else 'item'}")


def _clear_fit(as_pools: float, as_items: float) -> bool | None:
    worse, better = sorted((as_pools, as_items))
    return as_pools > as_items if worse < better == 1 or better >= max(1.5 * worse, 0.6) else None


def _which_side(subject: str, rows: int, others: int) -> Message:
    return Message(
        f"nothing says whether {subject} pools or items; give ",
        *(Setting("rows", "pools"), f" for {rows:,} pools and {others:,} items, or "),
        *(Setting("rows", "items"), f" for {rows:,} items and {others:,} pools"),
    )


def _is_saved_design(path: Path) -> bool:
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as stream:
        start = stream.read(64).lstrip(b"\0\xef\xbb\xbf\xff\xfe \t\r\n")
    is_matrix = re.match(rb"[\[{]\s*[\[{]", start)
    return not is_matrix and (path.suffix.lower() == ".json" or start.startswith(b"{"))


def _holds_readings(frame: Frame) -> bool:
    has_items = any(words.stem_role(title) == words.ITEM for title in frame.titles)
    return bool(frame.with_role(words.READING)) and not has_items


class _Axis:
    """One side's names in order, and the index of each pairing's."""

    def __init__(self, table: Table, rows: Sequence[Row], side: Side) -> None:
        self.side = side
        if side.listed is not None:
            keys = checked_listing(table, side.listed)
        else:
            keys = {cell: folded(unescaped(cell)) for cell in dict.fromkeys(side.cells)}
            for cell in keys:
                if isinstance(cell, cells.UnsavedFormula) or cells.ERROR.fullmatch(cell):
                    cells.check_sound(table, rows[side.cells.index(cell)], cell)
        exact = exact_names(keys)
        keys |= {cell: f"{name}\0" for cell, name in exact.items()}
        self.spelled: dict[str, str] = {}
        for cell, key in keys.items():
            self.spelled.setdefault(key, cell)
        merged = [c for c, key in keys.items() if self.spelled[key] != c and not well_of(c)]
        if merged:
            table.warn(f"{merged[0]!r} and {self.spelled[keys[merged[0]]]!r} are taken as one name")
        order = list(self.spelled)
        if side.listed is None:
            order.sort(key=natural_order)
        index = {key: at for at, key in enumerate(order)}
        of_cell = {cell: index[key] for cell, key in keys.items()}
        self.cells = [self.spelled[key] for key in order]
        self.names = [
            key if key.isdecimal() else exact.get(cell) or unescaped(cell)
            for key, cell in zip(order, self.cells, strict=True)
        ]
        self.indices: NDArray[np.int64] = np.fromiter(
            map(of_cell.__getitem__, side.cells), np.int64, len(side.cells)
        )

    def roster(self, kind: str) -> Roster:
        roster, positions = Roster.of(kind, self.names), self.side.positions
        if positions and all(cell in positions for cell in self.cells):
            return replace(roster, positions=tuple(positions[cell] for cell in self.cells))
        return roster

    @property
    def role_in_names(self) -> str | None:
        """POOL for names such as "pool_1", ITEM for "sample_1"."""
        roles = {words.stem_role(name) for name in self.names[:50]}
        return next((role for role in (words.POOL, words.ITEM) if roles == {role}), None)

    def all_start_with(self, initial: str) -> bool:
        return all(words.stem_of(name) == (initial,) for name in self.names[:50])


def _rows_are_pools(
    table: Table, pairings: Pairings, first: _Axis, second: _Axis, choices: Choices, fit: Fit | None
) -> bool:
    if pairings.layout == "pairs" and first.side.role in (words.POOL, words.ITEM):
        return first.side.role == words.POOL
    if choices.rows:
        return choices.rows == "pools"
    # Names outrank the corner cell, which may head either the first column or the first row.
    if first.role_in_names != second.role_in_names:
        return first.role_in_names == words.POOL or second.role_in_names == words.ITEM
    # A header holds unless the readings have nothing in common with its pools.
    by_header = {words.POOL: first, words.ITEM: second}.get(first.side.role or "")
    if fit and not (by_header and fit(by_header.roster(words.POOL))):
        as_pools, as_items = (fit(axis.roster(words.POOL)) for axis in (first, second))
        clear = _clear_fit(as_pools, as_items)
        if clear is not None and (min(as_pools, as_items) == 0 or not first.side.role):
            return clear
    if first.side.role in (words.POOL, words.ITEM):
        return first.side.role == words.POOL
    for pools, items in ((first, second), (second, first)):
        if pools.all_start_with("p") and items.all_start_with("s"):
            return pools is first
    subject = "the first column holds" if pairings.layout == "pairs" else "the rows are"
    raise table.error(pairings.rows[0], _which_side(subject, len(first.names), len(second.names)))


def _warn_of_gaps(table: Table, names: Sequence[str]) -> None:
    """Sparse numbers are identifiers, but a few gaps in a run are items that were left out."""
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return
    numbers = set(map(int, names))
    if max(numbers) < 2 * len(numbers) and (gaps := sorted(set(range(1, max(numbers))) - numbers)):
        table.warn(
            f"the item numbers skip {some(gaps, len(gaps))}; "
            "such items are in no pool, so nothing can be said of them"
        )


def _design(table: Table, rows: Sequence[Row], pools: _Axis, items: _Axis) -> Design:
    n_items = len(items.names)
    entries = pools.indices * n_items + items.indices
    order = np.argsort(entries, kind="stable")
    repeats = np.flatnonzero(np.diff(entries[order]) == 0)
    if len(repeats):
        earlier, later = order[repeats[0]], order[repeats[0] + 1]
        where = "" if rows[earlier] is rows[later] else f", here and in row {rows[earlier].number}"
        raise table.error(
            rows[later],
            f"item {items.names[items.indices[later]]} is put in pool "
            f"{pools.names[pools.indices[later]]} twice{where}; an item is in a pool at most once, "
            "so remove one, or if the table is laid out otherwise give ",
            Setting("layout"),
        )
    sizes = np.bincount(pools.indices, minlength=len(pools.names))
    # Not through `Design.from_matrix`, for which SciPy would have to be loaded.
    recipe = Matrix.of(n_items, [(items.indices[order].astype(np.uint32), sizes)], sizes)
    return Design._of(Blueprint(n_items, None, (recipe,)))
