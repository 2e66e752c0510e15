"""Every method, and how several join into one pipeline."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

from mcdesk.errors import ProblemError, unknown
from mcdesk.methods import (
    antithetic,
    control_variates,
    hit_or_miss,
    importance,
    latin_hypercube,
    plain,
    rejection,
    simplex,
    sobol,
    stratified,
)
from mcdesk.methods.intervals import Intervals
from mcdesk.methods.jumps import with_jumps
from mcdesk.methods.mean import Mean, rough_ratio
from mcdesk.methods.method import Method, Setup, Stage
from mcdesk.methods.pipeline import Pipeline
from mcdesk.methods.reach import reach_of

_IN_MENU_ORDER = (
    plain.METHOD,
    hit_or_miss.METHOD,
    rejection.METHOD,
    importance.METHOD,
    control_variates.METHOD,
    antithetic.METHOD,
    simplex.METHOD,
    stratified.METHOD,
    latin_hypercube.METHOD,
    sobol.METHOD,
)

METHODS = {method.name: method for method in _IN_MENU_ORDER}
OPTIONS = {option.name: option for method in _IN_MENU_ORDER for option in method.options}


@lru_cache(maxsize=256)
def methods_named(names: str) -> tuple[Method, ...]:
    """The methods of a text such as "importance+sobol": at most one for each stage."""
    methods = []
    for name in names.split("+"):
        if (method := METHODS.get(name.strip().lower())) is None:
            raise ProblemError(unknown("method", name.strip(), METHODS))
        methods.append(method)
    for one, other in combinations(methods, 2):
        if stage := _contested(one, other):
            raise ProblemError(f"{one.name} and {other.name} both decide {stage.value}; keep one")
    return tuple(methods)


def _contested(one: Method, other: Method) -> Stage | None:
    return next((stage for stage in one.stages if stage in other.stages), None)


def partners(chosen: Iterable[Method]) -> list[Method]:
    """Those that can join the chosen ones, and would change anything."""
    chosen = list(chosen)
    others = (method for method in _IN_MENU_ORDER if method is not plain.METHOD)
    return [method for method in others if not any(_contested(method, own) for own in chosen)]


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


def assemble(names: str, setup: Setup) -> Pipeline:
    integral = setup.integral
    intervals = Intervals(
        integral.event_value, integral.proposed, abs(integral.volume), integral.piecewise
    )
    pipeline = Pipeline(plain.Independent(), Mean(integral.weighted), intervals)
    pipeline = pipeline.sketching(sized=integral.weighted)
    for method in sorted(methods_named(names), key=lambda each: list(Stage).index(each.stages[0])):
        pipeline = method.install(pipeline, setup)
    unit = pipeline.design.unit
    pilot = pipeline.pilot - pipeline.pilot % unit
    if setup.budget and setup.budget < unit:
        reason = f"{names} takes {unit:,} points at a time, got {setup.budget:,}; allow more"
        raise ProblemError(reason, "run.samples")
    if pipeline.design.even:
        pipeline = with_jumps(pipeline, integral)
    if pipeline.design.even and pipeline.estimator == Mean(weighted=False):
        reach = reach_of(integral, pipeline.from_proposal)
        pipeline = replace(pipeline, intervals=replace(pipeline.intervals, reach=reach))
    if integral.weighted:
        pipeline = replace(pipeline, centre=rough_ratio(integral))
    return replace(pipeline, pilot=pilot, lessons=pipeline.lessons if pilot else ())
