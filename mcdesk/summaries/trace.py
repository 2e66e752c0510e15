"""The counts at which a run is looked at: every one up to 32, then 16 to each doubling."""

from collections.abc import Iterator
from typing import NamedTuple

from mcdesk.summaries.estimate import Estimate

FIRST_TESTED = 1000  # an error bar from fewer points is too rough to end a run


class Checkpoint(NamedTuple):
    evaluations: int
    estimate: Estimate


def spacing(count: int) -> int:
    """The distance between the checkpoints on either side of `count`; a power of two."""
    return 1 << max(count.bit_length() - 5, 0)


def is_checkpoint(count: int) -> bool:
    return count % spacing(count) == 0


def checkpoints_between(start: int, stop: int) -> Iterator[int]:
    """Those above `start` and below `stop`."""
    while (start := start + spacing(start) - start % spacing(start)) < stop:
        yield start
