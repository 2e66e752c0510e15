"""The lexer: split a formula into tokens, and decide the role of each name and sign.

A leading "f(x) =" is skipped.
"""

import re
from collections.abc import Collection
from itertools import takewhile

from lark import Token

from mcdesk.errors import (
    ProblemError,
    Reading,
    Span,
    allow_interruption,
    ambiguity_error,
    brief,
    error_with_readings,
)
from mcdesk.formula import hints, limits
from mcdesk.formula.builtins import CALLABLE, CONSTANTS, is_unary, usage
from mcdesk.formula.digits import THIN_SPACE, grouped_number
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.spellings import MODULES, SCIPY_METHODS

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# π stands alone, so that 2πr is a product; any other run of letters is one name.
NAME = rf"π(?:[_0-9]\w*)?|[^\W\dπ{SUPERSCRIPTS}][^\Wπ{SUPERSCRIPTS}]*"

_DASHES = "\u2212\u2010\u2011\u2012\u2013\u2014\u2015\u02d7\u2796\ufe58\ufe63\uff0d"
_NARROW = "\u2006\u2007\u2008\u200a\u202f"  # these group digits
# The no-break space; then marks of no width, for joining, direction, and products without a sign.
_BLANK = "\u00a0\u200b\u200c\u200d\u2060\ufeff\u200e\u200f\u202a\u202c\u2061\u2062"
_PLAIN = str.maketrans(
    dict.fromkeys(_DASHES, "-") | dict.fromkeys(_NARROW, THIN_SPACE) | dict.fromkeys(_BLANK, " ")
)

_PREFIX = re.compile(rf"(?i:(?:{'|'.join(MODULES)})(?:\.|::)|default_rng\([0-9]*\)\.)*")
_OF_SCIPY = rf"\.(?:{'|'.join(SCIPY_METHODS)})(?=\s*\()"
_OF_ARRAY = r"\.(?:sum|prod|mean|min|max|all|any|cumsum|cumprod)(?=\s*\()"
_WITH_POINT = r"lower\.tail|log\.p\b|as\.numeric|[pP][0-9]+\.[0-9]+(?=\s*=(?!=))"  # as p97.5=
WORDS = {"and": "AND", "or": "OR", "not": "NOT"}
_PATTERNS = {
    "SPACE": r"\s+",
    "NUMBER": r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?",
    "SUPERSCRIPT": rf"[⁻⁺]?[{SUPERSCRIPTS}]+",
    "PART": r"[⁺⁻₊₋]|(?<=[\w)\]])_[-+]|\^\([-+]\)",  # the positive or negative part
    "NAME": rf"{_WITH_POINT}|∞|{_PREFIX.pattern}(?:{NAME})(?:{_OF_SCIPY})?",
    "METHOD": f"{_OF_SCIPY}|{_OF_ARRAY}",
    "FOREIGN": "|".join(re.escape(sign) for sign in hints.SIGNS if len(sign) > 1),
    "PLUSMINUS": r"±|\+/-",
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
    "QUESTION": r"\?",
    "COLON": r":",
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
_BEFORE_DENSITY = ("density(", "formula=")
ENDS_VALUE = frozenset({"NUMBER", "NAME", "RPAR", "RSQB", "SUPERSCRIPT", "BANG", "PART"})
STARTS_VALUE = frozenset({"NUMBER", "NAME", "FACTOR", "FUNCTION", "LPAR", "LSQB", "ROOT"})
_OPERATORS = ("SIGN", "TIMES", "COMPARE", "TIGHT_NOT")

# A column of an array of points: x[:, 0] in NumPy, x[, 1] in R, x(:, 1) in MATLAB.
_COLUMN = re.compile(
    r"\[\s*+(?P<colon>:|\.\.\.)?\s*+,\s*+([0-9]{1,9})\s*+\]|\(\s*+:\s*+,\s*+([0-9]{1,9})\s*+\)"
)
NUMPY_SIGN = re.compile(r"\b(?:np|numpy|scipy)\.|\*\*|\baxis\s*+=|\[(?::|\.\.\.), ?0\]")
_SAMPLER_SIGN = re.compile(r"\b(?:random|rng)\.|\.rvs\b")
_SHAPE = re.compile(r"\((?>(?:\s*+\w++\s*+,)+)\s*+\w*+\s*+\)")  # of a sample, as in size=(n, 3)
_BEFORE_ARGUMENT = ("LPAR", "COMMA", "EQUALS")
_LONE_NAME = re.compile(rf"(?>{NAME})(?![(\[^])|")

_ARGUMENT = rf"\s*+((?>{NAME}))\s*+(?:\[\s*+[0-9]++\s*+\]\s*+)?"
_HEADING = re.compile(
    rf"\s*+(?P<name>(?>{NAME}))\s*+\((?P<arguments>{_ARGUMENT}(?>(?:[,;|]{_ARGUMENT})*))\)"
    r"\s*+(?::=|[≔≡]|=(?!=))"
)
_MOST_LISTED = 5  # variables, in a message


def as_typed(text: str) -> str:
    """Replace typeset dashes and spaces by plain ones, one for one, so that positions are kept."""
    return text.translate(_PLAIN)


def span_of(token: Token) -> Span:
    return token.start_pos or 0, token.end_pos or 0


def tokenise(
    text: str,
    start: int,
    names: Collection[str],
    variables: Collection[str],
    functions: Collection[str] = (),
) -> list[Token]:
    """Split the text into tokens. The user's `names` decide if x(1 - x) is a call or a product."""
    tokens = _split(text, start, names, variables)
    closers, lists = _match_brackets(tokens)
    _refuse_differentials(tokens, text, names, variables)
    _mark_conditionals(tokens, lists, names)
    for index, token in enumerate(tokens):
        if token.type != "NAME":
            continue
        bracket = tokens[index + 1] if index + 1 in closers else None
        span = span_of(token)[0], span_of(tokens[closers.get(index + 1, index)])[1]
        if bracket and token == "E" and "E" not in names:
            inside = text[span_of(bracket)[1] : span[1] - 1]
            mean = Reading(f"({inside})", "an expectation, which the run already takes")
            raise ambiguity_error(span, mean, Reading(f"exp(1)*({inside})", "Euler's number"))
        if bracket != "(":
            _refuse_bare_function(tokens, index, text, names)
        elif token.value in functions or (token.value in names and index + 1 in lists):
            token.type = "FUNCTION"
        else:
            token.type = _role_before_bracket(token, span, text, names)
    return _with_parts(tokens)


def _token(kind: str, value: str, span: Span) -> Token:
    return Token(kind, value, start_pos=span[0], end_pos=span[1])


def _split(
    text: str, start: int, names: Collection[str], variables: Collection[str]
) -> list[Token]:
    tokens: list[Token] = []
    in_list = [False]  # for each open bracket, whether commas separate values in it
    is_numpy, is_sampler = (bool(sign.search(text)) for sign in (NUMPY_SIGN, _SAMPLER_SIGN))
    after_plus_minus = False
    while match := _TOKEN.match(text, start):
        allow_interruption()
        kind, value, (first, start) = str(match.lastgroup), match.group(), match.span()
        if kind == "SPACE":
            continue
        if kind == "NUMBER" and (digits := grouped_number(text, first, in_list[-1])):
            value, start = re.sub(r"[,\s]", "", digits), first + len(digits)
        previous = tokens[-1].type if tokens else ""
        if kind == "NAME" and value not in names and text.startswith(("_+", "_-"), start - 1):
            value, start = (value[:-1], start - 1) if len(value) > 1 else (value, start)  # x_+
        if is_sampler and previous in _BEFORE_ARGUMENT and (shape := _SHAPE.match(text, first)):
            kind, value, start = "NAME", shape[0], shape.end()  # which the translation drops
        if value == "%" and after_plus_minus:
            kind = "PERCENT"
        after_plus_minus |= kind == "PLUSMINUS"
        kind = _kind_of(kind, value, previous, text, (first, start))
        tokens.append(_token(kind, _SPELLINGS.get(value, value), (first, start)))
        if kind == "NAME" and value in variables and (column := _COLUMN.match(text, start)):
            tokens += _component(column, is_numpy)
            start = column.end()
        elif kind in ("LPAR", "LSQB"):
            in_list.append(_opens_list(tokens))
            limits.NESTING.check(len(in_list) - 1, span=(first, start))
        elif kind in ("RPAR", "RSQB") and len(in_list) > 1:
            in_list.pop()
        if kind in ("LPAR", "EQUALS") and "".join(tokens[-2:]).lower() in _BEFORE_DENSITY:
            start = skip_heading(text, start, names, variables)
    return tokens


def _opens_list(tokens: list[Token]) -> bool:
    """Whether the last token, a bracket, starts a vector or a call."""
    previous = tokens[-2].type if len(tokens) > 1 else ""
    return (
        previous not in ENDS_VALUE if tokens[-1].type == "LSQB" else previous in ("NAME", "METHOD")
    )


def _component(column: re.Match[str], is_numpy: bool) -> list[Token]:
    """Return the tokens of the component that a column of an array of points stands for."""
    number, span = int(column[2] or column[3]), column.span()
    if column["colon"] and number and not is_numpy:
        from_zero = Reading(f"[{number + 1}]", "counting from 0, as NumPy does")
        raise ambiguity_error(span, from_zero, Reading(f"[{number}]", "counting from 1"))
    position = str(number + bool(column["colon"]))
    return [_token("LSQB", "[", span), _token("NUMBER", position, span), _token("RSQB", "]", span)]


def _kind_of(kind: str, value: str, previous: str, text: str, span: Span) -> str:
    """Return a token's type, given the type of the one before it."""
    if kind in ("STRAY", "FOREIGN"):
        raise ProblemError(hints.for_sign(value), span=span)
    if kind == "NUMBER" and text[span[1] : span[1] + 2].lower() in ("e-", "e+"):
        sign, name = text[span[1] + 1], _LONE_NAME.match(text, span[1] + 2)
        assert name is not None
        exponent = f"({sign}{name[0]})" if name[0] else sign
        readings = f"{value}*e {sign} {name[0]}", f"{value}*10^{exponent}"
        raise ambiguity_error((span[0], name.end()), *readings)
    if kind == "SUPERSCRIPT" and value[0] == "⁺" and previous in ("RPAR", "RSQB"):
        part = Reading(f"⁺ {value[1:]}", "a power of the positive part")
        raise ambiguity_error(span, part, Reading(value[1:], "a plain power"))
    if kind == previous == "BANG":
        raise ProblemError("there is no double factorial; for two, write (n!)!", span=span)
    if kind == "NOT" or (kind == "BANG" and previous not in ENDS_VALUE):
        # Every language that writes ~ applies it before a product. In R, ! comes after.
        return "TIGHT_NOT" if value == "~" or previous in _OPERATORS else "NOT"
    if kind == "NAME" and value.lower() == "not" and previous in _OPERATORS:
        return "TIGHT_NOT"
    return WORDS.get(value.lower(), kind) if kind == "NAME" else kind


def _match_brackets(tokens: list[Token]) -> tuple[dict[int, int], set[int]]:
    """Return the index that closes each bracket, and the brackets with several or named values."""
    opened: list[int] = []
    closers: dict[int, int] = {}
    lists: set[int] = set()
    for index, token in enumerate(tokens):
        if token.type in ("LPAR", "LSQB"):
            opened.append(index)
        elif token.type in ("COMMA", "EQUALS") and opened:
            lists.add(opened[-1])
        elif token.type in ("RPAR", "RSQB"):
            if not opened:
                reason = f"this '{token}' closes no bracket; remove it"
                raise ProblemError(reason, span=span_of(token))
            closers[opened[-1]] = index
            if (first := tokens[opened.pop()]) + token not in ("()", "[]"):
                raise ProblemError(f"'{first}' is closed by '{token}'", span=span_of(token))
    if opened:
        first = tokens[opened[-1]]
        reason = f"this '{first}' is never closed; add a '{')' if first == '(' else ']'}'"
        raise ProblemError(reason, span=span_of(first))
    return closers, lists


def _refuse_differentials(
    tokens: list[Token], text: str, names: Collection[str], variables: Collection[str]
) -> None:
    """Refuse a trailing dx, dx dy or dxdy, before it causes a less helpful error."""

    def is_differential(token: Token) -> bool:
        if token.type != "NAME" or token.value in names or not token.startswith("d"):
            return False
        return token[1:] in variables or all(x in variables for x in token[1:].split("d"))

    trailing = list(takewhile(is_differential, reversed(tokens)))
    # In dx + dy or 1/dx, it is a name that has not been defined yet.
    before = tokens[-len(trailing) - 1] if len(trailing) < len(tokens) else None
    if trailing and before and (before.type in (*ENDS_VALUE, "BAR") or before == "*"):
        span = span_of(trailing[-1])[0], span_of(trailing[0])[1]
        remedy = f"remove '{brief(text[slice(*span)])}'"
        raise ProblemError(f"the target says what is integrated over; {remedy}", span=span)


def _mark_conditionals(tokens: list[Token], lists: set[int], names: Collection[str]) -> None:
    """Find the keywords of c ? a : b, of a if c else b, and of R's if (c) a else b."""
    levels: list[dict[str, list[int]]] = [{"?": [], "if": []}]  # what waits for its other half
    for index, token in enumerate(tokens):
        waiting = levels[-1]
        if token.type in ("LPAR", "LSQB"):
            levels.append({"?": [], "if": []})
        elif token.type in ("RPAR", "RSQB"):
            levels.pop()
        elif token == "?" or (token == "if" and index + 1 not in lists):
            waiting[token.value].append(index)
        elif token == ":" and waiting["?"]:
            waiting["?"].pop()
            token.type = "OTHERWISE"
        elif token == "else" and "else" not in names and waiting["if"]:
            start = waiting["if"].pop()
            is_infix = start and tokens[start - 1].type in (*ENDS_VALUE, "BAR")
            tokens[start].type, token.type = "IF" if is_infix else "R_IF", "ELSE"


def _refuse_bare_function(
    tokens: list[Token], index: int, text: str, names: Collection[str]
) -> None:
    """Refuse the name of a built-in function that no bracket follows, as in sin x."""
    token, following = tokens[index], [each.type for each in tokens[index + 1 : index + 2]]
    word = plain_name(token.value).lower()
    if token.value in names or following == ["EQUALS"] or word not in CALLABLE:
        return
    ends = _ends_of_argument(tokens[index + 1 :], names) if word != "if" else []
    if not ends:
        reason = f"{token} is a function and needs brackets, as in {usage(word)}; or else define it"
        raise ProblemError(reason, span=span_of(token))
    span, start = (span_of(token)[0], ends[-1]), span_of(tokens[index + 1])[0]
    short, long = (f"{token}({text[start:end]}){text[end : span[1]]}" for end in (ends[0], span[1]))
    if short != long:
        raise ambiguity_error(span, short, long)
    raise error_with_readings(f"{token} needs brackets; write {brief(long)}", span, [Reading(long)])


def _ends_of_argument(tokens: list[Token], names: Collection[str]) -> list[int]:
    """Return each position at which an argument without brackets, such as 2x^2, might end."""

    def is_plain(token: Token) -> bool:
        if token.type == "NAME":
            return token.value in names or token.lower() not in CALLABLE
        return token.type in ("NUMBER", "SUPERSCRIPT", "POWER", "TIMES")

    if not tokens or tokens[0].type not in ("NAME", "NUMBER"):
        return []
    return [span_of(each)[1] for each in takewhile(is_plain, tokens) if each.type in ENDS_VALUE]


def _role_before_bracket(token: Token, span: Span, text: str, names: Collection[str]) -> str:
    """Return whether a name before a bracket is a function or a factor. `span` covers both."""
    bracket = text[span_of(token)[1] : span[1]].lstrip()
    if token.value in names:
        if is_unary(token.lower()):
            own = Reading(f"{token}*{bracket}", f"your own {token}")
            raise ambiguity_error(
                span, own, Reading(f"np.{token.lower()}{bracket}", "the function")
            )
        return "FACTOR"
    if pointer := hints.LOOKALIKES.get(token.lower()):
        raise ProblemError(pointer, span=span_of(token))
    return "FACTOR" if plain_name(token.value).lower() in CONSTANTS else "FUNCTION"


def _with_parts(tokens: list[Token]) -> list[Token]:
    """Join ^ and a sign into one token where they mean a positive or negative part."""
    joined: list[Token] = []
    for index, token in enumerate(tokens):
        if token.type == "SIGN" and index > 1 and tokens[index - 1] == "^":
            base, caret, following = tokens[index - 2], joined[-1], tokens[index + 1 : index + 2]
            if not following or _is_part(base, caret, token, following[0]):
                joined[-1] = _token("PART", token.value, (span_of(caret)[0], span_of(token)[1]))
                continue
        joined.append(token)
    return joined


def _is_part(base: Token, caret: Token, sign: Token, following: Token) -> bool:
    """Whether base^sign is a positive or negative part, or else the start of an exponent."""
    if following.type not in (*STARTS_VALUE, "SIGN", "BAR", "TIGHT_NOT"):
        return True
    if base.type == "NUMBER" or base == "e":
        return False
    start, (middle, end) = span_of(caret)[0], span_of(sign)
    is_spaced = end < span_of(following)[0]
    if following.type == "SIGN":
        return is_spaced or sign + following != "--"
    if sign == "+":
        is_doubtful = is_spaced or (base in (")", "]") and following.type != "NUMBER")
        part, power = Reading("⁺*", "the positive part"), Reading("^", "a power")
    else:
        is_doubtful = is_spaced and middle == start + 1 and following.type != "NUMBER"
        part, power = Reading("⁻*", "the negative part"), Reading("^-", "a power")
    if is_doubtful:
        raise ambiguity_error((start, span_of(following)[0]), part, power)
    return False


def plain_name(word: str) -> str:
    """Return a name without its prefix, such as np. or scipy.special."""
    return _PREFIX.sub("", word, count=1)


def skip_heading(text: str, start: int, names: Collection[str], variables: Collection[str]) -> int:
    """Return the position after a heading such as "f(x) =", or `start` if there is none."""
    match = _HEADING.match(text, start)
    # sin(x) = 0 is a comparison with a typing error, and so is x(y) = 0.
    if not match or match["name"] in variables:
        return start
    if match["name"].lower() in FUNCTIONS and match["name"] not in names:
        return start
    span = match.start("name"), match.end()
    heading = brief(text[slice(*span)])
    arguments = list(re.compile(_ARGUMENT).finditer(text, *match.span("arguments")))
    unknown_names = [argument for argument in arguments if argument[1] not in names]
    if unknown_names or not any(argument[1] in variables for argument in arguments):
        wrong = (unknown_names or arguments)[0]
        reason = f"'{heading}' makes this a function of {brief(wrong[1])}, which is not a variable"
        raise ProblemError(f"{reason}; {_heading_remedy(variables)}", span=wrong.span(1))
    if not text[match.end() :].strip():
        raise ProblemError(f"a formula is missing after '{heading}'", span=span)
    return match.end()


def _heading_remedy(variables: Collection[str]) -> str:
    listed = ", ".join(list(variables)[:_MOST_LISTED]) + ", ..." * (len(variables) > _MOST_LISTED)
    return f"write it in {listed}, or rename the variable" if variables else "leave that out"
