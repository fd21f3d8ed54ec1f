"""Step one: every table that joins to the pools, with the parts of one table put together."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from scient._base.wells import SHAPES, plate_key
from scient._tables import words
from scient._tables.exports.across import across_in
from scient._tables.exports.listing import Listing
from scient._tables.exports.lists import lists_in
from scient._tables.exports.plates import LETTERS, plates_in
from scient._tables.exports.question import Question
from scient._tables.exports.values import are_readings
from scient._tables.table import Row, Table, some

SMALL_PLATE, LARGE_PLATE = SHAPES


def listings_in(sheets: Sequence[Table], question: Question) -> list[Listing]:
    """In the order of the file."""
    alike: dict[Hashable, list[Listing]] = {}
    found = [listing for sheet in sheets for listing in _on_sheet(sheet, question)]
    for listing in found:
        alike.setdefault((listing.form, listing.frame.titles), []).append(listing)
    wholes = [whole for parts in alike.values() for whole in _put_together(parts, question)]
    order = {id(listing.frame.body[0]): at for at, listing in enumerate(found)}
    return sorted(wholes, key=lambda listing: order[id(listing.frame.body[0])])


def _on_sheet(table: Table, question: Question) -> list[Listing]:
    pools, choices = question.pools, question.choices
    if max(len(row.cells) for row in table.rows) == 1 and not _has_aligned_rows(table):
        return []
    # 1 to 12 across the top are pools, unless the pools are known to stand in wells.
    by_wells = pools.places or choices.plate
    plates, taken = plates_in(table, is_expected=True) if by_wells else ([], set[int]())
    across, rows = across_in(table, _without(table.rows, taken), pools, len(question.span))
    rest = _without(table.rows, taken | rows)
    # Likewise, A to H down the side may be pools.
    if not by_wells and pools.find(LETTERS[0]) is None:
        plates, taken = plates_in(replace(table, rows=rest))
        rest = _without(rest, taken)
    plates = [kept for plate in plates if (kept := _with_readings(plate, question))]
    found = [*plates, *across, *lists_in(table, rest, pools, choices)]
    return sorted(found, key=lambda listing: listing.frame.body[0].number)


def _has_aligned_rows(table: Table) -> bool:
    return any(row.cells[0].count(" ") > len(SHAPES) for row in table.rows)


def _without(rows: Sequence[Row], taken: set[int]) -> list[Row]:
    return [row for row in rows if row.number not in taken]


def _with_readings(plate: Listing, question: Question) -> Listing | None:
    """Without its empty wells, unless an empty well may be a result. None for a map of names."""
    lines = range(1, len(plate.frame.titles))
    models = [question.model_for(plate.label(at)) for at in lines]
    texts = [list(filter(None, plate.frame.column(at))) for at in lines]
    if not any(map(are_readings, texts, models)):
        return None
    if any("" in model._words for model in models):
        return plate
    wells = [row for row in plate.frame.body if row.filled > 1]
    return replace(plate, frame=replace(plate.frame, body=wells))


def _put_together(parts: list[Listing], question: Question) -> list[Listing]:
    """Tables under one header are one, if they are different plates, pools or replicates."""
    if len(parts) == 1 and parts[0].are_targets:
        return parts
    wholes = []
    for kin in _grouped(parts, lambda part: words.measure_in(_heading(part))):
        if plates := _as_plates(kin, question):
            wholes.append(plates)
            continue
        for on_sheet in _grouped(kin, lambda part: part.table.source):
            names = [set(_identities(part)) for part in on_sheet if len(on_sheet) > 1]
            are_disjoint = sum(map(len, names)) == len(set().union(*names))
            if are_disjoint:
                wholes.append(_joined(on_sheet))
            elif question.choices.duplicates == "mean":
                wholes.append(_as_replicates(on_sheet))
            else:
                wholes += on_sheet
    return wholes


def _as_replicates(parts: list[Listing]) -> Listing:
    """With a caveat if their titles differ by more than a count."""
    whole, titles = _joined(parts), [part.title for part in parts if part.title]
    if len(set(map(words.stem_of, titles))) < 2:
        return whole
    averaged = f"the tables {some(map(repr, titles), len(titles))} are averaged as replicates"
    return replace(whole, caveat="; ".join(filter(None, (whole.caveat, averaged))))


def _heading(part: Listing) -> str:
    return f"{part.table.sheet} {part.title}"


def _grouped(parts: list[Listing], key: Callable[[Listing], Hashable]) -> list[list[Listing]]:
    groups: dict[Hashable, list[Listing]] = {}
    for part in parts:
        groups.setdefault(key(part), []).append(part)
    return list(groups.values())


def _identities(part: Listing) -> list[tuple[str, ...]]:
    frame = part.frame
    naming = [part.key, *frame.with_role(words.PLATE), *frame.with_role(words.TARGET)]
    return list(zip(*map(frame.column, naming), strict=True))


def _joined(parts: list[Listing]) -> Listing:
    first = parts[0]
    if len(parts) == 1:
        return first
    sheets = dict.fromkeys(part.table.sheet for part in parts)
    source = " and ".join([first.table.source, *map(repr, list(sheets)[1:])])
    body = [row for part in parts for row in part.frame.body]
    frame = replace(first.frame, table=replace(first.table, source=source), body=body)
    return replace(first, frame=frame, caveat="; ".join(filter(None, (p.caveat for p in parts))))


def _as_plates(parts: list[Listing], question: Question) -> Listing | None:
    """The parts as one, if the pools fill several plates and each part is another of them."""
    pools, choices, first = question.pools, question.choices, parts[0].frame
    if parts[0].are_targets or not first.header or first.with_role(words.PLATE):
        return None
    listed = list(dict.fromkeys(plate for plate, _ in pools.places or () if plate))
    wells = choices.plate or (LARGE_PLATE if len(first.body) > SMALL_PLATE else SMALL_PLATE)
    filled = 1 if pools.places else -(-pools.size // wells)
    plates = list(choices.plates or listed or map(str, range(1, filled + 1)))
    if len(plates) == 1:
        return None
    names, whole = [_plate_named(part, plates) for part in parts], _joined(parts)
    if not any(names) and len(parts) == len(plates):
        caveat = f"the {len(parts)} tables are taken as the plates {some(plates, len(plates))}"
        names, whole = plates, replace(whole, caveat=caveat)
    if not all(names) or len(set(names)) < len(names):
        return None
    of_rows = [name for name, part in zip(names, parts, strict=True) for _ in part.frame.body]
    return replace(whole, plates=of_rows)


def _plate_named(part: Listing, plates: Sequence[str]) -> str:
    """The one of `plates` that stands nearest above the table, or else names its sheet."""
    for said in reversed([(part.table.sheet,), *(row.cells for row in part.above)]):
        text = " ".join(said)
        keys = {plate_key(word) for word in [*said, *re.findall(r"[\w.-]+", text)]}
        numbers = re.findall(r"plate\W*0*(\d+)", text.casefold())
        named = [
            name for name in plates if plate_key(name) in (numbers if name.isdecimal() else keys)
        ]
        if len(named) == 1:
            return named[0]
    return ""
