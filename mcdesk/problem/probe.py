"""Centre and scale the map of each infinite interval on the integrand.

Any map gives an unbiased estimate; a good one gives a small variance. The probe is
deterministic, and does not count in the budget.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.base import open_uniform
from mcdesk.distributions.interval import Interval, TailMap
from mcdesk.distributions.scan import Scan
from mcdesk.errors import ProblemError
from mcdesk.problem.compiler import compile_model
from mcdesk.problem.model import Model
from mcdesk.problem.section import FixedPoints, Section
from mcdesk.problem.statement import Statement
from mcdesk.problem.variable import Variable

_MOST_SCANS = 60
_LONGEST_SCANNED_BY_COMPONENT = 16
_MOST_NUMBERS = 2**20  # in one pilot


@lru_cache(maxsize=16)
@quiet
def fitted_model(statement: Statement) -> Model:
    """The model that runs."""
    model = compile_model(statement)
    infinite = [variable for variable in model.variables if variable.name in model.tail_maps]
    if not infinite:
        return model
    # A run reports a broken integrand itself, at a point that it has really drawn.
    with suppress(ProblemError):
        for variable in infinite[:_MOST_SCANS]:
            model = _fit(model, variable, slice(None))
        lines = [
            (v, c)
            for v in infinite
            if v.size <= _LONGEST_SCANNED_BY_COMPONENT
            for c in range(v.size)
        ]
        for _ in range(_MOST_SCANS // len(lines) if len(lines) > 1 else 0):
            before = model
            for variable, component in lines:
                model = _fit(model, variable, component)
            if _settled(before, model):
                break
        for _ in range(3 if model.dimension > 1 else 0):
            model = _widen_by_pilot(model, infinite)
    return model


def _settled(before: Model, after: Model) -> bool:
    pairs = zip(before.tail_maps.values(), after.tail_maps.values(), strict=True)
    return all(np.all(np.abs(old.centre - new.centre) < new.scale / 4) for old, new in pairs)


def _with_map(model: Model, variable: Variable, components: int | slice, fitted: TailMap) -> Model:
    if variable.shape:
        old = model.tail_maps[variable.name]
        fields = []
        for name in ("centre", "scale", "df"):
            fields.append(np.array(np.broadcast_to(getattr(old, name), (variable.size, 1))))
            fields[-1][components] = getattr(fitted, name)
        fitted = TailMap(*fields)
    return replace(model, tail_maps={**model.tail_maps, variable.name: fitted})


def _fit(model: Model, variable: Variable, components: int | slice) -> Model:
    """Fit to a scan along one component, or along the diagonal of them all."""
    section = Section(model, variable, components)
    found = section.scan()
    if not found.found:
        return model
    fitted = _least_variance(found, *section.support)
    if isinstance(components, slice) and variable.size > 1:
        # A product of k equal factors is √k times narrower along its diagonal than each of them.
        fitted = TailMap(fitted.centre, fitted.scale * np.sqrt(variable.size))
    return _with_map(model, variable, components, fitted)


def _distance(x: Array, low: Array | float, high: Array | float) -> Array:
    """x as a TailMap measures it: from the finite limit, if there is one."""
    return np.where(np.isfinite(low), x - low, np.where(np.isfinite(high), high - x, x))


def _least_variance(found: Scan, low: float, high: float) -> TailMap:
    """The map q, among a grid of them, with the smallest ∫f²/q over the bulk of the scan."""
    levels = np.concatenate([2.0 ** -np.arange(8, 13), (np.arange(128) + 0.5) / 128])
    levels = np.unique(np.concatenate([levels, 1 - levels]))
    index = np.searchsorted(found.x, found.quantiles(list(levels)))
    t = _distance(found.x[index], low, high)
    log_f = found.log[index] - found.log[index].max()
    mass = np.gradient(levels)

    median = float(t[len(t) // 2])
    gaps = np.abs(t - median)[t != median]
    if not len(gaps):
        return TailMap(median, abs(median) * 1e-9 or 1.0)
    half_line = np.isfinite(low) or np.isfinite(high)
    centres = [
        median,
        float(np.average(t, weights=mass * np.exp(log_f))),
        *([0.0] if half_line else []),
    ]
    scales = np.geomspace(min(gaps.min(), np.abs(t[t != 0]).min()), gaps.max(), 80)
    centre, scale = (grid.reshape(-1, 1) for grid in np.meshgrid(centres, scales))
    line = Interval(0.0 if half_line else -np.inf, np.inf)

    best, least = TailMap(), np.inf
    for df in (1.0, 0.5, 0.25, 0.1):
        log_q = line.sampler(TailMap(centre, scale, df)).log_density(t)
        moments = np.nan_to_num(np.exp(log_f - log_q) @ mass, nan=np.inf, posinf=np.inf)
        winner = int(moments.argmin())
        if not moments[winner] < least / 1.5:  # heavier tails are slower, so they must earn it
            break
        best, least = TailMap(centre[winner, 0], scale[winner, 0], df), moments[winner]
    return best


def _widen_by_pilot(model: Model, infinite: list[Variable]) -> Model:
    """A section is narrower than the margin where variables are correlated. A pilot sees that."""
    count = min(8192, _MOST_NUMBERS // model.width)
    draws = model.draw(
        FixedPoints(open_uniform(np.random.default_rng(0), (model.dimension, count)))
    )
    log = (
        model.integrand.log_abs(draws.values, count)[1]
        + draws.log_weight
        + np.log(np.abs(draws.factor))
    )
    live = np.isfinite(log)
    if not live.any():
        return model
    weights = np.where(live, np.exp(log - log[live].max()), 0.0)
    if weights.sum() ** 2 < 20 * np.sum(weights**2):
        return model
    for variable in infinite:
        limits = variable.target.at(draws.values, live).support
        t = np.where(live, _distance(draws.values[variable.name], *limits), 0.0)
        low, middle, high = np.quantile(
            t,
            [0.25, 0.5, 0.75],
            axis=-1,
            weights=weights,
            method="inverted_cdf",
            keepdims=bool(variable.shape),
        )
        old, scale = model.tail_maps[variable.name], (high - low) / 2
        missed = scale + np.abs(middle - old.centre) > 3 * old.scale
        centre = np.where(missed, middle, old.centre)
        fitted = TailMap(centre, np.maximum(old.scale, scale), old.df)
        model = _with_map(model, variable, slice(None), fitted)
    return model
