"""A job: a problem with its settings and seed, which is all that a run depends on."""

import secrets
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm
from mcdesk.algorithms.method import Setup
from mcdesk.algorithms.pick_freeze import PACE, PickFreeze, part_of
from mcdesk.algorithms.registry import BASELINE, assemble, methods_named, needs_maps, uses
from mcdesk.algorithms.seeds import Seeds
from mcdesk.errors import ProblemError, error_context
from mcdesk.estimands.histograms import PlotRange
from mcdesk.model.compiler import compile_model
from mcdesk.model.model import Model
from mcdesk.model.names import names_of
from mcdesk.model.statement import OutputLine, Statement
from mcdesk.problem.problem import Problem, exact_of, file_of, statement_of
from mcdesk.problem.settings import Settings, check_names
from mcdesk.survey.location import begin_survey
from mcdesk.survey.survey import Survey

NO_SECOND_SAMPLE = "samples(...) uses each row once, so the run cannot be repeated"
_MISSING = {
    "proposal": "needs a proposal for at least one variable or state; choose one",
    "control": "needs at least one control, a formula whose mean is known; add one",
}


@dataclass(frozen=True)
class Job:
    """What to run. It is small and picklable, so it is what an executor's workers are sent."""

    statement: Statement
    settings: Settings
    seed: int
    repetition: int = 0
    exact: float | None = None
    unused: tuple[str, ...] = ()
    file: str | None = None
    follows_outputs: bool = True  # whether to summarise the outputs, and not the estimate alone
    explains_outputs: bool = True  # whether to add their indices, budgets and design points
    diagnosed: bool = True  # whether to keep the extreme terms, which only warnings need
    plot_ranges: tuple[PlotRange, ...] = ()  # one for each coordinate to plot; none for no plots
    surveyed_for: int | None = None  # the budget of the survey, if the settings have changed since

    @staticmethod
    def of(problem: Problem, overrides: Mapping[str, object] | None = None) -> "Job":
        """Return the job of a problem, with keys of [run] that override its own."""
        check_names(overrides or {})
        given = {key: value for key, value in (overrides or {}).items() if value is not None}
        settings = Settings.read({**problem.run, **given})
        whole, used = statement_of(problem), uses(settings.method)
        if rows := compile_model(whole.keeping(())).rows:
            _check_for_rows(settings)
        for table, reason in _MISSING.items():
            is_needed = any(method.needs == table for method in methods_named(settings.method))
            if is_needed and table not in whole.tables:
                raise ProblemError(f"{settings.method} {reason}", table)
        statement = whole.keeping(used)
        if (
            settings.sensitivity
            and statement.integrand
            and not (statement.outputs or statement.is_posterior)
        ):
            statement = _with_integrand_as_output(statement)
        if rows:
            settings = replace(settings, samples=min(settings.samples or rows, rows))
        idle_tables = [table for table in whole.tables if table not in used]
        return Job(
            statement,
            settings,
            seed=secrets.randbits(32) if settings.seed is None else settings.seed,
            exact=exact_of(problem),
            unused=(*idle_tables, *settings.unused, *whole.unused_weights),
            file=file_of(problem),
        )

    @property
    def _has_indices(self) -> bool:
        return self.settings.sensitivity and self.follows_outputs and self.explains_outputs

    @cached_property
    def own_settings(self) -> Settings:
        """The settings of the estimate alone. Sobol' indices take most of the points and time."""
        if not self._has_indices:
            return self.settings
        budget, seconds = self.settings.budget, self.settings.seconds
        samples, seconds = budget and budget - part_of(budget), seconds and seconds / (PACE + 1)
        return replace(self.settings, samples=samples, seconds=seconds, sensitivity=False)

    @cached_property
    def pick_freeze(self) -> PickFreeze | None:
        """The design for Sobol' indices, if they are wanted. Raises ProblemError if none suits."""
        with error_context("run.sensitivity"):
            return PickFreeze.of(self.model, self.settings.budget) if self._has_indices else None

    @property
    def model(self) -> Model:
        budget = self.surveyed_for or self.own_settings.expected
        return _survey(self.statement, self.settings.method, budget).model

    @property
    def rows(self) -> int:
        return compile_model(self.statement).rows

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm before any adaptation. Raises ProblemError if the method does not suit."""
        return self.begin()[0]

    def begin(self) -> tuple[Algorithm, Setup]:
        """Return the algorithm, and its set-up with a survey that is the caller's own."""
        _ = self.pick_freeze  # which may refuse the problem
        settings = replace(self.own_settings, seed=None)
        budget = self.surveyed_for or settings.expected
        algorithm, setup = _assembled(self.statement, settings, budget)
        return algorithm, replace(setup, survey=setup.survey.copy())

    def starts_alike(self, settings: Settings) -> bool:
        """Return whether a fresh run under other settings would draw the same first points."""
        other = replace(self, settings=settings, surveyed_for=None)
        try:
            is_alike = other.algorithm == self.algorithm and other.pick_freeze == self.pick_freeze
            return is_alike and _maps(other.model) == _maps(self.model)
        except ProblemError:
            return False

    def seeds(self, pilot: bool = False) -> Seeds:
        return Seeds(self.settings.generator, self.seed, self.repetition, pilot)


def _survey(statement: Statement, method: str, budget: int) -> Survey:
    return begin_survey(statement, budget, needs_maps(method, compile_model(statement)))


@lru_cache(maxsize=32)
def _assembled(statement: Statement, settings: Settings, budget: int) -> tuple[Algorithm, Setup]:
    survey = _survey(statement, settings.method, budget).copy()
    setup = Setup(
        survey, dict(settings.options), settings.budget, settings.expected, settings.quantiles
    )
    setup = replace(setup, confidence=settings.confidence)
    return assemble(settings.method, setup), setup


def _maps(model: Model) -> list[object]:
    """Return the parameters of the infinite intervals' maps, which the survey has fitted."""
    components = (each for tail_map in model.tail_maps.values() for each in tail_map.components)
    return [np.ravel(part).tolist() for each in components for part in astuple(each)]


def _with_integrand_as_output(statement: Statement) -> Statement:
    """Return the statement with an output for the integrand's Sobol' indices to belong to."""
    name, names = "integrand", names_of(statement)
    while name in names.shapes or name in names.definitions:
        name += "_"
    return replace(statement, outputs=(OutputLine(name, statement.integrand),))


def _check_for_rows(settings: Settings) -> None:
    if not all(method.takes_rows for method in methods_named(settings.method)):
        reason = f"{settings.method} must choose its own points, but samples(...) gives them"
        raise ProblemError(f"{reason}; use {BASELINE.name}", "run.method")
    if settings.repeat > 1:
        raise ProblemError(NO_SECOND_SAMPLE, "run.repeat")
