"""That what is drawn is what was computed."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import kantor
from kantor.plots import cost, enclosures, parabolas, search
from kantor.plots.history import History
from kantor.plots.scene import Scene
from kantor.study.summary import FormSummary

Figure = pytest.importorskip("matplotlib.figure").Figure

CAMEL = "4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4"


def drawn(axes, label):
    (artist,) = (artist for artist in axes.get_children() if artist.get_label() == label)
    return artist


def extents(polygons):
    return np.array([path.get_extents().extents for path in polygons.get_paths()])


def searched(formula, box, **settings):
    scene, history = Scene(kantor.compile(formula), box), History(with_boxes=True)
    result = kantor.minimize(scene.function, box, callback=history, trace=True, **settings)
    history.close(result)
    return scene, result, history


def test_each_rectangle_is_the_enclosure_of_its_piece():
    figure = Figure()
    enclosures.enclosures(figure, Scene(kantor.compile("x^2 - x"), {"x": (0, 2)}), ["natural", "single"], pieces=2)
    natural, single = (extents(drawn(axes, "enclosure")).tolist() for axes in figure.axes)
    assert natural == [[0, -1, 1, 1], [1, -1, 2, 3]]
    assert single == [[0, -0.25, 1, 0], [1, 0, 2, 2]]


def test_a_pole_is_not_bridged():
    axes = Figure().add_subplot()
    Scene(kantor.compile("1/x"), {"x": (-1, 1.1)}).curve(axes)
    y = axes.lines[0].get_ydata()
    assert not np.any(y[:-1] * y[1:] < 0)
    assert axes.get_ylim()[1] < 100


def test_the_slopes_of_the_excess_lines_are_the_orders():
    figure, scene = Figure(), Scene(kantor.compile("exp(x) - x*sin(x)"), {"x": (0, 1)})
    enclosures.excess(figure, scene, enclosures.swept(scene, ["natural", "mean-value", "quadratic"], None))
    (axes,) = figure.axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    slopes = [np.polyfit(*np.log(line.get_xydata()[2:5]).T, 1)[0] for line in axes.lines]
    assert slopes == pytest.approx([1, 2, 3], abs=0.15)


def test_contours_show_the_boxes_and_the_minimisers():
    figure = Figure()
    search.search(figure, *searched(CAMEL, {"x": (-3, 3), "y": (-2, 2)}, method="hansen"))
    axes = figure.axes[0]
    marked = sorted(drawn(axes, "boxes that hold all minimisers").get_xydata().tolist())
    assert np.allclose(marked, [[-0.0898, 0.7127], [0.0898, -0.7127]], atol=2e-3)
    boxes = extents(drawn(axes, "boxes held"))
    assert len(boxes) > 20
    assert np.all(np.abs(boxes) <= [3, 2, 3, 2])


def test_the_cells_of_direct_are_thirds():
    figure = Figure()
    search.search(figure, *searched(CAMEL, {"x": (-3, 3), "y": (-2, 2)}, method="direct", max_evals=60))
    cells = extents(drawn(figure.axes[0], "cells"))
    thirds = np.log(6 / (cells[:, 2] - cells[:, 0])) / math.log(3)
    assert len(cells) > 40
    assert np.allclose(thirds, thirds.round())


def test_the_graph_lies_between_the_parabolas():
    figure = Figure()
    parabolas.parabolas(figure, *searched("sin(3*x) + cos(x)", {"x": (-2, 2)}, method="quadratic")[:2])
    assert len(figure.axes) == 6
    for axes in figure.axes:
        (x, below), (_, above) = (line.get_data() for line in axes.lines[1:3])
        graph = np.sin(3 * x) + np.cos(x)
        assert np.all((below - 1e-12 <= graph) & (graph <= above + 1e-12))


def test_the_bounds_close_on_the_result():
    figure = Figure()
    scene, result, history = searched(CAMEL, {"x": (-3, 3), "y": (-2, 2)}, method="hansen")
    search.bounds(figure, scene, result, history)
    lower, upper = (drawn(figure.axes[0], f"{side} bound").get_ydata() for side in ("lower", "upper"))
    assert (lower[-1], upper[-1]) == tuple(result.bounds)
    assert lower[0] < lower[-1] <= upper[-1] < upper[0]


def legend(figure):
    assert not any(axes.get_legend() for axes in figure.axes), "a legend within the axes may cross a curve"
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_many_forms_get_a_panel_each_on_the_same_scales():
    figure, scene = Figure(), Scene(kantor.compile("exp(x) - x*sin(x)"), {"x": (0, 1)})
    comparison = enclosures.swept(scene, ["natural", "horner", "lipschitz", "slope", "quadratic"], None)
    enclosures.excess(figure, scene, comparison)
    assert len({axes.get_ylim() for axes in figure.axes}) == 1
    for axes, row in zip(figure.axes, comparison, strict=True):
        (own,) = (line for line in axes.lines if line.get_label() != "the other forms")
        assert axes.get_title() == f"{row.form} (order {row.order:.1f})"
        assert np.array_equal(own.get_ydata(), np.array(row.sweep, dtype=float), equal_nan=True)


def test_a_legend_stands_outside_and_lists_only_boxes_that_can_be_seen():
    scene, result, history = searched(CAMEL, {"x": (-3, 3), "y": (-2, 2)}, method="hansen")
    search.bounds(figure := Figure(), scene, result, history)
    assert legend(figure) == ["upper bound", "lower bound"]
    search.search(figure := Figure(), scene, result, history)
    assert "boxes held" in legend(figure)
    history.lifetimes = {(-3, -2, 3, 2): [0, 0], (0, 0, 0.001, 0.001): [1, 1]}
    search.search(figure := Figure(), scene, result, history)
    assert legend(figure) == ["boxes that hold all minimisers"]


@pytest.mark.parametrize(("pieces", "count"), [(2, 2), (30, 1)])
def test_parabolas_that_hide_under_the_graph_are_not_listed(pieces, count):
    enclosures.enclosures(figure := Figure(), Scene(kantor.compile("sin(x)"), {"x": (0, 6)}), ["quadratic"], pieces)
    assert legend(figure) == ["enclosure", "between Skorik's parabolas"][:count]


def test_a_slice_names_its_fixed_values():
    figure = Figure()
    Scene(kantor.compile("x*y + z"), {"x": (0, 1), "y": ("0.1", "0.1"), "z": (-2, -2)}).title(figure, "note")
    assert figure.get_suptitle() == "x*y + z\nwith y = 0.1, z = -2 fixed\nnote"
    Scene(kantor.compile("sum(x[i] for i in 1..40)"), {"x": (1, 1), "x[1]": (0, 1)}).title(figure)
    assert "x[13] = 1 and 27 more fixed" in " ".join(figure.get_suptitle().split())


def test_every_form_is_drawn_at_its_cost_and_no_name_covers_another():
    # Forms often coincide.
    figures = [(2, 5)] * 4 + [(2.1, 5.2), (math.inf, 9), (0.3, 20), (0.31, 21), (0.3, 22), (1e-4, 300)] + [(0, 900)] * 5
    rows = [FormSummary(f"form {k}", 20, x, 20 - k, 0, 0, 0, 1, ns / 1e9, None) for k, (x, ns) in enumerate(figures)]
    figure = Figure(layout="constrained")
    cost.excess_against_cost(figure, SimpleNamespace(rows=rows, used=range(20)))
    figure.draw_without_rendering()
    axes, counts = figure.axes
    assert [text.xy[1] for text in counts.texts if text.get_text() == "form 3"] == [3]
    names = {text.get_text(): text for text in axes.texts if text.get_text()}
    ticks = {label.get_text(): label.get_position()[1] for label in axes.get_yticklabels()}
    heights = {0: ticks["0"], math.inf: ticks["infinite"]}
    assert np.allclose([names[row.form].xy for row in rows], [(ns, heights.get(x, x)) for x, ns in figures], atol=0)
    assert ticks["0"] < 1e-4 and ticks["infinite"] > 2.1
    boxes = [text.get_window_extent() for text in names.values()]
    points = axes.transData.transform([text.xy for text in names.values()])
    assert all(box.count_overlaps(boxes) == 1 and not box.count_contains(points) for box in boxes)
    assert len(drawn(axes, "a cheaper form is as tight").get_offsets()) == 4
