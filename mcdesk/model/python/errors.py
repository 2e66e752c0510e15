"""The way from a Python function's exception to the caller of the run."""

import pickle
import traceback
from contextlib import suppress
from typing import Any


class FunctionFailed(Exception):
    """The wrapper of a function's exception, or of the refusal of what it returned.

    The engine handles several types, such as ProblemError and TimeoutError, that a function may
    raise too. It handles no wrapper, and `mcdesk.run` raises what is inside.
    """

    def __init__(self, error: Exception) -> None:
        super().__init__(f"{type(error).__name__}: {error}")
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave a worker process with the traceback as a note, since pickling drops it."""
        error, notes = self.error, getattr(self.error, "__notes__", [])
        summary = traceback.TracebackException.from_exception(error)
        summary.__notes__ = None
        notes = [f"In a worker process:\n{''.join(summary.format()).rstrip()}", *notes]
        ways: tuple[tuple[Any, ...], ...] = (
            (_same, error),
            (_without_init, type(error), error.args, vars(error)),
            (_without_init, type(error), (str(error),), {}),
        )
        for make, *parts in ways:
            with suppress(Exception):  # a result that cannot be unpickled would break the pool
                if str(make(*pickle.loads(pickle.dumps(parts)))) == str(error):
                    return _received, (notes, make, *parts)
        return _received, (notes, RuntimeError, str(self))


def _same(error: Exception) -> Exception:
    return error


def _without_init(kind: type[Exception], args: tuple[Any, ...], state: dict[str, Any]) -> Exception:
    """Rebuild an exception whose `__init__` does not take its `args`, as pickle expects."""
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error


def _received(notes: list[str], make: Any, *parts: Any) -> FunctionFailed:
    error = make(*parts)
    error.__notes__ = notes
    return FunctionFailed(error)
