"""The large plot of a problem with states."""

from functools import partial

from mcdesk.gui.plots.states import StatesPlot
from mcdesk.gui.threads.plot_worker import Computer
from mcdesk.gui.views.large_plots import LargePlot, Shown


def states_plot(computer: Computer) -> LargePlot:
    """Return the plot. It leads wherever it applies."""
    return LargePlot(
        "states", "States", "A state's mean and range at each step, over the observations.",
        partial(StatesPlot, computer), _has_states, _show, leads=_has_states,
    )  # fmt: skip


def _has_states(shown: Shown) -> bool:
    return shown.has_states


def _show(plot: StatesPlot, shown: Shown) -> None:
    plot.show_states(shown.snapshot, shown.draft)
