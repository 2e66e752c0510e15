"""A run of a problem that has Python functions: their counts in its records, and their errors."""

import pickle
from collections.abc import Callable, Generator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

from mcdesk.engine.record import Record, recorded
from mcdesk.errors import ProblemError
from mcdesk.model.python.errors import FunctionFailed
from mcdesk.model.python.usage import Usage, recording
from mcdesk.model.statement import Statement

_Value = TypeVar("_Value")


def check_picklable(statement: Statement, executor: Executor | None) -> None:
    """Refuse a function that a process pool cannot send. Other executors have their own ways."""
    for each in statement.functions if isinstance(executor, ProcessPoolExecutor) else ():
        try:
            pickle.dumps(each.function)
        except Exception as error:
            reason = f"{each.name} cannot be sent to another process ({error})"
            remedy = "write it with def at the top level of a module, or use a ThreadPoolExecutor"
            raise ProblemError(f"{reason}; {remedy}", "executor") from error


def unwrapped(usage: Usage, work: Callable[[], _Value]) -> _Value:
    """Do work that may call the functions, and raise a function's exception as it was raised."""
    try:
        with recording(usage):
            return work()
    except FunctionFailed as failure:
        error = failure.error
    raise error  # out here, so that it does not get the wrapper as its context


def counted(
    records: Generator[tuple[Record, float], None, None], statement: Statement, usage: Usage
) -> Generator[Record, None, None]:
    """Yield the records, with the points that the functions have really been given.

    All that are not the run's own evaluations count as the survey's, whichever part asked for them.
    """
    others = 0
    with closing(records):
        while step := unwrapped(usage, lambda: next(records, None)):
            record, counts = step[0], usage.total(wait=step[0].stopped is not None)
            if not record.repeats:  # as `evaluations` is that of the first run
                others = max(max(counts.evaluations.values(), default=0) - record.evaluations, 0)
            points = {each.name: counts.points[each.name] for each in statement.functions}
            details = {**record.details, "survey_evaluations": others, "function_points": points}
            yield replace(record, details=recorded(details))
