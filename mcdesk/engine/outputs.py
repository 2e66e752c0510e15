"""The outputs of a run: their surveys before it, and their entries and warnings in its record.

An output's mean is estimated and diagnosed as if it were the integrand, by the same algorithm on
the same points. Its sd and quantiles are those of its distribution function under the weights.
They need the whole target, so where the points are reweighted, the weights are diagnosed too.

A posterior may have thousands of outputs. There only conditions and the first component of each
line of [output] are diagnosed so. The warnings about all the rest read their figures and draws.
"""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm
from mcdesk.algorithms.registry import with_findings
from mcdesk.arrays import Array
from mcdesk.diagnostics import heavy_tail, low_ess
from mcdesk.diagnostics.base import Diagnosis, Plan, RunSummary
from mcdesk.diagnostics.registry import SHARED_CODES, diagnose, diagnose_output
from mcdesk.engine.job import Job
from mcdesk.engine.output_figures import (
    NO_DISTRIBUTION,
    Entry,
    Figures,
    distribution_entries,
    mean_entry,
    mixing_entries,
)
from mcdesk.engine.output_totals import (
    MeanTotal,
    OutputMean,
    OutputTotals,
    Rows,
    by_name,
    kind_of,
    model_of,
)
from mcdesk.engine.record import finite, recorded
from mcdesk.estimands.accumulator import MergeTree
from mcdesk.estimands.cdf import Cdf, NamedCdfs
from mcdesk.estimands.cdfs import Cdfs
from mcdesk.estimands.chain_history import ChainHistory, Paths, Steps, chains_kept, first_chains
from mcdesk.estimands.estimate import Estimate
from mcdesk.estimands.intervals import estimate_of
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.states import StateView
from mcdesk.formula import limits
from mcdesk.model.draws import Batch, Draws
from mcdesk.model.outputs import Output
from mcdesk.survey.conditions import RareCase, rare_cases
from mcdesk.survey.survey import Survey, calls_python
from mcdesk.survey.target_sample import target_sample

_MOST_SURVEYED = 12  # outputs; the others are judged by the run's own points alone
_FEW_ROWS, _FEW_NUMBERS, _GROWTH = 8, 2**17, 1.25  # of a live run, before new figures are made


class Findings(NamedTuple):
    """What a run has found of its outputs."""

    entries: Mapping[str, Entry] = {}  # of the record, by name
    distributions: Mapping[str, Cdf] = {}
    draws: Mapping[str, Array] = {}
    diagnoses: tuple[Diagnosis, ...] = ()  # all of the run's
    survey_evaluations: int = 0
    details: Mapping[str, object] = {}  # of the record
    states: StateView | None = None  # from whole paths; a filter has its own


class _Surveyed(NamedTuple):
    """An output's mean, with what its survey has found."""

    mean: OutputMean
    survey: Survey
    cases: Mapping[int, RareCase]

    @staticmethod
    def of(place: int | None, algorithm: Algorithm, main: Survey, allowance: int) -> "_Surveyed":
        allowance *= algorithm.is_surveyed
        survey = Survey(model_of(main.model, place), allowance, is_closed=not algorithm.is_surveyed)
        algorithm, cases = algorithm.of_output(survey.model, place), {}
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
        self._job, self._survey = job, survey
        self._new_draws = _target_draws(survey) if job.follows_outputs else {}
        outputs = self._outputs = model.outputs if job.follows_outputs else ()
        own = [
            at for at in range(not model.has_integrand, len(outputs)) if self._is_own(outputs[at])
        ]
        places: list[int | None] = [*own[: limits.OUTPUTS.most]]
        if not model.is_posterior and any(kind_of(model, each) == "quantity" for each in outputs):
            places.insert(0, None)
        surveyed = places[: _MOST_SURVEYED + 1]
        share = (survey.allowance - survey.evaluations) // (len(surveyed) + 1)
        survey.allowance -= share * len(surveyed)
        self._allowances = {place: share * (place in surveyed) for place in places}
        self._means: list[_Surveyed] = []
        self._last_figures: Figures | None = None
        # A posterior's outputs all rest on the same weights.
        self._shared_codes = (*SHARED_CODES, *[low_ess.CODE] * model.is_posterior)

    def _is_own(self, output: Output) -> bool:
        """Return whether an output's mean is estimated and diagnosed by itself."""
        is_first = output.is_declared and not output.index
        return is_first or output.is_condition or not self._model.is_posterior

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
        pairs = zip(means, totals.own, strict=True)
        return tuple(mean._replace(floors=t.tails.floors, unmet=t.unmet) for mean, t in pairs)

    def with_warmup(self, paths: Paths, batch: Batch, chains: int) -> Paths:
        """Return the paths with more steps of the warm-up of so many chains."""
        model, rows = self._model, Rows.of_model(self._model, True, False)
        draws, kept = batch.draws, chains_kept(len(rows.names), chains)
        if not self._job.follows_outputs or not draws.count:
            return paths
        first = np.arange(draws.count).reshape(-1, chains)[:, :kept].ravel()
        draws = Draws(
            len(first), {name: x[..., first] for name, x in draws.values.items()}, 0.0, 1.0
        )
        # A Python function is not called for a plot, and f alone is not computed twice.
        if self._calls_python or not any(output.is_declared for output in model.outputs):
            formulas = np.full((1 + len(model.outputs), draws.count), np.nan)
            formulas[0] = batch.integrand[first]
            for name in rows.lines.keys() & draws.values.keys() - rows.variables:
                formulas[1:][rows.lines[name]] = draws.values[name]
        else:
            formulas = np.vstack(model.formulas_at(draws))
        steps = first_chains(rows.values(draws, formulas[0], formulas[1:]), kept, kept)
        earlier = paths.warmup
        if earlier.count and earlier.pieces[0].shape[1] != kept:  # these are other chains
            earlier = Steps()
        return replace(paths, warmup=earlier.thinned_with(steps))

    @cached_property
    def _calls_python(self) -> bool:
        return calls_python(self._model)

    def history(self, paths: Paths) -> ChainHistory | None:
        """Return the paths by label, if any chain has stepped."""
        has_stepped = self._job.follows_outputs and (paths.warmup.count or paths.thinned.count)
        rows = has_stepped and Rows.of_model(self._model, True, False)
        return ChainHistory(rows.places, paths) if rows else None

    def findings(self, main: RunSummary, tree: MergeTree[OutputTotals], paths: Paths) -> Findings:
        """Return the outputs' part of a record, with all the run's warnings."""
        if not tree.levels:
            return Findings(diagnoses=diagnose(main))
        figures = self._figures(main, tree, paths)
        details = figures.mixing.details() if figures.mixing else {}
        main = replace(main, details={**main.details, **recorded(details)})
        own = MergeTree(tuple(OutputTotals(each.count, each.own) for each in tree.levels))
        pairs = zip(self._means, own.total().own, strict=True)
        summaries = {each.mean.place: each.summary(total, main) for each, total in pairs}
        found = {place: diagnose_output(each) for place, each in summaries.items()}
        evaluations = sum(each.survey.evaluations for each in summaries.values())
        if self._outputs and not self._model.has_integrand:
            summaries[0] = main
        entries = self._entries(figures, summaries)
        conditions = _of_conditions(entries, main.total.weights.effective_size)
        described = dict(figures.described)
        for names, cdfs in conditions:
            described |= zip(names, distribution_entries(cdfs, main.settings), strict=True)
        entries = {name: _joined(each, described.get(name)) for name, each in entries.items()}
        draws = self._new_draws or figures.draws
        main = replace(main, outputs=entries, drawn=figures.drawn, mixing=figures.mixing)
        diagnoses = diagnose(main)
        self._add_warnings(entries, diagnoses, found)
        if self._model.is_posterior and self._job.follows_outputs:
            details["marginals"] = figures.marginals
        distributions = NamedCdfs(*filter(None, [figures.cdfs]), *conditions)
        named = self._named(diagnoses, found) if self._outputs else diagnoses
        named = tuple(each for each in named if each.is_listed)
        return Findings(entries, distributions, draws, named, evaluations, details, figures.states)

    def _figures(self, main: RunSummary, tree: MergeTree[OutputTotals], paths: Paths) -> Figures:
        """Return the figures. Those of many rows are kept while a run grows only a little."""
        rows, last = Rows.of(self._job, main.algorithm), self._last_figures
        space = self._model.states
        size = len(rows.names) + (space.steps * len(space.labels) if space else 0)
        is_costly = size > _FEW_ROWS and size * main.count > _FEW_NUMBERS
        growth = _GROWTH if is_costly and not main.stopped else 1
        if not (last and last.count <= main.count <= last.count * growth):
            last = Figures.of(rows, main, tree.total(), paths, has_entries=bool(self._outputs))
        self._last_figures = last
        return last

    def _entries(
        self, figures: Figures, summaries: Mapping[int | None, RunSummary]
    ) -> dict[str, Entry]:
        """Return each output's entry, without its distribution and its warnings."""
        model, entries = self._model, {}
        of_chains = mixing_entries(figures.mixing) if figures.mixing else None
        for place, output in enumerate(self._outputs):
            entry: Entry = {"kind": kind_of(model, output), "unit": output.unit}
            if label := model.component_names.get(output.name):
                entry["label"] = label
            if own := summaries.get(place):
                entry |= mean_entry(own.estimate) | NO_DISTRIBUTION
                entry |= own.algorithm.output_details(model, own.total)
            else:
                entry |= figures.means[place]
            entries[output.name] = entry | of_chains[place] if of_chains else entry
        return entries

    def _add_warnings(
        self,
        entries: Mapping[str, Entry],
        main: tuple[Diagnosis, ...],
        found: Mapping[int | None, tuple[Diagnosis, ...]],
    ) -> None:
        """Give each entry the codes of the warnings that doubt it."""
        shared = [each for each in main if each.code in self._shared_codes]
        naming = [(each, set(each.values["variables"])) for each in main if _names(each)]
        of_first = [] if self._model.has_integrand else [each for each in main if not _names(each)]
        for place, (name, entry) in enumerate(entries.items()):
            doubts = [*found.get(place, ()), *(() if place else of_first), *shared]
            doubts += [each for each, names in naming if name in names]
            doubts += found.get(None, ()) if entry["kind"] == "quantity" else ()
            entry["warnings"] = tuple(dict.fromkeys(each.code for each in doubts if each.doubts))

    def _named(
        self, main: tuple[Diagnosis, ...], found: Mapping[int | None, tuple[Diagnosis, ...]]
    ) -> tuple[Diagnosis, ...]:
        """Return one warning for each cause, with the names of the outputs that it is about."""
        outputs, has_integrand = self._outputs, self._model.has_integrand
        by_cause = {(each.code, each.cause): each for each in main if has_integrand}
        unnamed = {(d.code, d.cause) for d in main if d.code in self._shared_codes or _names(d)}
        unnamed.update(by_cause)
        for place, output in enumerate(outputs):
            for each in found.get(place, ()) if place or has_integrand else main:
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


def _names(diagnosis: Diagnosis) -> bool:
    """Return whether a warning names the quantities at fault itself."""
    return "variables" in diagnosis.values


def _joined(entry: Entry, distribution: Entry | None) -> Entry:
    """Return an entry with its distribution, whose sd has an error only if the mean has one."""
    entry = entry | (distribution or NO_DISTRIBUTION)
    return entry | {"sd_std_error": None} if entry["std_error"] is None else entry


def _target_draws(survey: Survey) -> dict[str, Array]:
    """Return new draws of the target, if the run's own come from a user's proposal."""
    model = survey.model
    if (
        not model.proposed
        or (model.is_posterior and model.states)
        or not (found := target_sample(survey))
    ):
        return {}
    count = found.draws.count
    values = by_name(model, found.draws, found.outputs, model.states_at(found.draws.values, count))
    sample = Sample.of_first(values, 0, count)
    return sample.draws(count) if sample else {}


def _of_conditions(entries: Mapping[str, Entry], size: float) -> list[tuple[Sequence[str], Cdfs]]:
    """Return the conditions' distributions from their means, for which q need only cover the event.

    The run's points are worth so many.
    """
    found = {}
    for name, entry in entries.items():
        if entry["kind"] == "condition" and entry["estimate"] is not None and size:
            p, trials = min(max(entry["estimate"], 0.0), 1.0), size
            if entry["std_error"] is not None and 0 < p < 1:
                error = max(entry["std_error"], 1e-12 * p)
                trials = min(max(p / error * (1 - p) / error, 1), 1e300)
            found[name] = p, trials
    return [(list(found), Cdfs.of_conditions(*np.transpose(list(found.values()))))] if found else []
