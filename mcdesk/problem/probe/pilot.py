"""Where variables are correlated, a section is narrower than the margin. A pilot sees that."""

from dataclasses import replace

import numpy as np

from mcdesk.arrays import Array
from mcdesk.distributions.interval import Bell, Interval
from mcdesk.errors import allow_interruption
from mcdesk.methods.core.independent import IndependentPoints
from mcdesk.problem.model import Model

_ROUNDS = 10
_MOST_POINTS, _MOST_NUMBERS = 2**15, 2**19
_FEWEST_EFFECTIVE = 30


def widen(model: Model) -> Model:
    rng = np.random.default_rng(0)
    for _ in range(_ROUNDS):
        draws = _inflated(model).draw(
            IndependentPoints(rng, min(_MOST_POINTS, _MOST_NUMBERS // model.width + 1))
        )
        log = model.log_terms(draws)[1]
        live = np.isfinite(log)
        if live.sum() < 2 * _FEWEST_EFFECTIVE:
            break
        weights = _tempered(np.where(live, log - log[live].max(), -np.inf))
        maps = {}
        for variable in model.infinite:
            allow_interruption()
            line = variable.target.at(draws.values, live)
            assert isinstance(line, Interval)
            offsets = np.where(live, line.offset(draws.values[variable.name]), 0.0)
            if bell := _widened(model.bell(variable), offsets, weights):
                old = model.tail_maps[variable.name]
                reach = old.reach * float(np.max(bell.scale / model.bell(variable).scale))
                maps[variable.name] = replace(old, bells=(bell,), reach=reach)
        if not maps:
            break
        model = model.with_maps(maps)
    return model


def _inflated(model: Model) -> Model:
    """With wider bells, to see past the present ones; in many dimensions, only a little wider."""
    factor = 25 ** (1 / max(sum(variable.size for variable in model.infinite), 2))
    maps = {}
    for variable in model.infinite:
        bell = replace(model.bell(variable), scale=model.bell(variable).scale * factor)
        maps[variable.name] = replace(model.tail_maps[variable.name], bells=(bell,))
    return model.with_maps(maps)


def _tempered(log_weights: Array) -> Array:
    """Flattened until enough points count, which leads part of the way to the integrand."""
    weights = np.exp(log_weights)
    for _ in range(60):
        if weights.sum() ** 2 >= _FEWEST_EFFECTIVE * np.sum(weights**2):
            break
        log_weights = log_weights / 2
        weights = np.exp(log_weights)
    return weights


def _widened(old: Bell, offsets: Array, weights: Array) -> Bell | None:
    """None unless the weighted points are clearly wider than the bell, or off its centre."""
    quartiles = np.quantile(
        offsets, [0.25, 0.5, 0.75], axis=-1, weights=weights, method="inverted_cdf"
    )
    low, middle, high = quartiles[..., None] if offsets.ndim == 2 else quartiles
    scale = (high - low) / 2
    # On a half-line, a bell at 0 has its median one scale out.
    missed = (scale > 1.7 * old.scale) | (np.abs(middle - old.centre) > 2 * old.scale)
    missed &= old.df == 1
    if not np.any(missed):
        return None
    wider = np.maximum(old.scale, scale)
    return Bell(np.where(missed, middle, old.centre), np.where(missed, wider, old.scale), old.df)
