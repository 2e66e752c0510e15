"""The table of the first chain's latest steps, with all the numbers for a calculation by hand."""

import math

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.labs.chains.run import LISTED_STEPS, ChainsSnapshot, Decision

_DIGITS = 3
_BEFORE = {"step": "", "old point": "Where the first chain is before the step."}
_PROPOSED = {
    "new point": "The proposed point.",
    "p(old)": "The target's density at the old point, up to a constant.",
    "p(new)": "The target's density at the proposed point, up to the same constant.",
}

_RATIOS = {
    "metropolis": {"ratio": "p(new)/p(old)"},
    "langevin": {"q ratio": "q(old | new)/q(new | old). It multiplies p(new)/p(old)."},
    "hmc": {"ΔH": "The energy error of the leapfrog path. α = min(1, exp(−ΔH))."},
}
_DECIDED = {
    "α": "The probability of accepting the new point.",
    "u": "A uniform random number from 0 to 1. The new point is accepted if u < α.",
    "result": "After a rejection, the old point is the next draw again.",
}
_DRAWN = {"new point": "Where the chain is after a draw of each variable, given the other."}


class StepsTable(Table):
    """A row for each of the latest steps. Blank rows keep its height the same from the start."""

    def __init__(self) -> None:
        super().__init__("Numbers of the latest steps", whole=True)

    def show_chains(self, shown: ChainsSnapshot | None) -> None:
        method = shown.tuning.method if shown else "metropolis"
        rest = _DRAWN if method == "gibbs" else _PROPOSED | _RATIOS[method] | _DECIDED
        headings, rows = _BEFORE | rest, _rows(shown) if shown else []
        self.fill(headings, rows + [[Cell("")] * len(headings)] * (LISTED_STEPS - len(rows)))


def _rows(shown: ChainsSnapshot) -> list[Row]:
    rows: list[Row] = []
    for step in range(max(shown.count - LISTED_STEPS, 0), shown.count):
        old, new = shown.positions[:, 0, step : step + 2].T
        cells = [Cell(f"{step + 1:,}", step + 1), _point(old, shown)]
        if shown.decisions:
            rows.append(cells + _decided(shown.decisions[step - shown.count], shown))
        else:
            rows.append([*cells, _point(new, shown)])
    return rows


def _decided(decision: Decision, shown: ChainsSnapshot) -> list[Cell]:
    log_p_ratio = decision.log_p_proposed - decision.log_p
    match shown.tuning.method:
        case "hmc":
            ratio = _number(-decision.log_ratio)
        case "langevin":
            ratio = _from_log(decision.log_ratio - log_p_ratio)
        case _:
            ratio = _from_log(log_p_ratio)
    return [
        _point(decision.proposed, shown),
        *map(_from_log, (decision.log_p, decision.log_p_proposed)),
        ratio,
        *map(_number, (decision.acceptance, decision.uniform)),
        Cell("accepted" if decision.is_accepted else "rejected"),
    ]


def _point(point: Array, shown: ChainsSnapshot) -> Cell:
    """Return both coordinates, to a small part of the target's width."""
    width = shown.target.grid.width
    texts = (
        rounding.to_error(x, width, 1) if abs(x) < 1e4 * width else rounding.short(x, 7)
        for x in point.tolist()
    )
    return Cell(f"({', '.join(texts)})")


def _number(value: float) -> Cell:
    return Cell(rounding.short(value, _DIGITS), value if math.isfinite(value) else None)


def _from_log(log: float) -> Cell:
    return _number(math.exp(log)) if abs(log) < 700 else Cell(rounding.from_log(log, _DIGITS))
