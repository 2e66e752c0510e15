"""The draws of variables against each other, with the places where moves diverged."""

from collections.abc import Mapping, Sequence

import numpy as np
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox

from mcdesk import rounding
from mcdesk.arrays import Array, bulk
from mcdesk.engine.distribution_plots import dependence, is_whole, rank_correlation
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.kit.widgets import explain, label
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.distribution import OutputPlot, title_of
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.posterior.base import narrow_picker, note_any_doubts, why_no_draws
from mcdesk.gui.plots.posterior.pairs_grid import Variable, draw_grid, pair_at
from mcdesk.results import posterior

_TIP = (
    "Draws of pairs of variables. A narrow ridge means that the data determine only a combination "
    "of the two. Divergences occur where the posterior is too narrow for the steps, as in a "
    "funnel. Click a cell of the grid to enlarge it."
)
CHOICES = ("against", "log_axes")  # the keys of a file's [estimate] table
_MOST_DOTS, _MOST_TRIED, _ENOUGH_TO_CHOOSE = 2000, 24, 200
_GRID, _MOST_IN_GRID, _MOST_DOTS_IN_CELL = "(grid)", 4, 500


class PairsPlot(OutputPlot):
    """A grid of the selected row and the first few others, or the selected row against one."""

    chosen = Signal(str)
    picked = Signal()  # by the user

    def __init__(self) -> None:
        self.up = narrow_picker("Vertical axis", "The selected variable.", 105)
        self.across = narrow_picker("Horizontal axis", "The variable to draw it against.", 105)
        tip = "Logarithmic axes for variables that are always positive. They show a funnel's neck."
        self.log = explain(QCheckBox("log"), "Logarithmic axes", tip)
        choices = self.up, label("against", "muted"), self.across, self.log
        super().__init__("pairs", "Pairs", _TIP, *choices)
        self.grid: list[Variable] = []  # empty while one pair is shown
        self._wanted = _GRID  # by the user or a warning
        self._found: tuple[object, str] = None, ""  # the default, and what it was found for
        self._listed: Sequence[str] = ()
        self.up.activated.connect(lambda: self.chosen.emit(self.up.key))
        self.across.activated.connect(lambda: self.draw_against(self.across.key))
        self.log.toggled.connect(self.unzoom)
        self.across.activated.connect(self.picked)
        self.log.clicked.connect(self.picked)
        self.plot.scene().sigMouseClicked.connect(self._click)

    @property
    def wanted(self) -> dict[str, str | bool]:
        """Its choices, by the keys in CHOICES. A default is empty."""
        against = "" if self._wanted == _GRID else self._wanted
        return {"against": against, "log_axes": self.log.isChecked() or ""}

    def choose(self, wanted: Mapping[str, object]) -> None:
        self.log.setChecked(wanted.get("log_axes") is True)
        self.draw_against(str(wanted.get("against", _GRID)))

    def _click(self, event: MouseClickEvent) -> None:
        if self.grid and event.button() == Qt.MouseButton.LeftButton:
            at = self._box.mapSceneToView(event.scenePos())
            x, y = pair_at(self.grid, self.x_axis.from_view(at.x()), self.y_axis.from_view(at.y()))
            if x is not y:
                self.chosen.emit(y.name)
                self.draw_against(x.name)

    def describe(self, x: float, y: float) -> str:
        if not self.grid:
            return super().describe(x, y)
        x, y = self.x_axis.from_view(x), self.y_axis.from_view(y)
        across, up = pair_at(self.grid, x, y)
        names = [each.name for each in self.grid]
        if names.index(across.name) > names.index(up.name):
            return f"{across.axis.title} and {up.axis.title}"
        shown = [(across, x)] if across is up else [(across, x), (up, y)]
        return "\n".join(f"{each.axis.title} = {each.value_at(at)}" for each, at in shown)

    def draw_against(self, name: str) -> None:
        """Show one pair. With no name, the other is the one that goes with the selected most."""
        self._wanted = name
        self.unzoom()

    def draw(self) -> None:
        snapshot, name, self.grid = self.snapshot, self.output, []
        if (why := why_no_draws(snapshot)) or not snapshot:
            self.show_instead(why)
            return
        entries, y = snapshot.record.outputs, snapshot.drawn(name)
        others = [each for each in posterior.in_order(entries) if each != name]
        if y is None or not others:
            self.show_instead("There is only one variable.")
            return
        if self._wanted == _GRID and len(others) > 1:
            self._offer(snapshot, _GRID)
            chosen = {name, *others[: _MOST_IN_GRID - 1]}
            names = [each for each in posterior.in_order(entries) if each in chosen]
            self.grid = self._variables(snapshot, names, _MOST_DOTS_IN_CELL)
            if self.grid:
                draw_grid(self, self.grid, *_keys(snapshot, self.grid[0]))
        else:
            other = self._wanted if self._wanted in others else self._partner(snapshot, y, others)
            self._offer(snapshot, other)
            if pair := self._variables(snapshot, [other, name], _MOST_DOTS):
                self._draw_pair(pair[0], pair[1], *_keys(snapshot, pair[0]))
        note_any_doubts(self)

    def _partner(self, snapshot: Snapshot, y: Array, others: list[str]) -> str:
        """Return the default. It is kept while the run goes on, so that the plot stays still."""
        now = snapshot.job.statement, self.output, len(y) >= _ENOUGH_TO_CHOOSE, snapshot.stopped
        if now != self._found[0] or self._found[1] not in others:
            tried = {name: snapshot.drawn(name) for name in others[:_MOST_TRIED]}
            rows = {name: x for name, x in tried.items() if x is not None}
            strengths = dependence(y, np.array([*rows.values()]))
            self._found = now, [*rows][int(strengths.argmax())]
        return self._found[1]

    def _offer(self, snapshot: Snapshot, other: str) -> None:
        entries = snapshot.record.outputs
        titles = {name: posterior.shown_name(name, entries[name]) for name in entries}
        if [*titles.values()] != self._listed:
            self._listed = [*titles.values()]
            choices = {name: titles[name] for name in posterior.in_order(titles)}
            self.up.set_choices(choices, self.output)
            self.across.set_choices(
                ({_GRID: "several"} if len(choices) > 2 else {}) | choices, other
            )
        self.up.choose(self.output)
        self.across.choose(other)

    def _variables(self, snapshot: Snapshot, names: Sequence[str], most: int) -> list[Variable]:
        """Return the variables where all are finite, each with at most so many dots."""
        drawn = {name: x for name in names if (x := snapshot.drawn(name)) is not None}
        is_finite = np.isfinite([*drawn.values()]).all(axis=0)
        if len(drawn) < 2 or not (count := int(is_finite.sum())):
            return []
        shown, history = np.linspace(0, count - 1, min(count, most)).astype(int), snapshot.chains
        divergent = [history.divergent(name) if history else np.zeros(0) for name in drawn]
        known, variables = min(map(len, divergent)), []
        for seed, (name, bad) in enumerate(zip(drawn, divergent, strict=True)):
            x = drawn[name][is_finite]
            axis = self._range(title_of(snapshot, name), x, bad[:known])
            variables.append(Variable(name, axis, x, _jittered(x[shown], seed), bad[:known]))
        self.log.setEnabled(any(each.draws.min() > 0 for each in variables))
        return variables

    def _draw_pair(self, x: Variable, y: Variable, draws: Key, divergences: Key) -> None:
        self.set_axes(x.axis, y.axis)
        self.dots("draws", draws, x.dots, y.dots, 3.5 if len(x.dots) > 100 else 6)
        if len(x.divergent):
            self.dots("divergences", divergences, x.divergent, y.divergent, 6, on_top=True)
        if (correlation := rank_correlation(x.draws, y.draws)) is not None:
            self.note("rank", f"rank correlation {correlation:z.2f}")

    def _range(self, title: str, values: Array, divergent: Array) -> Range:
        if self.log.isChecked() and values.min() > 0:
            return Range(title, *extent(values, divergent[divergent > 0]), log=True)
        low, high = bulk(np.quantile(np.append(values, divergent), [0, 0.01, 0.99, 1]), whisker=1)
        margin = 0.4 * is_whole(values)
        return Range(title, low - margin, high + margin, whole=bool(margin))


def _keys(snapshot: Snapshot, variable: Variable) -> tuple[Key, Key]:
    """Return the legend's entries for the draws and for the divergences."""
    known = len(variable.divergent)
    total = snapshot.record.details.get("divergences") or known
    text = f"{known:,} of " * (known < total) + rounding.several(total, "divergence")
    draws = rounding.several(len(variable.dots), "draw")
    return Key(draws, "estimate", "dot"), Key(text, "failed", "dot")


def _jittered(values: Array, seed: int) -> Array:
    """Return whole numbers moved a little, so that equal draws do not hide each other."""
    if not is_whole(values):
        return values
    return values + np.random.default_rng(seed).uniform(-0.3, 0.3, len(values))
