"""The model's formulas: the integrand, the controls, and a typed weight."""

from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array, Real, quiet
from mcdesk.errors import ProblemError
from mcdesk.formula import wide
from mcdesk.formula.graph import Node
from mcdesk.formula.operations import event_value
from mcdesk.formula.program import Program
from mcdesk.model.counter import count_evaluations
from mcdesk.model.draws import Draws, describe_point

_NEGLIGIBLE = 60  # in the log, against the largest weight
_EXTREME = 400  # a log weight whose product with a value may leave the range of floats


@dataclass(frozen=True, eq=False)
class Formula:
    """The integrand or a control. Where its weight is not 0, a term must be a finite number."""

    program: Program
    key: str  # the field that errors name

    def log_abs(self, draws: Draws) -> tuple[Array, Array]:
        """Return the sign and the log of the absolute value, which may be beyond a float."""
        count_evaluations(self.key, draws.count)
        return self.program.log_abs(draws.values, draws.count)

    def values(self, draws: Draws) -> Array:
        return self.rows(draws)[0]

    def rows(self, draws: Draws) -> list[Array]:
        """Return the values of each of the program's results."""
        count_evaluations(self.key, draws.count)
        results = zip(self.program.outputs, self.program(draws.values, draws.count), strict=True)
        return [np.broadcast_to(y, (*node.shape, draws.count)) for node, y in results]

    @quiet
    def times_weight(self, draws: Draws, values: Array) -> Array:
        """Return the terms f·p/q, from the formula's `values` f and the draws' weights p/q."""
        weight, logs = draws.weight, np.asarray(draws.log_weight)
        terms = values if np.ndim(weight) == 0 and weight == 1 else values * weight
        if max(-logs.min(), logs.max()) > _EXTREME or not np.isfinite(terms).all():
            return self._careful_terms(draws, terms, np.abs(logs) > _EXTREME)
        return terms

    @quiet
    def without_weight(self, draws: Draws, values: Array) -> Array:
        """Return a posterior's terms: f, but 0 where the weight is 0 or cancels an overflow."""
        log_size = draws.log_size
        terms = np.where(log_size == -np.inf, 0.0, values)
        if (bad := ~np.isfinite(terms)).any():
            (value,) = self.program.wide(draws.values, bad)
            negligible = value.log_abs() + log_size[bad] < log_size.max() - _NEGLIGIBLE
            terms[bad] = np.where(negligible, 0.0, terms[bad])
            self._require_finite(draws, terms)
        return terms

    def _careful_terms(self, draws: Draws, terms: Array, extreme: Real) -> Array:
        """Redo the terms whose value or weight is out of range, as the product may not be."""
        log_weight = np.broadcast_to(draws.log_weight, terms.shape)
        factor = np.broadcast_to(draws.factor, terms.shape)
        dead = (log_weight == -np.inf) | (factor == 0)
        terms = np.where(dead, 0.0, terms)
        redo = ~dead & (extreme | ~np.isfinite(terms))
        if not redo.any():
            return terms
        (value,) = self.program.wide(draws.values, redo)
        weight = wide.from_log(log_weight[redo], factor[redo])
        terms[redo] = np.where(value.mantissa == 0, 0.0, wide.multiply(value, weight).narrow())
        self._require_finite(draws, terms)
        return terms

    def _require_finite(self, draws: Draws, terms: Array) -> None:
        if (finite := np.isfinite(terms)).all():
            return
        index = int(finite.argmin())
        point = describe_point(draws.values, index)
        (value,) = self.program.wide(draws.values, np.arange(draws.count) == index)
        if np.isnan(value.mantissa).any():
            remedy = (
                "change the target so that it cannot give this point, or multiply by a condition "
                "that is false there, such as (x > 0)"
            )
            raise ProblemError(f"undefined (not a number) at {point}; {remedy}", self.key)
        if np.isnan(terms[index]) and np.isfinite(value.mantissa).all():
            raise undefined_ratio(point)
        remedy = "check for a division by 0 or a divergence, or scale the formula down"
        reason = f"infinite, or beyond 1e308 once weighted, at {point}; {remedy}"
        raise ProblemError(reason, self.key)


def known_event(graph: Node) -> float | None:
    """Return c, if a formula is known to take no values but 0 and c."""
    value = event_value(graph)
    return value if graph.varies or value == 0 else None


def undefined_ratio(point: str) -> ProblemError:
    remedy = "both densities are infinite or undefined there; choose another proposal"
    return ProblemError(f"the weight p/q is not a number at {point}: {remedy}", "proposal")
