"""Step two: one block, or else a numbered list of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isclose

from scient._errors import InputError, Part, Setting
from scient._tables import cells, words
from scient._tables.exports.blocks import Block, Survey
from scient._tables.exports.finding import SMALL_PLATE
from scient._tables.exports.question import Question
from scient._tables.names import folded

MOST_LISTED = 12
VALUES_SHOWN = 3
LONGEST_LABEL = 40


@dataclass(frozen=True)
class Entry:
    block: Block
    is_offered: bool
    """Settings, fragments and parts of another block have a number, but are not on the list."""
    number: int = 0

    @property
    def survey(self) -> Survey:
        return self.block.survey


def chosen(source: str, surveys: Sequence[Survey], question: Question) -> Block:
    choices, entries = question.choices, _numbered(surveys)
    if choices.table:
        if choices.table > len(entries):
            raise _listed(source, f"there is no table {choices.table}", entries)
        entry = entries[choices.table - 1]
        block = _narrowed(entry.block, question) or entry.block
        if len(surveys) > 1 and not block.columns:
            raise _listed(source, f"table {choices.table} holds no readings", entries)
        return block if block.columns else _last_resort(block.survey)
    offered = _without_copies([entry for entry in entries if entry.is_offered])
    if choices.column or choices.targets:
        offered = _asked_for(entries, question) or offered
    if not offered and len(surveys) == 1:
        offered = [entry for entry in entries if entry.block.columns]
        offered = [entry for entry in offered if entry.block.label] or offered
    if not offered:
        if any(entry.block.columns for entry in entries):
            raise _listed(source, "no table is plainly of readings", entries)
        return _last_resort(max(surveys, key=lambda survey: len(survey.frame.body)))
    best = offered if len(offered) == 1 else _plainly_named(offered)
    if len(best) > 1 or not best or _is_in_doubt(best[0], question):
        raise _listed(source, "more than one table could be the readings", offered, question)
    if any(entry.survey is not best[0].survey for entry in offered):
        best[0].survey.frame.table.warn(
            f"took {' '.join(_described(best[0])[1:3])}; for another table give ", Setting("table")
        )
    return _narrowed(best[0].block, question) or best[0].block


def _numbered(surveys: Sequence[Survey]) -> list[Entry]:
    """Each table first, and then the further columns and lines. Users' scripts rely on this."""
    largest = max(len(survey.frame.body) for survey in surveys)
    likely = {survey.listing.table.source for survey in surveys if _marks_its_sheet(survey)}
    with_plates = {s.listing.table.source for s in surveys if s.listing.form == "plate"}
    tables, further = [], []
    for survey in sorted(surveys, key=lambda survey: survey.listing.table.source not in likely):
        listing, pools, rows = survey.listing, survey.question.pools.size, len(survey.frame.body)
        is_fragment = 3 * rows <= min(largest, pools) or (
            listing.form == "list"
            and listing.table.source in with_plates
            and 2 * rows <= min(pools, SMALL_PLATE)
        )
        entries = _entries(survey)
        if is_fragment:
            further += [Entry(entry.block, False) for entry in entries if entry.block.columns]
        elif listing.form == "plate" and survey.width > 2:
            further += entries
        else:
            tables.append(entries[0])
            further += entries[1:]
    further.sort(key=lambda entry: not entry.is_offered)
    return [replace(entry, number=at) for at, entry in enumerate(tables + further, 1)]


def _marks_its_sheet(survey: Survey) -> bool:
    return survey.listing.form == "plate" or (
        survey.listing.form == "list" and bool(survey.frame.with_role(words.READING))
    )


def _entries(survey: Survey) -> list[Entry]:
    """A table's blocks, the likeliest first. One without any still has its number."""
    together = survey.together()
    if together and survey.listing.are_targets:
        return [Entry(together, True)]
    if (survey.question.n_labels or 1) > 1:
        return [Entry(together or Block(survey, ()), bool(together))]

    def rank(at: int) -> tuple[bool, ...]:
        is_derived = survey.listing.form == "list" and words.is_derived(survey.listing.label(at))
        return at not in survey.named, survey.is_setting(at), is_derived

    entries = [
        Entry(Block(survey, [at]), not together and not survey.is_setting(at))
        for at in sorted(survey.numeric, key=rank)
    ]
    if survey.has_scattered_targets:
        as_one = [replace(entry, block=replace(entry.block, is_split=False)) for entry in entries]
        entries = entries[:1] + as_one
    return ([Entry(together, True)] if together else []) + entries or [
        Entry(Block(survey, ()), False)
    ]


def _narrowed(block: Block, question: Question) -> Block | None:
    """The part of a block's table that the settings `column` and `targets` ask for."""
    survey, choices = block.survey, question.choices
    if survey.listing.are_targets or (question.n_labels or 1) > 1:
        return None
    if choices.column and survey.listing.form == "list":
        return Block(survey, [survey.frame.named(choices.column, "column")])
    if choices.column and (called := _called(survey, choices.column)):
        return Block(survey, called[:1])
    is_wide = choices.targets and survey.frame.header and not survey.targets and survey.numeric
    return survey.as_targets() if is_wide and (block.label or survey.width > 2) else None


def _called(survey: Survey, name: str) -> list[int]:
    if survey.listing.form == "list":
        return survey.frame.called(name)
    return [at for at in survey.others if folded(survey.listing.label(at)) == folded(name)]


def _asked_for(entries: Sequence[Entry], question: Question) -> list[Entry]:
    """An entry for each table that has the column or the targets that were asked for."""
    column = question.choices.column
    likely = [entry for entry in entries if entry.is_offered] or entries
    if column:
        by_title = [entry for entry in entries if _called(entry.survey, column)]
        offered = {entry.survey for entry in likely}
        likely = [entry for entry in by_title if entry.survey in offered] or by_title or likely
    first = {entry.survey: entry for entry in reversed(likely)}
    tables = sorted(first.values(), key=lambda entry: entry.number)
    if column:
        tables = [
            Entry(Block(entry.survey, _called(entry.survey, column)[:1]), True, entry.number)
            if _called(entry.survey, column)
            else entry
            for entry in tables
        ]
    return _without_copies([entry for entry in tables if not entry.survey.has_repeats] or tables)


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
        if not copied:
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


def _plainly_named(offered: Sequence[Entry]) -> list[Entry]:
    tables = {entry.survey for entry in offered}

    def is_named(entry: Entry) -> bool:
        survey = entry.survey
        is_doubtful = survey.has_repeats and entry.block.model._combine([1.0]) is None
        if len(tables) > 1 and (is_doubtful or words.is_derived(survey.listing.title)):
            return False
        return entry.block.each == "label" or (
            entry.block.is_split
            and not survey.listing.are_targets
            and entry.block.used[0] in survey.named
        )

    return list(filter(is_named, offered))


def _is_in_doubt(entry: Entry, question: Question) -> bool:
    """Whether nothing says if a column of targets divides the plate, or only labels its wells."""
    is_plain = words.role_of(entry.block.label) == words.READING
    is_asked = question.choices.column or question.choices.targets
    return entry.survey.has_scattered_targets and not (is_plain or is_asked)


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
    raise frame.table.error(
        frame.header,
        f"none of the columns {frame.describe(range(survey.width))} looks like readings; check "
        "that this is the file of readings, or say where they stand with ",
        Setting("cells", "B12:M19"),
    )


def _described(entry: Entry) -> list[str]:
    """Its number, place, label and first values."""
    block, listing = entry.block, entry.survey.listing
    sheet = f"sheet {listing.table.sheet!r}, " if listing.table.sheet else ""
    label = block.label or listing.title
    label = repr(label[:LONGEST_LABEL]) if label else ""
    if len(block.columns) > 1:
        label += f" and {len(block.columns) - 1:,} more {block.each}s"
    if entry.survey.has_scattered_targets:
        label += ", by target" if block.is_split else ", as one target"
    values = list(filter(None, listing.frame.column(block.used[0])))[:VALUES_SHOWN]
    return [str(entry.number), sheet + listing.place(block.used[0]), label, "  ".join(values)]


def _listed(
    source: str, cause: str, entries: Sequence[Entry], question: Question | None = None
) -> InputError:
    """With a `question`, settings that take several of the entries are offered too."""
    entries = [entry for entry in entries if entry.block.columns]
    entries = [entry for entry in entries if entry.is_offered] or entries
    rows = [_described(entry) for entry in entries[:MOST_LISTED]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["\n  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if more := entries[MOST_LISTED:]:
        lines.append(f"\n  and {len(more):,} more, up to number {more[-1].number}")
    remedies: list[Part] = ["choose by number with ", Setting("table")]
    surveys = list(dict.fromkeys(entry.survey for entry in entries))
    if question and len(surveys) == 1 and not surveys[0].targets:
        remedies += [", or if each is a target give ", Setting("targets", True)]
    are_replicates = all(words.is_a_replicate(survey.listing.title) for survey in surveys)
    if question and len(surveys) > 1 and are_replicates and not question.choices.duplicates:
        remedies += [", or average the replicates with ", Setting("duplicates", "mean")]
    return InputError(f"{source}: {cause}; ", *remedies, ":", *lines)
