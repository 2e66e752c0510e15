"""The large plots of a posterior, in the order of their tabs."""

from functools import partial

from mcdesk.engine.predictions import checkable
from mcdesk.gui.plots.distribution import OutputPlot
from mcdesk.gui.plots.posterior.chains import AutocorrelationPlot, TracesPlot
from mcdesk.gui.plots.posterior.intervals import IntervalsPlot
from mcdesk.gui.plots.posterior.pairs import PairsPlot
from mcdesk.gui.plots.posterior.predictions import FitPlot, ReplicatesPlot
from mcdesk.gui.plots.posterior.prior import PriorPlot
from mcdesk.gui.plots.posterior.tempering import TemperingPlot
from mcdesk.gui.threads.plot_worker import Computer
from mcdesk.gui.views.large_plots import LargePlot, Shown


def posterior_plots(computer: Computer) -> list[LargePlot]:
    """Return the plots. Beside an integrand none of them leads, as that is the question."""
    return [
        LargePlot(
            "intervals", "Intervals", "The credible interval of each variable.",
            IntervalsPlot, _has_several, _show,
            leads=lambda shown: _has_answer(shown) and bool(shown.entry),
        ),
        LargePlot(
            "prior", "Prior", "The selected variable's prior, compared with its posterior.",
            partial(PriorPlot, computer), _has_prior,
            _show_prior, leads=lambda shown: _has_answer(shown) and not _is_warming_up(shown),
        ),
        LargePlot(
            "fit", "Fit", "The fitted curve and its bands, over the data.",
            partial(FitPlot, computer), _has_observations, _show_fit,
        ),
        LargePlot(
            "predictive", "Simulated", "Data simulated from the model, beside the real data.",
            partial(ReplicatesPlot, computer), _has_observations, _show,
        ),
        LargePlot(
            "pairs", "Pairs", "Variables against each other, with any divergences.",
            PairsPlot, _has_several, _show,
        ),
        LargePlot(
            "traces", "Traces", "The chains, step by step.",
            TracesPlot, _has_chains, _show, leads=_has_answer,
        ),
        LargePlot(
            "tempering", "Tempering", "The particles at each temperature.",
            TemperingPlot, _has_temperatures, _show, leads=_has_answer,
        ),
        LargePlot(
            "autocorrelation", "Autocorrelation", (
                "The correlation between a chain's draws, against the number of steps between "
                "them."
            ),
            AutocorrelationPlot, _has_chains, _show,
        ),
    ]  # fmt: skip


def _has_answer(shown: Shown) -> bool:
    """Whether the posterior itself is the answer."""
    return shown.is_posterior and not shown.has_integrand


def _has_prior(shown: Shown) -> bool:
    """Whether the selected row has a prior to draw. A state's would take a run of its own."""
    is_variable = shown.kind == "variable"
    return shown.is_posterior and shown.is_quantity and (is_variable or not shown.has_states)


def _has_several(shown: Shown) -> bool:
    return shown.is_posterior and len(shown.names) > 1


def _has_observations(shown: Shown) -> bool:
    if shown.has_states or (shown.draft and shown.draft.series):
        return bool(
            shown.is_posterior and shown.snapshot and checkable(shown.snapshot.job.statement)
        )
    return bool(shown.is_posterior and shown.draft and shown.draft.observations)


def _has_chains(shown: Shown) -> bool:
    return bool(shown.snapshot and shown.snapshot.chains)


def _has_temperatures(shown: Shown) -> bool:
    return bool(shown.snapshot and shown.snapshot.temperatures)


def _is_warming_up(shown: Shown) -> bool:
    return (_has_chains(shown) or _has_temperatures(shown)) and not shown.entry


def _show(plot: OutputPlot, shown: Shown) -> None:
    plot.show_output(shown.snapshot, shown.output)


def _show_prior(plot: PriorPlot, shown: Shown) -> None:
    if shown.snapshot:
        _show(plot, shown)
    else:
        plot.show_form(shown.draft, shown.names, shown.output)


def _show_fit(plot: FitPlot, shown: Shown) -> None:
    plot.column_names = shown.column_names
    _show(plot, shown)
