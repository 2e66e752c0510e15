"""Linear congruential generators with their exact arithmetic, the Mersenne Twister and PCG64."""

import itertools
import math
import operator
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.errors import ProblemError, allow_interruption, brief
from mcdesk.formula.digits import GROUPED
from mcdesk.formula.parser import parse
from mcdesk.formula.syntax import Chain, Expr, Group, Number, Power, Unary
from mcdesk.formula.tokens import as_typed

LONGEST_SEARCH = 100_000
_LONGEST_TAIL = 64  # each step of a tail uses up a prime factor of m

LARGEST = 2**64
_LONGEST = 100  # characters
_MOST_BITS = 1000  # of a power on the way
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
# As Miller and Rabin's witnesses, these expose every composite number below 2^64.
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
Vector: TypeAlias = tuple[int, int, int]


class Period(NamedTuple):
    """The length of a generator's cycle, and of the tail that leads into it."""

    length: int
    tail: int = 0  # the states, from the seed on, that never come back
    searched: bool = False  # seen by running the generator, and not taken from theory


class Planes(NamedTuple):
    """Parallel planes that contain every triple of successive numbers."""

    normal: tuple[int, int, int]
    number: int  # at most so many meet the cube


class UniformGenerator(ABC):
    """A pseudo-random generator that has been seeded."""

    title: str

    @abstractmethod
    def draw(self, count: int) -> tuple[list[int], Array]:
        """Return the next whole numbers, and the same as fractions of their range."""

    @abstractmethod
    def period(self) -> Period: ...

    def planes(self) -> Planes | None:
        return None

    def seed_remark(self) -> str:
        """Return what the seed does that its user may not expect, if anything."""
        return ""


class Recurrence(NamedTuple):
    """The constants of x ← (a·x + c) mod m."""

    multiplier: int
    increment: int
    modulus: int

    def after(self, x: int, steps: int = 1) -> int:
        """Return the state `steps` after x. Two steps are the recurrence (a², a·c + c, m)."""
        a, c, m = self
        while steps:
            if steps & 1:
                x = (a * x + c) % m
            a, c, steps = a * a % m, (a * c + c) % m, steps >> 1
        return x


RANDU = Recurrence(65539, 0, 2**31)


def period_by_search(rule: Recurrence, x: int) -> Period | None:
    (a, c, m), seen = rule, dict[int, int]()
    for step in range(LONGEST_SEARCH + 1):
        if x in seen:
            return Period(step - seen[x], seen[x], searched=True)
        seen[x], x = step, (a * x + c) % m
    return None


def period_by_theory(rule: Recurrence, x: int) -> Period:
    """Find the period, which divides m·φ(m), by removing primes while the state still returns."""
    length, primes = _multiple_of_periods(rule.modulus)
    on_cycle = rule.after(x, _LONGEST_TAIL)
    for prime in primes:
        while length % prime == 0 and rule.after(on_cycle, length // prime) == on_cycle:
            length //= prime
    tail = 0
    while rule.after(x, length) != x:
        tail, x = tail + 1, rule.after(x)
    return Period(length, tail)


@lru_cache(maxsize=4)
def _multiple_of_periods(modulus: int) -> tuple[int, set[int]]:
    """Return m·φ(m), where φ is Euler's totient, and its prime factors."""
    primes = prime_factors(modulus)
    multiple = modulus**2 // math.prod(primes) * math.prod(p - 1 for p in primes)
    return multiple, primes.union(*(prime_factors(p - 1) for p in primes))


class Congruential(UniformGenerator):
    """A linear congruential generator, in Python's exact integers."""

    def __init__(self, rule: Recurrence, seed: int) -> None:
        self.rule, self._seed = rule, seed
        self._start = self._state = seed % rule.modulus
        self.title = "RANDU" if rule == RANDU else "This generator"

    def draw(self, count: int) -> tuple[list[int], Array]:
        (a, c, m), x = self.rule, self._state
        states = [x := (a * x + c) % m for _ in range(count)]
        self._state = x
        # A state near a large modulus would round to 1.
        return states, np.minimum(np.array(states, np.uint64) / float(m), 1 - 2**-53)

    def period(self) -> Period:
        return period_by_search(self.rule, self._start) or period_by_theory(self.rule, self._start)

    def planes(self) -> Planes:
        """Return the planes that lie furthest apart, by the spectral test in three dimensions.

        Their normal h is the shortest vector with h₁ + a·h₂ + a²·h₃ ≡ 0 (mod m′), and they are
        1/|h| apart. Here m′ = m / gcd(x′ - x, m), as each difference of states is a times the one
        before.
        """
        a, _, m = self.rule
        x, y, z = (self.rule.after(self._start, steps) for steps in (1, 2, 3))
        h = shortest_vector((m // math.gcd(y - x, m), 0, 0), (-a, 1, 0), (-a * a, 0, 1))
        h = max(h, (-h[0], -h[1], -h[2]))
        offset = dot(h, (x, y, z))
        low, high = ((m - 1) * sum(side(k, 0) for k in h) - offset for side in (min, max))
        return Planes(h, high // m + -low // m + 1)

    def seed_remark(self) -> str:
        rule, start = self.rule, self._start
        remarks = [f"Modulo m, the seed is {start}."] * (start != self._seed)
        own, usual = (period_by_theory(rule, x).length for x in (start, 1))
        shared = math.gcd(start, rule.modulus) if rule.increment % rule.modulus == 0 else 1
        if rule.after(start) == start:
            remarks.append(f"The rule turns {start} into {start}, so every number is the same.")
        elif own < usual and shared > 1:
            remarks.append(
                f"The seed and m have the common factor {shared}, so every state has this factor."
            )
        if own < usual:
            remarks.append(f"Seed 1 has a longer period: {whole_text(usual)}.")
        return " ".join(remarks)


class MersenneTwister(UniformGenerator):
    """MT19937, which gives the words of C++'s std::mt19937(seed)."""

    title = "Mersenne Twister"

    def __init__(self, seed: int) -> None:
        self._seed, self._bits = seed, np.random.MT19937()
        # Only NumPy's older interface seeds it as its authors did.
        np.random.RandomState(self._bits).seed(seed % 2**32)

    def draw(self, count: int) -> tuple[list[int], Array]:
        words = self._bits.random_raw(count)
        return words.tolist(), words / 2**32

    def period(self) -> Period:
        return Period(2**19937 - 1)

    def seed_remark(self) -> str:
        used = self._seed % 2**32
        return (
            ""
            if used == self._seed
            else f"Its seeds have 32 bits, so this seed is the same as {used}."
        )


class Pcg64(UniformGenerator):
    """PCG64, which gives the numbers of NumPy's default_rng(seed).random()."""

    title = "PCG64"

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def draw(self, count: int) -> tuple[list[int], Array]:
        words = self._bits.random_raw(count)
        return words.tolist(), (words >> np.uint64(11)) / 2**53

    def period(self) -> Period:
        return Period(2**128)


def read_exact(lowest: int, text: str) -> int:
    """Read a whole number such as 2^61 - 1, which a formula's floats would round."""
    typed, number = as_typed(text).strip(), None
    if GROUPED.fullmatch(typed):
        typed = re.sub(r"[,\s]", "", typed)
    if len(typed) <= _LONGEST:
        with suppress(ProblemError, ValueError, ZeroDivisionError):
            number = _value(parse(typed), typed)
    if number is None or number.denominator != 1 or not lowest <= number <= LARGEST:
        needs = f"needs a whole number from {lowest} to 2^64, such as 256 or 2^31 - 1"
        raise ProblemError(f"{needs}, got '{brief(text)}'")
    return int(number)


def _value(expr: Expr, text: str) -> Fraction:
    parts = [_value(part, text) for part in expr.parts]
    match expr:
        case Number(value=value):
            is_exact = value.is_integer() and value < 2**53
            return Fraction(value) if is_exact else Fraction(text[slice(*expr.span)])
        case Group() | Unary(operator="+"):
            return parts[0]
        case Unary(operator="-"):
            return -parts[0]
        case Power() if parts[1].denominator == 1:
            bits = max(part.bit_length() for part in parts[0].as_integer_ratio())
            if bits * abs(parts[1]) <= _MOST_BITS:
                return parts[0] ** int(parts[1])
        case Chain(operators=signs) if set(signs) <= set(_OPERATORS):
            total = parts[0]
            for sign, part in zip(signs, parts[1:], strict=True):
                total = _OPERATORS[sign](total, part)
            return total
    raise ValueError(text)


def _near_power_of_two(number: int) -> tuple[int, int] | None:
    """Return (k, r) with number = 2^k - r and 0 <= r <= 2, for a large number of that form."""
    power = (number + 2).bit_length() - 1
    return (power, (1 << power) - number) if 10**6 <= number <= 1 << power else None


def whole_text(number: int) -> str:
    """Format a whole number: 65,536, or 2^31 − 2 for a large one near a power of two."""
    if near := _near_power_of_two(number):
        return f"2^{near[0]}" + f" − {near[1]}" * bool(near[1])
    return rounding.count(number) if number < 10**15 else f"about {rounding.short(number, 3)}"


def modulus_text(modulus: int) -> str:
    """Format a modulus exactly, in brackets if it is written as a difference."""
    if not (near := _near_power_of_two(modulus)):
        return str(modulus)
    return f"({whole_text(modulus)})" if near[1] else whole_text(modulus)


def prime_factors(n: int) -> set[int]:
    if n == 1:
        return set()
    if _is_prime(n):
        return {n}
    divisor = next((p for p in _SMALL_PRIMES if n % p == 0), None) or _divisor(n)
    return prime_factors(divisor) | prime_factors(n // divisor)


def _is_prime(n: int) -> bool:
    """Test n by Miller-Rabin: with n - 1 = 2^s·d, a witness w needs w^d ≡ 1 or w^(2^k·d) ≡ -1."""
    if any(n % p == 0 for p in _SMALL_PRIMES):
        return n in _SMALL_PRIMES
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    odd = (n - 1) >> twos
    return all(
        pow(witness, odd, n) == 1 or any(pow(witness, odd << k, n) == n - 1 for k in range(twos))
        for witness in _SMALL_PRIMES
    )


def _divisor(n: int) -> int:
    """Find a divisor by Pollard's rho: x ← x² + c cycles sooner modulo a factor than modulo n."""
    for shift in itertools.count(1):
        slow, fast, shared = 2, 2, 1
        while shared == 1:
            allow_interruption()
            slow = (slow * slow + shift) % n
            fast = ((fast * fast + shift) ** 2 + shift) % n
            shared = math.gcd(fast - slow, n)
        if shared < n:
            break
    return shared


def shortest_vector(*basis: Vector) -> Vector:
    """Return the shortest vector of a three-dimensional lattice, by Semaev's greedy reduction."""
    while True:
        u, v, w = sorted(basis, key=_square)
        u, v = _reduced_pair(u, v)
        shorter = min(_near_plane(w, u, v), key=_square)
        if _square(shorter) >= _square(v):
            return u
        basis = u, v, shorter


def _reduced_pair(u: Vector, v: Vector) -> tuple[Vector, Vector]:
    """Reduce two vectors by Lagrange's algorithm: v ← v - round(u·v / u·u) u, and swap."""
    while True:
        v = _minus_multiple(v, (2 * dot(u, v) + _square(u)) // (2 * _square(u)), u)
        if _square(v) >= _square(u):
            return u, v
        u, v = v, u


def _near_plane(w: Vector, u: Vector, v: Vector) -> Iterator[Vector]:
    """Yield w minus each of the four lattice points of u and v around its projection on them."""
    area = _square(u) * _square(v) - dot(u, v) ** 2
    along_u = (dot(w, u) * _square(v) - dot(w, v) * dot(u, v)) // area
    along_v = (dot(w, v) * _square(u) - dot(w, u) * dot(u, v)) // area
    for i, j in product((0, 1), repeat=2):
        yield _minus_multiple(_minus_multiple(w, along_u + i, u), along_v + j, v)


def dot(u: Vector, v: Vector) -> int:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


def _square(u: Vector) -> int:
    return dot(u, u)


def _minus_multiple(v: Vector, times: int, u: Vector) -> Vector:
    return v[0] - times * u[0], v[1] - times * u[1], v[2] - times * u[2]
