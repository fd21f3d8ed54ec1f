"""The steps of pipetting by hand: sample by sample, or for a grid by rows and columns."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from scient._lab.transfers import Side, Transfers

Kind = Literal["sample", "column", "row", "plate"]
"""What a step draws from."""

GRID_ORDER: tuple[Kind, ...] = ("column", "row", "plate")


class Stroke(NamedTuple):
    """One filling of the pipette: the nth item goes into the nth pool, or all into the only one."""

    items: list[int]
    pools: list[int]


@dataclass(frozen=True)
class Step:
    kind: Kind
    strokes: list[Stroke]
    """All from one source plate."""

    @property
    def items(self) -> list[int]:
        return list(dict.fromkeys(item for stroke in self.strokes for item in stroke.items))

    @property
    def pools(self) -> list[int]:
        return list(dict.fromkeys(pool for stroke in self.strokes for pool in stroke.pools))


def by_sample(job: Transfers, by: str) -> list[Step]:
    """Plate by plate, and through each `by` "row" or "column"."""
    strokes = defaultdict(list)
    for item, pool in zip(job.items.tolist(), job.pools.tolist(), strict=True):
        strokes[item].append(Stroke([item], [pool]))
    side = job.sources
    slow, fast = (side.rows, side.columns) if by == "row" else (side.columns, side.rows)
    order = sorted(strokes, key=lambda item: (side.plates[item], slow[item], fast[item]))
    return [Step("sample", strokes[item]) for item in order]


def by_line(job: Transfers) -> list[Step] | None:
    """None unless each pool takes, of each plate that it draws on, a row, a column or all.

    A multichannel pipette fills the rows' pools from one column at a time, and the columns' pools
    from one row at a time.
    """
    side = job.sources
    plates, rows, columns = side.plates.tolist(), side.rows.tolist(), side.columns.tolist()
    on_plate = Counter(plates)
    in_row = Counter(zip(plates, rows, strict=True))
    in_column = Counter(zip(plates, columns, strict=True))

    taken = defaultdict(list)
    for item, pool in zip(job.items.tolist(), job.pools.tolist(), strict=True):
        taken[plates[item], pool].append(item)

    # By plate, kind of step and line: its transfers, each after its place along the line.
    lines: dict[tuple[int, Kind, int], list[tuple[int, int, int]]] = defaultdict(list)
    for (plate, pool), items in taken.items():
        row, column = rows[items[0]], columns[items[0]]
        if len(items) == on_plate[plate]:
            lines[plate, "plate", pool] = [(0, item, pool) for item in items]
        elif len(items) == in_row[plate, row] and all(rows[item] == row for item in items):
            for item in items:
                lines[plate, "column", columns[item]].append((row, item, pool))
        elif len(items) == in_column[plate, column] and all(columns[i] == column for i in items):
            for item in items:
                lines[plate, "row", rows[item]].append((column, item, pool))
        else:
            return None
    if not {"row", "column"} <= {kind for _, kind, _ in lines}:
        return None
    order = sorted(lines, key=lambda key: (key[0], GRID_ORDER.index(key[1]), key[2]))
    return [
        _step(job, key[1], [(item, pool) for _, item, pool in sorted(lines[key])]) for key in order
    ]


def _step(job: Transfers, kind: Kind, transfers: list[tuple[int, int]]) -> Step:
    if kind == "plate":
        side, (items, pools) = job.sources, zip(*transfers, strict=True)
        in_order = sorted(items, key=lambda item: (side.rows[item], side.columns[item]))
        return Step(kind, [Stroke(in_order, [pools[0]])])
    strokes: list[Stroke] = []
    for item, pool in transfers:
        longer = Stroke([*strokes[-1].items, item], [*strokes[-1].pools, pool]) if strokes else None
        if longer and _is_run(job.sources, longer.items) and _is_run(job.targets, longer.pools):
            strokes[-1] = longer
        else:
            strokes.append(Stroke([item], [pool]))
    return Step(kind, strokes)


def _is_run(side: Side, chosen: list[int]) -> bool:
    """Whether they lie side by side along a row or down a column, as a pipette's tips do."""
    places = [(side.plates[at], side.rows[at], side.columns[at]) for at in chosen]
    moves = {(b[0] - a[0], b[1] - a[1], b[2] - a[2]) for a, b in pairwise(places)}
    return moves in ({(0, 0, 1)}, {(0, 1, 0)})
