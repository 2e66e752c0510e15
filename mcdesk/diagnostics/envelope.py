"""At some point the curve left the box or the envelope that the darts were thrown into."""

from mcdesk import rounding
from mcdesk.diagnostics.evidence import Evidence

CODE = "envelope"


def check(evidence: Evidence) -> str | None:
    darts, details = evidence.tally.darts, evidence.details
    if not (darts and darts.outside):
        return None
    where = f"at {darts.outside:,} of {evidence.tally.count:,} points"
    if "box" in details:
        box, seen = (
            rounding.span(*ends) for ends in (details["box"], (darts.lowest, darts.highest))
        )
        return (
            f"The integrand left the box, {box}, {where}: it ranged from {seen}. What lies outside "
            f"is cut off, so the estimate is biased. {_remedy(evidence, 'box', 'Widen')}"
        )
    bound, seen = (rounding.from_log(log, 5) for log in (details["log_bound"], darts.highest))
    return (
        f"The target rose above the envelope c·q {where}: p/q reached {seen}, but c is {bound}. "
        "Too few points are kept there, so the estimate is biased. "
        f"{_remedy(evidence, 'bound', 'Raise')}"
    )


def _remedy(evidence: Evidence, option: str, verb: str) -> str:
    if option in dict(evidence.settings.options):
        return f"{verb} the {option}, or leave it out to have one found."
    return f"The search for a {option} missed this; give one."
