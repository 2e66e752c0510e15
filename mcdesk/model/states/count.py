"""The number of steps: the problem's `steps`, or else the rows of its data."""

from collections.abc import Callable

from mcdesk.data.floats import array_of
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula import limits
from mcdesk.formula.graph import Node
from mcdesk.model.statement import Statement
from mcdesk.model.states.keys import split_step_key


def steps_of(statement: Statement, value: Callable[[str], Node | None]) -> int:
    """Return the steps. `value` compiles a formula; it gives None for a name that is unknown."""
    with error_context("steps"):
        if statement.steps.strip():
            node = value(statement.steps)
            steps = node.number if node else None
            if steps is None or steps < 1 or abs(steps - round(steps)) > 1e-9 * steps:
                got = f", got {steps:.15g}" if steps is not None else ""
                raise ProblemError(f"needs a constant whole number from 1 up{got}")
        else:
            steps = _rows(statement, value)
        limits.STEPS.check(round(steps))
    return round(steps)


def _rows(statement: Statement, value: Callable[[str], Node | None]) -> int:
    observed = (value(split_step_key(key).name) for key, _ in statement.observed_by_step)
    if rows := [node.shape[0] for node in observed if node and node.shape]:
        return max(rows)
    if len(lengths := {len(array_of(column)) for _, column in statement.data}) == 1:
        return lengths.pop()
    if statement.observed_by_step:
        return 1  # the observation gets the error: its data are missing
    cause = "the data have different lengths" if lengths else "there are no data to count"
    raise ProblemError(f"missing, and {cause}; give the number of steps, such as steps = 100")
