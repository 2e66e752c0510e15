"""The three rules on one integral, growing side by side."""

from dataclasses import dataclass

from mcdesk.engine.result import Stopped
from mcdesk.labs.dimensions.integrands import Integrand
from mcdesk.labs.dimensions.rules import Grid, Plain, Rule, ShiftedSobol
from mcdesk.labs.dimensions.slopes import Curve

MOST_DIMENSIONS = 20
BUDGET = 1 << MOST_DIMENSIONS  # for each rule, over all its replicates: two points an axis
_RULES: dict[str, type[Rule]] = {"grid": Grid, "plain": Plain, "sobol": ShiftedSobol}


@dataclass(frozen=True)
class Errors:
    integrand: Integrand
    dimension: int
    budget: int
    curves: dict[str, Curve]
    progress: float
    stopped: Stopped | None
    seed: int


class Race:
    def __init__(self, integrand: Integrand, dimension: int, seed: int) -> None:
        self._integrand, self._dimension, self._seed = integrand, dimension, seed
        self._exact = integrand.exact(dimension)
        self._rules = {name: rule(integrand.f, dimension, seed) for name, rule in _RULES.items()}
        self.budget, self._cancelled = BUDGET, False

    @property
    def _unfinished(self) -> list[Rule]:
        return [rule for rule in self._rules.values() if rule.size * rule.replicates <= self.budget]

    @property
    def count(self) -> int:
        """The largest size that no rule has still to reach."""
        if not self._unfinished:
            return self.budget
        coming = min(rule.size for rule in self._unfinished)
        done = (size for each in self._rules.values() for size in each.estimates)
        return max((size for size in done if size < coming), default=0)

    @property
    def stopped(self) -> Stopped | None:
        return "samples" if not self._unfinished else "cancelled" if self._cancelled else None

    def advance(self, limit: int | None) -> None:
        """Towards the next size, whatever the limit: a shorter step would show nothing."""
        # Flat out, the grid goes ahead, or a slider's first picture could lack its line.
        head_start = 0 if limit else 2
        if rules := self._unfinished:
            min(rules, key=lambda rule: rule.size * rule.replicates**head_start).advance()

    def cancel(self) -> None:
        self._cancelled = True

    def more(self, factor: int) -> None:
        """After Stop, it only goes on."""
        self.budget, self._cancelled = self.budget * (1 if self._unfinished else factor), False

    def snapshot(self) -> Errors:
        rules, integrand = self._rules, self._integrand
        curves = {
            name: Curve.of(rule.estimates, self._exact, integrand.jumps, rule.size)
            for name, rule in rules.items()
        }
        spent = sum(max(rule.estimates, default=0) * rule.replicates for rule in rules.values())
        progress = spent / (len(rules) * self.budget) if self._unfinished else 1.0
        return Errors(
            integrand, self._dimension, self.budget, curves, progress, self.stopped, self._seed
        )
