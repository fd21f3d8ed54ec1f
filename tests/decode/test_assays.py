"""qPCR, yes/no tests and unequal signals, and what is said where their models do not hold."""

import pickle

import numpy as np
import pytest

import scient
from scient import Ct, Design, Reads, ScientError, Signal, YesNo

PLATE = Design.sparse(384, 4, pools=48, max_pools_per_item=6)
ITEMS = [7, 101, 230, 333]


def loads(amounts, items=ITEMS):
    return PLATE.matrix()[:, items[: len(amounts)]] @ np.asarray(amounts, dtype=float)


def noise(sd, seed=0):
    return np.random.default_rng(seed).normal(0, sd, PLATE.n_pools)


def cycles(alone, background=np.inf):
    with np.errstate(divide="ignore"):
        return -np.log2(loads(np.exp2(-np.array(alone))) + 2**-background) + noise(0.25)


def settled(result):
    assert result.status == "probable"
    return np.setdiff1d(result.positives, result.uncertain).tolist()


def test_each_call_gets_the_cycle_that_it_would_have_alone():
    result = scient.decode(PLATE, cycles([16, 24, 29, 34]), noise=Ct())
    assert settled(result) == ITEMS
    assert result.amounts == pytest.approx([16, 24, 29, 34], abs=0.5)
    assert result.noise.background is None
    assert pickle.loads(pickle.dumps(result)).noise == result.noise


@pytest.mark.parametrize(("silent", "model"), [(0, Ct()), (np.inf, Ct()), (39.5, Ct(cutoff=38))])
def test_nothing_amplified_is_a_negative_pool_and_nan_is_none(silent, model):
    readings = cycles([22, 30])
    readings[np.isinf(readings)] = silent
    readings[PLATE.pools_of(ITEMS[1])[0]] = np.nan
    result = scient.decode(PLATE, readings, noise=model)
    assert (settled(result), result.disagreeing.tolist()) == (ITEMS[:2], [])


def test_a_late_cycle_that_every_negative_pool_shares_is_learned():
    result = scient.decode(PLATE, cycles([21, 27, 30], background=34), noise=Ct())
    assert settled(result) == ITEMS[:3]
    assert result.noise.background == pytest.approx(34, abs=0.3)


def test_a_smaller_pool_may_be_diluted_less():
    matrix = PLATE.matrix().toarray()
    small = np.zeros((3, 384), dtype=int)
    small[0, [7, 8]] = small[1, [101, 7, 9]] = small[2, [101]] = 1
    design = Design.from_matrix(np.vstack([matrix, small]))
    with np.errstate(divide="ignore"):
        readings = -np.log2(design.matrix()[:, [7, 101]] @ [2e-6, 1e-7] / design.pool_sizes())
    result = scient.decode(design, readings, noise=Ct())
    assert (settled(result), result.disagreeing.tolist()) == ([7, 101], [])


@pytest.mark.parametrize("model", [Ct(), YesNo(), Reads(), Signal(100, 0)], ids=repr)
def test_a_plate_on_which_nothing_shows_has_no_positive(model):
    result = scient.decode(PLATE, np.zeros(48), noise=model)
    assert (result.status, len(result.positives), len(result.uncertain)) == ("probable", 0, 0)


@pytest.mark.parametrize("model", [Ct(strength_spread=0.5), YesNo(), Signal(), Reads()], ids=repr)
def test_a_crowd_passes_neither_for_a_few_nor_for_a_background(model):
    readings = PLATE.measure(scient.random_labels(384, 40, 1), model, seed=1)
    result = scient.decode(PLATE, readings, noise=model._untold(), effort=0.2)
    assert result.status in ("ambiguous", "failed")


def test_yes_no_is_probable_at_best_and_outvotes_a_false_negative():
    readings = loads([1, 1]) > 0
    assert settled(scient.decode(PLATE, readings, noise=YesNo(1, 1))) == ITEMS[:2]
    lost = PLATE.pools_of(ITEMS[0])[0]
    readings[lost] = False
    result = scient.decode(PLATE, readings, noise=YesNo(0.95, 0.99))
    assert (result.positives.tolist(), result.disagreeing.tolist()) == (ITEMS[:2], [lost])


@pytest.mark.parametrize(
    ("readings", "model", "message"),
    [
        ([2] * 48, YesNo(), "neither yes nor no"),
        ([-1] * 48, Ct(), "no threshold cycle"),
        ([2500] * 48, Ct(), "no threshold cycle"),
        ([True] * 48, None, "YesNo"),
        (np.ones((48, 3)), Ct(), "one label"),
    ],
)
def test_readings_of_another_kind_are_refused(readings, model, message):
    design = Design.from_matrix(PLATE.matrix())
    with pytest.raises(ScientError, match=message):
        scient.decode(design, readings, noise=model)


SIGNALS = {
    "one strong": 20 + loads([2000, 100, 100, 100]) + noise(10),
    "ten-thousandfold": 20 + loads([1e6, 100, 3000, 50_000]) * np.exp(noise(0.1, 1)) + noise(10),
    "exact zeros": loads([900, 1000, 1100, 1000]) * np.exp(noise(0.1)),
    "cut off at 0": np.maximum(loads([100, 150, 90, 200]) + noise(10), 0),
    "cut off above": np.minimum(20 + loads([900, 120, 200, 700]) + noise(10), 400),
    "saturating": 20 + 300 * np.tanh(loads([2000, 100, 400, 150]) / 300) + noise(5),
    "falling": 1000 - loads([100, 200, 150, 100]) + noise(10),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_a_signal_finds_positives_of_any_strength_in_any_unit(name):
    results = [scient.decode(PLATE, unit * SIGNALS[name], noise=Signal()) for unit in (1, 2.0**-30)]
    assert settled(results[0]) == ITEMS
    assert results[1].probabilities == pytest.approx(results[0].probabilities, abs=1e-4)


def test_a_crowd_of_equal_positives_is_found_as_counts():
    labels = scient.random_labels(384, 12, 2)
    result = scient.decode(PLATE, PLATE.measure(labels, Signal(), 2), noise=Signal())
    assert result.labels.tolist() == labels.tolist()


def test_a_large_staircase_is_decoded_as_counts_on_the_scale_that_is_found():
    model, labels = Signal(7, 100, sd=3), scient.random_labels(20_000, 60, 1)
    design = Design.staircase(20_000, 60, noise=model)
    result = scient.decode(design, design.measure(labels, model, 1), noise=Signal())
    assert (result.status, result.labels.tolist()) == ("probable", labels.tolist())
    assert result.noise.gain == pytest.approx(7, rel=0.02)


def test_a_control_that_is_too_strong_is_named():
    result = scient.decode(PLATE, 20 + loads([100] * 3) + noise(10), noise=Signal(300, 20))
    assert (result.status, result.positives.tolist()) == ("ambiguous", ITEMS[:3])
    assert "check the control" in result.reason


def test_a_gain_of_the_wrong_sign_is_not_probable():
    result = scient.decode(PLATE, 1000 - loads([300] * 2) + noise(10), noise=Signal(300, 1000))
    assert result.status in ("ambiguous", "failed")
    assert "sign" in result.reason


def test_weak_targets_keep_their_scale_beside_strong_ones_and_empty_ones_borrow_it():
    strengths = [300, 300, 300, 100, 0]
    table = [20 + loads([each] * 3) + noise(12, seed) for seed, each in enumerate(strengths)]
    batch = scient.decode_batch(PLATE, table, noise=Signal())
    assert [settled(result) for result in batch] == [ITEMS[:3]] * 4 + [[]]


def test_a_prior_of_0_that_the_readings_contradict_is_named():
    prior = np.full(384, 0.01)
    prior[ITEMS[0]] = 0
    for readings, model in [(cycles([20, 25]), Ct()), (loads([1] * 3) > 0, YesNo())]:
        result = scient.decode(PLATE, readings, noise=model, prior=prior)
        assert result.status != "probable"
        assert "prior is 0" in result.reason
        assert ITEMS[0] in result.uncertain


def test_contaminated_pools_do_not_settle_an_item_that_its_other_pools_deny():
    reads = np.zeros(48)
    reads[PLATE.pools_of(ITEMS[0])[:4]] = 100
    reads[np.flatnonzero(loads([1]) == 0)[:3]] = 100
    result = scient.decode(PLATE, reads, noise=Reads())
    assert not np.setdiff1d(result.positives, result.uncertain).size


@pytest.mark.parametrize("model", [Ct(), YesNo(0.99, 0.99), Signal(strength_spread=0.7)], ids=repr)
def test_what_is_learned_simulates_and_decodes_the_next_run(model):
    labels = scient.random_labels(384, 3, 5)
    learned = scient.decode(PLATE, PLATE.measure(labels, model, 5), noise=model._untold()).noise
    again = scient.decode(PLATE, PLATE.measure(labels, learned, 7), noise=learned)
    assert settled(again)
    assert labels[again.positives].all()


def test_negatives_written_as_the_last_cycle_did_not_amplify():
    result = scient.decode(PLATE, np.minimum(cycles([22, 27, 30]), 40), noise=Ct())
    assert settled(result) == ITEMS[:3]
    assert result.noise.background is None
    assert result.noise.sd > 0.12


@pytest.mark.parametrize(
    "shape",
    [
        lambda held: 2000 - 300 * held,
        lambda held: 2000 / (1 + 2 * held),
        lambda held: 700 * (held > 0),
    ],
    ids=["falling", "competitive", "saturated"],
)
def test_a_crowd_under_an_unknown_response_is_right_or_in_doubt(shape):
    for seed in range(4):
        labels = scient.random_labels(384, 7, seed)
        readings = shape(PLATE.measure(labels)) + noise(20, seed)
        result = scient.decode(PLATE, readings, noise=Signal(), effort=0.3)
        wrong = np.flatnonzero(result.labels != labels)
        assert result.status != "probable" or np.isin(wrong, result.uncertain).all()


def test_a_saturation_alone_tells_the_direction():
    readings = 0.2 + 1.8 * np.exp(-loads([3, 4])) + noise(0.02)
    assert settled(scient.decode(PLATE, readings, noise=Signal(saturation=0.2))) == ITEMS[:2]


def test_single_tests_that_all_read_alike_need_a_background():
    design, readings = Design.from_matrix(np.eye(4)), [1000, 1010, 995, 1003]
    assert scient.decode(design, readings, noise=Signal(900)).status == "ambiguous"
    assert len(scient.decode(design, readings, noise=Signal(900, 100)).positives) == 4


def test_a_background_that_grows_with_the_pools_is_not_every_item():
    design = Design.grid((8, 12))
    for seed in range(3):
        readings = np.random.default_rng(seed).normal(20 * design.pool_sizes(), 10)
        result = scient.decode(design, readings, noise=Signal(), effort=0.2)
        assert not np.setdiff1d(result.positives, result.uncertain).size


def test_an_untested_item_is_no_call_and_adds_to_no_count():
    design = Design.from_matrix([[1, 1, 0], [1, 0, 0], [0, 0, 1]])
    result = scient.decode(design, [2, 1, np.nan], noise=scient.Noise(0.1), prior=0.9)
    assert (result.positives.tolist(), result.fitted.tolist()) == ([0, 1], [2, 1, 0])


def test_reads_that_carry_over_settle_no_further_item():
    for seed in range(3):
        labels = scient.random_labels(384, 3, seed)
        held = 200.0 * PLATE.measure(labels)
        reads = np.random.default_rng(seed).poisson(held + 0.05 * np.roll(held, 1))
        result = scient.decode(PLATE, reads, noise=Reads(), effort=0.3)
        assert labels[np.setdiff1d(result.positives, result.uncertain)].all()
