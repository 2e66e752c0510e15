"""What each refusal of a limit costs, and how cost grows below the limits.

python -m tests.benchmarks.limits [refusals] [growth] [stopping]

Times are the processor's. Each case has a process of its own, for its peak memory.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import scipy.special  # noqa: F401  (it loads on first use, which is no cost of any one case)

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.errors import interruptible
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.inspector import inspect
from tests.formula.oversized import OVERSIZED, chain, named, problem, rows


def vector(size):
    return problem(
        "mean(cos(x))",
        {f"x[{size}]": "normal(0, 1)"},
        proposal={"x": "normal(0, 1)"},
        control=[{"formula": "mean(x^2)", "mean": 1}],
    )


def likelihood(size):
    return problem(
        target={"x": "normal(0.5, 0.01)"},
        log_weight="sum(logpdf(normal(x, 1), y))",
        define={"y": rows(size)},
        proposal={"x": "normal(0.5, 0.02)"},
        control=[{"formula": "x", "mean": 0.5}],
    )


def over_the_line(size):
    return likelihood(size) | {"target": {"x": "interval(-inf, inf)"}}


def lines(size):
    return problem("exp(-sum(x^2))", {f"x[{size}]": "interval(-inf, inf)"})


def variables(text, size):
    target = named(size, text)
    return problem(f"exp(-({' + '.join(f'{name}^2' for name in target)}))", target)


def definitions(size):
    return problem(f"a{size}", define=chain(size, "(@ + @)/2"))


# Each with its larger size, which is compared with a tenth of it, and its methods.
GROWING = {
    "dimensions": (vector, 1000, GENERAL_METHODS),
    "rows": (likelihood, 100_000, GENERAL_METHODS),
    "rows, infinite interval": (over_the_line, 100_000, ["plain"]),
    "infinite dimensions": (lines, 1000, ["plain"]),
    "named normals": (partial(variables, "normal(0, 1)"), 1000, ["plain", "sobol"]),
    "named intervals": (partial(variables, "interval(0, 1)"), 1000, ["plain"]),
    "named infinite intervals": (partial(variables, "interval(0, inf)"), 300, ["plain"]),
    "doubling definitions": (definitions, 10_000, ["plain"]),
}


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        return executor.submit(function, *arguments).result()


def megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def refusal(name):
    keys, began = OVERSIZED[name][0](), time.process_time()
    try:
        mcdesk.run(mcdesk.Problem(**keys))
    except mcdesk.ProblemError as error:
        return f"{time.process_time() - began:5.2f} s {megabytes():4.0f} MB  {str(error)[:90]}"
    raise AssertionError(f"{name} was not refused")


def costs(make, size, method):
    """The seconds for setting up and for a point, and the peak memory."""
    keys, began = make(size) | {"run": {"method": method, "samples": 2**18}}, time.process_time()
    run = Run(Job.of(mcdesk.Problem(**keys)), traced=False)
    ready = time.process_time()
    while not run.stopped and time.process_time() < ready + 0.5:
        run.advance()
    return ready - began, (time.process_time() - ready) / run.evaluations, megabytes()


def inspection(make, size, method="plain"):
    """Its seconds, the most of those between two chances to interrupt it, and the peak memory."""
    draft = Draft.of(make(size) | {"run": {"method": method}})
    list(inspect(Draft.of(problem())))  # loads the fonts
    began = last = time.process_time()
    longest = 0.0

    def is_unwanted():
        nonlocal last, longest
        now = time.process_time()
        longest, last = max(longest, now - last), now
        return False

    with interruptible(is_unwanted):
        for _ in inspect(draft):
            is_unwanted()
    return time.process_time() - began, longest, megabytes()


def refusals():
    for name in OVERSIZED:
        print(f"{name:20}", apart(refusal, name), flush=True)


def growth():
    for name, (make, size, methods) in GROWING.items():
        print(f"{name}: {size:,}, and the ratio to {size // 10:,}")
        for method in methods:
            try:
                small, large = (apart(costs, make, n, method) for n in (size // 10, size))
            except mcdesk.ProblemError as error:  # such as smoothing in many dimensions
                print(f"  {method:17} {error.reason}", flush=True)
                continue
            set_up, point, peak = large
            print(
                f"  {method:17} set-up {set_up:5.2f} s ({set_up / small[0]:4.1f}), "
                f"point {point * 1e6:6.0f} µs ({point / small[1]:4.1f}), {peak:3.0f} MB",
                flush=True,
            )


def stopping():
    for name, (make, size, methods) in GROWING.items():
        method = "hit-or-miss" if "hit-or-miss" in methods else "plain"
        small, large = (apart(inspection, make, n, method) for n in (size // 10, size))
        print(
            f"{name:25} inspection {large[0]:5.1f} s ({large[0] / small[0]:4.1f}), "
            f"at most {large[1]:4.2f} s to interrupt, {large[2]:3.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    for part in (refusals, growth, stopping):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
