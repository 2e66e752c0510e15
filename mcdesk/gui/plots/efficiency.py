"""The efficiency of each method that Auto tried, as bars on a logarithmic axis."""

import math

import numpy as np

from mcdesk import rounding
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.plots.axis import Range
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel

TIP = "The efficiency of each method that Auto tried, divided by that of the method that it chose."
_TITLE = "efficiency, relative to the chosen method"
_CHOSEN, _OTHER = Key("chosen", "estimate", "area"), Key("", "rejected", "area")
_HALF_BAR = 0.3  # in rows
_FEWEST_ROWS = 4  # that there is room for, so that a single bar does not fill the plot


def efficiencies(snapshot: Snapshot | None) -> dict[str, float]:
    """Return each method's efficiency, with the best last. It is 0 if Auto excluded the method."""
    trials = snapshot.record.details.get("trials", ()) if snapshot else ()
    return {trial["method"]: trial["efficiency"] or 0.0 for trial in reversed(trials)}


class EfficiencyPlot(PlotPanel):
    """A bar for each method, with the chosen one at the top."""

    def __init__(self) -> None:
        super().__init__("efficiency", "Efficiency", TIP)
        self.plot.showGrid(x=True, y=False)
        self.plot.setMouseEnabled(x=True, y=False)

    def draw(self) -> None:
        found = efficiencies(self.snapshot)
        lengths = [1, *(value for value in found.values() if 0 < value < math.inf)]
        low, rows = min(lengths) / 10, len(found)
        methods = Range("", min(rows - _FEWEST_ROWS, 0) - 0.5, rows - 0.5, names=(*found,))
        self.set_axes(Range(_TITLE, low, max(lengths), log=True), methods)
        chosen = self.snapshot.record.details.get("chosen") if self.snapshot else None
        for row, (method, value) in enumerate(found.items()):
            start, end, middle = np.array([[low], [value], [row]])
            if value in lengths:
                key = _CHOSEN if method == chosen else _OTHER
                self.bars(method, key, start, end, row - _HALF_BAR, middle + _HALF_BAR)
            else:
                self.texts(method, "muted", start, middle, [_text(value)], (0, 0.5))

    def describe(self, x: float, y: float) -> str:
        if not (found := [*efficiencies(self.snapshot).items()]):
            return "No trials"
        method, value = found[min(max(round(self.y_axis.from_view(y)), 0), len(found) - 1)]
        return f"{method}\n{_text(value)}"


def _text(efficiency: float) -> str:
    return f"efficiency {rounding.short(efficiency, 2)}" if efficiency else "excluded"
