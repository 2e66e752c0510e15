"""The proposal never goes to a part of the target that matters."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy

from mcdesk import rounding
from mcdesk.arrays import Array, quiet
from mcdesk.diagnostics.evidence import Evidence
from mcdesk.errors import ProblemError
from mcdesk.methods.batch import Draws
from mcdesk.methods.cube import CubePoints, from_normal
from mcdesk.methods.plain import probe_points
from mcdesk.problem.model import Model
from mcdesk.problem.section import Section

CODE = "support"

_NEGLIGIBLE = 1e-6
_WIDER = 3.0
_SCANNED = 20_000  # nanoseconds a point; a scan takes some 20,000 points


def check(evidence: Evidence) -> str | None:
    if not evidence.model.proposed:
        return None
    # A ratio divides by all of the target. A mean needs only the part where f is not 0.
    found = _left_out(evidence.model.normaliser if evidence.reading.is_ratio else evidence.model)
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
def _left_out(model: Model) -> tuple[float, str] | None:
    """By fixed probes: the share of |f|·p where q is 0, and the heaviest such point."""
    is_line = model.dimension == 1 and not model.variables[0].discrete and model.cost < _SCANNED
    try:
        draws, logs = _scanned(model) if is_line else _sampled(model)
        missed = model.as_proposed(draws).log_size == np.inf
        # A peak that the proposal was chosen for may be too narrow for a probe of the target.
        terms = model.log_terms(model.draw(probe_points(model), from_proposal=True))[1]
    except ProblemError:
        return None
    covered = max(_log_sum(logs[~missed]), _log_sum(terms) - np.log(len(terms)))
    share = float(scipy.special.expit(_log_sum(logs[missed]) - covered))
    if not share > _NEGLIGIBLE:
        return None
    heaviest = np.argmax(np.where(missed & (logs < np.inf), logs, -np.inf))
    return share, model.describe(draws, int(heaviest))


def _log_sum(logs: Array) -> float:
    return float(np.logaddexp.reduce(logs[logs < np.inf], initial=-np.inf))


def _scanned(model: Model) -> tuple[Draws, Array]:
    """Points along the line, however far out, and the log of the area at each."""
    section = Section(model, model.variables[0])
    found = section.scan()
    if not found.found:
        return section.draws(found.x), found.log_masses
    # Cells: the scan's own, more where the area is, and none across an end of the proposal.
    bulk = np.interp(
        np.linspace(0, 1, min(2**14, 2**20 // model.width + 2)), np.cumsum(found.shares), found.x
    )
    ends = np.clip(replace(section, from_proposal=True).support, found.x[0], found.x[-1])
    edges = np.unique(np.concatenate([found.x, bulk, ends]))
    x = edges[1:] / 2 + edges[:-1] / 2
    return section.draws(x), section.log_contribution(x)[1] + np.log(np.diff(edges))


def _sampled(model: Model) -> tuple[Draws, Array]:
    """Normal points, then wider ones for the tails; and the log of the area at each."""
    count = min(4096, 2**18 // model.width + 1)
    typical = np.random.default_rng(0).standard_normal((model.dimension, count))
    z = np.hstack([typical, _WIDER * typical])
    log_wide = np.sum(z * z * (1 - _WIDER**-2) / 2 - np.log(_WIDER), axis=0)
    draws = model.draw(CubePoints(from_normal(z)))
    return draws, model.log_terms(draws)[1] - np.logaddexp(0, log_wide) - np.log(count)
