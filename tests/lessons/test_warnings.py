import math

import numpy as np
import pytest
from scipy import optimize, stats

from mcdesk.results.warnings import warning_message
from tests.lessons.by_hand import five_steps, quotes_all, quotes_tables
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
from tests.support import SIGMAS, assert_agrees, codes

pytestmark = pytest.mark.slow


def lopsidedness(result):
    low, high = result.interval
    return (high - result.estimate) / (result.estimate - low)


def test_no_hits():
    with Lesson("no-hits") as lesson:
        lesson.gives("4.5", "10%", "0.05")
        lesson.quotes("2.996", math.log(20))
        lesson.quotes("3.4e-6", chance := stats.norm.sf(4.5))
        blind = lesson.run().record
        assert (codes(blind), blind.std_error) == (["no-hits"], None)
        lesson.measures("0.0003", 1 - (1 / 20) ** (1 / 10_000), blind.interval[1], rel=1e-6)

        assert lopsidedness(lesson.run("define.limit = 3.2").record) > 1.3
        assert_reliable(many := lesson.run("define.limit = 2"), stats.norm.sf(2), 0.08)
        assert lopsidedness(many.record) == pytest.approx(1)
        lesson.quotes("230", 10_000 * stats.norm.sf(2), rel=0.02)

        lesson.quotes("120", (2 / 0.1) ** 2 / chance / 1e6, rel=0.03)
        assert_reliable(aimed := lesson.trial(1), chance)
        lesson.quotes("3%", relative_bar(aimed))

        hidden = lesson.trial(2)
        assert codes(hidden.record)[0] == "rare-case"
        assert_agrees(hidden.record, 0)
        lesson.measures("0.02", bar_for(1), bar(hidden), rel=0.03)
        lesson.measures("3.4", 1e6 * chance, hidden.job.exact, rel=1e-9)

        lesson.answers(1, stats.binomtest(0, 600, alternative="less").proportion_ci().high)
        lesson.answers(2, optimize.brentq(lambda n: (1 - 1e-4) ** n - 0.01, 1, 1e6))


def test_infinite_variance():
    def steepness(snapshot):
        """The dashed line has the slope 1/2."""
        return np.polyfit(*np.log(snapshot.tail.seen[:, 10:]), 1)[0]

    with Lesson("infinite-variance") as lesson:
        run = lesson.run()
        assert codes(run.record) == ["heavy-tail"]
        assert run.job.exact == 4
        steps = np.diff([estimate.value for count, estimate in run.trace if count > 100])
        assert steps.max() > -steps.min()
        assert steepness(run) == pytest.approx(3 / 4, abs=0.1)
        assert steepness(lesson.run("define.a = 0.5")) == pytest.approx(1 / 2, abs=0.07)
        powers = np.arange(30, 56, 2) / 100
        warned = [a for a in powers if codes(lesson.run(f"define.a = {a}").record)]
        assert min(warned) == pytest.approx(1 / 2, abs=0.13)
        assert_reliable(lesson.run("define.a = 0.25"), 4 / 3)

        for replications in lesson.trial(1).sizes:
            lesson.quotes("60%", coverage(replications), rel=0.13)
            assert np.mean(replications.values[~replications.covered] < 4) > 0.99

        lesson.gives("0.7", "0.3")
        assert_reliable(cured := lesson.trial(2), 4)
        power = np.polyfit(np.log(drawn(cured, "0")), np.log(drawn(cured, "term")), 1)[0]
        lesson.quotes("0.05", -power)
        lesson.measures("0.016", bar_for(math.sqrt(1 / 0.3 / 0.2 - 16)), bar(cured), rel=0.15)

        lesson.answers(2, stats.pareto(4).var())


def test_proposal_gap():
    def defensive(x):
        return 0.9 / 3 * (x < 3) + 0.1 / 5

    with Lesson("proposal-gap") as lesson:
        assert_agrees((run := lesson.run()).record, seen := integral(curve, 0, 3))
        assert codes(run.record) == ["support"]
        lesson.quotes("5.0", seen)
        lesson.quotes("5.49", AREA)
        lesson.quotes("0.11", bar_for(SD))
        lesson.quotes("0.068", bar(run), rel=0.02)
        assert run.term_sd == pytest.approx(term_sd(curve, high=3), rel=0.02)
        lesson.quotes("9%", 1 - seen / AREA)
        assert "9%" in warning_message(run.record.diagnoses[0])

        few, some, many = sizes = lesson.trial(1).sizes
        for replications in sizes:
            assert_mean(replications, seen)
        lesson.quotes("0.5", AREA - seen)
        lesson.quotes("70%", coverage(few), rel=0.08)
        assert coverage(many) == 0 <= coverage(some) < 0.03

        assert_reliable(mended := lesson.trial(2), AREA)
        sd = term_sd(curve, defensive, points=[3])
        lesson.measures("0.076", bar_for(sd), bar(mended), rel=0.04)

        lesson.answers(1, integral(lambda x: 3 * x * x, 1 / 2, 1))


def test_few_points_count():
    def share(noise):
        """E[w]² / E[w²], for draws from the prior."""
        mean = stats.norm(0, math.hypot(10, noise)).pdf(3)
        square = stats.norm(0, math.hypot(10, noise / 2**0.5)).pdf(3) / (2 * math.pi**0.5 * noise)
        return mean**2 / square

    with Lesson("few-points-count") as lesson:
        assert_reliable(run := lesson.run(), 300 / 101)
        lesson.quotes("1,400", 10_000 * share(1), rel=0.05)
        lesson.quotes("1,400", run.record.details.ess, rel=0.07)

        lesson.gives("0.005")
        sharp = lesson.trial(1).record
        assert "low-ess" in codes(sharp)
        assert max(10_000 * share(0.005), sharp.details.ess) < 10

        for run in (many := lesson.trial(2), aimed := lesson.trial(3)):
            assert_reliable(run, 300 / (100 + 0.005**2))
        lesson.quotes("700", 1e6 * share(0.005), rel=0.05)
        lesson.quotes("700", many.record.details.ess, rel=0.13)
        lesson.quotes("6,600", 10_000 * math.sqrt(7) / 4, rel=0.01)
        lesson.quotes("6,600", aimed.record.details.ess, rel=0.02)

        x = drawn(five := five_steps(lesson), "0")
        quotes_tables(lesson, (x, w := stats.norm.pdf(3, x)))
        quotes_all(lesson, "0.2823 0.5535 0.0416", (w.sum(), w @ x, w @ w))
        lesson.measures("1.96", np.average(x, weights=w), five.record.estimate, rel=1e-6)
        lesson.measures("1.92", w.sum() ** 2 / (w @ w), five.record.details.ess, rel=1e-6)

        lesson.answers(1, 5 / (1 + stats.variation([1, 1, 1, 1, 6]) ** 2))


def test_wrong_control():
    truth, covariance = math.e - 1, (2 * math.e - 5) / 3
    slope, variance = covariance / (4 / 45), term_sd(math.exp, high=1) ** 2
    left = variance - slope * covariance
    with Lesson("wrong-control") as lesson:
        wrong, right = lesson.run(), lesson.run('control = [{ formula = "x^2", mean = "1/3" }]')
        assert codes(wrong.record) == ["control-mean"]
        lesson.measures("1.582", truth - slope / 12, wrong.record.estimate, rel=0.002)
        lesson.quotes("0.001", bar(wrong))
        lesson.quotes("1.718", truth)
        assert (truth - wrong.record.estimate) / bar(wrong) == pytest.approx(100, rel=0.15)
        lesson.measures("98%", 1 - left / variance, wrong.record.details.variance_saved, rel=0.002)
        assert_reliable(right, truth)
        assert bar(right) == pytest.approx(bar(wrong))

        lesson.gives("0.333")
        lesson.quotes("0.00055", bias := slope * (1 / 3 - 0.333))
        assert_agrees((near := lesson.trial(1)).record, truth - bias)
        lesson.measures("0.00012", bar_for(math.sqrt(left), 1e6), bar(near), rel=0.03)
        assert (codes(near.record), near.estimate.holds(truth)) == (["control-mean"], False)

        lesson.answers(1, integral(lambda g: -3 * (g - 0.52), 0, 1))


def test_not_converged():
    with Lesson("not-converged") as lesson:
        lesson.gives("0.1%")
        lesson.quotes("1.96", stats.norm.ppf(0.975))
        lesson.quotes("2%", bar_for(SD) / AREA)
        assert_agrees((run := lesson.run()).record, AREA)
        assert (codes(run.record), run.doubted) == (["not-converged"], False)
        lesson.measures("0.035", bar_for(SD, 1e5), bar(run), rel=0.01)
        lesson.quotes("0.0055", wanted := AREA / 1000)
        assert 6 < bar(run) / wanted < 7

        lesson.quotes("40", (needed := (1.96 * SD / wanted) ** 2) / 1e5, rel=0.05)
        assert_reliable(longer := lesson.remedied("Allow"), AREA)
        assert longer.job.settings.samples == pytest.approx(2 * needed, rel=0.1)
        lesson.quotes("4.2", longer.record.evaluations / 1e6)

        assert_reliable(strata := lesson.trial(1), AREA)
        assert longer.stopped == strata.stopped == "tolerance"
        lesson.quotes("21,000", strata.record.evaluations, rel=0.06)

        assert_agrees((waves := lesson.trial(2)).record, 0)
        assert codes(waves.record) == ["not-converged"]
        assert_reliable(lesson.remedied("Stop at", trial=2), 0)

        sd = 0.12 / bar_for(1, 5000)
        lesson.answers(1, optimize.brentq(lambda n: bar_for(sd, n) - 0.01, 1, 1e9))


def test_unseen_spike():
    with Lesson("unseen-spike") as lesson:
        lesson.gives("0.6543")
        assert_agrees((fooled := lesson.run()).record, 1 / 2)
        assert not codes(fooled.record)
        lesson.measures("1.5", 1 / 2 + 1, fooled.job.exact, rel=1e-9)
        lesson.measures("0.5", 1 / 2, fooled.record.estimate, rel=0.03)
        lesson.measures("0.006", bar_for(12**-0.5), bar(fooled), rel=0.02)

        lesson.measures("0.003", 12**-0.5 / 100, fooled.record.std_error, rel=0.02)
        lesson.quotes("0.94", stats.binom.pmf(0, 10_000, 6e-6))
        lesson.quotes("5", math.sqrt(1e6 * integral(lambda z: stats.norm.pdf(z) ** 2, -9, 9)) / 100)

        assert_reliable(wide := lesson.run("define.k = 2"), 3 / 2, 0.04)
        sd = term_sd(lambda x: x + stats.norm.pdf(x, 0.6543, 0.01), high=1, points=[0.65])
        lesson.measures("0.1", bar_for(sd), bar(wide), rel=0.1)
        assert bar(lesson.run("define.k = 4")) > 2 * bar(wide)

        (replications,) = lesson.trial(1).sizes
        error = math.sqrt(1e6 / (2 * math.pi**0.5) / replications.size / len(replications.values))
        assert abs(replications.values.mean() - 3 / 2) < SIGMAS * error
        assert np.median(replications.values) == pytest.approx(1 / 2, abs=0.002)
        # A lone hit of height h gives 1/2 + h/N ± 1.96 h/N, which holds 3/2 if h/N > 1/2.96.
        radius = math.sqrt(2 * math.log(2.96 * 100 * stats.norm.pdf(0)))
        lesson.quotes("6%", held := 1 - math.exp(-2 * radius / 100))
        assert_covers(replications, held)

        assert_reliable(aimed := lesson.trial(2), 3 / 2)
        lesson.quotes("1%", relative_bar(aimed))

        lesson.answers(1, stats.binom.pmf(0, 20_000, 1e-4))


def test_lost_digits():
    with Lesson("lost-digits") as lesson:
        truth = integral(lambda x: 1 / (math.sqrt(1 + x**6) + 1), 0, 1)
        lossy = lesson.run()
        assert lossy.job.exact == pytest.approx(truth, rel=1e-10)
        assert codes(lossy.record) == ["precision"]
        lesson.quotes("1e-16", 2.0**-53)
        # The root rounds to 1 for x^6 below one and a half steps between floats.
        lost = (1.5 * 2.0**-52) ** (1 / 6)
        lesson.quotes("0.002", (2 * 1e-16) ** (1 / 6))
        lesson.quotes("0.003", lossy.record.diagnoses[0].values["point"]["x"], rel=0.5)
        lesson.measures("0.001", lost / 2, truth - lossy.record.estimate, rel=0.15)
        assert lossy.record.interval[0] < truth < lossy.record.interval[1]
        assert bar(lesson.run("run.samples = 4e5")) > 0.9 * bar(lossy)

        assert_reliable(rewritten := lesson.trial(1), truth)
        assert bar(rewritten) < bar(lossy) / 1000

        assert_agrees((squared := lesson.trial(2)).record, 1 / 3)
        assert codes(squared.record) == ["reduction"]

        # The rounding error of the cosine is at most half of a step between floats.
        lesson.answers(2, math.log10((1 - math.cos(1e-5)) / (np.spacing(0.9) / 2)))
