"""The data by step, and long series made short."""

import numpy as np
import pytest

import mcdesk
from mcdesk.engine.job import Job
from mcdesk.engine.state_plots import envelope, extremes, timeline_of


def timeline(**keys):
    return timeline_of(Job.of(mcdesk.Problem(**keys)).statement)


@pytest.mark.parametrize("length", [801, 1000, 10_007])
def test_a_thinned_line_keeps_its_ends_and_its_spikes(length):
    y = np.random.default_rng(1).normal(size=length)
    y[[17, 500]], y[600:700] = (50, -50), np.nan
    kept = extremes(y, 400)
    assert len(kept) <= 802
    assert {0, 17, 500, length - 1} <= {*kept.tolist()}
    assert (np.diff(kept) > 0).all()


def test_a_thinned_band_covers_the_whole_band():
    t = np.arange(1.0, 10_008)
    low = np.random.default_rng(1).normal(size=len(t))
    x, floor, top = envelope(t, low, low + 1, 400)
    assert len(x) <= 400
    assert (x[0], x[-1], floor.min(), top.max()) == (1, 10_007, low.min(), low.max() + 1)


def test_the_true_values_of_a_vector_go_to_its_components_and_stop_at_the_forecast():
    found = timeline(
        steps=3,
        data={"y": [1, 2], "true_x": [[1, 10], [2, 20]], "true_other": [0, 0]},
        state={"x[0][2]": "normal(0, 1)", "x[t][2]": "normal(x[t-1], 1)"},
        observe={"y[t]": "normal(sum(x[t]), 1)"},
    )
    assert [*found.truths] == ["x[1]", "x[2]"]
    np.testing.assert_array_equal(found.truths["x[2]"], [10, 20, np.nan])
    assert (found.last_observed, found.leading) == (2, "x[1]")


@pytest.mark.parametrize(("integrand", "leading"), [("max(a)", "a"), ("", "z")])
def test_the_state_that_is_asked_about_leads_and_else_the_first(integrand, leading):
    state = {"z[t]": "normal(0, 1)", "a[t]": "2*z[t]", "b[t]": "a[t] + 1"}
    asked = {"integrand": integrand} if integrand else {}
    assert timeline(steps=3, state=state, **asked).leading == leading
