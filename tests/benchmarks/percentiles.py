"""How often the intervals of outputs' means, sds and percentiles contain the true value.

python -m tests.benchmarks.percentiles [--runs 200] [--samples 20000] [--methods plain sobol]
"""

import argparse
from collections import defaultdict

import numpy as np
from scipy import stats

import mcdesk
from mcdesk.estimands.estimate import holds

METHODS = [
    "plain", "antithetic", "simplex", "stratified", "latin-hypercube", "sobol", "lattice",
    "importance", "rejection", "vegas", "cross-entropy", "auto", "metropolis",
]  # fmt: skip

# Each has a problem's keys, and the exact distribution of each output.
PROBLEMS = {
    "one input": (
        {
            "output": {"x": "x", "square": "(x - 1)^2", "growth": "exp(x/3)"},
            "target": {"x": "normal(1, 1)"},
            "proposal": {"x": "normal(1.2, 1.5)"},
        },
        {
            "x": stats.norm(1),
            "square": stats.chi2(1),
            "growth": stats.lognorm(1 / 3, scale=np.exp(1 / 3)),
        },
    ),
    "waiting times": (
        {
            "output": {"total": "sum(t)", "first": "min(t)", "share": "t[1]/sum(t)"},
            "target": {"t[4]": "exponential(1)"},
            "proposal": {"t": "exponential(0.7)"},
        },
        {"total": stats.gamma(4), "first": stats.expon(scale=1 / 4), "share": stats.beta(1, 3)},
    ),
    "six errors": (
        {
            "output": {
                "mass": "1000 + 0.01*sum(z)",
                "speed": "sqrt(z[1]^2 + z[2]^2 + z[3]^2)",
                "largest": "max(pnorm(z))",
            },
            "target": {"z[6]": "normal(0, 1)"},
            "proposal": {"z": "normal(0, 1.15)"},
        },
        {
            "mass": stats.norm(1000, 0.01 * 6**0.5),
            "speed": stats.chi(3),
            "largest": stats.beta(6, 1),
        },
    ),
    "posterior": (
        {
            "output": {"odds": "p/(1 - p)"},
            "target": {"p": "uniform(0, 1)", "m": "normal(0, 1)"},
            "proposal": {"p": "beta(2, 3)"},
            "log_weight": "4*log(p) + 11*log(1 - p) - (m - 1)^2/2",
        },
        {"odds": stats.betaprime(5, 12), "p": stats.beta(5, 12), "m": stats.norm(0.5, 0.5**0.5)},
    ),
}


# No constant was chosen on these. They showed one fault, in the correction of the sd.
HELD_OUT = {
    "fatigue": (
        {
            "output": {"life": "a*b/c", "weakest": "min(w)", "ratio": "log(w[1]/w[2])"},
            "target": {
                "a": "lognormal(2, 0.3)",
                "b": "lognormal(0, 0.2)",
                "c": "lognormal(1, 0.1)",
                "w[5]": "weibull(3, 10)",
            },
            "proposal": {"a": "lognormal(2.1, 0.4)"},
        },
        {
            "life": stats.lognorm(0.14**0.5, scale=np.e),
            "weakest": stats.weibull_min(3, scale=10 / 5 ** (1 / 3)),
            "ratio": stats.logistic(scale=1 / 3),
        },
    ),
    "tolerances": (
        {
            "output": {"gap": "a - b", "stack": "25 + p + q", "radius": "sqrt(p^2 + r^2)"},
            "target": {
                "a": "uniform(9, 11)",
                "b": "uniform(7, 8)",
                "p": "normal(0, 0.1)",
                "q": "normal(0, 0.2)",
                "r": "normal(0, 0.1)",
            },
            "correlation": [{"between": ["p", "q"], "linear": 0.5}],
            "proposal": {"r": "normal(0, 0.15)"},
        },
        {
            "gap": stats.trapezoid(1 / 3, 2 / 3, 1, 3),
            "stack": stats.norm(25, 0.07**0.5),
            "radius": stats.rayleigh(scale=0.1),
        },
    ),
    "floods": (
        {
            "output": {"peak": "max(g)", "change": "g[1] - g[2]"},
            "target": {"g[12]": "gumbel(50, 8)"},
            "proposal": {"g": "gumbel(50, 8.6)"},
        },
        {"peak": stats.gumbel_r(50 + 8 * np.log(12), 8), "change": stats.logistic(scale=8)},
    ),
    "rate": (
        {
            "output": {"wait": "1/rate"},
            "target": {"rate": "gamma(2, 1)"},
            "proposal": {"rate": "gamma(4, 1.2)"},
            "log_weight": "14*log(rate) - 4*rate",
        },
        {"wait": stats.invgamma(16, scale=5), "rate": stats.gamma(16, scale=1 / 5)},
    ),
}


def held(result, truths):
    """Yield each kind of figure, and whether its interval contains the true value."""
    for name, truth in truths.items():
        if (output := result.outputs[name]).warnings:
            yield "warned", True
            continue
        yield "warned", False
        yield "mean", holds(*output.interval, truth.mean())
        yield "sd", abs(output.sd - truth.std()) <= 1.96 * output.sd_std_error
        for quantile, exact in zip(
            output.quantiles, truth.ppf([q.p for q in output.quantiles]), strict=True
        ):
            yield "percentile", quantile.interval[0] <= exact <= quantile.interval[1]
            yield "± 1.96 se", abs(quantile.estimate - exact) <= 1.96 * quantile.std_error


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--samples", type=int, default=20_000)
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--each", action="store_true", help="a row for each problem too")
    parser.add_argument("--tuned", action="store_true", help="the problems that were tuned on")
    arguments = parser.parse_args()
    for method in arguments.methods:
        rows = defaultdict(lambda: defaultdict(list))
        for title, (keys, truths) in (PROBLEMS if arguments.tuned else HELD_OUT).items():
            problem = mcdesk.Problem(**keys)
            for seed in range(arguments.runs):
                result = mcdesk.run(problem, method=method, samples=arguments.samples, seed=seed)
                for kind, is_held in held(result, truths):
                    for row in (method, f"  {title}")[: 1 + arguments.each]:
                        rows[row][kind].append(is_held)
        for row, kinds in rows.items():
            shares = "  ".join(f"{kind} {np.mean(each):6.1%}" for kind, each in kinds.items())
            print(f"{row:16} {shares}", flush=True)


if __name__ == "__main__":
    main()
