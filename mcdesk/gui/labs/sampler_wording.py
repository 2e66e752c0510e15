"""The sentences of the Samplers lab, for the tab and the report. No Qt here."""

import math

from mcdesk import rounding
from mcdesk.labs.samplers.envelope import Envelope
from mcdesk.labs.samplers.samplers import (
    FEWEST_DRAWS,
    BoxMuller,
    InverseTransform,
    Rejection,
    Sampler,
    SamplingSnapshot,
)

DOUBTFUL, REFUTED = 0.01, 0.001  # p-values
_LEAST_SHOWN = 1e-12


def percent(fraction: float, digits: int = 3) -> str:
    return f"{rounding.short(100 * fraction, digits)}%"


def subject(sampler: Sampler) -> str:
    if isinstance(sampler, BoxMuller):
        return (
            "Two uniform numbers give two draws from normal(0, 1). The form's target is not used."
        )
    target = f"Target p: {sampler.name} ∼ {sampler.target.text}"
    if isinstance(sampler, InverseTransform):
        return target + ", which is drawn as uniform" * sampler.target.text.startswith("interval")
    if abs(sampler.target.log_area) > 1e-6 and not sampler.target.hides_exact:
        target += f", of area {rounding.short(sampler.envelope.ratio.area)}"
    chosen = ", chosen automatically because the form has none" * sampler.is_automatic
    return f"{target}.   Proposal q: {sampler.proposal.text}{chosen}."


def latest(sampling: SamplingSnapshot) -> str:
    sampler, number = sampling.sampler, f"{sampling.count:,}"
    if not sampling.count:
        return "Press Step to follow one point, or Run for all of them."
    point = sampling.recent[:, -1]
    if isinstance(sampler, BoxMuller):
        stages = "U = {:.3f}, V = {:.3f}  →  θ = {:.3f}, R = {:.3f}  →  z₁ = {:.3f}, z₂ = {:.3f}"
        return f"Point {number}:  {stages.format(*point)}"
    x = f"{sampler.name} = {_value(sampler, point[int(isinstance(sampler, InverseTransform))])}"
    if isinstance(sampler, InverseTransform):
        return f"Draw {number}:  u = {point[0]:.4f}  →  {x}"
    height, target = (rounding.short(each, 3) for each in point[1:3])
    outcome = f"under p = {target}: accepted" if point[3] else f"above p = {target}: rejected"
    return f"Point {number}:  {x}, height {height}, {outcome}"


def _value(sampler: Sampler, x: float) -> str:
    low, high = sampler.target.window
    if sampler.target.discrete:
        return rounding.short(x, 13)
    is_offset = min(abs(low), abs(high)) > high - low  # so that its first digits say little
    return rounding.to_error(x, (high - low) / 300) if is_offset else rounding.short(x)


def acceptance(sampling: SamplingSnapshot, envelope: Envelope) -> str:
    theory = (
        "" if envelope.ratio.target.hides_exact else f"in theory {percent(envelope.acceptance)}"
    )
    if not sampling.count:
        return theory and f"Acceptance rate {theory}"
    rate = percent(sampling.draws / sampling.count)
    accepted = f"Accepted {sampling.draws:,}. Acceptance rate {rate}"
    return f"{accepted}, {theory}" if theory else accepted


def warning(sampler: Sampler) -> str:
    if not isinstance(sampler, Rejection) or sampler.envelope.is_valid:
        return ""
    envelope, ratio = sampler.envelope, sampler.envelope.ratio
    lost = 1 - envelope.covered
    above = (
        f"{percent(lost, 2) if lost > 1e-6 else 'a very small part'} of p lies above the envelope"
    )
    result = "The draws follow min(p, c·q), scaled to area 1, and not p."
    if ratio.missed:
        cause = (
            f"The proposal never draws from a region that contains {percent(ratio.missed, 2)} of "
            "p. No value of c corrects this."
        )
        return f"⚠ {cause} {result} Choose a proposal that covers the target."
    if ratio.smallest is None:
        cause = f"No c is high enough, because p/q grows without limit. With this c, {above}."
        return (
            f"⚠ {cause} {result} Choose a proposal with heavier tails, or with the same poles as p."
        )
    needed = max(ratio.smallest, ratio.area * math.exp(min(ratio.highest, 100)))
    return f"⚠ c is too low: {above}. {result} Raise c to {rounding.short(needed)} or more."


def fit(sampling: SamplingSnapshot | None) -> tuple[str, str]:
    """Return the p-value of the goodness-of-fit test as text, and what it means."""
    if not (sampling and sampling.fit):
        if sampling and sampling.draws >= FEWEST_DRAWS:
            return "No p-value", "The test needs a target with more than one probable value."
        return "No p-value yet", f"A test of the fit needs at least {FEWEST_DRAWS} draws."
    p_value = sampling.fit.p_value
    shown = f"below {_LEAST_SHOWN:g}" if p_value < _LEAST_SHOWN else rounding.short(p_value, 2)
    often = f"in {percent(p_value, 2)} of runs" if p_value >= 1e-5 else "in almost no runs"
    outcome = "there is no evidence of a fault"
    if p_value < REFUTED:
        outcome = "these draws do not follow the target"
    elif p_value < DOUBTFUL:
        outcome = "this is unusual, so try more points"
    meaning = f"A correct sampler gives a fit this bad, or worse, {often}"
    return f"p-value {shown}", f"{meaning}: {outcome}."
