"""The weight of a posterior: a typed formula, the likelihood of the observations, or both."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula.buffered import BufferedProgram
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.graph import Continuity, Node, in_order
from mcdesk.formula.operations import add
from mcdesk.formula.program import Program
from mcdesk.formula.simplify import simplified
from mcdesk.formula.sums import with_quick_sums
from mcdesk.model.counter import count_evaluations
from mcdesk.model.draws import describe_point
from mcdesk.model.formulas import Formula
from mcdesk.model.observations import Observation

_MOST_NUMBERS = 2**20  # in one array


@dataclass(frozen=True, eq=False)
class Weight:
    """The factor w that makes the target a posterior p·w.

    It is the typed `weight` or `log_weight`, if any, times the likelihood of the observations.
    """

    typed: Formula | None
    observations: tuple[Observation, ...] = ()
    shift: float = 0.0  # is added to the log

    @property
    def key(self) -> str:
        """The field that errors name."""
        return self.typed.key if self.typed else self.observations[0].key

    @property
    def in_logs(self) -> bool:
        """Whether the program gives log w, and not w."""
        return bool(self.observations) or self.key == "log_weight"

    @property
    def written(self) -> list[Node]:
        """The observations' parameters and the typed formula, as the user wrote them."""
        parameters = [node for each in self.observations for node in each.written]
        return [*parameters, *(self.typed.program.outputs if self.typed else ())]

    @cached_property
    def continuities(self) -> set[Continuity]:
        """Those of the operations that the user wrote. `log_graph` has checks of its own too."""
        return {node.operation.continuity for node in in_order(self.written) if node.operation}

    @cached_property
    def log_graph(self) -> Node:
        """The graph of log w, without the shift, in its quick and stable form."""
        terms = [observation.log_likelihood for observation in self.observations]
        if self.typed:
            node = with_quick_sums(*self.typed.program.outputs)
            terms.append(node if self.key == "log_weight" else FUNCTIONS["log"].build(node))
        return reduce(add, terms)

    @cached_property
    def program(self) -> Program:
        """The program that is safe from overflow. A typed weight alone is run as it was typed."""
        if self.typed and not self.observations:
            return self.typed.program
        with error_context(self.key):
            return Program(simplified([self.log_graph]))

    @cached_property
    def _buffered(self) -> BufferedProgram:
        with error_context(self.key):
            return BufferedProgram([self.log_graph])

    def log(self, values: Mapping[str, Array], count: int) -> Array:
        """Return log w; NaN where w is negative or no number."""
        if self.observations:
            return self.quick_log(values, count)
        count_evaluations(self.key, count)
        return self._careful_log(values, count)

    def quick_log(self, values: Mapping[str, Array], count: int) -> Array:
        """Return `log` from `log_graph`. For a typed weight alone, it may round differently."""
        count_evaluations(self.key, count)
        (log,) = self._buffered(values, count)
        if self.shift:
            log += self.shift
        if (is_lost := ~np.isfinite(log)).any():
            there = {name: x[..., is_lost] for name, x in values.items()}
            log[is_lost] = self._careful_log(there, int(is_lost.sum()))
        return log

    @quiet
    def _careful_log(self, values: Mapping[str, Array], count: int) -> Array:
        most = _MOST_NUMBERS // self.program.width + 1
        if count <= most:
            return self._log(self.program, self.in_logs, values, count) + self.shift
        pieces = []  # a long likelihood would fill the memory
        for start in range(0, count, most):
            piece = {name: x[..., start : start + most] for name, x in values.items()}
            pieces.append(self._careful_log(piece, min(most, count - start)))
        return np.concatenate(pieces)

    @staticmethod
    def _log(program: Program, in_logs: bool, values: Mapping[str, Array], count: int) -> Array:
        if in_logs:
            return np.broadcast_to(program(values, count)[0], (count,))
        sign, log = program.log_abs(values, count)
        return np.where(sign < 0, np.nan, log)

    def blame(self, values: Mapping[str, Array]) -> ProblemError | None:
        """Return the error that names the term which makes w 0, infinite or undefined at one point.

        None if w is a positive number there.
        """
        return self._fault(values, describe_point(values, 0), allows_zero=False)

    def refusal(self, values: Mapping[str, Array], point: str) -> ProblemError | None:
        """Return `blame`, except that w may be 0. `point` describes the values."""
        return self._fault(values, point, allows_zero=True)

    @quiet
    def _fault(
        self, values: Mapping[str, Array], point: str, allows_zero: bool
    ) -> ProblemError | None:
        def is_wrong(log: float) -> bool:
            return not (np.isfinite(log) or (allows_zero and log < 0))

        if typed := self.typed:
            count_evaluations(self.key, 1)
            (log,) = self._log(typed.program, self.key == "log_weight", values, 1)
            if is_wrong(log):
                return ProblemError(self._typed_fault(typed, log, values, point), self.key)
        wrong = (each for each in self.observations if is_wrong(each.log_at(values)))
        return next((each.fault(values, point) for each in wrong), None)

    @staticmethod
    def _typed_fault(typed: Formula, log: float, values: Mapping[str, Array], point: str) -> str:
        if log == np.inf:
            return f"infinite at {point}; check for a division by 0"
        if log == -np.inf:
            size = "0" if typed.key == "weight" else "-inf"
            return (
                f"{size} at {point}; choose a target that covers the region where the weight is "
                "above 0"
            )
        remedy = (
            "change the target so that it cannot give this point, or multiply by a condition that "
            "is false there, such as (x > 0)"
        )
        if typed.key == "weight" and typed.program.log_abs(values, 1)[0][0] < 0:
            return f"negative at {point}; if it is a logarithm, give it as log w; else {remedy}"
        return f"undefined (not a number) at {point}; {remedy}"
