"""What the picture of the particles shows at each moment of a stage's animation. No Qt here.

A moment goes from 0 to 1. Points have shape (2, count): a step, and a value of the state.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array
from mcdesk.estimands.groups import Labels
from mcdesk.labs.filter.run import FilterSnapshot
from mcdesk.labs.filter.steps import Stage, Step

_SPREAD = 0.44  # over which the particles at one whole number are drawn


class Generations(NamedTuple):
    """The particles of the steps in view. Each array has shape (steps, particles)."""

    t: Array
    heights: Array
    parent_heights: Array  # NaN at step 1
    weights: Array  # over their mean
    descendants: Labels  # among the present particles

    @staticmethod
    def of(shown: FilterSnapshot) -> "Generations":
        first, steps = shown.in_view.start, shown.steps[shown.in_view]
        heights = np.array([_heights(shown, step) for step in steps])
        before = _heights(shown, shown.steps[first - 1]) if first else np.nan * heights[0]
        parents = np.array([step.parents for step in steps])
        return Generations(
            first + 1.0 + np.indices(heights.shape)[0],
            heights,
            np.take_along_axis(np.vstack([before, heights[:-1]]), parents, axis=1),
            shown.particles * np.array([step.weights for step in steps]),
            np.array([*islice(shown.descendants(), len(steps))][::-1]),
        )


class Scene(NamedTuple):
    """The present particles at one moment."""

    points: Array
    weights: Array  # over their mean
    ends: Array  # of the lines from their parents
    curve: float = 0.0  # how much of the likelihood's width is drawn
    dropped: Array = np.empty((2, 0))  # those without a copy; or all, if none has a weight


def scene_of(shown: FilterSnapshot, past: Generations, moment: float, gap: float) -> Scene:
    """Return a scene, in which the copies of one particle are `gap` apart, in steps."""
    step, here = shown.steps[-1], np.array([past.t[-1], past.heights[-1]])
    weights = weights_at(shown, moment)
    if shown.stage is Stage.PREDICT and len(shown.steps) == 1:
        return Scene(here, eased(moment) * weights, here)
    if shown.stage is Stage.PREDICT:
        origins = np.array([here[0] - 1, past.parent_heights[-1]])
        ends = origins + eased(moment) * (here - origins)
        return Scene(ends, weights, ends)
    if shown.stage is Stage.WEIGH:
        scene = Scene(here, weights, here, eased(moment, 0, 0.3))
        return scene._replace(dropped=here) if shown.is_lost else scene
    if step.drawn is None:
        return Scene(here, weights, here, 1)
    done, points = eased(moment, 0.25), here[:, step.drawn]
    points[0] += done * gap * ranks(step.drawn)
    weights = weights[step.drawn] + done * (1 - weights[step.drawn])
    return Scene(points, weights, here, 1 - eased(moment, 0, 0.25), here[:, step.copies == 0])


def weights_at(shown: FilterSnapshot, moment: float) -> Array:
    """Return the latest step's weights over their mean, before any resampling."""
    step = shown.steps[-1]
    done = {Stage.PREDICT: 0, Stage.WEIGH: eased(moment, 0.3)}.get(shown.stage or Stage.PREDICT, 1)
    return shown.particles * (done * step.weights + (1 - done) * step.earlier_weights)


def eased(moment: float, start: float = 0, end: float = 0.85) -> float:
    """Return how far a movement has come, from 0 to 1. It starts and ends slowly."""
    part = min(max((moment - start) / (end - start), 0), 1)
    return part * part * (3 - 2 * part)


def ranks(values: Array | Labels) -> Labels:
    """Return, for each value, how many equal ones come before it."""
    order = np.argsort(values, kind="stable")
    ranks = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return np.asarray(ranks[np.argsort(order)])


def _heights(shown: FilterSnapshot, step: Step) -> Array:
    """Return where to draw the particles. Those at one whole number would hide each other."""
    values = shown.values(step)
    if not shown.is_discrete:
        return values
    before, after = ranks(values), ranks(values[::-1])[::-1]
    return np.asarray(values + _SPREAD * (before - after) / (2 * shown.particles))
