"""The engine's speed against a NumPy one-liner, and its memory at 10^6 and 10^10 points.

python tests/benchmarks/engine.py
"""

import subprocess
import sys
import timeit

import numpy as np

import mcdesk

PROBLEM = {"integrand": "4/(1+x^2)", "target": {"x": "interval(0, 5)"}}
PEAK_MEMORY = """
import mcdesk, resource
mcdesk.run(mcdesk.Problem(**{problem}), samples={samples})
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def one_liner(count):
    terms = 5 * 4 / (1 + np.random.default_rng().uniform(0, 5, count) ** 2)
    return terms.mean(), terms.std() / count**0.5


def peak_memory(samples):
    code = PEAK_MEMORY.format(problem=PROBLEM, samples=samples)
    return int(subprocess.check_output([sys.executable, "-c", code]))


def main():
    # First, while this process is small: a child's peak starts from its parent's.
    short, long = peak_memory(10**6), peak_memory(10**10)
    print(f"peak memory at 10^10 points is {long / short:.3f} times that at 10^6")
    count, problem = 10**7, mcdesk.Problem(**PROBLEM)
    ours = min(timeit.repeat(lambda: mcdesk.run(problem, samples=count), number=1, repeat=7))
    theirs = min(timeit.repeat(lambda: one_liner(count), number=1, repeat=7))
    print(f"{count / ours / 1e6:.0f} million points a second, {theirs / ours:.2f} times NumPy's")


if __name__ == "__main__":
    main()
