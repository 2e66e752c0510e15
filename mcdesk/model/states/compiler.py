"""Compile [state], and the lines of [observe] and [proposal] that have a step.

Each line is compiled once, whatever the number of steps. Every error names its line.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Mask, Shape
from mcdesk.errors import BadNameError, ProblemError, error_context, unknown
from mcdesk.formula import densities, operations
from mcdesk.formula.algebra import ZERO, filled
from mcdesk.formula.distributions import DistributionSpec, is_distribution
from mcdesk.formula.graph import Node, Operation, apply, describe, variables_in
from mcdesk.formula.likelihoods import with_nodes
from mcdesk.formula.recurrence import Lag
from mcdesk.formula.scope import Scope
from mcdesk.formula.syntax import Expr
from mcdesk.model.names import Names
from mcdesk.model.statement import Statement, Texts
from mcdesk.model.states.keys import StepKey, split_step_key
from mcdesk.model.states.lines import Input, Line
from mcdesk.model.states.scope import Inputs, StepScope
from mcdesk.model.states.space import Stage, StateSpace

_IS_NUMBER = Operation(lambda a: 1.0 - np.isnan(a), cost=1, continuity="stepped")


class LengthNeeded(ProblemError):
    """A line gives a vector of this `shape`, but its state is declared as a number."""

    shape: Shape


class _Written(NamedTuple):
    """A line as it was typed."""

    field: str
    key: StepKey
    text: str


def compile_states(statement: Statement, names: Names, scope: Scope) -> StateSpace:
    return _Compiler(statement, names, scope).space()


def _written(table: str, texts: Texts, steps: int) -> list[_Written]:
    lines: dict[tuple[str, int | None], _Written] = {}
    for typed, text in texts:
        with error_context(field := f"{table}.{typed}"):
            name, step, _ = key = split_step_key(typed)
            if (name, step) in lines:
                remedy = "keep one. A number after the step, as in x[t][3], is a vector's length"
                raise BadNameError(
                    f"{name}[{'t' if step is None else step}] has two lines; {remedy}"
                )
            if step is not None and step > steps:
                raise BadNameError(f"the last step is {steps:,}; remove this line, or raise steps")
            if not text.strip():
                raise ProblemError(
                    f"missing; give a distribution{' or a formula' * (table == 'state')}"
                )
            lines[name, step] = _Written(field, key, text)
    return list(lines.values())


class _Compiler:
    """The compiler of one statement's lines."""

    def __init__(self, statement: Statement, names: Names, scope: Scope) -> None:
        self._names, self._scope = names, scope
        self._formulas = {key for key, body in names.definitions.items() if isinstance(body, Expr)}
        self._states = _written("state", statement.state, names.steps)
        self._observed = _written("observe", statement.observed_by_step, names.steps)
        self._proposals = _written("proposal", statement.proposed_by_step, names.steps)
        first = min([1, *(each.key.step for each in self._states if each.key.step is not None)])
        self._steps = np.arange(first, names.steps + 1, dtype=float)
        self._inputs = Inputs(self._steps, names.states)
        self._defined = {name: np.zeros(len(self._steps), dtype=bool) for name in names.states}
        for each in self._states:
            self._defined[each.key.name] |= self._rows(each, self._states)

    def space(self) -> StateSpace:
        self._check_steps_are_covered()
        self._check_proposals_have_lines()
        lines = [*filter(None, map(self._state, self._states))]
        observations = tuple(filter(None, map(self._observation, self._observed)))
        inputs, first = self._inputs, int(self._steps[0])
        lines += self._keeping_lines()
        every = (*lines, *(each.proposal for each in lines if each.proposal), *observations)
        used = variables_in(node for each in every for node in each.nodes)
        used |= variables_in(each.log_likelihood for each in observations if each.log_likelihood)
        used |= {each.observed for each in observations}
        return StateSpace(
            first,
            self._names.steps,
            tuple(self._names.states),
            {**self._names.states, **{each.name: each.shape for each in lines}},
            tuple(_stages(lines, len(self._steps))),
            observations,
            {name: each for name, each in inputs.given.items() if name in used},
            {**inputs.lags, **{each.current: Lag(each.name, 0) for each in lines}},
        )

    def _rows(self, line: _Written, table: Sequence[_Written]) -> Mask:
        """Return where a line holds. One for a single step wins over the line for t."""
        if line.key.step is not None:
            return np.asarray(self._steps == line.key.step)
        own = [each.key.step for each in table if each.key.name == line.key.name]
        return (self._steps >= 1) & ~np.isin(self._steps, [s for s in own if s is not None])

    def _check_steps_are_covered(self) -> None:
        for field, (name, _, _), _ in self._states:
            if not (is_defined := self._defined[name] | (self._steps < 1)).all():
                reason = f"{name} has no line for step {self._steps[is_defined.argmin()]:.0f}"
                raise BadNameError(f"{reason}; add one for {name}[t]", field)

    def _check_proposals_have_lines(self) -> None:
        keys = {each.key[:2] for each in self._states}
        for field, (name, step, _), _ in self._proposals:
            if name not in self._names.states:
                raise BadNameError(unknown("state", name, self._names.states), field)
            if (name, step) not in keys:
                reason = f"{name}[{'t' if step is None else step}] has no line of its own"
                raise BadNameError(f"{reason} under [state]; add one, or remove this", field)

    # One line.

    def _line(self, written: _Written, shape: Shape, rows: Mask, is_optional: bool = False) -> Line:
        """Compile a line for these rows. Its graphs are not yet `_separated`."""
        name, scope = written.key.name, StepScope(self._scope, self._inputs, rows, is_optional)
        source: Node | DistributionSpec
        if not written.field.startswith("state."):
            source = scope.reader().distribution(self._names.parse(written.text, name))
        elif is_distribution(expr := self._names.parse_line(written.text, name)):
            source = scope.reader().distribution(expr)
        else:
            source = scope.value(expr)
        _check_shape(written, source.shape, shape, self._names.steps)
        for lag, span in scope.spans.items():
            with error_context(span=span):
                self._check_lag(written, lag, scope.rows)
        source = filled(source, shape) if isinstance(source, Node) else source
        return Line(name, shape, written.field, source, scope.rows, tuple(scope.spans))

    def _check_lag(self, user: _Written, lag: Lag, rows: Mask) -> None:
        state, steps = self._inputs.kept.get(lag.state, (lag.state, None))
        needed = self._steps[rows] - lag.steps if steps is None else np.array([steps])
        if len(missing := needed[~np.isin(needed, self._steps[self._defined[state]])]):
            start, step = f"{state}[{missing[0]:.0f}]", self._steps[rows][0]
            own = f"{user.key.name}[{step:.0f}]"
            remedy = f'add a start, such as "{start}" = "0"'
            remedy += f", or a line for {own}" * (user.key.step is None)
            raise ProblemError(f"step {step:.0f} needs {start}, which has no line; {remedy}")
        order = [each.key.name for each in self._states if each.key.step is None]
        if lag.steps or user in self._observed or state not in order:
            return
        if state == user.key.name:
            raise ProblemError(f"{lag.name} cannot use itself; the step before is {state}[t-1]")
        if user.key.step is None and order.index(state) > order.index(user.key.name):
            reason = f"{user.key.name}[t] uses {lag.name}, which comes later"
            remedy = f"declare {lag.name} above it; if they depend on each other, use {state}[t-1]"
            raise ProblemError(f"{reason}; {remedy}")

    def _separated(self, line: Line) -> Line:
        nodes = [*line.nodes, *filter(None, [line.log_likelihood])]
        new = dict(zip(nodes, self._inputs.separated(nodes, line.holds), strict=True))
        source = new[line.source] if isinstance(line.source, Node) else with_nodes(line.spec, new)
        log = line.log_likelihood and new[line.log_likelihood]
        return replace(line, source=source, log_likelihood=log)

    # The three tables.

    def _state(self, written: _Written) -> Line | None:
        with error_context(written.field):
            shape = self._names.states[written.key.name]
            line = self._line(written, shape, self._rows(written, self._states))
            if not line.holds.any():
                return None
            line = self._separated(line)
        own = (each for each in self._proposals if each.key[:2] == written.key[:2])
        return replace(line, proposal=next((self._proposal(each, line) for each in own), None))

    def _proposal(self, written: _Written, line: Line) -> Line | None:
        with error_context(written.field):
            if not line.is_random:
                raise BadNameError(f"{line.name} is a formula there, so it cannot have a proposal")
            proposal = self._line(written, line.shape, line.holds, is_optional=True)
            if proposal.spec.discrete != line.spec.discrete:
                kind = "discrete" if line.spec.discrete else "continuous"
                raise ProblemError(f"{line.name} is {kind}, so choose a {kind} proposal")
            if not proposal.holds.any():
                raise ProblemError("there is no step that has the data which this needs")
            return self._separated(proposal)

    def _observation(self, written: _Written) -> Line | None:
        with error_context(written.field):
            name, steps = written.key.name, self._steps
            data = self._names.observed(name, self._scope)
            if not data.shape or written.key.shape not in ((), data.shape[1:]):
                needs = "a column, or a matrix with a row for each step"
                raise BadNameError(f"{name} is {describe(data.shape)}, but must be {needs}")
            self._check_values(name, data)
            places = np.clip(steps - 1, 0, data.shape[0] - 1).astype(np.intp)
            is_missing = np.isnan(data.value[places, ..., 0]).reshape(len(steps), -1)
            has_data = (places == steps - 1) & ~is_missing.all(axis=1)
            if not has_data.any():
                cause = "; a mean or a sum of data with missing values is not a number" * (
                    name in self._formulas
                )
                raise BadNameError(f"{name} has no value at steps 1 to {steps[-1]:,.0f}{cause}")
            rows = self._rows(written, self._observed) & has_data
            line = self._line(written, data.shape[1:], rows)
            if not rows.any():
                return None
            observed = self._inputs.added(Input(data, places))
            log = _log_likelihood(line, observed, bool(is_missing[rows].any()))
            return self._separated(replace(line, observed=observed.name, log_likelihood=log))

    def _check_values(self, name: str, data: Node) -> None:
        """Refuse a formula of data that fails at a row, which would otherwise pass for a gap."""
        if name in self._formulas and not np.isfinite(data.value).all():
            given = self._names.definitions.items()
            known = {key: _without_gaps(x) if isinstance(x, np.ndarray) else x for key, x in given}
            whole = Scope(self._names.varying, known).value(self._names.parse(name))
            is_wrong = np.isinf(data.value) | (np.isnan(data.value) & np.isnan(whole.value))
            if is_wrong.any():
                row = np.argwhere(is_wrong)[0][0] + 1
                raise BadNameError(f"row {row} of {name} is not a finite number; check its formula")
            # A difference loses two rows to each gap, but a running sum loses all the later ones.
            gaps = sum(int(np.isnan(x).sum()) for _, x in given if isinstance(x, np.ndarray))
            if (lost := int(np.isnan(data.value).sum())) > 2 * gaps:
                reason = f"the gaps in the data leave {lost:,} values of {name} missing"
                raise BadNameError(f"{reason}; use a formula of single rows, or fill the gaps")

    def _keeping_lines(self) -> Iterator[Line]:
        """Yield the lines of the further states, each of which keeps one step of another."""
        for name, (state, step) in self._inputs.kept.items():
            field = next(each.field for each in self._states if each.key.name == state)
            for lag, rows in (
                (Lag(state, 0), self._steps == step),
                (Lag(name, 1), self._steps > step),
            ):
                leaf = self._inputs.lag(*lag)
                yield Line(name, leaf.shape, field, leaf, rows, (lag,))


def _check_shape(written: _Written, found: Shape, declared: Shape, steps: int) -> None:
    if not found or found == declared:
        return
    name, is_state = written.key.name, written.field.startswith("state.")
    remedy = "take one step of any data, or of a definition that uses t, as in y[t]"
    if is_state and len(found) == 1:
        own = f'for a vector state, name the line "{name}[t][{found[0]}]"'
        remedy = f"{remedy}; or, {own}" if found == (steps,) else f"{own}; or {remedy}"
    reason = f"this gives {describe(found)}, but {name}[t] is {describe(declared)}"
    error = LengthNeeded(f"{reason}; {remedy}")
    error.shape = found
    raise error


def _without_gaps(values: Array) -> Array:
    is_gap = np.isnan(values)
    return np.where(is_gap, values.flat[is_gap.argmin()], values)


def _log_likelihood(line: Line, observed: Node, has_gaps: bool) -> Node:
    """Return the graph of one step's log-likelihood. With gaps, it is of the other components."""
    if not has_gaps:
        return densities.total_log_density(line.spec, observed)
    if line.spec.joint:
        remedy = "empty the rest of such a row, or observe the columns one by one"
        raise ProblemError(
            f"a row of {line.name} is partly empty, which mvnormal cannot take; {remedy}"
        )
    is_there = operations.truth(apply(_IS_NUMBER, observed))
    return operations.total(
        operations.choose(is_there, densities.log_density(line.spec, observed), ZERO)
    )


def _stages(lines: Sequence[Line], rows: int) -> Iterator[Stage]:
    holds = np.array([line.holds for line in lines]).reshape(len(lines), rows)
    changes = np.flatnonzero((holds[:, 1:] != holds[:, :-1]).any(axis=0)) + 1
    for start, stop in pairwise([0, *changes.tolist(), rows]):
        own = {line.name: line for line in lines if line.holds[start]}
        yield Stage(range(start, stop), _in_order(own))


def _in_order(lines: Mapping[str, Line]) -> tuple[Line, ...]:
    """Return one step's lines, each after those whose states it uses at that step."""
    uses = {
        name: [state for own in (line, line.proposal) if own for state, lag in own.lags if not lag]
        for name, line in lines.items()
    }
    try:
        return tuple(lines[name] for name in TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = [lines[name].key for name in error.args[1][::-1]]
        reason = (
            "the states depend on each other in a cycle "
            f"({' uses '.join(key[6:] for key in cycle)})"
        )
        raise ProblemError(f"{reason}; let one use the previous step", cycle[0]) from None
