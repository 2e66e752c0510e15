"""The export menus, and the dialog that edits a plot's labels before its export."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QRectF, QSettings, QSizeF, Qt
from PySide6.QtGui import QAction, QImage, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QLineEdit, QMainWindow, QMenu, QPushButton, QWidget

from mcdesk.engine.state_plots import timeline_of
from mcdesk.errors import brief
from mcdesk.gui.export.pictures import WIDTH, Caption, Picture, caption_of
from mcdesk.gui.export.report.dialog import ReportDialog
from mcdesk.gui.export.saver import Saver
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.dialogs import Dialog
from mcdesk.gui.kit.layout import column, row
from mcdesk.gui.kit.table import Table
from mcdesk.gui.kit.widgets import explain, label
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.state.document import Document
from mcdesk.gui.views.base import View
from mcdesk.gui.views.estimate import EstimateView
from mcdesk.gui.views.tabs import Tabs
from mcdesk.problem.settings import Settings
from mcdesk.results import states, tables
from mcdesk.results.outcome import Outcome
from mcdesk.results.samples import draws, has_samples, samples
from mcdesk.results.script import script
from mcdesk.results.tables import Records

_Subject = TypeVar("_Subject")
_AXIS_TIP = "Its title, to which you can add a unit."


class Exports(QObject):
    """The Export menu, and the `Exporter` of each plot, table and result.

    A menu is filled as it opens, and exports what was shown at that moment.
    """

    def __init__(
        self, window: QMainWindow, document: Document, tabs: Tabs, settings: QSettings
    ) -> None:
        super().__init__(window)
        self._document, self._tabs = document, tabs
        self._reworded: dict[str, str] = {}  # the plots' labels, for as long as the problem is open
        document.replaced.connect(lambda: self._reworded.clear())
        self.saver = Saver(window, document, tabs, settings)
        tabs.compare.runs.list.kept.connect(self.saver.toast.report)
        self.dialog = ReportDialog(window, tabs, self.saver, settings)
        self.report = QAction("&Report as PDF…", self, shortcut=QKeySequence("Ctrl+P"))
        self.report.triggered.connect(self.dialog.offer)
        window.addAction(self.report)  # so that its shortcut works before the menu is filled
        self.menu = QMenu("E&xport", window)
        self.menu.addAction(self.report)
        self.menu.aboutToShow.connect(self._fill)
        tabs.export_wanted.connect(self.saver.save_records)

    def offer_exports(self, source: QWidget, menu: QMenu) -> None:
        views: list[View[Any]] = [self._tabs.compare.runs, *self._tabs.views.values()]
        view = next((each for each in views if each is source or each.isAncestorOf(source)), None)
        if isinstance(source, PlotPanel):
            self._offer_plot(view, source, menu)
        elif isinstance(source, Table):
            records = _records_of(view, source) if view else source.records()
            _add(menu, "Save as &CSV…", self.saver.save_records, records)
            _add(menu, "C&opy", self.saver.copy_records, records)
        elif view:
            menu.addAction(self.report)
            menu.addSeparator()
            self._offer_numbers(view, menu)

    def _fill(self) -> None:
        view = self._tabs.front
        for submenu in self.menu.findChildren(QMenu):
            submenu.deleteLater()
        self.menu.clear()
        self.menu.addAction(self.report)
        self.menu.addSeparator()
        for plot in view.visible_plots():
            submenu = self.menu.addMenu(f"{_menu_text(plot.heading.text())} Plot")
            submenu.setEnabled(not plot.is_blank)
            self._offer_plot(view, plot, submenu)
        self.menu.addSeparator()
        self._offer_numbers(view, self.menu)

    def _offer_plot(self, view: View[Any] | None, plot: PlotPanel, menu: QMenu) -> None:
        caption = caption_of(view, plot) if view else Caption()
        picture = None if plot.is_blank else Picture(plot.figure(WIDTH), caption)
        _add(menu, "Save as &PNG…", partial(self.saver.save_picture, "png"), picture)
        _add(menu, "Save as &SVG…", partial(self.saver.save_picture, "svg"), picture)
        _add(menu, "C&opy", self.saver.copy_picture, picture)
        menu.addSeparator()
        _add(menu, "&Edit Labels and Export…", self._edit_labels, picture)

    def _edit_labels(self, picture: Picture) -> None:
        LabelsDialog(self._tabs.window(), picture, self.saver, self._reworded).open()

    def _offer_numbers(self, view: View[Any], menu: QMenu) -> None:
        outcome = _outcome_of(view) if isinstance(view, EstimateView) else None
        if isinstance(view, EstimateView):
            self._offer_csv(menu, "Trace", tables.trace(outcome.snapshot) if outcome else None)
            if outcome and (record := outcome.snapshot.record).states:
                timeline = timeline_of(outcome.job.statement)
                self._offer_csv(menu, states.TITLE, states.by_step(record, timeline))
            if outcome and (drawn := draws(outcome)):
                self._offer_csv(menu, "Draws", drawn)
            if not outcome or has_samples(outcome):
                self._offer_csv(menu, "Samples", samples(outcome) if outcome else None)
        recorded = tables.of_record(outcome.snapshot.record) if outcome else []
        for records in recorded:
            self._offer_csv(menu, records.title, records)
        for table in view.visible_tables():
            is_offered = table.accessibleName() in [records.title for records in recorded]
            if not (is_offered or table is self._tabs.estimate.listing.table):
                self._offer_csv(menu, table.accessibleName(), _records_of(view, table))
        for records in view.records():
            self._offer_csv(menu, records.title, records)
        if isinstance(view, EstimateView):
            menu.addSeparator()
            _add(menu, "Result as &JSON…", self._save_result, outcome)
            _add(menu, "Python &Script…", self._save_script, outcome)

    def _offer_csv(self, menu: QMenu, title: str, records: Records | None) -> None:
        text = f"{_menu_text(records.title if records else title)} as CSV…"
        _add(menu, text, self.saver.save_records, records)

    def _save_result(self, outcome: Outcome) -> None:
        self.saver.save("Result", "json", lambda: outcome.json().encode())

    def _save_script(self, outcome: Outcome) -> None:
        self.saver.save("Python script", "py", lambda: script(outcome).encode())


def _add(
    menu: QMenu, text: str, export: Callable[[_Subject], object], subject: _Subject | None
) -> None:
    """Add an action that exports the subject. It is disabled if there is none."""
    action = menu.addAction(text)
    action.setEnabled(subject is not None)
    if subject is not None:
        action.triggered.connect(lambda: export(subject))


def _menu_text(text: str) -> str:
    return brief(" ".join(text.split())).replace("&", "&&")


def _records_of(view: View[Any], table: Table) -> Records | None:
    """Return a table's data for export. Before a run, its cells are only placeholders."""
    if isinstance(view, EstimateView) and table is view.listing.table:
        snapshot, index = view.task.snapshot, view.listing.choice.currentIndex()
        listed = tables.listed(snapshot.record.details) if snapshot else []
        return listed[index] if index < len(listed) else None
    return table.records() if view.task.snapshot else table.unrounded


def _outcome_of(view: EstimateView) -> Outcome | None:
    draft, snapshot, document = view.task.draft, view.task.snapshot, view.document
    if not (draft and snapshot and snapshot.record.evaluations):
        return None
    is_saved = document.path and not (document.modified or view.stale)
    return Outcome(
        snapshot,
        Settings.read(draft.to_keys().get("run", {})),
        view.problem_title,
        str(document.path) if is_saved else None,
        {row.key.strip(): (row.file, row.column) for row in draft.data if row.column},
    )


class _Preview(QWidget):
    """A widget that shows an image, scaled to fit."""

    def __init__(self) -> None:
        super().__init__(accessibleName="The plot as it will be exported")
        self.image = QImage()

    def paintEvent(self, event: QPaintEvent) -> None:
        size = QSizeF(self.image.size()).scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        # A painter's own scaling skips pixels, which breaks up small text.
        smooth = Qt.TransformationMode.SmoothTransformation
        fitted = self.image.scaledToWidth(round(size.width() * self.devicePixelRatio()), smooth)
        room = QRectF(0, 0, size.width(), size.height())
        room.moveCenter(QRectF(self.rect()).center())
        with QPainter(self) as painter:
            painter.drawImage(room, fitted)


class LabelsDialog(Dialog):
    """A dialog that edits a plot's title and axes. `reworded` remembers what was typed."""

    def __init__(
        self, parent: QWidget, picture: Picture, saver: Saver, reworded: dict[str, str]
    ) -> None:
        super().__init__(parent, f"Export: {picture.figure.title} plot", 860, 480)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._original, self._saver, self._reworded = picture, saver, reworded
        self._preview = _Preview()
        self.has_title = QCheckBox("&Title")
        self.title = self._field(picture.caption.title, "Title", "It goes above the plot.")
        self.x_title = self._field(picture.figure.x_axis.title, "Horizontal axis", _AXIS_TIP)
        self.y_title = self._field(picture.figure.y_axis.title, "Vertical axis", _AXIS_TIP)
        self.has_caption = QCheckBox("C&aption")
        explain(self.has_title, "With a title", "The problem's title, and the name of the plot.")
        explain(self.has_caption, "With a caption", "The result, method, N, seed and any warnings.")
        self.png, self.svg = QPushButton("Save as &PNG…"), QPushButton("Save as &SVG…")
        self.copy, self._cancel = QPushButton("C&opy"), QPushButton("Cancel")
        self._lay_out()

        for box in (self.has_title, self.has_caption):
            box.setChecked(True)
            box.toggled.connect(self._show_preview)
        self.png.clicked.connect(lambda: self._save("png"))
        self.svg.clicked.connect(lambda: self._save("svg"))
        self.copy.clicked.connect(self._copy)
        self._cancel.clicked.connect(self.reject)
        self._show_preview()

    def _field(self, text: str, name: str, tip: str) -> QLineEdit:
        def reword(typed: str) -> None:
            if text:  # an empty label would stand for those of all other plots
                self._reworded[text] = typed
            self._show_preview()

        field = QLineEdit(self._reworded.get(text, text), maxLength=200)
        theme.fix_width(field, 230)
        field.textEdited.connect(reword)
        return explain(field, name, tip)

    def _lay_out(self) -> None:
        x_axis = label("Horizontal axis", "muted"), self.x_title
        y_axis = label("Vertical axis", "muted"), self.y_title
        fields = column(self.has_title, self.title, *x_axis, *y_axis, self.has_caption, None)
        body = row(fields, self._preview, spacing=14, stretch=self._preview)
        buttons = row(None, self.png, self.svg, self.copy, self._cancel)
        self.setLayout(column(body, buttons, spacing=10, margins=(14, 12, 14, 12)))
        self.png.setDefault(True)
        self.title.setFocus()

    @property
    def picture(self) -> Picture:
        figure, caption = self._original.figure, self._original.caption
        figure = replace(
            figure,
            x_axis=figure.x_axis._replace(title=self.x_title.text()),
            y_axis=figure.y_axis._replace(title=self.y_title.text()),
            has_heading=self.has_title.isChecked(),
        )
        caption = caption if self.has_caption.isChecked() else Caption()
        return Picture(figure, caption._replace(title=self.title.text() * figure.has_heading))

    def _show_preview(self) -> None:
        self.title.setEnabled(self.has_title.isChecked())
        self._preview.image = self.picture.image()
        self._preview.update()

    def _save(self, suffix: str) -> None:
        if self._saver.save_picture(suffix, self.picture, over=self):
            self.accept()

    def _copy(self) -> None:
        self._saver.copy_picture(self.picture)
        self.accept()
