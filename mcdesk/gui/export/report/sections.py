"""Each tab's section of the report, taken from the run that it shows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mcdesk import rounding
from mcdesk.engine import wording
from mcdesk.engine.facts import listings
from mcdesk.engine.job import Job
from mcdesk.engine.result import Stopped
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.draft import Draft
from mcdesk.gui.entrants import entrants_of, title_of
from mcdesk.gui.export.holdings import plots_of, spread_out, tables_of
from mcdesk.gui.export.report.displays import figures_of
from mcdesk.gui.export.report.labs import described
from mcdesk.gui.export.report.report import Section, Subject, Tabled
from mcdesk.gui.table import Cell
from mcdesk.gui.texts import setting_text
from mcdesk.gui.views.base import View
from mcdesk.gui.views.compare import CompareView
from mcdesk.gui.views.estimate import EstimateView
from mcdesk.gui.views.repeat import RepeatView, warnings_of
from mcdesk.problem.schema import thawed

_Entries = Iterator[tuple[str, str]]


def has_run(view: View[Any]) -> bool:
    """A lab may show its curves before its first point."""
    shown = view.lane.snapshot
    if isinstance(view, EstimateView):
        return bool((shown and shown.result.evaluations) or view.records())
    return shown is not None and bool(shown.progress)


def sections_of(name: str, view: View[Any]) -> list[Section]:
    draft = view.lane.draft
    with spread_out(view):
        if isinstance(view, EstimateView):
            return [*_estimate(view), *_sweep(view)]
        if not (draft and has_run(view)):
            return []
        tables = [Tabled(t.accessibleName(), t.headings, t.cells) for t in tables_of(view)]
        section = Section(name.title(), tables=tables, figures=figures_of(plots_of(view)))
    if isinstance(view, CompareView):
        return [_compare(section, view, draft)]
    if isinstance(view, RepeatView):
        return [_repeat(section, view, draft)]
    frame: Any = view.lane.snapshot
    section = described(section, frame)
    return [replace(section, settings=[*section.settings, *_ending(frame.seed, frame.stopped)])]


def _estimate(view: EstimateView) -> Iterator[Section]:
    draft, snapshot = view.lane.draft, view.lane.snapshot
    if not (draft and snapshot and snapshot.result.evaluations):
        return
    job, result = snapshot.job, snapshot.result
    # The preview follows the form, and the others may be under a table or a sweep.
    usual = [view.convergence, view.histogram, view.points, view.preview]
    others = [plot for plot in plots_of(view) if plot not in (*usual, view.sweeping.plot)]
    yield Section(
        "Estimate",
        Subject(draft, job.statement.data),
        settings=[
            ("method", title_of(result.method)),
            *_limits(snapshot),
            *_choices([job]),
            *_ending(job.seed, result.stopped),
        ],
        headline=wording.headline(snapshot.estimate, result.confidence),
        is_doubted=snapshot.doubted,
        results=view.result.summary(),
        warnings=[(finding.title, finding.message) for finding in snapshot.findings],
        figures=figures_of([*usual[: 3 if view.stale else 4], *others]),
        tables=[
            Tabled(title, headings, [[*map(Cell, row)] for row in rows])
            for title, _, headings, rows in listings(result.details)
        ],
    )


def _sweep(view: EstimateView) -> Iterator[Section]:
    """It is shown only while it is of the problem in the form."""
    draft, profile = view.document.draft, view.sweeping.lane.snapshot
    if view.sweeping.is_shown and profile and profile.stops:
        proposals = draft.variables if draft.uses("proposal") else ()
        yield Section(
            "Sweep",
            Subject(draft),
            settings=[
                ("method", title_of(draft.method)),
                *(("proposal", f"{row.key} ∼ {row.proposal}") for row in proposals if row.proposal),
                ("points at each value", f"{profile.points:,}"),
                *_ending(profile.seed, profile.stopped),
            ],
            figures=figures_of([view.sweeping.plot]),
        )


def _compare(section: Section, view: CompareView, draft: Draft) -> Section:
    standings = view.lane.snapshot
    assert standings is not None
    runs = [
        (entrant, standing.snapshot)
        for entrant, standing in zip(entrants_of(draft), standings.entrants, strict=True)
        if standing.snapshot
    ]
    # A proposal that was kept for comparison is named in its own row.
    jobs = [run.job for entrant, run in runs if entrant.draft.variables == draft.variables]
    warned: dict[tuple[str, str], list[str]] = {}
    for entrant, run in runs:
        for finding in run.findings:
            warned.setdefault((finding.title, finding.message), []).append(entrant.title)
    return replace(
        section,
        subject=Subject(draft, jobs[0].statement.data),
        about=f"{view.summary.text()}. The ratios are to plain sampling.",
        settings=[*_choices(jobs), *_ending(standings.seed, standings.stopped)],
        warnings=[(f"{', '.join(who)}: {title}", words) for (title, words), who in warned.items()],
    )


def _repeat(section: Section, view: RepeatView, draft: Draft) -> Section:
    spread = view.lane.snapshot
    assert spread is not None
    job = spread.job
    return replace(
        section,
        subject=Subject(draft, job.statement.data),
        about=view.truth.text(),
        settings=[
            ("method", title_of(job.settings.method)),
            *_choices([job]),
            *_ending(job.seed, spread.stopped),
        ],
        warnings=warnings_of(spread),
    )


def _limits(snapshot: Snapshot) -> _Entries:
    settings = snapshot.job.settings
    rules = [
        settings.budget and f"{settings.budget:,} points",
        settings.abs_tol and f"± {rounding.short(settings.abs_tol, 10)}",
        settings.rel_tol and f"± {rounding.percent(settings.rel_tol)}",
        settings.seconds and f"{rounding.short(settings.seconds, 10)} s",
    ]
    yield "stop at", " or ".join(str(rule) for rule in rules if rule)
    if snapshot.extended:
        yield "extended", "by More points, so a fresh run of so many would differ"


def _choices(jobs: Sequence[Job]) -> _Entries:
    """Those that any of the jobs use."""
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
