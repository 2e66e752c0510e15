"""The default estimator: the mean of the terms, with standard error sd/√N."""

import math
from dataclasses import dataclass

from mcdesk.methods.pipeline import Batch, Integral
from mcdesk.summaries.estimate import Estimate, binomial_interval, student_half_width
from mcdesk.summaries.moments import Moments
from mcdesk.summaries.tally import Tally
from mcdesk.summaries.weights import WeightSums

_FEW = 100  # hits or misses; with more, the normal interval is as good as the binomial


@dataclass(frozen=True)
class Mean:
    integral: Integral

    def tally(self, batch: Batch) -> Tally:
        draws = batch.draws
        weights = WeightSums.of(draws.log_weight, draws.factor, draws.count)
        return Tally(Moments.of(batch.terms), weights)

    def details(self, tally: Tally) -> dict[str, object]:
        return {"ess": tally.weights.effective_size if self.integral.mass != math.inf else None}

    def estimate(self, tally: Tally, confidence: float) -> Estimate:
        terms = tally.terms
        if self.integral.event_value == 0:
            return Estimate(0.0, 0.0, 0.0, 0.0)
        if not terms.hits:
            return self._bound(tally, confidence)
        if terms.sd is None:
            return Estimate(terms.mean)
        std_error = terms.sd / math.sqrt(terms.count)
        misses = terms.count - terms.hits
        could_miss = misses or (
            self.integral.event_value is not None and not self.integral.proposed
        )
        if could_miss and min(terms.hits, misses) < _FEW and (value := terms.hit_value):
            ends = (value * end for end in binomial_interval(terms.hits, terms.count, confidence))
            return Estimate(terms.mean, std_error, *sorted(ends))
        half_width = student_half_width(std_error, terms.count, confidence)
        return Estimate(terms.mean, std_error, terms.mean - half_width, terms.mean + half_width)

    def _bound(self, tally: Tally, confidence: float) -> Estimate:
        """With no hits there is no standard error, only a bound on the chance of one.

        A hit is taken to be worth the largest weight seen, times the event's value or else ±1.
        """
        weights, integral = tally.weights, self.integral
        if max(weights.log_largest, weights.log_sum) > 700:
            return Estimate(0.0)
        reach = binomial_interval(0, tally.count, confidence)[1] * math.exp(weights.log_largest)
        if integral.proposed:
            # What the weights fail to add up to is a part of the target that q has not visited.
            reach += max(integral.mass - math.exp(weights.log_sum) / tally.count, 0)
            reach = min(reach, integral.mass)
        if not 0 < reach < math.inf:
            return Estimate(0.0)
        values = (-1.0, 1.0) if integral.event_value is None else (integral.event_value,)
        ends = [
            0.0,
            *(reach * value * sign for value in values for sign in weights.signs or {1, -1}),
        ]
        return Estimate(0.0, None, min(ends), max(ends))
