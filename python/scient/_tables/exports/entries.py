"""The numbers of a file's blocks, and the list of them that a user is shown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scient._errors import InputError, Part, Setting
from scient._tables import words
from scient._tables.exports.blocks import Block, Survey
from scient._tables.exports.finding import SMALL_PLATE
from scient._tables.exports.question import Question, model_named_by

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


def numbered(surveys: Sequence[Survey]) -> list[Entry]:
    """Each table first, and then the further columns and lines. Users' scripts rely on this."""
    likely = {survey.listing.table.source for survey in surveys if _marks_its_sheet(survey)}
    tables, further = [], []
    for survey in sorted(surveys, key=lambda survey: survey.listing.table.source not in likely):
        entries = _entries(survey)
        if _is_fragment(survey, surveys):
            further += [Entry(entry.block, False) for entry in entries if entry.block.columns]
        elif survey.is_stacked:
            further += entries
        else:
            tables.append(entries[0])
            further += entries[1:]
    further.sort(key=lambda entry: not entry.is_offered)
    return [replace(entry, number=at) for at, entry in enumerate(tables + further, 1)]


def _is_fragment(survey: Survey, surveys: Sequence[Survey]) -> bool:
    """Whether it has a third of the pools at most, or is a list of half the plate beside it."""
    rows, pools, listing = len(survey.frame.body), survey.question.pools.size, survey.listing
    if 3 * rows <= min(pools, max(len(other.frame.body) for other in surveys)):
        return True
    beside = (
        other.listing for other in surveys if other.listing.table.sheet == listing.table.sheet
    )
    is_beside_plate = listing.form == "list" and any(other.form == "plate" for other in beside)
    return is_beside_plate and 2 * rows <= min(pools, SMALL_PLATE)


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
    if survey.may_be_one_target:
        as_one = [replace(entry, block=replace(entry.block, is_split=False)) for entry in entries]
        entries = entries[:1] + as_one
    if together:
        entries.insert(0, Entry(together, True))
    return entries or [Entry(Block(survey, ()), False)]


def described(entry: Entry) -> list[str]:
    """Its number, place, label and first values."""
    block, listing = entry.block, entry.survey.listing
    sheet = f"sheet {listing.table.sheet!r}, " if listing.table.sheet else ""
    label = block.label or listing.title
    label = repr(label[:LONGEST_LABEL]) if label else ""
    if listing.form != "plate" and block.label and listing.title:
        label += f" under {listing.title[:LONGEST_LABEL]!r}"
    if len(block.columns) > 1:
        label += f" and {len(block.columns) - 1:,} more {block.each}s"
    if entry.survey.has_scattered_targets:
        label += ", by target" if block.is_split else ", as one target"
    values = list(filter(None, listing.frame.column(block.used[0])))[:VALUES_SHOWN]
    return [str(entry.number), sheet + listing.place(block.used[0]), label, "  ".join(values)]


def listed(
    source: str, cause: str, entries: Sequence[Entry], question: Question | None = None
) -> InputError:
    """With a `question`, settings that take several of the entries are offered too."""
    entries = [entry for entry in entries if entry.block.columns]
    entries = [entry for entry in entries if entry.is_offered] or entries
    rows = [described(entry) for entry in entries[:MOST_LISTED]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["\n  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if more := entries[MOST_LISTED:]:
        lines.append(f"\n  and {len(more):,} more, up to number {more[-1].number}")
    remedies: list[Part] = ["choose by number with ", Setting("table")]
    surveys = list(dict.fromkeys(entry.survey for entry in entries))
    if question and len(surveys) == 1 and not surveys[0].targets:
        remedies += [", or if each is a target give ", Setting("targets", True)]
    if question and not question.choices.duplicates and _may_be_replicates(surveys):
        remedies += [", or average the replicates with ", Setting("duplicates", "mean")]
    return InputError(f"{source}: {cause}; ", *remedies, ":", *lines)


def _may_be_replicates(surveys: Sequence[Survey]) -> bool:
    """Tables that are called so, or one table's columns such as Ct and Ct."""
    if len(surveys) > 1:
        return all(words.is_a_replicate(survey.listing.title) for survey in surveys)
    titles = [survey.frame.title(at) for survey in surveys for at in survey.named]
    is_repeated = len(titles) > 1 and len(set(titles)) == 1
    return is_repeated and bool(model_named_by(titles[0])) and not surveys[0].targets
