"""The questions of the open lesson: their cards, the judging of their answers, and progress."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from mcdesk.course.capped import OverCap
from mcdesk.course.checking import Finding, check_question
from mcdesk.course.judge import Response, Verdict, judge, read_response
from mcdesk.course.questions import Question
from mcdesk.errors import ProblemError
from mcdesk.gui.kit.layout import discard
from mcdesk.gui.notes.question_blocks import (
    MOST_QUESTIONS,
    needs_problem,
    question_in,
    quick_finding,
)
from mcdesk.gui.notes.question_card import QuestionCard, faulty_card
from mcdesk.gui.notes.reader import Passage
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.progress import Progress
from mcdesk.gui.threads.judging import JudgeThread

_NOT_SAVED = "*This tick cannot be saved, as the disk is full or cannot be written to.*"


class Quiz(QObject):
    """The owner of the cards in the notes, which does what their buttons ask for."""

    set_up_wanted = Signal(Question)
    form_wanted = Signal(str)  # at this key, such as define.n
    manual_wanted = Signal(str)
    card_wanted = Signal(QWidget)  # in sight, as it has a new message

    def __init__(self, parent: QObject, document: Document, progress: Progress) -> None:
        super().__init__(parent)
        self._document, self._progress = document, progress
        self.judge_thread = JudgeThread(self)
        self._is_editing = False
        self._shown: list[tuple[str | None, QWidget]] = []  # each block, with its card
        self._cancels: dict[QuestionCard, threading.Event] = {}  # of the busy cards
        progress.changed.connect(self._follow_progress)

    @property
    def cards(self) -> list[QuestionCard]:
        return [card for _, card in self._shown if isinstance(card, QuestionCard)]

    @property
    def _title(self) -> str:
        return self._document.lesson.title

    def begin_lesson(self) -> None:
        self.judge_thread.cancel_all()
        self.cards_for([])
        self._progress.reread()

    def cards_for(self, blocks: Sequence[str]) -> list[QWidget]:
        """Return a card for each block. One that has not changed keeps its card, and its answer."""
        spare, self._shown = self._shown, []
        for block in (*blocks[:MOST_QUESTIONS], *[None] * (len(blocks) > MOST_QUESTIONS)):
            if kept := next((each for each in spare if each[0] == block), None):
                spare.remove(kept)
            self._shown.append(kept or (block, self._new_card(block)))
        for _, card in spare:
            if isinstance(card, QuestionCard):
                self._stop(card)
            discard(card)
        for number, (_, card) in enumerate(self._shown, start=1):
            if isinstance(card, QuestionCard):
                card.set_number(number)
        return [card for _, card in self._shown]

    def set_editing(self, is_editing: bool) -> None:
        """Show or hide what only the author should see: mistakes, and the accepted answers."""
        self._is_editing = is_editing
        for card in self.cards:
            self._advise(card)

    def _new_card(self, block: str | None) -> QWidget:
        """Return the card for a block. None stands for all that are beyond the limit."""
        if block is None:
            return faulty_card(f"a lesson may have {MOST_QUESTIONS} questions; divide this one")
        try:
            card = QuestionCard(question_in(block), self._document.folder)
        except ProblemError as error:
            return faulty_card(str(error))
        card.check_wanted.connect(partial(self._check, card))
        card.stop_wanted.connect(partial(self._stop, card))
        card.test_wanted.connect(partial(self._test, card))
        card.set_up_wanted.connect(partial(self.set_up_wanted.emit, card.question))
        card.form_wanted.connect(self.form_wanted)
        for passage in card.findChildren(Passage):
            passage.manual_wanted.connect(self.manual_wanted)
        self._show_progress(card)
        self._advise(card)
        return card

    def _follow_progress(self) -> None:
        for card in self.cards:
            self._show_progress(card)

    def _show_progress(self, card: QuestionCard) -> None:
        is_correct = self._progress.is_correct(self._title, card.question.key)
        if is_correct and card.tick.isHidden():
            card.show_correct(self._progress.answer(self._title, card.question.key))
        elif not is_correct and not card.tick.isHidden():
            card.forget()

    def _advise(self, card: QuestionCard) -> None:
        finding = None
        if self._is_editing:
            finding = quick_finding(card.question, self._document.lesson)
        card.show_finding(finding, can_test=self._is_editing and finding is None)

    def _check(self, card: QuestionCard) -> None:
        self._stop(card)
        try:
            response, keys = self._response(card), self._document.lesson.to_keys()
        except ProblemError as error:
            card.show_remark(error.reason)
            self.card_wanted.emit(card)
            return
        call = partial(judge, card.question, keys, response)
        self._call(
            card, call, partial(self._show_verdict, card, response.text, self._document.draft)
        )

    def _response(self, card: QuestionCard) -> Response:
        """Return the card's answer, or raise ProblemError with a sentence on why it has none."""
        kind = card.question.kind
        if kind != "task" and not card.text:
            raise ProblemError(
                "Choose an answer first." if kind == "choice" else "Type a number first."
            )
        try:
            if kind == "task":
                return Response(setup=self._document.draft.to_keys())
            read_response(card.text)
        except ProblemError as error:
            subject = "The form has a mistake:" if kind == "task" else "This question"
            raise ProblemError(f"{subject} {error.reason}.") from None
        return Response(card.text)

    def _show_verdict(self, card: QuestionCard, text: str, draft: Draft, verdict: Verdict) -> None:
        if verdict.is_right:
            if card.question.kind == "task" and draft == self._document.draft:
                self._document.try_out(draft)  # it is a part of the lesson now, and no work to save
            is_saved = self._progress.record(self._title, card.question.key, text)
            card.show_correct(text, verdict.reason, "" if is_saved else _NOT_SAVED)
        else:
            card.show_wrong("" if card.question.kind == "choice" else verdict.reason)

    def _test(self, card: QuestionCard) -> None:
        def show(finding: Finding) -> None:
            card.show_finding(finding if self._is_editing else None, self._is_editing)

        self._stop(card)
        try:
            question = replace(card.question, problem=self._document.lesson.to_keys())
        except ProblemError as error:
            card.show_fault(str(error))
        else:
            self._call(card, partial(check_question, question), show)

    def _call(
        self, card: QuestionCard, call: Callable[[], Any], show: Callable[[Any], None]
    ) -> None:
        """Show the result of a call: at once if it must be quick, or else when its runs end."""
        finish = partial(self._finish, card, show)
        if needs_problem(card.question):
            self._cancels[card] = self.judge_thread.request(call, finish)
            card.set_busy(True)
            self.card_wanted.emit(card)
            return
        try:
            outcome = call()
        except ProblemError as error:
            outcome = error
        finish(outcome)

    def _finish(self, card: QuestionCard, show: Callable[[Any], None], outcome: object) -> None:
        self._stop(card)
        if isinstance(outcome, OverCap):
            card.show_remark(f"This was not checked, as {outcome}.")
        elif isinstance(outcome, ProblemError):
            card.show_fault(str(outcome))
        else:
            show(outcome)
        self.card_wanted.emit(card)

    def _stop(self, card: QuestionCard) -> None:
        if cancel := self._cancels.pop(card, None):
            cancel.set()
            card.set_busy(False)
