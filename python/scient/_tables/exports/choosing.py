"""Step two: one block, or else a numbered list of them."""

from collections.abc import Sequence
from dataclasses import replace
from math import isclose

from scient._errors import Setting
from scient._tables import cells, words
from scient._tables.exports.blocks import Block, Survey
from scient._tables.exports.entries import Entry, described, listed, numbered
from scient._tables.exports.question import Question, model_named_by
from scient._tables.names import folded


def chosen(source: str, surveys: Sequence[Survey], question: Question) -> Block:
    entries, number = numbered(surveys), question.choices.table
    if not any(entry.block.columns for entry in entries) and not number:
        return _last_resort(max(surveys, key=lambda survey: len(survey.frame.body)))
    if number and number > len(entries):
        raise listed(source, f"there is no table {number}", entries)
    entry = entries[number - 1] if number else _plain_choice(source, entries, question)
    block = _narrowed(entry.block, question) or entry.block
    if not block.columns and any(entry.block.columns for entry in entries):
        raise listed(source, f"table {number} holds no readings", entries)
    return block if block.columns else _last_resort(block.survey)


def _plain_choice(source: str, entries: Sequence[Entry], question: Question) -> Entry:
    """The only one on the list, or the one that is plainly named."""
    offered = [entry for entry in entries if entry.is_offered]
    if question.choices.column or question.choices.targets:
        offered = _asked_for(entries, question)
    if not offered and len({entry.survey for entry in entries}) == 1:
        offered = [entry for entry in entries if entry.block.label] or list(entries)
    if not offered:
        raise listed(source, "no table is plainly of readings", entries)
    offered = _without_copies(offered)
    best = offered if len(offered) == 1 else _plainly_named(offered)
    if len(best) != 1:
        raise listed(source, "more than one table could be the readings", offered, question)
    [entry] = best
    if _is_in_doubt(entry, question):
        raise listed(source, "no target was measured in all of the pools", offered)
    if any(other.survey is not entry.survey for other in offered):
        _, place, label, _ = described(entry)
        entry.survey.frame.table.warn(f"took {place}, {label}; for another give ", Setting("table"))
    if not entry.is_offered and words.heads_a_setting(entry.block.label):
        entry.survey.frame.table.warn(
            f"took {entry.block.label!r} for the readings, though it is headed like a setting, as "
            "nothing else holds any"
        )
    return entry


def _narrowed(block: Block, question: Question) -> Block | None:
    """The part of a block's table that the settings `column` and `targets` ask for."""
    survey, choices = block.survey, question.choices
    if survey.listing.are_targets or (question.n_labels or 1) > 1:
        return None
    if choices.column and survey.listing.form == "list":
        return Block(survey, [survey.frame.named(choices.column, "column")])
    if choices.column and (called := _called(survey, choices.column)):
        return Block(survey, called[:1])
    if choices.column and words.role_of(choices.column) != words.READING:
        raise survey.frame.table.error(
            None, f"there is no column or line {choices.column!r}; leave out ", Setting("column")
        )
    is_wide = choices.targets and survey.frame.header and not survey.targets and survey.numeric
    return (
        survey.as_targets() if is_wide and (survey.width > 2 or survey.listing.label(1)) else None
    )


def _called(survey: Survey, name: str) -> list[int]:
    if survey.listing.form == "list":
        return survey.frame.called(name)
    labelled = [at for at in survey.others if folded(survey.listing.label(at)) == folded(name)]
    return labelled or [at for at in survey.frame.called(name) if at and survey.width == 2]


def _asked_for(entries: Sequence[Entry], question: Question) -> list[Entry]:
    """An entry for each table that has the column or the targets that were asked for."""
    offered = [entry for entry in entries if entry.is_offered]
    likely = offered or [entry for entry in entries if entry.block.columns]
    if column := question.choices.column:
        having = [
            replace(entry, block=Block(entry.survey, called[:1]), is_offered=True)
            for entry in offered or entries
            if (called := _called(entry.survey, column))
        ]
        likely = having or [entry for entry in entries if _called(entry.survey, column)] or likely
    first_of_table = {entry.survey: entry for entry in reversed(likely)}
    tables = sorted(first_of_table.values(), key=lambda entry: entry.number)
    return [entry for entry in tables if not entry.survey.has_repeats] or tables


def _without_copies(entries: Sequence[Entry]) -> list[Entry]:
    """Exports often print the readings again, alone or in a list of what follows from them."""
    if len({entry.survey for entry in entries}) < 2:
        return list(entries)
    originals: list[tuple[Entry, dict[str, str]]] = []
    reports = set()
    for entry in entries:
        held = _numbers(entry.block)
        copied = [
            other.survey.listing.form
            for other, numbers in originals
            if other.survey is not entry.survey and held and held.keys() <= numbers.keys()
            if all(_is_same(cell, numbers[name]) for name, cell in held.items())
        ]
        if not copied or (_is_named(entry) and not any(_is_named(each) for each, _ in originals)):
            originals.append((entry, held))
        elif entry.survey.listing.form == "list" and "list" not in copied:
            reports.add(entry.survey)
    return [entry for entry, _ in originals if entry.survey not in reports or entry.survey.named]


def _numbers(block: Block) -> dict[str, str]:
    """By pool, where a block has one number for each."""
    survey = block.survey
    if len(block.columns) != 1 or survey.targets or survey.has_repeats or not survey.naming:
        return {}
    keys = survey.keys_in(survey.naming[0])
    plates = keys.plates if len(set(keys.plates)) > 1 else [""] * len(keys.names)
    rows = zip(plates, keys.names, survey.frame.column(block.used[0]), strict=True)
    return {f"{plate}:{folded(name)}": cell for plate, name, cell in rows if cells.is_number(cell)}


def _is_same(cell: str, other: str) -> bool:
    """Whether two cells are one number, but for the last digits of a float."""
    first, second = cells.plain_value(cell), cells.plain_value(other)
    return cell == other or (first is not None and second is not None and isclose(first, second))


def _is_named(entry: Entry) -> bool:
    block, survey = entry.block, entry.survey
    if not block.columns or not block.is_split or survey.listing.are_targets:
        return False
    return block.each == "label" or block.used[0] in survey.named


def _plainly_named(offered: Sequence[Entry]) -> list[Entry]:
    """Among several tables, a name is not enough for a derived one or for one of many cycles."""

    def is_doubtful(entry: Entry) -> bool:
        has_cycles = entry.survey.has_repeats and not model_named_by(entry.block.label)
        return has_cycles or words.is_derived(entry.survey.listing.title)

    named = list(filter(_is_named, offered))
    is_one_table = len({entry.survey for entry in offered}) == 1
    return named if is_one_table else [entry for entry in named if not is_doubtful(entry)]


def _is_in_doubt(entry: Entry, question: Question) -> bool:
    """Whether nothing says if a column of targets divides the plate, or only labels its wells."""
    if question.choices.column or question.choices.targets:
        return False
    return entry.survey.has_scattered_targets and words.role_of(entry.block.label) != words.READING


def _last_resort(survey: Survey) -> Block:
    """The only column that could be meant, so that its cells' own faults are named."""
    frame, n_labels = survey.frame, survey.question.n_labels or 1
    if n_labels > 1:
        raise frame.table.error(
            frame.header,
            f"the design has {n_labels} labels, so the readings need the columns count_0 to "
            f"count_{n_labels}",
        )
    if column := survey.question.choices.column:
        return Block(survey, [frame.named(column, "column")])
    if len(survey.others) == 1:
        return Block(survey, survey.others)
    if survey.width == 1:
        raise frame.table.error(frame.header, "there are names but no readings; add them")
    way_out = ", or say where they stand with ", Setting("cells")
    raise frame.table.error(
        frame.header,
        f"none of the columns {frame.describe(range(survey.width))} looks like readings; check "
        "that this is the file of readings",
        *(() if survey.question.choices.cells else way_out),
    )
