"""One output with its percentiles, against NumPy's draws and `np.quantile`.

python -m tests.benchmarks.outputs
"""

import statistics
import time

import numpy as np

import mcdesk
from mcdesk.problem.settings import DEFAULT_QUANTILES

POINTS, TURNS = 10**7, 5


def pert(rng, low, mode, high):
    shapes = 1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low)
    return low + (high - low) * rng.beta(*shapes, POINTS)


def beam(rng):
    load, length = rng.lognormal(3, 0.2, POINTS), rng.normal(2, 0.02, POINTS)
    return load * length**3 / (48 * rng.uniform(190, 210, POINTS))


# Each has its formula, its target, and the same in NumPy.
PROBLEMS = {
    "one normal": ("x", {"x": "normal(0, 1)"}, lambda rng: rng.normal(0, 1, POINTS)),
    "four uniforms": (
        "a + b + c + d",
        dict.fromkeys("abcd", "uniform(-1, 2)"),
        lambda rng: sum(rng.uniform(-1, 2, POINTS) for _ in range(4)),
    ),
    "beam": (
        "F L^3/(48 E)",
        {"F": "lognormal(3, 0.2)", "L": "normal(2, 0.02)", "E": "uniform(190, 210)"},
        beam,
    ),
    "two costs": (
        "a + b",
        {"a": "pert(4, 5, 8)", "b": "triangular(1, 2, 5)"},
        lambda rng: pert(rng, 4, 5, 8) + rng.triangular(1, 2, 5, POINTS),
    ),
}


def script(draw):
    y = draw(np.random.default_rng())
    return y.mean(), y.std(), np.quantile(y, DEFAULT_QUANTILES)


def seconds(function, *arguments, **keywords):
    began = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - began


def main():
    print("| Problem | NumPy | mcdesk | Ratio |\n|---|---|---|---|")
    for title, (formula, target, draw) in PROBLEMS.items():
        problem = mcdesk.Problem(output={"y": formula}, target=target)
        turns = [
            (seconds(script, draw), seconds(mcdesk.run, problem, samples=POINTS))
            for _ in range(TURNS)
        ]
        theirs, ours = map(statistics.median, zip(*turns, strict=True))
        print(f"| {title} | {theirs * 1e3:.0f} ms | {ours * 1e3:.0f} ms | {theirs / ours:.1f} |")


if __name__ == "__main__":
    main()
