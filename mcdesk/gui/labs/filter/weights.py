"""The plot of the latest step's weights, and of the copies that resampling makes of each."""

import numpy as np

from mcdesk import rounding
from mcdesk.gui.labs.filter import wording
from mcdesk.gui.labs.filter.scene import eased, ranks, weights_at
from mcdesk.gui.plots.axis import Range, round_step
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.plots.shapes import CROSS, around
from mcdesk.labs.filter.run import FilterSnapshot

_LEAST_REACH = 3.2  # of the horizontal axis
_TIP = (
    "A bar for each particle, in the order of the state. Its length, N times its weight, is the "
    "number of copies that it can expect. The dots are the copies that it gets."
)


class WeightsPlot(PlotPanel):
    """A bar for each particle, with the one that is lowest in the large plot at the bottom."""

    def __init__(self) -> None:
        super().__init__("particle weights", "Weights", _TIP)
        self.shown: FilterSnapshot | None = None
        self._moment = 1.0
        self.plot.setMinimumWidth(142)
        self.plot.showGrid(x=True, y=False)
        self._box.setMouseEnabled(False, False)
        self._box.sigResized.connect(self.redraw)

    def show_stage(self, shown: FilterSnapshot | None, moment: float) -> None:
        self.shown, self._moment = shown, moment
        self.redraw()

    def draw(self) -> None:
        if not ((shown := self.shown) and shown.steps):
            self.set_axes(_lengths(0), _rows(shown))
            return
        step, size = shown.steps[-1], shown.particles
        order = np.argsort(shown.values(step), kind="stable")
        lengths, rows = weights_at(shown, self._moment)[order], np.arange(size)
        reach = 1.1 * max(lengths.max(), step.copies.max() * shown.is_resampled)
        self.set_axes(_lengths(reach), _rows(shown))
        is_dropped = (step.copies[order] == 0) & shown.is_resampled
        for name, role, chosen in (
            ("kept", "estimate", ~is_dropped),
            ("dropped", "rejected", is_dropped),
        ):
            x = np.outer(lengths[chosen], [0, 1, 1, 0]).ravel()
            y = (rows[chosen, None] + 0.4 * np.array([-1, -1, 1, 1])).ravel()
            self.area(name, Key("", role, "area"), x, y, 110)
        if not shown.is_resampled:
            self.line("equal", Key("equal", "muted", "dotted"), np.ones(2), np.array([-1, size]))
            return
        dot = min(max(0.8 * self._box.height() / size, 2), 7)
        owners = np.repeat(rows, step.copies[order])
        places = eased(self._moment, 0.25) * (1 + ranks(owners))
        self.dots("copies", Key("copy", "text", "dot"), places, owners, dot, on_top=True)
        crosses = np.array([lengths + dot * self.pixel[0, 0], rows])[:, is_dropped]
        x, y = around(crosses, dot / 2 * CROSS, self.pixel)
        self.line("crosses", Key("", "rejected"), x, y, on_top=True)
        self.note("dropped", "× dropped", role="rejected")

    def describe(self, x: float, y: float) -> str:
        """Return the numbers of the particle under the mouse."""
        if not ((shown := self.shown) and shown.steps):
            return ""
        step, row = shown.steps[-1], round(self.y_axis.from_view(y))
        values = shown.values(step)
        at = np.argsort(values, kind="stable")[min(max(row, 0), shown.particles - 1)]
        weight = rounding.short(weights_at(shown, 1)[at] / shown.particles, 2)
        lines = [f"{wording.name_of(shown)} = {rounding.short(values[at])}", f"weight {weight}"]
        return "\n".join(lines + [f"copies {step.copies[at]}"] * shown.is_resampled)


def _lengths(reach: float) -> Range:
    """Return the horizontal axis. Its labels are short, so it has more ticks than is usual."""
    reach = max(reach, _LEAST_REACH)
    stride = max(round_step(reach / 3), 1)
    ticks = tuple("" if number % stride else str(number) for number in range(int(reach) + 1))
    return Range("N × weight", 0, reach, names=ticks)


def _rows(shown: FilterSnapshot | None) -> Range:
    """Return the vertical axis, which has no ticks."""
    title = f"particles, in order of {wording.name_of(shown)}" if shown else "particles"
    return Range(title, 0, shown.particles - 1 if shown else 1, names=("",))
