"""Importance sampling from Laplace's approximation of a posterior.

Near a mode ŷ, log p(y) ≈ log p(ŷ) - (y - ŷ)ᵀH(y - ŷ)/2, so the posterior is nearly normal, with
covariance H⁻¹. The proposal q has a Student's t there, whose heavier tails keep the weights

    w = prior × likelihood / q

bounded. With several modes q is a mixture, and the weights give each mode its true probability.
The mean weight is the evidence. The approximation affects only the variance: the estimate has no
error from it. A pilot run moves q to the weighted moments, and chooses the degrees of freedom.
See Tierney and Kadane (1986), and Geweke (1989).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.algorithms.algorithm import Adaptation, Pilot
from mcdesk.algorithms.independent.sampler import Sampler
from mcdesk.algorithms.method import Adapted, Method, Setup, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, quiet
from mcdesk.distributions.families.chi2 import ChiSquared
from mcdesk.errors import ProblemError
from mcdesk.model.draws import Draws, effective_size, normalised
from mcdesk.model.model import Model
from mcdesk.model.points import IndependentPoints, Points, inside
from mcdesk.model.proposal import NORMAL, UNIFORM, Transform
from mcdesk.model.unconstrained import Unconstrained
from mcdesk.survey.metric import Metric
from mcdesk.survey.posterior_modes import DISTANCES, Modes, posterior_modes

_FREEDOMS = (4, 6, 10, 16, 30, 60, 150, 400)  # the degrees of freedom that are tried
_TAIL_PREMIUM = 1.1  # heavier tails are safer, and may cost this factor of efficiency
_SPREAD_EVENLY = 0.1  # the share of the points that all modes get alike
_SHORT, _UNREACHED = 3, 16  # in the log density: a tail's shortfall; a fall that no run reaches
_STRETCH, _STRETCHED_SHARE, _MOST_STRETCHED = 4.0, 0.08, 4
_ROUNDS, _ROUND_POINTS, _FEWEST_POINTS = 2, 2**11, 64


class Component(NamedTuple):
    """One part of the mixture."""

    share: float
    mean: Array  # (dimension, 1)
    metric: Metric
    falls: Array  # see `Mode`

    def shortfalls(self, freedom: int, stretch: float = 1.0) -> Array:
        """Return by how much its log density falls faster than the posterior's, along each axis."""
        power = freedom + len(self.mean)
        own = power / 2 * np.log1p((DISTANCES / stretch) ** 2 / power)
        return np.asarray(np.where(self.falls < _UNREACHED, own - self.falls, -1).max(axis=1))

    def with_long_tails(self, freedom: int) -> list["Component"]:
        """Return it, with a copy that is stretched along each axis where its tail is too short."""
        shortfalls = self.shortfalls(freedom)
        axes = [i for i in np.argsort(-shortfalls)[:_MOST_STRETCHED] if shortfalls[i] > _SHORT]
        parts = [self._replace(share=self.share * (1 - _STRETCHED_SHARE * len(axes)))]
        for row in self.metric.shared[axes]:
            metric = self.metric.scaled(np.where(np.arange(len(self.mean)) == row, _STRETCH, 1))
            parts.append(self._replace(share=self.share * _STRETCHED_SHARE, metric=metric))
        return parts


@dataclass(frozen=True, eq=False)
class StudentMixture(Transform):
    """A mixture of multivariate Student's t distributions, in unconstrained coordinates."""

    coordinates: Unconstrained
    cores: tuple[Component, ...]  # one for each mode
    freedom: int

    extra_coordinate = True  # for the component, and the distance from its mean

    @staticmethod
    def at(found: Modes) -> "StudentMixture":
        pairs = zip(_spread(found.shares), found.modes, strict=True)
        cores = (Component(share, m.position, m.metric, m.falls) for share, m in pairs)
        return StudentMixture(found.coordinates, tuple(cores), _FREEDOMS[1])

    @cached_property
    def components(self) -> list[Component]:
        return [each for core in self.cores for each in core.with_long_tails(self.freedom)]

    @property
    def covers_tails(self) -> bool:
        """Whether it reaches as far as the posterior along every axis."""
        return all(
            np.sum(core.shortfalls(self.freedom) > _SHORT) <= _MOST_STRETCHED
            and np.all(core.shortfalls(self.freedom, _STRETCH) < 0)
            for core in self.cores
        )

    @property
    def cost(self) -> int:
        return 500 + sum(2 * each.metric.cost + 20 * len(each.mean) for each in self.components)

    def place(self, model: Model, points: Points) -> Array:
        """Return y = mean + L·z·√(ν/χ²), for standard normal z and χ² with ν degrees of freedom."""
        variables = self.coordinates.density(model).graphs.rows
        z = np.vstack([points.draw(NORMAL, each.coordinate, each.shape) for each in variables])
        u, shares = points.draw(UNIFORM, model.dimension, ()), self._shares
        chosen = np.searchsorted(np.cumsum(shares[:-1]), u)
        u = inside((u - (np.cumsum(shares) - shares)[chosen]) / shares[chosen])  # uniform again
        z *= np.sqrt(self.freedom / ChiSquared(float(self.freedom)).quantile(u))
        for place, (_, mean, metric, _) in enumerate(self.components):
            own = slice(None) if len(shares) == 1 else chosen == place
            z[:, own] = mean + metric.times(z[:, own])
        return z

    @property
    def _shares(self) -> Array:
        return np.array([each.share for each in self.components])

    def _log_densities(self, y: Array, components: Iterable[Component]) -> Array:
        """Return the log of each component's density times its share, in rows."""
        d, nu = len(y), self.freedom
        constant = math.lgamma((nu + d) / 2) - math.lgamma(nu / 2) - d / 2 * math.log(nu * math.pi)
        rows = []
        for share, mean, metric, _ in components:
            z = metric.inverse.times(y - mean)
            log_kernel = -(nu + d) / 2 * np.log1p(np.einsum("dn,dn->n", z, z) / nu)
            rows.append(math.log(share) + constant - metric.log_determinant + log_kernel)
        return np.array(rows)

    def log_density(self, y: Array) -> Array:
        return np.asarray(np.logaddexp.reduce(self._log_densities(y, self.components)))

    def draws(self, model: Model, points: Points) -> Draws:
        return self.draws_at(model, self.place(model, points), points)

    @quiet
    def draws_at(self, model: Model, y: Array, points: Points) -> Draws:
        """Return the variables at y with their weights. Predictions come from the points."""
        return self.coordinates.density(model).strict.weighted_draws(y, self.log_density(y), points)

    def details(self) -> dict[str, object]:
        return {"modes": len(self.cores), "degrees_of_freedom": self.freedom}

    # Fits to a pilot run, whose points y have these log weights.

    @quiet
    def with_moments(self, y: Array, log_weights: Array) -> "StudentMixture":
        """Return it with each component moved towards the mean and covariance of its points."""
        logs = self._log_densities(y, self.cores)
        logs += log_weights - np.logaddexp.reduce(logs)
        shares = _spread(normalised(np.logaddexp.reduce(logs, axis=1)))
        cores = []
        for (_, mean, metric, falls), share, own in zip(self.cores, shares, logs, strict=True):
            if (size := effective_size(own)) > _FEWEST_POINTS / 4:
                z, weights = metric.inverse.times(y - mean), normalised(own)
                shift = (z * weights).sum(axis=1, keepdims=True)
                # Each goes only so far that the noise of its numbers costs little efficiency.
                mean = mean + metric.times(shift) * min(math.sqrt(0.1 * size / len(z)), 1)
                gaps = (z - shift) * np.sqrt(weights * len(weights))
                metric = metric.with_covariance(gaps, min(math.sqrt(0.1 * size) / len(z), 1))
            cores.append(Component(share, mean, metric, falls))
        return replace(self, cores=tuple(cores))

    @quiet
    def with_best_freedom(self, y: Array, log_weights: Array, log_p: Array) -> "StudentMixture":
        """Return it with the fewest degrees of freedom at which E[w²] is near its least."""
        tried = [replace(self, freedom=freedom) for freedom in _FREEDOMS]
        tried = [q for q in tried if len(q.components) == len(tried[0].components)]
        squares = [scipy.special.logsumexp(log_weights + log_p - q.log_density(y)) for q in tried]
        return tried[int(np.argmax(squares <= np.min(squares) + math.log(_TAIL_PREMIUM)))]


def _spread(shares: Array) -> list[float]:
    return list((1 - _SPREAD_EVENLY) * shares + _SPREAD_EVENLY / len(shares))


class Fit(NamedTuple):
    """A proposal, and what its pilot run has shown."""

    proposal: StudentMixture
    ess_per_point: float | None = None  # None if there was no room for a pilot run
    largest_weight: float = 1.0  # over the mean one


def fit(found: Modes, setup: Setup, pilot: Pilot, seeds: Seeds) -> Adaptation[Fit]:
    """Return the best proposal of a few rounds. Each round draws from the last one's fit."""
    model, best = pilot.model, Fit(proposal := StudentMixture.at(found))
    size = min(_ROUND_POINTS, setup.largest_round, (setup.budget or 2**30) // 8 // _ROUNDS)
    for index in range(_ROUNDS if size >= _FEWEST_POINTS else 0):
        rng, pieces = seeds.in_round(index).shared(), []
        for start in range(0, size, pilot.piece):
            if pilot.is_late:
                return best
            points = IndependentPoints(rng, min(pilot.piece, size - start))
            draws = proposal.draws_at(model, y := proposal.place(model, points), points)
            pieces.append(np.vstack([y, draws.log_size]))
            pilot.evaluations, pilot.transform = pilot.evaluations + points.count, proposal
            pilot.rounds += start + pilot.piece >= size
            yield model.evaluate(draws)
        *rows, logs = np.hstack(pieces)
        if not (ess := effective_size(logs)):
            return best._replace(ess_per_point=best.ess_per_point or 0.0)
        if ess / size > (best.ess_per_point or 0):
            best = Fit(proposal, ess / size, size * float(normalised(logs).max()))
        if index < _ROUNDS - 1:
            y = np.array(rows)
            log_p = logs + proposal.log_density(y)
            proposal = proposal.with_moments(y, logs).with_best_freedom(y, logs, log_p)
    return best


def _modes(setup: Setup) -> Modes:
    """Return the posterior's modes, or raise ProblemError with the methods that need none."""
    model = setup.model
    if not model.is_posterior:
        reason = "laplace fits a proposal to a posterior, so it needs observations or a weight"
        raise ProblemError(f"{reason}; add one, or use cross-entropy or vegas", "run.method")
    Unconstrained.of(model).density(model).requiring_gradient(METHOD.name).check_prior()
    found = posterior_modes(setup.survey, True)
    if not (found and found.modes):
        reason = "laplace has found no mode of the posterior, which may be improper"
        raise ProblemError(f"{reason}; check the priors, or use hmc or smc", "run.method")
    return found


def install(sampler: Sampler, setup: Setup) -> Sampler:
    """Start from the approximation itself, so that a model that does not suit is refused early."""
    return (
        sampler
        if sampler.proposal.transform
        else sampler.with_transform(StudentMixture.at(_modes(setup)))
    )


def adapt(setup: Setup, pilot: Pilot, seeds: Seeds) -> Adaptation[Adapted]:
    return Adapted((yield from fit(_modes(setup), setup, pilot, seeds)).proposal)


METHOD = Method(
    name="laplace",
    title="Laplace importance sampling",
    explanation=(
        "Finds the posterior's modes, and draws from a Student's t distribution fitted at each. It "
        "is the fastest method when the posterior is nearly normal, and it gives the evidence."
    ),
    stages=(Stage.DRAW,),
    install=install,
    adapt=adapt,
    transforms=True,
    needs_maps=lambda model: False,
)
