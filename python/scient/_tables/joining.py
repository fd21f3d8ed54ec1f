"""Which of a design's pools or items each row of a table is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from scient._base.wells import ORDERS, SHAPES, Filling, Position, plate_key, position_of
from scient._errors import Message, Part, Setting
from scient._tables import cells, words
from scient._tables.frames import Frame
from scient._tables.names import Roster
from scient._tables.table import Choices, Row, Table, counted, some

Indices = list[int | None]
"""One per row; None for a name that the design lacks."""


@dataclass(frozen=True)
class Keys:
    """What says which pool or item each row is about."""

    table: Table
    rows: Sequence[Row]
    names: Sequence[str]
    plates: Sequence[str]
    has_rivals: bool = False
    """Whether another column could be chosen in its place."""

    @classmethod
    def of(cls, frame: Frame, column: int, roster: Roster) -> "Keys":
        known = {plate_key(plate) for plate, _ in roster.positions or ()}
        return cls(frame.table, frame.body, frame.column(column), frame.plates(words.PLATE, known))

    @cached_property
    def positions(self) -> list[Position | None]:
        return list(map(cache(position_of), self.plates, self.names))

    @property
    def are_wells(self) -> bool:
        return 2 * sum(map(bool, self.positions)) > len(self.names)


def coverage(names: Sequence[str], roster: Roster) -> float:
    """The names in both, as a share of those in either. Words that count nothing are controls."""
    numbers, best = {name: roster.number_in(name) for name in set(names)}, 0.0
    for shift in (0, 1, -1) if roster.first_number is not None else (0,):
        found = [
            roster.find_number(number + shift)
            if shift and number is not None
            else roster.find(name)
            for name, number in numbers.items()
        ]
        unknown = sum(
            a is None and b is not None for a, b in zip(found, numbers.values(), strict=True)
        )
        best = max(best, len(set(found) - {None}) / (roster.size + unknown))
    return best


def joined(keys: Keys, pools: Roster, choices: Choices, has_result: Sequence[bool]) -> Indices:
    """By name, or by the wells that the pools stand in."""
    names = set(keys.names)
    if example := next((name for name in keys.names if pools.bare(name) != name), None):
        keys.table.warn(
            f"{example!r} is taken as pool {pools.bare(example)}, and the others likewise"
        )
    # P1, P2 and so on are names before they are a plate's last row.
    if not keys.are_wells or not (
        pools.places or any(at and at[1][0] != "P" for at in keys.positions)
    ):
        return by_name(keys, pools, choices.numbered_from)
    plates = {plate_key(at[0]) for at in set(keys.positions) if at}
    known = sum(pools.find(name) is not None for name in names)
    if 2 * known > min(len(names), pools.size) and not (pools.positions and len(plates) > 1):
        return by_name(keys, pools, choices.numbered_from)
    if pools.places and not pools.positions and len(plates) == 1:
        return _looked_up(keys, keys.positions, pools.places)
    return _by_position(keys, pools, choices, has_result)


def check_known(
    keys: Keys, indices: Indices, has_result: Sequence[bool], pools: Roster, may_skip: bool
) -> None:
    """Readings of pools that the design lacks are an error, or are skipped with a warning."""
    unknown = [at for at, index in enumerate(indices) if index is None and has_result[at]]
    is_any_known = any(index is not None for index in indices)
    if not unknown and is_any_known:
        return
    first = unknown[0] if unknown else 0
    if not (may_skip and is_any_known):
        name = keys.names[first]
        what = f"the design has no pool {name!r}" if name else "the reading has no pool"
        remedy: tuple[Part, ...] = ("use the design's names",)
        if keys.has_rivals:
            remedy += ", or give ", Setting("pool_column")
        if is_any_known:
            mend = "correct it" if name else "name the pool in each of its rows"
            remedy = f"{mend}, or give ", Setting("ignore_unknown", True), " to skip controls"
        raise keys.table.error(keys.rows[first], f"{what} (its pools are {pools.span}); ", *remedy)
    names = dict.fromkeys(keys.names[at] for at in unknown)
    keys.table.warn(f"skipped {some(map(repr, names), len(names))}, which the design lacks")


def by_order(frame: Frame, pools: Roster, span: range) -> list[int]:
    """An empty row is a pool without a result, unless every pool has a reading without it."""
    table, body = frame.table, frame.body
    if pools.names:
        table.warn(
            "no pools are named, so the readings are taken in the order "
            + some(map(pools.__getitem__, span), len(span), 4)
        )
    if len(body) == len(span):
        return list(span)
    above = max((row.number for row in table.rows if row.number < body[0].number), default=0)
    before = body[0].number - above - 1
    spanned = body[-1].number - body[0].number + 1
    after = table.last_row - body[-1].number
    lacking = len(span) - spanned
    # How many of the pools that are lacking come before the first reading.
    starts = range(max(lacking - after, 0), min(before, lacking) + 1)
    if len(starts) != 1:
        empty = f" and {counted(spanned - len(body), 'empty row')}" if spanned > len(body) else ""
        raise table.error(
            None,
            f"rows {body[0].number} to {body[-1].number} hold {counted(len(body), 'reading')}"
            f"{empty}, but the design has {counted(len(span), 'pool')}; write "
            f"{cells.FAILED!r} for each pool without a result, or add a column that names them",
        )
    return [span[starts[0] + row.number - body[0].number] for row in body]


def without_footer(frame: Frame, key: int | None, roster: Roster) -> Frame:
    """Without a last row of totals, unless the design has something of that name."""
    if len(frame.body) < 2 or not any(map(words.is_total, frame.body[-1].cells)):
        return frame
    is_known = key is not None and roster.find(frame.body[-1].cell(key)) is not None
    return frame if is_known else replace(frame, body=frame.body[:-1])


def by_name(keys: Keys, roster: Roster, numbered_from: int | None) -> Indices:
    names = keys.names
    for row, name in zip(keys.rows, names, strict=True):
        cells.check_sound(keys.table, row, name)
    find, number_in = cache(roster.find), cache(roster.number_in)
    found, first = list(map(find, names)), roster.first_number
    if first is None:
        return found
    numbers = list(map(number_in, names))
    present = {number for number in numbers if number is not None}
    if numbered_from is None:
        numbered_from = _numbering(keys, numbers, present, roster, first)
    shift = first - numbered_from
    return [
        index if number is None else roster.find_number(number + shift)
        for index, number in zip(found, numbers, strict=True)
    ]


def _numbering(
    keys: Keys, numbers: Sequence[int | None], present: set[int], roster: Roster, first: int
) -> int:
    """Where the table starts to count, if the design starts at `first`."""
    other = 1 - first
    same_end, other_end = (roster.size, 0) if first else (0, roster.size)
    if other_end not in present or same_end in present:
        return first
    if len(present) == roster.size and max(present) - min(present) == roster.size - 1:
        keys.table.warn(
            f"the {roster.kind}s are numbered from {other} and the design's from {first}, so "
            f"{other} is taken as {first}; if that is wrong, give ",
            Setting("numbered_from", first),
        )
        return other
    raise keys.table.error(
        keys.rows[numbers.index(other_end)],
        f"this is {roster.kind} {other_end}, but the design's are {roster.span}; give ",
        *(Setting("numbered_from", other), f" if this file counts from {other}, or else "),
        Setting("numbered_from", first),
    )


def _by_position(
    keys: Keys, pools: Roster, choices: Choices, has_result: Sequence[bool]
) -> Indices:
    """Joins by the wells of a pipetting list: the one given, or the one that was printed."""
    positions = keys.positions
    if choices.plates:
        numbers = {plate_key(name): str(at) for at, name in enumerate(choices.plates, 1)}
        positions = [at and (numbers.get(plate_key(at[0]), at[0]), at[1]) for at in positions]
    if pools.places and not (choices.plate or choices.by or choices.plates):
        return _looked_up(keys, positions, pools.places)
    fillings = [
        Filling(wells, by)
        for wells in ([choices.plate] if choices.plate else SHAPES)
        for by in ([choices.by] if choices.by else ORDERS)
    ]
    plates = {position[0] for position in positions if position}
    if len(plates) == 1:
        fillings = [each for each in fillings if each.wells >= pools.size] or fillings
    joins = {
        filling: _looked_up(keys, positions, [filling.position(at) for at in range(pools.size)])
        for filling in fillings
    }
    if len(joins) == 1 and choices.plate and choices.by:
        return joins[fillings[0]]
    fitting = [
        filling
        for filling, found in joins.items()
        if all(
            index is not None or not (position and given)
            for index, position, given in zip(found, positions, has_result, strict=True)
        )
    ]
    if fitting and all(joins[filling] == joins[fitting[0]] for filling in fitting):
        if not (choices.plate or choices.by):
            keys.table.warn("the wells are taken to be filled as with ", fitting[0].settings)
        return joins[fitting[0]]
    options = [part for each in fitting or fillings for part in (" or ", each.settings)]
    raise keys.table.error(
        keys.rows[0],
        f"the readings name wells, but the design's pools are {pools.span}; say how the plates "
        "were filled, with ",
        Message(*options[1:]),
    )


def _looked_up(
    keys: Keys, positions: Sequence[Position | None], places: Sequence[Position]
) -> Indices:
    key = cache(plate_key)
    positions = [at and (key(at[0]), at[1]) for at in positions]
    places = [(key(plate), well) for plate, well in places]
    ours, theirs = ({at[0] for at in each if at} for each in (places, positions))
    if len(ours) == len(theirs) == 1:
        of_well = {well: index for index, (_, well) in enumerate(places)}
        return [of_well.get(at[1]) if at else None for at in positions]
    if theirs == {""}:
        raise keys.table.error(
            None, f"the pools fill {len(ours)} plates; add a column called plate"
        )
    if ours.isdisjoint(theirs):
        raise keys.table.error(
            keys.rows[0],
            f"the plates here are {some(sorted(theirs), len(theirs))}, and the design's are "
            f"{some(sorted(ours), len(ours))}; list these in the order of filling with ",
            Setting("plates"),
        )
    of_place = {place: index for index, place in enumerate(places)}
    return [of_place.get(at) if at else None for at in positions]
