"""A Python function as a definition, and the operation of the graph that calls it.

Each argument is a new array of floats with a row for each point: shape (n,) for a number, and
(n, k) for a vector. A constant is repeated, so a function need not know which arguments vary.
"""

import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcdesk.arrays import Array, Real, Shape
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula.definitions import OpaqueFunction
from mcdesk.formula.graph import Node, Operation, constant
from mcdesk.formula.wide import Wide, widen
from mcdesk.model.counter import count_evaluations, is_counting, not_counting
from mcdesk.model.python.errors import FunctionFailed
from mcdesk.model.python.results import values_of
from mcdesk.model.python.usage import Call, LatestCalls, NotInRun, Usage, current_usage, recording

_NANOSECONDS, _NANOSECONDS_A_NUMBER = 10**4, 10  # for one point; it makes blocks of 1,024
_MOST_NUMBERS = 2**22  # in the arguments of one call
_MOST_SHOWN = 50  # components of a vector, in a message
# What NumPy says when an array is used as one number.
_FOR_SCALARS = re.compile(
    r"truth value of an array|only (length-1|size-1|0-dimensional|integer scalar) arrays"
    r"|numpy\.ndarray doesn't define __(round|trunc)__|unhashable type: 'numpy\.ndarray'"
    r"|'numpy\.ndarray' object cannot be interpreted as an integer"
)
_OF_SURVEY = (
    "The survey chose this point. The survey is a separate search, which goes much further into "
    "the tails than a run does. Return nan where the function has no value, or truncate the "
    "distribution."
)


@dataclass(frozen=True, eq=False)
class PythonFunction(OpaqueFunction):
    """A line of [define] whose value is a Python callable.

    Models and surveys are cached by their statements, but a function may behave differently from
    one run to the next. So each run has a copy with its own `run`, which equals no other run's.
    """

    name: str
    shape: Shape  # of its value at one point
    arity: int | None  # if the line names its arguments
    function: Callable[..., Any]
    run: str = ""
    folded: dict[bytes, Array] = field(default_factory=dict)  # its values for constant arguments

    def for_run(self, run: str) -> "PythonFunction":
        return replace(self, run=run, folded={})

    @property
    def _identity(self) -> tuple[object, ...]:
        # A callable object need not be hashable, and a bound method is a new object each time.
        own = self.function if inspect.ismethod(self.function) else id(self.function)
        return self.name, self.run or own

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PythonFunction) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash((self.name, self.run))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_operations"}

    @cached_property
    def _operations(self) -> dict[tuple[Shape, ...], Operation]:
        """One for each list of shapes, so that a program makes equal calls only once."""
        return {}

    def call(self, *arguments: Node) -> Node:
        self._check_arity(len(arguments))
        caller = _Caller(self, tuple(argument.shape for argument in arguments))
        if not any(argument.varies for argument in arguments):
            return constant(caller.folded(*(argument.value for argument in arguments)))
        # Nothing is known of its inside, so it may have jumps.
        new = Operation(caller.plain, caller.wide, caller.cost, continuity="jumping", opaque=True)
        return Node(self.shape, True, self._operations.setdefault(caller.shapes, new), arguments)

    def _check_arity(self, given: int) -> None:
        # A ufunc would take one more argument as the place for its result.
        arity = self.function.nin if isinstance(self.function, np.ufunc) else self.arity
        if arity not in (None, given):
            raise ProblemError(f"wrong number of arguments; {self.name} takes {arity}, got {given}")
        try:
            signature = inspect.signature(self.function, follow_wrapped=False)
        except (TypeError, ValueError):  # compiled code may not say
            return
        try:
            signature.bind(*range(given))
        except TypeError as error:
            raise ProblemError(f"wrong number of arguments for {self.name}: {error}") from None


@dataclass(frozen=True)
class _Caller:
    """The calls of a function with arguments of given shapes. A `table` has their rows."""

    definition: PythonFunction
    shapes: tuple[Shape, ...]

    @property
    def cost(self) -> int:
        """The nanoseconds for one component of the value."""
        numbers = sum(map(math.prod, self.shapes))
        return -(-(_NANOSECONDS + _NANOSECONDS_A_NUMBER * numbers) // self._size)

    @property
    def _size(self) -> int:
        return math.prod(self.definition.shape)

    @property
    def _field(self) -> str:
        return f"define.{self.definition.name}"

    def plain(self, *arguments: Real, variables: Mapping[str, Array]) -> Array:
        """Return the values at a block of points, from the latest calls if those have them."""
        table, latest = self._table(arguments), self._latest()
        latest.move_to(variables)
        if (values := latest.values_for(table)) is None:
            values = self._evaluate(table, variables, is_first=not latest.calls)
            latest.add(Call(dict(variables), table, values))
        return values.copy()

    def wide(self, *arguments: Wide, variables: Mapping[str, Array]) -> Wide:
        """Return the values at some points of a block, which have usually just been computed."""
        table = self._table(tuple(argument.narrow() for argument in arguments))
        known, keys = self._latest().by_point(), [column.tobytes() for column in table.T]
        values = np.empty((*self.definition.shape, len(keys)))
        is_new = np.array([key not in known for key in keys], dtype=bool)
        values[..., ~is_new] = np.transpose([known[key] for key in keys if key in known])
        there = {name: value[..., is_new] for name, value in variables.items()}
        values[..., is_new] = self._evaluate(table[:, is_new], there)
        return widen(values)

    def folded(self, *arguments: Real) -> Array:
        """Return the value for constant arguments. They are given twice, to see that it is one."""
        table, known = np.tile(self._table(arguments), 2), self.definition.folded
        if (key := repr(self.shapes).encode() + table.tobytes()) not in known:
            first, second = self._evaluate(table, {}).T
            if not np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True):
                reason = "gave two values for the same arguments"
                remedy = "declare what is random as a variable, and pass that in"
                raise FunctionFailed(ProblemError(f"{reason}; {remedy}", self._field))
            known[key] = first
        return known[key]

    def _table(self, arguments: tuple[Real, ...]) -> Array:
        pairs = zip(arguments, self.shapes, strict=True)
        rows = [np.reshape(argument, (math.prod(shape), -1)) for argument, shape in pairs]
        count = max(each.shape[1] for each in rows)
        return np.vstack([np.broadcast_to(each, (len(each), count)) for each in rows])

    def _arguments(self, table: Array) -> list[Array]:
        parts = np.split(table, np.cumsum([math.prod(shape) for shape in self.shapes])[:-1])
        pairs = zip(parts, self.shapes, strict=True)
        return [part.T.copy().reshape(table.shape[1], *shape) for part, shape in pairs]

    def _latest(self) -> LatestCalls:
        return _usage().latest.setdefault(f"{self.definition.name}{self.shapes}", LatestCalls())

    def _evaluate(
        self, table: Array, variables: Mapping[str, Array], is_first: bool = True
    ) -> Array:
        """Call the function, and count its points. Where an argument is NaN, so is the value."""
        name, counts = self.definition.name, _usage().counts
        values = np.full((*self.definition.shape, table.shape[1]), np.nan)
        defined, most = (
            np.flatnonzero(~np.isnan(table).any(axis=0)),
            _MOST_NUMBERS // len(table) + 1,
        )
        for points in (defined[start : start + most] for start in range(0, len(defined), most)):
            if is_first:
                count_evaluations(self._field, len(points))
                counts.evaluations[name] += len(points)
            counts.points[name] += len(points)
            try:
                returned = self._returned(table[:, points])
            except Exception as error:
                failure = self._explained(error, table, points, variables)
                raise FunctionFailed(failure) from None
            with _wrapped(), error_context(self._field):
                values[..., points] = values_of(returned, name, self.definition.shape, len(points))
        return values

    def _returned(self, table: Array) -> object:
        function = self.definition.function
        if isinstance(function, np.vectorize) and not (function.otypes or function.signature):
            # It would take its type from the first value, and after a 0 cut all to whole numbers.
            function = np.vectorize(function.pyfunc, "d" * self._size, excluded=function.excluded)
        # The function may itself run a problem, whose evaluations are none of this run's.
        with not_counting(), recording(None), np.errstate(all="ignore"):
            return function(*self._arguments(table))

    def _explained(
        self, error: Exception, table: Array, points: Any, variables: Mapping[str, Array]
    ) -> Exception:
        """Return the exception of the first point that fails by itself, with it as a note."""
        name = self.definition.name
        if isinstance(error, TypeError | ValueError) and _FOR_SCALARS.search(str(error)):
            reason = f"this function is given arrays of points, but takes one number ({error})"
            remedy = f'use NumPy, as in np.where and np.exp, or define "{name}": np.vectorize(...)'
            refusal = ProblemError(f"{reason}; {remedy}", self._field)
            refusal.__cause__ = error
            return refusal
        while len(points) > 1 and (half := self._failing_half(type(error), table, points)):
            error, points = half
        arguments = (_shown(each[0]) for each in self._arguments(table[:, points[:1]]))
        point = ", ".join(
            f"{x} = {_shown(value[..., points[0]])}" for x, value in variables.items()
        )
        call = f"{name}({', '.join(arguments)})" + f", at {point}" * bool(point)
        if len(points) == 1:
            error.add_note(f"Raised by {call}.")
        else:
            given = f"Raised by {name} for {len(points):,} points, but by neither half of them"
            error.add_note(f"{given}. The first was {call}.")
        if is_counting():
            error.add_note(_OF_SURVEY)
        return error

    def _failing_half(
        self, kind: type[Exception], table: Array, points: Any
    ) -> tuple[Exception, Any] | None:
        for half in np.array_split(points, 2):
            with suppress(Exception):  # another type is another fault
                try:
                    self._returned(table[:, half])
                except kind as error:
                    return error, half
        return None


def _usage() -> Usage:
    if (usage := current_usage()) is None:
        raise NotInRun
    return usage


@contextmanager
def _wrapped() -> Iterator[None]:
    """Wrap a refusal, which the survey would take for a point where the model is undefined."""
    try:
        yield
    except ProblemError as error:
        raise FunctionFailed(error) from None


def _shown(value: Array) -> str:
    """Return a number or a vector with all its digits, so that the call can be repeated."""
    if not np.ndim(value):
        return repr(float(value))
    return f"[{', '.join(map(_shown, value[:_MOST_SHOWN]))}{', ...' * (len(value) > _MOST_SHOWN)}]"
