"""Auto's trials, ranked by their own variance and by what others have found that they miss."""

import math
from dataclasses import dataclass, field

import numpy as np

from mcdesk.methods.core.cube import CubePoints
from mcdesk.methods.core.method import Setup
from mcdesk.methods.core.rim import noise_error
from mcdesk.methods.core.seeds import Seeds
from mcdesk.methods.core.study import Round, Seen, Study
from mcdesk.methods.core.warp import AxisWarp, Warp, Warped
from mcdesk.methods.parts import trials
from mcdesk.methods.parts.peaks import Peak
from mcdesk.methods.parts.replicates import Replicates
from mcdesk.methods.parts.trials import COPIES, RareCases, Trial

UNEVEN = 0.1  # with a smaller effective share of the points, a mixture is worth trying
_SEEN = 10  # points on a peak, for a trial to allow for it
_OVERHEAD, _PLACING, _THROUGH_NORMAL = 10, 2, 15  # nanoseconds: for a point; for a coordinate


@dataclass
class Contest:
    setup: Setup
    seeds: Seeds
    size: int  # of each trial
    entries: list[Trial] = field(default_factory=list)
    rare: RareCases | None = None  # which only the mixture has met
    peaks: tuple[Peak, ...] = ()

    def points(self, design: Replicates) -> CubePoints:
        return design.points(self.seeds.in_round(0), 0, self.size // COPIES)

    def enter_plain(self, seen: Seen) -> Trial:
        """Any points from the target tell what independent ones would do."""
        integral = self.setup.integral
        cost = (
            _OVERHEAD + integral.cost - integral.quantile_cost + 2 * _PLACING * integral.dimension
        )
        variance = trials.independent_variance(seen, self.setup.planned)
        self.entries.append(trial := Trial("plain", None, variance, cost, trials.evenness(seen)))
        return trial

    def enter(self, methods: str, warp: Warp | None, seen: Seen, steeper: float = 0.0) -> None:
        integral = self.setup.integral
        cost = _OVERHEAD + integral.cost + _PLACING * integral.dimension
        if warp:
            cost += warp.cost + _THROUGH_NORMAL * integral.dimension * warp.through_normal
        evenness = trials.evenness(seen)
        if steeper and evenness * (10 / 7) ** integral.dimension < UNEVEN:
            steeper = 0.0  # a narrow peak is rough at any size that a run will reach
        variance = trials.replicated_variance(seen, self.setup.planned, steeper)
        if isinstance(warp, AxisWarp) and (size := float(np.abs(seen.terms).mean())):
            variance += min(noise_error(integral, warp) / size, 1) ** 2
        self.entries.append(Trial(methods, warp, variance, cost, evenness))

    def tried(
        self, methods: str, warp: Warp | None, design: Replicates, steeper: float = 0.0
    ) -> Study[None]:
        points = self.points(design)
        seen = yield Round(warp.apply(points) if warp else Warped(points), warp)
        self.enter(methods, warp, seen, steeper)

    def time_for_error(self, trial: Trial) -> float:
        unseen = 0.0 if "cross-entropy" in trial.methods else self.unseen(trial.warp)
        return trial.time_for_error(unseen + self.starved(trial))

    def unseen(self, warp: Warp | None) -> float:
        """The variance from rare cases."""
        return self.rare.mean_square(warp) / self.setup.planned if self.rare else 0.0

    def starved(self, trial: Trial) -> float:
        """The variance from peaks that its points are too few to have met."""
        total = np.logaddexp.reduce([peak.log_area for peak in self.peaks], initial=-np.inf)
        variance = 0.0
        for peak in self.peaks:
            chance = peak.chance(trial.warp.log_weight_at(peak.z) if trial.warp else 0.0)
            if chance * self.size < _SEEN:
                share = math.exp(peak.log_area - total)
                variance += share**2 / max(chance * self.setup.planned, 1)
        return variance

    @property
    def best(self) -> Trial:
        return min(self.entries, key=self.time_for_error)
