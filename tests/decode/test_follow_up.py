"""Further pools settle what a first round left open."""

import pickle

import numpy as np
import pytest

import scient
from scient import Design, Noise, Reads, ScientError, Signal

PLATE = Design.sparse(384, 4, pools=48, max_pool_size=48, max_pools_per_item=6)


def followed(design, labels, noise=None, rounds=6):
    """The designs of all rounds and the last result. Earlier readings are never taken again."""
    designs, readings = [design], design.measure(labels, noise)
    while True:
        result = scient.decode(designs[-1], readings, noise=noise, effort=0.1)
        if not len(result.uncertain) or len(designs) > rounds:
            return designs, result
        assert result.status == "probable" or "follow_up" in result.reason
        designs.append(scient.follow_up(designs[-1], result))
        new = designs[-1].measure(labels, noise, len(designs))[len(readings) :]
        readings = np.concatenate([readings, new])


@pytest.mark.parametrize(
    ("design", "k", "noise", "most"),
    [
        (Design.staircase(2000, 40, 90), 40, None, 150),
        (Design.staircase(2000, 40, 105, blocks="hadamard"), 40, None, 220),
        (Design.staircase(1000, (12, 4), 36), (12, 4), None, 80),
        (Design.staircase(1000, 4, 13), 4, None, 40),
        (Design.ring(1000, 20, pools=60), 20, None, 200),
        (PLATE, 20, None, 90),
        (Design.grid((8, 12)), 4, None, 40),
        (Design.from_matrix(np.random.default_rng(0).random((40, 500)) < 0.5), 16, None, 120),
        (Design.staircase(500, 6, 45, noise=Noise(0.7)), 6, Noise(0.7), 160),
        (PLATE, 9, Noise(0.3), 130),
        (PLATE, 12, Signal(50, 5), 130),
        (Design.grid((8, 12)), 3, Reads(), 50),
    ],
    ids=lambda value: getattr(value, "scheme", None) or str(value),
)
def test_follow_ups_settle_every_kind_of_design(design, k, noise, most, tmp_path):
    labels = scient.random_labels(design.n_items, k, 2)
    designs, result = followed(design, labels, noise)
    assert (result.status, len(result.uncertain)) == ("probable" if noise else "solved", 0)
    assert (result.labels == labels).all()
    assert design.n_pools < designs[-1].n_pools <= most
    matrix = designs[-1].matrix()
    for earlier in designs:
        assert (matrix[: earlier.n_pools] != earlier.matrix()).nnz == 0
    designs[-1].save(tmp_path / "more.json")
    for again in Design.load(tmp_path / "more.json"), pickle.loads(pickle.dumps(designs[-1])):
        assert again == designs[-1]
        assert (again.matrix() != matrix).nnz == 0


def test_limits_names_and_groups_are_kept():
    groups = np.arange(384).reshape(-1, 4).tolist()
    design = Design.sparse(384, 4, 48, 48, 6, keep_apart=groups)
    design = design.with_names(map("s{}".format, range(384)), map("P{:02}".format, range(1, 49)))
    more = followed(design, scient.random_labels(384, 18, 1))[0][-1]
    assert more.pool_sizes().max() <= 48
    assert (more.item_names, more.pool_names[47:50]) == (design.item_names, ("P48", "P49", "P50"))
    assert more.matrix().toarray().reshape(-1, 96, 4).sum(axis=2).max() == 1


def test_one_follow_up_serves_a_whole_batch():
    design = Design.grid((8, 12, 4))
    truths = [scient.random_labels(384, 2, seed) for seed in range(12)]
    batch = scient.decode_batch(design, [design.measure(x) for x in truths])
    assert sum(result.status == "ambiguous" for result in batch) > 8
    more = scient.follow_up(design, batch)
    batch = scient.decode_batch(more, [more.measure(x) for x in truths])
    assert sum(result.status == "solved" for result in batch) >= 11
    assert more.n_pools <= design.n_pools + 12


@pytest.mark.parametrize("design", [PLATE, Design.staircase(384, 4, 24)], ids=lambda d: d.scheme)
def test_the_pools_asked_for_are_added_and_the_seed_draws_them(design):
    result = scient.decode(design, design.measure(scient.random_labels(384, 16, 1)), effort=0.1)
    first, same, other = (scient.follow_up(design, result, 9, seed) for seed in (1, 1, 2))
    assert first.n_pools == design.n_pools + 9
    assert first == same != other


def test_what_cannot_be_followed_up_says_why():
    solved = scient.decode(PLATE, PLATE.measure(scient.random_labels(384, 2)))
    with pytest.raises(ScientError, match="no follow-up is needed"):
        scient.follow_up(PLATE, solved)
    with pytest.raises(ScientError, match="another design"):
        scient.follow_up(Design.grid((8, 12)), solved)
    with pytest.raises(ScientError, match="what decode"):
        scient.follow_up(PLATE, solved.labels)


@pytest.mark.parametrize("blocks", ["coins", "hadamard"])
def test_nothing_wrong_is_solved_after_pools_that_the_readings_placed(blocks):
    for seed in range(25):
        design = Design.staircase(300, 8, 20, seed, blocks=blocks)
        labels = scient.random_labels(300, 8, seed + 100)
        result = followed(design, labels)[1]
        assert (result.status, result.labels.tolist()) == ("solved", labels.tolist())


def test_a_plan_of_several_rounds_starts_smaller_and_keeps_its_rate():
    plan, alone = scient.plan(300, 10, rounds=2), scient.plan(300, 10)
    assert plan.pools < plan.expected_pools < alone.pools
    assert f"{plan.expected_pools:.0f} in all" in str(plan)
    assert plan.confirm(30).successes >= 29


@pytest.mark.parametrize(("n", "k"), [(96, 1), (300, 6), (1000, 10), (10_000, 100)])
def test_more_rounds_never_cost_a_further_pool(n, k):
    plans = [scient.plan(n, k, rounds=rounds) for rounds in (1, 2, 3, 8)]
    assert max(plan.expected_pools for plan in plans[1:]) < plans[0].pools + 1


@pytest.mark.parametrize(
    ("design", "k"),
    [(PLATE, 4), (Design.grid((8, 12)), 2), (Design.staircase(300, 6), 6)],
    ids=["sparse", "grid", "staircase"],
)
def test_the_advice_on_one_wrong_count_ends_by_naming_its_pool(design, k):
    for seed in range(8):
        labels, more = scient.random_labels(design.n_items, k, seed), design
        counts = design.measure(labels)
        pool = np.flatnonzero(counts)[0] if seed % 2 else 2 * seed
        counts[pool] += -1 if seed % 2 else 1
        while len((result := scient.decode(more, counts, effort=0.1)).uncertain):
            more = scient.follow_up(more, result)
            counts = np.concatenate([counts, more.measure(labels)[len(counts) :]])
        assert (result.status, result.disagreeing.tolist()) == ("failed", [pool])
        assert (result.labels == labels).all()
        assert more.n_pools <= design.n_pools + 40
        assert "measure these again" in result.reason
        assert scient.decode(more, np.where(result.residual, np.nan, counts)).status == "solved"


def test_follow_ups_on_readings_that_no_model_explains_are_called_off():
    design, random = Design.sparse(40, 2, 16, None, 4), np.random.default_rng(0)

    def follow_up_for_ever(design, counts):
        while True:
            counts = [*counts, *random.integers(design.pool_sizes() + 1)[len(counts) :]]
            design = scient.follow_up(design, scient.decode(design, counts, effort=0.01))
            assert design.n_pools < 100

    with pytest.raises(ScientError, match=r"more pools would not help: .* one by one"):
        follow_up_for_ever(design, [])


@pytest.mark.parametrize("blocks", ["coins", "hadamard"])
def test_a_wrong_total_is_named_though_it_misleads_the_wave(blocks):
    design, labels = Design.staircase(2000, 30, 170, blocks=blocks), scient.random_labels(2000, 30)
    counts, total = design.measure(labels), 170 - len(design._blueprint.parts[0].groups)
    counts[total] -= 1
    result = scient.decode(design, counts, effort=0.1)
    assert (result.disagreeing.tolist(), len(result.uncertain)) == ([total], 0)
    assert (result.labels == labels).all()
