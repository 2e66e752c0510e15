"""The large plots that show one output, in the order of their tabs."""

from mcdesk.gui.views.large_plots import LargePlot

OUTPUT_PLOTS: tuple[LargePlot, ...] = ()
