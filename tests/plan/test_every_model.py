"""Plans, follow-ups, `simulate` and sweeps ask every reading model the same questions."""

import numpy as np
import pytest

import scient
from scient._cli import main
from scient._noise import MODELS

KINDS = [kind for kind, model in MODELS.items() if model._learns]
pytestmark = pytest.mark.parametrize("kind", KINDS)


def test_follow_ups_settle_what_a_grid_leaves_open(kind):
    design, noise, positives = scient.Design.grid((6, 8)), MODELS[kind](), [3, 20, 41]
    readings = design.measure(None, noise, positives=positives)
    result = scient.decode(design, readings, noise=noise, effort=0.25)
    for _ in range(5):
        if len(result.uncertain):
            design = scient.follow_up(design, result)
            again = design.measure(None, noise, positives=positives)
            readings = np.concatenate([readings, again[len(readings) :]])
            result = scient.decode(design, readings, noise=noise, effort=0.25)
    assert (result.status, len(result.uncertain)) == ("probable", 0)
    assert result.positives.tolist() == positives


def test_the_commands_plan_simulate_and_sweep(kind, capsys, monkeypatch):
    monkeypatch.setattr("scient._plan.search.MOST_ITEMS", 0)
    job = f"--items 48 --positives 1 --readings {kind}"
    for command, said in [
        (f"plan {job} --confirm 4", "4 of 4 exact"),
        (f"simulate {job}", "exact: 1 of 1"),
        (f"sweep {job} --scheme sparse --trials 4", "4/4"),
    ]:
        assert main(command.split()) == 0
        assert said in capsys.readouterr().out
