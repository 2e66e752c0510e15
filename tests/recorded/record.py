"""Seeded results of every lesson under every method, which show what a change does to them.

python -m tests.recorded.record            list the results that differ, to the bit
python -m tests.recorded.record --write    record the present results
"""

import json
import sys
from pathlib import Path

import mcdesk
from mcdesk.algorithms.registry import GENERAL_METHODS, METHODS, uses

LESSONS = Path(__file__).parents[2] / "resources" / "lessons"
RECORD = Path(__file__).with_name("results.json")
SAMPLES = 8192


def lessons():
    return {file.stem: file for file in sorted(LESSONS.glob("*/*.toml"))}


def recorded():
    """By lesson and method: [estimate, std_error, low, high, evaluations, warning codes]."""
    return json.loads(RECORD.read_text("utf-8"))


def run(problem, method):
    """One row of the record. None if the method refuses the problem."""
    try:
        options = {"chains": 32} if "chains" in uses(method) else {}  # a few long ones are slow
        result = mcdesk.run(problem, method=method, samples=SAMPLES, seed=1, repeat=1, **options)
    except mcdesk.ProblemError:
        return None
    codes = [warning.code for warning in result.warnings]
    return [result.estimate, result.std_error, *result.interval, result.evaluations, codes]


def present():
    rows = {}
    for name, file in lessons().items():
        problem = mcdesk.load(file)
        own = problem.run.get("method", "plain")
        methods = METHODS if problem.state else GENERAL_METHODS
        rows[name] = {method: run(problem, method) for method in dict.fromkeys([own, *methods])}
    return rows


def write(rows):
    """With one result on each line, so that a difference is easy to read."""
    tables = (
        f'"{name}": {{\n' + ",\n".join(f' "{m}": {json.dumps(row)}' for m, row in table.items())
        for name, table in rows.items()
    )
    RECORD.write_text("{\n" + "},\n".join(tables) + "}\n}\n", "utf-8")


def main():
    rows = present()
    if "--write" in sys.argv:
        write(rows)
        return
    before, changed = recorded(), 0
    for name, table in rows.items():
        for method, row in table.items():
            if row != (old := before.get(name, {}).get(method)):
                print(f"{name}, {method}:\n  was {old}\n  is  {row}")
                changed += 1
    sys.exit(f"{changed} results differ" if changed else 0)


if __name__ == "__main__":
    main()
