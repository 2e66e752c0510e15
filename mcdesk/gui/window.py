"""The main window, which only assembles its parts and connects their signals."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QApplication, QMainWindow

from mcdesk.gui.autosave import AutosaveThread, Recovery
from mcdesk.gui.export.exports import Exports
from mcdesk.gui.homework.commands import HomeworkCommands
from mcdesk.gui.homework.lecturer import LecturerCommands
from mcdesk.gui.homework.panel import HomeworkPanel
from mcdesk.gui.homework.return_notice import ReturnNotice
from mcdesk.gui.kit.alt_keys import AltKeyGuard
from mcdesk.gui.kit.theme import Theme
from mcdesk.gui.kit.widgets import Notice
from mcdesk.gui.plots.panel import unzoom_plots
from mcdesk.gui.shell.actions import build_menus, make_actions
from mcdesk.gui.shell.files import FileCommands
from mcdesk.gui.shell.focus import FocusOrder
from mcdesk.gui.shell.preferences_dialog import PreferencesDialog
from mcdesk.gui.shell.presentation import Presentation
from mcdesk.gui.shell.run_controls import RunControls
from mcdesk.gui.shell.sidebar import MainSplitter, Sidebar
from mcdesk.gui.shell.toolbar import Toolbar
from mcdesk.gui.sliders.strip import SliderController
from mcdesk.gui.state.data_import import TABLE_SUFFIXES
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.preferences import Preferences
from mcdesk.gui.threads.backend import Backend
from mcdesk.gui.threads.inspector import Inspection, Inspector
from mcdesk.gui.views.manual import Manual, show_about, topic_of
from mcdesk.gui.views.status_bar import StatusBar
from mcdesk.gui.views.tabs import Tabs
from mcdesk.paths import bundled
from mcdesk.problem.schema import VIEWS


class MainWindow(QMainWindow):
    """The application's window. It owns the document, the threads and all that is shown."""

    def __init__(self, settings: QSettings | None = None) -> None:
        super().__init__()
        settings = settings or QSettings("mcdesk", "mcdesk")
        self.preferences = preferences = Preferences(self, settings)
        self.theme = Theme(self, preferences.theme)
        AltKeyGuard(self)
        self.commands = make_actions(self)
        for name in ("run", "step", "save", "save_as"):  # before any other slot of theirs
            self.commands[name].triggered.connect(self._finish_typing)
        self.document = document = Document(self)
        self.backend, self.inspector = Backend(self), Inspector(self)
        self.files = FileCommands(self, document, settings, preferences)
        self.run_controls = RunControls(self, self.commands, document, self.backend, settings)
        self.autosave, self.error_notice = AutosaveThread(self, document), Notice("error")
        self.recovery = Recovery(self, document, self.files, self.autosave)
        self.sidebar = Sidebar(document, self.files, preferences)
        self.form = self.sidebar.problem
        self.settings_notice, self.task_notice = Notice("warning"), Notice("warning")
        notices = self.error_notice, self.settings_notice, *self.recovery.notices, self.task_notice
        self.tabs = Tabs(document, self.backend, *notices, way_back := ReturnNotice())
        self.slider_controller = SliderController(self, document, self.run_controls, self.inspector)
        self.exports = Exports(self, document, self.tabs, settings)
        panel, saver = HomeworkPanel(document, self.tabs, self.task_notice), self.exports.saver
        self.homework = HomeworkCommands(self, document, self.files, saver, self.sidebar, panel)
        self.lecturer = LecturerCommands(self, self.homework.menu, way_back)
        self.progress, self.manual = StatusBar(), Manual(self, self.sidebar.lessons.groups)
        self.settings_dialog = PreferencesDialog(self, preferences)

        self._splitter = MainSplitter(self.sidebar, self.tabs, settings)
        self.setCentralWidget(self._splitter)
        self.setStatusBar(self.progress)
        self.setWindowIcon(QIcon(str(bundled("resources") / "icons" / "mcdesk.svg")))
        self.setAcceptDrops(True)
        build_menus(
            self,
            self.commands,
            self.files,
            self.run_controls,
            preferences,
            self.exports,
            self.homework.menu,
        )
        self.toolbar = Toolbar(self.commands, self.run_controls, self.tabs, self.menuBar())
        self.addToolBar(self.toolbar)
        parts = self.sidebar, self.tabs, self.toolbar
        self.focus_order = FocusOrder(self, *parts)
        Presentation(self, self.commands["present"], self.theme, preferences, parts)
        self._connect()
        self._apply_preferences()
        self._splitter.restore(self)
        self.settings_notice.show_message(preferences.system.complaint)

        self.files.load(bundled("resources") / "start.toml", as_copy=True)
        self.backend.start()
        self.inspector.start()
        self.tabs.estimate.plot_worker.start()
        self.autosave.start()

    def begin(self, file: str | None = None) -> None:
        """Open the file, or else restore the newest unsaved work."""
        if file:
            self.files.load(file)
        else:
            self.recovery.restore_newest()
        self.recovery.update_offer()

    def _connect(self) -> None:
        for name, slot in {
            "new": self._new,
            "open": self.files.open,
            "save": self.files.save,
            "save_as": self.files.save_as,
            "import": lambda: self.form.data.open_dialog(),
            "regression": lambda: self.files.new_regression(),
            "quit": self.close,
            "keep": self.tabs.compare.runs.keep_present,
            "saved_runs": self.tabs.show_runs,
            "undo": self.document.undo,
            "redo": self.document.redo,
            **{f"{name}_tab": partial(self._show_view, name) for name in VIEWS},
            "lessons_page": lambda: self.sidebar.go_to("lessons"),
            "notes_page": lambda: self.sidebar.go_to("notes"),
            "problem_page": lambda: self.sidebar.go_to("problem"),
            "sweep": self.tabs.sliders.ask_for_sweep,
            "settings": self.settings_dialog.show,
            "reset_layout": self._splitter.reset,
            "larger_text": lambda: self.preferences.step_text_size(1),
            "smaller_text": lambda: self.preferences.step_text_size(-1),
            "usual_text": lambda: self.preferences.choose_text_size(),
            "timings": lambda: self.preferences.show_timings(not self.preferences.shows_timings),
            "next_part": lambda: self.focus_order.next_part(),
            "previous_part": lambda: self.focus_order.next_part(forward=False),
            "to_slider": self.focus_order.go_to_slider,
            "to_plot": self.focus_order.go_to_plot,
            "help": lambda: self.manual.open_page(
                topic_of(QApplication.focusWidget(), self.document)
            ),
            "manual": lambda: self.manual.open_page("first-run.md"),
            "formulas": lambda: self.manual.open_page("formulas.md"),
            "methods": lambda: self.manual.open_page("methods.md"),
            "about": lambda: show_about(self),
        }.items():
            self.commands[name].triggered.connect(slot)
        self.commands["run"].triggered.connect(self._reread_data)
        self.commands["timings"].setCheckable(True)
        for name in ("help", "larger_text", "smaller_text", "usual_text"):  # in the manual too
            self.commands[name].setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
        self.preferences.changed.connect(self._apply_preferences)
        for set_up in (self.sidebar.notes.reset, self.sidebar.notes.tried):
            set_up.connect(self.tabs.show_view)
            set_up.connect(lambda: unzoom_plots(self.tabs))
        self.sidebar.notes.reset.connect(self.backend.discard)
        self.sidebar.notes.tried.connect(self.run_controls.run_afresh)
        self.sidebar.notes.reader.manual_wanted.connect(self.manual.open_page)
        self.homework.panel.tried.connect(self.tabs.show_view)
        self.homework.panel.tried.connect(self.run_controls.run_afresh)
        self.homework.panel.manual_wanted.connect(self.manual.open_page)
        self.document.answered.connect(lambda: self.setWindowModified(self.document.modified))
        self.sidebar.lessons.manual_wanted.connect(self.manual.open_page)
        self.manual.lesson_wanted.connect(self.sidebar.open_lesson)
        self.document.replaced.connect(self.backend.discard)
        self.document.changed.connect(self._edited)
        self.inspector.inspected.connect(self._inspected)
        for task in self.backend.tasks.values():
            task.changed.connect(self._show_run)
        self.tabs.slid.connect(self.slider_controller.slide)
        self.tabs.chosen.connect(lambda: self.run_controls.drive(self.tabs.front.task))
        self.tabs.chosen.connect(self._show_run)
        self.tabs.chosen.connect(self.autosave.schedule)
        self.tabs.estimate.result.keep.clicked.connect(self.commands["keep"].trigger)
        self.tabs.estimate.remedied.connect(self.commands["run"].trigger)
        self.tabs.estimate.result.outputs.copy_wanted.connect(self.exports.saver.copy_records)
        self.form.entered.connect(self.commands["run"].trigger)
        self.form.data.outdated.connect(self.tabs.show_error)
        self.form.regression_wanted.connect(self.files.new_regression)
        self.files.regression_opened.connect(self._fit_regression)
        self.files.failed.connect(self.tabs.show_error)

    def _fit_regression(self) -> None:
        self.sidebar.show_page("problem")
        self.tabs.estimate.select(self.document.draft.variables[0].key)  # the first coefficient
        self.commands["run"].trigger()

    def _finish_typing(self) -> None:
        self.form.finish_typing()

    def _new(self) -> None:
        if self.files.new():
            self.sidebar.go_to("problem")

    def _show_view(self, name: str, _checked: bool = False) -> None:
        self.tabs.show_view(name)
        bar = self.tabs.pages.tabBar()
        (bar if bar.isVisible() else self.tabs.front).setFocus()

    def _edited(self) -> None:
        document = self.document
        name = document.name if document.path else document.name[:80] or "Untitled"
        self.setWindowTitle(f"{name.replace('[*]', '')}[*] – mcdesk")
        self.setWindowModified(document.modified)
        self.commands["undo"].setEnabled(document.can_undo)
        self.commands["redo"].setEnabled(document.can_redo)
        self.inspector.request(document.draft)
        self._show_run()

    def _inspected(self, inspection: Inspection) -> None:
        self.sidebar.show_inspection(inspection)
        self.homework.panel.show_inspection(inspection)
        self.tabs.show_inspection(inspection)
        if inspection.typeset is not None:
            self.recovery.finish_opening()

    def _show_run(self) -> None:
        if self.run_controls.task.updates_blocked:
            return
        active_task, can_keep = self.run_controls.active_task, self.tabs.compare.runs.can_keep
        self.commands["keep"].setEnabled(can_keep)
        self.tabs.estimate.result.keep.setVisible(can_keep)
        self.progress.show_run(
            active_task.state, active_task.snapshot, self.commands["timings"].isChecked()
        )
        error = self.run_controls.task.error_in(self.document.draft)
        if error and error.field.partition(".")[0] not in VIEWS:
            self.form.show_error(error)

    def _apply_preferences(self) -> None:
        self.theme.choose(self.preferences.theme)
        self.backend.pool.wanted = self.preferences.workers
        self.commands["timings"].setChecked(self.preferences.shows_timings)
        self.tabs.show_timings(self.preferences.shows_timings)
        self._show_run()

    def focusNextPrevChild(self, forward: bool) -> bool:
        return self.focus_order.tab(forward)

    def shut_down(self) -> None:
        """End and join the threads. Safe to call again."""
        self.recovery.finish_opening()
        self.autosave.shut_down()  # first, as the others may be slow and a log-out will not wait
        self.lecturer.shut_down()
        self.exports.saver.writer.shut_down()
        self.backend.shut_down()
        self.inspector.shut_down()
        self.sidebar.notes.shut_down()
        self.tabs.estimate.plot_worker.shut_down()

    def _may_drop_remarks(self) -> bool:
        question = "Your remarks for the report have not been saved in a PDF. Discard them?"
        return not self.exports.dialog.has_new_remarks or self.files.confirm_discard(question)

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()  # first, so that an exception in saving does not close the window
        if self._may_drop_remarks() and self.lecturer.may_discard() and self.files.may_discard():
            event.accept()
            self.autosave.discard()
            self.commands["present"].setChecked(False)  # save the layout that the next start has
            self._splitter.save(self)
            self.manual.close()
            self.shut_down()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.recovery.update_offer()  # another window may have crashed, or restored some work
            self._reread_data()

    def _reread_data(self) -> None:
        """Inspect the draft again if it links to a data file, which may have changed."""
        if any(column.file for column in self.document.draft.data):
            self.inspector.request(self.document.draft)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_file(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        # Deferred, so that the program that it came from does not wait for our dialog.
        if file := _dropped_file(event):
            QTimer.singleShot(0, self, lambda: self._open_dropped(Path(file)))

    def _open_dropped(self, path: Path) -> None:
        if path.is_dir():
            self.lecturer.mark(path)
        elif path.suffix.lower() in TABLE_SUFFIXES:
            self.form.data.open_dialog().show_file(path)
        else:
            self.files.load(path)


def _dropped_file(event: QDropEvent) -> str:
    return next((url.toLocalFile() for url in event.mimeData().urls()), "")
