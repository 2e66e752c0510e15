"""The plot of a state through time: its band, over the observations and some paths."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.engine.job import Job
from mcdesk.engine.kalman import Kalman, kalman_of
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.state_plots import Timeline, envelope, extremes, timeline_of
from mcdesk.errors import ProblemError
from mcdesk.estimands.states import Band
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.plots.axis import Range, extent, extent_without_poles
from mcdesk.gui.plots.canvas import Canvas
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.posterior.base import narrow_picker
from mcdesk.gui.plots.strips import StackedPlot
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.plot_worker import Computed, Computer
from mcdesk.model.compiler import compile_model
from mcdesk.model.statement import Statement
from mcdesk.model.states.space import Series
from mcdesk.results.states import KINDS, best_kind, is_doubted, kinds_in, range_name, rounded

CHOICES = ("state", "kind", "series")  # the keys of a file's [estimate] table
_TIP = (
    "The state's mean at each step, and the range that the state lies in. The range is not Monte "
    "Carlo error, and more points do not narrow it. Scroll to zoom in time, and drag to move."
)
_ESS_TIP = (
    "The effective sample size of one filter's particles, after each step's observation has "
    "weighted them. Where it is low, the estimate depends on only a few particles."
)
_SERIES_TIP = "Observations that are not on the state's scale."
_ROLES = ("data", *SERIES[2:4])  # of the series that measure one state
_BINS, _MOST_DOTS = 400, 1200
_MOST_FOR_WIDE_LINES = 600  # steps in view; Qt is slow to draw wide lines that double back
_MOST_PATHS, _PATHS_OVER_DATA, _PATHS_IF_DENSE = 12, 5, 2
_LONGEST_NAME, _LONGEST_STRIP_TITLE = 24, 7


class _Exact(NamedTuple):
    """The answer of Kalman's recursions, which only a linear and normal model has."""

    kalman: Kalman | None


class StatesPlot(StackedPlot):
    """One state's band through time. Before a run it has the observations alone."""

    picked = Signal()  # by the user

    def __init__(self, computer: Computer) -> None:
        self.state = narrow_picker("State", "The state to draw.", 110)
        self.kind = Picker("Kind of estimate", "Which observations are used to estimate the state.")
        self.series = narrow_picker("Observations", "The observations to draw in the strip.", 110)
        self._pickers = dict(zip(CHOICES, (self.state, self.kind, self.series), strict=True))
        super().__init__("states", "States", _TIP, *self._pickers.values())
        self.observations = self.add_strip("observations", "Observations", _SERIES_TIP)
        self.ess = self.add_strip("ess by step", "Effective sample size", _ESS_TIP)
        self.wanted: dict[str, str] = {}  # by the keys in CHOICES
        self.kalman: Kalman | None = None
        self._computed = Computed[Timeline | _Exact](self, computer, self.redraw)
        self._draft: Draft | None = None
        self._statement: Statement | None = None  # of the run that the timeline is of
        self._timeline: Timeline | None = None
        self._marked: tuple[Job | None, int] = None, 0
        self._view = slice(0, 0)  # the steps in view, counted from 0
        for key, picker in self._pickers.items():
            picker.hide()
            picker.activated.disconnect(self.unzoom)  # the same steps stay in view
            picker.activated.connect(partial(self._pick, key))

    def _pick(self, key: str, _index: int) -> None:
        self.wanted[key] = self._pickers[key].key
        self.redraw()
        self.picked.emit()

    def choose(self, wanted: Mapping[str, str]) -> None:
        """Take these choices, by their keys. Each holds whenever it is on offer."""
        self.wanted = dict(wanted)
        self.redraw()

    def show_states(self, snapshot: Snapshot | None, draft: Draft | None = None) -> None:
        """Show a run; or without one, the observations of the form."""
        is_other_form, self._draft = not snapshot and draft is not self._draft, draft
        if is_other_form and not self.snapshot:
            self.redraw()
        self.show_data(None, snapshot)

    def mark_step(self, step: int, state: str = "") -> None:
        """Mark a step for as long as this run is shown, and turn to a state. Step 0 is none."""
        self.wanted |= {"state": state} if state else {}
        self._marked = self.snapshot.job if self.snapshot else None, step
        self.unzoom()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._computed.forget_request()
        self.redraw()

    # What there is to draw.

    def _fetch(self) -> None:
        """Find the timeline and Kalman's answer. The latter takes long, and may come later."""
        snapshot, draft, self.kalman = self.snapshot, self._draft, None
        if snapshot:
            statement, confidence = snapshot.job.statement, snapshot.record.confidence
            if statement is not self._statement:  # which the run has compiled already
                self._use(timeline_of(statement), statement)
            work = partial(_exact_of, statement, confidence)
            found = self._computed.get((statement, confidence), None, work)
            self.kalman = found.kalman if isinstance(found, _Exact) else None
        elif draft:
            found = self._computed.get("form", draft.mathematics, partial(_timeline_in, draft))
            if isinstance(found, ProblemError):
                self._use(None, None)
            elif isinstance(found, Timeline):
                self._use(found, None)

    def _use(self, timeline: Timeline | None, statement: Statement | None) -> None:
        if not (timeline and self._timeline and timeline.steps == self._timeline.steps):
            self.fit.hide()
        self._timeline, self._statement = timeline, statement

    def _offer(self, key: str, choices: Sequence[str], default: str, least: int = 2) -> str:
        """Fill a picker, which is shown if it has enough choices. Return the one that holds."""
        picker, wanted = self._pickers[key], self.wanted.get(key, "")
        chosen = wanted if wanted in choices else default
        tips = {each: KINDS[each] if key == "kind" else "" for each in choices}
        picker.set_choices({each: each for each in choices}, chosen, tips)
        picker.setCurrentIndex(picker.findData(chosen))
        picker.setVisible(len(choices) >= least)
        return chosen

    @property
    def _bands(self) -> Mapping[str, Band]:
        view = self.snapshot.states if self.snapshot else None
        return view.bands.get(self.state.key, {}) if view else {}

    @property
    def _exact(self) -> Band | None:
        """Kalman's band for the state and the kind that are shown."""
        return self.kalman.bands.get(self.state.key, {}).get(self.kind.key) if self.kalman else None

    @property
    def _ess(self) -> Array | None:
        return self.snapshot.states.ess if self.snapshot and self.snapshot.states else None

    def _paths(self, timeline: Timeline) -> Array:
        """Return some paths, if they follow the distribution that the band does."""
        view = self.snapshot.states if self.snapshot else None
        own_kind = "smoothed" if timeline.series else "predicted"
        if not (view and self.kind.key == own_kind and self.state.key in view.paths):
            return np.zeros((0, timeline.steps))
        most = _PATHS_OVER_DATA if timeline.series else _MOST_PATHS
        if self._is_dense:
            most = 0 if timeline.series else _PATHS_IF_DENSE
        return view.paths[self.state.key][:most]

    @property
    def _is_dense(self) -> bool:
        return self._view.stop - self._view.start > _MOST_FOR_WIDE_LINES

    # Drawing.

    def draw(self) -> None:
        self._fetch()
        timeline = self._timeline
        labels = timeline.labels if timeline else ()
        label = self._offer("state", labels, timeline.leading if timeline else "")
        best = best_kind({kind: band.estimate for kind, band in self._bands.items()})
        band = self._bands.get(self._offer("kind", kinds_in(self._bands), best, least=1))
        indirect = {each.name: each for each in timeline.measuring(None)} if timeline else {}
        apart = indirect.get(self._offer("series", [*indirect], next(iter(indirect), "")))
        if timeline is None or not (band or timeline.series or label in timeline.truths):
            self.show_instead(_why_blank(self.snapshot))
            return
        first, last = self.set_time_axis(Range("step, t", 1, max(timeline.steps, 2), whole=True))
        self._view = slice(max(int(first) - 1, 0), min(int(last) + 1, timeline.steps))
        if apart and not (band or label in timeline.truths or timeline.measuring(label)):
            self._draw_apart(self, apart, apart.name)  # there is nothing on the state's scale yet
        else:
            self._draw_state(timeline, label, band)
            if apart:
                self._draw_apart(self.observations, apart, _strip_title(apart.name))
        self._draw_ess()
        if self.kalman and timeline.series and self.snapshot and self.snapshot.count:
            error = self.snapshot.record.details.get("log_evidence_std_error")
            exact = rounding.to_error(self.kalman.log_likelihood, error)
            self.note("likelihood", f"exact log-likelihood {exact}")
        if self.snapshot and is_doubted(self.snapshot.record, self.kind.key):
            self.note("doubted", "⚠ unreliable", role="warning")
        if not band:
            self.note("waiting", _why_blank(self.snapshot), is_hint=True)

    def _draw_state(self, timeline: Timeline, label: str, band: Band | None) -> None:
        view, exact, truth = self._view, self._exact, timeline.truths.get(label)
        direct, paths = timeline.measuring(label), self._paths(timeline)
        paths = paths if band and np.isfinite(band.estimate).any() else paths[:0]
        lines = [each.values for each in direct] + ([] if truth is None else [truth])
        ends = [extent_without_poles(paths[:, view].ravel())] if paths[:, view].size else []
        for each in filter(None, (band, exact)):
            lines.append(each.estimate)
            # The band of a vague start would flatten all the rest.
            edges = (edge[view] for edge in (each.low, each.high))
            ends += [extent_without_poles(edge) for edge in edges if np.isfinite(edge).any()]
        heights = Range(label, *extent(np.ravel(ends), *(line[view] for line in lines)))
        self.set_heights(self, heights)
        if band and self.snapshot:
            self._draw_band(band, _band_name(self.snapshot))
        if len(paths):
            t, y = np.hstack([np.c_[self._thinned(path), [np.nan] * 2] for path in paths])
            self.line("paths", Key(rounding.several(len(paths), "path"), "simulated", "thin"), t, y)
        for place, series in enumerate(direct):
            self._draw_dots(self, series, _ROLES[place % len(_ROLES)])
        if truth is not None:
            self._draw_line("truth", Key("true state", "target"), truth)
        if exact and band:  # as far as the filter has come
            self._draw_exact(Band._make(part[: len(band.t)] for part in exact))
        if self.snapshot and (step := self._marked[1]) and self._marked[0] is self.snapshot.job:
            key = Key(f"step {step:,}", "chosen")
            self.line("marked", key, np.full(2, step), np.array(_reach(heights))[:, 0])
        if 0 < timeline.last_observed < view.stop:
            t, reach = np.array([timeline.last_observed + 0.5, 2 * timeline.steps]), _reach(heights)
            self.band("forecast", Key("forecast", "faint", "area"), t, *reach)

    def _draw_band(self, band: Band, name: str) -> None:
        self._draw_line("mean", Key("mean", "estimate"), band.estimate)
        t, low, high = (part[self._view] for part in (band.t, band.low, band.high))
        self.band("range", Key(name, "estimate", "area"), *envelope(t, low, high, _BINS))
        if len(band.t) == 1:  # which has no width
            self.line("first", Key("", "estimate", "thick"), np.repeat(t, 2), np.append(low, high))
        if self._timeline and len(band.t) < max(self._timeline.steps, 2):
            self.dots(
                "latest", Key("", "estimate"), band.t[-1:], band.estimate[-1:], 8, on_top=True
            )

    def _draw_exact(self, exact: Band) -> None:
        self._draw_line("exact", Key("Kalman, exact", "exact"), exact.estimate)
        if not self._is_dense:
            t, y = np.hstack([np.c_[self._thinned(y), [np.nan] * 2] for y in exact[-2:]])
            self.line("exact range", Key("", "exact", "thin"), t, y)

    def _draw_apart(self, canvas: Canvas, series: Series, title: str) -> None:
        self.set_heights(canvas, Range(title, *extent(series.values[self._view])))
        self._draw_dots(canvas, series, "data")

    def _draw_ess(self) -> None:
        view = self.snapshot.states if self.snapshot else None
        if view and view.ess is not None and len(view.ess):
            self.set_heights(self.ess, Range("ESS", 0, max(view.particles, extent(view.ess)[1])))
            key = Key(f"ESS of {view.particles:,} particles", "derived", "thin")
            t, y = self._thinned(view.ess)
            self.ess.line("ess", key, t, y)
            self.ess.band("area", key._replace(text=""), *envelope(t, 0 * y, y, _BINS))
            self.ess.dots(
                "latest", Key("", "derived"), len(view.ess) * np.ones(1), view.ess[-1:], 3
            )

    def _thinned(self, values: Array) -> Array:
        """Return the steps and the values that draw the part of a series that is in view."""
        part = values[self._view]
        kept = extremes(part, _BINS)
        return np.vstack([self._view.start + 1.0 + kept, part[kept]])

    def _draw_line(self, name: str, key: Key, values: Array) -> None:
        """Draw a line over the dots. Thin lines hide each other, so then only the mean is."""
        t, y = self._thinned(values)
        key = key._replace(style="thin") if self._is_dense else key
        self.line(name, key, t, y, on_top=name == "mean" or not self._is_dense)

    def _draw_dots(self, canvas: Canvas, series: Series, role: str) -> None:
        """Draw a series. Of very many values it draws an even sample, and the extreme ones."""
        part, name = series.values[self._view], truncated(series.name, _LONGEST_NAME)
        kept = known = np.flatnonzero(np.isfinite(part))
        if len(known) > _MOST_DOTS:
            kept = np.union1d(known[:: len(known) // _MOST_DOTS + 1], extremes(part, _BINS // 8))
        key = Key(f"{name}, observed" + " (some)" * (len(kept) < len(known)), role, "dot")
        crowding = len(known) * (1 if canvas is self else 3)
        size = 2.5 if crowding > 300 else 4 if crowding > 60 else 5
        canvas.dots(series.name, key, self._view.start + 1.0 + kept, part[kept], size)

    def describe(self, x: float, y: float) -> str:
        """Return all that is drawn at the step nearest to the mouse."""
        if not (timeline := self._timeline):
            return ""
        step = min(max(round(self.x_axis.from_view(x)), 1), timeline.steps)
        is_forecast = 0 < timeline.last_observed < step
        return "\n".join([f"t = {step:,}" + ", forecast" * is_forecast, *self._at(timeline, step)])

    def _at(self, timeline: Timeline, step: int) -> Iterator[str]:
        at, label, band = step - 1, self.state.key, self._bands.get(self.kind.key)
        if band and self.snapshot and at < len(band.t):
            sd, error = float(band.sd[at]), float(np.nan_to_num(band.std_error[at]))
            to_error = partial(rounding.to_error, error=error or sd / 3 or None)
            yield f"{self.kind.key} mean {to_error(float(band.estimate[at]))}"
            ends = (rounded(float(end[at]), sd, error) for end in (band.low, band.high))
            yield f"{_band_name(self.snapshot)} {' to '.join(ends)}"
            if error:
                yield f"Monte Carlo s.e. of the mean {rounding.short(error, 2)}"
            if exact := self._exact:
                yield f"Kalman's mean {to_error(float(exact.estimate[at]))}"
        if label in timeline.truths and np.isfinite(value := timeline.truths[label][at]):
            yield f"true state {rounding.short(value)}"
        for each in timeline.series:
            is_drawn = each.state_label == label or each.name == self.series.key
            if is_drawn and np.isfinite(each.values[at]):
                yield f"{each.name} = {rounding.short(each.values[at], 6)}"
        if (ess := self._ess) is not None and at < len(ess):
            yield f"ESS {rounding.count(float(ess[at]))}"


def _timeline_in(draft: Draft) -> Timeline:
    if (timeline := timeline_of(Job.of(draft.problem()).statement)) is None:
        raise ProblemError("there are no states")
    return timeline


def _exact_of(statement: Statement, confidence: float) -> _Exact:
    return _Exact(kalman_of(compile_model(statement), confidence))


def _why_blank(snapshot: Snapshot | None) -> str:
    if not snapshot:
        return "Press Run to see the states."
    if snapshot.stopped:
        return "The run ended before any point had a weight above 0."
    return (
        "The chains are warming up."
        if snapshot.chains
        else "Waiting for a point with a weight above 0."
    )


def _strip_title(name: str) -> str:
    return truncated(name, _LONGEST_STRIP_TITLE)


def _reach(heights: Range) -> tuple[Array, Array]:
    """Return a floor and a ceiling beyond the ends of an axis, each at two steps."""
    margin = heights.high - heights.low or abs(heights.high) or 1.0
    return np.full(2, heights.low - margin), np.full(2, heights.high + margin)


def _band_name(snapshot: Snapshot) -> str:
    return range_name(snapshot.record.confidence, snapshot.job.statement.is_posterior)
