"""Compile the lines of [observe], and refuse data that their distribution cannot have given."""

from collections.abc import Mapping

import numpy as np

from mcdesk.arrays import Array, Mask, quiet
from mcdesk.distributions.base import Distribution, Family, nearly_whole
from mcdesk.distributions.combinators import Truncated
from mcdesk.distributions.families.mvnormal import MultivariateNormal
from mcdesk.errors import BadNameError, ProblemError, brief, error_context
from mcdesk.formula import limits
from mcdesk.formula.definitions import used_names
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.graph import Node, describe
from mcdesk.formula.indexing import Column
from mcdesk.formula.scope import Scope
from mcdesk.formula.syntax import Chain, Expr, Index, Name
from mcdesk.model.names import Names
from mcdesk.model.observations import Observation
from mcdesk.model.statement import Statement

_TRIAL_FACTOR = 1.37  # makes of a parameter's example a value at which nothing special happens


def observations_of(
    statement: Statement, names: Names, scope: Scope, columns: Mapping[str, Column]
) -> tuple[Observation, ...]:
    """Return the lines of [observe]. `columns` describes those of [data]."""
    observations: dict[str, Observation] = {}
    for name, text in statement.observe:
        with error_context(f"observe.{name}"):
            if name in observations:
                raise BadNameError(f"{name} is observed twice; keep one line")
            observed = names.observed(name, scope)
            if not text.strip():
                raise ProblemError("missing; give a distribution, such as normal(mu, sigma)")
            spec = scope.reader().distribution(formula := names.parse(text, name))
            _check_labels(formula, names, columns)
            column = columns.get(name) or _derived(name, observed, names, columns)
            observations[name] = observation = Observation(column, spec, observed)
            _check_shape(observation)
            check_data(observation)
    return tuple(observations.values())


def _derived(name: str, node: Node, names: Names, columns: Mapping[str, Column]) -> Column:
    """Describe a definition. If it is made row by row from one table, it has that table's rows."""
    seen, pending = {name}, [name]
    while pending:
        body = names.definitions[pending.pop()]
        if isinstance(body, Expr) and any(isinstance(part, Index) for part in body.walk()):
            return Column(name)
        used = set(used_names(body, names.definitions)).intersection(names.definitions)
        pending += used - seen
        seen |= used
    rows = {columns[each].file_rows for each in seen if each in columns}
    if len(rows) == 1 and node.shape[:1] == (len(own := rows.pop()) // 8,):
        return Column(name, file_rows=own)
    return Column(name)


def _check_labels(formula: Expr, names: Names, columns: Mapping[str, Column]) -> None:
    """Refuse a slope on a column of labels, whose numbers are only their alphabetical order."""
    bodies = (names.definitions.get(name) for name in formula.names())
    for tree in (formula, *(body for body in bodies if isinstance(body, Expr))):
        chains = (part for part in tree.walk() if isinstance(part, Chain))
        products = (chain for chain in chains if chain.operators[0] in ("*", " "))
        for factor in (part for product in products for part in product.parts):
            column = columns.get(factor.name) if isinstance(factor, Name) else None
            if column and len(column.labels) > 2:  # with two, a slope is their difference
                reason = f"{column.name} has labels such as '{brief(column.labels[0])}'"
                remedy = f"give each label a coefficient of its own, as in b[{column.name}]"
                raise ProblemError(f"{reason}, which cannot be multiplied; {remedy}")


def _check_shape(observation: Observation) -> None:
    spec, name, shape = observation.spec, observation.name, observation.observed.shape
    if spec.joint and len(shape) == 2 and spec.shape == shape[1:]:
        if spec.make is not MultivariateNormal:
            limits.JOINT_ROWS.check(shape[0])
        return
    if spec.shape in ((), shape):
        return
    if spec.joint:
        remedy = f"observe a vector, or a matrix with {spec.shape[0]} columns"
    elif len(shape) > 1:
        remedy = "observe each column on a line of its own, or use mvnormal"
    else:
        remedy = "give each parameter one value, or one for each row, as in a[group]"
    reason = f"this gives {describe(spec.shape)}, but {name} is {describe(shape)}"
    raise ProblemError(f"{reason}; {remedy}")


@quiet
def check_data(observation: Observation) -> None:
    """Refuse a datum that is impossible whatever values the variables take."""
    spec, data, labels = observation.spec, observation.data, observation.column.labels

    def refuse(is_wrong: Mask, reason: str, remedy: str) -> None:
        if count := int(np.sum(is_wrong)):
            others = f" ({count:,} values are wrong in all)" * (count > 1)
            quoted = observation.quote(int(is_wrong.argmax()))
            raise ProblemError(f"{quoted}, {reason}{others}; {remedy}")

    def each_row(values: Array) -> Array:
        return np.broadcast_to(values, (len(data), 1))[:, 0]

    refuse(~np.isfinite(data), "which is not a finite number", "check its formula at that row")
    if labels and not spec.discrete:
        reason = f"{observation.name} has labels such as '{brief(labels[0])}', not measurements"
        raise ProblemError(f"{reason}; observe a column of numbers")
    if spec.joint:
        return
    # With NaN for what varies, only those ends of the support that are constant are numbers.
    unknown = {node: np.full((*node.shape, 1), np.nan) for node in spec.nodes if node.varies}
    made = spec.build({node: unknown.get(node, node.value) for node in spec.nodes}, [])
    subject = made.name if isinstance(made, Family) else "this distribution"
    x = nearly_whole(data) if made.discrete and not made.listed else data
    remedy = "correct the data, or choose another distribution"
    if len(labels) == 2:
        remedy = f"for 1 at '{brief(labels[1])}' and else 0, observe a definition that is "
        remedy += f"{observation.name} == 2"
    low, high = map(each_row, made.support)
    for is_beyond, end, side in ((x < low, low, "below"), (x > high, high, "above")):
        refuse(is_beyond, f"but {subject} has no value {side} {end[is_beyond.argmax()]:g}", remedy)
    if made.discrete:
        is_off = np.abs(each_row(made.nearest_value(x[:, None])) - x) > 1e-9 * np.abs(x)
        kind = "only whole numbers" if isinstance(made, Family) else "no such value"
        refuse(is_off, f"but {subject} has {kind}", remedy)
    if trial := _trial(spec):
        logs = each_row(trial.log_density(x[:, None]))
        is_sure = (x == low) | (x == high) if unknown else np.ones(len(x), dtype=bool)
        size = "is 0" if made.discrete else "is 0 or infinite"
        kind = "probability" if made.discrete else "density"
        refuse(is_sure & np.isinf(logs), f"where the {kind} of {subject} {size}", remedy)


def _trial(spec: DistributionSpec) -> Distribution | None:
    """Return a member of the family, with trial values for the parameters that vary.

    Its density at a constant end of the support is finite only if that of almost all members is.
    """
    if not spec.parts:
        return spec.build({}, [])
    if spec.make is Truncated and isinstance(base := spec.parts[0], DistributionSpec):
        return _trial(base)
    if not (isinstance(spec.make, type) and issubclass(spec.make, Family)):
        return None
    nodes = (part for part in spec.parts if isinstance(part, Node))
    values = (
        np.float64(parameter.example) * _TRIAL_FACTOR if node.varies else node.value
        for parameter, node in zip(spec.make.parameters(), nodes, strict=True)
    )
    made = spec.make(*values)
    return made if np.all(made.is_valid) else None
