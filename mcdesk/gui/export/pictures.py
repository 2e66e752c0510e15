"""A figure as PNG and as SVG, on white."""

from PySide6.QtCore import QBuffer, QMarginsF, QPointF, QRectF, QSize
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter
from PySide6.QtSvg import QSvgGenerator

from mcdesk.gui.export.paper import INK, PIXELS_AN_INCH, printable
from mcdesk.gui.plots.figure import Figure

WIDTH = 640
_MARGIN, _SHARPNESS = 14, 3


def image_of(figure: Figure) -> QImage:
    image = QImage(_size(figure) * _SHARPNESS, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        painter.scale(_SHARPNESS, _SHARPNESS)
        _paint(figure, painter)
    # So that a word processor shows it at the width of a page, and not three times that.
    dots = round(_SHARPNESS * PIXELS_AN_INCH / 0.0254)
    image.setDotsPerMeterX(dots)
    image.setDotsPerMeterY(dots)
    return image


def png_of(figure: Figure) -> bytes:
    buffer = QBuffer()
    QImageWriter(buffer, b"png").write(image_of(figure))
    return bytes(buffer.data().data())


def svg_of(figure: Figure) -> bytes:
    buffer, generator = QBuffer(), QSvgGenerator()
    generator.setOutputDevice(buffer)
    generator.setResolution(PIXELS_AN_INCH)
    generator.setSize(_size(figure))
    generator.setViewBox(QRectF(QPointF(), _size(figure)))
    generator.setTitle(printable(figure.title))
    generator.setDescription(printable(f"{figure.up.title} against {figure.across.title}"))
    with QPainter(generator) as painter:
        _paint(figure, painter)
    return bytes(buffer.data().data())


def _size(figure: Figure) -> QSize:
    return figure.size.grownBy(QMarginsF(*[_MARGIN] * 4)).toSize()


def _paint(figure: Figure, painter: QPainter) -> None:
    painter.fillRect(QRectF(QPointF(), _size(figure)), QColor(INK.card))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(_MARGIN, _MARGIN)
    figure.paint(painter)
