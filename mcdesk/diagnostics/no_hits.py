"""Every term was 0, so the run has seen nothing of what it is meant to measure."""

from mcdesk import rounding
from mcdesk.diagnostics.evidence import Evidence

CODE = "no-hits"


def check(evidence: Evidence) -> str | None:
    model, estimate = evidence.model, evidence.estimate
    if evidence.tally.terms.hits or model.event_value == 0:
        return None
    seen = f"Nothing was found: the term was 0 at all {evidence.tally.count:,} points."
    remedy = (
        "Move the proposal to where f·p is not 0."
        if model.proposed
        else "Choose a proposal that puts points where the integrand is not 0."
    )
    if estimate.low is None or estimate.high is None:
        return f"{seen} That says nothing about the value. {remedy}"
    bound = rounding.short(max(-estimate.low, estimate.high), 2)
    level = rounding.percent(evidence.settings.confidence)
    assumed = []
    if model.event_value is None:
        assumed.append("|f| stays below 1")
    if evidence.tally.weights.effective_size < evidence.tally.count * (1 - 1e-9):
        assumed.append("no weight is larger than those seen")
    proviso = f", provided that {' and '.join(assumed)}" if assumed else ""
    meaning = f"That does not make the value 0, only smaller than {bound} ({level}){proviso}."
    return f"{seen} {meaning} {remedy}"
