"""Sobol' indices: how often their intervals hold the truth, and their speed against SALib's.

    python -m tests.benchmarks.sensitivity coverage [--points N] [--runs R]
    pip install ".[benchmark]"
    OPENBLAS_NUM_THREADS=1 python -m tests.benchmarks.sensitivity speed [--errors E ...] [--runs R]
        [--stated]

No constant of the estimator was chosen on the functions of `coverage`. Each is a sum of products
of functions of one variable, so quadrature in one dimension gives its indices.

`speed` doubles each program's points until its root-mean-square error, over all indices and R
seeds, is below the given ones. It takes fewer seeds, but at least 5, where they would last over 5
seconds. It interpolates the processor time at each error. mcdesk's time is that of a whole run,
with the mean, percentiles and budget. The first run of a problem also compiles and surveys it.
SALib's time is to sample, evaluate and analyse.
With --stated, the error is the standard error that a program states, which is all that a user sees.
"""

import argparse
import itertools
import time
import warnings
from functools import cache

import numpy as np
from scipy import stats

import mcdesk

_Z, _RUNS = 1.96, itertools.count()
_X = {"uniform": stats.uniform(), "normal": stats.norm(), "exponential": stats.expon()}
_X |= {"gamma(3, 1)": stats.gamma(3), "beta(2, 5)": stats.beta(2, 5)}
_X |= {"poisson(4)": stats.poisson(4), "lognormal(0, 0.3)": stats.lognorm(0.3)}
_X |= {"gumbel(0, 1)": stats.gumbel_r(), "triangular(0, 0.2, 1)": stats.triang(0.2)}
_SPELLED = {"uniform": "uniform(0, 1)", "normal": "normal(0, 1)", "exponential": "exponential(1)"}
_FUNCTIONS = {"sqrt": np.sqrt, "exp": np.exp, "cos": np.cos, "tanh": np.tanh, "max": np.maximum}

# Each has its variables' distributions, and its terms. A term has a factor for each variable.
HELD_OUT = {
    "polynomial": (["uniform"] * 4, [["3*x**2 + 1"] * 4]),
    "Gaussian peak": (["uniform"] * 5, [[f"exp(-{c}*(x - 0.4)**2)" for c in (9, 5, 3, 1, 0.3)]]),
    "wave": (["uniform", "normal", "uniform"], [["cos(9*x)", "cos(x)", "1"], ["1", "x/4", "x"]]),
    "beam": (["gumbel(0, 1)", *["lognormal(0, 0.3)"] * 2], [["5 + x", "sqrt(x)", "1/x"]]),
    "cost": (
        ["triangular(0, 0.2, 1)", "gamma(3, 1)", "poisson(4)", "beta(2, 5)"],
        [["9*x", "1", "1", "1"], ["1", "x", "1", "1"], ["1", "1", "x", "3*x"]],
    ),
    "option": (["normal", "beta(2, 5)"], [["max(exp(0.2*x) - 1, 0)", "1 + x"], ["1", "x/5"]]),
    "step": (["normal", "uniform", "exponential"], [["x > 0.3", "x", "1"], ["1", "1", "tanh(x)"]]),
    "condition": (["normal", "exponential", "uniform"], [["x > -0.4", "x < 1.3", "x < 0.83"]]),
    "offset": (["normal", "uniform"], [["1e5 + 0.05*x", "1"], ["0.02*x", "x"], ["1", "x/7"]]),
    "twelve inputs": (["uniform"] * 12, [[f"1 + (x - 0.5)/{i}" for i in range(1, 13)]]),
}


def separable_indices(families, terms):
    """Return the first-order and total indices of a sum of products."""
    u, means, products = (np.arange(10**6) + 0.5) / 10**6, [], []
    for place, family in enumerate(families):
        x = _quantiles(family, len(u))
        factors = [eval(term[place], _FUNCTIONS, {"x": x}) + 0.0 * u for term in terms]
        factors = np.array(factors, dtype=np.longdouble)
        means.append(np.outer(factors.mean(axis=1), factors.mean(axis=1)))
        products.append((factors[:, None] * factors).mean(axis=2))

    def closed(is_in):
        """Return the variance that these variables cause together."""
        chosen = np.where(np.array(is_in)[:, None, None], products, means)
        return float((chosen.prod(axis=0) - np.prod(means, axis=0)).sum())

    alone, variance = np.eye(len(families), dtype=bool), closed([True] * len(families))
    first = [closed(each) / variance for each in alone]
    return np.array([first, [1 - closed(~each) / variance for each in alone]])


@cache
def _quantiles(family, count):
    return _X[family].ppf((np.arange(count) + 0.5) / count)


def separable_problem(families, terms):
    def product(term):
        named = (factor.replace("exp", "E").replace("max", "M") for factor in term)
        factors = (f"({factor.replace('x', f'x{i}')})" for i, factor in enumerate(named))
        return "*".join(factors).replace("E", "exp").replace("M", "max")

    target = {f"x{i}": _SPELLED.get(family, family) for i, family in enumerate(families)}
    return mcdesk.Problem(target=target, output={"y": " + ".join(map(product, terms))})


def indices_of(problem, points, seed):
    """Return the estimates and the two ends, as (3, 2, inputs), and whether they are doubted."""
    (entry,) = mcdesk.run(problem, samples=points, seed=seed, sensitivity=True).outputs.values()
    table = [
        [
            (each[kind]["estimate"], *each[kind]["interval"])
            for each in entry["sensitivity"].values()
        ]
        for kind in ("first", "total")
    ]
    return np.moveaxis(np.array(table, dtype=float), -1, 0), entry["sensitivity_doubt"] is not None


def coverage(points, runs):
    print("| Function | First-order | Total | Doubted |\n|---|---|---|---|")
    every = []
    for name, definition in HELD_OUT.items():
        problem, truth = separable_problem(*definition), separable_indices(*definition)
        tables, doubts = zip(
            *(indices_of(problem, points, seed) for seed in range(runs)), strict=True
        )
        holds = np.mean([(low <= truth) & (truth <= high) for _, low, high in tables], axis=0)
        every += holds.ravel().tolist()
        print(f"| {name} | {holds[0].mean():.1%} | {holds[1].mean():.1%} | {np.mean(doubts):.0%} |")
    print(f"\n{np.mean(every):.1%} of all; {min(every):.0%} to {max(every):.0%} for one index")


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def borehole(rw, r, Tu, Hu, Tl, Hl, L, Kw):
    log = np.log(r / rw)
    return 2 * np.pi * Tu * (Hu - Hl) / (log * (1 + 2 * L * Tu / (log * rw**2 * Kw) + Tu / Tl))


TIMED = {
    ishigami: (
        "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)",
        dict.fromkeys("abc", (-np.pi, np.pi)),
    ),
    borehole: (
        "2*pi*Tu*(Hu - Hl) / (log(r/rw) * (1 + 2*L*Tu/(log(r/rw)*rw^2*Kw) + Tu/Tl))",
        {"rw": (0.05, 0.15), "r": (100, 50000), "Tu": (63070, 115600), "Hu": (990, 1110)}
        | {"Tl": (63.1, 116), "Hl": (700, 820), "L": (1120, 1680), "Kw": (9855, 12045)},
    ),
}


def by_quadrature(function, bounds):
    """Return the indices on a grid of Gauss-Legendre points."""
    nodes, weights = np.polynomial.legendre.leggauss(60 if len(bounds) < 4 else 7)
    axes = (low + (high - low) * (nodes + 1) / 2 for low, high in bounds.values())
    y, places = function(*np.meshgrid(*axes, indexing="ij", sparse=True)), range(len(bounds))

    def mean(values, over):
        for place in sorted(over, reverse=True):
            values = np.tensordot(values, weights / 2, (place, 0))
        return values

    def closed(kept):
        given = mean(y, [place for place in places if place not in kept]) - mean(y, places)
        return mean(given**2, range(len(kept)))

    first = [closed([place]) for place in places]
    total = [closed(places) - closed([p for p in places if p != place]) for place in places]
    return np.array([first, total]) / closed(places)


def by_mcdesk(function, points, seed, name="y"):
    formula, bounds = TIMED[function]
    target = {name: f"uniform({low}, {high})" for name, (low, high) in bounds.items()}
    problem = mcdesk.Problem(target=target, output={name: formula})
    (values, low, high), _ = indices_of(problem, 4 * points * (len(bounds) + 2) // 3 + 2, seed)
    return values, (high - low) / 2 / _Z


def by_mcdesk_anew(function, points, seed):
    """Under a new name the problem is in no cache, so it is compiled and surveyed again."""
    return by_mcdesk(function, points, seed, f"y{next(_RUNS)}")


def by_salib(function, points, seed):
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as design

    bounds = TIMED[function][1]
    problem = {"num_vars": len(bounds), "names": list(bounds), "bounds": list(bounds.values())}
    x = design.sample(problem, points, calc_second_order=False, seed=seed)
    found = analysis.analyze(problem, function(*x.T), calc_second_order=False, seed=seed)
    return np.array([found["S1"], found["ST"]]), np.array([found["S1_conf"], found["ST_conf"]]) / _Z


def times_to(errors, is_stated, program, function, runs):
    """Return the seconds at which each error is reached, by interpolation on log scales."""
    truth, curve = by_quadrature(function, TIMED[function][1]), []
    program(function, 256, 0)  # imports, and caches
    for power in itertools.count(6):
        began, squares = time.process_time(), []
        while len(squares) < runs and (len(squares) < 5 or time.process_time() < began + 5):
            values, stated = program(function, 2**power, len(squares) + 1)
            squares.append(np.mean(np.square(stated if is_stated else values - truth)))
        if np.isfinite(error := np.sqrt(np.mean(squares))):  # or some indices were withheld
            curve.append((error, (time.process_time() - began) / len(squares)))
        if error < min(errors):
            break

    def seconds(error):
        last = next(place for place, (reached, _) in enumerate(curve) if reached < error)
        return np.exp(np.interp(np.log(error), *np.log(curve[last::-1][:2]).T))

    return [seconds(error) for error in errors]


def speed(errors, is_stated, runs):
    warnings.simplefilter("ignore")
    print("| Function | Error | SALib | First run | Later run |\n|---|---|---|---|---|")
    for function in TIMED:
        programs = by_salib, by_mcdesk_anew, by_mcdesk
        times = (times_to(errors, is_stated, by, function, runs) for by in programs)
        for error, theirs, *ours in zip(errors, *times, strict=True):
            cells = " | ".join(f"{1e3 * each:.0f} ms: {theirs / each:.1f} times" for each in ours)
            print(f"| {function.__name__} | {error:g} | {1e3 * theirs:.0f} ms | {cells} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("measure", choices=("coverage", "speed"))
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--errors", type=float, nargs="+", default=[1e-2, 3e-3, 1e-3, 3e-4, 1e-4])
    parser.add_argument("--runs", type=int)
    parser.add_argument("--stated", action="store_true")
    given = parser.parse_args()
    if given.measure == "coverage":
        coverage(given.points, given.runs or 200)
    else:
        speed(given.errors, given.stated, given.runs or 30)
