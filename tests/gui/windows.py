"""Opens and closes the tests' windows, and lends one to several tests in turn."""

import gc
from collections import Counter

from PySide6.QtCore import QEvent, QSettings
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QTabBar,
    QWidget,
)

from mcdesk.gui.window import MainWindow
from mcdesk.paths import bundled
from mcdesk.problem.schema import VIEWS
from tests.gui.user import User


class Windows:
    """Windows with the same settings, which are closed together."""

    def __init__(self, folder):
        self.settings_file, self._windows = str(folder / "settings.ini"), []
        self._palette = QApplication.palette()
        gc.disable()  # as the application does: Qt objects must die on this thread

    def open(self, qtbot, file=None):
        window = MainWindow(QSettings(self.settings_file, QSettings.Format.IniFormat))
        self._windows.append(window)
        user = User(qtbot, window)
        window.begin(file)
        window.show()
        user.come_back()
        user.settle()
        return user

    def close(self):
        for window in self._windows:
            window.shut_down()
            window.hide()
            window.deleteLater()
        _delete_what_waits()
        QApplication.setPalette(self._palette)  # a theme is the whole application's
        for factor in ("magnification", "scale"):
            QApplication.instance().setProperty(factor, 1)
        gc.collect()
        gc.enable()


def make_ready(user):
    """Gives the window a laptop's size, and has it run at full speed."""
    user.window.showNormal()
    user.window.resize(1366, 740)
    user.pick(user.window.run_controls.pace, "instant")
    return user


class SharedWindow:
    """A window that goes on to the next test only if opening the first problem makes it as new."""

    def __init__(self, tmp_path_factory):
        self._folders, self._windows, self._visited = tmp_path_factory, None, set()

    def lend(self, qtbot):
        """Returns a user at the window, which is opened if there is none."""
        if self._windows:
            self._user.qtbot = qtbot
            self._user.come_back()
            return self._user
        self._windows = Windows(self._folders.mktemp("shared"))
        try:
            self._user = make_ready(self._windows.open(qtbot))
            window = self._user.window
            window.backend.pool.wanted = 1  # or a busy machine would start processes for short runs
            for name in VIEWS:  # or the first visit to a lab would count as a change
                window.tabs.view(name)
            window.tabs.chosen.connect(self._visited.add)
            self._empty_pickers = [x for x in window.tabs.findChildren(QComboBox) if not x.count()]
            self._as_new = self._state()
        except BaseException:
            self.close()
            raise
        return self._user

    def take_back(self):
        """Resets the window, or closes it if the test has left anything in it."""
        is_as_new = False
        try:
            if self._user.window.backend.isRunning() and not self._user.replies_due:
                self._reset()
                is_as_new = self._state() == self._as_new
        finally:
            if not is_as_new:
                self.close()

    def close(self):
        if windows := self._windows:
            self._windows = self._user = None
            windows.close()

    def _settings(self):
        return QSettings(self._windows.settings_file, QSettings.Format.IniFormat)

    def _reset(self):
        user, window = self._user, self._user.window
        for key in ("recent", "export/folder", "export/decimal_mark"):  # each is read when needed
            self._settings().remove(key)
        window.files._list_recent()
        window.exports.saver.toast.hide()
        for box in window.exports.dialog.boxes.values():
            box.setEnabled(False)
            box.setChecked(False)
        window.document.open(bundled("resources") / "start.toml", as_copy=True)
        user.catch_up()
        for name in (*sorted(self._visited), "estimate"):  # a tab follows the form only in front
            window.tabs.show_view(name)
        self._visited.clear()
        user.form.integrand.formula.setFocus()
        user.settle()
        for picker in self._empty_pickers:  # a run fills them, and they would keep its choice
            picker.clear()
        _delete_what_waits()
        gc.collect(0)  # all that the test made, as the collector is off

    def _state(self):
        """All that is seen, and every choice that is made, even on another tab."""
        window, settings = self._user.window, self._settings()
        QApplication.processEvents()
        state = Counter((key, str(settings.value(key))) for key in settings.allKeys())
        state["look", window.size().toTuple(), hash(window.styleSheet())] = 1
        for each in window.findChildren(QAction):
            if each.isChecked():
                state["action", each.text()] += 1
        for each in window.findChildren(QWidget):
            if each.isVisible():
                look = each.text() if isinstance(each, QLabel) else each.size().toTuple()
                state[type(each), each.isEnabled(), look] += 1
            if choice := _choice(each):
                state[type(each), each.accessibleName(), choice] += 1
        return state


def _choice(widget):
    # A lab's seed is a copy of the form's, made when its tab is shown.
    if widget.accessibleName() in ("Generators seed", "Dimensions seed", "Chains seed"):
        return None
    if isinstance(widget, QAbstractButton):
        return widget.isChecked()
    if isinstance(widget, QComboBox):
        return widget.currentText()
    if isinstance(widget, QTabBar):
        return widget.currentIndex() > 0 and widget.tabText(widget.currentIndex())
    if isinstance(widget, QPlainTextEdit):
        return widget.toPlainText()
    return isinstance(widget, QLineEdit) and widget.text()


def _delete_what_waits():
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
