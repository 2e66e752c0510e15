"""The user's definitions, with and without arguments, and their order of use."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

from mcdesk.arrays import Array, Shape
from mcdesk.errors import ProblemError, brief
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.graph import Node
from mcdesk.formula.syntax import Call, Expr, Name


@dataclass(frozen=True, eq=False)
class UserFunction:
    """A definition with arguments, such as V(r) = r^2. In its body they hide all other names."""

    key: str  # "V(r)", as it was typed
    arguments: tuple[str, ...]
    body: Expr


class OpaqueFunction(ABC):
    """A definition with arguments and no formula: a Python function."""

    shape: Shape  # of its value at one point

    @abstractmethod
    def call(self, *arguments: Node) -> Node:
        """Return the node for its value."""


Definition: TypeAlias = Expr | Array | UserFunction | OpaqueFunction
Definitions: TypeAlias = Mapping[str, Definition]


def field_of(name: str, definitions: Definitions) -> str:
    """Return the field that a definition's errors name."""
    definition = definitions[name]
    return f"define.{definition.key if isinstance(definition, UserFunction) else name}"


def called(expr: Expr, definitions: Definitions) -> UserFunction | None:
    """Return the user's function, if the expression is a call of one."""
    definition = definitions.get(expr.written) if isinstance(expr, Call) else None
    return definition if isinstance(definition, UserFunction) else None


def called_opaque(expr: Expr, definitions: Definitions) -> OpaqueFunction | None:
    """Return the Python function, if the expression is a call of one."""
    definition = definitions.get(expr.written) if isinstance(expr, Call) else None
    return definition if isinstance(definition, OpaqueFunction) else None


def used_names(definition: Definition, definitions: Definitions) -> list[str]:
    """Return the names that a definition uses, other than its own arguments."""
    if isinstance(definition, UserFunction):
        inside = used_names(definition.body, definitions)
        return [name for name in inside if name not in definition.arguments]
    if not isinstance(definition, Expr):
        return []
    calls = (part for part in definition.walk() if isinstance(part, Call))
    return [*definition.names(), *(call.written for call in calls if called(call, definitions))]


def uses_in_order(definitions: Definitions) -> dict[str, list[str]]:
    """Map each definition to those that it uses, in topological order. A cycle is refused."""
    uses: dict[str, list[str]] = {}
    for name, body in definitions.items():
        names = dict.fromkeys(used_names(body, definitions))
        uses[name] = [used for used in names if used in definitions]
    try:
        return {name: uses[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        cycle = error.args[1][::-1]
        reason = f"the definitions depend on each other in a cycle ({brief(' uses '.join(cycle))})"
        remedy = _cycle_remedy(definitions[cycle[0]], cycle[1])
        raise ProblemError(f"{reason}; {remedy}", field_of(cycle[0], definitions)) from None


def _cycle_remedy(body: object, used: str) -> str:
    """Return the advice for a cycle, which may be a call that was meant, as in sd = sd(y)."""
    if isinstance(body, UserFunction):
        return "a function cannot call itself, so use sum, prod or cumsum of a vector"
    for name in body.walk() if isinstance(body, Expr) else ():
        if isinstance(name, Name) and name.name == used and (call := hidden_function(name)):
            return f"rename your {used}, or write {call}(...) for the function"
    return "break it"


def hidden_function(name: Name) -> str | None:
    """Return another spelling of a function that a user's name hides. np.var would be NumPy's."""
    word = name.name.lower()
    if name.before_bracket and word in FUNCTIONS:
        return word.upper() if name.name == word else word
    return None
