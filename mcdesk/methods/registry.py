"""Every method, and how several join into one pipeline."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

from mcdesk.errors import ProblemError, unknown
from mcdesk.methods import (
    antithetic,
    auto,
    control_variates,
    cross_entropy,
    hit_or_miss,
    importance,
    latin_hypercube,
    lattice,
    plain,
    rejection,
    rotation,
    simplex,
    smoothing,
    sobol,
    stratified,
    vegas,
)
from mcdesk.methods.core.batch import Integral
from mcdesk.methods.core.each_row import EachRow
from mcdesk.methods.core.independent import Independent
from mcdesk.methods.core.intervals import Intervals
from mcdesk.methods.core.jumps import with_jumps
from mcdesk.methods.core.mean import Mean, rough_ratio
from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.reach import reach_of
from mcdesk.methods.core.rim import noise_error, rim_error
from mcdesk.methods.core.seeds import Seeds
from mcdesk.methods.core.study import Learnt, Study
from mcdesk.methods.core.warp import AxisWarp

_IN_MENU_ORDER = (
    plain.METHOD,
    auto.METHOD,
    hit_or_miss.METHOD,
    rejection.METHOD,
    importance.METHOD,
    control_variates.METHOD,
    antithetic.METHOD,
    simplex.METHOD,
    stratified.METHOD,
    latin_hypercube.METHOD,
    sobol.METHOD,
    lattice.METHOD,
    vegas.METHOD,
    cross_entropy.METHOD,
    smoothing.METHOD,
    rotation.METHOD,
)

METHODS = {method.name: method for method in _IN_MENU_ORDER}
OPTIONS = {option.name: option for method in _IN_MENU_ORDER for option in method.options}

# The yardstick of every gain; the one that chooses; and the best that needs nothing from the user.
BASELINE, AUTOMATIC, EVENEST = plain.METHOD, auto.METHOD, sobol.METHOD


def _in_stage_order(methods: Iterable[Method]) -> list[Method]:
    return sorted(methods, key=lambda method: list(Stage).index(method.stages[0]))


FACTS = {k: v for method in _in_stage_order(_IN_MENU_ORDER) for k, v in method.facts.items()}
LISTINGS = {k: v for method in reversed(_IN_MENU_ORDER) for k, v in method.listings.items()}


@lru_cache(maxsize=256)
def methods_named(names: str) -> tuple[Method, ...]:
    """The methods of a text such as "importance+sobol": at most one for each stage."""
    methods = []
    for name in names.split("+"):
        if (method := METHODS.get(name.strip().lower())) is None:
            raise ProblemError(unknown("method", name.strip(), METHODS))
        methods.append(method)
    for one, other in combinations(methods, 2):
        if clash := _clash(one, other):
            raise ProblemError(f"{one.name} and {other.name} {clash}; keep one")
    return tuple(methods)


def _clash(one: Method, other: Method) -> str | None:
    if (one.warps and other.bounds_terms) or (other.warps and one.bounds_terms):
        return "do not combine, as a box is made for points that have not been moved"
    shared = [stage for stage in one.stages if stage in other.stages]
    return f"both decide {shared[0].value}" if shared else None


def partners(chosen: Iterable[Method]) -> list[Method]:
    """Those that can join the chosen ones, and would change anything."""
    chosen = list(chosen)
    others = (method for method in _IN_MENU_ORDER if method not in (BASELINE, AUTOMATIC))
    return [method for method in others if not any(_clash(method, own) for own in chosen)]


def with_method(chosen: Iterable[Method], new: Method) -> str:
    """The names of the new method, and of those chosen ones that can stay beside it."""
    kept = [method for method in chosen if method in partners([new])]
    return "+".join(method.name for method in (new, *kept))


def user_of(table: str) -> Method:
    """The method that reads this table and asks for least else."""
    users = (method for method in _IN_MENU_ORDER if method.needs == table)
    return min(users, key=lambda method: len(method.stages))


@lru_cache(maxsize=256)
def uses(names: str) -> frozenset[str]:
    """The tables and options that these methods read."""
    methods = methods_named(names)
    options = {option.name for method in methods for option in method.options}
    return frozenset(options | {method.needs for method in methods if method.needs})


def study_of(names: str) -> Callable[[Setup, Seeds], Study[Learnt]] | None:
    return next((method.study for method in methods_named(names) if method.study), None)


def assemble(names: str, setup: Setup, learnt: Learnt | None = None) -> Pipeline:
    """If one of the methods has a study, this is only a stand-in until that has been `learnt`."""
    pipeline, rows = _installed(names, setup, learnt), setup.integral.rows
    return replace(pipeline, design=EachRow(rows)) if rows else pipeline


def _installed(names: str, setup: Setup, learnt: Learnt | None) -> Pipeline:
    integral = setup.integral
    intervals = Intervals(
        integral.event_value, integral.proposed, abs(integral.volume), integral.piecewise
    )
    pipeline = Pipeline(Independent(), Mean(integral.weighted), intervals)
    pipeline = pipeline.sketching(sized=integral.weighted)
    if learnt:
        names = learnt.methods or names
        pipeline = replace(pipeline, studied=setup.studied, findings=learnt.details)
        pipeline = pipeline.warped(learnt.warp) if learnt.warp else pipeline
    for method in _in_stage_order(methods_named(names)):
        pipeline = method.install(pipeline, setup) if method.install else pipeline
    unit = pipeline.design.unit
    pilot = pipeline.pilot - pipeline.pilot % unit
    if setup.budget and setup.budget < unit:
        reason = f"{names} takes {unit:,} points at a time, got {setup.budget:,}; allow more"
        raise ProblemError(reason, "run.samples")
    if study_of(names) and not learnt:
        return replace(pipeline, pilot=0, lessons=(), awaited=(setup.budget, setup.expected))
    return _probed(
        replace(pipeline, pilot=pilot, lessons=pipeline.lessons if pilot else ()), integral
    )


def _probed(pipeline: Pipeline, integral: Integral) -> Pipeline:
    """With what its error bar needs to know, and its own points might not show."""
    intervals, warp = pipeline.intervals, pipeline.warp
    if pipeline.design.even:
        pipeline = with_jumps(pipeline, integral)
    if pipeline.design.even and pipeline.estimator == Mean(weighted=False):
        intervals = replace(intervals, reach=reach_of(integral, pipeline.from_proposal, warp))
    if isinstance(warp, AxisWarp):
        lost = (rim_error(integral, warp) or 0.0) + noise_error(integral, warp)
        intervals = replace(intervals, least_error=lost)
    centre = rough_ratio(integral, warp) if integral.weighted else 0.0
    return replace(pipeline, intervals=intervals, centre=centre)
