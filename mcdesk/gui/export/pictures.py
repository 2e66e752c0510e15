"""A figure between its title and its caption, as PNG and as SVG, on white."""

from dataclasses import dataclass

from PySide6.QtCore import QBuffer, QMarginsF, QPointF, QRectF, QSize, QSizeF
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter
from PySide6.QtSvg import QSvgGenerator

from mcdesk.gui.export.captions import Caption
from mcdesk.gui.export.paper import INK, PIXELS_AN_INCH, Style, Text, clipped, printable
from mcdesk.gui.plots.figure import Figure

WIDTH = 640
_MARGIN, _GAP, _SHARPNESS = 14, 6, 3
_LONGEST_TITLE, _LONGEST_CAPTION = 200, 1000


@dataclass(frozen=True, eq=False)
class Plate:
    figure: Figure
    caption: Caption

    def image(self) -> QImage:
        image = QImage(self._size() * _SHARPNESS, QImage.Format.Format_RGB32)
        with QPainter(image) as painter:
            painter.scale(_SHARPNESS, _SHARPNESS)
            self._paint(painter)
        # So that a word processor shows it at the width of a page, and not three times that.
        dots = round(_SHARPNESS * PIXELS_AN_INCH / 0.0254)
        image.setDotsPerMeterX(dots)
        image.setDotsPerMeterY(dots)
        return image

    def png(self) -> bytes:
        buffer = QBuffer()
        QImageWriter(buffer, b"png").write(self.image())
        return bytes(buffer.data().data())

    def svg(self) -> bytes:
        figure, buffer, generator = self.figure, QBuffer(), QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setResolution(PIXELS_AN_INCH)
        generator.setSize(self._size())
        generator.setViewBox(QRectF(QPointF(), self._size()))
        generator.setTitle(printable(self.caption.title or figure.title))
        generator.setDescription(printable(f"{figure.up.title} against {figure.across.title}"))
        with QPainter(generator) as painter:
            self._paint(painter)
        return bytes(buffer.data().data())

    def _parts(self) -> list[Text | Figure]:
        """From the top down. They are laid out anew, as a text belongs to one thread."""
        title, text, doubts = self.caption
        return [
            *self._paragraph(clipped(title, _LONGEST_TITLE), Style(17, bold=True)),
            self.figure,
            *self._paragraph(clipped(text, _LONGEST_CAPTION), Style()),
            *self._paragraph(doubts and f"⚠ {doubts}", Style(colour=INK.warning)),
        ]

    def _paragraph(self, text: str, style: Style) -> list[Text]:
        return [Text(text, style, self.figure.width)] if text.strip() else []

    def _size(self) -> QSize:
        height = sum(part.height + _GAP for part in self._parts()) - _GAP
        return QSizeF(self.figure.width, height).grownBy(QMarginsF(*[_MARGIN] * 4)).toSize()

    def _paint(self, painter: QPainter) -> None:
        painter.fillRect(QRectF(QPointF(), self._size()), QColor(INK.card))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(_MARGIN, _MARGIN)
        for part in self._parts():
            part.paint(painter)
            painter.translate(0, part.height + _GAP)
