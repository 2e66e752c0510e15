"""The options that Markov chains share."""

import re
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import TypeAlias

import numpy as np

from mcdesk.algorithms.method import Option
from mcdesk.arrays import Array
from mcdesk.errors import ProblemError, unknown
from mcdesk.formula.numbers import read_numbers, read_positive, read_switch, read_whole
from mcdesk.formula.tokens import NAME
from mcdesk.model.model import Model

MOST_CHAINS = 4096

# The values of variables, by name. With an empty name, they are those of all coordinates.
Start: TypeAlias = tuple[tuple[str, tuple[float, ...]], ...]


def _read_start(value: object) -> Start:
    """Read a table such as { x = 1, b = [0, 2] }, or its text, or a number or list for all."""
    if isinstance(value, str) and "=" in value:
        before, *parts = re.split(rf"""["']?((?>{NAME}))["']?\s*=""", value.strip().strip("{}"))
        if before.strip():
            raise ProblemError("needs names and values, such as x = 1, b = [0, 2]")
        value = dict(
            zip(parts[::2], (text.strip().rstrip(",;") for text in parts[1::2]), strict=True)
        )
    table = value if isinstance(value, Mapping) else {"": value}
    return tuple((k, read_numbers([x] if isinstance(x, Real) else x)) for k, x in table.items())


def start_values(start: Start, model: Model) -> dict[str, Array]:
    """Return a column of values for each variable that the start gives."""
    variables, values = {each.name: each for each in model.variables}, {}
    for name, numbers in start:
        if name and name not in variables:
            raise ProblemError(unknown("variable", name, variables), "run.start")
        chosen = [variables[name]] if name else list(model.variables)
        if len(numbers) not in (1, size := sum(each.size for each in chosen)):
            reason = f"{name or 'the target'} has {size:,} numbers, got {len(numbers):,}"
            raise ProblemError(f"{reason}; give that many, or one for all", "run.start")
        column = np.resize(numbers, (size, 1))
        for each in chosen:
            if model.is_correlated(each):
                reason = f"{each.name} is correlated, so its start cannot be set"
                raise ProblemError(f"{reason}; name only other variables", "run.start")
            values[each.name], column = (
                column[: each.size].reshape(*each.shape, 1),
                column[each.size :],
            )
    return values


NONCENTRING = Option(
    "noncentring",
    "Whether a variable whose mean or sd is another variable is sampled as mean + sd·z. That "
    "removes the funnel of a hierarchical model, and does not change the posterior.",
    "true, unless a step size is given",
    read_switch,
    ("true", "false"),
)
OPTIONS = (
    Option(
        "chains",
        "The number of independent chains. The standard error is computed from their spread.",
        "automatic",
        partial(read_whole, 1, highest=MOST_CHAINS),
        ("4", "16", "256"),
    ),
    Option(
        "warmup",
        "The first steps of each chain, also called burn-in. They adapt its moves, and are not "
        "used in the estimate.",
        "automatic",
        partial(read_whole, 0),
        ("0", "100", "1000"),
    ),
    Option(
        "start",
        "Where every chain starts, as in x = 1, b = [0, 2]. Other variables come from the prior.",
        "random",
        _read_start,
        ("0", "x = 5"),
    ),
    NONCENTRING,
)
STEP_SIZE = Option(
    "step_size",
    "The size of a step in each variable. For a variable with limits, the step is in its log or "
    "logit. If it is given, it is not adapted.",
    "adapted",
    read_positive,
    ("0.01", "1", "100"),
)
