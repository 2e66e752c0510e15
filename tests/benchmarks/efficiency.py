"""Auto's 1 / (mean squared error × time), over that of the better of vegas and SciPy's qmc_quad.

pip install ".[benchmark]"; python -m tests.benchmarks.efficiency
"""

import argparse
import time
from collections import Counter

import numpy as np
import vegas
from scipy import integrate, stats

import mcdesk
from tests.benchmarks.contest import classics, genz

POINTS, CAP = 2**20, 100


def by_auto(entry, seed, chosen):
    result = mcdesk.run(entry.problem, method="auto", samples=POINTS, seed=seed)
    chosen[result.details.chosen] += 1
    return result.estimate


def by_vegas(entry, seed, chosen):
    """A quarter of the points adapt it, and the rest count."""
    rng = np.random.default_rng(seed)
    integrator = vegas.Integrator(entry.dimension * [[0, 1]], ran_array_generator=rng.random)
    function = vegas.rbatchintegrand(entry.on_cube)
    integrator(function, nitn=8, neval=POINTS // 32)
    return integrator(function, nitn=3, neval=POINTS // 4).mean


def by_scipy(entry, seed, chosen):
    d, engine = entry.dimension, stats.qmc.Sobol(entry.dimension, seed=seed)

    def function(u):  # it tries a single point first
        return entry.on_cube(np.clip(u, 1e-12, 1 - 1e-12).reshape(d, -1) if u.size < 99 else u)

    with np.errstate(all="ignore"):
        return integrate.qmc_quad(function, [0] * d, [1] * d, n_points=POINTS // 8, qrng=engine)[0]


def measured(entry, seeds):
    """Each way's relative root-mean-square error and its seconds. They take turns."""
    ways, chosen, exact = (by_auto, by_vegas, by_scipy), Counter(), entry.problem.exact
    squares, seconds = np.zeros((2, len(ways), seeds))
    for way in ways:
        way(entry, seeds, Counter())  # so that no one pays for imports
    for seed in range(seeds):
        for index, way in enumerate(ways):
            began = time.perf_counter()
            squares[index, seed] = (way(entry, seed, chosen) / exact - 1) ** 2
            seconds[index, seed] = time.perf_counter() - began
    # SciPy's points can be exactly 0, which gives a normal variable no value; it is spared those.
    return np.sqrt(np.maximum(np.nanmean(squares, axis=1), 1e-32)), seconds.mean(axis=1), chosen


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=32)
    parser.add_argument("--dimension", type=int, default=6, help="of Genz's families")
    parser.add_argument("--draw", type=int, default=0, help="the seed of their parameters")
    parser.add_argument("--only", default="", help="problems whose name holds this")
    options, ratios = parser.parse_args(), []
    print("| Problem | d | Auto's usual choice | Auto | `vegas` | `qmc_quad` | Ratio |")
    print("|---" * 7 + "|")
    for entry in (*classics(), *genz(options.dimension, options.draw)):
        if options.only in entry.name:
            errors, seconds, chosen = measured(entry, options.seeds)
            own, *peers = 1 / (errors**2 * seconds)
            ratios.append(min(own / max(peers), CAP))
            cells = [f"{e:.1e} in {1000 * s:.0f} ms" for e, s in zip(errors, seconds, strict=True)]
            method, times = chosen.most_common(1)[0]
            row = entry.name, entry.dimension, f"`{method}` ({times})", *cells, f"{ratios[-1]:.3g}"
            print(f"| {' | '.join(map(str, row))} |", flush=True)
    print(f"\nGeometric mean {stats.gmean(ratios):.1f}, lowest {min(ratios):.2g}")


if __name__ == "__main__":
    main()
