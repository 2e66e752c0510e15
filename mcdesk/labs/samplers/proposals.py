"""A proposal for a target that was given none."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import quiet
from mcdesk.distributions.categorical import Categorical
from mcdesk.errors import ProblemError
from mcdesk.labs.samplers.curve import Curve
from mcdesk.labs.samplers.envelope import Envelope, Pairing, highest_log_ratio, pair
from mcdesk.labs.samplers.target import curve_of

_LEAST_ACCEPTANCE = 0.005


@lru_cache(maxsize=8)
@quiet
def automatic(target: Curve) -> Pairing:
    """The simplest that covers the target and keeps some points."""
    for proposal in _candidates(target):
        if highest_log_ratio(target, proposal) > -np.log(_LEAST_ACCEPTANCE):
            continue  # before the cost of a search
        with suppress(ProblemError):
            envelope = Envelope.of(pair(target, proposal), None)
            if envelope.is_valid and envelope.acceptance >= _LEAST_ACCEPTANCE:
                return envelope.pairing
    return pair(target, replace(target, text="the target itself, as no simple one covers it"))


def _candidates(target: Curve) -> Iterator[Curve]:
    for text in _on_whole_numbers(target) if target.discrete else _continuous(target):
        with suppress(ProblemError):
            yield curve_of(text)
    if target.discrete:
        even = Categorical(target.landmarks, np.zeros(len(target.landmarks)))
        yield Curve.of(f"equal chances for its {len(target.landmarks):,} values", even)


def _continuous(target: Curve) -> Iterator[str]:
    """Each has heavier tails than the last, or poles at the ends."""
    low, high = target.support
    start, end = _exactly(low), _exactly(high)
    lower, median, upper = target.distribution.quantile(np.array([0.25, 0.5, 0.75]))
    place = f"{_exactly(float(rounding.to_error(median, upper - lower)))}, "
    place += rounding.short(0.7 * (upper - lower), 2)

    def within(text: str) -> str:
        return text if np.isinf([low, high]).all() else f"truncated({text}, {start}, {end})"

    if np.isfinite(high - low):
        yield f"uniform({start}, {end})"
        yield _moved("beta(0.4, 0.4)", low, high - low)
    yield within(f"cauchy({place})")
    yield (heavy := within(f"student_t(0.4, {place})"))
    if np.isinf(high) and np.isfinite(low):
        pole = _moved("gamma(0.2, 1)", low, float(f"{upper - low:.2g}"))
        yield f"mixture([1, 1], {pole}, {heavy})"


def _on_whole_numbers(target: Curve) -> Iterator[str]:
    low, high = target.support
    yield f"integers({_exactly(low)}, {_exactly(high)})"
    if target.landmarks[0] == low:
        reach = target.distribution.quantile(np.array([0.75])).item() - low
        yield _moved(f"geometric({1 / (reach + 2):.2g})", low - 1, 1)
    yield "integers({}, {})".format(*map(_exactly, target.landmarks[[0, -1]]))


def _moved(text: str, shift: float, scale: float) -> str:
    text = text if scale == 1 else f"{_exactly(scale)}*{text}"
    return f"{text} {'-' if shift < 0 else '+'} {_exactly(abs(shift))}" if shift else text


def _exactly(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")
