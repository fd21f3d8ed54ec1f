"""What release 0.1.0 (commit 1ddbada) stored still opens, whole. That commit made the fixtures."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import scient
from pickles import unpickled

RELEASED = Path(__file__).parent / "data" / "released"
NOISE = scient.Noise(0.1, 0.05, 0.01)


def load(name):
    return unpickled(RELEASED / f"{name}.pickle")


def test_designs_give_the_same_pools():
    design = load("design")
    made = scient.Design.sparse(40, 2, pools=16, max_pools_per_item=4, seed=3)
    assert design == made.with_names([f"s{item}" for item in range(40)])
    assert design.measure(load("result").labels).tolist() == load("result").fitted.tolist()
    assert load("matrix").matrix().toarray().tolist() == [[1, 1, 0], [0, 1, 1]]


def test_noise_and_parameters_are_equal_to_new_ones():
    assert load("noise") == NOISE
    assert load("parameters") == scient.parameters(10_000, 100)


def test_a_plan_prints_and_makes_its_design():
    plan = load("plan")
    assert (plan.scheme, plan.pools, plan.noise) == ("staircase", 190, scient.Noise(sd=1))
    assert "190" in str(plan)
    assert plan.design().n_pools == 190


@pytest.mark.parametrize(("name", "status"), [("result", "solved"), ("noisy-result", "probable")])
def test_results_keep_every_field(name, status):
    result = pickle.loads(pickle.dumps(load(name)))
    assert (result.status, result.method, result.scores) == (status, "auto", None)
    assert result.positives.tolist() == np.flatnonzero(result.labels).tolist() == [5, 31]
    assert np.flatnonzero(result.probabilities > 0.5).tolist() == [5, 31]
    assert result.fitted.shape == result.residual.shape == (16,)
    assert len(result.uncertain) == len(result.disagreeing) == 0
    assert result.error_bound == (0 if status == "solved" else None)
    assert result.iterations > 0
    assert str(result).startswith(f"{status}: 2 of 40 items positive\nthe labels ")


def test_sweeps_and_estimates_keep_their_figures():
    sweep = load("sweep")
    assert [(each.n_pools, each.successes) for each in sweep.points] == [(14, 3), (30, 4)]
    assert load("estimate") == sweep.points[1]
    assert "3/4" in str(sweep)


def test_errors_and_warnings_keep_their_words():
    error, warning = load("error"), load("warning")
    assert isinstance(error, scient.ScientError)
    assert str(error) == "the number of items n is 0; it must be from 1 to 100,000,000"
    assert isinstance(warning, scient.ScientWarning)
    assert str(warning) == "more pools than items"


def test_a_sweep_file_keeps_its_rows_and_takes_more(tmp_path):
    path = Path(shutil.copy(RELEASED / "sweep.csv", tmp_path))
    before = path.read_bytes()
    found = scient.sweep(200, 3, 30, trials=5, seed=2, path=path, progress=False)
    assert found.points[0].trials == 5
    assert path.read_bytes().startswith(before)
    assert len(path.read_bytes()) > len(before)
