"""A run's first points as a table, with the arithmetic that leads from them to the estimate."""

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.independent.control_variates import ControlVariates
from mcdesk.algorithms.independent.hit_or_miss import HitOrMiss
from mcdesk.algorithms.independent.rejection import Rejection
from mcdesk.algorithms.independent.sampler import Estimator, Sampler
from mcdesk.algorithms.independent.stratified import Strata
from mcdesk.arrays import Array, norm, quiet
from mcdesk.engine.snapshot import Snapshot
from mcdesk.estimands.design import Replicated
from mcdesk.estimands.estimate import Average
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Draws, effective_size

_MOST_STRATA = 5  # whose means are listed
_LARGEST_LOG = 300  # of a weight that is shown as it is


class Column(NamedTuple):
    """One column of the table. NaN is an empty cell."""

    heading: str
    meaning: str
    values: Sequence[float | str]


class Line(NamedTuple):
    """One step from the table to the estimate."""

    name: str
    formula: str
    value: float | None


def has_first_terms(snapshot: Snapshot | None) -> bool:
    """Return whether the run has points to list. Chains and filters have none."""
    return bool(snapshot and snapshot.count and snapshot.plot_data and snapshot.plot_data.first)


@dataclass(frozen=True)
class FirstTerms:
    """The table of a run that `has_first_terms`, for one output or else for the run's estimate."""

    snapshot: Snapshot
    wanted: str = ""  # the output

    @cached_property
    def _sampler(self) -> Sampler:
        assert isinstance(self.snapshot.algorithm, Sampler)
        return self.snapshot.algorithm

    @cached_property
    def _rows(self) -> Mapping[str, Array]:
        """The points, in whole units if there is room for one."""
        assert self.snapshot.plot_data
        rows = self.snapshot.plot_data.first
        count = len(rows["f"]) - len(rows["f"]) % self._sampler.design.unit or None
        return {name: row[:count] for name, row in rows.items()}

    @property
    def count(self) -> int:
        return len(self._rows["f"])

    @cached_property
    def _is_own(self) -> bool:
        """Whether it is of the run's own estimate: the integrand's, or else the first output's."""
        is_first = not self.snapshot.job.model.has_integrand and self.wanted == self._outputs[0]
        return is_first or f"term of {self.wanted}" not in self._rows

    @cached_property
    def _outputs(self) -> list[str]:
        return [key.removeprefix("value of ") for key in self._rows if key.startswith("value of ")]

    @property
    def name(self) -> str:
        """What is averaged: f, or an output."""
        if not self._is_own:
            return self.wanted
        return "f" if self.snapshot.job.model.has_integrand else self._outputs[0]

    @property
    def _estimator(self) -> Estimator:
        own = self._sampler.estimator
        return own if self._is_own or isinstance(own, Rejection) else Estimator()

    @property
    def _f(self) -> Array:
        return self._rows["f" if self._is_own else f"value of {self.wanted}"]

    @property
    def _terms(self) -> Array:
        return self._rows["term" if self._is_own else f"term of {self.wanted}"]

    @property
    def _has_weighted_mean(self) -> bool:
        is_rejection = isinstance(self._estimator, Rejection)
        return self._sampler.estimand.self_normalised and not is_rejection

    @cached_property
    def _weights(self) -> Array:
        """Those of a weighted mean. They are divided by the largest if they are out of range."""
        logs = self._rows["log_weight"]
        return np.asarray(np.exp(logs - logs.max() if self._are_weights_scaled else logs))

    @property
    def _are_weights_scaled(self) -> bool:
        return bool(_LARGEST_LOG < abs(self._rows["log_weight"].max()) < math.inf)

    # The columns.

    @quiet
    def columns(self) -> list[Column]:
        numbers = Column("i", "The number of the point.", range(1, self.count + 1))
        return [numbers, *self._points(), *self._arithmetic(), *self._groups()]

    def _points(self) -> Iterator[Column]:
        rows, design, labels = self._rows, self._sampler.design, self.snapshot.labels
        if isinstance(design, Strata):
            strata = design.labels(0, self.count) + 1
            yield Column("stratum", "The stratum in which the point was drawn.", strata.tolist())
        for index, label in enumerate(labels):
            if str(index) in rows:
                yield Column(label, "The value that was drawn.", rows[str(index)].tolist())
        for name in self._outputs:
            if name not in (*labels, self.name):
                yield Column(name, "An output at the point.", rows[f"value of {name}"].tolist())
        if self.name not in labels:
            yield Column(self.name, "The value at the point.", self._f.tolist())

    def _arithmetic(self) -> Iterator[Column]:
        estimator, name = self._estimator, self.name
        if isinstance(estimator, Rejection):
            yield from self._of_rejection(estimator)
            return
        term = yield from self._of_weights()
        if isinstance(estimator, HitOrMiss):
            term = "term"
            yield Column("height", "The dart's height in the box.", self._rows["dart"].tolist())
            yield Column("result", f"A hit is below {name}.", self._words("miss", "hit"))
        if isinstance(estimator, ControlVariates):
            several = len(estimator.means) > 1
            term += " + Σc(g − E g)" if several else " + c(g − E g)"
            for number in range(1, len(estimator.means) + 1):
                g, meaning = self._rows[f"g {number}"], "The control, times any weight p/q."
                yield Column(f"g{number}" if several else "g", meaning, g.tolist())
        elif type(estimator) not in (Estimator, HitOrMiss):
            term = "term"
        if term != name:
            heading = "term" if term == "term" else f"term = {term}"
            yield Column(heading, "What the point adds to the sum.", self._terms.tolist())
        if self._has_weighted_mean:
            products = (self._weights * self._terms).tolist()
            yield Column(f"w·{name if term == name else 'term'}", "Its weighted value.", products)

    def _of_weights(self) -> Generator[Column, None, str]:
        """Yield the columns of the weights, and return the formula of a term."""
        rows, model, name = self._rows, self.snapshot.job.model, self.name
        if "q" in rows and not model.is_integral:
            yield Column("p", "The target's density.", rows["p"].tolist())
        if "q" in rows:
            yield Column("q", "The proposal's density.", rows["q"].tolist())
        if self._has_weighted_mean:
            heading = "w ÷ largest w" if self._are_weights_scaled else "weight w"
            yield Column(heading, "The likelihood, times any p/q.", self._weights.tolist())
            return name
        weights = rows["weight"]
        if "q" not in rows and np.all(weights == weights[0]) and math.isfinite(model.volume):
            return name if weights[0] == 1 else f"{rounding.short(weights[0])}·{name}"
        ratio = "1/q" if model.is_integral else "p/q"
        is_ratio = "q" not in rows or np.allclose(rows["p"] / rows["q"], weights, 1e-6, 0)
        yield Column(f"w = {ratio}" if is_ratio else "w", "The weight.", weights.tolist())
        return f"w·{name}"

    def _of_rejection(self, estimator: Rejection) -> Iterator[Column]:
        rows = self._rows
        ratio = np.exp(rows["curve"] - estimator.log_bound)
        yield Column("p/(c·q)", "The probability of accepting the point.", ratio.tolist())
        yield Column("u", "A uniform number from 0 to 1.", rows["dart"].tolist())
        yield Column("result", "Accepted if u < p/(c·q).", self._words("rejected", "accepted"))
        is_counted = (rows["kept"] == 1) | (not self._sampler.estimand.self_normalised)
        terms = np.where(is_counted, self._terms, np.nan)
        yield Column("term", "What an accepted point adds to the sum.", terms.tolist())

    def _words(self, no: str, yes: str) -> list[str]:
        return [yes if kept else no for kept in self._rows["kept"]]

    def _groups(self) -> Iterator[Column]:
        if self._group:
            size, means = self._sampler.design.unit, np.full(self.count, np.nan)
            means[size - 1 :: size] = self._values
            meaning = f"The mean of the {size} terms that end here."
            yield Column(f"{self._group} mean", meaning, means.tolist())

    @property
    def _group(self) -> str:
        """The name of the groups whose means are independent; empty if there are none to list."""
        design = self._sampler.design
        is_plain = not (isinstance(design, Replicated) or self._sampler.estimand.self_normalised)
        if not (is_plain and 1 < design.unit <= self.count):
            return ""
        return "pair" if design.unit == 2 else "simplex"

    @property
    def _values(self) -> Array:
        """The numbers whose plain mean is the estimate."""
        if self._group:
            return np.asarray(self._terms.reshape(-1, self._sampler.design.unit).mean(axis=1))
        is_chosen = (
            isinstance(self._estimator, Rejection) and self._sampler.estimand.self_normalised
        )
        return self._terms[self._rows["kept"] == 1] if is_chosen else self._terms

    # From the columns to the estimate.

    @quiet
    def lines(self) -> list[Line]:
        design = self._sampler.design
        if self._has_weighted_mean:
            steps = self._weighted_mean()
        elif isinstance(design, Strata):
            steps = self._stratified_mean(design)
        elif design.independent or self._group:
            steps = self._plain_mean()
        else:
            steps = self._estimate("the mean of the terms", "from the independent groups")
        return [*self._constants(), *steps]

    def _constants(self) -> Iterator[Line]:
        estimator = self._estimator
        if isinstance(estimator, ControlVariates):
            pairs = enumerate(zip(estimator.coefficients, estimator.means, strict=True), start=1)
            for number, (c, mean) in pairs:
                index = str(number) * (len(estimator.means) > 1)
                yield Line(f"c{index}", "fitted in the pilot run", c)
                yield Line(f"E g{index}", "the control's known mean", mean)
        if isinstance(estimator, Rejection):
            accepted = int(self._rows["kept"].sum())
            yield Line("acceptance rate", f"{accepted} / {self.count}", accepted / self.count)
        elif isinstance(estimator, HitOrMiss):
            yield Line("hits", f"of {self.count}", self._rows["kept"].sum())

    def _plain_mean(self) -> Iterator[Line]:
        values = self._values
        n, total = len(values), float(values.sum())
        sd = norm(values - total / n) / math.sqrt(n - 1) if n > 1 else None
        noun = f"{self._group} mean" if self._group else "term"
        yield Line("sum", f"of {rounding.several(n, noun)}", total)
        yield Line("estimate", f"mean = sum / {n}", total / n if n else None)
        yield Line("sd", f"√(Σ({noun} − mean)² / {max(n - 1, 0)})", sd)
        yield Line("standard error", f"sd / √{n}", sd and sd / math.sqrt(n))

    def _weighted_mean(self) -> Iterator[Line]:
        weights, name = self._weights, self.name
        yield Line("Σw", f"of {rounding.several(self.count, 'weight')}", weights.sum())
        yield Line(f"Σw·{name}", "", (weights * self._terms).sum())
        yield Line("effective sample size", "(Σw)² / Σw²", effective_size(self._rows["log_weight"]))
        is_plain = self._sampler.design.independent
        yield from self._estimate(f"Σw·{name} / Σw" * is_plain, "by the delta method")

    def _stratified_mean(self, design: Strata) -> Iterator[Line]:
        labels, probabilities = design.labels(0, self.count), design.cells.probabilities
        is_listed = len(probabilities) <= _MOST_STRATA and not isinstance(
            self._estimator, Rejection
        )
        for k, p in enumerate(probabilities if is_listed else ()):
            terms = self._terms[labels == k]
            given = f"p = {rounding.short(p)}, {rounding.several(len(terms), 'term')}"
            yield Line(f"mean in stratum {k + 1}", given, terms.mean() if len(terms) else None)
        yield from self._estimate("Σ p·mean", "√(Σ p²·sd² / terms)")

    def _estimate(self, of_mean: str, of_error: str) -> Iterator[Line]:
        """Yield the estimate and its standard error, by the run's own estimand."""
        estimand, average = self._sampler.estimand, None
        if self.count >= estimand.design.unit and np.isfinite(self._terms).all():
            terms = Terms(Draws(self.count, {}, self._rows["log_weight"], 1.0), (self._terms,))
            average = estimand.average(estimand.accumulate(terms, 0))
        value, std_error, _ = average or Average(math.nan)
        yield Line("estimate", of_mean, value)
        yield Line("standard error", of_error, std_error)
