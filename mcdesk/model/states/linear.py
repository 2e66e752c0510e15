"""Whether a model in time is linear and normal, so that Kalman's recursions are exact for it."""

from collections.abc import Collection

import numpy as np

from mcdesk.arrays import Array
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.combinators import Affine
from mcdesk.distributions.families.mvnormal import MultivariateNormal
from mcdesk.distributions.families.normal import Normal
from mcdesk.formula import operations
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.graph import Node, in_order, variables_in
from mcdesk.model.model import Model
from mcdesk.model.states.lines import Line

_SUMS = (operations.ADD, operations.SUBTRACT, operations.SUM, operations.STACK)


def is_linear_normal(model: Model) -> bool:
    """Return whether the states and the data are jointly normal, with known parameters."""
    space = model.states
    if not (space and model.path) or space.parameters or model.weighs_whole_path:
        return False
    return all(_is_linear_line(line) for line in (*space.lines, *space.observations))


def _is_linear_line(line: Line) -> bool:
    is_allowed = not line.is_random or has_normal_noise(line)
    return is_allowed and _are_linear(line.nodes, {lag.name for lag in line.lags})


def has_normal_noise(line: Line) -> bool:
    """Return whether a line's distribution is normal, with a spread that no state changes."""
    spreads = _spreads(line.spec)
    return spreads is not None and variables_in(spreads).isdisjoint(lag.name for lag in line.lags)


def _spreads(spec: DistributionSpec) -> list[Node] | None:
    """Return the parameters of a normal distribution that its covariance depends on."""
    if not spec.parts:
        return [] if is_normal(spec.make()) else None
    first, last = spec.parts[0], spec.parts[-1]
    inner = _spreads(first) if spec.make is Affine and isinstance(first, DistributionSpec) else None
    inner = [] if spec.make in (Normal, MultivariateNormal) else inner
    return [*inner, last] if inner is not None and isinstance(last, Node) else None


def is_normal(made: Distribution) -> bool:
    is_moved = isinstance(made, Affine) and is_normal(made.base)
    return is_moved or isinstance(made, Normal | MultivariateNormal)


def covariance_of(made: Distribution, size: int) -> Array:
    """Return the covariance matrix of a normal distribution of so many components, at one point."""
    if isinstance(made, Affine):
        scale = np.broadcast_to(np.atleast_1d(made.scale)[..., 0], size)
        return np.asarray(np.outer(scale, scale) * covariance_of(made.base, size))
    if isinstance(made, MultivariateNormal):
        return np.asarray(made.cov[..., 0])
    return np.diag(np.broadcast_to(np.atleast_1d(made.moments[1])[..., 0], size))


def _are_linear(nodes: list[Node], names: Collection[str]) -> bool:
    """Return whether formulas are a constant plus a linear function of some variables."""
    dependent: set[Node] = set()
    for node in in_order(nodes):
        uses = [each in dependent for each in node.arguments]
        if node.name in names or any(uses):
            dependent.add(node)
        if not (operation := node.operation) or not any(uses):
            continue
        is_sum = operation in _SUMS or operation.takes is not None or operation.plain is np.negative
        is_product = operation.plain is np.multiply or operation is operations.SCALE_ROWS
        is_choice = operation in (operations.GATE, operations.CHOOSE) and not uses[0]
        is_scaled = (is_product and not all(uses)) or (operation.plain is np.divide and not uses[1])
        if not (is_sum or is_choice or is_scaled):
            return False
    return True
