"""Every warning."""

from mcdesk.diagnostics import (
    control_mean,
    envelope,
    heavy_tail,
    low_ess,
    no_hits,
    not_converged,
    support,
)
from mcdesk.diagnostics.evidence import Evidence

_CHECKS = {
    no_hits.CODE: no_hits.check,
    heavy_tail.CODE: heavy_tail.check,
    low_ess.CODE: low_ess.check,
    support.CODE: support.check,
    envelope.CODE: envelope.check,
    control_mean.CODE: control_mean.check,
    not_converged.CODE: not_converged.check,
}


def diagnose(evidence: Evidence) -> dict[str, str]:
    """The message of each warning that applies, by code."""
    return {code: message for code, check in _CHECKS.items() if (message := check(evidence))}
