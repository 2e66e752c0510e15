"""A lecturer's commands: to write a homework, to make its hand-out, and to mark hand-ins."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QMenu

from mcdesk.course.capped import CappedJudge
from mcdesk.course.checking import first_fault
from mcdesk.course.handin import read_hand_in
from mcdesk.course.homework import (
    HAND_OUT_SUFFIX,
    HOMEWORK_SUFFIX,
    Homework,
    hand_out,
    new_id,
    read_homework,
    with_numbers,
    write_homework,
)
from mcdesk.course.judge import solution_of, start_of
from mcdesk.course.marking import marks_table
from mcdesk.course.setups import changes_between, merged, with_data_inside, without_definitions
from mcdesk.errors import ProblemError, brief, capitalised
from mcdesk.gui.homework.return_notice import ReturnNotice
from mcdesk.gui.homework.writing import recovery_copies
from mcdesk.gui.kit.dialogs import Answer, ask, ask_save_path, bring_forward
from mcdesk.gui.shell.files import file_stem, unused_path
from mcdesk.gui.state.document import Contents
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.homework import Work
from mcdesk.gui.threads.waiting import wait_for
from mcdesk.paths import bundled
from mcdesk.problem.schema import VIEWS

if TYPE_CHECKING:
    from mcdesk.gui.homework.editor import HomeworkEditor
    from mcdesk.gui.homework.marks import MarksWindow
    from mcdesk.gui.window import MainWindow

_HOMEWORK = f"Homework with answers (*{HOMEWORK_SUFFIX})"
_HAND_OUT = f"Hand-out for students (*{HAND_OUT_SUFFIX})"


class LecturerCommands(QObject):
    """The lecturer's part of the Homework menu. Its two windows are made when first wanted."""

    def __init__(self, window: MainWindow, menu: QMenu, notice: ReturnNotice) -> None:
        super().__init__(window)
        self._window, self.notice = window, notice
        window.files.openers[HOMEWORK_SUFFIX] = self.open
        self.examples = QMenu("New from an &Example", menu)
        self.unsaved = QMenu("&Recover Unsaved Homework", menu)
        menu.addSeparator()
        menu.addAction("&New Homework", lambda: self._edit(Homework()))
        menu.addMenu(self.examples)
        menu.addAction("New from a &Copy…", lambda: self._choose_and(self.open_copy))
        menu.addAction("E&dit Homework…", lambda: self._choose_and(self.open))
        menu.addAction("&Mark Hand-ins…", self.ask_and_mark)
        menu.addMenu(self.unsaved)
        menu.aboutToShow.connect(self._list_unsaved)
        self.examples.aboutToShow.connect(self._list_examples)

    @cached_property
    def editor(self) -> HomeworkEditor:
        from mcdesk.gui.homework.editor import HomeworkEditor  # only now, to start sooner

        editor = HomeworkEditor(self._window, self.may_discard)
        form = editor.question
        commands: dict[QAbstractButton, Callable[[], object]] = {
            editor.save: self._save,
            editor.save_as: self._save_as,
            editor.hand_out: self._make_hand_out,
            editor.mark: self.ask_and_mark,
            editor.try_it: self._try_as_student,
            form.problem.edit: partial(self._edit_in_form, "problem"),
            form.solution.edit: partial(self._edit_in_form, "solution"),
        }
        for button, command in commands.items():
            button.clicked.connect(partial(self._attempt, command))
        editor.manual_wanted.connect(self._window.manual.open_page)
        self.notice.windows.append(editor)
        return editor

    @cached_property
    def marks(self) -> MarksWindow:
        from mcdesk.gui.homework.marks import MarksWindow

        marks = MarksWindow(self._window)
        self._window.exports.saver.writer.ended.connect(marks.show_export)
        marks.export.clicked.connect(self._export_marks)
        marks.hand_in_wanted.connect(self._show_hand_in)
        self.notice.windows.append(marks)
        return marks

    @property
    def _is_editing(self) -> bool:
        return "editor" in vars(self) and (
            self.editor.isVisible() or self.editor in self.notice.hidden
        )

    def _attempt(self, command: Callable[[], object], _checked: bool = False) -> bool:
        """Do a command of the editor, and show its error there. Return whether it was done."""
        self.editor.report("")
        try:
            return command() is not False
        except ProblemError as error:
            text = error.reason if error.field == "file" else str(error)
            self.editor.report(f"{capitalised(text)}.", is_failure=True)
            return False

    def _list_examples(self) -> None:
        if self.examples.isEmpty():
            for path in sorted((bundled("resources") / "homework").glob(f"*{HOMEWORK_SUFFIX}")):
                self.examples.addAction(read_homework(path).title, partial(self.open_copy, path))

    def _list_unsaved(self) -> None:
        self.unsaved.clear()
        own = self.editor.document.homework.id if self._is_editing else None
        for path in recovery_copies():
            with suppress(ProblemError):
                if (homework := read_homework(path)).id != own:
                    title = brief(homework.title or "Untitled").replace("&", "&&")
                    self.unsaved.addAction(title, partial(self._edit, homework, None, True))
        self.unsaved.menuAction().setVisible(not self.unsaved.isEmpty())

    def _choose_and(self, command: Callable[[Path], object], folder: Path | None = None) -> None:
        start = str(folder or self._window.files.folder)
        if file := QFileDialog.getOpenFileName(self._window, "Your homework", start, _HOMEWORK)[0]:
            command(Path(file))

    def _read(self, path: Path) -> Homework | None:
        try:
            if (homework := read_homework(path)).is_hand_out:
                raise ProblemError("it is a hand-out, which has no answers")
        except ProblemError as error:
            self._window.files.report_not_opened(path, error)
            return None
        return homework

    def open(self, path: Path) -> bool:
        if path.resolve().is_relative_to(bundled("resources").resolve()):
            return self.open_copy(path)
        if is_open := bool((homework := self._read(path)) and self._edit(homework, path)):
            self._window.files.remember(path)
        return is_open

    def open_copy(self, path: Path) -> bool:
        """Start another homework from this one. It draws other numbers, and has other hand-ins."""
        return bool((homework := self._read(path)) and self._edit(replace(homework, id=new_id())))

    def _edit(self, homework: Homework, path: Path | None = None, recovered: bool = False) -> bool:
        if not self.may_discard():
            return False
        self.editor.document.begin(homework, path, recovered)
        self.editor.report("")
        self.editor.choose(-1)
        self.notice.go_back()
        bring_forward(self.editor)
        self.editor.introduction.title.setFocus()
        return True

    def may_discard(self) -> bool:
        if not (self._is_editing and self.editor.document.modified):
            return True
        self.notice.go_back()
        question = "Save the changes to this homework?"
        answer = ask(self.editor, question, Answer.Save, Answer.Discard | Answer.Cancel)
        if answer == Answer.Discard:
            self.editor.document.discard()
        return answer == Answer.Discard or (answer == Answer.Save and self._attempt(self._save))

    def _save(self) -> bool:
        document = self.editor.document
        if not document.path:
            return self._save_as()
        question = f"{document.path.name} has been changed by another program. Overwrite it?"
        if (
            document.changed_elsewhere
            and ask(self.editor, question, Answer.Cancel, Answer.Yes) != Answer.Yes
        ):
            return False
        document.save(document.path)
        return True

    def _save_as(self) -> bool:
        title = "Save the homework, with its answers"
        if path := self._ask_path(title, _HOMEWORK, HOMEWORK_SUFFIX):
            self.editor.document.save(path)
            self._window.files.remember(path)
        return bool(path)

    def _ask_path(self, title: str, kind: str, suffix: str) -> Path | None:
        document = self.editor.document
        stem = file_stem(document.homework.title) or "homework"
        path = document.path or unused_path([self._window.files.folder], stem, suffix[1:])
        chosen = ask_save_path(self.editor, title, path.with_suffix(suffix), [kind], suffix[1:])
        return chosen[0] if chosen else None

    def _make_hand_out(self) -> None:
        """Check the homework, save it, as only it can mark the hand-ins, and write the hand-out."""
        homework = self.editor.document.homework
        if not homework.questions:
            raise ProblemError("there is no question yet; add one with + Question")
        with closing(CappedJudge()) as capped:
            text = "Checking each question for several IDs…"
            found = wait_for(lambda: [first_fault(homework, capped)], self.editor, text)
        if found and found[0]:
            index, student, fault = found[0]
            self.editor.student.setText(student)
            self.editor.choose(index)
            reason = f"question {index + 1} has a mistake: {fault.text.rstrip('.')}"
            raise ProblemError(f"no hand-out was made, as {reason}")
        title = "Save the hand-out, for the students"
        if found and self._save() and (path := self._ask_path(title, _HAND_OUT, HAND_OUT_SUFFIX)):
            write_homework(path, hand_out(homework))
            own = self.editor.document.path or path
            self.editor.report(
                f"✓ Give {path.name} to the class. Keep {own.name}: marking needs it."
            )

    def _try_as_student(self) -> None:
        given = hand_out(self.editor.document.homework)
        if self._window.homework.preview(given, self.editor.student.text()):
            self.notice.stand_in("This is what a student gets.", "the editor")

    def _edit_in_form(self, part: str) -> None:
        """Put a question's problem or solution into the main form, with the numbers that vary."""
        question, document = self.editor.version(), self._window.document
        setup = (start_of if part == "problem" else solution_of)(question, question.problem)
        if not (setup or document.work):  # the question's first problem starts from the form
            document.edit(Draft.of(with_numbers(document.draft.to_keys(), question.numbers)))
        elif self._window.files.may_discard():
            draft = Draft.of(with_numbers(setup or self._form_keys(), question.numbers))
            document.resume(Contents(draft, draft, view=setup.get("view", VIEWS[0])))
        else:
            return
        self._window.sidebar.show_page("problem")
        text = f"Question {self.editor.index + 1}: set up its {part} in the form."
        keep = partial(self._attempt, partial(self._take_from_form, part))
        self.notice.stand_in(text, "the editor", f"Use as the {part}", keep)

    def _form_keys(self) -> dict[str, Any]:
        self._window.form.finish_typing()
        keys = with_data_inside(self._window.document.draft.to_keys())
        return {key: value for key, value in keys.items() if key not in ("format", "notes")}

    def _take_from_form(self, part: str) -> None:
        """Copy the form into the question, without the numbers of the student in the preview."""
        question, document = self.editor.version(), self._window.document
        keys = without_definitions(self._form_keys(), question.numbers)
        if part == "problem":
            view = "" if document.view == VIEWS[0] else document.view
            changes = {"problem": merged(keys, {"view": view}), "setup": {}}
        else:
            start = without_definitions(start_of(question, question.problem), question.numbers)
            changes = {"solution": changes_between(start, keys)}
        self.editor.document.change_question(self.editor.index, **changes)
        # A solution must leave the form, or it could become the next question's problem.
        question = self.editor.version()
        draft = Draft.of(with_numbers(start_of(question, question.problem), question.numbers))
        if not (document.path or document.work or document.unstored_runs or document.draft.notes):
            document.resume(Contents(draft, draft, view=document.view))  # the homework has it all
        elif part == "solution":
            document.replace_draft(draft)

    def ask_and_mark(self) -> None:
        parent = QApplication.activeWindow() or self._window
        start = str(self._window.files.folder)
        if folder := QFileDialog.getExistingDirectory(parent, "The folder of hand-ins", start):
            self.mark(Path(folder))

    def mark(self, folder: Path) -> None:
        """Mark by the homework in the editor, or else ask for one.

        One in the folder is never taken unasked, as a student may have sent it.
        """
        if self._is_editing:
            self._mark_by(self.editor.document.homework, folder)
        else:
            self._choose_and(lambda path: self._mark_by(self._read(path), folder), folder.parent)

    def _mark_by(self, homework: Homework | None, folder: Path) -> None:
        if homework:
            self.notice.go_back()
            self.marks.mark(homework, folder)

    def _export_marks(self) -> None:
        if marking := self.marks.marking:
            stem = f"{file_stem(marking.homework.title) or 'homework'}-marks"
            self._window.exports.saver.save_records(marks_table(marking), self.marks, stem)

    def _show_hand_in(self, path: Path) -> None:
        try:
            work = Work.of(read_hand_in(path))
        except ProblemError as error:
            self.marks.failure.show_message(f"{path.name} was not opened: {error}.")
            return
        self.notice.stand_in(f"This is {brief(path.name)}.", "the marks")
        if self._window.files.may_discard():
            self._window.document.open_work(work)
        else:
            self.notice.go_back()

    def shut_down(self) -> None:
        for name in {"editor", "marks"} & vars(self).keys():
            getattr(self, name).shut_down()
            getattr(self, name).hide()
