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


def efficiencies(snapshot: Snapshot | None) -> dict[str, float]:
    """Return each method's efficiency. One that Auto excluded has none."""
    trials = snapshot.record.details.get("trials", ()) if snapshot else ()
    found = {trial["method"]: trial["efficiency"] or 0 for trial in trials}
    return {method: value for method, value in found.items() if 0 < value < math.inf}


class EfficiencyPlot(PlotPanel):
    """A bar for each method, with the chosen one at the top."""

    def __init__(self) -> None:
        super().__init__("efficiency", "Efficiency", TIP)
        self.plot.showGrid(x=True, y=False)
        self.plot.setMouseEnabled(x=True, y=False)

    def draw(self) -> None:
        found = efficiencies(self.snapshot)
        low, high = min([1, *found.values()]) / 10, max([1, *found.values()])
        methods = Range("", -0.5, max(len(found), 1) - 0.5, names=(*reversed(found),))
        self.set_axes(Range(_TITLE, low, high, log=True), methods)
        chosen = self.snapshot.record.details.get("chosen") if self.snapshot else None
        for row, method in enumerate(methods.names):
            key = _CHOSEN if method == chosen else _OTHER
            start, end, top = np.array([[low], [found[method]], [row + _HALF_BAR]])
            self.bars(method, key, start, end, row - _HALF_BAR, top)

    def describe(self, x: float, y: float) -> str:
        if not (found := [*efficiencies(self.snapshot).items()][::-1]):
            return "No trials"
        method, value = found[min(max(round(self.y_axis.from_view(y)), 0), len(found) - 1)]
        return f"{method}\nefficiency {rounding.short(value, 2)}"
