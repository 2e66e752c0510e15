"""Common random numbers: the same points for problems that differ in one number.

One seed is not enough. A direct sampler, such as the gamma's, takes a varying count of random
numbers, and an adaptive method chooses anew for each problem. Here every variable comes from the
same scrambled Sobol points by the inverse transform, through one proposal that is fitted
beforehand. See Glasserman and Yao (1992).
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm, Pilot
from mcdesk.algorithms.independent import cross_entropy
from mcdesk.algorithms.independent.adaptation import run_round
from mcdesk.algorithms.independent.cross_entropy import Mixture
from mcdesk.algorithms.independent.sampler import EachRow, Sampler
from mcdesk.algorithms.independent.sobol import Sobol
from mcdesk.algorithms.method import Adapted, Setup
from mcdesk.algorithms.registry import BASELINE, EVENEST, assemble, user_of
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, Shape
from mcdesk.distributions.base import Distribution, open_uniform
from mcdesk.distributions.tabulated import Empirical
from mcdesk.engine.job import Job
from mcdesk.engine.point_cache import CachedMixture, CachedSobol, PointCache
from mcdesk.model.points import Points
from mcdesk.model.proposal import Transformed
from mcdesk.model.statement import Statement
from mcdesk.problem.settings import Settings
from mcdesk.survey.modes import Gaussian

_FEWEST_POINTS, _MOST_POINTS = 256, 2**16
_TRIAL_REPLICATES, _TRIAL_UNITS = 8, 256
_LOW_ESS = 0.01  # with a lower effective sample size per point, a mixture is fitted
_FITTING_POINTS = 2**15
_TARGET_SHARE = 0.5  # of a pooled mixture, for the values at which nothing is rare


@dataclass(frozen=True)
class CommonJob(Job):
    """A job whose points depend only on the seed, the count and the mixture."""

    mixture: Mixture | None = None
    cache: PointCache = field(default_factory=PointCache)

    @staticmethod
    def like(job: Job, statement: Statement, points: int, seed: int) -> "CommonJob":
        """Return the job for this statement. Of the job's method it keeps only the proposal."""
        own, statement = job.settings, statement.keeping(["proposal"])
        names = [user_of("proposal").name] * bool(statement.proposal) + [EVENEST.name]
        settings = Settings(
            BASELINE.name if job.rows else "+".join(names),
            samples=min(points, job.rows)
            if job.rows
            else min(max(points, _FEWEST_POINTS), _MOST_POINTS),
            confidence=own.confidence,
            generator=own.generator,
            quantiles=own.quantiles,
        )
        return CommonJob(statement, settings, seed, explains_outputs=False)

    def begin(self) -> tuple[Algorithm, Setup]:
        algorithm, setup = super().begin()
        assert isinstance(algorithm, Sampler)
        if self.rows:
            return replace(algorithm, design=_InvertedRows(self.rows)), setup
        if self.mixture:
            # The diagnostics know an adapted proposal by its cost, which was paid only once.
            setup = setup.after(1)
            return assemble(self.settings.method, setup, Adapted(self.mixture)), setup
        design = CachedSobol(algorithm.design.unit, setup.model.dimension, self.cache)
        return replace(algorithm, design=design), setup


def fit_mixture(job: CommonJob) -> Generator[object, None, Mixture | None]:
    """Fit a proposal, if few points from the target would count: at a rare event or a peak."""
    if job.rows or job.statement.proposal:
        return None
    (algorithm, setup), seeds = job.begin(), job.seeds(pilot=True)
    model = setup.model
    pilot = Pilot(model, algorithm.block_size(model, 0, True) * algorithm.estimand.design.unit)
    points = Sobol(_TRIAL_REPLICATES, model.dimension).points(seeds, 0, _TRIAL_UNITS)
    trial = yield from run_round(pilot, Transformed(points))
    if trial.ess >= _LOW_ESS * points.count:
        return None
    return (yield from cross_entropy.fit(setup, pilot, seeds, _FITTING_POINTS))


def pooled(mixtures: Sequence[Mixture], cache: PointCache) -> Mixture | None:
    """Return the mixture of these and of the target, which serves all the values between theirs."""
    if not mixtures:
        return None
    target = Gaussian.isotropic(np.zeros_like(mixtures[0].components[0].mean), 1)
    shares = np.concatenate([each.shares for each in mixtures]) / len(mixtures)
    lows, highs = zip(*(each.limits for each in mixtures), strict=True)
    return CachedMixture(
        (target, *(component for each in mixtures for component in each.components)),
        np.append(_TARGET_SHARE, (1 - _TARGET_SHARE) * shares),
        (np.min(lows, axis=0), np.max(highs, axis=0)),
        parts=sum(each.parts for each in mixtures),
        rounds=max(each.rounds for each in mixtures),
        cache=cache,
    )


@dataclass(frozen=True)
class _InvertedRows(EachRow):
    """The rows of a table as the points, with any other variable by the inverse transform."""

    def points(self, seeds: Seeds, start: int, units: int) -> Points:
        return _Inverted(super().points(seeds, start, units), seeds.block(start), units)


@dataclass(frozen=True)
class _Inverted:
    rows: Points
    rng: np.random.Generator
    count: int

    def draw(self, distribution: Distribution, coordinate: int, shape: Shape) -> Array:
        if isinstance(distribution, Empirical):
            return self.rows.draw(distribution, coordinate, shape)
        return np.asarray(distribution.quantile(open_uniform(self.rng, (*shape, self.count))))
