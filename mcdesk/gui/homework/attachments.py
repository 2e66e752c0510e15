"""The plots that a student has added to an answer."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QBuffer, QByteArray, QSize, Qt, Signal
from PySide6.QtGui import QImage, QImageReader, QPixmap
from PySide6.QtWidgets import QLabel, QMenu, QWidget

from mcdesk.course.handin import PLOTS, Plot
from mcdesk.errors import brief
from mcdesk.gui.export.pictures import WIDTH, Picture, caption_of
from mcdesk.gui.kit.layout import column, fit_rows, row
from mcdesk.gui.kit.widgets import attach_menu, explain, label, tool_button
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.views.base import View

_THUMBNAIL = QSize(192, 120)
_MOST_PIXELS = 25_000_000  # a small file can claim a picture that would fill the memory
_ADD_TIP = f"Add a plot of the tab at the right, as it is now. An answer may have {PLOTS.most}."


def image_of(plot: Plot) -> QImage:
    """Return the plot's picture, which is null if it is damaged or far too large."""
    buffer = QBuffer()
    buffer.setData(QByteArray(plot.png))
    reader = QImageReader(buffer, b"png")
    size = reader.size()
    return reader.read() if size.width() * size.height() <= _MOST_PIXELS else QImage()


class _Thumbnail(QWidget):
    """A small picture of one plot, with its title and a button that removes it."""

    def __init__(self) -> None:
        super().__init__()
        self._plot: Plot | None = None
        self.picture, self.title = QLabel(), label(wrap=True)
        self.remove = tool_button("delete-outline", "Remove the plot", "", "Remove")
        words = column(self.title, row(self.remove, None), None)
        self.setLayout(row(self.picture, words, spacing=8, stretch={words: 1}))

    def show_plot(self, plot: Plot) -> None:
        if plot is self._plot:
            return
        self._plot, ratio = plot, self.devicePixelRatioF()
        self.title.setText(plot.title)
        explain(self.remove, f"Remove the plot {plot.title}", "Remove this plot from the answer.")
        if (image := image_of(plot)).isNull():
            self.picture.setText("(a damaged picture)")
            return
        smooth = Qt.TransformationMode.SmoothTransformation
        small = image.scaled(_THUMBNAIL * ratio, Qt.AspectRatioMode.KeepAspectRatio, smooth)
        small.setDevicePixelRatio(ratio)
        self.picture.setPixmap(QPixmap.fromImage(small))


class Attachments(QWidget):
    """An answer's plots, and the menu that adds one from the tab in front."""

    changed = Signal(object)  # with the plots that are wanted

    def __init__(self, front: Callable[[], View[Any]]) -> None:
        super().__init__()
        self._front, self._plots = front, tuple[Plot, ...]()
        self.thumbnails: list[_Thumbnail] = []
        self.add = tool_button("image-plus-outline", "Add a plot", _ADD_TIP, "Add a plot")
        self.menu = attach_menu(self.add, self._list_plots)
        self._list = column(spacing=6)
        self.setLayout(column(self._list, row(self.add, None)))

    def show_plots(self, plots: Sequence[Plot]) -> None:
        self._plots = tuple(plots)
        fit_rows(self.thumbnails, len(plots), self._list, self._thumbnail)
        for thumbnail, plot in zip(self.thumbnails, plots, strict=True):
            thumbnail.show_plot(plot)

    def _thumbnail(self, index: int) -> _Thumbnail:
        thumbnail = _Thumbnail()
        thumbnail.remove.clicked.connect(lambda: self._remove(index))
        return thumbnail

    def _remove(self, index: int) -> None:
        self.add.setFocus()
        self.changed.emit(self._plots[:index] + self._plots[index + 1 :])

    def _list_plots(self, menu: QMenu) -> None:
        if len(self._plots) >= PLOTS.most:
            menu.addAction(f"The limit is {PLOTS.most} plots. Remove one first.").setEnabled(False)
            return
        view = self._front()
        for plot in _drawn_plots(view):
            title = brief(" ".join(plot.heading.text().split()))
            menu.addAction(title.replace("&", "&&"), partial(self._add, view, plot, title))
        if menu.isEmpty():
            menu.addAction("There is no plot yet. Press Run first.").setEnabled(False)

    def _add(self, view: View[Any], plot: PlotPanel, title: str) -> None:
        png = Picture(plot.figure(WIDTH), caption_of(view, plot)).png()
        self.changed.emit((*self._plots, Plot(title, png)))


def _drawn_plots(view: View[Any]) -> Iterator[PlotPanel]:
    plots = (plot for plot in view.visible_plots() if not plot.is_blank)
    return (plot for plot in plots if plot.figure(WIDTH).has_points)
