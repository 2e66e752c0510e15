"""Check a distribution's parameters: at once if they are constant, or else at each point."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Real, quiet
from mcdesk.distributions.base import Constraint
from mcdesk.errors import ProblemError
from mcdesk.formula.graph import Node


@dataclass(frozen=True)
class ParameterCheck:
    """Some parameters, and what their values must satisfy."""

    nodes: tuple[Node, ...]
    constraint: Callable[..., Constraint]  # takes the values of the nodes


@quiet
def pending(check: ParameterCheck) -> list[ParameterCheck]:
    """Check constant parameters now. If one varies, return the check to make later."""
    if any(node.varies for node in check.nodes):
        return [check]
    require(check.constraint(*(node.value for node in check.nodes)))
    return []


def require(constraint: Constraint) -> None:
    """Refuse constant parameters that violate a constraint."""
    if not np.all(constraint.satisfied):
        raise ProblemError(describe_violation(constraint, ~np.asarray(constraint.satisfied)))


def describe_violation(constraint: Constraint, broken: Real) -> str:
    """Return the requirement, and the values at the first place where it is `broken`."""
    first = np.unravel_index(np.argmax(broken), np.shape(broken))
    got = [f"{np.broadcast_to(value, np.shape(broken))[first]:.6g}" for value in constraint.got]
    needs = constraint.needs + " and finite" * (constraint.implies_finite and got == ["inf"])
    return f"{needs}, got {', '.join(got)}" if got else needs
