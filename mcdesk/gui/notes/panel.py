"""The Notes panel: a lesson's text, buttons and questions, and their editor."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QFrame, QMenu, QPlainTextEdit

from mcdesk.course.questions import Question
from mcdesk.errors import ProblemError
from mcdesk.gui.kit.layout import Card, column, row, splitter
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import attach_menu, explain, label, set_message, tool_button, tooltip
from mcdesk.gui.notes.changes import Change, changes_between
from mcdesk.gui.notes.lesson_reader import LessonReader
from mcdesk.gui.notes.markup import as_markdown
from mcdesk.gui.notes.quiz import Quiz
from mcdesk.gui.notes.reader import Passage
from mcdesk.gui.notes.search import Query
from mcdesk.gui.notes.snippets import button_markdown, snippets_for
from mcdesk.gui.notes.try_blocks import (
    apply_changes,
    apply_try_block,
    changes_from,
    error_in_try_block,
)
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.progress import Progress
from mcdesk.problem.schema import VIEWS

_NO_NOTES = (
    "This problem has no notes. Press **Edit** to write some; saved with notes, it is a "
    "[lesson](lessons.md#writing-a-lesson).\n\nThe tab **Lessons** has a whole course."
)
_UNDONE = "This replaced your changes to the form. Undo brings them back."
_MOVED = "The form is back at the lesson's start. Undo brings your changes back."
_DIFFERS = "The form has changed. Insert makes a button of that; Save makes it the lesson's start."
_UNCHANGED = "The form is as the lesson starts. Change it under Problem, and then come back."
_LONGEST_VALUE, _MOST_CHANGES, _LINES_OF_CHANGES = 120, 40, 5


class ChangeList(QFrame):
    """A box that lists what a button has just changed in the form, which may be out of sight."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("kind", "remark")
        self.heading = label(kind="caption")
        self.lines = Passage("Changes to the form", _LINES_OF_CHANGES)
        self.lines.setProperty("kind", "summary")
        self.dismiss = tool_button("close", "Hide the changes", "Hide this list.")
        self.dismiss.clicked.connect(self.hide)
        top = row(self.heading, None, self.dismiss)
        self.setLayout(column(top, self.lines, spacing=0, margins=(9, 2, 3, 6)))
        self.hide()

    def show_changes(self, changes: Sequence[Change]) -> None:
        lines = [_line(change) for change in changes[:_MOST_CHANGES]]
        if more := len(changes) - len(lines):
            lines.append(f"and {more:,} more")
        self.heading.setText("Changed in the form" if changes else "The form was like this already")
        self.lines.show_text("\\\n".join(lines))
        self.lines.setVisible(bool(lines))
        self.show()


def _line(change: Change) -> str:
    name, before, after = (as_markdown(truncated(text, _LONGEST_VALUE)) for text in change)
    return f"{name}: {before} → **{after}**"


class NotesPanel(Card):
    """The notes of the open problem, and their editor."""

    tried = Signal(str)  # the form has been set up, and this tab should now run it
    reset = Signal(str)  # it is as the lesson began, on this tab
    form_wanted = Signal(str)  # at this key, such as define.n

    def __init__(self, document: Document, progress: Progress) -> None:
        super().__init__()
        self._document = document
        self.title, self.failure = label(kind="title", wrap=True), label(kind="error", wrap=True)
        self.undone = label(kind="warning", wrap=True)
        self.differs = label(_DIFFERS, "muted", wrap=True)
        self.quiz, self.changes = Quiz(self, document, progress), ChangeList()
        self.reader = LessonReader(self.quiz.cards_for)
        self.editor = QPlainTextEdit(tabChangesFocus=True)
        explain(self.editor, "Text of the notes", "Markdown, with LaTeX between dollar signs.")
        self.editor.setPlaceholderText("Write here. Insert offers an outline.")
        self.edit = tool_button("pencil-outline", "Edit the notes", "Write or read.", "Edit")
        self.edit.setCheckable(True)
        self.insert = tool_button("plus", "Insert", "Add a piece at the cursor.", "Insert")
        self.insert_menu = attach_menu(self.insert, self._list_snippets)
        tip = "Go back to the start of the lesson, and clear the results. Undo restores the form."
        self.again = tool_button("restore", "Reset the lesson", tip, "Reset")
        self.next = tool_button("arrow-right", "Next lesson", "Open the next lesson.", "Next")

        halves = splitter("notes", Qt.Orientation.Vertical, self.editor, self.reader)
        top = column(self.title, self.failure, self.undone, self.differs, margins=(12, 10, 12, 0))
        tools = row(self.edit, self.insert, self.again, None, self.next, margins=(8, 0, 8, 4))
        changes = row(self.changes, margins=(8, 0, 8, 0))
        self.setLayout(column(top, halves, changes, tools, spacing=2, stretch=halves))

        self.edit.toggled.connect(self._set_editing)
        self.editor.textChanged.connect(self._typed)
        self.editor.cursorPositionChanged.connect(self._follow_cursor)
        self.again.clicked.connect(self._reset)
        self.reader.try_block_chosen.connect(self._try)
        self.quiz.set_up_wanted.connect(self._set_up_question)
        self.quiz.form_wanted.connect(self.form_wanted)
        self.quiz.manual_wanted.connect(self.reader.manual_wanted)
        self.quiz.card_wanted.connect(self.reader.reveal_card)
        document.replaced.connect(self._opened)
        document.changed.connect(self._show_draft)
        self._set_editing(False)

    @property
    def _shown(self) -> str:
        notes = self._document.draft.notes
        return notes if notes.strip() or self.edit.isChecked() else _NO_NOTES

    @property
    def _start(self) -> Draft:
        """The draft with which the lesson starts. Before it has notes, that is the form."""
        return self._document.lesson if self._document.lesson.notes else self._document.draft

    def show_match(self, query: Query) -> None:
        """Highlight a search's words. Go to them, unless the whole lesson is about them."""
        draft = self._document.draft
        place = None if query.is_in_title(draft.title) else query.place_in(draft.notes, "\n\n")
        self.reader.show_match(place, query.patterns)

    def shut_down(self) -> None:
        self.quiz.judge_thread.shut_down()

    def _opened(self) -> None:
        self.edit.setChecked(False)
        self.reader.forget_cards()
        self.quiz.begin_lesson()
        self.reader.reset_to(self._shown, self._document.folder)

    def _show_draft(self) -> None:
        draft, editing = self._document.draft, self.edit.isChecked()
        self.title.setText(draft.title[:200] or "Notes")
        self.failure.hide()
        self.undone.hide()
        self.changes.hide()
        self.again.setVisible(bool(draft.notes) and not editing)
        self.differs.setVisible(editing and not draft.same_run(self._start))
        self.reader.show_notes(self._shown, self._document.folder)
        self.reader.check_try_blocks(partial(error_in_try_block, self._start) if editing else None)
        if editing and self.editor.toPlainText() != draft.notes:
            with QSignalBlocker(self.editor):
                self.editor.setPlainText(draft.notes)

    def _set_editing(self, editing: bool) -> None:
        self.edit.setText("Done" if editing else "Edit")
        self.editor.setVisible(editing)
        self.insert.setVisible(editing)
        self.quiz.set_editing(editing)
        self._show_draft()
        if editing:
            self.editor.setFocus()

    def _typed(self) -> None:
        self._document.change("notes", notes=self.editor.toPlainText())

    def _follow_cursor(self) -> None:
        cursor = self.editor.textCursor()
        cursor.movePosition(QTextCursor.MoveOperation.Start, QTextCursor.MoveMode.KeepAnchor)
        self.reader.follow_cursor(len(cursor.selectedText()))  # Qt counts some characters twice

    def _list_snippets(self, menu: QMenu) -> None:
        for title, text in snippets_for(self._start).items():
            menu.addAction(title, partial(self._insert, text))
        action = menu.addAction("Button that sets up the form as it is now", self._insert_changes)
        tip = "Change the form first. It then goes back to the lesson's start."
        action.setToolTip(tooltip(tip))

    def _changes(self) -> str:
        """Return a try block for the form's changes. Raise ProblemError if none can make them."""
        document = self._document
        is_moved = document.lesson.notes and document.view != document.lesson_view
        changes = changes_from(self._start, document.draft, document.view if is_moved else "")
        if mistake := error_in_try_block(self._start, changes):
            raise ProblemError(mistake)
        return changes

    def _insert_changes(self) -> None:
        """Insert a button, and reset the form so that Save keeps the lesson's start."""
        try:
            changes = self._changes()
        except ProblemError as error:
            set_message(self.failure, f"No button can set this up – {error}")
            return
        if changes:
            self._insert(button_markdown(changes))
            self._reset()
        set_message(self.undone, _MOVED if changes else _UNCHANGED)

    def _insert(self, text: str) -> None:
        self.editor.insertPlainText(text)
        self.editor.ensureCursorVisible()
        self.editor.setFocus()

    def _set_up(self, draft: Draft) -> None:
        was_reworded = self._document.is_reworded
        self._document.try_out(draft)
        set_message(self.undone, _UNDONE * was_reworded)

    def _reset(self) -> None:
        changes = changes_between(self._document.draft, self._document.lesson)
        self._set_up(self._document.lesson)
        self.reset.emit(self._document.lesson_view)
        if changes and not self.edit.isChecked():
            self.changes.show_changes(changes)
        else:
            self.changes.hide()

    def _try(self, text: str) -> None:
        lesson, view = self._document.lesson, self._document.lesson_view
        self._set_up_and_run(partial(apply_try_block, lesson, text, view))

    def _set_up_question(self, question: Question) -> None:
        # A task's goal is on the figures of the Result tab.
        view = VIEWS[0] if question.kind == "task" else self._document.lesson_view
        self._set_up_and_run(partial(apply_changes, self._document.lesson, question.setup, view))

    def _set_up_and_run(self, make: Callable[[], tuple[Draft, str]]) -> None:
        """Put the draft that `make` returns in the form, and have its tab run it."""
        try:
            draft, view = make()
        except ProblemError as error:
            set_message(self.failure, f"This cannot be set up – {error}")
            return
        changes = changes_between(self._document.draft, draft)
        self._set_up(draft)
        self.tried.emit(view)
        self.changes.show_changes(changes)
