"""Compile syntax trees to nodes of the graph, given the user's variables and definitions."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import lru_cache, partial, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Real, Shape
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.combinators import is_tabulated, truncate
from mcdesk.errors import (
    ProblemError,
    Reading,
    Span,
    allow_interruption,
    ambiguity_error,
    brief,
    error_context,
)
from mcdesk.formula import hints, limits, operations, probabilities
from mcdesk.formula.builtins import (
    CALLABLE,
    CONSTANTS,
    OF_DISTRIBUTION,
    R_FUNCTIONS,
    bind_all,
    usage,
)
from mcdesk.formula.definitions import (
    Definitions,
    OpaqueFunction,
    UserFunction,
    called,
    called_opaque,
    field_of,
    hidden_function,
    used_names,
    uses_in_order,
)
from mcdesk.formula.digits import comma_hint, refuse_hidden_decimals, with_comma_hint
from mcdesk.formula.distributions import DistributionReader, TypedDensity, is_distribution
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.graph import Node, constant, describe, in_order, variable
from mcdesk.formula.indexing import Column, indexed
from mcdesk.formula.notation import FOREIGN_FUNCTIONS, is_random
from mcdesk.formula.syntax import (
    Call,
    Chain,
    Expr,
    Group,
    Index,
    List,
    Name,
    Number,
    Power,
    Unary,
    literal,
)
from mcdesk.formula.writer import write

_literal = lru_cache(maxsize=1024)(constant)  # most formulas repeat a few numbers
_BINARY = {
    "+": operations.add,
    "-": operations.subtract,
    "*": operations.multiply,
    " ": operations.multiply,
    "/": operations.divide,
    "and": operations.both,
    "or": operations.either,
}
_UNARY: dict[str, Callable[[Node], Node]] = {
    "+": lambda node: node,
    "-": operations.negative,
    "not": operations.negation,
    **{name: FUNCTIONS[name].build for name in ("sqrt", "abs", "factorial")},
}
_ALONG_AN_AXIS = (
    *("sum", "prod", "mean", "median", "min", "max", "all", "any", "norm", "cumsum", "cumprod"),
)


class Grouping(NamedTuple):
    """A vector that a column of labels indexes, as in a[county]."""

    vector: Node
    name: str
    column: Column


class Scope:
    """The user's variables and definitions, and the compiler of expressions that use them."""

    def __init__(
        self,
        variables: Mapping[str, Shape],
        definitions: Definitions,
        columns: Iterable[Column] = (),
        states: Collection[str] = (),
    ) -> None:
        self._states = states  # those variables that have a row for each step
        self.groupings: list[Grouping] = []  # of all that it has compiled
        self._definitions = definitions
        self._columns = {column.name: column for column in columns}
        self._nodes = {name: variable(name, shape) for name, shape in variables.items()}
        self._arguments: Mapping[str, Node] = {}  # of the function whose body is being compiled
        self._checked: set[str] = set()  # functions
        self._uses = uses_in_order(definitions)
        self._ranks = {name: rank for rank, name in enumerate(self._uses)}
        self._tables = 0

    def define(self, names: list[str]) -> None:
        """Compile these definitions and all that they use. No recursion, as chains can be long."""
        needed, pending = set(), list(names)
        while pending:
            name = pending.pop()
            if not (name in needed or name in self._nodes or name in self._checked):
                needed.add(name)
                pending += self._uses[name]
        for name in sorted(needed, key=self._ranks.__getitem__):
            body = self._definitions[name]
            with error_context(field_of(name, self._definitions)):
                if isinstance(body, UserFunction):
                    self._check_names(body)
                    self._checked.add(name)
                elif isinstance(body, Expr):
                    self._nodes[name] = self.value(body)
                elif not isinstance(body, OpaqueFunction):
                    self._nodes[name] = _list(body.tobytes(), body.shape)

    def _check_names(self, function: UserFunction) -> None:
        """Refuse an unknown name in a function. The rest must wait for its arguments' shapes."""
        for part in function.body.walk():
            with error_context(span=part.span):
                if isinstance(part, Name) and part.name not in function.arguments:
                    self._name(part)
                elif isinstance(part, Call) and not called(part, self._definitions):
                    self._refuse_unknown(part)

    def reader(self, declared: str = "") -> DistributionReader:
        """Return the reader for a distribution, which may be that of the variable `declared`."""
        density = partial(self._density, declared) if declared else None
        return DistributionReader(self.value, self._truncate, density)

    def nodes_of(self, names: Iterable[str]) -> dict[str, Node]:
        """Return the nodes of variables, or of definitions that are compiled."""
        return {name: self._nodes[name] for name in names}

    def place_of(self, expr: Expr, variable: str) -> Span | None:
        """Return where `expr` first names the variable, or a definition that uses it."""
        users = {variable}
        for name in self._uses:
            if users.intersection(used_names(self._definitions[name], self._definitions)):
                users.add(name)
        named = (part for part in expr.walk() if isinstance(part, Name) and part.name in users)
        return next((part.span for part in named), None)

    def value(self, expr: Expr) -> Node:
        allow_interruption()
        with error_context(span=expr.span):
            if isinstance(expr, Name):
                return self._name(expr)
            if isinstance(expr, Call):
                return self._call(expr)
            if isinstance(expr, Chain):
                return self._chain(expr)
            parts = list(map(self.value, expr.parts))
            match expr:
                case Number():
                    return _literal(expr.value)
                case Unary():
                    return _UNARY[expr.operator](*parts)
                case Power():
                    return operations.power(*parts)
                case List():
                    refuse_hidden_decimals(expr)
                    with with_comma_hint(expr.parts):
                        return operations.stack(*parts)
                case Index():
                    return self._index(expr, *parts)
            return parts[0]

    def _index(self, expr: Index, vector: Node, positions: Node) -> Node:
        name, index = (part.name if isinstance(part, Name) else "" for part in expr.parts)
        inner = expr.parts[0].parts[0] if isinstance(expr.parts[0], Index) else None
        if isinstance(inner, Name) and inner.name in self._states and len(vector.shape) == 2:
            # As in a state's line, x[t][2] is the second component: here at each of the steps.
            return operations.component(
                operations.transposed(vector), positions, f"{inner.name}[t]"
            )
        if name in self._states and "t" in expr.parts[1].names() and _goes_below_1(positions):
            reason = f"here t is all the steps at once, and {name} begins at step 1"
            raise ProblemError(f"{reason}; for a formula of the step before, add a state")
        column = Column(index) if index else None
        if index not in self._arguments:
            column = self._columns.get(index, column)
        node = indexed(vector, positions, name or "(...)", column)
        if column and column.labels:
            self.groupings.append(Grouping(vector, name or "the vector", column))
        return node

    def _chain(self, chain: Chain) -> Node:
        parts = list(map(self.value, chain.parts))
        for (name, bracket), nodes in zip(pairwise(chain.parts), pairwise(parts), strict=True):
            if isinstance(name, Name) and name.before_bracket and not name.builtin:
                self._refuse_false_product(name, bracket, *nodes)
        for operator, (left, right) in zip(chain.operators, pairwise(parts), strict=True):
            if operator in "* " and len(left.shape) == 2 and right.shape == left.shape[1:]:
                raise ProblemError("for a matrix times a vector, write dot(X, b) and not X*b")
        with with_comma_hint(chain.parts):
            return _combined(chain.operators, parts)

    def _refuse_false_product(self, name: Name, following: Expr, value: Node, factor: Node) -> None:
        """Refuse a name before a bracket, if something other than a product may be meant."""
        bracket = following
        while not isinstance(bracket, Group) and bracket.parts:  # the (y) in sd(y)^2
            bracket = bracket.parts[0]
        word, hidden = name.name, hidden_function(name)
        if value.shape:
            other = Reading(f"{word}[{{}}]", "a component")
        elif hidden and FUNCTIONS[word.lower()].of_sample and _is_sample(factor):
            other = Reading(f"{hidden}({{}})", "the function")
        elif self._looks_called(word, following):
            if not (isinstance(at := bracket.parts[0], Name) and at.name in value.variables):
                reason = f"{_takes_no_arguments(word)}; for a product, write {word}*(...)"
                raise ProblemError(reason, span=name.span)
            other = Reading(word, "its value, as this definition takes no arguments")
        else:
            return
        inside = write(bracket, {*self._nodes, *self._definitions, *self._arguments})
        product = Reading(f"{word}*({inside})", "a product")
        span = name.span[0], bracket.span[1]
        raise ambiguity_error(span, other._replace(text=other.text.format(inside)), product)

    def _looks_called(self, name: str, bracket: Expr) -> bool:
        """Whether a definition is used as in f(x). With f = x^2, that would be the product x^3."""
        body = None if name in self._arguments else self._definitions.get(name)
        if not (isinstance(body, Expr) and isinstance(bracket, Group)):
            return False
        is_function_name = name in ("f", "g", "h") and name not in bracket.names()
        looks_called = isinstance(bracket.parts[0], Name | Number) or is_function_name
        return body.headed or (looks_called and self._nodes[name].varies)

    def _name(self, expr: Name) -> Node:
        name = expr.name
        if not expr.builtin:
            if name in self._arguments:
                return self._arguments[name]
            if isinstance(function := self._definitions.get(name), UserFunction):
                raise ProblemError(f"{name} is a function; write {brief(function.key)}")
            if isinstance(function, OpaqueFunction):
                raise ProblemError(f"{name} is a function; give it arguments, as in {name}(x)")
            if name in self._definitions and name not in self._nodes:
                self.define([name])
            if name in self._nodes:
                return self._nodes[name]
        if name.lower() in CONSTANTS:
            return constant(CONSTANTS[name.lower()])
        known = dict.fromkeys([*self._arguments, *self._nodes, *self._definitions])
        raise ProblemError(f"unknown name '{brief(name)}'; {hints.for_name(name, known)}")

    def _call(self, call: Call) -> Node:
        if call.written not in self._arguments and (own := called(call, self._definitions)):
            return self._user_call(call, own)
        if opaque := called_opaque(call, self._definitions):
            if any(call.keywords) or not call.parts:
                raise ProblemError(f"give {call.written} one or more arguments, without names")
            return opaque.call(*map(self.value, call.parts))
        self._refuse_unknown(call)
        reader = self.reader()
        if call.name in OF_DISTRIBUTION:
            return probabilities.of_distribution(call, reader)
        if call.name in R_FUNCTIONS:
            return probabilities.r_function(call, reader)
        if call.name == "seq":
            return _range(*map(self.value, bind_all(call, ["from", "to"])))
        if call.name == "c":
            return self._joined(call)
        if call.keywords == (None, "axis") and call.name in _ALONG_AN_AXIS:
            return self._along_axis(call)
        if call.name in ("min", "max") and len(call.parts) > 2:
            refuse_hidden_decimals(call)
        function = FUNCTIONS.get(call.name)
        if function and function.accepts(len(call.parts)) and not any(call.keywords):
            arguments = list(map(self.value, call.parts))
            if function.of_sample and not _is_sample(arguments[0]):
                needs = f"{call.name} needs a column of data or a vector of 2 or more values"
                raise ProblemError(f"{needs}, got {describe(arguments[0].shape)}")
            return function.build(*arguments)
        if is_distribution(call):
            remedy = f"give it to a variable, or write pdf({call.name}(...), x) for its density"
            if call.name == "logistic" and len(call.parts) == 1:
                remedy = "for the logistic function, write expit(...)"
            raise ProblemError(f"{call.name}(...) is a distribution, not a number; {remedy}")
        remedy = f"write {usage(call.name)}"
        if any(call.keywords):
            raise ProblemError(f"{remedy}, without naming the arguments")
        raise ProblemError(f"wrong number of arguments; {remedy}{comma_hint(call)}")

    def _refuse_unknown(self, call: Call) -> None:
        """Refuse a call of anything but a built-in or a Python function."""
        if called_opaque(call, self._definitions):
            return
        if call.name == "±":
            remedy = "declare a variable with it, and use that here"
            raise ProblemError(f"a ± b is a normal distribution, not a number; {remedy}")
        if is_random(call):
            remedy = "for a random number, add a variable with that distribution"
            raise ProblemError(f"{brief(call.written or call.name)}(...) is not a number; {remedy}")
        is_list = call.written == "c" and call.parts and not any(call.keywords)
        # With one value, it is more likely a product with a c that has not been defined yet.
        if call.name in CALLABLE or (is_list and (len(call.parts) > 1 or _is_plain(call.parts[0]))):
            return
        name = call.written or call.name
        if name in self._definitions:
            remedy = _takes_no_arguments(name)
        else:
            kinds = UserFunction, OpaqueFunction
            own = (n for n, body in self._definitions.items() if isinstance(body, kinds))
            word = name if name.lower() == call.name else call.name
            remedy = hints.for_function(word, [*CALLABLE, *FOREIGN_FUNCTIONS, *own], self._nodes)
        if name in self._nodes or name in self._definitions:  # x(1,5) may be a product
            remedy += comma_hint(call)
        reason = f"unknown function '{brief(name)}'; {remedy}"
        raise ProblemError(reason, span=(call.span[0], min(call.span[0] + len(name), call.span[1])))

    def _user_call(self, call: Call, function: UserFunction) -> Node:
        if any(call.keywords) or len(call.parts) != len(function.arguments):
            fault = (
                "do not name the arguments" if any(call.keywords) else "wrong number of arguments"
            )
            raise ProblemError(f"{fault}; write {brief(function.key)}{comma_hint(call)}")
        self.define([call.written])
        outer = self._arguments
        self._arguments = dict(zip(function.arguments, map(self.value, call.parts), strict=True))
        try:
            with error_context(field_of(call.written, self._definitions)):
                return self.value(function.body)
        finally:
            self._arguments = outer

    def _joined(self, call: Call) -> Node:
        """Compile R's c(1, 2, 3), which also joins vectors end to end."""
        if len(call.parts) == 1:
            return self.value(call.parts[0])
        refuse_hidden_decimals(List(call.span, call.parts))
        parts = list(map(self.value, call.parts))
        if any(len(part.shape) > 1 for part in parts):
            raise ProblemError("c(...) joins numbers and vectors, but not a matrix")
        limits.JOINED.check(sum(part.shape[0] for part in parts if part.shape))
        return operations.stack(*(number for part in parts for number in _numbers_in(part)))

    def _along_axis(self, call: Call) -> Node:
        """Compile sum(x, axis=1). In NumPy's array of points, that axis holds the components."""
        vector = self.value(call.parts[0])
        if literal(call.parts[1]) not in (1, -1):
            reason = "only axis=1 and axis=-1 can be read, as the components at one point"
            remedy = "axis=0 is usually the draws, and the run already takes their mean"
            raise ProblemError(f"{reason}; {remedy}", span=call.parts[1].span)
        if len(vector.shape) != 1:
            reason = f"axis= needs a vector, got {describe(vector.shape)}"
            raise ProblemError(f"{reason}; name a vector variable with its length, as in x[3]")
        return FUNCTIONS[call.name].build(vector)

    def _truncate(self, base: Distribution, low: Real, high: Real) -> Distribution:
        made = truncate(base, low, high)
        self._tables += is_tabulated(made)
        limits.TABLES.check(self._tables)
        return made

    def _density(self, declared: str, formula: Expr, low: float, high: float) -> TypedDensity:
        node = self.value(formula)
        if others := sorted(node.variables - {declared}):
            reason = f"a density may use only constants and {declared}, but this uses {others[0]}"
            raise ProblemError(reason, span=formula.span)
        is_vector = bool(self._nodes[declared].shape)
        if is_vector and any(part.varies and not part.shape for part in in_order([node])):
            reason = f"this is the density of each component of {declared} alone"
            remedy = "put a joint density in the integrand"
            raise ProblemError(f"{reason}, so it cannot combine them; {remedy}", span=formula.span)
        if is_vector:  # in its own density, it is one component
            node = self.with_nodes({declared: variable(declared, ())}).value(formula)
        if node.shape:
            raise ProblemError("a density must be a number, not a vector", span=formula.span)
        return TypedDensity(node, declared, low, high)

    def with_nodes(self, nodes: Mapping[str, Node]) -> "Scope":
        """Return a scope in which some variables stand for other nodes."""
        scope, known = copy.copy(self), self._nodes.items()
        scope._nodes = {
            name: x for name, x in known if not (x.varies and name in self._definitions)
        }
        scope._nodes |= nodes
        return scope


@lru_cache(maxsize=8)
def _list(numbers: bytes, shape: Shape) -> Node:
    """Return the node for a list. The cache lets the models of successive edits share data."""
    return constant(np.frombuffer(numbers).reshape(shape))


def _numbers_in(node: Node) -> list[Node]:
    """Return a vector's components, or a number alone."""
    places = range(1, node.shape[0] + 1) if node.shape else ()
    return [operations.component(node, constant(place), "c(...)") for place in places] or [node]


def _goes_below_1(positions: Node) -> bool:
    return not positions.varies and bool(np.min(positions.value) < 1)


def _is_sample(node: Node) -> bool:
    return len(node.shape) == 1 and node.shape[0] > 1


def _takes_no_arguments(name: str) -> str:
    return f"{name} takes no arguments; to give it some, name it as in {name}(x)"


def _is_plain(expr: Expr) -> bool:
    """Whether an expression is a number or a range."""
    return literal(expr) is not None or (isinstance(expr, Call) and expr.name == "seq")


def _range(start: Node, end: Node) -> Node:
    """Return the whole numbers from start to end, both included."""
    first, last = start.number, end.number
    if first is None or last is None:
        raise ProblemError("the ends of a range must be constant numbers")
    got = f"got {first:.15g}:{last:.15g}"
    if not all(number.is_integer() and abs(number) < 2**53 for number in (first, last)):
        raise ProblemError(f"the ends of a range must be whole numbers, {got}")
    if first > last:  # R counts down, and MATLAB gives nothing
        raise ProblemError(f"a range must go up, {got}; to count down, write as in 6 - (1:5)")
    limits.RANGE.check(int(last - first) + 1)
    return constant(np.arange(first, last + 1))


def _combined(operators: tuple[str, ...], parts: list[Node]) -> Node:
    if operators[0] not in _BINARY:
        links = zip(operators, pairwise(parts), strict=True)
        comparisons = (operations.compare(operator, *pair) for operator, pair in links)
        return reduce(operations.both, comparisons)
    result = parts[0]
    for operator, part in zip(operators, parts[1:], strict=True):
        result = _BINARY[operator](result, part)
    return result
