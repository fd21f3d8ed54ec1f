"""Readings of unknown scale."""

import pickle

import numpy as np
import pytest

import scient
from scient import Design, Noise, ScientError, Signal

PLATE = Design.sparse(384, 5, pools=48, max_pools_per_item=6)


@pytest.mark.parametrize(
    ("design", "k"),
    [
        (PLATE, 5),
        (Design.staircase(1000, 10, noise=Noise(0.3)), 10),
        (Design.ring(1000, 8, pools=300), 8),
        (Design.from_matrix(np.random.default_rng(0).random((110, 1000)) < 0.5), 10),
    ],
    ids=["sparse", "staircase", "ring", "matrix"],
)
@pytest.mark.parametrize(("gain", "background"), [(0.003, 0.01), (850, 120), (2e6, -3e6)])
def test_the_scale_is_learned_on_every_scheme(design, k, gain, background):
    labels = scient.random_labels(design.n_items, k, 3)
    readings = design.measure(labels, Signal(gain, background, sd=0.12 * gain), seed=3)
    result = scient.decode(design, readings, noise=Signal())
    assert (result.status, result.labels.tolist()) == ("probable", labels.tolist())
    assert result.noise.gain == pytest.approx(gain, rel=0.08)
    assert result.noise.background == pytest.approx(background, abs=0.3 * gain)
    assert result.amounts == pytest.approx([gain] * k, rel=0.25)
    assert np.abs(result.residual).max() < 0.8 * gain


def test_what_is_given_is_kept_and_what_is_learned_can_be_used_again():
    labels = scient.random_labels(384, 4, 1)
    readings = PLATE.measure(labels, Signal(40, 7), seed=1)
    learned = scient.decode(PLATE, readings, noise=Signal(background=7)).noise
    assert learned.background == 7
    assert pickle.loads(pickle.dumps(learned)) == learned
    again = scient.decode(PLATE, PLATE.measure(labels, learned, seed=2), noise=learned)
    assert (again.labels == labels).all()
    assert scient.plan(384, 4, noise=learned).pools < 96


def test_readings_that_are_all_alike_do_not_tell_the_scale():
    result = scient.decode(PLATE, np.full(48, 31.0), noise=Signal())
    assert result.status == "ambiguous"
    assert "scale cannot be told" in result.reason
    assert scient.decode(PLATE, np.full(48, 31.0), noise=Signal(100, 31)).status == "probable"


def test_a_missing_pool_and_an_outlier_leave_the_answer():
    labels = scient.random_labels(384, 4, 5)
    readings = PLATE.measure(labels, Signal(100, 20), seed=5)
    readings[3], readings[11] = np.nan, 2500
    result = scient.decode(PLATE, readings, noise=Signal())
    assert (result.labels.tolist(), result.disagreeing.tolist()) == (labels.tolist(), [11])


@pytest.mark.parametrize("gain", [0.8, 1.2])
def test_counts_on_another_scale_point_to_signal(gain):
    noise = Noise(sd=1)
    design = scient.plan(1000, 10, noise=noise).design()
    many = [gain * design.measure(scient.random_labels(1000, 10, s), noise, s) for s in range(8)]
    results = scient.decode_batch(design, many, noise=noise)
    assert sum(r.status == "failed" and "Signal" in r.reason for r in results) >= 7


@pytest.mark.parametrize("seed", [155, 163, 285])
def test_two_further_positives_do_not_hide_a_scale_that_the_noise_shares(seed):
    noise = Noise(sd=1)
    design = Design.staircase(1000, 10, noise=noise)
    readings = design.measure(scient.random_labels(1000, 10, 2_000_000 + seed), noise, seed)
    result = scient.decode(design, 1.2 * readings, noise=noise)
    assert result.status == "failed"
    assert "Signal" in result.reason


def test_each_target_of_a_batch_has_its_own_scale():
    truths = [scient.random_labels(384, 3, seed) for seed in range(4)]
    many = [PLATE.measure(x, Signal(10.0**at, 0), at) for at, x in enumerate(truths)]
    batch = scient.decode_batch(PLATE, many, noise=Signal())
    assert [r.labels.tolist() for r in batch] == [x.tolist() for x in truths]
    assert [r.noise.gain for r in batch] == pytest.approx([1, 10, 100, 1000], rel=0.1)


@pytest.mark.parametrize("given", [{"gain": 0}, {"gain": "2"}, {"background": np.nan}, {"sd": -1}])
def test_a_model_that_cannot_be_is_refused(given):
    with pytest.raises(ScientError, match=next(iter(given))):
        Signal(**given)


def test_each_label_has_its_own_scale_which_decodes_again():
    design, labels = PLATE._with(k=(2, 3)), scient.random_labels(384, (2, 3), 1)
    readings = design.measure(labels, Signal(gain=(40, 900), background=7), seed=1)
    learned = scient.decode(design, readings, noise=Signal()).noise
    assert learned.gain == pytest.approx((40, 900), rel=0.1)
    again = scient.decode(design, readings, noise=learned)
    assert (again.status, again.labels.tolist()) == ("probable", labels.tolist())


@pytest.mark.parametrize("seed", [44, 71, 111])
def test_an_unknown_background_does_not_hide_a_positive_of_large_pools(seed):
    design = Design.staircase(1000, 10, 130, noise=Noise(1))
    labels = scient.random_labels(1000, 10, 2_000_000 + seed)
    result = scient.decode(design, design.measure(labels, Signal(sd=100), seed), noise=Signal())
    assert set(np.flatnonzero(result.labels != labels)) <= set(result.uncertain)
    assert np.count_nonzero(result.labels & labels) >= 9
