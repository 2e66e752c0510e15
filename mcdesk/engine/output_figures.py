"""The figures of all a run's outputs together, as the record's entries, and its draws by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm
from mcdesk.arrays import Array
from mcdesk.diagnostics.base import RunSummary
from mcdesk.engine.output_totals import PATH, OutputTotals, Rows, line_of, path_estimand
from mcdesk.engine.record import JsonObject, finite, recorded
from mcdesk.estimands.cdf import histograms
from mcdesk.estimands.cdf_errors import CdfErrors
from mcdesk.estimands.cdfs import Cdfs
from mcdesk.estimands.chain_history import Paths
from mcdesk.estimands.chains import ChainDesign
from mcdesk.estimands.estimate import Estimate
from mcdesk.estimands.intervals import estimate_of
from mcdesk.estimands.means import Means
from mcdesk.estimands.mixing import Mixing
from mcdesk.estimands.rows import slices
from mcdesk.estimands.sample import Drawn
from mcdesk.estimands.states import Band, StateView
from mcdesk.model.model import Model
from mcdesk.problem.settings import Settings

Entry = dict[str, Any]

NO_DISTRIBUTION: Entry = dict.fromkeys(["sd", "sd_std_error", "quantiles", "coverage"])
_MARGINAL_LEVELS = {"2.5%": 0.025, "25%": 0.25, "50%": 0.5, "75%": 0.75, "97.5%": 0.975}


@dataclass(frozen=True, eq=False)
class Figures:
    """What the summaries of all rows show, at one count of points."""

    count: int
    means: Sequence[Entry]  # for each output of a posterior
    cdfs: tuple[Sequence[str], Cdfs] | None  # with the labels of their rows
    described: Mapping[str, Entry]  # by label
    marginals: JsonObject  # the record's `details.marginals`
    mixing: Mixing | None
    draws: Mapping[str, Array]  # by the names of the lines and the variables
    drawn: Drawn | None  # the same, by row
    states: StateView | None

    @staticmethod
    def of(
        rows: Rows, run: RunSummary, totals: OutputTotals, paths: Paths, has_entries: bool
    ) -> "Figures":
        algorithm, settings = run.algorithm, run.settings
        model, names, design = rows.model, list(rows.names), algorithm.estimand.design
        means, described, marginals, mixing, draws, drawn = [], {}, {}, None, {}, None
        if totals.means and model.is_posterior and has_entries:
            means = _means(rows, algorithm, totals.means, settings.confidence)
        labels = [names[row] for row in rows.described]
        if cdfs := totals.distributions.cdfs:
            described = dict(zip(labels, distribution_entries(cdfs, settings), strict=True))
            marginals = (
                _marginals(model.labels, labels, cdfs)
                if model.is_posterior and model.labels
                else {}
            )
        if totals.means and isinstance(design, ChainDesign):
            blocks = -(-totals.count // (design.unit * algorithm.block_size(model, 0)))
            arrays = min(blocks, design.arrays)  # that have stepped
            mixing = Mixing.of(names, rows.coordinates, totals.means, paths, arrays)
            drawn = Drawn(names, mixing.kept)
            if has_entries and not model.is_integral:
                kept = _with_states(
                    model, {name: mixing.kept[at] for name, at in rows.lines.items()}
                )
                draws = {name: _as_draws(x) for name, x in kept.items()}
        elif totals.sample:
            draws = totals.sample.draws(run.total.weights.effective_size)
            drawn = _by_row(rows, draws) if model.is_posterior else None
            draws.pop(PATH, None)
        named = (labels, cdfs) if cdfs else None
        entries = means, named, described, recorded(marginals)
        return Figures(totals.count, *entries, mixing, draws, drawn, _states(run, totals))


def _states(run: RunSummary, totals: OutputTotals) -> StateView | None:
    if not (totals.states and (space := run.model.states)):
        return None
    kind = "smoothed" if run.model.is_posterior else "predicted"
    estimand = path_estimand(run.model, run.algorithm)
    return totals.states.view(space, kind, estimand, run.settings.confidence)


def _with_states(model: Model, kept: dict[str, Array]) -> dict[str, Array]:
    """Return the chains' draws, of shape (..., chain, draw), with states in the path's place."""
    if not model.states:
        return kept
    size = next(iter(kept.values())).shape[-2:]
    values = {each.name: kept[line_of(each)].reshape(*each.shape, -1) for each in model.variables}
    states = model.states_at(values, size[0] * size[1])
    kept = {name: x for name, x in kept.items() if name != PATH}
    return kept | {name: x.reshape(*x.shape[:-1], *size) for name, x in states.items()}


def mean_entry(estimate: Estimate) -> Entry:
    value, std_error, low, high = map(finite, estimate)
    return {"estimate": value, "std_error": std_error, "interval": (low, high)}


def _means(rows: Rows, algorithm: Algorithm, means: Means, confidence: float) -> list[Entry]:
    """Return the entries of the means of a posterior's outputs."""
    model, entries = rows.model, []
    plain = algorithm.of_output(model.normaliser, None).estimand
    estimands = [replace(plain, known=replace(plain.known, event_value=c)) for c in (None, 1.0)]
    for row, output in enumerate(model.outputs):
        estimand, total = estimands[output.is_condition], means.accumulator(row)
        estimate, _ = estimate_of(estimand, total, confidence)
        details = algorithm.output_details(model, total)
        entries.append(mean_entry(estimate) | NO_DISTRIBUTION | details)
    return entries


def distribution_entries(cdfs: Cdfs, settings: Settings) -> list[Entry]:
    """Return the entries of each row's distribution. They are null if it has too few points."""
    length = cdfs.knots.shape[1] * max(len(cdfs.sums) // 4, 2)
    return [each for at in slices(len(cdfs), length) for each in _described(cdfs[at], settings)]


def _described(cdfs: Cdfs, settings: Settings) -> list[Entry]:
    level, levels, entries = settings.confidence, settings.quantiles, []
    errors, tail = CdfErrors(cdfs, level), (1 - level) / 2
    quantiles = errors.quantiles(np.array([tail, 1 - tail, *levels])).transpose(1, 2, 0)
    parts = (np.transpose(errors.sds()), quantiles, *errors.shortest(level))
    for is_known, *figures in zip(cdfs.is_known, *map(_listed, parts), strict=True):
        (sd, sd_error), (lower, upper, *others), shortest, shortest_errors = figures
        coverage = {
            "probability": level,
            "symmetric": (lower[0], upper[0]),
            "symmetric_std_error": (lower[1], upper[1]),
            "shortest": tuple(shortest),
            "shortest_std_error": tuple(shortest_errors),
        }
        listed = tuple(
            JsonObject({"p": p, "estimate": value, "std_error": error, "interval": (low, high)})
            for p, (value, error, low, high) in zip(levels, others, strict=True)
        )
        entry = {"sd": sd, "sd_std_error": sd_error, "quantiles": listed}
        entries.append(entry | {"coverage": JsonObject(coverage)} if is_known else NO_DISTRIBUTION)
    return entries


def _listed(values: Array) -> list[Any]:
    """Return an array as lists, with None for each number that is not finite."""
    numbers = values.astype(object)
    numbers[~np.isfinite(values)] = None
    return list(numbers.tolist())


def mixing_entries(mixing: Mixing) -> list[Entry]:
    """Return each row's entries about its chains."""
    keys = ("ess", "rhat", "ess_bulk", "ess_tail")
    figures = _listed(np.column_stack([getattr(mixing, key) for key in keys]))
    return [dict(zip(keys, row, strict=True)) for row in figures]


def _marginals(wanted: Sequence[str], labels: Sequence[str], cdfs: Cdfs) -> dict[str, Entry]:
    """Return the entries of `details.marginals` for some of the rows."""
    places = {label: row for row, label in enumerate(labels)}
    cdfs = cdfs[[places[label] for label in wanted]]
    quantiles = cdfs.quantiles(np.array(list(_MARGINAL_LEVELS.values()))).tolist()
    parts = cdfs.mean.tolist(), cdfs.sd.tolist(), quantiles, histograms(cdfs)
    return {
        label: {
            "mean": mean,
            "sd": sd,
            "quantiles": dict(zip(_MARGINAL_LEVELS, own, strict=True)),
            "edges": edges.tolist(),
            "probabilities": probabilities.tolist(),
        }
        for label, mean, sd, own, (edges, probabilities) in zip(wanted, *parts, strict=True)
    }


def _by_row(rows: Rows, draws: Mapping[str, Array]) -> Drawn:
    values = np.empty((len(rows.names), *next(iter(draws.values())).shape[:2]))
    for name, at in rows.lines.items():
        values[at] = np.moveaxis(draws[name], (0, 1), (-2, -1))
    if (path := rows.model.path) and PATH in draws:
        names = [*rows.names, *map(path.label, range(path.size))]
        return Drawn(names, np.vstack([values, np.moveaxis(draws[PATH], -1, 0)]))
    return Drawn(list(rows.names), values)


def _as_draws(kept: Array) -> Array:
    """Return a read-only array of shape (chain, draw, ...), from one of (..., chain, draw)."""
    draws = np.moveaxis(kept, (-2, -1), (0, 1))
    draws.flags.writeable = False
    return draws


def state_entries(view: StateView | None) -> JsonObject:
    """Return the record's `states`."""

    def entry(band: Band) -> JsonObject:
        return JsonObject({key: tuple(_listed(x)) for key, x in band._asdict().items()})

    bands = view.bands.items() if view else ()
    by_kind = ((label, {kind: entry(x) for kind, x in own.items()}) for label, own in bands)
    return JsonObject({label: JsonObject(own) for label, own in by_kind})
