"""The steps of the methods' own kernels, with a record of all that each one tried."""

from dataclasses import replace
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from mcdesk.algorithms.chains.gibbs import TRIES, Gibbs, Update
from mcdesk.algorithms.chains.hmc import Hamiltonian
from mcdesk.algorithms.chains.kernel import ChainState, Kernel, Move
from mcdesk.algorithms.chains.langevin import Langevin
from mcdesk.algorithms.chains.metropolis import RandomWalk
from mcdesk.arrays import Array, Mask, quiet
from mcdesk.labs.chains.target import Density, Target
from mcdesk.model.density import LogDensity

MOST_LEAPFROGS = 200
# The default step size of each method, in widths of the target.
_USUAL_STEPS = {"metropolis": 1.6, "gibbs": 6, "langevin": 1, "hmc": 0.35}
_POINTS_ON_A_LINE = 300


class Tuning(NamedTuple):
    """A method and its settings, which are never adapted."""

    method: str
    step_size: float
    leapfrogs: int = 1

    @staticmethod
    def of(target: Target, method: str, step_size: float | None, leapfrogs: int) -> "Tuning":
        usual = float(f"{_USUAL_STEPS[method] * target.grid.width:.2g}")
        return Tuning(method, step_size or usual, leapfrogs)


class Proposal(NamedTuple):
    """A step that proposed a point, and accepted or refused it. The last axis is the chains'."""

    path: Array  # (points, 2, chains): the old point, any leapfrog points, and the proposed one
    move: Move
    log_p_ratio: Array
    drift: Array | None = None  # Langevin's
    momentum: Array | None = None  # at the start of a leapfrog path


class Slice(NamedTuple):
    """A draw of one variable given the other. The last axis is the chains'."""

    axis: int
    origin: Array
    end: Array  # the origin again, if no try was in the slice
    interval: Array  # (2 ends, 2, chains), from which the first try is drawn
    refused: Array  # (tries, 2, chains): the tries outside the slice, and NaN for the others
    line: Array  # (points, 2, chains): across the target, along this axis
    conditional: Array  # the density on that line, over its highest value
    is_in_slice: Mask


class Sweep(NamedTuple):
    """A step of Gibbs."""

    slices: tuple[Slice, ...]


Transition: TypeAlias = Proposal | Sweep


class Step(NamedTuple):
    """What a run counts of one step."""

    position: Array
    accepted: Mask
    divergent: Mask
    evaluations: int  # for each chain
    move: Move | None  # None for Gibbs


class _Recorder:
    """A density that notes where a kernel evaluates it. It has what a kernel asks of one."""

    dimension, sizes = 2, (1, 1)

    def __init__(self, density: Density) -> None:
        self._density, self.is_continuous = density, not density.program.piecewise
        self.choices: dict[int, Array] = {}  # no variable is discrete
        self.points: list[Array] = []

    def __call__(self, points: Array) -> Array:
        self.points.append(points)
        return self._density(points)

    def with_gradient(self, points: Array) -> tuple[Array, Array]:
        self.points.append(points)
        return self._density.with_gradient(points)


def _kernel(density: LogDensity, tuning: Tuning) -> Kernel:
    match tuning.method:
        case "metropolis":
            return RandomWalk.of(density, None, tuning.step_size)
        case "langevin":
            return Langevin.of(density, None, tuning.step_size)
        case "hmc":
            kernel = Hamiltonian.of(density, None, tuning.step_size)
            return replace(kernel, leapfrogs=tuning.leapfrogs)
    return Gibbs(np.full((2, 1), tuning.step_size), False, (), singles=(0, 1), costs=(2 * TRIES,))


class Mover:
    """The chains' present state, and the kernel that moves it."""

    def __init__(self, target: Target, tuning: Tuning, starts: Array) -> None:
        self._target, self._tuning, self._recorder = target, tuning, _Recorder(target.density)
        self._density = cast(LogDensity, self._recorder)
        self._kernel = _kernel(self._density, tuning)
        self._before = self._state = ChainState.at(
            self._density, starts, self._kernel.uses_gradient
        )
        self._tried: Move | list[Update] | None = None

    @quiet
    def step(self, rng: np.random.Generator) -> Step:
        self._before, self._recorder.points = self._state, []
        if isinstance(self._kernel, Gibbs):
            self._tried = list(self._kernel.updates(self._density, self._before, rng))
            first, second = self._tried
            self._state, accepted = second.state, first.accepted | second.accepted
            divergent = np.zeros_like(accepted)
        else:
            self._state, self._tried = self._kernel.step(self._density, self._before, rng, 0)
            accepted, divergent = self._tried.accepted, self._tried.divergent
        move = self._tried if isinstance(self._tried, Move) else None
        return Step(self._state.position, accepted, divergent, len(self._recorder.points), move)

    @quiet
    def latest(self) -> Transition | None:
        """Return the latest step in full. This is done only for the steps that are shown."""
        if self._tried is None:
            return None
        if isinstance(self._tried, Move):
            return self._proposal(self._tried)
        origins = (state.position for state in (self._before, self._tried[0].state))
        return Sweep(tuple(map(self._slice, origins, self._tried)))

    def _proposal(self, move: Move) -> Proposal:
        before, step_size = self._before, self._tuning.step_size
        path = np.array([before.position, *self._recorder.points])
        proposal = Proposal(path, move, self._target.density(move.proposed) - before.log_density)
        if isinstance(self._kernel, Langevin):
            return proposal._replace(drift=self._kernel.drift(before))
        if isinstance(self._kernel, Hamiltonian):  # the first leapfrog, solved for its momentum
            momentum = (path[1] - path[0]) / step_size - step_size / 2 * before.gradient
            return proposal._replace(momentum=momentum)
        return proposal

    def _slice(self, origin: Array, update: Update) -> Slice:
        assert update.slice is not None
        axis, end, level = update.coordinate, update.state.position, update.slice.level
        low, high = self._target.grid.span(axis)
        ends = np.minimum(low, end[axis]), np.maximum(high, end[axis])
        line, log_p = self._along(origin, axis, np.linspace(*ends, _POINTS_ON_A_LINE))
        tries, log_p_tried = self._along(origin, axis, update.slice.tried)
        refused = np.where((log_p_tried <= level)[:, None], tries, np.nan)
        conditional = np.nan_to_num(np.exp(log_p - log_p.max(axis=0)))
        interval, _ = self._along(origin, axis, update.slice.ends)
        return Slice(axis, origin, end, interval, refused, line, conditional, log_p > level)

    def _along(self, origin: Array, axis: int, values: Array) -> tuple[Array, Array]:
        """Return the points that have these values (count, chains) on one axis, and their log p."""
        points = np.repeat(origin[None], len(values), axis=0)
        points[:, axis] = values
        log_p = self._target.density(points.transpose(1, 0, 2).reshape(2, -1))
        return points, log_p.reshape(values.shape)
