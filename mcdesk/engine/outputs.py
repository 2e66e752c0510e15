"""The outputs of a run: from each block to mergeable summaries, and from those to the record.

An output's mean is estimated and diagnosed as if it were the integrand, by the same algorithm on
the same points. Its sd and quantiles are those of its distribution function under the weights.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mcdesk.algorithms.algorithm import Algorithm, Block
from mcdesk.algorithms.registry import with_findings
from mcdesk.arrays import Array, power_of_two_within
from mcdesk.diagnostics.base import Diagnosis, Plan, RunSummary
from mcdesk.diagnostics.registry import SHARED_CODES, diagnose_output
from mcdesk.engine.job import Job
from mcdesk.engine.record import finite
from mcdesk.estimands.accumulator import Accumulator, merged
from mcdesk.estimands.cdf import MOST_CELLS, Cdf, Weights
from mcdesk.estimands.estimate import Estimate
from mcdesk.estimands.intervals import estimate_of
from mcdesk.estimands.sample import Sample
from mcdesk.estimands.tails import NO_FLOORS, Floors, Tails
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch
from mcdesk.model.model import Model
from mcdesk.model.outputs import MOST_COORDINATES, Output
from mcdesk.survey.conditions import RareCase, rare_cases
from mcdesk.survey.survey import Survey

_MOST_SURVEYED = 12  # outputs; the others are judged by the run's own points alone
_FEWEST_CELLS, _MOST_SUMS = 128, 2**18  # of a distribution function; over all of them
_MARGINAL_LEVELS = {"2.5%": 0.025, "25%": 0.25, "50%": 0.5, "75%": 0.75, "97.5%": 0.975}
_NEGLIGIBLE = 1e-30  # a weight, beside the largest of its block


class Side(NamedTuple):
    """A mean that is estimated beside the integrand's: an output's, or that of the weights."""

    output: int | None  # its place among the model's outputs; None for the weights
    algorithm: Algorithm
    floors: Floors = NO_FLOORS  # of its tails so far
    unmet: frozenset[int] = frozenset()  # its rare cases that no point has met so far

    def model(self, model: Model) -> Model:
        return model.normaliser if self.output is None else model.of_output(self.output)


class SideTotal(NamedTuple):
    """The mergeable summary of a side's terms."""

    accumulator: Accumulator
    tails: Tails
    unmet: frozenset[int]

    def merge(self, later: "SideTotal") -> "SideTotal":
        accumulator = self.accumulator.merge(later.accumulator)
        return SideTotal(accumulator, self.tails.merge(later.tails), self.unmet & later.unmet)


@dataclass(frozen=True, eq=False)
class OutputTotals:
    """All that is kept of some points for the outputs. Its size does not depend on their number."""

    count: int
    sides: tuple[SideTotal, ...]
    distributions: Mapping[str, Cdf]  # none if no point had any weight
    sample: Sample | None

    def merge(self, later: "OutputTotals") -> "OutputTotals":
        mine, theirs = self.distributions, later.distributions
        both = {name: each.merge(theirs[name]) for name, each in mine.items()} if theirs else mine
        sides = tuple(map(SideTotal.merge, self.sides, later.sides))
        sample = merged(self.sample, later.sample)
        return OutputTotals(self.count + later.count, sides, both or theirs, sample)


def summarise(
    job: Job,
    algorithm: Algorithm,
    sides: tuple[Side, ...],
    block: Block,
    batch: Batch,
    terms: Terms,
) -> OutputTotals | None:
    """Return a block's summaries; None if the run follows no output and no coordinate."""
    model, draws = job.model, terms.draws
    outputs = model.outputs if job.follows_outputs else ()
    has_marginals = bool(
        job.follows_outputs and job.plot_ranges and algorithm.estimand.has_marginals
    )
    if not (outputs or has_marginals):
        return None
    batch = batch.head(draws.count)
    totals = tuple(_side_total(side, model, batch, block.start) for side in sides)
    values = dict(zip(outputs, batch.outputs, strict=False))
    rows = {each.name: y for each, y in values.items() if _kind(model, each) in _DESCRIBED}
    if has_marginals:
        rows |= zip(model.labels, draws.coordinates(MOST_COORDINATES), strict=True)
    sample = None
    if outputs and not model.is_integral:
        sample = algorithm.sample(model, block, draws, {**_by_name(values), **draws.values})
    return OutputTotals(draws.count, totals, _distributions(rows, algorithm, block, terms), sample)


def _side_total(side: Side, model: Model, batch: Batch, start: int) -> SideTotal:
    own, estimand = side.model(model), side.algorithm.estimand
    values = np.ones(batch.draws.count) if side.output is None else batch.outputs[side.output]
    terms = side.algorithm.terms(own, batch.draws, values, batch.darts)
    accumulator = estimand.accumulate(terms, start)
    unmet = frozenset(case for case in side.unmet if not own.meets(case, terms.draws))
    return SideTotal(accumulator, estimand.tails(terms, accumulator, side.floors), unmet)


def _distributions(
    rows: Mapping[str, Array], algorithm: Algorithm, block: Block, terms: Terms
) -> dict[str, Cdf]:
    design, draws = algorithm.estimand.design, terms.draws
    if not rows:
        return {}
    labels, leverage = (
        design.batches(block.start, draws.count),
        design.leverage(block.start, draws.count),
    )
    batches = 1 if labels is None else design.batch_count
    cells = min(
        max(power_of_two_within(_MOST_SUMS // (len(rows) * batches)), _FEWEST_CELLS), MOST_CELLS
    )
    if draws.are_equal and not np.ndim(leverage):
        weights = Weights(None, float(draws.log_size[0]), labels, batches)
        return {name: Cdf.of(y, weights, cells) for name, y in rows.items()}
    relative, log_scale = terms.weights
    relative = np.abs(relative) * leverage
    # A value may be no number where the weight is 0, or where a tiny weight cancels an overflow.
    matters = relative > _NEGLIGIBLE
    if not matters.any():
        return {}
    kept = slice(None) if matters.all() else np.flatnonzero(matters)
    weights = Weights(relative[kept], log_scale, None if labels is None else labels[kept], batches)
    return {name: Cdf.of(y[kept].clip(-1e308, 1e308), weights, cells) for name, y in rows.items()}


def _by_name(values: Mapping[Output, Array]) -> dict[str, Array]:
    """Return the lines of [output], with the components of each vector together."""
    lines: dict[str, list[Array]] = {}
    for output, y in values.items():
        if output.is_declared:
            lines.setdefault(output.name.partition("[")[0], []).append(y)
    scalars = {output.name for output in values}
    return {name: rows[0] if name in scalars else np.array(rows) for name, rows in lines.items()}


_DESCRIBED = ("quantity", "variable")  # the kinds whose distribution function is followed


def _kind(model: Model, output: Output) -> str:
    if model.is_integral:
        return "integral"
    return "condition" if output.is_condition else "quantity" if output.is_declared else "variable"


class Findings(NamedTuple):
    """What a run has found of its outputs."""

    entries: Mapping[str, dict[str, Any]] = {}  # of the record, by name
    distributions: Mapping[str, Cdf] = {}
    draws: Mapping[str, Array] = {}
    diagnoses: tuple[Diagnosis, ...] = ()  # all of the run's
    survey_evaluations: int = 0


class Outputs:
    """The part of a run that follows its outputs. It takes a share of the survey's allowance."""

    def __init__(self, job: Job, survey: Survey) -> None:
        model, self._settings = survey.model, job.settings
        self._model, self._outputs = model, model.outputs if job.follows_outputs else ()
        own = [place for place in range(len(self._outputs)) if place or model.has_integrand]
        declared = (place for place in own if model.outputs[place].is_declared)
        surveyed: list[int | None] = [*islice(declared, _MOST_SURVEYED)]
        self._places: list[int | None] = [*own]
        if not model.is_posterior and any(_kind(model, o) == "quantity" for o in self._outputs):
            self._places.append(None)
            surveyed.append(None)
        share = (survey.allowance - survey.evaluations) // (len(surveyed) + 1)
        survey.allowance -= share * len(surveyed)
        self._allowances = {place: share * (place in surveyed) for place in self._places}
        self._sides: list[tuple[Side, Survey, Mapping[int, RareCase]]] = []

    def use(self, algorithm: Algorithm) -> None:
        """Survey each side for the algorithm that the estimate will be made with."""
        self._sides = []
        for place in self._places:
            if place is None and not algorithm.is_reweighted(self._model):
                continue
            model = Side(place, algorithm).model(self._model)
            own, survey, cases = (
                algorithm.of_output(model),
                Survey(model, self._allowances[place]),
                {},
            )
            if survey.allowance:
                cases = {case.number: case for case in rare_cases(survey)}
                own = with_findings(own, survey)
            self._sides.append((Side(place, own, unmet=frozenset(cases)), survey, cases))

    def sides(self, totals: OutputTotals | None) -> tuple[Side, ...]:
        """Return the sides for a task, with what some earlier points have shown."""
        if totals is None:
            return tuple(side for side, _, _ in self._sides)
        pairs = zip(self._sides, totals.sides, strict=True)
        return tuple(s._replace(floors=t.tails.floors, unmet=t.unmet) for (s, _, _), t in pairs)

    def findings(
        self, main: RunSummary, diagnoses: tuple[Diagnosis, ...], totals: OutputTotals | None
    ) -> Findings:
        """Return the outputs' part of a record. `diagnoses` are those of the integrand."""
        if totals is None:
            return Findings(diagnoses=diagnoses)
        summaries = dict(self._summaries(main, totals))
        found = {place: diagnose_output(each) for place, each in summaries.items()}
        evaluations = sum(each.survey.evaluations for each in summaries.values())
        shared = [each for each in diagnoses if each.code in SHARED_CODES]
        if not self._model.has_integrand:
            summaries[0], found[0] = main, diagnoses
        entries, distributions = {}, dict(totals.distributions)
        for place, output in enumerate(self._outputs):
            kind, summary = _kind(self._model, output), summaries[place]
            if kind == "condition" and (cdf := _of_condition(summary)):
                distributions[output.name] = cdf
            doubts = (*found[place], *shared, *(found.get(None, ()) if kind == "quantity" else ()))
            entries[output.name] = {
                "kind": kind,
                "unit": output.unit,
                **_mean(summary.estimate),
                **self._described(distributions.get(output.name)),
                **summary.algorithm.output_details(self._model, summary.total),
                "warnings": tuple(dict.fromkeys(each.code for each in doubts if each.doubts)),
            }
        draws = totals.sample.draws(main.total.weights.effective_size) if totals.sample else {}
        return Findings(entries, distributions, draws, self._named(diagnoses, found), evaluations)

    def _summaries(
        self, main: RunSummary, totals: OutputTotals
    ) -> Iterator[tuple[int | None, RunSummary]]:
        for (side, survey, cases), total in zip(self._sides, totals.sides, strict=True):
            algorithm, settings = side.algorithm, self._settings
            plan = Plan(survey, settings, algorithm, None, None, None, ())
            estimate, widening = estimate_of(
                algorithm.estimand, total.accumulator, settings.confidence
            )
            details = {key: value for key, value in main.details.items() if key != "box"}
            yield (
                side.output,
                RunSummary(
                    **vars(Plan.of(survey, settings, algorithm) if survey.allowance else plan),
                    total=total.accumulator,
                    tails=total.tails,
                    estimate=Estimate(*map(finite, estimate)),
                    details={**details, "widened": widening and widening._asdict()},
                    stopped=main.stopped,
                    unmet=tuple(cases[case] for case in sorted(total.unmet)),
                ),
            )

    def _described(self, cdf: Cdf | None) -> dict[str, Any]:
        """Return the entries of a distribution, which an integral or too few points do not have."""
        if not (cdf and cdf.is_known):
            return dict.fromkeys(["sd", "sd_std_error", "quantiles", "coverage"])
        level, sd = self._settings.confidence, cdf.sd_estimate()
        symmetric = [cdf.quantile(p, level) for p in ((1 - level) / 2, (1 + level) / 2)]
        coverage: dict[str, Any] = {"probability": level}
        for name, ends in (("symmetric", symmetric), ("shortest", cdf.shortest(level))):
            coverage[name] = [end.value for end in ends]
            coverage[f"{name}_std_error"] = [end.std_error for end in ends]
        quantiles = [{"p": p, **_mean(cdf.quantile(p, level))} for p in self._settings.quantiles]
        return {
            "sd": sd.value,
            "sd_std_error": sd.std_error,
            "quantiles": quantiles,
            "coverage": coverage,
        }

    def _named(
        self, main: tuple[Diagnosis, ...], found: Mapping[int | None, tuple[Diagnosis, ...]]
    ) -> tuple[Diagnosis, ...]:
        """Return one warning for each cause, with the names of the outputs that it is about.

        A posterior's variable adds none, unless the variables are all that is asked for.
        """
        outputs, has_integrand = self._outputs, self._model.has_integrand
        is_asked = bool(outputs) and not (has_integrand or outputs[0].is_declared)
        by_cause = {(each.code, each.cause): each for each in main if has_integrand}
        of_integrand = set(by_cause)
        for place in sorted(found, key=lambda place: len(outputs) if place is None else place):
            if place is not None and not (is_asked or outputs[place].is_declared):
                continue
            for each in found[place]:
                first = by_cause.setdefault(key := (each.code, each.cause), each)
                if place is None and first is each:
                    by_cause[key] = each._replace(of_distributions=True)
                elif (
                    place is not None and key not in of_integrand and each.code not in SHARED_CODES
                ):
                    names = filter(None, (first.output, outputs[place].name))
                    by_cause[key] = first._replace(output=", ".join(names))
        return tuple(by_cause.values())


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


def _mean(estimate: Estimate) -> dict[str, Any]:
    value, std_error, low, high = estimate
    return {"estimate": value, "std_error": std_error, "interval": (low, high)}


def _of_condition(summary: RunSummary) -> Cdf | None:
    """Return a condition's distribution from its mean, for which q need only cover the event."""
    value, std_error, *_ = summary.estimate
    if value is None:
        return None
    p, size = min(max(value, 0.0), 1.0), summary.total.weights.effective_size
    if std_error and 0 < p < 1:
        size = max(p / std_error * (1 - p) / std_error, 1)
    return Cdf.of_condition(p, size) if size else None
