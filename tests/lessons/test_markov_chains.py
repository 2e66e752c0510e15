"""The chapter's lessons in the Result tab, against posteriors that are worked out on grids."""

import math

import numpy as np
import pytest
from scipy import special, stats

from mcdesk.errors import ProblemError
from tests.lessons.reader import Lesson, bar
from tests.lessons.theory import assert_reliable, integral
from tests.support import SIGMAS, codes

pytestmark = pytest.mark.slow


def causes(snapshot):
    return [each.cause for each in snapshot.record.diagnoses]


def assert_output(snapshot, name, truth):
    entry = snapshot.record.outputs[name]
    assert abs(entry.estimate - truth) <= SIGMAS * entry.std_error


def assert_evidence(snapshot, log_evidence):
    details = snapshot.record.details
    assert abs(details.log_evidence - log_evidence) <= SIGMAS * details.log_evidence_std_error


def credible_interval(snapshot, name):
    return snapshot.record.outputs[name].coverage.symmetric


def column(lesson, name):
    return np.array(lesson.draft.to_keys()["data"][name], dtype=float)


def test_why_chains():
    def moment(power):
        """Of one unknown's likelihood, under its prior."""
        return integral(lambda x: stats.norm.pdf(x) * math.exp(-2 * power * (x - 1) ** 2), -9, 9)

    kept, useful = moment(1), moment(1) ** 2 / moment(2)
    with Lesson("why-chains") as lesson:
        lesson.gives("0.5")
        lesson.quotes("0.8", truth := 4 / (1 + 4))
        assert_reliable(run := lesson.run(), truth)
        lesson.measures("18%", useful**2, run.record.details.ess / 1e5, rel=0.03)

        many = lesson.trial(1).record
        assert (many.details.ess < 10, codes(many)[0]) == (True, "low-ess")
        lesson.quotes("0.42", useful)
        lesson.quotes("200", useful**-30 / 1e9, rel=0.1)

        few = lesson.run('proposal.x = "normal(0, 1)"\nrun.method = "rejection"').record
        lesson.measures("9%", kept**2, few.details.acceptance, rel=0.04)
        assert causes(lesson.trial(2)) == ["none-kept"]
        lesson.quotes("0.3", kept)
        lesson.quotes("2e-16", kept**30)

        assert_reliable(laplace := lesson.trial(3), truth)
        assert_reliable(chain := lesson.trial(4), truth)
        assert (laplace.record.details.ess > 5e4, bar(laplace) < bar(chain) / 3) == (True, True)

        weights = np.array([1, 1, 1, 1, 6]) / 10
        lesson.answers(1, 1 / (weights @ weights))
        lesson.answers(2, 100 / useful**10)


def test_warm_up():
    with Lesson("warm-up") as lesson:
        lesson.gives("1.1", "1.01")
        # Far out, only the steps downhill are accepted.
        lesson.quotes("125", descent := 50 / stats.norm.pdf(0), rel=0.01)
        short, long = lesson.run(), lesson.trial(1)
        lesson.measures("6", 50 / 2 * descent / 500, short.record.estimate, rel=0.1)
        lesson.measures("0.3", 50 / 2 * descent / 10_000, long.record.estimate, rel=0.15)
        assert short.record.details.rhat > 1.1 > 1.01 > long.record.details.rhat
        assert long.record.estimate > 5 * bar(long)
        assert causes(short) == causes(long) == ["short-warm-up"]

        assert_reliable(lesson.trial(2), 0, 0.05)

        lesson.answers(1, math.sqrt(1 + np.var([0, 0, 3, 3], ddof=1)))


def two_modes(f=lambda x: 1, prior_sd=3, power=1):
    """The integral of f, the prior and a power of the likelihood, where x² is measured as 16."""
    x, step = np.linspace(-6, 6, 6000, retstep=True)
    return step * np.sum(f(x) * stats.norm.pdf(x, 1, prior_sd) * stats.norm.pdf(16, x * x) ** power)


MEAN_OF_TWO_MODES = two_modes(lambda x: x) / two_modes()


def test_missed_mode():
    with Lesson("missed-mode") as lesson:
        lesson.gives("0.3", "1.01", "5%")
        lesson.quotes("71%", two_modes(lambda x: x > 0) / two_modes())
        lesson.quotes("1.66", MEAN_OF_TWO_MODES)
        run = lesson.run()
        assert run.record.estimate == pytest.approx(-4, abs=0.05)
        assert (run.record.details.rhat < 1.01, causes(run)) == (True, ["unvisited-mode"])

        apart = lesson.trial(1)
        assert (apart.record.details.rhat > 1.5, causes(apart)) == (True, ["not-mixed"])

        assert_reliable(jumping := lesson.trial(2), MEAN_OF_TWO_MODES, 0.1)
        assert jumping.record.details.acceptance_rate < 0.05

        middle = stats.norm.pdf(0, 1, 3) * stats.norm.pdf(16) * 0.3 / two_modes()  # one step wide
        assert middle < 1e-50
        lesson.answers(1, np.mean([-4] * 12 + [4] * 4))


def test_tempering():
    with Lesson("tempering") as lesson:
        lesson.quotes("1.66", MEAN_OF_TWO_MODES)
        assert_reliable(run := lesson.run(), MEAN_OF_TWO_MODES, 0.03)
        lesson.quotes("0.014", evidence := two_modes())
        assert_evidence(run, math.log(evidence))

        lesson.quotes("0.0033", vague := two_modes(prior_sd=30))
        assert_evidence(lesson.trial(1), math.log(vague))
        lesson.quotes("4", evidence / vague)

        assert_reliable(five := lesson.trial(2), MEAN_OF_TWO_MODES, 0.1)
        lesson.quotes("6e-10", evidence**5)
        assert_evidence(five, 5 * math.log(evidence))
        lesson.quotes("3", (two_modes(power=2) / evidence**2) ** 5 / 1e6)

        lesson.answers(1, np.log([0.5, 0.4, 0.25]).sum())
        lesson.answers(2, 10_000**0.25)


def test_change_point():
    with Lesson("change-point") as lesson:
        counts, k = column(lesson, "accidents"), np.arange(1, 30)
        # Given k, each mean has a gamma posterior.
        shapes = 1 + np.array([counts.cumsum()[:-1], counts.sum() - counts.cumsum()[:-1]])
        rates = 0.25 + np.array([k, 30 - k])
        chances = special.softmax(np.sum(special.gammaln(shapes) - shapes * np.log(rates), axis=0))
        assert set(k[chances.argsort()[-2:]]) == {18, 20}
        assert_reliable(run := lesson.run(), chances @ k)
        before, after = shapes / rates @ chances
        lesson.quotes("3.9", before)
        lesson.quotes("1.5", after)
        assert_output(run, "before", before)
        assert_output(run, "after", after)

        lesson.quotes("0.3", chance := chances[k == 18].item())
        assert_reliable(lesson.trial(1), chance, 0.1)
        with pytest.raises(ProblemError, match="k is discrete"):
            lesson.run('run.method = "hmc"')

        lesson.answers(1, stats.poisson.pmf(counts[18], 4) / stats.poisson.pmf(counts[18], 1.5))
        a = np.linspace(0.01, 12, 1200)
        posterior = stats.expon.pdf(a, scale=4) * stats.poisson.pmf(counts[:10, None], a).prod(0)
        lesson.answers(2, np.average(a, weights=posterior))


class Schools:
    """The posterior of the eight schools. Given tau, it is normal."""

    def __init__(self, lesson, tau):
        self.tau, self.y, self.s = tau, column(lesson, "y"), column(lesson, "s")
        precisions = 1 / (self.s**2 + tau[:, None] ** 2)
        self.mu_variance = 1 / (precisions.sum(axis=1) + 1 / 25)
        self.mu = precisions @ self.y * self.mu_variance
        misfit = precisions @ self.y**2 - self.mu**2 / self.mu_variance
        log_likelihood = (np.log(self.mu_variance * precisions.prod(axis=1)) - misfit) / 2
        self.chances = special.softmax(log_likelihood + stats.cauchy.logpdf(tau, 0, 5))

    def theta(self, count=400_000):
        rng = np.random.default_rng(1)
        at = rng.choice(len(self.tau), (count, 1), p=self.chances)
        mu = rng.normal(self.mu[at], np.sqrt(self.mu_variance[at]))
        pooling = self.s**2 / (self.s**2 + self.tau[at] ** 2)
        return rng.normal(pooling * mu + (1 - pooling) * self.y, self.s * np.sqrt(1 - pooling))


TAUS = np.arange(0.001, 150, 0.002)


def test_eight_schools():
    with Lesson("eight-schools") as lesson:
        schools, run = Schools(lesson, TAUS), lesson.run()
        lesson.gives("50%")
        lesson.quotes("4.4", mu := schools.chances @ schools.mu)
        assert_reliable(run, mu)
        theta = schools.theta()
        lesson.measures("6.2", theta[:, 0].mean(), run.record.outputs["theta[1]"].estimate, 0.03)

        lesson.quotes("0.2", best := np.mean(theta.argmax(axis=1) == 0))
        assert_reliable(lesson.trial(1), best, 0.03)

        alone, first = lesson.trial(2), Schools(lesson, np.array([100.0])).theta()[:, 0].mean()
        lesson.measures("27", first, alone.record.outputs["theta[1]"].estimate, rel=0.02)
        assert alone.record.outputs["theta[1]"].sd > 2 * run.record.outputs["theta[1]"].sd

        lesson.answers(1, np.average([4, schools.y[6]], weights=[5**-2, schools.s[6] ** -2]))


def test_funnel():
    with Lesson("funnel") as lesson:
        schools = Schools(lesson, TAUS)
        chances, centred, cured = schools.chances, lesson.run(), lesson.trial(1)
        lowest = TAUS[chances.cumsum().searchsorted(0.025)]
        assert codes(centred.record)[0] == "divergences"
        assert np.median(centred.chains.divergent("tau")) < np.median(centred.draws["tau"]) * 0.7
        assert credible_interval(centred, "tau")[0] > lowest

        pooling = schools.s[0] ** 2 / (schools.s[0] ** 2 + TAUS**2)
        assert_reliable(cured, chances @ ((1 - pooling) * (schools.y[0] - schools.mu)))
        assert_output(cured, "tau", chances @ TAUS)
        lesson.measures("0.12", lowest, credible_interval(cured, "tau")[0], rel=0.2)
        assert cured.record.outputs["tau"].ess_bulk > 10 * centred.record.outputs["tau"].ess_bulk

        assert np.median(lesson.trial(2).divergences[1]) < 0  # the neck is at low y

        lesson.answers(1, 4 + 0.1 * (0.5 + 1))


def regression(lesson, prior_sds):
    """The log evidence, and the means of sigma and of the coefficients of the speed's powers."""
    y, sigmas = column(lesson, "distance"), np.arange(1, 20, 0.05)
    x = np.vander(column(lesson, "speed"), len(prior_sds), increasing=True)
    prior = np.diag(np.square(prior_sds))
    covariances = [x @ prior @ x.T + sigma**2 * np.eye(len(y)) for sigma in sigmas]
    log_p = stats.expon.logpdf(sigmas, scale=10)
    log_p += [stats.multivariate_normal.logpdf(y, cov=each) for each in covariances]
    means = [prior @ x.T @ np.linalg.solve(each, y) for each in covariances]
    chances = special.softmax(log_p)
    return special.logsumexp(log_p, b=0.05), chances @ sigmas, chances @ means


def test_regression():
    with Lesson("regression") as lesson:
        line, sigma, (_, slope) = regression(lesson, [50, 2])
        assert_reliable(run := lesson.run(), slope)
        assert_evidence(run, line)
        lesson.quotes("6.3", sigma)
        assert_output(run, "sigma", sigma)

        lesson.gives("90%")
        a, b, noise = (lesson.trial(1).draws[name].reshape(-1, 1) for name in ("a", "b", "sigma"))
        simulated = np.random.default_rng(1).normal(a + b * column(lesson, "speed"), noise)
        assert np.mean(simulated.min(axis=1) < 0) > 0.9
        lesson.quotes("3.9", least := column(lesson, "distance").min())
        assert np.mean(simulated.min(axis=1) > least) < 0.02

        curve, sigma, (_, slope, _) = regression(lesson, [50, 2, 0.02])
        assert_reliable(curved := lesson.trial(2), slope)
        assert_evidence(curved, curve)
        lesson.quotes("86.1", -line)
        lesson.quotes("73.5", -curve)
        assert math.exp(curve - line) > 100_000
        lesson.quotes("3.1", sigma)
        lesson.gives("0.0055")
        low, high = credible_interval(curved, "c")
        assert low < 0.0055 < high

        lesson.gives("1.609")
        assert codes(lesson.trial(3).record)[0] == "improper"

        lesson.answers(1, math.hypot(2.5, 6))
        lesson.answers(2, special.softmax([-75, -73])[1])
