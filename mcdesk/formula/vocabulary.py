"""Every built-in name of the formula language."""

import math

from mcdesk.distributions.families import FAMILIES
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.r_functions import R_FUNCTIONS

CONSTANTS = {
    **dict.fromkeys(["pi", "π"], math.pi),
    **dict.fromkeys(["inf", "infinity", "∞"], math.inf),
    "e": math.e,
    "true": 1.0,
    "false": 0.0,
}
COMBINATORS = ("truncated", "mixture", "density")
WHOLE_TARGETS = ("interval", "samples")
OF_DISTRIBUTION = ("pdf", "logpdf", "cdf", "sf", "quantile")

CALLABLE = (*FUNCTIONS, *OF_DISTRIBUTION, *FAMILIES, *COMBINATORS, *WHOLE_TARGETS, *R_FUNCTIONS)
_CALLABLE = frozenset(CALLABLE)


def is_callable(word: str) -> bool:
    return word in _CALLABLE


def usage(word: str) -> str:
    """A built-in with its arguments, as shown to the user."""
    if word in FUNCTIONS:
        return f"{word}({FUNCTIONS[word].arguments.replace('?', '')})"
    if word in FAMILIES:
        return f"{word}({', '.join(p.name for p in FAMILIES[word].parameters())})"
    return f"{word}(...)"


def takes_one_argument(word: str) -> bool:
    """Whether word(a) is a valid call, and so a rival to a product with the user's own `word`."""
    if word in FUNCTIONS and FUNCTIONS[word].accepts(1):
        return True
    if word in FAMILIES:
        return sum(not parameter.optional for parameter in FAMILIES[word].parameters()) == 1
    if word in R_FUNCTIONS:
        family = R_FUNCTIONS[word]
        return len(family.defaults) == len(family.parameters)
    return False
