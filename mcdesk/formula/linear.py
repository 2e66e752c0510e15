"""Collect a vector that is linear in some parameters θ, however it is written, into a product Xθ.

In b[1] + b[2]*x/100 + tau*z[g], θ is b followed by tau*z. The rest of the formula is data, and goes
into the design matrix X. Any part that is not linear counts as a parameter.
"""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real, quiet
from mcdesk.errors import allow_interruption
from mcdesk.formula import algebra, operations, totals
from mcdesk.formula.algebra import ONE, ufunc_of
from mcdesk.formula.design import Design
from mcdesk.formula.graph import Calls, Node, Operation, apply, in_order, rewritten

_MOST_PARTS = 4000  # of a formula, counting a definition each time that it is used
_MOST_ENTRIES = 2 * 10**7
FEWEST_ROWS = 24  # fewer are as quick in the formula's own operations


class Term(NamedTuple):
    """The vector whose row i is coefficients[i] × factor × parameter[index[i]]."""

    parameter: Node
    index: Real  # an array, or one index for all rows; 0 if the parameter is a number
    coefficients: Real
    factor: Node = ONE  # a number that varies
    kept: Real = True  # the rows that no constant condition has set to 0


class Predictor(NamedTuple):
    """A linear predictor Xθ."""

    design: Design
    theta: Node

    @property
    def node(self) -> Node:
        return _product(self.design, self.theta)


@quiet
def terms_of(node: Node, rows: int) -> list[Term] | None:
    """Return terms that add up to a vector. None if they are too many, or a datum is not finite."""
    times, over = cache(algebra.times), cache(algebra.over)  # so that equal factors are one node
    pending, terms = [Term(node, np.arange(rows) if node.shape else 0, 1.0)], list[Term]()
    for _ in range(_MOST_PARTS):
        allow_interruption()
        if not pending:
            return terms if all(np.isfinite(term.coefficients).all() for term in terms) else None
        term = pending.pop()
        node, arguments = term.parameter, term.parameter.arguments
        ufunc, scalars = ufunc_of(node), [not each.shape and each.varies for each in arguments]
        if not node.varies:
            terms.append(_finished(_times_constant(term, ONE, node)))
        elif parts := list(_parts(term, rows)):
            pending += reversed(parts)
        elif node.shape and ufunc in (np.multiply, np.divide) and scalars[1]:
            factor = (times if ufunc is np.multiply else over)(term.factor, arguments[1])
            pending.append(term._replace(parameter=arguments[0], factor=factor))
        elif node.shape and ufunc is np.multiply and scalars[0]:
            factor = times(term.factor, arguments[0])
            pending.append(term._replace(parameter=arguments[1], factor=factor))
        else:
            terms.append(_finished(term))
        if (len(pending) + len(terms)) * rows > _MOST_ENTRIES:
            break
    return None


def _parts(term: Term, rows: int) -> Iterator[Term]:
    """Yield the terms that one step of the formula adds up, if that step is linear."""
    node, arguments = term.parameter, term.parameter.arguments
    operation, ufunc = node.operation, ufunc_of(node)
    if not operation or any(len(each.shape) > 1 for each in arguments):
        yield from _columns(term) if operation is operations.SUM and node.shape else ()
    elif operation.takes is not None:
        (vector,) = arguments
        index = np.arange(vector.shape[0])[operation.takes]
        yield term._replace(parameter=vector, index=index[term.index] if node.shape else index)
    elif node.shape and (node.shape[0] < rows or not np.ndim(term.index)):
        return  # it is quicker to work out a short vector as it is written
    elif ufunc is np.negative:
        yield _at(term, arguments[0], -1)
    elif ufunc in (np.add, np.subtract) and node.shape:
        yield from (_at(term, arguments[0]), _at(term, arguments[1], 1 if ufunc is np.add else -1))
    elif ufunc is np.multiply and not arguments[0].varies:
        yield _times_constant(term, arguments[1], arguments[0])
    elif ufunc is np.multiply and not arguments[1].varies:
        yield _times_constant(term, *arguments)
    elif ufunc is np.divide and not arguments[1].varies:
        yield _at(term, arguments[0], 1 / _values(arguments[1], term.index))
    elif operation in (operations.GATE, operations.CHOOSE) and not arguments[0].varies:
        condition = _values(arguments[0], term.index)
        for branch, value in zip(arguments[1:], (1, 0), strict=False):  # a NaN is in both
            kept = term.kept & (condition != 1 - value)
            yield _at(term, branch, 1 + 0 * condition)._replace(kept=kept)


def _columns(term: Term) -> Iterator[Term]:
    """Yield a term for each column of X, if the term is dot(X, b) for a constant X."""
    matrix, vector = term.parameter.arguments[0].made_by(operations.SCALE_ROWS) or (None, None)
    if matrix and vector and not matrix.varies:
        for place, column in enumerate(matrix.value[..., 0]):
            yield _at(term, vector, column[term.index])._replace(index=place)


def _values(node: Node, index: Real) -> Real:
    """Return a constant's value in each row; NaN where it is beyond the range of floats."""
    assert node.constant is not None
    values = np.where(node.constant.fits(), node.value, np.nan)
    return values[index, 0] if node.shape else values


def _at(term: Term, parameter: Node, multiplier: Real = 1.0) -> Term:
    """Return the term for an argument of its elementwise operation."""
    index, coefficients = term.index if parameter.shape else 0, term.coefficients * multiplier
    return term._replace(parameter=parameter, index=index, coefficients=coefficients)


def _times_constant(term: Term, parameter: Node, multiplier: Node) -> Term:
    return _at(term, parameter, _values(multiplier, term.index))


def _finished(term: Term) -> Term:
    """Return the term with 0 in the rows that are left out. A constant's factor is a parameter."""
    term = term._replace(coefficients=np.where(term.kept, term.coefficients, 0.0), kept=True)
    return term._replace(parameter=term.factor, factor=ONE) if term.parameter is ONE else term


def predictor_of(node: Node, rows: int) -> Predictor | None:
    """Write a vector with this many rows as Xθ. A number stands for a vector of equal numbers."""
    if not (node.varies and (terms := terms_of(node, rows))):
        return None
    alike: dict[tuple[Node, Node], list[Term]] = {}
    for term in terms:
        alike.setdefault((term.parameter, term.factor), []).append(term)
    parts, columns, entries, width = [], [], [], 0
    for (parameter, factor), own in alike.items():
        used = np.unique(np.hstack([term.index for term in own]))
        is_partly_used = parameter.shape and len(used) < parameter.shape[0]
        part = operations.rows(parameter, used) if is_partly_used else parameter
        parts.append(algebra.times(factor, part))
        for index, coefficients in _added(own):
            columns.append(np.broadcast_to(width + np.searchsorted(used, index), rows))
            entries.append(np.broadcast_to(coefficients, rows))
        width += len(used)
    return Predictor(Design(np.array(columns), np.array(entries), width), joined(parts))


def _added(terms: Sequence[Term]) -> list[tuple[Real, Real]]:
    """Return the indices and coefficients of terms in one parameter, with like terms added up."""
    sums: dict[bytes, tuple[Real, Real]] = {}
    for term in terms:
        _, before = sums.get(key := np.asarray(term.index).tobytes(), (None, 0.0))
        sums[key] = term.index, before + term.coefficients
    return list(sums.values())


def joined(parts: Sequence[Node]) -> Node:
    """Return one vector of these numbers and vectors, end to end."""
    if len(parts) == 1 and parts[0].shape:
        return parts[0]
    ends = np.cumsum([0, *(part.shape[0] if part.shape else 1 for part in parts)]).tolist()
    places = [slice(*ends[n : n + 2]) if part.shape else ends[n] for n, part in enumerate(parts)]

    def into(out: Array, *values: Real) -> Calls:
        return [(out.__setitem__, pair) for pair in zip(places, values, strict=True)]

    def plain(*values: Real) -> Real:
        out = np.empty((ends[-1], max(np.shape(np.atleast_1d(value))[-1] for value in values)))
        for place, value in zip(places, values, strict=True):
            out[place] = value
        return out

    def pullback(adjoint: Node, result: Node, *given: Node) -> list[Node]:
        return [_taken(adjoint, place) for place in places]

    operation = Operation(plain, cost=1, rounds=False, pullback=pullback, into=into)
    return apply(operation, *parts, shape=(ends[-1],))


def _taken(vector: Node, place: int | slice) -> Node:
    if isinstance(place, int):
        return operations.row(vector, place)
    return operations.rows(vector, np.arange(place.start, place.stop))


def _product(design: Design, theta: Node) -> Node:
    backward = Operation(
        design.transposed_times,
        cost=design.cost // design.width + 1,
        into=partial(_product_into, design, is_transposed=True),
    )
    forward = Operation(
        design.times,
        cost=design.cost // design.rows + 1,
        pullback=lambda adjoint, y, x: [apply(backward, adjoint, shape=x.shape)],
        into=partial(_product_into, design),
    )
    return apply(forward, theta, shape=(design.rows,))


def _product_into(design: Design, out: Array, values: Array, is_transposed: bool = False) -> Calls:
    """Return the calls that fill `out`. For a small matrix, that is one call of BLAS."""
    if (matrix := design.whole(out.shape[1])) is not None:
        return [(np.matmul, (matrix.T if is_transposed else matrix, values, out))]
    return [(design.transposed_times if is_transposed else design.times, (values, out))]


def sum_of_squares(node: Node, weights: Array) -> Node | None:
    """Return Σ weight × node², if it is linear in fewer parameters than it has rows.

    The result's cost does not depend on the rows: the triangular factor of X holds the sufficient
    statistics. The weights are not negative.
    """
    if len(weights) < FEWEST_ROWS or not (predictor := predictor_of(node, len(weights))):
        return None
    design = predictor.design.scaled(np.sqrt(weights)).compressed()
    if design.rows == len(weights) and not _is_worthwhile(design):
        return None
    residuals = _product(design, predictor.theta)
    return totals.total(algebra.square(residuals), residuals.shape)


def _is_worthwhile(design: Design) -> bool:
    """Whether the product is quicker than its terms, each of which takes a pass over the rows."""
    terms = len(design.entries)
    return terms > 1 and design.width <= max(design.rows // 2, 2 * terms)


def with_products(output: Node) -> Node:
    """Return the graph with a matrix product for each long vector that is a linear sum."""
    nodes = in_order([output])
    linear = {node for node in nodes if _is_linear_step(node)}
    outermost = {each for node in nodes if node not in linear for each in node.arguments}
    outermost = linear & {output, *outermost}

    def rule(node: Node, arguments: tuple[Node, ...]) -> Node:
        made = with_arguments(node, arguments)
        predictor = predictor_of(made, node.shape[0]) if node in outermost else None
        return predictor.node if predictor and _is_worthwhile(predictor.design) else made

    return rewritten(output, rule) if outermost else output


def _is_linear_step(node: Node) -> bool:
    if not (node.varies and len(node.shape) == 1 and node.shape[0] >= FEWEST_ROWS):
        return False
    is_product = ufunc_of(node) is np.multiply and not all(each.shape for each in node.arguments)
    is_linear = operations.is_linear(node) or is_product or node.operation is operations.SUM
    return is_linear and not node.is_condition


def with_arguments(node: Node, arguments: tuple[Node, ...]) -> Node:
    """Return the node on these arguments. If they are its own, it stays the same object."""
    return node if arguments == node.arguments else node.with_arguments(arguments)
