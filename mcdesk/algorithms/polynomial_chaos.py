"""A sparse polynomial chaos expansion: a surrogate for an output, whose Sobol' indices are known.

    g(x) = Σ cₜ Πⱼ ψⱼ,ₜ(xⱼ)        for polynomials ψⱼ that are orthonormal under xⱼ's distribution

The terms t are uncorrelated, and each has the variance cₜ². So an index is a sum of those, over
the terms that have the input alone, or at all. The terms are chosen greedily, as in orthogonal
matching pursuit, and the coefficients by least squares.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from typing import TypeAlias

import numpy as np
import scipy

from mcdesk.arrays import Array, Mask, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.estimands.sobol_indices import KnownIndices
from mcdesk.model.draws import Draws
from mcdesk.model.inputs import inputs_of
from mcdesk.model.model import Model

Factor: TypeAlias = tuple[int, int]  # a degree, and a coordinate
Term: TypeAlias = frozenset[Factor]

_HIGHEST_DEGREE = 10
_ROUNDING = 1e-13
_MOST_KURTOSIS = 1000  # of a polynomial; a fit would miss the tails that make up its variance
_MOST_ERROR = 1e-6  # of the quadrature. A heavy tail or a discrete variable has more.
_MOST_TERMS, _POINTS_A_TERM, _MOST_ROUNDS, _MOST_PAIRED = 64, 6, 6, 6
# Shares of the variance that a fit leaves. Above the first it is of no use. The second is enough.
_POOR, _CLOSE = 0.03, 1e-5
_STALLED = 0.9  # of that share, if a round leaves as much
# Two trapezoidal rules in the normal score. The second has less of the tails, and tests the first.
_SCORES, _OTHER_SCORES = np.linspace(-9, 9, 1000), np.linspace(-8, 8, 700)


@dataclass(frozen=True, eq=False)
class Basis:
    """Each coordinate's orthonormal polynomials, by βₙ ψₙ₊₁ = (x - αₙ) ψₙ - βₙ₋₁ ψₙ₋₁.

    A coordinate that depends on others has polynomials in its independent normal score.
    """

    inputs: list[int]  # the input that each coordinate belongs to
    is_dependent: Mask
    alpha: Array  # (degrees, coordinates)
    beta: Array
    errors: Array  # of the quadrature, for degrees from 1; infinite for those of no use

    @staticmethod
    @quiet
    def of(model: Model) -> "Basis":
        """Find α and β by the procedure of Stieltjes."""
        places = {name: i for i, names in enumerate(inputs_of(model).values()) for name in names}
        z, rows, is_dependent = np.append(_SCORES, _OTHER_SCORES), [], []
        for variable in model.variables:
            target, x = variable.fixed_target, np.broadcast_to(z, (*variable.shape, len(z)))
            if isinstance(target, Distribution) and not (
                target.joint or model.is_correlated(variable)
            ):
                rows.append(np.atleast_2d(target.from_normal(x)))
                is_dependent += [False] * variable.size
            else:
                rows.append(np.atleast_2d(x))
                is_dependent += [True] * variable.size
        x, size = np.vstack(rows), len(_SCORES)
        weights, other_weights = (w / w.sum() for w in np.split(np.exp(-z * z / 2), [size]))
        before, psi, beta, steps = np.zeros(x.shape), np.ones(x.shape), np.zeros(len(x)), []
        for _ in range(_HIGHEST_DEGREE):
            alpha = np.vecdot((x * psi * psi)[:, :size], weights)
            following = (x - alpha[:, None]) * psi - beta[:, None] * before
            beta = np.sqrt(np.vecdot(np.square(following[:, :size]), weights))
            before, psi = psi, following / beta[:, None]
            tested = psi[:, size:]
            error = np.abs(np.vecdot(tested, other_weights))
            error += np.abs(np.vecdot(squares := tested * tested, other_weights) - 1)
            kurtosis = np.vecdot(squares * squares, other_weights)
            is_usable = (error < _MOST_ERROR) & (kurtosis < _MOST_KURTOSIS)
            steps.append((alpha, beta, np.where(is_usable, error, np.inf)))
        alphas, betas, errors = map(np.array, zip(*steps, strict=True))
        inputs = [places[variable.name] for variable, _ in model.coordinates]
        return Basis(inputs, np.array(is_dependent), alphas, betas, np.maximum.accumulate(errors))

    def arguments(self, model: Model, draws: Draws, u: Array) -> Array:
        """Return the x of the polynomials, for draws that were made from the points u."""
        x = np.vstack([draws.values[variable.name] for variable in model.variables], dtype=float)
        if self.is_dependent.any():
            x[self.is_dependent] = scipy.special.ndtri(u[self.is_dependent])
        return x

    def at(self, x: Array, degrees: Mapping[int, int]) -> dict[Factor, Array]:
        """Return the polynomials of some coordinates, each from degree 1 up to the given one."""
        found: dict[Factor, Array] = {}
        for j, highest in degrees.items():
            alpha, beta = self.alpha[:, j], self.beta[:, j]
            for n in range(highest):
                psi = x[j] - alpha[n]
                if n:
                    psi *= found[n, j]
                    psi -= beta[n - 1] * found.get((n - 1, j), 1.0)
                psi *= 1 / beta[n]
                found[n + 1, j] = psi
        return found


@dataclass(frozen=True, eq=False)
class Expansion:
    """The terms of one output's surrogate, with their coefficients. It has no constant."""

    basis: Basis
    terms: dict[tuple[Factor, ...], float]

    @staticmethod
    @quiet
    def fitted(basis: Basis, x: Array, y: Array, is_used: Mask) -> "Expansion | None":
        """Fit the values y by the inputs that they use. Return None if the fit is poor."""
        known = np.isfinite(basis.errors).sum(axis=0) * is_used[basis.inputs]
        y = (y - y[0]) / np.abs(y - y[0]).max()
        if not (known.any() and np.isfinite(y).all()):
            return None
        polynomials = basis.at(x, dict(enumerate(known.tolist())))
        terms, unexplained = _pursuit(polynomials, (y - y.mean()) / y.std())
        return Expansion(basis, terms) if unexplained < _POOR else None

    def indices(self) -> KnownIndices:
        """Return its own Sobol' indices."""
        variances, error = np.zeros((2, max(self.basis.inputs) + 1)), _ROUNDING
        for term, coefficient in self.terms.items():
            inputs = self._inputs_of(term)
            variances[:, inputs] += coefficient**2 * np.array([[len(inputs) == 1], [1]])
            error += coefficient**2 * sum(self.basis.errors[n - 1, j] for n, j in term)
        whole = sum(coefficient**2 for coefficient in self.terms.values())
        return KnownIndices(variances / whole, error / whole)

    def pick_freeze(self, a: Array, b: Array) -> Array:
        """Return g at a, at b, and then at a with each input in turn from b."""
        inputs = self.basis.inputs
        degrees = {j: n for n, j in sorted(factor for term in self.terms for factor in term)}
        at_a, at_b = self.basis.at(a, degrees), self.basis.at(b, degrees)
        values = np.zeros((max(inputs) + 3, a.shape[1]))
        for term, coefficient in self.terms.items():
            values[0] += (frozen := _product(coefficient, [at_a[factor] for factor in term]))
            values[1] += (whole := _product(coefficient, [at_b[factor] for factor in term]))
            for i in (own := self._inputs_of(term)):
                picks = [(at_b if inputs[j] == i else at_a)[n, j] for n, j in term]
                values[2 + i] += whole if len(own) == 1 else _product(coefficient, picks)
                values[2 + i] -= frozen
        values[2:] += values[0]
        return values

    def _inputs_of(self, term: tuple[Factor, ...]) -> list[int]:
        return sorted({self.basis.inputs[j] for _, j in term})


def _product(coefficient: float, factors: list[Array]) -> Array:
    return reduce(np.ndarray.__imul__, factors[1:], coefficient * factors[0])


def _pursuit(
    polynomials: dict[Factor, Array], y: Array
) -> tuple[dict[tuple[Factor, ...], float], float]:
    """Return the terms for a standardised y, and the share of its variance that they leave.

    A candidate is a term so far, times a polynomial in one more coordinate. Each round adds those
    that are most correlated with the residual, fits again, and drops the terms that add nothing.
    """
    factors, table, count = list(polynomials), np.array(list(polynomials.values())), len(y)
    most, squares = min(_MOST_TERMS, count // _POINTS_A_TERM), table * table
    # A product such as x·y·z may have no smaller effects, so x and x·y may always be multiplied.
    lines = {Term([factor]): row for factor, row in polynomials.items() if factor[0] == 1}
    pairs = combinations(lines if len(lines) <= _MOST_PAIRED else (), 2)
    starts = lines | {one | other: lines[one] * lines[other] for one, other in pairs}
    columns, residual, unexplained = {Term(): np.ones(count)}, y, 1.0
    coefficients = np.zeros(1)
    for _ in range(_MOST_ROUNDS):
        parents = starts | columns
        terms, rows = list(parents), np.array(list(parents.values()))
        gains = np.square(rows * residual @ table.T) / (rows * rows @ squares.T)
        # The largest of m gains that are only noise is about 2 log m times the residual variance.
        noise, size = 2 * math.log(gains.size), len(columns)
        clear = np.argwhere(gains > noise * unexplained)
        for parent, row in clear[np.argsort(-gains[tuple(clear.T)], kind="stable")].tolist():
            if len(columns) >= min(most, 2 * size + len(lines) + 8):
                break
            if all(j != factors[row][1] for _, j in terms[parent]):
                columns.setdefault(terms[parent] | {factors[row]}, rows[parent] * table[row])
        if len(columns) == size:
            break
        coefficients, residual, losses = _least_squares(columns, y)
        is_kept = losses > max(noise * np.mean(residual**2) / 2, _CLOSE * count / most / 10)
        is_kept[0] = True
        if not is_kept.all():
            columns = dict(
                each for each, kept in zip(columns.items(), is_kept, strict=True) if kept
            )
            coefficients, residual, _ = _least_squares(columns, y)
        # This is generalised cross-validation, which allows for what the fit has taken from noise.
        before, freedom = unexplained, count - len(columns)
        unexplained = float(residual @ residual) * count / freedom**2
        if not _CLOSE < unexplained < _STALLED * before:
            break
    fitted = zip(columns, coefficients.tolist(), strict=True)
    return {tuple(sorted(term)): coefficient for term, coefficient in fitted if term}, unexplained


def _least_squares(columns: dict[Term, Array], y: Array) -> tuple[Array, Array, Array]:
    """Return the coefficients, the residual, and the sum of squares that each term alone saves."""
    design = np.array(list(columns.values()))
    inverse = np.linalg.inv(design @ design.T + 1e-9 * len(y) * np.eye(len(design)))
    coefficients = inverse @ (design @ y)
    return coefficients, y - coefficients @ design, coefficients**2 / inverse.diagonal()
