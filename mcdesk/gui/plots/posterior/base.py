"""What the plots of a posterior share."""

from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError
from mcdesk.estimands.cdfs import FEWEST_EFFECTIVE
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.widgets import Picker
from mcdesk.gui.plots.distribution import OutputPlot
from mcdesk.gui.threads.plot_worker import Computed, Computer
from mcdesk.results.outputs import too_few_points

_Value = TypeVar("_Value")
_COMPUTING = "Computing…"


def narrow_picker(name: str, tip: str, width: int = 130) -> Picker:
    """Return a picker of the user's names, which does not widen the window if they are long."""
    picker = Picker(name, tip)
    picker.setMinimumWidth(60)
    theme.limit_width(picker, width)
    return picker


def why_no_draws(snapshot: Snapshot | None) -> str:
    """Return why the posterior cannot be drawn yet; nothing, if it can."""
    if not snapshot:
        return "Press Run to see the posterior."
    if not snapshot.draws:
        if snapshot.stopped:
            return "The run ended before any point had a weight above 0."
        is_warming = snapshot.overlay.chains and not snapshot.temperatures
        return (
            "The chains are warming up."
            if is_warming
            else "Waiting for a point with a weight above 0."
        )
    count = next(iter(snapshot.draws.values())).shape[:2]
    if (draws := count[0] * count[1]) < FEWEST_EFFECTIVE:
        return too_few_points("the variables", draws)
    return ""


def note_any_doubts(plot: OutputPlot) -> None:
    if plot.snapshot and plot.snapshot.doubted:
        plot.note("doubted", "⚠ unreliable", role="warning")


class ComputedPlot(OutputPlot, Generic[_Value]):
    """A plot that needs more computing than the window's thread has time for."""

    def __init__(
        self, name: str, title: str, tip: str, computer: Computer, *choices: QWidget
    ) -> None:
        super().__init__(name, title, tip, *choices)
        self._computed = Computed[_Value](self, computer, self.redraw)
        self.latest: _Value | None = None

    @property
    def is_computing(self) -> bool:
        return self._instead == _COMPUTING

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._computed.forget_request()
        self.redraw()

    def computed(
        self, subject: object, moment: object, work: Callable[[], _Value]
    ) -> _Value | None:
        """Return the work's latest result; or else say in the plot why there is none."""
        value = self._computed.get(subject, moment, work)
        self.latest = None if isinstance(value, ProblemError) else value
        if isinstance(value, ProblemError):
            self.show_instead(f"This cannot be drawn: {value.reason}.")
        elif value is None:
            self.show_instead(_COMPUTING)
        return self.latest
