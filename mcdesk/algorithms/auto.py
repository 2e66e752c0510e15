"""Auto: give several methods a trial on a small part of the budget, and run the most efficient.

    efficiency = 1 / (variance × cost)

The variance is extrapolated from the trial to the whole run, and the trials' points are then left
out, so the estimate and its error are the chosen method's own. The cost is from a fixed model, not
from the clock, so a seed fixes the choice. A [proposal] or [[control]] may be wrong, and is never
used. See Glynn and Whitt (1992) for this measure of efficiency.

With outputs, the variance is the sum over all means and quantiles. Each is relative to its own
scale: the spread of a quantity, or the size of a probability or an integral.

A posterior that none of these methods suits is left to auto_posterior.py, and states that are
observed step by step to auto_states.py.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from mcdesk.algorithms import auto_posterior, auto_states
from mcdesk.algorithms.algorithm import Adaptation, Pilot
from mcdesk.algorithms.independent import cross_entropy, rotation, vegas
from mcdesk.algorithms.independent.adaptation import Round, RoundTerms, is_single_mean, run_round
from mcdesk.algorithms.independent.lattice import Lattice
from mcdesk.algorithms.independent.replicates import Replicates
from mcdesk.algorithms.independent.smoothing import Smoothing
from mcdesk.algorithms.independent.sobol import Sobol
from mcdesk.algorithms.method import Adapted, Method, Setup
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Mask, power_of_two_within, quiet
from mcdesk.errors import ProblemError
from mcdesk.model.draws import effective_size
from mcdesk.model.points import CubePoints, IndependentPoints, NormalPoints
from mcdesk.model.proposal import CoordinateTransform, CubeTransform, Transform, Transformed
from mcdesk.survey.modes import Mode, modes_of
from mcdesk.survey.smoothness import boundary_error, rounding_error

_PARTS = 8  # of the allowance: five for trials, two for VEGAS's map and one for gradients
_FEWEST_POINTS, _HARD_POINTS = 64, 1024  # of a trial: the least; the aim on a hard problem
_REPLICATES, _RUN_REPLICATES = 8, 16  # in a trial; in the run
_LOW_ESS = 0.1  # with a lower effective sample size per point, a mixture is worth trying
_FEWEST_EFFECTIVE, _UNDERSTATED = 20, 8  # effective points; how far fewer may understate a variance
_FEWEST_ON_MODE = 10  # points, for a trial's own variance to include a mode
_LEADING_SHARE = 0.7  # of the gradients along one direction, for a rotation to be worth trying
_OVERHEAD, _PLACING, _THROUGH_NORMAL = 10, 2, 15  # nanoseconds: for a point; for a coordinate
# Effective sample sizes per point, for a posterior.
_POOR_ESS = 0.05  # if the best trial has less, Laplace's proposal is tried too
_FAILED_ESS = 0.01  # if it has less, chains are better
_NEAR_PRIOR = 0.3  # if draws from the prior have more, a model with observations gets the trials
_PRIOR_POINTS = 128
_SMALL_SUPPORT = 0.2  # the proportion of the prior that has a weight; chains start badly on less
_ROUNDING = 1e-15
# On smooth f, smoothing only shows its worth beyond a trial's size. By dimension, this is how much
# faster its variance was measured to fall from there on.
_EXTRA_RATE = {1: 2.0, 2: 2.0, 3: 2.0, 4: 2.0, 5: 2.0, 6: 1.7, 7: 0.8}


def adapt(setup: Setup, pilot: Pilot, seeds: Seeds) -> Adaptation[Adapted]:
    """Choose the methods to go on with, and their transform."""
    model = setup.model
    size = power_of_two_within(min(setup.allowance(1 / 16, 1 / 8) // _PARTS, setup.largest_round))
    if model.rows:
        return Adapted.by_auto("plain", "data")
    if model.event_value == 0 and is_single_mean(model):
        return Adapted.by_auto("plain", "zero")
    if chosen := (yield from auto_states.choose(setup, pilot, seeds)):
        return chosen
    if size < _FEWEST_POINTS and not model.observations:
        return Adapted.by_auto("sobol", "few-points")
    trials = _Trials(setup, pilot, seeds, size)
    try:
        if not model.observations or (yield from trials.is_near_prior()):
            yield from trials.run()
            if not (model.is_posterior and trials.best.ess_per_point < _POOR_ESS):
                return trials.choice()
    except TimeoutError:
        return Adapted.by_auto("sobol", "no-time")
    usable = trials.choice() if trials.done and not trials.need_chains else None
    return (yield from auto_posterior.choose(setup, pilot, seeds, usable))


class _Trial(NamedTuple):
    """What a small run of some methods predicts for the whole run."""

    methods: str
    transform: Transform | None
    variance: float  # over the squared mean size of the terms, so that missing a peak looks bad
    cost: float  # of a point
    ess_per_point: float  # the effective sample size, by the sizes of the terms, over their number

    def inefficiency(self, missed: float = 0.0) -> float:
        """Return variance × cost, with the variance that its own points have `missed`."""
        return (self.variance + missed + _ROUNDING**2) * self.cost


@dataclass
class _Trials:
    """The trials of one run, and the rare events and modes that some of them may have missed."""

    setup: Setup
    pilot: Pilot
    seeds: Seeds
    size: int  # of each trial
    done: list[_Trial] = field(default_factory=list)  # the first is plain sampling's
    modes: tuple[Mode, ...] = ()
    support: float = 1.0  # the proportion of the first trial's points whose terms have a size
    # The mixture's points z in rare events, and the log of what each adds to the mean square of
    # terms that are drawn from the target.
    rare: tuple[Array, Array] | None = None

    def run(self) -> Adaptation[None]:
        """Try each candidate that may suit. One that meets an undefined integrand drops out."""
        setup, d = self.setup, self.setup.model.dimension
        is_defined_at_faces = boundary_error(setup.survey, vegas.Map.identity(d)) is not None
        points = self._points(Sobol(_REPLICATES, d))
        first = yield from run_round(self.pilot, Transformed(points), limit_states=True)
        # Any points from the target tell what independent ones would do.
        cost = _OVERHEAD + setup.model.cost - setup.model.quantile_cost + 2 * _PLACING * d
        variance = _total(first, partial(_independent_variance, points=setup.planned))
        self.done.append(_Trial("plain", None, variance, cost, first.ess / self.size))
        self._add("sobol", None, first)
        self.support = float(np.mean(first.log_sizes > -np.inf))

        hits = np.count_nonzero(first.limit_states >= 0, axis=1)
        is_rare = hits < np.clip(self.size // 100, 3, 30)
        is_peaked = self.done[0].ess_per_point < _LOW_ESS
        if is_peaked or is_rare.any():  # a hard problem is worth larger trials, and needs them
            self.size = max(self.size, power_of_two_within(min(setup.planned // 32, _HARD_POINTS)))
        if is_rare.any():
            yield from self._try_mixture(is_rare)
        if not (self.best.transform and self.best.inefficiency() < self._rare_variance() * cost):
            for candidate in (
                self._try_lattices(is_defined_at_faces, is_peaked) if setup.model.smooth else (),
                self._try_vegas((points.u, first), is_peaked) if is_defined_at_faces else (),
                self._try_rotation(),
            ):
                with suppress(ProblemError):
                    yield from candidate
        self.modes = modes_of(setup.survey) if is_peaked else ()
        is_poor = self.best.ess_per_point < _LOW_ESS or self._mode_variance(self.best.transform)
        if is_poor and not is_rare.any():
            yield from self._try_mixture(is_rare)

    def is_near_prior(self) -> Adaptation[bool]:
        """Return whether many draws from a posterior's prior are effective."""
        if self.setup.model.tail_maps or self.size < _FEWEST_POINTS:
            return False
        points = IndependentPoints(self.seeds.in_round(5).shared(), min(self.size, _PRIOR_POINTS))
        draws = self.setup.model.draw(points)
        self.pilot.evaluations += points.count
        yield self.setup.model.evaluate(draws)
        return effective_size(draws.log_size) > _NEAR_PRIOR * points.count

    def _try_lattices(self, may_smooth: bool, is_peaked: bool) -> Adaptation[None]:
        d = self.setup.model.dimension
        may_smooth = may_smooth and is_single_mean(self.setup.model)  # its gain is for one smooth f
        if not is_peaked:
            yield from self._try("lattice", None, Lattice(_REPLICATES, d))
        if may_smooth and d in _EXTRA_RATE and not (is_peaked and d > 3):
            design = Lattice(_REPLICATES, d, tent=False)
            yield from self._try("smoothing+lattice", Smoothing(d), design)

    def _try_vegas(self, start: tuple[Array, Round], is_peaked: bool) -> Adaptation[None]:
        size = max(self.size // 2, min(self.size, _HARD_POINTS) * is_peaked)
        seeds, rounds = self.seeds.in_round(1), 4 + is_peaked
        fitted = yield from vegas.fit(self.setup, self.pilot, seeds, size, rounds, start)
        if fitted.moved_coordinates:
            yield from self._try("vegas+sobol", fitted, Sobol(_REPLICATES, fitted.dimension))

    def _try_rotation(self) -> Adaptation[None]:
        fitted = yield from rotation.fit(self.setup, self.pilot, self.seeds.in_round(2), self.size)
        if fitted and fitted.leading_share > _LEADING_SHARE:
            yield from self._try("rotation+sobol", fitted, Sobol(_REPLICATES, len(fitted.left)))

    def _try_mixture(self, is_rare: Mask) -> Adaptation[None]:
        """Try cross-entropy, and keep its points in the failure modes that `is_rare` marks."""
        setup, budget = self.setup, self.setup.allowance(1 / 5, 1 / 5)
        with suppress(ProblemError):
            fitted = yield from cross_entropy.fit(setup, self.pilot, self.seeds.in_round(3), budget)
            if fitted:
                moved = fitted.apply(self._points(Sobol(_REPLICATES, setup.model.dimension + 1)))
                sample = yield from run_round(self.pilot, moved, fitted, limit_states=True)
                self._add("cross-entropy+sobol", fitted, sample)
                self.rare = _rare_points(sample, moved, is_rare)

    def _try(
        self, methods: str, tried: CubeTransform | None, design: Replicates
    ) -> Adaptation[None]:
        points = self._points(design)
        moved = tried.apply(points) if tried else Transformed(points)
        self._add(methods, tried, (yield from run_round(self.pilot, moved, tried)))

    def _points(self, design: Replicates) -> CubePoints:
        return design.points(self.seeds.in_round(0), 0, self.size // _REPLICATES)

    def _add(self, methods: str, transform: Transform | None, sample: Round) -> None:
        """Add the trial of a sample of evenly spread points."""
        d, ess_per_point = self.setup.model.dimension, sample.ess / len(sample.log_sizes)
        cost = _OVERHEAD + self.setup.model.cost + _PLACING * d
        if transform:
            cost += transform.cost + _THROUGH_NORMAL * d * transform.through_normal
        # A narrow peak is rough at any size that a run will have, so smoothing gains no rate there.
        gains = isinstance(transform, Smoothing) and ess_per_point * (10 / 7) ** d >= _LOW_ESS
        rate, first = _EXTRA_RATE[d] if gains else 0, sample.means[0]
        variance = _total(sample, partial(_replicated_variance, self.setup.planned, rate))
        size = first.scale or np.abs(first.terms).mean()
        if isinstance(transform, CoordinateTransform) and size:
            variance += min(rounding_error(self.setup.survey, transform) / float(size), 1) ** 2
        self.done.append(_Trial(methods, transform, variance, cost, ess_per_point))

    def _rare_variance(self, transform: Transform | None = None) -> float:
        """Return the variance from the rare events that only the mixture has sampled."""
        if not self.rare or isinstance(transform, cross_entropy.Mixture):
            return 0.0
        z, log_squares = self.rare
        logs = log_squares + (transform.log_weight_at(z) if transform else 0)
        return float(np.exp(np.minimum(logs, 600)).sum()) / self.setup.planned

    def _mode_variance(self, transform: Transform | None) -> float:
        """Return the variance from the modes that a trial with this transform undersamples."""
        total = np.logaddexp.reduce([mode.log_area for mode in self.modes], initial=-np.inf)
        variance = 0.0
        for mode in self.modes:
            chance = mode.chance(transform.log_weight_at(mode.z) if transform else 0.0)
            if chance * self.size < _FEWEST_ON_MODE:
                share = math.exp(mode.log_area - total)
                variance += share**2 / max(chance * self.setup.planned, 1)
        return variance

    def _inefficiency(self, trial: _Trial) -> float:
        missed = self._rare_variance(trial.transform) + self._mode_variance(trial.transform)
        return trial.inefficiency(missed)

    @property
    def best(self) -> _Trial:
        return min(self.done, key=self._inefficiency)

    @property
    def need_chains(self) -> bool:
        """Whether all trials failed on a posterior, and not because its weight is a rare event."""
        least = max(_FAILED_ESS, _FEWEST_EFFECTIVE / 2 / self.size)
        return self.best.ess_per_point < least and self.support > _SMALL_SUPPORT

    def choice(self) -> Adapted:
        """Return the best trial's methods and transform, with a table of all the trials."""
        best, loss = self.best, self._inefficiency
        if best.variance == math.inf:
            return Adapted.by_auto("plain", "no-hits")
        least, plain = loss(best), loss(self.done[0])
        return Adapted.by_auto(best.methods, "trials", best.transform).with_details(
            efficiency_gain=plain / least if plain < 1e30 * least else None,
            trials=tuple(
                {"method": t.methods, "cost": t.cost / best.cost, "efficiency": least / loss(t)}
                for t in sorted(self.done, key=loss)
            ),
        )


def _total(sample: Round, variance: Callable[[RoundTerms], float]) -> float:
    """Return the sum of the variances of those estimands that have terms; inf if none has."""
    found = [each for each in (*sample.means, *sample.quantiles, *sample.tails) if each.ess]
    return sum(map(variance, found)) if sample.ess else math.inf


def _independent_variance(sample: RoundTerms, points: int) -> float:
    """Return the relative variance of the mean of so many independent points."""
    return float(sample.relative_terms.var()) / points * (_UNDERSTATED if _is_few(sample) else 1)


def _replicated_variance(points: int, extra_rate: float, sample: RoundTerms) -> float:
    """Return the relative variance of a run of so many evenly spread points.

    From one point to a replicate's n, the variance has fallen as n^-rate. It is taken to go on so.
    """
    if _is_few(sample):  # they say nothing of a rate, but evenly spread points seldom hurt
        return _independent_variance(sample, points) / 2
    rows = sample.relative_terms.reshape(-1, _REPLICATES)
    of_one, of_n, n = float(rows.ravel().var()), float(rows.mean(axis=0).var(ddof=1)), len(rows)
    if not of_one:
        return 0.0
    of_n = min(max(of_n, of_one / n**5), of_one / n)
    rate = min(math.log(of_one / of_n, n), 3) + extra_rate
    return float(of_n * min(n * _RUN_REPLICATES / points, 1) ** rate / _RUN_REPLICATES)


def _is_few(sample: RoundTerms) -> bool:
    """Whether too few points are effective for their variance to be reliable."""
    return sample.ess < min(_FEWEST_EFFECTIVE, len(sample.terms) / 8)


@quiet
def _rare_points(sample: Round, moved: Transformed, is_rare: Mask) -> tuple[Array, Array] | None:
    """Return the value of `_Trials.rare`, from the mixture's trial."""
    if not (sample.ess and isinstance(moved.points, NormalPoints)):
        return None
    if len(sample.limit_states) != len(is_rare):  # no point of the first trial had a weight
        return None
    inside = np.any(sample.limit_states[is_rare] >= 0, axis=0)
    found = (each for each in (*sample.means, *sample.tails) if each.ess)
    logs = [2 * np.log(np.abs(each.relative_terms)) for each in found]
    log_squares = np.logaddexp.reduce(logs) - moved.log_weight - np.log(len(inside))
    return moved.points.z[:, inside], log_squares[inside]


METHOD = Method(
    name="auto",
    title="Auto",
    explanation=(
        "Tries several methods on a small proportion of the points, and continues with the most "
        "efficient one. Details says which it chose, and why."
    ),
    adapt=adapt,
    takes_rows=True,
    needs_maps=lambda model: not model.observations,
)
