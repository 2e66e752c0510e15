"""The Generators lab: known outputs, periods, the spectral test and the statistical checks."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from mcdesk.errors import ProblemError
from mcdesk.labs.generators.algorithms import (
    RANDU,
    Congruential,
    MersenneTwister,
    Pcg64,
    Recurrence,
    dot,
    modulus_text,
    period_by_search,
    period_by_theory,
    prime_factors,
    read_exact,
    shortest_vector,
    whole_text,
)
from mcdesk.labs.generators.checks import (
    ALPHA,
    BINS,
    KEPT,
    LAGS,
    RADIUS,
    STRIP_WIDTH,
    VOLUME,
    BallVolume,
    GeneratorRun,
)
from tests.support import SIGMAS

SMALL, MINSTD = Recurrence(137, 187, 256), Recurrence(16807, 0, 2**31 - 1)
MMIX = Recurrence(6364136223846793005, 1442695040888963407, 2**64)


def examined(source, numbers=10**6, steps=()):
    run = GeneratorRun(source, 1, numbers)
    for step in steps:
        run.advance(run.count + step)
    while not run.stopped:
        run.advance(None)
    return run.snapshot().tested


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (Congruential(MINSTD, 1), 1043618065),
        (Congruential(RANDU, 1), 1623524161),
        (Congruential(MMIX, 1), 4650432495379556241),
        (Congruential(Recurrence(437799614237992725, 0, 2**61 - 1), 1), 1402913450927049226),
        (MersenneTwister(5489), 4123659995),
        (MersenneTwister(1), 1237896635),
    ],
)
def test_the_ten_thousandth_number_is_that_of_the_cpp_library(source, expected):
    assert examined(source, 10_000).latest[-1][0] == expected


def test_pcg64_follows_its_definition():
    state, increment = np.random.PCG64(42).state["state"].values()
    words, u = Pcg64(42).draw(100)
    for word in words:
        state = (state * 0x2360ED051FC65DA44385DF649FCCF645 + increment) % 2**128
        folded, turn = (state >> 64) ^ state % 2**64, state >> 122
        assert word == (folded >> turn | folded << 64 - turn) % 2**64
    assert u.tolist() == np.random.default_rng(42).random(100).tolist()


def test_a_state_next_to_the_modulus_stays_below_one():
    found = examined(Congruential(Recurrence(1, 2**64 - 1, 2**64), 0), 100)
    assert found.latest[-1][0] == 2**64 - 100
    assert found.uniformity.counts[-1] == 100


def test_theory_and_search_agree_on_every_small_rule():
    for m in (*range(2, 19), 24, 27):
        for a, c, x in itertools.product(range(m), range(4), range(m)):
            rule = Recurrence(a, c, m)
            assert period_by_theory(rule, x)[:2] == period_by_search(rule, x)[:2]


@pytest.mark.parametrize(
    ("rule", "seed", "period"),
    [
        (SMALL, 0, (256, 0, True)),
        (Recurrence(6, 1, 1000), 0, (125, 3, True)),
        (Recurrence(75, 74, 65537), 0, (65536, 0, True)),
        (Recurrence(2, 0, 2**64), 1, (1, 64, True)),
        (RANDU, 1, (2**29, 0, False)),
        (RANDU, 4, (2**27, 0, False)),
        (MINSTD, 1, (2**31 - 2, 0, False)),
        (MMIX, 1, (2**64, 0, False)),
        (Recurrence(6, 1, 10**19), 0, (5**19, 19, False)),
    ],
)
def test_periods(rule, seed, period):
    assert Congruential(rule, seed).period() == period


@pytest.mark.parametrize(
    ("number", "primes"),
    [
        (2**64 - 1, {3, 5, 17, 257, 641, 65537, 6700417}),
        (2**64 - 59, {2**64 - 59}),
        (4294967291 * 4294967279, {4294967291, 4294967279}),
        (3825123056546413051, {149491, 747451, 34233211}),  # fools the first nine witnesses
        (41**2 * 43**3, {41, 43}),
    ],
)
def test_prime_factors(number, primes):
    assert prime_factors(number) == primes


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (Congruential(RANDU, 0), "every number is the same"),
        (Congruential(RANDU, 12), "have the common factor 4"),
        (Congruential(RANDU, 2), "Seed 1 has a longer period: 2^29"),
        (Congruential(Recurrence(75, 74, 65537), 65536), "every number is the same"),
        (Congruential(SMALL, 300), "the seed is 44"),
        (MersenneTwister(2**32 + 5), "the same as 5"),
    ],
)
def test_a_degenerate_seed_is_explained(source, words):
    assert words in source.seed_remark()


def test_a_good_seed_needs_no_remark():
    sources = Congruential(RANDU, 3), Congruential(SMALL, 0), MersenneTwister(0), Pcg64(0)
    assert [source.seed_remark() for source in sources] == [""] * 4


def test_the_shortest_vector_is_that_of_a_full_search():
    h1, h2, h3 = np.mgrid[-14:15, -14:15, -14:15].reshape(3, -1)
    squares, chooser = h1**2 + h2**2 + h3**2, random.Random(1)
    for _ in range(300):
        a, m = chooser.randrange(1500), chooser.randrange(1, 1500)
        h = shortest_vector((m, 0, 0), (-a, 1, 0), (-a * a, 0, 1))
        assert dot(h, (1, a, a * a)) % m == 0
        assert dot(h, h) == squares[((h1 + a * h2 + a * a * h3) % m == 0) & (squares > 0)].min()


@pytest.mark.parametrize(
    ("rule", "seed"), [(RANDU, 1), (RANDU, 2**20), (SMALL, 1), (Recurrence(6, 1, 1000), 0)]
)
def test_the_triples_lie_on_the_planes(rule, seed):
    source = Congruential(rule, seed)
    planes, x = source.planes(), source.draw(30_000)[0]
    levels = {dot(planes.normal, x[i : i + 3]) for i in range(len(x) - 2)}
    assert len({level % rule.modulus for level in levels}) == 1
    assert planes.number - 2 <= len(levels) <= planes.number


def test_randu_has_fifteen_planes():
    assert Congruential(RANDU, 1).planes() == ((9, -6, 1), 15)


def test_the_checks_agree_with_scipy():
    u = np.random.default_rng(3).random(50_001)
    found = examined(Pcg64(3), len(u))
    counts = np.histogram(u, BINS, (0, 1))[0]
    assert found.uniformity.p_value == pytest.approx(stats.chisquare(counts).pvalue)
    lagged = [stats.pearsonr(u[:-lag], u[lag:]) for lag in range(1, LAGS + 1)]
    assert found.correlations.values == pytest.approx([r.statistic for r in lagged], abs=1e-7)
    least = min(r.pvalue for r in lagged)
    assert found.correlations.p_value == pytest.approx(1 - (1 - least) ** LAGS, rel=0.01)
    inside = np.linalg.norm(u.reshape(-1, 3) - 0.5, axis=1) <= RADIUS
    assert found.ball == (inside.sum(), len(inside))
    assert found.ball.half_width == pytest.approx(1.96 * stats.sem(inside), rel=1e-3)
    hits = stats.binom(len(inside), VOLUME)
    tails = hits.cdf(inside.sum()), hits.sf(inside.sum() - 1)
    assert found.ball.p_value == pytest.approx(min(2 * min(tails), 1))
    assert found.in_strip[1].tolist() == u[1:][u[:-1] < STRIP_WIDTH].tolist()


def test_a_good_generator_has_uniform_p_values():
    runs = [examined(Pcg64(seed), 2000) for seed in range(400)]
    for check in ("uniformity", "correlations"):
        p_values = np.array([getattr(run, check).p_value for run in runs])
        for level in (0.05, 0.5, 0.95):
            error = math.sqrt(level * (1 - level) / len(runs))
            assert abs((p_values < level).mean() - level) < SIGMAS * error


def test_a_short_period_is_too_even_and_correlated():
    found = examined(Congruential(Recurrence(5, 3, 16), 1), 1000)
    assert found.uniformity.p_value > 1 - ALPHA
    assert (found.correlations.worst_lag, found.correlations.values[15]) == (16, pytest.approx(1))


def test_a_stuck_generator_has_no_correlation_to_report():
    found = examined(Congruential(RANDU, 0), 1000)
    assert (found.uniformity.p_value < ALPHA, found.correlations.p_value) == (True, None)


@pytest.mark.parametrize("seed", [1, 3, 12345])
def test_randu_gets_the_ball_wrong(seed):
    ball = examined(Congruential(RANDU, seed)).ball
    disc = math.pi * RADIUS**2 / math.hypot(9, 6, 1)  # its one plane, times their spacing
    assert abs(ball.estimate - disc) < SIGMAS * ball.half_width / 1.96
    assert ball.p_value < ALPHA


@pytest.mark.parametrize(
    "source", [MersenneTwister(1), Pcg64(1), Congruential(MINSTD, 1), Congruential(MMIX, 1)]
)
def test_good_generators_get_the_ball_right(source):
    ball = examined(source).ball
    assert abs(ball.estimate - 0.00305363) < SIGMAS * ball.half_width / 1.96
    assert ball.p_value > ALPHA


def test_a_few_points_give_no_p_value_unless_it_is_tiny():
    assert BallVolume(0, 300).p_value is None
    assert BallVolume(300, 300).p_value < ALPHA


def test_steps_change_nothing_and_memory_is_bounded():
    whole, stepped = (
        examined(MersenneTwister(1), 40_000, steps) for steps in ((), [1] * 40 + [100, 7, 5000])
    )
    assert (whole.latest, whole.uniformity, whole.ball) == (
        stepped.latest,
        stepped.uniformity,
        stepped.ball,
    )
    for part in ("first", "in_strip", "hits"):
        assert np.array_equal(getattr(whole, part), getattr(stepped, part))
    assert np.array_equal(whole.correlations.values, stepped.correlations.values)
    assert len(whole.first) == KEPT


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("2^61-1", 2**61 - 1),
        ("2**64 − 59", 2**64 - 59),
        ("2⁶⁴", 2**64),
        ("6364136223846793005", 6364136223846793005),
        ("18,446,744,073,709,551,615", 2**64 - 1),
        ("65,539", 65539),
        ("1e19 + 1", 10**19 + 1),
        ("(3^40 - 1)/2", Fraction(3**40 - 1, 2)),
        ("2147483648.0", 2**31),
    ],
)
def test_constants_are_read_exactly(text, number):
    assert read_exact(2, text) == number


@pytest.mark.parametrize(
    "text",
    [
        "1",
        "-5",
        "2.5",
        "2^64+1",
        "9^9^9^9",
        "2^-1",
        "0^-1",
        "1/0",
        "inf",
        "1e999",
        "x",
        "<b>&",
        "9" * 5000,
    ],
    ids=lambda text: text[:10],
)
def test_other_constants_are_refused(text):
    with pytest.raises(ProblemError, match="whole number from 2 to 2"):
        read_exact(2, text)


def test_large_numbers_are_shown_briefly():
    numbers = 65536, 2**31 - 2, 10**9, 5**27, 2**19937 - 1
    texts = ["65,536", "2^31 − 2", "1,000,000,000", "about 7.45e18", "2^19937 − 1"]
    assert list(map(whole_text, numbers)) == texts


def test_a_modulus_is_given_exactly():
    texts = ["16", "2^31", "(2^31 − 1)", "10000000000000000"]
    assert list(map(modulus_text, (16, 2**31, 2**31 - 1, 10**16))) == texts
