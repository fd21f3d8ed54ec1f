"""Reading models, priors and many targets on the command line."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scient
from scient import Design

NAMES = [f"S{at:03}" for at in range(120)]
POOLS = [f"pool_{at:02}" for at in range(1, 31)]


@pytest.fixture
def design(run):
    design = Design.sparse(120, 2, pools=30, max_pools_per_item=4).with_names(NAMES, POOLS)
    design.save("design.json")
    return design


def measured(design, items, noise=None, seed=0):
    return design.measure(np.isin(np.arange(120), items).astype(int), noise, seed)


def write_table(rows):
    with open("table.csv", "w", newline="") as file:
        csv.writer(file).writerows([["target", *POOLS], *([t, *r] for t, r in rows.items())])


def read(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_every_target_is_in_the_calls_and_a_bad_one_fails_alone(run, design):
    rows = {"a": measured(design, [3, 70]), "none": measured(design, [])}
    write_table(rows)
    ran = run("decode design.json table.csv")
    assert ran.out.splitlines() == [
        "target,item,label,probability,call,status,reason",
        "a,S003,1,1.0,settled,solved,",
        "a,S070,1,1.0,settled,solved,",
        "none,,,,,solved,",
    ]
    write_table({"bad": [0, 99] + [0] * 28, **rows})
    spoiled = run("decode design.json table.csv --uncertain again.csv", 3)
    assert spoiled.rows[1:] == ran.rows
    assert (spoiled.rows[0]["status"], spoiled.rows[0]["item"]) == ("failed", "")
    assert "pool_02" in spoiled.rows[0]["reason"]
    assert "3: 2 solved, 1 failed" in spoiled.err
    assert Path("again.csv").read_text() == "target,item,label,probability,call,status\n"
    found = run("decode design.json table.csv --json", 3).json
    assert found["statuses"] == {"solved": 2, "probable": 0, "ambiguous": 0, "failed": 1}
    assert [(each["target"], len(each["positives"])) for each in found["targets"]] == [
        ("bad", 0),
        ("a", 2),
        ("none", 0),
    ]


def test_the_summary_names_dead_and_swapped_pools(run, design):
    table = np.array([measured(design, [at]) for at in range(120)])
    table[:, 4] = 0
    write_table({f"t{at}": row for at, row in enumerate(table)})
    assert "look dead    1 pool: pool_05" in run("decode design.json table.csv --effort 0", 3).err
    table = np.array([measured(design, [at]) for at in range(120)])
    table[:, [1, 8]] = table[:, [8, 1]]
    write_table({f"t{at}": row for at, row in enumerate(table)})
    ran = run("decode design.json table.csv --effort 0 --json", 3)
    assert ran.json["swapped_pools"] == [["pool_02", "pool_09"]]
    assert "look swapped pools pool_02 and pool_09" in ran.err


def test_swapped_pools_are_not_passed_over_though_every_target_is_probable(run):
    grid = scient.Design.grid((8, 12, 6))
    grid.save("grid.json")
    rows = [grid.measure(positives=[7 * at], noise=scient.Reads(), seed=at) for at in range(80)]
    order = [0, 10, *range(2, 10), 1, *range(11, 26)]
    lines = [f"t{at}," + ",".join(map(str, row[order])) for at, row in enumerate(rows)]
    header = "target," + ",".join(map(str, range(1, 27)))
    Path("reads.csv").write_text("\n".join([header, *lines]) + "\n")
    ran = run("decode grid.json reads.csv --readings reads", 3)
    assert "warning: some pools look swapped" in ran.err
    assert "for read counts, give --readings reads" in run("decode grid.json reads.csv", 3).err


def test_a_screen_learns_a_model_that_plans_the_next(run, design):
    model = scient.Reads(strength=400)
    write_table({f"t{at}": measured(design, [at], model, at) for at in range(0, 120, 3)})
    ran = run("decode design.json table.csv --readings reads --save-model m.json --plot a.svg")
    assert [(row["target"], row["item"]) for row in ran.rows] == [
        (f"t{at}", NAMES[at]) for at in range(0, 120, 3)
    ]
    assert np.median([float(row["amount"]) for row in ran.rows]) == pytest.approx(400, rel=0.3)
    assert "Learned gains" in Path("a.svg").read_text(encoding="utf-8")
    saved = json.loads(Path("m.json").read_text())
    assert (saved.pop("readings"), len(saved["gains"])) == ("reads", 30)
    planned = run("plan --items 2000 --positives 3 --model m.json --json").json
    assert planned["pools"] == scient.plan(2000, 3, noise=scient.Reads(**saved)).pools
    assert run("decode design.json table.csv --model m.json").calls == ran.calls


def test_a_signal_is_measured_and_its_scale_learned(run, design):
    Path("labels.csv").write_text("item\nS005\nS050\nS111\n")
    run("measure design.json labels.csv --readings signal --gain 70 --background 9 -o signal.csv")
    ran = run("decode design.json signal.csv --readings signal --json -o calls.csv")
    assert Path("calls.csv").read_text().startswith("item,label,probability,call,amount\n")
    assert [each["item"] for each in ran.json["positives"]] == ["S005", "S050", "S111"]
    assert ran.json["noise"]["gain"] == pytest.approx(70, rel=0.1)
    assert "Signal(gain=" in ran.err


def test_reads_keep_their_depth_and_give_copies(run, design):
    Path("labels.csv").write_text("item\nS005\n")
    run("measure design.json labels.csv --readings reads --depth 2e4 --strength 2 -o reads.csv")
    assert {row["depth"] for row in read("reads.csv")} == {"20000"}
    [call] = run("decode design.json reads.csv --readings reads").rows
    assert (call["item"], round(float(call["amount"]))) == ("S005", 2)


def test_a_model_of_reads_without_depths_does_not_meet_depths(run, design):
    Path("labels.csv").write_text("item\nS005\n")
    run("measure design.json labels.csv --readings reads --depth 2e4 -o deep.csv")
    run("measure design.json labels.csv --readings reads -o bare.csv")
    for learned, other in (("deep", "bare"), ("bare", "deep")):
        run(f"decode design.json {learned}.csv --readings reads --save-model m.json")
        assert "depth" in run(f"decode design.json {other}.csv --model m.json", 2).err


def test_a_prior_tells_twins_apart(run):
    Path("design.csv").write_text("pool,item\nx,a\nx,b\ny,a\ny,b\ny,c\nz,c\n")
    Path("counts.csv").write_text("pool,count\nx,1\ny,1\nz,0\n")
    for likely in "ab":
        chances = "".join(f"{item},{0.4 if item == likely else 1e-5}\n" for item in "cba")
        Path("prior.csv").write_text(f"item,prior\n{chances}")
        ran = run("decode design.csv counts.csv --noise-sd 0.1 --prior prior.csv", 3)
        assert ran.calls == {likely: 1}
        assert float(ran.rows[0]["probability"]) > 0.99


def test_a_failed_result_prints_no_probability(run):
    design = Design.staircase(2000, 80, 40)
    design.save("design.json")
    np.savetxt("counts.csv", design.measure(scient.random_labels(2000, 80)), "%d")
    ran = run("decode design.json counts.csv --effort 0 --uncertain again.csv", 3)
    assert "status       failed" in ran.err
    assert {row["probability"] for row in ran.rows + read("again.csv")} == {""}
    assert "scient follow-up design.json counts.csv -o more.json" in ran.err


@pytest.mark.parametrize(
    ("flags", "model", "message"),
    [
        (
            "--gain 5",
            "",
            "--gain does not apply to counts; leave it out, or give --readings signal",
        ),
        ("--readings reads --noise-sd 1", "", "--noise-sd does not apply to reads"),
        ("--model m.json", "[]", "--save-model"),
        ("--model m.json", '{"readings": "reads", "colour": 1}', "not a reading model"),
        ("--model m.json", '{"readings": "signal", "cv": -1}', "m.json: "),
        ("--model m.json --readings reads", '{"readings": "signal"}', "a model of signal"),
        ("--model none.json", "", "none.json"),
    ],
)
def test_a_model_that_cannot_be_is_refused(run, flags, model, message):
    Path("m.json").write_text(model)
    assert message in run(f"plan --items 100 --positives 2 {flags}", 2).err


def test_decoding_starts_without_the_planner_and_the_sweeps():
    code = (
        "import sys; from scient._cli import main; main(['decode', '--help']); "
        "assert not {'scient._plan', 'scient._sweep'} & set(sys.modules); "
        "from scient import *; assert sweep and plan"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
