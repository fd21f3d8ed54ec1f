"""The results of many targets: one table of calls, and a summary of the whole screen."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import get_args

import numpy as np

from scient._decode.batch import Batch
from scient._errors import Setting
from scient._report import model_file
from scient._report.calls import SETTLED, Columns, listed, model_line
from scient._result import Status
from scient._tables.designs import NamedDesign
from scient._tables.table import counted, some
from scient._tables.writing import Cell

REASONS_SHOWN = 3
"""For each status."""
STATUS_COLUMN = 4
"""The status follows item, label, probability and call."""


class Screen:
    """The report on many targets. Its rows are made one target at a time."""

    def __init__(self, named: NamedDesign, batch: Batch, word: Callable[[Setting], str]) -> None:
        self.named, self.batch = named, batch
        self.columns = Columns.of(named, word, batch[0])
        self.unsettled = [result for result in batch if result.status not in SETTLED]

    def table(self, uncertain: bool) -> tuple[list[str], Iterator[list[Cell]]]:
        columns = self.columns.header
        header = ["target", *columns[:STATUS_COLUMN], "status", *columns[STATUS_COLUMN:]]
        return header if uncertain else [*header, "reason"], self._rows(uncertain)

    def _rows(self, uncertain: bool) -> Iterator[list[Cell]]:
        """Among the positives, a target without any has an empty row, which gives its status."""
        empty: list[list[Cell]] = [] if uncertain else [[math.nan] * len(self.columns.header)]
        for target, result in zip(self.batch.targets, self.batch, strict=True):
            last: list[Cell] = []
            if not uncertain:
                last = [math.nan if result.status in SETTLED else self.columns.reason(result)]
            has_rows = len(result.uncertain if uncertain else result.positives)
            for row in self.columns.rows(result, uncertain) if has_rows else empty:
                yield [target, *row[:STATUS_COLUMN], result.status, *row[STATUS_COLUMN:], *last]

    def statuses(self) -> dict[str, int]:
        counts = Counter(result.status for result in self.batch)
        return {status: counts[status] for status in get_args(Status)}

    def summary(self) -> dict[str, str]:
        batch, pools = self.batch, self.named.pools
        lines = model_line(batch.noise)
        counts = ", ".join(f"{count:,} {name}" for name, count in self.statuses().items() if count)
        lines["targets"] = f"{len(batch):,}: {counts}"
        for name in ("positives", "uncertain"):
            sizes = [size for result in batch if (size := len(getattr(result, name)))]
            if sizes or name == "positives":
                lines[name] = f"{counted(sum(sizes), 'item')} in {counted(len(sizes), 'target')}"
        lines |= self._reasons()
        if batch.dead_pools:
            lines["look dead"] = (
                f"{listed(pools, np.array(batch.dead_pools))}; hardly any target shows there, "
                "so leave out or measure again"
            )
        if batch.swapped_pools:
            pairs = "; ".join(f"pools {pools[a]} and {pools[b]}" for a, b in batch.swapped_pools)
            lines["look swapped"] = f"{pairs}; their targets fit once they change places"
        return lines

    def _reasons(self) -> dict[str, str]:
        """For each unsettled status, the commonest reasons and some of their targets."""
        groups: dict[str, dict[str, list[object]]] = defaultdict(lambda: defaultdict(list))
        for result in self.unsettled:
            # What a reason adds of one target's probabilities would split every group.
            reason = self.columns.worded(result._cause)
            groups[result.status][reason].append(result.target)
        lines = {}
        for status, reasons in sorted(groups.items()):
            ranked = sorted(reasons.items(), key=lambda entry: -len(entry[1]))
            said = [
                f"{counted(len(targets), 'target')} ({some(targets, len(targets), 3)}): {reason}"
                for reason, targets in ranked[:REASONS_SHOWN]
            ]
            if rest := sum(len(targets) for _, targets in ranked[REASONS_SHOWN:]):
                said.append(f"{rest:,} more; the calls give each one's reason")
            lines[status] = "\n".join(said)
        return lines

    def document(self) -> dict[str, object]:
        batch, pools = self.batch, self.named.pools
        return {
            "statuses": self.statuses(),
            "method": batch[0].method,
            "items": self.named.items.size,
            "pools": pools.size,
            "noise": model_file.document(batch.noise),
            "dead_pools": [pools[pool] for pool in batch.dead_pools],
            "swapped_pools": [[pools[a], pools[b]] for a, b in batch.swapped_pools],
            "targets": (
                {"target": target, **self.columns.document(result)}
                for target, result in zip(batch.targets, batch, strict=True)
            ),
        }
