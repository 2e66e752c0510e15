"""The plot of a sweep: the answer or its slope, or the standard error, against a number."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.engine.sweep import Profile, Statistic, Subject, SweepPoint
from mcdesk.estimands.estimate import Estimate
from mcdesk.gui.kit.widgets import Picker, explain, tool_button
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.results import sweep as words
from mcdesk.results.outputs import error_name, with_error
from mcdesk.results.tables import Records
from mcdesk.results.wording import doubts_about

_TIP = (
    "The answer at each value of one number, all from the same random numbers. "
    "Click to move the slider there."
)
_SLOPE_TIP = "Plot how fast the answer changes with the number: its derivative."
_ERROR = "error"  # the key of the standard error, among those of the statistics
_DECADES = 8  # below the largest error; a smaller one is drawn on the floor
_BELOW, _ABOVE = 0.3, 3  # decades, by which doubted errors may stretch the axis
_LOG_RATIO = 1000  # of the largest probability to the least, from which the axis is logarithmic
_TANGENT = 0.12  # of the range, on each side of the slider
_LONGEST_NAME, _LONGEST_REASON = 16, 90  # characters


class SweepPlot(PlotPanel):
    """The plot of a sweep, with the choice of what it shows. A click picks a value."""

    picked = Signal(object)  # a value
    chosen = Signal(object)  # what must be swept now: an output's name, or None for the error

    def __init__(self) -> None:
        self.output = Picker("Swept output", "The output whose answer is plotted.")
        self.figure_shown = Picker("Swept figure", "The figure on the vertical axis.")
        self.slope = explain(QCheckBox("slope"), "Plot the slope", _SLOPE_TIP)
        self.dismiss = tool_button("close", "Close the sweep", "Show the other plots again.")
        choices = self.slope, self.figure_shown, self.output, self.dismiss
        super().__init__("sweep", "Sweep", _TIP, *choices)
        self.profile: Profile | None = None
        self._name = ""
        self._ends: tuple[float, float] = 0, 1
        self._now: float | None = None
        self.plot.scene().sigMouseClicked.connect(self._clicked)
        self.slope.toggled.connect(self.unzoom)
        self.output.activated.connect(lambda: self.chosen.emit(self.output.key))
        self.figure_shown.activated.connect(self._figure_chosen)
        self.start_over()

    def start_over(self) -> None:
        """Forget the choices, for the sweep of another number."""
        self.slope.setChecked(False)
        for picker in (self.output, self.figure_shown):
            picker.clear()
        for choice in (self.output, self.figure_shown, self.slope):
            choice.hide()

    def show_profile(
        self, profile: Profile | None, name: str, ends: tuple[float, float], now: float | None
    ) -> None:
        if profile is not self.profile or (name, ends, now) != (self._name, self._ends, self._now):
            self.profile, self._name, self._ends, self._now = profile, name, ends, now
            if profile:
                self._show_choices(profile)
            self.redraw()

    def _show_choices(self, profile: Profile) -> None:
        subject = profile.subject
        figures = {"mean": "answer"}
        if subject:
            figures = {str(s): words.statistic_label(subject, s) for s in subject.statistics}
            names = {
                each.name: each.name[:_LONGEST_NAME] or "integrand" for each in profile.subjects
            }
            self.output.set_choices(names, subject.name)
        self.figure_shown.set_choices({**figures, _ERROR: "standard error"}, "mean")
        if (self.figure_shown.key == _ERROR) != (subject is None):
            self.figure_shown.choose("mean" if subject else _ERROR)
        self.figure_shown.show()
        self.output.setVisible(len(profile.subjects) > 1)
        self.slope.setVisible(profile.has_slopes)

    def _figure_chosen(self) -> None:
        wants_error = self.figure_shown.key == _ERROR
        if not self.profile or wants_error != (self.profile.subject is None):
            self.chosen.emit(None if wants_error else self.output.key)

    @property
    def statistic(self) -> Statistic:
        subject = self.profile.subject if self.profile else None
        statistics = subject.statistics if subject else ()
        return next((each for each in statistics if str(each) == self.figure_shown.key), "mean")

    @property
    def conclusion(self) -> str:
        if not self.profile:
            return ""
        return words.conclusion(self.profile, self._name, self.statistic, self._now or 0)

    def records(self) -> Records:
        return words.sweep_records(self.profile or Profile((), 0, 0, 0, None), self._name)

    # Drawing.

    def draw(self) -> None:
        across = Range(self._name or "value", *self._ends)
        if not (profile := self.profile):
            self.set_axes(across, Range("", 0, 1))
            return
        if profile.subject:
            heights = self._draw_answers(profile, profile.subject, across)
        else:
            heights = self._draw_errors(profile, across)
        if self._now is not None:
            key = Key("slider", "chosen")
            self.line("now", key, [self._now] * 2, [heights.low, heights.high])
        if refused := [stop for stop in profile.stops if stop.refusal]:
            x, key = (
                [stop.value for stop in refused],
                Key(f"{len(refused)} cannot run", "failed", "dot"),
            )
            self.dots("refused", key, x, [heights.low] * len(x), 6)
        if refused and len(refused) == len(profile.stops):
            self.note("refusal", refused[0].refusal[:_LONGEST_REASON])

    def _draw_answers(self, profile: Profile, subject: Subject, across: Range) -> Range:
        statistic, is_slope = self.statistic, self.slope.isChecked()
        found = [(s.slopes if is_slope else s.figures).get(statistic) for s in profile.stops]
        y, _, low, high = np.array([each or Estimate() for each in found], float).reshape(-1, 4).T
        x, doubted = _values(profile.stops), _doubted(profile.stops)
        sure = ~doubted if np.isfinite(y[~doubted]).any() else doubted
        least, most = extent(y[sure], low[sure], high[sure])
        if is_slope:
            heights = Range(words.slope_title(subject, statistic, self._name), least, most)
        else:
            is_log = subject.kind == "condition" and 0 < _LOG_RATIO * least < most
            heights = Range(words.answer_title(subject, statistic), least, most, is_log)
        self.set_axes(across, heights)
        self._draw_curve(x, y, doubted, heights, f"N = {profile.points:,}")
        key = Key(error_name(profile.confidence), "estimate", "area")
        for number, part in enumerate(_unbroken(~doubted & np.isfinite(low + high))):
            self.band(
                f"band {number}",
                key._replace(text=key.text * (not number)),
                x[part],
                low[part],
                high[part],
            )
        if gaps := sum(each is None or each.value is None for each in found) - _refusals(profile):
            self.note("gaps", f"({gaps} with no {'slope' if is_slope else 'value'})")
        if self._now is not None and (stop := words.nearest_point(profile, self._now)):
            self._draw_tangent(stop, is_slope, heights.log)
        return heights

    def _draw_tangent(self, stop: SweepPoint, is_slope: bool, is_log: bool) -> None:
        slope, figure = stop.slopes.get(self.statistic), stop.figures.get(self.statistic)
        if stop.is_doubted or not (slope and figure) or slope.value is None or figure.value is None:
            return
        text = f"slope at {rounding.short(stop.value)}: {with_error(slope)}"
        if is_slope:
            self.dots("tangent", Key(text, "derived", "dot"), [stop.value], [slope.value], 9)
            return
        steps = _TANGENT * (self._ends[1] - self._ends[0]) * np.array([-1, 1])
        rises = slope.value * steps
        y = figure.value * np.exp(rises / figure.value) if is_log else figure.value + rises
        self.line("tangent", Key(text, "derived"), stop.value + steps, y, on_top=True)

    def _draw_errors(self, profile: Profile, across: Range) -> Range:
        x, doubted = _values(profile.stops), _doubted(profile.stops)
        errors = np.array([stop.std_error for stop in profile.stops], float)
        self.set_axes(across, heights := _error_range(profile.stops))
        gaps = int(np.isnan(errors).sum()) - _refusals(profile)
        errors = np.where(doubted, errors, np.maximum(errors, heights.low))
        self._draw_curve(x, errors, doubted, heights, f"N = {profile.points:,}")
        if best := profile.best:
            at = x == best.value
            key = Key(f"lowest at {rounding.short(best.value)}", "derived", "dot")
            self.dots("best", key, x[at], errors[at], 11)
        elif profile.stopped:
            self.note("best", "no value can be recommended")
        if gaps:
            self.note("gaps", f"({gaps} with no error bar)")
        return heights

    def _draw_curve(self, x: Array, y: Array, doubted: Any, heights: Range, name: str) -> None:
        """Draw the reliable values, and the unreliable ones if they are in range."""
        low, high = heights.low, heights.high
        margins = (low / 100, high / 100) if heights.log else [(high - low) / 50] * 2
        off_scale = doubted & ((y < low - margins[0]) | (y > high + margins[1]))
        y = np.where(off_scale, np.nan, y)
        self.line("all", Key("", "faint", "thin"), x, y)
        self.line("reliable", Key(name, "estimate"), x, np.where(doubted, np.nan, y))
        self.dots("reliable", Key("", "estimate"), x[~doubted], y[~doubted], 4)
        if (doubted & np.isfinite(y) | off_scale).any():
            more = f" ({off_scale.sum()} off the scale)" if off_scale.any() else ""
            self.dots(
                "doubted",
                Key(f"⚠ unreliable{more}", "unreliable", "dot"),
                x[doubted],
                y[doubted],
                6,
            )

    # The mouse.

    def _nearest(self, x: float) -> SweepPoint | None:
        value = self.x_axis.from_view(x)
        return words.nearest_point(self.profile, value) if self.profile else None

    def describe(self, x: float, y: float) -> str:
        if not (self.profile and (stop := self._nearest(x))):
            return super().describe(x, y)
        lines = [f"{self._name} = {rounding.short(stop.value)}"]
        lines += words.point_lines(self.profile, stop, self.statistic)
        return "\n".join(lines + [f"⚠ {doubts_about(stop)[:_LONGEST_REASON]}"] * stop.is_doubted)

    def _clicked(self, event: Any) -> None:
        box, position = self.plot.getViewBox(), event.scenePos()
        is_meant = event.button() == Qt.MouseButton.LeftButton
        stop = self._nearest(box.mapSceneToView(position).x())
        if stop and is_meant and box.sceneBoundingRect().contains(position):
            self.picked.emit(stop.value)


def _values(stops: Sequence[SweepPoint]) -> Array:
    return np.array([stop.value for stop in stops], float)


def _doubted(stops: Sequence[SweepPoint]) -> Any:
    return np.array([stop.is_doubted for stop in stops], bool)


def _refusals(profile: Profile) -> int:
    return sum(bool(stop.refusal) for stop in profile.stops)


def _unbroken(chosen: Any) -> list[slice]:
    """Return the stretches in which a mask holds."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _error_range(stops: Sequence[SweepPoint]) -> Range:
    """Return the y range: around the reliable errors, or else around the least relative error.

    A run that misses the important region has a tiny estimate, and a tiny standard error.
    """
    measured = [stop for stop in stops if stop.std_error is not None]
    useful = [stop for stop in measured if not stop.is_doubted]
    useful = useful or sorted(measured, key=_relative)[:1]
    errors = np.array([stop.std_error for stop in useful], float)
    least, most = extent(np.log10([stop.std_error or 0 for stop in measured]))
    low, high = extent(np.log10(errors)) if errors.any() else (least, most)
    high = min(most, high + _ABOVE)
    low = max(least, low - _BELOW) if errors.all() else -np.inf
    return Range("standard error", 10 ** np.clip(low, high - _DECADES, high - 0.3), 10**high, True)


def _relative(stop: SweepPoint) -> float:
    return stop.std_error / abs(stop.estimate) if stop.std_error and stop.estimate else np.inf
