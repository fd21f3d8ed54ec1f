"""The list of sample names that `scient design` takes."""

from dataclasses import replace

from scient._tables import words
from scient._tables.files import read_table
from scient._tables.frames import Frame, framed
from scient._tables.names import checked_listing, unescaped
from scient._tables.table import Choices


def read_samples(path: str, choices: Choices) -> list[str]:
    table = read_table(
        path,
        choices.encoding,
        choices.sheet,
        "--sheet",
        lambda sheet: any(map(words.heads_names, framed(sheet).titles)),
    )
    frame = framed(table, [choices.column])
    is_named = bool(choices.column and not choices.column.isdecimal())
    is_headed = is_named or any(words.heads_names(t) or words.role_of(t) for t in frame.titles)
    # "Control" above S1, S2, ... looks just like a header.
    if not is_headed and frame.width == 1 and frame.body[0] is not table.rows[0]:
        if not choices.column:
            raise table.error(
                table.rows[0],
                f"{table.rows[0].cells[0]!r} may be a header or a sample; give --column "
                f"{(frame.header or table.rows[0]).cells[0]!r} if the names start under that, "
                "or --column 1 if every row is a sample",
            )
        frame = Frame(table, None, table.rows)
    frame.check_width()
    if not frame.body:
        raise table.error(frame.header, "no names follow the header; list one sample per row")
    column = _column(frame, choices)
    if frame.width > 1 and words.is_total(frame.body[-1].cells[0]):
        frame = replace(frame, body=frame.body[:-1])
    listed = [(row, row.cell(column)) for row in frame.body]
    return [unescaped(cell) for cell in checked_listing(table, listed)]


def _column(frame: Frame, choices: Choices) -> int:
    if choices.column:
        return frame.named(choices.column, "--column")
    named = [at for at, title in enumerate(frame.titles) if words.heads_names(title)]
    candidates = frame.with_role(words.ITEM) or named or list(range(frame.width))
    if len(candidates) > 1:
        raise frame.table.error(
            frame.header or frame.body[0],
            f"the columns {frame.describe(candidates)} could each hold the names; choose one "
            "with --column NAME, or put quotes round names that hold commas",
        )
    return candidates[0]
