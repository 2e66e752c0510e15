"""A distribution whose parameters are formulas."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcdesk.arrays import Real, Shape, quiet
from mcdesk.distributions.base import Distribution, Rule
from mcdesk.distributions.family import Domain
from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.formula.graph import Node


@dataclass(frozen=True)
class Check:
    """A parameter, as the user gave it, and the values that it may take."""

    node: Node
    domain: Domain
    needs: str

    def rule(self, value: Real) -> Rule:
        return Rule(self.domain.holds(value), self.needs, (value,))


@dataclass(frozen=True, eq=False)
class Recipe:
    make: Callable[..., Distribution]  # takes the values of the parts
    parts: "tuple[Node | Recipe, ...]"
    shape: Shape = ()  # of the parameters, taken together
    discrete: bool = False
    joint: bool = False
    cost: int = 50
    checks: tuple[Check, ...] = ()
    rows: int = 0  # if the draws are given as data

    @property
    def nodes(self) -> list[Node]:
        """All that must be evaluated before `build`."""
        inner = [[part] if isinstance(part, Node) else part.nodes for part in self.parts]
        return [check.node for check in self.checks] + [node for nodes in inner for node in nodes]

    def build(self, values: Mapping[Node, Real], rules: list[Rule]) -> Distribution:
        """The distribution for these values. The caller must judge the `rules` that this adds."""
        rules.extend(check.rule(values[check.node]) for check in self.checks)
        made = self.make(
            *(values[p] if isinstance(p, Node) else p.build(values, rules) for p in self.parts)
        )
        rules.extend(made.rules())
        return made

    @quiet
    def settled(self) -> "Recipe":
        """Built and judged once and for all, if nothing in it varies."""
        if any(node.varies for node in self.nodes):
            return self
        allow_interruption()
        rules: list[Rule] = []
        made = self.build({node: node.value for node in self.nodes}, rules)
        for rule in rules:
            require(rule)
        return replace(self, make=lambda: made, parts=(), checks=())


def require(rule: Rule) -> None:
    """Refuse constant parameters that break a rule."""
    if not np.all(rule.holds):
        raise ProblemError(breach(rule, ~np.asarray(rule.holds)))


def breach(rule: Rule, broken: Real) -> str:
    """The rule, and the values at the first place where it is `broken`."""
    first = np.unravel_index(np.argmax(broken), np.shape(broken))
    got = [f"{np.broadcast_to(value, np.shape(broken))[first]:.6g}" for value in rule.got]
    needs = (
        f"{rule.needs} and finite" if got == ["inf"] and rule.needs.endswith("> 0") else rule.needs
    )
    return f"{needs}, got {', '.join(got)}" if got else needs
