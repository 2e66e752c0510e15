"""The manual's window, its page for each part of the main window, and the About box."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, QUrl, Signal
from PySide6.QtGui import (
    QColor,
    QKeySequence,
    QShortcut,
    QTextBlock,
    QTextCursor,
    QTextLength,
    QTextTable,
)
from PySide6.QtWidgets import QListWidget, QMessageBox, QTextBrowser, QWidget

from mcdesk.algorithms.registry import FOR_POSTERIORS, MENU
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.dialogs import bring_forward, size_window
from mcdesk.gui.kit.layout import column, row
from mcdesk.gui.notes import glossary
from mcdesk.gui.notes.catalogue import Group
from mcdesk.gui.notes.highlight import highlight
from mcdesk.gui.notes.hit_list import HitList, SearchField
from mcdesk.gui.notes.reader import Summary
from mcdesk.gui.notes.search import Query
from mcdesk.gui.state.document import Document
from mcdesk.paths import bundled
from mcdesk.version import __version__

PAGES = (
    "first-run.md",
    "lessons.md",
    "hand-in.md",
    "homework.md",
    "outputs.md",
    "correlation.md",
    "sensitivity.md",
    "posteriors.md",
    "states.md",
    "methods.md",
    "chains.md",
    "filters.md",
    "warnings.md",
    "glossary.md",
    "plots.md",
    "saved-runs.md",
    "compare-repeat.md",
    "sliders.md",
    "samplers.md",
    "generators.md",
    "dimensions.md",
    "chains-lab.md",
    "filter-lab.md",
    "export.md",
    "classroom.md",
    "deploying.md",
    "formulas.md",
    "pasting.md",
    "data.md",
    "problem-file.md",
    "command-line.md",
    "python.md",
    "limits.md",
    "speed.md",
    "calibration.md",
    "references.md",
    "architecture.md",
    "development.md",
    "building.md",
)
# The page for each class of widget, and for each tab.
_OF_PARTS = {
    "HomeworkPanel": "hand-in.md",
    "LessonBrowser": "lessons.md",
    "LessonReader": "lessons.md",
    "QuestionCard": "lessons.md#questions",
    "NotesPanel": "lessons.md#writing-a-lesson",
    "IntegrandSection": "formulas.md#formulas",
    "DefinitionsSection": "formulas.md#formulas",
    "TargetSection": "formulas.md#distributions",
    "OutputsSection": "first-run.md#outputs-and-inputs",
    "PasteDialog": "pasting.md#rows-of-inputs",
    "CorrelationSection": "correlation.md",
    "ObservationsSection": "posteriors.md#observations-in-the-form",
    "StatesSection": "states.md#in-the-form",
    "StatesPlot": "states.md#the-plot",
    "RegressionDialog": "posteriors.md#regression-from-a-table",
    "WeightSection": "methods.md#weights",
    "DataSection": "data.md",
    "ImportDialog": "data.md",
    "ProposalSection": "methods.md#importance-sampling",
    "ControlsSection": "methods.md#control-variates",
    "StoppingSection": "problem-file.md#the-run-table",
    "FormPanel": "first-run.md#the-form",
    "WarningList": "warnings.md",
    "OutputsTable": "first-run.md#the-outputs",
    "SCurvePlot": "first-run.md#the-outputs",
    "DistributionPlot": "first-run.md#the-outputs",
    "StatisticsCard": "first-run.md#the-outputs",
    "ScatterPlot": "first-run.md#the-outputs",
    "ResultCard": "first-run.md#the-result",
    "TermsCard": "plots.md#the-table-of-terms",
    "EfficiencyPlot": "methods.md#auto",
    "SliderStrip": "sliders.md",
    "SweepDialog": "sliders.md#sweep",
    "SweepPlot": "sliders.md#sweep",
    "TornadoPlot": "sensitivity.md#sobol-indices",
    "IndicesView": "sensitivity.md#sobol-indices",
    "BudgetView": "sensitivity.md#the-uncertainty-budget",
    "ReliabilityView": "sensitivity.md#reliability",
    "EstimateView": "first-run.md#the-plots",
    "RunsView": "saved-runs.md",
    "NameDialog": "saved-runs.md",
    "ReportDialog": "export.md#report",
    "LabelsDialog": "export.md#plots",
    "HomeworkEditor": "homework.md#writing-one",
    "MarksWindow": "homework.md#marking",
    "PreferencesDialog": "classroom.md#settings",
}
_OF_VIEWS = {
    "chains": "chains-lab.md",
    "filter": "filter-lab.md",
    "estimate": "first-run.md",
    "compare": "compare-repeat.md#compare",
    "repeat": "compare-repeat.md#repeat",
}
_GLOSSARY_COLUMNS = [QTextLength(QTextLength.Type.PercentageLength, each) for each in (30, 70)]


class Manual(QWidget):
    """A window that shows the pages of docs/. Its search finds lessons too."""

    lesson_wanted = Signal(Path, Query)

    def __init__(self, window: QWidget, lessons: Callable[[], Iterable[Group]]) -> None:
        super().__init__(window, Qt.WindowType.Window)
        self.setWindowTitle("Manual – mcdesk")
        size_window(self, 1020, 640)
        for keys in ("Esc", "Ctrl+W"):
            QShortcut(QKeySequence(keys), self).activated.connect(self.close)
        self.heading = ""  # at which it was last opened
        self.contents = QListWidget()
        self.contents.setAccessibleName("Contents")
        self.contents.setSpacing(3)
        self.search, self.summary = SearchField(), Summary()
        self.hits = HitList(self.search, lessons)
        self.summary.hide()
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self._begin_search)
        self.browser = QTextBrowser(openLinks=False)
        self.browser.setAccessibleName("Manual page")
        self.browser.document().setDocumentMargin(18)
        self.contents.currentRowChanged.connect(lambda index: self.open_page(PAGES[index]))
        self.browser.anchorClicked.connect(lambda link: self.open_page(link.toString()))
        self.browser.sourceChanged.connect(self._opened)
        self.search.textChanged.connect(self._follow_search)
        self.hits.described.connect(self.summary.show_text)
        self.hits.topic_chosen.connect(lambda topic: self.open_page(topic, self.hits.query))
        self.hits.lesson_chosen.connect(self._open_lesson)
        side = column(self.search, self.contents, self.hits, self.summary)
        self.setLayout(
            row(side, self.browser, stretch={side: 2, self.browser: 5}, margins=(8,) * 4)
        )

    def open_page(self, topic: str, query: Query | None = None) -> None:
        """Show a page, at a heading or a term if one is given: "methods.md#control-variates".

        The words of the query are highlighted.
        """
        folder, (page, _, section) = bundled("docs"), topic.partition("#")
        if not self.contents.count():
            for name in PAGES:
                heading = (folder / name).read_text(encoding="utf-8").partition("\n")[0]
                self.contents.addItem(heading.removeprefix("# "))
        page = page or self.browser.source().fileName()
        self.browser.setSource(QUrl.fromLocalFile(folder / (page if page in PAGES else PAGES[0])))
        bring_forward(self)
        start = self._start_of(section)
        self.heading = start.text()
        matches = highlight(self.browser, query.patterns if query else [])
        self._scroll_to(start, (each.block() for each in matches))

    def _start_of(self, section: str) -> QTextBlock:
        """Return a section's heading, or a term's cell. Qt's Markdown has no anchors."""
        document = self.browser.document()
        blocks = [document.findBlockByNumber(n) for n in range(1, document.blockCount()) if section]
        headings = [block for block in blocks if block.blockFormat().headingLevel()]
        found = [block for block in headings if glossary.slug(block.text()) == section]
        if self.browser.source().fileName() == glossary.PAGE and (
            term := glossary.look_up(section)
        ):
            found += [block for block in blocks if block.text().partition(" (")[0] == term.term]
        found += [x for x in headings if section in re.sub(r"\W+", "-", x.text().lower())]
        return found[0] if found else document.firstBlock()

    def _scroll_to(self, start: QTextBlock, matches: Iterable[QTextBlock]) -> None:
        """Put a block at the top, or go further if its section's first match is out of sight."""
        document, room = self.browser.document(), self.browser.viewport().height()
        document.size()  # lays it out, so that the scroll bar has its range
        box_of = document.documentLayout().blockBoundingRect
        top = box_of(start).top() - document.documentMargin()
        end = start.next()
        while end.isValid() and not end.blockFormat().headingLevel():
            end = end.next()
        section = range(
            start.position(), end.position() if end.isValid() else document.characterCount()
        )
        match = next((each for each in matches if each.position() in section), start)
        if box_of(match).bottom() > top + room:
            top = box_of(match).top() - room / 3
        self.browser.verticalScrollBar().setValue(round(top))

    def _begin_search(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    def _follow_search(self) -> None:
        self.contents.setVisible(self.hits.isHidden())
        self.summary.setHidden(self.hits.isHidden())

    def _open_lesson(self, file: Path) -> None:
        self.close()  # which would cover the lesson
        self.lesson_wanted.emit(file, self.hits.query)

    def _opened(self, url: QUrl) -> None:
        if url.fileName() in PAGES:
            with QSignalBlocker(self.contents):
                self.contents.setCurrentRow(PAGES.index(url.fileName()))
        self.restyle()

    def restyle(self) -> None:
        """Space the headings and colour the tables, which Qt's Markdown does not."""
        block = self.browser.document().firstBlock()
        while (block := block.next()).isValid():
            if (heading := block.blockFormat()).headingLevel():
                heading.setTopMargin(18)
                QTextCursor(block).setBlockFormat(heading)
        for frame in self.browser.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(5)
                style.setBorderStyle(style.BorderStyle.BorderStyle_Solid)
                style.setTopMargin(6)
                style.setBorderBrush(QColor(theme.colours().border))
                style.setBottomMargin(10)
                if self.browser.source().fileName() == glossary.PAGE:
                    style.setColumnWidthConstraints(_GLOSSARY_COLUMNS)
                frame.setFormat(style)


def show_about(window: QWidget) -> None:
    text = (
        f"<h3>mcdesk {__version__}</h3><p>A workbench for Monte Carlo integration.</p>"
        "<p>Free software under the MIT licence. It uses Qt through PySide6 (LGPL), "
        "pyqtgraph, NumPy and SciPy, and never the network.</p>"
        "<p>An installed copy has their licences in its folder <i>licences</i>.</p>"
    )
    QMessageBox.about(window, "About mcdesk", text)


def topic_of(widget: QWidget | None, document: Document) -> str:
    """Return the manual's page for the innermost part around the widget, or else for the tab."""
    while widget is not None:
        if (part := type(widget).__name__) == "MethodSection":
            methods = document.draft.methods
            page = "chains.md" if methods and methods[0] in MENU[FOR_POSTERIORS] else "methods.md"
            return f"{page}#{methods[0].name if methods else ''}"
        if part in _OF_PARTS:
            return _OF_PARTS[part]
        widget = widget.parentWidget()
    return _OF_VIEWS.get(document.view, f"{document.view}.md")
