"""Plots of problems that leave nothing to frame."""

import pytest

pytestmark = pytest.mark.shared_window


def test_a_range_beyond_all_numbers_is_drawn(user, load):
    load('integrand = "x"\n[target]\nx = "interval(-inf, inf)"\ny = "interval(0, 1)"')
    assert "divergence" in user.reasons()[0]
    user.pick(user.view.points.y_choice, "1")
    assert user.view.points.titles == ["x", "y"]


def test_the_tail_of_terms_that_are_all_0_is_drawn(user, load):
    load('integrand = "x > 99"\n[target]\nx = "uniform(0, 1)"\n[run]\nsamples = 5000')
    user.pick(user.view.histogram.subject, "tail")
    user.run()
    assert user.view.histogram.titles[1] == "size of term"


def test_an_integrand_that_overflows_nearly_everywhere_is_drawn(user, load):
    load('integrand = "e^x"\n[target]\nx = "uniform(0, 2e4)"')
    assert "1e308" in user.reasons()[0]
    assert user.view.points.titles == ["x", "f"]
