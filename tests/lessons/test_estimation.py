import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.lessons.by_hand import five_steps, quotes_all, quotes_table
from tests.lessons.reader import Lesson, bar, coverage, drawn, relative_bar
from tests.lessons.theory import (
    AREA,
    SD,
    assert_covers,
    assert_mean,
    assert_reliable,
    bar_for,
    curve,
    integral,
    term_sd,
)
from tests.support import assert_agrees, codes

pytestmark = pytest.mark.slow


def test_darts():
    with Lesson("darts") as lesson:
        assert_agrees(lesson.run().record, math.pi)
        lesson.quotes("0.032", lesson.run().estimate.half_width, rel=0.03)
        lesson.quotes("0.0032", lesson.trial(1).estimate.half_width)
        lesson.quotes("0.032", lesson.trial(2).estimate.half_width, rel=0.03)
        lesson.quotes("7,886", lesson.run().record.estimate / 4 * 10_000)
        five = five_steps(lesson)
        hits = np.hypot(drawn(five, "0"), drawn(five, "1")) <= 1
        lesson.measures("3.2", 4 * hits.mean(), five.record.estimate, rel=1e-9)
        lesson.answers(1, 4 * 152 / 200)


def test_hit_or_miss():
    def darts_bar(box):
        return bar_for(math.sqrt(AREA * (box - AREA)))

    with Lesson("hit-or-miss") as lesson:
        fitting, tall, low = lesson.run(), lesson.trial(1), lesson.trial(2)
        plain = lesson.trial(3)
        for run in (fitting, tall, plain):
            assert_reliable(run, AREA, 0.04)
        lesson.quotes("5.49", AREA)
        lesson.measures("27%", AREA / 20, fitting.record.details.hit_rate, rel=0.06)
        lesson.measures("0.17", darts_bar(20), bar(fitting), rel=0.03)
        lesson.measures("0.4", darts_bar(80), bar(tall), rel=0.06)
        lesson.measures("0.11", bar_for(SD), bar(plain), rel=0.03)
        assert_agrees(low.record, clipped := integral(lambda x: min(curve(x), 2), 0, 5, [1]))
        lesson.quotes("4.35", clipped)
        assert (codes(low.record), bar(low) < bar(fitting)) == (["envelope"], True)
        lesson.answers(1, (10 / 100) ** 2 * stats.binom(100, 2 / 10).var())


def test_expectation():
    with Lesson("expectation") as lesson:
        assert_reliable(run := lesson.run(), AREA)
        lesson.quotes("5.4936", AREA)
        terms = drawn(run, "f")
        assert (terms.min() < 1, terms.max()) == (True, pytest.approx(20, rel=0.01))
        assert np.mean(abs(terms - AREA) < 1) < 0.12
        lesson.measures("32", SD**2, run.term_sd**2, rel=0.06)
        lesson.quotes("0.00324", SD**2 / 10_000)
        lesson.measures("0.057", SD / 100, run.record.std_error, rel=0.03)
        assert_reliable(lesson.trial(1), AREA / 5)
        lesson.quotes("1.1", AREA / 5)
        assert_reliable(lesson.trial(2), truth := integral(lambda x: np.cos(x) / np.exp(x), 0, 50))
        lesson.quotes("0.5", truth)
        lesson.answers(2, math.sqrt(9 / 400))

        x = drawn(five := five_steps(lesson), "0")
        quotes_table(lesson, x, f := 5 * curve(x))
        quotes_all(lesson, "16.77 60.6 15.15", [f.sum(), 5 * f.var(), f.var(ddof=1)])
        lesson.measures("3.354", f.mean(), five.record.estimate, rel=1e-9)
        lesson.measures("1.74", stats.sem(f), five.record.std_error, rel=1e-9)


def test_large_numbers():
    with Lesson("large-numbers") as lesson:
        sizes = lesson.run().sizes
        assert [(each.size, len(each.values)) for each in sizes] == [
            (size, 1000) for size in (3, 30, 300)
        ]
        for replications in sizes:
            assert_mean(replications, AREA)
            assert replications.observed_sd == pytest.approx(
                SD / math.sqrt(replications.size), rel=0.1
            )
        lesson.quotes("5.49", AREA)
        assert coverage(sizes[0]) < 0.9

        assert_reliable(long := lesson.trial(1), AREA)
        distances = [abs(estimate.value - AREA) for _, estimate in long.trace]
        assert np.mean(np.diff(distances) > 0) > 0.3

        # For three points, 3 E[x²/(x + s)], where s, the sum of the other two, is triangular.
        mean = 3 * integrate.dblquad(lambda x, s: x * x / (x + s) * (1 - abs(s - 1)), 0, 2, 0, 1)[0]
        few, more, _ = lesson.trial(2).sizes
        assert_mean(few, mean)
        lesson.quotes("0.05", 2 / 3 - mean)
        assert few.bias[0] < -5 * few.bias[1]
        assert_mean(more, 2 / 3 - 1 / (9 * 30))
        lesson.answers(2, (2 / math.sqrt(10_000) / 0.1) ** 2)


def test_central_limit():
    with Lesson("central-limit") as lesson:
        lesson.quotes("1.96", stats.norm.ppf(0.975))
        lesson.gives("0.95")
        lesson.quotes("5.7", SD)
        assert [replications.size for replications in lesson.run().sizes] == [100, 1000, 10_000]
        for replications in lesson.run().sizes:
            assert_covers(replications, 0.95)
            normal = stats.norm(AREA, SD / math.sqrt(replications.size))
            assert stats.kstest(replications.values, normal.cdf).pvalue > 1e-5

        (short,) = lesson.trial(1).sizes
        slip = 1.96 * SD**2 / 10_000
        lesson.quotes("0.11", bar_for(SD))
        lesson.measures("0.0064", slip, np.mean(short.highs - short.values), rel=0.01)
        lesson.quotes("9%", held := 2 * stats.norm.cdf(slip / (SD / 100)) - 1)
        assert_covers(short, held)

        three, thirty = lesson.trial(2).sizes
        lesson.quotes("80%", coverage(three), rel=0.06)
        assert stats.skew(three.values) > 0.4
        assert np.mean(three.values[~three.covered] < AREA) > 0.9
        assert coverage(thirty) > 0.91
        lesson.answers(1, stats.norm(7.2, math.sqrt(16 / 2500)).ppf(0.975))


def test_choosing_n():
    def needed(half_width):
        return (1.96 * SD / half_width) ** 2

    with Lesson("choosing-n") as lesson:
        assert_reliable(pilot := lesson.run(), AREA)
        lesson.gives("0.01", "0.005", "0.00001")
        lesson.quotes("1.96", stats.norm.ppf(0.975))
        lesson.measures("5.7", SD, pilot.term_sd, rel=0.03)
        lesson.measures("1.2", needed(0.01) / 1e6, pilot.points_for(0.01) / 1e6, rel=0.06)
        counts, bars = np.array([(n, e.half_width) for n, e in pilot.trace if n >= 100]).T
        assert np.polyfit(np.log(counts), np.log(bars), 1)[0] == pytest.approx(-1 / 2, abs=0.04)

        assert_reliable(stopped := lesson.trial(1), AREA)
        assert (stopped.stopped, bar(stopped) <= 0.01) == ("tolerance", True)
        lesson.quotes("1.3", stopped.record.evaluations / 1e6)
        lesson.measures("5", needed(0.005) / 1e6, stopped.points_for(0.005) / 1e6, rel=0.01)
        assert 1e12 < stopped.points_for(0.00001) < 2e12
        lesson.answers(1, 10_000 * (0.3 / 0.02) ** 2)


def test_wasted_points():
    def power_bar(n, shape=lambda x: 1):
        return bar_for(term_sd(lambda x: x**n, shape, 0, 1))

    with Lesson("wasted-points") as lesson:
        plain, steep, aimed = lesson.run(), lesson.run("define.n = 100"), lesson.trial(1)
        for run, truth in ((plain, 1 / 11), (steep, 1 / 101), (aimed, 1 / 11)):
            assert_reliable(run, truth, 0.08)
        lesson.quotes("0.05%", (1 / 2) ** 11)
        lesson.quotes("91%", 1 - (4 / 5) ** 11)
        lesson.measures("4%", 11 * power_bar(10), relative_bar(plain), rel=0.05)
        lesson.quotes("1%", bar_for(math.sqrt(4 / math.pi - 1)))
        lesson.measures("14%", 101 * power_bar(100), relative_bar(steep), rel=0.12)
        lesson.measures("3", power_bar(10) / power_bar(100), bar(plain) / bar(steep), rel=0.15)
        lesson.measures("0.004", power_bar(10), bar(plain), rel=0.05)
        lesson.measures("0.0005", power_bar(10, lambda x: x**7), bar(aimed), rel=0.03)
        assert (bar(plain) / bar(aimed)) ** 2 > 50
        lesson.answers(1, (41 * term_sd(lambda x: x**40, low=0, high=1) / 0.01) ** 2)


def test_bayesian_integrals():
    def moment(power):
        def weighted(theta, r):
            seen = theta * (1 - r) + (1 - theta) * r
            return theta**power * seen**7 * (1 - seen) ** 3

        return integrate.dblquad(weighted, 0, 0.4, 0, 1)[0]

    posterior, evidence = stats.beta(8, 4), integral(lambda t: t**7 * (1 - t) ** 3, 0, 1)
    with Lesson("bayesian-integrals") as lesson:
        assert_reliable(run := lesson.run(), posterior.mean())
        lesson.quotes("0.667", posterior.mean())
        lesson.quotes("0.7", max(np.linspace(0, 1, 101), key=posterior.pdf))
        lesson.measures("7.6e-4", evidence, run.record.details.evidence, rel=0.015)
        lesson.quotes("1320", 1 / evidence)

        lesson.quotes("120", math.comb(10, 7))
        scaled = lesson.trial(1).record
        assert (scaled.estimate, *scaled.interval) == pytest.approx(
            (run.record.estimate, *run.record.interval)
        )
        lesson.measures("0.091", 120 * evidence, scaled.details.evidence, rel=0.015)

        assert_reliable(lesson.trial(2), posterior.sf(1 / 2))
        lesson.quotes("0.89", posterior.sf(1 / 2))

        lesson.gives("0.4")
        assert_reliable(noisy := lesson.trial(3), mean := moment(1) / moment(0))
        before, after = (each.record.details.marginals["θ"].sd for each in (run, noisy))
        lesson.measures("0.13", posterior.std(), before, rel=0.02)
        lesson.measures("0.20", math.sqrt(moment(2) / moment(0) - mean**2), after, rel=0.02)
        lesson.answers(1, np.average([2, 4, 10], weights=[3, 4, 1]))

        theta = drawn(five := five_steps(lesson), "0")
        w = stats.binom.pmf(7, 10, theta) / 120
        quotes_table(lesson, theta, 1000 * w)
        quotes_all(lesson, "1.584 1.249", [1000 * w.sum(), 1000 * w @ theta])
        lesson.measures("0.788", w @ theta / w.sum(), five.record.estimate, rel=1e-9)
        lesson.measures("3.2e-4", w.mean(), five.record.details.evidence, rel=1e-9)


def test_given_samples():
    with Lesson("given-samples") as lesson:
        waits = np.loadtxt(lesson.file.with_name("waits.csv"), skiprows=2)
        run, squares = lesson.run(), (waits - waits.mean()) ** 2
        lesson.measures("400", len(waits), run.record.evaluations, rel=0)
        lesson.measures("6.0", waits.mean(), run.record.estimate, rel=1e-9)
        lesson.measures("0.4", bar_for(waits.std(), 400), bar(run), rel=0.01)
        lesson.measures("19", waits.var(ddof=1), run.term_sd**2, rel=1e-9)
        lesson.quotes("4.3", run.term_sd)
        near = np.mean((waits >= 5.6) & (waits <= 6.4))
        lesson.measures("6%", near, lesson.trial(1).record.estimate, rel=1e-9)
        spread = bar_for(squares.std(), 400) / squares.mean()
        lesson.measures("18%", spread, relative_bar(lesson.trial(2)), rel=0.01)
        lesson.quotes("7%", relative_bar(run))
        beyond = lesson.trial(3).record
        assert codes(beyond) == ["no-hits"]
        lesson.measures("0.0075", 3 / 400, beyond.interval[1], rel=0.01)
        lesson.answers(1, np.var([2, 3, 7, 8], ddof=1))
