"""Where the area under |f|·p lies, by fixed probes of the target."""

from dataclasses import replace

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.methods.batch import Draws
from mcdesk.methods.cube import CubePoints
from mcdesk.methods.outskirts import rings
from mcdesk.problem.model import Model
from mcdesk.problem.section import Section

_SCANNED = 20_000  # nanoseconds a point; a scan takes some 20,000 points


@quiet
def areas(model: Model) -> tuple[Draws, Array]:
    """Points, and the log of the area that each stands for."""
    if model.dimension == 1 and not model.variables[0].discrete and model.cost < _SCANNED:
        return _scanned(model)
    points, log_shares = zip(*rings(model), strict=True)
    draws = model.draw(CubePoints(np.hstack([each.u for each in points])))
    return draws, model.log_terms(draws)[1] + np.concatenate(log_shares)


def _scanned(model: Model) -> tuple[Draws, Array]:
    """Along the line, however far out."""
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
