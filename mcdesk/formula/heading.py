"""The "f(x) =" that a formula is often copied with. It adds nothing, but must fit the problem."""

import re
from collections.abc import Collection

from mcdesk.errors import ProblemError, brief
from mcdesk.formula.characters import NAME
from mcdesk.formula.functions import FUNCTIONS

_ARGUMENT = rf"\s*+((?>{NAME}))\s*+(?:\[\s*+[0-9]++\s*+\]\s*+)?"
_HEADING = re.compile(
    rf"\s*+(?P<name>(?>{NAME}))\s*+\((?P<arguments>{_ARGUMENT}(?>(?:[,;|]{_ARGUMENT})*))\)"
    r"\s*+(?::=|[≔≡]|=(?!=))"
)
_MOST_LISTED = 5


def past_heading(text: str, start: int, names: Collection[str], variables: Collection[str]) -> int:
    """Where the formula that begins at `start` goes on after its heading, if it has one."""
    match = _HEADING.match(text, start)
    # sin(x) = 0 is a comparison with a slip in it, and so is x(y) = 0.
    if not match or match["name"] in variables:
        return start
    if match["name"].lower() in FUNCTIONS and match["name"] not in names:
        return start
    span = match.start("name"), match.end()
    heading = brief(text[slice(*span)])
    arguments = list(re.compile(_ARGUMENT).finditer(text, *match.span("arguments")))
    strangers = [argument for argument in arguments if argument[1] not in names]
    if strangers or not any(argument[1] in variables for argument in arguments):
        wrong = (strangers or arguments)[0]
        reason = f"'{heading}' makes this a function of {brief(wrong[1])}, which is not a variable"
        raise ProblemError(f"{reason}; {_remedy(variables)}", span=wrong.span(1))
    if not text[match.end() :].strip():
        raise ProblemError(f"a formula is missing after '{heading}'", span=span)
    return match.end()


def _remedy(variables: Collection[str]) -> str:
    listed = ", ".join(list(variables)[:_MOST_LISTED]) + ", ..." * (len(variables) > _MOST_LISTED)
    return f"write it in {listed}, or rename the variable" if variables else "leave that out"
