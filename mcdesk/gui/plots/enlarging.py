"""Lets each plot fill the splitter that holds them all."""

from functools import partial

from PySide6.QtWidgets import QSplitter

from mcdesk.gui.plots.panel import PlotPanel


def allow_enlarging(plots: QSplitter) -> None:
    for plot in plots.findChildren(PlotPanel):
        plot.enlarge.show()
        plot.enlarge.toggled.connect(partial(_enlarge, plots, plot))


def show_all(plots: QSplitter) -> None:
    for plot in plots.findChildren(PlotPanel):
        plot.enlarge.setChecked(False)


def _enlarge(plots: QSplitter, plot: PlotPanel, alone: bool) -> None:
    for splitter in (plots, *plots.findChildren(QSplitter)):
        for part in filter(None, map(splitter.widget, range(splitter.count()))):
            part.setVisible(not alone or part is plot or part.isAncestorOf(plot))
