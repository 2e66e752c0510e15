"""Adaptation depends on the seed, so its figures are checked loosely, and no round is counted."""

import math

import numpy as np
import pytest
from scipy import stats

from mcdesk.gui.notes.markup import page_of
from mcdesk.results.result import result_of
from tests.lessons.by_hand import five_steps, quotes_all, quotes_tables
from tests.lessons.reader import Lesson, bar, drawn, relative_bar
from tests.lessons.theory import assert_reliable, bar_for, integral
from tests.support import codes


def factor_integral(sharpness, centre, power=1):
    """The integral of this power of one factor of a peak, from 0 to 1."""
    return integral(lambda x: math.exp(-power * sharpness * (x - centre) ** 2), 0, 1, [centre])


def peak(sharpness, *centres):
    """Its mean and sd on the unit cube."""
    mean, square = (
        math.prod(factor_integral(sharpness, each, power) for each in centres) for power in (1, 2)
    )
    return mean, math.sqrt(square - mean**2)


def about(lesson, figure, value, factor=2):
    """The notes give this value to within a factor, either way."""
    quoted = float(figure.removesuffix("%")) / (100 if figure.endswith("%") else 1)
    assert 1 / factor < quoted / value < factor, value
    lesson.quotes(figure, value, rel=factor)


def assert_all_reliable(standings, truth):
    for entrant in standings.entrants:
        assert_reliable(entrant.snapshot, truth, 0.05)


def ratios_of(standings, *methods):
    found = {each.snapshot.record.method: each.variance_ratio for each in standings.entrants}
    return [found[name] for name in methods]


def share_near(snapshot, x, y, radius):
    return np.mean(np.hypot(drawn(snapshot, "0") - x, drawn(snapshot, "1") - y) < radius)


def test_vegas():
    with Lesson("vegas") as lesson:
        lesson.gives("0.3", "0.7")
        mean, sd = peak(200, 0.3, 0.7)
        assert_reliable(run := lesson.run(), mean)
        first, *_, last = (edges[0] for edges in run.transform.history)
        lesson.quotes("32", len(last) - 1)
        assert np.mean(abs(first - 0.3) < 0.1) < 0.25 < 0.7 < np.mean(abs(last - 0.3) < 0.1)
        assert run.overlay.adaptive_bins
        assert share_near(run, 0.3, 0.7, 0.15) > 0.7
        about(lesson, "0.00007", bar(run))
        lesson.quotes("0.0012", bar_for(sd, 20_000))

        assert_all_reliable(race := lesson.trial(1), mean)
        mapped, even, both = ratios_of(race, "vegas", "sobol", "vegas+sobol")
        lesson.gives("0.02", "0.0001")  # bounds
        assert 5 * both < min(mapped, even) <= max(mapped, even) < 0.02
        assert both < 2 * 0.0001

        assert_reliable(twins := lesson.trial(2), 2 * mean)
        for x in (0.3, 0.7):
            shares = [share_near(twins, x, y, 0.2) for y in (0.3, 0.7)]
            assert shares == pytest.approx([1 / 4] * 2, abs=0.08)

        mean, square = (
            integral(lambda gap, a=a: 2 * (1 - gap) * math.exp(-a * gap**2), 0, 1)
            for a in (200, 400)
        )
        assert_reliable(ridge := lesson.trial(3), mean, 0.03)
        lesson.quotes("0.004", bar(ridge), rel=0.25)
        lesson.quotes("0.0037", plain := bar_for(math.sqrt(square - mean**2), 20_000))
        assert bar(ridge) > 0.9 * plain

        lesson.answers(1, stats.rv_histogram(([3, 1], [0, 1 / 2, 1])).median())


def test_cross_entropy():
    with Lesson("cross-entropy") as lesson:
        lesson.quotes("3.7e-7", chance := stats.norm.sf(7 / math.sqrt(2)))
        assert_reliable(run := lesson.run(), chance)
        lesson.quotes("3.5", 7 / 2)
        assert 0.6 < share_near(run, 3.5, 3.5, 2.5) < 0.97
        about(lesson, "1.4%", relative_bar(run), 1.5)
        needed = (1.96 / relative_bar(run)) ** 2 / chance
        assert 0.4e6 < needed / run.record.evaluations < 3e6

        lesson.gives("5.2")
        side, top = stats.norm.sf([5, 5.2])
        lesson.quotes("6.7e-7", chance := 2 * side + top - 2 * side * top)
        assert_reliable(ways := lesson.trial(2), chance)
        assert min(share_near(ways, *at, 2) for at in [(-5, 0), (5, 0), (0, 5.2)]) > 0.08
        assert share_near(ways, 0, -5.2, 2) < 0.03
        lesson.quotes("43%", side / chance)

        lesson.quotes("1.3e-12", chance := stats.norm.sf(35 / math.sqrt(25)))
        assert_reliable(many := lesson.trial(3), chance, 0.03)
        about(lesson, "2%", relative_bar(many))
        assert "no-hits" in codes(lesson.trial(4).record)

        five = five_steps(lesson, changes=page_of(lesson.draft.notes).try_blocks[0])
        x, y = points = np.array([drawn(five, name) for name in "01"])
        assert all(x + y > 7)
        w = 1e7 * np.prod(stats.norm.pdf(points) / stats.norm.pdf(points, 3.5), axis=0)
        lesson.quotes("12.25", np.mean(np.log(w / 1e7) + 3.5 * (x + y)))
        quotes_tables(lesson, (x, y), (w, w * x))
        quotes_all(lesson, "82.9 336", (w.sum(), w @ x))
        lesson.measures("4.05", np.average(x, weights=w), five.record.estimate, rel=1e-6)
        lesson.quotes("3.63", mean := stats.truncnorm.mean(7 / 2**0.5, np.inf) / 2**0.5)
        assert_reliable(lesson.trial(1), mean)

        lesson.answers(1, np.mean([2] * 6 + [3] * 3 + [5]))


def test_lattices():
    with Lesson("lattices") as lesson:
        mean, sd = peak(4, 0.3, 0.6)
        assert_reliable(run := lesson.run(), mean)
        lesson.quotes("16", run.record.details.replicates)
        about(lesson, "5e-8", bar(run))
        about(lesson, "2e-6", bar(lesson.run('run.method = "sobol"')), 4)

        assert_reliable(smoothed := lesson.trial(1), mean)
        about(lesson, "1e-10", bar(smoothed), 3)
        lesson.quotes("0.002", bar_for(sd, 65_536))
        assert bar_for(sd, 1e18) > bar(smoothed)

        assert_all_reliable(darts := lesson.trial(2), math.pi)
        for ratio in ratios_of(darts, "sobol", "lattice", "smoothing+lattice"):
            about(lesson, "0.02", ratio, 3)

        mean, square = (integral(lambda u, a=a: math.exp(a * u / 10), 0, 1) ** 10 for a in (1, 2))
        assert_reliable(many := lesson.trial(3), mean)
        about(lesson, "0.03", bar(many))
        lesson.quotes("0.0012", bar_for(math.sqrt(square - mean**2), 65_536))
        unsmoothed = page_of(lesson.draft.notes).try_blocks[-1].replace("smoothing+", "")
        assert_reliable(alone := lesson.run(unsmoothed), mean)
        about(lesson, "1e-6", bar(alone), 3)

        lesson.answers(1, (4 * 2 / 5 + 0.3) % 1)


def test_rotation():
    months = np.arange(12, 0, -1)
    centre, spread = 0.03 * months.mean() / 12, 0.2 * np.linalg.norm(months) / 12**1.5

    def moment(power):
        def term(z):
            payoff = 100 * math.exp(-0.05) * math.expm1(centre + spread * z)
            return payoff**power * stats.norm.pdf(z)

        return integral(term, -centre / spread, 12)

    with Lesson("rotation") as lesson:
        lesson.quotes("5.94", price := moment(1))
        assert_reliable(run := lesson.run(), price)
        lesson.gives("99%")  # a bound
        assert run.record.details.leading_share > 0.99
        about(lesson, "0.002", bar(run))
        lesson.quotes("0.11", bar_for(math.sqrt(moment(2) - price**2), 20_000))

        assert_all_reliable(race := lesson.trial(1), price)
        turned, even, both = ratios_of(race, "rotation", "sobol", "rotation+sobol")
        lesson.quotes("1", turned, rel=0.25)
        about(lesson, "0.015", even, 3)
        about(lesson, "0.0005", both, 3)

        assert_all_reliable(radial := lesson.trial(2), stats.chi.mean(12))
        for ratio in ratios_of(radial, "sobol", "rotation+sobol"):
            about(lesson, "0.004", ratio, 4)
        assert 1 / 12 <= radial.entrants[-1].snapshot.record.details.leading_share < 0.2

        lesson.answers(1, math.hypot(3, 4))


def test_auto():
    with Lesson("auto") as lesson:

        def assert_chose(snapshot, methods, truth):
            assert_reliable(snapshot, truth)
            assert snapshot.record.details.chosen == methods
            assert f"`{methods}`" in lesson.draft.notes

        assert_chose(run := lesson.run(), "smoothing+lattice", truth := (math.e - 1) ** 2)
        details = run.record.details
        assert "makes the terms 0 at the limits" in result_of(run.record).details.reason
        assert (details.trials[0].method, details.trials[-1].method) == (details.chosen, "plain")
        assert_reliable(named := lesson.run(f'run.method = "{details.chosen}"'), truth)
        for each in (run, named):
            about(lesson, "1e-9", bar(each), 4)

        mean, sd = peak(200, *[0.5] * 4)
        assert_chose(narrow := lesson.trial(1), "vegas+sobol", mean)
        about(lesson, "0.04%", relative_bar(narrow), 3)
        lesson.quotes("20%", bar_for(sd, 100_000) / mean)

        wave = integral(lambda z: math.cos(z) * stats.norm.pdf(z), -10, 10)
        assert_chose(lesson.trial(2), "rotation+sobol", wave)

        assert_chose(rare := lesson.trial(3), "cross-entropy+sobol", math.exp(-25))
        assert rare.job.unused == ("proposal",)
        about(lesson, "0.1%", relative_bar(rare), 3)
        assert_reliable(lesson.trial(3, 'run.method = "importance"'), math.exp(-25), 1e-12)

        in_a_second = 8 / 1000, 0.5 / 250  # the variances of the two estimates
        lesson.answers(1, in_a_second[0] / in_a_second[1])


def test_metropolis():
    with Lesson("metropolis") as lesson:
        lesson.gives("0.1")
        assert_reliable(run := lesson.run(), truth := 100 / 101)
        lesson.quotes("0.990", truth)
        details = run.record.details
        lesson.quotes("25%", details.acceptance_rate, rel=0.15)
        # Theory gives 3.3 times the dimension, and 50 chains measure it to 20%.
        lesson.quotes("30", details.autocorrelation_time, rel=0.4)

        assert_reliable(doubled := lesson.trial(1), truth)
        lesson.quotes("60", doubled.record.details.autocorrelation_time, rel=0.4)

        assert_reliable(auto := lesson.trial(2), truth)
        assert "rhat" not in auto.record.details
        assert bar(auto) < bar(run) / 2

        lesson.answers(1, 0.3 / math.sqrt(90_000 / 25))
        lesson.answers(2, np.sum(0.8 ** abs(np.arange(-200, 201))))
