"""The report's tables: the calls with their wells, and the pools that need a look."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from scient._base.markup import Html, element, table
from scient._decode.batch import Batch
from scient._lab.places import Places
from scient._report import page
from scient._report.calls import SETTLED, Columns
from scient._result import Result, calls_of
from scient.plots._scales import model_of, readings_of, short, written

Row = list[str]

CALL_HEADER = ["Sample", "Plate", "Well", "Label", "Call", "Probability", "Amount"]
TEST_AGAIN = "test again"
MOST_PLAIN_ROWS = 40
"""A longer table is searched, and shown a page at a time."""
ROWS_PER_PAGE = 15
MOST_ROWS = 200_000
"""They make a page of some ten megabytes, which mail still carries."""
WORST_POOLS = 8
"""In a screen, every pool disagrees in some targets."""
SURE = 0.999
"""No reading model is known well enough to tell probabilities beyond this apart."""


def shown(header: Row, rows: Iterable[Row], is_searched: bool = False) -> Html:
    """Columns without any entry are left out."""
    rest = iter(rows)
    listed = list(islice(rest, MOST_ROWS))
    left_out = sum(1 for _ in rest)
    filled = [at for at in range(len(header)) if any(row[at] for row in listed)]
    header, listed = [header[at] for at in filled], [[row[at] for at in filled] for row in listed]
    if not is_searched and len(listed) <= MOST_PLAIN_ROWS:
        return element("div", table(header, listed), class_="wide")
    return page.filled(
        "searched.html",
        table=table(header, listed[:ROWS_PER_PAGE]),
        rows=page.data(listed, data_per_page=ROWS_PER_PAGE),
        count=f"{len(listed):,}",
        left_out=f"{left_out:,} more rows are only in the files of calls." if left_out else "",
    )


@dataclass(frozen=True)
class Tables:
    columns: Columns
    pools: Places
    items: Places
    amount_name: str | None

    def calls(self, result: Result, uncertain: bool) -> Html:
        """Of a settled result, a positive that is in doubt is only among the uncertain."""
        rows = list(self._call_rows(result, uncertain))
        if result.status in SETTLED and not uncertain:
            rows = [row for row in rows if row[CALL_HEADER.index("Call")] != TEST_AGAIN]
        return shown(CALL_HEADER, rows) if rows else element("p", "None.")

    def calls_of_screen(self, batch: Batch, uncertain: bool) -> Html:
        """Among the positives, a target without any has a row too. A failed one has no other."""

        def rows() -> Iterator[Row]:
            for target, result in zip(batch.targets, batch, strict=True):
                has_failed = result.status == "failed"
                calls = [] if has_failed else list(self._call_rows(result, uncertain))
                if not (calls or uncertain):
                    call = "unknown" if has_failed else "none"
                    calls = [[call if title == "Call" else "" for title in CALL_HEADER]]
                yield from ([str(target), result.status, *row] for row in calls)

        return shown(["Target", "Status", *CALL_HEADER], rows(), is_searched=True)

    def reasons(self, batch: Batch) -> Html:
        rows = (
            [str(target), result.status, self.columns.reason(result).replace("`", "")]
            for target, result in zip(batch.targets, batch, strict=True)
            if result.status not in SETTLED
        )
        return shown(["Target", "Status", "Why"], rows)

    def odd_pools(self, result: Result) -> Html | None:
        """Those that disagree, and those without a result."""
        model, readings = model_of(result), readings_of(result)
        missing = np.flatnonzero(np.isnan(readings.reshape(len(readings), -1)).all(axis=1))

        def row(pool: int, problem: str) -> Row:
            numbers = (written(model, each[pool]) for each in (readings, result._expected))
            return [*_named(self.pools, pool), *numbers, problem]

        rows = [row(pool, "disagrees") for pool in result.disagreeing.tolist()]
        rows += [row(pool, "no result") for pool in missing.tolist()]
        header = ["Pool", "Plate", "Well", "Measured", "Expected", "Problem"]
        return shown(header, rows) if rows else None

    def odd_pools_of_screen(self, batch: Batch, missing: Sequence[int]) -> Html | None:
        problems = dict.fromkeys(batch.dead_pools, "looks dead: hardly any target shows there")
        for pair in batch.swapped_pools:
            for pool, other in (pair, pair[::-1]):
                problems[pool] = f"looks swapped with pool {self.pools.roster[other]}"
        problems |= dict.fromkeys(missing, "no result")
        off = Counter(pool for result in batch for pool in result.disagreeing.tolist())
        chosen = dict.fromkeys([*problems, *(pool for pool, _ in off.most_common(WORST_POOLS))])
        rows = [
            [*_named(self.pools, pool), f"{off[pool]:,}", problems.get(pool, "")] for pool in chosen
        ]
        header = ["Pool", "Plate", "Well", "Targets in which it disagrees", "Problem"]
        return shown(header, rows) if rows else None

    def _call_rows(self, result: Result, uncertain: bool) -> Iterator[Row]:
        has_labels = result.fitted.ndim == 2
        for item, label, chance, call, amount in calls_of(result, uncertain):
            yield [
                *_named(self.items, item),
                str(label) if has_labels else "",
                _call_in_words(result, call),
                "" if chance is None else _percent(chance),
                short(amount) if self.amount_name and amount is not None else "",
            ]


def _named(places: Places, index: int) -> Row:
    return [str(places.roster[index]), *(places[index] if places else ("", ""))]


def _call_in_words(result: Result, call: str) -> str:
    if result.status == "failed":
        return "unknown"
    if call == "uncertain":
        return TEST_AGAIN
    return "positive" if result.status in SETTLED else "likely positive"


def _percent(chance: float) -> str:
    if chance > SURE:
        return f">{SURE:.1%}"
    return f"<{1 - SURE:.1%}" if chance < 1 - SURE else f"{chance:.1%}"
