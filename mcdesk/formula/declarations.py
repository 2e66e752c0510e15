"""Read the text that declares a variable: normal(0, 1), N(0, 1), X ~ U[0, 1] or 3 ± 0.5."""

import re
from collections.abc import Collection

from mcdesk.errors import ProblemError, Reading, error_with_readings
from mcdesk.formula import dialects, limits
from mcdesk.formula.notation import Translator
from mcdesk.formula.syntax import Expr
from mcdesk.formula.tokens import NAME, as_typed

_HEADING = re.compile(
    rf"\s*+(?:\\?(?P<name>(?>{NAME}))\s*+(?:\[(?:[0-9]++|t)\]\s*+)?(?:[~∼]|\\sim\b|<-|=(?!=))|[~∼])"
)
_END = r"(?>(?:[^][(),:]|\([^][()]*+\))+)"  # of an interval
_CLOSING = r"(?:[])]|\[(?![^][()]*+\]))"  # as in U[0, 1[; but not the bracket of an index
_DISCRETE_UNIFORM = re.compile(r"(?i)\b(?:u|unif|uniform)\{(-?\w+), ?(?:(?:\.\.\.|…), ?)?(-?\w+)\}")
# Each keeps the length of the text, so that an error's span still fits what was typed.
_RESPELLINGS = (
    (re.compile(r"\A(\s*+\w++\s*+[][(][^,;\\]++);(?=[^,;]++\Z)"), r"\1,"),  # N(0; 1)
    (
        re.compile(rf"(?i)(?<![^\W\d])(u|unif|uniform)(\s*+)[][(]({_END},{_END}){_CLOSING}"),
        r"\1\2(\3)",
    ),
    (re.compile(rf"(?i)(?<![^\W\d])(u|unif|uniform)\(\[({_END},{_END})\]\)"), r"\1( \2 )"),
    (re.compile(r"((?:rnd|randn?)\([^][]*+\[\w++) (\w++\]\))"), r"\1,\2"),  # a size: [1 n]
    (re.compile(r"(χ|\b[Cc]hi)²(?=\()|(σ|\bsigma)²(?= ?=[^=])"), r"\1\g<2>2"),
    (re.compile(r"(χ|\b[Cc]hi)\^2(?=\()|(σ|\bsigma)\^2(?= ?=[^=])"), r"\1\g<2>2 "),
    (re.compile(r"\A([-\w.\s]++)\+-(?=[\w.\s%]++\Z)"), r"\1± "),
)


def read_declaration(
    text: str,
    variable: str,
    names: Collection[str],
    variables: Collection[str],
    functions: Collection[str] = (),
    may_be_formula: bool = False,
) -> Expr:
    """Return the tree of `variable`'s distribution or interval, in our own spelling.

    If it `may_be_formula`, as a state may, exp(1) is a number and not a distribution.
    """
    limits.LENGTH.check(len(text))
    plain = _without_heading(as_typed(text), variable, names)
    if die := _DISCRETE_UNIFORM.search(plain):
        own = f"integers({die[1]}, {die[2]})"
        raise error_with_readings(f"for whole numbers, write {own}", die.span(), [Reading(own)])
    for pattern, spelling in _RESPELLINGS:
        plain = pattern.sub(spelling, plain)
    tree = dialects.read(plain, names, variables, functions)
    return Translator(names, variables, functions).distribution(tree, may_be_formula)


def _without_heading(text: str, variable: str, names: Collection[str]) -> str:
    """Replace a leading "X ~" by spaces."""
    if not (match := _HEADING.match(text)):
        return text
    if (name := match["name"]) != variable and name in names:
        reason = f"this declares {variable}, not {name}; leave out what is before the distribution"
        raise ProblemError(reason, span=match.span("name"))
    return " " * match.end() + text[match.end() :]
