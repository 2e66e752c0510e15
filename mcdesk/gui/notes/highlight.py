"""The highlighting of a search's words in a page."""

from PySide6.QtCore import QRegularExpression
from PySide6.QtGui import QColor, QTextCursor
from PySide6.QtWidgets import QTextEdit

from mcdesk.gui.kit import theme

_MOST = 500


def highlight(page: QTextEdit, pattern: str) -> list[QTextCursor]:
    """Highlight the matches of a regular expression, and return them. An empty one has none."""
    option = QRegularExpression.PatternOption.UseUnicodePropertiesOption
    expression, cursor = QRegularExpression(pattern, option), QTextCursor(page.document())
    found: list[QTextCursor] = []
    while pattern and len(found) < _MOST:
        if (cursor := page.document().find(expression, cursor)).isNull():
            break
        found.append(cursor)
    page.setExtraSelections(list(map(_marked, found)))
    return found


def _marked(cursor: QTextCursor) -> QTextEdit.ExtraSelection:
    selection = QTextEdit.ExtraSelection()
    selection.cursor = cursor
    selection.format.setBackground(QColor(theme.colours().warning_back))
    selection.format.setForeground(QColor(theme.colours().warning))
    return selection
