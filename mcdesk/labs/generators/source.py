"""What the lab needs of a generator."""

from typing import NamedTuple, Protocol

from mcdesk.arrays import Array


class Period(NamedTuple):
    length: int
    tail: int = 0  # the states, from the seed on, that never come back
    searched: bool = False  # seen by running the generator, and not taken from theory


class Planes(NamedTuple):
    """Parallel planes that hold every triple of successive numbers."""

    normal: tuple[int, int, int]
    number: int  # at most so many meet the cube


class Source(Protocol):
    """A generator that has been seeded."""

    @property
    def title(self) -> str: ...

    def draw(self, count: int) -> tuple[list[int], Array]:
        """The next whole numbers, and the same as fractions of their range."""

    def period(self) -> Period: ...

    def planes(self) -> Planes | None: ...

    def seed_remark(self) -> str:
        """What the seed does that its user may not expect, if anything."""
