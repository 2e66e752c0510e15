"""A titled part of the form."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QBoxLayout, QLabel, QSizePolicy, QWidget

from mcdesk.errors import ProblemError
from mcdesk.gui.forms.formula_edit import Field
from mcdesk.gui.kit.widgets import column, discard, label, row
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft

NAME_WIDTH = 62

_Row = TypeVar("_Row", bound=QWidget)


class Reason(QLabel):
    """Says what is wrong with the field above it."""

    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setProperty("kind", "reason")
        self.hide()

    def tell(self, text: str) -> "Reason":
        self.setText(text)
        self.show()
        return self


class NameField(Field):
    """As narrow as the captions that it lines up with, unless its name is longer."""

    def __init__(self, name: str, tip: str) -> None:
        super().__init__(name, tip)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.textChanged.connect(self.updateGeometry)

    def sizeHint(self) -> QSize:
        needed = self.fontMetrics().horizontalAdvance(self.text()[:40]) + 20
        return QSize(min(max(needed, NAME_WIDTH), 2 * NAME_WIDTH), super().sizeHint().height())


class Section(QWidget):
    """Shows its part of the draft, and hands each edit to the document."""

    def __init__(self, document: Document, title: str, tip: str, *tools: QWidget) -> None:
        super().__init__()
        self.document = document
        self.heading = label(title, "heading", tip)  # Alt and its &letter go to its buddy
        self.heading.setMinimumHeight(22)  # that of a tool, so that all are spaced alike
        self.body = column(row(self.heading, None, *tools))
        self.setLayout(self.body)

    @property
    def draft(self) -> Draft:
        return self.document.draft

    def names(self) -> Sequence[str]:
        return self.draft.names

    @property
    def is_needed(self) -> bool:
        """One that is not stays folded away."""
        return True

    def show_draft(self) -> None:
        raise NotImplementedError

    def show_error(self, error: ProblemError) -> Reason | None:
        """Mark the error, if its field is here."""
        raise NotImplementedError


class ListSection(Section):
    """One that shows a tuple of the draft's, a row for each entry."""

    field: ClassVar[str]

    @property
    def is_needed(self) -> bool:
        return bool(getattr(self.draft, self.field))

    def change(self, index: int, typing_in: object, **changes: object) -> None:
        rows = list(getattr(self.draft, self.field))
        rows[index] = replace(rows[index], **changes)
        self._set(rows, typing_in)

    def remove(self, index: int) -> None:
        rows = getattr(self.draft, self.field)
        self._set(rows[:index] + rows[index + 1 :])

    def _set(self, rows: Sequence[object], typing_in: object = None) -> None:
        changes: dict[str, Any] = {self.field: tuple(rows)}
        self.document.edit(replace(self.draft, **changes), typing_in)


def fit_rows(rows: list[_Row], count: int, layout: QBoxLayout, make: Callable[[int], _Row]) -> None:
    """Add or drop rows at the end, until there are `count`."""
    while len(rows) > count:
        discard(rows.pop())
    while len(rows) < count:
        rows.append(make(len(rows)))
        layout.addWidget(rows[-1])


def unused_name(candidates: str, taken: Sequence[str]) -> str:
    numbered = (f"{candidates[0]}{number}" for number in range(1, len(taken) + 2))
    return next(name for name in (*candidates, *numbered) if name not in taken)
