"""Work keeps to the cores and memory that a shared machine, or the caller, allows."""

import os
from types import SimpleNamespace

import psutil
import pytest

import scient
from scient._base import cgroups, cores, memory
from scient._cli import main

proclimits = pytest.importorskip("proclimits", reason="only Linux has cgroups")

MANY_CORES = 16


@pytest.fixture(autouse=True)
def large_machine(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(MANY_CORES), raising=False)
    monkeypatch.setattr(proclimits, "get_cpu_limit", lambda: None)
    caches = cgroups.cores, cgroups.memory
    for cached in caches:
        cached.cache_clear()
    yield
    for cached in caches:
        cached.cache_clear()


@pytest.fixture
def threads_started(monkeypatch):
    """How many threads the core was allowed, each time that it built or measured a design."""
    answers = []
    available_threads = cores.available_threads

    def recorded():
        answers.append(available_threads())
        return answers[-1]

    monkeypatch.setattr(cores, "available_threads", recorded)
    return answers


@pytest.mark.parametrize(("quota", "threads"), [(None, 16), (0.5, 1), (2.5, 3), (4, 4), (64, 16)])
def test_a_cpu_quota_bounds_the_threads(monkeypatch, quota, threads):
    monkeypatch.setattr(proclimits, "get_cpu_limit", lambda: quota)
    assert cores.available_threads() == threads


def test_a_group_limit_bounds_the_memory_of_a_design(monkeypatch):
    monkeypatch.setattr(proclimits, "get_memory_budget", lambda: SimpleNamespace(limit=10**6))
    with pytest.raises(scient.ScientError, match=r"the budget is 1\.0 MB"):
        scient.Design.staircase(1_000_000, 10)


def test_a_limit_above_the_physical_memory_adds_none(monkeypatch):
    monkeypatch.setattr(proclimits, "get_memory_budget", lambda: SimpleNamespace(limit=2**63))
    assert memory.machine_memory() <= psutil.virtual_memory().total


def test_a_bound_only_tightens_and_is_lifted_at_its_end():
    with cores.at_most(3), cores.at_most(8), cores.at_most(None):
        assert cores.available_threads() == 3
    assert cores.available_threads() == MANY_CORES


def test_a_design_is_built_on_every_core(threads_started):
    scient.Design.sparse(100, 2, pools=20)
    assert set(threads_started) == {MANY_CORES}


def test_a_sweep_builds_each_design_on_one_thread(threads_started):
    scient.sweep(100, 2, pools=20, scheme="sparse", trials=2, executor=1)
    assert set(threads_started) == {1}


@pytest.mark.parametrize("name", ["simulate", "design"])
def test_the_threads_flag_bounds_building_too(threads_started, name):
    command = f"{name} --items 100 --positives 2 --scheme sparse --threads 2"
    assert main(command.split()) == 0
    assert max(threads_started) == 2
