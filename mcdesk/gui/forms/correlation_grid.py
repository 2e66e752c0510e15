"""A triangle of correlations. A name stands on the diagonal, by its row and over its column."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QMouseEvent, QPainter, QPen, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QFrame,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import Field
from mcdesk.gui.kit.widgets import explain, is_enter, tooltip
from mcdesk.gui.state.correlations import Pair

_Index = QModelIndex | QPersistentModelIndex
_Move: TypeAlias = QTableView.CursorAction
_MOST_ROWS = 14  # in view
_NARROWEST, _WIDEST, _WIDEST_NAME = 1.7, 3.6, 6  # a cell and the last name, in lines' heights
_TIP = (
    "The correlation of each pair, from −1 to 1. An empty cell is 0. A cell belongs to the names "
    "at its right and above it. Type a number or a formula, or paste a matrix from a spreadsheet."
)


class Cell(NamedTuple):
    """What the grid shows for one pair."""

    text: str = ""
    number: float | None = None  # from -1 to 1, which shades it
    tip: str = ""
    is_wrong: bool = False


class _Triangle(QAbstractTableModel):
    """The cells below the diagonal, and the names on it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.labels: Sequence[str] = ()
        self.cells: Mapping[Pair, Cell] = {}

    def rowCount(self, parent: _Index | None = None) -> int:
        return len(self.labels)

    def columnCount(self, parent: _Index | None = None) -> int:
        return len(self.labels)

    def pair(self, index: _Index) -> Pair:
        return Pair({self.labels[index.row()], self.labels[index.column()]})

    def cell(self, index: _Index) -> Cell:
        return self.cells.get(self.pair(index), Cell())

    def flags(self, index: _Index) -> Qt.ItemFlag:
        usable = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsEditable
        return usable if index.column() < index.row() else Qt.ItemFlag.NoItemFlags

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if not index.isValid() or index.column() > index.row():
            return None
        text = words = self.labels[index.row()]
        if index.column() < index.row():
            text, _, tip, _ = self.cell(index)
            words = f"{self.labels[index.column()]} and {words}: {text or 0}{tip}"
        texts: dict[int, str] = {
            Qt.ItemDataRole.DisplayRole: text,
            Qt.ItemDataRole.AccessibleTextRole: words,
            Qt.ItemDataRole.ToolTipRole: tooltip(words),
        }
        return texts.get(role)


class _Delegate(QStyledItemDelegate):
    """Paints the cells, and passes on each key that is typed in one."""

    def __init__(self, grid: "CorrelationGrid") -> None:
        super().__init__(grid)
        self._grid = grid

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if index.column() == index.row():
            self._paint_name(painter, index)
        elif index.column() < index.row():
            self._paint_cell(painter, index)
        painter.restore()

    def _paint_name(self, painter: QPainter, index: _Index) -> None:
        grid, colours = self._grid, theme.colours()
        is_chosen = index.data() in (grid.pointed_pair or ())
        box = grid.visualRect(index).adjusted(4, 0, 0, 0)
        painter.setPen(QColor(colours.accent if is_chosen else colours.text))
        name = grid.fontMetrics().elidedText(index.data(), Qt.TextElideMode.ElideRight, box.width())
        painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, name)

    def _paint_cell(self, painter: QPainter, index: _Index) -> None:
        grid, colours, cell = self._grid, theme.colours(), self._grid.triangle.cell(index)
        box = grid.visualRect(index).toRectF().adjusted(0.5, 1.5, -1.5, -0.5)
        shade = QColor(colours.orange if (cell.number or 0) < 0 else colours.blue)
        shade.setAlphaF(0.55 * abs(cell.number or 0))
        is_current = grid.is_active and index == grid.currentIndex()
        border = (
            colours.accent if is_current else colours.error if cell.is_wrong else colours.border
        )
        painter.setPen(QPen(QColor(border), 2 if is_current else 1))
        painter.setBrush(shade)
        painter.drawRoundedRect(box, 3, 3)
        font, metrics = painter.font(), painter.fontMetrics()
        text, room = cell.text.replace("-", "−"), box.width() - 2
        if cell.number is not None and box.width() < metrics.horizontalAdvance("−0.88 "):
            text = _brief(cell.number, keeps_zero=False) if text else ""
            font.setPointSizeF(font.pointSizeF() * min(room / metrics.horizontalAdvance("−.88"), 1))
        elif metrics.horizontalAdvance(text) > room:
            elided = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(room))
            text = elided if cell.number is None else _brief(cell.number, keeps_zero=True)
        painter.setFont(font)
        painter.setPen(QColor(colours.text))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: _Index) -> QWidget:
        editor, pair = Field("Correlation of the pair", _TIP), self._grid.triangle.pair(index)
        editor.setParent(parent)
        editor.setText(self._grid.triangle.cell(index).text)
        editor.textEdited.connect(lambda text: self._grid.typed.emit(pair, text))
        return editor

    def setEditorData(self, editor: QWidget, index: _Index) -> None:
        """Leave the text as it is being typed."""

    def setModelData(self, editor: QWidget, model: object, index: _Index) -> None:
        """Nothing is left to do, as each key has been passed on."""

    def updateEditorGeometry(
        self, editor: QWidget, option: QStyleOptionViewItem, index: _Index
    ) -> None:
        box = self._grid.visualRect(index)
        box.setWidth(max(box.width(), round(_WIDEST * editor.fontMetrics().height())))
        editor.setGeometry(box)


def _brief(number: float, keeps_zero: bool) -> str:
    """Return a correlation to two decimals, such as −.48. Only 0 and 1 are written as those."""
    size = abs(number)
    text = f"{size if size in (0, 1) else min(max(size, 0.01), 0.99):.2f}"
    text = text.rstrip("0").rstrip(".")
    return "−" * (number < 0) + (text if keeps_zero or not size else text.lstrip("0"))


class CorrelationGrid(QTableView):
    """The grid. It holds no state of the problem, and reports what the user does."""

    typed = Signal(object, str)  # a Pair, and its new text
    finished = Signal(bool)  # typing in a cell has ended; True if it was cancelled
    paste_wanted = Signal()
    copy_wanted = Signal()

    def __init__(self) -> None:
        super().__init__(showGrid=False)
        self.setTabKeyNavigation(False)
        explain(self, "Correlations", _TIP)
        self._hovered: Pair | None = None
        self.setMouseTracking(True)
        self.triangle = _Triangle(self)
        self.setModel(self.triangle)
        self.setItemDelegate(_Delegate(self))
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setStyleSheet("QTableView { border: none; background: transparent }")
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        triggers = QTableView.EditTrigger
        self.setEditTriggers(triggers.AnyKeyPressed | triggers.EditKeyPressed)
        self.clicked.connect(self._open)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setMinimumSectionSize(1)
            header.hide()

    @property
    def is_editing(self) -> bool:
        return self.state() == QTableView.State.EditingState

    @property
    def is_active(self) -> bool:
        return self.hasFocus() or self.is_editing

    @property
    def current_pair(self) -> Pair | None:
        return self._pair_at(self.currentIndex())

    @property
    def pointed_pair(self) -> Pair | None:
        """The pair whose names are highlighted: under the mouse, or else at the keyboard."""
        return self._hovered or (self.current_pair if self.is_active else None)

    def _pair_at(self, index: QModelIndex) -> Pair | None:
        return self.triangle.pair(index) if 0 <= index.column() < index.row() else None

    def _hover(self, pair: Pair | None) -> None:
        if pair != self._hovered:
            self._hovered = pair
            self.viewport().update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._hover(self._pair_at(self.indexAt(event.position().toPoint())))

    def leaveEvent(self, event: QEvent) -> None:
        self._hover(None)

    def show_cells(self, labels: Sequence[str], cells: Mapping[Pair, Cell]) -> None:
        self.triangle.cells = cells
        if labels != self.triangle.labels:
            self.triangle.beginResetModel()
            self.triangle.labels = labels
            self.triangle.endResetModel()
            self.clearSpans()
            for row in range(len(labels) - 1):
                self.setSpan(row, row, 1, len(labels) - row)
            self.setCurrentIndex(self.triangle.index(1, 0))
            self.restyle()
        self.viewport().update()

    def stop_editing(self) -> None:
        if self.is_editing and (editor := self.indexWidget(self.currentIndex())):
            self.closeEditor(editor, QAbstractItemDelegate.EndEditHint.NoHint)

    def restyle(self) -> None:
        """Fit the cells to the width, and the height to the rows."""
        count, line = len(self.triangle.labels), self.fontMetrics().height()
        room = self.width() - self.verticalScrollBar().sizeHint().width() * (count > _MOST_ROWS)
        last = "".join(self.triangle.labels[-1:])
        name = min(self.fontMetrics().horizontalAdvance(last) + 6, _WIDEST_NAME * line)
        cells = max(count - 1, 1)
        width = int(min(max((room - name) / cells, _NARROWEST * line), _WIDEST * line))
        for column in range(count):
            self.setColumnWidth(
                column, width if column < cells else max(room - width * cells, line)
            )
        self.verticalHeader().setDefaultSectionSize(height := line + 8)
        bar = self.horizontalScrollBar().sizeHint().height() * (width * cells + line > room)
        self.setFixedHeight(min(count, _MOST_ROWS) * height + bar)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.restyle()

    def _open(self, index: QModelIndex) -> None:
        if not self.is_editing and index.column() < index.row():
            self.edit(index)

    def moveCursor(self, action: _Move, modifiers: Qt.KeyboardModifier) -> QModelIndex:
        """Keep to the triangle. The next cell after a row's last is the next row's first."""
        row, column = self.currentIndex().row(), self.currentIndex().column()
        last = len(self.triangle.labels) - 1
        following = (row, column + 1) if column + 1 < row or row == last else (row + 1, 0)
        row, column = {
            _Move.MoveUp: (row - 1, column),
            _Move.MoveDown: (row + 1, column),
            _Move.MoveLeft: (row, column - 1),
            _Move.MoveRight: (row, column + 1),
            _Move.MoveHome: (row, 0),
            _Move.MoveEnd: (row, last),
            _Move.MovePageUp: (column + 1, column),
            _Move.MovePageDown: (last, column),
            _Move.MoveNext: following,
            _Move.MovePrevious: (row, column - 1) if column else (row - 1, last),
        }[action]
        row = min(max(row, 1), last)
        return self.triangle.index(row, min(max(column, 0), row - 1))

    def currentChanged(self, current: _Index, previous: _Index) -> None:
        super().currentChanged(current, previous)
        self._hovered = None
        self.viewport().update()

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        hints = QAbstractItemDelegate.EndEditHint
        super().closeEditor(editor, hints.NoHint)
        self.finished.emit(hint == hints.RevertModelCache)
        if hint in (hints.SubmitModelCache, hints.EditNextItem, hints.EditPreviousItem):
            action = _Move.MovePrevious if hint == hints.EditPreviousItem else _Move.MoveNext
            self.setCurrentIndex(self.moveCursor(action, Qt.KeyboardModifier.NoModifier))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys = QKeySequence.StandardKey
        if event.matches(keys.Paste):
            self.paste_wanted.emit()
        elif event.matches(keys.Copy):
            self.copy_wanted.emit()
        elif is_enter(event):
            self._open(self.currentIndex())
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.current_pair:
            self.typed.emit(self.current_pair, "")
            self.finished.emit(False)
        else:
            super().keyPressEvent(event)
