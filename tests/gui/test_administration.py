"""The window under an administrator's settings."""

import pytest

from mcdesk.gui.kit import theme
from mcdesk.gui.shell import preferences_dialog
from mcdesk.gui.state import preferences
from tests.gui.user import lesson_titles

LESSON = 'title = "Week one"\nintegrand = "x"\n[target]\nx = "interval(0, 1)"\n'


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    for module in (preferences, preferences_dialog):
        monkeypatch.setattr(module, "MOST_WORKERS", 8)


@pytest.mark.slow
def test_the_theme_holds_until_a_user_chooses(administer, new_user):
    administer("theme = 'dark'")
    user = new_user()
    assert theme.colours() is theme.DARK
    user.pick(user.window.settings_dialog.theme, "light")
    assert new_user().window.preferences.theme == "light"
    assert theme.colours() is theme.LIGHT


@pytest.mark.slow
def test_the_cap_binds_an_earlier_choice_and_does_not_erase_it(administer, new_user):
    new_user().window.preferences.choose("workers", "6")
    administer("max_workers = 2")
    window = new_user().window
    assert (window.backend.pool.wanted, window.settings_dialog.workers.count()) == (2, 2)
    administer("")
    assert new_user().window.backend.pool.wanted == 6


def test_the_labs_lessons_come_first_and_cannot_be_removed(administer, new_user, tmp_path):
    for name in ("lab", "mine"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "1.toml").write_text(LESSON.replace("Week", name))
    administer("lesson_folders = ['lab']")
    user = new_user()
    dialog, lessons = user.window.settings_dialog, user.window.sidebar.lessons
    assert (dialog.folders.count(), dialog.remove.isEnabled()) == (1, False)
    user.window.preferences.choose_folders([tmp_path / "mine"])
    user.window.sidebar.go_to("lessons")
    assert lesson_titles(lessons)[:2] == ["lab one", "mine one"]
    user.click(dialog.remove)
    assert (lesson_titles(lessons)[0], dialog.remove.isEnabled()) == ("lab one", False)
    assert user.window.preferences.own_folders == []


def test_a_mistake_is_shown_and_the_class_goes_on(administer, new_user):
    assert not new_user().window.settings_notice.isVisible()
    file = administer("max_wrokers = 2")
    user = new_user()
    assert user.window.settings_notice.isVisible()
    assert str(file) in (words := user.window.settings_notice.words.text())
    assert "max_workers" in words
    user.pick(user.window.run_controls.pace, "instant")
    user.run()
    assert user.count == 10**6


def test_the_text_size_is_preset_until_a_user_chooses(administer, new_user):
    administer("text_size = 150")
    preferences = new_user().window.preferences
    assert theme.scale() == 1.5
    preferences.step_text_size(-1)
    assert new_user().window.preferences.text_size == 125
    preferences.choose_text_size()
    assert theme.scale() == 1.5
