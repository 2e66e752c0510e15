"""Help and the settings."""

import multiprocessing
import re

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtTest import QTest

import mcdesk
from mcdesk.algorithms.registry import FOR_POSTERIORS, MENU, METHODS
from mcdesk.gui.kit import theme
from mcdesk.gui.state import preferences
from mcdesk.gui.threads.player import State
from mcdesk.gui.views.manual import _OF_PARTS, _OF_VIEWS, topic_of
from mcdesk.paths import bundled
from tests.gui.user import LEFT

pytestmark = pytest.mark.slow


def help_on(user, widget):
    user.come_back()
    widget.setFocus()
    user.qtbot.keyClick(widget, Qt.Key.Key_F1)
    manual = user.window.manual
    assert manual.isVisible()
    return manual.browser.source().fileName(), manual.heading


def test_f1_opens_the_page_for_what_has_the_focus(user):
    form, tabs = user.form, user.window.tabs
    assert help_on(user, form.target.rows[0].editor.picker) == ("formulas.md", "Distributions")
    assert user.window.manual.browser.verticalScrollBar().value() > 0
    assert help_on(user, form.stopping.fields["seed"]) == ("problem-file.md", "The run table")
    tabs.show_view("repeat")
    assert help_on(user, tabs.repeat.fields["sizes"]) == ("compare-repeat.md", "Repeat")
    for lab in ("samplers", "generators", "dimensions"):
        tabs.show_view(lab)
        assert help_on(user, tabs.pages.tabBar())[0] == f"{lab}.md"


def test_f1_on_a_method_opens_its_section(user):
    for name, method in METHODS.items():
        user.window.document.edit(user.window.document.draft.with_setting("method", name))
        page, heading = help_on(user, user.form.method.method)
        assert page == ("chains.md" if method in MENU[FOR_POSTERIORS] else "methods.md")
        assert name[:5] in heading.lower()


def test_every_topic_is_a_part_of_the_window_and_a_place_in_the_manual(user):
    source = "".join(
        path.read_text("utf-8") for path in bundled("docs").parent.glob("mcdesk/gui/**/*.py")
    )
    assert set(_OF_PARTS) <= set(re.findall(r"class (\w+)", source))
    manual = user.window.manual
    for topic in (*_OF_PARTS.values(), *_OF_VIEWS.values()):
        manual.open_page(topic)
        page, _, section = topic.partition("#")
        assert manual.browser.source().fileName() == page
        assert section in re.sub(r"\W+", "-", manual.heading.lower())


def test_a_link_within_a_page_of_the_manual_stays_on_it(user):
    manual = user.window.manual
    manual.open_page("methods.md")
    manual.browser.anchorClicked.emit(QUrl("#control-variates"))
    assert manual.browser.source().fileName() == "methods.md"
    assert manual.heading == "Control variates"


@pytest.mark.parametrize(("width", "beside"), [(1280, False), (1900, True)])
def test_notes_and_form_together_never_widen_the_window(user, width, beside):
    side = user.window.sidebar
    user.window.resize(width, 740)
    user.click(side.both)
    user.qtbot.wait(50)
    assert (side.notes.isVisible(), side.problem.isVisible()) == (True, True)
    assert (user.window.width(), side.problem.x() > side.notes.x()) == (width, beside)


def test_settings_take_effect_and_are_remembered(user, new_user, tmp_path):
    user.window.commands["settings"].trigger()
    dialog = user.window.settings_dialog
    user.pick(dialog.theme, "dark")
    assert theme.colours() is theme.DARK
    user.window.preferences.choose_folders([tmp_path / "a, b", tmp_path / "c"])
    user.click(dialog.remove)
    later = new_user().window.preferences
    assert (later.theme, later.lesson_folders) == ("dark", [tmp_path / "a, b"])
    user.pick(dialog.theme, "light")


@pytest.mark.parametrize("killed", [False, True])
def test_workers_share_a_long_run_and_do_not_change_it(user, load, monkeypatch, killed):
    monkeypatch.setattr(preferences, "MOST_WORKERS", 2)
    file = load('integrand = "x^2"\n[target]\nx = "interval(0, 1)"\n[run]\nsamples = 1e12')
    others, task = set(multiprocessing.active_children()), user.window.backend.estimate
    user.window.preferences.choose("workers", "2")
    user.press("run")
    user.wait(lambda: task.worker_side.player and task.worker_side.player._run._sharing._results)
    workers = set(multiprocessing.active_children()) - others
    assert len(workers) == 2
    if killed:
        next(iter(workers)).kill()
    reached = task.worker_side.player._run.count
    user.wait(lambda: user.count > reached + 10**7)
    user.press("stop")
    user.wait(lambda: task.state is State.FINISHED)
    alone = mcdesk.run(mcdesk.load(file), seed=user.result.seed, samples=user.count)
    assert user.result.estimate == alone.estimate
    user.window.shut_down()
    user.wait(lambda: not any(each.is_alive() for each in workers))


def test_f1_follows_a_click_on_a_tab_or_a_plot(user):
    tabs = user.window.tabs
    bar = tabs.pages.tabBar()
    tab = bar.tabRect(tabs.pages.indexOf(tabs.repeat)).center()
    for widget, place in ((bar, tab), (tabs.repeat, tabs.repeat.rect().center())):
        user.form.stopping.fields["seed"].setFocus()
        QTest.mouseClick(user.window.windowHandle(), LEFT, pos=widget.mapTo(user.window, place))
        assert (
            topic_of(user.window.focusWidget(), user.window.document) == "compare-repeat.md#repeat"
        )
