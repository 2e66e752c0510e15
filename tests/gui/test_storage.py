"""Disks that refuse, and settings that make no sense."""

import errno
import os
import random
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from unittest import mock

import pytest
import qtawesome
from PySide6.QtCore import QByteArray, QPoint, QSettings, Qt
from PySide6.QtWidgets import QSplitter

from mcdesk.gui.autosave import autosave_files
from mcdesk.gui.kit import theme
from mcdesk.gui.state.preferences import stored_state, stored_text
from tests.gui.user import Button, button, file_name

pytestmark = pytest.mark.slow

TEXT = 'format = 1\nintegrand = "x"  # the mean\n\n[target]\nx = "chi2(1)"\n'


@contextmanager
def read_only(folder):
    """Permissions do not bind root, nor a folder on Windows. There the refusal is imitated."""
    real_open = Path.open

    def refusing(path, mode="r", **options):
        if path.parent == folder and "r" not in mode:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        return real_open(path, mode, **options)

    folder.chmod(0o500)
    try:
        with mock.patch.object(Path, "open", refusing if os.access(folder, os.W_OK) else real_open):
            yield
    finally:
        folder.chmod(0o700)


@pytest.mark.parametrize("cause", ["no space left", "permission denied"])
def test_a_failed_save_leaves_the_old_file_whole(user, load, full_disk, tmp_path, cause):
    (folder := tmp_path / "sheets").mkdir()
    file, window = load(TEXT, "sheets/three.toml"), user.window
    user.type(user.form.integrand.formula, "x^2")
    user.wait(autosave_files)
    with full_disk() if "space" in cause else read_only(folder):
        user.press("save")
        notice = window.tabs.notice
        assert notice.isVisible()
        assert notice.text().startswith("three.toml was not saved, and the file is unchanged.")
        assert cause in notice.text()
        user.answer(button(Button.Save))
        assert not window.close()
    assert (list(folder.iterdir()), file.read_text()) == ([file], TEXT)
    assert (window.isWindowModified(), len(autosave_files())) == (True, 1)

    user.answer(file_name(tmp_path / "elsewhere"))
    window.commands["save_as"].trigger()
    assert (tmp_path / "elsewhere.toml").read_text() == TEXT.replace('"x"', '"x^2"')
    assert not notice.isVisible()


def assert_works_and_remembers(new_user):
    user = new_user()
    window = user.window
    assert (window.theme.mode, window.files.recent_menu.isEnabled()) == ("system", False)
    assert window.findChild(QSplitter, "window").orientation() == Qt.Orientation.Horizontal
    user.pick(window.run_controls.pace, "instant")
    assert user.run().evaluations == 10**6
    assert window.close()
    return new_user().window.run_controls.pace.key == "instant"


@pytest.fixture
def settings_file(new_user, tmp_path):
    """With every key that a window writes."""
    new_user().window.close()
    settings = QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat)
    for key in ("recent", "pace"):
        settings.setValue(key, "")
    settings.sync()
    return tmp_path / "settings.ini"


def test_settings_of_any_type_are_passed_over(new_user, settings_file):
    values = [None, -1, 1e300, "\0é", ["a", "b"], {"a": 1}, QPoint(), QByteArray(b"\xff" * 99)]
    settings = QSettings(str(settings_file), QSettings.Format.IniFormat)
    for value in values:
        settings.setValue("any", value)
        assert stored_text(settings, "any") == (value if isinstance(value, str) else "")
        assert stored_state(settings, "any") is None
    for key, value in zip(settings.allKeys(), cycle(values)):
        settings.setValue(key, value)
    assert assert_works_and_remembers(new_user)


def test_a_layout_with_one_letter_wrong_is_passed_over(settings_file):
    settings = QSettings(str(settings_file), QSettings.Format.IniFormat)
    text, state = settings.value("split/window"), stored_state(settings, "split/window")
    assert state
    for place in range(len(text)):
        settings.setValue("any", f"{text[:place]}Q{text[place + 1 :]}")
        assert stored_state(settings, "any") in (None, state)


@pytest.mark.qt_log_ignore("QVariant::load", "invalid type", extend=True)
@pytest.mark.parametrize(
    "value",
    [
        rb"@Variant(\0\0\0\x7f\0\0\0\x18PySide::PyObjectWrapper\0\0\0\0\x3\x61\x62\x63)",
        rb"@Variant(\0\0\x12\x34)",
        b'"\xff\xfe, @ByteArray(',
    ],
    ids=["no object", "no type", "no text"],
)
def test_settings_that_cannot_be_read_are_passed_over(new_user, settings_file, value):
    lines = settings_file.read_bytes().splitlines()
    settings_file.write_bytes(
        b"\n".join(line.partition(b"=")[0] + (b"=" + value) * (b"=" in line) for line in lines)
    )
    assert assert_works_and_remembers(new_user)


def test_settings_of_random_bytes_are_replaced(new_user, tmp_path):
    (tmp_path / "settings.ini").write_bytes(random.Random(1).randbytes(20_000))
    assert assert_works_and_remembers(new_user)


def test_settings_that_cannot_be_written_are_done_without(new_user, tmp_path):
    (tmp_path / "settings.ini").mkdir()
    assert_works_and_remembers(new_user)


def test_icons_do_without_a_home(monkeypatch, new_user, tmp_path):
    """As QtAwesome behaves on Windows."""

    def install(_fonts, folder):
        if home := os.environ.get("LOCALAPPDATA"):
            Path(home, "Fonts").mkdir()
        return folder

    monkeypatch.setenv("LOCALAPPDATA", absent := str(tmp_path / "absent"))
    monkeypatch.setattr(qtawesome.IconicFont, "_install_fonts", install)
    theme._icon_font.cache_clear()
    assert not new_user().window.commands["run"].icon().isNull()
    assert os.environ["LOCALAPPDATA"] == absent
