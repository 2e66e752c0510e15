"""Controls whose means are known, ranked by how well they follow the integrand."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.distributions.interval import Interval
from mcdesk.engine.preview import preview_draws
from mcdesk.errors import ProblemError
from mcdesk.model.compiler import compile_model
from mcdesk.model.model import Model
from mcdesk.model.statement import Statement
from mcdesk.model.variable import Variable
from mcdesk.survey.location import fitted_model

_MOST_TRIED, _MOST_OFFERED, _LONGEST_BY_COMPONENT = 60, 10, 6


class Suggestion(NamedTuple):
    """A control, its exact mean, and its correlation with the terms."""

    formula: str
    mean: str
    correlation: float


def suggest_controls(statement: Statement) -> list[Suggestion]:
    """Return controls, the best first. A posterior gets none, as no mean is known under it."""
    model = fitted_model(statement)
    if model.is_posterior or model.hides_exact:  # a control's exact mean could be the answer
        return []
    candidates = tuple(islice(_candidates(model, statement), _MOST_TRIED))
    try:
        with_controls = compile_model(replace(statement, controls=candidates))
        tried = replace(with_controls, tail_maps=model.tail_maps)
        batch = tried.evaluate(preview_draws(tried))
    except ProblemError:
        return []
    found = [
        Suggestion(*candidate, correlation)
        for candidate, g, mean in zip(candidates, batch.controls, tried.control_means, strict=True)
        if (correlation := _correlation(batch.terms, g, mean)) is not None
    ]
    return sorted(found, key=lambda each: -round(abs(each.correlation), 2))[:_MOST_OFFERED]


@quiet
def _correlation(f: Array, g: Array, mean: float) -> float | None:
    """Return the correlation; None if g is constant, or misses its mean under the proposal."""
    f, g = (values / (np.abs(values).max() or 1) for values in (f, g - mean))
    if not (g.std() > 1e-6 and abs(g.mean()) < 5 * g.std() / math.sqrt(len(g))):
        return None
    return float(np.corrcoef(f, g)[0, 1]) if f.std() else 0.0


def _candidates(model: Model, statement: Statement) -> Iterator[tuple[str, str]]:
    """Yield formulas, with the result that each would give as the integrand."""
    if model.dimension == 1 and model.tail_maps:
        yield from _decaying(model.variables[0])
    if not math.isfinite(volume := model.volume):
        return
    if model.proposed:
        yield "1", _text(volume)
    for variable, (_, target) in zip(model.variables, statement.target, strict=True):
        for formula, mean in _expectations(variable, target):
            if math.isfinite(mean * volume):
                yield formula, _text(mean * volume)


@quiet
def _expectations(variable: Variable, text: str) -> list[tuple[str, float]]:
    """Return formulas of one variable with their means. On an interval, these are averages."""
    target, name = variable.fixed_target, variable.name
    if target is None:
        return []
    distribution = target.sampler(None) if isinstance(target, Interval) else target
    means, variances = (np.broadcast_to(np.ravel(m), variable.size) for m in distribution.moments)
    squares = variances + means**2
    found = []
    if variable.size > 1:
        found += [(f"sum({name})", means.sum()), (f"sum({name}^2)", squares.sum())]
    for index in range(variable.size if variable.size <= _LONGEST_BY_COMPONENT else 0):
        label = variable.label(index)
        found += [(label, means[index]), (f"{label}^2", squares[index])]
    # Any continuous cdf is uniform, which serves where the moments are infinite or unknown.
    has_cdf = not (distribution.discrete or distribution.joint or "density" in text.lower())
    if has_cdf and np.isnan(squares).any():
        levels = f"cdf({text}, {name})"
        found.append((f"mean({levels})" if variable.shape else levels, 0.5))
    return found


def _decaying(variable: Variable) -> Iterator[tuple[str, str]]:
    """Yield functions with known integrals over a variable's infinite interval."""
    line, x = variable.fixed_target, variable.label(0)
    assert isinstance(line, Interval)
    low, high = (float(np.ravel(end)[0]) for end in line.support)
    sign, half = "-" * bool(np.all(line.length < 0)), ""
    if math.isfinite(low) or math.isfinite(high):
        x = f"({x} - {low!r})" if low > -math.inf else f"({high!r} - {x})"
        x, half = x.replace("- -", "+ ") if low else variable.label(0), "/2"
        yield f"exp(-{x})", f"{sign}1"
    yield f"exp(-{x}^2)", f"{sign}sqrt(pi){half}"
    yield f"1/(1+{x}^2)", f"{sign}pi{half}"


def _text(value: float) -> str:
    """Return a number as text: a simple fraction if it is one."""
    brief, fraction = f"{value:.15g}", Fraction(value).limit_denominator(1000)
    is_simple = math.isclose(fraction, value, rel_tol=1e-14) and abs(value) < 1e6
    return str(fraction) if is_simple and len(brief) > 8 else brief
