"""Compile a Statement to a Model. Every error names the field that caused it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from mcdesk.arrays import Shape
from mcdesk.data.floats import array_of, file_rows_of, labels_of
from mcdesk.distributions.interval import TailMap
from mcdesk.errors import BadNameError, ProblemError, Span, brief, error_context, unknown
from mcdesk.formula.digits import with_comma_hint
from mcdesk.formula.distributions import DistributionSpec, IntervalSpec
from mcdesk.formula.graph import Node, common_shape, describe, in_order, variables_in
from mcdesk.formula.indexing import Column
from mcdesk.formula.program import Program
from mcdesk.model.correlation.fitting import copula_of
from mcdesk.model.correlation.tables import read_pairs
from mcdesk.model.formulas import Formula, known_event
from mcdesk.model.groups import check_groups, component_names
from mcdesk.model.model import Model
from mcdesk.model.names import names_of, output_fields
from mcdesk.model.observed_data import observations_of
from mcdesk.model.outputs import last_states, outputs_of, variables_as_outputs
from mcdesk.model.statement import (
    Statement,
    split_variable,
)
from mcdesk.model.states.compiler import compile_states
from mcdesk.model.states.graphs import StateGraphs
from mcdesk.model.states.observations import step_observations
from mcdesk.model.states.path import Layout, PathVariable
from mcdesk.model.variable import Conditional, Variable
from mcdesk.model.weight import Weight


def compile_model(statement: Statement) -> Model:
    """Return the model. Until it is surveyed, each infinite interval has a standard Cauchy map."""
    columns = (Column(name, labels_of(raw), file_rows_of(raw)) for name, raw in statement.data)
    with output_fields(statement):
        return _compiled(statement, tuple(columns))


@lru_cache(maxsize=16)
def _compiled(statement: Statement, columns: tuple[Column, ...]) -> Model:
    """Compile it. Equal statements may differ in their `columns`, as only numbers are compared."""
    names = names_of(statement)
    scope = names.scope(statement.formulas, columns)
    scope.define(
        [name for name, body in names.definitions.items() if not isinstance(body, np.ndarray)]
    )
    places = {name: place for place, name in enumerate(names.shapes)}
    by_name = {each.name: each for each in columns}

    def declare(table: str, key: str, name: str, text: str) -> Conditional:
        with error_context(f"{table}.{key}"):
            reader, expr = scope.reader(name), names.parse(text, name)
            source = reader.target(expr) if table == "target" else reader.distribution(expr)
            _check_order(source, name, places, partial(scope.place_of, expr))
            with with_comma_hint([expr]):
                _check_shape(source, name, names.shapes[name])
            return Conditional(source, f"{table}.{key}")

    variables: dict[str, Variable] = {}
    coordinate = 0
    for (key, text), (name, shape) in zip(statement.target, names.shapes.items(), strict=True):
        variables[name] = Variable(name, shape, coordinate, declare("target", key, name, text))
        coordinate += variables[name].size
    in_time, path = None, None
    if statement.has_steps:
        in_time = StateGraphs(Layout(compile_states(statement, names, scope)))
        path = PathVariable.of(in_time.layout, coordinate) if in_time.layout.size else None
        scope = scope.with_nodes(in_time.states)
        if not (path or variables):
            remedy = 'give a state a distribution, such as "normal(x[t-1], 1)", or add a variable'
            raise ProblemError(f"nothing is random; {remedy}", f"state.{statement.state[-1][0]}")
    sampled = [variable for variable in variables.values() if variable.rows]
    _check_rows(sampled)

    gaps = [name for name, raw in statement.data if in_time and np.isnan(array_of(raw)).any()]

    def without_gaps(node: Node) -> Node:
        if gaps and any(np.isnan(each.value).any() for each in in_order([node]) if not each.varies):
            remedy = "use only steps that have a value, or the state in its place"
            raise ProblemError(f"this uses a missing value of {' or '.join(gaps)}; {remedy}")
        return node

    def number(key: str, text: str) -> Node:
        with error_context(key):
            node = without_gaps(scope.value(names.parse(text)))
            if node.shape:
                remedy = "use sum, prod or mean, or take a component, as in x[1]"
                if drawn := brief(", ".join(variable.name for variable in sampled)):
                    remedy = f"for one row of data at a time, use {drawn}; or {remedy}"
                reason = f"this is {describe(node.shape)}, but must be one number"
                raise ProblemError(f"{reason}; {remedy}")
            return node

    def program(key: str, node: Node) -> Program:
        with error_context(key):
            return Program([node])

    outputs = outputs_of(statement, lambda name: without_gaps(scope.value(names.parse(name))))
    if statement.is_posterior:
        outputs += variables_as_outputs(variables.values(), outputs)
    if in_time and not (statement.outputs or statement.integrand.strip()):
        outputs += last_states(in_time)
    has_integrand = bool(statement.integrand.strip()) or not outputs
    integrand = number("integrand", statement.integrand) if has_integrand else outputs[0].graph
    integrand_key = "integrand" if has_integrand else outputs[0].key
    if len(statement.weights) > 1:
        raise ProblemError("give weight or log_weight, not both", "log_weight")
    typed = [Formula(program(key, number(key, text)), key) for key, text in statement.weights]
    observations = observations_of(statement.without_steps, names, scope, by_name)
    observations += step_observations(in_time, by_name) if in_time else ()
    weight = Weight(next(iter(typed), None), observations) if statement.is_posterior else None
    if observations:
        check_groups(scope.groupings)
    reported = [*variables, *(output.name for output in statement.outputs)]
    controls, means = [], []
    for index, (formula, mean) in enumerate(statement.controls, start=1):
        key, mean_key = f"control.{index}.formula", f"control.{index}.mean"
        controls.append(Formula(program(key, number(key, formula)), key))
        if not mean.strip():
            reason = "missing; give the exact result if this control were the integrand"
            raise ProblemError(reason, mean_key)
        with error_context(mean_key):
            means.append(_constant(scope.value(names.parse(mean))))

    for key, text in statement.without_steps.proposal:
        with error_context(f"proposal.{key}"):
            variable = _proposed(key, variables)
            proposal = declare("proposal", key, variable.name, text)
            _check_kind(variable, proposal)
            variables[variable.name] = replace(variable, proposal=proposal)

    def compiled(key: str, text: str) -> Node:
        return names.scope([(key, text)]).value(names.parse(text))

    pairs = read_pairs(statement.correlations, variables, compiled)
    maps = {name: TailMap() for name, each in variables.items() if each.is_infinite_interval}
    is_empty = any(map(_is_empty, variables.values())) and not weight
    return Model(
        (*variables.values(), *filter(None, [path])),
        Formula(program(integrand_key, integrand), integrand_key),
        0.0 if is_empty else known_event(integrand),
        maps,
        weight,
        tuple(controls),
        tuple(means),
        integrand,
        outputs,
        has_integrand,
        copula=copula_of(pairs) if pairs else None,
        component_names=component_names(scope.groupings, scope.nodes_of(reported)),
        in_time=in_time,
        hides_exact=statement.hides_exact,
    )


def constant_value(statement: Statement, key: str, text: str) -> float:
    with output_fields(statement), error_context(key):
        names = names_of(statement)
        return _constant(names.scope([(key, text)]).value(names.parse(text)))


def _constant(node: Node) -> float:
    if node.varies:
        raise ProblemError(f"must be a constant, but uses the variable {min(node.variables)}")
    if node.shape or not np.isfinite(node.value):
        raise ProblemError("must be one finite number")
    return float(node.value)


def _is_empty(variable: Variable) -> bool:
    limits = variable.target.source
    if not isinstance(limits, IntervalSpec) or variable.target.varies:
        return False
    return bool(np.any(limits.start.value == limits.end.value))


def _check_order(
    source: DistributionSpec | IntervalSpec,
    name: str,
    places: dict[str, int],
    find: Callable[[str], Span | None],
) -> None:
    if states := sorted(variables_in(source.nodes) - places.keys()):
        reason = f"a variable is drawn before the states, so it cannot use {states[0]}"
        raise ProblemError(f"{reason}; make {name} a state too", span=find(states[0]))
    late = [other for other in variables_in(source.nodes) if places[other] >= places[name]]
    if name in late:
        reason = f"{name} cannot depend on itself; for a formula in {name}, use density(...)"
        raise ProblemError(reason, span=find(name))
    if late:
        first = min(late, key=places.__getitem__)
        reason = f"this uses {first}, which comes later; declare {first} before {name}"
        raise ProblemError(reason, span=find(first))


def _check_shape(source: DistributionSpec | IntervalSpec, name: str, declared: Shape) -> None:
    shape = source.shape if isinstance(source, DistributionSpec) else common_shape(source.nodes)
    if shape and shape != declared:
        remedy = f"name the variable {name}[{shape[0]}]" if len(shape) == 1 else "use lists"
        reason = f"this gives {describe(shape)}, but {name} is {describe(declared)}"
        raise ProblemError(f"{reason}; {remedy}")


def _check_rows(sampled: list[Variable]) -> None:
    for variable in sampled:
        first, key = sampled[0], variable.target.key
        if variable.shape:
            reason = "samples gives one number for each row; name a variable for each column"
            raise BadNameError(reason, key)
        if variable.rows != first.rows:
            counts = f"this has {variable.rows:,} rows, but {first.name} has {first.rows:,}"
            raise ProblemError(
                f"{counts}; a row is one draw of both, so give them the same number of rows", key
            )


def _proposed(key: str, variables: dict[str, Variable]) -> Variable:
    name, shape = split_variable(key)
    if name not in variables:
        raise ProblemError(unknown("variable", name, variables))
    variable = variables[name]
    if shape and shape != variable.shape:
        raise ProblemError(f"{name} is {describe(variable.shape)} in the target; write just {name}")
    if variable.proposal:
        raise ProblemError(f"{name} has two proposals; keep one")
    return variable


def _check_kind(variable: Variable, proposal: Conditional) -> None:
    if proposal.discrete != variable.discrete:
        kinds = "continuous", "discrete"
        kind, other = kinds[variable.discrete], kinds[proposal.discrete]
        reason = f"a {other} proposal cannot be used for a {kind} target"
        raise ProblemError(f"{reason}; choose a {kind} one")
