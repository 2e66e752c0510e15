"""A cross-section of the model, for the survey and the preview."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mcdesk.arrays import Array, Real, Shape, pieces, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.scan import FINEST, Scan, scan
from mcdesk.errors import ProblemError
from mcdesk.model.draws import Draws
from mcdesk.model.model import Model
from mcdesk.model.points import CubePoints, held_levels
from mcdesk.model.variable import Variable

_MOST_NUMBERS = 2**19  # in one array


class _Line:
    """Points that differ only in some components of one variable, which take the values x."""

    def __init__(self, section: "Section", x: Array | None) -> None:
        self._section, self._x = section, x
        self.count = 1 if x is None else len(x)
        self.sampler: Distribution | None = None

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        section = self._section
        values = np.full((*shape, self.count), section.held(distribution, coordinate, shape), float)
        if coordinate == section.variable.coordinate:
            self.sampler = distribution
            if self._x is not None:
                values[section.components if shape else ...] = self._x
        return values


@dataclass(frozen=True, eq=False)
class Section:
    """The model along one coordinate, with the others held near their medians.

    It leaves the correlations out, so a variable's densities are its own, whatever the others are.
    """

    model: Model
    variable: Variable
    components: int | slice = 0
    from_proposal: bool = False  # whether q is the proposal, or what plain sampling draws from
    resolution: int = FINEST  # of the scan
    _held: dict[int, tuple[Distribution, Array]] = field(default_factory=dict, init=False)

    @cached_property
    def levels(self) -> Array:
        return held_levels(self.model.dimension)

    def held(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        """Return the value at which a variable is held. A quantile may be slow, so it is cached."""
        last = self._held.get(coordinate)
        if last is None or last[0] is not distribution:
            value = CubePoints(self.levels[:, None]).draw(distribution, coordinate, shape)
            if np.shape(value)[-1] > 1:
                return value
            last = self._held[coordinate] = distribution, value
        return last[1]

    @cached_property
    def sampler(self) -> Distribution:
        """The distribution q of this variable, given the ones before it."""
        line = _Line(self, None)
        self.model.uncorrelated.draw(line, self.from_proposal)
        if line.sampler is None:
            raise ProblemError(f"the weight is 0 before {self.variable.name} is drawn")
        return line.sampler

    def pick(self, values: Real) -> Real:
        """Return this section's row of values that have a row for each component."""
        return np.atleast_2d(values[self.components])[0] if np.ndim(values) == 2 else values

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = (float(np.ravel(self.pick(end))[0]) for end in self.sampler.support)
        return low, high

    @quiet
    def quantiles(self, levels: Array) -> Array:
        u = np.tile(self.levels[:, None], len(levels))
        first = self.variable.coordinate
        u[first : first + self.variable.size][self.components] = levels
        return np.asarray(self.pick(CubePoints(u).draw(self.sampler, first, self.variable.shape)))

    def draws(self, x: Array) -> Draws:
        """Return the draws at x. They are made in pieces, as a parameter may be a large matrix."""
        runs = pieces(x, self.model.parameter_width, _MOST_NUMBERS)
        draw = self.model.uncorrelated.draw
        return Draws.joined([draw(_Line(self, run), self.from_proposal) for run in runs])

    @quiet
    def log_density(self, x: Array) -> Array:
        """Return log q along the section."""
        line = _Line(self, x).draw(self.sampler, self.variable.coordinate, self.variable.shape)
        log = self.sampler.log_density(line)
        if np.ndim(log) == 2:
            log = np.atleast_2d(log[self.components]).sum(axis=0)
        return np.array(log)

    @quiet
    def log_contribution(self, x: Array) -> tuple[Array, Array]:
        """Return the sign and log of f·p, as the term times q. Call it only inside the support."""
        runs = pieces(x, self.model.width, _MOST_NUMBERS)
        signs, logs = zip(*map(self._log_contribution, runs), strict=True)
        return np.concatenate(signs), np.concatenate(logs)

    def _log_contribution(self, x: Array) -> tuple[Array, Array]:
        sign, log = self.model.log_terms(self.draws(x))
        return sign, np.where(log == -np.inf, log, log + self.log_density(x))

    @property
    def hints(self) -> list[float]:
        """The places where f or p may have a narrow feature."""
        constants = [constant for program in self.model.programs for constant in program.constants]
        return [*self.quantiles(np.linspace(0.02, 0.98, 25)), *constants]

    @cached_property
    @quiet
    def scanned(self) -> Scan:
        """A scan of f·p along the section. For a continuous variable only."""
        if not self.support[0] < self.support[1]:
            raise ProblemError(f"{self.variable.name} can take only one value")
        return scan(self.log_contribution, *self.support, self.hints, 1e-3, self.resolution)
