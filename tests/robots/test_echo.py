"""Kithairon, a library for the Echo, reads and checks the pick list.

`make test-robots` installs it in an environment of its own, and names that in KITHAIRON_HOME.
"""

import json
import os
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from scient import Design
from scient._cli import main

DESIGN = Design.sparse(800, 4, pools=400, max_pools_per_item=3)


@pytest.fixture
def picks(tmp_path):
    saved, path = tmp_path / "design.json", tmp_path / "picks.csv"
    DESIGN.save(saved)
    flags = ["--plate", "384", "--volume", "52.5nL", "--robot", "echo", "-o", str(path)]
    assert main(["pools", str(saved), *flags]) == 0
    return path


def checked(path):
    python = Path(os.environ["KITHAIRON_HOME"], "bin", "python")
    script = Path(__file__).with_name("check_pick_list.py")
    return json.loads(subprocess.check_output([python, script, path]))


def place(role, index):
    plate, well = divmod(index, 384)
    return f"{role}[{plate + 1}]", f"{'ABCDEFGHIJKLMNOP'[well // 24]}{well % 24 + 1}"


def test_the_list_has_no_error_and_the_designs_transfers(picks):
    found = checked(picks)
    assert found["errors"] == []
    assert Counter(map(tuple, found["rows"])) == Counter(
        (*place("Source", item), *place("Destination", pool), 52.5)
        for pool in range(DESIGN.n_pools)
        for item in DESIGN.pool(pool).tolist()
    )


def test_a_volume_that_is_no_number_of_drops_would_be_noticed(picks):
    picks.write_text(picks.read_text().replace("52.5", "51", 1))
    [error] = checked(picks)["errors"]
    assert "drop volume" in error
