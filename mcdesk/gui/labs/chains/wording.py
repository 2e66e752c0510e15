"""The Chains lab in words: each step, the statistics of the draws, and warnings."""

import math
from collections.abc import Iterator

import numpy as np

from mcdesk import rounding
from mcdesk.gui.kit.table import Cell, Row
from mcdesk.gui.labs.chains.scene import Phase, part_of_sweep
from mcdesk.gui.labs.chains.settings import METHOD_TITLES
from mcdesk.labs.chains.moves import Proposal, Slice, Sweep
from mcdesk.labs.chains.run import ChainsSnapshot, Statistics

_HIGH_R_HAT = 1.05
_ROWS = {
    "mean": "The mean of the draws after the warm-up.",
    "true error": "The distance from the true mean, which is computed on a fine grid.",
    "naive σ/√N": "The standard error if the draws were independent. For a chain it is too small.",
    "σ/√ESS": "The Monte Carlo standard error. It ignores any mode that no chain has found.",
    "ESS": "The effective sample size: this many independent draws give the same variance.",
    "ESS / evaluation": "The ESS for each evaluation of p. One with its gradient counts once.",
    "R-hat": "The sd of all draws, divided by the sd within a chain. Near 1, the chains agree.",
}


def step_text(shown: ChainsSnapshot, moment: float) -> str:
    """Return what the first chain does at this moment of its latest step."""
    match shown.latest:
        case Proposal() as proposal:
            text = _proposal(proposal, Phase.at(moment))
        case Sweep(slices):
            index, within = part_of_sweep(moment)
            text = _slice(slices[index], shown.target.names, Phase.at(within))
        case _:
            return "Press Step or Run. Click the plot to start there."
    return f"Step {shown.count:,}{', chain 1' * (shown.chains > 1)}:  {text}"


def _proposal(step: Proposal, phase: Phase) -> str:
    if step.momentum is not None and phase is not Phase.DECISION:
        return "follow the leapfrog path" if phase else "draw a random momentum"
    if phase is Phase.DISTRIBUTION:
        return (
            f"propose a point near {'this one' if step.drift is None else 'the end of the drift'}"
        )
    move, log_p_ratio = step.move, step.log_p_ratio[0]
    log_ratio, ratio = np.ravel(move.log_ratio)[0], f"p(new)/p(old) = {_exp(log_p_ratio)}"
    if step.momentum is not None and math.isfinite(log_ratio):
        ratio = f"energy error = {rounding.short(-log_ratio, 2)}"
    elif step.drift is not None and math.isfinite(log_ratio):
        ratio += f",  q ratio = {_exp(log_ratio - log_p_ratio)}"
    chance = f"{ratio},  α = {rounding.short(move.acceptance[0], 2)}"
    if phase is Phase.PROPOSAL:
        return chance
    if move.accepted[0]:
        return f"{chance}:  accepted"
    return f"{chance}:  {'divergent' if move.divergent[0] else 'rejected'}, so the chain stays here"


def _exp(log: float) -> str:
    return rounding.from_log(log, 2) if abs(log) < 1e6 else "0" if log < 0 else "very large"


def _slice(move: Slice, names: tuple[str, ...], phase: Phase) -> str:
    name, other = names[move.axis], names[1 - move.axis]
    given = f"draw {name} given {other} = {rounding.short(move.origin[1 - move.axis, 0], 3)}"
    if phase is Phase.DECISION and move.end[move.axis, 0] == move.origin[move.axis, 0]:
        return f"{given}:  no try is in the slice, so the chain stays here"
    if phase is Phase.DECISION:
        return f"{given}:  {name} = {rounding.short(move.end[move.axis, 0], 3)}"
    return given if phase is Phase.DISTRIBUTION else f"{given}, uniformly from the slice"


def tally(shown: ChainsSnapshot | None) -> str:
    """Return the number of draws, and the acceptance rate."""
    if not (shown and shown.size):
        return "Warming up" if shown and shown.count else "No draws yet"
    verb = "moved" if shown.tuning.method == "gibbs" else "accepted"
    parts = [rounding.several(shown.size, "draw"), f"{shown.accepted / shown.size:.0%} {verb}"]
    if shown.divergent:
        parts.append(f"{shown.divergent:,} divergent")
    return ", ".join(parts)


def statistics_rows(shown: ChainsSnapshot | None) -> list[Row]:
    """Return a row for each statistic, with a cell for each variable."""
    blank = [Cell(rounding.UNDEFINED)] * len(_ROWS)
    columns = [_cells(each, shown) for each in shown.statistics] if shown else []
    names = [Cell(name, name, tip, "muted") for name, tip in _ROWS.items()]
    rows: list[Row] = list(zip(names, *(columns or [blank, blank]), strict=True))
    return rows if shown and shown.chains > 1 else rows[:-1]


@np.errstate(all="ignore")
def _cells(of: Statistics, shown: ChainsSnapshot) -> list[Cell]:
    def cell(value: float, text: str, role: str = "text") -> Cell:
        return (
            Cell(text, float(value), role=role) if np.isfinite(value) else Cell(rounding.UNDEFINED)
        )

    def small(value: float) -> Cell:
        return cell(value, rounding.short(value, 2))

    naive, is_high = of.sd / np.sqrt(shown.size), of.r_hat > _HIGH_R_HAT
    r_hat = f"{of.r_hat:.2f}" if of.r_hat < 10 else "over 10"
    return [
        cell(of.mean, rounding.to_error(of.mean, naive if naive > 0 else shown.target.grid.width)),
        small(abs(of.mean - of.true_mean)),
        small(naive),
        small(of.sd / np.sqrt(of.ess)),
        small(of.ess),
        small(of.ess / shown.evaluations),
        cell(of.r_hat, f"{'⚠ ' * is_high}{r_hat}", "warning" if is_high else "text"),
    ]


def warning(shown: ChainsSnapshot) -> str:
    if shown.target.grid.is_settled:
        return ""
    return (
        "⚠ The contours and the true marginals are inexact: this density is too thin or too sharp "
        "for a grid, or its integral is not finite."
    )


def settings_of(shown: ChainsSnapshot) -> Iterator[tuple[str, str]]:
    """Yield the name and value of each setting, for a caption or a report."""
    tuning = shown.tuning
    yield "method", METHOD_TITLES[tuning.method]
    yield "step size", rounding.short(tuning.step_size)
    if tuning.method == "hmc":
        yield "leapfrog steps", str(tuning.leapfrogs)
    yield from (("chains", str(shown.chains)), ("steps", f"{shown.count:,}"))
    if shown.warmup:
        yield "warm-up", f"{shown.warmup:,}"
    if shown.is_continued:
        yield "start", "where earlier settings left the chains"
