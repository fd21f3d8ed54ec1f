"""A value for each item: the labels that `scient measure` takes, or a prior."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from scient._base.checks import MOST_LABELS
from scient._errors import Setting
from scient._tables import cells, joining, words
from scient._tables.files import File
from scient._tables.frames import Frame, framed
from scient._tables.names import Roster
from scient._tables.numbers import numbers_in
from scient._tables.table import Choices, Row, counted


def read_labels(path: str, items: Roster, n_labels: int | None, choices: Choices) -> dict[int, int]:
    """Each positive's label, from item,label rows, a list of positives or a column of labels."""
    highest = n_labels or MOST_LABELS
    allowed = f"this design takes whole numbers from 0 to {highest}"
    listed = _read(path, items, choices, "label", lambda x: x in range(highest + 1), allowed)
    return {item: int(label) for item, label in listed.items() if label}


def read_prior(path: str, items: Roster, choices: Choices) -> NDArray[np.float64]:
    """Items that are not listed get the least chance of those that are."""
    listed = _read(
        path, items, choices, "chance", lambda x: 0 <= x < 1, "give one from 0 to below 1"
    )
    chances = np.full(items.size, min(listed.values(), default=0.0))
    chances[list(listed)] = list(listed.values())
    return chances


def _read(
    path: str,
    items: Roster,
    choices: Choices,
    noun: str,
    is_allowed: Callable[[float], bool],
    allowed: str,
) -> dict[int, float]:
    table = File.at(path).table(
        choices.encoding,
        Setting("sheet", choices.sheet),
        lambda sheet: bool(framed(sheet).with_role(words.LABEL)),
    )
    if items.find(table.rows[-1].cells[0]) is None:
        table = table.split_on_spaces()
    frame = framed(table, [choices.column])
    if not any(map(words.role_of, frame.titles)) and not choices.column:
        cells.check_no_errors(table, table.rows, None)
    if not any(map(words.role_of, frame.titles)):
        # Among so few rows, an unusual name is easily taken for a title.
        start = next(
            (at for at, r in enumerate(table.rows) if items.find(r.cells[0]) is not None), None
        )
        if start is not None and table.rows[start].number < frame.body[0].number:
            frame = Frame(table, None, table.rows[start:])
    frame.check_width()
    key, column = _columns(frame, items, choices)
    frame = joining.without_footer(frame, key, items)
    cells.check_no_errors(table, frame.body, [at for at in (key, column) if at is not None])
    values = [1.0] * len(frame.body)
    if column is not None:
        numbers, faults = numbers_in(table, frame.column(column), None)
        for at, fault in faults.items():
            raise table.error(frame.body[at], fault)
        values = numbers.tolist()
    indices: Sequence[int | None] = range(items.size)
    if key is not None:
        keys = joining.Keys(table, frame.body, frame.column(key), ())
        indices = joining.by_name(keys, items, choices.numbered_from)
    elif len(values) != items.size:
        raise table.error(
            None,
            f"there are {counted(len(values), noun)} for {counted(items.size, 'item')}; "
            "give one each, or add a column called item",
        )
    found: dict[int, float] = {}
    seen: dict[int, Row] = {}
    for row, index, value in zip(frame.body, indices, values, strict=True):
        if index is None:
            raise table.error(
                row, f"the design has no item {row.cell(key or 0)!r}; its items are {items.span}"
            )
        if not is_allowed(value):
            raise table.error(row, f"the {noun} is {row.cell(column or 0)!r}; {allowed}")
        if seen.setdefault(index, row) is not row:
            raise table.error(
                row, f"item {items[index]} is in row {seen[index].number} too; remove one"
            )
        found[index] = value
    return found


def _columns(frame: Frame, items: Roster, choices: Choices) -> tuple[int | None, int | None]:
    """Those of the items and of the labels."""
    named = [at for at, title in enumerate(frame.titles) if words.heads_names(title)]
    labelled = frame.with_role(words.LABEL)
    if choices.column:
        labelled = [frame.named(choices.column, "column")]
    if frame.width <= 1 and len(frame.titles) <= 1:
        repeats = len(set(frame.column(0))) < len(frame.body) == items.size
        return (None, 0) if labelled or (repeats and not named) else (0, None)
    columns = range(max(frame.width, len(frame.titles)))
    key = (frame.with_role(words.ITEM) or named or [at for at in columns if at not in labelled])[0]
    labelled = labelled or [at for at in columns if at != key]
    if len(labelled) > 1:
        raise frame.table.error(
            frame.header,
            f"the columns {frame.describe(labelled)} could each hold the labels; choose one with ",
            Setting("column"),
        )
    return key, labelled[0]
