"""The axes of the plots, and the ranges of values that they span.

Items are drawn in view units near 1, and the axis converts them. Qt's transforms fail on ranges
such as 1e-170, and pyqtgraph's own log mode misplaces bands, bars and lines.
"""

import html
import math
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QFontMetricsF

from mcdesk import rounding
from mcdesk.arrays import Array, Real, quiet
from mcdesk.gui.plots.figure import FigureAxis

_LARGEST = 1e307
_USUAL_LINE_HEIGHT = 16  # pixels
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Range(NamedTuple):
    """The title and the limits of an axis."""

    title: str
    low: float
    high: float
    log: bool = False
    names: tuple[str, ...] = ()  # of the values 0, 1, ...; those that have one are the only ticks
    whole: bool = False  # whether ticks are only at whole numbers


def extent(*values: Real) -> tuple[float, float]:
    """Return the least and the greatest of the finite values, or (0, 1) if there are none."""
    flat = np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in values])
    flat = flat[np.isfinite(flat)]
    return (float(flat.min()), float(flat.max())) if len(flat) else (0.0, 1.0)


def extent_without_poles(values: Array) -> tuple[float, float]:
    """Return the range of the values, without a pole that would flatten all the rest."""
    values = np.sort(values[np.isfinite(values)])
    low, high = extent(values)
    trimmed = len(values) // 60
    inner_low, inner_high = extent(values[trimmed : -trimmed or None])
    margin = inner_high - inner_low if trimmed and inner_high > inner_low else np.inf
    return max(low, inner_low - margin), min(high, inner_high + margin)


def segments(starts: Real, ends: Real) -> Array:
    """Return one coordinate of many separate line segments, with NaN between them."""
    starts, ends = np.broadcast_arrays(starts, ends)
    return np.stack([starts, ends, np.full(starts.shape, np.nan)], axis=-1).ravel()


class Axis(pg.AxisItem):  # type: ignore[misc]
    """A linear or logarithmic axis that works at any scale."""

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickLength=4, maxTickLevel=0, hideOverlappingLabels=True)
        self._offset, self._unit, self._log = 0.0, 1.0, False
        self._span, self._font_scale = (0.0, 1.0), 1.0
        self._names: tuple[str, ...] = ()
        self._whole = False
        self.has_two_ticks = False  # and no more or fewer, as a low strip needs

    def choose_ticks(self, of: Range) -> None:
        if (of.names, of.whole) != (self._names, self._whole):
            self._names, self._whole, self.picture = of.names, of.whole, None
            self.update()  # as its range may stay the same

    def set_font(self, font: QFont) -> None:
        if font != self.style["tickFont"]:
            self.setTickFont(font)
            self._font_scale = max(QFontMetricsF(font).height() / _USUAL_LINE_HEIGHT, 1)
            self._size_title()

    def _size_title(self) -> None:
        """Give the title the ticks' font, unless it would then outgrow a low plot."""
        font = self.style["tickFont"] or QFont()
        length = QFontMetricsF(font).horizontalAdvance(self.labelText)
        font = QFont() if self.orientation == "left" and length > self.size().height() else font
        if font != self.label.font():
            self.label.setFont(font)
            self._adjustSize()

    def resizeEvent(self, event: object = None) -> None:
        if self.label is not None and self.label.isVisible():
            self._size_title()
        super().resizeEvent(event)

    def fit(self, low: float, high: float, log: bool = False) -> tuple[float, float]:
        """Choose view units for a range of values, and return the range in those units."""
        before = self._offset, self._unit, self._log
        self._offset, self._unit, self._log = 0.0, 1.0, log
        # A range may have overflowed on its way here.
        ends = np.clip(np.nan_to_num([low, high]), 1 / _LARGEST if log else -_LARGEST, _LARGEST)
        low, high = sorted(ends.tolist())
        if not log:
            if not high / 2 - low / 2 > 1e-14 * abs(high):
                margin = abs(high) / 10 or 1.0
                low, high = low - margin, high + margin
            self._unit = 10.0 ** max(math.floor(math.log10(high / 2 - low / 2)), -300)
            self._offset = round(low / self._unit / 100) * 100 * self._unit
        self._span = float(self._convert(low)), float(self._convert(high))
        if before != (self._offset, self._unit, self._log):
            self.picture = None
            self.update()  # the same view range needs other labels
        return self._span

    @quiet
    def _convert(self, values: Real) -> Real:
        values = np.asarray(values, dtype=float)
        if self._log:
            return np.log10(np.where(values > 0, values, np.nan))
        return values / self._unit - self._offset / self._unit

    def to_view(self, values: Real) -> Real:
        """Convert values to view units. Distant ones are clipped, as long lines are slow."""
        low, high = self._span
        return np.clip(self._convert(values), low - 30 * (high - low), high + 30 * (high - low))

    def within(self, position: float) -> float:
        """Return the nearest position in the fitted range."""
        return min(max(position, self._span[0]), self._span[1])

    def from_view(self, position: float) -> float:
        value = 10 ** min(position, 308) if self._log else self._offset + position * self._unit
        return float(value)

    def describe(self, position: float) -> str:
        """Return the value at a position as text, accurate to about a pixel."""
        value = self.from_view(position)
        if self._log:
            return rounding.short(value, 3)
        return rounding.to_error(value, (self.range[1] - self.range[0]) * self._unit / 30)

    def boundingRect(self) -> QRectF:
        """Leave room for the first and last labels, which pyqtgraph drops if they stick out."""
        box: QRectF = super().boundingRect()
        line = _USUAL_LINE_HEIGHT * self._font_scale
        if self.orientation == "left":
            return box.adjusted(0, -line / 2, 0, line / 2)
        return box.adjusted(-2 * line, 0, 2 * line, 0)

    def labelString(self) -> str:
        """Return the title escaped, as pyqtgraph reads it as HTML."""
        colour = self.labelStyle.get("color", "")
        return f"<span style='color: {colour}'>{html.escape(self.labelText)} </span>"

    def label_width(self) -> float:
        """Return the width in pixels that the widest label of a vertical axis needs."""
        advance = QFontMetricsF(self.style["tickFont"] or QFont()).horizontalAdvance
        ticks = self.for_figure("", self.height()).ticks
        return max((advance(text) for _, text in ticks), default=0.0)

    def for_figure(self, title: str, size: float) -> FigureAxis:
        """Return this axis as plain data, for a figure in which it is `size` pixels long."""
        low, high = self.range
        ticks = tuple(
            ((position - low) / (high - low), text)
            for step, positions in self._ticks(low, high, size)
            for position, text in zip(positions, self.tickStrings(positions, 1, step), strict=True)
            if self.isVisible() and self.style["showValues"]
        )
        return FigureAxis(title if self.isVisible() else "", low, high, ticks)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        is_horizontal = self.orientation == "bottom"
        return self._ticks(low, high, size / self._font_scale if is_horizontal else size)

    def _ticks(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        """Return one level of round ticks, as many as have room for their labels."""
        low, high = sorted((low, high))
        if not high > low:
            return []
        if self._names:
            named = self._convert(np.flatnonzero([*map(bool, self._names)]))
            return [(1, named[(low <= named) & (named <= high)].tolist())]
        room = 38 if self.orientation == "left" else 55 if self._log and high - low >= 2 else 75
        count = max(size / room, 2)
        if self._log and high - low < 2 and max(-low, high) < 300:
            return [(0.1, _within_decades(low, high, count))]
        step = round_step((high - low) / count)
        least = 1 if self._log else self._whole / self._unit
        fewest = 3 if size >= 2.4 * room else 2  # one tick gives no scale
        while step > least and len(_multiples(step, low, high)) < fewest:
            step = round_step(step / 2.1)
        step = max(step, least)
        if self.has_two_ticks:
            ticks = _multiples(step, low, high)
            return [(step, sorted({*ticks[:1], *ticks[-1:]}))]
        return [(step, _multiples(step, low, high))]

    def tickStrings(self, positions: list[float], scale: float, spacing: float) -> list[str]:
        if self._names:
            return [self._names[round(self.from_view(position))] for position in positions]
        if self._log:
            return [_power(p) if spacing >= 1 else self._between(p) for p in positions]
        step = spacing * self._unit
        values = [round(self.from_view(position) / step) * step for position in positions]
        return [
            rounding.short(v, min(max(round(math.log10(abs(v) / step)) + 2, 1), 15)) if v else "0"
            for v in values
        ]

    def _between(self, position: float) -> str:
        """Return the label of a logarithmic tick. 200000 is 2e5, or the last would be cut off."""
        text = self.describe(position)
        is_long = text.isdigit() and len(text) > 5 and len(digits := text.rstrip("0")) <= 2
        return f"{'.'.join(digits)}e{len(text) - 1}" if is_long else text


def round_step(wanted: float) -> float:
    """Return a step of about this size that is 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(wanted))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= 0.8 * wanted)


def _multiples(step: float, low: float, high: float) -> list[float]:
    return list(step * np.arange(math.ceil(low / step), math.floor(high / step) + 1))


def _within_decades(low: float, high: float, count: float) -> list[float]:
    """Return the logarithms of round values, for a range with too few powers of ten."""
    if high - low < 0.8:
        least, most = 10**low, 10**high
        step = round_step((most - least) / count) if most > least else most
        if most > least and len(_multiples(step, least, most)) < 2:
            step = round_step((most - least) / 5)
        return [math.log10(value) for value in _multiples(step, least, most)]
    per_decade = count / (high - low)
    is_roomy = per_decade > 1.5 or math.floor(high) - math.ceil(low) < 1  # or only one tick
    factors = (1, 2, 5) if per_decade > 3 else (1, 3) if is_roomy else (1,)
    decades = range(math.floor(low), math.ceil(high))
    ticks = (decade + math.log10(factor) for decade in decades for factor in factors)
    return [tick for tick in ticks if low <= tick <= high]


def _power(exponent: float) -> str:
    power = round(exponent)
    return str(10**power) if 0 <= power <= 2 else f"10{str(power).translate(_SUPERSCRIPTS)}"
