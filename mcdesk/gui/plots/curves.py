"""The problem's curves along one coordinate: f with its shaded area, and p, q and f·p/q."""

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, quiet
from mcdesk.diagnostics import support
from mcdesk.engine.preview import Curves
from mcdesk.estimands.histograms import MOST_BINS
from mcdesk.gui.plots.axis import Range, extent_without_poles
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.threads.inspector import Inspection

_F = Key("f", "integrand")
_PRODUCT = Key("f·p", "derived", "dotted")


def with_zero(heights: Range) -> Range:
    """Return the range down or up to 0, where an area starts, unless that would flatten f."""
    low, high = min(heights.low, 0), max(heights.high, 0)
    is_offset = 0 < heights.high - heights.low < 0.02 * (high - low)
    return heights if is_offset else heights._replace(low=low, high=high)


def draw_curves(plot: PlotPanel, curves: Curves, vertical: Range, is_slice: bool) -> None:
    """Draw f to the scale of the axis, and each other curve scaled to fill the axis."""
    series = _series(curves)
    base = float(np.clip(0, vertical.low, vertical.high))
    drawn = {key: y if key == _F else _scaled(y, base, vertical) for key, y in series.items()}
    for key, y in drawn.items():
        _draw_series(plot, curves, key, y)
    if not (curves.discrete or curves.weighted or is_slice):
        # The area is the answer: under f over an interval, and else under f·p.
        is_own = curves.is_interval or curves.is_flat
        y = curves.f if is_own else _scaled(curves.f * curves.p, base, vertical)
        y = np.where(curves.p > 0, y, base) if is_own else y
        key = Key("area under f" if is_own else "area under f·p", "area", "area")
        plot.band("area", key, curves.x, np.full_like(y, base), y)
    if len(series) > 1:
        plot.note("scaled", "(the axis is for f only)")
    if is_slice:
        plot.note("slice", "(curves: a slice near the medians)")


def _scaled(y: Array, base: float, vertical: Range) -> Array:
    """Return a curve as tall as the axis allows. One that is never negative stands upright."""
    low, high = extent_without_poles(y)
    if low >= 0 and vertical.high - base < (vertical.high - vertical.low) / 4:
        base = vertical.low
    rooms = (vertical.high - base, high), (base - vertical.low, -low)
    factors = [room / reach for room, reach in rooms if reach > 0 and room > 0]
    return base + y * min(factors, default=(vertical.high - vertical.low) or 1.0)


def _draw_series(plot: PlotPanel, curves: Curves, key: Key, y: Array) -> None:
    name = f"curve {key.role}"
    if _is_data_sample(curves):
        size = (
            5 if key.style == "line" and key.role != "proposal" else 3
        )  # the dashed ones lie on the others
        plot.dots(name, key._replace(style="dot"), curves.x, y, size)
        return
    plot.line(name, key, curves.x, y)
    if curves.discrete:
        plot.dots(name, key._replace(text=""), curves.x, y, 6)


def draw_acceptance(
    plot: PlotPanel, x: Array, target: Array, envelope: Array, newest: float | None
) -> None:
    """Shade where rejection sampling accepts and rejects, and split the newest point's column."""
    under = np.minimum(target, envelope)
    plot.band("accepting", Key("", "area", "area"), x, np.zeros_like(under), under)
    plot.band("rejecting", Key("", "rejected", "area"), x, under, envelope, alpha=25)
    if newest is None:
        return
    split, top = (float(np.interp(newest, x, y, np.nan, np.nan)) for y in (under, envelope))
    if top > 0:
        text = f"probability of acceptance at this x: {split / top:.2f}"
        plot.line("accepted heights", Key(text, "estimate", "thick"), [newest] * 2, [0, split])
        plot.line("rejected heights", Key("", "faint", "thick"), [newest] * 2, [split, top])


def has_gap(inspection: Inspection | None) -> bool:
    """Whether the proposal is known to leave out a part of the integral."""
    foreseen = (inspection and inspection.foreseen) or ()
    return any(diagnosis.code == support.CODE for diagnosis in foreseen)


def draw_gaps(plot: PlotPanel, curves: Curves, vertical: Range) -> None:
    """Shade the intervals that the proposal leaves out."""
    x, low = curves.x, vertical.low
    edges = np.concatenate([x[:1], x[1:] / 2 + x[:-1] / 2, x[-1:]])
    ends = np.repeat(edges[np.diff(curves.left_out, prepend=False, append=False)], 2)
    if len(ends):
        floor, top = (np.resize([low, up, up, low], len(ends)) for up in (low, vertical.high))
        plot.band("gap", Key("left out by q", "unreliable", "area"), ends, floor, top)


def describe_curves(curves: Curves, name: str, x: float) -> str:
    """Return each curve's own value, unscaled, at the point nearest to x."""
    nearest = np.abs(curves.x - x).argmin()
    values = {name: curves.x} | {key.text: y for key, y in _series(curves).items()}
    return "\n".join(f"{text} = {rounding.short(y[nearest])}" for text, y in values.items())


def _is_data_sample(curves: Curves) -> bool:
    """Whether the variable is drawn from a long list of data, which lines should not join."""
    return curves.discrete and len(curves.x) > MOST_BINS and bool(np.any(curves.x % 1))


@quiet
def _series(curves: Curves) -> dict[Key, Array]:
    """Return the curves to draw. Dashed ones come last, as they often lie on the others."""
    posterior = np.exp(curves.log_target - np.fmax.reduce(curves.log_target))
    series = {_F: curves.f}
    if curves.is_prior:
        return series | {Key("prior p", "target"): curves.p}
    is_flat = curves.is_interval or curves.is_flat  # such a p would be a level line
    if not is_flat:
        series[Key("prior p" if curves.weighted else "target p", "target")] = curves.p
    if curves.weighted:
        series[Key("posterior p·w", "estimate")] = posterior
    if curves.has_own_q:
        series[Key("proposal q", "proposal")] = curves.q
        product = "f" + "·p" * (not curves.is_interval) + "·w" * curves.weighted
        series[Key(f"{product}/q", "derived")] = curves.term
    elif not (is_flat or curves.weighted):
        series[_PRODUCT] = curves.f * curves.p
    return series
