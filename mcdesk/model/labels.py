"""Vectors of discrete labels whose components are independent, given the other variables.

In a mixture, label i says only from which group datum i comes. The density is then a product with
one factor for each label, and one evaluation gives all the factors for one value of the labels.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.formula.densities import log_density
from mcdesk.formula.distributions import DistributionSpec
from mcdesk.formula.graph import variable
from mcdesk.formula.operations import add
from mcdesk.formula.program import Program
from mcdesk.model.density import LogDensity
from mcdesk.model.density_graphs import DensityGraphs

_TESTED = 16  # points


class Labels(NamedTuple):
    """One such vector."""

    name: str
    rows: slice  # of its coordinates
    values: Array  # that each component can take

    @quiet
    def log_conditionals(self, density: LogDensity, y: Array) -> Array:
        """Return each component's log factor at each value, with shape (values, size, count)."""
        known, program = density.graphs.values(y), _factors(density.graphs, self.name)
        inputs = ({**known, self.name: np.full(y[self.rows].shape, k)} for k in self.values)
        logs = np.array([program(each, y.shape[1])[0] for each in inputs])
        return np.where(logs < np.inf, logs, -np.inf)


def independent_labels(density: LogDensity) -> tuple[Labels, ...]:
    """Return the vectors whose factors account for the density, at some draws from the prior."""
    vectors = (
        Labels(each.name, rows, values)
        for each, rows in density.graphs.rows.items()
        if each.size > 1 and (values := density.choices.get(rows.start)) is not None
        if all(np.array_equal(density.choices.get(i, ()), values) for i in np.r_[rows])
    )
    return tuple(labels for labels in vectors if _is_product(density, labels))


@quiet
def _is_product(density: LogDensity, labels: Labels) -> bool:
    """Return whether new labels change the log density by just what their factors say."""
    rng = np.random.default_rng(0)
    y = density.sample(rng, _TESTED)
    logs, rests = labels.log_conditionals(density, y), []
    for places in rng.integers(len(labels.values), size=(2, 1, *logs.shape[1:])):
        y[labels.rows] = labels.values[places[0]]
        factors = np.take_along_axis(logs, places, axis=0).sum(axis=(0, 1))
        rests.append(density(y) - factors)
    gaps = (np.abs(rests[0] - rests[1]) / (1 + np.abs(factors)))[np.isfinite(sum(rests))]
    return bool(len(gaps) and gaps.max() < 1e-9)


@lru_cache(maxsize=16)
def _factors(graphs: DensityGraphs, name: str) -> Program:
    """Return the program that sums the log densities of the same shape which involve a vector."""
    own = (each for each in graphs.rows if each is not graphs.model.path)
    lines = [(each.target.source, variable(each.name, each.shape)) for each in own]
    shape = next(x.shape for _, x in lines if x.name == name)
    lines += [
        (each.spec, each.observed) for each in graphs.model.observations if not each.is_by_step
    ]
    logs = [
        log_density(p, x) for p, x in lines if isinstance(p, DistributionSpec) and x.shape == shape
    ]
    return Program([reduce(add, [log for log in logs if name in log.variables])])
