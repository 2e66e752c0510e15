"""Correlation matrices: whether one is possible, its factor, and the nearest possible one."""

import numpy as np

from mcdesk.arrays import Array
from mcdesk.errors import allow_interruption

_ROUNDING = 1e-10  # an eigenvalue or a variance that is so near to 0 is 0
_MOST_STEPS = 300


def is_possible(matrix: Array) -> bool:
    """Return whether a matrix is positive semidefinite: no weighted sum has a negative variance."""
    return bool(np.linalg.eigvalsh(matrix)[0] > -_ROUNDING)


def cholesky(matrix: Array) -> Array:
    """Return the lower triangular L with L Lᵀ = matrix, which may be singular.

    A row that the earlier ones determine has 0 on the diagonal. NumPy would refuse such a matrix.
    """
    root = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - np.sum(root[j:, :j] * root[j, :j], axis=1)
        if column[0] > _ROUNDING:
            root[j:, j] = column / np.sqrt(column[0])
    return np.asarray(root / np.sqrt(np.square(root).sum(axis=1, keepdims=True)))


def nearest_possible(matrix: Array) -> Array:
    """Return the correlation matrix with the least sum of squared differences from this one.

    It projects in turn onto the semidefinite matrices and onto those with a unit diagonal, with
    Dykstra's correction. See Higham (2002), "Computing the nearest correlation matrix".
    """
    unit, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MOST_STEPS):
        allow_interruption()
        values, vectors = np.linalg.eigh(corrected := unit - correction)
        semidefinite = (vectors * np.maximum(values, 0)) @ vectors.T
        correction, last = semidefinite - corrected, unit
        unit = semidefinite - np.diag(np.diag(semidefinite) - 1)
        if max(np.abs(unit - last).max(), np.abs(unit - semidefinite).max()) < 1e-6:
            break
    sd = np.sqrt(np.diag(semidefinite))
    return np.asarray(np.clip(semidefinite / sd / sd[:, None], -1, 1))


def connected(matrix: Array) -> list[list[int]]:
    """Return the rows in groups, such that the entries between two groups are all 0."""
    group = np.arange(len(matrix))
    for row in matrix != 0:
        group[np.isin(group, group[row])] = group[row].min()
    return [np.flatnonzero(group == first).tolist() for first in np.unique(group)]
