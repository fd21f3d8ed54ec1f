"""Step three: a block's cells as numbers, in the order of the pools."""

from itertools import chain
from typing import Any

import numpy as np

from scient._base.readings import Readings
from scient._errors import Message, Setting
from scient._tables import cells, depths, joining, words
from scient._tables.exports.blocks import Block
from scient._tables.exports.question import model_named_by
from scient._tables.exports.replicates import Integers, check_repeats, gathered
from scient._tables.exports.values import Parsed, readings_in, settle_silence
from scient._tables.found import Found, distinct_names
from scient._tables.numbers import is_of_the_file, numbers_in
from scient._tables.table import counted


def read_block(block: Block) -> Found:
    survey, listing = block.survey, block.survey.listing
    table, pools = listing.table, survey.question.pools
    _check(block)
    key = survey.key()
    if key in block.used:
        raise table.error(
            listing.frame.header, "that column names the pools; leave out ", Setting("column")
        )
    names, target_of = _targets(block)
    parsed, problems = _parsed(block, target_of if names else None)
    if np.isnan(parsed.values).all():
        cause = next(iter(problems.values()), "no pool has a result; are these the readings?")
        raise table.error(None, cause)
    # Which wells are unused is not known yet, so at first all rows say what silence means.
    provisional, _ = _settled(block, parsed, np.arange(len(parsed.values)))
    indices = _pools(block, key, provisional)
    known = np.array([at for at, index in enumerate(indices) if index is not None], dtype=np.int64)
    pool_of = np.array([index for index in indices if index is not None], dtype=np.int64)
    slots = target_of[known] * pools.size + pool_of
    count = pools.size * (len(names) if names and block.each != "target" else 1)
    check_repeats(block, key, known, slots)
    parsed, notes = _settled(block, parsed, known)
    values, depth = gathered(block, parsed, known, slots, count)
    if names:
        values = values.T if block.each == "target" else values.reshape(len(names), -1)
        values[list(problems)] = np.nan
    elif block.each != "label" or len(block.columns) == 1:
        values = values[:, 0]
    if depth is not None:
        depth = depth.T if block.each == "target" else depth.reshape(values.shape)
    if names and depth is not None and parsed.has_allele_depths:
        is_read = np.isin(np.arange(pools.size), pool_of)
        depths.settle_absent(table, values, depth, survey.question.choices.absent, is_read)
    seen, first = np.unique(pool_of, return_index=True)
    rows = (listing.row_of(record, block.used[0]) for record in known[first].tolist())
    places = [table.source] * len(seen) if listing.are_targets else map(table.place, rows)
    lacking = f"there is no {'column' if listing.form == 'across' else 'row'} for"
    return Found(
        table,
        Readings(values, names or None, depth, problems),
        dict(zip(seen.tolist(), places, strict=True)),
        _origin(block),
        block.model._kind,
        "the row is empty for" if key is None else lacking,
        notes,
    )


def _check(block: Block) -> None:
    listing = block.survey.listing
    if listing.form == "list":
        listing.frame.check_width()
    if listing.caveat:
        listing.table.warn(listing.caveat)
    named = None if listing.are_targets else model_named_by(block.label)
    if named and named is not block.model and not block.model._words:
        listing.table.warn(
            f"{block.label!r} is read as {block.model._kind}, though it is headed like "
            f"{named._reading} values; for those give ",
            Setting("readings", named._kind),
        )


def _origin(block: Block) -> str:
    listing, used = block.survey.listing, block.used
    source = listing.table.source
    if listing.form != "list":
        label = f" {block.label!r}" if block.label else ""
        return source if block.each else f"{source}, {listing.place(used[0])}{label}"
    if listing.frame.width == 1 or block.each == "target":
        return source
    return f"{source}, column{'s' if len(used) > 1 else ''} {listing.frame.describe(used)}"


def _targets(block: Block) -> tuple[list[str], Integers]:
    """The names, if there are several, and which of them each row is of."""
    survey = block.survey
    target_of = np.zeros(len(survey.frame.body), dtype=np.int64)
    if block.each == "target":
        titles = [survey.frame.title(at) or survey.listing.place(at) for at in block.used]
        if not survey.listing.are_targets and all(map(model_named_by, titles)):
            titles = words.without_shared_words(titles)
        return distinct_names(survey.frame.table, titles), target_of
    if survey.targets and block.is_split and len(block.columns) == 1:
        number = {name: at for at, name in enumerate(dict.fromkeys(survey.targets))}
        return list(number), np.array([number[name] for name in survey.targets], dtype=np.int64)
    return [], target_of


def _parsed(block: Block, target_of: Integers | None) -> tuple[Parsed, dict[int, Message]]:
    """A row for each of the listing's, and what is wrong with each target that fails alone."""
    survey, listing, used = block.survey, block.survey.listing, block.used
    table, choices = listing.table, survey.question.choices
    texts = list(chain.from_iterable(map(listing.frame.column, used)))
    parsed = readings_in(table, texts, block.model, choices).in_columns(len(used))
    records = len(listing.frame.body)
    faults = {at * records: listing.faults[c] for at, c in enumerate(used) if c in listing.faults}
    problems: dict[int, Message] = {}
    for place, fault in (parsed.faults | faults).items():
        at, record = divmod(place, records)
        row = listing.row_of(record, used[at])
        if target_of is None or is_of_the_file(fault):
            raise table.error(row, fault)
        target = at if block.each == "target" else int(target_of[record])
        problems.setdefault(target, Message(f"row {row.number}: ", fault))
    if block.each == "target" and len(problems) == len(used):
        raise table.error(None, problems[0])
    if survey.depth is not None and (block.each == "target" or len(block.columns) == 1):
        depth, wrong = numbers_in(table, listing.frame.column(survey.depth), choices.decimal)
        for record, fault in wrong.items():
            if target_of is None or block.each == "target" or is_of_the_file(fault):
                raise table.error(listing.row_of(record, survey.depth), fault)
            row = listing.row_of(record, survey.depth)
            problems.setdefault(int(target_of[record]), Message(f"row {row.number}: ", fault))
        parsed = parsed._replace(depth=depth[:, None])
    if omitted := survey.omitted:
        parsed.values[omitted] = np.nan
        table.warn(f"left out {counted(len(omitted), 'row')} that the export marks as omitted")
    if block.columns[0] is None:
        parsed = parsed._replace(values=np.insert(parsed.values, 0, np.nan, axis=1))
    return parsed, problems


def _settled(block: Block, parsed: Parsed, records: Integers) -> tuple[Parsed, dict[str, str]]:
    """With the silent cells of these rows as those rows suggest, and a line for the summary."""
    if not parsed.silent:
        return parsed, {}
    records = np.setdiff1d(records, block.survey.omitted)
    columns = list(map(block.survey.frame.column, block.used))
    texts = [column[record] for record in records.tolist() for column in columns]
    if not (silent := parsed.silent.intersection(texts)):
        return parsed, {}
    values = parsed.values.copy()
    values[records], said = settle_silence(values[records], texts, silent)
    return parsed._replace(values=values), {"empty cells": said}


def _pools(block: Block, key: int | None, parsed: Parsed) -> joining.Indices:
    survey, question = block.survey, block.survey.question
    if key is None:
        return list(joining.by_order(survey.frame, question.pools, question.span))
    keys, form = survey.keys_in(key), survey.listing.form
    is_filled = np.array(list(map(bool, survey.frame.column(block.used[0]))))[:, None]
    has_result = (~np.isnan(parsed.values) & (is_filled | np.isfinite(parsed.values))).any(axis=1)
    indices = joining.joined(keys, question.pools, question.choices, has_result.tolist())
    is_numbered = cells.is_number(keys.names[0]) and not question.choices.pool_column
    if is_numbered and key in survey.frame.with_role(words.WELL):
        keys.table.warn(
            f"the numbers under {survey.frame.title(key)!r} are taken as the pools' own; if "
            "they count wells in another order, name the wells as in A1, or give ",
            Setting("pool_column"),
        )
    # A reader gives every well of a plate, used or not.
    may_skip = question.choices.ignore_unknown or form == "plate"
    shows: Any = np.isfinite(parsed.values).any(axis=1).tolist()
    is_guessed = form == "plate" and survey.listing.caveat and not question.choices.cells
    if is_guessed and None in indices and not set(question.span) <= set(indices):
        raise keys.table.error(
            keys.rows[0],
            f"{survey.listing.caveat}, but the pools are {question.pools.span}; label its rows, or "
            "say where it stands with ",
            Setting("cells"),
        )
    joining.check_known(keys, indices, shows, question.pools, may_skip)
    return indices
