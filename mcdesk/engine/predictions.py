"""What a posterior says about its observations: the fitted values, and data simulated again.

The work is bounded: the more rows there are, the fewer draws are used.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Mask, bulk, quiet
from mcdesk.engine.distribution_plots import bandwidth_of, is_whole, smooth_density
from mcdesk.engine.predictors import Predictor, grid_of, predictors_of
from mcdesk.errors import ProblemError, allow_interruption
from mcdesk.estimands.groups import Labels
from mcdesk.formula.graph import variables_in
from mcdesk.model.compiler import compile_model
from mcdesk.model.observations import Observation
from mcdesk.model.statement import Statement

BY_ROW, BY_FITTED = "(row)", "(fitted)"  # what a fit is drawn against, besides a predictor's key
STATISTICS: dict[str, Callable[[Array], Array]] = {
    "mean": lambda y: y.mean(axis=0),
    "sd": lambda y: y.std(axis=0),
    "minimum": lambda y: y.min(axis=0),
    "maximum": lambda y: y.max(axis=0),
    "proportion of zeros": lambda y: (y == 0).mean(axis=0),
}
_MOST_NUMBERS, _NUMBERS_AT_ONCE = 5 * 10**6, 2**19
_FEWEST_DRAWS, _MOST_DRAWS, _SIMULATED_DRAWS = 20, 1000, 4000
_MOST_DOTS, _MOST_ROWS, _FEW_ROWS, _MOST_TRIED = 2000, 400, 200, 3
_CURVES, _CURVE_POINTS, _MOST_BARS = 30, 160, 40
_BINS, _FEWEST_IN_A_BIN = 10, 20


class Band(NamedTuple):
    """The two ends of an interval at each x."""

    low: Array
    high: Array


class _Bands(NamedTuple):
    """Some rows' posterior mean, its band, and the band of a new datum."""

    mean: Array
    credible: Band
    predictive: Band


class Fit(NamedTuple):
    """An observation's fitted mean and its bands at some x, and its data against the same x."""

    against: str  # a predictor's key, BY_ROW or BY_FITTED
    predictor: Predictor | None
    x: Array
    mean: Array
    credible: Band  # of the mean
    predictive: Band | None  # of a new datum; one of 0 or 1 has none worth drawing
    data_x: Array
    data_y: Array
    is_alike: Mask  # the data that are in the groups and levels that are held
    proportions: tuple[Array, Array] | None  # of ones in bins of x, if the data are 0 or 1
    held: Mapping[Predictor, float]
    choices: tuple[str, ...]  # the predictors' keys
    rows: int  # of which the data shown may be a part


class Replicates(NamedTuple):
    """Data that were simulated from the posterior, beside the real data."""

    x: Array  # the points of a density, or the middles of bars
    bar_width: float  # 0 for a density
    observed: Array  # the density or the proportions of the real data
    simulated: Array  # the same, with a row for each set of simulated data
    statistics: Mapping[str, tuple[float, Array]]  # each of the real data, and of every set


def checkable(statement: Statement) -> list[str]:
    """Return the observations that have a fit: those with no step, which use no random state."""
    model = compile_model(statement)
    return [
        each.name
        for each in model.observations
        if not (each.is_by_step or (model.path and model.path.name in variables_in(each.written)))
    ]


@quiet
def measurements(statement: Statement, draws: Mapping[str, Array]) -> dict[str, float]:
    """Return the datum of each component such as theta[2], where an observation's mean is theta."""
    found: dict[str, float] = {}
    for each in (_observation(statement, name) for name in checkable(statement)):
        shape = each.observed.shape
        for name in [
            n.name for n in each.written if n.name and len(shape) == 1 and n.shape == shape
        ]:
            values, count = next(_batches(statement, draws, len(each.data), 1))
            if np.allclose(each.mean(values, count), values[name], 1e-9, 0):
                found |= {f"{name}[{at}]": y for at, y in enumerate(each.data.tolist(), start=1)}
    return found


def _observation(statement: Statement, name: str) -> Observation:
    return next(each for each in compile_model(statement).observations if each.name == name)


def _batches(
    statement: Statement, draws: Mapping[str, Array], rows: int, most: int
) -> Iterator[tuple[dict[str, Array], int]]:
    """Yield evenly spaced draws of the variables, shaped (..., count), a few at a time."""
    model = compile_model(statement)
    names = [variable.name for variable in model.variables if variable is not model.path]
    flat = {name: draws[name].reshape(-1, *draws[name].shape[2:]).T for name in names}
    known = flat[names[0]].shape[-1]
    count = min(max(_MOST_NUMBERS // rows, _FEWEST_DRAWS), most)
    chosen, step = np.arange(count) * known // count, max(_NUMBERS_AT_ONCE // rows, 1)
    for start in range(0, count, step):
        allow_interruption()
        part = chosen[start : start + step]
        yield {name: x.take(part, axis=-1) for name, x in flat.items()}, len(part)


@quiet
def fit_of(
    statement: Statement,
    draws: Mapping[str, Array],
    name: str,
    confidence: float,
    against: str = "",
    component: str = "",
) -> Fit:
    """Return the fit of an observation against a predictor; by default, the first that has one.

    The other predictors are held at typical values, and a group at that of `component`. If no
    curve can be drawn, the fit is by row or against the fitted values.
    """
    observation = _observation(statement, name)
    predictors, data = predictors_of(statement, observation), observation.data
    point, _ = next(_batches(statement, draws, len(data), 1))
    tried = [each for each in predictors if each.key == against]
    if not (tried or against in (BY_ROW, BY_FITTED)):
        tried = predictors[:_MOST_TRIED]
    grids = (grid_of(statement, observation, predictors, x, component, point) for x in tried)
    if grid := next(filter(None, grids), None):
        predictor, against, x = grid.predictor, grid.predictor.key, grid.predictor.grid
        bands = _bands(statement, draws, grid.observation, np.arange(len(x)), confidence)
        bands = _smoothed(bands) if predictor.levels is None else bands
        data_x, y, is_alike = predictor.values, data, grid.matching_rows
    else:
        if against not in (BY_ROW, BY_FITTED):
            against = BY_ROW if len(data) <= _FEW_ROWS or not predictors else BY_FITTED
        rows = _spaced(len(data), _MOST_ROWS if against == BY_ROW else _MOST_DOTS)
        bands = _bands(statement, draws, observation, rows, confidence)
        x = data_x = bands.mean if against == BY_FITTED else np.asarray(rows + 1, dtype=float)
        y, is_alike = data[rows], np.ones(len(rows), dtype=bool)
    is_binary = observation.spec.discrete and bool(np.isin(data, (0, 1)).all())
    shown = _dots(is_alike)
    return Fit(
        against=against,
        predictor=grid.predictor if grid else None,
        x=x,
        mean=bands.mean,
        credible=bands.credible,
        predictive=None if is_binary else bands.predictive,
        data_x=data_x[shown],
        data_y=y[shown],
        is_alike=is_alike[shown],
        proportions=_proportions(data_x[is_alike], y[is_alike]) if is_binary else None,
        held=grid.held if grid else {},
        choices=tuple(each.key for each in predictors),
        rows=len(data),
    )


def _spaced(count: int, most: int) -> Labels:
    """Return the indices of so many of the rows, at even steps."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _dots(is_alike: Mask) -> Labels:
    """Return the rows to draw. Those of the held group are not thinned out with the others."""
    parts = np.flatnonzero(is_alike), np.flatnonzero(~is_alike)
    return np.concatenate([part[_spaced(len(part), _MOST_DOTS)] for part in parts])


def _bands(
    statement: Statement,
    draws: Mapping[str, Array],
    observation: Observation,
    rows: Labels,
    confidence: float,
) -> _Bands:
    means, simulated, rng = [], [], np.random.default_rng(0)
    most = min(_SIMULATED_DRAWS, _MOST_DRAWS * _MOST_DOTS // len(rows))
    for values, count in _batches(statement, draws, len(observation.data), most):
        means.append(observation.mean(values, count)[rows])
        simulated.append(observation.simulate(values, count, rng)[rows])
    tails, mean = [(1 - confidence) / 2, (1 + confidence) / 2], _valid(np.hstack(means))
    predictive = np.quantile(_valid(np.hstack(simulated)), tails, axis=1, method="nearest")
    return _Bands(mean.mean(axis=1), Band(*np.quantile(mean, tails, axis=1)), Band(*predictive))


def _valid(values: Array) -> Array:
    """Return the columns of the draws at which the distribution's parameters were valid."""
    if (is_invalid := np.isnan(values).any(axis=0)).all():
        raise ProblemError("the distribution's parameters are not valid there")
    return values[:, ~is_invalid]


def _smoothed(bands: _Bands) -> _Bands:
    """Average the predictive band's width along a grid, against the noise of its simulation."""
    (mean, _, band), weights = bands, np.array([1, 2, 3, 2, 1]) / 9
    widths = (np.pad(end - mean, 2, "reflect", reflect_type="odd") for end in band)
    ends = (mean + np.convolve(width, weights, "valid") for width in widths)
    ends = (np.clip(new, old.min(), old.max()) for new, old in zip(ends, band, strict=True))
    return bands._replace(predictive=Band(*ends))


def _proportions(x: Array, y: Array) -> tuple[Array, Array] | None:
    """Return the mean x and the proportion of ones in bins of about equal counts."""
    if (bins := min(len(x) // _FEWEST_IN_A_BIN, _BINS)) < 2:
        return None
    distinct, places = np.unique(x, return_inverse=True)
    if len(distinct) > _MOST_BARS or not is_whole(distinct):
        edges = np.quantile(x, np.linspace(0, 1, bins + 1)[1:-1])
        _, places = np.unique(np.searchsorted(edges, x), return_inverse=True)
    counts = np.bincount(places)
    return np.bincount(places, x) / counts, np.bincount(places, y) / counts


@quiet
def replicates_of(statement: Statement, draws: Mapping[str, Array], name: str) -> Replicates:
    """Return a posterior predictive check. Each set of data comes from one draw."""
    observation, rng = _observation(statement, name), np.random.default_rng(0)
    data, heights, figures = observation.data, list[Array](), list[list[Array]]()
    is_counted = observation.spec.discrete and is_whole(data)
    for values, count in _batches(statement, draws, len(data), _MOST_DRAWS):
        simulated = _valid(observation.simulate(values, count, rng))
        if not figures:
            x, width = _places(data, simulated, is_counted)
            bandwidth = bandwidth_of(data) or float(x[-1] - x[0]) / 20
        figures.append([statistic(simulated) for statistic in STATISTICS.values()])
        wanted = simulated.T if width else simulated.T[: max(_CURVES - len(heights), 0)]
        heights += [_heights(each, x, width, bandwidth) for each in wanted]
    statistics = {
        key: (float(statistic(data)), row)
        for (key, statistic), row in zip(STATISTICS.items(), np.hstack(figures), strict=True)
    }
    return Replicates(x, width, _heights(data, x, width, bandwidth), np.array(heights), statistics)


def _places(data: Array, simulated: Array, is_counted: bool) -> tuple[Array, float]:
    """Return the points of a density and 0, or the middles of bars and their width."""
    pooled = np.quantile(simulated, [0.001, 0.05, 0.95, 0.999], method="nearest")
    ends = [*bulk(pooled), *bulk(np.quantile(data, [0, 0.01, 0.99, 1]), whisker=3)]
    low, high = min(ends), max(ends)
    if not is_counted:
        margin = (high - low) / 20 or 1.0
        return np.linspace(low - margin, high + margin, _CURVE_POINTS), 0.0
    low, high = np.floor(low), np.ceil(high)
    width = float(np.ceil((high - low + 1) / _MOST_BARS))
    return np.arange(low, high + 1, width) + (width - 1) / 2, width


def _heights(values: Array, x: Array, width: float, bandwidth: float) -> Array:
    if width:
        ends = x[0] - width / 2, x[-1] + width / 2
        return np.asarray(np.histogram(values, len(x), ends)[0] / len(values))
    return smooth_density(values[np.isfinite(values)], x, bandwidth, is_bounded=False)
