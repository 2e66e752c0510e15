"""The window that marks a folder of hand-ins, and shows the marks."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from html import escape
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QProgressBar, QPushButton, QTabWidget, QTextBrowser, QWidget

from mcdesk.course.homework import Homework
from mcdesk.course.marking import Mark, Marked, Marking, mark_folder, summary_of
from mcdesk.errors import ProblemError, brief, interruptible
from mcdesk.gui.export.saver import Export
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.dialogs import bring_forward, size_window
from mcdesk.gui.kit.layout import card, column, row, splitter
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.widgets import Notice, explain, label
from mcdesk.gui.threads.worker import Mailbox, WorkerThread, as_problem_error

_Request = tuple[Homework, Path]
_BY_HAND = "?"


class MarkingThread(WorkerThread[_Request | tuple[()]]):
    """A thread that marks a folder. A new request ends the one before; an empty one only that."""

    progressed = Signal(object)  # a Marking, or a ProblemError

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._mailbox: Mailbox[tuple[_Request, Marking | ProblemError]] = Mailbox()
        self._wanted: _Request | tuple[()] = ()

    def request(self, request: _Request | tuple[()] = ()) -> None:
        self._wanted = request
        self._requests.put(request)

    def run(self) -> None:
        while (request := self._requests.get()) is not None:
            if request:
                with interruptible(lambda: not self._requests.empty()):
                    self._mark(request)

    def _mark(self, request: _Request) -> None:
        try:
            with closing(mark_folder(*request)) as steps:
                for marking in steps:
                    self._post(request, marking)
        except Exception as error:
            self._post(request, as_problem_error(error))

    def _post(self, request: _Request, report: Marking | ProblemError) -> None:
        if self._mailbox.put((request, report)):
            self._posted.emit()

    def _collect(self) -> None:
        if (posted := self._mailbox.take()) and posted[0] is self._wanted:
            self.progressed.emit(posted[1])


class TextTable(QTextBrowser):
    """A table of texts of any length, which are wrapped."""

    def __init__(self, name: str) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName(name)
        self.setProperty("kind", "summary")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._html = ""

    def fill(self, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        def line(tag: str, texts: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

        html = line("th", headings) + "".join(line("td", texts) for texts in rows)
        if html != self._html:
            self._html = html
            self.restyle()

    def restyle(self) -> None:
        colours, position = theme.colours(), self.verticalScrollBar().value()
        self.document().setDefaultStyleSheet(
            f"th, td {{ padding: 4px 8px; border-bottom: 1px solid {colours.border}; }}"
            f"th {{ color: {colours.muted}; font-weight: 400; text-align: left; }}"
            "td { white-space: pre-wrap; }"
        )
        self.setHtml(f'<table width="100%" style="border-collapse: collapse">{self._html}</table>')
        self.verticalScrollBar().setValue(position)


class MarksWindow(QWidget):
    """The marks by student and question, the free-text answers, and the files not marked."""

    hand_in_wanted = Signal(Path)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window, Qt.WindowType.Window)
        size_window(self, 1100, 680)
        self.marking: Marking | None = None
        self.folder = Path()
        self._thread = MarkingThread(self)
        self.summary, self.failure = label(kind="title", wrap=True), Notice("error")
        self.notice = Notice()
        self.progress = QProgressBar(textVisible=False)
        self.table, self.details = Table("Marks", sortable=True), TextTable("This hand-in")
        self.table.setSelectionMode(Table.SelectionMode.SingleSelection)
        self.table.setSelectionBehavior(Table.SelectionBehavior.SelectRows)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.texts, self.refused = TextTable("Free-text answers"), TextTable("Files not marked")
        halves = splitter("marks", Qt.Orientation.Vertical, card(self.table), card(self.details))
        halves.setSizes([360, 200])
        self.tabs = QTabWidget(documentMode=True)
        for page, title in (
            (halves, "Marks"),
            (card(self.texts), "Free text"),
            (card(self.refused), ""),
        ):
            self.tabs.addTab(page, title)
        tips = {
            "&Export as CSV…": "Save the marks and the free-text answers, for a spreadsheet.",
            "&Open the Hand-in": "Show this student's answers and plots in the main window.",
            "&Close": "Close this window.",
        }
        buttons = [explain(QPushButton(t), t.replace("&", ""), tip) for t, tip in tips.items()]
        self.export, self.open, self.dismiss = buttons
        tools = row(self.export, self.open, None, self.dismiss)
        parts = self.failure, self.notice, self.summary, self.progress, self.tabs, tools
        self.setLayout(column(*parts, stretch=self.tabs, spacing=6, margins=(10, 8, 10, 8)))

        QShortcut(QKeySequence.StandardKey.Close, self).activated.connect(self.close)
        self._thread.progressed.connect(self._show)
        self.table.selectionModel().selectionChanged.connect(self._show_details)
        self.table.activated.connect(self.open.click)
        self.open.clicked.connect(self._open_chosen)
        self.dismiss.clicked.connect(self.close)
        self._thread.start()

    def mark(self, homework: Homework, folder: Path) -> None:
        self.folder = folder
        self.setWindowTitle(f"Marks for {brief(homework.title or folder.name)} – mcdesk")
        self.failure.hide()
        self.notice.hide()
        self.tabs.setCurrentIndex(0)
        self._show(Marking(homework, waiting=1))
        self._thread.request((homework, folder))
        bring_forward(self)

    @property
    def chosen(self) -> Marked | None:
        rows = self.table.selectionModel().selectedRows()
        student = self.table.cells[rows[0].row()][0].value if rows else None
        marked = self.marking.marked if self.marking else ()
        return next((each for each in marked if each.student == student), None)

    def _show(self, marking: Marking | ProblemError) -> None:
        if isinstance(marking, ProblemError):
            self.failure.show_message(f"The marking has stopped: {marking}.")
            self.summary.clear()
            self.progress.hide()
            return
        self.marking, done, questions = marking, len(marking.marked), marking.homework.questions
        self.summary.setText(summary_of(marking))
        self.progress.setRange(0, done + marking.waiting)
        self.progress.setValue(done)
        self.progress.setVisible(bool(marking.waiting))
        self.export.setEnabled(not marking.waiting)
        headings = {"student": "The ID that the student typed.", "name": ""}
        for number, question in enumerate(questions, start=1):
            headings[f"Q{number} (of {question.marks:g})"] = question.ask[:300]
        headings[f"total (of {marking.homework.marks:g})"] = (
            f"Without the answers marked {_BY_HAND}."
        )
        self.table.fill({**headings, "remarks": ""}, [*map(_cells, marking.marked)])
        free = [index for index, question in enumerate(questions) if question.kind == "text"]
        self.texts.fill(
            ["student", *(f"Q{index + 1}. {questions[index].ask[:300]}" for index in free)],
            (
                [f"{each.student}\n{each.name}".strip(), *(each.marks[i].text for i in free)]
                for each in marking.marked
            ),
        )
        self.tabs.setTabVisible(1, bool(free))
        self.refused.fill(
            ["file", "student", "reason"],
            ([each.file, each.student, each.reason] for each in marking.refused),
        )
        self.tabs.setTabText(2, f"⚠ Not marked ({len(marking.refused)})")
        self.tabs.setTabVisible(2, bool(marking.refused))
        self._show_details()

    def _show_details(self) -> None:
        self.open.setEnabled((chosen := self.chosen) is not None)
        if chosen is None:
            self.details.fill(
                ["Click a student, to see each answer and the reason for its mark."], []
            )
            return
        rows = [
            [f"Q{number}", _mark_text(mark), mark.text, mark.reason]
            for number, mark in enumerate(chosen.marks, start=1)
        ]
        rows += [["⚠", "", "", remark] for remark in chosen.remarks]
        self.details.fill([chosen.file, "marks", "answer", "reason"], rows)

    def _open_chosen(self) -> None:
        if chosen := self.chosen:
            self.hand_in_wanted.emit(self.folder / chosen.file)

    def show_export(self, export: Export) -> None:
        """Say how an export ended, as the main window's notice may be behind this window."""
        if self.isVisible():
            self.failure.show_message(export.failure and f"Not saved: {export.failure}.")
            self.notice.show_message(f"✓ Saved as {brief(export.path.name)}" * export.saved)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._thread.request()

    def shut_down(self) -> None:
        self._thread.shut_down()


def _mark_text(mark: Mark) -> str:
    return _BY_HAND if mark.marks is None else f"{mark.marks:g}"


def _cells(marked: Marked) -> list[Cell]:
    def cell(mark: Mark) -> Cell:
        role = "muted" if mark.marks is None else "text" if mark.marks else "error"
        return Cell(_mark_text(mark), mark.marks, mark.reason or mark.text[:300], role)

    remarks = " ".join(marked.remarks)
    return [
        Cell(marked.student, marked.student),
        Cell(marked.name[:40], marked.name.casefold()),
        *map(cell, marked.marks),
        Cell(f"{marked.total:g}", marked.total),
        Cell("⚠" * bool(remarks), len(marked.remarks), remarks, "warning"),
    ]
