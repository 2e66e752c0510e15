"""The editor for a distribution: a list of families, and a field for each parameter."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeySequence, QPainter, QShortcut
from PySide6.QtWidgets import QApplication, QFrame, QGridLayout, QLabel, QMenu, QToolButton, QWidget

from mcdesk.errors import Span, brief
from mcdesk.gui.forms import kinds
from mcdesk.gui.forms.kinds import Entry, FieldSpec, Kind
from mcdesk.gui.forms.section import Section
from mcdesk.gui.forms.ways import Way, title_of
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import NAME_WIDTH
from mcdesk.gui.kit.formula_edit import FormulaEdit
from mcdesk.gui.kit.layout import column, discard, row, tab_last
from mcdesk.gui.kit.widgets import (
    Picker,
    attach_menu,
    explain,
    label,
    set_message,
    tool_button,
    tooltip,
)
from mcdesk.gui.state.pasting import distribution_in, is_arithmetic, is_joined, translation_of
from mcdesk.gui.state.rows import bare_name
from mcdesk.gui.state.values import plain_number

_NARROWEST_PICKER = 80  # pixels


class _FocusRing(QObject):
    """An event filter that draws the focus ring, which Qt omits for a button in a field."""

    def eventFilter(self, button: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and isinstance(button, QWidget) and button.hasFocus():
            with QPainter(button) as painter:
                painter.setPen(theme.colours().accent)
                painter.drawRoundedRect(button.rect().adjusted(0, 0, -1, -1), 3, 3)
        return False


class DistributionEditor(QFrame):
    """An editor for the text of a distribution. One such as a mixture has nested editors."""

    edited = Signal(object)  # the field that is being typed in, or None after a choice
    slider_wanted = Signal(FormulaEdit, str)  # for the number in this field, of this parameter

    def __init__(
        self,
        role: str,
        section: Section,
        variable: Callable[[], str],
        first: Sequence[Kind] = (),
        before: Sequence[QWidget] = (),
        after: Sequence[QWidget] = (),
        has_sliders: bool = False,
        is_wide: bool = False,
    ) -> None:
        """Create the editor. `first` heads the list; `before` and `after` share its line.

        In a wide one each field has a line of its own, as room for a formula.
        """
        super().__init__()
        self._role, self._section, self._variable = role, section, variable
        self._text, self._has_sliders, self._is_wide = "", has_sliders, is_wide
        self.inherited = ""  # the distribution that applies while the text is empty
        self._kind, self._entries = kinds.NONE, list[Entry]()
        self.inputs: list[FormulaEdit | DistributionEditor] = []
        self._captions: dict[int, QLabel] = {}

        tip = (
            "The family of distributions. Hover over one to read about it, or paste a distribution "
            "such as N(0, 1)."
        )
        self.picker = Picker(f"{role} family", tip)
        for group in (first, kinds.FAMILY_KINDS, kinds.BUILT_KINDS):
            if self.picker.count():
                self.picker.insertSeparator(self.picker.count())
            for kind in group:
                self.picker.add(kind.key, kind.title, kind.meaning)
        self.picker.view().setMinimumWidth(self.picker.sizeHint().width())
        self.picker.setMinimumWidth(_NARROWEST_PICKER)  # to leave room for "Given by"
        self.picker.activated.connect(self._picked)
        paste = QShortcut(QKeySequence.StandardKey.Paste, self.picker)
        paste.setContext(Qt.ShortcutContext.WidgetShortcut)
        paste.activated.connect(self._paste_on_list)
        tip = (
            "Describe the distribution by other values, such as percentiles or a coefficient of "
            "variation (cv). Plain numbers are converted."
        )
        self.given_by = tool_button("swap-horizontal", f"{role} given by", tip, "Given by")
        self.given_by.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        attach_menu(self.given_by, self._list_ways)
        self._body = QWidget()
        top = row(
            *before, self.picker, *map(tab_last, (self.given_by, *after)), stretch=self.picker
        )
        self._layout = column(top, self._body)
        self.setLayout(self._layout)
        self._body.hide()
        self.given_by.hide()

    def text(self) -> str:
        return self._text

    def show_text(self, text: str) -> None:
        if text != self._text:
            self._text = text
            self._show(*self._parts(text))

    def _parts(self, text: str) -> tuple[Kind, list[Entry]]:
        """Return the kind and entries that show a text. It may be in another spelling: N(0, 1)."""
        for flat in kinds.FLATS:
            if text == flat.text and self.picker.findData(flat.key) >= 0:
                return flat, []
        kind, entries = kinds.decompose(text)
        if kind is kinds.TYPED and (own := self._declared(text)):
            kind, entries = kinds.decompose(own)
            entries = [Entry(entry.name, entry.text) for entry in entries]  # not placed in `text`
        is_listed = kind is not kinds.TYPED and self.picker.findData(kind.key) >= 0
        return (kind, entries) if is_listed else (kinds.TYPED, [Entry("text", text)])

    def _declared(self, text: str) -> str | None:
        return distribution_in(text, self._variable(), self._section.draft)

    def _take(self, text: str) -> bool:
        """Become the distribution that a text states, as one edit. Return whether it states one."""
        if (own := self._declared(text.strip())) is None:
            return False
        self._replace(own)
        if own.replace(" ", "") != "".join(text.split()):
            given = brief(" ".join(text.split()))
            set_message(self._section.remark, f"Read {given} as {brief(own)}.")
        return True

    def _take_from_field(self, text: str) -> bool:
        is_parameter = self._kind is not kinds.TYPED
        return not (is_parameter and is_arithmetic(text, self._section.draft)) and self._take(text)

    def _paste_on_list(self) -> None:
        if not self._take(QApplication.clipboard().text()):
            reason = "the clipboard contains no distribution, such as N(0, 1)"
            set_message(self._section.remark, f"Nothing was pasted: {reason}.")

    def substitute(self, span: Span, text: str) -> None:
        self.picker.setFocus()
        self._replace(self._text[: span[0]] + text + self._text[span[1] :])

    def _replace(self, text: str) -> None:
        focused = QApplication.focusWidget()
        if has_focus := bool(focused and self.isAncestorOf(focused)):
            self.picker.setFocus()  # the focused field may be about to go
        self._text = text
        self._show(*self._parts(text))
        self.edited.emit(None)
        if has_focus and self.inputs and isinstance(self.inputs[0], FormulaEdit):
            self.inputs[0].setFocus()

    # As the owner of its fields.

    def completions(self, field: FormulaEdit) -> Sequence[str]:
        return self._section.completions(field)

    def end_typing(self) -> None:
        self._section.end_typing()

    def paste(self, field: FormulaEdit, text: str) -> None:
        if is_joined(field.surroundings) or not self._take_from_field(text):
            self._section.paste(field, text)

    def _finish_typing(self, field: FormulaEdit) -> None:
        """Take a typed distribution, or translate a parameter, which is read within our text."""
        if not field.isModified():
            return
        field.setModified(False)
        text = field.text()
        if not self._take_from_field(text) and translation_of(text, self._section.draft):
            field.selectAll()
            field.receive(text)

    def _show(self, kind: Kind, entries: list[Entry]) -> None:
        rebuild = kind is not self._kind or len(entries) != len(self._entries)
        self._kind, self._entries = kind, entries
        self.picker.choose(kind.key)
        if rebuild:
            self._rebuild()
        self.given_by.setVisible(len(kinds.ways_of(kind, entries)) > 1)
        specs = kinds.specs_of(kind, len(entries))
        for index, (entry, field) in enumerate(zip(entries, self.inputs, strict=True)):
            field.show_text(entry.text)
            if caption := self._captions.get(index):
                caption.setText(entry.name)
                caption.setToolTip(tooltip(kinds.meaning_of(kind, specs[index], entry.name)))
                explain(field, *self._help_texts(specs[index], entry.name))

    def _rebuild(self) -> None:
        """Create the fields for the present kind. Two or three short fields share a line."""
        discard(self._body)
        self._body, self.inputs, self._captions = QWidget(), [], {}
        specs = kinds.specs_of(self._kind, len(self._entries))
        narrow = [not (self._is_wide or spec.wide or spec.nested) for spec in specs]
        across = 3 if sum(narrow) == 3 else 2
        grid = QGridLayout(self._body)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(5)
        grid.setColumnMinimumWidth(0, NAME_WIDTH if across == 2 else 0)
        for side in range(across):
            grid.setColumnStretch(2 * side + 1, 1)
        cell = 0
        for index, spec in enumerate(specs):
            whole_line = not narrow[index]
            line, side = divmod(cell + cell % across * whole_line, across)
            if spec.nested:
                grid.addWidget(self._nested(index), line, 0, 1, 4)
            else:
                caption = self._captions[index] = label(kind="muted")
                grid.addWidget(caption, line, 2 * side, Qt.AlignmentFlag.AlignRight)
                grid.addWidget(self._field(spec), line, 2 * side + 1, 1, 3 if whole_line else 1)
            cell = across * line + side + 1 + whole_line
        if self._kind is kinds.MIXTURE:
            tip = "Add another distribution to the mixture."
            add = tool_button("plus", "Add a component", tip, "Add a component")
            add.clicked.connect(partial(self._resize_mixture, None))
            grid.addWidget(add, cell // 2, 0, 1, 4, Qt.AlignmentFlag.AlignRight)
        self._layout.addWidget(self._body)
        self._body.setVisible(bool(self.inputs))

    def _help_texts(self, spec: FieldSpec, name: str) -> tuple[str, str]:
        """Return a field's accessible name and its tooltip."""
        meaning = kinds.meaning_of(self._kind, spec, name)
        return f"{self._role} {name}", f"{meaning}. A number or a formula."

    def _field(self, spec: FieldSpec) -> FormulaEdit:
        field = FormulaEdit(*self._help_texts(spec, spec.name), self)
        field.textEdited.connect(lambda: self._read(field))
        field.editingFinished.connect(lambda: self._finish_typing(field))
        if self._has_sliders:
            self._offer_slider(field)
        self.inputs.append(field)
        return field

    def _offer_slider(self, field: FormulaEdit) -> None:
        action = field.add_button("tune-variant", "slider", "Give this number a slider.")
        action.setVisible(False)
        action.triggered.connect(lambda: self._want_slider(field))
        field.textChanged.connect(lambda text: action.setVisible(plain_number(text) is not None))
        for button in field.findChildren(QToolButton):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.installEventFilter(_FocusRing(button))

    def _want_slider(self, field: FormulaEdit) -> None:
        field.setFocus()  # its button is about to be hidden
        name = self._entries[self.inputs.index(field)].name
        self.slider_wanted.emit(field, name.replace(".", "_"))  # p97.5 cannot be part of a name

    def _nested(self, index: int) -> "DistributionEditor":
        after = []
        if self._kind is kinds.MIXTURE and len(self._entries) > 3:
            after = [
                tool_button(
                    "close", "Remove the component", "Remove this component of the mixture."
                )
            ]
            after[0].clicked.connect(partial(self._resize_mixture, index))
        editor = DistributionEditor(
            f"{self._role} inner",
            self._section,
            self._variable,
            after=after,
            has_sliders=self._has_sliders,
            is_wide=self._is_wide,
        )
        theme.set_kind(editor, "nested")
        editor.edited.connect(self._read)
        editor.slider_wanted.connect(self.slider_wanted)
        self.inputs.append(editor)
        return editor

    def _read(self, typing_in: object) -> None:
        entries = [
            Entry(entry.name, field.text())
            for entry, field in zip(self._entries, self.inputs, strict=True)
        ]
        self._set_entries(self._kind, entries, typing_in)

    def _picked(self) -> None:
        if (kind := kinds.KINDS[self.picker.key]) is not self._kind:
            entries = kinds.starting_entries(kind, self._text, self._variable(), self.inherited)
            data = self._section.draft.data
            if kind is kinds.RESAMPLED and data and entries[0].text == kind.specs[0].example:
                entries = [Entry(entries[0].name, data[0].key)]
            self._set_entries(kind, entries)

    def _list_ways(self, menu: QMenu) -> None:
        present = tuple(entry.name for entry in self._entries)
        for way in kinds.ways_of(self._kind, self._entries):
            action = menu.addAction(title_of(way), partial(self._restate, way))
            action.setCheckable(True)
            action.setChecked(way == present)
        if self._fitted_variable is not None:
            menu.addSeparator()
            menu.addAction("a fit to a column of data…", self._fit)

    @property
    def _fitted_variable(self) -> int | None:
        """The index of the variable, if this is its whole target and there are data to fit."""
        draft = self._section.draft
        names = [bare_name(each.key) for each in draft.variables]
        can_fit = draft.data and self.picker.findData(kinds.SAMPLES.key) >= 0
        return names.index(self._variable()) if can_fit and self._variable() in names else None

    def _fit(self) -> None:
        from mcdesk.gui.forms.fit_dialog import open_fit  # only now, to start sooner

        open_fit(
            self, self._section.document, self._section.draft.data[0].key, self._fitted_variable
        )

    def _restate(self, way: Way) -> None:
        if way == tuple(entry.name for entry in self._entries):
            return
        entries, is_converted = kinds.restated(self._kind, self._entries, way)
        self._set_entries(self._kind, entries)
        if not is_converted:
            remark = f"The values could not be converted, so check the {title_of(way)}."
            set_message(self._section.remark, remark)

    def _resize_mixture(self, removed: int | None, _checked: bool = False) -> None:
        self._set_entries(self._kind, kinds.resized_mixture(self._entries, removed))

    def _set_entries(self, kind: Kind, entries: list[Entry], typing_in: object = None) -> None:
        self._text, placed = kinds.compose(kind, entries)
        self._show(kind, placed)
        self.edited.emit(typing_in)

    def mark(self, span: Span | None = None) -> None:
        """Underline the field that contains `span` of the text, or else all that may be wrong."""
        for entry, field in zip(self._entries, self.inputs, strict=True):
            start, end = entry.start, entry.start + len(entry.text)
            is_inside = span and start <= span[0] <= end and span[1] <= end + 1
            if span and is_inside and (start or len(self.inputs) == 1):
                field.mark((span[0] - start, span[1] - start))
                return
        # A bracket left open in a field takes the closing one of the whole text.
        texts = zip(self.inputs, (entry.text for entry in self._entries), strict=True)
        unpaired = [field for field, text in texts if text.count("(") != text.count(")")]
        for field in unpaired or self.inputs:
            field.mark()
