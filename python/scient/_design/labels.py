"""Label vectors: drawing them, and splitting them into one set of positives per label."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base import checks
from scient._errors import InputError, InputTypeError

Listed = Iterable[int | str] | Mapping[Any, int]
"""Positives by index or by name, with their labels if those are not all 1."""


def random_labels(n: int, k: checks.Positives, seed: int = 0) -> NDArray[np.int64]:
    """Labels for `n` items with exactly `k` positives (per label), all places equally likely.

    >>> np.bincount(random_labels(100, (5, 2))).tolist()
    [93, 5, 2]
    """
    n = checks.item_count(n)
    counts = checks.positives_per_label(k, n, allow_none=True)
    chosen = np.random.default_rng(checks.seed_value(seed)).choice(n, sum(counts), replace=False)
    labels = np.zeros(n, dtype=np.int64)
    labels[chosen] = np.repeat(np.arange(1, len(counts) + 1), counts)
    return labels


def split_by_label(labels: object, n: int, n_labels: int | None) -> list[NDArray[np.uint32]]:
    """The items of each non-zero label. Without `n_labels`, the largest label says how many."""
    array = checks.numeric_array("labels", labels, (1,), f"({n},)")
    if len(array) != n:
        raise InputError(
            f"labels has {len(array):,} entries, but the design has {n:,} items; "
            "give one label per item, 0 for a negative"
        )
    positives = np.flatnonzero(array != 0).astype(np.uint32)
    values, highest = array[positives], n_labels or checks.MOST_LABELS
    wrong = ~np.isin(values, np.arange(1, highest + 1))
    if wrong.any():
        item = positives[np.argmax(wrong)]
        raise InputError(
            f"labels[{item}] is {array[item]}, but labels are whole numbers from 0 to {highest}"
            + ("; for more labels, make the design with one k per label" if n_labels else "")
        )
    return _split(positives, values, n_labels)


def split_listed(
    listed: object, n: int, names: tuple[str, ...] | None, n_labels: int | None
) -> list[NDArray[np.uint32]]:
    """The same from the positives alone."""
    is_scalar = isinstance(listed, str | bytes) or getattr(listed, "ndim", 1) == 0
    if is_scalar or not isinstance(listed, Iterable):
        raise InputTypeError("positives must be a list of indices or names, as in [17, 480]")
    pairs = listed.items() if isinstance(listed, Mapping) else ((item, 1) for item in listed)
    index_of = {name: index for index, name in enumerate(names or ())}
    labels: dict[int, int] = {}
    for item, label in pairs:
        if isinstance(item, str) and item not in index_of:
            known = f"its items are {names[0]} to {names[-1]}" if names else "give indices from 0"
            raise InputError(f"the design has no item named {str(item)!r}; {known}")
        index = checks.whole_number("a positive's index", _index(item, index_of), 0, n - 1)
        if index in labels:
            raise InputError(f"positives lists the item {item} twice; list each once")
        highest = n_labels or checks.MOST_LABELS
        labels[index] = checks.whole_number(f"the label of the item {item}", label, 0, highest)
    items = sorted(labels)
    values = np.array([labels[item] for item in items], dtype=np.int64)
    return _split(np.array(items, dtype=np.uint32), values, n_labels)


def _index(item: object, index_of: Mapping[str, int]) -> object:
    return index_of[item] if isinstance(item, str) else item


def _split(
    items: NDArray[np.uint32], labels: NDArray[Any], n_labels: int | None
) -> list[NDArray[np.uint32]]:
    used = n_labels or int(labels.max(initial=1))
    return [items[labels == label] for label in range(1, used + 1)]
