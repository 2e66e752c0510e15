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
# What other programs call our functions, or use our name for and mean otherwise.
LOOKALIKES = {
    **dict.fromkeys(
        ["std", "np.std", "numpy.std"],
        "NumPy's std divides by n; write sd(y) for n − 1, or sqrt(mean((y - mean(y))^2)) for n",
    ),
    **dict.fromkeys(
        ["np.var", "numpy.var"],
        "NumPy's var divides by n; write var(y) for n − 1, or mean((y - mean(y))^2) for n",
    ),
    **dict.fromkeys(["stdev", "stddev"], "write sd(y) for a standard deviation, with n − 1"),
    "variance": "write var(y) for a variance, with n − 1",
}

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
    """Whether word(a) is a valid call, and so a rival to a product with the user's own `word`.

    A function of a sample is a rival only if `a` is one, which the scope decides.
    """
    if word in FUNCTIONS and FUNCTIONS[word].accepts(1):
        return not FUNCTIONS[word].of_sample
    if word in FAMILIES:
        return sum(not parameter.optional for parameter in FAMILIES[word].parameters()) == 1
    if word in R_FUNCTIONS:
        family = R_FUNCTIONS[word]
        return len(family.defaults) == len(family.parameters)
    return False
