"""The states in the report: a short table, and the band of each through time."""

from collections.abc import Iterator, Mapping
from functools import partial

from PySide6.QtWidgets import QWidget

from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.state_plots import timeline_of
from mcdesk.gui.export.report import layout
from mcdesk.gui.export.report.answer import table_of
from mcdesk.gui.export.report.layout import WIDE_FIGURE, Part
from mcdesk.gui.export.report.report import tables
from mcdesk.gui.plots.states import StatesPlot
from mcdesk.gui.threads.plot_worker import Waiter
from mcdesk.results import states

_MOST_PLOTS = 4


def states_parts(snapshot: Snapshot, chosen: Mapping[str, str], parent: QWidget) -> Iterator[Part]:
    """Yield the plots, with the state and the kind that were `chosen` first, and then the table."""
    if not (snapshot.states and (timeline := timeline_of(snapshot.job.statement))):
        return
    plot = StatesPlot(Waiter(parent))
    plot.choose(chosen)
    plot.show_states(snapshot)
    for label in [*dict.fromkeys([plot.state.key, *timeline.labels])][:_MOST_PLOTS]:
        plot.choose({**chosen, "state": label})
        yield partial(layout.plots, [plot.figure(*WIDE_FIGURE)])
    plot.deleteLater()
    if snapshot.record.states:
        table = table_of(states.summary(snapshot.record, timeline))
        yield partial(tables, [table], shortened=True)
