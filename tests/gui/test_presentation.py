"""Presentation mode, the size of text, and the timings that are hidden until asked for."""

import pytest
from PySide6.QtCore import QSize, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from mcdesk.gui.export.report.sections import sections_of
from mcdesk.gui.kit import theme
from mcdesk.gui.threads.player import State
from mcdesk.problem.schema import VIEWS
from mcdesk.system_settings import TEXT_SIZES
from tests.gui.user import painted

pytestmark = pytest.mark.slow

Key, CTRL = Qt.Key, Qt.KeyboardModifier.ControlModifier
SQUARE = 'integrand = "x^2"\nexact = "1/3"\ntarget.x = "uniform(0, 1)"\nrun.seed = 1\n'
WARNED = """integrand = "a x^-0.9"
target.x = "interval(0, 1)"
define.a = { value = 1, min = 0.1, max = 2 }
run.seed = 1
"""


def key(user, which, modifier=Qt.KeyboardModifier.NoModifier):
    QTest.keyClick(user.window.windowHandle(), which, modifier)
    user.qtbot.wait(30)


@pytest.fixture
def present(user, monkeypatch):
    """Starts presentation mode on a screen of this size, whatever the tests' own screen is."""

    def present(width=1366, height=768):
        monkeypatch.setattr(type(user.window.screen()), "size", lambda _: QSize(width, height))
        key(user, Key.Key_F11)
        assert user.window.isFullScreen()
        user.window.resize(width, height)  # which Qt no longer calls the full screen
        user.qtbot.wait(100)

    return present


def in_sight(widget):
    return widget.visibleRegion().boundingRect() == widget.rect()


@pytest.mark.parametrize(("width", "height", "type_"), [(1366, 768, 17), (1920, 1080, 22)])
def test_the_plot_and_the_type_are_larger_on_any_screen(user, load, present, width, height, type_):
    load(SQUARE)
    user.window.resize(width, height - 28)
    user.run()
    view, plot = user.view, user.view.points.plot
    usual, lines = plot.size(), painted(plot, "text").sum()
    present(width, height)
    assert plot.width() > 1.2 * usual.width()
    assert plot.height() > 1.1 * usual.height()
    assert painted(plot, "text").sum() > 1.5 * lines
    assert view.points.legend.fontInfo().pixelSize() >= type_
    assert view.result.estimate.fontInfo().pixelSize() * view.result.estimate.scale > 1.7 * type_
    assert painted(view.stage.typeset, "text", within=60).sum() > 200
    assert all(map(in_sight, (plot.viewport(), view.result.estimate, view.stage.typeset)))
    assert not any(part.isVisible() for part in (user.form, user.window.menuBar()))


def test_leaving_gives_the_same_window_back(user, present):
    def look():
        parts = user.window.sidebar, user.view.result, user.view.large, user.view.histogram
        fonts = [each.fontInfo().pixelSize() for each in parts]
        focus = user.window.focusWidget()
        return user.window.geometry(), [each.size() for each in parts], fonts, focus

    user.run()
    user.window.centralWidget().setSizes([450, 900])
    user.qtbot.wait(50)
    before = look()
    present()
    key(user, Key.Key_F11)
    user.wait(lambda: look() == before)
    assert not user.window.isFullScreen()


def test_esc_stops_a_run_and_only_then_leaves(user, load):
    load(f"{SQUARE}run.samples = 1e12")
    key(user, Key.Key_F11)
    key(user, Key.Key_F5)
    user.wait(lambda: user.count)
    key(user, Key.Key_Escape)
    user.wait(lambda: user.view.task.state is State.FINISHED)
    assert user.window.isFullScreen()
    key(user, Key.Key_Escape)
    assert (user.window.isFullScreen(), user.form.isVisible()) == (False, True)


def test_it_ends_when_the_system_ends_the_full_screen(user):
    key(user, Key.Key_F11)
    user.window.showNormal()
    user.wait(user.form.isVisible)
    assert (user.window.commands["present"].isChecked(), theme.scale()) == (False, 1)


def test_the_toolbar_stands_in_for_the_tabs_and_the_menus(user, present):
    present()
    toolbar, tabs = user.window.toolbar, user.window.tabs
    user.click(toolbar.tab_buttons["compare"])
    assert (tabs.front, tabs.banner.isVisible()) == (tabs.compare, True)
    key(user, Key.Key_4, CTRL)
    checked = [each.text() for each in toolbar.tab_buttons.values() if each.isChecked()]
    assert (checked, tabs.banner.isVisible()) == (["Labs: Samplers ▾"], False)
    toolbar.menu.menu().aboutToShow.emit()
    assert toolbar.menu.menu().actions() == user.window.menuBar().actions()


def test_a_lab_gives_its_table_s_room_to_the_plot_but_reports_the_table(user, present):
    user.window.tabs.show_view("dimensions")
    lab = user.window.tabs.front
    user.run()
    usual = lab.visible_plots()[0].plot.height()
    present()
    assert lab.visible_plots()[0].plot.height() > 1.25 * usual
    assert sections_of("dimensions", lab)[0].tables
    assert not lab.table.isVisible()
    user.window.toolbar.optional.trigger()
    assert lab.table.isVisible()
    user.window.toolbar.optional.trigger()
    key(user, Key.Key_F11)
    assert lab.table.isVisible()


def test_a_warning_and_the_left_column_keep_the_answer_and_the_problem_in_sight(
    user, load, present
):
    load(WARNED)
    present()
    assert user.run().warnings
    user.wait(lambda: all(map(in_sight, (user.view.warnings, user.view.result.doubt))))
    key(user, Key.Key_E, CTRL)
    user.wait(lambda: all(map(in_sight, (user.window.tabs.banner, user.view.result.estimate))))
    assert (user.form.isVisible(), user.window.height()) == (True, 768)


def test_a_low_window_shows_one_small_plot_at_a_time(user):
    view, plots = user.view, (user.view.convergence, user.view.histogram)
    user.window.resize(1366, 430)
    user.wait(lambda: [plot.isVisible() for plot in plots] == [True, False])
    user.click(view.grid.others)
    assert [plot.isVisible() for plot in plots] == [False, True]
    user.window.resize(1366, 740)
    user.wait(lambda: all(plot.isVisible() for plot in plots))


def test_the_text_size_reaches_every_part_at_once_and_is_remembered(user, new_user):
    window = user.window

    def heights():
        user.qtbot.wait(50)
        texts = (
            *(user.form.integrand.formula, window.sidebar.notes.reader, window.manual.browser),
            *(user.view.points.legend, window.tabs.compare.table, window.settings_dialog.theme),
            *(window.menuBar(), window.progress.status, window.exports.dialog.remarks),
        )
        for each in texts:
            each.ensurePolished()
        ticks = user.view.points.x_axis.style["tickFont"].pointSizeF()
        formula = user.form.typeset.sizeHint().height()
        return [ticks, formula, *(each.fontMetrics().height() for each in texts)]

    usual = heights()
    for _ in range(3):
        key(user, Key.Key_Plus, CTRL)
    assert window.settings_dialog.text_size.key == "150"
    assert heights() == pytest.approx([1.5 * each for each in usual], rel=0.1)
    key(user, Key.Key_0, CTRL)
    assert heights() == usual
    key(user, Key.Key_Minus, CTRL)
    assert (new_user().window.preferences.text_size, theme.scale()) == (90, 0.9)


def test_presentation_mode_has_its_own_text_size(user, present):
    present()
    base = theme.scale()
    key(user, Key.Key_Plus, CTRL)
    assert theme.scale() == pytest.approx(1.1 * base)
    key(user, Key.Key_F11)
    assert theme.scale() == 1


def test_the_largest_text_fits_a_small_screen(user, load):
    load(WARNED)
    user.run()
    for _ in TEXT_SIZES:
        user.window.preferences.step_text_size(1)
    assert theme.scale() == 2
    user.qtbot.wait(50)
    headline = user.view.result.estimate
    assert (in_sight(headline), headline.scale > 0.8) == (True, True)
    assert user.view.large.height() > 250
    for name in VIEWS:
        user.window.tabs.show_view(name)
        QApplication.processEvents()
        assert user.window.size() == QSize(1366, 740)


def test_timings_are_hidden_until_they_are_asked_for(user, load):
    window, card, table = user.window, user.view.result, user.window.tabs.compare.table

    def shown():
        window.tabs.show_view("compare")
        column = not table.isColumnHidden(table.headings.index("time"))
        window.tabs.show_view("estimate")
        return {
            *(column, card.figures["rate"].isVisible(), ", or " in user.text("plan")),
            *(
                "computing" in window.progress.status.text(),
                "computing time" in dict(card.summary()),
            ),
        }

    load(f"{SQUARE}run.samples = 1e5")
    for name in ("compare", "estimate"):
        window.tabs.show_view(name)
        user.run()
    user.click(card.details)
    assert shown() == {False}
    window.commands["timings"].trigger()
    assert (shown(), window.settings_dialog.timings.isChecked()) == ({True}, True)


def test_all_rows_of_a_table_take_the_screen_and_give_it_back(user, load, present):
    outputs = "".join(f'output.y{power} = "x^{power}"\n' for power in range(1, 20))
    load(f'{outputs}target.x = "uniform(0, 1)"\nrun.samples = 1000')
    present()
    user.run()
    table = user.view.result.outputs
    user.click(table.enlarge)
    user.wait(lambda: table.width() > 1200 and table.height() > 400)
    user.click(table.enlarge)
    user.wait(lambda: table.width() < 600 and user.view.large.height() > 650)


def test_the_buttons_beside_a_presented_plot_keep_their_whole_names(user, load, present):
    load('integrand = "sum(x)"\nlog_weight = "-x[1]^2"\ntarget."x[12]" = "normal(0, 1)"')
    user.run()
    present(1366, 768)
    card = user.view.result
    buttons = card.as_output, card.outputs.enlarge, card.outputs.unfold, card.details
    user.wait(lambda: all(b.isVisible() and b.width() >= b.sizeHint().width() for b in buttons))
