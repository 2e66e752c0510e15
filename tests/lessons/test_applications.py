import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

from tests.lessons.by_hand import five_steps, quotes_all, quotes_table
from tests.lessons.reader import Lesson, bar, drawn, ratios, relative_bar
from tests.lessons.theory import assert_reliable, bar_for, integral
from tests.support import SIGMAS, codes

pytestmark = pytest.mark.slow

RATE, VOLATILITY = 0.05, 0.2
STATES = np.array(list(itertools.product((0, 1), repeat=5)))  # 1 for a link that is down


def share_price(z):
    return 100 * np.exp(RATE - VOLATILITY**2 / 2 + VOLATILITY * z)


def payoff(price, strike=100):
    return math.exp(-RATE) * np.maximum(price - strike, 0)


def normal_mean(f):
    return integral(lambda z: f(z) * math.exp(-z * z / 2), -12, 12) / math.sqrt(2 * math.pi)


def normal_covariance(f, g):
    return normal_mean(lambda z: f(z) * g(z)) - normal_mean(f) * normal_mean(g)


def test_option_price():
    def call(z):
        return payoff(share_price(z))

    def far_call(z):
        return payoff(share_price(z), 180)

    prices = stats.lognorm(VOLATILITY, scale=share_price(0))
    with Lesson("option-price") as lesson:
        lesson.gives("5%", "20%")
        run, far = lesson.run(), lesson.run("define.K = 180")
        for figure, each, f in (("1%", run, call), ("17%", far, far_call)):
            assert_reliable(each, normal_mean(f), 0.1)
            share = bar_for(math.sqrt(normal_covariance(f, f)), 1e5) / normal_mean(f)
            lesson.measures(figure, share, relative_bar(each), rel=0.12)
        lesson.quotes("10.45", normal_mean(call))
        lesson.measures("44%", prices.cdf(100), np.mean(drawn(run, "f") == 0), rel=0.12)
        lesson.quotes("400", 1 / prices.sf(180), rel=0.06)

        for entrant in (race := lesson.trial(1)).entrants:
            assert_reliable(entrant.snapshot, normal_mean(call))
        controlled, paired = ratios(race)
        variance = normal_covariance(call, call)
        explained = normal_covariance(call, share_price) ** 2 / prices.var()
        lesson.measures("0.15", 1 - explained / variance, controlled, rel=0.06)
        mirrored = normal_covariance(call, lambda z: call(-z))
        lesson.measures("0.5", 1 + mirrored / variance, paired, rel=0.04)

        # There is no closed form, so NumPy alone simulates it again.
        months = np.random.default_rng(1).normal(size=(500_000, 12)) * VOLATILITY / math.sqrt(12)
        paths = 100 * np.exp(np.cumsum(months + (RATE - VOLATILITY**2 / 2) / 12, axis=1))
        paid, asian = payoff(paths.mean(axis=1)), lesson.trial(2)
        error = math.hypot(stats.sem(paid), asian.record.std_error)
        assert abs(asian.record.estimate - paid.mean()) < SIGMAS * error
        lesson.quotes("6", paid.mean())
        assert max(relative_bar(run), relative_bar(asian)) < 0.01
        lesson.answers(1, normal_mean(lambda z: payoff(100, share_price(z))))

        z = drawn(five := five_steps(lesson), "0")
        quotes_table(lesson, z, share_price(z))
        quotes_all(lesson, "0.03 0.2 0.9512", [RATE - VOLATILITY**2 / 2, VOLATILITY, payoff(101)])
        quotes_all(lesson, "4.76 18.77", call(z)[call(z) > 0])
        lesson.measures("4.71", call(z).mean(), five.record.estimate, rel=1e-9)
        lesson.measures("3.63", stats.sem(call(z)), five.record.std_error, rel=1e-9)


def is_cut(down):
    reached = {"A"}
    for _ in range(3):
        for link, is_down in zip(("AN", "AS", "NS", "NB", "SB"), down, strict=True):
            if not is_down and reached & set(link):
                reached |= set(link)
    return "B" not in reached


def cut_chances(down):
    """Of each state that cuts the towns off, if links are down with these chances."""
    cuts = STATES[[is_cut(state) for state in STATES]]
    return np.where(cuts, down, 1 - np.array(down)).prod(axis=1)


def test_network_reliability():
    chance = cut_chances(0.01).sum()

    def sd(stress):
        return math.sqrt(np.sum(cut_chances(0.01) ** 2 / cut_chances(stress)) - chance**2)

    with Lesson("network-reliability") as lesson:
        lesson.gives("0.01")
        assert_reliable(plain := lesson.run(), chance, 0.35)
        lesson.quotes("2.02e-4", chance)
        lesson.quotes("20", chance * plain.record.evaluations)
        assert 2 * bar(plain) == pytest.approx(chance, rel=0.35)

        best = min(np.arange(0.1, 0.9, 0.01), key=sd)
        lesson.measures("0.4", best, lesson.sweep("stress").best.value, rel=0.15)
        assert_reliable(stressed := lesson.run("define.stress = 0.4"), chance)
        lesson.measures("2%", bar_for(sd(0.4), 1e5) / chance, relative_bar(stressed), rel=0.04)
        lesson.quotes("400", (sd(0.01) / sd(0.4)) ** 2, rel=0.05)

        for figure, trial, link in (("2.0e-4", 1, 3), ("1.1e-4", 2, 1)):
            better = cut_chances([0.001 if each == link else 0.01 for each in range(1, 6)]).sum()
            assert_reliable(lesson.trial(trial), better)
            lesson.quotes(figure, better)
        lesson.answers(1, stats.binom.pmf(2, 5, 0.01) / stats.binom.pmf(2, 5, 0.4))


def test_half_life():
    with Lesson("half-life") as lesson:
        minutes, counts = np.loadtxt(
            lesson.file.with_name("decay.csv"), skiprows=2, delimiter=","
        ).T
        assert (len(counts), counts[0], counts[-1]) == (12, 47, 8)
        h, a = np.arange(1.0025, 10, 0.005), np.arange(20.25, 100, 0.5)
        means = a[:, None, None] * 2 ** (-minutes / h[:, None])
        joint = special.softmax(stats.poisson.logpmf(counts, means).sum(axis=-1))
        posterior = joint.sum(axis=0)
        limits = np.interp([0.025, 0.975], np.cumsum(posterior) - posterior / 2, h)

        runs = run, more, wide = lesson.run(), lesson.run("run.samples = 1e6"), lesson.trial(2)
        lesson.quotes("4.5", mean := posterior @ h)
        for each in runs:
            assert_reliable(each, mean)
            quantiles = each.record.details.marginals["h"].quantiles
            lesson.measures("3.6", limits[0], quantiles["2.5%"], rel=0.015)
            lesson.measures("5.8", limits[1], quantiles["97.5%"], rel=0.015)
        lesson.quotes("0.014", bar(run), rel=0.06)
        assert bar(more) < bar(run) / 3

        over = lesson.trial(1)
        assert_reliable(over, chance := posterior[h > 5].sum(), 0.04)
        lesson.quotes("0.2", chance)

        counting = 1 / np.sum(joint**2) / joint.size
        lesson.measures("3%", counting, run.record.details.ess / 1e5, rel=0.06)
        assert wide.record.details.ess / 1e5 == pytest.approx(counting * 9 / 19, rel=0.1)


def test_ball_volume():
    def volume(d):
        """From that of two dimensions fewer."""
        return volume(d - 2) * 2 * math.pi / d if d > 1 else d + 1

    def sd(s):
        """Of a term, for normal draws in 20 dimensions."""
        shells = integral(lambda r: 20 * r**19 * math.exp(r * r / (2 * s * s)), 0, 1)
        return math.sqrt(volume(20) * shells * (2 * math.pi * s * s) ** 10 - volume(20) ** 2)

    with Lesson("ball-volume") as lesson:
        lesson.quotes("79%", volume(2) / 4)
        lesson.quotes("52%", volume(3) / 8)
        assert_reliable(run := lesson.run(), volume(10), 0.08)
        lesson.quotes("2.55", volume(10))
        lesson.quotes("400", odds := 1024 / volume(10), rel=0.01)
        lesson.measures("12%", bar_for(math.sqrt(odds - 1), 1e5), relative_bar(run), rel=0.1)

        assert codes(lesson.trial(1).record) == ["no-hits"]
        lesson.quotes("40", 2**20 / volume(20) / 1e6, rel=0.02)

        assert_reliable(aimed := lesson.trial(2), volume(20))
        weights, hit = drawn(aimed, "weight"), drawn(aimed, "f") > 0
        assert aimed.record.details.ess < 100
        assert weights[~hit].max() > 1000 * weights[hit].max()
        best, found = min(np.arange(0.15, 0.4, 0.001), key=sd), lesson.sweep("s", trial=2).best
        lesson.measures("0.22", best, found.value, rel=0.06)
        assert best * math.sqrt(20) == pytest.approx(1, rel=0.06)
        lesson.quotes("88%", 1 - 0.9**20)
        lesson.measures("0.0258", volume(20), found.estimate, rel=0.02)
        share = bar_for(sd(best), 1e5) / volume(20)
        lesson.measures("1%", share, 1.96 * found.std_error / volume(20), rel=0.03)
        lesson.answers(1, (2**12 / volume(12) - 1) / 0.05**2)
