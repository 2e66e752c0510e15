"""The contents of a report, as plain data, and their order on its pages."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from PySide6.QtGui import QPageSize

from mcdesk import rounding
from mcdesk.algorithms.registry import BASELINE
from mcdesk.arrays import Array
from mcdesk.data.columns import Columns
from mcdesk.data.floats import array_of, labels_of, remark_on
from mcdesk.estimands.accumulator import Moments
from mcdesk.gui.export.paper import COLOURS, Style
from mcdesk.gui.export.report import layout
from mcdesk.gui.export.report.layout import MUTED, NOTE, Block, Pairs, Part, pdf_of, rule
from mcdesk.gui.export.report.prose import prose
from mcdesk.gui.forms.kinds import compose, decompose
from mcdesk.gui.kit.table import Row
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.plots.figure import Figure
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import StateRow
from mcdesk.gui.state.states import is_random
from mcdesk.gui.threads.inspector import typeset
from mcdesk.gui.views.base import DoubtedCell
from mcdesk.problem.latex import ON_PAPER
from mcdesk.results.differences import correlated_pairs
from mcdesk.results.outputs import titled
from mcdesk.results.wording import versions

_LONGEST_TITLE = 400
_MOST_VALUES = 10  # of a column of data; a longer one is summarised
_MOST_ROWS, _FIRST_ROWS = 24, 10  # of a table of details: all, or else the first
_DIFFERENT = (
    "A different problem",
    "This was run with other formulas, definitions or data than those above. Its own are these:",
)
_BACK = "The first problem again", "This was run with the first problem of the report:"


class ProblemData(NamedTuple):
    """The problem that a tab ran, with its data."""

    draft: Draft
    data: Columns | None = None  # as they were read, if that is known

    def is_like(self, other: "ProblemData") -> bool:
        has_same_data = self.data is None or other.data is None or self.data == other.data
        return self.draft.integral == other.draft.integral and has_same_data


class TableData(NamedTuple):
    """A table of the report."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Row]
    note: str = ""


@dataclass(frozen=True)
class Section:
    """The part of the report about one tab."""

    title: str
    problem: ProblemData | None = None  # a lab has none, and names its own in `about`
    is_unfinished: bool = False
    about: str = ""
    settings: Pairs = ()
    headline: str = ""
    results: Pairs = ()
    tables: Sequence[TableData] = ()
    conclusion: str = ""
    warnings: Pairs = ()  # each one's title and message
    figures: Sequence[Figure] = ()
    parts: Sequence[Part] = ()  # after all of those
    leads: bool = False  # whether it is an answer, which comes before the problem


@dataclass(frozen=True)
class Report:
    """A whole report, which needs no widget to be written."""

    title: str
    name: str
    project: str
    date: str
    remarks: str
    sections: Sequence[Section]
    paper: QPageSize.PageSizeId = QPageSize.PageSizeId.A4

    def pdf(self) -> bytes:
        """Return the PDF. Do not call it on the window's thread: it waits for the typesetter."""
        return pdf_of(self._blocks(), self._title, self.name, self.paper)

    @property
    def _title(self) -> str:
        drafts = [each.problem.draft for each in self.sections if each.problem]
        has_outputs = any(draft.outputs for draft in drafts)
        has_outputs |= any(draft.states for draft in drafts)
        default = "Monte Carlo simulation" if has_outputs else "Monte Carlo integration"
        default = "Bayesian analysis" if any(draft.observations for draft in drafts) else default
        return truncated(" ".join(self.title.split()) or default, _LONGEST_TITLE)

    def _blocks(self) -> Iterator[Block]:
        yield from layout.paragraphs(self.project, Style(12, COLOURS.accent, bold=True))
        size = 24 if len(self._title) < 90 else 18
        yield from layout.paragraphs(self._title, Style(size, bold=True), 0)
        yield from layout.paragraphs(self.name, Style(15), 4)
        yield from layout.paragraphs(f"{self.date}  ·  {versions()}", MUTED, 2)
        yield Block(2, lambda painter: rule(painter, 1, COLOURS.accent, 2), 10)
        first = stated = next((each.problem for each in self.sections if each.problem), None)
        # A posterior's table means nothing until the model has named its variables.
        if is_model := bool(first and first.draft.observations):
            yield from layout.heading("Model")
            yield from problem_blocks(first) if first else ()
        for section in self.sections:
            yield from _section(section) if section.leads else ()
        if first and not is_model:
            yield from layout.heading("Assumptions" if first.draft.outputs else "Problem")
            yield from problem_blocks(first)
        for section in (each for each in self.sections if not each.leads):
            restated: list[Block] = []
            if first and stated and (own := section.problem) and not own.is_like(stated):
                title, words = _BACK if own.is_like(first) else _DIFFERENT
                restated, stated = (
                    [*layout.callout(title, words, keep=True), *problem_blocks(own)],
                    own,
                )
            yield from _section(section, restated)
        if self.remarks.strip():
            yield from layout.heading("Remarks")
            yield from prose(self.remarks.strip())


def problem_blocks(problem: ProblemData) -> Iterator[Block]:
    """Yield a problem, typeset and as it was typed, without its method."""
    if problem.draft.outputs and not (problem.draft.integrand.strip() or problem.draft.is_model):
        yield from _assumptions(problem)
        return
    # A proposal belongs to a method, and so to a section's settings.
    draft = problem.draft.with_setting("method", BASELINE.name)
    yield from layout.formulas(typeset(draft, ON_PAPER))
    yield from _grouped([*_formulas(problem.draft), *_given(problem)])


def _assumptions(problem: ProblemData) -> Iterator[Block]:
    """Yield a problem of outputs as lists, which are easier to check than one long formula."""
    draft = problem.draft
    for title, entries in {
        "Outputs": [(titled(row.key, row.unit), row.text) for row in draft.outputs],
        "Inputs": [(row.key, compose(*decompose(row.target))[0]) for row in draft.variables],
        "Correlations": _correlations(draft) or [("none stated", "")] * (len(draft.variables) > 1),
        "Also given": list(_given(problem)),
    }.items():
        yield from layout.paragraphs(title * bool(entries), Style(bold=True), 12, keep=True)
        yield from _grouped(entries)


def _grouped(entries: Pairs) -> Iterator[Block]:
    """Yield names and values. A name is not repeated."""
    lines = []
    for name, alike in groupby(entries, key=lambda entry: entry[0]):
        lines += [("" if index else name, value) for index, (_, value) in enumerate(alike)]
    yield from layout.pairs(lines)


def _correlations(draft: Draft) -> Pairs:
    return [pair for table in draft.correlations for pair in correlated_pairs(table)]


def _formulas(draft: Draft) -> Iterator[tuple[str, str]]:
    if draft.integrand.strip():
        yield "integrand", draft.integrand
    yield from (("outputs", f"{titled(row.key, row.unit)} = {row.text}") for row in draft.outputs)
    yield from (("states", _state_line(row, draft)) for row in draft.states)
    if draft.steps.strip():
        yield "steps", draft.steps
    yield from (("observations", f"{row.key} ∼ {row.text}") for row in draft.observations)
    target = "prior" if draft.observations else "target"
    yield from ((target, f"{row.key} ∼ {row.target}") for row in draft.variables)
    yield from (("correlations", f"{names}: {text}") for names, text in _correlations(draft))


def _state_line(row: StateRow, draft: Draft) -> str:
    return f"{row.key} {'∼' if is_random(row, draft) else '='} {row.text}"


def _given(problem: ProblemData) -> Iterator[tuple[str, str]]:
    """Yield the weight, definitions, data and exact value, as they were typed."""
    draft, read = problem.draft, {name: array_of(raw) for name, raw in problem.data or ()}
    yield from ((row.key.replace("_", " "), row.text) for row in draft.weights if row.text.strip())
    yield from (("definitions", f"{row.key} = {row.text}") for row in draft.definitions)
    remarks = {name: remark_on(raw) for name, raw in problem.data or ()}
    for row in draft.data:
        shown = _summary(read.get(row.key.strip(), np.array(row.values)))
        if labels := labels_of(dict(problem.data or ()).get(row.key.strip(), b"")):
            shown = f"{len(read[row.key.strip()]):,} rows with {len(labels):,} different labels"
        names, noun = "', '".join(row.linked), "columns" if row.is_matrix else "column"
        source = f"{noun} '{names}' of {PurePath(row.file).name}" if row.file else ""
        source += f" (1 where it is '{row.options['equals']}')" if "equals" in row.options else ""
        described = f"{row.key} = {', from '.join(filter(None, [shown, source]))}"
        yield "data", "; ".join(filter(None, [described, remarks.get(row.key.strip())]))
    if draft.exact_on and draft.exact.strip():
        yield "exact value", draft.exact


def _summary(values: Array) -> str:
    if values.ndim == 2:
        return f"a {len(values):,} × {values.shape[1]:,} matrix"
    if len(values) <= _MOST_VALUES:
        return ", ".join("missing" if np.isnan(value) else f"{value:.10g}" for value in values)
    gaps = int(np.isnan(values).sum())
    moments = Moments.of(values := values[~np.isnan(values)])
    mean, sd = rounding.to_error(moments.mean, moments.sd, 1), rounding.short(moments.sd, 3)
    ends = " to ".join(rounding.short(end, 10) for end in (moments.lowest, moments.highest))
    missing = f", and {gaps:,} missing" * bool(gaps)
    return f"{len(values):,} values with mean {mean}, sd {sd} and range {ends}{missing}"


def _section(section: Section, problem: Iterable[Block] = ()) -> Iterator[Block]:
    yield from layout.heading(section.title + " (unfinished)" * section.is_unfinished)
    yield from problem
    yield from layout.paragraphs(section.about, keep=True)
    settings = list(layout.pairs(section.settings, columns=2))
    yield from (block._replace(keep=True) for block in settings)
    yield from headline(section.headline, is_doubted=False)
    yield from layout.pairs(section.results, columns=2)
    # Warnings stay beside the numbers that they are about, which may be in the first table.
    split = 0 if section.headline or section.results else 1
    yield from tables([table._replace(title="") for table in section.tables[:split]])
    yield from layout.paragraphs(section.conclusion)
    yield from warnings(section.warnings)
    yield from layout.plots(section.figures)
    yield from tables(section.tables[split:], shortened=True)
    for part in section.parts:
        yield from part()


def headline(text: str, is_doubted: bool) -> Iterator[Block]:
    colour = COLOURS.warning if is_doubted else COLOURS.text
    yield from layout.paragraphs(text, Style(20, colour, bold=True), 12, keep=True)
    doubt = "⚠ Do not rely on this: the warning below says why." * is_doubted
    yield from layout.paragraphs(doubt, Style(12, colour), 0, keep=True)


def warnings(titles_and_messages: Pairs) -> Iterator[Block]:
    for title, message in titles_and_messages:
        yield from layout.callout(f"⚠ {title}", message)


def tables(given: Sequence[TableData], shortened: bool = False) -> Iterator[Block]:
    """Yield tables with their titles and notes. If `shortened`, a long one has its first rows."""
    for title, headings, rows, note in given:
        if shortened and len(rows) > _MOST_ROWS:
            note = f"The first {_FIRST_ROWS} of {len(rows):,} rows. {note}"
            rows = rows[:_FIRST_ROWS]
        if any(isinstance(cell, DoubtedCell) for row in rows for cell in row):
            note = f"{note} A value marked ? is unreliable: the warnings say why.".strip()
        yield from layout.paragraphs(title, Style(12, bold=True), above=12, keep=True)
        *others, last = layout.table(headings, rows)
        yield from (*others, last._replace(keep=bool(note)))
        yield from layout.paragraphs(note, NOTE, 4)
