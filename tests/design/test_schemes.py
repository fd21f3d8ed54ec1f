"""Grids, items kept apart, Hadamard blocks and the detecting design."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scient
from scient import Design, Noise, ScientError

pytestmark = pytest.mark.filterwarnings("ignore::scient.ScientWarning")


def test_a_grid_has_one_pool_for_each_slice():
    design = Design.grid((8, 12, 5))
    assert design.pool_sizes().tolist() == [60] * 8 + [40] * 12 + [96] * 5
    places = {tuple(design.pools_of(item)) for item in range(480)}
    assert places == set(itertools.product(range(8), range(8, 20), range(20, 25)))


@pytest.mark.parametrize("shape", [(8,), (8, 0), (8, 2.5), "8x12", (10**5, 10**5)])
def test_a_shape_that_cannot_be_is_refused(shape):
    with pytest.raises(ScientError):
        Design.grid(shape)


@pytest.mark.parametrize(
    "groups",
    [np.arange(384).reshape(-1, 6), [[at, at + 1, at + 2] for at in range(382)]],
    ids=["families", "overlapping peptides"],
)
def test_items_kept_apart_share_no_pool_and_the_design_stays_balanced(groups):
    matrix = Design.sparse(384, 4, 48, 48, 6, keep_apart=groups).matrix().toarray()
    assert max(matrix[:, group].sum(axis=1).max() for group in groups) == 1
    assert (set(matrix.sum(axis=0)), set(matrix.sum(axis=1))) == ({6}, {48})
    assert len(np.unique(matrix, axis=1).T) == 384


def test_a_group_too_large_to_keep_apart_says_why():
    with pytest.raises(ScientError, match="apart"):
        Design.sparse(384, 4, 48, 48, 6, keep_apart=[range(60)])


@pytest.mark.parametrize(("n", "pools"), [(96, 38), (1000, 252), (20_000, 3490), (10**6, 120_206)])
def test_a_detecting_design_recovers_any_share_of_positives(n, pools):
    design = Design.detecting(n)
    assert design.n_pools <= pools
    for share in 0, 0.4, 1:
        labels = np.random.default_rng(n).random(n) < share
        result = scient.decode(design, design.measure(labels))
        assert (result.status, result.error_bound) == ("solved", 0)
        assert (result.labels == labels).all()


def test_no_two_sets_give_a_detecting_design_the_same_counts():
    design = Design.detecting(13)
    every = np.arange(2**13)[:, None] >> np.arange(13) & 1
    counts = every @ design.matrix().toarray().T
    assert len(np.unique(counts, axis=0)) == 2**13
    assert all((design.measure(every[at]) == counts[at]).all() for at in range(0, 2**13, 97))


@given(st.lists(st.integers(0, 3), min_size=30, max_size=30))
def test_a_detecting_design_takes_several_labels(labels):
    design = Design.detecting(30)
    result = scient.decode(design, design.measure(labels))
    assert (result.status, result.labels.tolist()) == ("solved", labels)


def test_the_planner_takes_the_detecting_design_with_checks_where_it_saves_a_tenth():
    plan = scient.plan(1000, 400)
    assert (plan.scheme, plan.pools, plan.confirm(3).solved) == ("detecting", 260, 3)
    assert plan.design()._blueprint.parts == Design.detecting(1000, checks=8)._blueprint.parts
    assert scient.plan(96, 20).scheme == "staircase"
    assert plan.design().matrix().sum(axis=0).max() <= plan.pools_per_item
    assert scient.plan(1000, 50).scheme == Design.staircase(1000, 400).scheme == "staircase"
    assert scient.plan(1000, 400, noise=Noise(0.3)).scheme != "detecting"


def test_hadamard_blocks_are_the_default_only_for_many_items():
    for n, blocks in (199_999, "coins"), (200_000, "hadamard"):
        assert Design.staircase(n, 400) == Design.staircase(n, 400, blocks=blocks)
    coins = Design.staircase(10**6, 1000, blocks="coins")
    assert Design.staircase(10**6, 1000).n_pools <= 1.02 * coins.n_pools
    with pytest.raises(ScientError, match="'coins', 'hadamard'"):
        Design.staircase(100, 3, blocks="walsh")


@pytest.mark.parametrize(
    ("k", "noise", "missing"), [(60, None, 0), (60, None, 5), ((60, 9), None, 0), (60, Noise(1), 5)]
)
def test_hadamard_blocks_decode_alike_on_every_path(k, noise, missing, monkeypatch):
    design = Design.staircase(20_000, k, noise=noise, blocks="hadamard")
    labels = scient.random_labels(20_000, k, 1)
    counts = design.measure(labels, noise) * 1.0
    counts[np.random.default_rng(0).permutation(design.n_pools)[:missing]] = np.nan
    results = []
    for threads, path in enumerate(scient._core.vector_paths(), 1):
        monkeypatch.setenv("SCIENT_SIMD", path)
        results.append(scient.decode(design, counts, noise=noise, threads=threads))
        assert (results[-1].labels == labels).all()
        assert results[-1].status == ("probable" if noise else "solved")
        assert (results[-1].probabilities == results[0].probabilities).all()
        assert results[-1].iterations == results[0].iterations


def test_solved_on_hadamard_blocks_is_borne_out_by_exhaustive_search():
    every, statuses = np.arange(2**14)[:, None] >> np.arange(14) & 1, set()
    for seed in range(60):
        design = Design.staircase(14, 3, (6, 9, 70)[seed % 3], seed, blocks="hadamard")
        counts = design.measure(scient.random_labels(14, 4, seed))
        answers = (every @ design.matrix().toarray().T == counts).all(axis=1).sum()
        result = scient.decode(design, counts)
        assert result.status == ("solved" if answers == 1 else "ambiguous")
        statuses.add((result.status, bool(result.error_bound)))
    assert statuses == {("ambiguous", False), ("solved", False), ("solved", True)}


def test_the_bound_on_hadamard_blocks_rests_on_the_checks():
    design, labels = Design.staircase(5000, 30, 900, blocks="hadamard"), np.arange(5000) < 30
    recipe, counts = design._blueprint.parts[0], design.measure(labels) * 1.0
    assert scient.decode(design, counts).error_bound == pytest.approx((3 / 8) ** recipe.checks)
    counts[sum(recipe.groups) - 2 : sum(recipe.groups)] = np.nan
    assert scient.decode(design, counts).error_bound == pytest.approx(
        (3 / 8) ** (recipe.checks - 2)
    )
