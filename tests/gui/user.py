"""Works the real window with the mouse and the keyboard."""

import time

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import (
    QApplication,
    QLabel,
    QLineEdit,
    QListView,
    QMessageBox,
    QProgressDialog,
    QToolBar,
)

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import ErrorLabel
from mcdesk.gui.threads.player import State
from mcdesk.results.result import result_of

PATIENCE = 30_000  # milliseconds; only a failing test waits this long
LEFT = Qt.MouseButton.LeftButton
Button = QMessageBox.StandardButton


class User:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.form, self.view = window.form, window.tabs.estimate
        self.inspection, self.replies_due = None, 0
        window.inspector.inspected.connect(lambda found: setattr(self, "inspection", found))

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE / 1000
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            self.qtbot.wait(3)  # qtbot.waitUntil would look only every 10 ms

    def settle(self):
        """Until the form's present contents have been inspected."""
        draft, inspector = self.window.document.draft, self.window.inspector
        if inspector.findChild(QTimer).isActive():  # it is waiting for more typing
            inspector.inspect_now()
        self.wait(
            lambda: (
                self.inspection
                and self.inspection.draft is draft
                and self.inspection.typeset is not None
            )
        )
        QApplication.processEvents()

    def catch_up(self):
        """Until the backend has obeyed every command."""
        tasks = self.window.backend.tasks.values()
        self.wait(lambda: all(task.worker_side.handled == task._sent for task in tasks))

    def click(self, widget):
        self.qtbot.mouseClick(widget, LEFT)

    def press(self, name):
        """A button of the toolbar."""
        action = self.window.commands[name]
        assert action.isEnabled()
        self.click(self.window.findChild(QToolBar).widgetForAction(action))

    def type(self, field, text):
        field.setFocus()
        field.selectAll()
        self.qtbot.keyClick(field, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(field, text)

    def pick(self, picker, key):
        picker.showPopup()
        view = picker.view()
        view.setCurrentIndex(picker.model().index(picker.findData(key), 0))
        self.qtbot.keyClick(view, Qt.Key.Key_Return)
        assert picker.key == key
        self.come_back()

    def come_back(self):
        """With no window manager, a popup that closes keeps the focus."""
        self.window.activateWindow()
        self.wait(lambda: QApplication.focusWindow() is self.window.windowHandle())

    def choose(self, menu, words):
        menu.popup(self.window.pos())
        (action,) = (action for action in menu.actions() if words in action.text())
        self.qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())

    def answer(self, *replies):
        """Deal with the next modal dialogs, each by a function of the dialog."""

        def reply():
            self.replies_due -= 1
            dialog = QApplication.activeModalWidget()
            if dialog is None or isinstance(dialog, QProgressDialog):  # shown if work is slow
                self.answer(*replies)
                return
            self.answer(*replies[1:])
            replies[0](dialog)

        if replies:
            self.replies_due += 1
            QTimer.singleShot(10, self.window, reply)

    def run(self, button="run"):
        self.press(button)
        self.wait(lambda: self.window.run_controls.task.state in (State.FINISHED, State.IDLE))
        return self.result

    @property
    def result(self):
        snapshot = self.window.backend.estimate.snapshot
        return result_of(snapshot.record) if snapshot else None

    @property
    def count(self):
        return int(self.text("evaluations").replace(",", ""))

    @property
    def warnings(self):
        return " ".join(card.message.text() for card in self.view.warnings.rows)

    @property
    def is_sliding(self):
        controller = self.window.slider_controller
        return bool(controller._task or controller._wanted)

    def text(self, name):
        return self.window.findChild(QLabel, name).text()

    def reasons(self):
        self.window.sidebar.show_page("problem")
        self.settle()
        return [
            reason.text() for reason in self.form.findChildren(ErrorLabel) if reason.isVisible()
        ]


def lesson_titles(browser):
    return [lesson.title for lesson in browser._listed.values()]


def button(which):
    """A reply to a question."""
    return lambda box: box.button(which).click()


def file_name(path):
    """A reply to a file dialog."""

    def enter(dialog):
        dialog.findChild(QListView, "listView").clearSelection()  # as typing a name does
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    return enter


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return (
        np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)
    )


def painted(widget, role, alpha=255, within=10):
    """Where the widget shows one of the theme's colours, laid over a card at this opacity."""
    ink, card = (np.array(QColor(theme.colours().of(r)).getRgb()[:3]) for r in (role, "card"))
    return np.abs(pixels(widget) - (card + (ink - card) * alpha / 255)).max(axis=-1) < within
