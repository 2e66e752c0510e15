"""Find the member of a family that has given statistics, such as two percentiles.

Each member is shift + scale·Z, where Z is a standard member that has only its shape. Every
statistic of it is linear in the shift and the scale, so those two follow from a linear system.
A shape that has no closed form is a root in one dimension. All roots are sought, as there may be
two: two lognormals have a mean of 10 and a p90 of 20.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, Real, quiet
from mcdesk.distributions.base import Family, Parameterisation, invert
from mcdesk.distributions.statistics import level_of, parameter_named, value_of
from mcdesk.errors import ProblemError, Reading, allow_interruption

Given: TypeAlias = Mapping[str, Real]  # parameters and statistics, by name
_Shapes: TypeAlias = dict[str, Real]

_SUBDIVISIONS, _ROUNDS = 32, 5
_MOST_EDGES = 4  # between shapes that have a statistic and shapes that lack it


def searched(family: type[Family], names: Collection[str]) -> tuple[str, ...]:
    """Return the names whose values decide a numerical search. A closed form has none."""
    if not _free_shapes(family, names) or _declared(family, names) or _is_power(family, names):
        return ()
    is_shape_alone = "cv" in names and family.has_scale() and not family.has_location()
    return ("cv",) if is_shape_alone else tuple(names)


@quiet
def matched(family: type[Family], given: Given) -> tuple[Real, ...]:
    """Return the family's own parameters. The values may be arrays.

    Where a closed form has no solution, they are NaN or invalid. A search raises ProblemError.
    """
    given = {name: np.asarray(value, dtype=float) for name, value in given.items()}
    if declared := _declared(family, given):
        return declared.to_own(*(_with_moments(given)[name] for name in declared.names))
    shapes: _Shapes = {}
    if names := searched(family, given):
        columns = np.broadcast_arrays(*(given[name] for name in names))
        rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
        found = [_shapes_of(family, tuple(zip(names, row, strict=True))) for row in rows]
        shapes = {name: np.reshape([f[name] for f in found], columns[0].shape) for name in found[0]}
    elif _free_shapes(family, given):
        shapes = _shape_by_power(family, given)
    return _member(family, given, shapes).arguments


@quiet
def why_none(family: type[Family], given: Mapping[str, float]) -> str:
    """Return why a closed form found no member with these values."""
    none = f"no {family.name} has {_listed(given)}"
    if _free_shapes(family, given):
        try:
            _shapes_of(family, tuple(given.items()))
        except ProblemError as error:
            return error.reason
        return f"{none} within the range of the computer's numbers"
    standard = family.standard(**_given_shapes(family, given))
    for name in given:
        if np.isnan(value_of(standard, name)):
            remedy = "give percentiles instead"
            return f"this {family.name} has no finite {'sd' if name == 'cv' else name}; {remedy}"
    places = {n: value_of(standard, n) for n in given if _role(family, n) == "location"}
    if len(places) != 2:
        return none
    lower, upper = sorted(places, key=places.__getitem__)
    if places[upper] - places[lower] < 1e-9:
        return f"the {lower} and the {upper} of {family.name} are the same; give its sd with one"
    return f"{none}; its {lower} must be below its {upper}"


def _role(family: type[Family], name: str) -> str:
    parameter = parameter_named(family, name)
    assert parameter is not None
    return parameter.role


def _given_shapes(family: type[Family], given: Given) -> _Shapes:
    return {p.name: given[p.name] for p in family.parameters() if p.name in given and p.is_shape}


def _free_shapes(family: type[Family], names: Collection[str]) -> list[str]:
    """Return the shapes that must be found. A triangular's mode gives no shape by itself."""
    known = _given_shapes(family, dict.fromkeys(names))
    return [name for name in family.shape_grids() if name not in known]


def _with_moments(given: Given) -> Given:
    """Return the values with a mean and an sd in place of a cv and either of them."""
    values = dict(given)
    if "cv" in values and "mean" in values:
        values["sd"] = values["mean"] * values.pop("cv")
    elif "cv" in values and "sd" in values:
        values["mean"] = values["sd"] / values.pop("cv")
    return values


def _declared(family: type[Family], names: Collection[str]) -> Parameterisation | None:
    """Return the family's own closed form for these names, if it has one."""
    wanted = set(_with_moments(dict.fromkeys(names, 1.0)))
    return next((each for each in family.parameterisations() if set(each.names) == wanted), None)


def _is_power(family: type[Family], names: Collection[str]) -> bool:
    return bool(family.shape_power) and all(level_of(name) for name in names)


def _shape_by_power(family: type[Family], given: Given) -> _Shapes:
    """Return the shape of c·Z^k. The log of the ratio of two percentiles is proportional to k."""
    (shape,), (one, other) = family.shape_grids(), given
    unit = family.standard(**{shape: 1.0})
    k = np.log(given[one] / given[other]) / np.log(value_of(unit, one) / value_of(unit, other))
    return {shape: np.where(k > 0, k, np.nan) ** family.shape_power}


def _by_priority(family: type[Family], given: Given) -> list[str]:
    """Return the names other than shapes. The first fix shift and scale; the last tests a shape.

    Those first must lie well apart at any shape, as the ends and the outer percentiles do.
    """
    late = ["mean", "mode", "cv"] if family.has_location() else ["mean", "sd", "cv"]

    def rank(name: str) -> float:
        if (level := level_of(name)) is not None:
            return 1 - abs(level - 0.5)
        return 2 + late.index(name) if name in late else 0.1 * (name == "sd")

    return sorted((name for name in given if name not in _given_shapes(family, given)), key=rank)


def _member(family: type[Family], given: Given, shapes: _Shapes) -> Family:
    """Return the member of this shape, shifted and scaled to the values that come first."""
    standard = family.standard(**_given_shapes(family, given), **shapes)
    if list(given) == ["cv"]:  # a search for the shape alone
        return standard
    names = _by_priority(family, given)[: family.has_location() + family.has_scale()]
    match [_equation(standard, name, given[name]) for name in names]:
        case [(a, b, value), (c, d, other)]:
            determinant = np.where(np.abs(a * d - b * c) > 1e-12, a * d - b * c, np.nan)
            scale = (a * other - c * value) / determinant
            shift = (value - b * scale) / a if a else (other - d * scale) / c
        case [(_, b, value)]:
            shift, scale = 0.0, value / b
        case _:
            return standard
    return standard.moved(shift, np.where((scale > 0) & (scale < np.inf), scale, np.nan))


def _equation(standard: Family, name: str, value: Real) -> tuple[Real, Real, Real]:
    """Return a, b and c of a·shift + b·scale = c, which says that a statistic has this value."""
    if name == "cv":
        return -value, value_of(standard, "sd") - value * value_of(standard, "mean"), 0.0
    own = value_of(standard, name)
    match _role(type(standard), name):
        case "location":
            return 1.0, own, value
        case "rate":
            return 0.0, 1 / own, 1 / value
        case "log scale":
            return 0.0, np.exp(own), np.exp(value)
    return 0.0, own, value


@lru_cache(maxsize=1024)
def _shapes_of(family: type[Family], items: tuple[tuple[str, float], ...]) -> _Shapes:
    """Return the shapes of the one member with these values, or raise ProblemError."""
    given = _with_moments(dict(items)) if not family.has_scale() else dict(items)
    first, *second = _free_shapes(family, given)
    *others, tested = _by_priority(family, given)

    def shapes_at(t: Real) -> _Shapes:
        inner = partial(_second_shape, family, {first: t}, given)
        return {first: t} | {name: inner(name, others[0]) for name in second}

    def implied(t: Real) -> Real:
        member = _member(family, given, shapes_at(t))
        return np.where(member.is_valid, value_of(member, tested), np.nan)

    grid, wanted = family.shape_grids()[first], given[tested]
    reached = implied(grid)
    size = max(abs(given[name]) for name in (given if family.has_location() else [tested]))
    residuals = np.where(np.abs(reached - wanted) <= 1e-14 * size, 0.0, reached - wanted)
    if np.sum(residuals == 0) > 2:
        raise ProblemError(f"{_listed(dict(items))} do not determine a single {family.name}")
    roots = _roots(lambda t: implied(t) - wanted, grid, residuals)
    members = {t: _member(family, given, shapes_at(t)) for t in roots}
    found = {t: member for t, member in members.items() if _has(member, given, size)}
    if len(found) == 1:
        return shapes_at(*found)
    if found:
        raise _ambiguity(dict(items), list(found.values()))
    reason = f"no {family.name} has {_listed(dict(items))}"
    if np.isfinite(reached).any():
        kept = {name: value for name, value in given.items() if name != tested}
        condition = f"with {_listed(kept)}, " if kept else ""
        reason += f"; {condition}its {tested} is {_range(reached, wanted)}"
    raise ProblemError(reason)


def _second_shape(
    family: type[Family], first: _Shapes, given: Given, shape: str, name: str
) -> Real:
    """Return the shape that gives a mean or a percentile its value. Like beta's b, it lowers it."""
    level = level_of(name)

    def rising(t: Real) -> Real:
        member = family.standard(**first, **{shape: t})
        return member.cdf(given[name]) if level else -value_of(member, name)

    ends = (np.full(np.shape(*first.values()), end) for end in family.shape_grids()[shape][[0, -1]])
    return invert(rising, level or -given[name], *ends)


def _roots(function: Callable[[Array], Array], grid: Array, values: Array) -> Iterator[Real]:
    """Yield the roots of a function that has these values on a grid. It may be NaN in places."""
    yield from grid[values == 0]
    crossings = np.flatnonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)
    edges = np.flatnonzero(np.diff(np.isnan(values)) & (values[:-1] != 0) & (values[1:] != 0))
    for start in (*crossings[:_MOST_EDGES], *edges[:_MOST_EDGES]):
        ends = grid[start : start + 2]
        for _ in range(_ROUNDS):
            allow_interruption()
            y = function(t := np.linspace(ends[0], ends[1], _SUBDIVISIONS + 1))
            crosses = np.sign(y[:-1]) * np.sign(y[1:]) <= 0
            at = (crosses if crosses.any() else np.diff(np.isnan(y))).argmax()
            ends = t[at : at + 2]
        if crosses.any():
            yield ends[0] + (ends[1] - ends[0]) * np.nan_to_num(y[at] / (y[at] - y[at + 1]))


def _has(member: Family, given: Given, size: float) -> bool:
    """Whether a member has the values. A change of sign may have been a pole, not a root."""
    slack = 1e-9 * size * member.has_location()
    return all(np.isclose(value_of(member, n), v, rtol=1e-6, atol=slack) for n, v in given.items())


def _ambiguity(given: Given, members: list[Family]) -> ProblemError:
    readings = []
    for member in members:
        values = (f"{p.name}={value_of(member, p.name):.8g}" for p in member.parameters())
        median = rounding.short(float(value_of(member, "median")))
        readings.append(Reading(f"{member.name}({', '.join(values)})", f"a median of {median}"))
    either = ", or ".join(f"{text} for {meaning}" for text, meaning in readings)
    several = f"more than one {members[0].name} has {_listed(given)}"
    error = ProblemError(f"{several}; give percentiles alone, or write {either}")
    error.readings = tuple(readings)
    return error


def _range(reached: Array, wanted: float) -> str:
    """Describe the values that a statistic can have. Of a wide range, give only the nearer end."""
    low, high = float(np.nanmin(reached)), float(np.nanmax(reached))
    if 0.1 < abs(high / low if low else np.inf) < 10:
        return f"between {rounding.span(low, high, ' and ')}"
    is_low = abs(wanted - low) < abs(wanted - high)
    return f"at {'least' if is_low else 'most'} about {rounding.short(low if is_low else high, 3)}"


def _listed(given: Given) -> str:
    *others, last = (f"{name}={value:.10g}" for name, value in given.items())
    return f"{', '.join(others)} and {last}" if others else last
