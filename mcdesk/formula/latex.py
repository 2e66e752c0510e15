"""Write a syntax tree as LaTeX, and shorten it to fit a column or to be quick to typeset."""

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count, islice

from mcdesk.distributions.statistics import level_of
from mcdesk.formula.builtins import CALLABLE, CONSTANTS
from mcdesk.formula.syntax import (
    Call,
    Chain,
    Expr,
    Group,
    Index,
    List,
    Name,
    Number,
    Power,
    Unary,
    is_condition,
    ungrouped,
)

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|"
    "chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Phi|Psi|Omega"
)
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
_STARTS_WITH_DIGIT = re.compile(r"(?:\{|\\mathbf\{)*[0-9]")
_ENCLOSING = ("sqrt", "abs", "norm", "floor", "ceil")

_WIDTH_TOKEN = re.compile(
    r"\\(?:text|mathbf|mathbb)\{(?P<word>[^{}]*)\}|(?:\\left|\\right)?(?:\\[a-zA-Z]+|\\?.)"
)
_FEWEST_PARTS, _MOST_PARTS = 4, 150  # of a formula that is too wide
_LETTER, _GLYPH, _SCRIPT = 0.47, 0.52, 0.72  # two widths in ems, and a factor
_WIDTHS = {
    **dict.fromkeys(["+", "-", "=", "<", ">", r"\le", r"\ge", r"\ne", r"\sim", r"\in"], 1.25),
    **dict.fromkeys([r"\sqrt", r"\int", r"\ldots", r"\cdots", r"\quad", r"\times"], 1.05),
    **dict.fromkeys([r"\,", r"\;", "."], 0.25),
    " ": 0.0,
}

_MOST_GLYPHS = 2000  # each counted as often as it is laid out, which takes about a millisecond
_DEEPEST_GROUP, _LONGEST_LINE = 9, 20_000
_SHORTEST_CUT = 4  # tokens, so that a power's 2 stays
_DELIMITER = r"(?:\\[a-z]+ |\\?.)"
_GROUP_TOKEN = re.compile(
    rf"(?P<open>\{{|\\left{_DELIMITER})|(?P<close>\}}|\\right{_DELIMITER})"
    r"|\\(?:text|mathbf|mathbb)\{(?P<word>[^{}]*)\}|(?P<blank>[\s^_]|\\frac|\\[,;])"
    r"|\\[a-zA-Z]+|\\?."
)


class Omitted(Expr):
    """A part that there is no room to typeset."""


def latex(expr: Expr, names: Collection[str] = ()) -> str:
    """Return the LaTeX of an expression. `names` are the user's own, which hide the constants."""
    parts = expr.parts
    match expr:
        case Number():
            mantissa, _, exponent = f"{expr.value:.12g}".partition("e")
            factor = "" if mantissa == "1" else rf"{mantissa}\times "
            return f"{factor}10^{{{int(exponent)}}}" if exponent else mantissa
        case Name():
            is_constant = expr.name not in names and expr.name.lower() in CONSTANTS
            return symbol(expr.name.lower() if is_constant else expr.name, names)
        case Group(parts=(Call(name="seq") as numbers,)):
            return latex(numbers, names)
        case Group() if is_condition(expr):
            return indicator(expr, names)
        case Group():
            return bracketed(latex(parts[0], names))
        case List() | Call(written="c") if "c" not in names or isinstance(expr, List):
            shown = [latex(part, names) for part in parts[:8]]
            listed = ",".join(shown if len(parts) <= 8 else [*shown[:6], r"\ldots"])
            return rf"\left[{listed}\right]"
        case Index(parts=(Index(parts=(vector, step)), position)):
            return f"{{{latex(vector, names)}}}_{{{latex(step, names)},{latex(position, names)}}}"
        case Index():
            return f"{{{latex(parts[0], names)}}}_{{{latex(parts[1], names)}}}"
        case Power():
            base = latex(parts[0], names)
            compound = isinstance(parts[0], Power) or "^" in base[-8:]
            return f"{{{bracketed(base) if compound else base}}}^{{{_bare(parts[1], names)}}}"
        case Call() if expr.written in names and (len(parts) == 1 or expr.name not in CALLABLE):
            listed = ",".join(latex(part, names) for part in parts)
            return symbol(expr.written, names) + bracketed(listed)
        case Call(name="seq", parts=(low, high), keywords=(None, None)):
            return rf"\left[{latex(low, names)},\ldots ,{latex(high, names)}\right]"
        case Unary(operator=name) | Call(name=name, parts=(_,)) if name in _ENCLOSING:
            return _WRAPPERS[name].format(_bare(parts[0], names))
        case Unary():
            if expr.operator == "not" and isinstance(parts[0], Group):
                return _WRAPPERS["not"].format(bracketed(condition(parts[0], names)))
            return _WRAPPERS[expr.operator].format(latex(parts[0], names))
        case Call():
            head = r"\Gamma" if expr.name == "gamma" and len(parts) == 1 else _upright(expr.name)
            named = [f"{_keyword(key)}=" if key else "" for key in expr.keywords]
            arguments = (name + latex(part, names) for name, part in zip(named, parts, strict=True))
            return head + bracketed(",".join(arguments))
        case Chain():
            return _chain(expr, names)
        case Omitted():
            return r"\ldots "
    raise TypeError(expr)


def condition(expr: Expr, names: Collection[str]) -> str:
    """Return the LaTeX of a condition, without its outer brackets."""
    return latex(ungrouped(expr), names)


def indicator(expr: Expr, names: Collection[str]) -> str:
    return rf"\mathbf{{1}}\left[{condition(expr, names)}\right]"


def bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def symbol(name: str, names: Collection[str] = ()) -> str:
    if name in ("inf", "infinity", "∞") and name not in names:
        return r"\infty "
    split = re.fullmatch(r"([^_]+)_(.+)|(\D+)(\d+)", name)
    stem, subscript = filter(None, split.groups()) if split else (name, "")
    if name.startswith(("log_", "ln_", "log10_", "log2_")):
        return _upright(name)  # or log_x would read as a logarithm to the base x
    is_letter = len(stem) == 1 and stem != "_"
    letters = rf"\{stem} " if _GREEK.fullmatch(stem) else stem if is_letter else _upright(stem)
    return f"{letters}_{{{_upright(subscript)}}}" if subscript else letters


def _upright(word: str) -> str:
    return rf"\text{{{word}}}"


def _keyword(name: str) -> str:
    """Return an argument's name. A percentile has a subscript, as in P₉₀."""
    level = None if name == "median" else level_of(name)
    return _upright(name) if level is None else f"P_{{{100 * level:.10g}}}"


def _bare(expr: Expr, names: Collection[str]) -> str:
    """Return LaTeX without outer brackets, for use in a fraction, a root or an exponent."""
    needless = isinstance(expr, Group) and not is_condition(expr)
    return latex(expr.parts[0] if needless else expr, names)


def _chain(chain: Chain, names: Collection[str]) -> str:
    logical = chain.operators[0] in ("and", "or")

    def operand(part: Expr) -> str:
        if logical and isinstance(part, Group):
            return bracketed(condition(part, names))
        return (indicator if is_condition(part) and not logical else latex)(part, names)

    text = _bare(chain.parts[0], names) if chain.operators[0] == "/" else operand(chain.parts[0])
    for operator, part in zip(chain.operators, chain.parts[1:], strict=True):
        if operator == "/":
            text = rf"\frac{{{text}}}{{{_bare(part, names)}}}"
        else:
            factor = operand(part)
            if operator == " " and _STARTS_WITH_DIGIT.match(factor):  # 50 1[x < 1] reads as 501
                operator = "*"
            text += f" {_OPERATORS.get(operator, operator)} {factor}"
    return text


def width(line: str) -> float:
    """Estimate the width of a line of LaTeX, in ems. Typesetting it to find out would be slow."""
    return _group_width(_WIDTH_TOKEN.finditer(line))


def _group_width(tokens: Iterator[re.Match[str]]) -> float:
    """Return the width of the tokens up to the brace that closes the group."""

    def argument() -> float:
        next(tokens)
        return _group_width(tokens)

    total = 0.0
    for token in tokens:
        match token[0]:
            case "}":
                break
            case "{":
                total += _group_width(tokens)
            case "^" | "_":
                total += _SCRIPT * argument()
            case r"\frac":
                total += max(argument(), argument()) + _GLYPH
            case other:
                total += _LETTER * len(token["word"] or "") or _WIDTHS.get(other, _GLYPH)
    return total


def fitted(expr: Expr, write: Callable[[Expr], str], room: float) -> str:
    """Return `write(expr)`, with inner and later parts left out until it fits in `room` ems."""
    parts = list(islice(_by_priority(expr), _MOST_PARTS + 1))

    def keeping(number: int) -> str:
        return write(_pruned(expr, set(parts[:number])))

    if len(parts) <= _MOST_PARTS and width(whole := write(expr)) <= room:
        return whole
    counts = range(_FEWEST_PARTS + 1, _MOST_PARTS + 1)
    return keeping(_FEWEST_PARTS + bisect_right(counts, room, key=lambda n: width(keeping(n))))


def _by_priority(expr: Expr) -> Iterator[Expr]:
    """Yield the subexpressions, outer and earlier ones first: a long sum keeps its first terms."""
    pending, arrival = [(0, 0, expr)], count(1)
    while pending:
        steps, _, part = heappop(pending)
        yield part
        for place, inner in enumerate(part.parts[:_MOST_PARTS], start=1):
            heappush(pending, (steps + place, next(arrival), inner))


def _pruned(expr: Expr, kept: Collection[Expr]) -> Expr:
    """Replace the parts that are not `kept` by an ellipsis: one for the rest of a sum or list."""
    if expr not in kept:
        return Omitted(expr.span, ()) if expr.parts else expr
    parts = [_pruned(part, kept) for part in expr.parts[:_MOST_PARTS]]
    shown = sum(part in kept for part in expr.parts[:_MOST_PARTS])
    while shown and isinstance(parts[shown - 1], Omitted):
        shown -= 1
    if not isinstance(expr, Call | Chain | List) or len(expr.parts) - shown < 2:
        return replace(expr, parts=tuple(parts))
    short = (*parts[:shown], Omitted(expr.span, ()))
    match expr:
        case Call():
            return replace(expr, parts=short, keywords=(*expr.keywords[:shown], None))
        case Chain() if shown:
            return replace(expr, parts=short, operators=expr.operators[:shown])
        case Chain():
            return short[0]
    return replace(expr, parts=short)


def abridged(line: str) -> str:
    """Replace the deepest parts of a line by an ellipsis, until it is quick to typeset.

    ziamath lays out the inside of each bracket, fraction and power twice, so its time doubles with
    every level: 20 nested brackets would take hours.
    """
    tokens = list(_GROUP_TOKEN.finditer(line)) if len(line) <= _LONGEST_LINE else []
    for deepest in range(_DEEPEST_GROUP if tokens else 0, 0, -1):
        text, glyphs = _cut(tokens, deepest)
        if glyphs <= _MOST_GLYPHS:
            return text
    return r"\ldots"


def _cut(tokens: list[re.Match[str]], deepest: int) -> tuple[str, int]:
    """Return the text with groups emptied at this depth, and its cost to lay out, in glyphs."""
    kept: list[str] = []
    inside: list[str] = []
    depth = glyphs = 0
    for token in tokens:
        depth -= token.lastgroup == "close"
        if depth >= deepest:
            inside.append(token[0])
        else:
            if inside:
                kept += inside if len(inside) < _SHORTEST_CUT else [r"\ldots "]
                glyphs, inside = glyphs + 2**deepest, []
            kept.append(token[0])
            if not (token["blank"] or token[0] in "{}"):
                glyphs += len(token["word"] or " ") * 2**depth
        depth += token.lastgroup == "open"
    return "".join(kept), glyphs
