"""The table [filter] of a draft, and the run that is started from it. No Qt here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from mcdesk.algorithms.filters.particle_filter import NEVER, ParticleFilter
from mcdesk.algorithms.particles.resampling import SCHEMES
from mcdesk.errors import ProblemError
from mcdesk.formula.numbers import read_between
from mcdesk.gui.labs.task_types import (
    option_text,
    read_choice,
    read_count,
    read_option,
    read_speed,
    seeds_of,
    typed_seed,
)
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.presets import SMOOTHER, presets, with_preset
from mcdesk.gui.state.series import with_simulated_data
from mcdesk.gui.threads.player import TaskType
from mcdesk.labs.filter.run import (
    MOST_IN_VIEW,
    MOST_PARTICLES,
    USUAL_IN_VIEW,
    FilterRun,
    FilterSnapshot,
)
from mcdesk.model.statement import is_step_key
from mcdesk.problem.problem import statement_of
from mcdesk.results.tables import Records

LAB = "filter"
SCHEME_TITLES = {scheme: scheme.title() for scheme in SCHEMES} | {NEVER: "No resampling"}
PROPOSAL_TITLES = {"bootstrap": "Bootstrap", "guided": "Guided"}
DEFAULT_PARTICLES, DEFAULT_THRESHOLD = 30, 1.0
_FEWEST_IN_VIEW, _EXAMPLE_SEED = 5, 1


class LiveSettings(NamedTuple):
    """The settings that may change while the filter runs."""

    state: str  # empty for the leading one
    window: int  # the steps in view
    speed: float  # stages a second


def state_in(draft: Draft) -> str:
    """Return the label of the state to show as it is written, valid or not."""
    return "".join(option_text(draft, LAB, "state").split())


def live_settings(draft: Draft) -> LiveSettings:
    return LiveSettings(
        state_in(draft),
        read_count(draft, LAB, "window", _FEWEST_IN_VIEW, MOST_IN_VIEW, USUAL_IN_VIEW),
        read_speed(draft, LAB),
    )


def what_to_add(draft: Draft) -> str:
    """Return what the problem lacks for a filter; nothing, if it has states and observations."""
    if not draft.states:
        return (
            "A particle filter follows states through time, and this problem has none. "
            "In the form, add states, such as x[t], and observations of them, such as y[t]."
        )
    if not any(is_step_key(row.key) for row in draft.observations):
        return (
            "A particle filter weighs its particles by the data of each step, and this problem "
            "has none. In the form, add an observation by step, such as y[t]."
        )
    return ""


def example() -> Draft:
    """Return a local level model, with data that are simulated from it."""
    return with_simulated_data(with_preset(Draft(), presets()[SMOOTHER]), _EXAMPLE_SEED)


def _is_guided(draft: Draft) -> bool:
    return option_text(draft, LAB, "proposal").strip().lower() == "guided"


def _relevant(draft: Draft) -> Draft:
    """Return only the parts of the draft that the lab uses, so other mistakes do not stop it."""
    bare = replace(draft, title="", notes="", exact="", exact_on=False, run={}, views={})
    variables = tuple(replace(row, proposal="") for row in draft.variables)
    bare = replace(bare, integrand="0", variables=variables, controls=())
    if _is_guided(draft):
        return bare
    return replace(bare, states=tuple(replace(row, proposal="") for row in bare.states), strays=())


def _filter(draft: Draft) -> ParticleFilter:
    scheme, threshold = read_choice(draft, LAB, "resampling", SCHEME_TITLES), DEFAULT_THRESHOLD
    if scheme != NEVER:
        threshold = read_option(
            draft, LAB, "resample_below", partial(read_between, 0, 1), threshold
        )
    read_choice(draft, LAB, "proposal", PROPOSAL_TITLES)
    return ParticleFilter(scheme, threshold, _is_guided(draft))


def _start(draft: Draft) -> FilterRun:
    particles = read_count(draft, LAB, "particles", 2, MOST_PARTICLES, DEFAULT_PARTICLES)
    filter, seeds = _filter(draft), seeds_of(draft)
    if lacking := what_to_add(draft):
        raise ProblemError(lacking, LAB)
    statement = statement_of(_relevant(draft).problem())
    if filter.is_guided and not statement.proposal:
        reason = "a guided filter needs a proposal for a state; add one in the form"
        raise ProblemError(f"{reason}, or choose Bootstrap", f"{LAB}.proposal")
    _steer(run := FilterRun(statement, filter, particles, seeds), draft)
    return run


def _inputs(draft: Draft) -> object:
    """Return all that makes a run another run. Live settings do not, unless they are wrong."""
    try:
        mistake = live_settings(draft) and ""
    except ProblemError as error:
        mistake = str(error)
    keys = "particles", "resampling", "resample_below", "proposal"
    return (
        (_relevant(draft), mistake, [option_text(draft, LAB, key) for key in keys]),
        typed_seed(draft),
    )


def _steer(run: FilterRun, draft: Draft) -> None:
    live = live_settings(draft)
    run.show(live.state, live.window)


def records_of(shown: FilterSnapshot) -> list[Records]:
    """Return every particle of every step that has been weighed, for export."""

    def rows() -> Iterator[Sequence[float]]:
        for number, step in enumerate(shown.weighed, start=1):
            parents = (step.parents + 1) * (number > 1)
            columns = parents.tolist(), step.weights.tolist(), *step.values.tolist()
            for particle, row in enumerate(zip(*columns, strict=True), start=1):
                yield number, particle, *row

    return [Records("Particles", ["step", "particle", "parent", "weight", *shown.labels], rows)]


FILTER = TaskType(
    _start,
    lambda one, other: _inputs(one) == _inputs(other),
    12,
    speed=lambda draft: live_settings(draft).speed,
    steer=_steer,
)
