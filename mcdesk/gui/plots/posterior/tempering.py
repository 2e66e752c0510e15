"""The plot of tempering: the particles at each temperature, from the prior to the posterior."""

import math

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import bulk
from mcdesk.gui.plots.axis import Range
from mcdesk.gui.plots.distribution import OutputPlot, title_of
from mcdesk.gui.plots.legend import Key

_TIP = (
    "Some particles of the first run, after each temperature. They follow prior × weightᵝ, which "
    "is the prior at β = 0 and the posterior at β = 1."
)
_FEWEST_COLUMNS, _MOST_NAMED, _DOT = 4, 8, 4


class TemperingPlot(OutputPlot):
    """A column of the selected variable's values for each temperature."""

    def __init__(self) -> None:
        super().__init__("tempering", "Tempering", _TIP)

    def draw(self) -> None:
        if not (self.snapshot and (stages := self.snapshot.temperatures)):
            self.show_instead("Waiting for the particles." if self.snapshot else "Press Run.")
            return
        label = self.output if self.output in stages[0].values else next(iter(stages[0].values))
        columns, last = [stage.values[label] for stage in stages], len(stages) - 1
        spacing = math.ceil(len(stages) / _MOST_NAMED)
        names = tuple(
            rounding.short(stage.power, 2) if (last - place) % spacing == 0 else ""
            for place, stage in enumerate(stages)
        )
        right = (last if stages[-1].power == 1 else max(last, _FEWEST_COLUMNS)) + 0.6
        values = np.clip(np.nan_to_num(np.concatenate(columns)), -1e300, 1e300)
        low, high = bulk(np.quantile(values, [0, 0.02, 0.98, 1]), whisker=1)
        margin = (high - low) / 20 or 1.0
        vertical = Range(title_of(self.snapshot, label), low - margin, high + margin)
        self.set_axes(Range("β, the power of the weight", -0.6, right, names=names), vertical)
        # Neighbours are often copies of one particle, so the golden ratio sets them apart.
        across = [at + 0.7 * (np.arange(len(y)) * 0.618 % 1 - 0.5) for at, y in enumerate(columns)]
        if last:
            earlier = np.concatenate(across[:-1]), np.concatenate(columns[:-1])
            self.dots("earlier", Key("earlier temperatures", "faint", "dot"), *earlier, _DOT)
        now = {0.0: "the start", 1.0: "the posterior"}.get(stages[-1].power, "the latest")
        self.dots("latest", Key(now, "estimate", "dot"), across[-1], columns[-1], _DOT)
