"""How a run's points are shared among filters, and which smoother fits in memory."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mcdesk.algorithms.method import Setup
from mcdesk.arrays import power_of_two_within
from mcdesk.errors import ProblemError
from mcdesk.model.states.given import GivenStates
from mcdesk.model.states.space import StateSpace

NO_SMOOTHER = "none"
HISTORY_MEGABYTES = 256  # that a smoother may hold, in each process
_USUAL_FILTERS, _FEWEST_FILTERS = 32, 16
_FAIR_PARTICLES, _MOST_PARTICLES = 500, 2**16  # of one filter, unless the option says otherwise
_LARGEST_ARRAY, _NUMBERS_IN_CACHE, _STEP_NUMBERS = 2**14, 2**17, 2**24
_SMALL_FILTER, _FEWEST_BLOCKS = 256, 4  # larger filters are worth sharing among workers
_PILOT_SHARE, _SMALLEST_PILOT, _LARGEST_PILOT = 64, 16, 2048


class Sizes(NamedTuple):
    """The plan of a run of filters."""

    particles: int  # of each filter
    smoother: str
    side_by_side: int  # the filters of a block
    pilot: int  # the particles of the pilot run

    @staticmethod
    def of(setup: Setup, smoothers: Mapping[str, str]) -> "Sizes":
        """Return the plan, or raise ProblemError. `smoothers` is as for `Filters.of`."""
        space, given = setup.model.states, setup.options.get("particles")
        assert space
        pilot = min(pilot_size(setup), given or _LARGEST_PILOT)
        pilot *= _SMALLEST_PILOT <= pilot <= setup.planned - (given or 2)
        points = setup.planned - pilot
        particles = given or usual_particles(points)
        smoother = _smoother(setup, smoothers, given or min(particles, _FAIR_PARTICLES))
        room = most_particles(space, smoother)
        if not given and particles > (most := min(room, _MOST_PARTICLES)):
            particles = points // math.ceil(points / most)
        filters = max(points // particles, 1) // (
            _FEWEST_BLOCKS if particles > _SMALL_FILTER else 1
        )
        array = min(_LARGEST_ARRAY, _NUMBERS_IN_CACHE // _width(space), room)
        side_by_side = power_of_two_within(min(array // particles, filters))
        return Sizes(particles, smoother, side_by_side, pilot)


def usual_particles(points: int) -> int:
    """Return the particles of each filter, where memory sets no limit."""
    filters = _USUAL_FILTERS if points >= _USUAL_FILTERS * _FAIR_PARTICLES else _FEWEST_FILTERS
    return max(points // filters, 2)


def pilot_size(setup: Setup) -> int:
    """Return the particles of a filter that is left out of the estimate."""
    return min(setup.planned // _PILOT_SHARE, _LARGEST_PILOT)


def most_particles(space: StateSpace, smoother: str) -> int:
    """Return the most particles that fit in memory at once."""
    if smoother == NO_SMOOTHER:
        return _STEP_NUMBERS // _width(space)
    return int(HISTORY_MEGABYTES / _megabytes(space))


def _width(space: StateSpace) -> int:
    """Return the numbers that one particle holds at one step."""
    return space.size_of([*space.shapes, *(lag.state for lag in space.memory if lag.steps)])


def _megabytes(space: StateSpace) -> float:
    """Return one particle's history: at each step its states twice, its weight and its parent."""
    return len(space.rows) * (2 * _width(space) + 2) * 8 / 2**20


def _smoother(setup: Setup, smoothers: Mapping[str, str], particles: int) -> str:
    """Return the smoother for filters of at least so many particles."""
    space, asked = setup.model.states, setup.options.get("smoother")
    assert space
    needs_paths = GivenStates.of(setup.model).needs_paths
    smoother: str = asked or next(name for name, reason in smoothers.items() if not reason)
    if reason := smoothers.get(smoother):
        raise ProblemError(reason, "run.smoother")
    if smoother == NO_SMOOTHER and needs_paths:
        reason = "a formula uses a state before its last step, which needs a smoother"
        raise ProblemError(f"{reason}; choose one, or leave this out", "run.smoother")
    if particles <= (most := most_particles(space, smoother)):
        return smoother
    if smoother != NO_SMOOTHER and (asked or needs_paths):
        reason = f"smoothing {particles:,} particles over {space.steps:,} steps takes"
        reason += (
            f" {particles * _megabytes(space):,.0f} MB, and the limit is {HISTORY_MEGABYTES} MB"
        )
        remedies = ["use fewer steps", *[f"set particles to {most:,} or fewer"] * (most > 1)]
        remedies += ['set smoother to "none"'] * (not needs_paths)
        raise ProblemError(f"{reason}; {', or '.join(remedies)}", "run.smoother")
    if particles > (most := most_particles(space, NO_SMOOTHER)):
        reason = f"one filter may have at most {most:,} particles of this model, got {particles:,}"
        raise ProblemError(f"{reason}; use fewer", "run.particles")
    return NO_SMOOTHER
