"""The unnormalised factor w of a Bayesian integral, such as a likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.formula.program import Program

_MOST_NUMBERS = 2**20  # in one array


@dataclass(frozen=True, eq=False)
class Weight:
    program: Program
    key: str  # "weight" or "log_weight"
    shift: float = 0.0  # is added to the log

    @quiet
    def log(self, values: Mapping[str, Array], count: int) -> Array:
        """NaN where the weight is negative or no number."""
        most = _MOST_NUMBERS // self.program.width + 1
        if count <= most:
            return self._log(values, count)
        pieces = []  # for a probe of a long likelihood
        for start in range(0, count, most):
            piece = {name: x[..., start : start + most] for name, x in values.items()}
            pieces.append(self._log(piece, min(most, count - start)))
        return np.concatenate(pieces)

    def _log(self, values: Mapping[str, Array], count: int) -> Array:
        if self.key == "log_weight":
            return np.broadcast_to(self.program(values, count)[0] + self.shift, (count,))
        sign, log = self.program.log_abs(values, count)
        return np.where(sign < 0, np.nan, log + self.shift)

    def refusal(self, values: Mapping[str, Array], point: str) -> ProblemError | None:
        """What is wrong with it at one point, if anything."""
        log = self.log(values, 1)[0]
        if log < np.inf:
            return None
        if log == np.inf:
            return ProblemError(f"infinite at {point}; check for a division by 0", self.key)
        negative = self.key == "weight" and self.program.log_abs(values, 1)[0][0] < 0
        remedy = "narrow the target, or use a condition to leave such points out"
        if negative:
            reason = f"negative at {point}; if it is a logarithm, give it as log w; else {remedy}"
            return ProblemError(reason, self.key)
        return ProblemError(f"undefined (not a number) at {point}; {remedy}", self.key)
