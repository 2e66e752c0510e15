"""What a diagnostic says."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

Plot: TypeAlias = Literal["convergence", "preview", "points", "tail", "weights"]


class Remedy(NamedTuple):
    """An edit of the problem, in texts as they would be typed. An empty text removes an entry."""

    label: str
    settings: Mapping[str, str] = {}
    proposal: Mapping[str, str] = {}  # by variable
    means: Mapping[int, str] = {}  # by the control's place; an empty one removes the control


class Finding(NamedTuple):
    code: str
    title: str
    message: str  # what was seen, what it does to the result, and what to try
    plot: Plot  # the one that shows it
    remedies: tuple[Remedy, ...] = ()  # those that take no search
    field: str = ""  # of the form, if it is known before a run
    doubts: bool = True  # whether the interval is not to be believed
