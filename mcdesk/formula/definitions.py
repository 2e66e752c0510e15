"""Which definitions use which."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from mcdesk.errors import ProblemError, brief
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.syntax import Expr, Name, names_in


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
        reason = f"the definitions go in a circle ({brief(' uses '.join(circle))})"
        remedy = _remedy(definitions[circle[0]], circle[1])
        raise ProblemError(f"{reason}; {remedy}", f"define.{circle[0]}") from None


def _remedy(body: object, used: str) -> str:
    """sd = sd(y) was not meant as a circle."""
    for name in body.walk() if isinstance(body, Expr) else ():
        if isinstance(name, Name) and name.name == used and (call := hidden_statistic(name)):
            return f"rename your {used}, or write {call}(...) for the function"
    return "break it"


def hidden_statistic(name: Name) -> str | None:
    """How to spell the function of a sample that a user's name hides. np.var would be NumPy's."""
    word = name.name.lower()
    if name.before_bracket and word in FUNCTIONS and FUNCTIONS[word].of_sample:
        return word.upper() if name.name == word else word
    return None
