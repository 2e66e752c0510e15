import math

import numpy as np
import pytest
from scipy import stats

from mcdesk.gui.labs import sampler_wording as wording
from mcdesk.results.warnings import warning_title
from tests.lessons.by_hand import five_steps, quotes_all, quotes_table
from tests.lessons.reader import Lesson
from tests.support import SIGMAS, assert_agrees, codes


def draws_of(sampling):
    return np.concatenate([sampling.sampler.draws(points) for points in sampling.blocks()])


def assert_share(hits, count, truth):
    assert abs(hits / count - truth) <= SIGMAS * math.sqrt(truth * (1 - truth) / count)


def acceptance(sampling):
    """The theory's, which the run must bear out."""
    assert_share(sampling.draws, sampling.count, theory := sampling.sampler.envelope.acceptance)
    return theory


def fits(sampling):
    return sampling.fit.p_value > wording.DOUBTFUL and not wording.warning(sampling.sampler)


def quantile(sampling, u):
    return float(sampling.sampler.target.distribution.quantile(np.array([u]))[0])


def test_inverse_transform():
    with Lesson("inverse-transform") as lesson:
        u, x = lesson.run().recent
        assert x == pytest.approx(-np.log(1 - u))
        lesson.quotes("0.69", np.median(draws_of(lesson.run())), rel=0.05)
        lesson.quotes("2.5", quantile(lesson.trial(1), 3 / 4))
        u, x = lesson.trial(2).recent
        lesson.quotes("0.20", u[x == 2].min())
        lesson.quotes("0.42", u[x == 2].max())
        lesson.quotes("22%", np.mean(draws_of(lesson.trial(2)) == 2), rel=0.08)
        humps = draws_of(lesson.trial(3))
        assert_share(np.sum(humps < 0), len(humps), 1 / 3)
        assert np.mean(abs(humps) < 1) < 0.004
        assert all(map(fits, [lesson.run(), *map(lesson.trial, (1, 2, 3))]))
        u, x = five_steps(lesson, "samplers").recent
        assert x == pytest.approx(stats.expon.ppf(u))
        quotes_table(lesson, u, x)
        lesson.answers(1, stats.beta(3, 1).ppf(0.216))


def test_box_muller():
    with Lesson("box-muller") as lesson:
        _, v, _, radius, *_ = lesson.run().recent
        lesson.quotes("1.67", radius[v > 3 / 4].min(), rel=0.01)
        assert (lesson.run().count, lesson.run().draws, fits(lesson.run())) == (10000, 20000, True)
        assert_agrees(lesson.run('view = "estimate"').record, 1)
        assert_agrees(lesson.trial(1).record, math.exp(-2))
        lesson.quotes("0.135", lesson.trial(1).record.estimate, rel=0.01)
        assert codes(lesson.trial(2).record) == ["no-hits"]
        lesson.quotes("0.0027", 2 * stats.norm.sf(3))
        lesson.answers(1, stats.rayleigh.ppf(0.8) * math.cos(2 * math.pi * 0.4))


def test_rejection():
    with Lesson("rejection") as lesson:
        for sampling in (lesson.run(), lesson.trial(1)):
            assert sampling.sampler.envelope.bound == pytest.approx(2)
            lesson.quotes("50%", acceptance(sampling))
        target, envelope = lesson.run().sampler.envelope.heights(np.zeros(1))
        lesson.quotes("0.4", target[0])
        lesson.quotes("0.2", envelope[0] / 2)
        x, *_, accepted = lesson.trial(1).recent
        assert np.array_equal(accepted, x <= 1 / 2)
        lesson.quotes("20%", acceptance(lesson.trial(2)))
        lesson.quotes("1.44", lesson.trial(3).sampler.envelope.bound)
        lesson.quotes("69%", acceptance(lesson.trial(3)))
        assert all(map(fits, [lesson.run(), *map(lesson.trial, (1, 2, 3))]))
        lesson.answers(1, 1 / stats.beta(2, 2).pdf(1 / 2))

        x, heights, _, accepted = five_steps(lesson, "samplers").recent
        quotes_table(lesson, x, heights)
        quotes_all(lesson, "0.120 0.318 0.227 0.280 0.338", p := (10 - 2 * x) / 25)
        assert list(accepted) == list(heights < p) == [0, 1, 0, 0, 1]


def test_rejection_needs_only_the_shape():
    with Lesson("rejection-shapes") as lesson:
        lesson.quotes("2.52", lesson.run().sampler.envelope.bound)
        lesson.quotes("50%", acceptance(lesson.run()))
        lesson.quotes("1.25", lesson.run().sampler.envelope.ratio.area)
        lesson.quotes("252", lesson.trial(1).sampler.envelope.bound)
        assert np.array_equal(draws_of(lesson.trial(1)), draws_of(lesson.run()))
        lesson.quotes("1.25%", acceptance(lesson.trial(2)))
        lesson.quotes("125", acceptance(lesson.trial(2)) * lesson.trial(2).count)
        lesson.quotes("66%", acceptance(lesson.trial(3)), rel=0.01)
        lesson.gives("0.3", "0.005")
        lesson.answers(1, 8 * 1500 / 5000)
        lesson.answers(2, stats.geom(0.5**10).mean())
        assert all(map(fits, [lesson.run(), *map(lesson.trial, (1, 2, 3))]))


def test_low_envelope():
    with Lesson("low-envelope") as lesson:
        low, valid = lesson.run(), lesson.run('samplers.bound = ""')
        lesson.quotes("50%", acceptance(valid))
        assert fits(valid)
        lesson.quotes("75%", acceptance(low))
        lesson.quotes("25%", 1 - low.sampler.envelope.covered)
        assert low.fit.p_value < 1e-12
        lesson.gives("1.8")
        lesson.quotes("1%", 1 - lesson.trial(1).sampler.envelope.covered)
        assert lesson.trial(1).fit.p_value > wording.DOUBTFUL
        assert lesson.run("samplers = { bound = 1.8, points = 1e6 }").fit.p_value < 1e-12
        biased = lesson.trial(2)
        assert_agrees(biased.record, 35 / 18)
        lesson.quotes("1.94", biased.record.estimate, rel=0.005)
        lesson.quotes("1.67", biased.job.exact)
        assert [(each.code, warning_title(each)) for each in biased.record.diagnoses] == [
            ("envelope", "The bound is too low")
        ]
        assert wording.warning(lesson.trial(3).sampler).startswith("⚠ No c is high enough")
