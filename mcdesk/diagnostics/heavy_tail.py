"""The integrand dies away too slowly towards infinity for any sample to measure it."""

from mcdesk.diagnostics.evidence import Evidence

CODE = "heavy-tail"


def check(evidence: Evidence) -> str | None:
    slow = [name for name, tail_map in evidence.model.tail_maps.items() if tail_map.slow]
    if not slow:
        return None
    return (
        f"The area under |f| is still growing far out in {slow[0]}, so neither the estimate "
        "nor its "
        "error bar can be trusted. The integral may diverge, converge only by oscillating, or lose "
        "its digits in a subtraction. Try finite limits, or a change of variable."
    )
