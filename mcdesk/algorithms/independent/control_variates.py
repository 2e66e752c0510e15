"""Control variates: correct the mean of f by the error in the mean of g, whose true mean is known.

    estimate = (1/N) Σ (f(xᵢ) + cᵀ(g(xᵢ) - E g))        variance = σ² (1 - ρ²) / N at the best c

That is c = -Cov(g)⁻¹ Cov(g, f), a regression of f on the controls; ρ is their multiple correlation.
It is fitted on a pilot run, whose points are left out to avoid bias. See Owen (2013), section 8.9.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcdesk.algorithms.independent.sampler import Estimator, Sampler
from mcdesk.algorithms.method import Method, Setup, Stage
from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.design import Design
from mcdesk.estimands.estimate import Average
from mcdesk.estimands.mean import WeightedMean
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch

FIRST_CONTROL = 2  # the column of g - E g, after those of the adjusted and the raw terms


@dataclass(frozen=True)
class ControlVariates(Estimator):
    """The estimator whose terms are f + cᵀ(g - E g), with `means` E g and `coefficients` c."""

    means: tuple[float, ...]
    coefficients: tuple[float, ...]

    @property
    def line(self) -> tuple[float, float]:
        """The mean of the plotted control, and the slope of f against it."""
        return (self.means[0], -self.coefficients[0]) if len(self.means) == 1 else (0.0, 1.0)

    def terms(self, batch: Batch) -> Terms:
        errors = [g - mean for g, mean in zip(batch.controls, self.means, strict=True)]
        correction = sum(c * error for c, error in zip(self.coefficients, errors, strict=True))
        adjusted = batch.terms + correction
        # Several controls are plotted as one: the part of f that they predict.
        control = batch.controls[0] if len(errors) == 1 else batch.terms - adjusted
        marks = {"control": control, "controlled": batch.terms}
        return Terms(batch.draws, (adjusted, batch.terms, *errors), raw=1, marks=marks)

    def details(self, estimand: WeightedMean, total: Accumulator) -> dict[str, object]:
        """Return c, and ρ as measured: the proportion of the variance that is saved is ρ²."""
        adjusted, raw = estimand.average(total, 0), estimand.average(total, 1)
        saved = correlation = None
        if adjusted and raw and adjusted.std_error is not None and raw.std_error:
            saved = 1 - min(adjusted.std_error / raw.std_error, 1e100) ** 2
            sign = -self.coefficients[0] if len(self.means) == 1 else 1.0
            correlation = math.copysign(math.sqrt(saved), sign) + 0.0 if saved >= 0 else None
        measured = {"correlation": correlation, "variance_saved": saved}
        return {"coefficients": self.coefficients, **measured}


@quiet
def _fit(sampler: Sampler, pilot: Batch) -> Sampler:
    """Return the sampler with c fitted to the pilot run."""
    estimator = sampler.estimator
    assert isinstance(estimator, ControlVariates)
    columns = sampler.estimand.linearised(estimator.terms(pilot))[1:]
    # The controls' own size, as subtracting their means has left their rounding behind.
    sizes = np.abs(columns).max(axis=1) + np.abs([0, *estimator.means])
    sizes[sizes == 0] = 1
    columns /= sizes[:, None]
    best = _regression(sampler.design, columns)
    coefficients = best * _is_harmless(sampler.design, columns, best) * sizes[0] / sizes[1:]
    if not np.isfinite(coefficients).all():
        reason = "this is over 1e308 times smaller than the integrand; scale it up"
        raise ProblemError(reason, f"control.{np.isfinite(coefficients).argmin() + 1}.formula")
    fitted = replace(estimator, coefficients=tuple((coefficients + 0.0).tolist()))
    known = replace(sampler.known, adjusted=bool(coefficients.any()))
    if jumps := known.jumps:
        added = np.abs(coefficients) @ jumps[FIRST_CONTROL : FIRST_CONTROL + len(coefficients)]
        known = replace(known, jumps=(jumps[0] + float(added), *jumps[1:]))
    return replace(sampler, estimator=fitted, known=known).with_overlay(fit=fitted.line)


def _regression(design: Design, columns: Array) -> Array:
    """Return c = -Cov(g)⁻¹ Cov(g, f), for f in the first column. Collinear controls share it."""
    deviations = design.deviations(columns)
    f, g = deviations[0], deviations[1:]
    spread = g.std(axis=1)
    # One that is constant, or that the design cancels already, has only rounding left to fit.
    useful = spread > np.maximum(1e-13, 1e-5 * columns[1:].std(axis=1))
    coefficients = np.zeros(len(g))
    if useful.any() and len(f) >= 2 * useful.sum() + 4:
        standard = g[useful] / spread[useful, None]
        cutoff = max(1e-9, 1e-14 / spread[useful].min())
        coefficients[useful] = -np.linalg.lstsq(standard.T, f, rcond=cutoff)[0] / spread[useful]
    return coefficients


def _is_harmless(design: Design, columns: Array, coefficients: Array) -> bool:
    """Whether c at most doubles the error. A rough control can spoil evenly spread points."""
    f, *g = columns[:, : design.units_within(columns.shape[1]) * design.unit]
    groups = design.summarise(np.array([f, f + coefficients @ g]), None, 0)
    raw, adjusted = ((design.average(groups.column(i)) or Average(0)).std_error for i in (0, 1))
    return not (raw and adjusted and adjusted > 2 * raw)


def install(sampler: Sampler, setup: Setup) -> Sampler:
    means = setup.model.control_means
    estimator = ControlVariates(means, (0.0,) * len(means))
    sampler = replace(sampler, estimator=estimator).with_overlay(fit=estimator.line)
    return sampler.with_fit(_fit, setup.pilot_size(50 * len(means)))


METHOD = Method(
    name="control-variates",
    title="Control variates",
    explanation=(
        "Corrects the estimate by the error in a function g whose mean is known. The variance is "
        "multiplied by 1 − ρ², where ρ is the correlation of f and g."
    ),
    stages=(Stage.ESTIMATOR,),
    install=install,
    needs="control",
)
