"""degeneracy: at some step, a filter rests on only a few of its particles.

Each rule has its statistic, by step:

    the weights     a filter's effective sample size, `details.ess_by_step`
    the filters     their effective number (ΣZ)² / ΣZ², as they are weighted by their likelihoods
    the proposal    the Pareto k of one step's weights, as a mean over the guided steps
    the ancestors   their effective number in the smoothed paths, `details.ancestors_by_step`
    the copies      a state's variance over that of one filter's mean: the draws that it is worth

The last finds particles that have even weights, but are copies of a few.
"""

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.filters.filters import Filters
from mcdesk.algorithms.filters.methods import unfit_for_ensemble
from mcdesk.algorithms.filters.smoothing import lacks_density
from mcdesk.arrays import quiet
from mcdesk.diagnostics.base import Diagnosis, Remedy, RunSummary
from mcdesk.estimands.filters import FilterTotals, filters_in
from mcdesk.model.states.given import GivenStates

CODE = "degeneracy"

_FEWEST_PARTICLES, _FEWEST_WORTH = 10, 4  # effective ones, of one filter
_LEAST_SHARE_OF_FILTERS, FILTERS_TO_JUDGE = 0.4, 8
_HEAVY_K = 0.45  # from 0.5 the variance is infinite, and Hill's estimate is a little low


def check(run: RunSummary) -> Diagnosis | None:
    if not (isinstance(run.algorithm, Filters) and (totals := filters_in(run.total))):
        return None
    # The last spares the filtered states.
    rules = _no_weight, _weights, _proposal, _filters, _copies, _ancestors
    return next(filter(None, (rule(run, totals) for rule in rules)), None)


def _no_weight(run: RunSummary, totals: FilterTotals) -> Diagnosis | None:
    if (is_alive := totals.effective_filters > 0).all():
        return None
    return Diagnosis(
        CODE, "impossible-data", {"step": int(is_alive.argmin()) + 1}, _more(run, totals)
    )


def _weights(run: RunSummary, totals: FilterTotals) -> Diagnosis | None:
    ess, fewest = totals.by_step(totals.ess), min(_FEWEST_PARTICLES, totals.particles / 2)
    if ess is None or not (is_low := ess < fewest).any():
        return None
    options, first = dict(run.settings.options), int(is_low.argmax())
    is_held_back = options.get("resampling") == "none" or options.get("resample_below", 1) < 0.1
    values = {
        "step": first + 1,
        "ess": float(ess[first]),
        "particles": totals.particles,
        "steps": int(is_low.sum()),
        "is_held_back": is_held_back,
        "has_variables": _has_variables(run),
    }
    resample = Remedy("resample", {"resampling": "", "resample_below": ""})
    remedies = (resample,) if is_held_back else _other_method(run) + _more(run, totals)
    return Diagnosis(CODE, "collapsed-weights", values, remedies)


def _proposal(run: RunSummary, totals: FilterTotals) -> Diagnosis | None:
    """Find a proposal whose rare, large weights no filter may have met yet."""
    by_step = totals.by_step(totals.pareto_k)
    if totals.count < FILTERS_TO_JUDGE or by_step is None:
        return None
    if not _HEAVY_K <= (k := float(np.nanmean(by_step))) < np.inf:
        return None
    bootstrap = Remedy("other-method", {"method": "particle-filter"})
    values = {"step": int(np.nanargmax(by_step)) + 1, "k": k}
    return Diagnosis(CODE, "narrow-proposal", values, (bootstrap,))


def _ancestors(run: RunSummary, totals: FilterTotals) -> Diagnosis | None:
    ancestors, space = totals.by_step(totals.ancestors), run.model.states
    fewest = min(_FEWEST_PARTICLES, totals.particles / 4)
    if not space or ancestors is None or not (is_low := ancestors < fewest).any():
        return None
    last = len(is_low) - 1 - int(is_low[::-1].argmax())
    may_move = run.details["smoother"] == "ancestral" and not lacks_density(space)
    values = {
        "step": last + 1,
        "ancestors": float(ancestors[last]),
        "steps": int(is_low.sum()),
        "may_move": may_move,
        "has_variables": _has_variables(run),
    }
    backward = (Remedy("backward-smoother", {"smoother": "backward"}),) * may_move
    remedies = backward or _other_method(run) + _more(run, totals)
    doubts = GivenStates.of(run.model).needs_paths or _has_variables(run)
    return Diagnosis(CODE, "collapsed-ancestors", values, remedies, doubts=doubts)


def _filters(run: RunSummary, totals: FilterTotals) -> Diagnosis | None:
    if totals.count < FILTERS_TO_JUDGE or totals.by_step(totals.ess) is None:
        return None
    sizes = totals.effective_filters.copy()
    sizes[-1] = min(sizes[-1], run.total.weights.effective_size / totals.particles)
    if not (is_low := sizes < _LEAST_SHARE_OF_FILTERS * totals.count).any():
        return None
    first = int(is_low.argmax())
    values = {"step": first + 1, "effective": float(sizes[first]), "filters": totals.count}
    values["has_variables"] = _has_variables(run)
    return Diagnosis(CODE, "uneven-filters", values, _other_method(run) + _more(run, totals))


@quiet
def _copies(run: RunSummary, totals: FilterTotals) -> Diagnosis | None:
    if totals.count < FILTERS_TO_JUDGE or "inflation" in run.details or not run.model.states:
        return None
    pool, fewest = totals.pools["filtered"], min(_FEWEST_WORTH, totals.particles / 4)
    is_random = pool.variance > (1e-12 * pool.means[0]) ** 2
    worth = np.where(is_random, pool.variance * pool.squares / pool.std_error**2, np.inf)
    found = {
        (int(row.argmax()) + 1, label): float(own[row.argmax()])
        for label, own, row in zip(
            run.model.states.labels, worth.T, (worth < fewest).T, strict=True
        )
        if row.any()
    }
    for name, entry in run.outputs.items():
        if entry["kind"] == "variable" and entry["ess"] and entry["ess"] < fewest * totals.count:
            found[len(worth), name] = entry["ess"] / totals.count
    if not found:
        return None
    step, name = min(found)
    values = {"step": step, "name": name, "worth": found[step, name]}
    values["has_variables"] = _has_variables(run)
    return Diagnosis(CODE, "few-distinct", values, _other_method(run) + _more(run, totals))


def _has_variables(run: RunSummary) -> bool:
    """Return whether the states or their observations use a variable of the target."""
    return bool(run.model.states and run.model.states.parameters)


def _other_method(run: RunSummary) -> tuple[Remedy, ...]:
    """Return the remedy of a method that does not suffer so, if there is one."""
    if _has_variables(run):
        return (Remedy("marginal-chains", {"method": "metropolis+particle-filter"}),)
    if "inflation" in run.details or unfit_for_ensemble(run.model):
        return ()
    return (Remedy("other-method", {"method": "ensemble-kalman"}),)


def _more(run: RunSummary, totals: FilterTotals) -> tuple[Remedy, ...]:
    """Return the remedy of filters with ten times the particles."""
    points = 10 * totals.particles * min(max(totals.count, 16), 32)
    settings = {"samples": rounding.count(float(f"{points:.1g}"))}
    if "particles" in dict(run.settings.options):
        settings = {"particles": str(10 * totals.particles), **settings}
    return (Remedy("more-particles", settings),)
