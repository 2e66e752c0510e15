"""The levels of a hierarchy: variables whose scale, as the data see it, is another variable.

A level may be written centred, as theta ~ normal(mu, tau), or non-centred, as mu + tau*z with
z ~ normal(0, 1). The first has a funnel where tau is small, and the second where it is large. Both
are recognised, so that change_of_variables.py can remove either.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcdesk.distributions.families.lognormal import Lognormal
from mcdesk.distributions.families.normal import Normal
from mcdesk.formula.algebra import ONE, ZERO, plus, times
from mcdesk.formula.densities import standardised
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.graph import Node, in_order, variables_in
from mcdesk.formula.operations import ADD
from mcdesk.model.states.path import PathVariable
from mcdesk.model.variable import Variable
from mcdesk.model.weight import Weight


class Level(NamedTuple):
    """A variable x = location + scale·z, or the exponential of that, for a standard z.

    The data see it as the effect offset + factor·x, which is μ + σ·z.
    """

    location: Node
    scale: Node
    standard: DistributionSpec  # of z
    in_logs: bool
    offset: Node = ZERO
    factor: Node = ONE

    @property
    def mu(self) -> Node:
        return plus(self.offset, times(self.factor, self.location))

    @property
    def sigma(self) -> Node:
        return times(self.factor, self.scale)

    @property
    def is_last(self) -> bool:
        """Whether it may use later variables. No other variable uses it then."""
        return self.offset.varies or self.factor.varies


@lru_cache(maxsize=8)
def levels_of(variables: tuple[Variable, ...], weight: Weight | None) -> dict[Variable, Level]:
    """Return the variables that are levels, among those that have coordinates."""
    own = {each: level for each in variables if (level := _own_level(each))}
    used = variables_in(node for each in variables for node in each.target.source.nodes)
    users = _users(weight)

    def levels(barred: Collection[str]) -> dict[Variable, Level]:
        found = {}
        for each, level in own.items():
            if each.shape and not (level.in_logs or each.name in used):
                level = _as_seen(each, level, users, barred)
            if level.location.varies or level.sigma.varies:
                found[each] = level
        return found

    # So that no two are made from each other.
    return levels({each.name for each, level in levels(()).items() if level.is_last})


def _own_level(each: Variable) -> Level | None:
    spec = each.target.source
    if isinstance(each, PathVariable):
        return None
    if not (isinstance(spec, DistributionSpec) and (each.shape or each.target.varies)):
        return None
    if in_logs := spec.make is Lognormal:
        spec = DistributionSpec(Normal, spec.parts, spec.shape)
    found = standardised(spec)
    return Level(*found, in_logs) if found else None


def _users(weight: Weight | None) -> Mapping[Node | str, list[Node]]:
    """Return the operations on each node of the weight's formulas, and on each variable's name."""
    users: dict[Node | str, list[Node]] = defaultdict(list)
    for node in in_order(weight.written if weight else ()):
        for argument in node.arguments:
            users[argument.name or argument].append(node)
    return users


def _as_seen(
    each: Variable, level: Level, users: Mapping[Node | str, list[Node]], barred: Collection[str]
) -> Level:
    """Return the level with what the weight multiplies it by and adds to it, in its one use."""
    here: Node | str = each.name
    is_indexed, barred = False, {each.name, *barred}
    while len(users.get(here, ())) == 1 and (node := users[here][0]).shape:
        assert node.operation
        other = next((a for a in node.arguments if (a.name or a) != here), ZERO)
        fits = not other.shape or (other.shape == each.shape and not is_indexed)
        if node.operation.takes is not None:
            is_indexed = True
        elif node.operation is ADD:
            for term in _terms(other):
                if term.varies and not term.shape and term.variables.isdisjoint(barred):
                    level = level._replace(offset=plus(level.offset, term))
        elif node.operation.plain is np.multiply and fits and other.variables.isdisjoint(barred):
            offset, factor = times(other, level.offset), times(other, level.factor)
            level = level._replace(offset=offset, factor=factor)
        else:
            break
        here = node
    return level


def _terms(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        if (node := pending.pop()).operation is ADD:
            pending += node.arguments
        else:
            yield node
