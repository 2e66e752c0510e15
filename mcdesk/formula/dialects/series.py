"""Finite sums and products over an index, as a sum over a range or with each term written out."""

from collections.abc import Callable, Mapping

from mcdesk.errors import ProblemError, Span
from mcdesk.formula.dialects import trees
from mcdesk.formula.dialects.integrals import Integral, Range
from mcdesk.formula.dialects.reader import Context
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.syntax import Call, Expr, Index, List, Name, Number, ungrouped

_FEW, _MOST_TERMS = 6, 2000


def series(
    function: str,
    term: Expr,
    over: Range,
    span: Span,
    context: Context,
    resolve: Callable[[Expr], Expr] = lambda expr: expr,
) -> Expr:
    """Return the "sum" or "prod" of a term. `resolve` changes each node that is written out."""
    index, ends = over.variable.name, [trees.constant_value(end) for end in over[1:]]
    if any(
        isinstance(part, Name) and part.name == "inf" for end in over[1:] for part in end.walk()
    ):
        raise ProblemError(
            "mcdesk cannot compute an infinite series; use a finite number of terms", span=span
        )
    if any(isinstance(part, Integral) for part in term.walk()):
        raise ProblemError("an integral cannot be inside a series; put it outside", span=span)
    is_elementwise = _is_elementwise(term, index, context)
    vectors = _indexed_by(term, index)
    if ends[0] is None or ends[1] is None or not (ends[0].is_integer() and ends[1].is_integer()):
        if not is_elementwise:
            reason = "this series can be read only with whole numbers for limits"
            raise ProblemError(f"{reason}; write them out, or use sum(...) of a vector", span=span)
        return _over_range(function, term, over, span)
    indices = range(int(ends[0]), int(ends[1]) + 1)
    count = indices.stop - indices.start
    if is_elementwise and vectors and ends[0] == 1 and _only_indexes(term, index):
        shapes = context.variables if isinstance(context.variables, Mapping) else {}
        if all(shapes.get(name) == (count,) for name in vectors):
            return over_components(function, term, index, span)
    if is_elementwise and not vectors and count > _FEW:
        return _over_range(function, term, over, span)
    if count > _MOST_TERMS:
        reason = f"this series may have {_MOST_TERMS:,} terms, got {count:,}"
        raise ProblemError(f"{reason}; use sum(...) or prod(...) of a vector", span=span)
    trees.bounded(List(span, (term,) * max(count, 0)))
    terms = [trees.substituted(term, {index: Number(span, (), float(k))}) for k in indices]
    terms = [trees.rebuilt(each, resolve) for each in terms]
    operator, if_empty = ("+", "0") if function == "sum" else ("*", "1")
    return trees.joined(operator, terms or [trees.fill(if_empty, span)])


def _over_range(function: str, term: Expr, over: Range, span: Span) -> Expr:
    indices = trees.call("seq", [over.low, over.high], span)
    return trees.call(function, [trees.substituted(term, {over.variable.name: indices})], span)


def over_components(function: str, term: Expr, index: str, span: Span) -> Expr:
    """Return the sum or product over all components: sum(x^2) for a term x[i]^2."""
    if not (_indexed_by(term, index) and _only_indexes(term, index)) or _reduces(term, index):
        raise ProblemError("this series needs its limits, as in k = 1 to 10", span=span)

    def whole(expr: Expr) -> Expr:
        return expr.parts[0] if _is_component(expr, index) else expr

    return trees.call(function, [trees.rebuilt(term, whole)], span)


def _is_component(expr: Expr, index: str) -> bool:
    position = ungrouped(expr.parts[1]) if isinstance(expr, Index) else None
    return isinstance(position, Name) and position.name == index


def _indexed_by(term: Expr, index: str) -> list[str]:
    """Return the names of the vectors whose position depends on the index."""
    components = (part for part in term.walk() if isinstance(part, Index))
    return [
        n for each in components if index in each.parts[1].names() for n in each.parts[0].names()
    ]


def _only_indexes(term: Expr, index: str) -> bool:
    return sum(_is_component(part, index) for part in term.walk()) == term.names().count(index)


def _is_elementwise(term: Expr, index: str, context: Context) -> bool:
    """Whether the term, given all the indices as one vector, is the vector of its values."""
    calls_own = any(isinstance(p, Call) and p.written in context.functions for p in term.walk())
    return index in term.names() and not calls_own and not _reduces(term, index)


def _reduces(term: Expr, index: str) -> bool:
    def mixes_components(part: Expr) -> bool:
        if not isinstance(part, Call):
            return isinstance(part, List)
        is_pairwise = part.name in ("min", "max") and len(part.parts) > 1
        is_reduction = part.name in FUNCTIONS and FUNCTIONS[part.name].reduces and not is_pairwise
        return is_reduction or part.name in ("seq", "cumsum", "cumprod")

    return any(mixes_components(part) and index in part.names() for part in term.walk())
