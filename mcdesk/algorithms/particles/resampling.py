"""Resampling: equally weighted copies of weighted particles.

Particle i gets count·Wᵢ copies on average, for its normalised weight Wᵢ. So a mean over the copies
is unbiased for the weighted mean. The schemes differ in how far the numbers of copies vary. See
Chopin and Papaspiliopoulos (2020), chapter 9.

Each row of weights is one independent set of particles. A scheme returns the running totals of the
copies along each row, so that no search is needed.
"""

from collections.abc import Callable

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.estimands.groups import Labels

Scheme = Callable[[Array, int, np.random.Generator], Labels]


def multinomial(weights: Array, count: int, rng: np.random.Generator) -> Labels:
    """Draw each copy independently."""
    return np.cumsum(rng.multinomial(count, _normalised(weights)), axis=1)


def residual(weights: Array, count: int, rng: np.random.Generator) -> Labels:
    """Give each particle ⌊count·Wᵢ⌋ copies, and draw the rest independently."""
    rest, copies = np.modf(count * _normalised(weights))
    missing = count - copies.sum(axis=1).astype(np.intp)
    drawn = rng.multinomial(missing, _normalised(rest + (missing == 0)[:, None]))
    return np.asarray(np.cumsum(copies.astype(np.intp) + drawn, axis=1))


def stratified(weights: Array, count: int, rng: np.random.Generator) -> Labels:
    """Take the quantiles of the weights at (k + Uₖ)/count, with a uniform Uₖ for each k."""
    ends = _ends(weights, count)
    strata = np.minimum(ends.astype(np.intp), count - 1)
    u = np.take_along_axis(rng.random((len(weights), count)), strata, axis=1)
    return np.asarray(strata + (u < ends - strata))


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Labels:
    """Take those quantiles with one U for all k. The copies differ from count·Wᵢ by less than 1."""
    ends = _ends(weights, count)
    ends += rng.random((len(weights), 1))
    return np.minimum(ends.astype(np.intp), count)


SCHEMES: dict[str, Scheme] = {
    scheme.__name__: scheme for scheme in (systematic, stratified, residual, multinomial)
}


def _normalised(weights: Array) -> Array:
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _ends(weights: Array, count: int) -> Array:
    """Return count times the running totals of the normalised weights. The last is just count."""
    sums = np.cumsum(weights, axis=1)
    sums /= sums[:, -1:].copy()
    sums *= count
    return sums


def ancestors(
    weights: Array, count: int, rng: np.random.Generator, scheme: Scheme = systematic
) -> Labels:
    """Return the particle that each copy is of, with shape (rows, count).

    The places count through all the rows, as in the flattened weights.
    """
    totals = scheme(weights, count, rng)
    totals += count * np.arange(len(totals))[:, None]
    # Copy k is of the first particle whose running total is above k.
    return np.bincount(totals.ravel())[:-1].cumsum().reshape(-1, count)


@quiet
def relative(log_weights: Array) -> tuple[Array, Array]:
    """Return the weights over their row's largest, with 0/0 as 1, and the logs of those."""
    largest = log_weights.max(axis=1)
    weights = np.exp(log_weights - largest[:, None])
    weights[largest == -np.inf] = 1
    return weights, largest


@quiet
def log_mean(log_weights: Array) -> Array:
    """Return the log of each row's mean weight."""
    weights, largest = relative(log_weights)
    return np.asarray(largest + np.log(weights.mean(axis=1)))
