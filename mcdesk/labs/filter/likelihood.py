"""The likelihood of one step's observations, as a function of one state."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.model.states.space import StateSpace, labels_of


class Likelihood(NamedTuple):
    """A curve over the values of one state."""

    values: Array
    heights: Array  # over the largest
    is_complete: bool  # whether this state alone decides each particle's likelihood

    @property
    def is_flat(self) -> bool:
        return not np.ptp(self.heights) > 1e-9


@quiet
def likelihood_along(
    space: StateSpace, step: int, inputs: Mapping[str, Array], label: str, grid: Array, own: Array
) -> Likelihood:
    """Return the likelihood on a grid, with all else as in the particle that fits the data best.

    `inputs` are the particles' variables at the step, and `own` their values of this state.
    """
    row = step - space.first
    actual = _log_likelihood(space, row, inputs, len(own))
    values, best = np.concatenate([own, grid]), int(actual.argmax())
    count = len(values)
    varied = {
        name: np.repeat(x[..., [best % x.shape[-1]]], count, -1) for name, x in inputs.items()
    }
    for line in space.lines_by_row[row]:
        if not line.is_random:  # so that a formula of this state follows it
            varied[line.current] = np.array(line.value(varied, count))
        if label in (labels := labels_of(line.name, line.shape)):
            varied[line.current] = varied[line.current].astype(float)
            np.atleast_2d(varied[line.current])[labels.index(label)] = values
    logs, order = _log_likelihood(space, row, varied, count), np.argsort(values)
    order = order[np.isfinite(values[order])]
    heights = np.nan_to_num(np.exp(logs - logs.max()))
    return Likelihood(values[order], heights[order], bool(np.allclose(logs[: len(own)], actual)))


def _log_likelihood(space: StateSpace, row: int, inputs: Mapping[str, Array], count: int) -> Array:
    """Return the log-likelihood at each point, with -inf where it is undefined."""
    total = np.zeros(count)
    for line in space.observed_at(row):
        total += line.log_density_of_data(inputs, count)
    return np.where(total < np.inf, total, -np.inf)
