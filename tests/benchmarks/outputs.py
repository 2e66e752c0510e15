"""One output with its percentiles, against NumPy's draws and `np.quantile`, in points a second.

python -m tests.benchmarks.outputs
"""

import statistics
import time

import numpy as np

import mcdesk
from mcdesk.problem.settings import DEFAULT_QUANTILES
from tests.benchmarks import engine

POINTS, LONG, TURNS = 10**7, 3 * 10**8, 3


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
    return np.quantile(draw(np.random.default_rng()), DEFAULT_QUANTILES)


def rate(function, *arguments, **keywords):
    began = time.perf_counter()
    function(*arguments, **keywords)
    return POINTS / (time.perf_counter() - began)


def rate_on_two_cores(formula, target):
    rows = "".join(f'{name} = "{text}"\n' for name, text in target.items())
    return engine.rate(f'[output]\ny = "{formula}"\n[target]\n{rows}', LONG, 2)


def main():
    print("| Problem | NumPy | 10⁷ points on one core | A long run on two |\n|---|---|---|---|")
    for title, (formula, target, draw) in PROBLEMS.items():
        problem = mcdesk.Problem(output={"y": formula}, target=target)
        turns = [
            (
                rate(script, draw),
                rate(mcdesk.run, problem, samples=POINTS),
                rate_on_two_cores(formula, target),
            )
            for _ in range(TURNS)
        ]
        theirs, *ours = map(statistics.median, zip(*turns, strict=True))
        cells = " | ".join(f"{each / 1e6:.0f}: {each / theirs:.1f} times" for each in ours)
        print(f"| {title} | {theirs / 1e6:.0f} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
