"""Evaluate a graph many times at the same number of points, with little overhead for each step."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real, Shape, power_of_two_within, quiet
from mcdesk.errors import allow_interruption
from mcdesk.formula import limits
from mcdesk.formula.adjoints import take_into
from mcdesk.formula.graph import Calls, Node, in_order
from mcdesk.formula.program import Program
from mcdesk.formula.schedule import Step, allocate_buffers, carved, room_for, schedule
from mcdesk.formula.simplify import simplified, with_terms_collected

_CACHED_NUMBERS = 2**19  # the buffers of one piece of points should stay in the processor's cache
_NUMBERS_A_STEP = 2**14  # but an average step should have this many, to be worth its overhead
_MOST_NUMBERS = 2**23  # in all buffers, unless one point needs more
_LARGEST_REPEATED = 2**12  # a constant is repeated for each point, if that makes no more numbers
_MOST_COUNTS = 16  # for which a thread keeps the calls


class _Bound(NamedTuple):
    """A program's calls for one count, and the arrays that they read first and write last."""

    inputs: list[tuple[str, Array]]
    calls: Calls
    outputs: list[Real]


class _Memory(threading.local):
    """One thread's buffers, which serve each count in turn."""

    def __init__(self) -> None:
        self.numbers = np.empty(0)
        self.bound: dict[int, _Bound] = {}


class BufferedProgram:
    """A program for thousands of calls, as a Markov chain makes.

    Unlike `Program`, it leaves an overflow as inf or NaN. Several threads may call it at once.
    """

    def __init__(self, outputs: Sequence[Node]) -> None:
        self._shapes = [node.shape for node in outputs]
        nodes = in_order(simple := with_terms_collected(simplified(outputs)))
        self._inputs, self._constants, self._steps, self._outputs = schedule(nodes, simple)
        # A Python function is slow anyway, and keeps the arrays that it is given.
        is_opaque = any(step.operation.opaque for step in self._steps)
        self._ordinary = Program(outputs) if is_opaque else None
        shapes = {node.name: node.shape for node in nodes if node.name}
        self._buffers = [*self._allocated(), *(shapes[name] for name in self._inputs)]
        held = max(sum(map(math.prod, self._buffers)), 1)
        limits.HELD.check(held)
        sizes = [math.prod(step.shape) for step in self._steps]
        worthwhile = _NUMBERS_A_STEP * len(sizes) // max(sum(sizes), 1)
        most = min(max(_CACHED_NUMBERS // held, worthwhile), _MOST_NUMBERS // held)
        self._most_points = power_of_two_within(most)
        self._memory = _Memory()
        self.steps = len(self._steps)
        self.cost = sum(step.operation.cost * math.prod(step.shape) for step in self._steps)

    def _allocated(self) -> list[Shape]:
        """Give each step a buffer, and return their shapes. A view keeps its owner's in use."""
        owners: dict[int, int] = {}
        on_owners = []
        for step in self._steps:
            arguments = tuple(owners.get(slot, slot) for slot in step.arguments)
            if _is_view(step):
                owners[step.result] = arguments[0]
            on_owners.append(replace(step, arguments=arguments))
        kept = {owners.get(slot, slot) for slot in self._outputs}
        shapes = allocate_buffers(on_owners, kept, lambda step: not _is_view(step))
        for step, allocated in zip(self._steps, on_owners, strict=True):
            step.buffer = allocated.buffer
        return shapes

    @quiet
    def __call__(self, inputs: Mapping[str, Array], count: int) -> list[Array]:
        """Return the outputs at `count` points, each a new array of shape (*its shape, count)."""
        results = [np.empty((*shape, count)) for shape in self._shapes]
        if self._ordinary:
            for result, value in zip(
                results, self._ordinary(self._whole(inputs, count), count), strict=True
            ):
                result[...] = value
        elif count <= self._most_points:
            self._run(inputs, results, count)
        else:
            whole = self._whole(inputs, count)
            for start in range(0, count, self._most_points):
                piece = np.s_[..., start : (stop := min(start + self._most_points, count))]
                given = {name: values[piece] for name, values in whole.items()}
                self._run(given, [result[piece] for result in results], stop - start)
        return results

    def _whole(self, inputs: Mapping[str, Array], count: int) -> dict[str, Array]:
        """Return the inputs with a value for each point. A Python function's error shows all."""
        names = inputs if self._ordinary else self._inputs
        return {n: np.broadcast_to(inputs[n], (*np.shape(inputs[n])[:-1], count)) for n in names}

    @quiet
    def in_turn(
        self, inputs: Mapping[str, Real], results: Sequence[Real], count: int, adds: bool = False
    ) -> None:
        """Run it on each row of the inputs, and store or add the outputs in that row of `results`.

        An input may be a view of a result's earlier rows, which makes this a recurrence.
        """
        if self._ordinary:
            for row in range(len(results[0])):
                found = self({name: rows[row] for name, rows in inputs.items()}, count)
                for rows, value in zip(results, found, strict=True):
                    rows[row] = value  # it has no gradient, so nothing is added
            return
        bound = self._memory.bound.get(count) or self._bind(count)
        reads = [(buffer, inputs[name]) for name, buffer in bound.inputs]
        writes = list(zip(results, bound.outputs, strict=True))
        for row in range(len(results[0]) if results else 0):
            allow_interruption()
            for buffer, rows in reads:
                buffer[...] = rows[row]
            for function, arguments in bound.calls:
                function(*arguments)
            for rows, value in writes:
                if adds:
                    rows[row] += value
                else:
                    rows[row] = value

    def _run(self, inputs: Mapping[str, Array], results: Sequence[Array], count: int) -> None:
        allow_interruption()
        bound = self._memory.bound.get(count) or self._bind(count)
        for name, buffer in bound.inputs:
            buffer[...] = inputs[name]
        for function, arguments in bound.calls:
            function(*arguments)
        for result, value in zip(results, bound.outputs, strict=True):
            result[...] = value

    def _bind(self, count: int) -> _Bound:
        """Lay out this thread's buffers for a count, and list the calls on them."""
        memory, needed = self._memory, room_for(self._buffers, count)
        if len(memory.numbers) < needed:
            memory.numbers, memory.bound = np.empty(needed), {}
        if len(memory.bound) == _MOST_COUNTS:
            del memory.bound[next(iter(memory.bound))]
        parts = zip(carved(memory.numbers, self._buffers, count), self._buffers, strict=True)
        buffers = [_shaped(part, shape, count) for part, shape in parts]
        given = buffers[len(buffers) - len(self._inputs) :]
        values = {slot: np.asarray(node.value) for slot, node in self._constants.items()}
        values |= zip(self._inputs.values(), given, strict=True)
        calls: Calls = []
        for step in self._steps:
            arguments = [values[slot] for slot in step.arguments]
            if step.buffer is None:
                values[step.result] = arguments[0][step.operation.takes]
            else:
                values[step.result] = buffers[step.buffer]
                calls += _calls(step, buffers[step.buffer], arguments)
        outputs = [values[slot] for slot in self._outputs]
        memory.bound[count] = _Bound(list(zip(self._inputs, given, strict=True)), calls, outputs)
        return memory.bound[count]


def _is_view(step: Step) -> bool:
    return isinstance(step.operation.takes, int | slice)


def _shaped(numbers: Array, shape: Shape, count: int) -> Array:
    """Return the numbers as an array whose longer axis is contiguous, as NumPy loops over that."""
    is_long = len(shape) == 1 and shape[0] > count
    return numbers.reshape((*shape, count), order="F" if is_long else "C")


def _calls(step: Step, out: Array, arguments: list[Array]) -> Calls:
    """Return the calls that put a step's result in `out`."""
    operation = step.operation
    if operation.into:
        return operation.into(out, *arguments)
    if operation.takes is not None:
        return take_into(out, arguments[0], operation.takes)
    if not step.is_ufunc:
        return [(_assign, (out, operation.plain, arguments))]
    arguments = [_repeated(argument, out) for argument in arguments]
    if operation.plain in (np.minimum, np.maximum):  # these take `out` only by name
        return [(partial(operation.plain, out=out), tuple(arguments))]
    return [(operation.plain, (*arguments, out))]


def _assign(out: Array, function: Callable[..., Real], arguments: Sequence[Array]) -> None:
    out[...] = function(*arguments)


def _repeated(argument: Array, out: Array) -> Array:
    """Return a short constant vector laid out as `out` is, which spares NumPy the broadcasting."""
    is_constant = argument.ndim > 1 and argument.shape[-1] < out.shape[-1]
    if not is_constant or out.size > _LARGEST_REPEATED:
        return argument
    repeated = np.empty_like(out)
    repeated[...] = argument
    return repeated
