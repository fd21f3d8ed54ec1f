"""The paper's section 4: each label is decoded alone against all others, then they are merged."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._core import Finding, Verdict
from scient._decode.reasons import reason
from scient._design import Design
from scient._result import Learned, Result, Sparse

Indices = NDArray[np.int64]
NO_HISTORY = np.empty((0, 0), dtype=np.float32)
MOST_REASSIGNED = 2000
"""Uncertain items among which two labels' claims are settled."""


def column_of(counts: NDArray[np.float64], label: int) -> NDArray[np.float64]:
    """The counts as they would be if every other label were 0."""
    return counts if counts.ndim == 1 else counts[:, label]


def merge(
    design: Design,
    readings: NDArray[np.float64],
    rounds: Sequence[Verdict],
    learned: Learned,
    **known: Any,
) -> Result:
    """One result from the verdicts of labels 1, 2, ... `known` has the fields that they lack."""
    auto, history = known["method"] == "auto", rounds[0].history
    if len(rounds) == 1:
        found = _alone(rounds[0], auto)
    else:
        found = _together(design, readings, rounds, auto, exact=learned.model is None)
    finding = found.pop("finding")
    return Result._made(
        **found,
        **known,
        status=finding.status,
        error_bound=finding.error_bound,
        _cause=reason(finding),
        _learned=learned,
        _history=np.array(history) if history else NO_HISTORY,
        _readings=readings,
        _n_items=design.n_items,
    )


def _alone(verdict: Verdict, auto: bool) -> dict[str, Any]:
    found: dict[str, Any] = {
        "finding": verdict.finding,
        "positives": verdict.positives,
        "uncertain": verdict.uncertain,
        "fitted": verdict.fitted,
        "disagreeing": verdict.disagreeing,
        "unlisted": verdict.unlisted,
        "iterations": verdict.rounds,
        "scores": None if auto else verdict.scores,
    }
    found |= {"_sparse": Sparse(*verdict.chances)} if auto else {"probabilities": None}
    expected = verdict.expected
    return found | {"amounts": verdict.amounts, "_expected": expected} if len(expected) else found


def _together(
    design: Design,
    readings: NDArray[np.float64],
    rounds: Sequence[Verdict],
    auto: bool,
    exact: bool,
) -> dict[str, Any]:
    strengths = np.column_stack(
        [Sparse(*v.chances).dense(design.n_items) if auto else v.scores for v in rounds]
    )
    claims_of = [verdict.positives for verdict in rounds]
    claimed, claims = np.unique(np.concatenate(claims_of), return_counts=True)
    claimant = np.column_stack([np.isin(claimed, items) for items in claims_of])
    labels = np.zeros(design.n_items, dtype=np.int64)
    labels[claimed] = 1 + np.where(claimant, strengths[claimed], -np.inf).argmax(axis=1)
    doubted = np.unique(np.concatenate([verdict.uncertain for verdict in rounds]))
    twice, contested = claimed[claims > 1], None
    if len(twice):
        contested = bool(np.isin(twice, doubted).all())
        if contested and exact and all(v.finding.status != "failed" for v in rounds):
            contested = _reassign(design, readings, labels, doubted)

    positives = np.flatnonzero(labels)
    fitted = _counts_of(design, labels, len(rounds))
    # Each round saw one column, and with separate rings only some of the pools.
    off = np.flatnonzero((np.abs(readings - fitted) > 0).any(axis=1))
    findings = [verdict.finding for verdict in rounds]
    finding = Finding.together(findings, contested, not (exact and len(off)))
    uncertain = np.union1d(doubted, twice)
    each = [verdict.unlisted for verdict in rounds]
    unlisted = None if None in each else min(sum(filter(None, each)), 1.0)
    probabilities = _with_label_zero(strengths) if auto else None
    if finding.name == "Unproven":
        uncertain = np.union1d(uncertain, positives)
    if finding.name == "Unproven" or finding.status == "failed":
        unlisted = None
    found = {
        "finding": finding,
        "iterations": sum(verdict.rounds for verdict in rounds),
        "labels": labels,
        "positives": positives,
        "uncertain": uncertain,
        "fitted": fitted,
        "disagreeing": off if exact else _disagreeing(design, rounds),
        "unlisted": unlisted,
        "probabilities": probabilities,
        "scores": None if auto else strengths,
    }
    if len(rounds[0].expected):
        found |= _amounts_and_expected(design, readings, rounds, labels)
    return found


def _amounts_and_expected(
    design: Design, readings: NDArray[np.float64], rounds: Sequence[Verdict], labels: Indices
) -> dict[str, Any]:
    """Each label's own. Label 0 is not decoded, so its readings are expected to be as they are."""
    amounts = np.zeros(len(labels))
    for label, verdict in enumerate(rounds, 1):
        is_kept = labels[verdict.positives] == label
        amounts[verdict.positives[is_kept]] = verdict.amounts[is_kept]
    expected = readings.copy()
    for label, verdict in enumerate(rounds, 1):
        expected[_span_of(design, label), label] = verdict.expected
    return {"amounts": amounts[labels > 0], "_expected": expected}


def _span_of(design: Design, label: int) -> slice:
    return design._spans[design._blueprint.part_of_label(label)][1]


def _counts_of(design: Design, labels: Indices, n_labels: int) -> Indices:
    positives = np.flatnonzero(labels).astype(np.uint32)
    return design._count([positives[labels[positives] == 1 + at] for at in range(n_labels)])


def _reassign(design: Design, counts: NDArray[np.float64], labels: Indices, items: Indices) -> bool:
    """Gives `items` one label each so that all counts fit. False if no way is found."""
    from scipy import optimize, sparse

    if len(items) > MOST_REASSIGNED:
        return False
    n_labels, others = counts.shape[1] - 1, labels.copy()
    others[items] = 0
    rest = (counts - _counts_of(design, others, n_labels))[:, 1:].T.ravel()
    pools = [design.pools_of(item) for item in items.tolist()]
    starts = np.cumsum([0, *map(len, pools)])
    shape = design.n_pools, len(items)
    columns = sparse.csc_array((np.ones(starts[-1]), np.concatenate(pools), starts), shape)
    fits = sparse.kron(sparse.identity(n_labels), columns, "csr")
    once = sparse.kron(np.ones((1, n_labels)), sparse.identity(len(items)), "csr")
    lowest, highest = np.nan_to_num(rest, nan=0), np.nan_to_num(rest, nan=len(items))
    found = optimize.milp(
        np.ones(n_labels * len(items)),
        integrality=np.ones(n_labels * len(items), dtype=np.int64),
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(fits, lowest, highest),
            optimize.LinearConstraint(once, 0, 1),
        ],
        options={"node_limit": 10_000},
    )
    if found.x is not None:
        chosen = np.round(found.x).astype(np.int64).reshape(n_labels, -1)
        labels[items] = np.arange(1, n_labels + 1) @ chosen
    return found.x is not None


def _disagreeing(design: Design, rounds: Sequence[Verdict]) -> Indices:
    pools = [v.disagreeing + _span_of(design, label).start for label, v in enumerate(rounds, 1)]
    return np.unique(np.concatenate(pools))


def _with_label_zero(alone: NDArray[np.float32]) -> NDArray[np.float32]:
    """Joins each label's own probabilities, given that an item has just one label."""
    inside = np.clip(alone.astype(np.float64), 0, 1 - 1e-12)
    odds = np.column_stack([np.ones(len(alone)), inside / (1 - inside)])
    joined: NDArray[np.float32] = (odds / odds.sum(axis=1, keepdims=True)).astype(np.float32)
    return joined
