"""The number of steps: the problem's `steps`, or else the rows of its data."""

from collections.abc import Callable

from mcdesk.data.floats import array_of
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula import limits
from mcdesk.formula.graph import Node
from mcdesk.model.statement import Statement
from mcdesk.model.states.keys import split_step_key


def steps_of(
    statement: Statement, value: Callable[[str], Node], observed: Callable[[str], Node]
) -> int:
    """Return the steps. `value` compiles a formula, and `observed` the name of some data."""
    with error_context("steps"):
        is_given = statement.steps.strip()
        steps = value(statement.steps).number if is_given else _rows(statement, observed)
        if steps is None or not 1 <= steps < 1e300 or abs(steps - round(steps)) > 1e-9 * steps:
            got = f", got {steps:.15g}" if steps is not None else ""
            raise ProblemError(f"needs a constant whole number from 1 up{got}")
        limits.STEPS.check(round(steps))
    return round(steps)


def _rows(statement: Statement, observed: Callable[[str], Node]) -> int:
    rows = []
    for key, _ in statement.observed_by_step:
        with error_context(f"observe.{key}"):
            rows.append((observed(split_step_key(key).name).shape or (1,))[0])
    if rows:
        return max(rows)
    if len(lengths := {len(array_of(column)) for _, column in statement.data}) == 1:
        return lengths.pop()
    cause = "the data have different lengths" if lengths else "there are no data to count"
    raise ProblemError(f"missing, and {cause}; give the number of steps, such as steps = 100")
