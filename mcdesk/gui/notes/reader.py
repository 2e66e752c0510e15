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
from mcdesk.gui.notes.markup import Figure, Formula, Page, page_of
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
        self._formulas: dict[Formula, Future[bytes]] = {}
        self._figures: dict[str, QImage | None] = {}
        self._soon = QTimer(self, singleShot=True, interval=_LOOK_MILLISECONDS)
        self._soon.timeout.connect(self._lay_out)
        self.anchorClicked.connect(self._follow)

    @property
    def is_ready(self) -> bool:
        return not self._soon.isActive()

    def start_over(self, notes: str, folder: Path | None) -> None:
        self._notes, self._folder, self._unfolded, self._figures = notes, folder, set(), {}
        self.verticalScrollBar().setValue(0)
        self._lay_out()

    def show_notes(self, notes: str, folder: Path | None) -> None:
        """After a pause, as they may be being typed."""
        if (notes, folder) != (self._notes, self._folder):
            self._notes, self._folder, self._figures = notes, folder, {}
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
        """Scroll until the answer is in sight, and leave the keyboard's place at its link."""
        link = QTextCursor(self.document())
        while not (link := self.document().find(_ARROWS, link)).isNull():
            if link.charFormat().anchorHref() == f"fold:{fold}":
                bar, layout = self.verticalScrollBar(), self.document().documentLayout()
                top = layout.blockBoundingRect(link.block()).top()
                frame = self.document().frameAt(link.block().next().position())
                is_open = fold in self._unfolded
                bottom = layout.frameBoundingRect(frame).bottom() if is_open else top
                wanted = min(top, bottom + _MARGIN - self.viewport().height())
                link.clearSelection()
                self.setTextCursor(link)
                bar.setValue(max(bar.value(), round(wanted)))
                return

    def _lay_out(self) -> None:
        self._soon.stop()
        if not self.isVisible():
            return
        self.page, document = page_of(self._notes, self._unfolded), self.document()
        self._typeset([each for each in self.page.pictures if isinstance(each, Formula)])
        position, self._width = self.verticalScrollBar().value(), self.width()
        canvas = Canvas(self.font(), self._width - 2 * _MARGIN - 34, self.devicePixelRatioF())
        is_complete = all(future.done() for future in self._formulas.values())
        document.clear()
        for index, picture in enumerate(self.page.pictures):
            address, image = QUrl(f"picture:{index}"), self._image(picture, canvas)
            document.addResource(QTextDocument.ResourceType.ImageResource, address, image)
        document.setDefaultStyleSheet(_STYLE.format(theme.colours()))
        document.setHtml(self.page.html)
        _space_evenly(document, self.fontMetrics().height() + 4)
        document.size()  # lays it out, so that the scroll bar has its range
        self.verticalScrollBar().setValue(position)
        if not is_complete:
            self._soon.start()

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
