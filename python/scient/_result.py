"""`Result`, and the status and words for each finding of the core."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Status = Literal["solved", "probable", "ambiguous", "failed"]

FINDINGS: dict[str, tuple[Status, str]] = {
    "proven": ("solved", "the labels reproduce every count, and are proven to have no rival"),
    "bounded": ("solved", "the labels reproduce every count; the chance of a rival is below 1e-6"),
    "within_noise": ("probable", "the labels fit the readings within the noise"),
    "untested": (
        "ambiguous",
        "the labels fit, but some items are in no pool with a result; test the uncertain items",
    ),
    "unproven": (
        "ambiguous",
        "the labels reproduce every count and no rival was found, but none is ruled out; "
        "confirm the uncertain items, or raise the effort",
    ),
    "twins": (
        "ambiguous",
        "a positive cannot be told from an item with the same pools; test the uncertain items",
    ),
    "rivals": (
        "ambiguous",
        "other labels with as few positives give the same counts; test the uncertain items",
    ),
    "too_few_pools": (
        "ambiguous",
        "the labels fit, but with so few pools for this noise others may too; "
        "test the uncertain items, or add pools",
    ),
    "few_disagree": (
        "failed",
        "the labels reproduce all counts but those of the disagreeing pools; "
        "measure these again, or give them as missing",
    ),
    "inconsistent": (
        "failed",
        "no labels give these counts, so at least one is wrong; "
        "check the disagreeing pools, or give a noise model",
    ),
    "no_fit": (
        "failed",
        "no labels that fit were found: there are too many positives for these pools, or readings "
        "are further off than allowed; test the uncertain items, add pools, allow for more noise "
        "or raise the effort",
    ),
    "threshold": (
        "failed",
        "the paper's scores gave labels that do not fit the counts; "
        "use the method auto, or a ring with a larger delta",
    ),
    "conflict": (
        "failed",
        "two labels claim the same item; test the uncertain items, or add pools",
    ),
}
"""From best to worst: with several labels, the worst finding stands."""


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
    """Why it has this status, and what to try."""
    uncertain: NDArray[np.int64]
    """The items to test again. The others are settled."""
    fitted: NDArray[np.int64]
    """The counts that `labels` give."""
    residual: NDArray[np.float64]
    """The counts given minus `fitted`; NaN for a pool without a result."""
    disagreeing: NDArray[np.int64]
    """The pools whose count is not `fitted`; under noise, by over four standard deviations."""
    method: str
    probabilities: NDArray[np.float32] | None
    """For "auto": the chance that each item is positive."""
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

    def __repr__(self) -> str:
        counted = [
            f"{len(self.positives):,} of {len(self.labels):,} items positive",
            *([f"{len(self.uncertain):,} uncertain"] if len(self.uncertain) else []),
            *([f"{len(self.disagreeing):,} of the pools off"] if len(self.disagreeing) else []),
        ]
        return f"<Result {self.status}: {', '.join(counted)}>"

    def __str__(self) -> str:
        return f"{repr(self).removeprefix('<Result ').removesuffix('>')}\n{self.reason}"
