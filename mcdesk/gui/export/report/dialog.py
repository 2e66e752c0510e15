"""Asks for the student's name and remarks. It is never destroyed, so neither is lost."""

from PySide6.QtCore import QDate, QLocale, QSettings
from PySide6.QtGui import QPageSize
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from mcdesk.gui.export.holdings import title_of
from mcdesk.gui.export.report.report import Report
from mcdesk.gui.export.report.sections import has_run, sections_of
from mcdesk.gui.export.saver import Saver
from mcdesk.gui.settings import stored_text
from mcdesk.gui.views.tabs import Tabs
from mcdesk.gui.widgets import announce, column, explain, label, row

_Button = QDialogButtonBox.StandardButton


class ReportDialog(QDialog):
    def __init__(self, parent: QWidget, tabs: Tabs, saver: Saver, settings: QSettings) -> None:
        super().__init__(parent)
        self._views, self._saver, self._settings = tabs.views, saver, settings
        self.setWindowTitle("Lab report")
        self.resize(640, 440)
        self.name = QLineEdit(stored_text(settings, "export/name"), maxLength=200)
        explain(self.name, "Your name", "It goes on every page, and is remembered.")
        self.remarks = QPlainTextEdit(tabChangesFocus=True)
        self.remarks.setPlaceholderText("What you tried, what you saw, and what you conclude.")
        explain(self.remarks, "Remarks", "Plain text, which ends the report.")
        self.ticks = {name: QCheckBox(name.title()) for name in self._views}
        self.stale = label(kind="warning", wrap=True)
        self.buttons = QDialogButtonBox(_Button.Save | _Button.Cancel)
        self.save = self.buttons.button(_Button.Save)
        self.save.setText("&Save as PDF…")
        self._lay_out()

        self.name.textEdited.connect(lambda text: settings.setValue("export/name", text))
        for tick in self.ticks.values():
            tick.toggled.connect(self._show_choice)
        self.buttons.accepted.connect(self._save)
        self.buttons.rejected.connect(self.reject)

    def _lay_out(self) -> None:
        layout = column(
            label("Your name", "heading"),
            self.name,
            label("Remarks", "heading"),
            self.remarks,
            label("Include", "heading"),
            row(*self.ticks.values(), None, spacing=12),
            self.stale,
            self.buttons,
            spacing=7,
        )
        layout.setContentsMargins(14, 12, 14, 12)
        self.setLayout(layout)

    def offer(self) -> None:
        for name, tick in self.ticks.items():
            is_there = has_run(self._views[name])
            tick.setEnabled(is_there)
            tick.setChecked(is_there)
            tip = "Its settings, results and plots." if is_there else "Run this tab first."
            explain(tick, f"Include {name.title()}", tip)
        self._show_choice()
        self.open()
        (self.remarks if self.name.text() else self.name).setFocus()

    @property
    def _chosen(self) -> list[str]:
        return [name for name, tick in self.ticks.items() if tick.isChecked()]

    def _show_choice(self) -> None:
        stale = ", ".join(name.title() for name in self._chosen if self._views[name].stale)
        words = f"Out of date: {stale}. The report shows what was run, not the form as it is now."
        announce(self.stale, words if stale else "")
        self.save.setEnabled(bool(self._chosen))

    def report(self) -> Report:
        first = self._views[self._chosen[0]]
        is_american = QLocale().measurementSystem() == QLocale.MeasurementSystem.ImperialUSSystem
        return Report(
            title_of(first),
            self.name.text().strip(),
            QDate.currentDate().toString("d MMMM yyyy"),
            self.remarks.toPlainText(),
            [section for name in self._chosen for section in sections_of(name, self._views[name])],
            QPageSize.PageSizeId.Letter if is_american else QPageSize.PageSizeId.A4,
        )

    def _save(self) -> None:
        if self._saver.save("Lab report", "pdf", self.report().pdf, over=self):
            self.accept()
