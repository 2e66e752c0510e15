"""Cut a formula into tokens, and settle the role of each name and bracket."""

import re
from collections.abc import Collection

from lark import Token

from mcdesk.errors import ProblemError, Span, allow_interruption, brief
from mcdesk.formula import limits
from mcdesk.formula.characters import NAME, SUPERSCRIPTS
from mcdesk.formula.digits import grouped_number
from mcdesk.formula.heading import past_heading
from mcdesk.formula.vocabulary import CONSTANTS, LOOKALIKES, is_callable, takes_one_argument, usage

_PREFIX = r"(?i:(?:np|numpy|math)\.(?:linalg\.)?)"
WORDS = {"and": "AND", "or": "OR", "not": "NOT"}

_PATTERNS = {
    "SPACE": r"\s+",
    "NUMBER": r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?",
    "NAME": rf"lower\.tail|log\.p\b|∞|{_PREFIX}?(?:{NAME})",
    "SUPERSCRIPT": rf"[⁻⁺]?[{SUPERSCRIPTS}]+",
    "POWER": r"\.?\^|\*\*",
    "TIMES": r"\.?[*/]|[×·⋅∗÷]",
    "SIGN": r"[-+]",
    "COMPARE": r"[<>=!~]=|[<>≤≥≠⩽⩾]",
    "AND": r"&&?",
    "NOT": r"[~¬]",
    "BANG": r"!",
    "BAR": r"\|",
    "ROOT": r"√",
    "EQUALS": r"=",
    "COMMA": r",",
    "LPAR": r"\(",
    "RPAR": r"\)",
    "LSQB": r"\[",
    "RSQB": r"\]",
    "STRAY": r".",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))

_SPELLINGS = {
    **dict.fromkeys([".*", "×", "·", "⋅", "∗"], "*"),
    **dict.fromkeys(["./", "÷"], "/"),
    **dict.fromkeys(["≤", "⩽"], "<="),
    **dict.fromkeys(["≥", "⩾"], ">="),
    **dict.fromkeys(["≠", "~="], "!="),
}
_REMEDIES = {
    "%": "write mod(a, b) for a remainder, or 0.05 for 5%",
    "{": "use round brackets",
    "}": "use round brackets",
    "\\": "write the formula without LaTeX, as in sqrt(x)/2",
    ":": "take components one at a time, as in x[1]; ':=' may only follow a leading f(x)",
    ".": "only np. and math. may prefix a name; write pdf(normal(0, 1), x) for a density",
    ";": "separate values with commas",
}

_BEFORE_DENSITY = ("density(", "formula=")

ENDS_VALUE = frozenset({"NUMBER", "NAME", "RPAR", "RSQB", "SUPERSCRIPT", "BANG"})


def span_of(token: Token) -> Span:
    return token.start_pos or 0, token.end_pos or 0


def tokenise(
    text: str, start: int, names: Collection[str], variables: Collection[str]
) -> list[Token]:
    """`names` are the user's own, which decide whether x(1 - x) is a call or a product."""
    tokens: list[Token] = []
    in_list = [False]  # for each open bracket, whether commas separate values in it
    while match := _TOKEN.match(text, start):
        allow_interruption()
        kind, value, (first, start) = str(match.lastgroup), match.group(), match.span()
        if kind == "SPACE":
            continue
        if kind == "NUMBER" and (digits := grouped_number(text, first, in_list[-1])):
            value, start = re.sub(r"[,\s]", "", digits), first + len(digits)
        kind = _kind_of(kind, value, tokens[-1].type if tokens else "", text, (first, start))
        tokens.append(Token(kind, _SPELLINGS.get(value, value), start_pos=first, end_pos=start))
        if kind in ("LPAR", "LSQB"):
            in_list.append(_opens_list(tokens))
            limits.NESTING.check(len(in_list) - 1, span=(first, start))
        elif kind in ("RPAR", "RSQB") and len(in_list) > 1:
            in_list.pop()
        if kind in ("LPAR", "EQUALS") and "".join(tokens[-2:]).lower() in _BEFORE_DENSITY:
            start = past_heading(text, start, names, variables)
    lists = _match_brackets(tokens)
    for index, token in enumerate(tokens):
        if token.type == "NAME":
            token.type = _role_of_name(tokens, index, index + 1 in lists, names)
    return tokens


def _opens_list(tokens: list[Token]) -> bool:
    """Whether the last token, a bracket, starts a vector or a call."""
    previous = tokens[-2].type if len(tokens) > 1 else ""
    return previous not in ENDS_VALUE if tokens[-1].type == "LSQB" else previous == "NAME"


def _kind_of(kind: str, value: str, previous: str, text: str, span: Span) -> str:
    """What a token is, given the kind of the one before it."""
    if kind == "STRAY":
        remedy = _REMEDIES.get(value, "remove it")
        raise ProblemError(f"{value!r} has no meaning in a formula; {remedy}", span=span)
    if kind == "NUMBER" and text[span[1] : span[1] + 2].lower() in ("e-", "e+"):
        rest, span = text[span[1] + 1 : span[1] + 21], (span[0], span[1] + 2)
        raise two_readings(f"{value}*e {rest[0]} {rest[1:]}", f"{value}*10^({rest})", span)
    if kind == previous == "BANG":
        raise ProblemError("there is no double factorial; for two, write (n!)!", span=span)
    if kind == "BANG" and previous not in ENDS_VALUE:
        return "NOT"
    return WORDS.get(value.lower(), kind) if kind == "NAME" else kind


def two_readings(one: str, other: str, span: Span) -> ProblemError:
    reason = f"this can be read in two ways; write either {brief(one)} or {brief(other)}"
    return ProblemError(reason, span=span)


def _match_brackets(tokens: list[Token]) -> set[int]:
    """Check that brackets pair. Returns those that hold several or named arguments."""
    opened: list[int] = []
    lists: set[int] = set()
    for index, token in enumerate(tokens):
        if token.type in ("LPAR", "LSQB"):
            opened.append(index)
        elif token.type in ("COMMA", "EQUALS") and opened:
            lists.add(opened[-1])
        elif token.type in ("RPAR", "RSQB"):
            if not opened:
                raise ProblemError(
                    f"this '{token}' closes no bracket; remove it", span=span_of(token)
                )
            if (first := tokens[opened.pop()]) + token not in ("()", "[]"):
                raise ProblemError(f"'{first}' is closed by '{token}'", span=span_of(token))
    if opened:
        first = tokens[opened[-1]]
        reason = f"this '{first}' is never closed; add a '{')' if first == '(' else ']'}'"
        raise ProblemError(reason, span=span_of(first))
    return lists


def _role_of_name(
    tokens: list[Token], index: int, before_list: bool, names: Collection[str]
) -> str:
    token = tokens[index]
    word = token.value.lower() if token.value in names else plain_name(token.value).lower()
    following = tokens[index + 1] if index + 1 < len(tokens) else None
    if following is None or following.type != "LPAR":
        is_keyword = following is not None and following.type == "EQUALS"
        if token.value in names or is_keyword or not is_callable(word):
            return "NAME"
        if word != "if" and following is not None and following.type in ("NAME", "NUMBER"):
            span = span_of(token)[0], span_of(following)[1]
            raise two_readings(f"{token}({following})", f"{token}({following} ...)", span)
        reason = f"{token} is a function and needs brackets, as in {usage(word)}; or else define it"
        raise ProblemError(reason, span=span_of(token))
    if token.value not in names:
        if pointer := LOOKALIKES.get(token.value.lower()):
            raise ProblemError(pointer, span=span_of(token))
        return "FACTOR" if word in CONSTANTS else "FUNCTION"
    if before_list:
        return "FUNCTION"
    if takes_one_argument(word):
        function = f"np.{word}(...) for the function"
        raise two_readings(f"{token}*(...) for your own {token}", function, span_of(token))
    return "FACTOR"


def plain_name(word: str) -> str:
    """A name without its np. or math. prefix."""
    return re.sub(f"^{_PREFIX}", "", word)
