"""Which layout a design's table has, and the layouts of pairs and of lists."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

from scient._base.wells import Position, position_of
from scient._errors import Setting
from scient._tables import cells, words
from scient._tables.frames import SAMPLE_ROWS, Frame, shape_of, without_total
from scient._tables.matrix_layout import is_matrix, mark_of, read_matrix
from scient._tables.names import natural_order
from scient._tables.pairings import Pairings, Side, distinct, other_role
from scient._tables.table import Row, row_of


def read_pairings(frame: Frame, layout: str | None, item_column: str | None) -> Pairings:
    frame = replace(frame, body=without_total(frame.body))
    if not frame.body:
        raise frame.table.error(frame.header, "nothing follows the header; give the whole design")
    _check_no_errors(frame)
    headed, pools = (
        _headed_columns(frame),
        _series(frame, words.POOL) or frame.with_role(words.WELL),
    )
    if item_column and pools:
        return _by_header(frame, pools, [frame.named(item_column, "item_column")], layout)
    if layout == "matrix" or (not layout and not _is_pairs_header(frame) and is_matrix(frame)):
        return read_matrix(frame)
    if frame.width < 2:
        raise frame.table.error(
            frame.body[0],
            "a design needs pools and items, but this is one column; is it the design?",
        )
    if layout == "bare-lists":
        return _lists(frame, None, range(frame.width), None)
    has_items = layout or _series(frame, words.ITEM) or frame.with_role(words.ITEM_WELL)
    if not has_items and (column := _unusual_item_column(frame, pools)) is not None:
        return _by_header(frame, pools, [column], layout)
    if headed:
        return _by_header(frame, *headed, layout)
    frame = _without_unknown_header(_split_at_colons(frame))
    owner = next(iter(frame.with_role(words.POOL) + frame.with_role(words.ITEM)), 0)
    others = [at for at in range(frame.width) if at != owner]
    role = words.role_of(frame.title(owner))
    if not layout and _is_column_per_list(frame):
        return _lists(_turned(frame), 0, range(1, len(frame.body) + 1), None)
    if layout == "lists" or (not layout and distinct(frame.column(owner))):
        return _lists(frame, owner, others, role)
    if layout == "pairs" or frame.width == 2:
        return _pairs(frame, owner, others[0], role)
    row = _first_repeat(frame, owner)
    raise frame.table.error(
        row,
        f"{row.cell(owner)!r} starts more than one row, so the layout is unclear; give ",
        *(Setting("layout", "pairs"), " if the first two columns are a pool and an item, or "),
        *(Setting("layout", "bare-lists"), " if the rows are lists without names"),
    )


def _check_no_errors(frame: Frame) -> None:
    """An error could pass for a title, a note or padding. Only a column of notes may hold one."""
    is_headed = any(map(words.role_of, frame.titles))
    if not is_headed or (is_matrix(frame) and not _is_pairs_header(frame)):
        cells.check_no_errors(frame.table, frame.table.rows, None)
    elif frame.header:
        rows = [row for row in frame.table.rows if row.number >= frame.header.number]
        titles = enumerate(map(frame.title, range(frame.width)))
        used = [at for at, title in titles if not title or words.stem_role(title)]
        cells.check_no_errors(frame.table, rows, used)


def _unusual_item_column(frame: Frame, pools: list[int]) -> int | None:
    """Items under a field's own word: the column whose names each come once in several pools."""
    if not pools or len(frame.titles) < 3:
        return None
    others = [
        at for at in range(frame.width) if at not in pools and not words.role_of(frame.title(at))
    ]
    things = [at for at in others if words.names_a_thing(frame.title(at))]
    if len(pools) > 1 or distinct(frame.column(pools[0])):
        return things[0] if things and distinct(frame.column(things[0])) else None
    plates = frame.plates(words.PLATE)

    def pairs(*columns: int) -> int:
        return len(set(zip(*map(frame.column, columns), strict=True)))

    def is_once(at: int) -> bool:
        return len(set(zip(plates, frame.column(pools[0]), frame.column(at), strict=True))) == len(
            plates
        )

    found = [at for at in others if is_once(at) and pairs(at) < len(frame.body)]
    found = [at for at in found if at in things] or found
    # A name and a sequence may both stand for the item, but a place within its pool does not.
    found = [at for at in found if pairs(at) == max(map(pairs, found))]
    if any(pairs(found[0], at) > pairs(at) for at in found):
        raise frame.table.error(
            frame.header,
            f"the columns {frame.describe(found)} could each name the items; choose one with ",
            Setting("item_column"),
        )
    return found[0] if found else None


def _first_repeat(frame: Frame, column: int) -> Row:
    seen: dict[str, Row] = {}
    return next(row for row in frame.body if seen.setdefault(row.cell(column), row) is not row)


def _series(frame: Frame, role: str) -> list[int]:
    """The column of this role, or the columns if they are like "pool 1", "pool 2"."""
    found = [at for at, title in enumerate(frame.titles) if words.stem_role(title) == role]
    stems = [words.stem_of(frame.title(at)) for at in found]
    return [at for at, stem in zip(found, stems, strict=True) if stem == stems[0]]


def _headed_columns(frame: Frame) -> tuple[list[int], list[int]] | None:
    """The columns of the pools and of the items. Wells stand in for either."""
    pools, items = _series(frame, words.POOL), _series(frame, words.ITEM)
    wells = frame.with_role(words.WELL)[:1]
    items = items or frame.with_role(words.ITEM_WELL)[:1] or (wells if pools else [])
    # A well to each row is where the item is kept.
    pools = pools or [at for at in wells if not distinct(frame.column(at))]
    return (pools, items) if pools and items and min(len(pools), len(items)) == 1 else None


def _is_pairs_header(frame: Frame) -> bool:
    return len(frame.with_role(words.POOL)) == len(frame.with_role(words.ITEM)) == 1


def _by_header(frame: Frame, pools: list[int], items: list[int], layout: str | None) -> Pairings:
    sides = sorted([(pools, words.POOL), (items, words.ITEM)], key=lambda s: (len(s[0]), s[0]))
    ([owner], role), (members, _) = sides
    if len(members) == 1 and _separator(frame.column(owner), frame.column(members[0])) is not None:
        return _lists(frame, members[0], [owner], other_role(role))
    runs_on = members[-1] == len(frame.titles) - 1 and frame.width > len(frame.titles)
    is_lists = len(members) > 1 or layout == "lists"
    if layout != "pairs" and (is_lists or distinct(frame.column(owner))):
        unheaded = range(len(frame.titles), frame.width) if runs_on else ()
        if is_lists or runs_on or _separator(frame.column(members[0]), frame.column(owner)):
            return _lists(frame, owner, [*members, *unheaded], role)
    frame.check_width()
    return _pairs(_without_zeros(frame, owner, members[0]), owner, members[0], role)


def _without_zeros(frame: Frame, *columns: int) -> Frame:
    """A matrix in long form has a row for each pool and item, and a column of 0 and 1."""
    if frame.width == 2:
        return frame
    first, second = (len(set(frame.column(at))) for at in columns)
    if min(first, second) == 1 or len(frame.body) != first * second:
        return frame
    marked = [
        at
        for at in range(frame.width)
        if at not in columns and set(map(mark_of, frame.column(at))) == {0, 1}
    ]
    if len(marked) != 1:
        raise frame.table.error(
            None, "every item is paired with every pool; keep only the rows of real pairs"
        )
    return replace(frame, body=[row for row in frame.body if mark_of(row.cell(marked[0]))])


def _pairs(frame: Frame, first: int, second: int, role: str | None) -> Pairings:
    def side(column: int, role: str | None) -> Side:
        names = list(frame.column(column))
        if not all(names):
            row = frame.body[names.index("")]
            raise frame.table.error(
                row,
                f"column {frame.describe([column])} is empty; give a pool and an item in each row",
            )
        titled = words.role_of(frame.title(column))
        if titled in (words.WELL, words.ITEM_WELL):
            plates = frame.plates(words.PLATE if titled == words.WELL else words.ITEM_PLATE)
            if len(set(plates)) > 1:
                names = [f"{plate}:{well}" for plate, well in zip(plates, names, strict=True)]
            return Side(names, role=role, positions=_positions(names, [""] * len(names), names))
        if role == words.POOL and (wells := frame.with_role(words.WELL)):
            positions = _positions(names, frame.plates(words.PLATE), frame.column(wells[0]))
            return Side(names, role=role, positions=positions)
        if role == words.ITEM and (wells := frame.with_role(words.ITEM_WELL)):
            positions = _positions(names, frame.plates(words.ITEM_PLATE), frame.column(wells[0]))
            return Side(names, role=role, positions=positions)
        return Side(names, role=role)

    return Pairings("pairs", list(frame.body), side(first, role), side(second, other_role(role)))


def _positions(
    names: list[str], plates: list[str], wells: Sequence[str]
) -> dict[str, Position] | None:
    """Each name's well, if it has exactly one: otherwise the wells are those of the other side."""
    placed = set(zip(names, plates, wells, strict=True))
    positions = {name: at for name, plate, well in placed if (at := position_of(plate, well))}
    return positions if len(set(positions.values())) == len(placed) else None


def _separator(lists: Sequence[str], owners: Sequence[str]) -> str | None:
    """The pattern between the names, if each cell holds a list."""
    if not distinct(owners):
        return None
    sample = [cell.strip("[]{}()") for cell in lists[:SAMPLE_ROWS] if cell]
    for mark in ";,|\n":
        if 3 * sum(mark in cell for cell in sample) > len(sample):
            return re.escape(mark)
    spaced = [cell.split() for cell in sample if " " in cell]
    alike = all(len({shape_of(name) for name in names}) == 1 for names in spaced)
    return r"\s+" if spaced and alike else None


def _lists(frame: Frame, owner: int | None, members: Sequence[int], role: str | None) -> Pairings:
    numbers = [str(number) for number in range(1, len(frame.body) + 1)]
    owners = numbers if owner is None else [name.removesuffix(":") for name in frame.column(owner)]
    lists = [list(filter(None, held)) for held in zip(*map(frame.column, members), strict=True)]
    if len(members) == 1 and (separator := _separator(frame.column(members[0]), owners)):
        pieces_of = re.compile(separator).split
        split = (pieces_of("".join(each).strip("[]{}()")) for each in lists)
        lists = [[name.strip('"') for name in map(str.strip, each) if name] for each in split]
    if padding := _padding(frame, lists):
        lists = [[name for name in each if name not in padding] for each in lists]
    sizes = list(map(len, lists))
    rows = list(chain.from_iterable(map(repeat, frame.body, sizes)))
    first = list(chain.from_iterable(map(repeat, owners, sizes)))
    if role is None:
        role = other_role(words.stem_role(frame.title(members[0])))
    return Pairings(
        "lists",
        rows,
        Side(first, list(zip(frame.body, owners, strict=True)), role),
        Side(list(chain.from_iterable(lists)), role=other_role(role)),
    )


def _padding(frame: Frame, lists: list[list[str]]) -> set[str]:
    """What only fills the lists up to one length."""
    names = set(chain.from_iterable(lists))
    doubled = {each[-1] for each in lists if len(each) > 1 and each[-1] == each[-2]}
    # NA is a name, unless it pads lists of numbers or comes twice in a row.
    blanks = {name for name in names if cells.is_no_result(name) and not cells.ERROR.match(name)}
    if blanks and (blanks & doubled or all(map(cells.is_number, names - blanks))):
        return blanks
    zeros = names & {"0", "0.0", "-1"}
    kept = [[name for name in each if name not in zeros] for each in lists] if zeros else []
    if not zeros or any(each[: len(rest)] != rest for each, rest in zip(lists, kept, strict=True)):
        return set()
    if zeros & doubled:
        return zeros
    # 0 always comes last, as the name of a pool or an item does only in lists that count down.
    count_down = all(rest == sorted(rest, key=natural_order, reverse=True) for rest in kept)
    if len(set(map(len, lists))) > 1 or not all(kept) or (count_down and len(lists[0]) > 2):
        return set()
    frame.table.warn(
        f"{min(zeros)} stands only at the ends of lists, so it is taken for padding; "
        "if it is a name, put it first"
    )
    return zeros


def _split_at_colons(frame: Frame) -> Frame:
    """Rows such as "P1: 3, 5, 8"."""
    if not all(": " in row.cells[0] for row in frame.body):
        return frame
    split = [Row(row.number, (*row.cells[0].split(": ", 1), *row.cells[1:])) for row in frame.body]
    return replace(frame, body=split)


def _without_unknown_header(frame: Frame) -> Frame:
    """Among names without digits, a header shows only in that none of its words comes again."""
    first, rest = frame.body[0], frame.body[1:]
    if frame.header or len(rest) < 3 or any(map(str.isdigit, "".join(first.cells))):
        return frame
    later = [cell for row in rest for cell in row.cells]
    if distinct(later) or not set(first.cells).isdisjoint(later):
        return frame
    frame.table.warn(
        f"row {first.number} ({', '.join(first.cells[:3])}) was taken for a header; "
        "if it is data, put a header such as pool,item above it"
    )
    return Frame(frame.table, first, rest)


def _is_column_per_list(frame: Frame) -> bool:
    """Names of one series across the top, each with its own list under it."""
    if len(frame.titles) < max(frame.width, 2) or len(set(map(shape_of, frame.titles))) > 1:
        return False
    columns = ([cell for cell in frame.column(at) if cell] for at in range(frame.width))
    return distinct(frame.titles) and all(map(distinct, columns))


def _turned(frame: Frame) -> Frame:
    number = frame.body[0].number - 1
    rows = [row_of(number, [title, *frame.column(at)]) for at, title in enumerate(frame.titles)]
    return Frame(frame.table, None, rows)
