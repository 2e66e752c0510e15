"""A reference value: by quadrature in one or two dimensions, or by Kalman's filter."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.tabulated import Density
from mcdesk.engine.kalman import kalman_of
from mcdesk.engine.preview import preview_draws
from mcdesk.errors import ProblemError
from mcdesk.model.model import Model
from mcdesk.model.points import CubePoints
from mcdesk.model.section import Section
from mcdesk.model.weight import Weight

_PANELS = (37, 101, 283)  # primes, so that no two rules can miss a jump in the same way
_WORST_ERROR = 3e-4
_ROUNDING = 1e-11  # of Kalman's recursions, relative to a state's size
_CHUNK = 2**15
_MOST_TERMS, _MOST_VALUES = 100_000, 1000
_LEAST_MASS = 1e-9  # the level of a rarer value might round into its neighbour's
_WIDEST = 20_000  # rows of data; each takes about a millisecond in all


class Reference(NamedTuple):
    """A value that was found without random points, and a bound on its error."""

    value: float
    error: float


def find_reference(model: Model) -> Iterator[Reference | None]:
    """Yield the reference value, if there is one; and None between pieces of work before it.

    It samples the target, never the proposal, so a bad proposal cannot mislead it too.
    """
    if model.hides_exact or model.width > _WIDEST:
        return
    with suppress(ProblemError):
        yield from _ratio(model, model.weight) if model.weight else _integral(model)


def kalman_reference(model: Model, confidence: float) -> Reference | None:
    """Return the exact mean, if the estimate is of a linear and normal model's last state.

    `confidence` changes nothing in it, but the plot of the states then shares the computation.
    """
    if not (space := model.states) or model.has_integrand or not space.names:
        return None
    if model.outputs[0].line != f"{space.names[0]}[{space.steps}]":
        return None
    with suppress(ProblemError):
        if kalman := kalman_of(model, confidence):
            kinds = kalman.bands[space.labels[0]]
            band = kinds.get("filtered") or kinds["predicted"]
            mean, sd = float(band.estimate[-1]), float(band.sd[-1])
            return Reference(mean, _ROUNDING * (abs(mean) + sd)) if np.isfinite(mean + sd) else None
    return None


def _integral(model: Model) -> Iterator[Reference | None]:
    if model.dimension == 1:
        section = Section(model, model.variables[0])
        yield _sum(section) if section.variable.discrete else _line(section)
    elif model.dimension == 2 and model.cost < 5000:
        yield from _square(model)


def _ratio(model: Model, weight: Weight) -> Iterator[Reference | None]:
    """Yield E[f w] / E[w], with w scaled into a float's range."""
    shift = -float(np.fmax.reduce(preview_draws(model).log_size))
    model, parts = replace(model, weight=replace(weight, shift=shift)), []
    for part in (model, model.normaliser):
        for found in _integral(part):
            parts += [found] if found else []
            yield None
    if len(parts) == 2 and parts[1].value:
        (top, top_error), (bottom, bottom_error) = parts
        yield Reference(top / bottom, (top_error + abs(top / bottom) * bottom_error) / abs(bottom))


@quiet
def _line(section: Section) -> Reference | None:
    """Return the area above the axis less the area below, each found as a typed density's is."""
    found = section.scanned
    if not found.found:
        return None
    value = error = 0.0
    for side in (1, -1):
        if not np.any(found.proportions[found.sign == side]):
            continue

        def part(x: Array, side: int = side) -> tuple[float, Array]:
            sign, log = section.log_contribution(x)
            return 1.0, np.where(sign == -side, -np.inf, log)

        density = Density(part, *section.support, section.hints)
        # Its error is that of straight lines, and the cells' areas are far better than those.
        area = float(np.exp(density.log_area))
        value, error = value + side * area, error + area * max(density.error / 100, 1e-10)
    return Reference(value, error) if 0 < error < np.inf else None


@quiet
def _sum(section: Section) -> Reference | None:
    """Return the sum over whole numbers, out to where their probability underflows."""
    sampler, tail = section.sampler, np.array([1e-250])
    low, high = np.ravel(sampler.quantile(tail))[0], np.ravel(sampler.upper_quantile(tail))[0]
    if not high - low < _MOST_TERMS:
        return None
    x = np.arange(low, high + 1)
    masses = np.exp(section.log_density(x))
    sign, log = section.log_contribution(x)
    terms = sign * np.exp(log)
    size = float(np.abs(terms).sum())
    lowest, highest = section.support
    cut_off = abs(terms[-1]) * (high < highest) + abs(terms[0]) * (low > lowest)
    if not (abs(masses.sum() - 1) < 1e-9 and cut_off < 1e-12 * size < np.inf):
        return None
    return Reference(float(terms.sum()), 1e-9 * size)


def _square(model: Model) -> Iterator[Reference | None]:
    """Apply product rules of rising size on the unit square, until two agree."""
    previous, exact = None, [_masses(Section(model, *each)) for each in model.coordinates]
    for panels in _PANELS:
        (u, u_weights), (v, v_weights) = exact[0] or _rule(panels), exact[1] or _rule(panels + 4)
        value = size = 0.0
        for start in range(0, len(u) * len(v), _CHUNK):
            i, j = np.divmod(np.arange(start, min(start + _CHUNK, len(u) * len(v))), len(v))
            draws = model.draw(CubePoints(np.array([u[i], v[j]])))
            terms = model.integrand.times_weight(draws, model.integrand_at(draws))
            terms = terms * u_weights[i] * v_weights[j]
            value, size = value + float(terms.sum()), size + float(np.abs(terms).sum())
            yield None
        error = np.inf if previous is None else abs(value - previous)
        if error < size * (_WORST_ERROR if panels == _PANELS[-1] else 1e-9):
            yield Reference(value, max(error, 1e-9 * size))
            return
        previous = value


@quiet
def _masses(section: Section) -> tuple[Array, Array] | None:
    """Return a level and a probability for each value, if a variable has few whole values."""
    low, high = section.support
    is_fixed = not any(conditional.varies for conditional in section.variable.conditionals)
    is_fixed &= not section.model.is_correlated(section.variable)  # its whole score matters
    if not (section.variable.discrete and is_fixed and high - low < _MOST_VALUES):
        return None
    masses = np.exp(section.log_density(np.arange(low, high + 1)))
    if not (abs(masses.sum() - 1) < 1e-9 and masses.min() > _LEAST_MASS):
        return None
    return np.cumsum(masses) - masses / 2, masses


def _rule(panels: int) -> tuple[Array, Array]:
    """Return composite Gauss-Legendre nodes and weights on (0, 1), denser towards the ends."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    t = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
    stretch = 30 * t**2 * (1 - t) ** 2
    return t**3 * (10 - 15 * t + 6 * t**2), np.tile(weights, panels) / (2 * panels) * stretch
