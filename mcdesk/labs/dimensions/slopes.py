"""How fast an error falls with N: by measurement, and in theory."""

from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Mask, Real

_ROUNDING = 1e-14  # a smaller relative error is that of the arithmetic
_FIRST_FITTED = 16  # points
_FEWEST_HITS = 4  # that are due at a size, where f is 0 or 1


class Fit(NamedTuple):
    slope: float
    std_error: float | None  # a grid has no chance in it
    sizes: Array
    errors: Array  # on the fitted line


class Curve(NamedTuple):
    sizes: Array
    errors: Array  # relative; the root mean square over the replicates
    fit: Fit | None
    next_size: int
    hitless: bool  # every point of the largest size had f = 0

    @staticmethod
    def of(estimates: dict[int, Array], exact: float, jumps: bool, next_size: int) -> "Curve":
        if not estimates:
            return Curve(np.empty(0), np.empty(0), None, next_size, False)
        sizes, values = np.array(list(estimates), float), np.array(list(estimates.values()))
        squares = (values / exact - 1) ** 2
        errors = np.sqrt(squares.mean(axis=1))
        telling = (errors > _ROUNDING) & values.any(axis=1)
        if jumps:
            telling &= sizes * exact >= _FEWEST_HITS
        fitted = _late(sizes, telling)
        fit = _fit(sizes[fitted], squares[fitted]) if fitted.sum() > 1 else None
        return Curve(sizes, errors, fit, next_size, not values[-1].any())


def _late(sizes: Array, telling: Mask) -> Mask:
    """Theory speaks of large N, so the first sizes are left out where they can be spared."""
    late = telling & (sizes >= _FIRST_FITTED)
    return late if late.sum() > 1 else telling


def _fit(sizes: Array, squares: Array) -> Fit:
    """Least squares in logarithms. The sizes share their points, so the error is a jackknife's."""
    x, replicates = np.log(sizes), squares.shape[1]
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    y = np.log(squares.mean(axis=1)) / 2
    slope, std_error = float(weights @ y), None
    if replicates > 1:
        without_each = np.maximum(squares @ (1 - np.eye(replicates)), _ROUNDING**2)
        std_error = float(np.std(weights @ np.log(without_each) / 2) * np.sqrt(replicates - 1))
    return Fit(slope, std_error, sizes, np.exp(y.mean() + slope * (x - x.mean())))


def theory(method: str, d: Real, jumps: bool) -> Real:
    """The slope for large N. Across a jump, only the cells that it cuts have an error."""
    return {
        "grid": (-1 if jumps else -2) / d,
        "plain": -0.5 + 0 * d,
        "sobol": -0.5 - 0.5 / d if jumps else -1 + 0 * d,
    }[method]
