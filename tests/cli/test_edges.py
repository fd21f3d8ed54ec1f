"""Edge effects of a plate."""

from pathlib import Path

import numpy as np
import pytest

from scient import Design, Signal
from scient._cli import main

DESIGN = Design.sparse(288, 4, pools=48, max_pools_per_item=5)
# Filled by column: the first column, and rows A and H.
ON_RIM = np.array([pool < 8 or pool % 8 in (0, 7) for pool in range(48)])


@pytest.mark.parametrize("gain", [500, -500])
@pytest.mark.parametrize("offset", [0, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_rim_that_stands_out_is_warned_of(tmp_path, capsys, gain, offset, seed):
    readings = DESIGN.measure(positives=[41, 116, 132], noise=Signal(gain, 2000), seed=seed)
    rows = [f"{pool},{x}\n" for pool, x in enumerate(readings + offset * gain * ON_RIM, 1)]
    files = [str(tmp_path / name) for name in ("design.json", "run.csv")]
    DESIGN.save(files[0])
    Path(files[1]).write_text("pool,reading\n" + "".join(rows))
    status = main(["decode", *files, "--readings", "signal", "--plate", "96", "--by", "column"])
    assert (status, "plate's rim" in capsys.readouterr().err) == (
        (3, True) if offset else (0, False)
    )
