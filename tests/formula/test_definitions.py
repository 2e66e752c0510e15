"""Definitions that take arguments."""

import math

import pytest

import mcdesk
from mcdesk.problem.latex import problem_latex
from mcdesk.problem.problem import exact_of, statement_of
from tests.support import assert_agrees, refusal, solve

UNIT = "uniform(0, 1)"


@pytest.mark.parametrize(
    ("text", "define", "value"),
    [
        ("V(3)^2 + 2V(1 + 1)", {"V(r)": "r^2"}, 89),
        ("1/V(2)", {"V(r)": "r + 2"}, 0.25),
        ("f(2, f(3, 1))", {"f(a, b)": "a - b", "a": 100}, 0),
        ("f(2) + F(2)", {"f(t)": "t + 1", "F(t)": "f(t)*f(2t)"}, 18),
        ("f(2)", {"f(x)": "x + g(1)", "g(y)": "y*a", "a": 10}, 12),
        ("f(2)", {"f(a)": "a + b", "b": "3a", "a": 10}, 32),
        ("f(2)", {"f(g)": "g(1 + g)", "g(t)": "f(t)"}, 6),
        ("f(2)", {"f(e)": "e + np.e"}, 2 + math.e),
        (
            "gamma(3) + np.gamma(3) + j0(1) + N(2)",
            {f"{n}(v)": "v" for n in ("gamma", "j0", "N")},
            8,
        ),
        ("S(3) + S(4)", {"S(n)": "sum((1:n)^2)"}, 44),
        ("size([3, 4]) + size(1:1)", {"size(v)": "sqrt(sum(v^2))"}, 6),
        ("p(1, 2)", {" p(x | a) ": "p(x | a) = x/a"}, 0.5),
        ("one(7)", {"one(t)": 1}, 1),
    ],
)
def test_value(text, define, value):
    problem = mcdesk.Problem("x", {"x": UNIT}, define=define, exact=text)
    assert exact_of(problem) == pytest.approx(value)


def test_a_function_serves_every_field():
    define = {"V(r)": "r^2", "N(d)": "pnorm(d)"}
    target = {"x": "density(V(x), 0, 1)", "z": "N(V(x), 1)"}
    assert_agrees(solve("z + N(0)", target, define=define, weight="1/V(1 + 0*x)"), 0.6 + 0.5)


@pytest.mark.parametrize(
    ("text", "define", "field", "words"),
    [
        ("x", {"V(r)": "r + q"}, "define.V(r)", "unknown name 'q'"),
        ("x", {"V(r)": "sen(r)"}, "define.V(r)", "did you mean 'sin'"),
        ("V(x)", {"V(r)": "r[2]"}, "define.V(r)", "no components"),
        ("V(q)", {"V(r)": "r"}, "integrand", "unknown name 'q'"),
        ("V(x) + r", {"V(r)": "r"}, "integrand", "unknown name 'r'"),
        ("V(x)", {"V(r)": "W(1)", "W(s)": "r"}, "define.W(s)", "unknown name 'r'"),
        ("v(x)", {"V(r)": "r"}, "integrand", "did you mean 'V'"),
        ("V", {"V(r)": "r"}, "integrand", "write V(r)"),
        ("V(x, 1)", {"V(r)": "r"}, "integrand", "wrong number of arguments; write V(r)"),
        ("V()", {"V(r)": "r"}, "integrand", "wrong number"),
        ("x", {"f(n)": "n*f(n - 1)"}, "define.f(n)", "cannot call itself"),
        ("x", {"a": "f(1)", "f(n)": "a"}, "define.a", "cycle"),
        ("x", {"f(a, a)": "a"}, "define.f(a, a)", "same name"),
        ("x", {"f(2)": "1"}, "define.f(2)", "cannot be a name"),
        ("x", {"f()": "1"}, "define.f()", "name its arguments"),
        ("x", {"f": 1, "f(t)": "t"}, "define.f(t)", "twice"),
        ("x", {"x(t)": "t"}, "define.x(t)", "variable too"),
    ],
)
def test_an_error_names_its_field(text, define, field, words):
    error = refusal(text, UNIT, define=define)
    assert (error.field, words in error.reason) == (field, True)


@pytest.mark.parametrize(
    ("body", "words"), [("f{0}(t) + f{0}(t)", "written out"), ("1 + f{0}(t)", "nested")]
)
def test_calls_of_calls_are_bounded(body, words):
    define = {f"f{i}(t)": body.format(i + 1) for i in range(200)} | {"f200(t)": "t"}
    assert words in refusal("f0(x)", UNIT, define=define).reason


def test_the_deepest_calls_that_are_allowed_compile():
    define = {f"f{i}(t)": f"f{i + 1}(t)" for i in range(70)} | {"f70(t)": "t"}
    assert solve("f0(x) - x", UNIT, define=define, samples=10).estimate == 0


def test_long_ranges_count_towards_the_limits():
    many = "+".join(["sum(x*(1:n))"] * 300)
    assert "numbers" in refusal(many, UNIT, define={"n": "10^6"}).reason
    assert mcdesk.Problem(many, {"x": UNIT}, define={"n": "2*5 - 1"})


def test_a_function_is_typeset_with_its_arguments():
    problem = mcdesk.Problem("Phi(x)", {"x": UNIT}, define={"Phi(E)": "E^2"})
    integrand, *rest = problem_latex(statement_of(problem))
    assert r"\Phi \left(x\right)" in integrand
    assert r"\Phi \left(E\right) = {E}^{2}" in "".join(rest)
