"""What each status promises, held against brute force, an integer program and the truth."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import scient
from scient import Design

pytestmark = pytest.mark.filterwarnings("ignore::scient.ScientWarning")


def close_answers(matrix, counts):
    """All label vectors that give the counts with at most 3 positives more than the fewest."""
    every = np.arange(2 ** matrix.shape[1])[:, None] >> np.arange(matrix.shape[1]) & 1
    known = ~np.isnan(counts)
    answers = every[(every @ matrix[known].T == counts[known]).all(axis=1)]
    answers = answers[~answers[:, ~matrix[known].any(axis=0)].any(axis=1)]
    return answers[answers.sum(axis=1) <= answers.sum(axis=1).min(initial=matrix.shape[1]) + 3]


@st.composite
def small_designs(draw):
    n, seed = draw(st.integers(4, 11)), draw(st.integers(0, 2**32))
    scheme, pools = draw(st.sampled_from("mmsrp")), draw(st.integers(2, 12))
    if scheme == "s":
        compartments = draw(st.integers(1, min(3, pools // 2)))
        return Design.staircase(n, 2, pools, seed, compartments=compartments)
    if scheme == "r":
        return Design.ring(n, 2, seed=seed, pools=pools + 3)
    if scheme == "p":
        return Design.sparse(n, 2, pools, seed=seed)
    density = draw(st.sampled_from([0.15, 0.3, 0.6]))
    return Design.from_matrix(np.random.default_rng(seed).random((pools, n)) < density)


@settings(max_examples=400)
@given(small_designs(), st.data())
def test_the_verdict_is_that_of_brute_force(design, data):
    n, matrix = design.n_items, design.matrix().toarray()
    counts = design.measure(data.draw(st.lists(st.booleans(), min_size=n, max_size=n))) * 1.0
    pools = st.integers(0, design.n_pools - 1)
    for pool in data.draw(st.lists(pools, max_size=1)):
        counts[pool] = data.draw(st.integers(0, matrix[pool].sum()))
    counts[data.draw(st.lists(pools, max_size=min(2, design.n_pools - 1)))] = np.nan
    answers = close_answers(matrix, counts)
    untested = np.flatnonzero(matrix[~np.isnan(counts)].sum(axis=0) == 0)
    result = scient.decode(design, counts)

    assert set(untested) <= set(result.uncertain)
    assert not result.labels[untested].any()
    if len(answers) == 0:
        assert result.status == "failed"
        return
    assert any((result.labels == answer).all() for answer in answers)
    assert len(result.positives) == answers.sum(axis=1).min()
    assert result.status == ("solved" if len(answers) == 1 and not len(untested) else "ambiguous")
    disputed = np.flatnonzero(answers.min(axis=0) != answers.max(axis=0))
    assert set(result.uncertain) == set(disputed) | set(untested)


@given(st.integers(4, 11), st.integers(5, 40), st.integers(0, 2**32), st.data())
def test_the_papers_methods_get_the_same_verdict(n, pools, seed, data):
    design = Design.ring(n, 2, seed=seed, pools=pools)
    counts = design.measure(scient.random_labels(n, data.draw(st.integers(0, 4)), seed)) * 1.0
    answers = close_answers(design.matrix().toarray(), counts)
    result = scient.decode(design, counts, data.draw(st.sampled_from(["scient", "ranked"])))
    fits = (design.measure(result.labels) == counts).all()
    assert result.status == (
        "failed" if not fits else "solved" if len(answers) == 1 else "ambiguous"
    )


@pytest.mark.parametrize("trouble", ["few pools", "twice the positives", "corrupted count"])
def test_nothing_wrong_is_solved_and_every_error_is_listed(trouble):
    statuses = set()
    for seed in range(150):
        random = np.random.default_rng(seed)
        n, k = [(100, 4), (300, 12), (1000, 32)][seed % 3]
        planned = Design.staircase(n, k).n_pools
        pools = int(planned * random.uniform(0.4, 0.9)) if trouble == "few pools" else planned
        design = Design.staircase(n, k, pools, seed)
        labels = scient.random_labels(n, 2 * k if trouble == "twice the positives" else k, seed + 1)
        counts = design.measure(labels)
        if trouble == "corrupted count":
            pool = random.integers(pools)
            counts[pool] += -1 if counts[pool] and seed % 2 else 1
        result = scient.decode(design, counts, effort=0.1)
        statuses.add(result.status)
        wrong = np.flatnonzero(result.labels != labels)
        assert result.status != "solved" or not len(wrong)
        if result.status == "failed" and trouble != "corrupted count":
            assert np.isin(wrong, result.uncertain).all()
    assert "failed" in statuses


def test_a_corrupted_pool_is_named_and_the_labels_survive_it():
    design, labels = Design.staircase(5000, 50, 260), scient.random_labels(5000, 50, 1)
    counts = design.measure(labels)
    counts[100] += 2
    result = scient.decode(design, counts)
    assert (result.status, result.disagreeing.tolist()) == ("failed", [100])
    assert (result.labels == labels).all()
    assert result.residual[100] == 2


def test_a_stalled_wave_settles_what_lies_behind_it():
    design = Design.staircase(10_000, 100, 400, compartments=16)
    last = np.concatenate([design.pool(design.n_pools - back) for back in (1, 2)])
    labels = scient.random_labels(10_000, 60, 1)
    labels[last[::12]] = 1
    result = scient.decode(design, design.measure(labels), effort=0)
    assert result.status == "failed"
    assert np.isin(np.flatnonzero(result.labels != labels), result.uncertain).all()


def test_the_staircases_bound_is_the_sum_over_all_rivals():
    n, pools = 12, 150
    design = Design.staircase(n, 3, pools, compartments=3)
    labels = scient.random_labels(n, 4, 5)
    members = [design.pool(pools - 3 + index) for index in range(3)]
    starts = [start for _, start, _, _ in design._graphs[0].bands()] + [pools - 3]
    chance = 0.0
    for rival in itertools.combinations(range(n), 4):
        change = np.isin(np.arange(n), rival) - labels
        if change.any() and not any(change[items].sum() for items in members):
            seen = np.cumsum([np.abs(change[items]).sum() for items in members]).tolist()
            agree = np.array([math.comb(d, d // 2) / 2**d for d in seen])
            chance += np.prod(agree ** np.diff(starts))
    assert scient.decode(design, design.measure(labels)).error_bound == pytest.approx(
        chance, rel=1e-9, abs=0
    )


def has_rival(matrix, labels):
    rows = [LinearConstraint(matrix, matrix @ labels, matrix @ labels)]
    rows.append(
        LinearConstraint([np.ones_like(labels), labels], 0, labels.sum() - np.array([0, 1]))
    )
    zeros = np.zeros(len(labels))
    return milp(zeros, constraints=rows, integrality=zeros + 1, bounds=Bounds(0, 1)).status == 0


def test_a_plate_is_solved_exactly_when_an_integer_program_finds_no_rival():
    design = Design.sparse(192, 6, pools=24, max_pools_per_item=4)
    matrix, statuses = design.matrix().toarray(), []
    for seed in range(24):
        labels = scient.random_labels(192, 3 + seed % 4, seed)
        statuses.append(scient.decode(design, design.measure(labels)).status)
        assert statuses[-1] == ("ambiguous" if has_rival(matrix, labels) else "solved")
    assert set(statuses) == {"solved", "ambiguous"}


@pytest.mark.parametrize("noise", [None, scient.Noise(sd=0.1)])
def test_twins_and_items_in_no_pool_are_reported(noise):
    matrix = Design.sparse(60, 2, pools=20, max_pools_per_item=4).matrix().toarray()
    matrix[:, 1] = matrix[:, 0]
    labels = np.isin(np.arange(60), [1, 30])
    result = scient.decode(Design.from_matrix(matrix), matrix @ labels, noise=noise)
    assert (result.status, result.uncertain.tolist()) == ("ambiguous", [0, 1])
    assert result.probabilities[[0, 1, 30]] == pytest.approx([0.5, 0.5, 1], abs=0.1)

    matrix[:, 0] = 0
    result = scient.decode(Design.from_matrix(matrix), matrix @ labels, noise=noise)
    assert (result.status, result.uncertain.tolist()) == ("ambiguous", [0])
    assert result.positives.tolist() == [1, 30]


def test_a_users_dense_matrix_is_never_solved_by_a_bound_for_random_designs():
    matrix = np.random.default_rng(0).random((130, 1000)) < 0.5
    labels = np.zeros(1000, dtype=int)
    labels[2:14] = labels[0] = labels[1] = 1
    # Items 0 and 1 together are in the same pools as items 998 and 999.
    matrix[:65, 998], matrix[65:, 998] = matrix[:65, 0], matrix[65:, 1]
    matrix[:65, 999], matrix[65:, 999] = matrix[:65, 1], matrix[65:, 0]
    assert scient.decode(Design.from_matrix(matrix), matrix @ labels).status == "ambiguous"


@settings(max_examples=300)
@given(small_designs(), st.sampled_from([0, 1e-3, 0.3, 50]), st.sampled_from([0, 0.3]), st.data())
def test_noisy_readings_are_never_solved_and_always_get_probabilities(design, sd, cv, data):
    readings = st.floats(-5, 20) | st.sampled_from([np.nan, 0, 1, 1e12])
    rest = st.lists(readings, min_size=design.n_pools - 1, max_size=design.n_pools - 1)
    noise = scient.Noise(sd, cv, data.draw(st.sampled_from([0, 0.1])) if sd or cv else 0.1)
    result = scient.decode(design, [*data.draw(rest), 1], noise=noise, effort=0.02)
    assert result.status in ("probable", "ambiguous", "failed")
    assert ((result.probabilities >= 0) & (result.probabilities <= 1)).all()
    assert (result.fitted == design.measure(result.labels)).all()


@pytest.mark.parametrize("noise", [None, scient.Noise(sd=0.1)])
@pytest.mark.parametrize(
    ("matrix", "settled"),
    [
        (np.eye(9), True),
        (np.ones((1, 1)), True),
        (np.ones((4, 9)), False),
        (np.zeros((4, 9)), False),
    ],
)
def test_degenerate_matrices_get_a_verdict(matrix, settled, noise):
    labels = np.arange(matrix.shape[1]) % 4 == 0
    result = scient.decode(Design.from_matrix(matrix), matrix @ labels, noise=noise)
    assert result.status == ("ambiguous" if not settled else "probable" if noise else "solved")
    assert len(result.uncertain) == (0 if settled else 9)


def test_an_answer_with_one_more_positive_is_a_rival_where_pools_are_missing():
    design = Design.sparse(96, 3, pools=20, max_pools_per_item=3)
    statuses = set()
    for seed in range(20, 120):
        labels = scient.random_labels(96, 4, seed)
        counts = design.measure(labels) * 1.0
        counts[[4, 9] if seed == 25 else np.random.default_rng(seed).permutation(20)[:3]] = np.nan
        result = scient.decode(design, counts)
        assert np.isin(np.flatnonzero(result.labels != labels), result.uncertain).all()
        assert result.status == ("ambiguous" if len(result.uncertain) or seed == 25 else "solved")
        statuses.add(result.status)
    assert statuses == {"solved", "ambiguous"}


def test_the_reason_says_how_far_the_proof_reaches():
    result = scient.decode(Design.from_matrix(np.c_[np.ones(5), np.eye(5)]), [0] * 5)
    assert result.reason.endswith("proven to have no rival")
    # Item 0 alone gives the same counts as the five others.
    matrix = np.c_[np.ones(10), np.kron(np.eye(5), [[1], [1]])]
    result = scient.decode(Design.from_matrix(matrix), [1] * 10)
    assert (result.status, result.positives.tolist()) == ("solved", [0])
    assert result.reason.endswith("no rival with up to 3 more positives")


def test_two_labels_that_may_change_places_are_ambiguous():
    design = Design.from_matrix([[1, 1]], k=(1, 1))
    result = scient.decode(design, design.measure([1, 2]))
    assert (result.status, result.uncertain.tolist()) == ("ambiguous", [0, 1])
    assert sorted(result.labels) == [1, 2]


def test_a_failed_result_claims_no_certainty():
    design, labels = Design.staircase(2000, 10), scient.random_labels(2000, 60, 1)
    result = scient.decode(design, design.measure(labels), effort=0)
    assert (result.status, result.unlisted) == ("failed", None)
    assert result.probabilities[result.labels != labels].max() <= 0.5
    assert "follow_up" in result.reason


def test_the_status_depends_on_neither_threads_nor_memory():
    design = Design.ring(50_000, 100, delta=6, pools=900)
    counts = [design.measure(scient.random_labels(50_000, 100, seed=1))] * 2
    for limits in {"threads": 1}, {"threads": 16}, {"memory": 80 * 10**6}:
        assert [r.status for r in scient.decode_batch(design, counts, **limits)] == ["solved"] * 2


def test_the_rings_bound_is_its_formula_and_covers_the_sum_over_all_rivals():
    design = Design.ring(12, 2, compartments=2, window=2, pool_size=6, pools=302)
    recipe, labels = design._blueprint.parts[0], np.zeros(12, dtype=int)
    labels[[design.pool(300)[0], *design.pool(301)[:2]]] = 1
    band, split = 2 * recipe.group_size, 2 * (3 / 6) * (3 / 5)
    once = 1 - split / 2
    twice = (1 - split) ** 2 + (1 - (1 - split) ** 2) / 2
    expected = 2 * math.comb(6, 2) * once**band + 15 * 6 * max(twice, once**2) ** band
    bound = scient.decode(design, design.measure(labels)).error_bound
    assert bound == pytest.approx(expected, rel=1e-9, abs=0)
    # A swap in one compartment agrees with a pool that takes both of its items or neither.
    assert bound > (1 * 5 + 2 * 4) * (1 - split) ** band
