"""A syntax tree as LaTeX, the way it would stand on a blackboard."""

import re
from collections.abc import Collection

from mcdesk.formula.syntax import (
    Call,
    Chain,
    Expr,
    Group,
    Index,
    Name,
    Number,
    Omitted,
    Power,
    Unary,
    Vector,
)

_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "pi",
    "rho",
    "sigma",
    "tau",
    "phi",
    "chi",
    "psi",
    "omega",
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Phi",
    "Psi",
    "Omega",
]
_OPERATORS = {
    "<=": r"\le",
    ">=": r"\ge",
    "==": "=",
    "!=": r"\ne",
    "and": r"\;\text{and}\;",
    "or": r"\;\text{or}\;",
    "*": r"\cdot",
    " ": r"\,",
}
_WRAPPERS = {
    "-": r"\text{{−}}{}",  # as text, or it would be spaced like a subtraction
    "+": "{}",
    "not": r"\text{{not}}\;{}",
    "factorial": "{}!",
    "sqrt": r"\sqrt{{{}}}",
    "abs": r"\left|{}\right|",
    "norm": r"\left\|{}\right\|",
    "floor": r"\left\lfloor {}\right\rfloor ",
    "ceil": r"\left\lceil {}\right\rceil ",
}
_ENCLOSING = ("sqrt", "abs", "norm", "floor", "ceil")


def latex(expr: Expr, names: Collection[str] = ()) -> str:
    """`names` are the user's own, which hide the constants."""
    parts = expr.parts
    match expr:
        case Number():
            mantissa, _, exponent = f"{expr.value:.12g}".partition("e")
            factor = "" if mantissa == "1" else rf"{mantissa}\times "
            return f"{factor}10^{{{int(exponent)}}}" if exponent else mantissa
        case Name():
            return symbol(expr.name if expr.name in names else expr.name.lower(), names)
        case Group() if is_condition(expr):
            return indicator(expr, names)
        case Group():
            return bracketed(latex(parts[0], names))
        case Vector():
            return rf"\left[{_listed(parts, names)}\right]"
        case Index():
            return f"{{{latex(parts[0], names)}}}_{{{latex(parts[1], names)}}}"
        case Power():
            base = latex(parts[0], names)
            compound = isinstance(parts[0], Power) or "^" in base[-8:]
            return f"{{{bracketed(base) if compound else base}}}^{{{_bare(parts[1], names)}}}"
        case Unary(operator=name) | Call(name=name, parts=(_,)) if name in _ENCLOSING:
            return _WRAPPERS[name].format(_bare(parts[0], names))
        case Unary():
            return _WRAPPERS[expr.operator].format(latex(parts[0], names))
        case Call():
            head = r"\Gamma" if expr.name == "gamma" and len(parts) == 1 else _upright(expr.name)
            named = [f"{_upright(key)}=" if key else "" for key in expr.keywords]
            arguments = (name + latex(part, names) for name, part in zip(named, parts, strict=True))
            return head + bracketed(",".join(arguments))
        case Chain():
            return _chain(expr, names)
        case Omitted():
            return r"\ldots "
    raise TypeError(expr)


def is_condition(expr: Expr) -> bool:
    while isinstance(expr, Group):
        expr = expr.parts[0]
    if isinstance(expr, Chain):
        return expr.operators[0] not in ("+", "-", "*", "/", " ")
    return isinstance(expr, Unary) and expr.operator == "not"


def condition(expr: Expr, names: Collection[str]) -> str:
    """A condition without its outer brackets."""
    while isinstance(expr, Group):
        expr = expr.parts[0]
    return latex(expr, names)


def indicator(expr: Expr, names: Collection[str]) -> str:
    return rf"\mathbf{{1}}\left[{condition(expr, names)}\right]"


def bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def symbol(name: str, names: Collection[str] = ()) -> str:
    if name in ("inf", "infinity", "∞") and name not in names:
        return r"\infty "
    split = re.fullmatch(r"([^_]+)_(.+)|(\D+)(\d+)", name)
    stem, subscript = filter(None, split.groups()) if split else (name, "")
    is_letter = len(stem) == 1 and stem != "_"
    letters = rf"\{stem} " if stem in _GREEK else stem if is_letter else _upright(stem)
    return f"{letters}_{{{_upright(subscript)}}}" if subscript else letters


def _upright(word: str) -> str:
    return r"\text{" + word.replace("_", "‑") + "}"


def _listed(parts: tuple[Expr, ...], names: Collection[str]) -> str:
    shown = [latex(part, names) for part in parts[:8]]
    return ",".join(shown if len(parts) <= 8 else [*shown[:6], r"\ldots"])


def _bare(expr: Expr, names: Collection[str]) -> str:
    """Without the brackets that a fraction bar, a root or an exponent makes needless."""
    needless = isinstance(expr, Group) and not is_condition(expr)
    return latex(expr.parts[0] if needless else expr, names)


def _chain(chain: Chain, names: Collection[str]) -> str:
    logical = chain.operators[0] in ("and", "or")

    def operand(part: Expr) -> str:
        if logical and isinstance(part, Group):
            return bracketed(condition(part, names))
        return latex(part, names)

    text = _bare(chain.parts[0], names) if chain.operators[0] == "/" else operand(chain.parts[0])
    for operator, part in zip(chain.operators, chain.parts[1:], strict=True):
        if operator == "/":
            text = rf"\frac{{{text}}}{{{_bare(part, names)}}}"
        else:
            text += f" {_OPERATORS.get(operator, operator)} {operand(part)}"
    return text
