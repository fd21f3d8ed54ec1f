"""The plots show the data that they are given, and figures are saved whole."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import scient
from scient import Design, ScientError, plots
from scient._report import figures


@pytest.fixture
def ax():
    return Figure().add_subplot()


def decoded(design, method="auto", spoil=lambda counts: None):
    counts = design.measure(scient.random_labels(design.n_items, design.k)).astype(float)
    spoil(counts)
    return scient.decode(design, counts, method, effort=0)


def line(ax, label):
    [found] = [each for each in ax.lines if each.get_label().startswith(label)]
    return found


def test_importing_scient_loads_no_extra():
    code = (
        "import sys, scient; scient.plots.bounds; "
        "assert not {'matplotlib', 'distributed'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    for attempt in (plots.bounds, lambda: figures.check_figure_path("a.png")):
        with pytest.raises(ScientError, match=r'pip install "\.\[plot\]"'):
            attempt()


def test_without_axes_a_new_figure_is_made():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    assert plots.bounds().figure is pyplot.gcf()
    pyplot.close()


@pytest.mark.parametrize("design", [Design.staircase(400, 12, 90), Design.ring(400, 6, pools=90)])
def test_blocks_are_the_designs_own(design, ax):
    assert plots.design(design, ax) is ax
    drawn, matrix = ax.images[0].get_array(), design.matrix().toarray()
    totals = len(design._graphs[0].bands())
    by_compartment = np.argsort(matrix[-totals:].argmax(axis=0), kind="stable")
    coupled = matrix[:-totals, by_compartment]
    assert not coupled[drawn[:-totals] == 0].any()
    assert drawn.sum() == pytest.approx(coupled.sum(), rel=0.05)
    assert [segment[0, 1] for segment in ax.collections[0].get_segments()] == list(
        range(design.n_pools - totals, design.n_pools)
    )


def test_a_small_matrix_is_drawn_as_it_is(ax):
    matrix = [[1, 0, 1], [0, 0, 0]]
    assert plots.design(Design.from_matrix(matrix), ax).images[0].get_array().tolist() == matrix


@pytest.mark.parametrize(
    "make",
    [
        lambda: Design.staircase(10**6, 1000, 4000),
        lambda: Design.ring(10**6, (1000, 30), separate=True),
        lambda: Design.sparse(4000, 10, 800, max_pools_per_item=4),
    ],
)
def test_large_designs_are_averaged_into_a_small_picture(make, ax):
    design = make()
    drawn = plots.design(design, ax).images[0].get_array()
    assert drawn.shape == (400, 400)
    assert drawn.mean() == pytest.approx(design._expected_sizes.mean() / design.n_items, rel=0.03)


@pytest.mark.parametrize("k", [8, (8, 3)])
def test_scores_are_split_by_the_call(k, ax):
    result = decoded(Design.ring(2000, k, 6), "ranked")
    plots.scores(result, ax)
    assert ax.patches[1].get_data().values.sum() == np.count_nonzero(result.labels == 1)
    assert line(ax, "threshold").get_xdata()[0] == pytest.approx(
        scient.parameters(2000, k, 6).threshold
    )


def test_the_wave_is_the_history(ax):
    result = decoded(Design.staircase(1000, (20, 5), 200, compartments=4))
    drawn = plots.wave(result, ax).collections[0].get_array()
    assert np.array_equal(drawn.reshape(-1, 4), result._history[:, 1:])


def test_the_fit_marks_disagreeing_missing_and_wild_pools(ax):
    def spoil(counts):
        counts[[2, 3]] = np.nan
        counts[100] += 60

    result = decoded(Design.staircase(500, 5, 120, compartments=1), spoil=spoil)
    plots.fit(result, ax)
    assert 100 in result.disagreeing
    assert list(line(ax, "disagreeing").get_xdata()) == list(result.fitted[result.disagreeing])
    assert list(line(ax, "pools without").get_xdata()) == list(result.fitted[[2, 3]])
    assert list(line(ax, "off the scale").get_xdata()) == [result.fitted[100]]


def test_the_fit_has_a_series_per_label(ax):
    result = decoded(Design.staircase(500, (6, 3), 120))
    assert list(line(plots.fit(result, ax), "label 2").get_ydata()) == list(result.fitted[:, 2])


def test_the_plate_map_puts_readings_and_calls_in_their_wells(ax):
    design = Design.sparse(192, 2, 24, max_pools_per_item=4)
    counts = design.measure((np.arange(192) == 96 + 10).astype(int)).astype(float)
    counts[9] = np.nan
    plots.plate(design, scient.decode(design, counts), ax, by="column")
    drawn = {each.get_label(): each for each in ax.collections}
    [readings] = [each for each in ax.collections if each.get_array() is not None]
    assert (readings.get_array() > 0).tolist() == np.delete(counts > 0, 9).tolist()
    assert drawn["no result"].get_offsets().tolist() == [[1.5, 1.5]]
    [title] = [text for text in ax.texts if text.get_text().startswith("items")]
    assert title.get_text() == "items, plate 2"
    assert drawn["positive"].get_offsets().tolist() == [[title.get_position()[0] + 1.5, 2.5]]


@pytest.mark.parametrize("model", [scient.Reads(), scient.Signal(gain=5000, background=0)])
def test_a_weak_positive_pool_does_not_look_empty(model):
    design = Design.sparse(96, 2, 30, max_pools_per_item=4)
    amounts = np.zeros(96)
    amounts[[3, 50]] = 40, 10_000
    readings = design.matrix() @ amounts
    result = scient.decode(design, readings, noise=model)
    found = dataclasses.replace(result, fitted=design.measure(amounts > 0))
    vars(found).update(_readings=readings, _expected=readings)
    ax = plots.plate(design, found, Figure().add_subplot())
    [wells] = [each for each in ax.collections if each.get_array() is not None]
    shades = wells.norm(wells.get_array())
    assert shades[readings == 0].max() == 0
    assert shades[readings == 40].min() > 0.2


def test_the_command_lines_design_counts_from_1_and_pythons_from_0(ax):
    design = Design.grid((2, 3))
    assert plots.design(design, ax).images[0].get_extent() == [-0.5, 5.5, 4.5, -0.5]
    assert figures.design_drawer(design)(ax).images[1].get_extent() == [0.5, 6.5, 5.5, 0.5]


def test_a_far_bound_leaves_the_width_to_the_curves(ax):
    plots.success(scient.sweep(400, 20, [50, 70], effort=0, trials=1), ax)
    assert 35 < ax.get_xlim()[0] < ax.get_xlim()[1] < 90
    assert line(ax, "the paper's bound").get_label().endswith("(off the axis: 233)")


def test_a_batch_shows_its_gains_and_every_reading(ax):
    design, model = Design.sparse(60, 1, 15, max_pools_per_item=3), scient.Reads()
    table = [design.measure(scient.random_labels(60, 1, at), model, at) for at in range(150)]
    batch = scient.decode_batch(design, table, noise=model)
    assert [bar.get_height() for bar in plots.gains(batch, ax).patches] == list(batch.noise.gains)
    assert list(line(plots.fit(batch, ax), "readings").get_ydata()) == list(np.ravel(table))


def test_success_has_a_curve_per_setting_and_the_bounds(ax):
    found = scient.sweep(400, 20, [150, 20], compartments=[1, 3], effort=0, trials=2)
    plots.success(found, ax)
    assert line(ax, "compartments = 3").get_xydata().tolist() == [[20, 0], [150, 1]]
    marked = [each.get_xdata()[0] for each in ax.lines if list(each.get_ydata()) == [0, 1]][-2:]
    assert marked == pytest.approx([40, 40 * (1 + 0.5**0.5) / (1 - 0.5**0.5)])


def test_bounds_are_the_papers(ax):
    taken, needed = plots.bounds(ax).lines
    assert np.interp(0.25, *needed.get_data()) == pytest.approx(6)
    assert np.interp(0.25, *taken.get_data()) == pytest.approx(18)


def test_a_plot_says_what_it_lacks(ax):
    ring = Design.ring(500, 5)
    for attempt, words in [
        (lambda: plots.scores(decoded(ring), ax), "no scores"),
        (lambda: plots.wave(decoded(ring, "ranked"), ax), "no rounds"),
        (lambda: plots.fit([decoded(ring)], ax), "one result"),
        (lambda: plots.gains(decoded(ring), ax), "Reads"),
        (lambda: plots.plate(Design.ring(400, 5), decoded(ring), ax), "another design"),
        (lambda: plots.success(ring, ax), "scient.sweep"),
        (lambda: plots.design(np.eye(2), ax), "from_matrix"),
        (lambda: plots.bounds([ax]), "one Matplotlib Axes"),
    ]:
        with pytest.raises(ScientError, match=words):
            attempt()


@pytest.mark.parametrize(
    ("design", "method", "panels", "name", "start"),
    [
        (Design.ring(500, 5), "scient", ["scores", "fit"], "a.PNG", b"\x89PNG"),
        (Design.staircase(500, 9, 90), "auto", ["wave", "fit"], "a.svg", b"<?xml"),
        (Design.sparse(96, 2, 24), "auto", ["fit"], "a.pdf", b"%PDF"),
    ],
)
def test_a_result_is_saved_with_the_panels_that_suit_it(
    design, method, panels, name, start, tmp_path
):
    drawers = figures.result_drawers(decoded(design, method))
    assert [drawer.func.__name__ for drawer in drawers] == panels
    figures.save_figure(tmp_path / name, *drawers)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_figure_that_fails_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.png"
    path.write_bytes(b"old")
    with pytest.raises(ValueError, match="nonsense"):
        figures.save_figure(path, lambda ax: ax.set_title(r"$\nonsense$"))
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(("name", "words"), [("a.txt", "format"), ("no/a.png", "no folder")])
def test_a_bad_figure_path_is_refused(name, words, tmp_path):
    with pytest.raises(ScientError, match=words):
        figures.check_figure_path(tmp_path / name)
