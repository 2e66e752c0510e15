"""Play, pause and step for a computation, at the pace that the user chooses. No Qt here."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

from mcdesk.gui.state.draft import Draft

Frame = TypeVar("Frame", covariant=True)

_ANIMATED_POINTS = 10**6
_ANIMATION_FRAME = 1 / 30
_SLIDER_DELAY_SECONDS = 0.12
_WORK_FOR_A_FRAME = 3  # the least time of computing, over that of making a frame
_ROUND_SECONDS = 0.35  # for which the first round of adaptation is shown
_ROUND_DECAY = 0.85  # the factor on that time for each later round
_FILTER_SECONDS, _LONGEST_FILTER_STEP = 3.0, 0.25  # for all of a filter's steps; for one of them
_FILTER_LAG = 0.1  # the seconds that a filter may make up for, after a slow frame


class State(Enum):
    """The state of a task."""

    IDLE = auto()
    RUNNING = auto()
    PAUSED = auto()
    FINISHED = auto()


class Computation(Protocol[Frame]):
    """A run, a comparison or a lab's experiment. Its `count` grows towards its `budget`."""

    @property
    def count(self) -> int: ...

    @property
    def budget(self) -> int | None: ...

    @property
    def stopped(self) -> str | None: ...

    def advance(self, limit: int | None) -> None: ...

    def cancel(self) -> None: ...

    def more(self, factor: int) -> None: ...

    def snapshot(self) -> Frame: ...


@runtime_checkable
class Adaptive(Protocol):
    """A computation that may have rounds of adaptation before its count starts to grow."""

    @property
    def rounds(self) -> int: ...


@runtime_checkable
class Filtering(Protocol):
    """A computation that may begin with a filter, which goes through time a step at a time."""

    @property
    def filtered_steps(self) -> tuple[int, int]:
        """The steps that the filter has taken, and all that it will take. Without one, (0, 0)."""


@dataclass(frozen=True)
class TaskType(Generic[Frame]):
    """The description of a task: how to start its computation, and how often to draw it."""

    start: Callable[[Draft], Computation[Frame]]
    same: Callable[[Draft, Draft], bool]  # whether two drafts ask for the same work
    frames_a_second: float  # at full speed; painting takes time from computing
    animation_seconds: float = 2.0
    is_animated: Callable[[Draft], bool] = lambda _: True  # whether the pace applies to a draft
    # By how much fewer the frames are for a draft, if those of some take longer to paint.
    slowness: Callable[[Draft], float] = lambda _: 1
    # For an animation at a steady speed, by how much the count grows in a second.
    speed: Callable[[Draft], float] | None = None
    # Gives the computation those settings of a draft that may change while it goes on.
    steer: Callable[[Any, Draft], None] | None = None


class Player(Generic[Frame]):
    """The pacing of one computation. It belongs to the backend's thread."""

    def __init__(self, draft: Draft, task_type: TaskType[Frame]) -> None:
        self.draft, self._run, self._type = draft, task_type.start(draft), task_type
        self._adaptive = self._run if isinstance(self._run, Adaptive) else None
        self._filtering = self._run if isinstance(self._run, Filtering) else None
        self._playing = False
        self._goal = 0  # while paused, the count that steps have asked for
        self._filter_goal = 0  # likewise, the filter's step in time
        self._furthest_step = 0  # that any filter has reached
        self._animation: tuple[float, int, int] | None = None  # start time, first and last count
        self._allowed = 0  # the count that the animation last allowed
        self._frame_due = self._quiet_until = self._wait_until = self._frame_seconds = 0.0

    @property
    def state(self) -> State:
        if self._run.stopped:
            return State.FINISHED
        return State.RUNNING if self._playing else State.PAUSED

    def play(self, animate: bool) -> None:
        start = self._run.count + 1 if self._type.speed else max(self._run.count, 1)
        end = max(_ANIMATED_POINTS, 100 * start if start >= _ANIMATED_POINTS else 0)
        end = min(end, self._run.budget or end)
        is_paced = animate and self._type.is_animated(self.draft)
        self._animation = (time.perf_counter(), start, end) if is_paced else None
        self._playing = True

    def play_for_slider(self) -> None:
        """Play at full speed, with no frame of the first few points, which would flicker."""
        self.play(animate=False)
        self._frame_due = self._quiet_until = time.perf_counter() + _SLIDER_DELAY_SECONDS

    @property
    def is_quiet(self) -> bool:
        return self.state is State.RUNNING and time.perf_counter() < self._quiet_until

    def pause(self) -> None:
        self._playing, self._goal = False, 0

    def step(self, points: int) -> None:
        """Go on by so many points; or by so many steps in time, while a filter takes them."""
        is_stepping = not self._playing and self._goal > self._run.count
        self._filter_goal = max(self._filter_goal * is_stepping, self._furthest_step) + points
        self._playing, self._goal = False, max(self._goal, self._run.count) + points

    def steer(self, draft: Draft) -> None:
        """Go on with the settings of a draft, if it asks for the same work."""
        if not (self._type.steer and self._type.same(self.draft, draft)):
            return  # it was meant for a run that has failed to start
        self._type.steer(self._run, draft)
        self.draft, self._goal, self._allowed = draft, 0, 0
        if self._playing:
            self.play(animate=self._animation is not None)

    def stop(self) -> None:
        self._run.cancel()

    def extend(self, factor: int, animate: bool) -> None:
        self._run.more(factor)
        self.play(animate)

    def _limit(self) -> int | None:
        """Return the count that may be reached by now, or None for no limit."""
        if not self._playing:
            return self._goal
        if self._animation:
            began, start, end = self._animation
            if self._type.speed:  # the count grows once a frame, as each growth is painted
                rate = self._type.frames_a_second
                frames = int((time.perf_counter() - began) * rate)
                return start + int(frames * self._type.speed(self.draft) / rate)
            if (progress := (time.perf_counter() - began) / self._type.animation_seconds) < 1:
                return int(start * (end / start) ** max(progress, 0))
        return None

    def idle_seconds(self) -> float | None:
        """Return how long there is nothing to do; None means until the next command."""
        if self._run.stopped or (not self._playing and self._run.count >= self._goal):
            return None
        remaining = self._wait_until - time.perf_counter()
        if self._playing and self._animation and remaining > 0:
            return remaining
        caught_up = self._playing and self._run.count >= self._allowed > 0
        return _ANIMATION_FRAME if caught_up else 0.0

    def work(self) -> bool:
        """Do one short piece of work, and return whether a frame is due."""
        limit = self._limit()
        self._allowed = limit or 0
        if limit is not None and self._run.count >= limit:
            return False
        rounds, before = self._rounds, self._furthest_step
        self._run.advance(limit)
        now, (done, steps) = time.perf_counter(), self._filtered
        self._furthest_step = max(before, done)
        if done < before and not self._run.stopped:
            return False  # a second filter, after Auto's trial, is not shown from its start again
        if limit is not None and done > before:
            if not self._playing and done >= min(self._filter_goal, steps):
                self._goal = 0
                return True
            self._wait(now, (done - before) * min(_FILTER_SECONDS / steps, _LONGEST_FILTER_STEP))
            if now < self._frame_due and done < steps:
                return False
        elif limit is not None and self._rounds > rounds:
            self._show_round(now)
            return True
        elif now < self._frame_due and self.idle_seconds() == 0:
            return False
        period = self._type.slowness(self.draft) / self._type.frames_a_second
        # A late frame does not delay the next.
        self._frame_due = max(min(self._frame_due, now) + period, now + period / 4)
        return True

    @property
    def _rounds(self) -> int:
        return self._adaptive.rounds if self._adaptive else 0

    @property
    def _filtered(self) -> tuple[int, int]:
        return self._filtering.filtered_steps if self._filtering else (0, 0)

    def _wait(self, now: float, seconds: float) -> None:
        """Hold an animation for so long after its last wait. Its count starts to grow after."""
        if self._playing and self._animation:
            self._wait_until = max(self._wait_until, now - _FILTER_LAG) + seconds
            self._animation = (max(self._wait_until, now), *self._animation[1:])

    def _show_round(self, now: float) -> None:
        """End a step after a round of adaptation. An animation waits, and then restarts."""
        self._goal = 0
        if self._playing and self._animation:
            self._wait_until = now + _ROUND_SECONDS * _ROUND_DECAY ** (self._rounds - 1)
            self._animation = (self._wait_until, *self._animation[1:])

    def snapshot(self) -> Frame:
        """Return a frame. Slow ones, as of many outputs, put off the next."""
        began = time.perf_counter()
        frame = self._run.snapshot()
        now = time.perf_counter()
        # A single slow frame is no guide, as the first also surveys the problem.
        usual, self._frame_seconds = min(now - began, self._frame_seconds), now - began
        self._frame_due = max(self._frame_due, now + _WORK_FOR_A_FRAME * usual)
        return frame
