"""Estimate the time and memory that formulas would take, from their syntax alone.

Compiling folds constants, which on long lists is slow. So the limits are checked first. A faulty
formula gets a rough size here, and its error from the compiler.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from mcdesk.arrays import Shape
from mcdesk.errors import allow_interruption, error_context
from mcdesk.formula import limits
from mcdesk.formula.definitions import (
    Definition,
    Definitions,
    OpaqueFunction,
    UserFunction,
    called,
    called_opaque,
    field_of,
    uses_in_order,
)
from mcdesk.formula.distributions import is_distribution
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.syntax import Call, Chain, Expr, Group, Index, List, Name, Number, Power, Unary
from mcdesk.formula.templates import ARITHMETIC

_COPYING = ("dot", "mvnormal", "samples", "truncated")  # each keeps a table made of its arguments


class _Value(NamedTuple):
    """What is known of an expression's value before it is compiled."""

    shape: Shape = ()
    varies: bool = False
    new: int = 0  # its numbers, if it is a constant that has no name
    held: int = 0  # the numbers in such constants on the way to it, at once
    nesting: int = 0  # of distributions; 0 if it is none
    number: float | None = None  # its value, if that is simple to find; a range's length needs it


class _Extent(NamedTuple):
    """The size of a syntax tree once the user's functions in it are written out."""

    parts: int  # that the calls add
    depth: int


@dataclass
class _Cost:
    """The cost of one formula, without the definitions that it uses."""

    operations: int = 0
    work: int = 0  # numbers worked out for each point
    folded: int = 0  # and those worked out once
    kept: int = 0  # numbers in constants
    densities: int = 0
    uses: set[str] = field(default_factory=set)


class Sizes:
    """The total cost of formulas. It refuses the first that takes a total past its limit."""

    def __init__(self, variables: Mapping[str, Shape], definitions: Definitions) -> None:
        self._definitions = definitions
        self._values = {name: _Value(shape, varies=True) for name, shape in variables.items()}
        self._costs: dict[str, _Cost] = {}
        self._unused: dict[str, int] = {}  # lists cost nothing more until a formula names them
        self._extents: dict[UserFunction, _Extent] = {}
        self._total, self._expansion = _Cost(), 0
        for name in uses_in_order(definitions):
            with error_context(field_of(name, definitions)):
                self._define(name, definitions[name])

    def _define(self, name: str, body: Definition) -> None:
        if isinstance(body, OpaqueFunction):
            return
        if isinstance(body, UserFunction):
            parts, depth = self._extent(body.body, hidden=body.arguments)
            self._extents[body] = _Extent(parts + sum(1 for _ in body.body.walk()), depth)
            return
        if not isinstance(body, Expr):
            limits.SIZE.check(body.size)
            self._values[name], self._unused[name] = _Value(body.shape), body.size
            return
        value, cost = self._read(body)
        self._values[name] = _Value(value.shape, value.varies, number=value.number)
        if value.varies:
            self._costs[name] = cost

    def add(self, formula: Expr) -> None:
        """Add one field's formula, with each varying definition that its program will repeat."""
        _, own = self._read(formula)
        total = self._total
        for cost in self._needed(own):
            total.operations += cost.operations
            total.work += cost.work
        limits.OPERATIONS.check(total.operations)
        limits.WORK.check(total.work + total.folded)

    def _needed(self, first: _Cost) -> Iterable[_Cost]:
        seen, pending = set[str](), [first]
        while pending:
            yield (cost := pending.pop())
            new = [name for name in cost.uses if name not in seen and name in self._costs]
            seen.update(new)
            pending += [self._costs[name] for name in new]

    def _extent(self, formula: Expr, hidden: Collection[str] = ()) -> _Extent:
        """Measure a formula without writing it out, as each level of calls may double it."""
        calls = (p for p in formula.walk() if isinstance(p, Call) and p.written not in hidden)
        functions = filter(None, (called(call, self._definitions) for call in calls))
        extents = [self._extents[function] for function in functions]
        parts = sum(extent.parts for extent in extents)
        depth = formula.depth + max((extent.depth for extent in extents), default=0)
        limits.EXPANSION.check(parts)
        limits.NESTING.check(depth)
        return _Extent(parts, depth)

    def _read(self, formula: Expr) -> tuple[_Value, _Cost]:
        allow_interruption()
        if self._extents:
            self._expansion += self._extent(formula).parts
            limits.EXPANSION.check(self._expansion)
        cost, total = _Cost(), self._total
        value = self._value(formula, cost, {})
        total.kept += cost.kept + sum(self._unused.pop(name, 0) for name in cost.uses)
        total.folded += cost.folded
        total.densities += cost.densities
        limits.CONSTANTS.check(total.kept + max(value.held, value.new))
        limits.WORK.check(total.folded)
        limits.DENSITIES.check(total.densities)
        total.kept += value.new
        return value, cost

    def _value(self, expr: Expr, cost: _Cost, arguments: Mapping[str, _Value]) -> _Value:
        if not expr.parts:
            name = expr.name if isinstance(expr, Name) and not expr.builtin else ""
            if name in arguments:
                return arguments[name]
            if name in self._values:
                cost.uses.add(name)
                return self._values[name]
            return _Value(number=expr.value if isinstance(expr, Number) else None)
        parts = [self._value(part, cost, arguments) for part in expr.parts]
        if isinstance(expr, Group):
            return parts[0]
        function = called(expr, self._definitions)
        if function and isinstance(expr, Call) and expr.written not in arguments:
            cost.kept += sum(part.new for part in parts)
            given = (part._replace(new=0) for part in parts)
            with error_context(field_of(expr.written, self._definitions)):
                bound = dict(zip(function.arguments, given, strict=False))
                return self._value(function.body, cost, bound)
        shapes = [part.shape for part in parts]
        opaque = called_opaque(expr, self._definitions)
        longest, shape = max(shapes, key=math.prod), opaque.shape if opaque else _shape(expr, parts)
        size, varies = math.prod(shape), any(part.varies for part in parts)
        limits.SIZE.check(size, span=expr.span)
        nesting = _nesting(expr, max(part.nesting for part in parts))
        limits.DISTRIBUTION_NESTING.check(nesting - 1, span=expr.span)

        operations = max(len(parts) - 1, 1)
        each = math.prod(longest)
        work = size if isinstance(expr, List | Index) else max(operations * each, size)
        new = sum(part.new for part in parts)
        held = new + max(part.held for part in parts)
        if isinstance(expr, Call):
            cost.densities += expr.name == "density"
            if expr.name in _COPYING and (expr.name != "dot" or len(longest) > 1):
                cost.kept += max(math.prod(p.shape) * (not p.varies) for p in parts)
        number = _number(expr, parts)
        if not varies:
            cost.folded += work
            return _Value(shape, False, size + new * bool(nesting), held, nesting, number)
        cost.operations += operations
        cost.work += work
        cost.kept += new
        return _Value(shape, True, 0, held - new, nesting, number)


def _number(expr: Expr, parts: list[_Value]) -> float | None:
    """Return the value of plain arithmetic on known numbers, or of a length."""
    if isinstance(expr, Call) and expr.name in ("length", "len"):
        length = math.prod(parts[0].shape)
        return length if length < limits.RANGE.most else None  # which may be a guess
    numbers = [part.number for part in parts if part.number is not None]
    with suppress(ArithmeticError, ValueError):
        match expr if len(numbers) == len(parts) else None:
            case Unary(operator="-"):
                return -numbers[0]
            case Power():
                return math.pow(*numbers)
            case Chain(operators=signs) if signs[0] in ARITHMETIC:
                steps = zip(signs, numbers[1:], strict=True)
                return reduce(lambda a, step: ARITHMETIC[step[0]](a, step[1]), steps, numbers[0])
    return None


def _shape(expr: Expr, parts: list[_Value]) -> Shape:
    shapes = [part.shape for part in parts]
    longest = max(shapes, key=math.prod)
    match expr:
        case List() | Call(name="c", parts=(_, _, *_)):
            return len(shapes), *longest[-1:]
        case Index():
            return *shapes[1], *shapes[0][1:]
        case Call(name="seq"):
            first, last, most = parts[0].number, parts[-1].number, limits.RANGE.most
            # An end that is not known here is taken at its worst.
            length = most if first is None or last is None else abs(last - first) + 1
            return (int(length) if length < most else most,)
        case Call(name="dot") if len(longest) > 1:
            return shapes[0][:1] if len(shapes[0]) > 1 else longest[1:]
        case Call(name="mvnormal"):
            return longest[:1]
        case Call(name=name) if name in FUNCTIONS and FUNCTIONS[name].reduces:
            return () if len(shapes) == 1 or name == "dot" or "axis" in expr.keywords else longest
    return longest


def _nesting(expr: Expr, inside: int) -> int:
    if isinstance(expr, Call):
        return inside + 1 if is_distribution(expr) else 0
    return inside + 1 if inside else 0
