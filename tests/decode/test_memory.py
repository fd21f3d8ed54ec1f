"""The memory that work is said to need, against what it takes."""

import json
import subprocess
import sys

import numpy as np
import pytest

import scient

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and sets RLIMIT_AS")

MEASURE = """
import json, pathlib, re, scient
def status(name):
    text = pathlib.Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(name + r":\\s*(\\d+)", text)[0])
design = scient.Design.{}
counts = design.measure(scient.random_labels(design.n_items, design.k or 1000))
pathlib.Path("/proc/self/clear_refs").write_text("5")
before = status("VmRSS")
result = scient.decode(design, counts, threads=1, effort=0)
print(json.dumps([status("VmHWM") - before, design._blueprint.working_bytes(1), result.status]))
"""


@pytest.mark.parametrize(
    "design",
    [
        "staircase(3_000_000, 300, 2500)",
        "staircase(2_000_000, 100, 1000, blocks='coins')",
        "detecting(2_000_000)",
    ],
)
def test_a_decode_stays_within_its_estimate(design):
    ran = subprocess.run([sys.executable, "-c", MEASURE.format(design)], capture_output=True)
    if b"PermissionError" in ran.stderr or b"FileNotFoundError" in ran.stderr:
        pytest.skip("this kernel cannot reset a process's peak memory")
    taken, estimate, status = json.loads(ran.stdout)
    assert status == "solved"
    assert estimate / 40 < taken < estimate


def test_a_plan_states_the_budget_that_decoding_asks_for():
    plan = scient.plan(10_000, 100)
    design = plan.design()
    counts = design.measure(scient.random_labels(10_000, 100))
    assert scient.decode(design, counts, memory=plan.memory).status == "solved"
    with pytest.raises(scient.ScientError, match="needs about 25 MB"):
        scient.decode(design, counts, memory=plan.memory - 1)


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("design --items 1e7 --positives 10 --scheme sparse -o d.json", 2, "of memory"),
        ("design --shape 10000x10000 -o d.json", 2, "of memory"),
        ("design --shape 10000x10000 --items 9e7 -o d.json", 2, "of memory"),
        ("simulate --items 20000 --positives 20 --threads 1024", 0, "solved"),
    ],
)
def test_a_limit_on_memory_gives_an_answer_or_a_message(command, status, said, tmp_path):
    line = f'ulimit -v 1000000; exec "{sys.executable}" -m scient {command}'
    ran = subprocess.run(line, shell=True, capture_output=True, text=True, cwd=tmp_path)
    assert (ran.returncode, "Traceback" in ran.stderr) == (status, False), ran.stderr
    assert said in ran.stdout + ran.stderr


PEAK_OF_COMMAND = """
import pathlib, sys
from scient._cli import main
main(sys.argv[1:])
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


def test_measuring_takes_no_memory_for_the_negatives(tmp_path):
    design, positives = scient.Design.staircase(10**8, 300), range(5, 10**8, 333_334)
    design.save(tmp_path / "d.json")
    (tmp_path / "x.csv").write_text("\n".join(["item", *(str(item + 1) for item in positives)]))
    command = [sys.executable, "-c", PEAK_OF_COMMAND, "measure", "d.json", "x.csv"]
    ran = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    _, *rows, kilobytes = ran.stdout.split()
    pools = np.concatenate([design.pools_of(item) for item in positives])
    counts = np.bincount(pools, minlength=design.n_pools)
    assert [int(row.split(",")[1]) for row in rows] == counts.tolist()
    assert int(kilobytes) < 200_000
