"""The tabs other than Estimate, in the room that a screen of 960 by 540 leaves them."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from mcdesk.gui.views.base import ScrollPage

pytestmark = pytest.mark.slow

WIDTH, HEIGHT = 570, 370
PROBLEM = """
integrand = "x^2"
exact = 1
target.x = "normal(0, 1)"
define.a = { value = 1, min = 0, max = 2 }
run = { samples = 500, seed = 1 }
repeat = { copies = 5, sizes = [10, 100] }
samplers = { sampler = "box-muller", points = 100 }
generators.numbers = 1000
chains.steps = 50
"""
STATES = """
data.y = [1, 2, 1]
state = { "z[1]" = "normal(0, 1)", "z[t]" = "normal(z[t-1], 1)" }
observe."y[t]" = "normal(z[t], 1)"
"""


def fits(widget):
    return widget.minimumSizeHint().width() <= WIDTH and widget.minimumSizeHint().height() <= HEIGHT


def shrink(view):
    view.setFixedSize(WIDTH, HEIGHT)
    for _ in range(5):  # a layout's news goes up one level at a time
        QApplication.processEvents()


@pytest.mark.parametrize(
    "name", ["compare", "repeat", "samplers", "generators", "dimensions", "chains", "filter"]
)
def test_a_tab_fits_and_its_plots_keep_a_useful_size(user, load, name):
    load(f'view = "{name}"{PROBLEM}{STATES * (name == "filter")}')
    tabs = user.window.tabs
    view = tabs.view(name)
    user.run()
    shrink(view)
    assert fits(view)
    assert not view.findChild(ScrollPage).horizontalScrollBar().maximum()
    for panel in view.visible_plots():
        assert panel.rect().contains(panel.plot.geometry())
        assert min(panel.plot.getViewBox().size().toTuple()) > 90

    user.window.commands["present"].setChecked(True)
    QApplication.processEvents()
    assert (fits(view), fits(tabs.sliders)) == (True, True)
    user.window.commands["present"].setChecked(False)


def test_the_wheel_over_a_plot_scrolls_a_tab_that_is_too_long(user, load):
    load(f'view = "samplers"{PROBLEM}')
    view, window = user.window.tabs.view("samplers"), user.window
    shrink(view)
    square = view.stages["box-muller"][0]
    over = square.plot.mapTo(window, square.plot.rect().center())
    QTest.wheelEvent(window.windowHandle(), over, QPoint(0, -120))
    user.wait(view.findChild(ScrollPage).verticalScrollBar().value)
    assert square.fit.isHidden()
