"""The sections of the report. Each is made from the run that one tab shows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mcdesk import rounding
from mcdesk.engine.job import Job
from mcdesk.engine.record import Stopped
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.sweep import Profile
from mcdesk.gui.export.report import layout
from mcdesk.gui.export.report.answer import IN_THE_ANSWER, answer, table_of
from mcdesk.gui.export.report.layout import WIDTH, Part
from mcdesk.gui.export.report.posterior import PLOTS, posterior_parts
from mcdesk.gui.export.report.report import ProblemData, Section, TableData, tables, warnings
from mcdesk.gui.export.report.states import states_parts
from mcdesk.gui.labs import sampler_wording
from mcdesk.gui.labs.chains import wording as chain_wording
from mcdesk.gui.labs.chains.settings import definitions_in
from mcdesk.gui.labs.dimensions import budget_text, integral_text
from mcdesk.gui.labs.filter import wording as filter_wording
from mcdesk.gui.labs.task_types import SAMPLER_TITLES
from mcdesk.gui.plots.figure import Figure
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.state.comparison import candidates_of, title_of
from mcdesk.gui.state.draft import Draft, mentions
from mcdesk.gui.state.rows import bare_name
from mcdesk.gui.state.values import setting_text
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.threads.player import State
from mcdesk.gui.threads.task_types import swept_name
from mcdesk.gui.views.base import View
from mcdesk.gui.views.compare import CompareView
from mcdesk.gui.views.estimate import EstimateView
from mcdesk.gui.views.repeat import RepeatView, warnings_of
from mcdesk.gui.views.runs import RunsView
from mcdesk.labs.chains.run import ChainsSnapshot
from mcdesk.labs.dimensions import ConvergenceSnapshot
from mcdesk.labs.filter.run import FilterSnapshot
from mcdesk.labs.generators.algorithms import modulus_text
from mcdesk.labs.generators.checks import GeneratorSnapshot
from mcdesk.labs.samplers.samplers import BoxMuller, Rejection, SamplingSnapshot
from mcdesk.problem.schema import thawed
from mcdesk.results import wording
from mcdesk.results.facts import listings
from mcdesk.results.saved_run import SavedRun
from mcdesk.results.wording import doubts_about

_Entries = Iterator[tuple[str, str]]

_MOST_COLUMNS = 10  # of figures, which fit across a page
_OF_THE_MEAN = ("interval", "standard error", "method's σ per point", "method's σ² per point")
_RATIOS = (
    "The variance ratio is a method's variance divided by that of plain sampling, for the same "
    "number of evaluations. The efficiency is how many times sooner it reaches the same accuracy."
)


def has_run(view: View[Any]) -> bool:
    """Whether a tab has results. A lab's curves before its first point do not count."""
    shown = view.task.snapshot
    if isinstance(view, EstimateView):
        return bool((shown and shown.record.evaluations) or _profile(view))
    if isinstance(view, RunsView):
        return len(view.overlaid()) > 1
    return shown is not None and bool(shown.progress)


def sections_of(name: str, view: View[Any]) -> list[Section]:
    draft = view.task.draft
    with view.all_plots_shown():
        if isinstance(view, EstimateView):
            return [*_estimate(view), *_sweep(view)]
        if isinstance(view, RunsView):
            return [_runs(view)] if has_run(view) else []
        if not (draft and has_run(view)):
            return []
        shown = [TableData(t.accessibleName(), t.headings, t.cells) for t in view.visible_tables()]
        figures = _figures_of(view.visible_plots())
    frame: Any = view.task.snapshot
    section = Section(name.title(), is_unfinished=not frame.stopped, tables=shown, figures=figures)
    if isinstance(view, CompareView):
        return [_compare(section, view, draft)]
    if isinstance(view, RepeatView):
        return [_repeat(section, view, draft)]
    section = lab_section(section, frame, draft)
    return [replace(section, settings=[*section.settings, *_ending(frame.seed, frame.stopped)])]


def _estimate(view: EstimateView) -> Iterator[Section]:
    draft, snapshot = view.task.draft, view.task.snapshot
    if not (draft and snapshot and snapshot.record.evaluations):
        return
    job, record = snapshot.job, snapshot.record
    # These may be under a table or a sweep.
    is_one_mean = bool(job.statement.integrand) or not record.is_posterior
    plots: list[PlotPanel] = [view.convergence] * is_one_mean
    plots += [view.histogram] if job.statement.integrand else []
    plots += [view.points] if job.statement.integrand and not job.statement.state else []
    known = *plots, view.convergence, view.histogram, view.sweeping.plot
    answered = (*IN_THE_ANSWER, *PLOTS * record.is_posterior, "states")
    shown = (plot for plot in view.visible_plots() if plot.plot.objectName() not in answered)
    others = [plot for plot in shown if plot not in known]
    inspection = view.convergence.inspection
    if inspection and _describes(inspection, draft, job):
        draft = _with_exact_of(inspection.draft, draft)
        view.points.show_data(inspection, snapshot)  # on screen it follows the form
    else:
        view.result.show_result(snapshot, None, view.stale, State.FINISHED, snapshot.doubted)
        for plot in (*plots, view.points):
            plot.show_data(None, snapshot)
    method = Section(
        "Method",
        ProblemData(draft, job.statement.data),
        settings=[
            ("method", title_of(record.method)),
            *_stopping_rules(snapshot),
            *_method_settings([job]),
            *_ending(job.seed, record.stopped),
        ],
        results=[
            # Beside outputs, these would read as an output's range and standard uncertainty.
            (name, text)
            for name, text in view.result.summary()
            if job.statement.integrand or name not in _OF_THE_MEAN
        ],
        figures=_figures_of([*plots, *others]),
        tables=[*map(table_of, listings(record.details))],
    )
    # Last, as the run may go on while these plots are computed.
    parts = [*answer(snapshot), *states_parts(snapshot, view.choices.of_states, view)]
    if record.is_posterior:
        parts += posterior_parts(snapshot, view.shown.column_names, view)
    title = "Answer" if is_one_mean else "Posterior"
    yield Section(title, is_unfinished=not record.stopped, parts=parts, leads=True)
    yield method


def _describes(inspection: Inspection, draft: Draft, job: Job) -> bool:
    """Whether an inspection is of this run. The form and its data files may have changed."""
    has_same_data = inspection.data == dict(job.statement.data)
    return has_same_data and inspection.draft.mathematics == draft.mathematics


def _with_exact_of(later: Draft, draft: Draft) -> Draft:
    """Return the draft with the latest exact value, even one that was typed after the run."""
    return replace(draft, exact=later.exact, exact_on=later.exact_on)


def _profile(view: EstimateView) -> Profile | None:
    """Return the sweep's results, if they are shown, and so are of the problem in the form."""
    profile = view.sweeping.task.snapshot
    return profile if view.sweeping.is_shown and profile and profile.stops else None


def _sweep(view: EstimateView) -> Iterator[Section]:
    draft, swept = view.document.draft, view.sweeping.task.draft
    if swept and (profile := _profile(view)):
        proposals, name = draft.variables if draft.uses("proposal") else (), swept_name(swept)
        low, high = (rounding.short(profile.stops[end].value) for end in (0, -1))
        yield Section(
            "Sweep",
            ProblemData(draft),
            is_unfinished=not profile.stopped,
            about=f"A run at each of {len(profile.stops)} values of {name}, from {low} to {high}.",
            settings=[
                ("method", title_of(profile.method or draft.method)),
                *(("proposal", f"{row.key} ∼ {row.proposal}") for row in proposals if row.proposal),
                ("points at each value", f"{profile.points:,}"),
                *_ending(profile.seed, profile.stopped),
            ],
            conclusion=view.sweeping.plot.conclusion,
            warnings=_doubts(profile, name),
            figures=_figures_of([view.sweeping.plot]),
        )


def _doubts(profile: Profile, name: str) -> list[tuple[str, str]]:
    values: dict[str, list[str]] = {}
    for stop in profile.stops:
        if stop.is_doubted:
            why = doubts_about(stop) if stop.estimate is not None else "No estimate"
            values.setdefault(why, []).append(rounding.short(stop.value))
    return [(why, f"At {name} = {', '.join(where)}.") for why, where in values.items()]


def _compare(section: Section, view: CompareView, draft: Draft) -> Section:
    comparison = view.task.snapshot
    assert comparison is not None
    rows = zip(candidates_of(draft), comparison.entrants, strict=True)
    runs = [(entrant, row.snapshot) for entrant, row in rows if row.snapshot]
    # A proposal that was kept for comparison is named in its own row.
    jobs = [run.job for entrant, run in runs if entrant.draft.variables == draft.variables]
    if (form := view.document.draft).integral == draft.integral:
        draft = _with_exact_of(form, draft)
    ending = _ending(comparison.seed, comparison.stopped)
    return replace(
        section,
        problem=ProblemData(draft, jobs[0].statement.data),
        about=f"{view.summary.text()}.",
        settings=[*_method_settings(jobs), *ending],
        tables=[table._replace(note=_RATIOS) for table in section.tables],
        warnings=[(each.heading, each.message) for each in view.warnings],
    )


def _runs(view: RunsView) -> Section:
    overlay, (title, *labels), assumed = view.overlay, view.table.headings, view.assumptions
    differences = [
        TableData("", [title, *labels[part]], [[r[0], *r[1:][part]] for r in view.table.cells])
        for part in (slice(at, at + _MOST_COLUMNS) for at in range(0, len(labels), _MOST_COLUMNS))
    ]
    note = f"A difference is from {overlay.runs[0].name}. {view.summary.text()}"
    whole = [[cell._replace(text=cell.tip) for cell in row] for row in assumed.cells]
    changed = TableData("Assumptions that differ", assumed.headings, whole, view.alike.text())
    parts: list[Part] = [
        partial(layout.pairs, [(run.name, run_text(run)) for run in overlay.runs]),
        partial(warnings, [(f"In {name}", why) for name, why in view.warnings]),
        partial(layout.plots, _figures_of([view.plot])),
        partial(tables, [*differences[:-1], differences[-1]._replace(note=note)]),
        partial(tables, [changed] * bool(whole)),
    ]
    return Section("Runs compared", parts=parts, leads=True)


def run_text(run: SavedRun) -> str:
    """Return when and how a run was made."""
    return f"{run.day}, {title_of(run.method)}, N = {run.evaluations:,}, seed {run.seed}"


def _repeat(section: Section, view: RepeatView, draft: Draft) -> Section:
    spread = view.task.snapshot
    assert spread is not None
    job, method = spread.job, ("method", title_of(spread.job.settings.method))
    return replace(
        section,
        problem=ProblemData(draft, job.statement.data),
        about=view.truth.text(),
        settings=[method, *_method_settings([job]), *_ending(job.seed, spread.stopped)],
        warnings=warnings_of(spread),
    )


def _stopping_rules(snapshot: Snapshot) -> _Entries:
    settings = snapshot.job.settings
    rules = [
        settings.budget and f"{settings.budget:,} points",
        settings.abs_tol and f"± {rounding.short(settings.abs_tol, 10)}",
        settings.rel_tol and f"± {rounding.percent(settings.rel_tol)}",
        settings.seconds and f"{rounding.short(settings.seconds, 10)} s",
    ]
    yield "stop at", " or ".join(str(rule) for rule in rules if rule)
    if snapshot.extended:
        yield "extended", "by More points, so a new run with this N would differ"


def _method_settings(jobs: Sequence[Job]) -> _Entries:
    """Yield the proposals, controls and options that any of the jobs use, and the generator."""
    entries = []
    for job in jobs:
        statement = job.statement
        entries += [("proposal", f"{name} ∼ {text}") for name, text in statement.proposal]
        entries += [("control", f"{g}, with mean {mean}") for g, mean in statement.controls]
        entries += [(key, setting_text(key, thawed(value))) for key, value in job.settings.options]
    yield from dict.fromkeys(entries)
    yield "generator", jobs[0].settings.generator


def _ending(seed: int, stopped: Stopped | None) -> _Entries:
    yield "seed", str(seed)
    yield "ended", wording.STOPPED[stopped] if stopped else "not yet: results so far"


def _figures_of(plots: Sequence[PlotPanel]) -> list[Figure]:
    """Copy the plots, on the window's thread."""
    plots = [plot for plot in plots if not plot.is_blank and plot.figure(WIDTH).has_points]
    sizes = layout.figure_sizes(len(plots))
    return [plot.figure(*size) for plot, size in zip(plots, sizes, strict=True)]


def lab_section(section: Section, frame: object, draft: Draft) -> Section:
    """Return the section with a lab's settings and results. An unknown lab adds nothing."""
    match frame:
        case SamplingSnapshot():
            return _samplers(section, frame, draft)
        case GeneratorSnapshot():
            return _generators(section, frame)
        case ConvergenceSnapshot():
            return _dimensions(section, frame)
        case ChainsSnapshot():
            return _chains(section, frame, draft)
        case FilterSnapshot():
            return _filter(section, frame)
    return section


def _samplers(section: Section, sampling: SamplingSnapshot, draft: Draft) -> Section:
    sampler, (p_value, meaning) = sampling.sampler, sampler_wording.fit(sampling)
    settings = [("sampler", SAMPLER_TITLES[sampler.key]), ("points", f"{sampling.count:,}")]
    formulas = "" if isinstance(sampler, BoxMuller) else sampler.target.text
    if isinstance(sampler, Rejection):
        settings.append(("bound c", rounding.short(sampler.envelope.bound, 6)))
        meaning += f" {sampler_wording.acceptance(sampling, sampler.envelope)}."
        formulas += f" {sampler.proposal.text}"
    rows = draft.definitions
    if any(mentions(formulas, bare_name(row.key)) for row in rows):
        settings.append(("definitions", "; ".join(f"{row.key} = {row.text}" for row in rows)))
    warning = sampler_wording.warning(sampler).removeprefix("⚠ ")
    return replace(
        section,
        about=sampler_wording.subject(sampler),
        settings=[*settings, ("generator", sampling.seeds.generator)],
        headline=p_value,
        conclusion=meaning,
        warnings=[("The draws are biased", warning)] if warning else [],
    )


def _generators(section: Section, snapshot: GeneratorSnapshot) -> Section:
    generator, remark = snapshot.tested.title, snapshot.tested.seed_remark
    if snapshot.rule:
        a, c, m = snapshot.rule
        generator = f"x ← ({a}·x + {c}) mod {modulus_text(m)}"
    about = f"This lab tests a generator by itself: {generator}."
    settings = [("numbers", f"{snapshot.count:,}")]
    return replace(section, about=about, settings=settings, conclusion=remark)


def _dimensions(section: Section, errors: ConvergenceSnapshot) -> Section:
    statement = integral_text(errors.integrand, errors.dimension)
    about = f"This lab has an integral of its own: {statement}."
    settings = [("function", errors.integrand.title), ("dimension", str(errors.dimension))]
    return replace(section, about=about, settings=settings, conclusion=budget_text(errors))


def _chains(section: Section, shown: ChainsSnapshot, draft: Draft) -> Section:
    settings, warning = list(chain_wording.settings_of(shown)), chain_wording.warning(shown)
    if rows := definitions_in(shown.target.text, draft):
        settings.append(("definitions", "; ".join(f"{row.key} = {row.text}" for row in rows)))
    return replace(
        section,
        about=f"This lab runs Markov chains on {shown.target.text}.",
        settings=settings,
        headline=chain_wording.tally(shown),
        warnings=[("The contours are inexact", warning.removeprefix("⚠ "))] if warning else [],
    )


def _filter(section: Section, shown: FilterSnapshot) -> Section:
    return replace(
        section,
        about="This lab runs one small particle filter on the problem's states.",
        settings=list(filter_wording.settings_of(shown)),
        headline=filter_wording.tally(shown),
        conclusion=filter_wording.stage_text(shown),
    )
