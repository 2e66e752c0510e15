"""The plots that hold a model against its data: the fitted curve, and simulated data."""

from collections.abc import Mapping
from functools import partial
from typing import TypeVar

import numpy as np
from PySide6.QtWidgets import QWidget

from mcdesk import rounding
from mcdesk.arrays import Array, bulk
from mcdesk.engine.distribution_plots import is_whole
from mcdesk.engine.predictions import (
    BY_FITTED,
    BY_ROW,
    STATISTICS,
    Fit,
    Replicates,
    checkable,
    fit_of,
    replicates_of,
)
from mcdesk.engine.predictors import Predictor
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import brief
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import Picker, label
from mcdesk.gui.plots.axis import Range, extent, segments
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.posterior.base import (
    ComputedPlot,
    narrow_picker,
    note_any_doubts,
    why_no_draws,
)
from mcdesk.gui.threads.plot_worker import Computer
from mcdesk.results.outputs import share_text

_FIT_TIP = (
    "The data, and their mean under the posterior. The credible band is for that mean. The "
    "predictive band is for one new observation, so it should contain most of the data."
)
_REPLICATES_TIP = (
    "A posterior predictive check: each set of data is simulated from one draw of the posterior. "
    "If the real data look different from all of them, the model does not fit."
)
_OTHER_AXES = {BY_ROW: "row", BY_FITTED: "fitted value"}
_MOST_HELD, _MOST_NAMED, _MOST_APART, _JITTER = 3, 6, 100, 0.04
_MOST_UNSORTED, _STATISTIC_BINS = 30, 25

_Value = TypeVar("_Value")


class _ObservationPlot(ComputedPlot[_Value]):
    """A plot of one line of [observe]."""

    def __init__(
        self, name: str, title: str, tip: str, computer: Computer, *choices: QWidget
    ) -> None:
        self.observation = narrow_picker("Observation", "Which of the observed data to show.", 90)
        super().__init__(name, title, tip, computer, self.observation, *choices)
        self.observation.hide()

    def draw(self) -> None:
        if (why := why_no_draws(self.snapshot)) or not self.snapshot:
            self.show_instead(why)
            return
        names = checkable(self.snapshot.job.statement)
        self.observation.set_choices({name: name for name in names}, names[0])
        self.observation.setVisible(len(names) > 1)
        self.draw_observation(self.snapshot, self.observation.key)
        note_any_doubts(self)

    def draw_observation(self, snapshot: Snapshot, name: str) -> None:
        raise NotImplementedError


def _run_of(snapshot: Snapshot) -> object:
    return snapshot.job.statement, snapshot.job.settings.method, snapshot.seed


class FitPlot(_ObservationPlot[Fit]):
    """The fitted mean with its bands over the data, against a column or by row."""

    def __init__(self, computer: Computer) -> None:
        tip = (
            "A column of the data. The others are fixed at their medians, or at the largest group."
        )
        self.against = narrow_picker("Against", tip)
        super().__init__("fit", "Fit", _FIT_TIP, computer, label("against", "muted"), self.against)
        self.column_names: Mapping[str, str] = {}  # of a matrix's columns, as {"X[:, 1]": "age"}
        self._wanted, self._places = "", np.zeros(0)  # the latter are those of its x on the axis
        self.against.activated.connect(lambda: self.draw_against(self.against.key))

    def draw_against(self, key: str) -> None:
        self._wanted = key
        self.unzoom()

    def _title(self, key: str) -> str:
        return _OTHER_AXES.get(key) or self.column_names.get(key, key)

    def draw_observation(self, snapshot: Snapshot, name: str) -> None:
        asked = name, snapshot.record.confidence, self._wanted, self.output * ("[" in self.output)
        work = partial(fit_of, snapshot.job.statement, snapshot.draws, *asked)
        if (fit := self.computed((_run_of(snapshot), asked), snapshot.count, work)) is None:
            return
        keys = *fit.choices, *_OTHER_AXES
        self.against.set_choices({key: self._title(key) for key in keys}, fit.against)
        self.against.choose(fit.against)
        has_levels = fit.predictor is not None and fit.predictor.levels is not None
        is_apart = has_levels or (fit.against == BY_ROW and len(fit.x) <= _MOST_APART)
        title = self._title(fit.against)
        if fit.predictor and fit.predictor.is_group and len(fit.x) > _MOST_UNSORTED:
            fit, title = _by_rank(fit), f"{title}, sorted by the mean"
        self._places = fit.x
        self._set_axes(fit, title, name, is_apart)
        self._draw_data(fit, has_levels)
        level = rounding.percent(snapshot.record.confidence)
        if is_apart or fit.against == BY_FITTED:
            self._draw_intervals(fit, level)
        else:
            self._draw_bands(fit, level)
        if fit.proportions:
            key = Key("proportions in the data", "derived", "dot")
            self.dots("proportions", key, *fit.proportions, size=8, on_top=True)
        if self._wanted in fit.choices and self._wanted != fit.against:
            self.note("none", f"(the formula gives no curve in {brief(self._title(self._wanted))})")
        held = sorted(fit.held.items(), key=lambda item: not item[0].is_group)
        for place, (predictor, value) in enumerate(held[:_MOST_HELD]):
            more = ", …" * (place == _MOST_HELD - 1 < len(fit.held) - 1)
            text = f"{truncated(self._title(predictor.key), 24)} = {_value(predictor, value)}"
            self.note(f"held {place}", f"{'at ' * (not place)}{text}{more}")

    def _set_axes(self, fit: Fit, title: str, name: str, is_apart: bool) -> None:
        (low, high), labels = extent(fit.x, fit.data_x), fit.predictor and fit.predictor.labels
        across = Range(title, low, high, whole=fit.against == BY_ROW)
        if is_apart:
            across = across._replace(low=low - 0.5, high=high + 0.5, whole=True)
        if labels and len(labels) <= _MOST_NAMED:
            across = across._replace(names=("", *(truncated(text, 14) for text in labels)))
        if fit.predictive is None:
            self.set_axes(across, Range(f"P({name} = 1)", -_JITTER, 1 + _JITTER))
            return
        (least, most), (bottom, top) = extent(fit.data_y, fit.mean), extent(*fit.predictive)
        room = most - least or np.inf  # a heavy tail must not flatten the data
        ends = extent([least, most, max(bottom, least - room), min(top, most + room)])
        self.set_axes(across, Range(name, *ends))

    def _draw_data(self, fit: Fit, has_levels: bool) -> None:
        noise = np.random.default_rng(0).uniform(-1, 1, (2, len(fit.data_x)))
        x = fit.data_x + 0.25 * noise[0] * has_levels
        y = fit.data_y + _JITTER * noise[1] * (fit.predictive is None)
        text = "data" if len(x) == fit.rows else f"{len(x):,} of {fit.rows:,} rows"
        for name, rows, key in (
            (
                "data",
                fit.is_alike,
                Key(text if fit.is_alike.all() else "matching data", "data", "dot"),
            ),
            ("others", ~fit.is_alike, Key("others", "faint", "dot")),
        ):
            if count := rows.sum():
                size = 6 if count < 60 else 4 if count < 500 else 2.5
                self.dots(name, key, x[rows], y[rows], size, on_top=name == "data" and count < 60)

    def _draw_bands(self, fit: Fit, level: str) -> None:
        x = fit.x
        self.line("mean", Key("mean", "estimate"), x, fit.mean, on_top=True)
        self.band("credible", Key(f"{level} credible", "estimate", "area"), x, *fit.credible)
        if fit.predictive:
            key = Key(f"{level} predictive", "faint", "area")
            self.band("predictive", key, x, *fit.predictive)

    def _draw_intervals(self, fit: Fit, level: str) -> None:
        x, is_few = segments(fit.x, fit.x), len(fit.x) <= 30
        if fit.predictive:
            key = Key(f"{level} predictive", "simulated" if is_few else "faint", "thin")
            self.line("predictive lines", key, x, segments(*fit.predictive))
        if fit.against == BY_FITTED:
            ends = extent(fit.x)
            self.line("mean", Key("observed = fitted", "estimate"), ends, ends, on_top=True)
            return
        key = Key(f"{level} credible", "estimate", "thick" if is_few else "line")
        self.line("credible lines", key, x, segments(*fit.credible), on_top=len(fit.data_x) >= 60)
        ticks = segments(fit.x - 0.3, fit.x + 0.3), segments(fit.mean, fit.mean)
        self.line("mean", Key("mean", "estimate"), *ticks, on_top=True)

    def describe(self, x: float, y: float) -> str:
        fit, text = self.latest, super().describe(x, y)
        if fit and fit.predictor and fit.predictor.labels:
            nearest = fit.x[np.abs(self._places - self.x_axis.from_view(x)).argmin()]
            return f"{_value(fit.predictor, nearest)}\n{text.splitlines()[-1]}"
        return text


def _by_rank(fit: Fit) -> Fit:
    """Return a fit with each group at the rank of its mean, as the groups' numbers mean nothing."""
    ranks = np.argsort(np.argsort(fit.mean)).astype(np.float64) + 1
    return fit._replace(x=ranks, data_x=ranks[np.searchsorted(fit.x, fit.data_x)])


def _value(predictor: Predictor, value: float) -> str:
    if predictor.labels:
        return truncated(" ".join(predictor.labels[int(value) - 1].split()), 24)
    return rounding.short(value, 4)


class ReplicatesPlot(_ObservationPlot[Replicates]):
    """The distribution of the data, or a statistic of it, beside those of simulated data."""

    def __init__(self, computer: Computer) -> None:
        choices = {"": "distribution"} | {key: key for key in STATISTICS}
        self.statistic = Picker("Statistic", "What to compare.", choices)
        super().__init__("predictive", "Simulated data", _REPLICATES_TIP, computer, self.statistic)

    def draw_observation(self, snapshot: Snapshot, name: str) -> None:
        work = partial(replicates_of, snapshot.job.statement, snapshot.draws, name)
        if (found := self.computed((_run_of(snapshot), name), snapshot.count, work)) is None:
            return
        if key := self.statistic.key:
            self._draw_statistic(f"{key} of {name}", *found.statistics[key])
        elif found.bar_width:
            self._draw_counts(found, name, snapshot.record.confidence)
        else:
            self._draw_densities(found, name)

    def _draw_densities(self, found: Replicates, name: str) -> None:
        x, sets = found.x, len(found.simulated)
        top = 1.05 * max(found.observed.max(), np.quantile(found.simulated.max(axis=1), 0.9))
        self.set_axes(Range(name, x[0], x[-1]), Range("density", 0, top))
        self.line("real", Key("real data", "data"), x, found.observed, on_top=True)
        curves = np.column_stack([found.simulated, np.full(sets, np.nan)]).ravel()
        key = Key(f"{sets} sets of simulated data", "simulated", "thin")
        self.line("simulated", key, np.tile(np.append(x, np.nan), sets), curves)

    def _draw_counts(self, found: Replicates, name: str, confidence: float) -> None:
        x, half = found.x, found.bar_width / 2
        levels = [(1 - confidence) / 2, 0.5, (1 + confidence) / 2]
        low, median, high = np.quantile(found.simulated, levels, axis=0)
        top = 1.05 * max(found.observed.max(), high.max())
        self.set_axes(
            Range(name, x[0] - half, x[-1] + half, whole=True), Range("proportion", 0, top)
        )
        key = Key("real data", "faint", "area")
        self.bars("real bars", key, x - 0.8 * half, x + 0.8 * half, 0, found.observed)
        self.dots("median", Key("simulated: median", "estimate", "dot"), x, median, 7)
        key = Key(f"{rounding.percent(confidence)} of {len(found.simulated):,} sets", "estimate")
        self.line("range", key, segments(x, x), segments(low, high))

    def _draw_statistic(self, title: str, real: float, simulated: Array) -> None:
        low, high = extent(bulk(np.quantile(simulated, [0, 0.05, 0.95, 1])))
        is_few = is_whole(simulated) and high - low < _STATISTIC_BINS
        margin = 0.5 if is_few else (high - low) / 1000 or abs(high) / 10 or 0.5
        bins = round(high - low) + 1 if is_few else _STATISTIC_BINS
        counts, edges = np.histogram(simulated, bins, (low - margin, high + margin))
        heights = counts / len(simulated)
        top = 1.1 * heights.max()
        self.set_axes(Range(title, *extent(edges, real), whole=is_few), Range("proportion", 0, top))
        self.line("real", Key("real data", "data"), [real, real], [0, top], on_top=True)
        key = Key(f"{len(simulated):,} simulated sets", "estimate", "area")
        self.bars("simulated bars", key, edges[:-1], edges[1:], 0, heights)
        self.note("p", f"{share_text(float(np.mean(simulated >= real)))} are at least as large")
