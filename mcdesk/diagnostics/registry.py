"""Every warning. A sure bias comes before a doubt, as it is the first thing to mend."""

from mcdesk.diagnostics import (
    control_mean,
    envelope,
    heavy_tail,
    low_ess,
    no_hits,
    not_converged,
    support,
)
from mcdesk.diagnostics.evidence import Evidence, Plan
from mcdesk.diagnostics.finding import Finding

_CHECKS = (
    support.check,
    envelope.check,
    no_hits.check,
    control_mean.check,
    low_ess.check,
    heavy_tail.check,
    not_converged.check,
)
_BEFORE_A_RUN = (support.check, envelope.foresee, control_mean.foresee)


def diagnose(evidence: Evidence) -> tuple[Finding, ...]:
    return tuple(filter(None, (check(evidence) for check in _CHECKS)))


def foresee(plan: Plan) -> tuple[Finding, ...]:
    return tuple(filter(None, (check(plan) for check in _BEFORE_A_RUN)))
