"""The path: every random state at every step, as one vector variable with a joint distribution.

So any method can draw a path, as it would draw an mvnormal: each component is a quantile, given
those before it. The states are then formulas of that vector (graphs.py).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mcdesk.arrays import Array, Real, Shape, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.formula.densities import standardised, support
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.graph import Node, in_order, variables_in
from mcdesk.model.correlation.scores import score_of
from mcdesk.model.states.lines import Line
from mcdesk.model.states.space import StateSpace, labels_of
from mcdesk.model.states.stepper import Stepper, Values, log_density
from mcdesk.model.variable import Conditional, Variable

# Gives some components of the path, from their distribution, their places and their shape.
_Pick = Callable[[Distribution, Real, Shape], Array]


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each random state is in the path: state after state, and step after step in each."""

    space: StateSpace

    @cached_property
    def rows(self) -> dict[str, Real]:
        """The rows of the steps at which each state is random."""
        lines = self.space.random_lines
        names = (name for name in self.space.names if any(line.name == name for line in lines))
        return {
            name: np.flatnonzero(
                np.any([each.holds for each in lines if each.name == name], axis=0)
            )
            for name in names
        }

    @cached_property
    def places(self) -> dict[str, Real]:
        """The place of each state's first component at each row; -1 where it is not random."""
        places, start = {}, 0
        for name, rows in self.rows.items():
            size, places[name] = self.space.size_of([name]), np.full(len(self.space.rows), -1)
            places[name][rows] = start + size * np.arange(len(rows))
            start += size * len(rows)
        return places

    @cached_property
    def size(self) -> int:
        return sum(len(rows) * self.space.size_of([name]) for name, rows in self.rows.items())

    @property
    def name(self) -> str:
        return "+".join(self.rows)

    def at(self, line: Line, row: int) -> int | slice:
        """Return the components that a line gives at one step."""
        place = int(self.places[line.name][row])
        return slice(place, place + line.shape[0]) if line.shape else place

    def of(self, line: Line, rows: Real) -> Real:
        """Return those that it gives at several steps."""
        return (self.places[line.name][rows, None] + np.arange(math.prod(line.shape))).ravel()

    def path_of(self, series: Mapping[str, Array]) -> Array:
        """Return the path, from each state's values at all the rows."""
        parts = (series[name][rows] for name, rows in self.rows.items())
        return np.vstack([part.reshape(-1, part.shape[-1]) for part in parts])

    def label(self, component: int) -> str:
        """Return a name such as x[3], or x[3][2] for a component of a vector state."""
        name = next(n for n in reversed(self.rows) if self.places[n][self.rows[n][0]] <= component)
        rows = self.rows[name]
        at, index = divmod(component - self.places[name][rows[0]], self.space.size_of([name]))
        return labels_of(f"{name}[{rows[at] + self.space.first}]", self.space.shapes[name])[
            int(index)
        ]

    @cached_property
    def at_once(self) -> list[Line]:
        """The lines whose distribution is always the same, so that they need no loop."""
        lines = (each for each in self.space.random_lines if not (each.variables or each.proposal))
        return [line for line in lines if not line.spec.shape]

    @cached_property
    def in_loop(self) -> frozenset[Line]:
        """The other random lines, and all that they use."""
        lines = {line for line in self.space.random_lines if line not in self.at_once}
        while True:
            users = (*lines, *(line.proposal for line in lines if line.proposal))
            used = {lag.state for line in users for lag in line.lags}
            if not (more := {line for line in self.space.lines if line.name in used} - lines):
                return frozenset(lines)
            lines |= more

    @cached_property
    def parameters(self) -> tuple[Node, ...]:
        """Those of the model's parameters that the path's distribution depends on."""
        users = (*self.in_loop, *self.space.proposals)
        used = {
            self.space.inputs[n].node
            for line in users
            for n in line.variables & self.space.inputs.keys()
        }
        return tuple(node for node in self.space.parameters if node in used)


@dataclass(frozen=True, eq=False)
class PathDistribution(Distribution):
    """The joint distribution of a path, or that of the proposals for it if it `is_guided`."""

    layout: Layout
    is_guided: bool
    parameters: Sequence[Array]
    joint = True
    support = -np.inf, np.inf

    @staticmethod
    def of(layout: Layout, is_guided: bool, *parameters: Array) -> "PathDistribution":
        return PathDistribution(layout, is_guided, parameters)

    @property
    def discrete(self) -> bool:
        return self.layout.space.has_discrete

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        count = shape[-1]
        return self._path(count, lambda made, _, own: made.sample(rng, (*own, count)))[0]

    def quantile(self, u: Real) -> Real:
        return self._path(u.shape[-1], lambda made, at, _: made.quantile(u[at]))[0]

    def upper_quantile(self, u: Real) -> Real:
        return self._path(u.shape[-1], lambda made, at, _: made.upper_quantile(u[at]))[0]

    def from_normal(self, z: Real) -> Real:
        return self._path(z.shape[-1], lambda made, at, _: made.from_normal(z[at]))[0]

    def log_density(self, x: Real) -> Real:
        return self._path(x.shape[-1], lambda _, at, __: x[at], weighs=True)[1]

    def scores(self, x: Real) -> Array:
        """Return the z that `from_normal` turns into x; 0 for a step that is an mvnormal."""
        z = np.zeros(np.shape(x))

        def pick(made: Distribution, at: Real, shape: Shape) -> Array:
            z[at] = 0.0 if made.joint else score_of(made, x[at])
            return np.asarray(x[at])

        self._path(x.shape[-1], pick)
        return z

    def cdf(self, x: Real) -> Real:
        raise TypeError("a joint distribution has no elementwise cdf")

    sf = cdf

    @quiet
    def _path(self, count: int, pick: _Pick, weighs: bool = False) -> tuple[Array, Array]:
        """Return the path, and its log density if that is wanted."""
        layout, space = self.layout, self.layout.space
        count = max([count, *(x.shape[-1] for x in self.parameters)])
        given = dict(zip(layout.parameters, self.parameters, strict=True))
        path, stepper = np.empty((layout.size, count)), Stepper(space, given, count)

        def fill(made: Distribution, at: Real, shape: Shape) -> Array:
            path[at] = pick(made, at, shape)
            if weighs:
                stepper.log_weight += np.fmax(log_density(made, path[at]), -np.inf)
            return np.asarray(path[at])

        def draw(row: int, values: Values, line: Line, made: Distribution) -> Array:
            if line in layout.at_once:
                return np.asarray(path[layout.at(line, row)])
            proposal = stepper.proposed(line, values, row) if self.is_guided else None
            return fill(proposal or made, layout.at(line, row), line.shape)

        for line in layout.at_once:
            at = layout.of(line, line.holds)
            is_run = at[-1] - at[0] == len(at) - 1
            made = line.distribution({}, count)[0]
            fill(made, slice(at[0], at[-1] + 1) if is_run else at, at.shape)
        values: Values = {}
        for row in space.rows if layout.in_loop else ():
            # A wide prior may make a path overflow, which the data then rule out.
            stepper.is_lenient = (
                bool(space.observations) and row + space.first <= space.last_observed
            )
            values = stepper.begin(values, row)
            stepper.advance(values, row, partial(draw, row, values), layout.in_loop)
        return path, stepper.log_weight


@dataclass(frozen=True, eq=False, kw_only=True)
class PathVariable(Variable):
    """The path, as the model's last variable. It has the names of its states, such as "x+v"."""

    layout: Layout

    @staticmethod
    def of(layout: Layout, coordinate: int) -> "PathVariable":
        space, shape = layout.space, (layout.size,)
        lines = (each for each in space.lines if each.is_random or each in layout.in_loop)
        cost = sum(line.cost * int(line.holds.sum()) for line in lines) // layout.size + 1

        def conditional(key: str, is_guided: bool) -> Conditional:
            make = partial(PathDistribution.of, layout, is_guided)
            spec = DistributionSpec(make, layout.parameters, shape, space.has_discrete, True, cost)
            return Conditional(spec, key)

        target = conditional(space.random_lines[-1].key, False)
        proposal = conditional(space.proposals[0].key, True) if space.proposals else None
        return PathVariable(layout.name, shape, coordinate, target, proposal, layout=layout)

    def label(self, component: int) -> str:
        return self.layout.label(component)

    @cached_property
    def is_piecewise(self) -> bool:
        """Whether a distribution's parameters have cases, as with a condition, abs or max."""
        nodes = in_order(node for line in self.layout.in_loop for node in line.nodes)
        return any(node.operation.continuity != "smooth" for node in nodes if node.operation)

    @cached_property
    def is_on_whole_line(self) -> bool:
        """Whether every random state is continuous, and has no limits."""
        specs = [line.spec for line in self.layout.space.random_lines]
        ends = ([end.number for end in support(spec)] for spec in specs)
        return not self.discrete and all(pair == [-np.inf, np.inf] for pair in ends)

    @cached_property
    def has_funnel(self) -> bool:
        """Whether the spread of a random state depends on a variable."""
        space = self.layout.space
        unknown = {name for name, each in space.inputs.items() if each.node.varies}
        found = (standardised(line.spec) for line in space.random_lines)
        pairs = zip(space.random_lines, found, strict=True)
        scales = (node for line, parts in pairs for node in ([parts[1]] if parts else line.nodes))
        return not unknown.isdisjoint(variables_in(scales))

    @property
    def quantile_cost(self) -> int:
        lines = self.layout.space.random_lines
        return sum(each.quantile_cost * int(each.holds.sum()) for each in lines)
