"""The images in notes: their formulas, and the pictures that they refer to."""

import math
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

import numpy as np
from PySide6.QtCore import QBuffer, QByteArray, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QImageReader, QPainter
from PySide6.QtSvg import QSvgRenderer

from mcdesk.errors import ProblemError
from mcdesk.files import read_bytes
from mcdesk.gui.kit import theme
from mcdesk.gui.threads.typesetter import SIZE

_FORMATS = {".png": b"png", ".jpg": b"jpg", ".jpeg": b"jpg"}  # an SVG could load further files
_LARGEST_IMAGE = 10  # MB
_TALLEST = 2000  # pixels


class ImageMaker:
    """A maker of images that suit a font and fit a column's width."""

    def __init__(self, font: QFont, width: float, pixel_ratio: float) -> None:
        self._font, self._metrics = font, QFontMetricsF(font)
        self._width, self._ratio = max(width, 40), pixel_ratio

    def _blank(self, size: QSizeF) -> QImage:
        sides = (max(math.ceil(side * self._ratio), 1) for side in (size.width(), size.height()))
        image = QImage(QSize(*sides), QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(self._ratio)
        image.fill(Qt.GlobalColor.transparent)
        return image

    def formula(self, svg: bytes, inline: bool) -> QImage:
        drawing = QSvgRenderer(QByteArray(svg.replace(b"black", theme.colours().text.encode())))
        box = drawing.viewBoxF()
        scale = self._metrics.height() * (0.98 if inline else 1.08) / SIZE
        scale = min(scale, self._width / max(box.width(), 1), _TALLEST / max(box.height(), 1))
        # Qt centres an image a quarter of an x above the baseline, which is the drawing's y = 0.
        middle = -self._metrics.xHeight() / 4 if inline else box.center().y() * scale
        half = math.ceil(max(middle - box.top() * scale, box.bottom() * scale - middle))
        least = math.ceil(self._metrics.ascent() + middle) if inline else 1  # or Qt raises it
        half = min(max(half, least), _TALLEST)
        image, size = self._blank(QSizeF(box.width() * scale, 2 * half)), box.size() * scale
        with QPainter(image) as painter:
            top = half + box.top() * scale - middle
            drawing.render(painter, QRectF(0, top, size.width(), size.height()))
        return _trimmed(image, round(least * self._ratio))

    def text(self, text: str, role: str) -> QImage:
        """Return an image of text, in the place of a picture that is missing or not ready."""
        text = self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, self._width)
        size = self._metrics.size(Qt.TextFlag.TextSingleLine, text)
        image = self._blank(size)
        with QPainter(image) as painter:
            painter.setFont(self._font)
            painter.setPen(QColor(getattr(theme.colours(), role)))
            painter.drawText(0, round(self._metrics.ascent()), text)
        return image

    def fitted(self, figure: QImage) -> QImage:
        room = QSizeF(min(figure.width(), self._width), _TALLEST) * self._ratio
        smooth = Qt.TransformationMode.SmoothTransformation
        image = figure.scaled(room.toSize(), Qt.AspectRatioMode.KeepAspectRatio, smooth)
        image.setDevicePixelRatio(self._ratio)
        return image


def _trimmed(image: QImage, least: int) -> QImage:
    """Crop blank rows equally from the top and bottom, to a half-height of at least `least`."""
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1)
    blank = int((rows | rows[::-1]).any(axis=1).argmax())
    spare = max(min(blank, image.height() // 2 - least), 0)
    return image.copy(0, spare, image.width(), image.height() - 2 * spare)


def read_image(address: str, folder: Path | None) -> QImage | None:
    """Read a PNG or JPEG, but only if it is inside the folder once links are followed."""
    name = unquote(address)
    # Check the name first, as merely resolving //host/share uses the network.
    if folder is None or PureWindowsPath(name).anchor or ":" in name:
        return None
    with suppress(OSError, ValueError, RuntimeError, ProblemError):
        path = (folder / name).resolve()
        kind = _FORMATS.get(path.suffix.lower())
        if kind and path.is_relative_to(folder.resolve()) and path.is_file():
            file = QBuffer()
            file.setData(read_bytes(path, _LARGEST_IMAGE, "a figure"))
            decoder = QImageReader(file, kind)
            decoder.setAutoDetectImageFormat(False)
            decoder.setAutoTransform(True)  # a camera stores its rotation apart from the pixels
            return None if (image := decoder.read()).isNull() else image
    return None
