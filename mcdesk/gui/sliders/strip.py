"""The sliders, in a strip below the plots."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtWidgets import QFrame, QWidget

from mcdesk.errors import brief
from mcdesk.gui.forms.formula_edit import Field
from mcdesk.gui.forms.section import fit_rows
from mcdesk.gui.kit.scroller import Scroller
from mcdesk.gui.kit.slider import Slider
from mcdesk.gui.kit.widgets import column, label, row, tool_button
from mcdesk.gui.sliders.numbers import changed, ends_of, moved, scale_of, sliders_of
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.rows import DefinitionRow
from mcdesk.gui.state.texts import plain_number, tidy

_ROWS_IN_SIGHT = 3
_SHORTEST_SLIDER = 80  # pixels
_WITHOUT_SLIDERS = "generators", "dimensions"  # which use no definition
_SWEEP = "Plot the standard error across this slider's range."


class _Row(QWidget):
    def __init__(self, strip: "SliderStrip", document: Document, _index: int) -> None:
        super().__init__()
        self._document, self._definition = document, DefinitionRow("", "")
        self.name = label(kind="heading")
        self.slider = Slider("Slider", "Drag it, and the run is made again with the same seed.")
        self.ends = {
            "low": Field("Slider's first end", "The lowest value of the slider."),
            "high": Field("Slider's second end", "The highest value of the slider."),
        }
        self.sweep = tool_button("chart-bell-curve-cumulative", "Sweep", _SWEEP, "Sweep")
        layout = row(self.name, self.ends["low"], self.slider, self.ends["high"], self.sweep)
        layout.setStretchFactor(self.slider, 1)
        self.slider.setMinimumWidth(_SHORTEST_SLIDER)
        self.setLayout(layout)
        for side, field in self.ends.items():
            field.setAlignment(Qt.AlignmentFlag.AlignCenter)
            field.textEdited.connect(partial(self._set_end, side))
            field.editingFinished.connect(lambda: self.show_definition(self._definition, True))
        self.slider.sliderPressed.connect(document.end_typing)
        self.slider.moved.connect(partial(self._moved, strip))
        self.sweep.clicked.connect(lambda: strip.sweep_wanted.emit(self._definition.key))

    def _moved(self, strip: "SliderStrip", number: float) -> None:
        strip.slid.emit(partial(moved, name=self._definition.key, number=number))

    def _set_end(self, side: str, text: str) -> None:
        if (number := plain_number(text)) is None:
            self.ends[side].mark()
            return
        draft = self._document.draft
        self.ends[side].unmark()
        ends = replace(ends_of(draft, self._definition), **{side: number})
        self._document.edit(changed(draft, self._definition.key, slider=ends), self.ends[side])

    def show_definition(self, definition: DefinitionRow, done_typing: bool = False) -> None:
        self._definition, draft = definition, self._document.draft
        ends, scale, number = (
            ends_of(draft, definition),
            scale_of(draft, definition),
            definition.number,
        )
        shown = "= ?" if number is None else f"= {number:.10g}"
        self.name.setText(f"{brief(definition.key)[:24]} {shown}")
        self.slider.setAccessibleName(f"Slider for {definition.key}")
        for side, field in self.ends.items():
            end, text = getattr(ends, side), field.text()
            if plain_number(text) != end or done_typing:
                field.show_text(str(tidy(end)))
            field.unmark() if scale else field.mark()
        for control in (self.slider, self.sweep):
            control.setEnabled(scale is not None and number is not None)
        if scale and number is not None:
            self.slider.show_number(number, scale)


class SliderStrip(QFrame):
    slid = Signal(object)  # an edit, from Draft to Draft
    sweep_wanted = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setProperty("kind", "card")
        self._document = document
        self.rows: list[_Row] = []
        self._list = column(spacing=2)
        self._scroll = Scroller(self._list)
        self._scroll.horizontalScrollBar().rangeChanged.connect(self._fit_height)
        layout = column(self._scroll)
        layout.setContentsMargins(10, 3, 6, 3)
        self.setLayout(layout)
        document.changed.connect(self.refresh)
        self.hide()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            QTimer.singleShot(0, self, self.refresh)

    def refresh(self) -> None:
        definitions = sliders_of(self._document.draft)
        fit_rows(self.rows, len(definitions), self._list, partial(_Row, self, self._document))
        self.setVisible(bool(definitions) and self._document.view not in _WITHOUT_SLIDERS)
        if not definitions:
            return
        for line, definition in zip(self.rows, definitions, strict=True):
            line.show_definition(definition)
        if not any(line.slider.isSliderDown() for line in self.rows):
            self._fit_texts([f"{each.key[:24]} = -0.000000" for each in definitions])
        self._fit_height()

    def _fit_height(self) -> None:
        """With room for a scroll bar, if long names make the rows too wide."""
        if self.rows:
            line = self.rows[0].sizeHint().height() + self._list.spacing()
            bar = self._scroll.horizontalScrollBar()
            below = bar.sizeHint().height() * bool(bar.maximum())
            self._scroll.setFixedHeight(min(len(self.rows), _ROWS_IN_SIGHT) * line + below)

    def _fit_texts(self, usual: list[str]) -> None:
        """With room for any usual value, so that a slider seldom shifts."""
        names = [line.name for line in self.rows]
        texts = [*usual, *(name.text() for name in names)]
        width = max(map(names[0].fontMetrics().horizontalAdvance, texts))
        for name in names:
            name.setFixedWidth(width)
        ends = [field for line in self.rows for field in line.ends.values()]
        digits = min(max(6, *(len(field.text()) for field in ends)), 18) + 2
        for field in ends:
            field.setFixedWidth(field.fontMetrics().horizontalAdvance("0" * digits))
