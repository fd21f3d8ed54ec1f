"""The sweep's CSV: resuming, torn lines, foreign files, sharing, and processes that are ended."""

import csv
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import scient
from scient import ScientError
from scient._sweep import ledger
from scient._sweep.ledger import FORMATS

COLUMNS, HEADER = FORMATS[0].columns, FORMATS[0].header


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trials.csv"


def run(path, pools=(20, 80), trials=3, **more):
    return scient.sweep(200, 4, pools, effort=0, trials=trials, path=path, **more)


def rows(path):
    with path.open(newline="") as file:
        read = list(csv.DictReader(file))
    assert all(list(row) == COLUMNS and len(row["task"]) == 32 for row in read)
    return read


def test_one_row_per_trial(path):
    found = run(path)
    read = rows(path)
    assert len({row["task"] for row in read}) == len(read) == 6
    for point in found.points:
        own = [row for row in read if row["n_pools"] == str(point.n_pools)]
        assert sorted(row["trial"] for row in own) == ["0", "1", "2"]
        assert sum(int(row["success"]) for row in own) == point.successes


@pytest.mark.parametrize("more", [{}, {"pools": 40, "target": 0.5}])
def test_a_finished_sweep_runs_nothing_again(path, more):
    first, written = run(path, **more), path.read_bytes()
    assert run(path, **more) == first
    assert path.read_bytes() == written


def test_a_larger_sweep_appends_what_is_new(path):
    run(path)
    written = path.read_bytes()
    run(path, pools=[80, 50, 20], trials=4)
    assert path.read_bytes().startswith(written)
    assert len(rows(path)) == 12


def test_a_file_cut_anywhere_is_resumed(path):
    run(path)
    whole, tasks = path.read_bytes(), sorted(row["task"] for row in rows(path))
    in_header = [0, 5, len(HEADER) - 1, len(HEADER), len(HEADER) + 1]
    for cut in [*in_header, len(whole) - 45, len(whole) - 2, len(whole) - 1]:
        path.write_bytes(whole[:cut])
        run(path)
        assert sorted(row["task"] for row in rows(path)) == tasks
        assert path.read_bytes().startswith(whole[: whole.rfind(b"\n", 0, cut + 1) + 1])


def test_windows_line_ends_are_read(path):
    first = run(path)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert run(path) == first


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: b"pool,count\n1,2", "not a sweep"),
        (lambda text: b"\xff\xfe\x00", "not a sweep"),
        (lambda text: text.replace(b",task", b",task,more"), "another release"),
        (lambda text: text.replace(b"\n2,", b"\n3,")[:-9], "line 2"),
        (lambda text: text.replace(b"\n2,", b"\n2,oops\n2,", 1), "line 2"),
        (lambda text: text + b"my notes", "line 8"),
    ],
)
def test_other_files_are_refused_untouched(path, spoil, words):
    run(path)
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    with pytest.raises(ScientError, match=words):
        run(path, trials=5)
    assert path.read_bytes() == spoilt


def test_a_place_that_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(ScientError, match="not a regular file"):
        run(tmp_path)
    with pytest.raises(ScientError, match="cannot write"):
        run(tmp_path / "missing" / "trials.csv")


def test_sweeps_share_a_file(path):
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda pools: run(path, pools, 30), [[70, 80], [80, 90], [90, 70]]))
    written = path.read_bytes()
    assert len({row["task"] for row in rows(path)}) == 90
    run(path, [70, 80, 90], 30)
    assert path.read_bytes() == written


def test_trials_reported_done_survive_an_interrupt(path):
    def interrupt(share):
        if share >= 0.25:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(path, trials=40, executor=2, progress=interrupt)
    assert 20 <= len(rows(path)) < 80
    run(path, trials=40)
    assert len(rows(path)) == 80


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_the_command_resumes_after_a_signal(path, name, status):
    # A shell ignores SIGINT in its background jobs, and children inherit that.
    script = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from scient._cli import main; sys.exit(main())"
    )
    flags = "sweep --items 200 --positives 4 --pools 80 --effort 0 --trials 10000 -o"
    process = subprocess.Popen([sys.executable, "-c", script, *flags.split(), path])
    try:
        while not path.exists() or path.read_bytes().count(b"\n") <= 5:
            assert process.poll() is None
            time.sleep(0.02)
        seen = path.read_bytes()
        process.send_signal(getattr(signal, name))
        assert process.wait(60) == status
    finally:
        process.kill()
    trials = path.read_bytes().count(b"\n") + 20
    run(path, 80, trials)
    assert path.read_bytes().startswith(seen[: seen.rindex(b"\n")])
    assert sorted(int(row["trial"]) for row in rows(path)) == list(range(trials))


def test_ctrl_c_just_after_a_row_is_written_does_not_write_it_twice(path, monkeypatch):
    append, calls = ledger._append, []

    def interrupted(file, row, form):
        append(file, row, form)
        calls.append(row)
        if len(calls) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(ledger, "_append", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(path)
    run(path)
    assert len({row["task"] for row in rows(path)}) == len(rows(path)) == 6


def test_a_name_of_another_format_is_refused(tmp_path):
    with pytest.raises(ScientError, match=r"end it in \.csv"):
        run(tmp_path / "trials.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_sparse_design_is_sized_for_the_noise():
    def pools(noise):
        return scient.sweep(200, 3, scheme="sparse", noise=noise, trials=1).points[0].n_pools

    assert pools(scient.Noise(0.5)) > pools(None)


def test_every_scheme_and_model_is_swept_and_has_its_columns(tmp_path):
    schemes, path = list(scient._design.schemes.OPTIONS), tmp_path / "all.csv"
    found = scient.sweep(48, 1, scheme=schemes, shape=(6, 8), checks=4, trials=2, path=path)
    assert [(point.scheme, point.successes) for point in found.points] == [(s, 2) for s in schemes]
    assert [point.n_pools for point in found.points[-2:]] == [14, 26]
    models = [model() for model in scient._noise.MODELS.values() if model._learns]
    found = scient.sweep(49, 1, scheme="grid", noise=models, trials=1, path=path)
    assert str(found).split()[:6] == ["n", "k", "scheme", "method", "shape", "model"]
    with path.open(encoding="utf-8") as file:
        written = list(csv.DictReader(file))
    assert {row["method"] for row in written} == {"auto"}
    assert {row["model"] for row in written} == {"", *map(str, models)}
    assert {row["shape"] for row in written} == {"", "6x8", "7x7"}


@pytest.mark.parametrize("given", [{"pools": 20}, {"target": 0.9}, {"checks": 2}])
def test_what_a_grid_does_not_take_is_refused(given):
    with pytest.raises(scient.ScientError, match=next(iter(given))):
        scient.sweep(48, 1, scheme="grid", **given)
