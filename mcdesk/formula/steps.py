"""The steps of a program, and the memory that they work in."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array, Shape
from mcdesk.formula.graph import Operation

_GAP = 8  # NumPy may take arrays that touch for overlapping, and leave its vector instructions
_thread = threading.local()


@dataclass
class Step:
    operation: Operation
    arguments: tuple[int, ...]  # slots
    result: int
    shape: Shape
    finished: tuple[int, ...] = ()  # the slots that no later step reads
    buffer: int | None = None
    underflow_matters: bool = False


def plan(steps: Sequence[Step], outputs: Sequence[int]) -> list[Shape]:
    """Fill in when each slot is finished with, and share out buffers. Returns their shapes."""
    kept, read_later, amplified = set(outputs), set(outputs), set[int]()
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
        if isinstance(step.operation.plain, np.ufunc) and step.result not in kept:
            if not free.get(step.shape):
                free[step.shape] = [len(shapes)]
                shapes.append(step.shape)
            step.buffer = held[step.result] = free[step.shape].pop()
    return shapes


def most_held(steps: Sequence[Step], buffers: Sequence[Shape]) -> int:
    """The most numbers that planned steps hold at once, for each point; at least 1."""
    fresh: dict[int, int] = {}
    now = most = 0
    for step in steps:
        if step.buffer is None:
            fresh[step.result] = math.prod(step.shape)
            now += fresh[step.result]
        most = max(most, now)
        for slot in step.finished:
            now -= fresh.pop(slot, 0)
    return max(most + sum(map(math.prod, buffers)), 1)


@contextmanager
def borrowed(shapes: Sequence[Shape], count: int) -> Iterator[list[Array]]:
    """Buffers for `count` points, from memory that all of a thread's programs use in turn."""
    sizes = [math.prod(shape) * count for shape in shapes]
    memory, needed = vars(_thread).pop("memory", None), sum(sizes) + _GAP * len(sizes)
    if memory is None or len(memory) < needed:
        memory = np.empty(needed)
    buffers, start = [], 0
    for shape, size in zip(shapes, sizes, strict=True):
        buffers.append(memory[start : start + size].reshape(*shape, count))
        start += size + _GAP
    yield buffers
    _thread.memory = memory
