"""The cross-entropy method: importance sampling from a normal mixture q, fitted level by level.

    estimate = (1/N) Σ f(zᵢ) φ(zᵢ) / q(zᵢ)        next q = argmax Σ wᵢ log q(zᵢ), over the elite

The z are standard normal coordinates, with density φ, which each variable's quantiles turn into its
own. An event happens where its limit state is ≥ 0. A round's elite are the points whose limit state
is above a level, with w = φ/q. The level rises with each round; once it is 0, w = |f|·φ/q. Each
failure mode (way in which the event can happen) has its own level and components. Small rounds
at level 0 are pooled, as a noisy fit gives the weights a long tail.

The standard error is the design's own, on points drawn after the last round. q is a defensive
mixture: it includes φ, so the weights are bounded, and a wide component beside each fitted one.
See Rubinstein (1997), Kurtz and Song (2013) for mixtures, and Hesterberg (1995).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from mcdesk.algorithms.algorithm import Adaptation, Pilot
from mcdesk.algorithms.independent.adaptation import Round, is_single_mean, run_round
from mcdesk.algorithms.method import Adapted, Method, Setup, Stage
from mcdesk.algorithms.seeds import Seeds
from mcdesk.arrays import Array, quiet
from mcdesk.model.draws import effective_size, normalised, tempered
from mcdesk.model.points import IndependentPoints, NormalPoints, Points
from mcdesk.model.proposal import NORMAL, UNIFORM, CubeTransform, Transformed
from mcdesk.survey.modes import Gaussian, Mode, every_mode, squared_lengths

_MOST_ROUNDS, _USUAL_ROUNDS, _FEWEST_POINTS = 30, 12, 64
_ELITE, _FEWEST_ELITE = 0.1, 16  # the largest share of a round that is kept; the fewest points
_MOST_CLUSTERS, _MOST_COMPONENTS, _MOST_AXES = 16, 128, 24
_EXPLORING, _DEFENSIVE = 0.2, 0.05  # the share of a very wide component: in the rounds, and after
_FEW_COMPONENTS, _MIRRORED = 2, 0.04  # so few also get mirror images, with that share
_LOG_EVENT, _AROUND = -3, 0.15  # those of a rarer event get wide copies too, with that share
_LOG_RARE, _NEGLIGIBLE_PEAK = -7, 20
_PROGRESS = 1.3  # a round that raises the effective sample size by a smaller factor is the last
_SPLIT_SD = 1.35  # covers the gaps between and beyond the clusters of one region
_TARGET_LIMIT, _FITTED_LIMIT = 7.4, 6  # of z: in the target's sds, and in a fitted component's
_FEWEST_IN_CLUSTER, _FEWEST_POOLED = 8, 4
_WIDE, _APART = 2.2, 0.85  # a cluster is split at this variance, or this share of it between halves
_MANY_DIMENSIONS = 8  # from here on, one sd may stand for most directions


@dataclass(frozen=True, eq=False)
class Mixture(CubeTransform):
    """The proposal q: a mixture of normal distributions, for the standard normal coordinates."""

    components: tuple[Gaussian, ...]
    shares: Array
    # Points are clipped to these, as a correct formula may be undefined so far out.
    limits: tuple[Array, Array]
    parts: int  # the components that were fitted; the others only add tails
    rounds: int
    is_unfinished: bool = False  # whether a rare event was still being approached
    extra_coordinate = through_normal = True

    @property
    def cost(self) -> int:
        return sum(15 + 2 * each.mean.size + each.axes.size // 4 for each in self.components)

    @quiet
    def apply(self, points: Points) -> Transformed:
        d = len(self.components[0].mean)
        y = points.draw(NORMAL, 0, (d,))
        chosen = np.searchsorted(np.cumsum(self.shares[:-1]), points.draw(UNIFORM, d, ()))
        z = np.empty_like(y)
        for index, gaussian in enumerate(self.components):
            own = np.flatnonzero(chosen == index)
            z[:, own] = gaussian.place(y.take(own, axis=1))
        log_weight = self.log_weight_at(z)
        return Transformed(NormalPoints(np.clip(z, *self.limits, out=z)), log_weight)

    def log_weight_at(self, z: Array) -> Array:
        """Return log φ(z) - log q(z)."""
        logs = np.array([gaussian.log_density(z) for gaussian in self.components])
        logs += np.log(self.shares)[:, None]
        logs -= (top := logs.max(axis=0))
        np.maximum(logs, -50, out=logs)  # exp is slow to underflow
        log_q = top + np.log(np.exp(logs, out=logs).sum(axis=0))
        return np.asarray(-squared_lengths(z) / 2 - log_q)

    def details(self) -> dict[str, object]:
        return {
            "mixture_rounds": self.rounds,
            "mixture_parts": self.parts,
            "mixture_finished": not self.is_unfinished,
        }


class _FailureMode(NamedTuple):
    """One way for the terms to be other than 0, with the components that a round fitted to it."""

    components: list[tuple[float, Gaussian]]  # with their shares of it
    log_probability: float  # of its level
    is_at_event: bool  # whether its level is 0
    log_mass: float = -np.inf  # of |f|·p, once its level is 0
    has_converged: bool = False
    is_stuck: bool = False  # whether no point was above its level
    pool: "_Cluster | None" = None  # its points at level 0, from this round and earlier ones


def fit(setup: Setup, pilot: Pilot, seeds: Seeds, budget: int) -> Adaptation[Mixture | None]:
    """Fit q in rounds. Return None if every term was 0."""
    d = setup.model.dimension
    size = min(budget // _USUAL_ROUNDS, max(4096, 100 * d), setup.largest_round)
    size = max(size, _FEWEST_POINTS)
    # A failure mode so much rarer than another cannot matter, unless f may be far larger there.
    negligible = 12 if setup.model.event_value is not None and is_single_mean(setup.model) else 30
    failures: dict[int, _FailureMode] = {}  # by their row of the limit states
    found, before, peaks = None, 0.0, _from_peaks(every_mode(setup.survey), size)
    for index in range(min(budget // size, _MOST_ROUNDS)):
        q = _mixture(d, [*failures.values(), *peaks], index, is_final=False)
        drawn = q.apply(IndependentPoints(seeds.in_round(index).shared(), size))
        sample = yield from run_round(pilot, drawn, q, limit_states=True)
        rows = list(failures) or range(len(sample.limit_states))
        # The first round keeps more, so as to meet every region.
        elite = min(int(_ELITE * size / len(rows)), 100 + 10 * d if index else size)
        elite, most = max(elite, _FEWEST_ELITE), min(_MOST_CLUSTERS, _MOST_COMPONENTS // len(rows))
        pools = {row: failures[row].pool if failures else None for row in rows}
        failures = {row: _fit_elite(drawn, sample, row, elite, most, pools[row]) for row in rows}
        failures = _promising(failures, negligible)
        is_precise = sum(f.pool.shares.sum() for f in failures.values() if f.pool) > _enough(d)
        if is_precise and len(peaks) == 1:  # a lone peak was only a start
            peaks = []
        if ess := sample.ess:
            found = _mixture(d, [*failures.values(), *peaks], index + 1, is_final=True)
        has_converged = failures and all(each.has_converged for each in failures.values())
        if has_converged and is_precise and ess < _PROGRESS * before:
            break
        before = ess
    return found


def _from_peaks(peaks: tuple[Mode, ...], size: int) -> list[_FailureMode]:
    """Return the survey's peaks, which join the mixture whatever a round happens to meet."""
    least = max((peak.log_area for peak in peaks), default=0) - _NEGLIGIBLE_PEAK
    return [
        _FailureMode([(1.0, peak.gaussian)], 0.0, True, peak.log_area + np.log(size), True)
        for peak in peaks
        if peak.log_area > least
    ]


def _fit_elite(
    drawn: Transformed, sample: Round, row: int, wanted: int, most: int, pool: "_Cluster | None"
) -> _FailureMode:
    """Fit at `most` so many components to the `wanted` points with the highest limit state."""
    assert isinstance(drawn.points, NormalPoints)
    z, log_weights, limit_states = drawn.points.z, drawn.log_weight, sample.limit_states[row]
    level = min(float(np.partition(limit_states, -wanted)[-wanted]), 0.0)
    elite, above, is_at_event = limit_states >= level, limit_states > level, level == 0
    if not is_at_event and np.count_nonzero(above) >= 4:  # past any ties
        elite = above
    log_probability = float(scipy.special.logsumexp(log_weights[elite], b=1 / len(elite)))
    logs = np.where(elite, sample.log_sizes if is_at_event else log_weights, -np.inf)  # log w
    if not np.any(logs > -np.inf):
        return _FailureMode([], log_probability, is_at_event)
    log_mass = float(scipy.special.logsumexp(logs)) if is_at_event else -np.inf
    least = min(50 + 2 * len(z), wanted / 2)
    if is_at_event and (pool := _pooled(pool, z, logs)):
        z, logs = pool.z, np.log(pool.shares)
    shares, is_untempered = tempered(logs, least)
    matter = np.flatnonzero(shares > 1e-9)
    clusters = _Cluster(z[:, matter], shares[matter]).split(most)
    fits = [(own, each.gaussian()) for each in clusters if (own := float(each.shares.sum())) > 1e-5]
    converged = is_at_event and is_untempered and len(matter) >= least
    is_stuck = not above.any()
    return _FailureMode(fits, log_probability, is_at_event, log_mass, converged, is_stuck, pool)


def _pooled(pool: "_Cluster | None", z: Array, logs: Array) -> "_Cluster | None":
    """Return a round's weighted points, and earlier ones too if it has too few for a good fit.

    Each round counts as much as its effective sample size. None while all rounds have had so few
    that they may lie far from the event's bulk.
    """
    if (size := effective_size(logs)) < _FEWEST_POOLED and not pool:
        return None
    shares = size * normalised(logs)
    z, shares = z[:, shares > 0], shares[shares > 0]
    if pool and size < _enough(len(z)):
        kept = pool.shares > 1e-3
        z, shares = np.hstack([pool.z[:, kept], z]), np.r_[pool.shares[kept], shares]
    return _Cluster(z, shares)


def _enough(dimension: int) -> int:
    """Return the effective sample size n for a good fit. Its noise adds a factor exp(d/n) or so."""
    return 50 + 5 * dimension


def _promising(failures: dict[int, _FailureMode], negligible: float) -> dict[int, _FailureMode]:
    """Return the failure modes without those that are stuck or negligible, once one is found."""
    live = {row: each for row, each in failures.items() if each.components}
    best = max((f.log_probability for f in live.values() if f.is_at_event), default=-np.inf)
    return {
        row: each
        for row, each in live.items()
        if each.is_at_event
        or best == -np.inf
        or not (each.is_stuck or each.log_probability < best - negligible)
    }


def _mixture(d: int, failures: list[_FailureMode], rounds: int, is_final: bool) -> Mixture:
    """Return q. Each failure mode and component gets some share, in case its mass is misjudged."""
    exploring, equal = (_DEFENSIVE, 0.15) if is_final else (_EXPLORING, 1.0)
    logs = np.array([failure.log_mass for failure in failures])
    masses = scipy.special.softmax(logs) if np.any(logs > -np.inf) else np.zeros(len(failures))
    parts = []
    for failure, mass in zip(failures, masses, strict=True):
        count, of_failure = len(failure.components), equal / len(failures) + (1 - equal) * mass
        for own, gaussian in failure.components:
            share, is_split = of_failure * (0.8 * own + 0.2 / count), is_final and count > 1
            parts += [(share * part, each) for part, each in _with_tails(gaussian, is_split)]
    fitted = [gaussian for failure in failures for _, gaussian in failure.components]
    if len(fitted) <= _FEW_COMPONENTS:  # in many dimensions, nothing else would find a second side
        mirrored = (replace(each.widened(np.inf), mean=-each.mean) for each in fitted)
        parts += [(_MIRRORED / len(fitted), each) for each in mirrored]
        # A limit state that bends towards the origin has ends that one component would undersample.
        rare = [
            each for f in failures if f.log_probability < _LOG_EVENT for _, each in f.components
        ]
        sd = 1 + 1.3 / d**0.5
        parts += [(_AROUND / len(rare), Gaussian.isotropic(each.mean, sd)) for each in rare]
    scale = (1 - exploring - _DEFENSIVE) / (sum(share for share, _ in parts) or 1)
    shares = np.array([*(scale * share for share, _ in parts), exploring, _DEFENSIVE])
    centre = np.zeros((d, 1))
    wide, target = (Gaussian.isotropic(centre, sd) for sd in (min(1 + 2.5 / d**0.5, 3), 1))
    components, limits = (*(each for _, each in parts), wide, target), _limits(centre, fitted)
    is_unfinished = any(f.log_probability < _LOG_RARE and not f.has_converged for f in failures)
    return Mixture(components, shares / shares.sum(), limits, len(fitted), rounds, is_unfinished)


def _with_tails(gaussian: Gaussian, is_split: bool) -> list[tuple[float, Gaussian]]:
    """Return widened forms of a fitted component, with their shares of it.

    The last is at least as wide as the target in every direction, and finds the next level.
    """
    narrowest, widest = gaussian.sds.min(initial=1), float(gaussian.sds.max(initial=0))
    tail, is_curved = gaussian.widened(np.inf), is_split or widest > gaussian.rest
    if is_curved and len(gaussian.mean) < 12:  # the region's ends lie off the component's axes
        tail = Gaussian.isotropic(gaussian.mean, max(1.1 * widest, _SPLIT_SD * is_split))
    if narrowest > 0.7:
        return [(0.65, gaussian.widened(np.inf)), (0.35, tail)] if is_curved else [(1, tail)]
    if len(gaussian.sds) == 1 and narrowest > 0.1:
        return [(0.55, gaussian.widened(1.2)), (0.45, tail)]
    return [(0.45, gaussian.widened(1.1)), (0.25, gaussian.widened(1.7)), (0.3, tail)]


def _limits(centre: Array, fitted: list[Gaussian]) -> tuple[Array, Array]:
    """Return the low and high corners of a box around the target and the fitted components."""
    means = np.array([centre, *(each.mean for each in fitted)])
    fitted_radii = (_FITTED_LIMIT * np.maximum(each.marginal_sds, 1) for each in fitted)
    radii = np.array([centre + _TARGET_LIMIT, *fitted_radii])
    return (means - radii).min(axis=0), (means + radii).max(axis=0)


@dataclass(frozen=True, eq=False)
class _Cluster:
    """Weighted points, to which one component is fitted."""

    z: Array  # (dimension, count), in standard normal coordinates
    shares: Array

    def split(self, most: int) -> list["_Cluster"]:
        """Return at `most` so many clusters, by halving it wherever one component would not fit.

        Within a convex region, normal points vary by at most 1 in any direction, so more shows
        that there are several. Light points count for more here, or a lesser region would be lost.
        """
        if most < 2 or len(self.shares) < 2 * _FEWEST_IN_CLUSTER:
            return [self]
        flat = _Cluster(self.z, np.sqrt(self.shares))
        variance, along = flat._principal[0][0], flat._principal[1][0] @ flat._centred
        order, inner = np.argsort(along), slice(_FEWEST_IN_CLUSTER - 1, -_FEWEST_IN_CLUSTER)
        below = np.cumsum(flat._weights[order])[inner]
        between = np.cumsum((flat._weights * along)[order])[inner] ** 2
        between /= np.maximum(below * (1 - below), 1e-12)
        is_wide = variance > _WIDE * (flat._rest * (1 + flat._noise)) ** 2
        if not (is_wide or between.max() > _APART * variance):
            return [self]
        halves = np.split(order, [int(between.argmax()) + _FEWEST_IN_CLUSTER])
        parts = (_Cluster(self.z[:, half], self.shares[half]) for half in halves)
        return [cluster for part in parts for cluster in part.split(most // 2)]

    def gaussian(self) -> Gaussian:
        """Return the normal distribution that maximises Σ w log q: the cross-entropy update.

        It has the points' weighted mean and covariance, but for the parts that may be noise.
        """
        (variances, axes), rest, noise = self._principal, self._rest, self._noise
        sds = np.sqrt(np.maximum(variances, max(1e-14 * variances[0], 1e-24)))
        is_narrow = sds < 0.9 * rest * (1 - 1.2 * noise)
        own = np.flatnonzero(is_narrow | (sds > 1.05 * rest * (1 + 1.2 * noise)))[-_MOST_AXES:]
        sds = np.where(is_narrow, sds / max(1 - noise, 0.2), sds)  # as noise alone would narrow it
        return Gaussian(self._shrunk_mean()[:, None], axes[own], sds[own, None], rest)

    @cached_property
    def _weights(self) -> Array:
        return np.asarray(self.shares / self.shares.sum())

    @cached_property
    def _mean(self) -> Array:
        return np.asarray(np.einsum("in,n->i", self.z, self._weights))

    @cached_property
    def _centred(self) -> Array:
        return self.z - self._mean[:, None]

    @cached_property
    def _principal(self) -> tuple[Array, Array]:
        """The variances from the largest down, and their axes as rows."""
        scaled = self._centred * np.sqrt(self._weights)
        if len(scaled) > len(self.shares):
            _, sds, axes = np.linalg.svd(scaled.T, full_matrices=False)
            return sds**2, axes
        variances, axes = np.linalg.eigh(np.einsum("in,jn->ij", scaled, scaled))
        return variances[::-1], axes.T[::-1]

    @cached_property
    def _noise(self) -> float:
        """How far the principal sds vary by chance alone, by the Marchenko-Pastur distribution."""
        return float(np.sqrt(len(self.z) * np.square(self._weights).sum()))

    @cached_property
    def _rest(self) -> float:
        """The sd in all but the widest direction, if that is significantly over 1."""
        d = len(self.z)
        variance = float(self._principal[0][1:].sum()) / (d - 1) if d >= _MANY_DIMENSIONS else 1.0
        return float(np.sqrt(variance)) if variance > 1 + 5 * self._noise / d else 1.0

    def _shrunk_mean(self) -> Array:
        """Return the mean, with its insignificant coordinates shrunk by the James-Stein rule."""
        variances = np.einsum("in,in,n->i", self._centred, self._centred, self._weights)
        scores = self._mean**2 / (np.clip(variances, 1e-24, 1) * np.square(self._weights).sum())
        is_small = scores < 4 + 2 * np.log(len(scores))
        if (count := int(is_small.sum())) < 3:
            return self._mean
        shrunk = max(1 - count / max(scores[is_small].sum(), 1e-9), 0) * self._mean
        return np.where(is_small, shrunk, self._mean)


def adapt(setup: Setup, pilot: Pilot, seeds: Seeds) -> Adaptation[Adapted]:
    transform = yield from fit(setup, pilot, seeds, setup.allowance(1 / 4, 1 / 4))
    unfitted = {"mixture_rounds": None, "mixture_parts": 0, "mixture_finished": False}
    return Adapted(transform, details=unfitted)


METHOD = Method(
    name="cross-entropy",
    title="Cross-entropy",
    explanation=(
        "Adaptive importance sampling for a rare event. In each round, it moves the proposal "
        "nearer to the event. The event may have several separate regions."
    ),
    stages=(Stage.DRAW,),
    adapt=adapt,
    transforms=True,
)
