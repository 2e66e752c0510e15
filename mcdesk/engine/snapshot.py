"""A run at one moment: its record, and what the plots need."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import scipy

from mcdesk.algorithms.algorithm import Algorithm, Overlay
from mcdesk.algorithms.pick_freeze import PACE
from mcdesk.arrays import Array
from mcdesk.engine.job import Job
from mcdesk.engine.plots import TailPlot
from mcdesk.engine.record import Record, Stopped
from mcdesk.estimands.cdf import Cdf
from mcdesk.estimands.chain_history import ChainHistory
from mcdesk.estimands.design import Checkpoint
from mcdesk.estimands.estimate import Estimate
from mcdesk.estimands.histograms import PlotData
from mcdesk.estimands.particles import Temperature
from mcdesk.estimands.states import StateView
from mcdesk.model.proposal import Transform

_MOST_FOLLOWED = 200


@dataclass(frozen=True, eq=False)
class Snapshot:
    """An immutable view of a run. Its size is bounded, so it can be sent to the window often."""

    job: Job
    record: Record
    tail: TailPlot | None
    trace: tuple[Checkpoint, ...]  # it ends with the present, unless that is between two balances
    plot_data: PlotData | None
    algorithm: Algorithm  # during an adaptation, the one so far
    adaptation_deadline: float  # the evaluations after which a time limit cut it short, or inf
    adaptation_round: int | None  # while there is one
    borders: Mapping[tuple[int, int], Array]  # of the cells; see `cell_borders`
    distributions: Mapping[str, Cdf]  # of the outputs, and of the coordinates under a weight
    count: int  # the points in the estimate; under some methods, each takes several evaluations
    hits: int  # the terms that are not 0
    labels: tuple[str, ...]  # of the coordinates
    work: float  # the seconds that the method itself took, without checkpoints and plots
    extended: bool  # whether more points have made it differ from a fresh run of so many
    cut_back: bool  # whether it gave up its last points, to end where they were balanced
    chains: ChainHistory | None  # once any chain has stepped, in the warm-up too
    temperatures: tuple[Temperature, ...]  # of tempered particles so far, if it feeds plots
    component_names: Mapping[str, str]  # text labels, as in {"a[3]": "Anoka"}
    states: StateView | None = None  # from the first step of a filter's pilot run

    @property
    def stopped(self) -> Stopped | None:
        return self.record.stopped

    @property
    def overlay(self) -> Overlay:
        return self.algorithm.overlay

    @property
    def transform(self) -> Transform | None:
        return self.algorithm.proposal.transform

    @property
    def seed(self) -> int:
        return self.job.seed

    @property
    def estimate(self) -> Estimate:
        return self.record.with_interval

    @property
    def doubted(self) -> bool:
        return self.record.doubted

    @property
    def marginals(self) -> tuple[Cdf, ...]:
        """The coordinates' distributions under the weights, if all of them are followed."""
        found = tuple(
            self.distributions[name] for name in self.labels if name in self.distributions
        )
        return found if len(found) == len(self.labels) else ()

    @property
    def draws(self) -> Mapping[str, Array]:
        return self.record.draws

    def drawn(self, label: str) -> Array | None:
        """Return one row of `draws`, by a name such as cost or x[2]."""
        name, _, rest = (label, "", "") if label in self.draws else label.rpartition("[")
        if (values := self.draws.get(name)) is None:
            return None
        return (values[..., int(rest[:-1]) - 1] if rest else values).ravel()

    @property
    def pilot(self) -> int:
        """The evaluations that were spent on adaptation or warm-up."""
        return min(int(self.record.details.get("pilot", 0)), self.record.evaluations)

    @property
    def _counted_evaluations(self) -> int:
        """Those that the points in the estimate took."""
        return self.algorithm.estimand.design.evaluations(self.count)

    @property
    def term_sd(self) -> float | None:
        """The standard deviation that so many independent terms with this error would have."""
        error = self.record.std_error
        return None if error is None else error * math.sqrt(self._counted_evaluations)

    @property
    def rate(self) -> float | None:
        """Evaluations in a second of computing."""
        return self.record.evaluations / self.record.seconds if self.record.seconds else None

    @property
    def latest_point(self) -> dict[str, float]:
        """The values at the last point, while a run is under way and short enough to follow."""
        is_followed = not self.stopped and 0 < self.count <= _MOST_FOLLOWED
        if not (self.plot_data and is_followed and not self.overlay.projections):
            return {}
        return {name: float(row[-1]) for name, row in self.plot_data.latest.items() if len(row)}

    def points_for(self, half_width: float) -> float | None:
        """Return the evaluations for this half-width: any pilot, and (z σ / half-width)²."""
        points = self._own_points_for(half_width)
        return points and points * (PACE + 1 if "sensitivity" in self.record.details else 1)

    def _own_points_for(self, half_width: float) -> float | None:
        """Return those without the Sobol' indices."""
        if self.term_sd is None or not half_width > 0:
            return None
        z = -float(scipy.special.ndtri((1 - self.record.confidence) / 2))
        root = z * self.term_sd / half_width
        measured = [(count, e.half_width) for count, e in self.trace if e.std_error is not None]
        if self.overlay.projections and root * root < self.count:
            # Their error falls faster than 1/√N, so use the measured half-widths.
            wider = [i for i, (_, width) in enumerate(measured) if (width or 0) > half_width]
            return measured[min(max(wider, default=-1) + 1, len(measured) - 1)][0]
        return max(self.pilot + root * root, measured[0][0] if measured else 1.0)

    @property
    def progress(self) -> float:
        """The progress from 0 to 1, by the stopping rule that is closest to being met."""
        record, settings = self.record, self.job.settings
        if record.stopped not in (None, "cancelled"):
            return 1.0
        needed = [settings.budget, self.points_for(settings.tolerance(record.estimate or 0))]
        shares = [record.evaluations / points for points in needed if points]
        return min(max([*shares, record.seconds / (settings.seconds or math.inf)]), 1.0)

    @property
    def seconds_left(self) -> float | None:
        progress = self.progress
        return self.record.seconds * (1 - progress) / progress if progress else None
