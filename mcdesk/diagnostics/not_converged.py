"""A tolerance was asked for, and the points or the time ran out first."""

from mcdesk import rounding
from mcdesk.diagnostics.evidence import Evidence
from mcdesk.summaries.trace import FIRST_TESTED

CODE = "not-converged"


def check(evidence: Evidence) -> str | None:
    settings, estimate = evidence.settings, evidence.estimate
    if not settings.has_tolerance or evidence.stopped not in ("samples", "time"):
        return None
    limit = "points" if evidence.stopped == "samples" else "time"
    if evidence.tally.count < FIRST_TESTED:
        seen = f"the tolerance could be tested, which takes {FIRST_TESTED:,} points"
    elif not estimate.std_error or estimate.value is None:
        seen = "the error could be measured"
    else:
        width, wanted = estimate.half_width, settings.tolerance(estimate.value)
        seen = f"reaching ±{rounding.short(wanted, 2)}: the interval is ±{rounding.short(width, 2)}"
    remedy = f"Allow more {limit}, or loosen the tolerance"
    if settings.abs_tol is None and (estimate.low or 0) < 0 < (estimate.high or 0):
        remedy = "The value may be 0, which no relative tolerance can reach; use an absolute one"
    return f"The run used up its {limit} before {seen}. {remedy}."
