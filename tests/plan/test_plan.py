"""Plans at bench sizes: what the search finds, and what a plan says of its costs."""

import itertools
import math
import pickle

import numpy as np
import pytest

import scient
from scient import Design, ScientError
from scient._base import cores
from scient._plan import api, costs
from scient._plan.curve import Curve
from scient._plan.job import Job
from scient._sizing.sparse import Limits

LIMITS = {"max_pool_size": 20, "max_pools_per_item": 3}


def job_of(n, k=None, prevalence=None, success=0.99, noise=None, pool_size=None):
    return Job.checked(n, k, prevalence, success, noise, Limits(pool_size, None))


@pytest.mark.parametrize(("limits", "pools"), [(LIMITS, 15), ({}, 9)])
def test_one_positive_takes_the_fewest_pools_that_tell_all_items_apart(limits, pools):
    plan = scient.plan(96, 1, **limits)
    assert plan.pools == pools
    designs = [plan.design(seed) for seed in (0, 1, 2)]
    for design in designs:
        matrix = design.matrix().toarray()
        assert np.unique(matrix, axis=1).shape == (pools, 96)
        assert (matrix.sum(), matrix.sum(axis=1).max()) == (plan.transfers, plan.largest_pool)
        assert pickle.loads(pickle.dumps(design)) == design
    columns = [[tuple(design.pools_of(item)) for item in range(96)] for design in designs]
    assert columns[0] != columns[1] != columns[2]
    assert set(columns[0]) == set(columns[1]) == set(columns[2])


def test_a_plan_keeps_its_rate_and_three_pools_fewer_do_not():
    plan = scient.plan(96, 3, 0.9, max_pool_size=24)
    assert plan.confirm(300, 5).interval[0] > 0.9
    fewer = {"scheme": "sparse", "pools": plan.pools - 3, "max_pool_size": 24}
    assert scient.sweep(96, 3, trials=40, **fewer).points[0].solved < 36


def test_a_plan_is_the_same_on_any_number_of_threads_and_reports_progress(monkeypatch):
    plans, shares = [], []
    for threads in 1, 2:
        monkeypatch.setattr(api, "_searched", {})
        with cores.at_most(threads):
            plans.append(scient.plan(24, 1, 0.9, scient.Noise(0.2), progress=shares.append))
    assert plans[0] == plans[1]
    assert plans[0].trials > 100
    assert 0 < shares[0] < shares[1] < shares[-1] == 1


def test_a_prevalence_covers_the_chance_of_more_positives():
    plan = scient.plan(96, prevalence=0.02, success=0.95, max_pool_size=24)
    assert (plan.k, plan.prevalence) == (5, 0.02)
    assert plan.confirm(400).interval[1] > 0.95
    assert plan.pools / 96 <= plan.tests_per_sample < plan.dorfman
    for words in "a prevalence of 2%", "Dorfman", "transfers", "dilution", "asymptotic":
        assert words in str(plan)
        assert words in plan._repr_html_()


def test_beyond_bench_sizes_a_prevalence_becomes_the_positives_seldom_passed():
    plan = scient.plan(10_000, prevalence=0.01)
    assert (plan.k, plan.trials) == (127, 0)
    assert plan.pools > scient.plan(10_000, 127).pools


@pytest.mark.parametrize(
    "given", [{}, {"k": 2, "prevalence": 0.1}, {"prevalence": 0}, {"prevalence": 5}]
)
def test_a_job_needs_either_its_positives_or_a_prevalence(given):
    with pytest.raises(ScientError, match="prevalence"):
        scient.plan(96, **given)


def test_a_plan_for_nearly_all_items_serves_for_half_of_them_too():
    design = scient.plan(12, 11, 0.9, max_pool_size=6).design()
    truths = [scient.random_labels(12, 6, seed) for seed in range(40)]
    batch = scient.decode_batch(design, [design.measure(truth) for truth in truths])
    assert sum(result.status == "solved" for result in batch) >= 36


def test_large_pools_name_the_flags_that_limit_them():
    assert "--max-pool-size" in str(scient.plan(96, 1))
    assert "--max-pool-size" not in str(scient.plan(96, 1, **LIMITS))


def test_a_rate_that_the_assay_cannot_reach_is_said():
    with pytest.warns(scient.ScientWarning, match="more pools stopped helping"):
        plan = scient.plan(40, 1, 0.8, scient.Ct(cutoff=27), max_pools_per_item=3)
    assert plan.confirm(40).rate < 0.8


@pytest.mark.parametrize("noise", [scient.Ct(), scient.YesNo()], ids=str)
def test_assays_of_the_bench_get_pools_that_can_be_pipetted(noise):
    plan = scient.plan(20_000, 5, noise=noise)
    assert (plan.scheme, plan.largest_pool <= 48, plan.pools_per_item <= 8) == (
        "sparse",
        True,
        True,
    )
    assert 48 < scient.plan(20_000, 5, noise=noise, max_pool_size=200).largest_pool <= 200


def test_dorfmans_scheme_has_its_known_cost():
    assert costs.dorfman(job_of(1000, prevalence=0.01)) == pytest.approx(1 / 11 + 1 - 0.99**11)
    limited = job_of(1000, prevalence=0.01, pool_size=5)
    assert costs.dorfman(limited) == pytest.approx(1 / 5 + 1 - 0.99**5)
    assert costs.dorfman(job_of(100, 1)) == pytest.approx(0.2)
    assert costs.dorfman(job_of(100, prevalence=0.4)) == 1


@pytest.mark.parametrize(("n", "k"), [(6, 1), (6, 2), (5, 2)])
def test_no_design_at_all_beats_the_lower_bound(n, k):
    every = np.arange(2**n)[:, None] >> np.arange(n) & 1
    counts = every[: 2 ** (n - 1)] @ every[every.sum(axis=1) == k].T

    def is_enough(pools):
        designs = itertools.combinations(counts.tolist(), pools)
        return any(len(set(zip(*rows, strict=True))) == math.comb(n, k) for rows in designs)

    bound = costs.lower_bound(job_of(n, k))
    assert not is_enough(bound - 1)
    assert is_enough(bound + 1)


@pytest.mark.parametrize(("n", "k"), [(96, 1), (10**4, 4), (10**4, 5000), (10**6, (1000, 10))])
def test_the_lower_bound_lies_under_the_plan(n, k):
    plan = scient.plan(n, k)
    assert plan.pools / 3 < plan.lower_bound <= plan.pools


def test_a_staircases_transfers_are_its_mean():
    plan = scient.plan(10_000, 100)
    assert plan.transfers == pytest.approx(plan.design().pool_sizes().sum(), rel=0.005)
    assert plan.design() == Design.staircase(10_000, 100)


def test_the_curve_finds_where_failures_become_rare():
    curve = Curve(pools_by_rule=70, failure=0.01)
    for pools in 34, 38, 42, 46:
        odds = (50 / pools) ** 8 / 99
        curve.add(pools, round(1000 * odds / (1 + odds)), 1000)
    assert curve.pools_for(0.01) == pytest.approx(50, rel=0.03)
    assert curve.pools_for(0.01, 0.05) < 50 < curve.pools_for(0.01, 0.95)
