"""The states, the likelihood and the path's density, as graphs that can be differentiated."""

import math
from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from mcdesk.arrays import Real
from mcdesk.formula import densities
from mcdesk.formula.graph import Node, variable
from mcdesk.formula.linear import joined
from mcdesk.formula.operations import add
from mcdesk.formula.recurrence import Piece, lagged, series_of
from mcdesk.formula.series import leaves_of, over_steps, reshaped, rows_of
from mcdesk.model.states.lines import Line
from mcdesk.model.states.path import Layout


class StateGraphs:
    """The graphs of a state-space model, in terms of the target's variables and the path."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.space = layout, layout.space
        self.path = variable(layout.name, (layout.size,))
        self._series = self._series_from(self.path, lambda line, given: given)
        rows = self.space.rows[self.space.starts :]
        # Each state at steps 1 to the last, which is what other formulas see.
        self.states = {name: rows_of(self._series[name], rows) for name in self.space.names}

    def _series_from(self, vector: Node, state: Callable[[Line, Node], Node]) -> dict[str, Node]:
        """Return all series. A random `state` is a formula of its own components of the vector."""
        pieces = []
        for rows, lines in self.space.stages:
            bodies, own = {}, {}
            for line in lines:
                if isinstance(line.source, Node):
                    bodies[line.name] = line.source
                    continue
                given = variable(f"the draw of {line.name}", line.shape)
                taken = rows_of(vector, self.layout.of(line, rows))
                own[given.name] = reshaped(taken, (len(rows), *line.shape))
                bodies[line.name] = state(line, given)
            inputs = self._inputs(leaves_of(bodies.values()), rows)
            pieces.append(Piece(rows, bodies, inputs | own))
        return series_of(self.space.shapes, pieces, self.space.lags)

    def _inputs(self, leaves: list[Node], rows: Real) -> dict[str, Node]:
        given = {leaf.name: self.space.inputs.get(leaf.name) for leaf in leaves}
        return {
            name: each.node if each.places is None else rows_of(each.node, each.places[rows])
            for name, each in given.items()
            if each
        }

    def summed(self, line: Line, body: Node) -> Node:
        """Return the sum of a step's formula over the steps at which a line holds."""
        rows, leaves, lags = np.flatnonzero(line.holds), leaves_of([body]), self.space.lags
        inputs = self._inputs(leaves, rows)
        for name in {leaf.name for leaf in leaves} - inputs.keys():
            inputs[name] = lagged(self._series, lags[name], rows)
        return over_steps(body, inputs, len(rows), summed=True)

    @cached_property
    def log_density(self) -> Node:
        """The log of the path's density: the sum of each random state's, given those before it."""
        logs = (
            self.summed(
                each, densities.total_log_density(each.spec, variable(each.current, each.shape))
            )
            for each in self.space.random_lines
        )
        return reduce(add, logs)

    def from_normal(self, z: Node) -> Node:
        """Return the path at the standard normal coordinates z: each state is a quantile."""
        series = self._series_from(z, lambda line, score: densities.from_normal(line.spec, score))
        parts = (rows_of(series[name], rows) for name, rows in self.layout.rows.items())
        return joined([reshaped(part, (math.prod(part.shape),)) for part in parts])
