"""What a diagnostic reads (a plan, a run's summary), and what it gives (codes and numbers)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcdesk.algorithms.algorithm import Algorithm
from mcdesk.algorithms.independent.laplace import StudentMixture
from mcdesk.algorithms.independent.sampler import Sampler
from mcdesk.arrays import Array, Mask, quiet
from mcdesk.errors import ProblemError
from mcdesk.estimands.accumulator import Accumulator
from mcdesk.estimands.estimate import Estimate
from mcdesk.estimands.mean import WeightedMean
from mcdesk.estimands.mixing import Mixing
from mcdesk.estimands.sample import Drawn
from mcdesk.estimands.tails import Tails
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import effective_size, normalised
from mcdesk.model.model import Model
from mcdesk.model.unconstrained import Unconstrained
from mcdesk.problem.settings import Settings
from mcdesk.survey.conditions import RareCase
from mcdesk.survey.coverage import Cells, Gap, coverage_of
from mcdesk.survey.modes import Mode, modes_of
from mcdesk.survey.samples import TailSample, tail_sample
from mcdesk.survey.survey import Survey

FELT = 0.5  # of the interval's half-width: a smaller shift of the estimate gives no warning
_FEWEST_EFFECTIVE = 100  # of the survey's points, for them to describe a posterior
_CHEAP = 2000  # nanoseconds of a model whose prior can be surveyed unnoticed

Source: TypeAlias = Literal["target", "proposal", "adapted", "data", "chains", "laplace"]


class FarSide(NamedTuple):
    """One tail of the survey's terms, from the largest down."""

    order: NDArray[np.intp]
    sizes: Array  # what `WeightedMean.extremes` gives
    chances: Array  # of a term at least that large


@dataclass(frozen=True, eq=False)
class FarTerms:
    """The method's terms at the survey's overdispersed points, which go beyond any run's."""

    u: Array  # the points in the unit cube
    terms: Terms
    probabilities: Array  # that each point stands for
    sides: tuple[FarSide, ...]  # upper and lower

    @staticmethod
    def of(
        u: Array, terms: Terms, probabilities: Array, extremes: tuple[Array, Array]
    ) -> "FarTerms":
        orders = ((np.argsort(-sizes), sizes) for sizes in extremes)
        sides = (FarSide(at, sizes[at], np.cumsum(probabilities[at])) for at, sizes in orders)
        return FarTerms(u, terms, probabilities, tuple(sides))


@dataclass(frozen=True)
class Plan:
    """All that is known before a run's own points."""

    survey: Survey
    settings: Settings
    algorithm: Algorithm
    far: FarTerms | None
    gap: Gap | None  # in the problem's proposal
    cells: Cells | None  # of the area that the problem's proposal should cover
    modes: tuple[Mode, ...]  # if the points do not come straight from the target

    @staticmethod
    def of(survey: Survey, settings: Settings, algorithm: Algorithm) -> "Plan":
        """Read the findings, always in this order, so that each has the same budget every time."""
        model, gap, cells = survey.model, None, None
        sampler = algorithm if isinstance(algorithm, Sampler) else None
        is_moved = (
            sampler.proposal.transform and sampler.adaptation_cost if sampler else model.weight
        )
        if not algorithm.is_surveyed:
            return Plan(replace(survey, is_closed=True), settings, algorithm, None, None, None, ())
        if not _surveys_prior(model, algorithm):
            return Plan(survey.copy(), settings, algorithm, None, None, None, ())
        modes = modes_of(survey) if is_moved or model.proposed else ()
        sample = tail_sample(survey, algorithm.proposal)
        far = _far_terms(sample, sampler) if sampler else _far_terms_of_chains(sample, model)
        if model.proposed:
            gap = coverage_of(survey, needs_whole_target(model, algorithm)).gap
            cells = coverage_of(survey, algorithm.estimand.self_normalised).cells
        # What only some summaries read must not count for later ones, so each has its own copy.
        return Plan(survey.copy(), settings, algorithm, far, gap, cells, modes)

    @property
    def model(self) -> Model:
        return self.survey.model

    @property
    def estimand(self) -> WeightedMean:
        return self.algorithm.estimand

    @property
    def sampler(self) -> Sampler | None:
        """The algorithm, if it is one of independent points."""
        return self.algorithm if isinstance(self.algorithm, Sampler) else None

    @property
    def draws_from_prior(self) -> bool:
        return _draws_from_prior(self.model, self.algorithm)

    @property
    def follows_lines(self) -> bool:
        """Whether to read survey/posterior_tails.py. Draws from a proper prior need not."""
        return bool(self.model.infinite) or not self.draws_from_prior

    @property
    def source(self) -> Source:
        """Where the points come from, which decides what advice can help."""
        if self.model.rows or not self.sampler:
            return "data" if self.model.rows else "chains"
        if not self.draws_from_prior:
            return "laplace"
        if self.sampler.adaptation_cost:
            return "adapted"
        return "proposal" if self.model.proposed else "target"


@dataclass(frozen=True)
class RunSummary(Plan):
    """The plan, and what the run's points have shown so far."""

    total: Accumulator
    tails: Tails | None
    estimate: Estimate
    details: Mapping[str, Any]
    stopped: str | None
    unmet: tuple[RareCase, ...] = ()  # the survey's rare cases that no point has met
    outputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # the record's entries
    drawn: Drawn | None = None  # the bounded sample, for a posterior or for chains
    mixing: Mixing | None = None  # for chains

    @property
    def count(self) -> int:
        return self.total.count


def _draws_from_prior(model: Model, algorithm: Algorithm) -> bool:
    """Return whether a method starts from the prior, and not from the modes of a posterior."""
    is_fitted = isinstance(algorithm.proposal.transform, StudentMixture)
    return not model.is_posterior or (isinstance(algorithm, Sampler) and not is_fitted)


def _surveys_prior(model: Model, algorithm: Algorithm) -> bool:
    """Return whether to read the findings that sample the prior, which take many evaluations.

    Observations leave few of those points any weight, and a gradient finds their modes far sooner.
    """
    if _draws_from_prior(model, algorithm) or model.proposed:
        return True
    is_observed = bool(model.weight and model.weight.observations)
    return model.cost <= _CHEAP and not (
        is_observed and Unconstrained.of(model).density(model).has_gradient
    )


def worst_first(names: Sequence[str], faults: Array, is_named: Mask) -> tuple[str, ...]:
    """Return the names at fault, from the largest fault down."""
    named = (names[at] for at in np.argsort(-faults, kind="stable") if is_named[at])
    return tuple(dict.fromkeys(named))  # a state's step may be an output too


def needs_whole_target(model: Model, algorithm: Algorithm) -> bool:
    """Return whether q must cover all of the target, and not only where f is other than 0."""
    return model.is_posterior or algorithm.overlay.log_bound is not None


@lru_cache(maxsize=16)
@quiet
def _far_terms(sample: TailSample | None, sampler: Sampler) -> FarTerms | None:
    if sample is None:
        return None
    try:
        terms = sampler.estimator.terms(sample.batch)
    except ProblemError:
        return None
    return FarTerms.of(sample.u, terms, sample.probabilities, sampler.estimand.extremes(terms))


@lru_cache(maxsize=4)
@quiet
def _far_terms_of_chains(sample: TailSample | None, model: Model) -> FarTerms | None:
    """Return the values of f with their chances under the target, if the sample has found that."""
    if sample is None:
        return None
    values, draws, chances = sample.batch.terms, sample.batch.draws, sample.probabilities
    if model.is_posterior:
        if effective_size(logs := np.log(chances) + draws.log_size) < _FEWEST_EFFECTIVE:
            return None
        chances = normalised(logs)
    return FarTerms.of(sample.u, Terms(draws, (values,)), chances, (values, -values))


class Remedy(NamedTuple):
    """An edit of the problem, in texts as they would be typed. An empty text removes an entry."""

    kind: str
    settings: Mapping[str, str] = {}
    proposal: Mapping[str, str] = {}  # by variable
    means: Mapping[int, str] = {}  # by the control's place; an empty one removes the control
    target: Mapping[str, str] = {}  # by variable


class Diagnosis(NamedTuple):
    """One warning."""

    code: str
    cause: str  # which of the code's rules gave it
    values: Mapping[str, Any]  # its statistic, and what else its message needs
    remedies: tuple[Remedy, ...] = ()  # those that take no search
    field: str = ""  # of the form, if it is known before a run
    doubts: bool = True  # whether the interval is unreliable
    output: str = ""  # the names of the outputs that it is about, if it is not about all
    of_distributions: bool = False  # whether it is about sds and quantiles, and not about means
    spares_quantiles: bool = False  # whether it is about a quantity's mean and sd alone
    is_listed: bool = True  # or it only marks the entries of variables that were not asked for
