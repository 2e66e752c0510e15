"""From the values that a family is given to a recipe, in whichever terms they are given."""

from collections.abc import Collection, Mapping

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.family import DiscreteFamily, Family, Parameter, Parameterisation
from mcdesk.errors import ProblemError, blame
from mcdesk.formula.digits import hinting
from mcdesk.formula.graph import Node, Operation, apply, common_shape, constant, describe
from mcdesk.formula.recipe import Check, Recipe, require
from mcdesk.formula.syntax import Expr

LONGEST_JOINT = 1000  # factoring a covariance takes d³ steps


def family_recipe(
    family: type[Family], given: Mapping[str, Node], written: Mapping[str, Expr]
) -> Recipe:
    """`written` holds the syntax of those `given` parameters that have a place in the text."""
    used = _parameterisation(family, given)
    nodes: dict[str, Node] = {}
    checks: list[Check] = []
    for parameter in used.parameters:
        name = parameter.name
        nodes[name] = given[name] if name in given else constant(float(parameter.example))
        with blame(span=written[name].span if name in written else None):
            checks += _checked(family, parameter, nodes[name])
    arguments = list(nodes.values())
    joint = any(parameter.rank for parameter in used.parameters)
    with hinting(written.values()):
        shape = _joint_shape(family, arguments) if joint else common_shape(arguments)
    for index, parameter in enumerate(family.parameters()):
        if parameter.name not in nodes:
            nodes[parameter.name] = _converted(used, index, arguments)
            checks += _checked(family, parameter, nodes[parameter.name])
    own = tuple(nodes[parameter.name] for parameter in family.parameters())
    discrete = issubclass(family, DiscreteFamily)
    return Recipe(family, own, shape, discrete, joint, family.cost, tuple(checks))


def _parameterisation(family: type[Family], given: Collection[str]) -> Parameterisation:
    used = family.parameterised_by(given)
    if strays := [name for name in given if name not in used.names]:
        one, other = (" and ".join(each.names) for each in (used, family.parameterised_by(strays)))
        raise ProblemError(f"give {family.name} its {one} or its {other}, not both")
    for parameter in used.parameters:
        if parameter.name not in given and not parameter.optional:
            listed = ", ".join(name + "=" * (used in family.alternatives) for name in used.names)
            raise ProblemError(f"{family.name}({listed}) needs its {parameter.name}")
    return used


def _checked(family: type[Family], parameter: Parameter, node: Node) -> list[Check]:
    """A constant is judged now. What varies leaves a check to be made at each point."""
    name, domain = parameter.name, parameter.domain
    if len(node.shape) > max(parameter.rank, 1):
        raise ProblemError(f"{family.name} cannot take {describe(node.shape)} as its {name}")
    check = Check(node, domain, f"{family.name} needs {domain.words.format(name)}")
    if node.varies:
        return [check]
    require(check.rule(node.value))
    return []


def _converted(used: Parameterisation, index: int, arguments: list[Node]) -> Node:
    """The family's own parameter at `index`."""

    def plain(*values: Real) -> Real:
        return np.array(used.to_own(*np.broadcast_arrays(*values))[index])

    return apply(Operation(plain), *arguments)


def _joint_shape(family: type[Family], nodes: list[Node]) -> tuple[int]:
    """The length of the vector. Every list and matrix must fit it; a number stands for a list."""
    length = max((node.shape[0] for node in nodes if node.shape), default=1)
    if length > LONGEST_JOINT:
        raise ProblemError(
            f"{family.name} takes at most {LONGEST_JOINT:,} dimensions, got {length:,}; "
            "draw independent components, and combine them in a definition"
        )
    for parameter, node in zip(family.parameters(), nodes, strict=True):
        wanted = (length,) * parameter.rank
        if node.shape != wanted and (node.shape or parameter.rank > 1):
            raise ProblemError(
                f"{family.name} needs {describe(wanted)} for {parameter.name}, "
                f"got {describe(node.shape)}"
            )
    return (length,)
