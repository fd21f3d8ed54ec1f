"""The benchmarks work at small sizes, and their baselines are real decoders."""

import importlib
import itertools
import os
import sys
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import scient

FOLDER = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    with mock.patch.dict(os.environ):
        yield importlib.import_module


@pytest.mark.parametrize("name", ["message_passing", "linear_program"])
@pytest.mark.parametrize(("pools", "exact"), [(90, True), (12, False)])
def test_a_baseline_recovers_given_enough_pools(name, pools, exact, load):
    design = scient.Design.staircase(300, 10, pools, compartments=1)
    truth = scient.random_labels(300, 10, seed=1)
    labels = getattr(load("baselines"), name)(design, design.measure(truth), lambda share: None)
    assert np.array_equal(labels, truth) == exact


def test_the_pools_benchmark_reports_resumes_and_marks_gaps(load, tmp_path, monkeypatch, capsys):
    pools = load("pools")
    sizes = {"small": pools.Size(200, 6, 80, 2, 2), "huge": pools.Size(10**6, 1000, 3450, 1, 1)}
    monkeypatch.setattr(pools, "SIZES", sizes)
    monkeypatch.chdir(tmp_path)

    def report(flags):
        monkeypatch.setattr(sys, "argv", f"pools --csv t.csv --plot p.png {flags}".split())
        pools.main()
        lines = capsys.readouterr().out.splitlines()
        return [line.strip("| ").split(" | ") for line in lines if line[:3] in ("| 1", "| 2")]

    small = report("--sizes small --methods ranked numpy lp")
    assert all(int(row[3]) > 6 and "/" in row[4] and "%" in row[5] for row in small)
    assert (tmp_path / "p.png").exists()
    rows = report("--methods ranked numpy lp --minutes 0")
    assert rows[:3] == small
    assert [row[3] for row in rows[3:]] == ["unfinished", "does not fit", "does not fit"]


@pytest.mark.parametrize(
    "name",
    ["decode", "decode_batch", "measure", "detect", "decode_own_matrix", "decode_with_numpy"],
)
def test_a_workload_checks_its_answer(name, load, monkeypatch):
    workloads = load("workloads")
    monkeypatch.setattr(workloads, "BATCH", 3)
    timing = getattr(workloads, name)(workloads.Case(300, 6, 90, compartments=1), 0)
    assert timing.exact == timing.instances


def test_a_wrong_answer_is_not_called_exact(load):
    workloads = load("workloads")
    assert not workloads.decode(workloads.Case(2000, 40, method="scient"), 0).exact


def test_the_speed_report_has_every_table(load, monkeypatch, capsys):
    speed, workloads = load("speed"), load("workloads")
    assert speed.in_fresh_process(os.getpid) != os.getpid()
    monkeypatch.setattr(speed, "in_fresh_process", lambda work, *arguments: work(*arguments))
    for name, small in {"YARDSTICK_SHAPE": (20, 100), "BATCH": 2}.items():
        monkeypatch.setattr(workloads, name, small)
    monkeypatch.setattr(sys, "argv", ["speed", "--most-items", "1000", "--seeds", "1"])
    speed.main()
    printed = capsys.readouterr().out
    assert printed.count("\n| --- |") == 3
    assert "| 1,000 | 32 | 108 |" in printed


def test_the_trust_benchmark_tallies_every_trial(load):
    for row in load("trust").troubles(load("trials").Run(scale=0.007)):
        assert int(row[1]) == sum(map(int, row[2:5])) == 7


@pytest.mark.parametrize(("n", "k", "pool_size"), [(40, 2, 40), (27, 1, 9), (30, 3, 6)])
def test_a_transversal_design_finds_any_positives(n, k, pool_size, load):
    transversal = load("transversal")
    matrix = transversal.fewest_pools(n, k, pool_size, pools_per_item=10).matrix()
    assert len(matrix) < n
    assert matrix.sum(axis=1).max() <= pool_size
    for positives in itertools.combinations(range(n), k):
        found = transversal.decode(matrix, matrix[:, positives].any(axis=1))
        assert tuple(np.flatnonzero(found)) == positives


def test_a_planted_sum_is_a_rival_and_follow_ups_settle_it(load):
    rivals = load("rivals")
    design, truth = rivals.planted(40, 200, 0.2, 6, 2, seed=1)
    first, *_, last = rivals.followed(design, truth, design.measure(truth))
    assert (first.status, len(first.positives)) == ("ambiguous", 5)
    assert (last.status, last.labels.tolist()) == ("solved", truth.tolist())


@pytest.mark.parametrize(("positives", "broken"), [([0, 1], False), ([0, 2], True)])
def test_a_wrong_sure_call_fails_the_trust_benchmark(positives, broken, load, monkeypatch):
    design, noise = scient.Design.from_matrix(np.eye(4)), scient.Noise(0.05)
    result = scient.decode(design, [1, 1, 0, 0], noise=noise)

    def section(run):
        """exact, probable, wrong, outside"""
        yield load("trust").tally(run, "row", [result] * 20, [np.isin(range(4), positives)] * 20)

    monkeypatch.setattr(sys, "argv", ["trust"])
    with pytest.raises(SystemExit, match="wrong sure calls") if broken else nullcontext():
        load("trials").main("", [section])


def test_the_fit_recovers_a_known_curve(load):
    pools = np.repeat(np.arange(80, 121, 5), 400)
    odds = 9 * (pools / 110) ** 20.0
    successes = np.random.default_rng(0).random(len(pools)) < odds / (1 + odds)
    assert load("fit").curve(pools, successes) == pytest.approx((110, 20), rel=0.05)


def test_the_assays_benchmark_scores_the_decoder_and_its_baselines(load, monkeypatch):
    assays = load("assays")
    about = ("one 20 times as strong", "a control three times too strong")
    monkeypatch.setattr(assays, "ASSAYS", [a for a in assays.ASSAYS if a.about in about])
    strong, control = assays.departures(load("trials").Run(scale=0.01))
    assert strong[3:7] == ["3", "3", "3", "0"]
    assert int(strong[-2]) <= int(strong[-1]) <= 3
    assert control[3:7] == ["3", "3", "0", "0"]
