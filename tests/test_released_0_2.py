"""What release 0.2.0 (commit 2b753b7) stored still opens, whole. That commit made the fixtures."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import scient
from pickles import unpickled
from scient import Design, Noise, Reads, Signal
from scient._cli import main

RELEASED = Path(__file__).parent / "data" / "released-0.2"
KINDS = {"counts": Noise, "signal": Signal, "reads": Reads}
POSITIVES = [[5, 31], [7], [], [0, 20]]
"""Of the targets t0 to t3. A single result is that of t0."""
MODELS = {
    "counts": Noise(0.1, 0.05, 0.01),
    "signal": Signal(80, 12, sd=4, cv=0.02, outliers=0.01),
    "reads": Reads(20_000, error=1e-4),
}
DESIGN = Design.sparse(40, 2, pools=24, max_pools_per_item=4, seed=3).with_names(
    [f"s{item}" for item in range(40)], [f"P{pool + 1}" for pool in range(24)]
)


def load(name):
    """Stored once more, as by a user who opens it today and saves it again."""
    return pickle.loads(pickle.dumps(unpickled(RELEASED / f"{name}.pickle")))


def readings_of(positives, model):
    return DESIGN.measure(np.isin(np.arange(40), positives), model, seed=7)


def found_with(model, simulated):
    result = scient.decode(DESIGN, readings_of([3, 9], simulated), noise=model)
    return result.positives.tolist()


@pytest.mark.parametrize("kind", ["signal", "reads"])
def test_models_are_equal_to_new_ones(kind):
    model = load(kind)
    assert model == MODELS[kind]
    assert (hash(model), repr(model)) == (hash(MODELS[kind]), repr(MODELS[kind]))
    assert found_with(model, model) == [3, 9]


def test_reads_keep_what_belongs_to_each_pool():
    with_gains, named = load("reads-with-gains"), load("named-reads")
    assert with_gains == Reads(np.full(24, 5000.0), gains=np.linspace(0.5, 1.5, 24), cv=0.3)
    assert found_with(with_gains, with_gains) == [3, 9]
    # Its depths were given from the last pool to the first.
    in_order = Reads(1230.0 - 10 * np.arange(24))
    assert readings_of([3, 9], named).tolist() == readings_of([3, 9], in_order).tolist()


@pytest.mark.parametrize(("kind", "amount"), [("counts", 1), ("signal", 77.35), ("reads", 1.063)])
def test_results_keep_every_field_and_the_learned_model(kind, amount):
    result = load(f"{kind}-result")
    assert result.positives.tolist() == np.flatnonzero(result.labels).tolist() == POSITIVES[0]
    assert np.flatnonzero(result.probabilities > 0.99).tolist() == POSITIVES[0]
    assert result.fitted.tolist() == readings_of(POSITIVES[0], None).tolist()
    assert np.isfinite(result.residual).sum() == 24
    assert result.amounts[0] == pytest.approx(amount, rel=1e-3)
    assert result.unlisted < 0.001
    assert str(result).startswith("probable: 2 of 40 items positive\nthe labels fit")
    assert isinstance(result.noise, KINDS[kind])
    assert found_with(result.noise, MODELS[kind]) == [3, 9]


def test_a_result_of_several_labels_keeps_them_all():
    result = load("labels-result")
    assert result.labels[[27, 30, 45]].tolist() == [1, 1, 2]
    assert result.probabilities.shape == (60, 3)
    assert result.residual.shape == (40, 3)
    assert repr(result.noise).startswith("Signal(gain=")


@pytest.mark.parametrize("kind", KINDS)
def test_batches_give_their_calls_and_check_their_pools(kind):
    batch = load(f"{kind}-batch")
    assert batch.targets == ["t0", "t1", "t2", "t3"]
    assert [result.positives.tolist() for result in batch] == POSITIVES
    assert batch.calls()["item"] == ["s5", "s31", "s7", None, "s0", "s20"]
    assert batch.dead_pools == batch.swapped_pools == []
    assert found_with(batch.noise, MODELS[kind]) == [3, 9]


def test_readings_keep_their_targets_and_depths():
    readings = load("readings")
    assert readings.targets == ("t0", "t1", "t2", "t3")
    assert readings.depth.tolist() == [[20_000] * 24] * 4
    batch = scient.decode_batch(DESIGN, readings, noise=Reads())
    assert [result.positives.tolist() for result in batch] == POSITIVES


def test_a_target_that_could_not_be_read_keeps_its_reason():
    for batch in load("unreadable-batch"), scient.decode_batch(DESIGN, load("unreadable-readings")):
        assert [result.status for result in batch] == ["solved", "failed"]
        assert batch[1].reason.startswith("row 29: 'x' is not a number")


def test_an_ambiguous_result_can_be_followed_up():
    design = scient.follow_up(load("designs")["grid"], load("ambiguous-result"))
    result = scient.decode(design, design.measure(np.isin(np.arange(12), [0, 5])))
    assert (result.status, result.positives.tolist()) == ("solved", [0, 5])


def test_designs_are_equal_to_new_ones():
    designs = load("designs")
    assert designs["grid"] == Design.grid((3, 4))
    assert designs["detecting"] == Design.detecting(30)
    assert designs["apart"] == Design.sparse(40, 2, 16, None, 3, keep_apart=[[0, 1, 2]])
    assert [designs[name].n_pools for name in ("follow-up", "hadamard", "coins")] == [11, 60, 20]
    for design in designs.values():
        labels = np.arange(design.n_items) == 4
        assert scient.decode(design, design.measure(labels)).positives.tolist() == [4]


@pytest.mark.parametrize(
    ("name", "pools"),
    [("detecting", 38), ("rounds", 33), ("signal", 26), ("reads", 42), ("limits", 19)],
)
def test_plans_print_and_make_the_designs_that_they_made(name, pools):
    plan = load("plans")[name]
    assert plan.pools == pools
    assert f" {pools}\n" in str(plan)
    assert plan.design(5) == load("planned-designs")[name]
    assert plan.confirm(2, progress=False).trials == 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_file_decodes_another_run(kind, tmp_path, capsys):
    design, readings = tmp_path / "design.json", tmp_path / "readings.csv"
    DESIGN.save(design)
    values = readings_of([3, 9], MODELS[kind])
    title, depth = (",depth", ",20000") if kind == "reads" else ("", "")
    rows = [f"{pool},{value}{depth}" for pool, value in zip(DESIGN.pool_names, values, strict=True)]
    readings.write_text("\n".join([f"pool,count{title}", *rows]))
    stored = RELEASED / f"{kind}-model.json"
    saved = tmp_path / "model.json"
    flags = ["--model", str(stored), "--save-model", str(saved)]
    assert main(["decode", str(design), str(readings), *flags]) == 0
    calls = capsys.readouterr().out.splitlines()[1:]
    assert [call.split(",")[0] for call in calls] == ["s3", "s9"]
    before, after = json.loads(stored.read_text()), json.loads(saved.read_text())
    assert before.pop("readings") == after["readings"] == kind
    given = {name: value for name, value in before.items() if value is not None}
    assert {name: after[name] for name in given} == pytest.approx(given, rel=1e-3)


def test_a_sweep_keeps_its_models():
    sweep = load("sweep")
    models = [None, Noise(0.1), Signal(sd=5), Reads(2000, cv=0.3)]
    assert [(point.noise, point.successes) for point in sweep.points] == [(m, 2) for m in models]
    assert "Signal(sd=5)" in str(sweep)


def test_a_sweep_file_keeps_its_rows_and_takes_more(tmp_path):
    path = Path(shutil.copy(RELEASED / "sweep.csv", tmp_path))
    before = path.read_bytes()
    scient.sweep(60, 2, 30, scheme="sparse", noise=Signal(sd=5), trials=3, seed=2, path=path)
    assert path.read_bytes().startswith(before)
    assert b"Signal(sd=5)" in path.read_bytes().removeprefix(before)


def test_an_error_keeps_its_words():
    error = load("error")
    assert isinstance(error, scient.ScientError)
    assert str(error.message) == str(error)
    assert str(error).endswith("use method='auto', or scheme='ring'")
