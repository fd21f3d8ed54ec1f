"""Reads by allele, from the fields that variant callers write."""

import re
from collections.abc import Callable, Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from scient._errors import Setting
from scient._tables.table import Table

Floats = NDArray[np.float64]
Fields = Callable[[str], Floats | None]
"""A field by its name in capitals, with a row for each sample and NaN for what is missing."""

_MISSING = re.compile(r"(?<![^,])\.(?![^,])")
FIELDS = "AD, LAD, RO and AO, RD and AD, ADF and ADR, DP4, or NR and NV"
MERGED_SHARE = 0.1
"""With more of its cells absent, and the allele in all the others, a table was merged."""
DOUBTFUL_SHARE = 0.25
"""More absent cells than failed pools would explain."""


def as_numbers(texts: Sequence[str]) -> Floats:
    """From a text such as "3900,95" or "." for each sample."""
    joined = ",".join(texts)
    if "." in joined or "" in texts:
        width = 1 + max(text.count(",") for text in texts)
        missing = ",".join("." * width)
        texts = [text if text.strip(".,") else missing for text in texts]
        joined = _MISSING.sub("nan", ",".join(texts))
    if len(set(map(str.count, texts, repeat(",")))) > 1:
        raise ValueError("the pools have different numbers of allele depths")
    return np.fromiter(map(float, joined.split(",")), np.float64).reshape(len(texts), -1)


def by_allele(field: Fields, alleles: int) -> Floats:
    """A row for each sample and a column for each allele, the reference first."""
    reads = _given(field, alleles)
    is_absent = np.isnan(reads[:, 0])
    if is_absent.all():
        return np.full((len(reads), alleles), np.nan)
    if reads.shape[1] != alleles:
        raise ValueError(f"it has {reads.shape[1]} depths for {alleles} alleles")
    if (reads < 0).any():
        raise ValueError("it has a negative depth")
    reads[is_absent] = np.nan
    return reads


def _given(field: Fields, alleles: int) -> Floats:
    if (listed := field("AD")) is not None:
        reference = field("RD") if listed.shape[1] < alleles else None
        if reference is not None:
            return np.hstack([reference, listed])
        if listed.shape[1] == alleles or field("DP4") is None:
            return listed
    if (local := field("LAD")) is not None and (which := field("LAA")) is not None:
        return _from_local(local, which, alleles)
    if (reference := field("RO")) is not None and (others := field("AO")) is not None:
        return np.hstack([reference, others])
    if (forward := field("ADF")) is not None and (reverse := field("ADR")) is not None:
        both = field("ADB")
        return forward + reverse + (0 if both is None else np.nan_to_num(both))
    if (strands := field("DP4")) is not None and strands.shape[1] > 1:
        return np.asarray(strands.reshape(len(strands), 2, 2).sum(axis=2))
    if (total := field("NR")) is not None and (others := field("NV")) is not None:
        return np.hstack([total[:, :1] - others.sum(axis=1, keepdims=True), others])
    raise ValueError("it has no allele depths")


def _from_local(local: Floats, which: Floats, alleles: int) -> Floats:
    """Each sample lists only the alleles that it has."""
    reads = np.zeros((len(local), alleles))
    reads[:, 0] = local[:, 0]
    samples, places = np.nonzero(which[:, : local.shape[1] - 1] > 0)
    reads[samples, which[samples, places].astype(int)] = local[samples, places + 1]
    return reads


def settle_absent(
    table: Table, hits: Floats, depth: Floats, absent: str | None, is_read: NDArray[np.bool_]
) -> None:
    """Fills in the cells that say nothing, or asks what they mean.

    The rows are targets, and `is_read` marks the pools that the file has.
    """
    gaps = np.isnan(hits) & is_read
    if absent == "zero":
        for at in np.flatnonzero(gaps.any(axis=1)):
            fill_absent(hits[at], depth[at], gaps[at])
    counts = gaps.sum(axis=1)
    counts = counts[counts < is_read.sum()]
    if absent or not counts.any():
        return
    share = counts.mean() / is_read.sum()
    said = (
        f"{share:.0%} of the depths are absent, as where files of single pools were merged; give "
    )
    zero = Setting("absent", "zero"), " if those pools lack the allele"
    if share > MERGED_SHARE and not (hits == 0).any():
        missing = ", or ", Setting("absent", "missing"), " if they have no result"
        raise table.error(None, said, *zero, *missing)
    if share > DOUBTFUL_SHARE:
        table.warn(said, *zero)


def fill_absent(hits: Floats, depth: Floats, absent: NDArray[np.bool_]) -> None:
    """No reads of one target, at the others' mean depth where a pool's is not known."""
    known = depth[depth > 0]
    if len(known):
        depth[absent & ~(depth > 0)] = round(known.mean())
        hits[absent] = 0
