"""The `question` blocks of notes: how one is read, and what its author is told. No Qt."""

from contextlib import suppress
from functools import lru_cache

from mcdesk.course.checking import Finding, check_question
from mcdesk.course.figures import is_figure
from mcdesk.course.judge import evaluate
from mcdesk.course.questions import Question, read_question
from mcdesk.course.setups import words_in
from mcdesk.errors import ProblemError
from mcdesk.gui.notes.markup import page_of
from mcdesk.gui.notes.try_blocks import apply_changes, error_in_changes, parse_block
from mcdesk.gui.state.draft import Draft

MOST_QUESTIONS = 50
_QUOTES = "put each text on one line, in single quotes. Within them, write an apostrophe as ’"


def question_in(block: str) -> Question:
    """Read a block, or raise ProblemError."""
    table = parse_block(block, lambda _: _QUOTES)
    if table.get("kind") == "text":
        raise ProblemError("only a homework can ask for text, as a person must mark it", "kind")
    if "problem" in table:
        raise ProblemError("a lesson's question uses the lesson's; change it with setup", "problem")
    return read_question(table)


@lru_cache(maxsize=1024)
def keys_in(notes: str) -> tuple[str, ...]:
    """Return the key of each question in the notes that can be read."""
    keys = []
    for block in page_of(notes).questions[:MOST_QUESTIONS]:
        with suppress(ProblemError):
            keys.append(question_in(block).key)
    return tuple(keys)


def needs_problem(question: Question) -> bool:
    """Return whether judging must compile or run the problem, which may take any time."""
    return question.kind == "task" or bool(_of_the_problem([question.answer, question.tolerance]))


def _of_the_problem(formulas: object) -> set[str]:
    return {name for name in words_in(formulas) if name == "exact" or is_figure(name)}


def quick_finding(question: Question, lesson: Draft) -> Finding | None:
    """Return a mistake, or else the accepted answer. Return None if only a run can tell."""
    for key, changes in (("setup", question.setup), ("solution", question.solution)):
        if changes:
            if mistake := error_in_changes(lesson, changes):
                return Finding(f"{key}: {mistake}", is_fault=True)
            lesson, _ = apply_changes(lesson, changes)  # the solution starts from the set-up
    if not needs_problem(question):
        return check_question(question)
    for key in ("answer", "goal"):
        if formula := getattr(question, key):
            # Any numbers will do to check a formula's form. These are unlikely to cancel.
            names = enumerate(sorted(_of_the_problem(formula)), start=2)
            try:
                evaluate(formula, {name: 1 / place**0.5 for place, name in names}, key)
            except ProblemError as error:
                if error.span:  # which an error in the formula's value lacks
                    return Finding(str(error), is_fault=True)
    return None
