"""Particle smoothers: draws of whole paths given all the data, from a filter's generations.

The *ancestral* smoother follows each last particle back through its parents. Resampling has left
few ancestors at the early steps, so its paths merge there.

The *backward* smoother lets each path change its ancestor at every step. It proposes a particle j
in proportion to its weight, and takes it in place of i with probability

    min(1, p(x[t+1] | xⱼ[t]) / p(x[t+1] | xᵢ[t])).

That costs two densities for each particle, where exact backward sampling costs N. See Bunch and
Godsill (2013), and Dau and Chopin (2023).
"""

from functools import partial

import numpy as np

from mcdesk.algorithms.filters.population import Generation, Population, Smoothed
from mcdesk.algorithms.particles import resampling
from mcdesk.arrays import Array, Real, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.errors import allow_interruption
from mcdesk.estimands.groups import Labels
from mcdesk.formula.recurrence import Lag
from mcdesk.model.states.lines import Line
from mcdesk.model.states.space import StateSpace
from mcdesk.model.states.stepper import Stepper, Values, log_density


def lacks_density(space: StateSpace) -> str:
    """Return why a model has no transition density; empty if it has one."""
    if space.parameters:
        return "the target's variables do not move from step to step"
    formulas = (line for line in space.lines if line.lags and not line.is_random)
    name = next((line.name for line in formulas if space.depths[line.name]), "")
    return f"{name} is a formula, and a later step uses it" if name else ""


def empty_series(space: StateSpace, count: int) -> dict[str, Array]:
    return {name: np.zeros((len(space.rows), *own, count)) for name, own in space.shapes.items()}


def store(series: dict[str, Array], row: int, states: Values, chosen: Real = slice(None)) -> None:
    """Put the states of one step in their series."""
    for name, rows in series.items():
        if (x := states.get(Lag(name, 0).name)) is not None:
            rows[row] = x[..., chosen]


@quiet
def traced(particles: Population, history: list[Generation], last: Labels, moves: bool) -> Smoothed:
    """Return the paths that end at the particles `last`. The history is used up."""
    space, (filters, size), chosen = particles.space, particles.shape, last
    series, ancestors = empty_series(space, len(last)), np.empty((filters, len(space.rows)))
    future = _Future(space, series) if moves and any(space.depths.values()) else None
    for row in reversed(space.rows):
        allow_interruption()
        generation = history.pop()
        if future and row < space.rows[-1]:
            chosen = _moved(particles, generation, chosen, future, row)
        store(series, row, generation.states, chosen)
        copies = np.bincount(chosen, minlength=filters * size).reshape(filters, size)
        ancestors[:, row] = (len(last) / filters) ** 2 / np.einsum("rn,rn->r", copies, copies)
        chosen = chosen if generation.parents is None else generation.parents[chosen]
    if future:
        future.update_formulas()
    return Smoothed(series, last, ancestors)


def _moved(
    particles: Population, generation: Generation, chosen: Labels, future: "_Future", row: int
) -> Labels:
    """Return each path's particle after one step of Metropolis and Hastings."""
    rng, weights = particles.rng, generation.weights
    weights = np.ones(particles.shape) if weights is None else weights
    others = resampling.ancestors(weights, weights.shape[1], rng)
    others = others[:, rng.permutation(weights.shape[1])].ravel()
    logs = [future.log_density(generation.states, each, row) for each in (chosen, others)]
    return np.where(rng.standard_exponential(len(chosen)) > logs[0] - logs[1], others, chosen)


class _Future:
    """The later steps of the paths, which are drawn already."""

    def __init__(self, space: StateSpace, series: dict[str, Array]) -> None:
        self._space, self._series = space, series
        self._stepper = Stepper(space, {}, next(iter(series.values())).shape[-1])
        self._depth = max(space.depths.values())
        formulas = {line.name for line in space.lines if line.lags and not line.is_random}
        lags = (lag for line in space.observations for lag in line.lags)
        self._has_formulas = bool(formulas)
        self._sees_past = any(lag.steps or lag.state in formulas for lag in lags)

    def log_density(self, states: Values, chosen: Labels, row: int) -> Array:
        """Return the log density of all that depends on this step, given some of its particles."""
        stepper, space = self._stepper, self._space
        stepper.log_weight = np.zeros(stepper.count)
        names = (lag.name for lag in space.memory if lag.name in states)
        values = {name: states[name].take(chosen, -1) for name in names}
        for later in space.rows[row + 1 : row + 1 + self._depth]:
            values = stepper.advance(
                stepper.begin(values, later), later, partial(self._weighed, later)
            )
            logs = stepper.log_likelihood(values, later) if self._sees_past else None
            stepper.log_weight += 0 if logs is None else logs
        return stepper.log_weight

    def _given(self, row: int, line: Line, made: Distribution) -> Array:
        return np.asarray(self._series[line.name][row])

    def _weighed(self, row: int, line: Line, made: Distribution) -> Array:
        self._stepper.log_weight += log_density(made, x := self._given(row, line, made))
        return x

    def update_formulas(self) -> None:
        """Compute the states that are formulas again, as the paths have changed their pasts."""
        stepper, values = self._stepper, Values()
        stepper.log_weight = np.full(stepper.count, -np.inf)  # which turns off its checks
        for row in self._space.rows if self._has_formulas else ():
            values = stepper.advance(stepper.begin(values, row), row, partial(self._given, row))
            store(self._series, row, values)
