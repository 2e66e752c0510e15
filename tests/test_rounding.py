import pytest

from mcdesk import rounding
from mcdesk.estimands.estimate import Estimate
from mcdesk.results.wording import headline


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (5.493641, 0.00112, "5.4936 ± 0.0011"),
        (5.493641, 0.0996, "5.49 ± 0.10"),
        (12345.6, 321, "12350 ± 320"),
        (-0.00001, 0.02, "0.000 ± 0.020"),
        (1.38879e-11, 1.2e-13, "(1.389 ± 0.012)e-11"),
        (5.0012e199, 1.3e197, "(5.001 ± 0.013)e199"),
        (1e9 + 0.5, 0.0013, "1000000000.5000 ± 0.0013"),
        (1.5, 3e-18, "1.5 ± 3e-18"),
        (9.9999e-6, 6.8e-6, "(1.00 ± 0.68)e-5"),
        (6.493939402266829, 7e-15, "6.493939402266829 ± 7e-15"),
        (40.0, 0, "40 ± 0"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert rounding.plus_minus(value, error) == text


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(2.0, 0.05, 1.9, 2.1), "2.00 ± 0.10 (95%)"),
        (Estimate(0.0, None, 0.0, 3e-6), "No hits: below 3e-6 (95%)"),
        (Estimate(0.003, 0.0017, 0.00062, 0.0087), "0.0030 (95%: 0.0006 to 0.0087)"),
        (Estimate(1.25), "1.25 (no error bar)"),
    ],
)
def test_a_headline_says_only_what_is_known(estimate, text):
    assert headline(estimate, 0.95) == text


def test_counts_and_times():
    assert [rounding.roughly(n) for n in (7.2, 12345, 4.14e6, 3e20)] == [
        "7",
        "12,000",
        "4.1 million",
        "3e20",
    ]
    assert [rounding.duration(s) for s in (0.0123, 75, 9000)] == ["12 ms", "75 s", "2.5 h"]


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [
        (1.6e-4, 1.17e-3, "0.00016 to 0.00117"),
        (6e-12, 2.4e-11, "6.0e-12 to 2.4e-11"),
        (9e-12, 2.4e-11, "0.90e-11 to 2.40e-11"),
        (2.5e-6, 5.6e-4, "2.5e-6 to 5.6e-4"),
        (0, 3e-4, "0 to 3.0e-4"),
    ],
)
def test_an_interval_has_one_notation(low, high, text):
    assert rounding.between(low, high, (high - low) / 2) == text


def test_a_number_that_rounds_to_zero_has_no_power_of_ten():
    assert rounding.to_error(3.0, 2e43) == "0"
    assert rounding.between(-3.0, 5e44, 2e43) == "0 to 5.00e44"
