"""Every diagnostic. A sure bias comes before a doubt, as it is the first thing to correct."""

from mcdesk.diagnostics import (
    approximation,
    control_mean,
    degeneracy,
    divergences,
    envelope,
    heavy_marginals,
    heavy_tail,
    improper,
    low_ess,
    no_hits,
    not_converged,
    particles,
    precision,
    r_hat,
    rare_case,
    reduction,
    support,
)
from mcdesk.diagnostics.base import Diagnosis, Plan, RunSummary

_CHECKS = (
    reduction.check,
    improper.check,
    precision.check,
    support.check,
    envelope.check,
    approximation.check,
    degeneracy.check,
    divergences.check,
    r_hat.check,
    no_hits.check,
    control_mean.check,
    particles.check,
    low_ess.check,
    rare_case.check,
    heavy_tail.check,
    heavy_marginals.check,
    not_converged.check,
)
# The others are about the integrand's own box or controls, the stopping rule, or all outputs alike.
_OF_AN_OUTPUT = (
    reduction.check,
    precision.check,
    support.check,
    no_hits.check,
    low_ess.check,
    rare_case.check,
    heavy_tail.check,
)
# Faults of the draws, which all outputs have.
SHARED_CODES = tuple(
    each.CODE for each in (improper, approximation, degeneracy, divergences, r_hat, envelope)
)
# The warnings that follow from another, and would only give advice that cannot help.
_EFFECTS = {
    improper.CODE: (divergences.CODE, low_ess.CODE, heavy_tail.CODE),
    r_hat.CODE: (low_ess.CODE,),
    degeneracy.CODE: (low_ess.CODE, heavy_tail.CODE, no_hits.CODE),
}
_BEFORE_A_RUN = (
    reduction.check,
    improper.check,
    precision.foresee,
    support.check,
    envelope.foresee,
    control_mean.foresee,
)


def diagnose(run: RunSummary) -> tuple[Diagnosis, ...]:
    """Return the warnings of a run."""
    found = tuple(filter(None, (check(run) for check in _CHECKS)))
    effects = {code for each in found for code in _EFFECTS.get(each.code, ())}
    return tuple(_with_labels(each, run) for each in found if each.code not in effects)


def _with_labels(diagnosis: Diagnosis, plan: Plan) -> Diagnosis:
    """Return it with the text labels of any groups among its variables."""
    known, names = plan.model.component_names, diagnosis.values.get("variables", ())
    labels = {name: known[name] for name in names if name in known}
    return (
        diagnosis._replace(values={**diagnosis.values, "labels": labels}) if labels else diagnosis
    )


def diagnose_output(run: RunSummary) -> tuple[Diagnosis, ...]:
    """Return the warnings of an output, from the summary of the run that has it as integrand."""
    return tuple(filter(None, (check(run) for check in _OF_AN_OUTPUT)))


def foresee(plan: Plan) -> tuple[Diagnosis, ...]:
    """Return the warnings that can be given before a run."""
    return tuple(filter(None, (check(plan) for check in _BEFORE_A_RUN)))
