"""The first-order results beside the Monte Carlo ones: uncertainty budgets, and reliability.

Both are findings of the survey, so they are the same for every seed and every method.
"""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

import scipy

from mcdesk.engine.job import Job
from mcdesk.estimands.estimate import Estimate
from mcdesk.model.inputs import MOST_DIFFERENTIATED
from mcdesk.survey.design_points import DesignPoint, design_points
from mcdesk.survey.linearisation import Budget, budgets, evaluations_for
from mcdesk.survey.survey import Survey

_NORMAL = NormalDist()
_FORM_ERROR = 0.5  # in the index, that a curved boundary may well cause
_MOST_OTHERS, _NEGLIGIBLE = 8, 0.01  # design points; their probability against the nearest one's


class FirstOrder:
    """The part of a run that makes those results. It takes a share of the survey's allowance."""

    def __init__(self, job: Job, survey: Survey) -> None:
        model, left = survey.model, survey.allowance - survey.evaluations
        self._is_wanted = job.follows_outputs and job.explains_outputs
        self._has_budgets, self._level = job.pick_freeze is not None, job.settings.confidence
        self._is_searched = not (model.weight or model.is_integral or model.rows)
        # A formula may call a Python function more than once, and each call counts.
        share = min(4 * evaluations_for(model), left // 2) * self._has_budgets
        if self._is_wanted and self._is_searched and any(o.is_condition for o in model.outputs):
            share += (left - share) // 3
        survey.allowance -= share
        self._survey = Survey(model, share)

    @property
    def evaluations(self) -> int:
        return self._survey.evaluations

    def added_to(self, entries: Mapping[str, dict[str, Any]]) -> Mapping[str, dict[str, Any]]:
        """Return the record's outputs, each with its budget or its reliability."""
        if not self._is_wanted:
            return entries
        found = budgets(self._survey) if self._has_budgets and entries else {}
        added = {}
        for name, entry in entries.items():
            added[name] = dict(entry)
            if entry["kind"] == "condition":
                added[name]["reliability"] = self._reliability(name, entry)
            elif self._has_budgets:
                budget = found.get(name, Budget({"no-budget": []}))
                added[name]["budget"] = _budget(budget, entry, self._level)
        return added

    def _reliability(self, name: str, entry: Mapping[str, Any]) -> dict[str, Any]:
        points = design_points(self._survey).get(name) if self._is_searched else None
        index = reliability_index(
            Estimate(entry["estimate"], entry["std_error"], *entry["interval"])
        )
        nearest, others = (points[0], points[1:]) if points else (None, ())
        stand_in = nearest if nearest and _stands_in(nearest.distance, index) else None
        return {
            "index": stand_in.distance if stand_in else index.value,
            "index_from": "design-point" if stand_in else "probability",
            "std_error": index.std_error,
            "interval": (index.low, index.high),
            **_design_point(nearest),
            "medians": nearest and nearest.medians,
            "others": [*map(_design_point, _likely(others, nearest))],
            "doubt": self._doubt(points),
        }

    def _doubt(self, points: Sequence[DesignPoint] | None) -> str | None:
        """Return why there is no design point, or why it is only approximate."""
        if not self._is_searched:
            return "posterior" if self._survey.model.weight else "data"
        if points is None:
            return "too-many" if self._survey.model.dimension > MOST_DIFFERENTIATED else "no-budget"
        if not points:
            return "not-found"
        nearest = points[0]
        return "steps" if nearest.has_steps else None if nearest.has_converged else "not-converged"


def reliability_index(probability: Estimate) -> Estimate:
    """Return β = −Φ⁻¹(p), with the error and the interval that follow from those of p."""
    value, high, low = (
        0.0 - _NORMAL.inv_cdf(p) if p is not None and 0 < p < 1 else None
        for p in (probability.value, probability.low, probability.high)
    )
    if value is None or probability.std_error is None or not _NORMAL.pdf(value):
        return Estimate(value, None, low, high)
    return Estimate(value, probability.std_error / _NORMAL.pdf(value), low, high)


def _stands_in(distance: float, index: Estimate) -> bool:
    """Return whether a run has no hits or only hits, and its bound allows FORM's index."""
    low, high = (-math.inf if index.low is None else index.low), index.high
    is_possible = low - _FORM_ERROR <= distance and (high is None or distance <= high + _FORM_ERROR)
    return index.value is None and is_possible


def _design_point(point: DesignPoint | None) -> dict[str, Any]:
    return {
        "hasofer_lind": point and point.distance,
        "form_probability": point and _tail(point.distance),
        "design_point": point and point.values,
        "importance": point and point.importance,
    }


def _likely(others: Sequence[DesignPoint], nearest: DesignPoint | None) -> Sequence[DesignPoint]:
    least = _NEGLIGIBLE * _tail(abs(nearest.distance)) if nearest else 0.0
    return [each for each in others if _tail(abs(each.distance)) >= least][:_MOST_OTHERS]


def _tail(distance: float) -> float:
    return float(scipy.special.ndtr(-distance))


def _budget(budget: Budget, entry: Mapping[str, Any], level: float) -> dict[str, Any]:
    """Return a budget's entry, with its validation by section 8 of JCGM 101.

    The two coverage intervals agree if neither end differs by more than half a unit in the second
    digit of the first-order sd. That is undecided while the Monte Carlo error could reverse it.
    """
    found: dict[str, Any] = {
        "inputs": {label: row._asdict() for label, row in (budget.rows or {}).items()},
        "correlation_share": budget.correlation_share,
        "estimate": budget.value,
        "sd": budget.sd,
        "interval": None,
        "tolerance": None,
        "differences": None,
        "agrees": None,
        "doubts": budget.doubts,
    }
    if budget.value is None or budget.sd is None:
        return found
    width = -_NORMAL.inv_cdf((1 - level) / 2) * budget.sd
    found["interval"] = interval = budget.value - width, budget.value + width
    coverage = entry["coverage"] or {}
    ends, errors = (coverage.get(key) or [None] for key in ("symmetric", "symmetric_std_error"))
    if None in (*ends, *errors) or not math.isfinite(width):
        return found
    tolerance = 10.0 ** (int(f"{budget.sd:.1e}".partition("e")[2]) - 1) / 2 if budget.sd else 0.0
    gaps = [abs(own - other) for own, other in zip(interval, ends, strict=True)]
    margins = [(tolerance - gap, error) for gap, error in zip(gaps, errors, strict=True)]
    if all(margin >= 2 * error for margin, error in margins):
        found["agrees"] = True
    elif any(-margin > 3 * error for margin, error in margins):
        found["agrees"] = False
    return found | {"tolerance": tolerance, "differences": gaps}
