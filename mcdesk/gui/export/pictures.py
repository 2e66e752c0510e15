"""A plot as a PNG or SVG picture, with a caption about the run that it shows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from PySide6.QtCore import QBuffer, QMarginsF, QPointF, QRectF, QSize, QSizeF
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter
from PySide6.QtSvg import QSvgGenerator

from mcdesk.engine.compare import ComparisonTable
from mcdesk.engine.job import Job
from mcdesk.engine.record import Stopped
from mcdesk.engine.replications import Spread
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.sweep import Profile
from mcdesk.gui.export.paper import COLOURS, PIXELS_AN_INCH, Style, Text, printable
from mcdesk.gui.export.report.report import Section
from mcdesk.gui.export.report.sections import lab_section, run_text
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.plots.figure import Figure
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.state.comparison import candidates_of, title_of
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.views.base import DoubtedCell, View
from mcdesk.gui.views.compare import CompareView
from mcdesk.gui.views.estimate import EstimateView
from mcdesk.gui.views.repeat import RepeatView, warnings_of
from mcdesk.gui.views.runs import RunsView
from mcdesk.problem.settings import Settings
from mcdesk.results import outputs, posterior, wording
from mcdesk.results.warnings import warning_title
from mcdesk.results.wording import doubts_about

_ENDINGS = {None: ["Unfinished: results so far"], "cancelled": ["Stopped early"]}
WIDTH = 640
_MARGIN, _GAP, _OVERSAMPLING = 14, 6, 3
_LONGEST_TITLE, _LONGEST_CAPTION = 200, 1000


class Caption(NamedTuple):
    """The texts around an exported plot."""

    title: str = ""  # the problem's, which goes above the plot
    text: str = ""
    doubts: str = ""


def caption_of(view: View[Any], plot: PlotPanel) -> Caption:
    """Return a plot's caption. It describes the run; the integrand or a sweep follows the form."""
    caption = _describe(view, plot)
    return caption._replace(text=caption.text and f"{caption.text} {wording.versions()}.")


def _describe(view: View[Any], plot: PlotPanel) -> Caption:
    form, draft, frame = view.document.draft, view.task.draft, view.task.snapshot
    if isinstance(view, EstimateView):
        if plot is view.sweeping.plot and view.sweeping.task.snapshot:
            return _sweep(form, view.sweeping.task.snapshot)
        if not frame or (plot is view.points and plot.snapshot is None):
            return Caption(form.title)
        own = {view.convergence: view.convergence.output, view.points: ""}
        output = own.get(plot, view.shown.output)
        return _estimate(view.problem_title, frame, output)
    if isinstance(view, RunsView):
        return _runs(view)
    if not (draft and frame):
        return Caption()
    if isinstance(view, CompareView):
        return _compare(view, draft, frame)
    if isinstance(view, RepeatView):
        return _repeat(view, frame)
    return _lab(lab_section(Section(""), frame, draft), frame.seed)


def _estimate(title: str, snapshot: Snapshot, output: str) -> Caption:
    """Return the caption of a plot of this output, or else of the run's own estimate."""
    record = snapshot.record
    if not (output or snapshot.job.statement.integrand):
        output = next(iter(record.outputs), "")
    answer = wording.headline(snapshot.estimate, record.confidence)
    if output in record.outputs and record.is_posterior:
        answer = posterior.answer(output, record.outputs[output], record.confidence)
    elif output in record.outputs:
        answer = outputs.headline(output, record.outputs[output], record.confidence)
    method = title_of(record.method)
    if chosen := record.details.get("chosen"):
        method += f" ({title_of(chosen)})"
    how = f"{method}, N = {record.evaluations:,}, {_seed(snapshot.job)}"
    extended = "Extended by More points, so a new run with this N would differ" * snapshot.extended
    text = _sentences([answer, how, extended])
    doubts = ["Do not rely on this" * snapshot.doubted, *map(warning_title, record.diagnoses)]
    return Caption(title, text, _doubts(doubts, record.stopped))


def _sweep(draft: Draft, profile: Profile) -> Caption:
    how = f"{title_of(profile.method or draft.method)}, N = {profile.points:,} at each value"
    doubts = (f"At some values: {doubts_about(stop)}" for stop in profile.stops if stop.is_doubted)
    return Caption(draft.title, f"{how}, seed {profile.seed}.", _doubts(doubts, profile.stopped))


def _compare(view: CompareView, draft: Draft, comparison: ComparisonTable) -> Caption:
    results = (
        f"{entrant.title}: {wording.headline(run.estimate, run.record.confidence)}"
        for entrant, (run, *_) in zip(candidates_of(draft), comparison.entrants, strict=True)
        if run
    )
    text = _sentences([f"{view.summary.text()}, seed {comparison.seed}", *results])
    doubts = (each.heading for each in view.warnings)
    return Caption(view.problem_title, text, _doubts(doubts, comparison.stopped))


def _runs(view: RunsView) -> Caption:
    runs = view.overlay.runs
    doubts = [f"{run.name} has a warning" for run in runs if run.warnings]
    doubts += [f"{run.name} is unfinished" for run in runs if not run.is_finished]
    text = _sentences(f"{run.name}: {run_text(run)}" for run in runs)
    return Caption(view.document.draft.title, text, _sentences(doubts))


def _repeat(view: RepeatView, spread: Spread) -> Caption:
    sizes = (f"{len(each.values):,} replications at N = {each.size:,}" for each in spread.sizes)
    how = ", ".join([title_of(spread.job.settings.method), *sizes, _seed(spread.job)])
    warnings = (f"{whose}: {message.partition('. ')[0]}" for whose, message in warnings_of(spread))
    marked = (
        f"At {row[0].text}, {heading} is {cell.text.removeprefix('⚠ ')}"
        for row in view.table.cells
        for heading, cell in zip(view.table.headings, row, strict=True)
        if cell.role == "warning" and not isinstance(cell, DoubtedCell)
    )
    doubts = _doubts([*warnings, *marked], spread.stopped)
    return Caption(view.problem_title, _sentences([how, view.truth.text()]), doubts)


def _lab(section: Section, seed: int) -> Caption:
    """Return a lab's caption. It has no title, as a lab does not work on the form's integral."""
    settings = ", ".join(f"{name} {value}" for name, value in (*section.settings, ("seed", seed)))
    text = _sentences([section.about, settings[0].upper() + settings[1:]])
    return Caption("", text, _sentences(title for title, _ in section.warnings))


def _seed(job: Job) -> str:
    generator = job.settings.generator
    return f"seed {job.seed}" + f" of {generator}" * (generator != Settings.generator)


def _doubts(doubts: Iterable[str], stopped: Stopped | None) -> str:
    return _sentences([*doubts, *_ENDINGS.get(stopped, [])])


def _sentences(parts: Iterable[str]) -> str:
    return " ".join(f"{part.removesuffix('.')}." for part in dict.fromkeys(parts) if part)


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure between its title and its caption, on white."""

    figure: Figure
    caption: Caption

    def image(self) -> QImage:
        image = QImage(self._size() * _OVERSAMPLING, QImage.Format.Format_RGB32)
        with QPainter(image) as painter:
            painter.scale(_OVERSAMPLING, _OVERSAMPLING)
            self._paint(painter)
        # So that a word processor shows it at the width of a page, and not three times that.
        dots = round(_OVERSAMPLING * PIXELS_AN_INCH / 0.0254)
        image.setDotsPerMeterX(dots)
        image.setDotsPerMeterY(dots)
        return image

    def png(self) -> bytes:
        buffer = QBuffer()
        QImageWriter(buffer, b"png").write(self.image())
        return bytes(buffer.data().data())

    def svg(self) -> bytes:
        figure, buffer, generator = self.figure, QBuffer(), QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setResolution(PIXELS_AN_INCH)
        generator.setSize(self._size())
        generator.setViewBox(QRectF(QPointF(), self._size()))
        generator.setTitle(printable(self.caption.title or figure.title))
        generator.setDescription(printable(f"{figure.y_axis.title} against {figure.x_axis.title}"))
        with QPainter(generator) as painter:
            self._paint(painter)
        return bytes(buffer.data().data())

    def _parts(self) -> list[Text | Figure]:
        """Return the parts from the top down. They are made anew, as a Text is for one thread."""
        title, text, doubts = self.caption
        return [
            *self._paragraph(truncated(title, _LONGEST_TITLE), Style(17, bold=True)),
            self.figure,
            *self._paragraph(truncated(text, _LONGEST_CAPTION), Style()),
            *self._paragraph(doubts and f"⚠ {doubts}", Style(colour=COLOURS.warning)),
        ]

    def _paragraph(self, text: str, style: Style) -> list[Text]:
        return [Text(text, style, self.figure.width)] if text.strip() else []

    def _size(self) -> QSize:
        height = sum(part.height + _GAP for part in self._parts()) - _GAP
        return QSizeF(self.figure.width, height).grownBy(QMarginsF(*[_MARGIN] * 4)).toSize()

    def _paint(self, painter: QPainter) -> None:
        painter.fillRect(QRectF(QPointF(), self._size()), QColor(COLOURS.card))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(_MARGIN, _MARGIN)
        for part in self._parts():
            part.paint(painter)
            painter.translate(0, part.height + _GAP)
