import itertools
import math

import numpy as np
import pytest
from scipy import optimize, stats

from tests.lessons.by_hand import five_steps, quotes_all, quotes_tables
from tests.lessons.reader import Lesson, bar, coverage, drawn, ratios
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

E = math.e
EXP_VARIANCE = (E * E - 1) / 2 - (E - 1) ** 2  # of exp(U)
MIDPOINTS = (np.arange(1000) + 1 / 2) / 1000


def falling(rate):
    """The sd of a term under a proposal of the shape exp(-rate x)."""
    return term_sd(curve, lambda x: math.exp(-rate * x))


def cell_sds(*edges):
    """Of the terms 5 f."""
    cells = itertools.pairwise(edges)
    return np.array([5 * term_sd(curve, low=a, high=b) / (b - a) for a, b in cells])


def assert_all_agree(standings, truth, worst_relative_error=0.02):
    for entrant in standings.entrants:
        assert_reliable(entrant.snapshot, truth, worst_relative_error)


def slope(entrant, start):
    """Of the standard error against N, on logarithmic axes."""
    marks = [(n, e.std_error) for n, e in entrant.snapshot.trace if n >= start]
    return np.polyfit(*np.log(marks).T, 1)[0]


def boxes_filled(snapshot, columns, rows):
    """By the replicate that Points shows."""
    x, y = (drawn(snapshot, name)[-snapshot.record.details.replicate_size :] for name in "01")
    return len(set(zip((x * columns).astype(int), (y * rows).astype(int), strict=True)))


def test_importance_sampling():
    with Lesson("importance-sampling") as lesson:
        lesson.gives("0.7")
        flat, matched, mismatched = runs = lesson.trial(1), lesson.run(), lesson.trial(2)
        sds = SD, falling(0.7), term_sd(curve, lambda x: 1 + x)
        for figure, run, sd in zip(("0.11", "0.013", "0.21"), runs, sds, strict=True):
            assert_reliable(run, AREA, 0.03)
            lesson.measures(figure, bar_for(sd), bar(run), rel=0.06)
        assert drawn(flat, "term").min() < 1 < 19 < drawn(flat, "term").max() <= 20
        assert 4 < drawn(matched, "term").min() < drawn(matched, "term").max() < 8
        lesson.quotes("70", drawn(mismatched, "term").max(), rel=0.05)
        lesson.quotes("70", (SD / sds[1]) ** 2, rel=0.05)

        assert_all_agree(race := lesson.trial(3), AREA, 0.03)
        for figure, ratio, sd in zip(("0.015", "3.7"), ratios(race), sds[1:], strict=True):
            lesson.measures(figure, (sd / SD) ** 2, ratio, rel=0.1)
        assert [slope(each, 300) for each in race.entrants] == pytest.approx([-1 / 2] * 3, abs=0.08)

        q = stats.truncexpon(5 * 0.7, scale=1 / 0.7)
        lesson.quotes("0.7218", q.pdf(0))
        x = drawn(five := five_steps(lesson), "0")
        terms = curve(x) / q.pdf(x)
        quotes_tables(lesson, (x, curve(x)), (1 / q.pdf(x), terms))
        quotes_all(lesson, "26.51 0.871", (terms.sum(), terms.std(ddof=1)))
        lesson.measures("5.303", terms.mean(), five.record.estimate, rel=1e-6)
        lesson.measures("0.389", stats.sem(terms), five.record.std_error, rel=1e-6)

        lesson.answers(1, term_sd(lambda x: x * x, lambda x: x, high=1) ** 2)


def test_optimal_proposal():
    def p(x):
        return math.exp(-x) / (1 - math.exp(-4))

    def variance(shape):
        return term_sd(lambda x: x * p(x), shape, 0, 4) ** 2

    with Lesson("optimal-proposal") as lesson:
        lesson.quotes("0.92537", mean := integral(lambda x: x * p(x), 0, 4))
        assert_reliable(lesson.run(), mean, 1e-12)
        assert drawn(lesson.run(), "term") == pytest.approx(mean, rel=1e-9)

        assert_all_agree(race := lesson.trial(1), mean, 0.07)
        blind, inverted = ratios(race)
        lesson.measures("1.7", variance(lambda x: x) / variance(p), blind, rel=0.12)
        assert 20 < variance(lambda x: x / p(x)) / variance(p) < 30
        assert inverted == pytest.approx(25, rel=0.3)

        assert_reliable(signed := lesson.trial(2), mean - 1, 0.1)
        lesson.quotes("0.67", size := integral(lambda x: abs(x - 1) * p(x), 0, 4, [1]))
        assert abs(drawn(signed, "term")) == pytest.approx(size, rel=1e-4)
        least = math.sqrt(size**2 - (mean - 1) ** 2)
        lesson.measures("0.013", bar_for(least), bar(signed), rel=0.01)

        lesson.answers(2, term_sd(lambda x: x / 3, abs, -1, 2, [0]) ** 2)


def test_tuning_a_proposal():
    with Lesson("tuning-a-proposal") as lesson:
        assert_reliable(lesson.run(), AREA)
        lesson.quotes("5.49", AREA)
        sweep, best = lesson.sweep("rate"), min(np.arange(0.5, 1, 0.01), key=falling)
        lesson.measures("0.8", best, sweep.best.value, rel=0.08)
        lesson.measures("0.006", falling(best) / 100, sweep.best.std_error, rel=0.1)
        assert falling(best) / SD == pytest.approx(1 / 10, rel=0.15)
        for stop in sweep.stops:
            if stop.value < 2:
                assert_agrees(stop, AREA, 0.05)

        lesson.quotes("0.25", best / 3, rel=0.05)
        lesson.quotes("2.3", best * 3, rel=0.05)
        wide, narrow = (lesson.run(f"define.rate = {rate}").record for rate in (0.25, 2.3))
        lesson.measures("0.035", falling(0.25) / 100, wide.std_error, rel=0.03)
        assert wide.std_error < SD / 100 < narrow.std_error / 2
        lesson.quotes("0.057", SD / 100)
        assert falling(2.3) > 3 * SD

        deserted = lesson.trial(1)
        assert codes(deserted.record) == ["heavy-tail"]
        assert np.sum(drawn(deserted, "0") > 5 / 2) <= 1
        steep = [stop for stop in lesson.sweep("rate", trial=1).stops if stop.value > 3.5]
        assert {stop.is_doubted for stop in steep} == {True}

        lesson.answers(2, optimize.brentq(lambda n: 0.06 / math.sqrt(n) - 0.01, 1, 100))


def test_sloping_proposal():
    def variance_without(edge):
        """Of the terms, but for those so near to 5."""
        return integral(lambda x: curve(x) ** 2 * 25 / (10 - 2 * x), 0, 5 - edge) - AREA**2

    with Lesson("sloping-proposal") as lesson:
        assert_agrees((run := lesson.run()).record, AREA)
        assert codes(run.record) == ["heavy-tail"]
        lesson.quotes("8", run.term_sd**2, rel=0.2)
        lesson.quotes("8", variance_without(0.05), rel=0.1)  # one point in 10,000 gets closer
        lesson.quotes("32", SD**2)

        (replications,) = lesson.trial(1).sizes
        assert_mean(replications, AREA)
        assert_covers(replications, 0.95)
        lesson.quotes("0.0009", replications.observed_sd**2, rel=0.2)
        lesson.quotes("0.00324", SD**2 / replications.size)
        lesson.quotes("0.7", variance_without(1e-4) - variance_without(1e-3))

        assert_reliable(lifted := lesson.trial(2), AREA)
        variance = term_sd(curve, lambda x: 11 - 2 * x) ** 2
        lesson.measures("9.4", variance, lifted.term_sd**2, rel=0.05)


def test_rare_event():
    with Lesson("rare-event") as lesson:
        lesson.quotes("1.3888e-11", chance := math.exp(-25))
        lesson.quotes("7.2", 1e-10 / chance)
        blind = lesson.run().record
        assert codes(blind) == ["no-hits"]
        lesson.quotes("0.0003", blind.interval[1])
        lesson.quotes("20", blind.interval[1] / chance / 1e6, rel=0.1)

        usual = lesson.trial(1).record
        assert codes(usual) == ["heavy-tail"]
        lesson.measures("1.4e-11", chance, usual.estimate, rel=0.15)

        # Those shares have no closed form. NumPy alone measures the first again here.
        z = np.random.default_rng(1).standard_normal((2000, 10_000))
        terms = (z >= 0) * np.exp(z * z / 2 - z) * math.sqrt(2 * math.pi)
        held = abs(terms.mean(axis=1) - 1) <= bar_for(terms.std(axis=1))
        lesson.quotes("78%", held.mean(), rel=0.04)
        small, large = lesson.trial(2).sizes
        assert_covers(small, 0.78)
        assert_covers(large, 0.65)
        lesson.quotes("65%", coverage(large), rel=0.12)
        assert coverage(large) < coverage(small)
        assert all(np.mean(replications.values < chance) > 0.65 for replications in (small, large))

        assert_reliable(lesson.trial(3), chance, 1e-12)
        assert drawn(lesson.trial(3), "term") / chance == pytest.approx(1)

        lesson.answers(1, stats.bernoulli(1e-6).var() / (0.1 * 1e-6) ** 2)


def test_control_variates():
    # The covariances of U and U², with each other and with exp(U).
    among, with_f = np.array([[1 / 12, 1 / 12], [1 / 12, 4 / 45]]), [(3 - E) / 2, (2 * E - 5) / 3]
    with Lesson("control-variates") as lesson:
        assert_reliable(run := lesson.run(), E - 1)
        details, left = run.record.details, EXP_VARIANCE - 12 * with_f[0] ** 2
        lesson.measures("1.69", 12 * with_f[0], -details.coefficients[0], rel=0.012)
        quotes_all(lesson, "1.690 0.24204 0.003940", (12 * with_f[0], EXP_VARIANCE, left))
        lesson.measures("0.004", left, run.term_sd**2, rel=0.05)
        lesson.measures("98.4%", 1 - left / EXP_VARIANCE, details.variance_saved, rel=0.001)
        assert details.correlation**2 == pytest.approx(details.variance_saved, rel=1e-4)

        assert_reliable(both := lesson.trial(1), E - 1)
        best = -np.linalg.solve(among, with_f)
        assert both.record.details.coefficients == pytest.approx(best, rel=0.02)
        lesson.measures("3e-5", EXP_VARIANCE + best @ with_f, both.term_sd**2, rel=0.06)
        assert run.term_sd**2 > 100 * both.term_sd**2

        assert_reliable(bowl := lesson.trial(2), 1 / 12)
        details = bowl.record.details
        assert (*details.coefficients, details.variance_saved) == pytest.approx((0, 0), abs=0.03)

        least = optimize.minimize_scalar(lambda c: np.dot([1, c], [[4, 2.4], [2.4, 2]]) @ [1, c])
        lesson.answers(1, least.x)
        lesson.answers(2, least.fun)


def test_antithetic_pairs():
    with Lesson("antithetic-pairs") as lesson:
        assert_reliable(run := lesson.run(), E - 1)
        lesson.quotes("0.2342", opposed := (E - 1) ** 2 - E)
        lesson.quotes("0.2420", EXP_VARIANCE)
        cut = opposed / EXP_VARIANCE
        lesson.measures("0.968", cut, -run.record.details.pair_correlation, rel=0.001)
        lesson.measures("96.8%", cut, 1 - run.term_sd**2 / EXP_VARIANCE, rel=0.002)

        assert_reliable(even := lesson.trial(1), 1, 0.03)
        assert even.record.details.pair_correlation == pytest.approx(1)
        assert even.term_sd**2 == pytest.approx(2 * 2, rel=0.2)

        for line, truth in (
            (lesson.run('integrand = "3x + 1"'), 5 / 2),
            (lesson.run('integrand = "3x + 1"\ntarget.x = "normal(0, 1)"'), 1),
        ):
            assert_reliable(line, truth, 1e-12)
            assert line.record.details.pair_correlation == pytest.approx(-1)

        lesson.answers(1, np.corrcoef(MIDPOINTS**2, (1 - MIDPOINTS) ** 2)[0, 1])


def test_simplexes():
    with Lesson("simplexes") as lesson:
        assert_reliable(run := lesson.run(), math.exp(1 / 16))
        corners = (drawn(run, "0") + 1j * drawn(run, "1")).reshape(-1, 3)
        assert corners.sum(axis=1) == pytest.approx(0, abs=1e-6)
        assert np.ptp(abs(corners), axis=1) == pytest.approx(0, abs=1e-6)
        assert corners.real.std() == pytest.approx(1, rel=0.1)
        plain = math.exp(1 / 4) - math.exp(1 / 8)
        lesson.quotes("0.09", run.term_sd**2 / plain, rel=0.12)
        lesson.quotes("0.09", 1 + 2 * run.record.details.pair_correlation, rel=0.12)

        assert_all_agree(race := lesson.trial(1), 1)
        pairs, triangles = ratios(race)
        lesson.measures("0.67", 2 / 3, pairs, rel=0.1)
        assert triangles < 1e-20

        assert_reliable(radial := lesson.trial(2), 8, 0.03)
        assert radial.record.details.pair_correlation == pytest.approx(1)
        assert radial.term_sd**2 == pytest.approx(3 * (384 - 64), rel=0.35)

        covariances = np.where(np.eye(5), 1, -0.2)
        lesson.answers(2, covariances.sum() / covariances.trace())


def test_strata():
    def within(cells):
        return math.sqrt(np.mean(cell_sds(*np.linspace(0, 5, cells + 1)) ** 2))

    with Lesson("strata") as lesson:
        run = lesson.run()
        lesson.quotes("0.11", bar_for(SD))
        lesson.quotes("12", (SD / within(5)) ** 2)
        assert [cell.points for cell in run.record.details.strata] == [2000] * 5
        sds = np.array([cell.sd for cell in run.record.details.strata])
        assert sds == pytest.approx(cell_sds(*range(6)), rel=0.05)
        assert sds.max() < 0.6 * SD
        assert np.sum(sds[:2] ** 2) > 0.95 * np.sum(sds**2)
        for figure, cells in (("0.032", 5), ("0.016", 10), ("0.008", 20)):
            assert_reliable(finer := lesson.run(f"run.strata = {cells}"), AREA)
            lesson.measures(figure, bar_for(within(cells)), bar(finer), rel=0.04)

        assert_all_agree(race := lesson.trial(1), 5 / 2)
        assert ratios(race) == pytest.approx([1], rel=0.04)

        x = drawn(five := five_steps(lesson), "0")
        assert list(np.floor(x)) == [0, 1, 2, 3, 4]
        quotes_tables(lesson, (x,), (curve(x), 5 * curve(x)))
        lesson.measures("4.282", curve(x).sum(), five.record.estimate, rel=1e-6)
        assert five.record.std_error is None

        lesson.answers(1, np.average([2, 10, 20], weights=[5, 3, 2]))
        lesson.answers(2, MIDPOINTS.reshape(4, -1).var(axis=1).mean() / MIDPOINTS.var())


def test_allocation():
    chances, sds = np.array([2 / 5, 3 / 5]), cell_sds(0, 2, 5)
    with Lesson("allocation") as lesson:
        steep, flat = lesson.run().record.details.strata
        lesson.measures("0.4", chances[0], steep.probability, rel=1e-9)
        lesson.measures("0.6", chances[1], flat.probability, rel=1e-9)
        lesson.measures("5.3", sds[0], steep.sd, rel=0.03)
        lesson.quotes("0.86", flat.sd, rel=0.03)
        assert flat.sd == pytest.approx(sds[1], rel=0.03)
        lesson.quotes("6,000", flat.points)
        lesson.quotes("0.11", bar_for(SD))
        for figure, run, shares in (
            ("0.067", lesson.run(), chances),
            ("0.052", lesson.trial(1), [4 / 5, 1 / 5]),
            ("0.13", lesson.trial(2), [1 / 10, 9 / 10]),
        ):
            assert_reliable(run, AREA)
            sd = math.sqrt(np.sum((chances * sds) ** 2 / shares))
            lesson.measures(figure, bar_for(sd), bar(run), rel=0.05)
        steep, flat = lesson.run('run.allocation = "optimal"').record.details.strata
        piloted = steep.points / (steep.points + flat.points)
        lesson.measures("80%", chances[0] * sds[0] / (chances @ sds), piloted, rel=0.08)

        lesson.answers(1, min(range(1, 1000), key=lambda n: 1.2**2 / n + 0.8**2 / (1000 - n)))


def test_latin_hypercube():
    with Lesson("latin-hypercube") as lesson:
        assert_reliable(run := lesson.run(), 2 * (E - 1))
        assert (run.record.details.replicates, run.record.evaluations) == (16, 256)
        assert boxes_filled(run, 16, 1) == boxes_filled(run, 1, 16) == 16
        within = (E * E - 1) / 12 / 16**2  # the variance that is left inside the slices
        assert run.term_sd == pytest.approx(math.sqrt(within), rel=0.6)
        lesson.quotes("0.01", bar(run), rel=1)
        assert bar(run) < 0.01
        lesson.quotes("0.085", bar_for(math.sqrt(2 * EXP_VARIANCE), 256))

        # Sixteen replicates give a variance only to within a factor of two or three.
        assert_all_agree(product := lesson.trial(1), (E - 1) ** 2)
        left = EXP_VARIANCE / (EXP_VARIANCE + 2 * (E - 1) ** 2)
        lesson.quotes("0.04", left)
        assert left / 3 < ratios(product)[0] < left * 3
        assert slope(product.entrants[1], 1000) == pytest.approx(-1 / 2, abs=0.25)
        assert_all_agree(saddle := lesson.trial(2), 0)
        assert 1 / 3 < ratios(saddle)[0] < 3

        f = np.outer(MIDPOINTS, MIDPOINTS)
        lesson.answers(2, np.var(f - f.mean(axis=0) - f.mean(axis=1, keepdims=True)) / f.var())


def test_sobol_points():
    with Lesson("sobol-points") as lesson:
        assert_reliable(run := lesson.run(), (E - 1) ** 2)
        assert (run.record.details.replicates, run.record.evaluations) == (16, 1024)
        assert [boxes_filled(run, 2**k, 64 >> k) for k in range(7)] == [64] * 7
        lesson.quotes("0.003", bar(run), rel=0.5)
        plain = math.sqrt(((E * E - 1) / 2) ** 2 - (E - 1) ** 4)
        lesson.quotes("0.075", bar_for(plain, 1024))

        assert_all_agree(smooth := lesson.trial(1), (E - 1) ** 2)
        assert slope(smooth.entrants[2], 256) == pytest.approx(-3 / 2, abs=0.25)
        assert ratios(smooth)[1] < 3e-6
        assert_all_agree(darts := lesson.trial(2), math.pi)
        assert slope(darts.entrants[2], 256) == pytest.approx(-3 / 4, abs=0.2)
        lesson.quotes("0.02", ratios(darts)[1], rel=1)

        multiple = bar(run) / run.record.std_error
        lesson.measures("2.13", stats.t.ppf(0.975, 15), multiple, rel=1e-3)
        lesson.answers(1, stats.sem([2.94, 2.96, 2.95, 2.99]))
        lesson.answers(3, 1000 ** (2 / 3))
