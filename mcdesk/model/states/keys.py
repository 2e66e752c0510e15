"""The left side of a line that holds at a step: x[t], x[0], or x[t][3] for a vector of 3."""

import re
from typing import NamedTuple

from mcdesk.arrays import Shape
from mcdesk.errors import BadNameError, brief
from mcdesk.formula import limits
from mcdesk.formula.tokens import as_typed
from mcdesk.model.statement import check_name, split_variable

_KEY = re.compile(r"([^][]*)\[([^][]*)\]\s*(\[[^][]*\])?")
_EARLIEST = -100


class StepKey(NamedTuple):
    """What a line is about."""

    name: str
    step: int | None  # None for t: every step that has no line of its own
    shape: Shape  # empty unless the key gives a length


def split_step_key(key: str) -> StepKey:
    limits.NAME_LENGTH.check(len(key))
    if not (match := _KEY.fullmatch(as_typed(key).strip())):
        name = check_name(re.split(r"[\[(]|_\{?(?:t|[0-9]+)\b", key)[0].strip())
        raise BadNameError(f"name the step too: {name}[t] for each step, or {name}[0] for a start")
    name, index = check_name(match[1].strip()), "".join(match[2].split())
    shape = split_variable(name + (match[3] or ""))[1]
    if index == "t":
        return StepKey(name, None, shape)
    if re.fullmatch(r"t[-+][0-9]+", index):
        raise BadNameError(f"the left side must be {name}[t]; give it from {name}[t-1] and before")
    if not (re.fullmatch(r"-?[0-9]{1,9}", index) and int(index) >= _EARLIEST):
        needs = f"t, or a whole number from {_EARLIEST} up"
        raise BadNameError(f"the step must be {needs}, got '{brief(index)}'")
    return StepKey(name, int(index), shape)
