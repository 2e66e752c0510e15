"""What formulas mean, and which are refused."""

import math

import numpy as np
import pytest
from scipy import stats

from mcdesk import ProblemError
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.parser import parse
from mcdesk.formula.program import Program
from mcdesk.formula.scope import Scope

x, y, NAN, INF = 0.3, -2.0, math.nan, math.inf
POINT = {"x": x, "y": y, "v": [1.0, 2.0, 4.0], "θ": 9.0, "lambda": 5.0, "beta": 7.0}


def evaluate(text, **more):
    point = {
        name: np.array(value, dtype=float)[..., None] for name, value in (POINT | more).items()
    }
    scope = Scope({name: value.shape[:-1] for name, value in point.items()}, {})
    node = scope.value(parse(text, point))
    return np.reshape(Program([node])(point, 1)[0], node.shape).tolist()


MEANINGS = {
    "-x^2": -(x**2), "2^3^2": 512, "2**-1": 0.5, "2^-y^2": 2**-4, "1-2-3": -4, "8/4/2": 1,
    "x.^2 .* 2 ./ 4": x**2 / 2, "4./(1+x.^2)": 4 / (1 + x**2), ".5 + 1e-3 + 2.E1": 20.501,
    "x*-y": 0.6, "--x": x, "pi + e": math.pi + math.e, "1/inf": 0, "3!": 6,
    "2x": 0.6, "3(x+1)": 3.9, "2pi": 2 * math.pi, "7exp(x)": 7 * math.exp(x), "x y": x * y,
    "(x)(y)": x * y, "x(1-x)": x * (1 - x), "x(1-x)^2": x * (1 - x) ** 2, "2x^2": 2 * x**2,
    "2x/3": 0.2, "(1/2)x": 0.15, "x^2 y": x**2 * y, "x²y": x**2 * y, "2e^x": 2 * math.exp(x),
    "2e - x": 2 * math.e - x, "e^(2)x": math.e**2 * x, "e^x sin(x)": math.exp(x) * math.sin(x),
    "pi(1+x)": 1.3 * math.pi, "lambda(1+x)": 6.5, "beta(1+x)": 9.1, "beta(2, 3)": 1 / 12,
    "|y|": 2, "|x|+|y|": 2.3, "|x|-2|y|": -3.7, "||y|-3|": 1, "|x||y|": 0.6, "2|y|x": 1.2,
    "|x-|y||": 1.7, "exp(-|y|)": math.exp(-2), "2|y|-1": 3, "|y|^2": 4, "|v|": [1, 2, 4],
    "0.2 < x < 0.7": 1, "0.4 < x < 0.7": 0, "y == -2": 1, "y != -2": 0, "y ≤ -2": 1, "x≥1": 0,
    "x > 0 & y > 0": 0, "x > 0 | y > 0": 1, "x > 1 | y > 1 | x > 0": 1, "(x>1)|(y>1)|(x>2)": 0,
    "x > 1 || y < 0 && x > 0": 1, "|x| > 1 | |y| > 1": 1, "not x > 1": 1, "!(x > 0)": 0,
    "x > 0 or x > 1 and y > 0": 1, "x > 0 AND NOT y > 0": 1, "-(x > 0) + (y < 0)*3": 2,
    "if(x > 0, 1, 2)": 1, "ifelse(y > 0, 1, 2)": 2, "np.where(v > 1, v, 9)": [9, 2, 4],
    "(y > 0)*log(y)": 0, "log(y)*sqrt(y)*(y > 0)": 0, "2(y > 0)log(y)/0": 0, "-(y > 0)*inf": 0,
    "if(y > 0, log(y), 5)": 5, "y > 0 and log(y) > 1": 0, "y < 0 or log(y) > 1": 1,
    "prod(v > 1)*log(y)": 0, "sum((v > 1)/(v - 1))": 4 / 3, "(y < 0)*log(y)": NAN,
    "log(y) > 0": NAN, "if(sqrt(y) > 0, 1, 2)": NAN, "max(log(y), 0)": NAN, "0*log(y)": NAN,
    "1/(x - x)": INF, "exp(1000x)/exp(1000x - 1)": math.e, "exp(9000x)/exp(9000x - 1)": math.e,
    "factorial(200)/factorial(198)": 39800, "exp(-800)*exp(800 + x)": math.exp(x),
    "log(sum(exp(1000v)))": 4000, "log(prod(exp(-1000v)))": -7000, "exp(-9000x) > 0": 1,
    "norm(1e200*[3, 4]*x)": 1.5e200, "(-exp(9000x))^3/exp(27000x)": -1,
    "[1, 2, 3]*v": [1, 4, 12], "v[1] + v[3]": 5, "[x, y, 1][2]": y, "v[-y]": 2, "v[y]": NAN,
    "sum(v)": 7, "prod(v)": 8, "mean(v)": 7 / 3, "norm(v)": 21**0.5, "cumsum(v)": [1, 3, 7],
    "cumsum([1, 2])": [1, 3], "dot(v, [1, 0, 2])": 9, "min(v)": 1, "max(v, 3)": [3, 3, 4],
    "min(x, y, 0)": y, "sum(x)": x, "any(v > 3)": 1, "dot([[1, 0, 0], [0, 1, 1]], v)": [1, 6],
    "var(v)": 7 / 3, "sd(v)": (7 / 3) ** 0.5, "SD([1, 3])": 2**0.5, "var(v > 1)": 1 / 3,
    "(1 - (y < 0))*log(y)": 0, "floor(log(1000, 10))": 3, "np.linalg.norm([3, 4])": 5,
    "log(e)": 1, "ln(e)": 1, "log(8, 2)": 3, "floor(log10(1000))": 3, "gamma(5)": 24,
    "lgamma(3)": math.log(2), "erf(x)": math.erf(x), "mod(y, 3)": 1, "choose(5, 2)": 10,
    "np.exp(-x**2)*math.cos(np.pi)": -math.exp(-(x**2)), "SIN(Pi/2)": 1,
    "2π × √(θ) − θ²": 6 * math.pi - 81,
    "2πθ": 18 * math.pi, "√θ/2": 1.5, "θ⁻¹": 1 / 9, "x < ∞": 1, "1\u00a0+ 1": 2,
    "pdf(normal(0, 2), x)": stats.norm.pdf(x, 0, 2),
    "logpdf(normal(y, 1), 50)": stats.norm.logpdf(52),
    "cdf(2 + exponential(mean=2), 3)": 1 - math.exp(-0.5),
    "quantile(normal(0, 1), x)": stats.norm.ppf(x),
    "quantile(normal(0, 1), 2)": NAN, "pdf(normal(0, y), 1)": NAN,
    "(y > 0)*pdf(normal(0, y), 1)": 0,
    "pdf(mixture([1, x], poisson(x), poisson(x)), v)": list(stats.poisson.pmf([1, 2, 4], x)),
    "cdf(mixture([1, y], poisson(1), poisson(2)), [1, 2])": [NAN, NAN],
    "pdf(poisson(x), v)": list(stats.poisson.pmf([1, 2, 4], x)),
    "quantile(poisson(v), 0.5)": [1, 2, 4],
    "dnorm(x)": stats.norm.pdf(x), "dnorm(x, sd=2, log=TRUE)": stats.norm.logpdf(x, 0, 2),
    "pnorm(10, lower.tail=FALSE)": stats.norm.sf(10), "qnorm(0.975)": stats.norm.ppf(0.975),
    "dnorm(x, 1, 2, TRUE)": stats.norm.logpdf(x, 1, 2), "dt(x, 3, log=TRUE)": stats.t.logpdf(x, 3),
    "dexp(x, 2)": 2 * math.exp(-0.6), "dpois(2, lambda=lambda)": stats.poisson.pmf(2, 5),
    "dgamma(x, 2, scale=3)": stats.gamma.pdf(x, 2, scale=3), "dgamma(x, 2)": stats.gamma.pdf(x, 2),
    "dgeom(0, x)": x, "qgeom(0.1, x)": 0, "pbinom(2, size=5, prob=x)": stats.binom.cdf(2, 5, x),
    "dt(x, 3)": stats.t.pdf(x, 3), "punif(x)": x, "dweibull(x, 2)": stats.weibull_min.pdf(x, 2),
}  # fmt: skip


@pytest.mark.parametrize("text", MEANINGS)
def test_meaning(text):
    np.testing.assert_allclose(evaluate(text), MEANINGS[text], rtol=1e-11)


def test_a_user_s_name_wins_where_it_is_not_called():
    assert evaluate("e^2 + np.e + gamma + np.gamma(3)", e=3, gamma=10) == 21 + math.e
    assert evaluate("Gamma*gamma(3) + E - e", Gamma=10, E=1) == 21 - math.e


@pytest.mark.parametrize(
    ("values", "sd"),
    [
        ([1e15 + 1, 1e15 + 2, 1e15 + 4], (7 / 3) ** 0.5),
        ([0.1, 0.1, 0.1], 0),
        ([1e-200, 3e-200], 2**0.5 * 1e-200),
        ([-1e308, 1e308], 2**0.5 * 1e308),
    ],
)
def test_sd_keeps_its_digits_on_constants_and_on_variables(values, sd):
    np.testing.assert_allclose([evaluate(f"sd({values})"), evaluate("sd(v)", v=values)], sd, 1e-13)


def test_a_user_s_sd_is_a_factor_unless_a_vector_follows():
    own = {"sd": 2, "var": 3, "std": 5}
    assert evaluate("sd(1 + x) + var(1 + x) + std(1 + x)", **own) == pytest.approx(13)
    assert evaluate("sd*(v) + VAR(v)", **own) == pytest.approx(np.array([2, 4, 8]) + 7 / 3)
    assert evaluate("dnorm(x, sd=sd)", **own) == pytest.approx(stats.norm.pdf(x, 0, 2))
    for text in ("sd(v)", "2sd(1 + v)^2"):
        with pytest.raises(ProblemError, match=r"two ways.* SD\(.* sd\*\("):
            evaluate(text, **own)
    with pytest.raises(ProblemError, match=r"cycle.* SD\("):
        Scope({}, {"sd": parse("sd([1, 2])", {"sd"})})


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1/2x", ["(1/2)*x", "1/(2x)"]),
        ("1/2(x+1)", ["(1/2)*(x+1)", "1/(2(x+1))"]),
        ("1/x(1-x)", ["(1/x)*(1-x)", "1/(x(1-x))"]),
        ("y/-2pi", ["(y/-2)*pi", "y/(-2pi)"]),
        ("e^2x", ["(e^2)*x", "e^(2x)"]),
        ("e^-lambda x", ["(e^-lambda)*x", "e^(-lambda x)"]),
        ("e^x(1+x)", ["(e^x)*(1+x)", "e^(x(1+x))"]),
        ("√2x", ["(√2)*x", "√(2x)"]),
        ("2e-x", ["2*e - x", "2*10^(-x)"]),
        ("sin 2x", ["sin(2)x", "sin(2x)"]),
        ("|x|y|x|", ["abs(x)y abs(x)", "abs(x abs(y)x)"]),
        ("v(1)", ["v[1]", "v*(1)"]),
        ("gamma(1+x)", ["gamma*(1+x)", "np.gamma(1+x)"]),
    ],
)
def test_two_readings_are_both_shown(text, readings):
    with pytest.raises(ProblemError, match="two ways") as caught:
        evaluate(text, gamma=2)
    assert all(reading in str(caught.value) for reading in readings)


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("4/(1+x^2", "(", "never closed"),
        ("x)", ")", "closes no bracket"),
        ("(x]", "]", "closed by"),
        ("x +", "+", "missing after"),
        ("x + * y", "*", "missing before"),
        ("1 + width", "width", "unknown name"),
        ("1 + xy", "xy", "x*y"),
        ("X", "X", "did you mean 'x'"),
        ("1 + sqtr(x)", "sqtr", "did you mean 'sqrt'"),
        ("2 3", "2 3", "operator is missing"),
        ("1,5", "1,5", "1.5"),
        ("x + y = 7", "=", "write == to compare; "),
        ("1 + sd(x)", "sd(x)", "2 or more values, got a number"),
        ("var([x])", "var([x])", "2 or more values"),
        ("var([v, v])", "var([v, v])", "got a 2 × 3 matrix"),
        ("std(v)", "std", "divides by n; write sd(y)"),
        ("np.std(v)", "np.std", "divides by n; write sd(y)"),
        ("numpy.var(v)", "numpy.var", "divides by n; write var(y)"),
        ("STDEV(v)", "STDEV", "write sd(y)"),
        ("5%", "%", "mod"),
        ("__import__('os')", "'", "no meaning"),
        ("x.real", ".", "no meaning"),
        ("|x", "|", "do not form pairs"),
        ("sin^2(x)", "sin", "needs brackets"),
        ("1 + sin(x, y)", "sin(x, y)", "sin(x)"),
        ("v[0]", "v[0]", "the first is v[1]"),
        ("v[4]", "v[4]", "the last v[3]"),
        ("v[1.5]", "v[1.5]", "there is no"),
        ("x[1]", "x[1]", "no components"),
        ("2*(v + [1, 2])", "v + [1, 2]", "equal lengths"),
        ("v*[2]", "v*[2]", "equal lengths"),
        ("x*normal(0, 1)", "normal(0, 1)", "is a distribution"),
        ("dnorm(x, 0, -1)", "-1", "sd > 0, got -1"),
        ("dt(x, 3, 1)", "1", "too many values"),
        ("pchisq(x, 3, 0)", "0", "too many values"),
        ("dbeta(x, 2, 3, 1)", "1", "too many values"),
        ("1e400", "1e400", "1e308"),
    ],
)
def test_a_mistake_is_placed_and_explained(text, place, words):
    with pytest.raises(ProblemError) as caught:
        evaluate(text)
    assert text[slice(*caught.value.span)] == place
    assert words in caught.value.reason


@pytest.mark.parametrize("opening", ["(", "-", "sin(", "2^", "[", "pdf(normal(0, 1), "])
def test_deep_nesting_is_refused_but_never_crashes(opening):
    closing = {"(": ")", "[": "]"}.get(opening[-1], ")" if "(" in opening else "")
    with pytest.raises(ProblemError, match="nested"):
        evaluate(opening * 2000 + "x" + closing * 2000)
    if opening != "[":
        assert evaluate(opening * 145 + "x" + closing * 145) is not None


def test_a_long_sum_is_not_nesting():
    assert evaluate("+".join(["x"] * 5000)) == pytest.approx(1500)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if not FUNCTIONS[name].of_sample])
def test_a_function_is_the_same_on_constants_and_on_variables(name):
    """Constants are folded in wide numbers, and variables run in plain floats."""
    count = next(n for n in (1, 2, 3) if FUNCTIONS[name].accepts(n))
    for first in (0.3, 1.7, -2.0, 0.0):
        values = [first, 2.0, 5.0][:count]
        folded = evaluate(f"np.{name}({', '.join(map(str, values))})")
        variables = dict(zip("pqr", values, strict=False))
        computed = evaluate(f"np.{name}({', '.join(variables)})", **variables)
        np.testing.assert_allclose(folded, computed, rtol=1e-14)
