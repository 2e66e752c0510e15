"""The Histogram plot of the Result tab."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtWidgets import QCheckBox

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.engine.distribution_plots import Bars
from mcdesk.engine.plots import TailPlot
from mcdesk.engine.preview import Curves
from mcdesk.engine.snapshot import Snapshot
from mcdesk.estimands.cdf import Cdf
from mcdesk.estimands.histograms import MOST_BINS, Histogram
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import Picker, explain
from mcdesk.gui.plots.axis import Range, extent, extent_without_poles, segments
from mcdesk.gui.plots.distribution import describe_bar, draw_distribution
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.marker import Marker, MarkerDrag
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.results.outputs import too_few_points

_TIP = (
    "An output's distribution; or the points as they were drawn, without their weights. A smaller "
    "spread of the terms gives a smaller error."
)
_VALUES = {"f": "f as drawn", "weight": "weights p/q", "term": "terms f·p/q"}
_TAIL = {"tail": "largest terms"}
_WEIGHTED_VALUES = {"f": "f as drawn", "log_weight": "log weights"}
_FEWEST_ROUNDS = 4  # on the axis
_TAIL_X, _TAIL_Y = "points needed to see a term this large", "size of term"


class HistogramPlot(PlotPanel):
    """The histogram of the selected output, of a variable, of f, of the weights or of the terms.

    It can also show the largest terms or the VEGAS grid. The subjects' keys for coordinate 0 are
    "0" (its draws), "under 0" (its weighted or accepted draws) and "map 0" (its grid).
    """

    def __init__(self, marker: Marker) -> None:
        tip = "The output, a variable, or a value that each point gives."
        self.subject = Picker("Histogram subject", tip)
        theme.limit_width(self.subject, 150)
        self.log = QCheckBox("log")
        explain(self.log, "Logarithmic heights", "Shows rare values, such as a few huge weights.")
        super().__init__("histogram", "Histogram", _TIP, self.log, self.subject)
        self.log.toggled.connect(self.unzoom)
        self._names: Sequence[str] = ()  # of the coordinates on offer
        self._bins: tuple[Array, Array, Array, int] | None = None  # left, right, counts, total
        self._bars: Bars | None = None
        self._offered_for: Inspection | None = None  # the last that could be read
        self._marker, self._output, self._title, self._is_shown_large = marker, "", "", False
        MarkerDrag(self, marker, lambda: self._output * (self.subject.key == "output"))
        marker.changed.connect(self.redraw)

    def choose_output(self, name: str, title: str = "", is_shown_large: bool = False) -> None:
        """Show this output's distribution. With none, the subjects are the points as drawn.

        While the large plot shows that distribution, this one turns to another subject.
        """
        if (name, title, is_shown_large) != (self._output, self._title, self._is_shown_large):
            is_free = name != self._output or self.subject.currentIndex() == self._default
            self._output, self._title, self._is_shown_large = name, title, is_shown_large
            self._offer_subjects()
            if is_free:
                self.subject.setCurrentIndex(self._default)
            self.unzoom()

    @property
    def _default(self) -> int:
        """The place of the first subject that the large plot does not show already."""
        own = f"posterior of {self._output}", f"{self._output} as drawn"
        others = (
            at for at in range(1, self.subject.count()) if self.subject.itemText(at) not in own
        )
        return next(others, 0) if self._is_shown_large else 0

    def draw(self) -> None:
        self._offer_subjects()
        plot_data = self.snapshot.plot_data if self.snapshot else None
        key, self._bins, self._bars = self.subject.key, None, None
        histogram = plot_data.histograms.get(key) if plot_data else None
        self.log.setVisible(key != "tail" and not key.startswith("map "))
        if key == "output":
            self._bars = draw_distribution(self, self._output, self._marker, self.log.isChecked())
        elif not self._names:
            self.show_instead("Make the integrand an output to see its distribution.")
        elif key.startswith("map "):
            self._draw_vegas_grid(int(key.removeprefix("map ")))
        elif key == "tail":
            self._draw_tail(self.snapshot.tail if self.snapshot else None)
        elif key[-1].isdigit():
            self._draw_coordinate(key, histogram)
        else:
            self._draw_values(histogram)

    def _draw_coordinate(self, key: str, histogram: Histogram | None) -> None:
        index = int(key.removeprefix("under "))
        curves = self.inspection.curves.get(index) if self.inspection else None
        if key.isdigit():
            self._draw_variable(histogram, curves, index)
        else:
            marginals = self.snapshot.marginals[index:] if self.snapshot else ()
            self._draw_marginal(marginals[0] if marginals else None, curves, index)

    def show_subject(self, name: str) -> None:
        """Show the "tail" or the "weights". The few large weights need logarithmic heights."""
        if name == "weights":
            name = "log_weight" if self.inspection and self.inspection.weighted else "weight"
            self.log.setChecked(True)
        self.subject.choose(name)

    def _offer_subjects(self) -> None:
        """Fill the list of subjects. Weighted or accepted draws come before the raw ones."""
        found = self.inspection
        found = self._offered_for = found if found and found.is_readable else self._offered_for
        weighted, names = bool(found and found.weighted), found.labels if found else ("x",)
        self._names = names
        choices = {str(index): f"{name} as drawn" for index, name in enumerate(names)}
        if weighted or (found and found.overlay.log_bound is not None):
            whose = "posterior of" if weighted else "accepted"
            choices = {f"under {i}": f"{whose} {name}" for i, name in enumerate(names)} | choices
        maps = {f"map {index}": f"map of {name}" for index, name in enumerate(names)}
        if found and found.overlay.adaptive_bins:
            choices = maps | choices
        elif self.snapshot and self.snapshot.overlay.adaptive_bins:  # Auto has chosen VEGAS
            choices |= maps
        choices = {"output": self._title or self._output} | choices if self._output else choices
        values = (_WEIGHTED_VALUES if weighted else _VALUES) | _TAIL
        if not names:  # a run then keeps none of its points for the plots
            choices = choices or {"f": values["f"]}
        elif found and found.draft.states and not self._output:  # f says more than one step does
            choices = values | choices
        else:
            choices |= values
        if next(iter(choices)) != self.subject.itemData(0):
            self.subject.clear()
        self.subject.set_choices(choices, next(iter(choices)))

    def _draw_marginal(self, marginal: Cdf | None, curves: Curves | None, index: int) -> None:
        is_known = curves and curves.marginal and not curves.is_interval
        if marginal is None:
            self._set_height_axes(*extent(curves.x if curves else []), "density", np.zeros(0))
            return
        if not marginal.is_known:
            self.show_instead(too_few_points(self._names[index], marginal.ess))
            return
        edges, proportions = marginal.histogram()
        heights, weighted = proportions / np.diff(edges), bool(curves and curves.weighted)
        seen = heights
        if curves and is_known:
            seen = curves.p[(curves.x > edges[0]) & (curves.x < edges[-1])]
        top = np.append(heights, [] if weighted else extent_without_poles(seen)[1])
        title = "probability" if marginal.whole else "density"
        floor = self._set_height_axes(edges[0], edges[-1], title, top)
        mean = rounding.to_error(marginal.mean, marginal.sd / 10)
        sd = rounding.short(marginal.sd, 3)
        used, key = heights > 0, Key(f"mean {mean}, sd {sd}", "estimate", "area")
        self.bars("bars", key, edges[:-1][used], edges[1:][used], floor, heights[used])
        if curves and is_known:
            key = Key("prior p" if weighted else "target p", "target")
            self._draw_densities(curves, {key: curves.p})
        marks = marginal.quantiles([0.025, 0.5, 0.975])
        key, ends = Key("2.5, 50, 97.5%", "text", "thin"), np.full(3, 2 * heights.max())
        self.line("quantiles", key, segments(marks, marks), segments(floor, ends))

    def _draw_values(self, histogram: Histogram | None) -> None:
        if histogram is None or not len(histogram.counts):
            self.set_axes(Range(self.subject.currentText(), 0, 1), Range("proportion", 0, 1))
            return
        left, right = histogram.edges[:-1], histogram.edges[1:]
        low, high = left[0], right[-1]
        if high - low < 1e-11 * max(abs(low), 1e-280):  # all alike, but for rounding
            middle = float(f"{low:.11g}")
            margin = abs(middle) / 10 or 1.0
            left = np.full_like(left, middle - margin / 20)
            right = np.full_like(left, middle + margin / 20)
            low, high = middle - margin, middle + margin
        heights = histogram.counts / histogram.total
        floor = self._set_height_axes(low, high, "proportion", heights)
        self._draw_bars(histogram, left, right, floor, heights)
        self._draw_estimate(floor, heights)
        if self.subject.key == "f" and self._is_reweighted:
            self.note("unweighted", "unweighted: not f's distribution", role="warning")

    def _draw_estimate(self, floor: float, heights: Array) -> None:
        """Mark the estimate and its interval, if it is the mean of the values in the bars."""
        if not (run := self.snapshot) or run.record.estimate is None or not self._is_averaged(run):
            return
        value, _, low, high = run.estimate
        top = 2 * heights.max()
        self.line("mean", Key("their mean", "derived"), [value] * 2, [floor, top], on_top=True)
        if low is not None and high is not None:
            key = Key(f"its {rounding.percent(run.record.confidence)} interval", "derived", "area")
            self.band("interval", key, np.array([low, high]), np.full(2, floor), np.full(2, top))

    def _is_averaged(self, run: Snapshot) -> bool:
        """Whether the estimate is the plain mean of the subject."""
        key, overlay, model = self.subject.key, run.overlay, run.job.model
        if model.is_posterior or overlay.lopsided or overlay.box or overlay.log_bound is not None:
            return False
        is_f = key == "f" or (
            key.isdigit() and run.labels[int(key) :][:1] == (run.job.statement.integrand,)
        )
        is_term = not (self._is_reweighted or overlay.fit) and model.volume == 1
        return key == "term" or (is_f and is_term)

    @property
    def _is_reweighted(self) -> bool:
        """Whether the points as drawn differ from the target, which their weights make up for."""
        if not (run := self.snapshot):
            return False
        statement, is_moved = run.job.statement, run.transform and run.transform.reweights
        is_weighted = bool(statement.is_posterior or statement.proposal) and not run.overlay.chains
        return bool(is_weighted or is_moved or run.overlay.lopsided)

    def _draw_variable(
        self, histogram: Histogram | None, curves: Curves | None, index: int
    ) -> None:
        inspection, snapshot = self.inspection, self.snapshot
        discrete = curves is not None and curves.discrete
        rejecting = inspection and inspection.overlay.log_bound is not None
        is_even = not (snapshot and snapshot.overlay.lopsided)
        is_transformed = bool(snapshot and snapshot.transform and snapshot.transform.reweights)
        follows_posterior = inspection and inspection.overlay.chains and inspection.weighted
        lines = {}
        if curves and curves.marginal and not follows_posterior:
            lines = _densities(curves, not rejecting, is_even, is_transformed)
        left = right = heights = np.zeros(0)
        low, high = extent(curves.x if curves else [])
        if histogram and snapshot and len(histogram.counts):
            left, right = histogram.edges[:-1], histogram.edges[1:]
            plot_range = snapshot.job.plot_ranges[index]
            if plot_range.whole:
                left, right = left - 0.5, right - 0.5
            elif not discrete:
                start, end = curves.support if curves and curves.marginal else (-np.inf, np.inf)
                limits = max(start, plot_range.low), min(end, plot_range.high)
                left, right = np.clip([left, right], *limits)
            if curves and discrete and not plot_range.whole and len(curves.x) > MOST_BINS:
                lines = {}  # a bar holds many values, so their probabilities do not match it
            widths = 1 if discrete and not plot_range.whole else right - left
            heights = np.nan_to_num(histogram.counts / histogram.total / widths, posinf=0)
            low, high = extent(left, right, curves.x if curves else [])
        tops = [extent_without_poles(y)[1] for y in lines.values()]
        title = "probability" if discrete else "density"
        floor = self._set_height_axes(low, high, title, np.append(heights, tops))
        if histogram and len(heights):
            self._draw_bars(histogram, left, right, floor, heights)
            self._draw_estimate(floor, heights)
        if curves:
            self._draw_densities(curves, lines)
        if is_transformed and histogram:
            self.note("transform", "(the weights correct the difference)")

    def _draw_vegas_grid(self, coordinate: int) -> None:
        """Draw the edges of the VEGAS bins on one coordinate, round by round."""
        transform, name = self.snapshot and self.snapshot.transform, self._names[coordinate]
        bins = max(each.overlay.adaptive_bins for each in (self.snapshot, self.inspection) if each)
        rows = (transform and transform.edges_by_round(coordinate)) or [np.linspace(0, 1, bins + 1)]
        last = len(rows) - 1
        rounds = Range("round", 0, max(last, _FEWEST_ROUNDS))
        self.set_axes(Range(f"quantile of {name}", 0, 1), rounds)
        x = np.array([*rows, np.full_like(rows[0], np.nan)]).T
        y = np.broadcast_to(np.arange(last + 2.0), x.shape)
        if last:
            self.line("edges", Key("earlier edges", "estimate", "thin"), x.ravel(), y.ravel())
        key = Key("edges of equally likely bins", "proposal", "dot")
        self.dots("latest", key, x[:, last], y[:, last], 6)

    def _draw_tail(self, tail: TailPlot | None) -> None:
        """Draw the largest terms against their rarity. A heavy tail is a steep line."""
        if tail is None or not any(part.size for part in tail):  # as when every term is 0
            self.set_axes(Range(_TAIL_X, 1, 1e6, log=True), Range(_TAIL_Y, 1, 1000, log=True))
            return
        seen, far = tail
        ends = np.array(extent(seen[0], far[0]))
        start = seen[1, -1] if seen.size else np.nan
        guide = start * np.sqrt(ends / seen[0, -1]) if seen.size else np.full(2, np.nan)
        low, high = extent(np.log10(seen[1]), np.log10(far[1]))
        low = max(min(low, high - 1), high - 16)
        sizes = Range(_TAIL_Y, 10**low, 10**high, log=True)
        self.set_axes(Range(_TAIL_X, ends[0], ends[1], log=True), sizes)
        self.dots("largest", Key("this run", "estimate", "dot"), seen[0], seen[1], 6)
        if far.size:
            self.line("far", Key("the survey", "derived"), *far)
        self.line("guide", Key("a steeper line means infinite variance", "guide"), ends, guide)

    def _draw_densities(self, curves: Curves, lines: dict[Key, Array]) -> None:
        for key, y in lines.items():
            if curves.discrete:
                self.dots(key.role, key._replace(style="dot"), curves.x, y, 7)
            else:
                self.line(key.role, key, curves.x, y)

    def _set_height_axes(self, low: float, high: float, title: str, heights: Array) -> float:
        """Set the axes for bars of these heights, and return the height of their base."""
        least, most = extent(heights[heights > 0])
        log = self.log.isChecked()
        floor = (least or 0.01) / 3 if log else 0.0
        vertical = Range(title, floor, most * 1.08, log)
        self.set_axes(Range(self.subject.currentText(), low, high), vertical)
        return floor

    def _draw_bars(
        self, histogram: Histogram, left: Array, right: Array, floor: float, heights: Array
    ) -> None:
        self._bins = left, right, histogram.counts.astype(float), histogram.total
        text = f"{histogram.total:,} points" if histogram.total > 1 else "1 point"
        if self.snapshot and histogram.total < self.snapshot.record.evaluations:
            text = f"{histogram.total:,} of the points"
        if (outside := 1 - histogram.counts.sum() / histogram.total) > 0.0005:
            text += f" ({outside:.1%} off the axis)"
        used = heights > 0
        self.bars(
            "bars", Key(text, "estimate", "area"), left[used], right[used], floor, heights[used]
        )

    def describe(self, x: float, y: float) -> str:
        if self._bins is None:
            return describe_bar(self._bars, self.x_axis.from_view(x)) or super().describe(x, y)
        left, right, counts, total = self._bins
        value = self.x_axis.from_view(x)
        under = (left <= value) & (value < right)
        if not under.any():
            return super().describe(x, y)
        start, end, count = left[under][0], right[under][0], counts[under].sum()
        span = " to ".join(rounding.to_error(edge, end - start) for edge in (start, end))
        return f"{span}\n{rounding.count(count)} points ({rounding.short(100 * count / total, 3)}%)"


def _densities(
    curves: Curves, with_optimal: bool, is_even: bool, is_transformed: bool
) -> dict[Key, Array]:
    """Return the densities to draw. Transformed points and uneven strata do not follow q."""
    lines = {} if curves.is_interval else {Key("target p", "target"): curves.p}
    if (curves.proposed or curves.is_interval) and not is_transformed:
        own = "sampling density" if is_even else "proportional allocation"
        lines[Key("proposal q" if curves.proposed else own, "proposal")] = curves.q
    if with_optimal and (curves.proposed or is_transformed) and curves.optimal is not None:
        lines[Key("optimal q* ∝ |f|·p", "derived")] = curves.optimal
    return {key: y for key, y in lines.items() if np.isfinite(y).any()}
