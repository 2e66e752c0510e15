"""Do the intervals hold the truth, and do the warnings tell when they do not?

    python -m tests.benchmarks.calibration [--set NAME] [--points N] [--runs R] [--only WORDS]
        [--all] [--methods M...]

It runs every method that takes a problem of the set, each with R seeds of its own. Chains are slow
at so few points, so they run only if they are named. It prints Markdown: a summary, and each pair
of problem and method that misses an aim.
"""

import argparse
import importlib
import statistics
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import mcdesk
from mcdesk.algorithms.registry import METHODS, uses
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.estimands.estimate import Estimate

LOW, HIGH, FAILING, MOST_ALARMS, LEAST_DETECTED = 0.93, 0.97, 0.85, 0.01, 0.95
SETS = ("problems", "development", "held_out")


class Outcome(NamedTuple):
    """In shares of the runs."""

    name: str
    method: str
    well_behaved: bool
    covered: float
    warned: float
    silent_misses: float
    alarmed: float  # warned, but not merely of no hits, which is a fact and comes with a bound

    @property
    def shortfall(self):
        if self.covered < FAILING or not self.well_behaved:
            return "undetected" * (self.covered < FAILING and self.warned < LEAST_DETECTED)
        if self.alarmed > MOST_ALARMS:
            return "false alarms"
        return "too short" if self.covered < LOW else "too wide" * (self.covered > HIGH)


def is_meant(case, method):
    return case.only in (None, method, *uses(method))


def run(case, method, points, seed):
    """As mcdesk.run does, but without the results on the way."""
    job = Job.of(case.problem, {"method": method, "samples": points, "seed": seed})
    whole = Run(replace(job, follows_outputs=False), traced=False)
    while not whole.stopped:
        whole.advance()
    return whole.snapshot().record


def measure(methods, points, runs, case, well_behaved):
    outcomes = []
    for method in filter(partial(is_meant, case), methods):
        try:
            first = zlib.crc32(f"{case.name} {method}".encode())
            results = [run(case, method, points, first + number) for number in range(runs)]
        except mcdesk.ProblemError:  # such as a box around a pole
            continue
        held = [Estimate(None, None, *each.interval).holds(case.problem.exact) for each in results]
        warned = [bool(each.diagnoses) for each in results]
        silent = [not (h or w) for h, w in zip(held, warned, strict=True)]
        alarmed = [any(d.code != "no-hits" for d in each.diagnoses) for each in results]
        shares = (sum(each) / runs for each in (held, warned, silent, alarmed))
        outcomes.append(Outcome(case.name, method, well_behaved, *shares))
    return outcomes


def table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(f'{c:.1%}' if isinstance(c, float) else str(c) for c in row)} |")
    print()


def summary(title, outcomes):
    well_behaved = [each for each in outcomes if each.well_behaved]
    failing = [each for each in outcomes if not each.well_behaved and each.covered < FAILING]

    def mean(group, field):
        return statistics.fmean(getattr(each, field) for each in group) if group else "–"

    def count(group, test):
        return f"{sum(map(test, group))} of {len(group)}"

    return [
        title,
        mean(well_behaved, "covered"),
        count(well_behaved, lambda each: each.covered < LOW),
        count(well_behaved, lambda each: each.covered > HIGH),
        mean([each for each in well_behaved if each.covered >= FAILING], "alarmed"),
        mean(failing, "warned"),
        count(failing, lambda each: each.warned >= LEAST_DETECTED),
        mean([each for each in outcomes if not each.well_behaved], "silent_misses"),
    ]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--set", choices=SETS, default="problems")
    parser.add_argument("--points", type=float, default=10_000)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--only", default="", help="problems whose name contains this")
    parser.add_argument("--all", action="store_true", help="list every pair")
    parser.add_argument(
        "--methods",
        nargs="+",
        default=[name for name, method in METHODS.items() if not method.build],
    )
    options = parser.parse_args()
    methods = options.methods
    chosen = importlib.import_module(f"tests.benchmarks.{options.set}")
    cases = [
        case for case in (*chosen.WELL_BEHAVED, *chosen.PATHOLOGICAL) if options.only in case.name
    ]
    are_well_behaved = [case in chosen.WELL_BEHAVED for case in cases]
    with ProcessPoolExecutor() as pool:
        found = pool.map(
            partial(measure, methods, options.points, options.runs), cases, are_well_behaved
        )
        outcomes = [outcome for each in found for outcome in each]
    rows = [summary(f"`{m}`", [each for each in outcomes if each.method == m]) for m in methods]
    headings = [
        "Method",
        "Coverage",
        "Under 93%",
        "Over 97%",
        "False alarms",
        "Detection",
        "At 95%",
        "Silent misses",
    ]
    table(headings, [*rows, summary("All", outcomes)])
    listed = [each for each in outcomes if options.all or each.shortfall]
    table(
        ["Problem", "Method", "Coverage", "Warned", "Missed in silence", "Shortfall"],
        [[*each[:2], *each[3:6], each.shortfall] for each in listed],
    )


if __name__ == "__main__":
    main()
