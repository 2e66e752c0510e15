"""The Samplers tab, and its plots of inversion, rejection and Box-Muller."""

from functools import partial
from typing import ClassVar

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QBoxLayout, QMenu, QWidget

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.errors import ProblemError
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.kit.layout import card, column, container, row, splitter
from mcdesk.gui.kit.slider import Scale, Slider
from mcdesk.gui.kit.widgets import Picker, attach_menu, label, set_message, tool_button
from mcdesk.gui.labs import sampler_wording as wording
from mcdesk.gui.labs import task_types
from mcdesk.gui.plots.axis import Range
from mcdesk.gui.plots.curves import draw_acceptance
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.values import random_seed
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.player import Player, State
from mcdesk.gui.views.base import Inputs, OptionalPart, ScrollPage, View
from mcdesk.labs.samplers.samplers import MOST_POINTS, InverseTransform, Rejection, SamplingSnapshot
from mcdesk.results.tables import Records

_PREVIEW_DELAY = 150  # milliseconds, so that it does not follow every key
_PRESETS_TIP = (
    "Replace the form's target and proposal by an example, and remove any weight. Undo restores "
    "yours."
)
_FIT_TIP = (
    "From Pearson's chi-squared test against the true density. For a correct sampler, the p-value "
    "is uniform between 0 and 1. So it changes during a run, and only a very small value shows a "
    "fault."
)
_BOUND_TIP = (
    "The envelope is c times the proposal q. It must be at least as high as the target p "
    "everywhere."
)
_ACCEPTANCE_TIP = (
    "The proportion of points that are accepted. In theory, it is the area that is under both "
    "curves, divided by c."
)
_EARLIER_PATHS, _RUG, _TALLEST = 7, 60, 3
_ROLES = SERIES[:4]
_LARGEST_RADIUS = 3.8  # one point in 1,400 is further out
_MOST_SHOWN = 800


class SamplersView(View[SamplingSnapshot]):
    """The tab that shows how uniform numbers become draws, and tests the draws."""

    def __init__(self, document: Document, task: Task[SamplingSnapshot]) -> None:
        super().__init__(document, task)
        self.inputs = Inputs(document, "samplers")
        self.bound = BoundRow(self.inputs)
        self.subject, self.latest = label(kind="muted", wrap=True), label(kind="figure", wrap=True)
        self.warning = label(kind="warning", wrap=True)
        self.p_value = label(kind="heading", tip=_FIT_TIP)
        self.meaning = label(tip=_FIT_TIP, wrap=True)
        self.draws = DrawsPlot()
        self.stages: dict[str, list[SamplingPlot]] = {
            "inverse": [CdfPlot()],
            "box-muller": [SquarePlot(), PolarPlot(), PlanePlot()],
            "rejection": [EnvelopePlot()],
        }
        self._shown: SamplingSnapshot | None = None
        self._preview_due = QTimer(self, singleShot=True, interval=_PREVIEW_DELAY)
        self._preview_due.timeout.connect(self._preview_if_blank)
        self.bound.chosen.connect(self._slide)

        square, polar, plane = self.stages["box-muller"]
        first = *self.stages["inverse"], *self.stages["rejection"], square, polar
        first_stages = row(*first, stretch=dict.fromkeys(first, 1))
        self._stages_layout = row(first_stages, plane, stretch={first_stages: 5, plane: 3})
        stages = container(self._stages_layout)
        self._plots = splitter("samplers", Qt.Orientation.Horizontal, stages, self.draws)
        subject = row(self.subject, self.badge, stretch=self.subject)
        fit = row(self.p_value, self.meaning, spacing=12, stretch=self.meaning)
        self.optional = OptionalPart("Controls", self._tools())
        top = card(self.optional.widget, subject, self.bound, self.latest)
        page = ScrollPage(top, self.failure, self._plots, self.warning, card(fit))
        page.narrowed.connect(self._stack)
        self.setLayout(column(page))
        self._arrange(task_types.sampler_in(document.draft))  # or every plot would ask for room

    def _tools(self) -> QWidget:
        tip = "The sampling method."
        self.sampler = self.inputs.picker("sampler", "Sampler", tip, task_types.SAMPLER_TITLES)
        self.sampler.activated.connect(self._preview)
        self.variable = Picker("Variable", "The variable to draw.")
        self.variable.activated.connect(self._variable_picked)
        tip = f"How many points to use, up to {MOST_POINTS:,}. This includes rejected points."
        self.points = self.inputs.field("points", "Points", tip, f"{task_types.DEFAULT_POINTS:,}")
        self.points.setMinimumWidth(64)
        self.presets = tool_button("chart-bell-curve", "Targets", _PRESETS_TIP, "Targets")
        self.preset_menu = attach_menu(self.presets, self._list_presets)
        self.dice = tool_button("dice-5-outline", "Another seed", "Run with a new seed.")
        self.dice.clicked.connect(self._run_with_new_seed)
        self.export = tool_button("tray-arrow-down", "Export the draws", "Save them all as CSV.")
        self.export.clicked.connect(lambda: self.export_wanted.emit(self.records()[0]))
        choices = self.sampler, self.variable, self.presets, label("points"), self.points
        return container(row(*choices, None, self.dice, self.export))

    def _stack(self, is_narrow: bool) -> None:
        """Put the last stage of Box-Muller under the other two, if the tab is narrow."""
        ways = QBoxLayout.Direction
        self._stages_layout.setDirection(ways.TopToBottom if is_narrow else ways.LeftToRight)

    def reset_layout(self) -> None:
        is_stacked = self._plots.orientation() is Qt.Orientation.Vertical
        self._plots.setSizes([7000, 3000] if is_stacked else [5400, 4600])

    def records(self) -> list[Records]:
        return task_types.records_of(self._shown) if self._shown and self._shown.count else []

    def _list_presets(self, menu: QMenu) -> None:
        for title in task_types.SAMPLER_PRESETS:
            target = task_types.preset_row(self.document.draft, title).target
            menu.addAction(f"{title}\t{target}", partial(self._take_preset, title))

    def _take_preset(self, title: str) -> None:
        self.document.edit(task_types.with_preset(self.document.draft, title))
        self._preview()

    def _variable_picked(self) -> None:
        if self.variable.key != task_types.variable_in(self.document.draft):
            self.document.set_view("samplers", variable=self.variable.key, bound="")
            self._preview()

    def _slide(self, bound: str) -> None:
        self.slid.emit(lambda draft: draft.with_view("samplers", bound=bound))

    def _run_with_new_seed(self) -> None:
        seed = random_seed()
        self.slid.emit(lambda draft: draft.with_setting("seed", seed))

    def _preview(self) -> None:
        """Start the task paused, which shows its curves before the first point."""
        if self.task.draft is None or self.task.is_stale(self.document.draft):
            self.task.begin(self.document.draft, partial(Player.step, points=0), State.PAUSED)

    def _preview_if_blank(self) -> None:
        """Show the curves, unless draws have been made. Those stay until the next Run."""
        is_blank = not (self._shown and self._shown.count) and self.task.state is not State.RUNNING
        if is_blank and self.isVisible() and not self.task.error_in(self.document.draft):
            self._preview()

    def draw(self) -> None:
        sampler, task = task_types.sampler_in(self.document.draft), self.task
        self._show_inputs(sampler)
        is_coming = task.snapshot is None and task.state in (State.RUNNING, State.PAUSED)
        # The last frame stays while the next is prepared, or the slider would flicker.
        shown = self._shown if is_coming else task.snapshot
        self._shown = shown if shown and shown.sampler.key == sampler else None
        self._arrange(sampler)
        self._show_texts(self._shown)
        self._preview_due.start()

    def _show_inputs(self, sampler: str) -> None:
        draft, error = self.document.draft, None
        try:
            task_types.points_of(draft), task_types.bound_of(draft)
        except ProblemError as mistake:
            error = mistake
        self.inputs.show_draft(error or self.task.error_in(draft))
        chosen = task_types.variable_in(draft)
        names = {name: f"of {name}" for name in [*task_types.variables_in(draft), chosen]}
        self.variable.set_choices(names, chosen)
        self.variable.choose(chosen)
        self.variable.setVisible(sampler != "box-muller" and len(names) > 1)
        self.presets.setVisible(sampler != "box-muller")
        self.bound.setVisible(sampler == "rejection")

    def _arrange(self, sampler: str) -> None:
        wanted = Qt.Orientation.Vertical if sampler == "box-muller" else Qt.Orientation.Horizontal
        if self._plots.orientation() is not wanted:
            self._plots.setOrientation(wanted)
            self.reset_layout()
        for name, plots in sorted(self.stages.items(), key=lambda item: item[0] == sampler):
            for plot in plots:
                plot.show_sampling(self._shown if name == sampler else None)
                plot.setVisible(name == sampler)
        self.draws.show_sampling(self._shown)

    def _show_texts(self, shown: SamplingSnapshot | None) -> None:
        self.subject.setText(wording.subject(shown.sampler) if shown else "")
        self.latest.setText(wording.latest(shown) if shown else "")
        self.badge.setVisible(self.stale and shown is not None)
        self.bound.show_sampling(shown)
        self.export.setEnabled(bool(shown and shown.draws))
        set_message(self.warning, wording.warning(shown.sampler) if shown else "")
        for words, text in zip((self.p_value, self.meaning), wording.fit(shown), strict=True):
            words.setText(text)
        is_refuted = shown and shown.fit and shown.fit.p_value < wording.REFUTED
        theme.set_kind(self.meaning, "reason" if is_refuted else "")


class BoundRow(QWidget):
    """The field and the slider for rejection's bound c."""

    chosen = Signal(str)  # empty for the smallest valid one

    def __init__(self, inputs: Inputs) -> None:
        super().__init__()
        self.field = inputs.field("bound", "Bound c", _BOUND_TIP, "")
        self.slider = Slider("Slider for c", _BOUND_TIP)
        tip = "Go back to the smallest valid c."
        self.smallest = tool_button("arrow-collapse-down", "Smallest c", tip, "Smallest")
        self.acceptance = label(kind="figure", tip=_ACCEPTANCE_TIP, wrap=True)
        self.slider.moved.connect(lambda bound: self.chosen.emit(str(bound)))
        self.smallest.clicked.connect(lambda: self.chosen.emit(""))
        caption = label("c =", tip=_BOUND_TIP)
        parts = caption, self.field, self.slider, self.smallest, self.acceptance
        # Only stretch factors set the widths, so the slider stays still as the numbers change.
        self.setLayout(row(*parts, stretch={self.field: 2, self.slider: 7, self.acceptance: 11}))

    def show_sampling(self, sampling: SamplingSnapshot | None) -> None:
        sampler = sampling.sampler if sampling else None
        self.slider.setEnabled(isinstance(sampler, Rejection))
        if not (sampling and isinstance(sampler, Rejection)):
            self.field.setPlaceholderText("")
            self.acceptance.clear()
            return
        envelope, usual = sampler.envelope, sampler.envelope.ratio.usual
        self.field.setPlaceholderText(rounding.short(usual))
        low, high = (float(f"{factor * usual:.1e}") for factor in (0.05, 3))
        self.slider.show_number(envelope.bound, Scale(low, high))
        self.acceptance.setText(wording.acceptance(sampling, envelope))


def _dot_size(count: int) -> float:
    return 8 if count <= 30 else 6 if count <= 300 else 4


class SamplingPlot(PlotPanel):
    """The base class of the tab's plots."""

    name: ClassVar[str]
    title: ClassVar[str]
    blank_titles: ClassVar[tuple[str, str]]  # of the axes, while there is nothing to show
    tip: ClassVar[str]

    def __init__(self) -> None:
        super().__init__(self.name, self.title, self.tip)
        self.plot.setMinimumWidth(130)
        self.sampling: SamplingSnapshot | None = None
        self.redraw()

    def show_sampling(self, sampling: SamplingSnapshot | None) -> None:
        before, self.sampling = self.sampling, sampling
        if sampling is not before:
            if not (sampling and before and sampling.sampler.target is before.sampler.target):
                self.fit.hide()
            self.redraw()

    def draw(self) -> None:
        if self.sampling:
            self.draw_sampling(self.sampling)
        else:
            self.set_axes(*(Range(title, 0, 1) for title in self.blank_titles))

    def draw_sampling(self, sampling: SamplingSnapshot) -> None:
        raise NotImplementedError

    def mark_latest(self, x: Array, y: Array, role: str) -> None:
        """Draw the latest point with a ring round it."""
        self.dots("latest", Key("", role, "dot"), x, y, 9, on_top=True)
        self.ring("latest", Key("", "chosen", "ring"), x, y)


class DrawsPlot(SamplingPlot):
    """The histogram of the draws, with the true density."""

    name, title = "sampled", "Draws"
    blank_titles = "x", "density"
    tip = "With more draws, the bars should approach the true density, which is scaled to area 1."

    def draw_sampling(self, sampling: SamplingSnapshot) -> None:
        sampler, histogram = sampling.sampler, sampling.sampler.histogram
        left, right, heights = sampling.bars()
        quantity = "density"
        if sampler.target.discrete:
            quantity = "probability" if histogram.grid.width else "probability of each bar"
        # The bar of a first draw may be cut short, or it would flatten the curve.
        top = np.clip(heights.max(), 1.1 * histogram.top, _TALLEST * histogram.top)
        self.set_axes(Range(sampler.name, *histogram.grid.span), Range(quantity, 0, top))
        self.bars("bars", Key("draws", "estimate", "area"), left, right, 0, heights, len(left) < 30)
        self.line("truth", Key(f"true {quantity.split()[0]}", "target"), *histogram.truth)
        if histogram.drawn:
            self.line("drawn", Key("density of the draws", "unreliable"), *histogram.drawn, True)
        if sampling.draws <= _RUG:
            draws = sampler.draws(sampling.recent)
            self.dots("rug", Key("", "estimate", "dot"), draws, np.zeros(len(draws)), 7)
        if sampling.count and not sampling.stopped:
            latest = sampler.draws(sampling.recent[:, -1:])
            self.mark_latest(latest, np.zeros(len(latest)), "estimate")
        if (beyond := sampling.counts[[0, -1]].sum()) > 0.001 * sampling.draws:
            self.note("beyond", f"{wording.percent(beyond / sampling.draws, 2)} outside the plot")


class CdfPlot(SamplingPlot):
    """The inverse transform: paths from u across to the CDF, and down to x."""

    name, title = "inversion", "From u to x"
    blank_titles = "x", "u"
    tip = (
        "Start at a uniform number u on the vertical axis. Go across to the CDF F, and then down "
        "to x = F⁻¹(u). Where F is steep, the values of x are close together."
    )

    def draw_sampling(self, sampling: SamplingSnapshot) -> None:
        sampler = sampling.sampler
        assert isinstance(sampler, InverseTransform)
        left, right = sampler.histogram.grid.span
        self.set_axes(Range(sampler.name, left, right), Range("u", 0, 1))
        self.line("cdf", Key(f"CDF F({sampler.name})", "target"), *sampler.cdf, True)
        if not sampling.count:
            return
        u, x = sampling.recent[:, -1 - _EARLIER_PATHS :]
        edge = left - (right - left) / 70  # beside a CDF that starts at the left
        corners = np.broadcast_arrays(edge, x, x, np.nan, u, u, 0, np.nan)
        paths = np.reshape(corners, (2, 4, -1)).swapaxes(1, 2)  # by coordinate, draw and corner
        self.line("latest", Key("latest draw", "chosen"), paths[0, -1], paths[1, -1], on_top=True)
        self.line(
            "earlier", Key("earlier draws", "estimate", "thin"), *paths[:, :-1].reshape(2, -1)
        )
        self.mark_latest(paths[0, -1, [0, 2]], paths[1, -1, [0, 2]], "chosen")


class EnvelopePlot(SamplingPlot):
    """Rejection sampling: the points under the envelope, accepted or rejected."""

    name, title = "envelope", "Under the envelope"
    blank_titles = "x", "height"
    tip = (
        "Points are uniform under the envelope c·q, and those under the target p are accepted. The "
        "latest point has a ring. The target is shown as it was typed, and is not normalised."
    )

    def draw_sampling(self, sampling: SamplingSnapshot) -> None:
        sampler = sampling.sampler
        assert isinstance(sampler, Rejection)
        chart = sampler.chart
        self.set_axes(Range(sampler.name, *chart.grid.span), Range("height", 0, chart.top))
        self.line("target", Key("target p", "target"), *chart.target, on_top=True)
        self.line("envelope", Key("envelope c·q", "proposal"), *chart.envelope, on_top=True)
        if not sampler.envelope.is_valid:
            under = np.minimum(chart.target.y, chart.envelope.y)
            key = Key("above c·q", "unreliable", "area")
            self.band("above", key, chart.target.x, under, chart.target.y)
        x, height, _, kept = sampling.recent
        newest = x[-1] if len(x) and not (sampling.stopped or sampler.target.discrete) else None
        draw_acceptance(self, chart.target.x, chart.target.y, chart.envelope.y, newest)
        # The points of one discrete value are spread across its column, so that they can be seen.
        order = np.arange(sampling.count - len(x), sampling.count)
        x = x + 0.9 * chart.grid.width * (order * 0.618034 % 1 - 0.5)
        for text, role, chosen in (
            (f"accepted: {sampling.draws:,}", "estimate", kept > 0),
            (f"rejected: {sampling.count - sampling.draws:,}", "rejected", kept == 0),
        ):
            self.dots(role, Key(text, role, "dot"), x[chosen], height[chosen], _dot_size(len(x)))
        self.mark_latest(x[-1:], height[-1:], "estimate" if kept[-1:].any() else "rejected")
        if sampling.count > len(x):
            self.note("recent", f"(the latest {len(x):,} are drawn)")


class _BoxMullerPlot(SamplingPlot):
    """One of the three stages of Box-Muller. A point has the same colour in each."""

    def scatter(self, sampling: SamplingSnapshot, x: Array, y: Array, note: str) -> None:
        x, y = x[-_MOST_SHOWN:], y[-_MOST_SHOWN:]
        quarter = (4 * sampling.recent[1, -_MOST_SHOWN:]).astype(int)
        for index, role in enumerate(_ROLES):
            chosen = quarter == index
            self.dots(role, Key("", role, "dot"), x[chosen], y[chosen], _dot_size(len(x)))
        self.note("formula", note)
        self.mark_latest(x[-1:], y[-1:], _ROLES[quarter[-1]] if len(x) else "text")


class SquarePlot(_BoxMullerPlot):
    """The first stage: two uniform numbers."""

    name, title = "square", "1. Unit square"
    blank_titles = "U", "V"
    tip = f"Two uniform numbers. The last {_MOST_SHOWN} points are shown; the latest has a ring."

    def draw_sampling(self, sampling: SamplingSnapshot) -> None:
        self.set_axes(Range("U", 0, 1), Range("V", 0, 1))
        u, v = sampling.recent[:2]
        self.scatter(sampling, u, v, "a colour for each quarter of V")


class PolarPlot(_BoxMullerPlot):
    """The second stage: an angle and a radius."""

    name, title = "polar", "2. Angle and radius"
    blank_titles = "angle θ", "radius R"
    tip = "U gives an angle, in radians. V gives a radius, by inverse transform."

    def draw_sampling(self, sampling: SamplingSnapshot) -> None:
        self.set_axes(Range("angle θ", 0, 2 * np.pi), Range("radius R", 0, _LARGEST_RADIUS))
        angle, radius = sampling.recent[2:4]
        self.scatter(sampling, angle, radius, "θ = 2πU,  R = √(−2 ln(1−V))")


class PlanePlot(_BoxMullerPlot):
    """The third stage: two independent normals."""

    name, title = "plane", "3. Two normals"
    blank_titles = "z₁", "z₂"
    tip = "The point at that angle and radius. Its coordinates are independent normals."

    def __init__(self) -> None:
        super().__init__()
        self.plot.getViewBox().sigResized.connect(self.redraw)  # so that circles stay round

    def draw_sampling(self, sampling: SamplingSnapshot) -> None:
        aspect = max(self.aspect, 0.01)
        wide, high = _LARGEST_RADIUS * max(aspect, 1), _LARGEST_RADIUS / min(aspect, 1)
        self.set_axes(Range("z₁", -wide, wide), Range("z₂", -high, high))
        first, second = sampling.recent[4:]
        self.scatter(sampling, first, second, "z₁ = R cos θ,  z₂ = R sin θ")
        if sampling.count:
            turned = np.linspace(0, sampling.recent[2, -1], 60)
            arc = sampling.recent[3, -1] * np.array([np.cos(turned), np.sin(turned)])
            x, y = np.insert(arc, 0, 0, axis=1)
            self.line("arc", Key("", "muted", "thin"), x, y, on_top=True)
            self.line("ray", Key("", "text"), [0, first[-1]], [0, second[-1]], on_top=True)
