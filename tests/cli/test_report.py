"""What the report says. tests/browser drives the page."""

import hashlib
import html
import io
import re
from pathlib import Path

import numpy as np
import pytest

import scient
from scient import Design
from scient._noise import MODELS

DESIGN = Design.sparse(96, 2, pools=30, max_pools_per_item=4)
LABELS = np.isin(np.arange(96), [13, 70]).astype(int)


@pytest.fixture
def decode(run):
    def decode(readings, flags="--plate 96", status=0, design=DESIGN):
        design.save("design.json")
        rows = [f"{pool},{'NA' if np.isnan(x) else x}\n" for pool, x in enumerate(readings, 1)]
        Path("run.csv").write_text("pool,reading\n" + "".join(rows), encoding="utf-8")
        run(f"decode design.json run.csv {flags} --report run.html", status)
        return Path("run.html").read_text(encoding="utf-8")

    return decode


def section(page, name):
    """Its text, with single spaces between the elements."""
    markup = re.search(rf'<section id="{name}".*?>(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", markup)).split())


def test_a_solved_run_has_its_calls_and_what_it_takes_to_repeat_it(decode):
    page = decode(DESIGN.measure(LABELS))
    assert section(page, "verdict").startswith("2 of 96 samples are positive solved")
    assert "14 1 B2 positive >99.9% 71 1 F11 positive" in section(page, "calls")
    assert "Nothing" in section(page, "again")
    assert "not a validated diagnostic" in page
    repeat = section(page, "repeat")
    assert f"scient {scient.__version__}" in repeat
    assert "scient decode design.json run.csv --plate 96 --report run.html" in repeat
    for name in ("design.json", "run.csv"):
        assert f"{name} {hashlib.sha256(Path(name).read_bytes()).hexdigest()}" in repeat


@pytest.mark.parametrize("kind", MODELS)
def test_every_model_shades_the_positives_pools_darkest(decode, kind):
    model = scient.Noise(sd=0.05) if kind == "counts" else MODELS[kind]()
    flags = "--noise-sd 0.05" if kind == "counts" else f"--readings {kind}"
    page = decode(DESIGN.measure(LABELS, model, seed=1), f"--plate 96 {flags}")
    shades = np.array(re.findall(r'style="--shade:([\d.]+)"', page), dtype=float)
    is_positive = DESIGN.measure(LABELS) > 0
    assert shades[is_positive].min() > max(shades[~is_positive].max(), 0.2)
    assert re.findall(r'class="well positive" data-well="(\w+)"', page) == ["B2", "F11"]
    assert not re.search(r"\b(nan|inf)\b", section(page, "fit") + section(page, "plates"))


def test_pools_that_disagree_or_have_no_result_are_named_with_their_wells(decode):
    readings = DESIGN.measure(LABELS).astype(float)
    wrong, missing = np.flatnonzero(readings == 0)[:2]
    readings[[wrong, missing]] = 3, np.nan
    page = decode(readings, "--plate 96 --noise-sd 0.05 --outliers 0.02")
    assert f"{wrong + 1} 1 A{wrong + 1} 3 0 disagrees" in section(page, "fit")
    assert f"{missing + 1} 1 A{missing + 1} NA 0 no result" in section(page, "fit")
    assert "do not explain 1 pool" in section(page, "verdict")


@pytest.mark.parametrize("silent", [0, 39, np.inf])
def test_a_pool_that_did_not_amplify_looks_empty_however_it_is_written(decode, silent):
    counts = DESIGN.measure(LABELS)
    cycles = np.where(counts > 0, 31.0 - counts, silent)
    lost = int(np.argmax(counts == 1))
    cycles[lost] = silent
    page = decode(cycles, "--plate 96 --readings ct --cutoff 38")
    shades = np.array(re.findall(r'style="--shade:([\d.]+)"', page), dtype=float)
    assert (shades == 0).tolist() == (cycles == silent).tolist()
    assert re.search(rf" {lost + 1} 1 \w+ none [\d.]+ disagrees", section(page, "fit"))


def test_an_ambiguous_run_lists_what_to_test_again(decode):
    grid = Design.grid((8, 12))
    page = decode(grid.measure(LABELS), design=grid, status=3)
    assert "do not settle" in section(page, "verdict")
    assert re.findall(r"(\w+) test again", section(page, "again"))[1:] == ["B2", "B11", "F2", "F11"]


def test_a_failed_run_calls_nothing_positive(decode):
    page = decode(np.arange(30) % 3 * 5, status=3)
    assert "Do not use" in section(page, "verdict")
    assert "positive" not in section(page, "calls")
    assert 'class="well positive"' not in page


def test_a_warning_and_a_pipe_are_reported(run, monkeypatch):
    DESIGN.save("design.json")
    rows = "".join(f"{pool},{count}\n" for pool, count in enumerate(DESIGN.measure(LABELS)))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(f"pool,count\n{rows}".encode())))
    warning = run("decode design.json - --report run.html").err.splitlines()[0]
    page = Path("run.html").read_text(encoding="utf-8")
    assert f"W{warning[1:]}" in html.unescape(page)
    assert "- none, as it came through a pipe" in section(page, "repeat")


def test_several_labels(run):
    design = Design.staircase(200, (3, 2), 80)
    design.save("design.json")
    Path("truth.csv").write_text("item,label\n5,1\n9,2\n", encoding="utf-8")
    run("measure design.json truth.csv -o run.csv")
    run("decode design.json run.csv --plate 96 --report run.html")
    calls = section(Path("run.html").read_text(encoding="utf-8"), "calls")
    assert "5 1 A5 1 positive >99.9% 9 1 A9 2 positive" in calls


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--report run.pdf", "ends in .html"), ("--report a.html -o a.html", "another output")],
)
def test_a_bad_name_is_refused_before_the_work(run, flags, message):
    assert message in run(f"decode design.json run.csv {flags}", 2).err
