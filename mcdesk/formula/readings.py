"""Refuse the products without a sign that people read in two ways."""

from itertools import pairwise

from mcdesk.errors import ProblemError, brief
from mcdesk.formula.syntax import Call, Chain, Expr, Group, Name, Number, Power, Unary
from mcdesk.formula.tokens import two_readings


def refuse_two_readings(tree: Expr, text: str) -> None:
    for expr in tree.walk():
        if not isinstance(expr, Chain):
            continue
        for operator, (left, right) in zip(expr.operators, pairwise(expr.parts), strict=True):
            if operator == "/":
                _check_divisor(left, right, text)
            elif operator == " ":
                _check_neighbours(left, right, text)


def _unsigned(expr: Expr) -> Expr:
    while isinstance(expr, Unary) and expr.operator in "+-":
        expr = expr.parts[0]
    return expr


def _check_divisor(left: Expr, right: Expr, text: str) -> None:
    """1/2x"""
    product = _unsigned(right)
    if isinstance(product, Chain):
        cut = product.parts[0].span[1]
        quotient, rest = text[left.span[0] : cut], text[cut : right.span[1]].strip()
        whole = f"{text[slice(*left.span)]}/({text[slice(*right.span)]})"
        raise two_readings(f"({quotient})*{rest}", whole, (left.span[0], right.span[1]))


def _check_neighbours(left: Expr, right: Expr, text: str) -> None:
    """2 3, e^2x and √2x"""
    span = left.span[0], right.span[1]
    first, second = text[slice(*left.span)], text[slice(*right.span)]
    if second[0] in "0123456789.":
        reason = f"an operator is missing between {brief(first)} and {brief(second)}"
        raise ProblemError(f"{reason}; write * or ^, or no space", span=span)
    is_root = isinstance(left, Unary) and left.operator == "sqrt"
    if not (is_root or (isinstance(left, Power) and not left.superscript)):
        return
    last = left.parts[-1]
    if isinstance(_unsigned(last), Group) or (not is_root and _set_apart(left, right)):
        return
    inside = f"{text[span[0] : last.span[0]]}({text[last.span[0] : span[1]]})"
    raise two_readings(f"({first})*{second}", inside, span)


def _set_apart(power: Expr, right: Expr) -> bool:
    """Whether a space ends the exponent, as in x^2 y. After e^-a or 2^n, people may mean more."""
    base = power.parts[0]
    exponential = isinstance(base, Number) or (isinstance(base, Name) and base.name in ("e", "E"))
    return power.span[1] < right.span[0] and (not exponential or isinstance(right, Call))
