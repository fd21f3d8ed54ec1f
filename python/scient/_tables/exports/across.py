"""Tables with the pools across one row, and under it a row for each target or each read."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from operator import itemgetter

from scient._base.wells import are_wells, position_of, well_of
from scient._errors import Message
from scient._tables import cells, words
from scient._tables.exports.listing import Listing, are_mostly_values
from scient._tables.frames import Frame
from scient._tables.names import Roster, unescaped
from scient._tables.table import Row, Table

SEARCHED_ROWS = 1000
FEWEST_POOLS = 3
MOST_NOTES = 8
"""Columns that name no pool, beyond which a header needs more than half of the pools."""
SITE = ("chrom", "pos", "ref", "alt")


def across_in(
    table: Table, rows: Sequence[Row], pools: Roster, expected: int
) -> tuple[list[Listing], set[int]]:
    """The tables, and the numbers of the rows that they take."""
    found, taken, start = [], set[int](), 0
    for at, row in enumerate(rows[: min(SEARCHED_ROWS, len(rows) - 1)]):
        if at < start:
            continue
        is_of_wells = _names_wells(row) and not _heads_a_list(row, rows[at + 1 :], pools, expected)
        if not (is_of_wells or names_pools(rows, at, pools, expected)):
            continue
        header = _with_corner(row, rows[at + 1 : at + SEARCHED_ROWS], pools)
        is_pool = [_is_pool(title, pools, is_of_wells) for title in header.cells]
        below = rows[at + 1 :]
        reads = _reads(header, is_pool, below) if is_of_wells else None
        if reads is not None and not at and len(reads) == len(below) and is_pool[0]:
            reads = None
        lines = _targets(header, below) if reads is None else reads
        if lines:
            found.append(_listing(table, rows[start:at], header, is_pool, lines, reads is None))
            taken.update(line.number for line in (header, *lines))
            start = len(rows) if reads is None else at + 1 + len(reads)
    return found, taken


def names_pools(rows: Sequence[Row], at: int, pools: Roster, expected: int) -> bool:
    """Whether a row names most of the `expected` pools."""
    titles = rows[at].cells
    if 2 * len(titles) <= expected or len(titles) < FEWEST_POOLS:
        return False
    found = set(map(pools.find, set(titles))) - {None}
    if 2 * len(found) <= max(expected, len(titles) - MOST_NOTES, FEWEST_POOLS + 1):
        return False
    numbers = list(filter(str.isdecimal, titles))
    # Readings can be pool numbers by chance, but not all of them once, above all other rows.
    is_first = all(len(above.cells) < len(titles) - 1 for above in rows[:at])
    is_series = len(set(numbers)) == len(numbers) >= expected - (expected > MOST_NOTES)
    return 2 * len(numbers) < len(found) or (is_series and is_first)


def _names_wells(row: Row) -> bool:
    if len(row.cells) <= FEWEST_POOLS or not position_of("", row.cells[len(row.cells) // 2]):
        return False
    wells = tuple(cell for cell in row.cells if position_of("", cell))
    is_most = 2 * len(wells) > row.filled and len(set(wells)) == len(wells) > FEWEST_POOLS
    # P1, P2, P3 are more likely names, and x1-m1 a channel.
    is_long = len(wells) > MOST_NOTES and not all(well[0] in "Pp" for well in wells)
    return is_most and (is_long or (are_wells(wells) and all(map(well_of, wells))))


def _heads_a_list(row: Row, below: Sequence[Row], pools: Roster, expected: int) -> bool:
    """Whether the pools stand under it, so that G1, G2 and so on are genes and not wells."""
    found = {pools.find(each.cells[0]) for each in below[:expected]} - {None}
    return 2 * len(found) > expected and not words.heads_a_setting(row.cells[0])


def _is_pool(title: str, pools: Roster, is_of_wells: bool) -> bool:
    if pools.find(title) is not None or (title == "0" and pools.first_number == 1):
        return True
    return is_of_wells and position_of("", title) is not None


def _with_corner(header: Row, below: Sequence[Row], pools: Roster) -> Row:
    """R leaves out the corner cell."""
    width = Counter(len(row.cells) for row in below).most_common(1)[0][0]
    if width == len(header.cells) + 1 and pools.find(header.cells[0]) is not None:
        return Row(header.number, ("", *header.cells))
    return header


def _reads(header: Row, is_pool: Sequence[bool], below: Sequence[Row]) -> list[Row] | None:
    """The rows under wells, if they are an instrument's reads of one thing and not targets."""
    first = is_pool.index(True)

    def is_of_the_table(row: Row) -> bool:
        held = row.cells[first:]
        is_full = 2 * sum(map(bool, held)) > sum(is_pool) and not _names_wells(row)
        return is_full or not any(held) or are_mostly_values(held)

    rows = list(takewhile(is_of_the_table, below))
    while rows and not any(rows[-1].cells[first:]):
        rows.pop()
    names = [" ".join(row.cells[:first]).strip() for row in rows if any(row.cells[first:])]
    corner = [title for title in header.cells[:first] if title]
    if any(map(words.heads_a_setting, corner)):
        return rows
    names_targets = any(words.role_of(title) not in (words.WELL, words.LABEL) for title in corner)
    measures = sum(not name or words.heads_a_measure(name) for name in names)
    return rows if 2 * measures >= len(names) and not (names_targets and all(names)) else None


def _targets(header: Row, below: Sequence[Row]) -> list[Row]:
    rows = [row for row in below if row.cells != header.cells and row.filled > 1]
    if rows and words.is_total(rows[-1].cells[0]):
        rows.pop()
    is_unnamed = bool(rows) and rows[0].cells[0][:1] in ("", "(", "[", "-")
    has_units = is_unnamed and not any(map(cells.is_number, rows[0].cells[1:]))
    return rows[has_units:]


def _listing(
    table: Table,
    above: Sequence[Row],
    header: Row,
    is_pool: Sequence[bool],
    lines: Sequence[Row],
    are_targets: bool,
) -> Listing:
    titles, first = header.cells, is_pool.index(True)
    naming = [at for at, title in enumerate(titles) if words.role_of(title) == words.TARGET]
    usable = [at for at, title in enumerate(titles) if not words.is_total(title)]
    notes = {*naming, *(at for at in usable if words.heads_annotation(titles[at]))}
    # Other columns of numbers after the first pool are controls, or pools that were mistyped.
    columns = [
        at
        for at in usable
        if is_pool[at] or (at > first and at not in notes and cells.is_number(lines[0].cell(at)))
    ]
    before = [at for at in usable if at < first]
    after = [at for at in range(first, len(titles)) if at not in columns]
    naming = naming or [at for at in before if titles[at]] or before or after[:1]
    if not are_targets:
        names = [_name_of_read(row, before, titles) for row in lines]
    elif _starts_with_site(titles, lines[0]):
        names = [":".join(row.cells[: len(SITE)]) for row in lines]
    else:
        names = _names_of_targets(lines, naming)
    pick, padding = itemgetter(*columns), ("",) * len(titles)
    picked = [pick(titles), *(pick(row.cells + padding) for row in lines)]
    faults = {
        at: Message(f"it has {len(row.cells)} cells under {len(titles)} titles")
        for at, row in enumerate(lines, 1)
        if len(row.cells) > len(titles)
    }
    return Listing(
        Frame.of_columns(table, Row(header.number, ("pool", *names)), picked),
        "across",
        above,
        offsets=[0, *(row.number - header.number for row in lines)],
        are_targets=are_targets and len(lines) > 1,
        faults=faults,
    )


def _starts_with_site(titles: Sequence[str], line: Row) -> bool:
    """Whether it is a VCF's depths as a table, whose targets are then named as in a VCF."""
    plain = tuple(re.sub(r"[^a-z]", "", title.casefold()) for title in titles[: len(SITE)])
    has_depths = any("," in cell or cell == "." for cell in line.cells[len(SITE) :])
    return plain == SITE and has_depths


def _name_of_read(row: Row, columns: Sequence[int], titles: Sequence[str]) -> str:
    """Without the time and the temperature at which it was made."""
    named = [row.cell(at) for at in columns if not words.heads_a_setting(titles[at])]
    return " ".join(filter(None, named))


def _names_of_targets(lines: Sequence[Row], columns: Sequence[int]) -> list[str]:
    """From as many of the columns as it takes to tell the rows apart, as with chr1:500."""
    names = [str(number) for number in range(1, len(lines) + 1)]
    for count, at in enumerate(columns):
        parts = [unescaped(row.cell(at)) for row in lines]
        names = [f"{a}:{b}" for a, b in zip(names, parts, strict=True)] if count else parts
        if len(set(names)) == len(names):
            break
    return [name or f"row {row.number}" for name, row in zip(names, lines, strict=True)]
