"""The outputs of a run: their surveys before it, and their entries and warnings in its record.

An output's mean is estimated and diagnosed as if it were the integrand, by the same algorithm on
the same points. Its sd and quantiles are those of its distribution function under the weights.
They need the whole target, so where the points are reweighted, the weights are diagnosed too.
"""

from collections.abc import Mapping, Sized
from typing import Any, NamedTuple

from mcdesk.algorithms.algorithm import Algorithm
from mcdesk.algorithms.registry import of_coordinate, with_findings
from mcdesk.arrays import Array
from mcdesk.diagnostics import heavy_tail
from mcdesk.diagnostics.base import Diagnosis, Plan, RunSummary
from mcdesk.diagnostics.registry import SHARED_CODES, diagnose_output
from mcdesk.engine.job import Job
from mcdesk.engine.output_totals import (
    MeanTotal,
    OutputMean,
    OutputTotals,
    by_name,
    kind_of,
    model_of,
)
from mcdesk.engine.record import finite
from mcdesk.estimands.cdf import Cdf
from mcdesk.estimands.estimate import Estimate
from mcdesk.estimands.intervals import estimate_of
from mcdesk.estimands.sample import Sample
from mcdesk.model.model import Model
from mcdesk.model.outputs import Output
from mcdesk.survey.conditions import RareCase, rare_cases
from mcdesk.survey.survey import Survey
from mcdesk.survey.target_sample import target_sample

_MOST_SURVEYED = 12  # outputs; the others are judged by the run's own points alone
_MARGINAL_LEVELS = {"2.5%": 0.025, "25%": 0.25, "50%": 0.5, "75%": 0.75, "97.5%": 0.975}


class Findings(NamedTuple):
    """What a run has found of its outputs."""

    entries: Mapping[str, dict[str, Any]] = {}  # of the record, by name
    distributions: Mapping[str, Cdf] = {}
    draws: Mapping[str, Array] = {}
    diagnoses: tuple[Diagnosis, ...] = ()  # all of the run's
    survey_evaluations: int = 0


class _Surveyed(NamedTuple):
    """An output's mean, with what its survey has found."""

    mean: OutputMean
    survey: Survey
    cases: Mapping[int, RareCase]

    @staticmethod
    def of(place: int | None, algorithm: Algorithm, main: Survey, allowance: int) -> "_Surveyed":
        survey = Survey(model_of(main.model, place), allowance)
        algorithm, cases = algorithm.of_output(survey.model, place), {}
        if place is not None and not (output := main.model.outputs[place]).is_declared:
            algorithm = of_coordinate(algorithm, main, output.name)
        if allowance:
            cases = {case.number: case for case in rare_cases(survey)}
            algorithm = with_findings(algorithm, survey)
        return _Surveyed(OutputMean(place, algorithm, unmet=frozenset(cases)), survey, cases)

    def summary(self, total: MeanTotal, main: RunSummary) -> RunSummary:
        """Return the summary of the run that has this output as its integrand."""
        algorithm, survey, settings = self.mean.algorithm, self.survey, main.settings
        plan = Plan(survey, settings, algorithm, None, None, None, ())
        estimate, widening = estimate_of(algorithm.estimand, total.accumulator, settings.confidence)
        details = {key: value for key, value in main.details.items() if key != "box"}
        return RunSummary(
            **vars(Plan.of(survey, settings, algorithm) if survey.allowance else plan),
            total=total.accumulator,
            tails=total.tails,
            estimate=Estimate(*map(finite, estimate)),
            details={**details, "widened": widening and widening._asdict()},
            stopped=main.stopped,
            unmet=tuple(self.cases[case] for case in sorted(total.unmet)),
        )


class Outputs:
    """The part of a run that follows its outputs. It takes a share of the survey's allowance."""

    def __init__(self, job: Job, survey: Survey) -> None:
        model = self._model = survey.model
        self._survey = survey
        self._new_draws = _target_draws(survey) if job.follows_outputs else {}
        outputs = self._outputs = model.outputs if job.follows_outputs else ()
        places: list[int | None] = [*range(not model.has_integrand, len(outputs))]
        if not model.is_posterior and any(kind_of(model, each) == "quantity" for each in outputs):
            places.insert(0, None)
        asked = [place for place in places if place is None or self._is_asked(outputs[place])]
        surveyed = asked[: _MOST_SURVEYED + 1]
        share = (survey.allowance - survey.evaluations) // (len(surveyed) + 1)
        survey.allowance -= share * len(surveyed)
        self._allowances = {place: share * (place in surveyed) for place in places}
        self._means: list[_Surveyed] = []

    def _is_asked(self, output: Output) -> bool:
        """Return whether it is asked for: a variable is only if nothing else is."""
        return output.is_declared or not (self._model.has_integrand or self._outputs[0].is_declared)

    def use(self, algorithm: Algorithm) -> None:
        """Survey each output for the algorithm that the estimate will be made with."""
        self._means = [
            _Surveyed.of(place, algorithm, self._survey, allowance)
            for place, allowance in self._allowances.items()
            if place is not None or algorithm.is_reweighted(self._model)
        ]

    def means(self, totals: OutputTotals | None) -> tuple[OutputMean, ...]:
        """Return the means for a task, with what some earlier points have shown."""
        means = tuple(each.mean for each in self._means)
        if totals is None:
            return means
        pairs = zip(means, totals.means, strict=True)
        return tuple(mean._replace(floors=t.tails.floors, unmet=t.unmet) for mean, t in pairs)

    def findings(
        self, main: RunSummary, diagnoses: tuple[Diagnosis, ...], totals: OutputTotals | None
    ) -> Findings:
        """Return the outputs' part of a record. `diagnoses` are those of the integrand."""
        if totals is None:
            return Findings(diagnoses=diagnoses)
        pairs = zip(self._means, totals.means, strict=True)
        summaries = {each.mean.place: each.summary(total, main) for each, total in pairs}
        found = {place: diagnose_output(each) for place, each in summaries.items()}
        evaluations = sum(each.survey.evaluations for each in summaries.values())
        shared = [each for each in diagnoses if each.code in SHARED_CODES]
        if not self._model.has_integrand:
            summaries[0], found[0] = main, diagnoses
        entries, distributions = {}, dict(totals.distributions.cdfs)
        for place, output in enumerate(self._outputs):
            kind, summary = kind_of(self._model, output), summaries[place]
            if kind == "condition" and (cdf := _of_condition(summary)):
                distributions[output.name] = cdf
            doubts = (*found[place], *shared, *(found.get(None, ()) if kind == "quantity" else ()))
            entries[output.name] = {
                "kind": kind,
                "unit": output.unit,
                **_entry(summary.estimate),
                **_described(distributions.get(output.name), summary),
                **summary.algorithm.output_details(self._model, summary.total),
                "warnings": tuple(dict.fromkeys(each.code for each in doubts if each.doubts)),
            }
        ess = main.total.weights.effective_size
        draws = self._new_draws or (totals.sample.draws(ess) if totals.sample else {})
        return Findings(entries, distributions, draws, self._named(diagnoses, found), evaluations)

    def _named(
        self, main: tuple[Diagnosis, ...], found: Mapping[int | None, tuple[Diagnosis, ...]]
    ) -> tuple[Diagnosis, ...]:
        """Return one warning for each cause, with the names of the outputs that it is about."""
        outputs, has_integrand = self._outputs, self._model.has_integrand
        by_cause = {(each.code, each.cause): each for each in main if has_integrand}
        unnamed = {*by_cause, *((d.code, d.cause) for d in main if d.code in SHARED_CODES)}
        for place, output in enumerate(outputs):
            for each in found[place] if self._is_asked(output) else ():
                is_spared = self._spares_quantiles(output, each.code, found.get(None, ()))
                key = each.code, each.cause
                first = by_cause.setdefault(key, each._replace(spares_quantiles=is_spared))
                if len(outputs) + has_integrand > 1 and key not in unnamed:
                    names = filter(None, (first.output, output.name))
                    by_cause[key] = first._replace(output=", ".join(names))
        for each in found.get(None, ()):
            by_cause.setdefault((each.code, each.cause), each._replace(of_distributions=True))
        return tuple(by_cause.values())

    def _spares_quantiles(self, output: Output, code: str, of_weights: Sized) -> bool:
        """Return whether an output's quantiles hold in spite of this warning about its mean."""
        is_quantity = kind_of(self._model, output) == "quantity" and not self._model.is_posterior
        return is_quantity and code == heavy_tail.CODE and not of_weights


def _target_draws(survey: Survey) -> dict[str, Array]:
    """Return new draws of the target, if the run's own come from a user's proposal."""
    if not (survey.model.proposed and (found := target_sample(survey))):
        return {}
    count, values = found.draws.count, by_name(survey.model, found.draws, found.outputs)
    sample = Sample.of_first(values, 0, count)
    return sample.draws(count) if sample else {}


def _entry(estimate: Estimate) -> dict[str, Any]:
    value, std_error, low, high = estimate
    return {"estimate": value, "std_error": std_error, "interval": (low, high)}


def _described(cdf: Cdf | None, summary: RunSummary) -> dict[str, Any]:
    """Return the entries of a distribution, which an integral or too few points do not have."""
    if not (cdf and cdf.is_known):
        return dict.fromkeys(["sd", "sd_std_error", "quantiles", "coverage"])
    level, levels, sd = summary.settings.confidence, summary.settings.quantiles, cdf.sd_estimate()
    tail = (1 - level) / 2
    low, high, *quantiles = cdf.quantile_estimates([tail, 1 - tail, *levels], level)
    coverage: dict[str, Any] = {"probability": level}
    for name, ends in (("symmetric", (low, high)), ("shortest", cdf.shortest(level))):
        coverage[name] = [end.value for end in ends]
        coverage[f"{name}_std_error"] = [end.std_error for end in ends]
    return {
        "sd": sd.value,
        "sd_std_error": None if summary.estimate.std_error is None else sd.std_error,
        "quantiles": [{"p": p, **_entry(q)} for p, q in zip(levels, quantiles, strict=True)],
        "coverage": coverage,
    }


def _of_condition(summary: RunSummary) -> Cdf | None:
    """Return a condition's distribution from its mean, for which q need only cover the event."""
    value, std_error, *_ = summary.estimate
    if value is None or not (size := summary.total.weights.effective_size):
        return None
    p = min(max(value, 0.0), 1.0)
    if std_error is not None and 0 < p < 1:
        error = max(std_error, 1e-12 * p)
        size = min(max(p / error * (1 - p) / error, 1), 1e300)
    return Cdf.of_condition(p, size)


def marginal_details(model: Model, distributions: Mapping[str, Cdf]) -> dict[str, object]:
    """Return the record's `details.marginals`, for a posterior."""

    def entry(cdf: Cdf) -> dict[str, object]:
        edges, probabilities = cdf.histogram()
        quantiles = cdf.quantiles(list(_MARGINAL_LEVELS.values())).tolist()
        return {
            "mean": cdf.mean,
            "sd": cdf.sd,
            "quantiles": dict(zip(_MARGINAL_LEVELS, quantiles, strict=True)),
            "edges": edges.tolist(),
            "probabilities": probabilities.tolist(),
        }

    return {name: entry(distributions[name]) for name in model.labels if name in distributions}
