"""`Result`: what one decode found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scient._base.markup import notebook_table
from scient._errors import Message
from scient._noise import Model
from scient._noise.model import Floats, Numbers

Status = Literal["solved", "probable", "ambiguous", "failed"]
WORTH_SAYING = 0.002
"""The least probability outside the uncertain items that a reason states."""


class Learned(NamedTuple):
    """What decoding learned of one target. It becomes `Result.noise` when that is asked for."""

    model: Model | None
    labels: Sequence[Numbers]
    per_pool: Mapping[str, Floats]
    depth: Floats | None

    def as_model(self) -> Model | None:
        return self.model and self.model._learned(self.labels, self.per_pool, self.depth)


class Sparse(NamedTuple):
    """One label's probabilities, in memory that follows the items which stand out."""

    items: NDArray[np.uint32]
    """Ascending. Empty if `values` has every item."""
    values: NDArray[np.float32]
    rest: float
    """The probability of each item that is not listed."""

    def at(self, items: NDArray[np.int64]) -> NDArray[np.float32]:
        if not len(self.items):
            return self.values[items] if len(self.values) else np.full(len(items), self.rest, "f4")
        # With two types, NumPy would convert all the listed items for each search.
        places = self.items[:-1].searchsorted(items.astype(self.items.dtype))
        return np.where(self.items[places] == items, self.values[places], np.float32(self.rest))

    def dense(self, n_items: int) -> NDArray[np.float32]:
        if len(self.values) > len(self.items):
            return self.values
        # Pages of zeros take no memory until they are written.
        values = np.full(n_items, self.rest, "f4") if self.rest else np.zeros(n_items, "f4")
        values[self.items] = self.values
        return values


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `scient.decode` found. Read `status` before you use `labels`.

    With d ≥ 2 labels, `probabilities`, `fitted` and `residual` have d + 1 columns, label 0 first,
    and `scores` has d.
    """

    labels: NDArray[np.int64]
    """One per item: the best guess, whatever the status."""
    positives: NDArray[np.int64]
    """The items whose label is not 0."""
    status: Status
    reason: str
    """Why it has this status, and how to go on."""
    uncertain: NDArray[np.int64]
    """The items to test again. The others are settled."""
    fitted: NDArray[np.int64]
    """The counts that `labels` give."""
    residual: NDArray[np.float64]
    """The readings minus those that `labels` give; NaN for a pool without a result."""
    disagreeing: NDArray[np.int64]
    """The pools that `labels` do not explain; under a reading model, the likely outliers."""
    method: str
    probabilities: NDArray[np.float32] | None
    """For "auto": the chance that each item is positive. Only a ranking if `unlisted` is None."""
    scores: NDArray[np.float32] | None
    """For "scient" and "ranked": the paper's N_x."""
    error_bound: float | None
    """If solved: a bound on the chance of a rival, 0 where that is proven."""
    iterations: int
    """Rounds of message passing."""
    _threshold: float | None
    """T_α of the first label."""
    _history: NDArray[np.float32]
    """Of the first label, per recorded round: its number, then each compartment's settled share."""
    amounts: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """One per positive: what it adds to a pool, its copies if depths are known, or its Ct alone."""
    unlisted: float | None = None
    """The probability that an item outside `uncertain` is wrong; None where there are no odds."""
    noise: Model | None = field(default_factory=lambda: None)
    """The reading model, with all that was learned of it."""
    target: str | None = None
    """The name of its row in a batch."""

    if TYPE_CHECKING:
        # Made by `_made`, or by `__getattr__` when first asked for.
        @property
        def _expected(self) -> NDArray[Any]: ...
        @property
        def _readings(self) -> NDArray[np.float64]: ...
        @property
        def _message(self) -> Message: ...
        @property
        def _cause(self) -> Message: ...
        @property
        def _depth(self) -> Floats | None: ...
        @property
        def _n_items(self) -> int: ...

    else:

        def __getattr__(self, name: str) -> Any:
            if name not in _MADE_LATE or "status" not in vars(self):
                raise AttributeError(f"'Result' object has no attribute {name!r}")
            return vars(self).setdefault(name, _MADE_LATE[name](self))

    @classmethod
    def _made(cls, **values: object) -> "Result":
        """Without what takes memory for every item, so that a batch's follows its calls."""
        result = cls.__new__(cls)
        vars(result).update(values)
        return result

    @property
    def _has_odds(self) -> bool:
        return self.method == "auto" and (self.unlisted is not None or self.status == "solved")

    def _chances(self, items: NDArray[np.int64]) -> NDArray[np.float32]:
        """`probabilities[items]`."""
        sparse: Sparse | None = vars(self).get("_sparse")
        if sparse is not None:
            return sparse.at(items)
        assert self.probabilities is not None
        return self.probabilities[items]

    def __repr__(self) -> str:
        counted = [
            f"{len(self.positives):,} of {self._n_items:,} items positive",
            *([f"{len(self.uncertain):,} uncertain"] if len(self.uncertain) else []),
            *([f"{len(self.disagreeing):,} of the pools off"] if len(self.disagreeing) else []),
        ]
        return f"<Result {self.status}: {', '.join(counted)}>"

    def __str__(self) -> str:
        return f"{repr(self).removeprefix('<Result ').removesuffix('>')}\n{self.reason}"

    def _repr_html_(self) -> str:
        calls = {call[0]: call for listed in (False, True) for call in calls_of(self, listed)}
        rows = (
            [item, label, "" if chance is None else f"{chance:.3g}", call]
            for item, label, chance, call, _ in calls.values()
        )
        header = ["item", "label", "probability", "call"]
        return notebook_table(str(self).replace("\n", "; "), header, rows, len(calls))


def calls_of(
    result: Result, uncertain: bool
) -> list[tuple[int, int, float | None, str, float | None]]:
    """Each positive or uncertain item, its label, the chance of that, its call and its amount."""
    items = result.uncertain if uncertain else result.positives
    if not len(items):
        return []
    amounts = dict(zip(result.positives.tolist(), result.amounts.tolist(), strict=False))
    doubted = set(result.uncertain.tolist())
    return [
        (item, label, chance, "uncertain" if item in doubted else "settled", amounts.get(item))
        for item, label, chance in zip(items.tolist(), *_labelled(result, items), strict=True)
    ]


def _labelled(result: Result, items: NDArray[np.int64]) -> tuple[list[int], list[Any]]:
    """Each item's label and the chance of it; for an item called 0, that of being positive."""
    chances = result._chances(items) if result._has_odds else np.full(len(items), None)
    if result.fitted.ndim == 1:
        positives = set(result.positives.tolist())
        return [int(item in positives) for item in items.tolist()], chances.tolist()
    labels = result.labels[items]
    if result._has_odds:
        of_label = chances[np.arange(len(items)), labels]
        chances = np.where(labels > 0, of_label, 1 - of_label)
    return labels.tolist(), chances.tolist()


def _labels(result: Result) -> NDArray[np.int64]:
    labels = np.zeros(result._n_items, dtype=np.int64)
    labels[result.positives] = 1
    return labels


def _message(result: Result) -> Message:
    """The cause of the status, and what probability is left outside the list of doubts."""
    if "_cause" not in vars(result):
        return Message(result.reason)
    if result.unlisted is None or result.unlisted < WORTH_SAYING:
        return result._cause
    outside = f"; a probability of {result.unlisted:.1%} lies outside the uncertain items"
    return Message(result._cause, outside)


def _noise(result: Result) -> Model | None:
    learned: Learned | None = vars(result).get("_learned")
    return learned and learned.as_model()


_MADE_LATE: dict[str, Any] = {
    "labels": _labels,
    "probabilities": lambda result: result._sparse.dense(result._n_items),
    "residual": lambda result: result._readings - result._expected,
    "amounts": lambda result: np.ones(len(result.positives)),
    "_expected": lambda result: result.fitted,
    "_message": _message,
    "reason": lambda result: str(result._message),
    "noise": _noise,
    "_depth": lambda result: getattr(vars(result).get("_learned") or result.noise, "depth", None),
    # These three serve results that were made with every field, as in earlier releases' pickles.
    "_readings": lambda result: result._expected + result.residual,
    "_cause": lambda result: result._message,
    "_n_items": lambda result: len(result.labels),
}
