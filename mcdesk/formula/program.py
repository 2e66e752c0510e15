"""Evaluate a graph on arrays of points."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import TINY, Array, Mask, Real, Shape, any_at_point, quiet
from mcdesk.formula.graph import Node, Operation, in_order
from mcdesk.formula.wide import Wide, widen

_PIECEWISE = (
    *(np.absolute, np.sign, np.floor, np.ceil, np.rint, np.mod),
    *(np.maximum, np.minimum, np.maximum.reduce, np.minimum.reduce),
)


@dataclass
class _Step:
    operation: Operation
    arguments: tuple[int, ...]  # slots
    result: int
    shape: Shape
    finished: tuple[int, ...] = ()  # the slots that no later step reads
    buffer: int | None = None
    underflow_matters: bool = False


class Program:
    """Straight-line steps over numbered slots, with repeated subformulas computed once.

    Several threads may call it at once: each has its own buffers.
    """

    def __init__(self, outputs: Sequence[Node]) -> None:
        self._inputs: dict[str, int] = {}
        self._constants: dict[int, Wide] = {}
        self._plain_constants: dict[int, Real] = {}
        self._steps: list[_Step] = []
        slots: dict[Node, int] = {}
        seen: dict[object, int] = {}
        nodes = in_order(outputs)
        for node in nodes:
            arguments = tuple(slots[argument] for argument in node.arguments)
            key = _identity(node, arguments)
            if key not in seen:
                seen[key] = len(seen)
                self._add(node, seen[key], arguments)
            slots[node] = seen[key]
        self._outputs = [slots[node] for node in outputs]
        self._buffer_shapes = _plan(self._steps, self._outputs)
        self._always_wide = not all(np.all(wide.fits()) for wide in self._constants.values())
        self.varies = bool(self._inputs)
        self.piecewise = any(
            node.is_condition or (node.operation and node.operation.plain in _PIECEWISE)
            for node in nodes
            if node.variables
        )
        self._local = threading.local()
        self.width = max((math.prod(node.shape) for node in nodes if node.variables), default=1)
        self.cost = sum(step.operation.cost * math.prod(step.shape) for step in self._steps)

    def _add(self, node: Node, slot: int, arguments: tuple[int, ...]) -> None:
        if node.constant is not None:
            self._constants[slot], self._plain_constants[slot] = node.constant, node.value
        elif node.operation is None:
            self._inputs[min(node.variables)] = slot
        else:
            self._steps.append(_Step(node.operation, arguments, slot, node.shape))

    @property
    def constants(self) -> list[float]:
        """The numbers in the formula: likely places for a jump or a peak."""
        values = [np.ravel(value)[:20] for value in self._plain_constants.values()]
        values += [np.ravel(step.operation.landmarks) for step in self._steps]
        return [float(x) for array in values for x in array if np.isfinite(x)]

    @quiet
    def __call__(self, inputs: Mapping[str, Array], count: int) -> list[Real]:
        """The outputs at `count` points. A constant output keeps its constant's shape."""
        if not self._steps:
            values = self._start(inputs)
            return [values[slot] for slot in self._outputs]
        results, doubtful = self._run(inputs, count)
        if doubtful is not None and doubtful.any():
            for index, wide in enumerate(self.wide(inputs, doubtful)):
                if self._outputs[index] not in self._constants:
                    results[index] = np.array(results[index])
                    results[index][..., doubtful] = wide.narrow()
        return results

    def _start(self, inputs: Mapping[str, Array]) -> dict[int, Real]:
        return self._plain_constants | {slot: inputs[name] for name, slot in self._inputs.items()}

    def _run(self, inputs: Mapping[str, Array], count: int) -> tuple[list[Real], Mask | None]:
        """The outputs in plain floats, and the points at which those ran out of range."""
        values, buffers = self._start(inputs), self._buffers(count)
        doubtful = np.ones(count, dtype=bool) if self._always_wide else None
        flags: set[str] = set()
        with np.errstate(over="call", under="call", call=lambda kind, _: flags.add(kind)):
            for step in self._steps:
                arguments = [values[slot] for slot in step.arguments]
                if step.buffer is None:
                    result = step.operation.plain(*arguments)
                else:
                    result = step.operation.plain(*arguments, out=buffers[step.buffer])
                values[step.result] = result
                if flags or not step.operation.flags_range:
                    lost = _out_of_range(step, result, flags, count)
                    if lost is not None:
                        doubtful = lost if doubtful is None else doubtful | lost
                    flags.clear()
                for slot in step.finished:
                    del values[slot]
        return [values[slot] for slot in self._outputs], doubtful

    def _buffers(self, count: int) -> list[Array]:
        if getattr(self._local, "count", None) != count:
            self._local.buffers = [np.empty((*shape, count)) for shape in self._buffer_shapes]
            self._local.count = count
        buffers: list[Array] = self._local.buffers
        return buffers

    @quiet
    def wide(self, inputs: Mapping[str, Array], at: Mask) -> list[Wide]:
        """The outputs at the chosen points, safe from overflow and underflow."""
        values = self._constants | {
            slot: widen(inputs[name][..., at]) for name, slot in self._inputs.items()
        }
        for step in self._steps:
            values[step.result] = step.operation.apply_wide(*(values[s] for s in step.arguments))
            for slot in step.finished:
                del values[slot]
        return [values[slot] for slot in self._outputs]

    @quiet
    def log_abs(self, inputs: Mapping[str, Array], count: int) -> tuple[Array, Array]:
        """The sign of the one output, and the log of its size, however large or small that is."""
        (value,), doubtful = self._run(inputs, count)
        value = np.broadcast_to(value, (count,))
        sign, log = np.sign(value), np.log(np.abs(value))
        redo = ~(np.abs(log) < 650) if doubtful is None else doubtful | ~(np.abs(log) < 650)
        if redo.any():
            (wide,) = self.wide(inputs, redo)
            sign[redo], log[redo] = np.sign(wide.mantissa), wide.log_abs()
        return sign, log


def _identity(node: Node, arguments: tuple[int, ...]) -> object:
    if node.constant is not None:
        return node.shape, *(np.asarray(part).tobytes() for part in node.constant)
    return (node.operation, arguments) if node.operation else node.variables


def _out_of_range(step: _Step, result: Array, flags: set[str], count: int) -> Mask | None:
    unflagged = not step.operation.flags_range
    lost = np.isinf(result) if unflagged or "overflow" in flags else None
    if step.underflow_matters and (unflagged or "underflow" in flags):
        small = np.abs(result) < TINY
        lost = small if lost is None else lost | small
    return None if lost is None else any_at_point(lost, count)


def _plan(steps: list[_Step], outputs: list[int]) -> list[Shape]:
    """Fill in when each slot is finished with, and share out buffers. Returns their shapes."""
    read_later, amplified = set(outputs), set[int]()
    for step in reversed(steps):
        step.finished = tuple(set(step.arguments) - read_later)
        step.underflow_matters = step.result in amplified
        read_later.update(step.arguments)
        if step.operation.amplifies or step.underflow_matters:
            amplified.update(step.arguments)

    shapes: list[Shape] = []
    free: dict[Shape, list[int]] = {}
    held: dict[int, int] = {}
    for step in steps:
        for slot in step.finished:
            if slot in held:
                free.setdefault(shapes[held[slot]], []).append(held[slot])
        # Outputs get fresh arrays, as they outlive the call.
        if isinstance(step.operation.plain, np.ufunc) and step.result not in outputs:
            if not free.get(step.shape):
                free[step.shape] = [len(shapes)]
                shapes.append(step.shape)
            step.buffer = held[step.result] = free[step.shape].pop()
    return shapes
