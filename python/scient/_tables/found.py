"""What a file of readings gave."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from scient._base.readings import Readings
from scient._tables.table import Table, some


@dataclass(frozen=True)
class Found:
    table: Table
    counts: Readings
    """In the design's order, as `decode` or `decode_batch` takes them."""
    places: dict[int, str]
    """Where each pool's reading stands."""
    origin: str
    kind: str
    """Of the readings, as the setting `readings` names it."""
    lacking: str
    notes: Mapping[str, str] = field(default_factory=dict)
    """Lines for the summary, by their headings."""

    @property
    def missing(self) -> NDArray[np.int64]:
        """The pools without any result."""
        by_pool = np.asarray(self.counts if self.counts.targets is None else self.counts.T)
        return np.flatnonzero(np.isnan(by_pool.reshape(len(by_pool), -1)).all(axis=1))


def distinct_names(table: Table, names: Sequence[str]) -> list[str]:
    """Targets of one name are numbered, and never averaged."""
    if len(set(names)) == len(names):
        return list(names)
    seen, numbered = Counter[str](), []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    again = [name for name, times in seen.items() if times > 1]
    table.warn(f"{some(map(repr, again), len(again))} comes again, and is decoded each time")
    return numbered
