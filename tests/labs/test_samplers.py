"""The Samplers lab: draws follow their target, and envelopes cover it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from mcdesk import ProblemError
from mcdesk.algorithms.seeds import Seeds
from mcdesk.distributions.families import FAMILIES
from mcdesk.gui.labs import sampler_wording as wording
from mcdesk.gui.labs.task_types import (
    SAMPLER_PRESETS,
    SAMPLER_TITLES,
    SAMPLERS,
    records_of,
    variables_in,
    with_preset,
)
from mcdesk.gui.state.draft import Draft
from mcdesk.labs.samplers.samplers import MOST_POINTS, SamplingRun
from tests.support import SIGMAS

SLOPE = "density(10 - 2x, 0, 5)"
BOTH = ["inverse", "rejection"]


def draft_of(target="normal(0, 1)", proposal=None, keys=(), **settings):
    tables = {
        "target": {"x": target} if isinstance(target, str) else target,
        "proposal": {"x": proposal} if proposal else {},
    }
    return Draft.of({**tables, "run": {"seed": 1}, "samplers": settings, **dict(keys)})


def finish(work):
    while not work.stopped:
        work.advance(None)
    return work.snapshot()


def run(*arguments, **settings):
    return finish(SAMPLERS.start(draft_of(*arguments, **settings)))


def draws_of(sampling):
    return np.ravel(list(records_of(sampling)[0].rows()))


def assert_follows(draws, cdf):
    """At each decile of the draws, which suits discrete ones too."""
    for x in np.quantile(draws, np.arange(1, 10) / 10, method="lower"):
        error = math.sqrt(max(cdf(x) * (1 - cdf(x)), 0) / len(draws))
        assert abs(np.mean(draws <= x) - cdf(x)) <= SIGMAS * error + 1e-9


def assert_acceptance(sampling):
    theory = sampling.sampler.envelope.acceptance
    error = math.sqrt(theory * (1 - theory) / sampling.count)
    assert abs(sampling.draws / sampling.count - theory) <= SIGMAS * error + 1e-9


KNOWN = {
    "interval(5, 1)": stats.uniform(1, 4).cdf,
    "3 - 2exponential(1)": lambda x: math.exp((x - 3) / 2),
    "truncated(normal(0, 1), 8, inf)": stats.truncnorm(8, np.inf).cdf,
    "truncated(poisson(3), 2, inf)": lambda x: 1 - stats.poisson.sf(x, 3) / stats.poisson.sf(1, 3),
    "mixture([1, 3], uniform(0, 1), uniform(5, 6))": lambda x: min(x, 1) / 4 + max(x - 5, 0) * 0.75,
    "0.5poisson(4)": lambda x: stats.poisson.cdf(2 * x, 4),
    "geometric(1e-4)": stats.geom(1e-4).cdf,
    "samples([1.5, 2, 2, 7])": {1.5: 0.25, 2: 0.75, 7: 1}.get,
    "pareto(0.5, 1)": stats.pareto(0.5).cdf,
    "beta(0.5, 0.5)": stats.arcsine.cdf,
    "chi2(1)": stats.chi2(1).cdf,
    "normal(1e9, 1)": stats.norm(1e9).cdf,
    "normal(0, 1e-200)": stats.norm(0, 1e-200).cdf,
    SLOPE: stats.triang(0, 0, 5).cdf,
    "density(1/(1 + x^2), -inf, inf)": stats.cauchy.cdf,
    "density(abs(x)^-0.5, -1, 1)": lambda x: (1 + math.copysign(abs(x) ** 0.5, x)) / 2,
    "density(exp(-2000 - x), 0, inf)": stats.expon.cdf,
}


@pytest.mark.slow
@pytest.mark.parametrize("sampler", BOTH)
@pytest.mark.parametrize("target", KNOWN)
def test_draws_follow_any_target(target, sampler):
    sampling = run(target, sampler=sampler)
    assert_follows(draws_of(sampling), KNOWN[target])
    assert sampling.fit.p_value > 1e-4
    assert not wording.warning(sampling.sampler)


@pytest.mark.parametrize("name", sorted(set(FAMILIES) - {"mvnormal"}))
def test_every_family_gets_a_proposal_that_covers_it(name):
    target = f"{name}({', '.join(each.example for each in FAMILIES[name].parameters())})"
    sampling = run(target, sampler="rejection")
    assert sampling.sampler.envelope.is_valid
    assert sampling.sampler.envelope.acceptance > 0.2
    assert sampling.sampler.proposal.text in wording.subject(sampling.sampler)
    assert_acceptance(sampling)
    assert min(sampling.fit.p_value, run(target).fit.p_value) > 1e-4


@pytest.mark.parametrize("title", SAMPLER_PRESETS)
def test_each_preset_has_a_valid_envelope(title):
    before = draft_of({"t": "interval(0, 1)"}, keys={"weight": "t"}, sampler="rejection", bound=0.1)
    sampling = finish(SAMPLERS.start(with_preset(before, title)))
    assert (sampling.sampler.envelope.is_valid, sampling.sampler.name) == (True, "t")
    assert sampling.fit.p_value > 1e-4


@pytest.mark.parametrize("sampler", BOTH)
@pytest.mark.parametrize(
    ("target", "weight", "posterior"),
    [
        ("gamma(2, 0.5)", {"weight": "x^32 exp(-8x)"}, stats.gamma(34, scale=1 / 8.5)),
        ("interval(-inf, inf)", {"log_weight": "-3000 - (x - 40)^2/2"}, stats.norm(40)),
        ("poisson(3)", {"weight": "20^x"}, stats.poisson(60)),
    ],
)
def test_a_weight_makes_the_target_a_posterior(target, weight, posterior, sampler):
    sampling = run(target, keys=weight, sampler=sampler)
    assert_follows(draws_of(sampling), posterior.cdf)
    assert "times the weight" in wording.subject(sampling.sampler)


def test_box_muller_gives_independent_normals():
    sampling = run("wrong", sampler="box-muller")
    u, v, angle, radius, first, second = np.hstack(list(sampling.blocks()))
    assert (angle, radius) == (pytest.approx(2 * np.pi * u), pytest.approx(stats.rayleigh.ppf(v)))
    assert_follows(draws_of(sampling), stats.norm.cdf)
    assert_follows(first * second, lambda t: 0.5 + np.sign(t) * _product_area(abs(t)))


def _product_area(t):
    """P(0 < XY < t) for independent normals."""
    return integrate.quad(lambda x: stats.norm.pdf(x) * (2 * stats.norm.cdf(t / x) - 1), 0, 9)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "sampler", "points"),
    [
        ("exponential(1)", "inverse", 100),
        ("cauchy(0, 1)", "rejection", 2000),
        ("poisson(3)", "inverse", 300),
        ("binomial(10, 0.5)", "rejection", 2000),
        ("density(exp(-x^2/2) sin(3x)^2, -inf, inf)", "rejection", 2000),
        ("density(1/sqrt(x), 0, 1)", "inverse", 2000),
        ("normal(0, 1)", "box-muller", 1000),
    ],
)
def test_p_values_are_uniform_for_a_correct_sampler(target, sampler, points):
    made, runs = run(target, sampler=sampler, points=1).sampler, 600
    experiments = (SamplingRun(made, Seeds("pcg64", seed), points) for seed in range(runs))
    p_values = np.array([finish(each).fit.p_value for each in experiments])
    for level in (0.01, 0.05, 0.25, 0.5, 0.75, 0.95):
        error = math.sqrt(level * (1 - level) / runs)
        assert abs(np.mean(p_values <= level) - level) <= SIGMAS * error


def test_there_is_no_p_value_without_the_draws_for_one():
    assert (run(points=49).fit, run(points=50).fit.degrees) == (None, 3)
    assert run("bernoulli(1e-5)").fit is None
    assert run("integers(3, 3)").fit is None


@pytest.mark.parametrize(
    ("target", "proposal", "smallest"),
    [
        (SLOPE, "uniform(0, 5)", 50),
        ("interval(0, 5)", "uniform(-5, 5)", 10),
        ("normal(0, 1)", "cauchy(0, 1)", math.sqrt(2 * math.pi / math.e)),
        ("binomial(10, 0.5)", "integers(0, 10)", 11 * 252 / 1024),
    ],
)
def test_c_starts_at_the_smallest_valid_one(target, proposal, smallest):
    envelope = run(target, proposal, sampler="rejection", points=1).sampler.envelope
    assert smallest * (1 - 1e-9) <= envelope.bound <= 1.02 * smallest
    for factor, is_valid in ((1.0001, True), (0.999, False)):
        sampling = run(target, proposal, sampler="rejection", points=1, bound=factor * smallest)
        assert sampling.sampler.envelope.is_valid == is_valid


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "proposal", "p", "q", "words"),
    [
        ("beta(2, 5)", "uniform(0, 1)", stats.beta(2, 5), stats.uniform, "c is too low"),
        ("cauchy(0, 1)", "normal(0, 1)", stats.cauchy, stats.norm, "No c is high enough"),
        ("beta(0.5, 1)", "uniform(0, 1)", stats.beta(0.5, 1), stats.uniform, "No c is high enough"),
        ("normal(0, 1)", "uniform(0, 1)", stats.norm, stats.uniform, "that contains 66% of p"),
    ],
)
def test_what_is_drawn_under_a_low_envelope(target, proposal, p, q, words):
    sampling = run(target, proposal, sampler="rejection", bound=1.3)
    x = np.linspace(*q.ppf([1e-12, 1 - 1e-12]), 100_001)
    under = np.minimum(p.pdf(x), 1.3 * q.pdf(x))
    area = integrate.cumulative_trapezoid(under, x, initial=0)
    envelope = sampling.sampler.envelope
    assert envelope.acceptance == pytest.approx(area[-1] / 1.3, rel=1e-4)
    assert envelope.drawn_density(x) == pytest.approx(under / area[-1], rel=1e-4)
    assert_follows(draws_of(sampling), lambda at: np.interp(at, x, area / area[-1]))
    assert_acceptance(sampling)
    assert sampling.fit.p_value < 1e-12
    assert words in wording.warning(sampling.sampler)


@pytest.mark.parametrize("pole", ["abs(x)^-0.5", "abs(x - 0.3)^-0.1"])
def test_no_c_covers_a_pole_in_the_middle(pole):
    sampling = run(f"density({pole}, -1, 1)", "uniform(-1, 1)", sampler="rejection")
    assert "No c is high enough" in wording.warning(sampling.sampler)
    assert sampling.draws > 1000


def test_a_low_envelope_over_a_discrete_target():
    sampling = run("binomial(10, 0.5)", "integers(0, 10)", sampler="rejection", bound=1.5)
    under = np.minimum(stats.binom.pmf(range(11), 10, 0.5), 1.5 / 11)
    assert sampling.sampler.histogram.drawn.y[1::4] == pytest.approx(under / under.sum())
    assert_acceptance(sampling)
    assert sampling.fit.p_value < 1e-12


@pytest.mark.parametrize("target", ["normal(0, 1)", "poisson(3)", "integers(1, 1000)"])
def test_the_bars_come_to_the_true_curve(target):
    sampling = run(target, points=200_000)
    left, right, heights = sampling.bars()
    truth = np.interp(left / 2 + right / 2, *sampling.sampler.histogram.truth)
    assert heights == pytest.approx(truth, abs=0.06 * truth.max())


@pytest.mark.parametrize("sampler", SAMPLER_TITLES)
def test_steps_and_more_points_change_nothing_and_all_is_exported(sampler):
    work, shown = SAMPLERS.start(draft_of(SLOPE, sampler=sampler, points=2500)), []
    for limit in (1, 2, 12, 1400, 2047, 2049, 2500, 3700, 5000):
        if work.stopped:
            work.more(2)
        before = work.count
        while work.count < limit:
            work.advance(limit)
        shown.append(work.snapshot().recent[:, before - limit :])
    stepped, whole = work.snapshot(), run(SLOPE, sampler=sampler, points=5000)
    assert (stepped.fit, list(stepped.counts)) == (whole.fit, list(whole.counts))
    assert list(records_of(stepped)[1].rows()) == np.hstack(shown).T.tolist()
    counts, _ = np.histogram(draws_of(stepped), stepped.sampler.histogram.edges)
    assert (len(draws_of(stepped)), list(counts)) == (whole.draws, list(whole.counts[1:-1]))
    assert stepped.recent.shape[1] < 2000
    work.more(10**6)
    assert work.budget == MOST_POINTS


def test_only_what_the_sampler_uses_counts():
    draft = draft_of(SLOPE, "wrong(", keys={"integrand": "1 +", "run": {"method": "?", "seed": 1}})
    assert finish(SAMPLERS.start(draft)).fit == run(SLOPE).fit
    assert SAMPLERS.same(draft, draft_of(SLOPE, bound=3))
    for other in (
        draft.with_setting("seed", "2"),
        draft.with_setting("generator", "mt19937"),
        draft.with_view("samplers", points="500"),
        replace(draft, weights=draft_of(keys={"weight": "x"}).weights),
    ):
        assert not SAMPLERS.same(draft, other)
        assert finish(SAMPLERS.start(other)).fit != run(SLOPE).fit


def test_the_variables_that_stand_alone():
    targets = {"z[2]": "normal(0, 1)", "rate": "beta(1, 1)", "y": "poisson(rate)"}
    targets |= {"t": "exponential(rate=2)", "x": SLOPE}
    assert variables_in(draft_of(targets)) == ["rate", "t", "x"]
    assert run(targets, variable="gone").sampler.name == "rate"
    assert_follows(draws_of(run(targets, variable="t")), stats.expon(scale=0.5).cdf)


PAIR = {"x": "normal(0, 1)", "y": "normal(x, 1)"}


@pytest.mark.parametrize(
    ("draft", "field", "words"),
    [
        (draft_of("interval(0, inf)"), "target.x", "infinite interval"),
        (draft_of("interval(1, 1)"), "target.x", "empty"),
        (draft_of("pareto(0.001, 1)"), "target.x", "too large"),
        (draft_of("normal(1e16, 1)"), "target.x", "distinguish them"),
        (draft_of({"z[3]": "normal(0, 1)"}), "target.z[3]", "is a vector"),
        (draft_of(PAIR, variable="y"), "target.y", "y depends on x"),
        (draft_of(PAIR, keys={"weight": "exp(y)"}), "weight", "uses y"),
        (draft_of(keys={"weight": "x"}), "weight", "negative"),
        (draft_of("binomial(9, 0.5)", keys={"weight": "1/x"}), "weight", "infinite at x = 0"),
        (draft_of("interval(0, inf)", keys={"weight": "x"}), "weight", "not finite"),
        (draft_of("geometric(0.5)", keys={"weight": "3^x"}), "weight", "too many possible values"),
        (draft_of(SLOPE, "uniform(6, 7)", sampler="rejection"), "proposal", "never draws"),
        (draft_of(SLOPE, "poisson(1)", sampler="rejection"), "proposal.x", "discrete"),
        (draft_of(sampler="rejection", bound=0), "samplers.bound", "above 0"),
        (
            draft_of(sampler="rejection", bound=1e-300),
            "samplers.bound",
            "much too large or too small",
        ),
        (draft_of(points=1e12), "samplers.points", "10,000,000"),
        (draft_of(sampler="rejecton"), "samplers.sampler", "did you mean 'rejection'"),
    ],
)
def test_refusals(draft, field, words):
    with pytest.raises(ProblemError) as caught:
        SAMPLERS.start(draft)
    assert (caught.value.field, words in caught.value.reason) == (field, True)


@pytest.mark.slow
def test_rejection_reaches_every_value_of_a_long_table():
    assert run("table(sqrt(1:5000))", sampler="rejection").fit.p_value > 1e-4
