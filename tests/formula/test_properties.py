"""Properties of the grammar, on generated formulas."""

import contextlib
import json
import math

import numpy as np
import pytest
import ziamath
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import mcdesk
from mcdesk.formula.latex import latex
from mcdesk.formula.numbers import read_number, read_numbers
from mcdesk.formula.parser import parse
from mcdesk.formula.program import Program
from mcdesk.formula.scope import Scope
from mcdesk.gui.forms import kinds
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.inspector import inspect
from tests.formula import inputs

POINT = {"x": 0.7, "y": -1.3}
INPUTS = {name: np.array([value]) for name, value in POINT.items()}

# Text in the part of the language that Python shares, so that Python can say what it means.
shared = st.recursive(
    st.sampled_from(["x", "y", "2.0", "0.5", "3.0", "1e-2", "pi"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from([" + ", "-", "*", " / ", "**"]), inner).map("".join),
        inner.map("-{}".format),
        inner.map("({})".format),
        st.builds("{}({})".format, st.sampled_from(["sin", "exp", "abs", "atan"]), inner),
        st.builds("max({}, {})".format, inner, inner),
    ),
    max_leaves=10,
)
WORDS = [
    *"xyv()[]|,+-*/^<=!√²π2. ",
    "e",
    "sin(",
    "if(",
    " and ",
    "not ",
    "0",
    "inf",
    "sum(",
    "dot(",
]
WORDS += ["pdf(", "normal(", "quantile(", "mixture(", "truncated(", "poisson(", "qexp(", "[1, 2]"]
WORDS += ["f(x) =", ":=", "1,000", "000", "–", "\u202f", "density("]
WORDS += [*":?~±%⁺_", "^+", ".^", " if ", " else ", "c(", "N(", "U[", "Exp(", "axis=", "[:,0]"]
WORDS += ["norm.pdf(", ".cdf(", ".sum(", "rng.normal(", "rnorm(", "seq(", "T", "E", "dx"]
soup = st.lists(st.sampled_from(WORDS), max_size=12).map("".join)


def program_of(text):
    return Program([Scope(dict.fromkeys(POINT, ()), {}).value(parse(text, POINT))])


def value_of(text):
    return float(np.ravel(program_of(text)(INPUTS, 1)[0])[0])


def python_value(text):
    """None where Python leaves the ordinary real numbers, or the value is badly conditioned."""
    values = []
    for nudge in (1, 1 + 1e-13):
        names = vars(math) | {name: value * nudge for name, value in POINT.items()}
        with contextlib.suppress(ArithmeticError, TypeError, ValueError):
            values.append(eval(text, names | {"abs": math.fabs}))
    usable = len(values) == 2 and all(isinstance(value, float) for value in values)
    return values[0] if usable and math.isclose(*values, rel_tol=1e-10) else None


@given(shared)
def test_precedence_is_python_s(text):
    assume((expected := python_value(text)) is not None)
    assert value_of(text) == pytest.approx(expected, rel=1e-8)


@given(shared)
def test_wide_numbers_agree_with_floats(text):
    assume((expected := python_value(text)) is not None)
    (wide,) = program_of(text).wide(INPUTS, np.array([True]))
    with np.errstate(all="ignore"):
        assert np.ravel(wide.narrow())[0] == pytest.approx(expected, rel=1e-8)


@given(shared)
def test_other_spellings_mean_the_same(text):
    pasted = text.replace("**", "^").replace("*", " × ").replace("pi", "π").replace("-", "−")
    matlab = text.replace("**", " .^").replace("*", " .*").replace("/", "./").replace("sin", "SIN")
    np.testing.assert_array_equal([value_of(pasted), value_of(matlab)], value_of(text))


@given(shared, shared)
def test_products_without_a_sign_and_bars(a, b):
    np.testing.assert_array_equal(value_of(f"({a})({b})"), value_of(f"({a})*({b})"))
    np.testing.assert_array_equal(value_of(f"|{a}| - |{b}|"), value_of(f"abs({a}) - abs({b})"))


@given(shared)
def test_a_false_condition_wins_against_anything(text):
    assert value_of(f"({text})/0*(y > 0)*log(y)") == 0


@pytest.mark.slow
@settings(max_examples=1500)
@given(st.one_of(soup, st.text(max_size=12)), st.booleans())
def test_any_text_gives_a_result_or_our_own_error(text, as_target):
    target = {
        "x": "uniform(0, 1)",
        "v[2]": "normal(0, 1)",
        "y": text if as_target else "poisson(1)",
    }
    try:
        result = mcdesk.run(mcdesk.Problem("y" if as_target else text, target), samples=10, seed=1)
    except mcdesk.ProblemError as error:
        field, span = error.field, error.span or (0, 0)
    else:
        assert math.isfinite(result.estimate)
        return
    assert field in ("integrand", "target.y")
    assert 0 <= span[0] <= span[1] <= len(text)


def outcome(keys):
    """Our own error, or else a result that is strict JSON."""
    try:
        result = mcdesk.run(mcdesk.Problem(**keys))
    except mcdesk.ProblemError as error:
        return error
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["stopped"]
    return result


@settings(max_examples=250)
@given(inputs.distributions, st.sampled_from(["y", "y[2]"]), st.sampled_from(["plain", "sobol"]))
@example("interval(1e308, inf)", "y", "plain")
@example("density(1, 1e308, inf)", "y", "plain")
def test_any_distribution_gives_a_result_or_our_own_error(text, key, method):
    run = {"method": method, "samples": 32, "seed": 1}
    found = outcome(
        {"integrand": "sum(y)", "target": {"x": "uniform(0, 1)", key: text}, "run": run}
    )
    if isinstance(found, mcdesk.ProblemError) and found.span:
        assert 0 <= found.span[0] <= found.span[1] <= len(text)


@pytest.mark.slow
@settings(max_examples=120)
@given(inputs.problems)
@example({"integrand": "[x, x][inf]", "target": {"x": "normal(0, 1)"}})
def test_any_small_problem_gives_a_result_or_our_own_error(keys):
    found = outcome(keys)
    assert found.field if isinstance(found, mcdesk.ProblemError) else found.evaluations


@settings(max_examples=4)
@given(inputs.problems)
def test_any_small_problem_can_be_inspected(keys):
    *_, last = inspect(Draft.of(keys))
    assert last.typeset is not None


@settings(max_examples=500)
@given(inputs.number_texts)
def test_any_text_in_a_number_field_gives_numbers_or_our_own_error(text):
    with contextlib.suppress(mcdesk.ProblemError):
        assert isinstance(read_number(text), int | float)
    with contextlib.suppress(mcdesk.ProblemError):
        assert all(map(math.isfinite, read_numbers(text)))


@given(st.integers(0, 10**18), st.sampled_from(", _\u00a0\u2009\u202f"), st.sampled_from("+-−"))
def test_grouped_digits_are_read_exactly(number, mark, sign):
    text = sign + f"{number:,}".replace(",", mark)
    assert read_number(text) == (number if sign == "+" else -number)


@given(st.sampled_from([kinds.INTERVAL, *kinds.FAMILY_KINDS]), st.data())
def test_a_parameter_s_field_never_becomes_two_arguments(kind, data):
    entries = [kinds.Entry(spec.name, data.draw(inputs.number_texts)) for spec in kind.specs]
    text, _ = kinds.compose(kind, entries)
    assert kinds.decompose(text)[1]
    with contextlib.suppress(mcdesk.ProblemError):
        call = parse(text, POINT)
        assert len(call.parts) == len(entries)


@settings(max_examples=30)
@given(shared)
def test_every_formula_can_be_typeset(text):
    assert "<path" in ziamath.Latex(latex(parse(text, POINT), POINT)).svg()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4/(1+x^2)", r"\frac{4}{1 + {x}^{2}}"),
        ("(x+1)/2*y", r"\frac{x + 1}{2} \cdot y"),
        ("sqrt((x))", r"\sqrt{x}"),
        ("2(x>=1)", r"2 \cdot \mathbf{1}\left[x \ge 1\right]"),
        ("~(x<1)*y", r"\mathbf{1}\left[\text{not}\;\left(x < 1\right)\right] \cdot y"),
        ("(1:3)x", r"\left[1,\ldots ,3\right] \, x"),
        ("1e-9 + theta1", r"10^{-9} + \theta _{\text{1}}"),
    ],
)
def test_latex(text, expected):
    assert latex(parse(text, POINT), [*POINT, "theta1"]) == expected


def test_a_name_that_starts_with_log_is_not_typeset_as_a_base():
    assert latex(parse("log_dose", ["log_dose"]), ["log_dose"]) == r"\text{log_dose}"
