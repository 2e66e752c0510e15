"""Integrals over the unit cube whose values are known in every dimension."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array, Real

_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_CUT = 1 / math.sqrt(5)  # irrational, so that no grid point lies on the jump


class Integrand(NamedTuple):
    title: str
    formula: Callable[[int], str]
    f: Callable[[Array], Real]  # of points whose coordinates are on the first axis
    exact: Callable[[int], float]
    jumps: bool = False  # from 0 to 1


def _sum_text(count: int, power: str = "") -> str:
    terms = [f"x{str(i + 1).translate(_LOWERED)}{power}" for i in range(count)]
    return " + ".join(terms if count <= 3 else [terms[0], "…", terms[-1]])


def _below_cut(d: int) -> float:
    """Irwin and Hall's distribution of a sum, in fractions, as its terms nearly cancel."""
    cut = Fraction(_CUT * d)
    terms = ((-1) ** k * math.comb(d, k) * (cut - k) ** d for k in range(int(cut) + 1))
    return float(sum(terms) / math.factorial(d))


INTEGRANDS = {
    "smooth": Integrand(
        "Smooth",
        lambda d: f"exp({_sum_text(d)})",
        lambda x: np.exp(x.sum(axis=0)),
        lambda d: (math.e - 1) ** d,
    ),
    "two": Integrand(
        "Only two coordinates matter",
        lambda d: f"exp({_sum_text(min(d, 2))})",
        lambda x: np.exp(x[:2].sum(axis=0)),
        lambda d: (math.e - 1) ** min(d, 2),
    ),
    "jump": Integrand(
        "A jump across the cube",
        lambda d: f"1[{_sum_text(d)} ≤ {d}/√5]",
        lambda x: x.sum(axis=0) <= _CUT * len(x),
        _below_cut,
        jumps=True,
    ),
    "ball": Integrand(
        "A ball about one corner",
        lambda d: f"1[{_sum_text(d, '²')} ≤ 0.9²]",
        lambda x: np.einsum("i...,i...->...", x, x) <= 0.9**2,
        lambda d: math.pow(math.pi * 0.45**2, d / 2) / math.gamma(d / 2 + 1),
        jumps=True,
    ),
}
