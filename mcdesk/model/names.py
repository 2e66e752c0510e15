"""The names that a statement declares: its variables, definitions, outputs and data."""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from mcdesk.arrays import Shape
from mcdesk.data.floats import array_of
from mcdesk.errors import BadNameError, ProblemError, brief, error_context, nearest
from mcdesk.formula import dialects, limits
from mcdesk.formula.declarations import read_declaration
from mcdesk.formula.definitions import Definition, UserFunction
from mcdesk.formula.graph import Node
from mcdesk.formula.indexing import Column
from mcdesk.formula.scope import Scope
from mcdesk.formula.sizes import Sizes
from mcdesk.formula.syntax import Expr
from mcdesk.model.statement import (
    MOST_DIMENSIONS,
    Statement,
    check_name,
    formula_text,
    split_definition,
    split_variable,
)
from mcdesk.model.states.count import steps_of
from mcdesk.model.states.keys import split_step_key

_DECLARING = ("target", "proposal", "observe", "state")  # the tables whose lines are distributions
STEP_NAMES = ("t", "steps")  # which a model with steps has without declaring them


@dataclass(frozen=True, eq=False)
class Names:
    """The user's variables and definitions, with a cache of parsed formulas."""

    shapes: dict[str, Shape]  # of the variables, in order
    definitions: dict[str, Definition]
    all: frozenset[str]
    functions: frozenset[str]  # the definitions that take arguments
    states: dict[str, Shape] = field(default_factory=dict)  # each one's shape at one step
    steps: int = 0
    _trees: dict[tuple[str, str, bool], Expr] = field(default_factory=dict)

    @cached_property
    def varying(self) -> dict[str, Shape]:
        """The shapes of the variables, and of the states over all steps."""
        return self.shapes | {name: (self.steps, *shape) for name, shape in self.states.items()}

    def parse(self, text: str, declared: str = "", may_be_formula: bool = False) -> Expr:
        """Return the tree of a formula, or of the distribution of the variable `declared`."""
        if (key := (declared, text, may_be_formula)) not in self._trees:
            known = self.all, self.varying, self.functions
            if declared:
                self._trees[key] = read_declaration(text, declared, *known, may_be_formula)
            else:
                self._trees[key] = dialects.read(text, *known)
        return self._trees[key]

    def parse_line(self, text: str, state: str) -> Expr:
        """Return the tree of a state's line, which is a distribution or a formula."""
        return self.parse(text, state, may_be_formula=True)

    def function(self, key: str, arguments: tuple[str, ...], text: str) -> UserFunction:
        names, functions = self.all.union(arguments), self.functions.difference(arguments)
        variables = self.varying | dict.fromkeys(arguments, ())
        return UserFunction(key, arguments, dialects.read(text, names, variables, functions))

    def observed(self, name: str, scope: Scope) -> Node:
        """Return the constant that the left side of a line names."""
        if name in self.shapes:
            remedy = f"remove {name} from the target, and give its values under [data]"
            raise BadNameError(f"{name} is a variable, and only data can be observed; {remedy}")
        if name in self.states:
            remedy = f'observe a column, as in "y[t]" = "normal({name}[t], 1)"'
            raise BadNameError(f"{name} is a state, and only data can be observed; {remedy}")
        if name in self.functions:
            raise BadNameError(
                f"{name} is a function, and only data can be observed; name a column"
            )
        if name not in self.definitions:
            match = nearest(name, self.definitions)
            remedy = f"did you mean '{match}'?" if match else "give its values under [data]"
            raise BadNameError(f"there are no data named '{brief(name)}'; {remedy}")
        if (node := scope.value(self.parse(name))).varies:
            reason = (
                f"{name} uses the variable {min(node.variables)}, and only data can be observed"
            )
            raise BadNameError(f"{reason}; move the variable into the distribution")
        return node

    def scope(self, formulas: Iterable[tuple[str, str]], columns: Iterable[Column] = ()) -> Scope:
        """Return a scope for compiling these fields, after checking their sizes."""
        sizes = Sizes(self.varying, self.definitions)
        for key, text in formulas:
            if text.strip():  # an empty field gets its own message later
                table, _, row = key.partition(".")
                with error_context(key):
                    declared = row.partition("[")[0].strip() if table in _DECLARING else ""
                    sizes.add(self.parse(text, declared, may_be_formula=table == "state"))
        return Scope(self.varying, self.definitions, columns, self.states)


@lru_cache(maxsize=16)
def names_of(statement: Statement) -> Names:
    _check_lengths(statement)
    for name, _ in statement.without_steps.observe:
        with error_context(f"observe.{name}"):
            _check_observed_name(name)
    shapes, signatures = _shapes(statement), {}
    for key, _ in statement.define:
        with error_context(f"define.{key}"):
            signatures[key] = split_definition(key)
    defined = [name for name, _ in (*signatures.values(), *statement.data)]
    defined += [output.name for output in statement.outputs]
    functions = frozenset(name for name, arguments in signatures.values() if arguments)
    functions |= {function.name for function in statement.functions}
    limits.FUNCTIONS.check(len(functions), "define")
    definitions: dict[str, Definition] = {}
    states = _states(statement, shapes)
    defined += [
        *states,
        *(f"{name}[t]" for name in states),
        *(STEP_NAMES if statement.has_steps else ()),
    ]
    names = Names(
        shapes, definitions, frozenset([*shapes, *defined, *functions]), functions, states
    )

    def check_new(name: str) -> None:
        if name in shapes or name in definitions or name in states:
            fault = "a variable too" if name in shapes else "defined twice"
            fault = "a state too" if name in states else fault
            raise BadNameError(f"{name} is {fault}; rename one")

    for function in statement.functions:
        with error_context(f"define.{function.name}"):
            check_new(function.name)
            definitions[function.name] = function
    for key, body in statement.define:
        name, arguments = signatures[key]
        with error_context(f"define.{key}"):
            check_new(name)
            if arguments:
                definitions[name] = names.function(key, arguments, formula_text(body))
            else:
                definitions[name] = names.parse(body) if isinstance(body, str) else np.array(body)
    for name, column in statement.data:
        with error_context(f"data.{name}"):
            if name in shapes and name in dict(statement.observe):
                raise BadNameError(f"{name} is observed, so remove it from the target's variables")
            if check_name(name) in names.varying or name in definitions:
                kind = "variable" if name in shapes else "state" if name in states else "definition"
                raise BadNameError(f"{name} is a {kind} too; rename one")
            definitions[name] = array_of(column)
    for output in statement.outputs:
        name, text = output.name, output.formula
        with error_context(f"output.{name}"):
            if check_name(name) not in names.varying and name not in definitions:
                definitions[name] = names.parse(text)
            elif text.strip() != name:  # x = "x" shows a variable or a definition as an output
                kind = "data column" if name in dict(statement.data) else "definition"
                kind = "variable" if name in shapes else "state" if name in states else kind
                raise BadNameError(f"{name} is a {kind} too; rename one")
    return _in_time(statement, names) if statement.has_steps or statement.steps.strip() else names


def _states(statement: Statement, variables: Collection[str]) -> dict[str, Shape]:
    """Return the shape of each state at one step. Any one of its lines may give its length."""
    shapes: dict[str, Shape] = {}
    for key, _ in statement.state:
        with error_context(f"state.{key}"):
            name, _, shape = split_step_key(key)
            if name in variables:
                raise BadNameError(f"{name} is a variable too; rename one")
            if shape and shapes.get(name, ()) not in ((), shape):
                rule = "the number after the step is the vector's length, not a component"
                raise BadNameError(
                    f"{name} has the length {shapes[name][0]} on another line; {rule}"
                )
            shapes[name] = shape or shapes.get(name, ())
    return shapes


def _in_time(statement: Statement, names: Names) -> Names:
    """Return the names with the number of steps, and with `t` and `steps` defined."""
    if not statement.has_steps:
        raise ProblemError("the problem has no states; add a [state], or remove this", "steps")
    if "t" in names.definitions or "t" in names.varying:
        tables = {"data": statement.data, "target": statement.target, "state": statement.state}
        fields = (f"{at}.{key}" for at, table in tables.items() for key, _ in table)
        field = next((each for each in fields if re.match(r"\w+\.\s*t\b", each)), "define.t")
        raise BadNameError("t is the number of the step; give this another name", field)

    scope = names.scope([])
    steps = steps_of(
        statement, lambda text: scope.value(names.parse(text)), partial(names.observed, scope=scope)
    )
    limits.STATE_VALUES.check(steps * sum(map(math.prod, names.states.values())), "steps")
    names.definitions["t"] = np.arange(1.0, steps + 1)
    if "steps" not in names.varying:
        names.definitions.setdefault("steps", np.array(float(steps)))
    return replace(names, steps=steps)


@contextmanager
def output_fields(statement: Statement) -> Iterator[None]:
    """Move an error from a definition's field to its output's, as outputs are definitions too."""
    try:
        yield
    except ProblemError as error:
        for name, formula, _ in statement.outputs:
            if error.field == f"define.{name}" and formula.strip() != name:
                error.field = f"output.{name}"
        raise


def _check_observed_name(name: str) -> None:
    if any(sign in name for sign in "[(*/+-^"):
        reason = "the left side must be just the name of a column"
        remedy = "to observe a part of one or a formula of it, make that a definition first"
        raise BadNameError(f"{reason}; {remedy}")
    check_name(name)


def _check_lengths(statement: Statement) -> None:
    """Check the limits that need no parsing, so that these refusals come at once."""
    limits.DEFINITIONS.check(len(statement.define), "define")
    limits.OUTPUTS.check(len(statement.outputs), "output")
    limits.OBSERVATIONS.check(len(statement.observe), "observe")
    limits.STEP_LINES.check(len(statement.state), "state")
    limits.CONTROLS.check(len(statement.controls), "control")
    _check_dimension(len(statement.target))
    defined = [(f"define.{name}", body) for name, body in statement.define if isinstance(body, str)]
    defined += [(f"output.{output.name}", output.formula) for output in statement.outputs]
    defined.append(("steps", statement.steps))
    lengths = {key: len(text) for key, text in (*defined, *statement.formulas)}
    longest = max(lengths, key=lengths.__getitem__)
    limits.LENGTH.check(lengths[longest], longest)
    limits.TOTAL_LENGTH.check(sum(lengths.values()), longest)


def _shapes(statement: Statement) -> dict[str, Shape]:
    if not (statement.target or statement.state):
        raise ProblemError('there is no variable; add one, such as x = "interval(0, 1)"', "target")
    shapes: dict[str, Shape] = {}
    for key, _ in statement.target:
        with error_context(f"target.{key}"):
            name, shape = split_variable(key)
            if name in shapes:
                raise BadNameError(f"{name} is declared twice; rename one")
            shapes[name] = shape
    _check_dimension(sum(shape[0] if shape else 1 for shape in shapes.values()))
    return shapes


def _check_dimension(dimension: int) -> None:
    if dimension > MOST_DIMENSIONS:
        reason = f"the dimension may be at most {MOST_DIMENSIONS:,}, got {dimension:,}"
        raise ProblemError(f"{reason}; use fewer variables, or shorter vectors", "target")
