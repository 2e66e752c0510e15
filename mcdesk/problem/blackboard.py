"""The whole problem as LaTeX."""

from collections.abc import Iterable
from itertools import chain, groupby
from typing import NamedTuple

from mcdesk.formula.abridge import abridged
from mcdesk.formula.arguments import bind_all
from mcdesk.formula.latex import bracketed, condition, indicator, is_condition, latex, symbol
from mcdesk.formula.syntax import Call, Chain, Expr
from mcdesk.problem.names import Names, names_of
from mcdesk.problem.statement import Statement, split_variable

_LINE_LENGTH = 56  # in characters as typed
_WEIGHTS = {"weight": "w", "log_weight": r"\log w"}


def blackboard(statement: Statement, most: int = 3) -> list[str]:
    """The integral or expectation, then lines for targets, definitions and proposals."""
    names = names_of(statement)
    targets = {
        name: names.parse(text)
        for name, (_, text) in zip(names.shapes, statement.target, strict=True)
    }
    given = (_law(name, expr, names) for name, expr in targets.items() if not _is_interval(expr))
    defined = (
        _Item(f"{symbol(name, names.all)} = {latex(body, names.all)}", body)
        for name, body in names.definitions.items()
        if isinstance(body, Expr)
    )
    proposed = [
        _law(split_variable(key)[0], names.parse(text), names) for key, text in statement.proposal
    ]
    weights = [(key, names.parse(text)) for key, text in statement.weights[:1]]
    integrand = names.parse(statement.integrand)
    weight = [_Item(rf"{_WEIGHTS[key]} = {latex(expr, names.all)}", expr) for key, expr in weights]
    lines = [
        _ratio(integrand, targets, names) if weights else _integral(integrand, targets, names),
        *_lines(chain(weight, given, defined), most),
        *(rf"\text{{proposal}}\;\;{line}" for line in _lines(proposed, most=2)),
    ]
    return list(map(abridged, lines))


class _Item(NamedTuple):
    latex: str
    source: Expr


def _lines(items: Iterable[_Item], most: int) -> list[str]:
    """Short items share a line. Those that there is no room for become an ellipsis."""
    lines: list[list[str]] = []
    room = 0
    for text, source in items:
        length = source.span[1] - source.span[0] + 8
        if length > room:
            if len(lines) == most:
                lines[-1].append(r"\ldots")
                break
            lines.append([])
            room = _LINE_LENGTH
        lines[-1].append(text)
        room -= length
    return [r",\quad ".join(line) for line in lines]


def _is_interval(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.name == "interval"


def _law(name: str, expr: Expr, names: Names) -> _Item:
    length = "".join(rf"\in\mathbb{{R}}^{{{k}}}" for k in names.shapes.get(name, ()))
    return _Item(rf"{symbol(name, names.all)}{length}\;\sim\; {latex(expr, names.all)}", expr)


def _integral(integrand: Expr, targets: dict[str, Expr], names: Names) -> str:
    if is_condition(integrand) and not any(map(_is_interval, targets.values())):
        return "P" + bracketed(condition(integrand, names.all))
    return _over_targets(*_body(integrand, names), targets, names)


def _ratio(integrand: Expr, targets: dict[str, Expr], names: Names) -> str:
    text, is_sum = _body(integrand, names)
    weighted = rf"{bracketed(text) if is_sum else text}\cdot w"
    return r"\,/\,".join(_over_targets(part, False, targets, names) for part in (weighted, "w"))


def _body(integrand: Expr, names: Names) -> tuple[str, bool]:
    """Its LaTeX, and whether that is a sum."""
    text = (indicator if is_condition(integrand) else latex)(integrand, names.all)
    return text, isinstance(integrand, Chain) and integrand.operators[0] in "+-"


def _over_targets(text: str, is_sum: bool, targets: dict[str, Expr], names: Names) -> str:
    """Built from the inside out, as a later variable's limits may use an earlier one."""
    for intervals, group in groupby(reversed(targets), lambda name: _is_interval(targets[name])):
        if not intervals:
            text, is_sum = rf"\text{{E}}\left[{text}\right]", False
            continue
        for name in group:
            interval = targets[name]
            assert isinstance(interval, Call)
            low, high = (latex(end, names.all) for end in bind_all(interval, ["low", "high"]))
            shape = names.shapes[name]
            region = f"_{{[{low},{high}]^{{{shape[0]}}}}}" if shape else f"_{{{low}}}^{{{high}}}"
            body, is_sum = bracketed(text) if is_sum else text, False
            text = rf"\int{region} {body}\;d{symbol(name, names.all)}"
    return text
