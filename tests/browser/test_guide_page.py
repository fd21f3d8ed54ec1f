"""A person works through the guide."""

import pytest

from scient import Design

DESIGN = Design.sparse(100, 2, pools=30, max_pools_per_item=3)


def well(index):
    return f"{'ABCDEFGH'[index % 96 // 12]}{index % 12 + 1}"


def lit(page, side):
    return page.locator(f"#{side} .well.lit").all_text_contents()


def title(page):
    return page.inner_text("#title")


@pytest.fixture
def guide(run):
    DESIGN.save("design.json")
    run("pools design.json --plate 96 --volume 10uL -o guide.html")
    return "guide.html"


def test_every_step_lights_the_sample_and_its_pools(visit, guide):
    page = visit(guide)
    for item in range(DESIGN.n_items):
        assert lit(page, "sources") == [well(item)]
        assert lit(page, "pools") == list(map(well, DESIGN.pools_of(item)))
        assert ("Change to Sample plate 2" in page.inner_text("#notice")) == (item == 96)
        assert page.inner_text("#volume") == "10 µL"
        page.keyboard.press("Space")
    assert (title(page), lit(page, "pools")) == ("All done", [])
    assert page.is_disabled("#next")


def test_touch_and_keys_go_forth_and_back(visit, guide):
    page = visit(guide)
    page.keyboard.press("ArrowLeft")
    assert title(page) == "Sample 1"
    page.tap("#next")
    page.keyboard.press("ArrowRight")
    assert title(page) == "Sample 3"
    page.tap("#back")
    assert title(page) == "Sample 2"
    assert "twice" in page.inner_text("#notice")
    page.keyboard.press("Space")
    assert (title(page), page.inner_text("#notice")) == ("Sample 3", "")


def test_a_key_that_is_held_takes_one_step(visit, guide):
    page = visit(guide)
    for _ in range(5):
        page.keyboard.down("Space")
    assert title(page) == "Sample 2"


def test_the_place_is_kept_for_this_job_alone_until_it_is_started_again(run, visit, guide):
    page = visit(guide)
    page.fill("#step", "42")
    page.keyboard.press("Enter")
    page.close()

    run("pools design.json --plate 96 --volume 5uL -o other.html")
    assert title(visit("other.html")) == "Sample 1"

    page = visit(guide)
    assert title(page) == "Sample 42"
    assert "You stopped here" in page.inner_text("#notice")
    page.once("dialog", lambda dialog: dialog.dismiss())
    page.tap("#restart")
    assert title(page) == "Sample 42"
    page.once("dialog", lambda dialog: dialog.accept())
    page.tap("#restart")
    assert title(visit(guide)) == "Sample 1"


def test_a_browser_that_stores_nothing_still_steps_and_says_so(visit, guide):
    page = visit(guide, "Object.defineProperty(window, 'localStorage', {get() { throw 0 }})")
    page.tap("#next")
    assert title(page) == "Sample 2"
    assert "does not keep your place" in page.inner_text("#notice")


def test_it_prints_as_a_checklist(visit, guide):
    page = visit(guide)
    assert page.is_hidden("#checklist")
    page.emulate_media(media="print")
    assert page.is_hidden("#guide")
    rows = page.locator("#checklist tbody tr:visible")
    assert rows.count() == DESIGN.n_items
    assert rows.last.locator("li").all_inner_texts() == list(map(well, DESIGN.pools_of(99)))


def test_a_grid_lights_a_column_and_then_a_row(run, visit):
    Design.grid((8, 12)).save("grid.json")
    run("pools grid.json --plate 96 --volume 2uL -o grid.html")
    page = visit("grid.html")
    assert lit(page, "sources") == [f"{row}1" for row in "ABCDEFGH"]
    assert lit(page, "pools") == list(map(well, range(8)))
    for _ in range(12):
        page.tap("#next")
    assert lit(page, "sources") == list(map(well, range(12)))
    assert lit(page, "pools") == list(map(well, range(8, 20)))


@pytest.mark.parametrize(("width", "height"), [(768, 1024), (1024, 768), (390, 844)])
def test_it_fits_the_screen(visit, guide, width, height):
    page = visit(guide)
    page.set_viewport_size({"width": width, "height": height})
    extent = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
    assert page.evaluate(extent) == [width, height]


def test_names_stay_text(run, visit, hostile_names):
    wells = tuple((name, "A1") for name in hostile_names)
    design = Design.from_matrix([[1] * len(wells)]).with_names(hostile_names)
    design._with(item_wells=wells).save("design.json")
    run("pools design.json --plate 96 -o guide.html")
    page = visit("guide.html")
    for name in hostile_names:
        assert title(page) == name
        assert page.inner_text("#sources figcaption") == f"Sample plate {name}"
        assert name in page.text_content("#checklist")
        page.tap("#next")
    assert page.title().startswith("Pipetting guide")
