"""The protocols run in the maker's simulator, whose log is held against the design.

`make test-robots` installs it in an environment of its own, and names that in OPENTRONS_HOME.
"""

import os
import re
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from scient import Design
from scient._cli import main

LIQUID = re.compile(r"(?:Aspirating|Dispensing) (\S+) uL (?:from|into) (\w+) of (.+) on slot (\w+)")
ONE_TRANSFER = ["Picking", "Aspirating", "Dispensing", "Dropping"]

both_robots = pytest.mark.parametrize("robot", ["opentrons", "opentrons-flex"])


@pytest.fixture
def simulate(tmp_path):
    def simulate(design, flags):
        saved, protocol = tmp_path / "design.json", tmp_path / "protocol.py"
        design.save(saved)
        assert main(["pools", str(saved), *flags.split(), "-o", str(protocol)]) == 0
        ran = subprocess.run(
            [Path(os.environ["OPENTRONS_HOME"], "bin", "opentrons_simulate"), protocol],
            env={**os.environ, "OT_API_CONFIG_DIR": str(tmp_path)},
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
        )
        assert ran.returncode == 0, ran.stderr
        return ran.stdout.splitlines()

    return simulate


def transfers_in(log):
    """The volume, plate and well of each aspiration, and then those of its dispensing."""
    moves = [found for line in log if (found := LIQUID.match(line))]
    places = [(float(move[1]), move[3], move[2]) for move in moves]
    return Counter(zip(places[::2], places[1::2], strict=True))


def transfers_of(design, volume, columns=12, rows=8):
    def place(role, index):
        plate, well = divmod(index, rows * columns)
        row, column = divmod(well, columns)
        return volume, f"{role} plate {plate + 1}", f"{'ABCDEFGHIJKLMNOP'[row]}{column + 1}"

    return Counter(
        (place("Sample", item), place("Pool", pool))
        for pool in range(design.n_pools)
        for item in design.pool(pool).tolist()
    )


@both_robots
def test_a_job_that_outgrows_the_deck_has_every_transfer_once_with_a_fresh_tip(simulate, robot):
    # Six plates of samples for four slots, three of pools for two, and six racks for five.
    design = Design.sparse(490, 1, pools=200, max_pools_per_item=1)
    log = simulate(design, f"--plate 96 --volume 10uL --robot {robot}")
    assert transfers_in(log) == transfers_of(design, 10)

    verbs = [line.split()[0] for line in log]
    assert [verb for verb in verbs if verb in ONE_TRANSFER] == ONE_TRANSFER * 490

    [refill] = [at for at, line in enumerate(log) if line.startswith("Pausing")]
    tips = [line for line in log[:refill] if line.startswith("Picking")]
    assert len(set(tips)) == len(tips) == 5 * 96

    assert any(line.startswith("Moving Sample plate 6 to slot") for line in log)
    assert any(line.startswith("Moving Pool plate 3 to slot") for line in log)


@both_robots
@pytest.mark.parametrize(
    ("volume", "flags", "shape"),
    [
        (1, "--plate 384", (24, 16)),
        (60, "--plate 96 --pool-volume 2mL", (12, 8)),
        (250, "--plate 96 --pool-volume 2mL --source-volume 2mL", (12, 8)),
    ],
)
def test_every_pipette_and_plate(simulate, robot, volume, flags, shape):
    design = Design.sparse(26, 1, pools=8, max_pools_per_item=2)
    log = simulate(design, f"{flags} --volume {volume}uL --robot {robot}")
    assert transfers_in(log) == transfers_of(design, volume, *shape)


def test_names_stay_text(simulate, tmp_path):
    names = ['"); open("ran", "w") #', "'''", "{0} {x", "$volume \\", "é 日本"]
    wells = tuple((name, "B2") for name in names)
    design = Design.from_matrix([[1] * len(names)]).with_names(names)._with(item_wells=wells)
    log = simulate(design, "--plate 96 --volume 5uL --robot opentrons")
    assert [line.partition(": sample ")[2] for line in log if line.startswith("Transfer")] == names
    plates = [source[1] for source, _ in transfers_in(log)]
    assert plates == [f"Sample plate {name}" for name in names]
    assert not (tmp_path / "ran").exists()
