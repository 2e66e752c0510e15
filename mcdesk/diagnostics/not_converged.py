"""not-converged: a tolerance was asked for, and the points or the time ran out first."""

from mcdesk import rounding
from mcdesk.algorithms.pick_freeze import PACE
from mcdesk.diagnostics import heavy_tail
from mcdesk.diagnostics.base import Diagnosis, Remedy, RunSummary
from mcdesk.estimands.design import FIRST_TESTED

CODE = "not-converged"

_MOST_OFFERED = 1e11  # points


def check(run: RunSummary) -> Diagnosis | None:
    settings, estimate, rows = run.settings, run.estimate, run.model.rows
    if not settings.has_tolerance or run.stopped not in ("samples", "time"):
        return None
    remedies, is_all_data = _longer_run(run), run.count == rows
    if is_all_data:
        remedies = ()
    elif rows and run.stopped == "samples":
        remedies = (Remedy("every-row", {"samples": rounding.count(rows)}),)
    may_be_zero = settings.abs_tol is None and (estimate.low or 0) < 0 < (estimate.high or 0)
    if may_be_zero:
        enough = rounding.short(1.1 * (estimate.half_width or 0), 2)
        remedies = (Remedy("absolute-tolerance", {"abs_tol": enough}),)
    if may_not_exist := heavy_tail.may_not_exist(run):
        remedies = ()
    values = {
        "half_width": estimate.half_width if estimate.std_error else None,
        "wanted": settings.tolerance(estimate.value or 0),
        "is_tested": run.count >= FIRST_TESTED,
        "may_be_zero": may_be_zero,
        "may_not_exist": may_not_exist,
    }
    cause = "out-of-data" if is_all_data else f"out-of-{run.stopped}"
    return Diagnosis(CODE, cause, values, remedies, doubts=False)


def _longer_run(run: RunSummary) -> tuple[Remedy, ...]:
    """Return a remedy of twice the points that the 1/√N law asks for, if so many could be run."""
    estimate, count = run.estimate, run.count
    wanted = run.settings.tolerance(estimate.value or 0)
    if not (estimate.std_error and estimate.half_width and wanted > estimate.half_width / 1e6):
        return ()
    points = max(2 * count * (estimate.half_width / wanted) ** 2, 2 * FIRST_TESTED, 2 * count)
    if points > _MOST_OFFERED:
        return ()
    if run.stopped == "time":
        seconds = rounding.short((run.settings.seconds or 0) * points / count, 2)
        return (Remedy("more-time", {"seconds": seconds}),)
    points *= 1 + PACE * run.settings.sensitivity  # as the Sobol' indices take their part
    return (Remedy("more-points", {"samples": rounding.count(float(f"{points:.2g}"))}),)
