"""Which definitions use which."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from mcdesk.errors import ProblemError, brief
from mcdesk.formula.syntax import Expr, names_in


def uses_in_order(definitions: Mapping[str, object]) -> dict[str, list[str]]:
    """The definitions that each one names. Each comes after those."""
    uses = {
        name: [used for used in dict.fromkeys(names_in(body)) if used in definitions]
        if isinstance(body, Expr)
        else []
        for name, body in definitions.items()
    }
    try:
        return {name: uses[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        circle = error.args[1][::-1]
        reason = f"the definitions go in a circle ({brief(' uses '.join(circle))}); break it"
        raise ProblemError(reason, f"define.{circle[0]}") from None
