import numpy as np
import pytest

from mcdesk.labs.generators.checks import ALPHA, VOLUME, triples
from tests.lessons.by_hand import five_steps, quotes_table
from tests.lessons.reader import Lesson

pytestmark = pytest.mark.slow


def looks_random(found):
    return 0.01 < found.uniformity.p_value < 0.99 and found.correlations.p_value > 0.01


def test_pseudo_random_numbers():
    with Lesson("pseudo-random") as lesson:
        lesson.quotes("1,000", lesson.run().count)
        lesson.quotes("16", lesson.run().tested.period.length)
        assert lesson.run().tested.uniformity.p_value > 1 - ALPHA

        lesson.quotes("4", lesson.trial(1).tested.period.length)
        assert lesson.trial(1).tested.uniformity.counts.count(0) == 12

        assert not lesson.trial(2).tested.first.any()
        others = (lesson.run(f"generators.increment = 0\nrun.seed = {seed}") for seed in range(16))
        assert max(other.tested.period.length for other in others) == 4

        large = lesson.trial(3).tested
        assert large.period.length > 2e9
        assert looks_random(large)
        assert large.ball.p_value > 0.01
        u, following = large.in_strip
        lesson.quotes("17", len(set(np.round(16807 * u - following))))

        states = np.array([1, 8, 11, 10, 5, 12])
        sums = 5 * states[:-1] + 3
        quotes_table(lesson, sums, sums % 16, five_steps(lesson, "generators").tested.first)
        assert np.array_equal(sums % 16, states[1:])
        lesson.answers(1, min(n for n in range(1, 13) if pow(3, n, 13) == 1))


def test_randu():
    with Lesson("randu") as lesson:
        randu, twister = lesson.run().tested, lesson.run().reference
        lesson.quotes("0.003054", VOLUME)
        assert looks_random(randu)
        levels = [9, -6, 1] @ triples(randu.first)
        assert (levels == levels.round()).all()
        lesson.quotes("15", len(set(levels)))
        assert len(set([9, -6, 1] @ randu.hits)) == 1
        lesson.quotes("0.0023", randu.ball.estimate)
        assert 0.2 < 1 - randu.ball.estimate / VOLUME < 0.3
        assert abs(twister.ball.estimate - VOLUME) < twister.ball.half_width

        longer = lesson.trial(1).tested.ball
        lesson.quotes("0.0023", longer.estimate, rel=0.03)
        assert 0.45 < longer.half_width / randu.ball.half_width < 0.55

        assert lesson.trial(2).tested.ball == twister.ball
        assert np.linalg.matrix_rank(lesson.trial(2).tested.hits - 0.5, tol=0.1) == 3

        even = lesson.trial(3).tested
        assert randu.period.length == 2**29
        lesson.quotes("32", even.period.length)
        assert not ALPHA < even.uniformity.p_value < 1 - ALPHA
        assert even.correlations.p_value < ALPHA
        u, following = 0.30, 0.52
        lesson.answers(1, (6 * following - 9 * u) % 1)
