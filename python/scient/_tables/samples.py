"""The sample sheet that `scient design` takes."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from scient._base.atomic import FilePath
from scient._base.wells import Position, plate_key, position_of
from scient._errors import Setting
from scient._tables import cells, words
from scient._tables.files import File
from scient._tables.frames import Frame, framed
from scient._tables.names import checked_listing, folded, unescaped
from scient._tables.table import Choices, Table


@dataclass(frozen=True)
class Samples:
    names: list[str]
    frame: Frame

    def wells(self) -> tuple[Position, ...] | None:
        """Each sample's, if the sheet gives every one a well of its own."""
        frame = self.frame
        columns = frame.with_role(words.ITEM_WELL) or frame.with_role(words.WELL)
        if not columns:
            return None
        plates = frame.plates(
            words.ITEM_PLATE if frame.with_role(words.ITEM_PLATE) else words.PLATE
        )
        cells.check_no_errors(frame.table, frame.body, columns[:1])
        wells, seen = [], dict[Position, int]()
        for row, plate in zip(frame.body, plates, strict=True):
            if not (at := position_of(plate, row.cell(columns[0]))):
                cause = f"{row.cell(columns[0])!r} in row {row.number} is no well from A1 to P24"
            elif (other := seen.setdefault((plate_key(at[0]), at[1]), row.number)) < row.number:
                cause = f"rows {other} and {row.number} have the same well and plate"
            else:
                wells.append(at)
                continue
            frame.table.warn(f"{cause}, so the samples are taken to fill plates in order")
            return None
        return tuple(wells)

    def groups(self, column: str) -> list[list[int]]:
        """The samples that share a value in `column`. A cell may list several, as in a;b."""
        groups = defaultdict(list)
        at = self.frame.named(column, "keep_apart")
        for item, (row, cell) in enumerate(
            zip(self.frame.body, self.frame.column(at), strict=True)
        ):
            cells.check_sound(self.frame.table, row, cell)
            for name in {folded(name) for name in re.split("[;|]", cell)}:
                if not cells.is_no_result(name):
                    groups[name].append(item)
        return [groups[name] for name in sorted(groups)]


def _without_comments(table: Table) -> Table:
    """#12 may be a name, and #sample a header."""
    rows = [
        row for row in table.rows if not re.match(r"(#+|//)(\s|$)|##|#[^\W\d]+ \w", row.cells[0])
    ]
    return replace(table, rows=rows or table.rows)


def read_samples(path: FilePath, choices: Choices) -> Samples:
    table = File.at(path).table(
        choices.encoding,
        Setting("sheet", choices.sheet),
        lambda sheet: any(map(words.heads_names, framed(sheet).titles)),
    )
    table = _without_comments(table)
    frame = framed(table, [choices.column])
    is_named = bool(choices.column and not choices.column.isdecimal())
    is_headed = is_named or any(words.heads_names(t) or words.role_of(t) for t in frame.titles)
    if not is_headed:
        cells.check_no_errors(table, table.rows, None)
    # "Control" above S1, S2, ... looks just like a header.
    if not is_headed and frame.width == 1 and frame.body[0] is not table.rows[0]:
        if not choices.column:
            raise table.error(
                table.rows[0],
                f"{table.rows[0].cells[0]!r} may be a header or a sample; give ",
                Setting("column", (frame.header or table.rows[0]).cells[0]),
                *(" if the names start under that, or ", Setting("column", "1")),
                " if every row is a sample",
            )
        frame = Frame(table, None, table.rows)
    frame.check_width()
    if not frame.body:
        raise table.error(frame.header, "no names follow the header; list one sample per row")
    column = _column(frame, choices)
    if frame.width > 1 and words.is_total(frame.body[-1].cells[0]):
        frame = replace(frame, body=frame.body[:-1])
    listed = [(row, row.cell(column)) for row in frame.body]
    return Samples([unescaped(cell) for cell in checked_listing(table, listed)], frame)


def _column(frame: Frame, choices: Choices) -> int:
    if choices.column:
        return frame.named(choices.column, "column")
    named = [at for at, title in enumerate(frame.titles) if words.heads_names(title)]
    plain = [at for at in named if not words.names_a_thing(frame.title(at))]
    others = [at for at in range(frame.width) if not words.role_of(frame.title(at))]
    candidates = frame.with_role(words.ITEM) or plain or named or others or range(frame.width)
    if len(candidates) > 1:
        raise frame.table.error(
            frame.header or frame.body[0],
            f"the columns {frame.describe(candidates)} could each hold the names; choose one with ",
            *(Setting("column"), ", or put quotes round names that hold commas"),
        )
    return candidates[0]
