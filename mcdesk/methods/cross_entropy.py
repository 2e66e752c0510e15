"""The cross-entropy method (Rubinstein, 1997): learn a proposal for a rare event, level by level.

Each round keeps the few points that came nearest to the event, by the margin of its comparison, and
fits the next proposal to those. Once enough points are inside, it is fitted to |f|·p. Each way in
which the event can happen is followed separately.

All this is done on standard normal coordinates, which each variable's quantiles turn into its own.
A bell at least as wide as the target goes with every fitted one, so the weights keep a light tail.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from mcdesk import rounding
from mcdesk.arrays import Array
from mcdesk.methods.core.cube import NormalPoints
from mcdesk.methods.core.facts import Details, Fact
from mcdesk.methods.core.independent import IndependentPoints
from mcdesk.methods.core.method import Method, Setup, Stage
from mcdesk.methods.core.seeds import Seeds
from mcdesk.methods.core.study import Learnt, Round, Study, effective_size, tempered
from mcdesk.methods.parts.bells import Bell, Mixture
from mcdesk.methods.parts.clumps import Clump
from mcdesk.methods.parts.peaks import Peak, peaks_of

_MOST_ROUNDS, _USUAL_ROUNDS, _FEWEST_POINTS = 30, 12, 64
_ELITE, _FEWEST_ELITE = 0.1, 16  # the largest share of a round that is kept; the fewest points
_MOST_CLUMPS, _MOST_BELLS = 16, 128
_EXPLORING, _DEFENCE = 0.2, 0.05  # the share of a very wide bell: while learning, and after
_FEW_BELLS, _MIRRORED = 2, 0.04  # so few also get mirror images, with that share
_LOG_RARE, _NEGLIGIBLE_PEAK = -7, 20
_PROGRESS = 1.3  # a round that raises the effective size by less is the last
_PAST_A_PIECE = 1.35  # the sd that covers what a region's pieces leave between and beyond them
_USUAL_REACH, _FITTED_REACH = 7.4, 6  # in the target's sds, and in a fitted bell's


@dataclass(frozen=True)
class _Case:
    """One way for the terms to be other than 0, as a round has left it."""

    bells: list[tuple[float, Bell]]  # with their shares of it
    log_chance: float  # of the level that it has reached
    is_reached: bool
    log_mass: float = -np.inf  # of |f|·p, once it has been reached
    is_settled: bool = False
    is_stuck: bool = False  # no point passed its level


def learn(setup: Setup, seeds: Seeds, budget: int) -> Study[Mixture | None]:
    """None if no term other than 0 turns up."""
    d = setup.integral.dimension
    size = min(budget // _USUAL_ROUNDS, max(4096, 100 * d), setup.largest_round)
    size = max(size, _FEWEST_POINTS)
    # A case so much rarer than one in hand cannot matter, unless f may be far larger there.
    negligible = 30 if setup.integral.event_value is None else 12
    cases: dict[int, _Case] = {}
    found, before, known = None, 0.0, _known(peaks_of(setup.integral), size)
    for index in range(min(budget // size, _MOST_ROUNDS)):
        warp = _mixture(d, [*cases.values(), *known], index, is_final=False)
        warped = warp.apply(IndependentPoints(seeds.in_round(index).shared(), size))
        assert isinstance(warped.points, NormalPoints)
        seen = yield Round(warped, warp, margins=True)
        rows = list(cases) or range(len(seen.margins))
        # The first round keeps more, so as to meet every region.
        elite = min(int(_ELITE * size / len(rows)), 100 + 10 * d if index else size)
        sample = _Sample(warped.points.z, warped.log_weight, seen.log_sizes, len(rows))
        cases = {row: sample.case(seen.margins[row], max(elite, _FEWEST_ELITE)) for row in rows}
        cases = _promising(cases, negligible)
        if effective := effective_size(seen.log_sizes):
            found = _mixture(d, [*cases.values(), *known], index + 1, is_final=True)
        is_settled = cases and all(case.is_settled for case in cases.values())
        if is_settled and effective < _PROGRESS * before:
            break
        before = effective
    return found


def _known(peaks: tuple[Peak, ...], size: int) -> list[_Case]:
    """Peaks that a search has found stay in every mixture, whatever a round happens to meet."""
    least = max((peak.log_area for peak in peaks), default=0) - _NEGLIGIBLE_PEAK
    return [
        _Case([(1.0, peak.bell)], 0.0, True, peak.log_area + np.log(size), is_settled=True)
        for peak in peaks
        if peak.log_area > least
    ]


@dataclass(frozen=True)
class _Sample:
    z: Array
    log_weights: Array
    log_sizes: Array
    cases: int  # that share it

    def case(self, margins: Array, wanted: int) -> _Case:
        level = min(float(np.partition(margins, -wanted)[-wanted]), 0.0)
        elite, is_reached = margins >= level, level == 0
        beyond = margins > level
        if not is_reached and np.count_nonzero(beyond) >= 4:  # past any ties
            elite = beyond
        log_chance = float(scipy.special.logsumexp(self.log_weights[elite], b=1 / len(elite)))
        logs = np.where(elite, self.log_sizes if is_reached else self.log_weights, -np.inf)
        if not np.any(logs > -np.inf):
            return _Case([], log_chance, is_reached)
        least = min(50 + 2 * len(self.z), wanted / 2)
        shares, is_whole = tempered(logs, least)
        matter = np.flatnonzero(shares > 1e-9)
        most = min(_MOST_CLUMPS, _MOST_BELLS // self.cases)
        clumps = Clump(self.z[:, matter], shares[matter]).split(most)
        bells = [(own, each.bell()) for each in clumps if (own := float(each.shares.sum())) > 1e-5]
        log_mass = float(scipy.special.logsumexp(logs)) if is_reached else -np.inf
        is_settled = is_reached and is_whole and len(matter) >= least
        return _Case(bells, log_chance, is_reached, log_mass, is_settled, not beyond.any())


def _promising(cases: dict[int, _Case], negligible: float) -> dict[int, _Case]:
    live = {row: case for row, case in cases.items() if case.bells}
    best = max((case.log_chance for case in live.values() if case.is_reached), default=-np.inf)
    return {
        row: case
        for row, case in live.items()
        if case.is_reached
        or best == -np.inf
        or not (case.is_stuck or case.log_chance < best - negligible)
    }


def _mixture(dimension: int, cases: list[_Case], rounds: int, is_final: bool) -> Mixture:
    """Each case and each of its bells gets a fair share, in case its mass has been misjudged."""
    exploring, fair = (_DEFENCE, 0.15) if is_final else (_EXPLORING, 1.0)
    logs = np.array([case.log_mass for case in cases])
    masses = scipy.special.softmax(logs) if np.any(logs > -np.inf) else np.zeros(len(cases))
    parts = []
    for case, mass in zip(cases, masses, strict=True):
        is_split = is_final and len(case.bells) > 1
        for own, bell in case.bells:
            share = (fair / len(cases) + (1 - fair) * mass) * (0.8 * own + 0.2 / len(case.bells))
            parts += [(share * part, each) for part, each in _with_tails(bell, is_split)]
    fitted = [bell for case in cases for _, bell in case.bells]
    if len(fitted) <= _FEW_BELLS:  # in many dimensions, nothing else would find a second side
        parts += [
            (_MIRRORED / len(fitted), replace(each.widened(np.inf), mean=-each.mean))
            for each in fitted
        ]
    scale = (1 - exploring - _DEFENCE) / (sum(share for share, _ in parts) or 1)
    centre = np.zeros((dimension, 1))
    wide, target = Bell.round(centre, min(1 + 2.5 / dimension**0.5, 3)), Bell.round(centre, 1)
    shares = np.array([*(scale * share for share, _ in parts), exploring, _DEFENCE])
    is_unfinished = any(case.log_chance < _LOG_RARE and not case.is_settled for case in cases)
    bells = (*(bell for _, bell in parts), wide, target)
    return Mixture(
        bells, shares / shares.sum(), _limits(centre, fitted), len(fitted), rounds, is_unfinished
    )


def _with_tails(bell: Bell, is_split: bool) -> list[tuple[float, Bell]]:
    """The last is as wide as the target or wider in every direction. It finds the next level."""
    narrowest, widest = bell.sds.min(initial=1), float(bell.sds.max(initial=0))
    tail, is_curved = bell.widened(np.inf), is_split or widest > bell.rest
    if is_curved and len(bell.mean) < 12:  # the region's ends lie off the bell's axes
        tail = Bell.round(bell.mean, max(1.1 * widest, _PAST_A_PIECE * is_split))
    if narrowest > 0.7:
        return [(0.65, bell.widened(np.inf)), (0.35, tail)] if is_curved else [(1, tail)]
    if len(bell.sds) == 1 and narrowest > 0.1:
        return [(0.55, bell.widened(1.2)), (0.45, tail)]
    return [(0.45, bell.widened(1.1)), (0.25, bell.widened(1.7)), (0.3, tail)]


def _limits(centre: Array, fitted: list[Bell]) -> tuple[Array, Array]:
    reaches = [(bell.mean, _FITTED_REACH * np.maximum(bell.marginal_sds, 1)) for bell in fitted]
    reaches.append((centre, centre + _USUAL_REACH))
    return (
        np.min([mean - reach for mean, reach in reaches], axis=0),
        np.max([mean + reach for mean, reach in reaches], axis=0),
    )


def study(setup: Setup, seeds: Seeds) -> Study[Learnt]:
    warp = yield from learn(setup, seeds, setup.allowance(1 / 4, 1 / 4))
    return Learnt(
        warp, details={"mixture_rounds": None, "mixture_parts": 0, "mixture_finished": False}
    )


def _facts(details: Details) -> Iterator[Fact]:
    text = "none, as no term other than 0 turned up"
    if rounds := details["mixture_rounds"]:
        parts = rounding.several(details["mixture_parts"], "part")
        text = f"{parts}, after {rounding.several(rounds, 'round')}"
    meaning = "Each part is a bell, fitted to one region or to a piece of it."
    yield Fact("learnt proposal", text, meaning)


METHOD = Method(
    name="cross-entropy",
    title="Cross-entropy",
    explanation="Learns a proposal for a rare event by itself, moving nearer to it round by round. "
    "It follows each separate way to fail.",
    stages=(Stage.DRAW,),
    study=study,
    warps=True,
    facts={"mixture_rounds": _facts},
)
