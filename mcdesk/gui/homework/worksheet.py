"""The worksheet: a hand-in on paper. One without answers is a hand-out to fill in by hand."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPainter

from mcdesk.course.handin import Answer, HandIn, Plot
from mcdesk.course.homework import for_student
from mcdesk.course.questions import Question
from mcdesk.gui.export.paper import COLOURS, Style, usual_paper
from mcdesk.gui.export.report import layout
from mcdesk.gui.export.report.layout import MUTED, NOTE, WIDTH, Block, rule
from mcdesk.gui.export.report.prose import prose
from mcdesk.gui.export.report.report import ProblemData, problem_blocks
from mcdesk.gui.homework.attachments import image_of
from mcdesk.gui.homework.question import changes_in, marks_text, rule_of
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.labs.chains.settings import target_in
from mcdesk.gui.notes.changes import changes_between
from mcdesk.gui.notes.markup import as_prose
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.homework import is_answered
from mcdesk.results.wording import versions

_BLANK_LINES = {"number": 1, "task": 3, "text": 7}
_LINE_HEIGHT, _LONGEST_TITLE, _BLANK = 26, 200, "_" * 44
_PLOT = QSizeF(500, 420)  # the most room for one
_SUBHEADING = Style(12, bold=True)


def worksheet_pdf(hand_in: HandIn) -> bytes:
    """Return the PDF. Do not call it on the window's thread: it waits for the typesetter."""
    title = truncated(" ".join(hand_in.hand_out.title.split()) or "Homework", _LONGEST_TITLE)
    return layout.pdf_of(_blocks(hand_in, title), title, hand_in.name, usual_paper())


def _blocks(hand_in: HandIn, title: str) -> Iterator[Block]:
    homework = for_student(hand_in.hand_out, hand_in.student)
    yield from layout.paragraphs(title, Style(24 if len(title) < 90 else 18, bold=True), 0)
    yield from layout.paragraphs(f"{marks_text(homework.marks)}  ·  {versions()}", MUTED, 2)
    # A sheet with no name and the same numbers for all can be copied for a whole class.
    student = hand_in.student if hand_in.name or homework.vary else _BLANK
    yield from layout.paragraphs(f"Name: {hand_in.name or _BLANK}", Style(14), 14)
    yield from layout.paragraphs(f"Student ID: {student}", Style(14), 8)
    yield Block(2, lambda painter: rule(painter, 1, COLOURS.accent, 2), 10)
    yield from prose(as_prose(homework.notes), above=10)
    for number, question in enumerate(homework.questions, start=1):
        yield from layout.heading(f"Question {number}  ({marks_text(question.marks)})")
        yield from prose(as_prose(question.ask), keep=True)
        yield from (block._replace(keep=True) for block in _problem(question))
        yield from _answer(question, hand_in.answers.get(question.id, Answer()))


def _problem(question: Question) -> Iterator[Block]:
    """Yield the problem as it was handed out, with the settings of its method and its tab."""
    if not (keys := question.problem):
        return
    draft, view = Draft.of(keys), keys.get("view", "")
    has_own_target = view == "chains" and target_in(draft) != "problem"
    if view not in ("generators", "dimensions") and not has_own_target:
        yield from problem_blocks(ProblemData(draft))
    settings = "proposal", "control", "run", view
    bare = Draft.of({key: value for key, value in keys.items() if key not in settings})
    yield from layout.pairs([(each.label, each.after) for each in changes_between(bare, draft)])


def _answer(question: Question, answer: Answer) -> Iterator[Block]:
    is_task = question.kind == "task"
    yield from layout.paragraphs(rule_of(question) if is_task else "", MUTED, keep=True)
    yield from layout.paragraphs("Answer", _SUBHEADING, 10, keep=True)
    if question.kind == "choice":
        for place, choice in enumerate(question.choices, start=1):
            is_chosen = answer.text.strip() == str(place)
            yield from _choice(as_prose(choice), is_chosen, place < len(question.choices))
    elif not is_answered(question, answer):
        count = _BLANK_LINES[question.kind]
        line = partial(rule, y=_LINE_HEIGHT, colour=COLOURS.muted, weight=0.5)
        yield from (Block(_LINE_HEIGHT, line, keep=left > 1) for left in range(count, 0, -1))
    elif not is_task:
        yield from (prose if question.kind == "text" else layout.paragraphs)(answer.text.strip())
    if setup := answer.setup if is_task else answer.form:
        if changes := changes_in(question, setup):
            title = "Changes to the problem:" if question.problem else "Own calculation:"
            yield from layout.paragraphs(title, MUTED, keep=True)
            yield from layout.pairs(changes)
        elif is_task:
            yield from layout.paragraphs("The problem as it was handed out.")
    for plot in answer.plots:
        yield from _plot(plot)


def _choice(text: str, is_chosen: bool, keep: bool) -> Iterator[Block]:
    yield from prose(f"{'●' if is_chosen else '○'}  {text}", Style(bold=is_chosen), 5, keep)


def _plot(plot: Plot) -> Iterator[Block]:
    if (image := image_of(plot)).isNull():
        yield from layout.paragraphs(f"(The plot “{plot.title}” is damaged.)", NOTE)
        return
    size = QSizeF(image.size()).scaled(_PLOT, Qt.AspectRatioMode.KeepAspectRatio)
    room = QRectF((WIDTH - size.width()) / 2, 0, size.width(), size.height())
    yield Block(size.height(), partial(_paint_image, image, room), 10)


def _paint_image(image: QImage, room: QRectF, painter: QPainter) -> None:
    painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
    painter.drawImage(room, image)
