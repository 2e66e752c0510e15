"""One problem at many values of a number, to see which gives the smallest error."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from mcdesk.engine.job import Job
from mcdesk.engine.result import Stopped
from mcdesk.engine.run import Run
from mcdesk.errors import ProblemError

MOST_POINTS = 10**5  # in each run
_NEIGHBOURS = 2  # on each side


class Stop(NamedTuple):
    """The run at one value."""

    value: float
    estimate: float | None = None
    std_error: float | None = None
    doubt: str = ""  # its warnings, or why it could not run


@dataclass(frozen=True)
class Profile:
    stops: tuple[Stop, ...]  # in the order of their values
    points: int
    seed: int
    progress: float
    stopped: Stopped | None

    @property
    def best(self) -> Stop | None:
        """A doubted run does not count: one that misses the trouble claims a small error."""
        sound = [stop for stop in self.stops if stop.std_error is not None and not stop.doubt]
        return min(sound, key=lambda stop: stop.std_error or 0, default=None)


def _judged_by_neighbours(stops: Sequence[Stop]) -> Iterator[Stop]:
    """Near values share their trouble, so a run that is clean among doubted ones was just lucky."""
    for index, stop in enumerate(stops):
        near = stops[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS + 1]
        doubts = [bool(each.doubt) for each in near if each.estimate is not None]
        is_lucky = not stop.doubt and 2 * sum(doubts) > len(doubts)
        yield stop._replace(doubt="Its neighbours are doubted") if is_lucky else stop


class Sweep:
    """All share a seed, so that the curve shows the number's effect and little of chance's."""

    def __init__(
        self, job_at: Callable[[float], Job], values: Sequence[float], points: int, seed: int
    ) -> None:
        self._job_at, self._points, self._seed = job_at, min(points, MOST_POINTS), seed
        # Coarse to fine, so that the whole curve is there early.
        order = sorted(range(len(values)), key=lambda i: -(i & -i or len(values)))
        self._values = [values[index] for index in order]
        self._stops: list[Stop] = []
        self._run: Run | None = None
        self._cancelled = False
        self.budget = len(values)

    @property
    def count(self) -> int:
        return len(self._stops)

    @property
    def stopped(self) -> Stopped | None:
        return "samples" if self.count == self.budget else "cancelled" if self._cancelled else None

    def advance(self, limit: int | None = None) -> None:
        value = self._values[self.count]
        try:
            self._run = run = self._run or self._start(self._job_at(value))
            if not run.stopped:
                run.advance()
                return
            found = run.snapshot()
            doubt = ", ".join(each.title for each in found.findings if each.doubts)
            self._stops.append(Stop(value, found.result.estimate, found.result.std_error, doubt))
        except ProblemError as error:
            self._stops.append(Stop(value, doubt=str(error)))
        self._run = None

    def _start(self, job: Job) -> Run:
        settings = job.settings.with_budget(min(self._points, job.rows or self._points))
        self._points = settings.samples or self._points
        return Run(replace(job, settings=settings, seed=self._seed, marginals=False), traced=False)

    def cancel(self) -> None:
        self._cancelled = True

    def more(self, factor: int) -> None:
        self._cancelled = False

    def snapshot(self) -> Profile:
        stops = tuple(_judged_by_neighbours(sorted(self._stops, key=lambda stop: stop.value)))
        return Profile(stops, self._points, self._seed, self.count / self.budget, self.stopped)
