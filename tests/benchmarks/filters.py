"""The filters: their coverage of exact answers, and their speed beside the package `particles`.

    python -m tests.benchmarks.filters coverage [--seeds N] [--samples N] [--first SEED]
    python -m tests.benchmarks.filters outliers [--seeds N]
    python -m tests.benchmarks.filters parameters [--seeds N]
    python -m tests.benchmarks.filters speed [--peer PYTHON]
    python -m tests.benchmarks.filters growth

Each seed of `coverage` simulates new data. An interval is the estimate ± 1.96 standard errors.
`particles` needs an older NumPy than mcdesk does, so PYTHON is that of an environment of its own.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import mcdesk
from tests.states.models import KINDS, LINEAR, Linear, figures

MU, RHO, SIGMA = -1.02, 0.9702, 0.178
WAYS = {
    "bootstrap": {"method": "particle-filter"},
    "multinomial": {"method": "particle-filter", "resampling": "multinomial", "resample_below": 1},
    "guided": {"method": "particle-filter+importance"},
    "ensemble": {"method": "ensemble-kalman"},
    "auto": {"method": "auto"},
}
# Only the limit of the warning of a narrow proposal was chosen on these.
HELD_OUT = {
    "reverting": Linear(
        {
            "state": {"x[0]": "normal(0, 3)", "x[t]": "normal(0.9 x[t-1], 1)"},
            "observe": {"y[t]": "normal(x[t], 0.8)"},
            "proposal": {"x[t]": "normal(0.35 x[t-1] + 0.61 y[t], 0.7)"},
        },
        *(("x",), [[0.9]], [[1]], [[1]], [[0.64]], [0], [[9]]),
    ),
    "trend": Linear(
        {
            "state": {"a[0]": "normal(0, 2)", "b[0]": "normal(0, 0.5)"}
            | {"a[t]": "normal(a[t-1] + b[t-1], 0.5)", "b[t]": "normal(b[t-1], 0.2)"},
            "observe": {"y[t]": "normal(a[t], 1.5)"},
        },
        *(("a", "b"), [[1, 1], [0, 1]], [[0.25, 0], [0, 0.04]], [[1, 0]], [[2.25]]),
        *([0, 0], [[4, 0], [0, 0.25]]),
    ),
    "two sensors": Linear(
        {
            "state": {"x[-1]": "normal(0, 1)", "x[0]": "normal(0, 1)"}
            | {"x[t]": "normal(1.2 x[t-1] - 0.7 x[t-2], 0.6)"},
            "observe": {"y[t]": "mvnormal([x[t], -x[t]], [[2, 0.5], [0.5, 3]])"},
        },
        *(("x",), [[1.2, -0.7], [1, 0]], [[0.36, 0], [0, 0]], [[1, 0], [-1, 0]]),
        *([[2, 0.5], [0.5, 3]], [0, 0], [[1, 0], [0, 1]]),
    ),
}
PEER = """
import json, sys, time, particles
from particles import state_space_models as models
y, rates = json.load(sys.stdin), {}
for n in (1000, 1000, 3000, 10_000, 30_000, 100_000):  # the first compiles its resampling
    for _ in range(3):
        run = particles.SMC(fk=models.Bootstrap(ssm=models.StochVol(), data=y), N=n)
        began = time.perf_counter()
        run.run()
        rates[n] = max(rates.get(n, 0), n * len(y) / (time.perf_counter() - began))
print(json.dumps(rates))
"""


def scores(name, run, seed, steps=40, outlier=0):
    """Return whether a run is quiet, and its errors in standard errors, by what is estimated."""
    model = (LINEAR | HELD_OUT)[name]
    y = model.simulated(steps, seed, gaps=[9, 10, -2, -1])
    y[steps // 2] += outlier * np.sqrt(np.diag(model.R))
    result = mcdesk.run(model.problem(y), seed=seed, **run)
    (exact, log_likelihood), details = model.exact(y), result.details
    if result.warnings:
        return None
    found = {
        kind: (figures(result, model.labels, kind, "estimate") - exact[kind][0])
        / figures(result, model.labels, kind, "std_error")
        for kind in KINDS
    }
    found["log-likelihood"] = (
        details.log_evidence - log_likelihood
    ) / details.log_evidence_std_error
    low, high = result.interval
    found["estimate"] = 0 if low <= exact["filtered"][0, -1, 0] <= high else np.inf
    return found


def row(title, runs, steps=slice(None)):
    """Print the coverage of the quiet runs. Each run counts alike."""
    quiet = [each for each in runs if each]
    shares = {
        key: np.mean(
            [
                np.mean(np.abs(own[key][steps] if key in KINDS else own[key]) <= 1.96)
                for own in quiet
            ]
        )
        for key in (quiet[0] if quiet else ())
    }
    listed = "  ".join(f"{key} {share:.1%}" for key, share in shares.items())
    print(f"{title:24} quiet {len(quiet):4} of {len(runs)}  {listed}", flush=True)


def coverage(options):
    seeds, every = range(options.first, options.first + options.seeds), []
    with ProcessPoolExecutor() as pool:
        for way, run in WAYS.items():
            run, runs = run | {"samples": options.samples}, []
            for name, model in HELD_OUT.items():
                if way != "guided" or "proposal" in model.keys:
                    runs += pool.map(partial(scores, name, run), seeds)
                    row(f"{way}, {name}", runs[-len(seeds) :])
            row(way, runs)
            every += runs
    row("all", every)


def outliers(options):
    """One observation is moved by so many sds of its noise. Only the states there are judged."""
    seeds, run = range(options.first, options.first + options.seeds), WAYS["bootstrap"]
    with ProcessPoolExecutor() as pool:
        for size in (0, 3, 4, 5, 6, 8):
            own = partial(scores, "level", run | {"samples": options.samples}, outlier=size)
            row(f"{size} sds", list(pool.map(own, seeds)), slice(19, 22))


def parameter_scores(samples, seed):
    """Return whether each interval holds the posterior mean on a grid; None after a warning."""
    y, (q, r) = LINEAR["level"].simulated(40, seed), np.exp(np.mgrid[-4:2:200j, -3:2:200j])
    mean, variance, log = 5, 4, -(np.log(2 * q) ** 2 + np.log(r) ** 2) / 0.5
    for (value,) in y:  # Kalman's filter, at each point of the grid
        spread = (variance := variance + q * q) + r * r
        log -= ((value - mean) ** 2 / spread + np.log(spread)) / 2
        mean, variance = mean + variance / spread * (value - mean), variance * r * r / spread
    problem = LINEAR["level"].problem(
        y,
        target={"q": "lognormal(log(0.5), 0.5)", "r": "lognormal(0, 0.5)"},
        state={"x[0]": "normal(5, 2)", "x[t]": "normal(x[t-1], q)"},
        observe={"y[t]": "normal(x[t], r)"},
    )
    result = mcdesk.run(problem, method="metropolis+particle-filter", samples=samples, seed=seed)
    exact = (np.average(each, weights=np.exp(log - log.max())) for each in (q, r, mean))
    pairs = zip(result.outputs.items(), exact, strict=True)
    found = {
        name: 0 if own.interval[0] <= x <= own.interval[1] else np.inf for (name, own), x in pairs
    }
    return None if result.warnings else found


def parameters(options):
    seeds = range(options.first, options.first + options.seeds)
    with ProcessPoolExecutor() as pool:
        row(
            "two parameters", list(pool.map(partial(parameter_scores, 10 * options.samples), seeds))
        )


def returns(steps):
    rng, h, y = np.random.default_rng(1), MU, []
    for _ in range(steps):
        h = rng.normal(MU + RHO * (h - MU), SIGMA)
        y.append(rng.normal(0, np.exp(h / 2)))
    return y


def volatility(y):
    return mcdesk.Problem(
        data={"y": y},
        define={"mu": MU, "rho": RHO, "s": SIGMA},
        state={
            "h[1]": "normal(mu, s/sqrt(1 - rho^2))",
            "h[t]": "normal(mu + rho (h[t-1] - mu), s)",
        },
        observe={"y[t]": "normal(0, exp(h[t]/2))"},
        run={"method": "particle-filter", "smoother": "none", "seed": 1},
    )


def seconds(problem, **run):
    """The best of three whole runs, each with its pilot run and its summaries."""

    def once():
        began = time.perf_counter()
        mcdesk.run(problem, **run)
        return time.perf_counter() - began

    return min(once() for _ in range(3))


def speed(options):
    y = returns(300)
    peer = subprocess.run(
        [options.peer, "-c", PEER],
        input=json.dumps(y),
        text=True,
        check=True,
        stdout=subprocess.PIPE,
    )
    size, best = max(json.loads(peer.stdout).items(), key=lambda each: each[1])
    print(
        f"particles, at its best size of {size}: {best / 1e6:.0f} million particle-steps a second"
    )
    with ProcessPoolExecutor(cores := os.cpu_count()) as pool:
        for samples in (10**5, 10**6):
            for name, executor in (("1 core", None), (f"{cores} cores", pool)):
                rate = samples * len(y) / seconds(volatility(y), samples=samples, executor=executor)
                print(f"{samples:,} on {name}: {rate / 1e6:.0f} million, {rate / best:.1f} times")


def growth(options):
    def measured(steps, samples, smoother):
        problem = volatility(returns(steps))
        tracemalloc.start()
        mcdesk.run(problem, samples=samples, smoother=smoother)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds(problem, samples=samples, smoother=smoother), peak / 2**20

    for smoother in ("none", "backward"):
        base = None
        for steps, samples in ((100, 200_000), (1000, 200_000), (100, 2_000_000)):
            taken, peak = measured(steps, samples, smoother)
            base = base or taken
            print(
                f"{smoother}, {steps} steps × {samples:,}: time {taken / base:.1f}, {peak:.0f} MB"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["coverage", "outliers", "parameters", "speed", "growth"])
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--samples", type=int, default=50_000)
    parser.add_argument("--peer", default=sys.executable)
    options = parser.parse_args()
    globals()[options.what](options)


if __name__ == "__main__":
    main()
