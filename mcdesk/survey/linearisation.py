"""Each output to first order about the inputs' means: the law of propagation of uncertainty.

    u² = Σᵢ Σⱼ cᵢ uᵢ rᵢⱼ cⱼ uⱼ        for the slopes c, the inputs' sds u and their correlations r

This is section 5.2 of the GUM (JCGM 100). Each slope is a central difference. The steps shrink
from one sd, each pair is extrapolated to a step of 0, and the most consistent result is kept.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mcdesk.arrays import Array, Mask, norm, pieces
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.moments import mean_and_sd
from mcdesk.formula.graph import variables_in
from mcdesk.model.draws import Draws
from mcdesk.model.inputs import MOST_DIFFERENTIATED, linear_correlations
from mcdesk.model.model import Model
from mcdesk.model.outputs import Output
from mcdesk.model.points import NormalPoints
from mcdesk.model.variable import Variable
from mcdesk.survey.survey import finding

# Why there is no budget, and why one may mislead. Each comes with the inputs that cause it.
Obstacle: TypeAlias = Literal[
    "dependent", "infinite-sd", "undefined", "unknown-correlation", "too-many", "no-budget"
]
Caveat: TypeAlias = Literal["zero-slope", "corner", "curved", "discrete"]

_SHRINK = 4
_STEPS = float(_SHRINK) ** -np.arange(7)
_ROUNDING = 4e-16  # of a value, against its size
_RESOLVED = 1e-11  # of a mean: with a smaller longest step, the shortest would round to 0
_FELT = 0.3  # of u: a smaller term adds under 5% to it
_UNFELT = 1e-8  # of u: a smaller contribution may be only rounding
_MOST_NUMBERS = 2**18  # in one array


class BudgetRow(NamedTuple):
    """One input's row of an uncertainty budget."""

    mean: float
    sd: float
    coefficient: float
    contribution: float  # |coefficient| × sd
    share: float | None  # of the variance, if there is any


class Budget(NamedTuple):
    """An output's first-order result. With an obstacle among its `doubts`, there is none."""

    doubts: dict[Obstacle | Caveat, list[str]]
    rows: dict[str, BudgetRow] | None = None
    value: float | None = None
    sd: float | None = None
    correlation_share: float | None = None


class _Slopes(NamedTuple):
    """What the differences show. Each has shape (outputs, coordinates)."""

    first: Array  # the derivative
    bend: Array  # the sd that the second derivative would add, for a normal input
    corner: Array  # half the gap between the slopes on the two sides, times the sd


def evaluations_for(model: Model) -> int:
    return 2 * len(_STEPS) * min(model.dimension, MOST_DIFFERENTIATED) + 1


@finding(most=2**16, share=1, otherwise={})
def budgets(model: Model, budget: int) -> dict[str, Budget]:
    """Return the uncertainty budget of each output that is no condition."""
    quantities = {row: each for row, each in enumerate(model.outputs) if not each.is_condition}
    if model.dimension > MOST_DIFFERENTIATED or not quantities:
        return {output.name: Budget({"too-many": []}) for output in quantities.values()}
    means, sds, room = np.array([_scales(*each) for each in model.coordinates], dtype=float).T
    used = variables_in(output.graph for output in quantities.values())
    is_varied = np.array([variable.name in used for variable, _ in model.coordinates]) & (sds > 0)
    # An input with no mean spoils only the outputs that use it. Meanwhile it needs some value.
    medians = model.draw(NormalPoints(np.zeros((model.dimension, 1))))
    at = np.where(np.isnan(means), np.ravel(medians.coordinates(model.dimension)), means)
    centre = _outputs_at(model, at[:, None])[:, 0]
    longest = np.minimum(np.maximum(sds, _RESOLVED * np.abs(means)), room)
    slopes = _slopes(model, at, np.where(is_varied, longest, 0), sds, centre)
    return {
        output.name: _budget(model, output, means, sds, centre[row], _Slopes(*slopes[:, row]))
        for row, output in quantities.items()
    }


def _scales(variable: Variable, component: int) -> tuple[float, float, float]:
    """Return the mean, the sd or NaN, and the longest step that stays well within the support."""
    if not isinstance(target := variable.fixed_target, Distribution):
        return np.nan, np.nan, 0.0
    mean, sd = mean_and_sd(target, component)
    if mean is None or sd is None:
        return np.nan, np.nan, 0.0
    low, high = (np.broadcast_to(np.ravel(end), variable.size)[component] for end in target.support)
    return mean, sd, 0.7 * min(mean - low, high - mean)


def _outputs_at(model: Model, points: Array) -> Array:
    """Return the outputs at points whose coordinates are in the variables' own units."""

    def draws(x: Array) -> Draws:
        rows = {v.name: x[v.coordinate : v.coordinate + v.size] for v in model.variables}
        values = {v.name: rows[v.name].reshape(*v.shape, -1) for v in model.variables}
        return Draws(x.shape[1], values, 0.0, 1.0)

    parts = pieces(points, model.width, _MOST_NUMBERS)
    return np.hstack([np.array(model.outputs_at(draws(part))) for part in parts])


def _slopes(model: Model, means: Array, longest: Array, sds: Array, centre: Array) -> Array:
    """Return the fields of `_Slopes`. A coordinate whose `longest` step is 0 is not varied."""
    slopes, varied = np.zeros((3, len(centre), len(means))), np.flatnonzero(longest)
    if not varied.size:
        return slopes
    at, sd = means[varied, None], sds[varied]
    steps = (at + longest[varied, None] * _STEPS) - at  # as they are once rounded
    moves = np.eye(len(means))[:, varied, None, None] * (steps[..., None] * [1, -1])
    values = _outputs_at(model, means[:, None] + moves.reshape(len(means), -1))
    above, below = np.moveaxis(values.reshape(-1, *moves.shape[1:]), -1, 0)

    differences = (above - below) / (2 * steps)
    rounding = _ROUNDING * (np.abs(above) + np.abs(below)) / steps
    refined = differences[..., 1:] + np.diff(differences) / (_SHRINK**2 - 1)  # Richardson's rule
    errors = np.fmin(np.abs(np.diff(refined)) + rounding[..., 2:], np.inf)
    best = errors.argmin(axis=-1)[..., None]
    first, error = (np.take_along_axis(x, best, -1)[..., 0] for x in (refined[..., 1:], errors))
    # Across a jump, the rise does not shrink with the step. Nor does rounding, but that is small.
    rises = np.nan_to_num(np.abs(above - below))
    least = np.maximum(rises[..., -2] / 2, 1e-3 * rises.max(axis=(1, 2))[:, None])
    is_jump = rises[..., -1] > np.maximum(least, 100 * (rounding * steps)[..., -1])
    first = np.where(np.abs(first) <= error, 0.0, first)
    first[is_jump | (error == np.inf)] = np.nan

    # On a smooth curve the gap between the slopes on the two sides shrinks with the step.
    gaps = np.abs((above - centre[:, None, None]) + (below - centre[:, None, None])) / steps
    is_corner = (gaps[..., -1] > gaps[..., -2] / 2) & (gaps[..., -1] > 100 * rounding[..., -1])
    bend = gaps[..., 0] * sd * (sd / steps[:, 0]) / np.sqrt(2)
    slopes[:, :, varied] = first, bend, is_corner * gaps[..., -1] * sd / 2
    return slopes


def _budget(
    model: Model, output: Output, means: Array, sds: Array, value: float, slopes: _Slopes
) -> Budget:
    variables, used = [variable for variable, _ in model.coordinates], output.graph.variables
    labels = [variable.label(component) for variable, component in model.coordinates]
    is_used = np.array([variable.name in used for variable in variables])

    def named(masks: dict[Obstacle | Caveat, Mask]) -> dict[Obstacle | Caveat, list[str]]:
        chosen = {code: np.flatnonzero(is_used & mask) for code, mask in masks.items()}
        return {code: [labels[i] for i in at] for code, at in chosen.items() if at.size}

    terms = np.where(is_used, slopes.first * sds, 0.0)
    correlations = np.where(np.outer(terms != 0, terms != 0), linear_correlations(model), 0.0)
    for obstacle in (
        named({"dependent": np.array([variable.target.varies for variable in variables])}),
        named({"infinite-sd": np.isnan(sds)}),
        named({"undefined": ~np.isfinite(slopes.first + value)}),
        named({"unknown-correlation": np.isnan(correlations.sum(axis=0))}),
    ):
        if obstacle:
            return Budget(obstacle)
    size = norm(terms)
    scaled = terms / (size or 1)
    cross = float(scaled @ (correlations - np.eye(len(terms))) @ scaled)
    sd = size * float(np.sqrt(max(1 + cross, 0)))
    sd *= 1 + cross > 1e-14  # the correlations cancel all of it
    shares = np.square(terms / sd).tolist() if sd else [None] * len(terms)
    columns = means.tolist(), sds.tolist(), slopes.first.tolist(), np.abs(terms).tolist(), shares
    rows = {label: BudgetRow(*row) for label, *row in zip(labels, *columns, strict=True)}
    is_flat, is_corner = (
        (np.abs(terms) <= _UNFELT * size) & (sds > _RESOLVED * np.abs(means)),
        slopes.corner > 0.01 * sd,
    )
    is_discrete = np.array([variable.discrete for variable in variables])
    caveats: dict[Obstacle | Caveat, Mask] = {
        "zero-slope": is_flat & ~is_corner & _is_felt(model, slopes),
        "corner": is_corner,
        "curved": (slopes.bend > _FELT * sd) & ~is_flat & ~is_corner,
        "discrete": is_discrete & (np.abs(terms) + slopes.bend > _FELT * sd),
    }
    rows = {label: row for (label, row), kept in zip(rows.items(), is_used, strict=True) if kept}
    return Budget(named(caveats), rows, float(value), sd, cross / (1 + cross) if sd else None)


def _is_felt(model: Model, slopes: _Slopes) -> Mask:
    """Return which coordinates the output surely uses. Of a vector it may take only a part."""
    is_scalar = np.array([not variable.shape for variable, _ in model.coordinates])
    return np.asarray(is_scalar | (slopes.bend > 0) | ~slopes.first.any())
