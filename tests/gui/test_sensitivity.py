"""The tornado, the uncertainty budget and the reliability view."""

import pytest

from mcdesk import Problem
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.gui.export.pictures import WIDTH
from mcdesk.gui.plots.tornado import NOT_ASKED, TornadoPlot
from mcdesk.gui.views.sensitivity import BudgetView, IndicesView, ReliabilityView

NORMALS = dict.fromkeys("abc", "normal(0, 1)")
OUTPUTS = {"y": {"formula": "a + 3*b + c^2/100", "unit": "<b>m"}, "fails": "3*a + 4*b > 30"}


def shown(qtbot, kind, output=OUTPUTS, target=NORMALS, name="", sensitivity=True):
    run = {"samples": 60_000, "seed": 1, "sensitivity": sensitivity}
    *_, snapshot = Run(Job.of(Problem(target=target, output=output, run=run)))
    qtbot.addWidget(view := kind())
    view.resize(570, 440)
    view.show()
    view.choose(name)
    view.show_data(None, snapshot)
    return view


def test_the_tornado_is_sorted_and_reaches_a_figure_with_its_names(qtbot):
    plot = shown(qtbot, TornadoPlot)
    figure = plot.figure(WIDTH)
    assert [name for _, name in sorted(figure.y_axis.ticks, reverse=True)] == ["b", "a", "c"]
    first, total, errors = (mark for mark in figure.marks if mark.shape != "texts")
    written = [float(text.rstrip("%")) for mark in figure.marks for text in mark.texts]
    assert written == pytest.approx([90, 10, 0] * 2, abs=0.5)
    for bars in (first, total):
        lengths = [plot.x_axis.from_view(end) for end in bars.x[1]]
        assert lengths == pytest.approx([90, 10, 0], abs=0.5)
    assert errors.key.text == "95% Monte Carlo error"
    assert plot.describe(0, float(plot.y_axis.to_view(-1))).startswith("a\nfirst-order ")


def test_the_tornado_shows_the_inputs_that_fit_and_the_table_all(qtbot):
    target = {f"x{i}": "uniform(0, 1)" for i in range(1, 41)}
    output = {"y": " + ".join(f"x{i}/{i}" for i in range(1, 41))}
    plot = shown(qtbot, TornadoPlot, output, target)
    assert 10 < len(plot.shown) < 30
    assert f"The largest {len(plot.shown)} of 40 inputs" in plot.legend.accessibleDescription()
    assert len(shown(qtbot, IndicesView, output, target).table.texts) == 40


def test_an_empty_tornado_says_why(qtbot):
    plot = shown(qtbot, TornadoPlot, name="fails")
    assert plot.is_blank
    assert "had the same value" in plot.legend.accessibleDescription()
    assert shown(qtbot, TornadoPlot, sensitivity=False).legend.accessibleDescription() == NOT_ASKED


def test_the_budget_stands_beside_the_monte_carlo_result(qtbot):
    view = shown(qtbot, BudgetView)
    assert view.table.headings[4] == "contribution (<b>m)"
    assert view.table.texts[:2] == [
        ["b", "0", "1", "3", "3", "90.0%"],
        ["a", "0", "1", "1", "1", "10.0%"],
    ]
    assert view.summary.texts[0] == ["first order (GUM)", "0", "3.162", "-6.20 to 6.20"]
    assert "The slope with respect to c is 0" in view.doubts.text()
    assert next(iter(view.table.records().rows()))[-1] == pytest.approx(0.9)


def test_reliability_needs_no_tick_and_no_hit(qtbot):
    view = shown(qtbot, ReliabilityView, sensitivity=False)
    assert view.heading.text() == "Reliability of fails"
    assert view.summary.texts == [
        ["Monte Carlo", "below 5e-5", "above 3.89"],
        ["FORM (Hasofer-Lind)", "9.866e-10", "6.0000"],
    ]
    assert view.table.texts == [
        ["b", "0", "4.8", "64.0%"],
        ["a", "0", "3.6", "36.0%"],
        ["c", "0", "0", "0.0%"],
    ]
