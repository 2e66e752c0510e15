"""The public Problem, and `load`."""

import copy
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from mcdesk.algorithms.registry import uses
from mcdesk.data.columns import from_folder, names_with_gaps, read_columns
from mcdesk.errors import ProblemError
from mcdesk.formula import limits
from mcdesk.model.compiler import compile_model, constant_value
from mcdesk.model.python.usage import NotInRun, recording
from mcdesk.model.statement import Statement, as_formulas, refuse_long_joint
from mcdesk.problem.files import parse_toml, read_text
from mcdesk.problem.pasted import integral_parted
from mcdesk.problem.schema import FORMAT, TABLES, VIEWS, check_keys, frozen, thawed
from mcdesk.problem.settings import Settings

_HUGE_FORMULA = re.compile(r'(?m)^(integrand|exact|weight|log_weight) *= *"([^"\\\n]{1000000,}+)"')
_LONG_VECTOR = re.compile(r"""(?m)^ *["'](\w{1,99}\[[0-9]{4,9}\])["'] *= *["']([^\n]{1,999})""")

Function: TypeAlias = Callable[..., Any]
Definition: TypeAlias = "str | float | Sequence[Definition] | Mapping[str, float] | Function"
Link: TypeAlias = Mapping[str, str | os.PathLike[str] | Sequence[str]]
Column: TypeAlias = Link | Sequence[float] | Sequence[str] | Sequence[Sequence[float]]
Setting: TypeAlias = str | float | Sequence[str | float]


@dataclass(frozen=True, init=False)
class Problem:
    """An integral or an expectation. Its arguments are the keys of a problem file.

    It cannot be changed; `dataclasses.replace` gives a changed copy.

    Args:
        integrand: The formula f whose integral or mean is wanted. A whole integral, in LaTeX or
            another language, also supplies its intervals, after the variables of `target`.
            It may be left out if there is an output, a state, an observation or a weight.
        target: Each variable's distribution or interval, by its name, such as "x" or "z[3]".
        output: The quantities whose distribution is wanted, by name: each a formula, or
            {"formula": ..., "unit": ...}. Other formulas can use them like definitions.
        correlation: The correlations of variables, each {"between": [names], "rank": ...} for
            Spearman's, or with "linear" for Pearson's.
        define: Numbers, lists, sliders and formulas, by the names that other formulas use.
            A Python function may be one too. It is given arrays with a row for each point, and
            returns a value for each. For a vector of 3 values, its name is as in "modes[3]".
        data: Columns by name: a list of numbers or labels, or {"file": ..., "column": ...}.
            A list of rows, or "columns": [...] in place of "column", is a matrix. Files are read
            at once, from the working folder unless their paths are absolute.
        state: The states that step through time, by keys such as "x[0]" and "x[t]": each a
            distribution or a formula, which may use earlier steps such as x[t-1].
        steps: The number of steps. By default it is that of the rows of the data.
        observe: The distribution of each observed column, or of a definition made of data alone.
            The target is then the prior, and the results are those of the posterior.
            A key such as "y[t]" observes a row at each step, where NaN is no observation.
        proposal: The distributions that importance and rejection sampling draw from, by variable.
        weight: A factor w, such as a likelihood. The result is then E[f·w] / E[w].
        log_weight: The logarithm of that factor, in place of `weight`.
        control: The control variates, each {"formula": ..., "mean": ...}.
        run: The method and its settings: see `mcdesk.run`.
        exact: The true value, to compare with.
        title: A name for the problem.
        notes: Text in Markdown, which the window shows beside it.
        view: The tab that the window opens it in.
        format: The version of the file format.
        **view_settings: A table of settings for each of the window's tabs, by its name.

    Raises:
        ProblemError: If anything is wrong. Its `field` names the key.
    """

    integrand: str | float | None
    target: Mapping[str, str]
    output: Mapping[str, str | float | Mapping[str, str | float]]
    correlation: Sequence[Mapping[str, object]]
    define: Mapping[str, Definition]
    data: Mapping[str, Column]
    state: Mapping[str, str | float | Sequence[str | float]]
    steps: str | float | None
    observe: Mapping[str, str]
    proposal: Mapping[str, str]
    weight: str | float | None
    log_weight: str | float | None
    control: Sequence[Mapping[str, str | float]]
    run: Mapping[str, Setting]
    exact: str | float | None
    title: str | None
    notes: str | None
    _views: Mapping[str, Any] = field(repr=False)  # `view` and the tabs' settings
    _statement: Statement = field(init=False, repr=False)
    _file: str | None = field(init=False, repr=False, compare=False)

    def __init__(
        self,
        /,
        integrand: str | float | None = None,
        target: Mapping[str, str] | None = None,
        *,
        output: Mapping[str, str | float | Mapping[str, str | float]] | None = None,
        correlation: Sequence[Mapping[str, object]] | None = None,
        define: Mapping[str, Definition] | None = None,
        data: Mapping[str, Column] | None = None,
        state: Mapping[str, str | float | Sequence[str | float]] | None = None,
        steps: str | float | None = None,
        observe: Mapping[str, str] | None = None,
        proposal: Mapping[str, str] | None = None,
        weight: str | float | None = None,
        log_weight: str | float | None = None,
        control: Sequence[Mapping[str, str | float]] | None = None,
        run: Mapping[str, Setting] | None = None,
        exact: str | float | None = None,
        title: str | None = None,
        notes: str | None = None,
        view: str | None = None,
        format: int = FORMAT,
        **view_settings: Mapping[str, object],
    ) -> None:
        tables: dict[str, object] = {"target": target, "define": define, "data": data}
        tables |= {"proposal": proposal, "output": output, "correlation": correlation}
        tables |= {"state": state, "observe": observe}
        texts = {"integrand": integrand, "exact": exact, "title": title, "notes": notes}
        texts |= {"weight": weight, "log_weight": log_weight, "steps": steps}
        views = {**view_settings.pop("_views", {}), **view_settings}  # `replace` passes `_views`
        views |= {} if view is None else {"view": view}
        given = {"format": format, **texts, **tables, "run": run, "control": control, **views}
        try:
            keys = frozen({k: v for k, v in given.items() if v is not None})
        except RecursionError:
            raise ProblemError("its lists are nested too deeply", "problem") from None
        check_keys(keys)
        if not (output or observe or state) and (integrand, weight, log_weight) == (None,) * 3:
            reason = 'missing; add one above the tables, such as integrand = "x^2", or an [output]'
            raise ProblemError(reason, "integrand")
        define = keys.get("define", {})
        # What needs the value of a Python function is checked when the run begins.
        with suppress(NotInRun), recording(None):
            with integral_parted({**keys, "define": as_formulas(define)}) as parted:
                columns = read_columns(keys.get("data", {}), names_with_gaps(keys))
                _fill(self, keys, Statement.of({**parted, "define": define}, columns), None)
                compile_model(statement_for(self, Settings.read(self.run).method))
            exact_of(self)

    def __hash__(self) -> int:
        return hash(statement_of(self))

    def __reduce__(self) -> tuple[Any, ...]:
        keys = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return _restored, (thawed({**keys, **self._views}), self._statement, self._file)


def _fill(
    problem: Problem, keys: Mapping[str, Any], statement: Statement, file: str | None
) -> None:
    empty = {**dict.fromkeys(TABLES, frozen({})), "control": (), "correlation": ()}
    attributes = {each.name: keys.get(each.name, empty.get(each.name)) for each in fields(problem)}
    views = frozen({key: keys[key] for key in ("view", *VIEWS) if key in keys})
    vars(problem).update(attributes, _views=views, _statement=statement, _file=file)


def _restored(keys: Mapping[str, Any], statement: Statement, file: str | None) -> Problem:
    """Return an unpickled problem, with the data that it had, wherever their files now are."""
    _fill(problem := object.__new__(Problem), frozen(keys), statement, file)
    return problem


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file, and return its problem.

    Args:
        path: The TOML file. Data files that it names are read from its folder.

    Raises:
        ProblemError: If the file cannot be read, or anything in it is wrong.
    """
    text = read_text(path)
    # Parsing megabytes would take seconds, only to come to the same refusal.
    for match in _HUGE_FORMULA.finditer(text):
        limits.LENGTH.check(len(match[2]), match[1].strip())
    for key, declared in _LONG_VECTOR.findall(text) if len(text) > 1_000_000 else ():
        refuse_long_joint(key, declared)
    keys = parse_toml(text)
    problem = Problem(**from_folder(keys, Path(path).parent))
    vars(problem)["_file"] = os.fspath(path)
    return problem


def for_one_run(problem: Problem) -> Problem:
    """Return a copy whose Python functions share nothing that is cached with any other run."""
    vars(fresh := copy.copy(problem))["_statement"] = problem._statement.for_one_run()
    return fresh


def hiding_exact(problem: Problem) -> Problem:
    """Return a copy that has no exact value, and for which no reference value is computed."""
    statement = replace(problem._statement, hides_exact=True)
    vars(hiding := copy.copy(problem)).update(exact=None, _statement=statement)
    return hiding


def file_of(problem: Problem) -> str | None:
    return problem._file


def statement_of(problem: Problem) -> Statement:
    return problem._statement


def statement_for(problem: Problem, method: str) -> Statement:
    """Return the statement without the proposal or controls that the method does not use."""
    return statement_of(problem).keeping(uses(method))


def exact_of(problem: Problem) -> float | None:
    if problem.exact is None:
        return None
    return constant_value(statement_of(problem).keeping(()), "exact", str(problem.exact))
