"""Every warning."""

from mcdesk.diagnostics import heavy_tail, no_hits, not_converged
from mcdesk.diagnostics.evidence import Evidence

_CHECKS = {
    no_hits.CODE: no_hits.check,
    heavy_tail.CODE: heavy_tail.check,
    not_converged.CODE: not_converged.check,
}


def diagnose(evidence: Evidence) -> dict[str, str]:
    """The message of each warning that applies, by code."""
    return {code: message for code, check in _CHECKS.items() if (message := check(evidence))}
