"""One variable's posterior, with its prior drawn over it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox

from mcdesk.arrays import Array
from mcdesk.engine.distribution_plots import Bars, bars_of
from mcdesk.engine.priors import Prior, prior_of
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.kit.widgets import explain
from mcdesk.gui.plots.axis import Range, extent, extent_without_poles, segments
from mcdesk.gui.plots.distribution import note_doubts, title_of, why_unknown
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.marker import known_distribution
from mcdesk.gui.plots.posterior.base import ComputedPlot, narrow_picker, why_no_draws
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.plot_worker import Computer
from mcdesk.problem.problem import statement_of
from mcdesk.results import posterior

_TIP = (
    "What was known of the selected variable before the data, and what is known after them. If the "
    "two are similar, the data give little information about it."
)
_POINTS, _MOST_DOTS = 400, 80
_MOST_WIDENING = 1.0  # on each side, in widths of the posterior, to show more of the prior


class PriorPlot(ComputedPlot[Prior]):
    """The marginal prior and posterior of the selected row. Before a run it has the prior alone."""

    chosen = Signal(str)

    def __init__(self, computer: Computer) -> None:
        tip = "Widen the axis until it contains nearly all of the prior."
        self.whole = explain(QCheckBox("whole prior"), "Whole prior", tip)
        self.variable = narrow_picker("Variable", "The variable whose prior is shown.")
        choices = self.variable, self.whole
        super().__init__("prior", "Prior and posterior", _TIP, computer, *choices)
        self._draft: Draft | None = None
        self.whole.toggled.connect(self.unzoom)
        self.variable.activated.connect(lambda: self.chosen.emit(self.variable.key))

    def show_form(self, draft: Draft | None, names: Sequence[str], name: str) -> None:
        """Show a prior of the form. There is no table yet, so the plot offers the names."""
        self.variable.set_choices({each: each for each in names}, name)
        self.variable.choose(name)
        if (draft, name, None) != (self._draft, self.output, self.snapshot):
            self._draft, self.output, self.snapshot = draft, name, None
            self.unzoom()

    def draw(self) -> None:
        snapshot, draft, name = self.snapshot, self._draft, self.output
        self.variable.setVisible(not snapshot and self.variable.count() > 1)
        if snapshot:
            self._draw_both(snapshot, name)
        elif draft:
            self.whole.hide()
            subject = draft.mathematics, name
            if prior := self.computed(subject, None, partial(_prior_in, draft, name)):
                self._draw_alone(prior, name)

    def _draw_alone(self, prior: Prior, name: str) -> None:
        if not prior.density:
            whose = "It" if prior.source == "flat" else f"That of {prior.flat_variable}"
            why = f"{whose} is flat: all values have the same density." * bool(prior.flat_variable)
            self.show_instead(f"The prior of {name} has no curve. {why} Press Run.")
            return
        low, high = prior.bulk
        margin = 0.5 if prior.is_discrete else (high - low) / 20
        x = _places(prior, low - margin, high + margin)
        top = 1.08 * extent_without_poles(y := prior.density(x))[1]
        self.set_axes(Range(name, low - margin, high + margin), _heights(prior, top))
        self._draw_prior(prior, x, y, top)
        self.note("run", "Press Run to see the posterior.", is_hint=True)

    def _draw_both(self, snapshot: Snapshot, name: str) -> None:
        if not (cdf := known_distribution(snapshot, name)):
            unknown = why_unknown(snapshot, name, snapshot.distributions.get(name))
            self.show_instead(why_no_draws(snapshot) or unknown)
            return
        statement, entry = snapshot.job.statement, snapshot.record.outputs[name]
        prior = self.computed((statement, name), None, partial(prior_of, statement, name))
        if prior is None:
            return
        left, right, heights = _columns(bars_of(cdf), prior.is_discrete)
        low, high = self._range(prior, *extent(left, right))
        x = _places(prior, low, high)
        y = prior.density(x) if prior.density else np.zeros(0)
        top = 1.08 * max(heights.max(), extent_without_poles(y)[1] if len(y) else 0)
        top = min(top, 4 * heights.max())
        across = Range(title_of(snapshot, name), low, high, whole=cdf.whole)
        self.set_axes(across, _heights(prior, top))
        key, is_wide = Key("posterior", "estimate", "area"), high - low < 100 * (right - left).min()
        self.bars("posterior", key, left, right, 0, heights, outlined=is_wide)
        self._draw_prior(prior, x, y, top)
        if ends := posterior.interval_of(entry):
            key = Key(posterior.interval_name(snapshot.record.confidence), "text", "thin")
            self.line("interval", key, segments(ends, ends), segments(0, np.full(2, top)))
        note_doubts(self, name)

    def _range(self, prior: Prior, low: float, high: float) -> tuple[float, float]:
        """Return the posterior's range, widened towards the prior's."""
        (start, end), room = prior.bulk, _MOST_WIDENING * (high - low)
        is_cut = np.isfinite(end - start) and (start < low - room or end > high + room)
        self.whole.setVisible(bool(is_cut))
        if not np.isfinite(end - start):
            return low, high
        room = np.inf if self.whole.isChecked() else room
        return max(min(start, low), low - room), min(max(end, high), high + room)

    def _draw_prior(self, prior: Prior, x: Array, y: Array, top: float) -> None:
        if prior.source == "improper":
            self.note("prior", f"no prior to draw, as that of {prior.flat_variable} is flat")
        elif prior.source == "flat" and not prior.density:
            key = Key("flat prior (its height is arbitrary)", "target", "dashed")
            self.line("prior", key, x[[0, -1]], [top / 8] * 2)
        elif prior.density:
            text = {"flat": "flat prior", "simulated": "prior (simulated)"}.get(
                prior.source, "prior"
            )
            if prior.is_discrete and len(x) <= _MOST_DOTS:
                self.dots("prior", Key(text, "target", "dot"), x, y, 7)
            else:
                self.line("prior", Key(text, "target"), x, y)


def _prior_in(draft: Draft, name: str) -> Prior:
    return prior_of(statement_of(draft.problem()).keeping(()), name)


def _heights(prior: Prior, top: float) -> Range:
    return Range("probability" if prior.is_discrete else "density", 0, top)


def _columns(bars: Bars, is_discrete: bool) -> tuple[Array, Array, Array]:
    """Return the sides and the heights of the bars, on the scale of the prior's density."""
    left, right, used = bars.edges[:-1], bars.edges[1:], bars.probabilities > 0
    width = 1.0 if is_discrete else float(right[0] - left[0])  # of an atom's bar
    return (
        np.append(left[used], bars.atoms - width / 2),
        np.append(right[used], bars.atoms + width / 2),
        np.append((bars.probabilities / (right - left))[used], bars.masses / width),
    )


def _places(prior: Prior, low: float, high: float) -> Array:
    x = np.linspace(low, high, _POINTS)
    return np.unique(np.clip(x.round(), np.ceil(low), np.floor(high))) if prior.is_discrete else x
