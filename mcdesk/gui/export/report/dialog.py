"""The dialog that saves a report."""

from collections.abc import Iterator
from typing import Any

from PySide6.QtCore import QDate, QSettings
from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.export.paper import missing_font, usual_paper
from mcdesk.gui.export.report.report import Report
from mcdesk.gui.export.report.sections import has_run, sections_of
from mcdesk.gui.export.saver import Export, Saver
from mcdesk.gui.kit.dialogs import Button, Dialog
from mcdesk.gui.kit.layout import column, row
from mcdesk.gui.kit.widgets import explain, label, set_message
from mcdesk.gui.state.preferences import stored_text
from mcdesk.gui.threads.player import State
from mcdesk.gui.views.base import View
from mcdesk.gui.views.tabs import Tabs
from mcdesk.problem.schema import VIEWS

_TITLE = "Report"
_RUNS_TIP = "The runs that are compared under Run > Saved Runs."
_REMARKS_TIP = "Text for the end of the report. LaTeX between dollar signs is typeset: $x^2$."
_UNFINISHED = State.RUNNING, State.PAUSED


def _title(view: str) -> str:
    return "Result" if view == "estimate" else view.title()


def _words_of(view: View[Any]) -> str:
    """Return the words of a tab's problem that may be in any script: its title, names and units."""
    draft = view.task.draft or view.document.draft
    outputs = (row.key + row.unit for row in draft.outputs)
    return "".join([view.problem_title, *outputs, *(row.key for row in draft.variables)])


def _lacks_tornado(run: Snapshot | None) -> bool:
    if not run or run.job.settings.sensitivity or run.job.statement.is_posterior:
        return False
    kinds = [entry["kind"] for entry in run.record.outputs.values()]
    return "quantity" in kinds and len(run.job.statement.target) > 1


class ReportDialog(Dialog):
    """A dialog for the author's name and remarks. It is never destroyed, so neither is lost."""

    def __init__(self, parent: QWidget, tabs: Tabs, saver: Saver, settings: QSettings) -> None:
        super().__init__(parent, _TITLE, 640, 440)
        self._tabs, self._saver, self._settings = tabs, saver, settings
        self._views: dict[str, View[Any]] = {"estimate": tabs.estimate, "runs": tabs.compare.runs}
        self._views |= tabs.views  # a lab joins them when it is built
        self.name = QLineEdit(stored_text(settings, "export/name"), maxLength=200)
        explain(self.name, "Your name", "It goes on every page, and is remembered.")
        self.project = QLineEdit(stored_text(settings, "export/project"), maxLength=200)
        self.project.setPlaceholderText("optional")
        explain(self.project, "Course or project", "It goes above the title, and is remembered.")
        self.remarks = QPlainTextEdit(tabChangesFocus=True)
        self.remarks.setPlaceholderText(
            "What you tried, what you saw, and what you conclude. Write a formula as $x^2$."
        )
        explain(self.remarks, "Remarks", _REMARKS_TIP)
        self.boxes = {name: QCheckBox(_title(name)) for name in (*self._views, *VIEWS)}
        self.caveat = label(kind="warning", wrap=True)
        self.buttons = self.button_box(Button.Save | Button.Cancel)
        self.save = self.buttons.button(Button.Save)
        self.save.setText("&Save as PDF…")
        self._lay_out()
        self._sent = self._written = ""  # the remarks of the latest report, begun and saved
        self._are_for_another = False

        self.name.textEdited.connect(lambda text: settings.setValue("export/name", text))
        self.project.textEdited.connect(lambda text: settings.setValue("export/project", text))
        for box in self.boxes.values():
            box.setEnabled(False)
            box.toggled.connect(self._show_choice)
        for view in self._views.values():
            view.task.changed.connect(self._follow)
        tabs.built.connect(self._add_lab)
        for field in (self.name, self.project):
            field.textChanged.connect(self._show_choice)
        self.remarks.textChanged.connect(self._remarks_changed)
        tabs.estimate.document.replaced.connect(self._problem_replaced)
        saver.writer.ended.connect(self._export_ended)
        self.buttons.accepted.connect(self._save)

    def _add_lab(self, lab: View[Any]) -> None:
        self._views |= self._tabs.views
        lab.task.changed.connect(self._follow)

    def _lay_out(self) -> None:
        name = column(label("Your name", "heading"), self.name)
        project = column(label("Course or project", "heading"), self.project)
        author = row(name, project, spacing=12)
        remarks = label("Remarks", "heading"), self.remarks
        tabs = label("Include", "heading"), row(*self.boxes.values(), None, spacing=12)
        parts = author, *remarks, *tabs, self.caveat, self.buttons
        self.setLayout(column(*parts, spacing=7, margins=(14, 12, 14, 12)))

    @property
    def has_new_remarks(self) -> bool:
        return self.remarks.toPlainText().strip() not in ("", self._written.strip())

    def _remarks_changed(self) -> None:
        self._are_for_another = False
        self._show_choice()

    def _problem_replaced(self) -> None:
        self._are_for_another = bool(self.remarks.toPlainText().strip())

    def _export_ended(self, export: Export) -> None:
        if export.title == _TITLE and export.saved:
            self._written = self._sent

    def offer(self) -> None:
        self._show_runs()
        self.open()
        (self.remarks if self.name.text() else self.name).setFocus()

    def _follow(self) -> None:
        """Update the list of tabs, as a run goes on while the author types."""
        if self.isVisible():
            self._show_runs()

    def _show_runs(self) -> None:
        for name, box in self.boxes.items():
            is_there = name in self._views and has_run(self._views[name])
            was_left_out = box.isEnabled() and not box.isChecked()
            box.setEnabled(is_there)
            box.setChecked(is_there and not was_left_out)
            tip = "Its settings, results and plots." if is_there else "Run this tab first."
            tip = _RUNS_TIP if name == "runs" else tip
            explain(box, f"Include {_title(name)}", tip)
        self._show_choice()

    @property
    def _chosen(self) -> list[str]:
        return [name for name, box in self.boxes.items() if box.isChecked()]

    def _show_choice(self) -> None:
        set_message(self.caveat, "\n".join(self._caveats()))
        self.save.setEnabled(bool(self._chosen))

    def _caveats(self) -> Iterator[str]:
        if not any(box.isEnabled() for box in self.boxes.values()):
            yield "Nothing has been run yet. Press Cancel, and then Run; what you typed here stays."
        if self._are_for_another:
            yield "These remarks were written before you opened this problem."
        if "estimate" in self._chosen and _lacks_tornado(self._views["estimate"].task.snapshot):
            yield "For a tornado, press Cancel, tick Sensitivity in the form, and run again."
        views = [(_title(name), self._views[name]) for name in self._chosen]
        typed = self.name.text(), self.project.text(), self.remarks.toPlainText()
        if warning := missing_font(*typed, *(_words_of(view) for _, view in views)):
            yield warning
        if stale := ", ".join(name for name, view in views if view.stale):
            yield f"Out of date: {stale}. The report shows what was run, not the form as it is now."
        if going := ", ".join(name for name, view in views if view.task.state in _UNFINISHED):
            yield f"Unfinished: {going}. The report shows the results so far."

    def report(self) -> Report:
        first = self._views[self._chosen[0]]
        return Report(
            first.problem_title,
            self.name.text().strip(),
            self.project.text().strip(),
            QDate.currentDate().toString("d MMMM yyyy"),
            self.remarks.toPlainText(),
            [section for name in self._chosen for section in sections_of(name, self._views[name])],
            usual_paper(),
        )

    def _save(self) -> None:
        if self._saver.save(_TITLE, "pdf", self.report().pdf, over=self):
            self._sent = self.remarks.toPlainText()
            self.accept()
