"""A colleague reads the report."""

import csv

import numpy as np
import pytest

from scient import Design

TARGETS = 10_000
GRID = Design.grid((8, 12))


def write_counts(design, positives_by_target):
    matrix = design.matrix().toarray()
    with open("run.csv", "w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(["target", *(design.pool_names or range(1, design.n_pools + 1))])
        for target, positives in positives_by_target.items():
            writer.writerow([target, *matrix[:, positives].sum(axis=1)])
    design.save("design.json")


def column(page, number):
    return page.locator(f"#calls td:nth-child({number})").all_text_contents()


def test_a_screen_is_counted_searched_and_sorted_a_page_at_a_time(run, visit):
    positives = {f"site{at}": [at % 96] for at in range(TARGETS - 2)}
    write_counts(GRID, positives | {"double": [0, 13], "empty": []})
    run("decode design.json run.csv --plate 96 -o calls.csv --report run.html", status=3)
    page = visit("run.html")
    assert page.locator(".statuses strong").all_inner_texts() == ["9,999", "1"]
    assert page.inner_text("#calls [role=status]") == "1 to 15 of 10,001"
    assert page.locator("tr").count() < 100

    page.tap("#calls .next")
    assert column(page, 1)[0] == "site15"

    page.fill("#calls input", "SITE97")
    assert column(page, 1)[:2] == ["site97", "site970"]
    page.fill("#calls input", "ambiguous")
    assert column(page, 1) == ["double", "double"]
    page.fill("#calls input", "no such thing")
    assert page.inner_text("#calls [role=status]") == "Nothing found"

    page.fill("#calls input", "")
    page.tap("#calls th:has-text('Target') button")
    assert column(page, 1)[:6] == ["double", "double", "empty", "site0", "site1", "site2"]
    page.tap("#calls th:has-text('Target') button")
    assert column(page, 1)[0] == "site9997"
    page.tap("#calls th:has-text('Probability') button")
    assert column(page, 7)[:3] == ["50.0%", "50.0%", ">99.9%"]


@pytest.mark.parametrize("width", [1280, 768, 390])
def test_a_run_shows_its_verdict_and_plates_within_the_screen(run, visit, width):
    GRID.save("design.json")
    np.savetxt("run.csv", GRID.measure(np.arange(96) == 14), fmt="%d")
    run("decode design.json run.csv --plate 96 --report run.html")
    page = visit("run.html")
    page.set_viewport_size({"width": width, "height": 900})
    assert page.inner_text("#verdict h2") == "1 of 96 samples is positive"
    assert page.get_attribute(".well.positive", "data-well") == "B3"
    fills = page.eval_on_selector_all(
        ".well.read circle", "wells => wells.map((well) => getComputedStyle(well).fill)"
    )
    assert [at for at, fill in enumerate(fills) if fill != "rgb(255, 255, 255)"] == [1, 10]
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_names_stay_text(run, visit, hostile_names):
    wells = tuple((name, "A1") for name in hostile_names)
    design = Design.from_matrix(np.eye(len(wells))).with_names(hostile_names, hostile_names)
    design = design._with(item_wells=wells)
    write_counts(design, {name: [at] for at, name in enumerate(hostile_names)})
    run("decode design.json run.csv --plate 96 -o calls.csv --report run.html")
    page = visit("run.html")
    assert column(page, 1) == column(page, 3) == column(page, 4) == hostile_names
    for name in hostile_names:
        assert f"{name}: Sample plate {name}" in page.inner_text("#plates")
    assert page.title().startswith("Pooled test report")
