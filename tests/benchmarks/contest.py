"""The problems on which Auto meets the libraries: each as typed, and as a function on the cube."""

from collections.abc import Callable
from itertools import product
from math import atan, erf, exp, factorial, pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy import integrate, special, stats

import mcdesk

UNIT, NORMAL = "interval(0, 1)", "normal(0, 1)"


class Entry(NamedTuple):
    name: str
    dimension: int
    problem: mcdesk.Problem
    on_cube: Callable  # of points with shape (dimension, count)


def entry(name, dimension, target, integrand, on_cube, exact, **define):
    variable = "x" if dimension == 1 else f"x[{dimension}]"
    problem = mcdesk.Problem(integrand, {variable: target}, define=define, exact=float(exact))
    return Entry(name, dimension, problem, on_cube)


def bridge(u):
    a, b, c, d, e = u * np.array([1, 2, 3, 1, 2])[:, None]
    return np.minimum(np.minimum(a + d, a + c + e), np.minimum(b + c + d, b + e))


def asian(u):
    steps = (0.05 - 0.2**2 / 2) / 12 + 0.2 * sqrt(1 / 12) * special.ndtri(u)
    return exp(-0.05) * np.maximum((100 * np.exp(np.cumsum(steps, axis=0))).mean(axis=0) - 100, 0)


def keister(u):
    return pi**3 * np.cos(np.sqrt((special.ndtri(u) ** 2).sum(axis=0) / 2))


def classics():
    radial = integrate.quad(lambda r: np.cos(r / sqrt(2)) * stats.chi.pdf(r, 6), 0, 20)[0]
    yield entry(
        "arctangent", 1, "interval(0, 5)", "4/(1+x^2)",
        lambda u: 20 / (1 + 25 * u[0] ** 2), 4 * atan(5),
    )  # fmt: skip
    yield entry(
        "peak", 4, UNIT, "exp(-100 sum((x - 0.5)^2))",
        lambda u: np.exp(-100 * ((u - 0.5) ** 2).sum(axis=0)), (sqrt(pi) / 10 * erf(5)) ** 4,
    )  # fmt: skip
    yield entry(
        "bridge network", 5, "uniform(0, 1)",
        "min(a[1]+a[4], a[1]+a[3]+a[5], a[2]+a[3]+a[4], a[2]+a[5])",
        bridge, 1339 / 1440, a="[1, 2, 3, 1, 2]*x",
    )  # fmt: skip
    yield entry("Keister", 6, NORMAL, "pi^3 cos(norm(x)/sqrt(2))", keister, pi**3 * radial)
    yield entry(
        "ball", 5, "interval(-1, 1)", "sum(x^2) <= 1",
        lambda u: 32.0 * (((2 * u - 1) ** 2).sum(axis=0) <= 1), 8 * pi**2 / 15,
    )  # fmt: skip
    yield entry(
        "product peak", 8, UNIT, "prod(1/(0.04 + (x - 0.4)^2))",
        lambda u: (1 / (0.04 + (u - 0.4) ** 2)).prod(axis=0), (5 * (atan(3) + atan(2))) ** 8,
    )  # fmt: skip
    yield entry(
        "Asian call", 12, NORMAL, "exp(-0.05) max(mean(S) - 100, 0)", asian, 6.15604076643,
        S="100exp(cumsum((0.05 - 0.2^2/2)/12 + 0.2sqrt(1/12) x))",
    )  # fmt: skip


def genz(d, seed):
    """Genz's six families (1984), with random parameters at his usual difficulties."""
    rng = np.random.default_rng(seed)

    def family(name, difficulty, integrand, on_cube, exact):
        a, w = rng.random(d), rng.uniform(0.05, 0.95, d)
        a *= difficulty / a.sum()
        return entry(
            f"Genz {name}", d, UNIT, integrand, lambda u: on_cube(u, a[:, None], w[:, None]),
            exact(a, w), a=a.tolist(), w=w.tolist(),
        )  # fmt: skip

    def corner(a, w):
        corners = np.array(list(product((0, 1), repeat=d)))
        terms = (-1) ** corners.sum(axis=1) / (1 + corners @ a.astype(np.longdouble))
        return terms.sum() / (factorial(d) * a.prod())

    yield family(
        "oscillatory", 9, "cos(2pi w[1] + sum(a x))",
        lambda u, a, w: np.cos(2 * pi * w[0] + (a * u).sum(axis=0)),
        lambda a, w: np.cos(2 * pi * w[0] + a.sum() / 2) * np.prod(2 * np.sin(a / 2) / a),
    )  # fmt: skip
    yield family(
        "product peak", 7.25, "prod(1/(a^-2 + (x - w)^2))",
        lambda u, a, w: (1 / (a**-2 + (u - w) ** 2)).prod(axis=0),
        lambda a, w: np.prod(a * (np.arctan(a * (1 - w)) + np.arctan(a * w))),
    )  # fmt: skip
    yield family(
        "corner peak", 1.85, f"(1 + sum(a x))^-{d + 1}",
        lambda u, a, w: (1 + (a * u).sum(axis=0)) ** -(d + 1.0), corner,
    )  # fmt: skip
    yield family(
        "Gaussian", 7.03, "exp(-sum(a^2 (x - w)^2))",
        lambda u, a, w: np.exp(-(a**2 * (u - w) ** 2).sum(axis=0)),
        lambda a, w: np.prod(sqrt(pi) / (2 * a) * (special.erf(a * (1 - w)) + special.erf(a * w))),
    )  # fmt: skip
    yield family(
        "continuous", 20.4, "exp(-sum(a abs(x - w)))",
        lambda u, a, w: np.exp(-(a * np.abs(u - w)).sum(axis=0)),
        lambda a, w: np.prod((2 - np.exp(-a * w) - np.exp(-a * (1 - w))) / a),
    )  # fmt: skip
    yield family(
        "discontinuous", 4.3, "(x[1] < w[1])(x[2] < w[2]) exp(sum(a x))",
        lambda u, a, w: (u[0] < w[0]) * (u[1] < w[1]) * np.exp((a * u).sum(axis=0)),
        lambda a, w: np.prod(np.expm1(a * np.r_[w[:2], np.ones(d - 2)]) / a),
    )  # fmt: skip
