"""The lessons on risk and uncertainty, against closed forms and SciPy's own distributions."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from tests.lessons.by_hand import five_steps, quotes_all, quotes_table
from tests.lessons.reader import Lesson, drawn
from tests.support import SIGMAS, assert_agrees, codes

pytestmark = pytest.mark.slow


def cube(dimension):
    return stats.qmc.Sobol(dimension, seed=1).random_base2(18).T


def output(snapshot):
    """The lesson's one output, from a run with no warning."""
    assert codes(snapshot.record) == []
    (entry,) = snapshot.record.outputs.values()
    return entry


def shows(lesson, figure, truth, found, error=None):
    """The notes give the true value, and the run is within its own error of that."""
    value, error = (found.estimate, found.std_error) if error is None else (found, error)
    lesson.quotes(figure, truth)
    assert abs(value - truth) <= SIGMAS * error


def shows_range(lesson, figures, values, entry):
    ends = np.quantile(values, [0.025, 0.975])
    found = entry.coverage.symmetric, entry.coverage.symmetric_std_error
    for parts in zip(figures, ends, *found, strict=True):
        shows(lesson, *parts)


def test_cost_estimate():
    spread = math.log(200 / 120) / 2 / stats.norm.ppf(0.9)
    piers, steel = stats.beta(5 / 3, 13 / 3, 80, 120), stats.triang(0.2, 180, 100)
    labour, u = stats.lognorm(spread, scale=math.sqrt(120 * 200)), cube(4)
    fixed, flood = piers.ppf(u[0]) + steel.ppf(u[1]), u[3] < 0.25
    dry = fixed + labour.ppf(u[2])
    cost = dry + 60 * flood

    with Lesson("cost-estimate") as lesson:
        lesson.gives("25%", "80%", "0.8")
        entry = output(run := lesson.run())
        lesson.quotes("450", 100 + 200 + labour.median() / math.exp(spread**2), rel=0.005)
        below = run.distributions["cost"].probability_below(450, 0.95)
        shows(lesson, "13%", np.mean(cost < 450), below.value, below.std_error)
        shows(lesson, "503", np.median(cost), entry.quantiles[0])
        shows(lesson, "549", p80 := np.quantile(cost, 0.8), entry.quantiles[1])
        lesson.quotes("99", p80 - 450)
        shows_range(lesson, ("418", "614"), cost, entry)

        each = [item.ppf(0.8) for item in (piers, steel, labour)]
        for figure, value in zip(
            ("131", "240", "183", "614"), [*each, sum(each) + 60], strict=True
        ):
            lesson.quotes(figure, value)
        lesson.quotes("97%", np.mean(cost < 614))

        rho, z = 2 * math.sin(math.pi * 0.8 / 6), stats.norm.ppf(u)
        linked = stats.norm.cdf(rho * z[1] + math.sqrt(1 - rho**2) * z[2])
        dear, correlated = fixed + labour.ppf(linked) + 60 * flood, output(lesson.trial(1))
        for sd, values, found in (("51", cost, entry), ("61", dear, correlated)):
            shows(lesson, "506", values.mean(), found)
            shows(lesson, sd, values.std(), found.sd, found.sd_std_error)
        shows(lesson, "557", np.quantile(dear, 0.8), correlated.quantiles[1])

        slopes = next(stop for stop in lesson.sweep("damage").stops if stop.value == 60).slopes
        density = stats.gaussian_kde(dry, 0.05)
        wet, other = 0.25 * density(p80 - 60)[0], 0.75 * density(p80)[0]
        shows(lesson, "0.5", wet / (wet + other), *slopes[0.8][:2])
        shows(lesson, "0.25", 0.25, *slopes["mean"][:2])
        lesson.answers(1, stats.norm(200, math.hypot(20, 20)).ppf(0.8))

        five = five_steps(lesson)
        *items, floods = (drawn(five, coordinate) for coordinate in "0123")
        quotes_table(lesson, *items)
        quotes_all(lesson, "566.4 556.8 452.4 446.7 533.4", totals := sum(items))
        assert (floods.sum(), np.sum(totals <= 450)) == (0, 1)
        lesson.measures("511.1", totals.mean(), five.record.estimate, rel=1e-9)


def test_measurement_uncertainty():
    u = cube(3)
    z, length = stats.norm.ppf(u), 0.993 + 0.002 * u[0]

    def gravity(timing=0.001, tilt=0.0):
        return 4 * math.pi**2 * length * np.cos(tilt * z[2]) / (2 + timing * z[1]) ** 2

    of_length, of_period = math.pi**2 * 0.001 / math.sqrt(3), math.pi**2 * 0.994 * 0.001
    with Lesson("measurement-uncertainty") as lesson:
        lesson.gives("0.05")
        entry = output(lesson.run())
        shows(lesson, "9.810", gravity().mean(), entry)
        shows(lesson, "0.011", gravity().std(), entry.sd, entry.sd_std_error)
        share = of_period**2 / (of_period**2 + of_length**2)
        lesson.measures("75%", share, entry.budget.inputs.T.share, rel=1e-4)
        shows_range(lesson, ("9.788", "9.833"), gravity(), entry)
        assert entry.budget.interval == pytest.approx(entry.coverage.symmetric, abs=0.0005)

        gated, factor = output(lesson.trial(1)), stats.norm.ppf(0.975)
        lesson.quotes("1.96", factor)
        first_order = factor * math.hypot(of_length, of_period / 10)
        lesson.measures("0.0113", first_order, np.ptp(gated.budget.interval) / 2, rel=1e-4)
        true = np.ptp(np.quantile(gravity(timing=0.0001), [0.025, 0.975])) / 2
        lesson.measures("0.0097", true, np.ptp(gated.coverage.symmetric) / 2, rel=0.01)

        tilted = output(lesson.trial(2))
        assert tilted.budget.inputs.tilt.share == pytest.approx(0, abs=1e-9)
        shows(lesson, "9.798", gravity(tilt=0.05).mean(), tilted)
        shows(lesson, "0.021", gravity(tilt=0.05).std(), tilted.sd, tilted.sd_std_error)
        lesson.answers(1, math.hypot(2 * 10 / 50 * 0.1, 10**2 / 50**2 * 1))


def test_beam():
    def stress(depth=150):
        return 3 * 4000 * 3000 / (2 * 60 * depth**2)

    def index(depth=150, load_cv=0.25, strength_cv=0.15):
        load, strength = math.log1p(load_cv**2), math.log1p(strength_cv**2)
        return (math.log(40 / stress(depth)) + (load - strength) / 2) / math.sqrt(load + strength)

    beta, chance = index(), stats.norm.sf(index())
    load, strength = math.log1p(0.25**2), math.log1p(0.15**2)
    with Lesson("beam") as lesson:
        lesson.gives("0.25", "0.15", "10%")
        lesson.quotes("3", 40 / stress())
        entry = output(lesson.run())
        shows(lesson, "5.2e-5", chance, entry)
        found = entry.reliability
        lesson.measures("3.88", beta, found["index"], rel=0.002)
        worst = 4000 * math.exp(beta * load / math.sqrt(load + strength) - load / 2)
        lesson.measures("8,790", worst, found.design_point.F, rel=0.001)
        lesson.measures("29.3", stress() * worst / 4000, found.design_point.R, rel=0.001)
        lesson.measures("73%", load / (load + strength), found.importance.F, rel=0.001)
        lesson.measures("27%", strength / (load + strength), found.importance.R, rel=0.001)

        for figure, trial, cvs in (("4.38", 1, (0.25, 0.075)), ("5.64", 2, (0.125, 0.15))):
            better = output(lesson.trial(trial)).reliability["index"]
            lesson.measures(figure, index(150, *cvs), better, rel=0.002)

        needed = optimize.brentq(lambda depth: stats.norm.sf(index(depth)) - 1e-6, 120, 180)
        lesson.quotes("170", needed)
        lesson.quotes("13%", needed / 150 - 1)
        lesson.quotes("50", chance / 1e-6, rel=0.05)
        for stop in lesson.sweep("h").stops:
            assert not stop.is_doubted
            assert_agrees(stop, stats.norm.sf(index(stop.value)), 0.03)

        failures = (stats.norm.ppf(0.975) / 0.1) ** 2
        lesson.quotes("400", failures, rel=0.05)
        lesson.quotes("7", failures / chance / 1e6)
        lesson.quotes("5", chance * lesson.trial(3).record.evaluations)
        lesson.answers(1, stats.norm.isf(stats.norm(50 - 35, math.hypot(4, 3)).cdf(0)))


def test_sensitivity():
    aim, both, mount = (100 * 0.1) ** 2, 180**2 / 12 * 0.1**2, 5**2
    variance = aim + both + mount
    with Lesson("sensitivity") as lesson:
        lesson.gives("0.5", "0.1")
        quotes_all(lesson, "100 25 27 152 2,700", [aim, mount, both, variance, 180**2 / 12])
        entry = output(lesson.run())
        indices = entry.sensitivity
        shows(lesson, "12.3", math.sqrt(variance), entry.sd, entry.sd_std_error)
        shows(lesson, "66%", aim / variance, indices.aim.first)
        shows(lesson, "84%", (aim + both) / variance, indices.aim.total)
        shows(lesson, "16%", mount / variance, indices.mount.first)
        shows(lesson, "16%", mount / variance, indices.mount.total)
        shows(lesson, "0", 0, indices.distance.first)
        shows(lesson, "18%", both / variance, indices.distance.total)

        fixed = output(lesson.trial(1))
        shows(lesson, "11.2", math.sqrt(aim + mount), fixed.sd, fixed.sd_std_error)
        assert entry.budget.sd == pytest.approx(math.sqrt(aim + mount))

        shared = 2 * 0.5 * math.sqrt(aim * mount)
        group = output(lesson.trial(2)).sensitivity["aim+mount"]
        shows(lesson, "87%", (aim + mount + shared) / (variance + shared), group.first)
        # The total index is E[Var(Y | A)] / Var(Y), and Var(Y | A) = (1 + A)².
        remaining = stats.norm.expect(lambda a: (1 + a) ** 2)
        lesson.answers(1, remaining / (2**2 + remaining))
