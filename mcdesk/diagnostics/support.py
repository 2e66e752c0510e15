"""The proposal never goes to a part of the target that matters."""

from functools import lru_cache

import numpy as np
import scipy

from mcdesk import rounding
from mcdesk.arrays import Array, quiet
from mcdesk.diagnostics.evidence import Evidence
from mcdesk.errors import ProblemError
from mcdesk.methods.cube import CubePoints, from_normal
from mcdesk.problem.model import Model

CODE = "support"

_NEGLIGIBLE = 1e-6
_WIDER = 3.0


def check(evidence: Evidence) -> str | None:
    if not evidence.model.proposed:
        return None
    # A ratio divides by all of the target. A mean needs only the part where f is not 0.
    found = _left_out(evidence.model, whole=evidence.reading.is_ratio)
    if found is None:
        return None
    share, where = found
    part = "the target" if evidence.reading.is_ratio else "|f|·p"
    return (
        f"The proposal never reaches points such as {where}, which hold about "
        f"{rounding.short(100 * share, 2)}% of {part}. They are left out, so the estimate is "
        "biased. Choose a proposal that covers them."
    )


@lru_cache(maxsize=16)
@quiet
def _left_out(model: Model, whole: bool) -> tuple[float, str] | None:
    """By a fixed probe of the target: the share where q is 0, and the heaviest such point."""
    z, log_share = _probe(model.dimension, min(4096, 2**18 // model.width + 1))
    try:
        draws = model.draw(CubePoints(from_normal(z)))
        missed = model.as_proposed(draws).log_size == np.inf
    except ProblemError:
        return None
    logs = log_share + (draws.log_size if whole else model.log_terms(draws)[1])
    logs = np.where(logs < np.inf, logs, -np.inf)
    masses = np.exp(logs - logs.max())
    share = float(masses[missed].sum() / masses.sum())
    if not share > _NEGLIGIBLE:
        return None
    return share, model.describe(draws, int(np.argmax(masses * missed)))


def _probe(dimension: int, count: int) -> tuple[Array, Array]:
    """Evenly spread normal points, then wider ones for the tails; and the log of each's share."""
    slices = np.random.default_rng(0).permuted(np.tile(np.arange(count), (dimension, 1)), axis=1)
    typical = scipy.special.ndtri((slices + 0.5) / count)
    z = np.hstack([typical, _WIDER * typical])
    log_wide = np.sum(z * z * (1 - _WIDER**-2) / 2 - np.log(_WIDER), axis=0)
    return z, -np.logaddexp(0, log_wide)
