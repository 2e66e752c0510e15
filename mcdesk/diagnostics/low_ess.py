"""A ratio rests on so few points that its error cannot be measured well."""

from mcdesk import rounding
from mcdesk.diagnostics.evidence import Evidence

CODE = "low-ess"

_FEWEST = 30


def check(evidence: Evidence) -> str | None:
    tally, size = evidence.tally, evidence.tally.weights.effective_size
    if not (evidence.reading.is_ratio and 0 < size < min(_FEWEST, tally.count / 10)):
        return None
    seen = f"The weights make the {tally.count:,} points worth only {rounding.short(size, 2)}"
    if "acceptance" in evidence.details:
        rate = rounding.short(evidence.details["acceptance"], 2)
        seen = f"Only {size:,.0f} of the {tally.count:,} points were kept, a rate of {rate}"
    return (
        f"{seen}, so the estimate and its error bar may be far off. "
        "Choose a proposal that is closer to the target, or use more points."
    )
