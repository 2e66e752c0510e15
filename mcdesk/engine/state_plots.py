"""What a plot of the states needs beside a run: the data by step, and long series made short."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array
from mcdesk.data.floats import array_of
from mcdesk.estimands.groups import Labels
from mcdesk.model.compiler import compile_model
from mcdesk.model.statement import Statement
from mcdesk.model.states.space import Series

TRUE_PREFIX = "true_"  # of the column of data that holds a state's true values


class Timeline(NamedTuple):
    """What a problem with states says of each step, before any run."""

    steps: int
    labels: tuple[str, ...]  # of the states
    leading: str  # the label of the state to show first
    last_observed: int  # a step, or 0
    series: tuple[Series, ...]  # the observations
    truths: Mapping[str, Array]  # by label; NaN at any steps beyond the data

    def measuring(self, label: str | None) -> list[Series]:
        """Return the series that measure a state directly. With None, those that measure none."""
        return [each for each in self.series if each.state_label == label]


def timeline_of(statement: Statement) -> Timeline | None:
    """Return the timeline of a problem, or None if it has no states."""
    if (space := compile_model(statement).states) is None:
        return None
    truths = {}
    for name, raw in statement.data:
        if name.startswith(TRUE_PREFIX):
            state, values = name.removeprefix(TRUE_PREFIX), array_of(raw)[: space.steps]
            columns = np.full((space.steps, values[0].size), np.nan)
            columns[: len(values)] = values.reshape(len(values), -1)
            for place, column in enumerate(columns.T, start=1):
                truths[f"{state}[{place}]" if values.ndim > 1 else state] = column
    labels = tuple(space.labels)
    known = {label: truths[label] for label in labels if label in truths}
    series = tuple(space.series())
    leading = _leading(statement, labels, series)
    return Timeline(space.steps, labels, leading, space.last_observed, series, known)


def _leading(statement: Statement, labels: Sequence[str], series: Sequence[Series]) -> str:
    """Return the first state that is measured, asked about or observed; or else the first."""
    firsts = {label.partition("[")[0]: label for label in reversed(labels)}  # of each vector
    texts = statement.integrand, *(line[1] for line in (*statement.outputs, *statement.observe))
    named = (firsts[name] for name in re.findall(r"\w+", " ".join(texts)) if name in firsts)
    measured = (each.state_label for each in series if each.state_label)
    return [*measured, *named, *labels][0]


def extremes(y: Array, bins: int) -> Labels:
    """Return the places of the ends, and of the least and greatest value in each of so many bins.

    A line through these alone looks like the whole line, if a bin is about a pixel wide.
    """
    if len(y) <= 2 * bins:
        return np.arange(len(y))
    rows = _binned(y, bins)
    is_missing, starts = np.isnan(rows), np.arange(len(rows)) * rows.shape[1]
    least = np.where(is_missing, np.inf, rows).argmin(axis=1)
    greatest = np.where(is_missing, -np.inf, rows).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(y) - 1], starts + least, starts + greatest]))


def envelope(t: Array, low: Array, high: Array, bins: int) -> tuple[Array, Array, Array]:
    """Return a band with at most about so many points, each of which covers all of its bin."""
    if len(t) <= bins:
        return t, low, high
    middles = np.nanmean(_binned(t, bins), axis=1)
    middles[[0, -1]] = t[[0, -1]]
    return middles, np.fmin.reduce(_binned(low, bins), 1), np.fmax.reduce(_binned(high, bins), 1)


def _binned(values: Array, bins: int) -> Array:
    """Return the values in at most so many rows of equal length. NaN fills the last."""
    size = -(-len(values) // bins)
    return np.append(values, np.full(-len(values) % size, np.nan)).reshape(-1, size)
