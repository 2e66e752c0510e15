"""The judging of a response to a question. It computes every figure itself."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from mcdesk import rounding
from mcdesk.course.figures import figure, figure_name, is_figure, run_for
from mcdesk.course.questions import Question, check_complete
from mcdesk.course.setups import Keys, allowed_setup, merged, same_estimand, words_in
from mcdesk.engine.record import Record
from mcdesk.errors import ProblemError, brief, capitalised, error_context, within_field
from mcdesk.formula import limits
from mcdesk.formula.numbers import read_number
from mcdesk.formula.parser import parse
from mcdesk.formula.scope import Scope
from mcdesk.formula.syntax import is_condition
from mcdesk.problem.problem import Problem, exact_of
from mcdesk.problem.schema import check_keys
from mcdesk.results.warnings import warning_title

SEEDS = (101, 102, 103)
# An estimate is wrong beyond this many half-widths: about 5 standard errors at the level 95%.
_MOST_HALF_WIDTHS = 2.5
_DECIMAL_COMMA = re.compile(r"[-−]?(?:[1-9][0-9]{0,2}(?:\.[0-9]{3})+|[0-9]+)(?:,[0-9][^,.]*)?")
_UNCERTAINTY = re.compile(
    r"(?:±|\\pm|\+ ?/? ?[-−]).*"
    r"|(?<=[.,][0-9])(?P<digits>[0-9]*)\([0-9]+\)(?=(?:[eE][-+]?[0-9]+)?\s*$)"
)
_ROUNDING = 1e-9  # relative


class Response(NamedTuple):
    """What a student gives: a number, a choice's place from 1, or free text; or a set-up."""

    text: str = ""
    setup: Keys | None = None


class Expected(NamedTuple):
    """The right number, and the greatest distance from it that is accepted."""

    value: float
    tolerance: float = 0

    def accepts(self, number: float) -> bool:
        return abs(number - self.value) <= self.tolerance + _ROUNDING * abs(self.value)

    def in_words(self, question: Question) -> str:
        value, tolerance = self
        if question.kind == "choice":
            return f"The right choice is number {value:g}."
        if not tolerance:
            return f"The answer is exactly {rounding.short(value, 10)}."
        accepted = rounding.between(value - tolerance, value + tolerance, tolerance)
        return f"The answer is {rounding.short(value, 6)}. Accepted: {accepted}."


class Verdict(NamedTuple):
    """Whether a response is right, and why. The reason never gives the answer."""

    is_right: bool | None  # None if a person must decide
    reason: str = ""
    expected: Expected | None = None  # for the lecturer alone


def start_of(question: Question, keys: Keys) -> dict[str, Any]:
    """Return the set-up from which a question starts, given the keys of its problem."""
    return _changed(keys, question.setup, "setup")


def solution_of(question: Question, keys: Keys) -> dict[str, Any]:
    return _changed(start_of(question, keys), question.solution, "solution")


def _changed(keys: Keys, changes: Keys, field: str) -> dict[str, Any]:
    with within_field(field):
        check_keys(result := merged(keys, changes))
    if "exact" not in changes and not same_estimand(keys, result):
        result.pop("exact", None)
    return result


def judge(question: Question, keys: Keys, response: Response) -> Verdict:
    """Judge a response. Raise ProblemError only if the question itself is at fault."""
    check_complete(question)
    if not (response.setup if question.kind == "task" else response.text.strip()):
        return Verdict(False, "There is no answer.")
    if question.kind == "text":
        return Verdict(None)
    if question.kind == "task":
        return _judge_task(question, keys, response.setup or {})
    right, text = expected(question, keys), response.text.strip()
    try:
        numbers = readings_of(text)
        if text.endswith("%") and (abs(right.value) > 1 or "percent" in question.ask.lower()):
            numbers += [100 * each for each in numbers]  # the answer is no proportion
        if any(map(right.accepts, numbers)):
            return Verdict(True, "", right)
    except ProblemError as error:
        return Verdict(False, f"This question {error.reason}.", right)
    if question.kind == "choice":
        return Verdict(False, "That is not the right choice.", right)
    return Verdict(False, f"{brief(text)} is not near enough to the answer.", right)


def readings_of(text: str) -> list[float]:
    """Return each number that a student may mean, or raise ProblemError if there is none.

    In some countries 5,716 is a thousand times 5.716, and in others it is the reverse.
    A formula is allowed, and so is an uncertainty, as in 5.6 ± 0.1 or 5.62(13).
    """
    text, numbers = _UNCERTAINTY.sub(r"\g<digits>", text).strip(), []
    spellings = [text]
    if _DECIMAL_COMMA.fullmatch(text):
        spellings.append(text.replace(".", "").replace(",", "."))
    for spelling in spellings:
        with suppress(ProblemError):
            numbers.append(read_number(spelling))
    return list(dict.fromkeys(numbers)) or [read_number(text)]


def read_response(text: str) -> float:
    """Return the likeliest reading of a student's number."""
    return readings_of(text)[0]


def expected(question: Question, keys: Keys, seed: int | None = None) -> Expected:
    """Return the right answer to a number or choice question. It may need a run of the solution."""
    formulas = [question.answer, question.tolerance]
    solution, names = solution_of(question, keys), figures_in(formulas, question)
    with within_field("problem"):
        numbers = _known(question, solution, formulas)
        if names:
            numbers |= _figures(names, run_for(names, solution, seed), solution)
    value = evaluate(question.answer, numbers, "answer")
    if question.kind == "choice":
        if value not in range(1, len(question.choices) + 1):
            needs = f"the place of the right choice, from 1 to {len(question.choices)}"
            raise ProblemError(f"needs {needs}, got {value:g}", "answer")
        return Expected(value)
    text = question.tolerance.strip()
    tolerance = evaluate(text.removesuffix("%"), numbers, "tolerance")
    if tolerance < 0:
        raise ProblemError(f"cannot be negative, got {tolerance:g}", "tolerance")
    return Expected(value, tolerance * abs(value) / 100 if text.endswith("%") else tolerance)


def evaluate(formula: str, numbers: Mapping[str, float], field: str) -> float:
    """Return the value of a formula in these numbers. That of a condition is 0 or 1."""
    definitions = {name: parse(repr(value)) for name, value in numbers.items()}
    with error_context(field):
        limits.LENGTH.check(len(formula))
        scope = Scope({}, definitions)
        scope.define(list(definitions))
        number = scope.value(parse(formula, numbers)).number
        if number is None or not math.isfinite(number):
            raise ProblemError("must be one finite number")
    return float(number)


def figures_in(formulas: object, question: Question) -> list[str]:
    return sorted(filter(is_figure, words_in(formulas) - question.numbers.keys()))


def _figures(names: list[str], record: Record, keys: Keys) -> dict[str, float]:
    return {name: figure(name, record, "integrand" in keys) for name in names}


def _known(question: Question, keys: Keys, formulas: object) -> dict[str, float]:
    """Return the numbers that formulas may use without a run."""
    if "exact" not in words_in(formulas):
        return dict(question.numbers)
    if (exact := exact_of(Problem(**keys))) is None:
        raise ProblemError("it has no exact value, and the question uses one")
    return {**question.numbers, "exact": exact}


def _judge_task(question: Question, keys: Keys, response: Keys) -> Verdict:
    """Run the student's set-up on each seed. Each run must meet the goal, and be reliable."""
    start, names = start_of(question, keys), figures_in(question.goal, question)
    with error_context("goal"):
        if not is_condition(parse(question.goal, [*names, *question.numbers])):
            raise ProblemError("needs a condition, such as std_error < 0.001")
    with within_field("problem"):
        Problem(**start)
        known = _known(question, start, question.goal)
    try:
        setup = allowed_setup(start, response, question.may_change)
    except ProblemError as error:
        return Verdict(False, _sentence(error))
    must_be_reliable = "warnings" not in names
    truth = _truth(question, keys) if must_be_reliable and same_estimand(start, setup) else None
    misses = 0
    for count, seed in enumerate(SEEDS, start=1):
        try:
            record = run_for(names, setup, seed)
            run = f"In run {count} (seed {seed}, {record.evaluations:,} evaluations)"
            if must_be_reliable and (fault := _why_unreliable(record)):
                return Verdict(False, f"{run}, {fault}.")
            figures = _figures(names, record, setup)
        except ProblemError as error:
            return Verdict(False, f"Your set-up cannot be judged: {error}.")
        found = " and ".join(f"{figure_name(k)} is {rounding.short(v)}" for k, v in figures.items())
        if not evaluate(question.goal, known | figures, "goal"):
            return Verdict(False, f"{run}, the goal is not met" + f": {found}" * bool(found) + ".")
        misses += truth is not None and _misses(record, truth)
    if misses > 1:  # a bias shows in most runs, and one can be far off by chance
        return Verdict(False, "The estimates are many standard errors from the true value.")
    last = f" In the last, {found}." * bool(found)
    return Verdict(True, f"All {len(SEEDS)} runs meet the goal.{last}")


def _truth(question: Question, keys: Keys) -> Expected | None:
    """Return the value that a task's estimate must agree with, if a reliable one can be had."""
    start, solution = start_of(question, keys), solution_of(question, keys)
    with within_field("solution" if question.solution else "problem"):
        if (exact := exact_of(Problem(**start))) is not None:
            return Expected(exact)
        record = run_for((), solution if same_estimand(start, solution) else start)
    half_width = record.with_interval.half_width
    if record.doubted or record.estimate is None or half_width is None:
        return None
    return Expected(record.estimate, half_width)


def _why_unreliable(record: Record) -> str:
    if warning := next((each for each in record.diagnoses if each.doubts), None):
        return f"there is a warning: {warning_title(warning)}"
    if record.estimate is None or record.with_interval.half_width is None:
        return "there is no estimate with a confidence interval"
    return ""


def _misses(record: Record, truth: Expected) -> bool:
    allowed = _MOST_HALF_WIDTHS * math.hypot(record.with_interval.half_width or 0, truth.tolerance)
    return not Expected(truth.value, allowed).accepts(record.estimate or 0)


def _sentence(error: ProblemError) -> str:
    text = str(error)
    return capitalised(text) + "." * (not text.endswith("?"))
