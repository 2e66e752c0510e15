"""The dialog that asks which number to sweep, and over what range."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from mcdesk.gui.kit.dialogs import Button, Dialog
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.layout import card, column, ignore_width, row
from mcdesk.gui.kit.widgets import Picker, label, set_message
from mcdesk.gui.sliders import numbers
from mcdesk.gui.sliders.literals import Literal, literals_of
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import DefinitionRow, SliderRange
from mcdesk.gui.state.values import int_if_whole, plain_number

_ABOUT = "Plot the answer against one number of the problem. The number gets a slider."
_NO_NUMBER = "This problem has no number to sweep. Add one under Definitions, and use it."
_NO_RANGE = "Give two numbers, with the lower one first."
_TOO_MANY = f"There are {numbers.MOST_SLIDERS} sliders already. Remove one under Definitions."


class SweepDialog(Dialog):
    """The choice of a number and its range. Accepting it gives that number a slider."""

    sweep_wanted = Signal(str)

    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Sweep – mcdesk", 520, 170)
        self._document, self._draft = document, document.draft
        self._literals = literals_of(self._draft)
        labels = {str(place): each.label for place, each in enumerate(self._literals)}
        self.number = ignore_width(Picker("Number to sweep", _ABOUT, labels))
        self.low = Field("From", "The lowest value of the sweep.")
        self.high = Field("To", "The highest value of the sweep.")
        self.message = label(kind="note", wrap=True)
        buttons = self.button_box(Button.Ok | Button.Cancel)
        self.start = buttons.button(Button.Ok)
        self.start.setText("Sweep")
        number = row(label("Number", "heading"), self.number, stretch=self.number)
        ends = row(label("From", "heading"), self.low, label("to", "heading"), self.high)
        form = card(label(_ABOUT, "muted", wrap=True), number, ends, self.message)
        self.setLayout(column(form, buttons, spacing=8, margins=(10, 10, 10, 10)))

        buttons.accepted.connect(self._start)
        self.number.currentIndexChanged.connect(self._suggest_range)
        for field in (self.low, self.high):
            field.textChanged.connect(self._check)
        self._suggest_range()

    @property
    def _literal(self) -> Literal | None:
        return self._literals[self.number.currentIndex()] if self._literals else None

    def _suggest_range(self) -> None:
        if self._literal:
            ends = numbers.sweep_range(*self._literal.defined(self._draft))
            least, most = self._literal.bounds
            self.low.setText(str(int_if_whole(max(ends.low or 0, least))))
            self.high.setText(str(int_if_whole(min(ends.high or 0, most))))
        self._check()

    def _edited(self, literal: Literal) -> tuple[Draft, DefinitionRow]:
        draft, definition = literal.defined(self._draft)
        ends = SliderRange(plain_number(self.low.text()), plain_number(self.high.text()))
        draft = numbers.with_definition(draft, definition.key, slider=ends)
        return draft, replace(definition, slider=ends)

    def _fault(self) -> str:
        if not self._literal:
            return _NO_NUMBER
        draft, definition = self._edited(self._literal)
        is_typed = all(plain_number(field.text()) is not None for field in (self.low, self.high))
        if not (is_typed and numbers.scale_of(draft, definition)):
            return _NO_RANGE
        return "" if definition in numbers.sliders_of(draft) else _TOO_MANY

    def _check(self) -> None:
        set_message(self.message, fault := self._fault())
        self.start.setEnabled(not fault)

    def _start(self) -> None:
        if self._literal and not self._fault():
            draft, definition = self._edited(self._literal)
            self.accept()
            self._document.edit(draft)
            self.sweep_wanted.emit(definition.key)
