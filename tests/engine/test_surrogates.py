"""Polynomial surrogates as control variates for Sobol' indices."""

import math

import numpy as np
import pytest

import mcdesk
from mcdesk.engine.job import Job
from tests.engine.test_sensitivity import MIXED, NORMALS, OF_MIXED, assert_indices, output, problem


def surrogates(*arguments, **keys):
    job = Job.of(problem(*arguments, **keys))
    return job.pick_freeze.surrogates(job.model, job.seeds())


def test_a_polynomial_is_found_with_its_exact_indices():
    known = surrogates()[0].indices()
    np.testing.assert_allclose(known.values.T, list(OF_MIXED.values()), atol=1e-8)
    assert known.error < 1e-8


def test_a_smooth_output_has_precise_indices_from_few_points():
    """For a product, V + 1 is the product of the factors' mean squares, here against mean²."""
    target = {"a": "uniform(0, 1)", "b": "normal(0, 1)", "c": "gamma(9, 1)"}
    own = {"a": (math.e + 1) / (2 * (math.e - 1)) - 1, "b": math.expm1(0.04), "c": 1 / 9}
    whole = math.prod(1 + v for v in own.values())
    truth = {k: (v / (whole - 1), v / (1 + v) * whole / (whole - 1)) for k, v in own.items()}
    assert_indices(output("exp(a + b/5)*c", target, {"samples": 4000}), truth, worst_error=1e-3)


def test_correlated_variables_and_vectors_have_a_surrogate_too():
    target = NORMALS | {"v[2]": "triangular(0, 0, 3)"}
    entry = output("a + b + v[1]*c", target, correlation=[{"between": ["a", "b"], "linear": 0.5}])
    truth = {"a+b": (3 / 4.5, 3 / 4.5), "c": (1 / 4.5, 1.5 / 4.5), "v": (0, 0.5 / 4.5)}
    assert_indices(entry, truth, worst_error=1e-4)


def test_a_product_with_no_smaller_effects_is_found():
    assert_indices(output("a*b*c"), dict.fromkeys("abc", (0, 1)), worst_error=1e-3)


def test_what_the_surrogate_misses_is_still_in_the_indices():
    p = math.erfc(2.5 / math.sqrt(2)) / 2
    variances = {"a": 1, "b": 1, "c": p * (1 - p)}
    truth = {name: (v / (2 + variances["c"]),) * 2 for name, v in variances.items()}
    assert surrogates("a + b + (c > 2.5)")
    assert_indices(output("a + b + (c > 2.5)"), truth, worst_error=1e-3)


@pytest.mark.parametrize(
    ("formula", "a"),
    [
        ("sin(40*a*b)", "normal(0, 1)"),
        ("a + b", "student_t(3)"),
        ("a + b", "poisson(3)"),
        ("log(a) + b", "normal(2, 1)"),
    ],
)
def test_there_is_none_if_no_polynomial_fits(formula, a):
    assert not surrogates(formula, NORMALS | {"a": a})


def test_each_output_has_its_own():
    outputs = {"hit": "a > b", "two": "a + 2*b", "one": "c", "y": MIXED}
    given = mcdesk.Problem(target=NORMALS, output=outputs)
    found = mcdesk.run(given, samples=40_000, seed=2, sensitivity=True).outputs
    assert_indices(found["y"], OF_MIXED, worst_error=1e-4)
    assert_indices(found["two"], {"a": (0.2, 0.2), "b": (0.8, 0.8), "c": (0, 0)}, worst_error=1e-4)
    assert found["two"]["sensitivity"]["c"]["total"]["interval"] == (0, 0)
