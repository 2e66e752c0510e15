"""Auto: try several pipelines on a small share of the budget, and go on with the most efficient.

Efficiency is 1 / (variance × cost). The cost comes from a fixed model and not from the clock, so a
seed fixes the choice. A proposal or control is never taken on trust, and so is never used.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, Mask, power_of_two_within
from mcdesk.errors import ProblemError
from mcdesk.methods import cross_entropy, rotation, vegas
from mcdesk.methods.core.facts import Details, Fact, Listing
from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.rim import rim_error
from mcdesk.methods.core.seeds import Seeds
from mcdesk.methods.core.study import Learnt, Round, Seen, Study
from mcdesk.methods.core.warp import Warped
from mcdesk.methods.lattice import Lattice
from mcdesk.methods.parts.contest import UNEVEN, Contest
from mcdesk.methods.parts.peaks import peaks_of
from mcdesk.methods.parts.trials import COPIES, RareCases
from mcdesk.methods.smoothing import Smoothing
from mcdesk.methods.sobol import Sobol

_PARTS = 8  # of the allowance: five for trials, two for VEGAS's map and one for gradients
_FEWEST_POINTS, _HARD_POINTS = 64, 1024  # of a trial
_ONE_WAY = 0.7  # the share of the gradients along one direction that makes a rotation worth trying
# On smooth f, smoothing only shows its worth beyond a trial's size. By dimension, this is how much
# faster its variance was measured to fall from there on.
_STEEPER = {1: 2.0, 2: 2.0, 3: 2.0, 4: 2.0, 5: 2.0, 6: 1.7, 7: 0.8}

_WHY = {
    "plain": "Evenly spread points gained too little to pay for their quantiles",
    "sobol": "Nothing did better than spreading the points evenly",
    "lattice": "The integrand is smooth, and a lattice suited it",
    "smoothing+lattice": "The integrand is smooth and has few variables",
    "vegas+sobol": "A map for each coordinate evened out the terms",
    "rotation+sobol": "The integrand changes mostly along one direction",
    "cross-entropy+sobol": "Much of the answer lies where few points would land",
}


def study(setup: Setup, seeds: Seeds) -> Study[Learnt]:
    """The probe comes first, as a generator that is interrupted cannot go on."""
    integral = setup.integral
    can_crowd = rim_error(integral, vegas.Map.even(integral.dimension)) is not None
    return _in_time(_choose(setup, seeds, can_crowd))


def _in_time(choosing: Study[Learnt]) -> Study[Learnt]:
    try:
        return (yield from choosing)
    except TimeoutError:
        return _untried("sobol", "The time was too short for trials, and these points seldom hurt.")


def _choose(setup: Setup, seeds: Seeds, can_crowd: bool) -> Study[Learnt]:
    integral, d = setup.integral, setup.integral.dimension
    size = power_of_two_within(min(setup.allowance(1 / 16, 1 / 8) // _PARTS, setup.largest_round))
    if integral.rows:
        return _untried("plain", "The draws are given as data, so each is used once.")
    if integral.event_value == 0:
        return _untried("plain", "The integrand is 0.")
    if size < _FEWEST_POINTS:
        return _untried(
            "sobol", "The budget is too small for trials, and these points seldom hurt."
        )
    contest = Contest(setup, seeds, size)
    points = contest.points(Sobol(d, COPIES))
    seen = yield Round(Warped(points), margins=True)
    plain = contest.enter_plain(seen)
    contest.enter("sobol", None, seen)

    # A candidate that strays to where the integrand is undefined only drops out.
    rare = np.count_nonzero(seen.margins >= 0, axis=1) < np.clip(size // 100, 3, 30)
    is_uneven = plain.evenness < UNEVEN
    if is_uneven or rare.any():  # a hard problem is worth more learning, and needs it
        contest.size = max(size, power_of_two_within(min(setup.planned // 32, _HARD_POINTS)))
    if rare.any():
        with suppress(ProblemError):
            yield from _mixture(contest, rare)
    if not (
        contest.best.warp and contest.best.time_for_error() < contest.unseen(None) * plain.cost
    ):
        for candidate in (
            _lattices(contest, can_crowd, is_uneven),
            _map(contest, (points.u, seen), is_uneven) if can_crowd else (),
            _rotation(contest),
        ):
            with suppress(ProblemError):
                yield from candidate
    if is_uneven:
        contest.peaks = peaks_of(integral)
    if (contest.best.evenness < UNEVEN or contest.starved(contest.best)) and not rare.any():
        with suppress(ProblemError):
            yield from _mixture(contest, rare)
    return _verdict(contest)


def _lattices(contest: Contest, can_crowd: bool, is_uneven: bool) -> Study[None]:
    integral, d = contest.setup.integral, contest.setup.integral.dimension
    if not integral.smooth:
        return
    if not is_uneven:
        yield from contest.tried("lattice", None, Lattice(d, COPIES))
    if can_crowd and d in _STEEPER and not (is_uneven and d > 3):
        design = Lattice(d, COPIES, folded=False)
        yield from contest.tried("smoothing+lattice", Smoothing(d), design, _STEEPER[d])


def _map(contest: Contest, start: tuple[Array, Seen], is_uneven: bool) -> Study[None]:
    size = max(contest.size // 2, min(contest.size, _HARD_POINTS) * is_uneven)
    warp = yield from vegas.learn(
        contest.setup, contest.seeds.in_round(1), size, 4 + is_uneven, start
    )
    if warp.bent:
        yield from contest.tried("vegas+sobol", warp, Sobol(warp.dimension, COPIES))


def _rotation(contest: Contest) -> Study[None]:
    warp = yield from rotation.learn(contest.setup, contest.seeds.in_round(2), contest.size)
    if warp and warp.leading_share > _ONE_WAY:
        yield from contest.tried("rotation+sobol", warp, Sobol(len(warp.left), COPIES))


def _mixture(contest: Contest, rare: Mask) -> Study[None]:
    setup = contest.setup
    warp = yield from cross_entropy.learn(
        setup, contest.seeds.in_round(3), setup.allowance(1 / 5, 1 / 5)
    )
    if warp:
        warped = warp.apply(contest.points(Sobol(setup.integral.dimension + 1, COPIES)))
        seen = yield Round(warped, warp, margins=True)
        contest.enter("cross-entropy+sobol", warp, seen)
        inside = np.any(seen.margins[rare] >= 0, axis=0)
        contest.rare = RareCases.of(seen, warped, inside)


def _untried(methods: str, reason: str) -> Learnt:
    return Learnt(None, methods, {"chosen": methods, "reason": reason, "trials": ()})


def _verdict(contest: Contest) -> Learnt:
    best, time = contest.best, contest.time_for_error
    if best.variance == math.inf:
        return _untried(
            "plain", "No trial found a term other than 0, and these points give a bound."
        )
    least, plain = time(best), time(contest.entries[0])
    reason = _WHY[best.methods]
    if 2 * least < plain < 1e30 * least:
        gain = f"about {rounding.roughly(plain / least)}" if plain < 1e12 * least else "over 1e12"
        reason += f", for {gain} times plain's efficiency"
    table = tuple(
        {"method": each.methods, "cost": each.cost / best.cost, "efficiency": least / time(each)}
        for each in sorted(contest.entries, key=time)
    )
    details = {"chosen": best.methods, "reason": f"{reason}.", "trials": table}
    return Learnt(best.warp, best.methods, details)


def _facts(details: Details) -> Iterator[Fact]:
    meaning = "What Auto went on with. It can be picked by name too."
    yield Fact("chosen", details["chosen"], meaning)
    yield Fact("why", details["reason"], "The table Trials has what it was chosen from.")


def _efficiency(trial: Details) -> str:
    return rounding.short(trial["efficiency"], 2) if trial["efficiency"] != 0 else "ruled out"


def _listing(details: Details) -> Listing:
    rows = tuple(
        (trial["method"], rounding.short(trial["cost"], 2), _efficiency(trial))
        for trial in details["trials"]
    )
    meaning = (
        "What Auto tried, against its choice: the cost of a point by a fixed model, and the "
        "efficiency 1/(variance × cost) that the trial promised for the whole run."
    )
    return Listing("Trials", meaning, ("method", "cost", "efficiency"), rows, details["trials"])


METHOD = Method(
    name="auto",
    title="Auto",
    explanation="Tries several methods on a small share of the points, goes on with the one that "
    "promises most digits a second, and says which and why.",
    stages=tuple(Stage),
    study=study,
    facts={"chosen": _facts},
    listings={"trials": _listing},
    takes_rows=True,
)
