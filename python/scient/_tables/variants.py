"""Joining VCFs to the pools: one with a sample for each pool, or one file for each pool."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scient._base.memory import machine_memory, require_memory
from scient._base.readings import Readings
from scient._errors import Message, Setting
from scient._noise import Reads
from scient._tables import depths, joining
from scient._tables.found import Found, distinct_names
from scient._tables.names import Roster
from scient._tables.table import Choices, Row, Table, counted, some
from scient._tables.vcf import BYTES_PER_DEPTH, Variants


def are_per_pool(files: Sequence[Variants]) -> bool:
    return len(files) > 1 and all(len(file.samples) == 1 for file in files)


def names_in(files: Sequence[Variants], pools: Roster) -> tuple[list[str], Roster]:
    """The samples' names, or their files' where those fit better, and the pools as so spelled."""
    spellings = [[name for file in files for name in file.samples]]
    if are_per_pool(files):
        spellings.append([Path(file.source).name for file in files])
        spellings.append([Path(file.source).as_posix() for file in files])
    rosters = [(names, pools.within([names], len(names))) for names in spellings]
    return max(rosters, key=lambda each: joining.coverage(*each))


def joined(files: Sequence[Variants], pools: Roster, choices: Choices) -> Found:
    """Of one file, or of one for each pool."""
    more = f" and {counted(len(files) - 1, 'more file')}" if len(files) > 1 else ""
    table = Table(files[0].source + more, [], 0)
    columns = _columns(table, *names_in(files, pools), choices)
    names = [distinct_names(table, file.targets) for file in files]
    targets = list(dict.fromkeys(name for each in names for name in each)) if more else names[0]
    row_of = {name: at for at, name in enumerate(targets)} if more else {}
    needed = BYTES_PER_DEPTH * len(targets) * pools.size
    require_memory(table.source, needed, machine_memory() // 2, "split it by region")
    hits, depth = np.full((2, len(targets), pools.size), np.nan)
    is_listed = np.zeros(hits.shape, dtype=bool)
    problems: dict[int, Message] = {}
    places: dict[int, str] = {}
    remaining = iter(columns)
    for file, named in zip(files, names, strict=True):
        rows = np.array([row_of[name] for name in named], int) if more else np.arange(len(named))
        reads = np.frombuffer(file.reads, np.intc).reshape(len(named), 2, len(file.samples))
        for sample, pool in zip(range(len(file.samples)), remaining, strict=False):
            if pool is not None:
                given = np.where(reads[:, :, sample] == depths.ABSENT, np.nan, reads[:, :, sample])
                hits[rows, pool], depth[rows, pool] = given.T
                is_listed[rows, pool], places[pool] = True, file.source
        source = f"{file.source}, " if more else ""
        problems |= {int(rows[at]): Message(source, why) for at, why in file.problems.items()}
    filtered = _filtered(table, files, choices)
    if np.isnan(hits).all():
        cause = Message(" (", next(iter(problems.values())), ")") if problems else ""
        raise table.error(
            None,
            *("no alternate allele has depths", cause, f"; a VCF needs the fields {depths.FIELDS}"),
            ", as from bcftools mpileup -a AD",
        )
    has_file = np.isin(np.arange(pools.size), list(places))
    if more and choices.absent != "missing":
        # A pool's own file lists only the sites where it has a variant.
        for at in range(len(targets)):
            depths.fill_absent(hits[at], depth[at], ~is_listed[at] & has_file)
    if not more or choices.absent:
        depths.settle_absent(table, hits, depth, choices.absent, has_file)
    hits[list(problems)] = np.nan
    counts = Readings(hits, targets, depth, problems)
    kind, lacking = choices.readings or Reads._kind, "there is no sample for"
    return Found(table, counts, places, table.source, kind, lacking, filtered)


def _columns(table: Table, names: list[str], pools: Roster, choices: Choices) -> joining.Indices:
    keys = joining.Keys(table, [Row(0, ())] * len(names), names, [""] * len(names))
    indices = joining.joined(keys, pools, choices, [True] * len(names))
    joining.check_known(keys, indices, [True] * len(names), pools, choices.ignore_unknown)
    for index, times in Counter(indices).items():
        if times > 1 and index is not None:
            raise table.error(
                None, f"pool {pools[index]} has two samples; remove one, or merge them"
            )
    return indices


def _filtered(table: Table, files: Sequence[Variants], choices: Choices) -> dict[str, str]:
    """A line for the summary."""
    filters = sum((file.filtered for file in files), Counter[str]())
    if not filters:
        return {}
    said = f"{counted(filters.total(), 'record')} with a FILTER ({some(filters, len(filters))})"
    if choices.pass_only:
        return {"left out": said}
    table.warn(f"kept {said}; to leave such out, give ", Setting("pass_only", True))
    return {}
