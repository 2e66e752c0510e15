"""Log probabilities and their quantiles, where the probability itself is too near 0 or 1.

So far out, the density falls almost exponentially. The tail is then a short sum or a Gauss-Laguerre
quadrature of the density, in logarithms.
"""

import numpy as np

from mcdesk.arrays import Real
from mcdesk.distributions.base import Distribution, invert, invert_whole

UNDERFLOWS, NEARLY_ONE = -650.0, -1e-5  # log probabilities
_TERMS, _NODES = 256, 24


def log_tail(distribution: Distribution, x: Real, upper: bool) -> Real:
    """Return log P(X > x) if `upper`, else log P(X <= x). It is accurate near 0 and near 1."""
    methods = distribution.log_cdf, distribution.log_sf
    log = methods[upper](x)
    if np.any(is_near_one := log > NEARLY_ONE):
        log = np.where(is_near_one, np.log1p(-np.exp(methods[not upper](x))), log)
    if (
        np.any(is_far := (log < UNDERFLOWS) & _is_inside(distribution, x))
        and not distribution.listed
    ):
        far = (_summed if distribution.discrete else _integrated)(distribution, x, upper)
        log = np.where(is_far & (far < UNDERFLOWS / 2), far, log)
    return log


def needs_care(distribution: Distribution, x: Real, log: Real) -> Real:
    """Return where `log_tail` is better than this plain log of a tail's probability."""
    return ((log < UNDERFLOWS) | (log > NEARLY_ONE)) & _is_inside(distribution, x)


def log_quantile(distribution: Distribution, log: Real, upper: bool) -> Real:
    """Return the x whose `log_tail` is `log`, by bisection."""
    is_whole = distribution.discrete and not distribution.listed
    sign, search = -1 if upper else 1, invert_whole if is_whole else invert
    return search(
        lambda x: sign * log_tail(distribution, x, upper), sign * log, *distribution.support
    )


def _is_inside(distribution: Distribution, x: Real) -> Real:
    """Return where neither tail is empty."""
    low, high = distribution.support
    return (x < high) & (x >= low if distribution.discrete else x > low)


def _summed(distribution: Distribution, x: Real, upper: bool) -> Real:
    """Add up the first probabilities, and take the rest as a geometric series."""
    first, step = np.floor(x) + upper, 1 if upper else -1
    total = before = last = distribution.log_density(first)
    for count in range(1, _TERMS):
        before, last = last, distribution.log_density(first + step * count)
        total = np.logaddexp(total, last)
        if not np.any(last > total - 40):
            return total
    return np.logaddexp(total, np.fmax(last - np.log(np.expm1(before - last)), -np.inf))


def _integrated(distribution: Distribution, x: Real, upper: bool) -> Real:
    """Integrate over t, the log of a distance. In t, a power law falls exponentially too."""
    end = distribution.support[upper]
    is_bounded = np.isfinite(end)
    # The distance is to a finite end, and shrinks. Otherwise it grows, from about |x|.
    distance = np.where(is_bounded, end - x, np.maximum(np.abs(x), 1e-3) * (1 if upper else -1))
    rate = np.where(is_bounded, -1.0, 1.0)

    def log_integrand(t: Real) -> Real:
        at = np.where(is_bounded, end - distance * np.exp(-t), x + distance * np.expm1(t))
        return distribution.log_density(at) + np.log(np.abs(distance)) + rate * t

    start, scale = log_integrand(0.0), 1e-6
    for _ in range(3):  # finds the t over which the integrand falls by a factor of e
        scale = scale / (start - log_integrand(scale))
    nodes, weights = np.polynomial.laguerre.laggauss(_NODES)
    logs = [log_integrand(scale * t) + t + np.log(w) for t, w in zip(nodes, weights, strict=True)]
    total = np.logaddexp.reduce(logs) + np.log(scale)
    return np.where(start < -1e12, start, total)  # the integral adds less than the log's rounding
