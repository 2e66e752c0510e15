"""The survey: what is found out about a model outside a run's own points, on one budget.

Error bars and warnings need facts that a run's points may not show: where the integrand lies, its
modes, its jumps and its tails. Each such fact is a *finding*, made by a function in this package
from fixed points, so it is the same for every seed. The first reader of a finding pays for it
from the survey's allowance, and later readers share it.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from mcdesk.arrays import quiet
from mcdesk.formula.graph import in_order
from mcdesk.model.counter import OverBudget, counting
from mcdesk.model.model import Model

LEAST_ALLOWANCE = 2000
CONTROL_POINTS = 1024  # the fewest that measure a control's mean better than a run does
_UNNOTICED_NANOSECONDS = 10**8  # by the model's own rough count
_LARGEST_ALLOWANCE = 2**22  # more would change no finding
_LARGEST_FOR_PYTHON = 2**15

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def allowance_for(model: Model, budget: int) -> int:
    """Return the most evaluations that the survey for a run with this budget may take.

    That is the run's own budget, or 2,000, or what takes a tenth of a second: whichever is most.
    A Python function may take any time, so none of its evaluations counts as unnoticed.
    """
    if calls_python(model):
        return min(max(budget, LEAST_ALLOWANCE), _LARGEST_FOR_PYTHON)
    unnoticed = _UNNOTICED_NANOSECONDS // model.cost
    return min(max(budget, LEAST_ALLOWANCE, unnoticed), _LARGEST_ALLOWANCE)


def calls_python(model: Model) -> bool:
    parameters = (each.program for variable in model.variables for each in variable.conditionals)
    nodes = [node for program in (*model.programs, *parameters) for node in program.outputs]
    nodes += [node for line in (model.states.lines if model.states else ()) for node in line.nodes]
    return any(node.operation and node.operation.opaque for node in in_order(nodes))


@dataclass(eq=False)
class Survey:
    """The findings that one run has read, and the evaluations that they took."""

    model: Model
    allowance: int
    evaluations: int = 0
    findings: dict[Hashable, Any] = field(default_factory=dict)
    done: frozenset[str] = frozenset()  # the parts that need no more kept for them
    is_closed: bool = False  # whether every finding is left at its value `otherwise`

    def available(self, part: str) -> int:
        """Return the evaluations that are left, less those kept for a check of the user's input.

        A wrong control or proposal is a sure bias, but its check comes last.
        """
        controls = CONTROL_POINTS * bool(self.model.controls)
        proposal = (self.allowance - controls) // 3 * self.model.proposed
        kept = {"controls": controls, "proposal": proposal}
        others = sum(size for name, size in kept.items() if name != part and name not in self.done)
        return max(self.allowance - self.evaluations - others, 0)

    def copy(self) -> "Survey":
        return replace(self, findings=dict(self.findings))


def finding(
    most: int, share: float, otherwise: Any, part: str = ""
) -> Callable[
    [Callable[Concatenate[Model, int, _Arguments], _Value]],
    Callable[Concatenate[Survey, _Arguments], _Value],
]:
    """Turn a function of (model, budget, ...) into a finding, which is read as (survey, ...).

    Its budget is a `share` of what is available to its `part`, and at `most` so many evaluations.
    If it tries to take more, it is ended, and its value is `otherwise`. Values are cached across
    surveys, with their cost, so the count does not depend on what was run before.
    """

    def decorate(find: Callable[..., _Value]) -> Callable[..., _Value]:
        @lru_cache(maxsize=16)
        def counted(model: Model, budget: int, *arguments: Hashable) -> tuple[_Value, int]:
            with counting(budget) as counter:
                try:
                    return quiet(find)(model, budget, *arguments), counter.evaluations
                except OverBudget:
                    return otherwise, counter.evaluations

        @wraps(find)
        def read(survey: Survey, *arguments: Hashable) -> _Value:
            if survey.is_closed:
                return cast(_Value, otherwise)
            if (key := (find, *arguments)) not in survey.findings:
                budget = min(most, int(share * survey.available(part)))
                survey.findings[key], cost = counted(survey.model, budget, *arguments)
                survey.evaluations, survey.done = survey.evaluations + cost, survey.done | {part}
            value: _Value = survey.findings[key]
            return value

        return read

    return decorate
