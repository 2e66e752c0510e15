"""The base classes of distributions and named families, and numerical inversion of a cdf."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias, dataclass_transform

import numpy as np
import scipy

from mcdesk.arrays import Array, Real, Shape
from mcdesk.errors import allow_interruption

_LONGEST_TABLE = 4096
_FEWEST_GUESSED, _GUESSES = 32, 4  # quantiles at once; and the steps before a search takes over


class Constraint(NamedTuple):
    """A requirement on parameters. If they vary from point to point, so does `satisfied`."""

    satisfied: Real
    needs: str  # "normal needs sd > 0"
    got: tuple[Real, ...] = ()  # the values to quote if it is violated
    implies_finite: bool = False  # whether it refuses inf, although `needs` does not say so


class Distribution(ABC):
    """A probability distribution. All methods act elementwise and broadcast."""

    @property
    def discrete(self) -> bool:
        return False

    @property
    def listed(self) -> bool:
        """Whether it is discrete with values from a table, which may be any numbers."""
        return False

    @property
    def joint(self) -> bool:
        """Whether it draws a whole vector at once, and has one density for the vector."""
        return False

    @property
    def resolution(self) -> float:
        """The smallest tail probability that `cdf` and `sf` still give accurately."""
        return 1e-280

    @property
    def moments(self) -> tuple[Real, Real]:
        """The mean and the variance, for controls.

        Each is NaN if it has no formula, or if x or x² would itself have an infinite variance.
        """
        return np.nan, np.nan

    @property
    def exact_moments(self) -> tuple[Real, Real]:
        """The mean and the variance. Each is NaN if it has no formula, or is not finite."""
        return self.moments

    @property
    @abstractmethod
    def support(self) -> tuple[Real, Real]:
        """The lowest and highest value."""

    @abstractmethod
    def log_density(self, x: Real) -> Real:
        """Return the log density, or the log probability if discrete; -inf off the support."""

    @abstractmethod
    def cdf(self, x: Real) -> Real:
        """Return P(X <= x)."""

    @abstractmethod
    def sf(self, x: Real) -> Real:
        """Return P(X > x), accurate where 1 - cdf would round to 0."""

    @abstractmethod
    def quantile(self, u: Real) -> Real:
        """Return the smallest x with cdf(x) >= u."""

    @abstractmethod
    def upper_quantile(self, u: Real) -> Real:
        """Return the smallest x with sf(x) <= u, accurate where 1 - u would round to 1."""

    def log_cdf(self, x: Real) -> Real:
        return np.log(self.cdf(x))

    def log_sf(self, x: Real) -> Real:
        return np.log(self.sf(x))

    def mass_at(self, x: Real) -> Real:
        """Return P(X = x)."""
        return np.exp(self.log_density(x)) if self.discrete else 0.0

    def nearest_value(self, x: Real) -> Real:
        """Return the value of a discrete distribution that x may be, but for rounding."""
        return np.rint(x)

    def sample(self, rng: np.random.Generator, shape: Shape) -> Real:
        """Draw independent values by inversion, X = F⁻¹(U). A family may have a faster way."""
        return self.quantile(open_uniform(rng, shape))

    def from_normal(self, z: Real) -> Real:
        """Return the quantile at Φ(z), as accurate in the upper tail as in the lower."""
        x = self.quantile(np.clip(scipy.special.ndtr(z), 1e-300, 1 - 2.0**-53))
        if self.joint or not np.any(far := z > 4):
            return x
        return np.where(far, self.upper_quantile(np.clip(scipy.special.ndtr(-z), 1e-300, 0.5)), x)

    def constraints(self) -> Iterator[Constraint]:
        """Yield what the parameters must satisfy together."""
        return iter(())


def open_uniform(rng: np.random.Generator, shape: Shape) -> Array:
    """Draw uniform numbers strictly inside (0, 1), so that every quantile is finite."""
    u = rng.random(shape)
    return np.maximum(u, 2.0**-54, out=u)


def move_off_pole(x: Real, end: float, inside: float, power: Real) -> Real:
    """Move draws that rounded onto `end`, near which the cdf goes as a power, to `inside`.

    This is done only if such draws are rare, as otherwise it would bias the result unseen. Draws
    that stay at the end are refused by any integrand or weight that is singular there.
    """
    return np.where((x == end) & (np.power(abs(inside - end), power) < 1e-4), inside, x)


class Domain(NamedTuple):
    """The values that one parameter may take."""

    description: str  # with {} for the parameter's name
    contains: Callable[[Real], Real]
    implies_finite: bool = False  # as in a Constraint


def nearly_whole(x: Real) -> Real:
    """Round what is within 1e-7 of a whole number, as R does. In floats, 100*0.07 is not 7."""
    whole = np.rint(x)
    return np.where(np.abs(x - whole) <= 1e-7 + 1e-15 * np.abs(x), whole, x)


def _is_whole(value: Real) -> Real:
    return (value == np.floor(value)) & (np.abs(value) <= 2.0**53)


FINITE = Domain("a finite {}", np.isfinite)
POSITIVE = Domain("{} > 0", lambda value: (value > 0) & np.isfinite(value), implies_finite=True)
PROBABILITY = Domain("0 <= {} <= 1", lambda value: (value >= 0) & (value <= 1))
PROPORTION = Domain("0 < {} < 1", lambda value: (value > 0) & (value < 1))
WHOLE = Domain("a whole number up to 9e15 for {}", _is_whole)
COUNT = Domain("a whole number from 0 to 9e15 for {}", lambda n: _is_whole(n) & (n >= 0))


# What becomes of a parameter when the variable is shifted and scaled.
Role: TypeAlias = Literal["location", "scale", "rate", "log scale", "shape"]
_MOVED: dict[Role, Callable[[Real, Real, Real], Real]] = {
    "location": lambda value, shift, scale: shift + scale * value,
    "scale": lambda value, shift, scale: scale * value,
    "rate": lambda value, shift, scale: value / scale,
    "log scale": lambda value, shift, scale: value + np.log(scale),
    "shape": lambda value, shift, scale: value,
}


@dataclass(frozen=True)
class Parameter:
    """One parameter of a family, as the formula language and the form see it."""

    name: str
    meaning: str
    domain: Domain = FINITE
    example: str = "1"  # what the form starts with
    optional: bool = False  # if left out, it is the example
    rank: int = 0  # 1 for a list, 2 for a matrix
    role: Role = "shape"

    @property
    def is_shape(self) -> bool:
        return self.role == "shape"


def parameter(example: str, meaning: str, domain: Domain = FINITE, **more: Any) -> Any:
    """Declare a family's dataclass field as a Parameter, which takes the field's name."""
    unnamed = Parameter("", meaning, domain, example, **more)
    return dataclasses.field(metadata={"parameter": unnamed})


@dataclass(frozen=True)
class Parameterisation:
    """One set of parameters that determines a distribution. A family's are all equally long."""

    parameters: tuple[Parameter, ...]
    to_own: Callable[..., tuple[Real, ...]]  # the family's own parameters, from these
    read: Callable[[Any], tuple[Real, ...]]  # and these, from a distribution of the family

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.parameters)


def by_mean_and_sd(means: Domain, to_own: Callable[..., tuple[Real, ...]]) -> Parameterisation:
    mean = Parameter("mean", "The mean of the variable itself", means, role="location")
    sd = Parameter("sd", "The standard deviation of the variable itself", POSITIVE, role="scale")
    return Parameterisation(
        (mean, sd), to_own, lambda made: (made.moments[0], np.sqrt(made.moments[1]))
    )


@dataclass_transform(eq_default=False, frozen_default=True)
class Family(Distribution):
    """A named family of distributions. Its formulas need only be valid on the support.

    Each subclass is made a frozen dataclass, whose fields are the parameters. The first line of its
    docstring is its tooltip.
    """

    subclasses: ClassVar[list[type["Family"]]] = []  # in the order of their definition
    name: ClassVar[str]
    # Roughly the nanoseconds that one quantile takes. It sizes blocks, so that Stop stays prompt.
    cost: ClassVar[int] = 50
    elementwise_cost: ClassVar[int] = 0  # if it is more when the parameters are lists, or vary
    alternatives: ClassVar[tuple[Parameterisation, ...]] = ()  # given by name only
    # If X^k is in the family too, its shape is that of X times k to this power.
    shape_power: ClassVar[int] = 0

    def __init_subclass__(cls) -> None:
        Family.subclasses.append(dataclass(frozen=True, eq=False)(cls))

    @classmethod
    @cache
    def parameters(cls) -> tuple[Parameter, ...]:
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        return tuple(dataclasses.replace(f.metadata["parameter"], name=f.name) for f in fields)

    @classmethod
    @cache
    def parameterisations(cls) -> tuple[Parameterisation, ...]:
        """Return the standard parameterisation, and then the alternatives."""
        own = Parameterisation(cls.parameters(), lambda *values: values, lambda d: d.arguments)
        return own, *cls.alternatives

    @classmethod
    def parameterised_by(cls, names: Iterable[str]) -> Parameterisation:
        """Return the first parameterisation that has the most of these names."""
        given = set(names)
        return max(cls.parameterisations(), key=lambda each: len(given.intersection(each.names)))

    @classmethod
    def has_location(cls) -> bool:
        """Whether a member stays in the family when it is shifted."""
        return any(each.role == "location" for each in cls.parameters())

    @classmethod
    def has_scale(cls) -> bool:
        """Whether a member stays in the family when it is scaled."""
        return not all(each.is_shape for each in cls.parameters())

    @classmethod
    def shape_grids(cls) -> dict[str, Array]:
        """Return the parameters that set a standard member's shape, with values to search."""
        return {p.name: np.logspace(-12, 12, 385) for p in cls.parameters() if p.is_shape}

    @classmethod
    def standard(cls, **shapes: Real) -> Self:
        """Return the member with these shapes, and with the examples as its other parameters."""
        return cls(**{p.name: np.float64(p.example) for p in cls.parameters()} | shapes)

    @property
    def arguments(self) -> tuple[Real, ...]:
        """The values of its parameters."""
        return tuple(getattr(self, each.name) for each in self.parameters())

    @property
    def is_valid(self) -> Real:
        """Whether its parameters are allowed, each by itself and together."""
        alone = (each.domain.contains(getattr(self, each.name)) for each in self.parameters())
        return reduce(np.logical_and, (*alone, *(each.satisfied for each in self.constraints())))

    def moved(self, shift: Real, scale: Real) -> Self:
        """Return the distribution of shift + scale·X. The family must allow what is not 0 and 1."""
        pairs = zip(self.parameters(), self.arguments, strict=True)
        return type(self)(*(_MOVED[each.role](value, shift, scale) for each, value in pairs))

    @property
    def support(self) -> tuple[Real, Real]:
        return -np.inf, np.inf

    @abstractmethod
    def _log_density(self, x: Real) -> Real: ...

    @abstractmethod
    def _cdf(self, x: Real) -> Real: ...

    @abstractmethod
    def _sf(self, x: Real) -> Real: ...

    def log_density(self, x: Real) -> Real:
        (low, high), log = self.support, self._log_density(x)
        if np.shape(log) == np.shape(x) and _lies_within(x, low, high):
            return log
        return np.where((x < low) | (x > high) | np.isinf(x), -np.inf, log + 0 * x)

    def cdf(self, x: Real) -> Real:
        return self._within_support(x, self._cdf(x), 0.0, 1.0)

    def sf(self, x: Real) -> Real:
        return self._within_support(x, self._sf(x), 1.0, 0.0)

    def _within_support(self, x: Real, tail: Real, below: float, above: float) -> Real:
        """Return a tail's probability where neither tail is empty, and a constant elsewhere."""
        low, high = self.support
        is_below = x < low if self.discrete else x <= low
        return np.where(is_below, below, np.where(x >= high, above, tail))


def _lies_within(x: Real, low: Real, high: Real) -> bool:
    """Whether a quick test shows low < x < high. It is False for few points, or varying limits."""
    is_quick = np.size(x) > 1000 and np.ndim(low) == np.ndim(high) == 0
    return bool(is_quick and low < x.min() and x.max() < high)


class DiscreteFamily(Family):
    """A family on the whole numbers. Its quantiles are searched for unless it has a formula."""

    discrete = True

    def log_density(self, x: Real) -> Real:
        return np.where(x > np.floor(x), -np.inf, super().log_density(x))

    def cdf(self, x: Real) -> Real:
        return super().cdf(np.floor(x))

    def sf(self, x: Real) -> Real:
        return super().sf(np.floor(x))

    def quantile(self, u: Real) -> Real:
        if np.size(u) < _FEWEST_GUESSED or all(np.size(each) == 1 for each in self.arguments):
            return invert_whole(self.cdf, u, *self.support)
        # With its own parameters for each point, it steps from the normal approximation instead.
        u, *arguments = np.broadcast_arrays(u, *self.arguments)
        mean, variance = self.moments
        x = np.clip(np.rint(mean + np.sqrt(variance) * scipy.special.ndtri(u)), *self.support)
        is_open = np.ones(u.shape, dtype=bool)
        for _ in range(_GUESSES):
            own, k = type(self)(*(each[is_open] for each in arguments)), x[is_open]
            is_short, is_past = own.cdf(k) < u[is_open], own.cdf(k - 1) >= u[is_open]
            x[is_open] = k + is_short - is_past
            is_open[is_open] = is_short | is_past | ~np.isfinite(k)
            if not is_open.any():
                return x
        own = type(self)(*(each[is_open] for each in arguments))
        x[is_open] = invert_whole(own.cdf, u[is_open], *own.support)
        return x

    def upper_quantile(self, u: Real) -> Real:
        return invert_whole(lambda k: -self.sf(k), -u, *self.support)


def invert(function: Callable[[Real], Real], level: Real, low: Real, high: Real) -> Real:
    """Return min{x in [low, high]: function(x) >= level}, for a non-decreasing function.

    With a cdf F this is the quantile F⁻¹(level). The bisection is on the order of the floats, so 64
    steps reach the last bit at any scale.
    """
    below, above = _rank(low) - 1, _rank(high)
    while np.any(below + 1 < above):
        allow_interruption()
        middle = (below >> 1) + (above >> 1) + ((below | above) & 1)
        reached = function(_unrank(middle)) >= level
        settled = below + 1 >= above
        below = np.where(reached | settled, below, middle)
        above = np.where(reached, middle, above)
    return np.where(np.isnan(level + low), np.nan, _unrank(above) + 0.0)


def invert_whole(function: Callable[[Real], Real], level: Real, low: Real, high: Real) -> Real:
    """Return the smallest whole number k in [low, high] with function(k) >= level."""
    same_everywhere = np.size(function(np.float64(0))) == 1
    if same_everywhere and np.size(level) > 2 and not np.isnan(level).any():
        first, last = _search(function, np.array([level.min(), level.max()]), low, high).ravel()
        if last - first < _LONGEST_TABLE:
            return first + np.searchsorted(function(np.arange(first, last)).ravel(), level)
    return _search(function, level, low, high)


def _search(function: Callable[[Real], Real], level: Real, low: Real, high: Real) -> Real:
    """Find that k by exponential search, and then bisection."""
    below, above, step = low - 1.0, low + 0.0, 1.0
    while np.any(short := (function(above) < level) & (above < high)) and step < 2.0**60:
        allow_interruption()
        below = np.where(short, above, below)
        above = np.where(short, np.minimum(above + step, high), above)
        step *= 4
    for _ in range(int(np.log2(step))):
        allow_interruption()
        middle = np.ceil((below + above) / 2)
        reached = (function(middle) >= level) | (middle == above)
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return above + 0 * level


def _rank(x: Real) -> Real:
    """Map floats to integers in the same order."""
    bits = np.abs(np.asarray(x, dtype=np.float64)).view(np.int64)
    return np.where(np.isnan(x), 0, np.where(x < 0, -bits, bits))


def _unrank(rank: Real) -> Real:
    return np.copysign(np.asarray(np.abs(rank)).view(np.float64), rank)
