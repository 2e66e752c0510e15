"""A run's first points with every number that leads to their terms, for a calculation by hand."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm
from mcdesk.algorithms.independent.sampler import Sampler
from mcdesk.arrays import Array, Real, quiet
from mcdesk.errors import ProblemError
from mcdesk.estimands.histograms import FIRST
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.model import Model

MOST_COORDINATES, MOST_OUTPUTS = 8, 8  # that have a column


@quiet
def first_points(
    model: Model, algorithm: Algorithm, batch: Batch, terms: Terms, start: int
) -> dict[str, Array]:
    """Return the rows of `PlotData.first` for the block that begins at unit `start`.

    Their names are "0", "1", ... for the coordinates; "f", "weight", "log_weight" and "term"; "p"
    and "q" under a proposal; "g 1", ... for the controls; "dart", "curve" and "kept" for darts; and
    "value of NAME" and "term of NAME" for an output.
    """
    count = min(FIRST - start * algorithm.estimand.design.unit, terms.draws.count)
    if count <= 0 or not isinstance(algorithm, Sampler) or model.states:
        return {}
    batch, terms = batch.head(count), terms.head(count)
    coordinates = batch.draws.coordinates(MOST_COORDINATES)
    rows: dict[str, Real] = {str(index): row for index, row in enumerate(coordinates)}
    rows |= {"f": batch.integrand, "weight": batch.draws.weight, "log_weight": terms.draws.log_size}
    rows |= {"term": terms.columns[0] + algorithm.known.exact_part, **terms.marks}
    rows |= {f"g {number}": g for number, g in enumerate(batch.controls, start=1)}
    if terms.darts:
        rows |= {"kept": terms.darts.kept, "curve": terms.darts.curve}
    if algorithm.proposal.given and model.proposed and not model.copula:
        rows |= _densities(model, batch.draws)
    rows |= _of_outputs(model, algorithm, batch)
    return {name: np.full(count, row, dtype=float) for name, row in rows.items()}


def _densities(model: Model, draws: Draws) -> dict[str, Array]:
    """Return p and q of the variables that have a proposal. The others' densities cancel."""
    logs, live = np.zeros((2, draws.count)), draws.log_size > -np.inf
    try:
        for variable in model.variables:
            for log, density in zip(logs, (variable.target, variable.proposal), strict=True):
                if variable.proposal and density:
                    own = density.at(draws.values, live).log_density(draws.values[variable.name])
                    log += own.sum(axis=0) if np.ndim(own) == 2 else own
    except ProblemError:  # a parameter is undefined where the weight is 0
        logs[:] = np.nan
    return {"p": np.exp(logs[0]), "q": np.exp(logs[1])}


def _of_outputs(model: Model, sampler: Sampler, batch: Batch) -> Iterator[tuple[str, Real]]:
    for place, output in enumerate(model.outputs[:MOST_OUTPUTS]):
        own, values = model.of_output(place), batch.outputs[place]
        terms = np.full(len(values), np.nan)
        with suppress(ProblemError):  # the output is undefined at one of the points
            found = sampler.of_output(own, place).terms(own, batch.draws, values, batch.darts)
            terms = found.columns[0]
        yield f"value of {output.name}", values
        yield f"term of {output.name}", terms
