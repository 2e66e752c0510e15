"""The table of the latest step's particles, with all the numbers for a calculation by hand."""

import math
from collections.abc import Iterable

import numpy as np

from mcdesk import rounding
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.labs.filter.wording import name_of
from mcdesk.labs.filter.run import FilterSnapshot, moments
from mcdesk.labs.filter.steps import Stage

_DIGITS = 3
_FACTOR_TIP = "The likelihood of the step's observations. A guided filter multiplies it by p/q."
_WEIGHT_TIP = "The old weight times the likelihood, divided by the sum of these products."


class ParticlesTable(Table):
    """A row for each particle. A column stays blank until the stage that computes it."""

    def __init__(self) -> None:
        super().__init__("Numbers of the particles")

    def show_filter(self, shown: FilterSnapshot | None) -> None:
        is_guided = bool(shown and shown.settings.is_guided)
        headings = {
            "no.": "The particle's number.",
            # The space keeps a state's name apart from the other headings.
            f"{name_of(shown) if shown else 'state'} ": "The particle's value at this step.",
            "old weight": "The weight before this step's observations. The weights add up to 1.",
            f"likelihood{' × p/q' * is_guided}": _FACTOR_TIP,
            "weight": _WEIGHT_TIP,
            "copies": "How many copies resampling has made of the particle.",
        }
        self.fill(headings, list(zip(*_columns(shown), strict=True)) if shown else [])


def _columns(shown: FilterSnapshot) -> list[list[Cell]]:
    if not shown.steps:
        return []
    step, blank = shown.steps[-1], [Cell("")] * shown.particles
    is_weighed = shown.stage is not Stage.PREDICT
    return [
        [Cell(str(number), number) for number in range(1, shown.particles + 1)],
        _values(shown),
        _numbers(step.earlier_weights),
        [Cell(rounding.from_log(log, _DIGITS)) for log in step.log_factors.tolist()]
        if is_weighed
        else blank,
        _numbers(step.weights) if is_weighed else blank,
        _numbers(step.copies) if shown.is_resampled else blank,
    ]


def _values(shown: FilterSnapshot) -> list[Cell]:
    """Return the particles' values, to a small part of their spread."""
    values = shown.values(shown.steps[-1])
    _, sd = moments(values, np.full(len(values), 1 / len(values)))
    if shown.is_discrete or not 0 < sd < math.inf:
        return _numbers(values, 6)
    return [Cell(rounding.to_error(x, sd, 1), x) for x in values.tolist()]


def _numbers(values: Iterable[float], digits: int = _DIGITS) -> list[Cell]:
    return [Cell(rounding.short(x, digits), x) for x in map(float, values)]
