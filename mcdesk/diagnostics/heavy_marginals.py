"""heavy-tail, for the quantities of a posterior: one of them has no sd, or no mean.

Pareto k is fitted to each one's largest draws in the run's bounded sample. A fit to M draws has a
standard error of about 1.5/√M, and a skewed quantity can look heavy to it. So it must be clearly
above 0.5. A method may never reach a long tail, so the survey also follows each variable's axis.
"""

import math

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.diagnostics import heavy_tail
from mcdesk.diagnostics.base import Diagnosis, RunSummary, worst_first
from mcdesk.diagnostics.heavy_tail import CODE
from mcdesk.estimands.sample import Drawn
from mcdesk.estimands.tails import FEWEST_FITTED, pareto_shape
from mcdesk.survey.posterior_tails import without_mean

_INFINITE_VARIANCE, _SURE = 0.5, 2.0  # k; standard errors of a fit
_FEWEST_DRAWS, _MOST_FITTED = 500, 8
_MIXED = 1.1  # R-hat
_LONG = 8  # the largest excess over the median one. It is about 7 for an exponential tail.


def check(run: RunSummary) -> Diagnosis | None:
    model, drawn = run.model, run.drawn
    if not (model.is_posterior and drawn):
        return None
    shapes, surveyed = _shapes(run, drawn), without_mean(run.survey) if run.follows_lines else ()
    if surveyed:
        shapes[np.isin(drawn.names, surveyed)] = np.inf
    # The first output, which may stand for the integrand, has its own warning.
    is_heavy = shapes > 0
    if 0 < shapes[0] < np.inf and not model.has_integrand and heavy_tail.check(run):
        is_heavy[0] = False
    if not is_heavy.any():
        return None
    variables, k = worst_first(drawn.names, shapes, is_heavy), float(shapes[is_heavy].max())
    asked = {each.name for each in model.outputs if each.is_declared}
    is_observed = bool(model.weight and model.weight.observations)
    is_asked = not (model.has_integrand or (asked and not is_observed)) or asked & {*variables}
    cause, values = ("no-mean", {}) if math.isinf(k) else ("heavy-draws", {"pareto_k": k})
    return Diagnosis(CODE, cause, {"variables": variables, **values}, is_listed=bool(is_asked))


@quiet
def _shapes(run: RunSummary, drawn: Drawn) -> Array:
    """Return the Pareto k of each quantity whose tail is heavy, and 0 for the others."""
    draws = drawn.values_by_row.reshape(len(drawn.names), -1)
    (rows, count), shapes = draws.shape, np.zeros(len(draws))
    # One chain that is stuck far from the others looks like a tail.
    if count < _FEWEST_DRAWS or (run.mixing and (run.mixing.rhat > _MIXED).any()):
        return shapes
    used, ordered = int(3 * math.sqrt(count)), np.sort(draws, axis=1)
    tails = np.vstack([ordered[:, : -used - 2 : -1], -ordered[:, : used + 1]])
    excesses = tails[:, :-1] - tails[:, -1:]
    lengths = np.nan_to_num(excesses[:, 0] / excesses[:, used // 2], posinf=0)
    if path := run.model.path:  # of its many steps, one would look heavy by chance
        first = len(run.model.outputs)
        lengths.reshape(2, rows)[:, first : first + path.size] = 0
    sizes = np.fmin(run.mixing.ess_tail, count) if run.mixing else np.full(rows, count)
    for side in np.argsort(-lengths, kind="stable")[:_MOST_FITTED]:
        own = excesses[side][excesses[side] > 0]
        if lengths[side] > _LONG and len(different := np.unique(own)) >= FEWEST_FITTED:
            row, k = side % rows, pareto_shape(own / own[0])
            error = 1.5 / math.sqrt(min(len(different), used * sizes[row] / count))
            if k > _INFINITE_VARIANCE + _SURE * error:
                shapes[row] = max(shapes[row], k)
    return shapes
