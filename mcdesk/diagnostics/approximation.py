"""approximation: the ensemble Kalman filter has a bias here, which more particles cannot remove.

Its analysis is Bayes's rule only for a model that is linear and normal, and without inflation. The
statistic is `details.linear_normal`. A small ensemble has a bias of its own, from the noise in its
covariances. That is of order 1/particles, while the error bar shrinks with the number of filters.
"""

import math

from mcdesk.diagnostics.base import Diagnosis, Remedy, RunSummary
from mcdesk.diagnostics.degeneracy import FILTERS_TO_JUDGE

CODE = "approximation"

_PARTICLES_A_STATE = 10  # times the root of the filters, for the bias to be below the error


def check(run: RunSummary) -> Diagnosis | None:
    details, space = run.details, run.model.states
    if not (space and "inflation" in details):
        return None
    if not details["linear_normal"]:
        other = Remedy("other-method", {"method": "particle-filter"})
        return Diagnosis(CODE, "not-linear", {}, (other,))
    if details["inflation"] != 1:
        return Diagnosis(CODE, "inflated", {}, (Remedy("no-inflation", {"inflation": ""}),))
    fewest = _PARTICLES_A_STATE * len(space.labels) * math.sqrt(details["filters"])
    if details["particles"] >= fewest:
        is_rough = details["filters"] >= FILTERS_TO_JUDGE and not details["log_evidence_std_error"]
        return Diagnosis(CODE, "rough-likelihood", {}, doubts=False) if is_rough else None
    points = f"{32 * _PARTICLES_A_STATE * len(space.labels) * 12:.1g}"
    more = Remedy("more-particles", {"samples": f"{float(points):,.0f}", "particles": ""})
    return Diagnosis(CODE, "small-ensemble", {"particles": details["particles"]}, (more,))
