"""Rows of values that can be saved as CSV."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


class Records(NamedTuple):
    title: str  # such as "Draws"
    headings: Sequence[str]
    # Called only on export, and perhaps on another thread, so it must not touch a widget.
    rows: Callable[[], Iterable[Sequence[str | float | None]]]
