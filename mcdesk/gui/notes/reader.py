"""Notes as a student reads them."""

from concurrent.futures import Future
from pathlib import Path

from PySide6.QtCore import QRegularExpression, QTimer, QUrl, Signal
from PySide6.QtGui import (
    QImage,
    QResizeEvent,
    QShowEvent,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import QTextBrowser

from mcdesk.gui.kit import theme
from mcdesk.gui.notes.markup import Check, Figure, Formula, Page, folds_at, page_of
from mcdesk.gui.notes.pictures import Canvas, read_figure
from mcdesk.gui.threads import typesetter

_MARGIN = 12
_ARROWS = QRegularExpression("[▸▾]")
_LOOK_MILLISECONDS = 120
_STYLE = """
p, ul, ol {{ margin-top: 0; margin-bottom: 7px; }}
li {{ margin-bottom: 4px; }}
h1, h2, h3, h4 {{ font-size: large; color: {0.accent}; margin-top: 12px; margin-bottom: 4px; }}
a[href] {{ color: {0.accent}; text-decoration: none; font-weight: 600; }}
pre {{ white-space: pre-wrap; }}
table {{ margin-bottom: 7px; }}
th, td {{ padding: 2px 8px; }}
td.answer {{ background-color: {0.window}; padding: 8px 10px; }}
td.button {{ background-color: {0.window}; padding: 5px 10px; }}
td.fault {{ background-color: {0.error_back}; color: {0.error}; padding: 5px 10px; }}
td.answer td.button {{ background-color: {0.card}; }}
"""


class Reader(QTextBrowser):
    trial_chosen = Signal(str)
    manual_wanted = Signal(str)

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName("Notes")
        self.setProperty("kind", "notes")
        self.setAcceptDrops(False)
        self.document().setDocumentMargin(_MARGIN)
        self.document().setIndentWidth(18)
        self.page = Page()
        self._notes, self._unfolded, self._width = "", set[int](), 0
        self._folder: Path | None = None
        self._check: Check | None = None
        self._followed: int | None = None  # the character of the notes to bring into sight
        self._formulas: dict[Formula, Future[bytes]] = {}
        self._figures: dict[str, QImage | None] = {}
        self._soon = QTimer(self, singleShot=True, interval=_LOOK_MILLISECONDS)
        self._soon.timeout.connect(self._lay_out)
        self.anchorClicked.connect(self._follow)

    @property
    def is_ready(self) -> bool:
        return not self._soon.isActive()

    @property
    def pitch(self) -> int:
        return self.fontMetrics().height() + 4

    def start_over(self, notes: str, folder: Path | None) -> None:
        self._notes, self._folder, self._unfolded, self._figures = notes, folder, set(), {}
        self._forget_link()
        self.verticalScrollBar().setValue(0)
        self._lay_out()

    def show_notes(self, notes: str, folder: Path | None) -> None:
        """After a pause, as they may be being typed."""
        if (notes, folder) != (self._notes, self._folder):
            self._notes, self._folder, self._figures = notes, folder, {}
            self._forget_link()
            self._soon.start()

    def check_trials(self, check: Check | None) -> None:
        """For their writer, who is shown what is wrong in the place of a button."""
        if check or self._check:
            self._check = check
            self._soon.start()

    def keep_up_with(self, position: int) -> None:
        """With the writer's cursor, at this character of the notes."""
        self._followed = position
        self._soon.start()

    def loadResource(self, kind: int, name: QUrl | str) -> QImage:
        """All that a page needs is handed to its document beforehand."""
        return QImage()

    def restyle(self) -> None:
        self._soon.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.width() != self._width:  # not the event's, which changes with the scroll bar
            self._soon.start()

    def showEvent(self, event: QShowEvent) -> None:
        position = self.verticalScrollBar().value()
        super().showEvent(event)  # which scrolls to the cursor
        self.verticalScrollBar().setValue(position)
        self._lay_out()

    def _follow(self, link: QUrl) -> None:
        kind, _, name = link.toString().partition(":")
        if kind == "fold":
            self._unfolded ^= {int(name)}
            self._lay_out()
            self._reveal(int(name))
        elif kind == "trial":
            self.trial_chosen.emit(self.page.trials[int(name)])
        else:
            self.manual_wanted.emit(name)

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
        """Its place in the text, which only other notes can change."""
        cursor = self.textCursor()
        is_link = self.hasFocus() and cursor.hasSelection() and cursor.charFormat().isAnchor()
        return cursor.selectionStart() if is_link else None

    def _forget_link(self) -> None:
        position = self.verticalScrollBar().value()
        self.moveCursor(QTextCursor.MoveOperation.Start)
        self.verticalScrollBar().setValue(position)

    def _focus_link(self, place: int) -> None:
        """Qt frames only a link that it has moved to, and moves on only from a selection."""
        cursor = QTextCursor(self.document())
        cursor.setPosition(place, QTextCursor.MoveMode.KeepAnchor)
        self.setTextCursor(cursor)
        self.focusNextPrevChild(True)

    def _scroll_to(self, position: int) -> None:
        """Until the paragraph of the notes that has this character is in sight."""
        rest, _, _ = self._notes[position:].partition("\n\n")
        above, cursor = QTextDocument(), QTextCursor(self.document())
        above.setHtml(page_of(self._notes[:position] + rest, self._unfolded, self._check).html)
        cursor.setPosition(min(above.characterCount(), self.document().characterCount()) - 1)
        line, bar = self.cursorRect(cursor), self.verticalScrollBar()
        room = self.viewport().height()
        if not min(2 * self.pitch, room // 2) <= line.bottom() <= room:
            bar.setValue(bar.value() + line.bottom() - 3 * room // 4)

    def _lay_out(self) -> None:
        self._soon.stop()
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
            self._soon.start()

    def _fill(self) -> None:
        document, self._width = self.document(), self.width()
        canvas = Canvas(self.font(), self._width - 2 * _MARGIN - 34, self.devicePixelRatioF())
        document.clear()
        for index, picture in enumerate(self.page.pictures):
            address, image = QUrl(f"picture:{index}"), self._image(picture, canvas)
            document.addResource(QTextDocument.ResourceType.ImageResource, address, image)
        document.setDefaultStyleSheet(_STYLE.format(theme.colours()))
        document.setHtml(self.page.html)
        _space_evenly(document, self.pitch)
        document.size()  # lays it out, so that the scroll bar has its range

    def _typeset(self, formulas: list[Formula]) -> None:
        known = self._formulas
        self._formulas = {
            each: known.pop(each) if each in known else typesetter.begin(*each)
            for each in dict.fromkeys(formulas)
        }
        for future in known.values():
            future.cancel()

    def _image(self, picture: Formula | Figure, canvas: Canvas) -> QImage:
        if isinstance(picture, Figure):
            if picture.file not in self._figures:
                self._figures[picture.file] = read_figure(picture.file, self._folder)
            figure = self._figures[picture.file]
            missing = f"[{picture.words or picture.file}: no PNG or JPEG in this file's folder]"
            return canvas.fitted(figure) if figure else canvas.words(missing, "muted")
        if not (future := self._formulas[picture]).done():
            return canvas.words("…", "faint")
        if future.exception():
            return canvas.words(" ".join(picture.latex.split()), "error")
        return canvas.formula(future.result(), picture.inline)


def _space_evenly(document: QTextDocument, pitch: int) -> None:
    """Qt would push lines apart for each small formula. Only a tall picture may do that."""
    document.size()  # lays it out
    even, cursor = QTextBlockFormat(), QTextCursor(document)
    even.setLineHeight(pitch, QTextBlockFormat.LineHeightTypes.FixedHeight.value)
    cursor.beginEditBlock()
    for block in map(document.findBlockByNumber, range(document.blockCount())):
        lines = map(block.layout().lineAt, range(block.layout().lineCount()))
        has_words = block.text().strip("\N{OBJECT REPLACEMENT CHARACTER}")
        if has_words and all(line.height() < 1.6 * pitch for line in lines):
            cursor.setPosition(block.position())
            cursor.mergeBlockFormat(even)
    cursor.endEditBlock()
