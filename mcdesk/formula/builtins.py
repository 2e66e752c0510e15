"""Every built-in name of the language, and how a call's arguments are matched to parameters."""

import math
from collections.abc import Collection, Sequence

from mcdesk.distributions.families import FAMILIES
from mcdesk.errors import ProblemError, mistyped, unknown
from mcdesk.formula import spellings
from mcdesk.formula.digits import comma_hint
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.syntax import Call, Expr

CONSTANTS = {
    **dict.fromkeys(["pi", "π"], math.pi),
    **dict.fromkeys(["inf", "infinity", "∞"], math.inf),
    "e": math.e,
    "true": 1.0,
    "false": 0.0,
}
WHOLE_TARGETS = ("interval", "samples")
DISTRIBUTIONS = (*FAMILIES, "table", "truncated", "mixture", "density", *WHOLE_TARGETS)
OF_DISTRIBUTION = ("pdf", "logpdf", "cdf", "sf", "quantile")
# dnorm, pnorm, qnorm and the like, each with the signature of its family.
R_FUNCTIONS = {
    prefix + signature.partition("(")[0]: signature for signature in spellings.R for prefix in "dpq"
}
# In files from before these were built in, a user's median(1 + r) is a product. It must stay one.
_ADDED_LATER = ("median", "logit", "expit", "sigmoid", "heaviside", "erfcinv")

CALLABLE = dict.fromkeys([*FUNCTIONS, *OF_DISTRIBUTION, *DISTRIBUTIONS, *R_FUNCTIONS, "seq"])


def usage(word: str) -> str:
    """Return a built-in with its arguments, as shown to the user."""
    if word in FUNCTIONS:
        return f"{word}({FUNCTIONS[word].arguments.replace('?', '')})"
    if word in FAMILIES:
        return f"{word}({', '.join(p.name for p in FAMILIES[word].parameters())})"
    return "seq(from, to)" if word == "seq" else f"{word}(...)"


def is_unary(word: str) -> bool:
    """Whether word(a) is a valid call, which makes a product with the user's `word` ambiguous.

    For a function of a sample, that depends on `a`, so the scope decides.
    """
    if word in FUNCTIONS and FUNCTIONS[word].accepts(1):
        return not FUNCTIONS[word].of_sample and word not in _ADDED_LATER
    if word in FAMILIES:
        return sum(not parameter.optional for parameter in FAMILIES[word].parameters()) == 1
    if word in R_FUNCTIONS:
        return all("=" in parameter for parameter in R_FUNCTIONS[word].split(","))
    return False


def bind(call: Call, names: Sequence[str], others: Collection[str] = ()) -> dict[str, Expr]:
    """Match a call's arguments to names. `names` may go by position; `others` only by keyword."""
    bound: dict[str, Expr] = {}
    signature = f"{call.name}({', '.join(names)})"
    for position, (keyword, argument) in enumerate(zip(call.keywords, call.parts, strict=True)):
        if keyword is None and any(call.keywords[:position]):
            reason = f"this value of {signature} needs a name{comma_hint(call)}"
        elif keyword is None and position >= len(names):
            reason = f"too many values for {signature}{comma_hint(call)}"
        elif (name := keyword or names[position]) not in (*names, *others):
            known = dict.fromkeys([*names, *others])
            reason = unknown(f"{call.name} parameter", name, known, suggest=mistyped)
        elif name in bound:
            reason = f"{call.name} is given {name} twice"
        else:
            bound[name] = argument
            continue
        raise ProblemError(reason, span=argument.span)
    return bound


def bind_all(call: Call, names: Sequence[str]) -> list[Expr]:
    """Return a call's arguments in the order of `names`, all of which are required."""
    bound = bind(call, names)
    for name in names:
        if name not in bound:
            raise ProblemError(f"{call.name}({', '.join(names)}) needs its {name}", span=call.span)
    return [bound[name] for name in names]
