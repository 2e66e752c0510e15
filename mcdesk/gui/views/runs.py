"""The Runs page of Compare: runs laid over each other, with their differences and assumptions."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QShowEvent

from mcdesk import rounding
from mcdesk.engine.snapshot import Snapshot
from mcdesk.gui.export.buttons import export_button
from mcdesk.gui.forms.kinds import compose, decompose
from mcdesk.gui.kit.colours import SERIES
from mcdesk.gui.kit.layout import card, column, row
from mcdesk.gui.kit.table import Cell, Row, Table
from mcdesk.gui.kit.text import truncated
from mcdesk.gui.kit.widgets import Notice, label, set_message
from mcdesk.gui.plots.legend import Key
from mcdesk.gui.plots.overlay import OverlayPlot
from mcdesk.gui.plots.panel import allow_enlarging
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.history import History, ListedRun
from mcdesk.gui.threads.backend import Task
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.gui.threads.player import State
from mcdesk.gui.views.base import DoubtedCell, ScrollPage, View
from mcdesk.gui.views.run_list import RunList
from mcdesk.results import outputs
from mcdesk.results.differences import Overlay, differing, is_setting
from mcdesk.results.saved_run import SavedRun
from mcdesk.results.tables import Records

_STYLES = (
    Key("", SERIES[0]),
    Key("", SERIES[1], "dashed"),
    Key("", SERIES[2], "dotted"),
    Key("", SERIES[3]),
    Key("", SERIES[4], "dashed"),
    Key("", SERIES[5], "dotted"),
)
_PRESENT = "Present run"
_SIDE_WIDTH, _LEAST_HEIGHT = 250, 240  # pixels
_TEXT_ROOM, _LONGEST_NAME = 108, 40  # characters
_MOST_ASSUMPTIONS = 60
_VERDICTS = {True: "yes", False: "no", None: rounding.UNDEFINED}
_START = "Tick a run to compare it with the present run, or tick several."
_ONE = "Change the form and press Run, or tick another run."


class RunsView(View[Snapshot]):
    """The page of a problem's runs. One ticked run is compared with the present one, live."""

    tip = "Kept and earlier runs, in one plot, with the assumptions that differ."

    def __init__(self, document: Document, task: Task[Snapshot], history: History) -> None:
        super().__init__(document, task)
        self._history = history
        self.overlay = Overlay("", ())
        self.list, self.plot = RunList(document, history), OverlayPlot()
        self.notice = Notice("warning")  # the window shows it, whichever tab is in front
        self.table = Table("Differences", whole=True)
        self.assumptions = Table("Assumptions that differ", whole=True)
        self.summary, self.warning = (
            label(kind="muted", wrap=True),
            label(kind="warning", wrap=True),
        )
        self.alike = label(kind="muted", wrap=True)
        self._lay_out()

        self.list.ticked.connect(self.refresh)
        self.plot.subject.activated.connect(self.refresh)
        self.list.reported.connect(self.notice.show_message)
        history.complained.connect(self.notice.show_message)
        application = QGuiApplication.instance()
        assert isinstance(application, QGuiApplication)
        application.applicationStateChanged.connect(self._came_back)

    def _lay_out(self) -> None:
        listed = card(self.list)
        sides = self.split("runs", {listed: _SIDE_WIDTH, self.plot: 700})
        sides.setStretchFactor(1, 1)
        sides.setMinimumHeight(_LEAST_HEIGHT)  # long tables make the page scroll
        allow_enlarging(sides)
        tip = "Save it as CSV, or copy it."
        export = export_button(self.table, "the differences", tip)
        top = label("Differences", "heading"), self.summary, self.badge, export
        results = card(row(*top, spacing=12, stretch=self.summary), self.table, self.warning)
        export = export_button(self.assumptions, "the assumptions", tip)
        caption = label("Assumptions that differ", "heading"), self.alike, export
        self._assumed = card(row(*caption, spacing=12, stretch=self.alike), self.assumptions)
        self.setLayout(column(ScrollPage(self.failure, sides, results, self._assumed)))

    @property
    def stale(self) -> bool:
        """Whether the present run is drawn, and the form has changed since it began."""
        return len(self.list.overlaid) == 1 and super().stale and len(self.overlaid()) > 1

    @property
    def can_keep(self) -> bool:
        """Whether there is a present run that stands still, with an estimate."""
        snapshot, is_running = self.task.snapshot, self.task.state is State.RUNNING
        return bool(snapshot and snapshot.record.estimate is not None and not is_running)

    def keep_present(self) -> None:
        """Ask for a name, and keep the present run as it was run, even if the form has changed."""
        if self.can_keep and (present := self._present()):
            self.list.ask_to_keep((self._history.find(present) or present).run)  # with its date

    def _present(self, only: str | None = None) -> ListedRun | None:
        draft, snapshot = self.task.draft, self.task.snapshot
        if not (draft and snapshot and snapshot.record.estimate is not None):
            return None
        return ListedRun.of(_PRESENT, draft, snapshot, only)

    def overlaid(self) -> list[SavedRun]:
        """Return the ticked runs. If there is only one, the present run follows it."""
        ticked = self.list.overlaid
        if len(ticked) == 1:
            subject = self.plot.subject.key
            is_there = subject in ticked[0].run.quantities
            present = self._present(subject if is_there else None)
            if present and present.identity != ticked[0].identity:
                listed = self._history.find(present)
                if listed and listed.is_kept:
                    return [ticked[0].run, present.run.changed(name=f"{listed.run.name} (present)")]
                ticked.append(present)
        return [each.run for each in ticked]

    def showEvent(self, event: QShowEvent) -> None:
        self._history.reload()
        if self._history.kept and not self.list.overlaid:
            self.list.tick(self._history.kept[0])
        super().showEvent(event)

    def _came_back(self, state: Qt.ApplicationState) -> None:
        if state == Qt.ApplicationState.ApplicationActive:
            self._history.reload()

    def show_inspection(self, inspection: Inspection) -> None:
        self.list.show_inspection(inspection)

    def draw(self) -> None:
        runs, subject = self.overlaid(), self.plot.subject
        names = sorted(
            dict.fromkeys(name for run in runs for name in run.quantities),
            key=lambda name: sum(name not in run.quantities for run in runs),
        )
        subject.set_choices({name: name for name in names}, names[0] if names else "")
        subject.setVisible(len(names) > 1)
        having = [
            (run, style)
            for run, style in zip(runs, _STYLES, strict=False)
            if subject.key in run.quantities
        ]
        self.overlay = overlay = Overlay(subject.key, [run for run, _ in having])
        keys = [style._replace(text=_title(run, overlay)) for run, style in having]
        self.plot.show_overlay(overlay, keys)
        self.table.fill(_headings(overlay), list(_rows(overlay, keys)))
        self.table.unrounded = overlay.records() if runs else None
        self.table.setVisible(bool(runs))
        lacking = [f"{run.name} has no {subject.key}." for run in runs if run not in overlay.runs]
        self.summary.setText(
            " ".join([*lacking, overlay.note] if runs[1:] else [_ONE if runs else _START])
        )
        set_message(self.warning, "\n".join(f"⚠ {name}: {why}" for name, why in self.warnings[:2]))
        self._show_assumptions(runs)

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """The first warning of each overlaid run, after the run's name."""
        return [(run.name, run.warnings[0]) for run in self.overlay.runs if run.warnings]

    def _show_assumptions(self, runs: Sequence[SavedRun]) -> None:
        found = differing(runs, lambda text: compose(*decompose(text))[0])
        rows = [_assumption(*item) for item in list(found.items())[:_MOST_ASSUMPTIONS]]
        names = _distinct([truncated(run.name, _LONGEST_NAME) for run in runs])
        self.assumptions.fill(dict.fromkeys(["assumption", *names], ""), rows)
        whole = [(name, *texts) for name, texts in found.items()]
        headings = ["assumption", *(run.name for run in runs)]
        self.assumptions.unrounded = Records("Assumptions that differ", headings, lambda: whole)
        self.assumptions.setVisible(bool(rows))
        words = "None: only the settings of the runs differ." * all(map(is_setting, found))
        if len(found) > len(rows):
            words = f"The first {len(rows)} of {len(found):,}. The export has all."
        self.alike.setText(words if found else "None.")
        self._assumed.setVisible(len(runs) > 1)


def _assumption(name: str, texts: Sequence[str]) -> Row:
    """Return an assumption's row. Long texts start shortly before they first differ."""
    role, room = "muted" if is_setting(name) else "text", _TEXT_ROOM // len(texts)
    texts = [" ".join(text.split()) for text in texts]
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    start = len(list(alike)) - room // 4 if max(map(len, texts)) > room else 0
    parts = (f"…{text[start:]}" if start > 0 else text for text in texts)
    cells = (
        Cell(truncated(part, room), tip=truncated(text, 2000), role=role)
        for part, text in zip(parts, texts, strict=True)
    )
    return [Cell(truncated(name, _LONGEST_NAME), tip=name, role=role), *cells]


def _distinct(names: Sequence[str]) -> list[str]:
    """Return the names, with trailing spaces where a table's headings would be equal."""
    return [name + " " * ["assumption", *names[:i]].count(name) for i, name in enumerate(names)]


def _title(run: SavedRun, overlay: Overlay) -> str:
    doubt = "⚠ " * run.quantities[overlay.name].is_doubted
    return doubt + truncated(run.name, _LONGEST_NAME) + " (unfinished)" * (not run.is_finished)


def _headings(overlay: Overlay) -> dict[str, str]:
    tip = "Each run's value, rounded according to its Monte Carlo error."
    return {f"{overlay.title} ": "", **dict.fromkeys(overlay.labels, tip)}


def _rows(overlay: Overlay, keys: Sequence[Key]) -> Iterator[Row]:
    """Yield a row for each run; and after each but the first, how it differs from the first."""
    for run, key in zip(overlay.runs, keys, strict=True):
        error = outputs.error_name(run.confidence)
        figures = (
            Cell(outputs.value_text(each), each.value, f"{error}: {outputs.error_text(each)}")
            for each in overlay.figures(run)
        )
        yield [Cell(key.text, tip=f"{run.name}: {run.evaluations:,} points", key=key), *figures]
        if run is not overlay.runs[0]:
            yield from _difference_rows(overlay, run)


def _difference_rows(overlay: Overlay, run: SavedRun) -> Iterator[Row]:
    first, differences = overlay.runs[0], overlay.differences(run)
    tip = f"{run.name} minus {first.name}."
    changes = (Cell(d.text, role="text" if d.exceeds_error else "muted") for d in differences)
    yield [Cell("difference", tip=tip), *changes]
    tip = "The Monte Carlo error of the difference. More points in both runs reduce it."
    errors = (Cell(outputs.error_text(each.change), role="muted") for each in differences)
    yield [Cell(outputs.error_name(first.confidence), tip=tip, role="muted"), *errors]
    verdicts = [
        DoubtedCell(f"{_VERDICTS[each.exceeds_error]}?", tip="A run has a warning.", role="warning")
        if overlay.is_doubted(run) and each.exceeds_error is not None
        else Cell(_VERDICTS[each.exceeds_error], role="accent" if each.exceeds_error else "muted")
        for each in differences
    ]
    tip = "“No” means that the difference could be only Monte Carlo error."
    yield [Cell("exceeds the error", tip=tip), *verdicts]
