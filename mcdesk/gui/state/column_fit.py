"""The candidates for a column's distribution, in words, and the edit that takes one. No Qt here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import quiet
from mcdesk.data.columns import read_columns
from mcdesk.data.floats import Matrix, labels_of
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.fitting import FEWEST_ROWS, Fit, fits_of
from mcdesk.distributions.moments import mean_and_sd
from mcdesk.distributions.sample import Sample
from mcdesk.distributions.table import Table
from mcdesk.errors import ProblemError
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import VariableRow

CLOSE_AIC = 2  # families within this of the best fit about as well
_FEW_ROWS = 30
_LARGEST_COUNT = 50  # larger whole numbers are more often rounded measurements


class Candidate(NamedTuple):
    """A distribution that can stand for a column: a fitted family, or the rows themselves."""

    name: str
    text: str
    distribution: Distribution
    mean: float | None
    sd: float | None
    fit: Fit | None = None


@dataclass(frozen=True, eq=False)
class ColumnFit:
    """A column, with each family's fit to it."""

    name: str
    sample: Sample
    fitted: list[Candidate]  # the lowest AIC first
    rows: Candidate
    has_labels: bool

    @staticmethod
    @quiet
    def of(draft: Draft, name: str) -> "ColumnFit":
        """Read the column and fit it, which may take seconds."""
        # All are read, as a row that one column leaves out is left out of the others.
        floats = dict(read_columns({row.key: row.entry for row in draft.data}, draft.series))[name]
        if isinstance(floats, Matrix):
            raise ProblemError("it is a matrix; import the column by itself")
        if not (len(column := np.frombuffer(floats)) and np.isfinite(column).all()):
            raise ProblemError("it must have rows, and all must be finite numbers")
        sample, has_labels = Sample.of(column), bool(labels_of(floats))
        fitted = [
            Candidate(fit.name, fit.text, fit.distribution, *mean_and_sd(fit.distribution), fit)
            for fit in ([] if has_labels else fits_of(sample))
        ]
        table = Table(column)
        rows = Candidate("the rows themselves", f"table({name})", table, *mean_and_sd(table))
        return ColumnFit(name, sample, fitted, rows, has_labels)

    @property
    def has_both_kinds(self) -> bool:
        """Whether its values may be counts, or else measurements rounded to whole numbers."""
        return len({each.distribution.discrete for each in self.fitted}) == 2

    @property
    def seems_counts(self) -> bool:
        if not self.has_both_kinds:
            return any(each.distribution.discrete for each in self.fitted)
        low, high = self.sample.values[[0, -1]]
        return bool(low >= 0 and high <= _LARGEST_COUNT) or self.fitted[0].distribution.discrete

    def candidates(self, as_counts: bool) -> list[Candidate]:
        """Return the discrete or the continuous fits in their order, and then the rows."""
        return [*(c for c in self.fitted if c.distribution.discrete == as_counts), self.rows]

    def verdict(self, as_counts: bool) -> tuple[str, bool]:
        """Return what the fits show, and whether that is a warning."""
        candidates = self.candidates(as_counts)
        best, use_rows = recommended(candidates), "Use the rows themselves."
        if len(candidates) == 1:
            return f"No family was fitted: {self._why_unfitted}. {use_rows}", True
        if best.fit is None:
            reason = "each differs from the data by more than chance can explain"
            return f"No family fits well: {reason}. {self._ties}{use_rows}", True
        rivals = [
            each.name
            for each in candidates
            if each.fit and each is not best and not each.fit.is_poor
            if each.fit.aic <= best.fit.aic + CLOSE_AIC
        ]
        text = f"The best fit is {best.name}"
        text += "." if best is candidates[0] else ", leaving out those that fit poorly."
        text += f" About as good: {', '.join(rivals)}." * bool(rivals)
        if is_small := self.sample.rows < _FEW_ROWS:
            text += (
                f" {self.sample.rows} rows are too few to distinguish the families, or to show the "
                "tails."
            )
        return text, is_small

    @property
    def _why_unfitted(self) -> str:
        if self.has_labels:
            return "the column's numbers are codes for labels"
        if self.sample.rows < FEWEST_ROWS:
            return f"that needs {FEWEST_ROWS} rows or more"
        return f"the column has only {rounding.several(len(self.sample.values), 'distinct value')}"

    @property
    def _ties(self) -> str:
        """A sentence on a value that is very common, as 0 is in rainfall; or else nothing."""
        counts, rows = self.sample.counts, self.sample.rows
        most, second = np.sort(counts)[[-1, -2]]
        if most < max(3 * second, 0.05 * rows, 5):
            return ""
        value = rounding.short(self.sample.values[counts.argmax()])
        return f"{most / rows:.0%} of the rows are exactly {value}. "

    def cautions(self, candidate: Candidate) -> Iterator[str]:
        """Yield a sentence for each way in which a candidate's draws may surprise."""
        distribution, least = candidate.distribution, self.sample.values[0]
        if candidate.fit is None:
            yield "It draws only values that are in the column."
            return
        if candidate.sd is None:
            lacking = "mean" if candidate.mean is None else "sd"
            yield f"Its tails are so heavy that it has no {lacking}."
        low, high = map(float, distribution.support)
        if np.isfinite(high) and not distribution.discrete:
            yield f"It never draws outside {rounding.span(low, high)}."
        if least >= 0 and (negative := float(distribution.cdf(np.float64(-1e-300)))) > 0.001:
            yield f"No row is negative, but {rounding.short(100 * negative, 2)}% of its draws are."


def recommended(candidates: list[Candidate]) -> Candidate:
    """Return the first candidate that does not fit poorly. The rows never do."""
    return next(each for each in candidates if not (each.fit and each.fit.is_poor))


def with_target(draft: Draft, text: str, index: int | None, name: str) -> Draft:
    """Return the draft with this target for the variable at `index`, or for a new one."""
    variables = list(draft.variables)
    if index is None:
        variables.append(VariableRow(name, text))
    else:
        variables[index] = replace(variables[index], target=text)
    return replace(draft, variables=tuple(variables))
