"""The graphs of a log density in unconstrained coordinates, and the programs that evaluate them.

Each variable is replaced by its formula in the coordinates. So the prior and the weight become one
graph, whose gradient is found in one pass.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mcdesk.arrays import Array, Mask, Real
from mcdesk.formula.buffered import BufferedProgram
from mcdesk.formula.densities import support
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.gradient import gradient, has_gradient
from mcdesk.formula.graph import Node, Substitution, in_order, variable
from mcdesk.formula.operations import add, multiply
from mcdesk.formula.program import Program
from mcdesk.model.change_of_variables import Form, changes_of, coordinate_of, sum_of
from mcdesk.model.hierarchy import levels_of
from mcdesk.model.model import Model
from mcdesk.model.variable import Variable

Evaluator: TypeAlias = Callable[[Mapping[str, Array], int], list[Real]]
POWER = variable("the power", ())  # of the weight, in a tempered density


class DensityGraphs:
    """The formulas of a log density, and their programs, which are compiled on first use."""

    def __init__(self, model: Model, forms: Sequence[Form], is_posterior: bool) -> None:
        self.model, self.is_posterior = model, is_posterior
        self.forms = dict(zip(model.variables, forms, strict=True))
        self.key = model.weight.key if model.weight else "target"
        sampled = tuple(each for each, form in self.forms.items() if form.kind != "prediction")
        is_non_centred = any(form.kind == "non-centred" for form in forms)
        self.levels = levels_of(sampled, model.weight or model.left_out) if is_non_centred else {}
        changes = changes_of(model, self.forms, self.levels)
        self._changes = {each: changes[each] for each in sampled}
        ends = np.cumsum([0, *(each.size for each in sampled)]).tolist()
        self.rows = dict(zip(sampled, map(slice, ends, ends[1:]), strict=True))
        self.dimension: int = ends[-1]
        self._coordinates = [coordinate_of(each) for each in self._changes]
        self._substitute = Substitution()
        for each, change in changes.items():
            self._substitute.variables[each.name] = self._substitute(change.value)
        self._values = [self._substitute.variables[each.name] for each in sampled]
        self._terms = [self._substitute(change.log_density) for change in self._changes.values()]
        self._log_prior = sum_of(self._terms)
        # In a posterior an interval has density 1, so its length goes with the weight.
        lengths = (change.log_length for change in self._changes.values() if is_posterior)
        self._log_volume = sum_of(map(self._substitute, lengths))

    @cached_property
    def _log_weight(self) -> Node:
        weights = [self._substitute(self.model.weight.log_graph)] if self.model.weight else []
        return sum_of([self._log_volume, *weights])

    @cached_property
    def has_gradient(self) -> bool:
        is_discrete = any(each.discrete for each in self.rows)
        return not is_discrete and has_gradient(add(self._log_prior, self._log_weight))

    @cached_property
    def is_continuous(self) -> bool:
        return not self.model.weight or self.model.weight.continuities <= {"smooth", "kinked"}

    @cached_property
    def is_smooth(self) -> bool:
        nodes = in_order([self._log_prior, self._log_weight])
        is_kinked = any(node.operation.continuity == "kinked" for node in nodes if node.operation)
        return self.is_continuous and not is_kinked

    def mask(self, holds: Callable[[Variable], bool]) -> Mask:
        """Return which coordinates belong to the variables for which this holds."""
        return np.repeat([holds(each) for each in self.rows], [each.size for each in self.rows])

    def range_of(self, each: Variable) -> Iterable[Array]:
        """Return each component's lowest and highest value; infinite if that varies."""
        assert isinstance(each.target.source, DistributionSpec)
        for end, infinity in zip(support(each.target.source), (-np.inf, np.inf), strict=True):
            yield np.broadcast_to(np.ravel(infinity if end.varies else end.value), each.size)

    # Evaluation.

    def inputs(self, y: Array) -> dict[str, Array]:
        pairs = zip(self._coordinates, self.rows.values(), strict=True)
        return {node.name: y[rows] if node.shape else y[rows.start] for node, rows in pairs}

    def values(self, y: Array) -> dict[str, Array]:
        """Return the variables that have coordinates."""
        return self._named(self._value_program(self.inputs(y), y.shape[1]), y.shape[1])

    def prior_at(self, y: Array) -> tuple[dict[str, Array], Array, Array]:
        """Return those variables, the log of the prior's density, and that of its volume."""
        *values, log_prior, log_volume = self._prior_program(self.inputs(y), count := y.shape[1])
        return self._named(values, count), np.full(count, log_prior), np.full(count, log_volume)

    def _named(self, values: Sequence[Real], count: int) -> dict[str, Array]:
        pairs = zip(self.rows, values, strict=True)
        return {each.name: np.full((*each.shape, count), x) for each, x in pairs}

    def prior_terms(self, y: Array) -> Array:
        """Return a row for each variable, with its log density given the earlier ones."""
        terms = self._terms_program(self.inputs(y), y.shape[1]) if y.size else self._terms
        return np.array([np.full(y.shape[1], term if y.size else 0.0) for term in terms])

    def inverse(
        self, variables: Sequence[Variable], values: Mapping[str, Array], count: int
    ) -> list[Real]:
        """Return the coordinates of these variables, from the values of all."""
        inverses = (self._changes[each].inverse for each in variables)
        return Program([node for node in inverses if node])(values, count)

    @cached_property
    def _value_program(self) -> Evaluator:
        return BufferedProgram(self._values)

    @cached_property
    def _prior_program(self) -> Evaluator:
        return BufferedProgram([*self._values, self._log_prior, self._log_volume])

    @cached_property
    def _terms_program(self) -> Evaluator:
        return Program(self._terms)

    @cached_property
    def gradient_program(self) -> Evaluator:
        log = sum_of([self._log_prior, self._log_weight])
        return BufferedProgram([log, *gradient(log, self._coordinates)])

    @cached_property
    def tempered_program(self) -> Evaluator:
        log = add(self._log_prior, multiply(POWER, self._log_weight))
        slopes = gradient(log, self._coordinates)
        return BufferedProgram([self._log_prior, self._log_weight, *slopes])
