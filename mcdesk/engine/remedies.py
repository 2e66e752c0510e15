"""Remedies for warnings that take a search. Each proposal has passed a trial run."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.method import Stage
from mcdesk.algorithms.registry import AUTOMATIC, methods_named, user_of
from mcdesk.arrays import Array, quiet
from mcdesk.diagnostics import (
    control_mean,
    envelope,
    heavy_tail,
    improper,
    low_ess,
    no_hits,
    r_hat,
    rare_case,
    support,
)
from mcdesk.diagnostics.base import Diagnosis, Remedy
from mcdesk.distributions.interval import Interval
from mcdesk.engine.job import Job
from mcdesk.engine.reference import find_reference
from mcdesk.engine.run import Run
from mcdesk.errors import ProblemError
from mcdesk.model.draws import Draws, tempered
from mcdesk.model.model import fixed_points
from mcdesk.model.statement import Statement, split_variable
from mcdesk.model.variable import Variable
from mcdesk.problem.settings import Settings
from mcdesk.survey.coverage import areas
from mcdesk.survey.location import fitted_model

_BY_PROPOSAL = (no_hits.CODE, heavy_tail.CODE, low_ess.CODE, support.CODE)
_BY_ADAPTING = (r_hat.CODE, no_hits.CODE, rare_case.CODE, heavy_tail.CODE, low_ess.CODE)
_MOST_POINTS, _FEWEST_POINTS, _NANOSECONDS = 2**13, 2**11, 10**9  # of a trial
_MOST_DIMENSIONS = 50  # of a fitted proposal; more would be no text to put in a form
_ROUNDS, _FEWEST = 6, 50  # of refitting it; the effective sample size that a fit needs
_AREA_POINTS = 2**17


def find_remedies(
    job: Job, foreseen: Sequence[Diagnosis]
) -> Iterator[tuple[Sequence[str], Remedy]]:
    """Yield remedies, each with the codes of the warnings that it is for."""
    with suppress(ProblemError):
        yield from (([envelope.CODE], remedy) for remedy in _envelopes(job))
    for diagnosis in foreseen:
        if diagnosis.code == control_mean.CODE:
            index = diagnosis.values["index"]
            yield from (([diagnosis.code], remedy) for remedy in _means(job, index))
    if all(diagnosis.code != improper.CODE for diagnosis in foreseen):
        yield from other_methods(job)
    if job.statement.hides_exact:  # in homework, a proposal is often the answer
        return
    if not job.rows and job.model.cost * _FEWEST_POINTS <= _NANOSECONDS:
        yield from ((_BY_PROPOSAL, remedy) for remedy in _proposals(job))


def other_methods(job: Job) -> Iterator[tuple[Sequence[str], Remedy]]:
    """Yield the remedy of Auto. It takes no search, as only a whole run could tell if it helps."""
    if not (job.rows or job.statement.proposal or job.settings.method == AUTOMATIC.name):
        yield _BY_ADAPTING, Remedy("other-method", {"method": AUTOMATIC.name})


def _envelopes(job: Job) -> Iterator[Remedy]:
    """Yield the box or bound that would be found, in place of one that was given."""
    others = tuple(item for item in job.settings.options if item[0] not in envelope.OPTIONS)
    if others != job.settings.options:
        job = replace(job, settings=replace(job.settings, options=others))
        yield from envelope.found_remedies(job.model, job.algorithm.overlay)


def _means(job: Job, index: int) -> Iterator[Remedy]:
    """Yield a control's mean by quadrature, where that is as good as exact."""
    alone = replace(job.statement.keeping(()), integrand=job.statement.controls[index][0])
    for found in filter(None, find_reference(fitted_model(alone))):
        size = max(abs(found.value), abs(job.model.control_means[index]))
        if found.error <= 1e-6 * size:
            mean = rounding.short(found.value if abs(found.value) > 1e-9 * size else 0.0, 9)
            yield Remedy("exact-mean", means={index: mean})


def _proposals(job: Job) -> Iterator[Remedy]:
    """Yield a fitted and a defensive proposal, where they pass a trial run."""
    own = [each for each in methods_named(job.settings.method) if each.needs == "proposal"]
    method = (*own, user_of("proposal"))[0]
    # One that has its own way to average wants draws like the target's, whatever f is.
    of_target = job.model.is_posterior or Stage.ESTIMATOR in method.stages
    settings = {option.name: "" for option in method.options}  # they were for another proposal
    kind = "heavier-proposal" if job.model.proposed else "fitted-proposal"
    statement = replace(job.statement, controls=())
    job = replace(job, statement=statement, settings=Settings(method.name))
    with suppress(ProblemError):
        for df in (3 + job.model.dimension // 2, 1):
            if _passes(job, proposal := fitted_proposal(statement, of_target, df)):
                yield Remedy(kind, settings, proposal)
                break
    if _passes(job, proposal := defensive_proposal(statement)):
        yield Remedy("defensive-proposal", settings, proposal)


def _passes(job: Job, proposal: dict[str, str]) -> bool:
    """Return whether a trial run with this proposal gives no warning."""
    if not proposal:
        return False
    settings = job.settings.with_budget(min(_MOST_POINTS, _NANOSECONDS // job.model.cost))
    try:
        statement = with_proposal(job.statement, proposal)
        run = Run(Job(statement, settings, seed=0, explains_outputs=False), traced=False)
        while not run.stopped:
            run.advance()
    except ProblemError:
        return False
    return not run.snapshot().record.diagnoses


def proposal_of(statement: Statement) -> dict[str, str]:
    return {split_variable(key)[0]: text for key, text in statement.proposal}


def with_proposal(statement: Statement, proposal: dict[str, str]) -> Statement:
    return replace(statement, proposal=tuple((proposal_of(statement) | proposal).items()))


@quiet
def fitted_proposal(statement: Statement, of_target: bool, df: int) -> dict[str, str]:
    """Return a Student's t for each continuous variable, fitted to |f|·p or to the target."""
    statement = replace(statement, integrand="1") if of_target else statement
    model, proposal = fitted_model(statement), dict[str, str]()
    if model.dimension > _MOST_DIMENSIONS:
        return proposal
    draws, logs, *_ = areas(model, _AREA_POINTS)
    for _ in range(_ROUNDS):
        logs = np.where(logs < np.inf, logs, -np.inf)
        if logs.max() == -np.inf:
            break
        weights, is_sure = tempered(logs, _FEWEST)
        continuous = (variable for variable in model.variables if not variable.discrete)
        proposal = {each.name: _student(each, draws, weights, df) for each in continuous}
        if is_sure or not proposal:
            break
        model = fitted_model(with_proposal(statement, proposal))
        draws = model.draw(fixed_points(model), from_proposal=True)
        logs = model.log_terms(draws)[1]
    return proposal


def _student(variable: Variable, draws: Draws, weights: Array, df: int) -> str:
    centres, scales = [], []
    for x in np.atleast_2d(draws.values[variable.name]):
        order = np.argsort(x)
        shares = np.cumsum(weights[order]) / weights.sum()
        low, middle, high = x[order].take(np.searchsorted(shares, [0.16, 0.5, 0.84]), mode="clip")
        scale = (high - low) / 2 or abs(middle) / 100 or 1.0
        centres.append(rounding.to_error(middle, scale))
        scales.append(rounding.short(scale, 2))
    centre, spread = (f"[{', '.join(t)}]" if variable.shape else t[0] for t in (centres, scales))
    return f"student_t(df={df}, location={centre}, scale={spread})"


def defensive_proposal(statement: Statement) -> dict[str, str]:
    """Return the proposal mixed with a tenth of the target, so that no p/q is above 10."""
    proposal, defended = proposal_of(statement), {}
    variables = fitted_model(statement).variables
    for variable, (_, text) in zip(variables, statement.target, strict=True):
        if variable.is_interval:
            limits = variable.fixed_target
            if not isinstance(limits, Interval) or not np.isfinite(limits.length).all():
                continue
            ends = np.ravel(limits.sampler(None).support)
            text = f"uniform({rounding.short(ends.min(), 15)}, {rounding.short(ends.max(), 15)})"
        if variable.name in proposal:
            defended[variable.name] = f"mixture([0.9, 0.1], {proposal[variable.name]}, {text})"
    return defended
