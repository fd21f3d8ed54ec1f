"""Raw read counts."""

import pickle

import numpy as np
import pytest

import scient
from scient import Design, Reads, ScientError

PLATE = Design.sparse(384, 4, pools=48, max_pools_per_item=6)
GRID = Design.grid((8, 12, 6))


def screen(design, k, model, targets):
    truths = np.array([scient.random_labels(design.n_items, k, seed) for seed in range(targets)])
    return truths, np.array([design.measure(x, model, seed) for seed, x in enumerate(truths)])


@pytest.mark.parametrize("design", [PLATE, Design.staircase(500, 2, 60)], ids=lambda d: d.scheme)
def test_positives_of_unequal_strength_are_found_with_their_amounts(design):
    amounts = np.zeros(design.n_items)
    amounts[[5, 77, 300]] = 1500, 150, 500
    reads = np.random.default_rng(0).poisson(design.matrix() @ amounts + 0.3)
    result = scient.decode(design, reads, noise=Reads())
    assert (result.status, result.positives.tolist()) == ("probable", [5, 77, 300])
    assert result.amounts == pytest.approx([1500, 150, 500], rel=0.2)


def test_with_a_depth_the_amounts_are_copies_and_a_shallow_pool_counts_for_little():
    copies, depth = np.zeros(384), np.full(48, 40_000)
    copies[[10, 200]] = 1, 2
    depth[PLATE.pools_of(10)[:2]] = 12
    shares = PLATE.matrix() @ copies / (2 * PLATE.pool_sizes()) + 1e-4
    reads = np.random.default_rng(1).binomial(depth, shares)
    result = scient.decode(PLATE, reads, noise=Reads(depth))
    assert (result.status, result.positives.tolist()) == ("probable", [10, 200])
    assert result.amounts == pytest.approx([1, 2], rel=0.15)
    assert not len(result.disagreeing)


def test_errors_alone_are_no_positive():
    reads = np.random.default_rng(2).binomial(30_000, 5e-4, 48)
    result = scient.decode(PLATE, reads, noise=Reads(30_000))
    assert (result.status, len(result.positives), len(result.uncertain)) == ("probable", 0, 0)


def test_a_batch_learns_the_gains_and_its_model_plans_and_simulates():
    gains = np.random.default_rng(3).lognormal(0, 0.5, GRID.n_pools)
    truths, table = screen(GRID, 1, Reads(gains=gains, strength_spread=1.0, cv=0.3), 400)
    batch = scient.decode_batch(GRID, table, noise=Reads())
    assert np.mean([(r.labels == x).all() for r, x in zip(batch, truths, strict=True)]) > 0.98
    assert np.corrcoef(np.log(batch.noise.gains), np.log(gains))[0, 1] > 0.9
    assert batch.noise.strength_spread == pytest.approx(1, rel=0.3)
    assert pickle.loads(pickle.dumps(batch.noise)) == batch.noise
    assert scient.plan(1000, 2, 0.9, batch.noise).confirm(30).rate >= 0.85


def test_a_batch_learns_from_all_kinds_of_rows_though_they_come_in_turn():
    kinds = [screen(GRID, 1, Reads(strength=s), 500)[1] for s in (30, 3000, 3000, 3000)]
    table = np.stack(kinds, axis=1).reshape(-1, GRID.n_pools)
    assert scient.decode_batch(GRID, table, noise=Reads()).noise.strength > 1000


def test_two_wells_of_a_grid_are_called_honestly():
    truths, table = screen(GRID, 2, Reads(strength_spread=1.0, cv=0.4), 150)
    batch = scient.decode_batch(GRID, table, noise=Reads())
    chances = np.array([result.probabilities for result in batch])
    assert (chances >= 0.99).sum() > 30
    assert truths[chances >= 0.99].mean() >= 0.98
    assert truths[(chances > 0.2) & (chances < 0.8)].mean() == pytest.approx(0.45, abs=0.15)
    assert (chances[truths == 1] >= 0.01).mean() > 0.95


@pytest.mark.parametrize("k", [12, 25, 40])
def test_far_too_many_positives_are_not_probable_and_stay_listed(k):
    truths, table = screen(PLATE, k, Reads(), 5)
    batch = scient.decode_batch(PLATE, table, noise=Reads(), effort=0.3)
    assert {result.status for result in batch} <= {"ambiguous", "failed"}
    assert max(result.probabilities.max() for result in batch) < 0.99
    assert sum(x[r.uncertain].sum() for r, x in zip(batch, truths, strict=True)) >= 0.9 * 5 * k


def test_a_batch_does_not_depend_on_the_threads():
    table = screen(PLATE, 2, Reads(), 30)[1]
    one, two = (scient.decode_batch(PLATE, table, noise=Reads(), threads=n) for n in (1, 2))
    assert (one.calls(), one.noise) == (two.calls(), two.noise)


def test_a_bad_row_fails_alone():
    table = screen(PLATE, 1, Reads(), 4)[1] * 1.0
    table[1, 0], table[2] = -3, np.nan
    batch = scient.decode_batch(PLATE, table, noise=Reads())
    assert [result.status for result in batch] == ["probable", "failed", "failed", "probable"]


@pytest.mark.parametrize(
    ("reads", "depth", "message"),
    [
        ([0.5] * 48, None, "no number of reads"),
        ([20] * 48, 10, "more than that pool's depth"),
        ([1] * 48, [10] * 47, "the design has 48 pools"),
        ([1] * 48, [-1] * 48, r"depth\[0\] is -1"),
    ],
)
def test_impossible_reads_are_refused(reads, depth, message):
    with pytest.raises(ScientError, match=message):
        scient.decode(PLATE, reads, noise=Reads(depth))


@pytest.mark.parametrize("amounts", [(20_000, 24), (2000, 0)], ids=["one faint", "one alone"])
def test_a_steady_background_neither_hides_a_faint_positive_nor_refutes_the_model(amounts):
    means = PLATE.matrix()[:, [5, 77]] @ np.array(amounts) + 3.0
    for seed in range(20):
        result = scient.decode(PLATE, np.random.default_rng(seed).poisson(means), noise=Reads())
        assert result.status == "probable"
        assert result.positives.tolist() == ([5, 77] if amounts[1] else [5])
