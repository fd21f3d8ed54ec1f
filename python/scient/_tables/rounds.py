"""The readings of one file, or of several as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scient._base.readings import Readings
from scient._errors import InputError, Message, Setting
from scient._tables import joining, variants
from scient._tables.designs import NamedDesign
from scient._tables.found import Found
from scient._tables.names import Roster, folded
from scient._tables.readings import ReadingsFile
from scient._tables.table import counted, some


def fit(files: Sequence[ReadingsFile], pools: Roster) -> float:
    """How well the first round suits these pools."""
    if not files[0].variants:
        return files[0].fit(pools)
    vcfs = [file.variants for file in files if file.variants]
    first = vcfs if variants.are_per_pool(vcfs) else vcfs[:1]
    return joining.coverage(*variants.names_in(first, pools))


def read(files: Sequence[ReadingsFile], named: NamedDesign) -> Found:
    pools, parts = named.pools, _parts(files, named)
    found = parts[0] if len(parts) == 1 else _merged(parts, named)
    if absent := [pools[at] for at in range(pools.size) if at not in found.places]:
        parts[-1].table.warn(
            f"{found.lacking} pool {some(absent, len(absent))}; that counts as no result, not as 0"
        )
    control = files[0].choices.control
    return _controlled(found, control, pools) if control else found


def _parts(files: Sequence[ReadingsFile], named: NamedDesign) -> list[Found]:
    pools, ends, choices = named.pools, named.design._rounds, files[0].choices
    vcfs = [file.variants for file in files if file.variants]
    if len(vcfs) == len(files) and variants.are_per_pool(vcfs):
        return [variants.joined(vcfs, pools, choices)]
    spans = [range(pools.size)] * len(files)
    if len(files) == len(ends):
        spans = list(map(range, (0, *ends), ends))
    return [
        variants.joined([file.variants], pools, choices)
        if file.variants
        else file.read(pools, named.design._n_labels, span)
        for file, span in zip(files, spans, strict=True)
    ]


def _controlled(found: Found, control: str, pools: Roster) -> Found:
    """Without the control, and with no result for the pools where it did not show."""
    counts, targets = found.counts, found.counts.targets or ()
    named = [at for at, name in enumerate(targets) if folded(name) == folded(control)]
    named = [at for at in named if targets[at] == control] or named
    if len(named) != 1 or len(targets) == 1:
        remedy = f" one of {some(map(repr, targets), len(targets))}"
        said = (
            ("give ", Setting("control"), remedy)
            if len(targets) > 1
            else ("leave out ", Setting("control"))
        )
        raise found.table.error(None, f"there is no target {control!r} beside others; ", *said)
    shown = np.asarray(counts[named[0]])
    failed = np.flatnonzero(~np.isfinite(shown) | (shown == 0))
    if len(failed) == pools.size:
        cause = counts.problems.get(named[0], f"the control {control!r} shows in no pool")
        raise found.table.error(None, cause, "; check the run, and ", Setting("control"))
    others = counts[[at for at in range(len(targets)) if at not in named]]
    others[:, failed] = np.nan
    if len(others) == 1 and others.problems:
        raise found.table.error(None, others.problems[0])
    outcome = f"failed in {counted(len(failed), 'pool')}: {some(pools.at(failed), len(failed))}"
    note = f"{targets[named[0]]}, which {outcome if len(failed) else 'showed in every pool'}"
    return replace(
        found,
        counts=others if len(others) > 1 else others[0],
        notes={**found.notes, "control": note},
    )


def _merged(parts: list[Found], named: NamedDesign) -> Found:
    each = [part.counts for part in parts]
    kinds = {(counts.targets is None and counts.shape, counts.depth is None) for counts in each}
    kinds_read = {part.kind for part in parts}
    if len(kinds) > 1 or len(kinds_read) > 1:
        raise InputError(
            f"{' and '.join(part.table.source for part in parts)} do not hold the same kind of "
            "readings; give targets, labels and depths in all of the files or in none"
        )
    listed = dict.fromkeys(name for counts in each for name in counts.targets or ())
    row_of = {name: at for at, name in enumerate(listed)}
    values = np.full((len(row_of), named.pools.size) if row_of else each[0].shape, np.nan)
    depth, problems = values.copy(), dict[int, Message]()
    for part, counts in zip(parts, each, strict=True):
        rows = (
            [row_of[name] for name in counts.targets]
            if counts.targets
            else list(range(len(values)))
        )
        given = ~np.isnan(np.asarray(counts))
        twice = np.argwhere(given & ~np.isnan(values[rows]) & (values[rows] != np.asarray(counts)))
        for pool in twice[:1, int(bool(row_of))].tolist():
            raise part.table.error(
                None,
                f"pool {named.pools[pool]} has another reading in an earlier file; remove one, and "
                "number each round's pools as the design does",
            )
        values[rows] = np.where(given, counts, values[rows])
        depth[rows] = np.where(given, np.nan if counts.depth is None else counts.depth, depth[rows])
        problems |= {rows[at]: problem for at, problem in counts.problems.items()}
    return replace(
        parts[0],
        counts=Readings(
            values, list(row_of) or None, None if each[0].depth is None else depth, problems
        ),
        places={pool: place for part in parts for pool, place in part.places.items()},
        origin="; ".join(part.origin for part in parts),
        notes={heading: note for part in parts for heading, note in part.notes.items()},
    )
