"""Compile the formula of one step, in which t is the step's number and x[t-1] an earlier state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mcdesk.arrays import Array, Mask, Shape
from mcdesk.errors import ProblemError, Reading, Span, ambiguity_error, brief, error_context
from mcdesk.formula import hints
from mcdesk.formula.builtins import CONSTANTS
from mcdesk.formula.distributions import DistributionReader, is_distribution
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.graph import Node, constant, variable
from mcdesk.formula.program import Program
from mcdesk.formula.recurrence import Lag
from mcdesk.formula.scope import Scope
from mcdesk.formula.series import hoisted, leaves_of
from mcdesk.formula.syntax import Call, Expr, Index, Name
from mcdesk.formula.writer import write
from mcdesk.model.states.lines import Input


@dataclass
class Inputs:
    """The inputs of all lines so far, and the states whose lags they can use."""

    steps: Array  # the number of each row's step
    shapes: Mapping[str, Shape]  # of the states
    given: dict[str, Input] = field(default_factory=dict)  # by the name of the variable
    lags: dict[str, Lag] = field(default_factory=dict)  # likewise
    kept: dict[str, tuple[str, int]] = field(default_factory=dict)  # states for x[1] and the like

    def added(self, given: Input, like: Node | None = None) -> Node:
        """Return the variable for a new input."""
        self.given[name := f"the input {len(self.given)}"] = given
        leaf = variable(name, given.node.shape[given.places is not None :])
        return replace(leaf, is_condition=(like or given.node).is_condition)

    def lag(self, state: str, steps: int) -> Node:
        lag = self.lags.setdefault(Lag(state, steps).name, Lag(state, steps))
        return variable(lag.name, self.shapes[self.kept.get(state, (state,))[0]])

    def is_known(self, leaf: Node) -> bool:
        """Return whether a variable's value at each step is known before a run."""
        return leaf.name in self.given and not self.given[leaf.name].node.varies

    def known_values(self, node: Node, rows: Mask) -> Array:
        """Return a node at some rows, with shape (*its shape, rows). Its variables are known."""
        used = ((leaf.name, self.given[leaf.name]) for leaf in leaves_of([node]))
        values = {
            name: np.moveaxis(each.node.value[each.places[rows], ..., 0], 0, -1)
            for name, each in used
            if each.places is not None
        }
        count = int(rows.sum())
        return np.broadcast_to(Program([node])(values, count)[0], (*node.shape, count))

    def separated(self, nodes: Sequence[Node], rows: Mask) -> list[Node]:
        """Return the nodes, with an input for each part that can be computed before the steps."""

        def as_data(node: Node) -> Node:
            if node.name:
                return node
            table = constant(np.moveaxis(self.known_values(node, rows), -1, 0))
            return self.added(Input(table, np.maximum(np.cumsum(rows) - 1, 0)), node)

        def is_of_step(leaf: Node) -> bool:
            return leaf.name in self.given or leaf.name in self.lags

        nodes = hoisted(nodes, is_of_step, lambda node: self.added(Input(node)))
        return hoisted(nodes, lambda leaf: not self.is_known(leaf), as_data)


class StepScope(Scope):
    """The compiler of one line, which holds at some rows of the steps.

    Where the line needs data that are missing, it is refused. If it `is_optional`, as a proposal
    is, it loses those rows instead.
    """

    def __init__(self, outer: Scope, inputs: Inputs, rows: Mask, is_optional: bool = False) -> None:
        vars(self).update(vars(outer))  # it shares the definitions, which `outer` compiles
        self.rows, self._outer, self._inputs, self._is_optional = rows, outer, inputs, is_optional
        self.spans: dict[Lag, Span] = {}  # where it first uses each lag
        self._t = inputs.added(Input(constant(inputs.steps), np.arange(len(rows))))

    def define(self, names: list[str]) -> None:
        self._outer.define(names)

    def reader(self, declared: str = "") -> DistributionReader:
        return replace(super().reader(), kind="state")

    def value(self, expr: Expr) -> Node:
        if isinstance(expr, Index) and self._is_state(expr.parts[0]):
            with error_context(span=expr.span):
                return self._state(expr)
        return super().value(expr)

    def _is_state(self, expr: Expr) -> bool:
        is_own = isinstance(expr, Name) and not expr.builtin and expr.name not in self._arguments
        return is_own and isinstance(expr, Name) and expr.name in self._inputs.shapes

    def _name(self, expr: Name) -> Node:
        name = expr.name
        if self._is_state(expr):
            raise ProblemError(f"{name} is a state; name one step of it, as in {name}[t-1]")
        if expr.builtin or name in self._arguments:
            return super()._name(expr)
        if name == "t":
            return self._t
        if not (name in self._nodes or name in self._definitions or name.lower() in CONSTANTS):
            known = [*self._nodes, *self._definitions]
            noise = f'for new noise at each step, add a state "{name}[t]" and use {name}[t]'
            raise ProblemError(
                f"unknown name '{brief(name)}'; {hints.for_name(name, known)}; or, {noise}"
            )
        node = super()._name(expr)
        if states := sorted(node.variables.intersection(self._inputs.shapes)):
            reason = f"{name} uses the whole path of {states[0]}, which a step cannot know"
            raise ProblemError(f"{reason}; make it a state, {name}[t]")
        return node

    def _call(self, call: Call) -> Node:
        is_function = call.written in self._definitions or call.name in FUNCTIONS
        if is_distribution(call) and not is_function and call.name != "logistic":
            remedy = f'give it a state of its own, as in "z[t]" = "{call.name}(...)", and use z[t]'
            raise ProblemError(f"a distribution cannot be inside a formula; {remedy}")
        return super()._call(call)

    def _refuse_false_product(self, name: Name, following: Expr, value: Node, factor: Node) -> None:
        if value is self._t and not factor.varies:
            inside = f"({write(following, self._nodes)})"
            readings = Reading(f"student_t{inside}", "a distribution"), f"t*{inside}"
            raise ambiguity_error((name.span[0], following.span[1]), *readings)
        super()._refuse_false_product(name, following, value, factor)

    def _positions(self, index: Node) -> Array | None:
        """Return an index at each of the line's steps, if that is known before a run."""
        if index.shape or not all(map(self._inputs.is_known, leaves_of([index]))):
            return None
        return self._inputs.known_values(index, self.rows)

    def _state(self, expr: Index) -> Node:
        (head, index), inputs = expr.parts, self._inputs
        assert isinstance(head, Name)
        name, steps = head.name, inputs.steps[self.rows]
        text = write(expr, self._nodes).replace(" + ", "+").replace(" - ", "-")
        if (positions := self._positions(self.value(index))) is None or np.any(positions % 1):
            raise ProblemError(f"the step in {text} must be one whole number, such as t-1 or 1")
        if np.any(positions > steps):
            remedy = "a line can use only its own step and earlier ones"
            raise ProblemError(f"{text} is a later step; {remedy}")
        lags = np.unique(steps - positions)
        if len(lags) > 1 and (np.ptp(positions) or lags[0] == 0):
            remedy = "write t minus a constant, or a fixed step that comes before this line's"
            raise ProblemError(
                f"{text} is not a fixed step or a fixed number of steps before t; {remedy}"
            )
        if len(lags) > 1:  # a further state keeps that step's value
            inputs.kept[f"{name}[{positions[0]:.0f}]"] = name, int(positions[0])
            name, lags = f"{name}[{positions[0]:.0f}]", np.ones(1)
        lag = Lag(name, int(lags[0]) if len(lags) else 0)
        self.spans.setdefault(lag, expr.span)
        return inputs.lag(*lag)

    def _index(self, expr: Index, vector: Node, positions: Node) -> Node:
        inputs, leaves = self._inputs, vector.variables
        is_outer = leaves.isdisjoint(inputs.given) and leaves.isdisjoint(inputs.lags)
        is_series = is_outer and vector.shape and positions.varies
        if not is_series or (numbers := self._positions(positions)) is None:
            return super()._index(expr, vector, positions)
        is_inside = np.isin(numbers, np.arange(1, vector.shape[0] + 1))
        places = np.zeros(len(self.rows), dtype=np.intp)
        places[self.rows] = np.where(is_inside, numbers - 1, 0)
        has_gap = np.zeros(vector.shape[0], dtype=bool)
        if not vector.varies:
            has_gap = np.isnan(vector.value).reshape(len(has_gap), -1).any(axis=1)
        is_there = is_inside & ~has_gap[places[self.rows]]
        if not (is_there.all() or self._is_optional):
            first, name = is_there.argmin(), write(expr.parts[0], self._nodes)
            needs = f"step {inputs.steps[self.rows][first]:.0f} needs {name}[{numbers[first]:g}]"
            fault = (
                "which is missing"
                if is_inside[first]
                else f"but its rows are 1 to {len(has_gap):,}"
            )
            raise ProblemError(f"{needs}, {fault}; supply it, or give that step a line of its own")
        self.rows = self.rows.copy()
        self.rows[self.rows] = is_there
        return inputs.added(Input(vector, places))
