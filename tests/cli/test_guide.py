"""The guide's steps, and what `scient pools` refuses for a guide or a robot.

tests/browser drives the page, and tests/robots runs the protocol.
"""

import ast
import json
import re
from collections import Counter
from pathlib import Path

import pytest

from scient import Design


def steps_of(run, design, flags):
    design.save("design.json")
    ran = run(f"pools design.json {flags} -o guide.html")
    page = Path("guide.html").read_text(encoding="utf-8")
    return json.loads(re.search(r'id="job"[^>]*>(.*?)</script>', page)[1])["steps"], ran


def wells_in(span):
    first, _, last = span.partition("\N{EN DASH}")
    last = last or first
    rows, columns = range(ord(first[0]), ord(last[0]) + 1), range(int(first[1:]), int(last[1:]) + 1)
    assert min(len(rows), len(columns)) == 1
    return [f"{chr(row)}{column}" for row in rows for column in columns]


def followed(steps):
    """The transfers of a person who reads only the words, as (plate, well, plate, well)."""
    for step in steps:
        for stroke in step["strokes"]:
            plate = re.search(r"plate (\d+): ", stroke)
            source, _, target = re.sub(r"plate \d+: ", "", stroke).rpartition(" → ")
            sources, targets = (
                wells_in(source) if source else step["source"]["wells"],
                wells_in(target),
            )
            if not source:
                targets *= len(sources)
            for a, b in zip(sources, targets, strict=True):
                yield str(step["source"]["plate"] + 1), a, plate[1] if plate else "1", b


def listed(run, flags):
    rows = run(f"pools design.json {flags}").rows
    return Counter((r["item_plate"], r["item_well"], r["plate"], r["well"]) for r in rows)


@pytest.mark.parametrize("flags", ["--plate 96", "--plate 96 --by column", "--plate 384"])
def test_a_step_for_each_sample_gives_the_list(run, flags):
    steps, _ = steps_of(run, Design.sparse(200, 3, pools=110, max_pools_per_item=4), flags)
    assert [step["title"] for step in steps] == [f"Sample {number}" for number in range(1, 201)]
    assert Counter(followed(steps)) == listed(run, flags)


@pytest.mark.parametrize(
    ("shape", "flags", "per_plate"),
    [((8, 12), "--plate 96", 20), ((8, 12, 3), "--plate 96", 21), ((16, 24, 2), "--plate 384", 41)],
)
def test_a_grid_goes_by_columns_and_rows(run, shape, flags, per_plate):
    steps, ran = steps_of(run, Design.grid(shape), flags)
    assert len(steps) == per_plate * (*shape, 1)[2]
    assert (steps[0]["title"], steps[shape[1]]["title"]) == ("Column 1", "Row A")
    assert Counter(followed(steps)) == listed(run, flags)
    assert "warning" not in ran.err


def test_a_grid_with_a_plate_half_full_and_pools_by_column(run):
    wells = [(plate, f"{row}{n}") for plate in "12" for row in "ABCDEFGH" for n in range(1, 13)]
    rows = [f"s{at},{plate},{well}\n" for at, (plate, well) in enumerate(wells[:125])]
    Path("samples.csv").write_text("sample,plate,well\n" + "".join(rows), encoding="utf-8")
    run("design --samples samples.csv --scheme grid --shape 8x12x2 -o grid.json")
    steps, _ = steps_of(run, Design.load("grid.json"), "--plate 96 --by column")
    assert len(steps) == 21 + 12 + 3 + 1
    assert Counter(followed(steps)) == listed(run, "--plate 96 --by column")


def test_a_grid_that_is_not_the_plates_goes_by_samples_and_says_so(run):
    steps, ran = steps_of(run, Design.grid((10, 10)), "--plate 96")
    assert Counter(followed(steps)) == listed(run, "--plate 96")
    assert "sample by sample" in ran.err


def test_a_further_round_has_only_its_own_transfers(run):
    Design.grid((8, 12)).save("first.json")
    Path("truth.csv").write_text("item\n1\n14\n", encoding="utf-8")
    run("measure first.json truth.csv -o counts.csv")
    run("follow-up first.json counts.csv -o more.json")
    steps, _ = steps_of(run, Design.load("more.json"), "--plate 96 --new")
    assert Counter(followed(steps)) == listed(run, "--plate 96 --new")


def test_a_protocol_holds_names_as_literals(run):
    names = ['"); import os #', "'''\\", "é"]
    Design.from_matrix([[1, 1, 1]]).with_names(names).save("design.json")
    ran = run("pools design.json --plate 96 --volume 30uL --robot opentrons")
    transfers = ast.literal_eval(ast.parse(ran.out).body[-1].value)
    assert [transfer[0] for transfer in transfers] == names
    assert "p300_single_gen2" in ran.err


def test_an_echo_warns_of_96_well_sources(run):
    Design.grid((8, 12)).save("design.json")
    assert "96-well" in run("pools design.json --plate 96 --volume 25nL --robot echo").err
    assert "warning" not in run("pools design.json --plate 384 --volume 25nL --robot echo").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--volume 2uL -o out.html", "give --plate"),
        ("--plate 96 --volume 30uL -o out.html", "a well allows"),
        ("--plate 96 --volume 25nL --robot echo -o out.html", "leave out --robot"),
        ("--plate 96 --robot opentrons -o out.py", "give --volume"),
        ("--plate 96 --volume 2uL --robot opentrons -o out.csv", "-o protocol.py"),
        ("--plate 96 --volume 500nL --robot opentrons-flex -o out.py", "between 1 uL and 1 mL"),
        ("--plate 384 --volume 20uL --pool-volume 1mL --robot opentrons -o out.py", "112 uL"),
    ],
)
def test_what_cannot_be_pipetted_is_refused(run, flags, message):
    Design.grid((8, 12)).save("design.json")
    assert message in run(f"pools design.json {flags}", 2).err
    assert [path.name for path in Path().iterdir()] == ["design.json"]


def test_a_job_without_a_transfer_is_refused(run):
    Design.from_matrix([[0, 0]]).save("design.json")
    assert "nothing to pipette" in run("pools design.json --plate 96 -o out.html", 2).err


def test_a_job_too_long_for_a_person_is_refused(run):
    Design.staircase(20_000, 50, 300).save("design.json")
    assert "for a robot" in run("pools design.json --plate 384 -o out.html", 2).err
