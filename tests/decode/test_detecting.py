"""The detecting design under wrong, missing and noisy counts."""

import itertools
import json
import pickle

import numpy as np
import pytest

import scient
from scient import Design, Noise, ScientError, Signal

BARE, CHECKED = Design.detecting(96), Design.detecting(96, checks=8)
LABELS = scient.random_labels(96, 20, 1)


def solved_with_one_wrong(design):
    solved = 0
    for seed, pool in itertools.product(range(6), range(design.n_pools)):
        counts = design.measure(scient.random_labels(96, 20, seed))
        counts[pool] += -1 if counts[pool] else 1
        solved += scient.decode(design, counts).status == "solved"
    return solved


def test_checks_notice_the_wrong_counts_that_pass_without_them():
    assert solved_with_one_wrong(BARE) > 0
    assert solved_with_one_wrong(CHECKED) == 0
    assert (CHECKED.matrix()[:38] != BARE.matrix()).nnz == 0


@pytest.mark.parametrize("missing", [[0], [17], [37], [40], [5, 30]])
def test_the_checks_make_up_for_missing_counts(missing):
    counts = CHECKED.measure(LABELS) * 1.0
    counts[missing] = np.nan
    result = scient.decode(CHECKED, counts)
    assert (result.status, result.labels.tolist()) == ("solved", LABELS.tolist())


def test_noisy_probabilities_are_those_of_enumeration():
    design, sd = Design.detecting(12), 0.3
    every = np.arange(2**12)[:, None] >> np.arange(12) & 1
    counts, held = every @ design.matrix().toarray().T, every.sum(axis=1)
    for seed in range(6):
        readings = design.measure(scient.random_labels(12, 5, seed), Noise(sd), seed)
        weights = np.exp(-((counts - readings) ** 2).sum(axis=1) / (2 * sd**2))
        weights /= np.bincount(held)[held]
        result = scient.decode(design, readings, noise=Noise(sd))
        assert result.probabilities == pytest.approx(weights @ every / weights.sum(), abs=0.003)


@pytest.mark.parametrize("noise", [Noise(0.1), Noise(0.3), Noise(1), Noise(0.1, outliers=0.05)])
def test_noise_gives_an_honest_result(noise):
    for seed in range(4):
        result = scient.decode(BARE, BARE.measure(LABELS, noise, seed), noise=noise, effort=0.05)
        assert np.isin(np.flatnonzero(result.labels != LABELS), result.uncertain).all()
        assert result.status == "probable" or noise != Noise(0.1)


def test_a_model_that_learns_gets_a_result_too():
    labels = scient.random_labels(96, 2, 1)
    result = scient.decode(CHECKED, CHECKED.measure(labels, Signal()), noise=Signal())
    assert np.isin(np.flatnonzero(result.labels != labels), result.uncertain).all()


def test_a_follow_up_measures_the_missing_pools_again(tmp_path):
    design, labels = Design.detecting(1000), scient.random_labels(1000, 400)
    counts, missing = design.measure(labels) * 1.0, [3, 50, 100, 200]
    counts[missing] = np.nan
    more = scient.follow_up(design, scient.decode(design, counts, effort=0.01))
    assert (more.matrix()[252:] != design.matrix()[missing]).nnz == 0
    result = scient.decode(more, [*counts, *more.measure(labels)[252:]])
    assert (result.status, result.labels.tolist()) == ("solved", labels.tolist())
    more.save(tmp_path / "more.json")
    assert json.loads((tmp_path / "more.json").read_text())["version"] == 3
    assert Design.load(tmp_path / "more.json") == more == pickle.loads(pickle.dumps(more))


def test_a_follow_up_names_the_wrong_count():
    counts = CHECKED.measure(LABELS)
    counts[20] += 1
    more = scient.follow_up(CHECKED, scient.decode(CHECKED, counts))
    result = scient.decode(more, [*counts, *more.measure(LABELS)[46:]])
    assert (result.status, result.disagreeing.tolist()) == ("failed", [20])
    assert (result.labels.tolist(), len(result.uncertain)) == (LABELS.tolist(), 0)


def test_follow_ups_average_the_noise_away():
    design, noise = CHECKED, Noise(0.45)
    readings = design.measure(LABELS, noise)
    while len((result := scient.decode(design, readings, noise=noise, effort=0.1)).uncertain):
        design = scient.follow_up(design, result)
        readings = [*readings, *design.measure(LABELS, noise)[len(readings) :]]
    assert (result.status, result.labels.tolist()) == ("probable", LABELS.tolist())
    assert design.n_pools > 46


@pytest.mark.parametrize("checks", [-1, 65, 2.5, "8"])
def test_an_impossible_number_of_checks_is_refused(checks):
    with pytest.raises(ScientError, match="checks"):
        Design.detecting(96, checks)
