"""The large plots that show one output, in the order of their tabs."""

from collections.abc import Callable
from functools import partial

from mcdesk.gui.plots.distribution import DistributionPlot, OutputPlot
from mcdesk.gui.plots.marker import Marker
from mcdesk.gui.plots.s_curve import SCurvePlot
from mcdesk.gui.plots.scatter import ScatterPlot
from mcdesk.gui.plots.tornado import TornadoPlot
from mcdesk.gui.views.large_plots import LargePlot, Shown
from mcdesk.gui.views.output_tables import StatisticsCard
from mcdesk.gui.views.sensitivity import BudgetView, IndicesView, ReliabilityView


def output_plots(marker: Marker) -> list[LargePlot]:
    return [
        LargePlot(
            "s-curve", "S-curve", (
                "The output's CDF: the probability of each value or less. You can drag the marker."
            ),
            partial(SCurvePlot, marker), _is_quantity, _show_output,
            leads=lambda shown: not (_has("sensitivity")(shown) or shown.kind == "variable"),
        ),
        LargePlot(
            "distribution", "Distribution", "The output's histogram. You can drag the marker.",
            partial(DistributionPlot, marker), _is_quantity, _show_output,
        ),
        LargePlot(
            "reliability", "Reliability", "The design point, and each input's importance.",
            ReliabilityView, _has("reliability"), _show_section, leads=_has("reliability"),
        ),
        LargePlot(
            "statistics", "Statistics", "Each statistic of the output, with its Monte Carlo error.",
            StatisticsCard, lambda shown: bool(shown.output), _show_output,
        ),
        LargePlot(
            "scatter", "Scatter", "The output against an input.",
            ScatterPlot, _has_draws, _show_output,
        ),
        LargePlot(
            "tornado", "Tornado", "Which inputs affect the output most.",
            TornadoPlot, _has("sensitivity"), _show_section, leads=_has("sensitivity"),
        ),
        LargePlot(
            "indices", "Indices", "The Sobol' indices of every input, as a table.",
            IndicesView, _has("sensitivity"), _show_section,
        ),
        LargePlot(
            "budget", "Budget", "The uncertainty budget, and the first-order result.",
            BudgetView, _has("budget"), _show_section,
        ),
    ]  # fmt: skip


def _is_quantity(shown: Shown) -> bool:
    return shown.is_quantity


def _has_draws(shown: Shown) -> bool:
    is_alone = shown.has_states and shown.is_posterior and len(shown.names) < 2  # with no input
    return bool(shown.output) and shown.kind != "integral" and not is_alone


def _has(key: str) -> Callable[[Shown], bool]:
    return lambda shown: key in shown.entry


def _show_output(view: OutputPlot | StatisticsCard, shown: Shown) -> None:
    view.show_output(shown.snapshot, shown.output)


def _show_section(
    view: TornadoPlot | IndicesView | BudgetView | ReliabilityView, shown: Shown
) -> None:
    view.choose(shown.output)
    view.show_data(None, shown.snapshot)
