"""Joining VCFs to the pools: one with a sample for each pool, or one file for each pool."""

from array import array
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from scient._base.readings import Readings
from scient._errors import Message, Setting
from scient._noise import Reads
from scient._tables import depths, joining
from scient._tables.found import Found, distinct_names
from scient._tables.names import Roster
from scient._tables.table import Choices, Row, Table, counted, some
from scient._tables.vcf import Variants

ROWS_AT_ONCE = 10_000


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
    filtered = _filtered(table, files, choices)
    whole = _side_by_side(table, files, choices.absent != "missing") if more else files[0]
    hits, depth = (_in_order(values, columns, pools.size) for values in whole.arrays())
    if np.isnan(hits).all():
        cause = Message(" (", next(iter(whole.problems.values())), ")") if whole.problems else ""
        raise table.error(
            None,
            *("no alternate allele has depths", cause, f"; a VCF needs the fields {depths.FIELDS}"),
            ", as from bcftools mpileup -a AD",
        )
    sources = [file.source for file in files for _ in file.samples]
    places = {at: source for at, source in zip(columns, sources, strict=True) if at is not None}
    if not more or choices.absent:
        is_read = np.isin(np.arange(pools.size), list(places))
        depths.settle_absent(table, hits, depth, choices.absent, is_read)
    hits[list(whole.problems)] = np.nan
    counts = Readings(hits, distinct_names(table, whole.targets), depth, whole.problems)
    kind, lacking = choices.readings or Reads._kind, "there is no sample for"
    return Found(table, counts, places, table.source, kind, lacking, filtered)


def _side_by_side(table: Table, files: Sequence[Variants], unlisted_is_zero: bool) -> Variants:
    """Files of one pool each as one. Each lists only the sites where its pool has a variant."""
    names = [distinct_names(table, file.targets) for file in files]
    row_of = {name: at for at, name in enumerate(dict.fromkeys(chain.from_iterable(names)))}
    whole = Variants(table.source, [file.source for file in files], list(row_of))
    whole.check_memory()
    whole.hits, whole.depth = (array("d", [np.nan]) * (len(row_of) * len(files)) for _ in range(2))
    hits, depth = whole.arrays()
    is_unlisted = np.ones(hits.shape, dtype=bool)
    for column, (file, named) in enumerate(zip(files, names, strict=True)):
        rows = [row_of[name] for name in named]
        hits[rows, column], depth[rows, column] = (values[:, 0] for values in file.arrays())
        is_unlisted[rows, column] = False
        for at, problem in file.problems.items():
            whole.problems[rows[at]] = Message(f"{file.source}, ", problem)
    if unlisted_is_zero:
        for row in range(len(row_of)):
            depths.fill_absent(hits[row], depth[row], is_unlisted[row])
    return whole


def _in_order(values: depths.Floats, columns: joining.Indices, n_pools: int) -> depths.Floats:
    """With a column for each pool. It is done in place where it can be, as they may fill memory."""
    known = [at for at, pool in enumerate(columns) if pool is not None]
    pools = [pool for pool in columns if pool is not None]
    ordered = values if values.shape[1] == n_pools else np.empty((len(values), n_pools))
    for start in range(0, len(values), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        given = values[rows, known]
        ordered[rows] = np.nan
        ordered[rows, pools] = given
    return ordered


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
