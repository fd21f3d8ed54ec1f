"""Which of a design's pools or items each row of a table is about."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from scient._base.wells import ORDERS, SHAPES, Filling, Position, plate_key, position_of
from scient._errors import Message, Setting
from scient._tables import cells, words
from scient._tables.frames import Frame
from scient._tables.names import Roster
from scient._tables.table import Choices, some

Indices = list[int | None]
"""One per row; None for a name that the design lacks."""


def coverage(names: Sequence[str], roster: Roster) -> float:
    """The names in both, as a share of those in either. Words that count nothing are controls."""
    own, best = set(names), 0.0
    numbers = {name: roster.number_in(name) for name in own}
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


def without_footer(frame: Frame, key: int | None, roster: Roster) -> Frame:
    """Without a last row of totals, unless the design has something of that name."""
    if len(frame.body) < 2 or not any(map(words.is_total, frame.body[-1].cells)):
        return frame
    is_known = key is not None and roster.find(frame.body[-1].cell(key)) is not None
    return frame if is_known else replace(frame, body=frame.body[:-1])


def by_name(frame: Frame, column: int, roster: Roster, numbered_from: int | None) -> Indices:
    names = frame.column(column)
    for row, name in zip(frame.body, names, strict=True):
        cells.check_sound(frame.table, row, name)
    find, number_in = cache(roster.find), cache(roster.number_in)
    found, first = list(map(find, names)), roster.first_number
    if first is None:
        return found
    numbers = list(map(number_in, names))
    present = {number for number in numbers if number is not None}
    if numbered_from is None:
        numbered_from = _numbering(frame, numbers, present, roster, first)
    shift = first - numbered_from
    return [
        index if number is None else roster.find_number(number + shift)
        for index, number in zip(found, numbers, strict=True)
    ]


def _numbering(
    frame: Frame, numbers: Sequence[int | None], present: set[int], roster: Roster, first: int
) -> int:
    """Where the table starts to count, if the design starts at `first`."""
    other = 1 - first
    own_end, other_end = (roster.size, 0) if first else (0, roster.size)
    if other_end not in present or own_end in present:
        return first
    if len(present) == roster.size and max(present) - min(present) == roster.size - 1:
        frame.table.warn(
            f"the {roster.kind}s are numbered from {other} and the design's from {first}, so "
            f"{other} is taken as {first}; if that is wrong, give ",
            Setting("numbered_from", first),
        )
        return other
    raise frame.table.error(
        frame.body[numbers.index(other_end)],
        f"this is {roster.kind} {other_end}, but the design's are {roster.span}; give ",
        *(Setting("numbered_from", other), f" if this file counts from {other}, or else "),
        Setting("numbered_from", first),
    )


def positions_in(frame: Frame, column: int, pools: Roster | None = None) -> list[Position | None]:
    known = {plate_key(plate) for plate, _ in (pools and pools.positions) or ()}
    plates, parse = frame.plates(words.PLATE, known), cache(position_of)
    return list(map(parse, plates, frame.column(column)))


def by_position(
    frame: Frame, column: int, pools: Roster, choices: Choices, has_result: Sequence[bool]
) -> Indices:
    """Joins by the wells of a pipetting list: the one given, or the one that was printed."""
    positions = positions_in(frame, column, pools)
    if choices.plates:
        numbers = {plate_key(name): str(at) for at, name in enumerate(choices.plates, 1)}
        positions = [at and (numbers.get(plate_key(at[0]), at[0]), at[1]) for at in positions]
    if pools.positions and not (choices.plate or choices.by or choices.plates):
        return _looked_up(frame, positions, pools.positions)
    fillings = [
        Filling(wells, by)
        for wells in ([choices.plate] if choices.plate else SHAPES)
        for by in ([choices.by] if choices.by else ORDERS)
    ]
    plates = {position[0] for position in positions if position}
    if len(plates) == 1:
        fillings = [each for each in fillings if each.wells >= pools.size] or fillings
    joins = {
        filling: _looked_up(frame, positions, [filling.position(at) for at in range(pools.size)])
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
            frame.table.warn("the wells are taken to be filled as with ", fitting[0].settings)
        return joins[fitting[0]]
    options = [part for own in fitting or fillings for part in (" or ", own.settings)]
    raise frame.table.error(
        frame.body[0],
        f"the readings name wells, but the design's pools are {pools.span}; say how the plates "
        "were filled, with ",
        Message(*options[1:]),
    )


def _looked_up(
    frame: Frame, positions: Sequence[Position | None], places: Sequence[Position]
) -> Indices:
    key = cache(plate_key)
    positions = [at and (key(at[0]), at[1]) for at in positions]
    places = [(key(plate), well) for plate, well in places]
    ours, theirs = ({at[0] for at in each if at} for each in (places, positions))
    if len(ours) == len(theirs) == 1:
        of_well = {well: index for index, (_, well) in enumerate(places)}
        return [of_well.get(at[1]) if at else None for at in positions]
    if theirs == {""}:
        raise frame.table.error(
            frame.header, f"the pools fill {len(ours)} plates; add a column called plate"
        )
    if ours.isdisjoint(theirs):
        raise frame.table.error(
            frame.body[0],
            f"the plates here are {some(sorted(theirs), len(theirs))}, and the design's are "
            f"{some(sorted(ours), len(ours))}; list these in the order of filling with ",
            Setting("plates"),
        )
    of_place = {place: index for index, place in enumerate(places)}
    return [of_place.get(at) if at else None for at in positions]
