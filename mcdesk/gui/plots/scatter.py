"""An output against one input, from the run's equally weighted draws."""

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, bulk
from mcdesk.engine.distribution_plots import explained_share, rank_correlation, running_mean
from mcdesk.engine.snapshot import Snapshot
from mcdesk.estimands.cdfs import FEWEST_EFFECTIVE
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import Picker, label
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.distribution import OutputPlot, note_doubts, title_of, why_unknown
from mcdesk.gui.plots.legend import Key
from mcdesk.results.outputs import too_few_points

_TIP = (
    "The output against one input, for a sample of draws of the target. The running mean shows "
    "how the output follows that input, and the scatter around it is due to the others."
)
_STRONGEST = {"": "the strongest input"}
_MOST_DOTS, _FEW_HITS = 1500, 10
_FEWEST_FOR_A_TREND = 30  # draws


class ScatterPlot(OutputPlot):
    """The scatter of an output against an input or another output, with its running mean."""

    def __init__(self) -> None:
        tip = "An input, or another output. The strongest input is the one that it follows most."
        self.against = Picker("Against", tip, _STRONGEST)
        theme.limit_width(self.against, 200)
        super().__init__("scatter", "Scatter", _TIP, label("against", "muted"), self.against)

    def draw(self) -> None:
        snapshot, name = self.snapshot, self.output
        columns = _columns(snapshot) if snapshot else {}
        y = columns.pop(name, None)
        if not snapshot or y is None or len(y) < FEWEST_EFFECTIVE or not columns:
            why = why_unknown(snapshot, name, None) if y is None else too_few_points(name, len(y))
            why = f"{name} is the only input." if y is not None and not columns else why
            self.show_instead(why)
            return
        inputs = [each for each in snapshot.labels if each in columns]
        others = [each for each in snapshot.record.outputs if each in columns]
        self.against.set_choices(_STRONGEST | {each: each for each in (*inputs, *others)}, "")
        chosen = self.against.key or max(
            inputs or columns, key=lambda each: explained_share(columns[each], y)
        )
        is_finite = np.isfinite(columns[chosen]) & np.isfinite(y)
        if is_finite.any():
            self._draw_draws(snapshot, chosen, columns[chosen][is_finite], y[is_finite])

    def _draw_draws(self, snapshot: Snapshot, chosen: str, x: Array, y: Array) -> None:
        name = self.output
        is_condition = snapshot.record.outputs[name]["kind"] == "condition"
        vertical = Range(title_of(snapshot, name), *_range(y))
        if is_condition:
            vertical = Range(name, -0.05, 1.05, names=("false", "true"))
        self.set_axes(Range(title_of(snapshot, chosen), *_range(x)), vertical)
        shown = np.linspace(0, len(x) - 1, min(len(x), _MOST_DOTS)).astype(int)
        if is_condition and y.sum() < _FEW_HITS:
            shown = np.union1d(shown, np.flatnonzero(y))
        key = Key(f"{len(shown):,} draws of the target", "estimate", "dot")
        self.dots("draws", key, x[shown], y[shown], 4 if len(shown) > 100 else 7)
        if is_condition and y.sum() < _FEW_HITS:
            self.note("rare", f"(true in only {y.sum():.0f} of {len(y):,} draws: see Points)")
        elif len(x) >= _FEWEST_FOR_A_TREND:
            trend = Key("running probability" if is_condition else "running mean", "derived")
            self.line("mean", trend, *running_mean(x, y), on_top=True)
            if (correlation := rank_correlation(x, y)) is not None:
                draws = rounding.several(len(x), "draw")
                self.note("rank", f"rank correlation {correlation:z.2f} in {draws}")
        note_doubts(self, name)


def _columns(snapshot: Snapshot) -> dict[str, Array]:
    """Return the draws of each coordinate and each output."""
    rows = ((name, snapshot.drawn(name)) for name in (*snapshot.labels, *snapshot.record.outputs))
    return {name: row for name, row in rows if row is not None}


def _range(values: Array) -> tuple[float, float]:
    """Return the range of the values, without a heavy tail that would squeeze the rest."""
    return extent(bulk(np.quantile(values, [0, 0.01, 0.99, 1]), whisker=1))
