"""From a sample sheet to what a person or a robot pipettes."""

import tracemalloc
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from scient import Design


@pytest.fixture
def design():
    """Four plates of items go into two plates of pools, 12 to a pool."""
    return Design.sparse(384, 4, pools=128, max_pools_per_item=4)


@pytest.fixture
def saved(run, design):
    design.save("design.json")


@pytest.mark.usefixtures("saved")
class TestVolumes:
    @pytest.mark.parametrize(
        ("given", "column", "cell", "said"),
        [
            ("50nL", "volume_nL", "50", "receives 600 nL, and each item gives 200 nL"),
            ("'2.5 µl'", "volume_uL", "2.5", "receives 30 uL, and each item gives 10 uL"),
        ],
    )
    def test_are_listed_and_added_up(self, run, given, column, cell, said):
        ran = run(f"pools design.json --plate 96 --volume {given}")
        assert ran.out.startswith(f"pool,plate,well,item,item_plate,item_well,{column}\n")
        assert {row[column] for row in ran.rows} == {cell}
        assert said in ran.err

    def test_of_each_pool_and_item_are_in_the_json(self, run):
        found = run("pools design.json --volume 2uL --json").json
        assert (found["received_nL"], found["given_nL"]) == ([24_000] * 128, [8000] * 384)

    def test_that_just_fit_and_those_off_plates_pass(self, run):
        run("pools design.json --plate 96 --volume 25uL")
        run("pools design.json --plate 96 --volume 50uL --pool-volume 2mL")
        run("pools design.json --volume 1mL")

    @pytest.mark.parametrize(
        ("flags", "message"),
        [
            ("--plate 96 --volume 26uL", "receive 312 uL in 12 transfers"),
            ("--plate 384 --volume 9uL", "lower --volume to 8.3333 uL or less"),
            ("--volume 3uL --source-volume 10uL", "item 1 would give 12 uL"),
            ("--plate 96 --volume 12uL --robot echo", "allows 45 uL"),
            ("--plate 96 --volume 26nL --robot echo", "25 nL or 27.5 nL"),
            ("--plate 96 --robot echo", "give --volume"),
            ("--volume 25nL --robot echo", "give --plate"),
            ("--volume 50", "such as 50nL"),
            ("--volume 0nL", "such as 50nL"),
            ("--pool-volume 1mL", "give --volume too"),
        ],
    )
    def test_that_cannot_be_are_refused(self, run, flags, message):
        assert message in run(f"pools design.json {flags} -o list.csv", 2).err
        assert not Path("list.csv").exists()


def test_a_pick_list_has_every_transfer_and_changes_one_plate_at_a_time(run, saved):
    flags = "--plate 96 --by column --volume 0.05uL"
    ran = run(f"pools design.json {flags} --robot echo")
    header = "Source Plate Name,Source Well,Destination Plate Name,Destination Well,Transfer Volume"
    assert ran.out.startswith(f"{header}\n")
    picks = [tuple(row.values()) for row in ran.rows]
    assert Counter(picks) == Counter(
        (
            f"Source[{r['item_plate']}]",
            r["item_well"],
            f"Destination[{r['plate']}]",
            r["well"],
            "50",
        )
        for r in run(f"pools design.json {flags}").rows
    )
    changes = sum((a[0] != b[0]) + (a[2] != b[2]) for a, b in pairwise(picks))
    assert changes == 4 * 2 - 1
    assert "525" not in ran.err
    assert "525" in run("pools design.json --plate 96 --volume 5nL --robot echo").err


def test_one_long_name_does_not_widen_every_row(run):
    names = ["x" * 5000, *(f"S{at}" for at in range(3999))]
    Design.sparse(4000, 2, pools=20, max_pools_per_item=2).with_names(names).save("design.json")
    tracemalloc.start()
    run("pools design.json -o pools.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 5000 / 2
    assert Path("pools.csv").read_text().count("x" * 5000) == 2


def test_pools_that_are_named_by_wells_keep_them_while_the_items_fill_a_plate(run):
    Path("design.csv").write_text("pool,item\nC3,ann\nC3,bo\nD4,bo\nD4,cy\n", encoding="utf-8")
    assert "give --plate" in run("pools design.csv -o guide.html", status=2).err
    run("pools design.csv --plate 96 -o guide.html")
    assert run("pools design.csv --plate 96").out.splitlines()[:2] == [
        "pool,item,item_plate,item_well",
        "C3,ann,1,A1",
    ]
    picks = run("pools design.csv --plate 384 --volume 25nL --robot echo").rows
    wells = [(row["Source Well"], row["Destination Well"]) for row in picks]
    assert wells == [("A1", "C3"), ("A2", "C3"), ("A2", "D4"), ("A3", "D4")]


@pytest.mark.parametrize(("shape", "warns"), [("8x12x2", False), ("2x8x12", True)])
def test_a_grid_that_cannot_follow_the_wells_says_so(run, shape, warns):
    wells = [f"{p},{row}{column}" for p in "12" for row in "ABCDEFGH" for column in range(1, 13)]
    rows = [f"m{at},{well}\n" for at, well in enumerate(wells)]
    Path("library.csv").write_text("sample,plate,well\n" + "".join(rows))
    ran = run(f"design --samples library.csv --scheme grid --shape {shape} -o grid.json")
    assert ("do not follow the wells" in ran.err) == warns
