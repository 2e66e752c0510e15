"""The grammar of formulas, which makes a syntax tree of tokens."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedToken
from lark.lexer import Lexer

from mcdesk.errors import ProblemError, Span, allow_interruption
from mcdesk.formula.spellings import SCIPY_METHODS
from mcdesk.formula.syntax import Call, Chain, Expr, Group, Index, List, Name, Number, Power, Unary
from mcdesk.formula.tokens import SUPERSCRIPTS, plain_name, span_of

_GRAMMAR = """
?formula:    either     | either QUESTION formula OTHERWISE formula -> c_conditional
                        | either IF either ELSE formula             -> python_conditional
                        | R_IF LPAR formula RPAR formula ELSE formula -> r_conditional
?either:     both       | both (OR both)+              -> chain
?both:       negation   | negation (AND negation)+     -> chain
?negation:   comparison | NOT negation                 -> prefix
?comparison: operand    | operand (COMPARE operand)+   -> chain
?operand:    sum        | sum COLON sum                -> range
                        | sum PLUSMINUS sum PERCENT?   -> plus_minus
?sum:        product    | product (SIGN product)+      -> chain
?product:    signed     | signed (TIMES signed)+       -> chain
?signed:     factors    | (SIGN | TIGHT_NOT) signed    -> prefix
?factors:    power      | power power+                 -> side_by_side
?power:      postfix    | postfix POWER exponent       -> raised
                        | ROOT exponent                -> prefix
?exponent:   power      | SIGN exponent                -> prefix
?postfix:    atom       | postfix LSQB formula RSQB    -> index
                        | postfix SUPERSCRIPT          -> superscript
                        | postfix BANG                 -> factorial
                        | postfix PART                 -> part
                        | postfix METHOD _arguments    -> method
?atom:       NUMBER                                    -> number
           | (NAME | FACTOR)                           -> name
           | FUNCTION _arguments                       -> call
           | LPAR formula RPAR                         -> group
           | LSQB formula (COMMA formula)* RSQB        -> vector
           | OPEN sum CLOSE                            -> bars
_arguments:  LPAR (argument (COMMA argument)*)? RPAR
argument:    (NAME EQUALS)? formula

%declare OR AND NOT TIGHT_NOT COMPARE SIGN TIMES POWER ROOT SUPERSCRIPT BANG PART METHOD
%declare QUESTION OTHERWISE IF R_IF ELSE COLON PLUSMINUS PERCENT
%declare NUMBER NAME FACTOR FUNCTION LPAR RPAR LSQB RSQB OPEN CLOSE COMMA EQUALS
"""

_LOWERED = str.maketrans(SUPERSCRIPTS + "⁻⁺", "0123456789-+")
_WORDS: dict[str, Any] = {
    "OR": "or",
    "AND": "and",
    "NOT": "not",
    "TIGHT_NOT": "not",
    "ROOT": "sqrt",
}
_MISPLACED = {
    "EQUALS": "write == to compare; '=' only names an argument or follows a leading f(x)",
    "COMMA": "a comma only separates arguments or the items of a list; write decimals as 1.5",
    "COMPARE": "'{}' needs a value on each side, and brackets when it is inside |...|",
    "COLON": "a range has two ends and no step, and components count from 1, as in x[1:3]",
    "TIGHT_NOT": "'{}' means 'not', and cannot be used here; a distribution belongs in the target",
    **dict.fromkeys(["PLUSMINUS", "PERCENT"], "write one uncertainty, as 3 ± 0.5 or 3 ± 5%"),
    "R_IF": "put brackets around this if ... else",
}


def tree_of(tokens: list[Token]) -> Expr:
    """Return the tree of a formula's tokens, in the spelling in which it was written."""
    if not tokens:
        raise ProblemError("this is empty; type a number or a formula")
    try:
        return _parser().parse(tokens)  # type: ignore[return-value]
    except UnexpectedToken as error:
        raise _explain(error.token, tokens) from None


def _explain(token: Token, tokens: list[Token]) -> ProblemError:
    kinds = [other.type for other in tokens]
    if kinds.count("QUESTION") > kinds.count("OTHERWISE"):
        question = tokens[kinds.index("QUESTION")]
        return ProblemError("a '?' needs a ':', as in x > 0 ? x : 0", span=span_of(question))
    if token.type == "$END":
        return ProblemError(f"a value is missing after '{tokens[-1]}'", span=span_of(tokens[-1]))
    previous = [other.type for other in tokens if span_of(other) < span_of(token)][-1:]
    if previous == ["COLON"] and token.type == "RSQB":
        return ProblemError(_MISPLACED["COLON"], span=span_of(token))
    if previous in (["EQUALS"], ["COMMA"], ["LPAR"]) and token.type in ("COMMA", "RPAR", "RSQB"):
        return ProblemError("a value is missing; type a number or a formula", span=span_of(token))
    reason = _MISPLACED.get(token.type, "a value is missing before '{}'").format(token)
    return ProblemError(reason, span=span_of(token))


def _span(items: list[Any]) -> Span:
    ends = items[0], items[-1]
    first, last = (end.span if isinstance(end, Expr) else span_of(end) for end in ends)
    return first[0], last[1]


def _call(items: list[Any], written: str, arguments: list[tuple[str | None, Expr]]) -> Call:
    parts, keywords = tuple(part for _, part in arguments), tuple(key for key, _ in arguments)
    return Call(_span(items), parts, plain_name(written).lower(), keywords, written=written)


class _Builder(Transformer[Token, Expr]):
    """The callbacks that make a node of the syntax tree for each rule of the grammar."""

    def chain(self, items: list[Any]) -> Expr:
        operators = tuple(_WORDS.get(token.type, token.value) for token in items[1::2])
        return Chain(_span(items), tuple(items[::2]), operators)

    def side_by_side(self, items: list[Any]) -> Expr:
        return Chain(_span(items), tuple(items), (" ",) * (len(items) - 1))

    def prefix(self, items: list[Any]) -> Expr:
        return Unary(_span(items), (items[1],), _WORDS.get(items[0].type, items[0].value))

    def factorial(self, items: list[Any]) -> Expr:
        return Unary(_span(items), (items[0],), "factorial")

    def bars(self, items: list[Any]) -> Expr:
        return Unary(_span(items), (items[1],), "abs")

    def raised(self, items: list[Any]) -> Expr:
        return Power(_span(items), (items[0], items[2]), superscript=False)

    def superscript(self, items: list[Any]) -> Expr:
        exponent = Number.of(items[1].translate(_LOWERED), span_of(items[1]))
        return Power(_span(items), (items[0], exponent), superscript=True)

    def index(self, items: list[Any]) -> Expr:
        return Index(_span(items), (items[0], items[2]))

    def number(self, items: list[Any]) -> Expr:
        return Number.of(items[0], _span(items))

    def name(self, items: list[Any]) -> Expr:
        name = plain_name(items[0].value)
        return Name(_span(items), (), name, name != items[0].value, items[0].type == "FACTOR")

    def argument(self, items: list[Any]) -> tuple[str | None, Expr]:
        return (items[0].lower() if len(items) > 1 else None), items[-1]

    def call(self, items: list[Any]) -> Expr:
        return _call(items, items[0].value, items[2:-1:2])

    def method(self, items: list[Any]) -> Expr:
        """Make x.sum(1) into sum(x, axis=1), and norm(0, 1).pdf(x) into norm.pdf(x, 0, 1)."""
        owner, name, arguments = items[0], items[1][1:], items[3:-1:2]
        if name not in SCIPY_METHODS:
            return _call(items, name, [(None, owner), *((k or "axis", v) for k, v in arguments)])
        if not isinstance(owner, Call):
            reason = f"{items[1]} must follow a SciPy distribution, as in norm(0, 1){items[1]}(...)"
            raise ProblemError(reason, span=span_of(items[1]))
        at = [] if name == "rvs" else [(None, value) for _, value in arguments]
        if name != "rvs" and len(at) != 1:
            raise ProblemError(f"{items[1]} takes one value here", span=_span(items[1:]))
        parameters = zip(owner.keywords, owner.parts, strict=True)
        return _call(items, f"{owner.written}.{name}", [*at, *parameters])

    def part(self, items: list[Any]) -> Expr:
        value, span = items[0], _span(items)
        if isinstance(value, List) and len(value.parts) == 1:  # [x]⁺ has ordinary brackets
            value = Group(value.span, value.parts)
        if not set(items[1]).isdisjoint("-⁻₋"):
            value = Unary(span, (value,), "-")
        elif isinstance(value, Group):
            value = value.parts[0]
        return Call(span, (value, Number(span_of(items[1]), (), 0.0)), "max", (None, None))

    def c_conditional(self, items: list[Any]) -> Expr:
        return Call(_span(items), tuple(items[::2]), "if", (None,) * 3)

    def python_conditional(self, items: list[Any]) -> Expr:
        return Call(_span(items), (items[2], items[0], items[4]), "if", (None,) * 3)

    def r_conditional(self, items: list[Any]) -> Expr:
        return Call(_span(items), tuple(items[2::2]), "if", (None,) * 3)

    def range(self, items: list[Any]) -> Expr:
        return Call(_span(items), (items[0], items[2]), "seq", (None, None), written=":")

    def plus_minus(self, items: list[Any]) -> Expr:
        keywords = None, "percent" if len(items) > 3 else None
        return Call(_span(items), (items[0], items[2]), "±", keywords, written="±")

    def group(self, items: list[Any]) -> Expr:
        return Group(_span(items), (items[1],))

    def vector(self, items: list[Any]) -> Expr:
        return List(_span(items), tuple(items[1::2]))


class _ReadyTokens(Lexer):
    """A lexer that gives lark the tokens from `tokenise`, whose types depend on context."""

    def __init__(self, _configuration: object) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[Token]:  # type: ignore[override]
        for token in tokens:
            allow_interruption()
            yield token


@cache
def _parser() -> Lark:
    return Lark(
        _GRAMMAR, start="formula", parser="lalr", lexer=_ReadyTokens, transformer=_Builder()
    )
