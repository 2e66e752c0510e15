"""The shortest vector of a lattice in three dimensions, in exact arithmetic."""

from collections.abc import Iterator
from itertools import product
from typing import TypeAlias

Vector: TypeAlias = tuple[int, int, int]


def shortest(*basis: Vector) -> Vector:
    """Semaev's greedy reduction: the longest of three gives way while the others can shorten it."""
    while True:
        u, v, w = sorted(basis, key=_square)
        u, v = _reduced_pair(u, v)
        shorter = min(_near_plane(w, u, v), key=_square)
        if _square(shorter) >= _square(v):
            return u
        basis = u, v, shorter


def _reduced_pair(u: Vector, v: Vector) -> tuple[Vector, Vector]:
    """Lagrange's reduction, which is Euclid's algorithm for two vectors."""
    while True:
        v = _less(v, (2 * dot(u, v) + _square(u)) // (2 * _square(u)), u)
        if _square(v) >= _square(u):
            return u, v
        u, v = v, u


def _near_plane(w: Vector, u: Vector, v: Vector) -> Iterator[Vector]:
    """w less each of the combinations of u and v that surround its shadow on their plane."""
    area = _square(u) * _square(v) - dot(u, v) ** 2
    along_u = (dot(w, u) * _square(v) - dot(w, v) * dot(u, v)) // area
    along_v = (dot(w, v) * _square(u) - dot(w, u) * dot(u, v)) // area
    for i, j in product((0, 1), repeat=2):
        yield _less(_less(w, along_u + i, u), along_v + j, v)


def dot(u: Vector, v: Vector) -> int:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


def _square(u: Vector) -> int:
    return dot(u, u)


def _less(v: Vector, times: int, u: Vector) -> Vector:
    return v[0] - times * u[0], v[1] - times * u[1], v[2] - times * u[2]
