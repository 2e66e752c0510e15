"""What the plots are given of a run."""

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.engine.job import Job
from mcdesk.errors import ProblemError
from mcdesk.methods.core.batch import Batch
from mcdesk.methods.core.cube import CubePoints, held_levels
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.scores import Scores
from mcdesk.summaries.histogram import Histogram, Window
from mcdesk.summaries.picture import Picture

_LOG_WEIGHTS_SHOWN = 16  # below the largest
_MOST_BORDERS = 100


@quiet
def picture_of(job: Job, batch: Batch, scores: Scores, shown: slice) -> Picture:
    draws = batch.draws.head(scores.draws.count)
    coordinates = {str(i): row for i, row in enumerate(draws.coordinates(len(job.windows)))}
    histograms = {
        name: Histogram.of(row, job.windows[int(name)]) for name, row in coordinates.items()
    }
    values = {"f": batch.integrand[: draws.count]}
    if not job.statement.weights:
        weights = np.broadcast_to(draws.factor * np.exp(draws.log_weight), (draws.count,))
        values |= {"weight": weights, "term": scores.columns[0]}
    histograms |= {name: Histogram.of(row) for name, row in values.items()}
    if job.statement.weights:  # which may be e^-1000
        top = np.nan_to_num(draws.log_size.max(), neginf=0)
        histograms["log_weight"] = Histogram.of(
            draws.log_size, Window(top - _LOG_WEIGHTS_SHOWN, top)
        )
    rows = {**coordinates, **values, "log_weight": draws.log_size, **scores.marks}
    latest = {name: np.array(row[shown]) for name, row in rows.items()}
    if scores.darts:
        latest["kept"] = scores.darts.kept[shown].astype(float)
    return Picture(histograms, latest)


def cell_borders(job: Job, pipeline: Pipeline) -> dict[tuple[int, int], Array]:
    """For pairs of leading coordinates, the borders that cut the first, along the second.

    Each has shape (2, borders, points). They are curves where one variable depends on another.
    """
    model, pictured = job.model, min(len(job.windows), 4)
    along, borders = np.sin(np.linspace(1e-3, np.pi / 2 - 1e-3, 25)) ** 2, {}
    for cut, levels in enumerate(pipeline.sketch.cuts[:pictured]):
        for other in range(pictured if 0 < len(levels) < _MOST_BORDERS else 0):
            u = np.tile(
                held_levels(model.dimension + 1)[:, None, None], (1, len(levels), len(along))
            )
            u[other], u[cut] = along, np.array(levels)[:, None]
            try:
                draws = pipeline.draw(model, CubePoints(u.reshape(len(u), -1)))
            except ProblemError:
                continue
            rows = draws.coordinates(pictured)
            borders[cut, other] = np.array([rows[cut], rows[other]]).reshape(2, len(levels), -1)
    return borders
