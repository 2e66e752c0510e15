"""Where Markov chains start.

Chains that start far apart end apart if they cannot mix, which R-hat then shows. So they start
about every mode that the survey has found, more widely than the posterior. Without modes, they
start at draws from the prior.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mcdesk.algorithms.chains.kernel import ChainState
from mcdesk.algorithms.chains.options import Start, start_values
from mcdesk.algorithms.method import Setup
from mcdesk.arrays import Array
from mcdesk.errors import ProblemError
from mcdesk.model.density import LogDensity
from mcdesk.model.model import Model
from mcdesk.model.unconstrained import Unconstrained
from mcdesk.survey.metric import Metric
from mcdesk.survey.posterior_modes import Modes, posterior_modes

_OVERDISPERSION, _LEAST_SHARE = 1.5, 0.002  # of starts about a mode; of a mode that gets a chain


@dataclass(frozen=True)
class Starts:
    """The chains' coordinates, and where they start."""

    coordinates: Unconstrained
    start: Start = ()  # the option
    found: Modes | None = field(default=None, compare=False)

    @staticmethod
    def of(setup: Setup, whole: bool = False) -> "Starts":
        """Return the starts for the options. With a given step size, nothing is fitted first."""
        model, options = setup.model, setup.options
        if math.isinf(model.volume) and not model.is_posterior:
            reason = "a chain needs a target of finite area, so an infinite interval needs"
            raise ProblemError(f"{reason} a weight; use another method", "run.method")
        non_centred = options.get("noncentring", "step_size" not in options)
        has_no_mode = not non_centred and Unconstrained.of(model, True).is_non_centred
        is_searched = not ("step_size" in options or has_no_mode)
        found = posterior_modes(setup.survey, non_centred) if is_searched else None
        if found:
            start = options.get("start", ())
            return Starts(found.coordinates, start, None if start else found)
        # With data, non-centring must be fitted, as all of it can be worse than none.
        non_centred = options.get("noncentring", non_centred and not model.is_posterior)
        return Starts.given(setup, Unconstrained.of(model, non_centred, whole))

    @staticmethod
    def given(setup: Setup, coordinates: Unconstrained) -> "Starts":
        return Starts(coordinates, setup.options.get("start", ()))

    def density(self, model: Model) -> LogDensity:
        return self.coordinates.density(model)

    @property
    def metric(self) -> Metric | None:
        """The metric at the largest mode, if the chains start about the modes."""
        return self.found.modes[0].metric if self.found and self.found.modes else None

    def check(self, model: Model) -> None:
        """Raise ProblemError if the option `start` or the prior does not suit the model."""
        given, density = start_values(self.start, model), self.density(model)
        density.check_prior()
        if not given:
            return
        y = density.sample(np.random.default_rng(0), 64, given)
        for each, rows in density.graphs.rows.items():
            if each.name in given and not np.isfinite(y[rows]).all(axis=0).any():
                reason = f"the start of {each.name} is not inside its limits"
                raise ProblemError(f"{reason}; choose a value that it can take", "run.start")

    def states(
        self, model: Model, rng: np.random.Generator, chains: int, tries: int, with_gradient: bool
    ) -> Iterator[ChainState]:
        """Yield a state after each try, until each chain has a start whose density is not 0."""
        density, state = self.density(model), None
        for number in range(tries):
            drawn = ChainState.at(density, self._drawn(model, rng, chains, number), with_gradient)
            if not self.metric:
                density.check_defined(drawn.position[:, drawn.log_density == -np.inf])
            state = state.where(state.log_density > -np.inf, drawn) if state else drawn
            found = np.flatnonzero(is_found := state.log_density > -np.inf)
            if number == tries - 1:  # the rest share the starts that were found
                if not len(found):
                    cause = density.why_impossible(drawn.position[:, :1])
                    raise _no_start(cause, self.start, tries * chains)
                state = state.take(np.where(is_found, np.arange(chains), np.resize(found, chains)))
            yield state
            if len(found) == chains:
                return

    def _drawn(self, model: Model, rng: np.random.Generator, chains: int, tried: int) -> Array:
        density = self.density(model)
        if not (self.found and self.found.modes):
            return density.sample(rng, chains, start_values(self.start, model))
        # Each mode has its share of the chains, and at least one. The first few chains are plotted.
        shares = self.found.shares
        counts = np.ceil(shares * chains) * (shares > _LEAST_SHARE)
        counts[0] += chains - counts.sum()
        places = np.searchsorted(np.cumsum(np.maximum(counts, 1))[:-1], np.arange(chains), "right")
        places = places[np.argsort(np.arange(chains) * 0.618034 % 1).argsort()]
        y = _OVERDISPERSION * 0.8**tried * rng.standard_normal((density.dimension, chains))
        for place, mode in enumerate(self.found.modes):
            y[:, places == place] = mode.position + mode.metric.times(y[:, places == place])
        return y


def _no_start(cause: ProblemError, start: Start, count: int) -> ProblemError:
    if start:
        return ProblemError(f"no chain can start there: {cause}", "run.start")
    reason = f"no chain can start, as the weight is 0 at all {count:,} draws from the target"
    remedy = "give a start where the weight is above 0, or a target that draws points there"
    return ProblemError(f"{reason}; {remedy}. At one of them: {cause}", "run.method")
