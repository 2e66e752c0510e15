"""Cut the area under a function into cells, small enough for it to be straight in each."""

from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array
from mcdesk.distributions.scan import LogFunction
from mcdesk.errors import allow_interruption

# The five-point Lobatto rule on [0, 1]. It includes the ends, so no jump hides beside one.
_NODES = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])[:, None]) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9])[:, None] / 180

_TOLERANCE = 1e-9  # a cell's departure from a straight line, as a share of the whole area
_MOST_CELLS = 150_000


@dataclass(frozen=True, eq=False)
class Cells:
    """Across a cell, as t goes from 0 to 1, the function is proportional to 1 + tilt (2t - 1)."""

    low: Array
    high: Array
    mass: Array  # in units of exp(log_unit)
    tilt: Array
    misfit: Array


def cut(function: LogFunction, edges: Array, log_unit: float) -> Cells:
    """Split the cells between `edges`, worst first, until all fit or no more can be split."""
    table = _measure(function, edges[:-1], edges[1:], log_unit)
    while table.shape[1] < _MOST_CELLS:
        allow_interruption()
        low, high, mass, _, misfit = table
        roomy = high - low > 32 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
        worst = misfit[roomy].max(initial=0)
        split = roomy & (misfit > max(_TOLERANCE * mass.sum(), worst / 256))
        if not split.any():
            break
        quarters = np.linspace(low[split], high[split], 5)
        parts = _measure(function, quarters[:-1].ravel(), quarters[1:].ravel(), log_unit)
        table = np.hstack([table[:, ~split], parts])
    return Cells(*table[:, np.argsort(table[0])])


def _measure(function: LogFunction, low: Array, high: Array, log_unit: float) -> Array:
    """The rows of a Cells table."""
    x = np.minimum(low + (high - low) * _NODES, high)
    sign, log = function(x.ravel())
    log = np.where((sign > 0) & (log < np.inf), log, -np.inf).reshape(x.shape)
    values = np.exp(np.minimum(log + np.log(high - low) - log_unit, 300))
    mass = np.sum(_WEIGHTS * values, axis=0)
    moment = np.sum(_WEIGHTS * values * (_NODES - 0.5), axis=0)
    tilt = np.clip(np.nan_to_num(6 * moment / mass), -1, 1)
    misfit = np.abs(values - mass * (1 + tilt * (2 * _NODES - 1))).max(axis=0)
    return np.array([low, high, mass, tilt, misfit])
