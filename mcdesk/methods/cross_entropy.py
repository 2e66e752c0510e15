"""The cross-entropy method (Rubinstein, 1997): learn a proposal for a rare event, level by level.

Each round keeps the tenth of its points that came nearest to the event, by the margin of its
comparison, and fits the next proposal to those. Once enough points are inside, it is fitted to
|f|·p. Each way in which the event can happen is followed separately.

All this is done on standard normal coordinates, which each variable's quantiles turn into its own.
A bell as wide as the target goes with every fitted one, so that the weights have no heavy tail.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from mcdesk.arrays import Array
from mcdesk.methods.bells import Bell, Mixture, clumps, fitted
from mcdesk.methods.cube import NormalPoints
from mcdesk.methods.independent import IndependentPoints
from mcdesk.methods.method import Method, Setup, Stage
from mcdesk.methods.seeds import Seeds
from mcdesk.methods.study import Learnt, Round, Study, effective_size, tempered

_MOST_ROUNDS, _USUAL_ROUNDS, _FEWEST_POINTS = 30, 10, 64
_ELITE, _FEWEST_ELITE = 0.1, 16
_MOST_CLUMPS, _MOST_BELLS = 16, 128
_EXPLORING, _DEFENCE = 0.25, 0.05  # the share of a very wide bell: while learning, and after
_PROGRESS = 1.3  # a round that raises the effective size by less is the last


@dataclass(frozen=True)
class _Case:
    """One way for the terms to be other than 0, as a round has left it."""

    bells: list[tuple[float, Bell]]  # with their shares of it
    log_chance: float  # of the level that it has reached
    log_mass: float | None  # of |f|·p, once it has been reached
    is_settled: bool = False


def learn(setup: Setup, seeds: Seeds, budget: int) -> Study[Mixture | None]:
    """None if no term other than 0 turns up."""
    d = setup.integral.dimension
    size = min(budget // _USUAL_ROUNDS, max(4096, 100 * d), setup.largest_round)
    size = max(size, _FEWEST_POINTS)
    # Something so much rarer than a case in hand cannot matter, unless f is far larger there.
    negligible = 30 if setup.integral.event_value is None else 12
    warp, found, before = _mixture(d, [], 1.0, 0), None, 0.0
    followed: list[int] | None = None
    for index in range(min(budget // size, _MOST_ROUNDS)):
        warped = warp.apply(IndependentPoints(seeds.in_round(index).shared(), size))
        assert isinstance(warped.points, NormalPoints)
        seen = yield Round(warped, warp, margins=True)
        followed = followed or list(range(len(seen.margins)))
        cases = {
            row: _followed(
                warped.points.z, warped.log_weight, seen.log_sizes, seen.margins[row], len(followed)
            )
            for row in followed
        }
        reached = [
            case.log_chance for case in cases.values() if case.log_mass is not None and case.bells
        ]
        floor = max(reached, default=-np.inf) - negligible
        followed = [
            row
            for row, case in cases.items()
            if case.bells and (case.log_mass is not None or case.log_chance > floor)
        ]
        live = [cases[row] for row in followed]
        warp = _mixture(d, live, _EXPLORING, index + 1)
        if effective := effective_size(seen.log_sizes):
            found = _mixture(d, live, _DEFENCE, index + 1)
        if live and all(case.is_settled for case in live) and effective < _PROGRESS * before:
            break
        before = effective
    return found


def _followed(z: Array, log_weights: Array, log_sizes: Array, margins: Array, rivals: int) -> _Case:
    """`rivals` cases share the round's points."""
    wanted = max(int(_ELITE * len(margins) / rivals), _FEWEST_ELITE)
    level = min(float(np.partition(margins, -wanted)[-wanted]), 0.0)
    elite = margins >= level
    if level < 0 and np.count_nonzero(beyond := margins > level) >= 2:  # past any ties
        elite = beyond
    log_chance = float(scipy.special.logsumexp(log_weights[elite]))
    logs = np.where(elite, log_weights if level < 0 else log_sizes, -np.inf)
    if not np.any(logs > -np.inf):
        return _Case([], log_chance, -np.inf)
    least = min(50 + 2 * len(z), wanted / 2)
    shares, is_whole = tempered(logs, least)
    matter = np.flatnonzero(shares > 1e-9)
    parts = clumps(z[:, matter], shares[matter], min(_MOST_CLUMPS, _MOST_BELLS // rivals))
    bells = [(float(own.sum()), fitted(points, own)) for points, own in parts if own.sum() > 1e-6]
    if level < 0:
        return _Case(bells, log_chance, None)
    is_settled = is_whole and len(matter) >= least
    return _Case(bells, log_chance, float(scipy.special.logsumexp(logs)), is_settled)


def _mixture(dimension: int, cases: list[_Case], exploring: float, rounds: int) -> Mixture:
    """Each case and each of its bells gets a fair share, in case its mass has been misjudged."""
    fair = 1.0 if exploring >= _EXPLORING else 0.15
    logs = np.array([-np.inf if case.log_mass is None else case.log_mass for case in cases])
    masses = scipy.special.softmax(logs) if np.any(logs > -np.inf) else np.zeros(len(cases))
    parts: list[tuple[float, Bell]] = []
    for case, mass in zip(cases, masses, strict=True):
        for own, bell in case.bells:
            share = (fair / len(cases) + (1 - fair) * mass) * (0.8 * own + 0.2 / len(case.bells))
            parts += [
                (share * part, each) for part, each in _with_tails(bell, case.log_mass is None)
            ]
    total = sum(share for share, _ in parts)
    parts = [(share / total * (1 - exploring - _DEFENCE), bell) for share, bell in parts]
    wide = Bell.central(dimension, min(1 + 2.5 / dimension**0.5, 3))
    shares, bells = zip(
        *parts, (exploring, wide), (_DEFENCE, Bell.central(dimension, 1)), strict=True
    )
    return Mixture(
        bells, np.array(shares) / sum(shares), sum(len(case.bells) for case in cases), rounds
    )


def _with_tails(bell: Bell, is_climbing: bool) -> list[tuple[float, Bell]]:
    """It is the wide one that finds the next level."""
    narrowest, wide = bell.sds.min(initial=1), 0.7 if is_climbing else 0.35
    if narrowest > 0.7:
        return [(1.0, bell.widened(np.inf))]
    if narrowest > 0.15:
        return [(1 - wide, bell.widened(1.2)), (wide, bell.widened(np.inf))]
    return [(0.8 - wide, bell.widened(1.2)), (0.2, bell.widened(3)), (wide, bell.widened(np.inf))]


def study(setup: Setup, seeds: Seeds) -> Study[Learnt]:
    warp = yield from learn(setup, seeds, setup.allowance(1 / 4, 1 / 4))
    return Learnt(warp, details={"mixture_rounds": None, "mixture_parts": 0})


METHOD = Method(
    name="cross-entropy",
    title="Cross-entropy",
    explanation="Learns a proposal for a rare event by itself, moving nearer to it round by round. "
    "It follows each separate way to fail.",
    stages=(Stage.DRAW,),
    study=study,
    warps=True,
)
