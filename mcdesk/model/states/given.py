"""A model's formulas at states that are given, as a filter gives them, and not drawn as a path."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mcdesk.arrays import Array
from mcdesk.formula.graph import Node, rewritten, variable, variables_in
from mcdesk.formula.program import Program
from mcdesk.formula.recurrence import Lag
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.formulas import Formula
from mcdesk.model.model import Model


@dataclass(frozen=True)
class GivenStates:
    """The model whose integrand and outputs read each state's series, or only its last step."""

    model: Model
    needs_paths: bool  # whether they read more than the last step

    @staticmethod
    @lru_cache(maxsize=8)
    def of(model: Model) -> "GivenStates":
        assert model.in_time
        steps, states = model.in_time.space.steps, model.in_time.states
        series = {x: variable(f"all {name}", x.shape) for name, x in states.items() if x.varies}

        def rule(node: Node, arguments: tuple[Node, ...]) -> Node:
            takes = node.operation.takes if node.operation else None
            is_last = isinstance(takes, int) and takes == steps - 1 and node.arguments[0] in series
            if is_last and node not in series:
                return variable(Lag(arguments[0].name.removeprefix("all "), 0).name, node.shape)
            return series.get(node) or node.with_arguments(arguments)

        wholes = {
            each.whole: rewritten(each.whole, rule) for each in model.outputs if not each.index
        }
        outputs = tuple(replace(each, whole=wholes[each.whole]) for each in model.outputs)
        graph = rewritten(model.graph, rule)
        integrand = Formula(Program([graph]), model.integrand.key)
        used = variables_in([graph, *wholes.values()])
        given = replace(model, integrand=integrand, graph=graph, outputs=outputs, in_time=None)
        return GivenStates(given, any(each.name in used for each in series.values()))

    def evaluate(
        self, draws: Draws, last: Mapping[str, Array], paths: Mapping[str, Array]
    ) -> Batch:
        """Evaluate the model at draws of the variables, with the states at their `last` step."""
        values = {Lag(name, 0).name: x for name, x in last.items()} | dict(draws.values)
        values |= {f"all {name}": x for name, x in paths.items() if self.needs_paths}
        batch = self.model.evaluate(known := replace(draws, values=values))
        rows = zip(self.model.outputs, batch.outputs, strict=True)
        outputs = [each.formula.without_weight(known, row) for each, row in rows]
        return replace(
            batch, draws=draws, outputs=np.reshape(outputs, (-1, draws.count)), states=paths
        )
