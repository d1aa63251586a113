"""That what is drawn is what was computed."""

import math

import numpy as np
import pytest

import kantor
from kantor.plots import enclosures, parabolas, search
from kantor.plots.history import History
from kantor.plots.scene import Scene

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
