"""The lessons on paths and filters, against closed forms, Kalman's recursions and grids.

A claim about one small filter is checked over several seeds.
"""

import math
import re
import tomllib

import numpy as np
import pytest
from scipy import special, stats

import mcdesk
from mcdesk.paths import bundled
from tests.lessons.by_hand import quotes_tables
from tests.lessons.filter_theory import Grid, kalman
from tests.lessons.reader import Lesson, bar, relative_bar
from tests.lessons.theory import assert_reliable, integral
from tests.support import SIGMAS, assert_agrees, codes

pytestmark = pytest.mark.slow
SEEDS = [f"run.seed = {seed}" for seed in range(1, 11)]


def column(lesson, name="y"):
    return np.array(lesson.draft.to_keys()["data"][name], dtype=float)


def band(run, kind="filtered", label="x"):
    return run.states.bands[label][kind]


def causes(run):
    return [each.cause for each in run.record.diagnoses]


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


def assert_band(found, exact):
    """Its mean and its sd are right at every step, to a small part of that sd."""
    mean, sd = exact
    assert np.all(abs(found.estimate - mean) < 0.2 * sd)
    assert found.sd == pytest.approx(sd, rel=0.1)


def assert_likelihood(run, truth):
    details = run.record.details
    assert abs(details.log_evidence - truth) <= SIGMAS * details.log_evidence_std_error


def ruin(chips, p):
    """The probability of each number of chips after 200 rounds."""
    now = np.eye(300)[chips]
    for _ in range(200):
        playing = np.append(0, now[1:])
        now = now - playing + p * np.roll(playing, 1) + (1 - p) * np.roll(playing, -1)
    return now


def test_ruin():
    with Lesson("ruin") as lesson:
        lesson.gives("5%")
        assert_reliable(lesson.run(), truth := ruin(10, 18 / 37)[0])
        lesson.quotes("61%", truth)
        assert_reliable(fair := lesson.trial(1), truth := ruin(10, 0.5)[0])
        lesson.quotes("48%", truth)
        assert band(fair, "predicted").estimate == pytest.approx(10, abs=0.4)

        lesson.quotes("10,000", 1 / (truth := ruin(60, 18 / 37)[0]), rel=0.05)
        assert lesson.trial(2).record.estimate < 10 / 2e4
        assert_agrees((guided := lesson.trial(3)).record, truth, 0.025)
        assert (relative_bar(guided) < 0.05, guided.record.details.ess < 500) == (True, True)
        assert ruin(60, 0.35)[0] == pytest.approx(0.5, abs=0.07)

        lesson.answers(1, stats.binom.pmf(1, 4, 0.5) / stats.binom.pmf(1, 4, 0.25))


def mean_wait(load, is_constant=False):
    """Of customer 100. By Spitzer's identity, it is Σ E[max(k services - k gaps, 0)] / k."""

    def excess(k):
        if is_constant:
            return integral(lambda x: special.gammainc(k, x), 0, k * load)
        return integral(lambda x: special.gammainc(k, x) * special.gammaincc(k, x / load), 0, 300)

    return sum(excess(k) / k for k in range(1, 100))


def test_queue():
    with Lesson("queue") as lesson:
        lesson.gives("0.8", "1.1")
        lesson.quotes("3.2", 0.8**2 / (1 - 0.8))
        for figure, run, truth in (
            ("3.05", lesson.run(), mean_wait(0.8)),
            ("1.6", lesson.trial(1), mean_wait(0.8, is_constant=True)),
            ("17", lesson.trial(2), mean_wait(1.1)),
        ):
            assert_reliable(run, truth)
            lesson.quotes(figure, truth)

        arrivals, free = np.cumsum([0, 1, 2, 0.5, 0.8]), 0
        for arrival, service in zip(arrivals[:4], [2, 0.5, 1.5, 1], strict=True):
            free = max(free, arrival) + service
        lesson.answers(1, free - arrivals[4])


def test_predict_filter_smooth():
    with Lesson("predict-filter-smooth") as lesson:
        y = column(lesson)
        assert list(np.flatnonzero(np.isnan(y)) + 1) == list(range(21, 31))
        exact, run = kalman(y, 3, 1, 2), lesson.run()
        assert_reliable(run, exact.filtered[0, -1])
        for kind, figure in (("predicted", "1.60"), ("filtered", "1.25"), ("smoothed", "0.99")):
            assert_band(band(run, kind), getattr(exact, kind))
            lesson.quotes(figure, getattr(exact, kind)[1, 14])
        lesson.quotes("3.4", exact.filtered[1, 29])
        lesson.measures(
            "1.9", exact.smoothed[1].max(), band(lesson.trial(1), "smoothed").sd[24], 0.1
        )

        ahead = kalman([*y, *[np.nan] * 40], 3, 1, 2).filtered
        assert_band(band(lesson.trial(2)), ahead)
        lesson.quotes("11.7", ahead[0, -1])
        lesson.quotes("6.4", ahead[1, -1])

        lesson.answers(1, (np.array([0.8, 0.2]) @ [[0.75, 0.25], [0, 1]])[1])
        lesson.answers(2, normalised([0.7 * 0.2, 0.3 * 0.8])[1])


def useful_proportion(y):
    """E[w]² / E[w²] without resampling. A normal likelihood's square is a narrower one."""
    once, twice = (kalman(y, 3, 1, noise).log_likelihood for noise in (2, math.sqrt(2)))
    return math.exp(2 * once - twice) * (4 * math.sqrt(math.pi)) ** len(y)


def normalised(weights):
    return np.divide(weights, np.sum(weights))


def test_sequential_importance_sampling():
    with Lesson("sequential-importance-sampling") as lesson:
        assert np.median([lesson.run(seed).ess[-1] for seed in ["", *SEEDS]]) < 5
        y, run = column(lesson), lesson.run('view = "estimate"')
        exact = kalman(y, 3, 1, 2).filtered
        assert_reliable(run, exact[0, 9])
        lesson.measures("7%", useful_proportion(y[:10]), run.states.ess[-1] / 1000, rel=0.15)

        long = lesson.trial(2)
        assert (long.states.ess[-1] < 8, causes(long)) == (True, ["collapsed-weights"])
        lesson.quotes("10", (useful_proportion(y[:10]) / useful_proportion(y)) ** (1 / 3), rel=0.25)
        assert lesson.trial(3).states.ess[-1] < 50

        resampled = lesson.trial(4)
        errors = [rms((band(each).estimate - exact[0])[20:]) for each in (resampled, long)]
        assert errors[0] < 0.15 < errors[1]
        assert (resampled.states.ess.min() > 200, causes(resampled)) == (True, [])

        five = lesson.trial(1)
        x = np.array([five.values(step) for step in five.steps])
        first, second = stats.norm.pdf(y[:2, None], x, 2)
        weights = normalised(first * second)
        quotes_tables(lesson, x, [first, normalised(first), second, weights])
        lesson.quotes("1.4", -y[0])
        lesson.quotes("0.5", y[1])
        lesson.measures("3.59", 1 / (weights @ weights), five.ess[-1], rel=1e-6)
        lesson.measures("0.7", weights @ x[1], five.means()[-1], rel=1e-6)
        lesson.answers(1, np.average([1, 2, 4], weights=[0.5 * 0.1, 0.3 * 0.5, 0.2 * 0.25]))


def test_resampling():
    with Lesson("resampling") as lesson:
        exact = kalman(column(lesson), 3, 1, 2).filtered
        assert float(lesson.draft.exact) == pytest.approx(exact[0, -1], abs=1e-6)
        assert lesson.run().ancestors[0] <= 2
        never, seldom = lesson.trial(2), lesson.trial(3)
        assert (never.ancestors[0], never.ess[-1] < 3) == (30, True)
        assert (seldom.resamplings < 20, seldom.ancestors[0] < 8) == (True, True)
        always = sum(lesson.run(seed).ancestors.sum() for seed in SEEDS)
        assert sum(lesson.trial(3, seed).ancestors.sum() for seed in SEEDS) > 1.3 * always

        step = lesson.trial(1).steps[0]
        weights = normalised(stats.norm.pdf(column(lesson)[0], step.values[0], 2))
        ends = 5 * weights.cumsum() + step.uniform
        copies = np.diff(np.floor(ends), prepend=0)
        quotes_tables(lesson, [weights], [weights.cumsum(), ends, np.floor(ends), copies])
        lesson.quotes("0.390", step.uniform)
        assert list(step.copies) == list(copies)
        lesson.answers(1, stats.binom.pmf(0, 10, 0.15))


def test_ancestors():
    def widths(run, kind):
        """Of the band, over those of the exact one."""
        return (band(run, kind).high - band(run, kind).low) / (3.92 * getattr(exact, kind)[1])

    with Lesson("ancestors") as lesson:
        exact, lab = kalman(column(lesson), 3, 1, 2), lesson.run()
        assert (lab.ancestors[0] <= 3, np.median(lab.ess) > 35) == (True, True)

        single = lesson.trial(1)
        assert causes(single) == ["collapsed-ancestors"]
        assert widths(single, "smoothed")[:5].mean() < 0.7
        for run, kind in ((single, "filtered"), (lesson.trial(2), "smoothed")):
            assert widths(run, kind).mean() == pytest.approx(1, abs=0.2)

        ancestral = lesson.trial(3)
        assert_reliable(backward := lesson.trial(4), round(exact.smoothed[0, 0], 6), 1)
        assert (backward.record.details.filters, bar(backward) < bar(ancestral) / 2) == (100, True)
        assert ancestral.record.details.ess == pytest.approx(100, rel=0.6)

        lesson.quotes("37%", stats.poisson.pmf(0, 1))
        lesson.answers(1, normalised([0.8, 0.2] * stats.norm.pdf(2, [0, 2]))[1])


def test_bootstrap_filter():
    with Lesson("bootstrap-filter") as lesson:
        y = column(lesson)
        for run, step_sd, gain, log in (
            (lesson.run(), 1, "0.39", "97.9"),
            (lesson.trial(2), 3, "0.75", "102.6"),
        ):
            assert_reliable(run, (exact := kalman(y, 3, step_sd, 2)).filtered[0, -1])
            assert_band(band(run), exact.filtered)
            assert_likelihood(run, exact.log_likelihood)
            lesson.quotes(log, -exact.log_likelihood)
            lesson.quotes(gain, exact.filtered[1, -1] ** 2 / 4)
        sds = np.linspace(0.3, 3, 28)
        assert sds[kalman(y, 3, sds, 2).log_likelihood.argmax()] == pytest.approx(1.3)

        single = lesson.trial(1).record
        assert (single.details.filters, single.std_error, codes(single)) == (
            1,
            None,
            ["degeneracy"],
        )
        errors = np.array([band(lesson.trial(1, seed)).estimate for seed in SEEDS])
        errors -= kalman(y, 3, 1, 2).filtered[0]
        assert 0.2 < rms(errors[:, 20:]) < 1.2 * rms(errors[:, :20])

        laplace = lesson.trial(3).record
        assert (laplace.details.linear_normal, codes(laplace)) == (False, [])

        mean, sd = kalman([np.nan, 8], math.sqrt(3), 1, 2, start=5).filtered[:, -1]
        lesson.answers(1, mean)
        lesson.answers(2, sd**2)


def test_two_modes():
    def on_grid(y):
        likelihoods = stats.norm.pdf(y[:, None], abs(x), 0.5)
        return Grid(x, stats.norm.pdf(x, 0, 4), lambda x, t: x + 0.4 * (t > 15), 0.3, likelihoods)

    x = np.linspace(-14, 14, 281)
    with Lesson("two-modes") as lesson:
        exact, run = on_grid(column(lesson)), lesson.run()
        lesson.quotes("3.1", abs(x[exact.filtered[14].argmax()]))
        assert_reliable(run, 0, 0.1)
        draws = run.record.outputs["x[15]"]
        assert [q.estimate for q in draws.quantiles if q.p in (0.25, 0.75)] == pytest.approx(
            [-3.1, 3.1], abs=0.1
        )
        assert {len(set(np.sign(path))) for path in run.states.paths["x"]} == {1}

        later = lesson.trial(1)
        assert_likelihood(later, exact.log_likelihood)
        assert max(exact.filtered[19:] @ (x < 0)) < 0.01
        assert band(later).low[:15].max() < 0 < band(later, "smoothed").low.min()

        lesson.trial(2)
        small = (lesson.trial(2, seed) for seed in SEEDS)
        assert sum(len(set(np.sign(each.values(each.steps[-1])))) == 1 for each in small) >= 4

        lesson.answers(1, normalised(stats.norm.pdf(3.3, [2.6, 3.4], 0.5))[1])


def test_better_proposal():
    with Lesson("better-proposal") as lesson:
        lesson.gives("0.05", "0.01", "8%")
        assert np.median(lesson.run().ess) < 5 < 45 < np.median(lesson.trial(1).ess)
        y, run = column(lesson), lesson.trial(2)
        exact = kalman(y, 3, 1, 0.05)
        assert run.states.ess.max() < 80
        assert run.states.ess.argmin() == abs(np.diff(y)).argmax() + 1

        assert_reliable(guided := lesson.trial(3), exact.filtered[0, -1])
        assert_likelihood(guided, exact.log_likelihood)
        errors = [each.record.details.log_evidence_std_error for each in (run, guided)]
        assert (guided.states.ess.min() > 800, errors[0] > 20 * errors[1]) == (True, True)

        lesson.quotes("53.9", -exact.log_likelihood)
        narrow = lesson.trial(4)
        assert narrow.record.details.log_evidence < exact.log_likelihood - 10
        assert (narrow.states.ess.max() < 200, codes(narrow.record)) == (True, ["degeneracy"])

        lesson.answers(1, kalman([2], 1, 1, 0.5).filtered[0, 0])


def test_outlier():
    with Lesson("outlier") as lesson:
        y, truth, run = column(lesson), column(lesson, "true_x")[19], lesson.run()
        exact = kalman(y, 3, 1, 1)
        (predicted, sd), filtered = exact.predicted[:, 19], exact.filtered[0, 19]
        quoted = {"18": y[19], "1.9": -truth, "1.0": -predicted, "1.3": sd, "10.7": filtered}
        for figure, value in (quoted | {"9": (filtered - predicted) / sd}).items():
            lesson.quotes(figure, value)
        assert run.job.exact == pytest.approx(exact.filtered[0, -1])
        assert (run.states.ess[19] < 2.5, causes(run)) == (True, ["collapsed-weights"])
        assert band(run).estimate[29:] == pytest.approx(exact.filtered[0, 29:], abs=0.15)
        assert max(band(each).estimate[19] for each in (run, lesson.trial(1))) < filtered - 3
        assert 1 / stats.norm.sf(9) > 1e18

        x, robust = np.linspace(-15, 20, 351), lesson.trial(2)
        likelihoods = stats.t.pdf(y[:, None], 3, x)
        heavy = Grid(x, stats.norm.pdf(x, 0, 3), lambda x, t: x, 1, likelihoods)
        assert_reliable(robust, heavy.filtered[-1] @ x)
        assert_likelihood(robust, heavy.log_likelihood)
        assert (abs(band(robust).estimate[19] - predicted) < 1, robust.states.ess[19] > 500) == (
            1,
            1,
        )
        lesson.quotes("179", -exact.log_likelihood)
        lesson.quotes("85", -heavy.log_likelihood)

        lesson.answers(1, stats.norm.pdf(18, 3) / stats.norm.pdf(18, 2.8))


def test_many_states():
    with Lesson("many-states") as lesson:
        assert np.array_equal(column(lesson, "two"), column(lesson, "thirty")[:, :2])
        exact, run = kalman(column(lesson, "two")[:, 0], 1, 1, 1).filtered, lesson.run()
        assert_reliable(run, exact[0, -1])
        assert_band(band(run, label="x[1]"), exact)
        assert run.states.ess.min() > 100
        for many in (lesson.trial(1), lesson.trial(2)):
            assert (many.states.ess.max() < 10, causes(many)) == (True, ["collapsed-weights"])

        ensemble = lesson.trial(3)
        assert_band(band(ensemble, label="x[1]"), exact)
        assert codes(ensemble.record) == ["approximation"]

        lesson.answers(1, 100 / 0.36 ** (20 / 2))


def test_ensemble_kalman():
    def error(run, component=1):
        """Of the filtered mean, once the start has been forgotten."""
        return rms((band(run, label=f"x[{component}]").estimate - truth[:, component - 1])[50:])

    with Lesson("ensemble-kalman") as lesson:
        truth, run = column(lesson, "true_x"), lesson.run()
        assert (causes(run), run.record.details.filters) == (["not-linear"], 1)
        assert error(run) == pytest.approx(1, abs=0.3)
        assert max(error(run, 2), error(run, 3)) < truth.std(axis=0).min() / 3

        sd = band(lesson.trial(1), label="x[1]").sd
        assert sd[150:160].max() < truth[:, 0].std() / 2 < sd[175:].mean()

        assert error(lesson.trial(2)) > 4 > error(lesson.trial(3))
        four = "run.particles = 4\nrun.samples = 4\n"
        small, inflated, weighted = (
            np.array([error(lesson.run(changes + seed)) for seed in SEEDS])
            for changes in (
                four,
                four + "run.inflation = 1.15\n",
                'run.method = "particle-filter"\n',
            )
        )
        assert (2 <= np.sum(small > 4) <= 8, np.sum(inflated > 4) <= 1) == (True, True)
        assert lesson.trial(4).record.details.particles == 50
        assert np.median(weighted) > 1.3 * error(run)
        assert error(lesson.trial(4, "run.particles = 5000\nrun.samples = 5000")) < error(run)

        variance = np.var([1, 2, 3, 4, 5], ddof=1)
        lesson.answers(1, 1 + variance / (variance + 2.5) * (6 - 2))
        lesson.answers(2, -3 / (2 + 4) * 3)


def test_unknown_parameters():
    with Lesson("unknown-parameters") as lesson:
        lesson.gives("10%")
        step_sd = np.linspace(0.01, 6, 600)
        weights = np.exp(kalman(column(lesson), 3, step_sd, 2).log_likelihood)
        weights *= stats.lognorm.pdf(step_sd, 0.7)
        mean = np.average(step_sd, weights=weights)
        assert_reliable(run := lesson.run(), mean)
        lesson.quotes("1.21", mean)
        sd = math.sqrt(np.average((step_sd - mean) ** 2, weights=weights))
        lesson.measures("0.36", sd, run.record.outputs["step_sd"].sd, rel=0.1)
        assert run.record.details.log_likelihood_sd < 1.2

        sticky = lesson.trial(1).record
        assert (sticky.details.acceptance_rate < 0.1, codes(sticky)) == (True, ["r-hat"])
        carried = lesson.trial(2).record
        assert (carried.details.ancestors_by_step[0] < 5, codes(carried)) == (True, ["degeneracy"])

        lesson.answers(1, 0.8 * math.exp(-98.5) / math.exp(-98))


@pytest.mark.parametrize("page", ["states.md", "filters.md"])
def test_the_manual_s_models_run_with_no_warning(page):
    texts = re.findall(r"```toml\n(.*?)```", (bundled("docs") / page).read_text("utf-8"), re.S)
    assert texts
    for keys in map(tomllib.loads, texts):
        result = mcdesk.run(mcdesk.Problem(**keys), seed=1, samples=2e5)
        assert (bool(result.states), codes(result)) == (True, [])
