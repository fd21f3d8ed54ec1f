"""The readings: one per pool, or one per pool and label."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scient._tables import cells, joining, words
from scient._tables.files import read_table
from scient._tables.frames import Frame, framed
from scient._tables.joining import Indices
from scient._tables.names import Roster
from scient._tables.reading_columns import holds_wells, key_column, value_columns
from scient._tables.table import Choices, Row, Table, counted, row_of, some
from scient._tables.wells import are_wells


@dataclass(frozen=True)
class Readings:
    table: Table
    counts: NDArray[np.float64]
    """In the design's order, as `scient.decode` takes them."""
    rows: dict[int, Row]
    """Where each pool's reading stands."""
    origin: str

    @property
    def missing(self) -> NDArray[np.int64]:
        """The pools without a result."""
        return np.flatnonzero(np.isnan(self.counts.reshape(len(self.counts), -1)).all(axis=1))


class ReadingsFile:
    """Opened before the design, as it may tell which side of the design holds the pools."""

    def __init__(self, path: str, choices: Choices) -> None:
        known = [choices.column, choices.pool_column]

        def suits(sheet: Table) -> bool:
            frame = framed(sheet, known)
            wanted = words.words_of(choices.column or "")
            return bool(frame.with_role(words.READING)) or any(
                wanted and words.words_of(title) == wanted for title in frame.titles
            )

        table = read_table(path, choices.encoding, choices.sheet, "--sheet", suits)
        self.choices = choices
        self.frame = framed(_upright(table.split_on_spaces()), known)
        if not self.frame.body:
            raise table.error(self.frame.header, "no readings follow the header; check the file")

    def fit(self, pools: Roster) -> float:
        """How well the names, or else the number of readings, suit these pools."""
        frame = _with_decimal_commas(self.frame, pools)
        if frame.width == 1:
            spanned = frame.body[-1].number - frame.body[0].number + 1
            count = len(frame.body) if len(frame.body) == pools.size else spanned
            return min(count, pools.size) / max(count, pools.size)
        columns = frame.with_role(words.POOL) or range(min(frame.width, 10))
        return max(
            joining.coverage(joining.by_name(frame, at, pools, start), pools)
            for at in columns
            for start in (0, 1)
        )

    def read(self, pools: Roster, n_labels: int | None) -> Readings:
        frame, choices = _with_decimal_commas(self.frame, pools), self.choices
        frame = _with_first_row(frame, pools)
        frame.check_width()
        key = key_column(frame, pools, choices, n_labels)
        frame = joining.without_footer(frame, key, pools)
        columns = value_columns(frame, key, choices, n_labels)
        values = np.full((len(frame.body), len(columns)), np.nan)
        for place, at in enumerate(columns):
            if at is not None:
                values[:, place] = cells.read_numbers(frame.table, frame.body, at, choices.decimal)
        has_result = (~np.isnan(values).all(axis=1)).tolist()
        if not any(has_result):
            raise frame.table.error(None, "no pool has a result; check the file and --column")
        if key is None:
            indices = _by_order(frame, pools)
        else:
            indices = _by_key(frame, key, pools, choices, has_result)
        counts, rows = _gathered(frame, key, indices, values, pools, choices)
        used = [at for at in columns if at is not None]
        origin = frame.table.source
        if frame.width > 1:
            origin += f", column{'s' if len(used) > 1 else ''} {frame.describe(used)}"
        return Readings(frame.table, counts[:, 0] if len(columns) == 1 else counts, rows, origin)


def _upright(table: Table) -> Table:
    """A row of readings, with or without a row of pools above it, as columns."""
    rows = table.rows
    width = max(len(row.cells) for row in rows)
    if len(rows) > 2 or width < 5 or not any(map(cells.is_number, rows[-1].cells)):
        return table
    turned = (row_of(at + 1, [row.cell(at) for row in rows]) for at in range(width))
    return replace(
        table,
        source=f"{table.source} (its columns read as rows)",
        rows=[row for row in turned if row.cells],
        last_row=width,
    )


def _with_decimal_commas(frame: Frame, pools: Roster) -> Frame:
    """One column of numbers such as 0,25 looks like two, but the first is no list of pools."""
    if frame.table.delimiter != "," or frame.width != 2 or len(frame.titles) > 1:
        return frame
    joined = [Row(row.number, (",".join(row.cells),)) for row in frame.body]
    if not all(cells.is_number(c) or cells.is_no_result(c) for row in joined for c in row.cells):
        return frame
    first = set(frame.column(0))
    known = sum(pools.find(cell) is not None for cell in first)
    if len(first) == len(joined) or 2 * known > min(len(joined), pools.size):
        return frame
    above = [row for row in frame.table.rows if row.number < joined[0].number]
    return Frame(frame.table, above[-1] if above else None, joined)


def _with_first_row(frame: Frame, pools: Roster) -> Frame:
    """A row that names a pool is no header, however odd its reading."""
    if not frame.header or frame.width == 1 or any(map(words.role_of, frame.titles)):
        return frame
    if not pools.names or pools.find(frame.titles[0]) is None:
        return frame
    return Frame(frame.table, None, [frame.header, *frame.body])


def _by_order(frame: Frame, pools: Roster) -> Indices:
    """An empty row is a pool without a result, unless every pool has a reading without it."""
    table, body = frame.table, frame.body
    if pools.names:
        table.warn(
            "no pools are named, so the readings are taken in the order "
            + some(pools, pools.size, 4)
        )
    if len(body) == pools.size:
        return list(range(pools.size))
    above = max((row.number for row in table.rows if row.number < body[0].number), default=0)
    before = body[0].number - above - 1
    spanned = body[-1].number - body[0].number + 1
    after = table.last_row - body[-1].number
    lacking = pools.size - spanned
    # How many of the pools that are lacking come before the first reading.
    starts = range(max(lacking - after, 0), min(before, lacking) + 1)
    if len(starts) != 1:
        empty = f" and {counted(spanned - len(body), 'empty row')}" if spanned > len(body) else ""
        raise table.error(
            None,
            f"rows {body[0].number} to {body[-1].number} hold {counted(len(body), 'reading')}"
            f"{empty}, but the design has {counted(pools.size, 'pool')}; write NA for each pool "
            "without a result, or add a column that names the pools",
        )
    return [starts[0] + row.number - body[0].number for row in body]


def _by_key(
    frame: Frame, key: int, pools: Roster, choices: Choices, has_result: Sequence[bool]
) -> Indices:
    names = frame.column(key)
    if holds_wells(frame, key):
        known = sum(pools.find(name) is not None for name in names)
        several_plates = len({at[0] for at in joining.positions_in(frame, key) if at}) > 1
        by_name = 2 * known > min(len(names), pools.size) and not (
            pools.positions and several_plates
        )
        if not by_name and (pools.positions or not are_wells(pools.names)):
            return joining.by_position(frame, key, pools, choices, has_result)
    return joining.by_name(frame, key, pools, choices.numbered_from)


def _gathered(
    frame: Frame,
    key: int | None,
    indices: Indices,
    values: NDArray[np.float64],
    pools: Roster,
    choices: Choices,
) -> tuple[NDArray[np.float64], dict[int, Row]]:
    """The values in the design's order, and each pool's row."""
    table = frame.table
    sums, given = np.zeros((2, pools.size, values.shape[1]))
    rows: dict[int, Row] = {}
    unknown = []
    for row, index, value in zip(frame.body, indices, values, strict=True):
        present = ~np.isnan(value)
        if index is None:
            unknown += [row] if present.any() else []
            continue
        if index in rows and choices.duplicates != "mean":
            raise table.error(
                row,
                f"pool {pools[index]} has a reading in row {rows[index].number} too; remove one, "
                "or give --duplicates mean if they are replicates",
            )
        rows.setdefault(index, row)
        sums[index, present] += value[present]
        given[index] += present
    if unknown:
        names = [row.cell(key or 0) for row in unknown]
        if not (choices.ignore_unknown and rows):
            what = f"the design has no pool {names[0]!r}" if names[0] else "the reading has no pool"
            remedy = "correct it, or give --ignore-unknown to skip such rows, as for controls"
            if not rows:
                remedy = "use the design's names, or give --pool-column NAME"
            raise table.error(unknown[0], f"{what} (its pools are {pools.span}); {remedy}")
        table.warn(f"skipped {some(map(repr, names), len(names))}, which the design lacks")
    if len(rows) < pools.size:
        absent = (pools[at] for at in range(pools.size) if at not in rows)
        table.warn(
            f"{'there is no row for' if key is not None else 'the row is empty for'} pool "
            f"{some(absent, pools.size - len(rows))}; that counts as no result, not as 0"
        )
    return np.where(given > 0, sums / np.maximum(given, 1), np.nan), rows
