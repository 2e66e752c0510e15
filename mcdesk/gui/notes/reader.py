"""The widgets that show notes: a scrolling reader, a short passage, and a term's definition."""

import math
from collections.abc import Iterator
from concurrent.futures import Future
from pathlib import Path

from PySide6.QtCore import QPoint, QRect, QRegularExpression, QSizeF, Qt, QTimer, QUrl, Signal
from PySide6.QtGui import (
    QFocusEvent,
    QImage,
    QResizeEvent,
    QShowEvent,
    QTextBlock,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import QApplication, QFrame, QLayout, QSizePolicy, QTextBrowser, QWidget

from mcdesk.gui.kit import theme
from mcdesk.gui.kit.layout import column, row
from mcdesk.gui.kit.widgets import tool_button
from mcdesk.gui.notes import glossary
from mcdesk.gui.notes.highlight import highlight
from mcdesk.gui.notes.images import ImageMaker, read_image
from mcdesk.gui.notes.markup import Check, Formula, ImageFile, RenderedNotes, folds_at, page_of
from mcdesk.gui.threads import typesetter

_MARGIN = 12
_ARROWS = QRegularExpression("[▸▾]")
_LAYOUT_MILLISECONDS = 120
_STYLE = """
p, ul, ol {{ margin-top: 0; margin-bottom: 7px; }}
p.formula {{ margin-top: 4px; margin-bottom: 10px; }}
li {{ margin-bottom: 4px; }}
h1, h2, h3, h4 {{ font-size: large; color: {0.accent}; margin-top: 12px; margin-bottom: 4px; }}
a[href] {{ color: {0.accent}; text-decoration: none; font-weight: 600; }}
a.term {{ font-weight: 400; text-decoration: underline; }}
pre {{ white-space: pre-wrap; }}
table {{ margin-bottom: 7px; }}
th, td {{ padding: 2px 6px; vertical-align: middle; }}
td.answer {{ background-color: {0.window}; padding: 8px 10px; }}
td.button {{ background-color: {0.window}; padding: 5px 10px; }}
td.fault {{ background-color: {0.error_back}; color: {0.error}; padding: 5px 10px; }}
td.answer td.button {{ background-color: {0.card}; }}
"""
_SUMMARY_LINES = 3
_DEFINITION_WIDTH = 46  # average characters


class Reader(QTextBrowser):
    """A browser that shows notes, with their formulas, answers and buttons."""

    try_block_chosen = Signal(str)
    manual_wanted = Signal(str)

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName("Notes")
        self.setProperty("kind", "notes")
        self.setAcceptDrops(False)
        self.document().setDocumentMargin(_MARGIN)
        self.page = RenderedNotes()
        self._notes, self._unfolded, self._width = "", set[int](), 0
        self._folder: Path | None = None
        self._check: Check | None = None
        self._followed: int | None = None  # the character of the notes to bring into sight
        self._highlighted: list[str] = []  # regular expressions
        self._formulas: dict[Formula, Future[bytes]] = {}
        self._images: dict[str, QImage | None] = {}
        self._layout_timer = QTimer(self, singleShot=True, interval=_LAYOUT_MILLISECONDS)
        self._layout_timer.timeout.connect(self._lay_out)
        self.anchorClicked.connect(self._open_link)

    @property
    def is_ready(self) -> bool:
        return not self._layout_timer.isActive()

    @property
    def line_height(self) -> int:
        return self.fontMetrics().height() + 4

    def reset_to(self, notes: str, folder: Path | None) -> None:
        self._notes, self._folder, self._unfolded, self._images = notes, folder, set(), {}
        self._followed, self._highlighted = None, []
        self._forget_link()
        self.verticalScrollBar().setValue(0)
        self._lay_out()

    def show_notes(self, notes: str, folder: Path | None) -> None:
        """Show the notes after a pause, as they may be being typed."""
        if (notes, folder) != (self._notes, self._folder):
            self._notes, self._folder, self._images = notes, folder, {}
            self._forget_link()
            self._layout_timer.start()

    def check_try_blocks(self, check: Check | None) -> None:
        """Set the check whose messages the author sees in the place of faulty buttons."""
        if check or self._check:
            self._check = check
            self._layout_timer.start()

    def follow_cursor(self, position: int) -> None:
        """Scroll to this character of the notes, where the editor's cursor is."""
        self._followed = position
        self._layout_timer.start()

    def show_match(self, position: int | None, patterns: list[str]) -> None:
        """Highlight what a search has found, and scroll to this character of the notes."""
        self._followed, self._highlighted = position, patterns
        self._lay_out()

    def loadResource(self, kind: int, name: QUrl | str) -> QImage:
        """Load nothing. A page's images are added to its document beforehand."""
        return QImage()

    def restyle(self) -> None:
        self._layout_timer.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.width() != self._width:  # not the event's, which changes with the scroll bar
            self._layout_timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        position = self.verticalScrollBar().value()
        super().showEvent(event)  # which scrolls to the cursor
        self.verticalScrollBar().setValue(position)
        self._lay_out()

    def _open_link(self, link: QUrl) -> None:
        kind, _, name = link.toString().partition(":")
        if kind == "fold":
            self._unfolded ^= {int(name)}
            self._lay_out()
            self._reveal(int(name))
        elif kind == "try":
            self.try_block_chosen.emit(self.page.try_blocks[int(name)])
        elif kind == "term":
            self._define(self.page.terms[int(name)])
        else:
            self.manual_wanted.emit(name)

    def _define(self, words: str) -> None:
        """Show a term's entry beside its link. Other words lead to the whole glossary."""
        if not (entry := glossary.look_up(words)):
            self.manual_wanted.emit(glossary.PAGE)
            return
        line = self.cursorRect()  # a click and Tab both put the cursor in the link
        link = QRect(self.viewport().mapToGlobal(line.topLeft()), line.size())
        popup = Definition(self, entry, link)
        popup.manual_wanted.connect(self.manual_wanted)
        popup.show()

    def _reveal(self, fold: int) -> None:
        """Scroll until the answer is in sight."""
        link = QTextCursor(self.document())
        while not (link := self.document().find(_ARROWS, link)).isNull():
            if link.charFormat().anchorHref() == f"fold:{fold}":
                bar, layout = self.verticalScrollBar(), self.document().documentLayout()
                top = layout.blockBoundingRect(link.block()).top()
                frame = self.document().frameAt(link.block().next().position())
                is_open = fold in self._unfolded
                bottom = layout.frameBoundingRect(frame).bottom() if is_open else top
                wanted = min(top, bottom + _MARGIN - self.viewport().height())
                bar.setValue(max(bar.value(), round(wanted)))
                return

    def _focused_link(self) -> int | None:
        """Return the position of the link that has the focus, if one has."""
        cursor = self.textCursor()
        is_link = self.hasFocus() and cursor.hasSelection() and cursor.charFormat().isAnchor()
        return cursor.selectionStart() if is_link else None

    def _forget_link(self) -> None:
        position = self.verticalScrollBar().value()
        self.moveCursor(QTextCursor.MoveOperation.Start)
        self.verticalScrollBar().setValue(position)

    def _focus_link(self, place: int) -> None:
        """Focus the link at a position. Qt can do that only by going from link to link."""
        position = self.verticalScrollBar().value()
        self._forget_link()
        for _ in range(sum(start <= place for start in self._link_starts())):
            QTextBrowser.focusNextPrevChild(self, True)
        self.verticalScrollBar().setValue(position)
        self.ensureCursorVisible()

    def _link_starts(self) -> Iterator[int]:
        for block in blocks_of(self.document()):
            before = ""
            for part in block.textFormats():
                if (address := part.format.anchorHref()) and address != before:
                    yield block.position() + part.start
                before = address

    def _scroll_to(self, position: int) -> None:
        """Scroll until the paragraph with this character of the notes is in sight."""
        rest, _, _ = self._notes[position:].partition("\n\n")
        above, cursor = QTextDocument(), QTextCursor(self.document())
        above.setHtml(page_of(self._notes[:position] + rest, self._unfolded, self._check).html)
        cursor.setPosition(min(above.characterCount(), self.document().characterCount()) - 1)
        line, bar = self.cursorRect(cursor), self.verticalScrollBar()
        room = self.viewport().height()
        if not min(2 * self.line_height, room // 2) <= line.bottom() <= room:
            bar.setValue(bar.value() + line.bottom() - 3 * room // 4)

    def _lay_out(self) -> None:
        self._layout_timer.stop()
        if not self.isVisible():
            return
        if self._followed is not None:
            self._unfolded |= folds_at(self._notes, self._followed)
        self.page = page_of(self._notes, self._unfolded, self._check)
        self._typeset([each for each in self.page.pictures if isinstance(each, Formula)])
        is_complete = all(future.done() for future in self._formulas.values())
        position, link = self.verticalScrollBar().value(), self._focused_link()
        self._fill()
        if link is not None:
            self._focus_link(link)
        self.verticalScrollBar().setValue(position)
        if self._followed is not None:
            self._scroll_to(self._followed)
        if is_complete:
            self._followed = None
        else:
            self._layout_timer.start()

    def _room_for_pictures(self) -> int:
        return self.width() - 2 * _MARGIN - 34  # a fold's padding, and the scroll bar

    def _fill(self) -> None:
        document, self._width = self.document(), self.width()
        maker = ImageMaker(self.font(), self._room_for_pictures(), self.devicePixelRatioF())
        document.clear()
        for index, picture in enumerate(self.page.pictures):
            address, image = QUrl(f"picture:{index}"), self._image(picture, maker)
            document.addResource(QTextDocument.ResourceType.ImageResource, address, image)
        document.setIndentWidth(theme.scaled(18))
        document.setDefaultStyleSheet(_STYLE.format(theme.colours()))
        document.setHtml(self.page.html.rstrip())
        _space_evenly(document, self.line_height)
        highlight(self, self._highlighted)
        document.size()  # lays it out, so that the scroll bar has its range

    def _typeset(self, formulas: list[Formula]) -> None:
        known = self._formulas
        self._formulas = {
            each: known.pop(each) if each in known else typesetter.begin(*each)
            for each in dict.fromkeys(formulas)
        }
        for future in known.values():
            future.cancel()

    def _image(self, picture: Formula | ImageFile, maker: ImageMaker) -> QImage:
        if isinstance(picture, ImageFile):
            if picture.file not in self._images:
                self._images[picture.file] = read_image(picture.file, self._folder)
            figure = self._images[picture.file]
            missing = f"[{picture.alt_text or picture.file}: no PNG or JPEG in this file's folder]"
            return maker.fitted(figure) if figure else maker.text(missing, "muted")
        if not (future := self._formulas[picture]).done():
            return maker.text("…", "faint")
        if future.exception():
            return maker.text(" ".join(picture.latex.split()), "error")
        return maker.formula(future.result(), picture.inline)


def blocks_of(document: QTextDocument) -> Iterator[QTextBlock]:
    return map(document.findBlockByNumber, range(document.blockCount()))


def _space_evenly(document: QTextDocument, line_height: int) -> None:
    """Give all lines one height, except beside tall pictures. Qt would widen them for formulas."""
    document.size()  # lays it out
    even, cursor = QTextBlockFormat(), QTextCursor(document)
    even.setLineHeight(line_height, QTextBlockFormat.LineHeightTypes.FixedHeight.value)
    cursor.beginEditBlock()
    for block in blocks_of(document):
        lines = map(block.layout().lineAt, range(block.layout().lineCount()))
        has_words = block.text().strip("\N{OBJECT REPLACEMENT CHARACTER}")
        if has_words and all(line.height() < 1.6 * line_height for line in lines):
            cursor.setPosition(block.position())
            cursor.mergeBlockFormat(even)
    cursor.endEditBlock()


class Summary(Reader):
    """A small reader for the first sentence of a lesson."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Summary of the lesson")
        self.setProperty("kind", "summary")
        self.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.document().setDocumentMargin(0)

    def show_text(self, markdown: str) -> None:
        self.reset_to(markdown, None)

    def _fill(self) -> None:
        self.setFixedHeight(_SUMMARY_LINES * self.line_height + 2)
        super()._fill()


class Passage(Reader):
    """A short text in the markup of notes. It is as tall as its text, up to `most_lines`."""

    def __init__(self, name: str, most_lines: int | None = None) -> None:
        super().__init__()
        self._most_lines = most_lines
        self.setAccessibleName(name)
        self.setProperty("kind", "passage")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        if not most_lines:
            self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.document().setDocumentMargin(0)
        self.document().documentLayout().documentSizeChanged.connect(self._fit)

    def show_text(self, markdown: str, folder: Path | None = None) -> None:
        """Show the text. Its pictures are read from `folder`."""
        if (markdown, folder) != (self._notes, self._folder):
            self.reset_to(markdown, folder)

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Go straight to a link, if Tab has led here."""
        super().focusInEvent(event)
        reasons = Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason
        if self._has_links and event.reason() in reasons:
            self._forget_link()
            self.focusNextPrevChild(event.reason() == Qt.FocusReason.TabFocusReason)

    @property
    def _has_links(self) -> bool:
        by_keyboard = Qt.TextInteractionFlag.LinksAccessibleByKeyboard
        return ' href="' in self.page.html and by_keyboard in self.textInteractionFlags()

    def _room_for_pictures(self) -> int:
        return self.width()

    def _fill(self) -> None:
        super()._fill()
        self.setAccessibleDescription(self.toPlainText())

    def _fit(self, size: QSizeF) -> None:
        needed = math.ceil(size.height())
        height = min(needed, self._most_lines * self.line_height) if self._most_lines else needed
        self.setFixedHeight(height)
        takes_keys = self._has_links or height < needed
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus if takes_keys else Qt.FocusPolicy.NoFocus)


class Definition(QFrame):
    """A popup with one entry of the glossary, beside the link that asked for it."""

    manual_wanted = Signal(str)

    def __init__(self, parent: QWidget, entry: glossary.Entry, link: QRect) -> None:
        """`link` is where the link is on the screen."""
        super().__init__(parent, Qt.WindowType.Popup)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setAttribute(Qt.WidgetAttribute.WA_NoMouseReplay)  # or the link would open it again
        self.setAccessibleName(f"Glossary: {entry.term}")
        self.setProperty("kind", "popup")
        self._link = link
        self.text = Passage(entry.term)
        self.text.setFixedWidth(_DEFINITION_WIDTH * parent.fontMetrics().averageCharWidth())
        self.text.show_text(entry.markdown)
        tip = "Open the manual at this entry. Esc closes this box."
        self.more = tool_button("book-open-outline", "Open the glossary", tip, "Open the glossary")
        self.more.setAccessibleDescription(f"{entry.term}: {entry.meaning}")
        layout = column(self.text, row(self.more, None), margins=(12, 10, 12, 6))
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(layout)
        self.more.clicked.connect(lambda: self._leave_for(entry.topic))
        self.text.manual_wanted.connect(self._leave_for)
        self.more.setFocus()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Stay on the screen, below the link if there is room and otherwise above it."""
        screen = (QApplication.screenAt(self._link.center()) or self.screen()).availableGeometry()
        left = min(self._link.center().x() - self.width() // 2, screen.right() - self.width())
        below, above = self._link.bottom() + 4, self._link.top() - 4 - self.height()
        top = below if below + self.height() <= screen.bottom() else above
        self.move(QPoint(max(left, screen.left() + _MARGIN), max(top, screen.top())))

    def _leave_for(self, topic: str) -> None:
        self.close()
        self.manual_wanted.emit(topic)
