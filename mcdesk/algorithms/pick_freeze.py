"""The pick-freeze design for Sobol' indices, on replicates of scrambled Sobol points.

A point in 2d dimensions gives two independent draws A and B of the variables. For each of the k
inputs, a third draw picks that input from B and freezes the others at A. So a point takes k + 2
evaluations. The draws are always from the target, whatever the run's own method is.

A pilot of independent points comes first. An output that a polynomial fits well there keeps it as
a surrogate, which is evaluated at the same draws and serves as a control variate.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mcdesk.algorithms.algorithm import BLOCK_NANOSECONDS
from mcdesk.algorithms.independent.sobol import Sobol, Words
from mcdesk.algorithms.polynomial_chaos import Basis, Expansion
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, pieces, power_of_two_within
from mcdesk.errors import ProblemError
from mcdesk.estimands.sobol_indices import PickFreezeSums
from mcdesk.formula.limits import Limit
from mcdesk.model.draws import Draws
from mcdesk.model.inputs import inputs_in_use, inputs_of
from mcdesk.model.model import Model
from mcdesk.model.points import CubePoints
from mcdesk.rounding import several

PACE = 3  # evaluations for the indices, to each one for the estimate. They need far more.
_INPUTS = Limit(500, "there may be indices for {} inputs", "make a vector of related variables")
_INDICES = Limit(5000, "inputs times outputs may be {}", "ask for fewer outputs at a time")
_FEWEST_REPLICATES, _FEWEST_POINTS = 16, 48
_NESTED_DIGITS, _DIGITS = 16, 52
_MOST_EVEN = 512  # coordinates; any later ones are independent
_MOST_UNITS, _MOST_NUMBERS = 512, 2**20  # of a block
_PILOT_SHARE, _SMALLEST_PILOT, _LARGEST_PILOT = 4, 60, 600  # it is at most one in so many points
_EDGE = 0.006  # the angle that keeps a pilot out of the last 1e-5 of each tail
_MOST_FITTED, _MOST_FITTED_COORDINATES = 16, 100  # outputs, and coordinates of their model


@dataclass(frozen=True)
class PickFreeze:
    """The design for a number of inputs. A unit is one more point for each replicate."""

    inputs: int
    pilot: int  # its evaluations
    replicates: int = _FEWEST_REPLICATES

    @staticmethod
    def of(model: Model, budget: int | None) -> "PickFreeze":
        """Return 16 to 31 replicates of 2^m points, which nearly fill their part of a budget."""
        _check_distribution(model)
        inputs = len(inputs_of(model))
        _INPUTS.check(inputs)
        _INDICES.check(inputs * len(model.outputs))
        pilot = _LARGEST_PILOT if _worth_fitting(model) else 0
        if budget is None:
            return PickFreeze(inputs, pilot)
        if budget < (least := (inputs + 2) * _FEWEST_POINTS // PACE * (PACE + 1)):
            reason = f"sensitivity to {several(inputs, 'input')} needs at least {least:,} points"
            remedy = "allow more points, or turn sensitivity off"
            raise ProblemError(f"{reason}, got {budget:,}; {remedy}", "run.samples")
        pilot = min(pilot, part_of(budget) // _PILOT_SHARE)
        pilot = pilot if pilot >= _SMALLEST_PILOT else 0
        points = (part_of(budget) - pilot) // (inputs + 2)
        size = power_of_two_within(points // _FEWEST_REPLICATES)
        return PickFreeze(inputs, pilot, points // size)

    @property
    def unit(self) -> int:
        """The evaluations of one unit."""
        return self.replicates * (self.inputs + 2)

    def units_within(self, evaluations: int) -> int:
        return max(evaluations - self.pilot, 0) // self.unit

    def largest_block(self, model: Model) -> int:
        """Return the most units that fit in memory and take no long time: a power of two."""
        numbers = max(model.width * self.replicates * 4, len(model.outputs) * self.unit)
        cost = self.unit * sum(output.formula.program.cost for output in model.outputs)
        cost += 2 * self.replicates * model.cost
        most = min(_MOST_UNITS, _MOST_NUMBERS // numbers, BLOCK_NANOSECONDS // cost)
        return power_of_two_within(most)

    def surrogates(self, model: Model, seeds: Seeds) -> dict[int, Expansion]:
        """Evaluate the pilot, and return the surrogates that fit, by their output's row."""
        if not self.pilot:
            return {}
        basis, is_used = Basis.of(model), inputs_in_use(model)
        # Chebyshev's distribution has more points in the tails, where a polynomial would stray.
        angles = seeds.shared(1).uniform(_EDGE, np.pi - _EDGE, (model.dimension, self.pilot))
        u = (1 - np.cos(angles)) / 2
        parts = pieces(u, 1, self.largest_block(model) * self.unit)
        drawn = [(model.draw(CubePoints(part)), part) for part in parts]
        x = np.hstack([basis.arguments(model, *each) for each in drawn])
        y = np.hstack([model.outputs_at(draws) for draws, _ in drawn])
        fits = {i: Expansion.fitted(basis, x, y[i], is_used[:, i]) for i in _worth_fitting(model)}
        return {row: fit for row, fit in fits.items() if fit}

    def sums(
        self, model: Model, surrogates: Mapping[int, Expansion], seeds: Seeds, block: range
    ) -> PickFreezeSums:
        """Summarise the outputs on a block of units, and after them the surrogates.

        Raises ProblemError if an output is not finite.
        """
        even, start, units = min(model.dimension, _MOST_EVEN), block.start, len(block)
        u = Sobol(self.replicates, 2 * even).rows(seeds, start, units)
        u, rng = _nested(u.swapaxes(1, 2).reshape(2 * even, -1)), seeds.block(start)
        # Neighbouring coordinates are the most even together, and a variable's two draws meet most.
        a, b = (model.draw(CubePoints(u[side::2], rng)) for side in (0, 1))
        picks = ({name: b.values[name] for name in names} for names in inputs_of(model).values())
        mixed = (replace(a, values={**a.values, **picked}) for picked in picks)
        values = np.array([_finite_outputs(model, draws) for draws in (a, b, *mixed)])
        if fits := list(surrogates.values()):
            x = [fits[0].basis.arguments(model, *each) for each in ((a, u[::2]), (b, u[1::2]))]
            values = np.hstack([values, *(fit.pick_freeze(*x)[:, None] for fit in fits)])
        return PickFreezeSums.of(values.reshape(*values.shape[:2], self.replicates, units))


def part_of(budget: int) -> int:
    """Return the evaluations of a run's budget that are for the indices."""
    return budget * PACE // (PACE + 1)


def _worth_fitting(model: Model) -> list[int]:
    """Return the rows of the first outputs that are quantities, and use several inputs."""
    counts = inputs_in_use(model).sum(axis=0)
    rows = [i for i, each in enumerate(model.outputs) if counts[i] > 1 and not each.is_condition]
    return rows[:_MOST_FITTED] if model.dimension <= _MOST_FITTED_COORDINATES else []


def _nested(u: Array) -> Array:
    """Scramble the points once more in place, with each digit flipped as all earlier ones say.

    This is Owen's nested scramble. It leaves the variance as it is. But after a linear scramble
    alone the errors are far from normal, and 95% intervals for a polynomial cover over 99%.
    """
    u += 1 - 2.0 ** -(_DIGITS + 1)  # so that the words' last 52 bits are the digits
    words = u.view(np.uint64)
    leading = (words >> np.uint64(_DIGITS - _NESTED_DIGITS)).astype(np.uint16)
    words ^= _flips().take(leading)
    u -= 1 - 2.0 ** -(_DIGITS + 1)
    return u


@cache
def _flips() -> Words:
    """Return the digits to flip, for each value of the leading ones. They need not be random."""
    rng, flips = np.random.default_rng(0), np.zeros(1, dtype=np.uint64)
    for place in range(_DIGITS - 1, _DIGITS - _NESTED_DIGITS - 1, -1):
        flips = np.repeat(flips | rng.integers(2, size=len(flips), dtype="u8") << place, 2)
    return flips | rng.integers(2 ** (_DIGITS - _NESTED_DIGITS), size=len(flips), dtype="u8")


def _check_distribution(model: Model) -> None:
    """Raise ProblemError unless independent inputs can be drawn again and again."""
    if model.observations:
        reason = "Sobol' indices need independent inputs, but observations make them dependent"
        raise ProblemError(f"{reason}; turn sensitivity off, and see Pairs or Scatter instead")
    if model.weight:
        reason = "Sobol' indices need independent inputs, but a weight makes them dependent"
        raise ProblemError(f"{reason}; remove the weight, or turn sensitivity off")
    for variable in model.variables:
        if variable.is_interval:
            reason = f"Sobol' indices need distributions, but {variable.name} is an interval"
            raise ProblemError(f"{reason}; give it one, such as uniform, or turn sensitivity off")
        if variable.rows:
            reason = f"Sobol' indices need new draws of {variable.name}, but samples(...) has none"
            raise ProblemError(f"{reason}; use table(...), or turn sensitivity off")


def _finite_outputs(model: Model, draws: Draws) -> Array:
    values = model.outputs_at(draws)
    if np.isfinite(values).all():
        return values
    checked = zip(model.outputs, values, strict=True)
    return np.array([output.formula.times_weight(draws, row) for output, row in checked])
