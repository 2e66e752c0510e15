"""The Filter lab's runs: their stages, weights and ancestry."""

import numpy as np
import pytest
from scipy import stats

from mcdesk import Problem, ProblemError
from mcdesk.algorithms.filters import filters
from mcdesk.algorithms.filters.particle_filter import ParticleFilter
from mcdesk.algorithms.particles.resampling import SCHEMES
from mcdesk.algorithms.seeds import Seeds
from mcdesk.labs.filter import run as runs
from mcdesk.labs.filter.run import FilterRun
from mcdesk.model.compiler import compile_model
from mcdesk.problem.problem import statement_of
from mcdesk.problem.settings import Settings

NAN = float("nan")
SEEDS = Seeds(Settings.generator, 1)
LEVEL = {
    "data": {"y": [0.4, 1.9, NAN, 3.2, 2.6, 4.0]},
    "state": {"x[1]": "normal(0, 2)", "x[t]": "normal(x[t-1], 1)"},
    "observe": {"y[t]": "normal(x[t], 0.7)"},
}
GUIDE = {"x[t]": "normal(x[t-1] + 0.5, 1.5)"}


def started(particles=30, settings=ParticleFilter(resample_below=1), label="", **keys):  # noqa: B008
    run = FilterRun(statement_of(Problem(**LEVEL | keys)), settings, particles, SEEDS)
    run.show(label, 12)
    return run


def frames(run):
    found = []
    while not run.stopped:
        run.advance(run.count + 1)
        found.append(run.snapshot())
    return found


def stages(run):
    return "".join(shown.stage.name[0] for shown in frames(run))


def test_only_a_step_with_data_is_weighed_and_resampled():
    assert stages(started()) == "PWR" * 2 + "P" + "PWR" * 2 + "PW"
    assert stages(started(steps=8)).endswith("PWRPP")
    assert stages(started(settings=ParticleFilter("none"))) == "PWPWPPWPWPW"


@pytest.mark.parametrize("scheme", [*SCHEMES, "none"])
@pytest.mark.parametrize("is_guided", [False, True])
@pytest.mark.parametrize("start", ["x[1]", "x[0]"])
def test_the_particles_are_the_methods_own(scheme, is_guided, start):
    keys = {"state": {start: "normal(0, 2)", "x[t]": "normal(x[t-1], 1)"}, "proposal": GUIDE}
    settings = ParticleFilter(scheme, 0.7, is_guided)
    shown = frames(started(settings=settings, **keys))[-1]
    model = compile_model(statement_of(Problem(**LEVEL | keys)))
    particles = filters.begin(settings, model, 1, 30, SEEDS.block(0))[1]
    assert shown.log_likelihood == pytest.approx(sum(map(np.sum, particles.steps())))
    assert np.array_equal(shown.values(shown.steps[-1]), particles.values["x[t]"])


def test_a_guided_weight_has_the_likelihood_and_p_over_q():
    shown = frames(started(settings=ParticleFilter(is_guided=True), proposal=GUIDE))[-1]
    before, step = shown.steps[-2:]
    x, parent = step.values[0], before.values[0, step.parents]
    ratio = stats.norm.pdf(x, parent) / stats.norm.pdf(x, parent + 0.5, 1.5)
    weights = step.earlier_weights * ratio * stats.norm.pdf(4, x, 0.7)
    assert step.weights == pytest.approx(weights / weights.sum())
    assert step.ess == pytest.approx(1 / np.sum(step.weights**2))


def test_many_particles_agree_with_kalman():
    shown = frames(started(200))[-1]
    assert np.all(np.abs(shown.means() - shown.exact.estimate) < 4 * shown.exact.sd / 50**0.5)
    assert shown.log_likelihood == pytest.approx(shown.kalman.log_likelihood, abs=0.6)


def test_a_frame_shows_nothing_of_a_later_stage():
    predicted, weighed, resampled = frames(started())[:3]
    assert (len(predicted.ess), predicted.log_likelihood, predicted.likelihood) == (0, 0, None)
    assert (weighed.ancestors[0], weighed.resamplings) == (30, 0)
    assert resampled.ancestors[0] == np.count_nonzero(resampled.steps[0].copies) < 30


def test_the_ancestors_are_the_first_draws_that_are_left():
    state = LEVEL["state"] | {"first[1]": "x[1]", "first[t]": "first[t-1]"}
    shown = frames(started(state=state))[-1]
    assert shown.ancestors[0] == len(set(shown.values(shown.steps[-1], "first"))) < 10
    assert np.all(np.diff(shown.ancestors) >= 0)


def test_a_variable_stays_with_its_particle():
    keys = {"target": {"s": "uniform(0.3, 2)"}, "observe": {"y[t]": "normal(x[t], s)"}}
    shown = frames(started(**keys))[-1]
    step, (x, s) = shown.steps[-1], shown.steps[-1].values
    assert (shown.labels, shown.kalman, len(set(s))) == (("x", "s"), None, shown.ancestors[0])
    likelihoods = stats.norm.pdf(4, x, s)
    assert step.weights == pytest.approx(likelihoods / likelihoods.sum())
    assert not shown.likelihood.is_complete


def test_the_curve_follows_a_formula_of_the_state():
    keys = {"state": LEVEL["state"] | {"z[t]": "x[t]^2"}, "observe": {"y[t]": "normal(z[t], 1)"}}
    curve = frames(started(label="x", **keys))[1].likelihood
    expected = stats.norm.pdf(0.4, curve.values**2)
    assert curve.is_complete
    assert curve.heights == pytest.approx(expected / expected.max())


def test_a_vector_has_a_curve_only_for_the_component_that_is_observed():
    state = {"x[1][2]": "normal(0, 2)", "x[t][2]": "normal(x[t-1], 1)"}
    keys = {"state": state, "observe": {"y[t]": "normal(x[t][2], 0.7)"}}
    first, second = (frames(started(label=label, **keys))[1] for label in ("x[1]", ""))
    assert (second.label, first.likelihood.is_flat) == ("x[2]", True)
    assert second.likelihood.values[second.likelihood.heights.argmax()] == 0.4


def test_a_filter_without_weight_ends_there():
    keys = {"data": {"y": [0, 50, 0]}, "observe": {"y[t]": "uniform(x[t] - 1, x[t] + 1)"}}
    *_, predicted, lost = frames(run := started(**keys))
    assert (predicted.is_lost, lost.is_lost, len(lost.steps)) == (False, True, 2)
    assert (lost.log_likelihood, lost.steps[-1].weights.sum()) == (-np.inf, 0)
    run.more(10)
    assert run.stopped


def test_a_fault_at_the_first_step_ends_the_run():
    (shown,) = frames(started(observe={"y[t]": "normal(0, x[t])"}))
    assert (shown.count, shown.steps) == (0, ())
    assert shown.fault.startswith("observe y[t]: normal needs sd > 0")


def test_a_long_series_has_a_moving_window_and_an_end(monkeypatch):
    monkeypatch.setattr(runs, "MOST_STEPS", 40)
    first, *_, last = frames(started(steps=100))
    assert (first.in_view, last.in_view) == (slice(0, 12), slice(28, 40))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"state": {"x[t]": "t a"}, "target": {"a": "normal(0, 1)"}}, "needs a random state"),
        ({"observe": {}, "data": {}, "steps": 5}, "needs observations"),
        ({"target": {"a": "interval(0, inf)"}}, "give it a distribution"),
    ],
)
def test_a_model_that_cannot_be_filtered_is_refused(keys, words):
    with pytest.raises(ProblemError, match=words):
        started(**keys)
