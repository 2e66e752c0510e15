"""The highlighting of a search's words in a page."""

from collections.abc import Iterable

from PySide6.QtCore import QRegularExpression
from PySide6.QtGui import QColor, QTextCursor
from PySide6.QtWidgets import QTextEdit

from mcdesk.gui.kit import theme

_MOST = 500


def highlight(page: QTextEdit, patterns: Iterable[str]) -> list[QTextCursor]:
    """Highlight the matches of the first regular expression that has any, and return them."""
    found = next(filter(None, (_matches(page, pattern) for pattern in patterns)), [])
    page.setExtraSelections(list(map(_marked, found)))
    return found


def _matches(page: QTextEdit, pattern: str) -> list[QTextCursor]:
    option = QRegularExpression.PatternOption.UseUnicodePropertiesOption
    expression, cursor = QRegularExpression(pattern, option), QTextCursor(page.document())
    found: list[QTextCursor] = []
    while len(found) < _MOST and not (cursor := page.document().find(expression, cursor)).isNull():
        found.append(cursor)
    return found


def _marked(cursor: QTextCursor) -> QTextEdit.ExtraSelection:
    selection = QTextEdit.ExtraSelection()
    selection.cursor = cursor
    selection.format.setBackground(QColor(theme.colours().warning_back))
    selection.format.setForeground(QColor(theme.colours().warning))
    return selection
