"""The lessons that use the Chains lab. Their bounds hold for nearly every seed."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.lessons.by_hand import five_steps, quotes_all, quotes_tables
from tests.lessons.reader import Lesson, bar

pytestmark = pytest.mark.slow


def acceptance(run):
    return run.accepted / run.size


def ess(run):
    return run.statistics[0].ess


def theory(step_size):
    """The acceptance rate, and the share of accepted moves that start in the densest half."""
    x, noise, *z = np.random.default_rng(1).standard_normal((4, 10**6))
    new_x, new_y = np.array([x, x * x / 2 + noise / 2]) + step_size * np.array(z)
    depth = (x * x + noise * noise) / 2
    alpha = np.exp(np.minimum(depth - new_x**2 / 2 - 2 * (new_y - new_x**2 / 2) ** 2, 0))
    return alpha.mean(), np.average(depth < np.log(2), weights=alpha)


def check_five_steps(lesson):
    """Take the lab's proposals and uniform numbers, and do all the rest again."""

    def density(x, y):
        return math.exp(-x * x / 2 - 2 * (y - x * x / 2) ** 2)

    shown, point, draws, proposed, solution = lesson.trial(1), (1, 0), [], [], []
    lesson.quotes("0.368", density(*point))
    for each in shown.decisions:
        alpha = min(1, density(*each.proposed) / density(*point))
        point = each.proposed if each.uniform < alpha else point
        draws.append(point)
        proposed.append((*each.proposed, each.uniform))
        solution.append((density(*each.proposed), alpha))
    quotes_tables(lesson, np.transpose(proposed), np.transpose(solution))
    assert [each.is_accepted for each in shown.decisions] == [True, True, False, True, False]
    assert np.array_equal(five_steps(lesson, "chains").draws[:, 0].T, draws)
    quotes_all(lesson, "0.38 0.38", [np.mean(draws, axis=0)[1], shown.statistics[1].mean])


def test_metropolis_hastings():
    with Lesson("metropolis-hastings") as lesson:
        run = lesson.run()
        lesson.measures("36%", theory(1)[0], acceptance(run), rel=0.06)
        assert len(set(np.diff(run.positions[0, 0, :4]) == 0)) == 2  # both kinds within three steps
        assert np.array_equal(lesson.trial(2).positions, run.positions)

        long, (rate, share) = lesson.trial(3), theory(3)
        draws = long.draws[:, 0]
        is_dense = long.target.density(draws) > -np.log(2)
        lesson.measures("9%", rate, acceptance(long), rel=0.15)
        lesson.measures("50%", 0.5, is_dense.mean(), rel=0.2)
        lesson.measures("37%", share, is_dense[1:][np.diff(draws[0]) != 0].mean(), rel=0.15)

        assert lesson.trial(4).latest.drift is not None

        check_five_steps(lesson)
        lesson.answers(1, stats.norm.pdf(2) / stats.norm.pdf(1))
        lesson.answers(2, 2 * 0.1 / 0.5)


def test_step_size():
    def rate(step_size):
        """On a standard normal target of two variables."""
        return 1 - step_size / math.hypot(2, step_size)

    with Lesson("step-size") as lesson:
        lesson.gives("0.1", "1.7")
        small, large, best = lesson.run(), lesson.trial(1), lesson.trial(2)
        lesson.measures("95%", rate(0.1), acceptance(small), rel=0.03)
        lesson.measures("2%", rate(10), acceptance(large), rel=0.4)
        lesson.measures("35%", rate(1.7), acceptance(best), rel=0.08)
        assert small.statistics[0].autocorrelation[50] > 0.5
        assert (ess(small) < 100, ess(large) < 150, ess(best) > 500) == (True, True, True)
        assert all(ess(best) > ess(lesson.run(f"chains.step_size = {h}")) for h in (0.6, 5))

        again = lesson.trial(3)
        lesson.quotes("0.014", again.size**-0.5)
        assert math.sqrt(again.size / ess(again)) > 10

        lesson.answers(1, 9000 / autocorrelation_time(0.8))
        lesson.answers(2, math.sqrt(2**2 * 25 / 10_000))


def autocorrelation_time(first):
    """Of a chain whose autocorrelations are the powers of the first."""
    return 1 + 2 * np.sum(first ** np.arange(1, 2000))


def test_gibbs():
    with Lesson("gibbs") as lesson:
        lesson.gives("0.9", "0.99")
        lesson.quotes("0.44", math.sqrt(1 - 0.9**2))
        lesson.quotes("0.14", math.sqrt(1 - 0.99**2))
        lesson.quotes("100", (1 + 0.99**2) / (1 - 0.99**2), rel=0.01)
        run = lesson.run()
        assert acceptance(run) > 0.98
        assert ess(lesson.trial(1)) < min(50, ess(run))
        assert ess(run) < 300 < 600 < ess(lesson.trial(2))

        lesson.answers(1, stats.norm(0.8 * 2, math.sqrt(1 - 0.8**2)).ppf(stats.norm.cdf(-0.5)))
        lesson.answers(2, 1000 * autocorrelation_time(0.95**2))


def test_hamiltonian():
    with Lesson("hamiltonian") as lesson:
        lesson.gives("90%")
        run, langevin = lesson.run(), lesson.trial(1)
        assert (acceptance(run) > 0.9, ess(run) > run.size / 2) == (True, True)
        assert ess(run) / run.evaluations > 2 * ess(langevin) / langevin.evaluations

        lesson.quotes("0.63", 2 * math.sqrt(np.linalg.eigvalsh([[1, 0.9], [0.9, 1]]).min()))
        assert (unstable := lesson.trial(2)).divergent > 0.8 * unstable.size

        _, walk, *by_gradient = (bar(each.snapshot) for each in lesson.trial(3).entrants)
        assert walk > 3 * max(by_gradient)

        half_kick, drift = np.array([[1, 0], [-0.25, 1]]), np.array([[1, 0.5], [0, 1]])
        lesson.answers(1, (half_kick @ drift @ half_kick @ [1, 1])[1])
