"""A family picker with labelled fields. Combinators hold further editors."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QWidget

from mcdesk.errors import Span
from mcdesk.gui.forms import kinds
from mcdesk.gui.forms.formula_edit import FormulaEdit
from mcdesk.gui.forms.kinds import Entry, Kind, Slot
from mcdesk.gui.forms.section import NAME_WIDTH
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import Picker, column, discard, label, row, tool_button
from mcdesk.gui.state.texts import plain_number


class DistributionEditor(QFrame):
    edited = Signal(object)  # the field that is being typed in, or None after a choice
    slider_wanted = Signal(FormulaEdit, str)  # for the number in this field, of this parameter

    def __init__(
        self,
        role: str,
        names: Callable[[], Sequence[str]],
        variable: Callable[[], str],
        first: Sequence[Kind] = (),
        before: Sequence[QWidget] = (),
        after: Sequence[QWidget] = (),
        sliding: bool = False,
    ) -> None:
        """`first` heads the list of kinds. `before` and `after` share the picker's line."""
        super().__init__()
        self._role, self._names, self._variable = role, names, variable
        self.text, self._sliding = "", sliding
        self._kind, self._entries = kinds.NONE, list[Entry]()
        self.inputs: list[FormulaEdit | DistributionEditor] = []
        self._namers: dict[int, Picker] = {}

        self.picker = Picker(
            f"{role} family", "The family of distributions. Point at one to read about it."
        )
        for group in (first, kinds.FAMILY_KINDS, kinds.BUILT_KINDS):
            if self.picker.count():
                self.picker.insertSeparator(self.picker.count())
            for kind in group:
                self.picker.add(kind.key, kind.title, kind.meaning)
        self.picker.activated.connect(self._picked)
        self._body = QWidget()
        top = row(*before, self.picker, *after)
        top.setStretchFactor(self.picker, 1)
        self._layout = column(top, self._body)
        self.setLayout(self._layout)
        self._body.hide()

    def show_text(self, text: str) -> None:
        if text != self.text:
            self.text = text
            kind, entries = kinds.decompose(text)
            if self.picker.findData(kind.key) < 0:
                kind, entries = kinds.TYPED, [Entry("text", text)]
            self._show(kind, entries)

    def _show(self, kind: Kind, entries: list[Entry]) -> None:
        rebuild = kind is not self._kind or len(entries) != len(self._entries)
        self._kind, self._entries = kind, entries
        self.picker.choose(kind.key)
        if rebuild:
            self._rebuild()
        for index, (entry, field) in enumerate(zip(entries, self.inputs, strict=True)):
            field.show_text(entry.text)
            if index in self._namers:
                self._namers[index].choose(entry.name)

    def _rebuild(self) -> None:
        """Two short fields share a line."""
        discard(self._body)
        self._body, self.inputs, self._namers = QWidget(), [], {}
        grid = QGridLayout(self._body)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(5)
        grid.setColumnMinimumWidth(0, NAME_WIDTH)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(3, 1)
        cell = 0
        for index, slot in enumerate(kinds.slots_of(self._kind, len(self._entries))):
            whole_line = slot.wide or slot.nested
            line, side = divmod(cell + cell % 2 * whole_line, 2)
            if slot.nested:
                grid.addWidget(self._nested(index), line, 0, 1, 4)
            else:
                grid.addWidget(
                    self._name_of(index, slot), line, 2 * side, Qt.AlignmentFlag.AlignRight
                )
                grid.addWidget(self._field(slot), line, 2 * side + 1, 1, 3 if whole_line else 1)
            cell = 2 * line + side + 1 + whole_line
        if self._kind is kinds.MIXTURE:
            add = tool_button(
                "plus", "Add a part", "Add another distribution to the mixture.", "Add a part"
            )
            add.clicked.connect(partial(self._resize_mixture, None))
            grid.addWidget(add, cell // 2, 0, 1, 4, Qt.AlignmentFlag.AlignRight)
        self._layout.addWidget(self._body)
        self._body.setVisible(bool(self.inputs))

    def _name_of(self, index: int, slot: Slot) -> QWidget:
        if len(slot.names) == 1:
            return label(slot.names[0], "muted", slot.meaning)
        namer = self._namers[index] = Picker(f"{self._role} parameter", slot.meaning)
        for name in slot.names:
            namer.add(name, name)
        namer.activated.connect(lambda: self._read(None))
        return namer

    def _field(self, slot: Slot) -> FormulaEdit:
        tip = f"{slot.meaning}. A number or a formula."
        field = FormulaEdit(f"{self._role} {slot.names[0]}", tip, self._names)
        field.textEdited.connect(lambda: self._read(field))
        if self._sliding:
            action = field.end_with("tune-variant", "slider", "Give this number a slider.")
            action.setVisible(False)
            action.triggered.connect(lambda: self.slider_wanted.emit(field, self._parameter(field)))
            field.textChanged.connect(
                lambda text: action.setVisible(plain_number(text) is not None)
            )
        self.inputs.append(field)
        return field

    def _parameter(self, field: FormulaEdit) -> str:
        return self._entries[self.inputs.index(field)].name

    def _nested(self, index: int) -> "DistributionEditor":
        after = []
        if self._kind is kinds.MIXTURE and len(self._entries) > 3:
            after = [tool_button("close", "Remove the part", "Remove this part of the mixture.")]
            after[0].clicked.connect(partial(self._resize_mixture, index))
        editor = DistributionEditor(
            f"{self._role} inner", self._names, self._variable, after=after, sliding=self._sliding
        )
        theme.set_kind(editor, "nested")
        editor.edited.connect(self._read)
        editor.slider_wanted.connect(self.slider_wanted)
        self.inputs.append(editor)
        return editor

    def _read(self, typing_in: object) -> None:
        entries = [
            Entry(
                self._namers[index].key if index in self._namers else entry.name,
                field.text if isinstance(field, DistributionEditor) else field.text(),
            )
            for index, (entry, field) in enumerate(zip(self._entries, self.inputs, strict=True))
        ]
        self._become(self._kind, entries, typing_in)

    def _picked(self) -> None:
        if (kind := kinds.KINDS[self.picker.key]) is not self._kind:
            self._become(
                kind,
                kinds.starting_entries(
                    kind, self._kind, self._entries, self.text, self._variable()
                ),
            )

    def _resize_mixture(self, removed: int | None, _checked: bool = False) -> None:
        self._become(self._kind, kinds.resized_mixture(self._entries, removed))

    def _become(self, kind: Kind, entries: list[Entry], typing_in: object = None) -> None:
        self.text, placed = kinds.compose(kind, entries)
        self._show(kind, placed)
        self.edited.emit(typing_in)

    def mark(self, span: Span | None = None) -> None:
        """Underline the field that holds `span` of the text; all of them if no one does."""
        for entry, field in zip(self._entries, self.inputs, strict=True):
            start, end = entry.start, entry.start + len(entry.text)
            if (
                span
                and start <= span[0] <= end
                and (span[1] <= end + 1)
                and (start or len(self.inputs) == 1)
            ):
                field.mark((span[0] - start, span[1] - start))
                return
        for field in self.inputs:
            field.mark()
