"""Check what a Python function has returned, and copy it into an array of the model's own."""

import numbers

import numpy as np

from mcdesk.arrays import Array, Shape
from mcdesk.errors import ProblemError, brief


def values_of(returned: object, name: str, shape: Shape, count: int) -> Array:
    """Return the values at `count` points, with the points last. Raises ProblemError if unfit.

    A vector is either an array with a row for each point, or a tuple with one array a component.
    """
    if isinstance(returned, tuple) and shape:
        if len(returned) != shape[0]:
            reason = f"returned {len(returned)} values, but is declared as {name}[{shape[0]}]"
            raise ProblemError(f"{reason}; return as many, or change the name")
        return np.array([values_of(part, name, (), count) for part in returned])
    if isinstance(returned, tuple) and any(map(np.ndim, returned)):
        raise ProblemError(f"returned {len(returned)} values; {_as_vector(name, len(returned))}")
    array = _numbers(returned)
    is_one_number = not shape and array.size == count == 1
    if array.shape not in ((count, *shape), (count, *(shape or (1,)))) and not is_one_number:
        raise ProblemError(_wrong_shape(array.shape, name, shape, count))
    return array.reshape(count, *shape).T.copy()


def _numbers(returned: object) -> Array:
    if returned is None:
        raise ProblemError("returned None; end it with a return statement that gives its values")
    try:
        array = np.asanyarray(returned)
    except ValueError:
        reason = "returned rows of different lengths"
        raise ProblemError(f"{reason}; return one array, with a row for each point") from None
    if array.dtype.kind == "c":
        raise ProblemError("returned complex numbers; return their .real, .imag or abs()")
    if array.dtype.kind not in "biuf":
        for item in array.ravel().tolist():
            if array.dtype.kind != "O" or not isinstance(item, numbers.Real | np.bool_):
                got = f"{type(item).__name__} {brief(repr(item))}" if item is not None else "None"
                remedy = "return real numbers, with nan where it has no value"
                raise ProblemError(f"returned {got}, which is not a number; {remedy}")
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))


def _wrong_shape(got: Shape, name: str, shape: Shape, count: int) -> str:
    what = f"shape {got}" if got else "one number"
    reason = f"returned {what} for {count:,} points, but must return shape {(count, *shape)}"
    if not shape and len(got) == 2 and got[0] == count != got[1]:
        return f"{reason}; {_as_vector(name, got[1])}"
    if shape:
        return f"{reason}; return a row for each point, or a tuple of {shape[0]} arrays"
    return f"{reason}; give each point its own value, and reduce a vector with axis=1"


def _as_vector(name: str, length: int) -> str:
    return f'for a vector, call the definition "{name}[{length}]"'
