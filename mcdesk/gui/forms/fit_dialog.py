"""The dialog that fits distributions to a column, and gives the chosen one to a variable."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QWidget

from mcdesk import rounding
from mcdesk.arrays import quiet
from mcdesk.errors import ProblemError, brief
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.dialogs import Button, Dialog
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import card, column, row
from mcdesk.gui.kit.table import Cell, Table
from mcdesk.gui.kit.widgets import Picker, label, set_message
from mcdesk.gui.plots.fit import FitHistogram, QuantilePlot
from mcdesk.gui.state.column_fit import CLOSE_AIC, Candidate, ColumnFit, recommended, with_target
from mcdesk.gui.state.data_import import NEW, name_for
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import bare_name
from mcdesk.gui.threads.waiting import wait_for
from mcdesk.model.statement import check_name

_HEADINGS = {
    "Distribution": "Each family is fitted by maximum likelihood.",
    "ΔAIC": (
        "Akaike's information criterion, minus that of the best family. Lower is better. Families "
        f"that differ by less than {CLOSE_AIC} fit about equally well."
    ),
    "KS distance": (
        "The Kolmogorov-Smirnov distance: the largest distance between the fitted CDF and the "
        "data's CDF. The fit is poor if this is too large to be caused by chance."
    ),
    "Mean": "The mean of the distribution.",
    "SD": "Its standard deviation.",
    "P99": "The value that 99% of its draws lie below. Families differ most in their tails.",
}
_KINDS = {"counts": "counts", "measurements": "rounded measurements"}
_KINDS_TIP = "Discrete families are fitted to counts, and continuous families to measurements."


class FitDialog(Dialog):
    """A dialog that ranks the families that fit a column, and shows them over its histogram."""

    def __init__(self, parent: QWidget, document: Document, variable: int | None = None) -> None:
        """Create the dialog. At first the fit is for the variable at this index, or a new one."""
        super().__init__(parent, "Fit a distribution", 1040, 660)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, draft = document, document.draft
        self._column: ColumnFit | None = None
        self._candidates: list[Candidate] = []
        names = {each.key: brief(each.key) for each in draft.data}
        self.columns = Picker("Column", "The column to fit.", names)
        self.kind = Picker("Kind of values", _KINDS_TIP, _KINDS)
        self.summary, self.verdict = label(kind="muted"), label(wrap=True)
        self.warning = label(kind="warning", wrap=True)
        self.ranking = Table("Fitted distributions")
        self.ranking.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.ranking.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.histogram, self.quantiles = FitHistogram(), QuantilePlot()
        self.chosen, self.cautions = (
            label(kind="heading", wrap=True),
            label(kind="muted", wrap=True),
        )
        self.chosen.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        uses = {str(i): brief(bare_name(each.key)) for i, each in enumerate(draft.variables)}
        tip = "The variable that gets this distribution."
        self.use = Picker("Variable", tip, {NEW: "a new variable", **uses})
        self.use.choose(NEW if variable is None else str(variable))
        self.name = Field("Name of the new variable", "Its name in formulas.")
        theme.fix_width(self.name, 140)
        self.change = label(kind="muted", wrap=True)
        self.buttons = self.button_box(Button.Ok | Button.Cancel)
        self.accept_button = self.buttons.button(Button.Ok)
        self.accept_button.setText("&Use this distribution")
        self._lay_out()

        self.columns.activated.connect(lambda: self.fit(self.columns.key))
        self.kind.activated.connect(self._rank)
        self.ranking.selectionModel().currentRowChanged.connect(self._show_chosen)
        self.use.activated.connect(self._check)
        self.name.textEdited.connect(self._check)
        self.buttons.accepted.connect(self.accept)
        self.accepted.connect(self._apply)
        self._check()

    def _lay_out(self) -> None:
        top = row(label("Column"), self.columns, self.summary, self.kind, None, spacing=8)
        ranking = card(self.ranking, self.chosen, self.cautions)
        plots = column(
            self.histogram,
            self.quantiles,
            spacing=8,
            stretch={self.histogram: 1, self.quantiles: 1},
        )
        middle = row(ranking, plots, spacing=8, stretch={ranking: 1, plots: 1})
        use = label("Give it to"), self.use, self.name, self.change, self.buttons
        parts = top, self.verdict, self.warning, middle, row(*use, spacing=8, stretch=self.change)
        self.setLayout(column(*parts, spacing=8, stretch={middle: 1}, margins=(12, 12, 12, 12)))
        self.accept_button.setDefault(True)
        self.kind.hide()
        self.warning.hide()
        self.ranking.setFocus()

    def fit(self, name: str) -> None:
        """Fit the column of this name, on a thread, and show the candidates."""
        draft, failure = self._document.draft, "The fit was cancelled."
        self.columns.choose(name)
        try:
            self._column = wait_for(partial(ColumnFit.of, draft, name), self, "Fitting…")
        except ProblemError as error:
            self._column, failure = None, f"{brief(name)} cannot be fitted: {error.reason}"
        if not self.name.isModified():
            self.name.setText(name_for(f"{name}_fit", draft.names))
        self.summary.setText(_summary(self._column) if self._column else "")
        self.kind.setVisible(bool(self._column and self._column.has_both_kinds))
        self.kind.choose("counts" if self._column and self._column.seems_counts else "measurements")
        self._say(failure, is_warning=True)
        self._rank()

    def _say(self, text: str, is_warning: bool) -> None:
        set_message(self.warning, text * is_warning)
        set_message(self.verdict, text * (not is_warning))

    def _rank(self) -> None:
        as_counts = self.kind.key == "counts"
        self._candidates = self._column.candidates(as_counts) if self._column else []
        self.ranking.fill(
            _HEADINGS, [_cells(each, self._candidates[0]) for each in self._candidates]
        )
        if self._column:
            self._say(*self._column.verdict(as_counts))
            self.ranking.selectRow(self._candidates.index(recommended(self._candidates)))
        self._show_chosen()

    @property
    def _chosen(self) -> Candidate | None:
        place = self.ranking.currentIndex().row()
        return self._candidates[place] if 0 <= place < len(self._candidates) else None

    @quiet
    def _show_chosen(self, *_: object) -> None:
        chosen, fitted = self._chosen, self._column
        self.chosen.setText(brief(chosen.text) if chosen else "")
        set_message(self.cautions, " ".join(fitted.cautions(chosen)) if fitted and chosen else "")
        shown = (
            [chosen, *(each for each in self._candidates if each is not chosen)] if chosen else []
        )
        for plot in (self.histogram, self.quantiles):
            plot.show_fit(fitted if chosen else None, *shown)
        self._check()

    @property
    def _variable(self) -> int | None:
        return None if self.use.key == NEW else int(self.use.key)

    def _check(self) -> None:
        """Say what the choice replaces, or what is wrong with the new variable's name."""
        draft, index, error = self._document.draft, self._variable, ""
        self.name.setVisible(index is None)
        self.name.unmark()
        if index is None and self._chosen and (error := _name_error(self.name.text(), draft.names)):
            self.name.mark()
        old = "" if index is None else draft.variables[index].target.strip()
        self.change.setText(error or (old and f"It replaces {brief(old)}."))
        theme.set_kind(self.change, "reason" if error else "muted")
        self.accept_button.setEnabled(bool(self._chosen) and not error)

    def _apply(self) -> None:
        if chosen := self._chosen:
            draft, name = self._document.draft, self.name.text().strip()
            self._document.edit(with_target(draft, chosen.text, self._variable, name))


def open_fit(parent: QWidget, document: Document, name: str, variable: int | None) -> None:
    """Open the dialog on the column `name`."""
    dialog = FitDialog(parent.window(), document, variable)
    dialog.open()
    dialog.fit(name)


def _name_error(text: str, taken: list[str]) -> str:
    try:
        name = check_name(text.strip())
    except ProblemError as error:
        return error.reason
    return f"{brief(name)} is in use; choose another name" if name in taken else ""


def _summary(fitted: ColumnFit) -> str:
    sample = fitted.sample
    ends = rounding.span(float(sample.values[0]), float(sample.values[-1]))
    text = f"{rounding.several(sample.rows, 'row')}, from {ends}"
    if fitted.has_both_kinds:
        return f"{text}, taken as"
    is_rounded = sample.step and any(not each.distribution.discrete for each in fitted.fitted)
    return f"{text}, taken as rounded to {rounding.short(sample.step)}" if is_rounded else text


@quiet
def _cells(candidate: Candidate, best: Candidate) -> list[Cell]:
    fit, far = candidate.fit, float(candidate.distribution.quantile(np.float64(0.99)))
    role = "muted" if fit and fit.is_poor else "text"
    numbers = [Cell(rounding.short(v), v, role=role) for v in (candidate.mean, candidate.sd, far)]
    name = Cell(candidate.name, candidate.text, candidate.text, role)
    if not (fit and best.fit):
        return [name, Cell(rounding.UNDEFINED), Cell(rounding.UNDEFINED), *numbers]
    excess = fit.aic - best.fit.aic
    aic = Cell(f"{excess:.1f}" if excess < 1000 else rounding.short(excess, 2), excess, role=role)
    tip = (
        f"Up to {fit.usual_distance:.1%} is usual for the correct family, with this number of rows."
    )
    gap = Cell("poor: " * fit.is_poor + f"{fit.distance:.1%}", fit.distance, tip, role)
    return [name, aic, gap, *numbers]
