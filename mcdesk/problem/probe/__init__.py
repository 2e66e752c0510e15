"""Fit the map of each infinite interval to the integrand.

Any map gives an unbiased estimate, but only one that covers the integrand gives an honest error
bar. The probe is deterministic, and does not count in the budget.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from mcdesk.arrays import quiet
from mcdesk.errors import ProblemError
from mcdesk.problem.compiler import compile_model
from mcdesk.problem.model import Model
from mcdesk.problem.probe.peaks import missed_peaks
from mcdesk.problem.probe.pilot import widen
from mcdesk.problem.probe.sections import fit_each, fit_together
from mcdesk.problem.statement import Statement


@lru_cache(maxsize=16)
@quiet
def fitted_model(statement: Statement) -> Model:
    """The model that runs."""
    model = compile_model(statement)
    if not model.tail_maps:
        return model
    # With a weight, it is the posterior that the points must cover.
    return replace(
        model, tail_maps=_fitted(model.normaliser if model.weighted else model).tail_maps
    )


def _fitted(model: Model) -> Model:
    # A run reports a broken integrand itself, at a point that it has really drawn.
    with suppress(ProblemError):
        model = fit_each(fit_together(model))
        if model.dimension == 1:
            return model
        model = widen(model)
        for start in missed_peaks(model):
            model = _joined(model, fit_each(start))
    return model


def _joined(model: Model, other: Model) -> Model:
    for name, mine in model.tail_maps.items():
        theirs = other.tail_maps[name]
        reach = max(mine.reach, theirs.reach)
        model = model.with_map(name, replace(mine, bells=mine.bells + theirs.bells, reach=reach))
    return model
