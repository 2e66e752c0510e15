"""Fit each bell to a scan along its coordinate."""

from dataclasses import astuple

import numpy as np

from mcdesk.distributions.interval import Bell, Interval, TailMap
from mcdesk.distributions.scan import Scan
from mcdesk.problem.model import Model
from mcdesk.problem.section import Section
from mcdesk.problem.variable import Variable

_MOST_SCANS = 60
_MOST_DRAWN = 4000  # scans times variables, since each scan draws every variable
_LONGEST_BY_COMPONENT = 16


def _most_scans(model: Model) -> int:
    return min(_MOST_SCANS, _MOST_DRAWN // len(model.variables))


def fit_together(model: Model) -> Model:
    """One scan for each variable; for a vector, along the diagonal of its components."""
    for variable in model.infinite[: _most_scans(model)]:
        model = _fit(model, variable, slice(None))
    return model


def fit_each(model: Model) -> Model:
    """Go round the coordinates until their centres stay put."""
    short = [variable for variable in model.infinite if variable.size <= _LONGEST_BY_COMPONENT]
    lines = [(variable, component) for variable in short for component in range(variable.size)]
    for _ in range(_most_scans(model) // len(lines) if len(lines) > 1 else 0):
        before = model
        for variable, component in lines:
            model = _fit(model, variable, component)
        pairs = [(before.bell(variable), model.bell(variable)) for variable in short]
        if all(np.all(np.abs(old.centre - new.centre) < new.scale / 4) for old, new in pairs):
            break
    return model


def _fit(model: Model, variable: Variable, components: int | slice) -> Model:
    section = Section(model, variable, components)
    found = section.scan()
    if not found.found:
        return model
    line = Interval(*section.support)
    bell = _least_variance(found, line)
    if isinstance(components, slice):
        # A product of k equal factors is √k times narrower along its diagonal than each of them.
        bell = Bell(
            bell.centre, bell.scale * np.sqrt(variable.size), bell.df if variable.size == 1 else 1.0
        )
    if variable.shape:
        fields = [np.full((variable.size, 1), old) for old in astuple(model.bell(variable))]
        for field, new in zip(fields, astuple(bell), strict=True):
            field[components] = new
        bell = Bell(*fields)
    parts = _peaks(found) if model.dimension == 1 and not variable.shape else []
    bells = tuple(_least_variance(part, line) for part in parts) or (bell,)
    reach = 1.5 * float(np.abs(found.quantiles([1e-12, 1 - 1e-12])).max())
    return model.with_map(variable.name, TailMap(bells, reach, _is_slow(found, line)))


def _peaks(found: Scan) -> list[Scan]:
    """The scan cut at its widest valleys, if it has peaks too far apart for one bell."""
    index = np.searchsorted(found.x, found.quantiles(list((np.arange(1024) + 0.5) / 1024)))
    log_area = np.logaddexp.reduce(found.log_masses)
    # The area that the gap between two quantiles would hold, were there no valley in it.
    log_spans = np.log(np.diff(found.x[index])) + np.minimum(
        found.log[index[1:]], found.log[index[:-1]]
    )
    widest = [gap for gap in np.argsort(-log_spans)[:3] if log_spans[gap] > log_area - 1]
    cuts = sorted(index[gap] + found.log[index[gap] : index[gap + 1]].argmin() for gap in widest)
    columns = (np.split(column, cuts) for column in (found.x, found.sign, found.log))
    parts = [Scan(*part) for part in zip(*columns, strict=True)]
    return parts if cuts and all(len(part.x) > 2 and part.found for part in parts) else []


def _is_slow(found: Scan, line: Interval) -> bool:
    """Whether area is left towards an infinite limit, where the scan or the floats end."""
    low, high = line.support
    ends = found.shares[:3].sum() * np.isinf(low) + found.shares[-3:].sum() * np.isinf(high)
    vastly_out = np.abs(found.x) > 1e150
    return bool(ends > 1e-3 or found.shares[vastly_out].sum() > 1e-6)


def _least_variance(found: Scan, line: Interval) -> Bell:
    """The bell q, among a grid of them, with the smallest ∫f²/q over the bulk of the scan."""
    levels = np.concatenate([2.0 ** -np.arange(8, 13), (np.arange(128) + 0.5) / 128])
    levels = np.unique(np.concatenate([levels, 1 - levels]))
    index = np.searchsorted(found.x, found.quantiles(list(levels)))
    t, mass = line.offset(found.x[index]), np.gradient(levels)
    log_f = found.log[index] - found.log[index].max()

    median = float(t[len(t) // 2])
    gaps = np.abs(t - median)[t != median]
    if not len(gaps):
        return Bell(median, abs(median) * 1e-9 or 1.0)
    half_line = bool(np.isfinite(line.support).any())
    centres = [median, np.average(t, weights=mass * np.exp(log_f)), *([0.0] if half_line else [])]
    scales = np.geomspace(min(gaps.min(), np.abs(t[t != 0]).min()), gaps.max(), 80)
    centre, scale = (grid.reshape(-1, 1) for grid in np.meshgrid(centres, scales))

    best, least = Bell(), np.inf
    for df in (1.0, 0.5, 0.25, 0.1):
        log_q = Bell(centre, scale, df).distribution(half_line).log_density(t)
        moments = np.nan_to_num(np.exp(log_f - log_q) @ mass, nan=np.inf, posinf=np.inf)
        winner = int(moments.argmin())
        if not moments[winner] < least / 1.5:  # heavier tails are slower, so they must earn it
            break
        best, least = Bell(centre[winner, 0], scale[winner, 0], df), moments[winner]
    return best
