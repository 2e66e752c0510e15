"""What the plots are given of a run. None of it changes the result."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.algorithms.algorithm import Algorithm, Block
from mcdesk.algorithms.independent.rotation import Rotation
from mcdesk.arrays import Array, bulk, quiet
from mcdesk.diagnostics.base import RunSummary
from mcdesk.distributions.interval import Interval
from mcdesk.engine.job import Job
from mcdesk.errors import ProblemError
from mcdesk.estimands.groups import Labels
from mcdesk.estimands.histograms import LATEST_HITS, Histogram, PlotData, PlotRange
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model
from mcdesk.model.points import CubePoints, held_levels
from mcdesk.survey.samples import TRIMMED

_ALL_PLOTTED = 2**22  # coordinates drawn
_PLOTTED = 32  # after those, one block in so many
_MANY_PLOTTED, _FEW_PLOTTED = 2**28, 256  # and after so many coordinates, fewer still
_LOG_WEIGHTS_SHOWN = 16  # below the largest
_MOST_BORDERS, _MOST_ROTATED = 100, 200
_FURTHER, _TAIL_POINTS = 1e4, 150  # how much rarer than the run's own the survey's terms are shown


def is_plotted(block: Block, numbers: int) -> bool:
    """Return whether a block goes into the plots. A unit has so many `numbers`."""
    drawn = block.start * numbers
    spacing = _PLOTTED if drawn < _MANY_PLOTTED else _FEW_PLOTTED
    return drawn < _ALL_PLOTTED or block.start // block.size % spacing == 0


def plot_ranges_of(model: Model, draws: Draws) -> tuple[PlotRange, ...]:
    """Return the range that each coordinate's histogram covers."""
    plot_ranges = []
    for variable, component in model.plotted:
        x = np.atleast_2d(draws.values[variable.name])[component]
        x = x[np.isfinite(x)] if np.isfinite(x).any() else np.zeros(1)
        x = np.clip(x, -1e300, 1e300)  # or the margins would overflow
        low, high = bulk(np.quantile(x, [0, 0.05, 0.95, 1]))
        margin = (high / 2 - low / 2) / 10
        whole = variable.discrete and bool(np.all(x == np.rint(x)))
        margin = max(4 * margin, 2) if whole else margin
        plot_ranges.append(PlotRange(low - margin, high + margin, whole))
    return tuple(plot_ranges)


def plot_ranges_under(model: Model, algorithm: Algorithm) -> tuple[PlotRange, ...]:
    """Return the ranges for an algorithm's points, if those are unlike the target's own."""
    with suppress(ProblemError):  # a variable is undefined where they go
        if draws := algorithm.typical_draws(model):
            return plot_ranges_of(model, draws)
    return ()


@quiet
def plot_data_of(job: Job, batch: Batch, terms: Terms, shown: slice) -> PlotData:
    """Return a block's histograms, and its `shown` points."""
    draws = batch.draws.head(terms.draws.count)
    coordinates = {str(i): row for i, row in enumerate(draws.coordinates(len(job.plot_ranges)))}
    histograms = {key: Histogram.of(x, job.plot_ranges[int(key)]) for key, x in coordinates.items()}
    values = {"f": batch.integrand[: draws.count]}
    if not job.statement.is_posterior:
        weights = np.broadcast_to(draws.factor * np.exp(draws.log_weight), (draws.count,))
        values |= {"weight": weights, "term": terms.columns[0]}
    histograms |= {name: Histogram.of(row) for name, row in values.items()}
    if job.statement.is_posterior:  # which may be e^-1000
        top = np.nan_to_num(draws.log_size.max(), neginf=0)
        largest = PlotRange(top - _LOG_WEIGHTS_SHOWN, top)
        histograms["log_weight"] = Histogram.of(draws.log_size, largest)
    rows = {**coordinates, **values, "log_weight": draws.log_size, **terms.marks}
    latest = {name: np.array(row[shown]) for name, row in rows.items()}
    if terms.darts:
        latest["kept"] = terms.darts.kept[shown].astype(float)
    hits = {}
    if (
        job.model.event_value and not job.statement.is_posterior
    ):  # they may be too rare to be latest
        at = _latest_hits(terms.columns[terms.raw])
        hits = {name: row[at] for name, row in {**coordinates, "f": values["f"]}.items()}
    return PlotData(histograms, latest, hits=hits)


def _latest_hits(terms: Array) -> Labels:
    """Return the places of the last terms that are not 0. Usually the block's end has enough."""
    start = max(len(terms) - 4 * LATEST_HITS, 0)
    if np.count_nonzero(terms[start:]) < LATEST_HITS:
        start = 0
    return start + np.flatnonzero(terms[start:] != 0)[-LATEST_HITS:]


@quiet
def rotated_row(model: Model, algorithm: Algorithm, draws: Draws, shown: slice) -> dict[str, Array]:
    """Return the first rotated coordinate of the last few `shown` points; NaN for the others.

    There is no such row without a rotation, or if the variables depend on each other.
    """
    rotation = algorithm.proposal.transform
    are_apart = not (model.copula or model.states or model.tail_maps) and all(
        not (each.target.varies or each.discrete) for each in model.variables
    )
    if not (isinstance(rotation, Rotation) and are_apart):
        return {}
    at = np.arange(draws.count)[shown]
    row, at = np.full(len(at), np.nan), at[-_MOST_ROTATED:]
    levels = []
    for variable in model.variables if len(at) else ():
        p = variable.target.at({}, np.ones(len(at), dtype=bool))
        p = p.sampler(None) if isinstance(p, Interval) else p
        if p.joint:
            return {}
        levels.append(p.cdf(draws.values[variable.name][..., at]))
    if levels:
        scores = scipy.special.ndtri(np.vstack(levels))
        row[-len(at) :] = scores[0] + (rotation.left @ rotation.right[:, 0]) @ scores
    return {"rotated": row}


def cell_borders(job: Job, algorithm: Algorithm) -> dict[tuple[int, int], Array]:
    """Return, for pairs of leading coordinates, the borders that cut the first along the second.

    Each has shape (2, borders, points). They are curves where one variable depends on another.
    """
    model, plotted = job.model, min(len(job.plot_ranges), 4)
    along, borders = np.sin(np.linspace(1e-3, np.pi / 2 - 1e-3, 25)) ** 2, {}
    held = held_levels(model.dimension + 1)[:, None, None]
    for cut, levels in enumerate(algorithm.overlay.cuts[:plotted]):
        for other in range(plotted if 0 < len(levels) < _MOST_BORDERS else 0):
            u = np.tile(held, (1, len(levels), len(along)))
            u[other], u[cut] = along, np.array(levels)[:, None]
            try:
                draws = algorithm.proposal.draw(model.prior, CubePoints(u.reshape(len(u), -1)))
            except ProblemError:
                continue
            rows = draws.coordinates(plotted)
            borders[cut, other] = np.array([rows[cut], rows[other]]).reshape(2, len(levels), -1)
    return borders


class TailPlot(NamedTuple):
    """The largest terms. Each array has two rows: one over a term's chance, and its size."""

    seen: Array
    far: Array  # by the survey


@quiet
def tail_plot(run: RunSummary) -> TailPlot | None:
    """Return the side with the larger terms. Weighted terms are divided by the mean weight."""
    if (tails := run.tails) is None:
        return None
    surveyed, count, plots = run.far, run.count, []
    log_mean = run.total.weights.log_sum - math.log(count)
    for side, rising in enumerate(tails.sides):
        most = min(len(rising), count // 5 + 1)
        ranks = np.unique(np.geomspace(1, max(most, 1), _TAIL_POINTS).round().astype(int))[:most]
        seen, far = np.array([count / ranks, rising[-ranks]]), np.zeros((2, 0))
        if surveyed:
            rarities = np.geomspace(_FURTHER * count, count / max(most, 1), _TAIL_POINTS)
            places = np.searchsorted(surveyed.sides[side].chances, 1 / rarities)
            sizes = surveyed.sides[side].sizes.take(places, mode="clip")
            far = np.array([rarities, sizes])[:, places >= TRIMMED]
        lowest = seen[1].min(initial=np.inf)
        extent = np.append(seen[1], far[1]).max(initial=-np.inf) - (0 if tails.in_logs else lowest)
        for part in (seen, far):
            part[1] = np.exp(part[1] - log_mean) if tails.in_logs else part[1] - min(lowest, 0)
        plots.append((extent, TailPlot(*(part[:, part[1] > 0] for part in (seen, far)))))
    return max(plots, key=lambda each: each[0])[1]
