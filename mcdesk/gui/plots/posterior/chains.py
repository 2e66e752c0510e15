"""The plots of Markov chains: their traces, and their autocorrelation."""

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, Mask, bulk
from mcdesk.engine.snapshot import Snapshot
from mcdesk.estimands.groups import Labels
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.plots.axis import Range, extent
from mcdesk.gui.plots.distribution import OutputPlot, note_doubts, title_of
from mcdesk.gui.plots.legend import Key

_TRACES_TIP = (
    "The selected variable at each step of a few chains. After the warm-up, good chains overlap, "
    "and look like noise with no drift."
)
_AUTOCORRELATION_TIP = (
    "The correlation between values of a chain that are a lag apart. If it falls to 0 slowly, the "
    "effective sample size is low."
)
_COUNTS = {"4": "4 chains", "1": "1 chain", "8": "8 chains"}
_PARTS = {"all": "all steps", "warm-up": "warm-up", "kept": "after warm-up"}
_FEWEST_LAGS, _NEGLIGIBLE = 20, 0.05


class _ChainPlot(OutputPlot):
    """A plot of the selected variable's history; with none selected, of the first variable's."""

    def _label(self) -> str:
        """Return what to draw, or say in the plot why there is nothing."""
        snapshot = self.snapshot
        if not (snapshot and snapshot.chains and len(snapshot.chains.steps)):
            self.show_instead("Waiting for the chains." if snapshot else "Press Run.")
            return ""
        return self.output or (snapshot.labels or snapshot.chains.labels)[0]


class TracesPlot(_ChainPlot):
    """The first chains' values against the step, with the warm-up shaded."""

    def __init__(self) -> None:
        self.count = Picker("Chains shown", "How many of the chains to draw.", _COUNTS)
        self.part = Picker("Steps shown", "Which part of the run to draw.", _PARTS)
        super().__init__("traces", "Traces", _TRACES_TIP, self.count, self.part)

    def draw(self) -> None:
        if not ((label := self._label()) and self.snapshot and (chains := self.snapshot.chains)):
            return
        steps, rows = np.asarray(chains.steps, dtype=float), chains.trace(label)
        is_kept = steps > chains.warmup
        rows = rows[_chosen(rows[:, is_kept], int(self.count.key))]
        # A warm-up that is thinned less than the rest would seem to mix faster.
        stride = steps[-1] - steps[-2] if is_kept.sum() > 1 else 1
        evenly = is_kept | (np.diff(steps // stride, prepend=-1) > 0)
        part = {"kept": is_kept, "warm-up": steps <= 1.25 * chains.warmup}.get(
            self.part.key, evenly
        )
        if part.any():
            steps, rows, is_kept = steps[part], rows[:, part], is_kept[part]
        ends = extent(rows) if self.part.key == "warm-up" else _heights(rows, is_kept)
        missed = _missed_mode(self.snapshot, label)
        vertical = Range(title_of(self.snapshot, label), *extent(ends, missed))
        self.set_axes(Range("step", steps[0], max(steps[-1], 10), whole=True), vertical)
        if not is_kept.all():
            warmup, span = (
                np.array([steps[0], min(chains.warmup, steps[-1])]),
                np.ptp(vertical[1:3]),
            )
            floor, ceiling = (np.full(2, y) for y in (vertical.low - span, vertical.high + span))
            self.band("warm-up", Key("warm-up, left out", "faint", "area"), warmup, floor, ceiling)
        for number, row in enumerate(rows):
            self.line(f"chain {number}", Key("", SERIES[number % len(SERIES)], "thin"), steps, row)
        if missed:
            key = Key("a mode that the chains miss", "unreliable", "dashed")
            self.line("missed", key, steps[[0, -1]], np.repeat(missed, 2))
        total = self.snapshot.record.details.get("chains")
        self.note("chains", f"{len(rows)} of {total:,} chains" if total else "")
        if entry := self.snapshot.record.outputs.get(label):
            self.note("r-hat", f"R-hat {entry['rhat']:.3f}" if entry.get("rhat") else "")
            note_doubts(self, label)


def _missed_mode(snapshot: Snapshot, label: str) -> list[float]:
    """Return a variable's value at the mode that a warning names, or else nothing."""
    name, _, component = label.removesuffix("]").partition("[")
    for each in snapshot.record.diagnoses:
        if each.cause == "unvisited-mode" and name in (point := each.values["point"]):
            return [np.atleast_1d(point[name])[int(component or 1) - 1]]
    return []


def _chosen(kept: Array, count: int) -> Labels:
    """Return the chains to draw: the first, unless some others have stayed far from the rest."""
    chosen = np.arange(min(count, len(kept)))
    if kept.shape[1] < _FEWEST_LAGS or not 1 < count < len(kept):
        return chosen
    means = kept.mean(axis=1)
    is_apart = np.abs(means - np.median(means[chosen])) > 2 * np.median(kept.std(axis=1))
    if is_apart.any() and not is_apart[chosen].any():
        chosen[-1] = is_apart.argmax()
    return chosen


def _heights(rows: Array, is_kept: Mask) -> tuple[float, float]:
    """Return the range of the kept steps, and as much of the warm-up as leaves them readable."""
    settled = rows[:, is_kept] if is_kept.sum() > 10 else rows[:, rows.shape[1] // 2 :]
    settled = settled[np.isfinite(settled)]
    if not settled.size:
        return extent(rows)
    low, high = bulk(np.quantile(settled, [0, 0.01, 0.99, 1]), whisker=2)
    (least, most), room = extent(rows), 0.75 * (high - low) or np.inf
    return max(least, low - room), min(most, high + room)


class AutocorrelationPlot(_ChainPlot):
    """The autocorrelation by lag, averaged over the chains."""

    def __init__(self) -> None:
        super().__init__("autocorrelation", "Autocorrelation", _AUTOCORRELATION_TIP)

    def draw(self) -> None:
        if not ((label := self._label()) and self.snapshot and (chains := self.snapshot.chains)):
            return
        values = np.asarray(chains.autocorrelation(label))
        if len(values) < 2 or not np.isfinite(values).all():
            is_early = len(values) < 2
            why = "It needs some steps after the warm-up." if is_early else "It stays constant."
            self.show_instead(why)
            return
        faded = np.append(np.abs(values) < _NEGLIGIBLE, True).argmax()
        values = values[: _FEWEST_LAGS * 2 ** int(np.log2(max(faded / 6, 1))) + 1]
        lags, title = np.arange(len(values)), title_of(self.snapshot, label)
        across = Range("lag, in steps", -0.5, len(values) - 0.5, whole=True)
        self.set_axes(across, Range("autocorrelation", min(values.min(), -0.1), 1))
        self.bars("lags", Key(title, "estimate", "area"), lags - 0.4, lags + 0.4, 0, values)
        self.line("zero", Key("", "guide", "thin"), [across.low, across.high], [0, 0])
        entry, details = self.snapshot.record.outputs.get(label), self.snapshot.record.details
        if entry and entry["ess"] and (draws := details.get("draws")):
            worth = (
                f"{draws:,} draws are equivalent to {rounding.roughly(entry['ess'])} independent "
                "ones"
            )
            self.note("worth", worth)
