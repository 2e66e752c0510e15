"""The mathematics of a problem, as written: the key of every cache, and what a worker is sent."""

import numbers
import operator
import re
import secrets
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from mcdesk.arrays import Shape
from mcdesk.data.columns import Columns
from mcdesk.errors import BadNameError, error_context
from mcdesk.formula import limits
from mcdesk.formula.tokens import NAME, WORDS
from mcdesk.model.python.function import PythonFunction

WEIGHTS = ("weight", "log_weight")
CORRELATIONS = ("rank", "linear")  # Spearman's and Pearson's
MOST_DIMENSIONS = 10_000
_LARGEST_TYPESET = 64  # numbers in a matrix
_LENGTH = re.compile(r"\[\s*+([0-9]{1,9})\s*+\]")
_BY_T = re.compile(r"[^][]*+\[\s*+t\b")
_JOINT = re.compile(r"(?i)\b(?:mvn|mvnorm|mvnormal|mvnrnd|multivariate_normal)\s*+\(")

Row: TypeAlias = tuple[float, ...]
Texts: TypeAlias = tuple[tuple[str, str], ...]


class OutputLine(NamedTuple):
    """One line of [output]."""

    name: str
    formula: str
    unit: str = ""

    @staticmethod
    def of(name: str, entry: Any) -> "OutputLine":
        table = entry if isinstance(entry, Mapping) else {"formula": entry}
        return OutputLine(name.strip(), formula_text(table["formula"]), table.get("unit", ""))


class CorrelationTable(NamedTuple):
    """One [[correlation]] table."""

    between: tuple[str, ...]
    kind: str  # one of CORRELATIONS
    value: str  # a formula for one number, or for a matrix

    @staticmethod
    def of(table: Mapping[str, Any]) -> "CorrelationTable":
        (kind,) = (kind for kind in CORRELATIONS if kind in table)
        return CorrelationTable(tuple(table["between"]), kind, formula_text(table[kind]))


@dataclass(frozen=True)
class Statement:
    """The formulas and data of a problem, as hashable text and numbers."""

    integrand: str  # empty if the first output takes its place
    define: tuple[tuple[str, str | Row | tuple[Row, ...]], ...]
    target: Texts
    proposal: Texts
    weights: Texts = ()  # "weight" or "log_weight", and its formula
    controls: Texts = ()  # each one's formula and mean
    data: Columns = ()
    outputs: tuple[OutputLine, ...] = ()
    correlations: tuple[CorrelationTable, ...] = ()
    functions: tuple[PythonFunction, ...] = ()  # the lines of [define] that only Python can give
    observe: Texts = ()  # the name of some data, and their distribution
    state: Texts = ()
    steps: str = ""  # a formula; empty for the rows of the data
    hides_exact: bool = False  # in homework: no exact or reference value is computed

    @staticmethod
    def of(keys: Mapping[str, Any], data: Columns = ()) -> "Statement":
        """Make a statement from keys that have passed `check_keys`."""
        for key, text in keys.get("target", {}).items():
            refuse_long_joint(key, text)
        controls = ((c.get("formula", ""), c.get("mean", "")) for c in keys.get("control", ()))
        define = keys.get("define", {}).items()
        return Statement(
            formula_text(keys.get("integrand", "")),
            tuple((name, _definition(value)) for name, value in define if not callable(value)),
            tuple(keys.get("target", {}).items()),
            tuple(keys.get("proposal", {}).items()),
            tuple((key, formula_text(keys[key])) for key in WEIGHTS if key in keys),
            tuple((formula_text(formula), formula_text(mean)) for formula, mean in controls),
            data,
            tuple(OutputLine.of(*item) for item in keys.get("output", {}).items()),
            tuple(map(CorrelationTable.of, keys.get("correlation", ()))),
            tuple(_python_function(key, value) for key, value in define if callable(value)),
            tuple((name.strip(), text) for name, text in keys.get("observe", {}).items()),
            tuple((key, formula_text(text)) for key, text in keys.get("state", {}).items()),
            formula_text(keys.get("steps", "")),
        )

    def for_one_run(self) -> "Statement":
        """Return a copy that equals no other, if it has Python functions."""
        run = secrets.token_hex()
        return replace(self, functions=tuple(each.for_run(run) for each in self.functions))

    @property
    def is_posterior(self) -> bool:
        """Whether it has observations, a `weight` or a `log_weight`."""
        return bool(self.weights or self.observe)

    @property
    def has_steps(self) -> bool:
        return bool(self.state or self.observed_by_step)

    @property
    def observed_by_step(self) -> Texts:
        """The lines of [observe] for y[t], and any for single steps of the same data."""
        names = {_stem(key) for key, _ in self.observe if is_step_key(key)}
        return tuple(line for line in self.observe if "[" in line[0] and _stem(line[0]) in names)

    @property
    def proposed_by_step(self) -> Texts:
        """The lines of [proposal] for states."""
        names = {_stem(key) for key, _ in self.state}
        return tuple(
            line for line in self.proposal if _stem(line[0]) in names or is_step_key(line[0])
        )

    @property
    def without_steps(self) -> "Statement":
        """The statement without its states, and without the lines that have a step."""
        by_step = {*self.observed_by_step, *self.proposed_by_step}
        observe = tuple(line for line in self.observe if line not in by_step)
        proposal = tuple(line for line in self.proposal if line not in by_step)
        return replace(self, observe=observe, proposal=proposal, state=())

    @property
    def tables(self) -> list[str]:
        """The tables that it has, among those that only some methods use."""
        optional = {"proposal": self.proposal, "control": self.controls}
        return [key for key, table in optional.items() if table]

    @property
    def unused_weights(self) -> list[str]:
        """The weights that were typed below [define], and so are definitions that nothing uses."""
        tables = (self.define, self.target, self.proposal, self.weights, self.observe, self.state)
        texts = [self.integrand, *(text for table in tables for _, text in table)]
        texts += [output.formula for output in self.outputs]
        words = set(re.findall(NAME, " ".join(text for text in texts if isinstance(text, str))))
        unused = set(WEIGHTS) - words
        return [f"define.{name}" for name, _ in self.define if name in unused]

    @property
    def formulas(self) -> Iterator[tuple[str, str]]:
        """Each field that gets a program or a value of its own, with its text."""
        yield from ((f"target.{key}", text) for key, text in self.target)
        yield from ((f"state.{key}", text) for key, text in self.state)
        yield "integrand", self.integrand
        yield from ((f"output.{output.name}", output.name) for output in self.outputs)
        yield from self.weights
        yield from ((f"observe.{name}", text) for name, text in self.observe)
        for index, (formula, mean) in enumerate(self.controls, start=1):
            yield from ((f"control.{index}.formula", formula), (f"control.{index}.mean", mean))
        yield from ((f"proposal.{key}", text) for key, text in self.proposal)

    def keeping(self, used: Collection[str]) -> "Statement":
        """Return a copy without the proposal and the controls, unless they are in `used`."""
        return replace(
            self,
            proposal=self.proposal if "proposal" in used else (),
            controls=self.controls if "control" in used else (),
        )


def is_step_key(key: str) -> bool:
    """Return whether a key has the index t, as y[t] has."""
    return bool(_BY_T.match(key))


def _stem(key: str) -> str:
    return key.partition("[")[0].strip()


def refuse_long_joint(key: str, text: str) -> None:
    """Refuse too long an mvnormal by its declaration, since reading its matrix takes seconds."""
    if (length := _LENGTH.search(key)) and _JOINT.search(text) and "pdf" not in text.lower():
        limits.JOINT.check(int(length[1]), f"target.{key}")


def formula_text(value: Any) -> str:
    """Return a number, list or slider of the file as a formula."""
    if isinstance(value, Mapping):
        return formula_text(value["value"])
    if _is_plain_list(value):
        return str(list(value))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(formula_text, value))}]"
    return str(value)


def _is_plain_list(value: Any) -> bool:
    """Whether it is a list of Python's own numbers. This is quick, even for a long list."""
    return isinstance(value, list | tuple) and set(map(type, value)) <= {float, int}


def _definition(value: Any) -> str | Row | tuple[Row, ...]:
    """Return a definition's text; or the numbers of a list or large matrix, to skip the parser."""
    if _is_row(value):
        return tuple(map(float, value))
    is_matrix = isinstance(value, list | tuple) and all(map(_is_row, value))
    is_large = is_matrix and sum(map(len, value)) > _LARGEST_TYPESET
    if is_large and len(set(map(len, value))) == 1:
        return tuple(tuple(map(float, row)) for row in value)
    return formula_text(value)


def _python_function(key: str, function: Callable[..., Any]) -> PythonFunction:
    """Return the definition of "f", "f(x, y)" or, for a vector, "f[3]"."""
    with error_context(f"define.{key}"):
        if "[" in key:
            return PythonFunction(*split_variable(key), None, function)
        name, arguments = split_definition(key)
        return PythonFunction(name, (), len(arguments) or None, function)


def as_formulas(define: Mapping[str, Any]) -> dict[str, Any]:
    """Return [define] with a formula in each Python function's place, for a reader of its names."""
    return dict(
        (f"{_python_function(key, value).name}(x)", 0) if callable(value) else (key, value)
        for key, value in define.items()
    )


def _is_row(value: Any) -> bool:
    if not isinstance(value, list | tuple):
        return False
    has_numbers = _is_plain_list(value) or all(map(is_number, value))
    return has_numbers and all(map(partial(operator.gt, 1e308), map(abs, value)))


def check_name(name: str) -> str:
    limits.NAME_LENGTH.check(len(name))
    if re.fullmatch(rf"(?>{NAME})\s*\(.*\)", name):
        stem = name.partition("(")[0].strip()
        raise BadNameError(f"only a definition takes arguments; call this {stem}")
    if not name:
        raise BadNameError("this needs a name, such as x")
    if not re.fullmatch(NAME, name) or name.lower() in WORDS:
        remedy = "use letters, digits and _, starting with a letter"
        raise BadNameError(f"'{name}' cannot be a name; {remedy}")
    return name


def split_definition(key: str) -> tuple[str, tuple[str, ...]]:
    """Return the name and the arguments that "a" or "f(x, y)" defines."""
    limits.NAME_LENGTH.check(len(key))
    if not (match := re.fullmatch(r"([^(]+)\((.*)\)\s*", key)):
        return check_name(key), ()
    name = check_name(match[1].strip())
    if not match[2].strip():
        raise BadNameError(f"name its arguments, as in {name}(x); or call it {name}")
    arguments = tuple(check_name(each.strip()) for each in re.split("[,;|]", match[2]))
    if len(set(arguments)) < len(arguments):
        raise BadNameError("two arguments have the same name; rename one")
    return name, arguments


def split_variable(key: str) -> tuple[str, Shape]:
    """Return the name and shape that "x" or "z[12]" declares."""
    name, _, rest = key.strip().partition("[")
    if not rest.endswith("]"):
        return check_name(key.strip()), ()
    name, length = check_name(name.strip()), rest[:-1].strip()
    if not re.fullmatch("0*[1-9][0-9]*", length):
        raise BadNameError(f"a vector's length must be a whole number from 1, as in {name}[3]")
    if len(length) > 20 or int(length) > MOST_DIMENSIONS:
        reason = f"the dimension may be at most {MOST_DIMENSIONS:,}, got {length[:20]}"
        raise BadNameError(f"{reason}; use a shorter vector")
    return name, (int(length),)


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
