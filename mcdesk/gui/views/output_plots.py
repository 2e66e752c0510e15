"""The large plots that show one output, in the order of their tabs."""

from functools import partial

from mcdesk.gui.plots.distribution import DistributionPlot
from mcdesk.gui.plots.marker import Marker
from mcdesk.gui.plots.s_curve import SCurvePlot
from mcdesk.gui.plots.scatter import ScatterPlot
from mcdesk.gui.views.large_plots import LargePlot, Shown
from mcdesk.gui.views.output_tables import StatisticsCard
from mcdesk.results.outputs import has_distribution


def output_plots(marker: Marker) -> list[LargePlot]:
    return [
        LargePlot(
            "s-curve",
            "S-curve",
            "The probability of each value or less, with a marker to drag.",
            partial(SCurvePlot, marker),
            applies=_is_quantity,
            leads=_is_quantity,
        ),
        LargePlot(
            "distribution",
            "Distribution",
            "The output's histogram under the target, with a marker to drag.",
            partial(DistributionPlot, marker),
            applies=_is_quantity,
        ),
        LargePlot(
            "statistics",
            "Statistics",
            "Every figure of the output, each with its Monte Carlo error.",
            StatisticsCard,
            applies=lambda shown: bool(shown.output),
        ),
        LargePlot(
            "scatter",
            "Scatter",
            "The output against an input.",
            ScatterPlot,
            applies=lambda shown: bool(shown.output) and shown.entry.get("kind") != "integral",
        ),
    ]


def _is_quantity(shown: Shown) -> bool:
    """Whether the output has a distribution. Before a run, it is taken to have one."""
    return has_distribution(shown.entry) if shown.entry else bool(shown.output)
