"""What every design promises, and the structure of each scheme."""

import math
import pickle

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import scient
from paper_oracle import PaperRing
from scient import Design, ScientError

pytestmark = pytest.mark.filterwarnings("ignore::scient.ScientWarning")

seeds = st.integers(0, 2**64 - 1)
# The edges of the packed words, where padding bits could leak.
sizes = st.sampled_from([31, 32, 33, 63, 64, 65, 127, 128, 129]) | st.integers(12, 400)

GENERATORS = {
    "ring": lambda n, k, pools, seed: Design.ring(n, k, pools=pools + 20, seed=seed),
    "staircase": lambda n, k, pools, seed: Design.staircase(n, k, pools, seed),
    "sparse": lambda n, k, pools, seed: Design.sparse(n, k, pools, None, 2, seed),
}


@st.composite
def designs(draw):
    n, pools, seed = draw(sizes), draw(st.integers(4, 70)), draw(seeds)
    k = draw(st.sampled_from([1, 5, (4, 2), (1, 3, 0)]))
    scheme = draw(st.sampled_from([*GENERATORS, "separate", "matrix"]))
    if scheme == "separate":
        return Design.ring(n, k, seed=seed, separate=True)
    if scheme == "matrix":
        return Design.from_matrix(np.random.default_rng(seed).random((pools, n)) < 0.1, k)
    return GENERATORS[scheme](n, k, pools, seed)


@given(designs())
def test_pools_columns_sizes_and_matrix_agree(design):
    matrix = design.matrix().toarray()
    assert matrix.shape == (design.n_pools, design.n_items)
    assert matrix.max() <= 1, "an item is in a pool twice"
    assert_array_equal(design.pool_sizes(), matrix.sum(axis=1))
    for pool, row in enumerate(matrix):
        assert design.pool(pool).tolist() == np.flatnonzero(row).tolist()
    for item, column in enumerate(matrix.T):
        assert design.pools_of(item).tolist() == np.flatnonzero(column).tolist()


@given(designs(), seeds, st.sampled_from([0, 0.1, 1]))
def test_measure_is_the_matrix_times_the_labels(design, seed, prevalence):
    random, d = np.random.default_rng(seed), np.size(design.k)
    labels = random.integers(1, d + 1, design.n_items)
    labels *= random.random(design.n_items) < prevalence
    histograms = design.matrix() @ np.eye(d + 1, dtype=int)[labels]
    assert_array_equal(design.measure(labels), histograms if d > 1 else histograms[:, 1])


@given(design=designs())
def test_a_saved_or_pickled_design_has_the_same_pools_and_answers(tmp_path_factory, design):
    path = tmp_path_factory.mktemp("saved") / "design.json"
    design.save(path)
    counts = design.measure(scient.random_labels(design.n_items, design.k))
    result = pickle.loads(pickle.dumps(scient.decode(design, counts, effort=0)))
    for copy in (Design.load(path), pickle.loads(pickle.dumps(design))):
        assert (copy, hash(copy), repr(copy)) == (design, hash(design), repr(design))
        assert (copy.matrix() != design.matrix()).nnz == 0
        again = scient.decode(copy, counts, effort=0)
        assert again.status == result.status
        assert_array_equal(again.probabilities, result.probabilities)


@given(sizes, st.integers(1, 11), st.floats(0.1, 10), seeds)
def test_a_ring_pool_draws_equally_from_each_compartment_of_its_window(n, k, delta, seed):
    p = scient.parameters(n, k, delta)
    paper = PaperRing(Design.ring(n, k, delta, seed), p)
    assert (paper.total_pools.sum(axis=0) == 1).all()
    assert np.ptp(paper.total_pools.sum(axis=1)) <= 1
    assert sum(paper.seed_positives.values()) == -(-(p.window - 1) * k // p.compartments)
    for i in paper.bulk:
        expected = np.zeros(paper.m)
        for j in range(p.window):
            expected[paper.F(i + j)] = p.pool_size // p.window
        assert_array_equal(paper.member[:, paper.V(i)].sum(axis=1), expected)


@given(st.integers(1, 8), st.integers(60, 120), seeds)
def test_a_staircase_pool_takes_half_of_each_compartment_in_reach(compartments, pools, seed):
    design = Design.staircase(2001, 10, pools, seed, compartments=compartments)
    assert design.n_pools == pools
    matrix = design.matrix().toarray()
    regular, totals = matrix[:-compartments], matrix[-compartments:]
    assert (totals.sum(axis=0) == 1).all()
    assert np.ptp(totals.sum(axis=1)) <= 1
    shares = regular @ totals.T / totals.sum(axis=1)
    group = np.repeat(np.arange(compartments), design._blueprint.parts[0].groups)
    in_reach = np.arange(compartments) <= group[:, None]
    assert (shares[~in_reach] == 0).all()
    assert np.abs(shares[in_reach] - 0.5).max() < 0.2


@pytest.mark.parametrize("scheme", GENERATORS)
def test_the_seed_alone_decides_the_pools(scheme):
    first, again, other = (GENERATORS[scheme](200, 5, 40, seed).matrix() for seed in (1, 1, 2))
    assert (first != again).nnz == 0
    assert (first != other).nnz > 0


@given(st.integers(5, 100), st.integers(2, 40), st.integers(1, 50), st.integers(1, 5), seeds)
def test_a_sparse_design_is_balanced_and_keeps_its_limits(n, pools, size, per_item, seed):
    if pools * size < n:
        with pytest.raises(ScientError, match="cannot hold"):
            Design.sparse(n, 1, pools, size, per_item, seed)
        return
    matrix = Design.sparse(n, 1, pools, size, per_item, seed).matrix().toarray()
    pool_sizes, degrees = matrix.sum(axis=1), matrix.sum(axis=0)
    assert len(matrix) == pools
    assert pool_sizes.max() <= min(size, pool_sizes.min() + 1)
    assert 1 <= degrees.min() == degrees.max() <= per_item


@pytest.mark.parametrize(
    ("n", "pools", "per_item", "most_shared"), [(384, 48, 6, 3), (96, 40, 3, 1), (45, 10, 2, 1)]
)
def test_two_items_of_a_sparse_design_share_few_pools(n, pools, per_item, most_shared):
    matrix = Design.sparse(n, 2, pools, max_pools_per_item=per_item).matrix().toarray()
    assert matrix.sum() == n * per_item
    shared = (matrix.T @ matrix)[np.triu_indices(n, 1)]
    assert shared.max() <= most_shared
    if most_shared > 1:
        by_chance = math.comb(per_item, 3) * math.comb(pools - per_item, per_item - 3)
        assert np.mean(shared == 3) < by_chance / math.comb(pools, per_item) / 4


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: a.astype(bool),
        lambda a: a.astype(">f4"),
        scipy.sparse.csr_matrix,
        scipy.sparse.csc_array,
        scipy.sparse.coo_array,
        scipy.sparse.lil_array,
        scipy.sparse.dok_array,
    ],
)
def test_a_matrix_is_read_alike_in_any_form(convert):
    matrix = np.random.default_rng(0).integers(0, 2, (7, 11))
    matrix[3], matrix[:, 5] = 0, 0
    assert_array_equal(Design.from_matrix(convert(matrix)).matrix().toarray(), matrix)


def test_stored_zeros_and_unsorted_indices_are_read_without_changing_the_callers_matrix():
    matrix = scipy.sparse.csr_array(([1, 0, 1], [2, 1, 0], [0, 3]), shape=(1, 3))
    assert Design.from_matrix(matrix).pool(0).tolist() == [0, 2]
    assert matrix.indices.tolist() == [2, 1, 0]


def test_writing_to_returned_arrays_leaves_the_design_alone():
    design = Design.from_matrix([[1, 1, 0]])
    design.pool(0)[:] = design.pool_sizes()[:] = design.matrix().indices[:] = 0
    assert (design.pool(0).tolist(), design.pool_sizes().tolist()) == ([0, 1], [2])


@pytest.mark.parametrize("noise", [None, scient.Noise(0.3), scient.Signal(), scient.Reads()])
def test_positives_measure_as_their_labels_do(noise):
    design = Design.sparse(500, 3, 30, None, 4).with_names(map("s{}".format, range(500)))
    wanted = design.measure(np.isin(np.arange(500), [17, 480]), noise, 3).tolist()
    for listed in [17, 480], np.array([480, 17]), {"s480", "s17"}, {17: 1, "s480": 1, 3: 0}:
        assert design.measure(noise=noise, seed=3, positives=listed).tolist() == wanted


def test_positives_may_be_none_at_all_or_have_labels():
    design, labels = Design.staircase(50, (2, 1), 12), np.zeros(50)
    assert (design.measure(positives=[]) == design.measure(labels)).all()
    labels[[4, 9]] = 2, 1
    assert (design.measure(positives={4: 2, 9: 1}) == design.measure(labels)).all()


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({}, "either labels"),
        ({"labels": [0] * 6, "positives": [1]}, "either labels"),
        ({"positives": 3}, "list of indices"),
        ({"positives": "ab"}, "list of indices"),
        ({"positives": [6]}, "from 0 to 5"),
        ({"positives": [-1]}, "from 0 to 5"),
        ({"positives": [1.5]}, "whole number"),
        ({"positives": np.array([True, False])}, "whole number"),
        ({"positives": [2, 2]}, "twice"),
        ({"positives": ["a"]}, "no item named 'a'"),
    ],
)
def test_positives_that_name_no_items_are_refused(given, said):
    with pytest.raises(scient.ScientError, match=said):
        Design.grid((2, 3)).measure(**given)
