"""Which of a design's pools or items each row of a table is about."""

from collections.abc import Sequence
from dataclasses import replace

from scient._tables import cells, words
from scient._tables.frames import Frame
from scient._tables.names import Roster
from scient._tables.table import Choices
from scient._tables.wells import ORDERS, SHAPES, Filling, Position, position_of

Indices = list[int | None]
"""One per row; None for a name that the design lacks."""


def coverage(indices: Indices, roster: Roster) -> float:
    """The names in both the table and the design, as a share of those in either."""
    return len(set(indices) - {None}) / (roster.size + indices.count(None))


def without_footer(frame: Frame, key: int | None, roster: Roster) -> Frame:
    """Without a last row of totals, unless the design has something of that name."""
    if len(frame.body) < 2 or not any(map(words.is_total, frame.body[-1].cells)):
        return frame
    is_known = key is not None and roster.find(frame.body[-1].cell(key)) is not None
    return frame if is_known else replace(frame, body=frame.body[:-1])


def by_name(frame: Frame, column: int, roster: Roster, numbered_from: int | None) -> Indices:
    names = frame.column(column)
    for row, name in zip(frame.body, names, strict=True):
        cells.check_saved(frame.table, row, name)
    found, first = [roster.find(name) for name in names], roster.first_number
    if first is None:
        return found
    numbers = [roster.number_in(name) for name in names]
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
            f"{other} is taken as {first}; if that is wrong, give --numbered-from {first}"
        )
        return other
    raise frame.table.error(
        frame.body[numbers.index(other_end)],
        f"this is {roster.kind} {other_end}, but the design's are {roster.span}; "
        f"give --numbered-from {other} if this file counts from {other}, or else --numbered-from "
        f"{first}",
    )


def positions_in(frame: Frame, column: int) -> list[Position | None]:
    plates = frame.with_role(words.PLATE)
    return [
        position_of(row.cell(plates[0]) if plates else "", row.cell(column)) for row in frame.body
    ]


def by_position(
    frame: Frame, column: int, pools: Roster, choices: Choices, has_result: Sequence[bool]
) -> Indices:
    """Joins by the wells of a pipetting list: the one given, or the one that was printed."""
    positions = positions_in(frame, column)
    if pools.positions and not (choices.plate or choices.by):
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
            frame.table.warn(f"the wells are taken as `scient pools {fitting[0]}` lists them")
        return joins[fitting[0]]
    raise frame.table.error(
        frame.body[0],
        f"the readings name wells, but the design's pools are {pools.span}; say how the plates "
        f"were filled, with {' or '.join(map(str, fitting or fillings))}",
    )


def _looked_up(
    frame: Frame, positions: Sequence[Position | None], places: Sequence[Position]
) -> Indices:
    ours, theirs = ({at[0] for at in each if at} for each in (places, positions))
    if len(ours) == len(theirs) == 1:
        of_well = {well: index for index, (_, well) in enumerate(places)}
        return [of_well.get(at[1]) if at else None for at in positions]
    if theirs == {""}:
        raise frame.table.error(
            frame.header, f"the pools fill {len(ours)} plates; add a column called plate"
        )
    of_place = {place: index for index, place in enumerate(places)}
    return [of_place.get(at) if at else None for at in positions]
