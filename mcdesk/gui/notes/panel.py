"""The Notes panel, and the try blocks that it runs and writes.

A try block is a few keys of a problem file, which a button lays over the lesson's own.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import tomlkit
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QMenu, QPlainTextEdit

from mcdesk.errors import ProblemError, brief, unknown
from mcdesk.formula.numbers import read_whole
from mcdesk.gui.kit.layout import Card, column, row, splitter
from mcdesk.gui.kit.widgets import attach_menu, explain, label, set_message, tool_button, tooltip
from mcdesk.gui.notes.reader import Reader
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import bare_name
from mcdesk.problem.files import TomlError, parse_toml, plain_text
from mcdesk.problem.schema import TABLES, VIEWS
from mcdesk.problem.settings import DEFAULT_BUDGET, RUN_KEYS, Settings

_NO_NOTES = (
    "This problem has no notes. Press **Edit** to write some; saved with notes, it is a "
    "[lesson](lessons.md#writing-a-lesson).\n\nThe tab **Lessons** has a whole course."
)
_UNDONE = "This replaced your changes to the form. Undo brings them back."
_MOVED = "The form is back at the lesson's start. Undo brings your changes back."
_DIFFERS = "The form has changed. Insert makes a button of that; Save makes it the lesson's start."
_UNCHANGED = "The form is as the lesson starts. Change it under Problem, and then come back."
_ANSWER = "\n<details><summary>Answer</summary>\n\nIt halves.\n\n</details>\n"
_FORBIDDEN_KEYS = ("notes", "data")  # data could name any file on the machine
# An error in one of these fields tells the writer of a whole file to use a table's heading.
_NEED_A_HEADING = (*RUN_KEYS, *TABLES, "control")
_EXAMPLES = {
    "run": 'run.samples = 4000 or run.method = "antithetic"',
    "integrand": 'integrand = "{x}^2"',
    "target": 'target.{x} = "normal(0, 1)"',
    "proposal": 'proposal.{x} = "normal(0, 1)" with a line run.method = "importance"',
    "define": 'define.a = 2 or define.b = "2a"',
    "control": 'control = [{{ formula = "{x}", mean = "1/2" }}]',
    "view": 'view = "repeat"',
}
_NOT_SET_UP = ("format", "title", "notes", "view")


class NotesPanel(Card):
    """The notes of the open problem, and their editor."""

    tried = Signal(str)  # the form has been set up, and this tab should now run it
    reset = Signal(str)  # it is as the lesson began, on this tab

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.title, self.failure = label(kind="title", wrap=True), label(kind="error", wrap=True)
        self.undone = label(kind="warning", wrap=True)
        self.differs = label(_DIFFERS, "muted", wrap=True)
        self.reader, self.editor = Reader(), QPlainTextEdit(tabChangesFocus=True)
        explain(self.editor, "Text of the notes", "Markdown, with LaTeX between dollar signs.")
        self.editor.setPlaceholderText("Write here. Insert offers an outline.")
        self.edit = tool_button("pencil-outline", "Edit the notes", "Write or read.", "Edit")
        self.edit.setCheckable(True)
        self.insert = tool_button("plus", "Insert", "Add a piece at the cursor.", "Insert")
        self.insert_menu = attach_menu(self.insert, self._list_snippets)
        tip = "Put the problem back as the lesson began. Undo reverses it."
        self.again = tool_button("restore", "Reset the lesson", tip, "Reset")
        self.next = tool_button("arrow-right", "Next lesson", "Open the next lesson.", "Next")

        halves = splitter("notes", Qt.Orientation.Vertical, self.editor, self.reader)
        top = column(self.title, self.failure, self.undone, self.differs, margins=(12, 10, 12, 0))
        tools = row(self.edit, self.insert, self.again, None, self.next, margins=(8, 0, 8, 4))
        self.setLayout(column(top, halves, tools, spacing=2, stretch=halves))

        self.edit.toggled.connect(self._set_editing)
        self.editor.textChanged.connect(self._typed)
        self.editor.cursorPositionChanged.connect(self._follow_cursor)
        self.again.clicked.connect(self._reset)
        self.reader.try_block_chosen.connect(self._try)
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

    def _opened(self) -> None:
        self.edit.setChecked(False)
        self.reader.reset_to(self._shown, self._document.folder)

    def _show_draft(self) -> None:
        draft, editing = self._document.draft, self.edit.isChecked()
        self.title.setText(draft.title[:200] or "Notes")
        self.failure.hide()
        self.undone.hide()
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
        for title, text in _snippets_for(self._start).items():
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
            self._insert(_button_markdown(changes))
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
        self._set_up(self._document.lesson)
        self.reset.emit(self._document.lesson_view)

    def _try(self, text: str) -> None:
        try:
            draft, view = apply_try_block(self._document.lesson, text, self._document.lesson_view)
        except ProblemError as error:
            set_message(self.failure, f"This cannot be set up – {error}")
        else:
            self._set_up(draft)
            self.tried.emit(view)


def _snippets_for(lesson: Draft) -> dict[str, str]:
    """Return the texts that Insert offers, by their titles."""
    more_points = _button_markdown(f"run.samples = {4 * _points(lesson):_}")
    return {
        "Outline of a lesson": "The idea, in a few sentences.\n\n## Press\n\n**Run**.\n\n"
        "## Notice\n\n- What the plots show.\n\n## Try\n\n"
        f"**1.** What do four times the points do to the error?\n{more_points}{_ANSWER}",
        "Heading": "\n## Heading\n",
        "Formula in the line": r"$\sigma/\sqrt{N}$",
        "Formula on its own line": "\n$$\\int_0^1 f(x)\\,dx$$\n",
        "Answer that folds out": _ANSWER,
        "Picture from the file's folder": "![What it shows](picture.png)",
        "Button to fill in by hand": more_points,
    }


def _button_markdown(try_block: str) -> str:
    return f"\n```try\n{try_block}\n```\n"


def _points(lesson: Draft) -> int:
    with suppress(ProblemError):
        return read_whole(1, lesson.run.get("samples", ""))
    return DEFAULT_BUDGET


def apply_try_block(lesson: Draft, text: str, view: str = "") -> tuple[Draft, str]:
    """Return the changed draft, and the tab to show: the block's, `view` or the file's own."""
    changes = _read(text, lesson)
    for key in _FORBIDDEN_KEYS:
        if key in changes:
            raise ProblemError("something to try cannot change this", key)
    draft = Draft.of(keys := _merged(lesson.to_keys(), changes))
    if "exact" not in changes:  # it may not hold for what has been set up
        draft = replace(draft, exact=lesson.exact).after(lesson)
    view = changes.get("view") or view or keys.get("view", VIEWS[0])
    return replace(draft, saved=lesson.saved), view


def error_in_try_block(lesson: Draft, text: str) -> str:
    """Return what is wrong with a block's keys and settings, or "". The form checks formulas."""
    try:
        draft, _ = apply_try_block(lesson, text)
        Settings.read(draft.to_keys().get("run", {}))
    except ProblemError as error:
        if error.field in _NEED_A_HEADING and (example := _example(error.field, lesson)):
            return f"{error.field}: write its whole name, as in {example}"
        return str(error)
    strays = [each.key for each in draft.strays if each not in lesson.strays]
    names = [bare_name(each.key) for each in draft.variables]
    return f"proposal: {unknown('variable', strays[0], names)}" if strays else ""


def _read(text: str, lesson: Draft) -> dict[str, Any]:
    try:
        return parse_toml(plain_text(text))
    except ProblemError as error:
        if isinstance(error, TomlError) and error.line:
            raise ProblemError(_reworded(error, lesson)) from None
        raise ProblemError(error.reason) from None  # without its field, as this is no file


def _reworded(error: TomlError, lesson: Draft) -> str:
    if error.repeats_a_key:
        return f"“{brief(error.line)}” gives a key again; keep one line for each"
    key = re.split(r"\W", error.line)[0].lower()
    example = _example(key, lesson) or _example("integrand", lesson)
    return (
        f"cannot read “{brief(error.line)}”; put words and formulas in quotes, and numbers "
        f"without commas, as in {example}"
    )


def _example(key: str, lesson: Draft) -> str:
    variable = bare_name(lesson.variables[0].key) if lesson.variables else "x"
    return _EXAMPLES.get("run" if key in RUN_KEYS else key, "").format(x=variable)


def _merged(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with the changes. An empty text removes a key; a number moves a slider."""
    merged = dict(keys)
    for key, new in changes.items():
        old = keys.get(key)
        if new == "":
            merged.pop(key, None)
        elif isinstance(new, Mapping):
            merged[key] = _merged(old if isinstance(old, Mapping) else {}, new)
        elif isinstance(old, Mapping) and "value" in old and isinstance(new, int | float):
            merged[key] = {**old, "value": new}
        else:
            merged[key] = new
    return merged


def changes_from(lesson: Draft, draft: Draft, view: str = "") -> str:
    """Return the try block that turns the lesson into the draft, and shows the tab `view`."""
    old, new = lesson.to_keys(), draft.to_keys()
    kept = [name for name in old.get("target", {}) if name in new.get("target", {})]
    if kept != list(new.get("target", {}))[: len(kept)]:
        raise ProblemError("it can only add variables after the others, and not reorder them")
    if draft.exact_on and not draft.after(lesson).exact_on:
        old.pop("exact", None)  # it would be switched off, unless it is given again
    lines = [_line(path, value) for path, value in _differences(old, new)]
    return "\n".join(lines + [_line(["view"], view)] * bool(view))


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[list[str], Any]]:
    for key in _changed(old, new):
        if key in (*TABLES, *VIEWS):
            before, after = old.get(key, {}), new.get(key, {})
            for name in _changed(before, after):
                yield [key, name], _briefly(before.get(name), after.get(name, ""))
        elif key not in _NOT_SET_UP:
            yield [key], new.get(key, "")


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [key for key in {**new, **old} if old.get(key) != new.get(key)]


def _briefly(old: Any, new: Any) -> Any:
    """Return the new value; of a slider that has only been moved, just its number."""
    are_tables = isinstance(old, Mapping) and isinstance(new, Mapping)
    return new["value"] if are_tables and _changed(old, new) == ["value"] else new


def _line(path: list[str], value: Any) -> str:
    return f"{tomlkit.key(path).as_string()} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_line([key], each) for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return str(tomlkit.item(value).as_string())
