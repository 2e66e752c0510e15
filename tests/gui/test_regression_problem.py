"""The problem that is written for a regression, tested by fitting simulated data. No window."""

import csv
import math
import tomllib

import numpy as np
import pytest

import mcdesk
from mcdesk.gui.notes.markup import page_of
from mcdesk.gui.state.data_import import ImportedTable
from mcdesk.gui.state.regression import budget_for, draft_of
from mcdesk.gui.state.regression_columns import (
    LOGISTIC,
    NORMAL,
    POISSON,
    Choices,
    likely_family,
    likely_response,
    regression_of,
)
from mcdesk.problem.files import rewrite

ROWS = 400


@pytest.fixture
def table_of(tmp_path):
    def table_of(*columns):
        titles, cells = zip(*columns, strict=True)
        with (tmp_path / "t.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([titles, *zip(*cells, strict=True)])
        return ImportedTable.of_file(tmp_path / "t.csv")

    return table_of


def fitted(draft, samples=20_000):
    """Run the problem as it is read back from its file."""
    keys = tomllib.loads(rewrite("", draft.to_keys()))
    return mcdesk.run(mcdesk.Problem(**keys), samples=samples, seed=1)


def maximum_likelihood(family, x, y):
    """Return the coefficients and their standard errors, by Newton's method."""
    b = np.linalg.lstsq(x, np.log(y + 1) if family == POISSON else y, rcond=None)[0]
    for _ in range(30):
        eta = x @ b
        mean = eta if family == NORMAL else np.exp(eta)
        mean = mean / (1 + mean) if family == LOGISTIC else mean
        variance = {NORMAL: np.ones(len(y)), POISSON: mean, LOGISTIC: mean * (1 - mean)}[family]
        covariance = np.linalg.inv(x.T * variance @ x)
        b = b + covariance @ x.T @ (y - mean)
    spread = np.std(y - mean) if family == NORMAL else 1
    return b, spread * np.sqrt(np.diag(covariance))


@pytest.mark.parametrize("family", [NORMAL, LOGISTIC, POISSON])
def test_the_coefficients_are_those_of_maximum_likelihood_in_the_data_s_units(table_of, family):
    rng = np.random.default_rng(5)
    year, mass = rng.normal(2010, 4, ROWS), rng.normal(0, 0.002, ROWS)
    soil = rng.choice(["clay", "loam", "sand"], ROWS)
    eta = 0.5 + 0.1 * (year - 2010) - 200 * mass + 0.6 * (soil == "sand")
    y = {
        NORMAL: 1e6 + 3000 * (eta + rng.normal(size=ROWS)),
        LOGISTIC: rng.binomial(1, 1 / (1 + np.exp(-eta))),
        POISSON: rng.poisson(np.exp(eta)),
    }[family]
    cells = np.where(y, "died", "lived") if family == LOGISTIC else y
    table = table_of(("Year", year), ("Mass (kg)", mass), ("soil", soil), ("y", cells))
    assert (likely_response(table), likely_family(table, 3)) == (3, family)

    choices = Choices(3, family, {0: None, 1: None, 2: "loam"}, event="died")
    result = fitted(draft_of(regression_of(table, choices)))
    x = np.column_stack([np.ones(ROWS), year, mass, soil == "clay", soil == "sand"])
    names = ["intercept", "b_year", "b_mass", "b_soil_clay", "b_soil_sand"]
    for name, value, error in zip(names, *maximum_likelihood(family, x, y), strict=True):
        assert result.outputs[name]["estimate"] == pytest.approx(value, abs=0.25 * error)
        assert result.outputs[name]["sd"] == pytest.approx(error, rel=0.1)
    assert not result.warnings


@pytest.mark.slow
def test_groups_with_any_codes_get_their_own_intercepts(table_of):
    rng = np.random.default_rng(6)
    group, x, effects = np.arange(ROWS) % 20, rng.normal(size=ROWS), rng.normal(0, 3, 20)
    y = 10 + 2 * x + effects[group] + rng.normal(0, 1, ROWS)
    table = table_of(("x", x), ("code", 50 * group), ("y", y))
    outputs = fitted(
        draft_of(regression_of(table, Choices(2, NORMAL, {0: None}, 1))), 60_000
    ).outputs
    for name, truth in {"b_x": 2, "sigma": 1, "tau": effects.std(), "intercept": 10}.items():
        assert outputs[name]["estimate"] == pytest.approx(truth, abs=3 * outputs[name]["sd"])
    found = np.array([outputs[f"u[{number}]"]["estimate"] for number in range(1, 21)])
    assert np.abs(found - found.mean() - effects + effects.mean()).max() < 4 / math.sqrt(20)


def test_the_priors_are_round_and_scaled_to_the_data(table_of):
    table = table_of(("age", [41, 50, 62, 38, 59]), ("pay", [2100, 3300, 2950, 1800, 4100]))
    draft = draft_of(regression_of(table, Choices(1, NORMAL, {0: None})))
    assert {row.key: row.target for row in draft.variables} == {
        "b_age": "normal(0, 200)",  # 2.5 × 927 / 10.6
        "alpha": "normal(2800, 2500)",
        "sigma": "exponential(mean=1000)",
    }
    assert draft.definitions[0].text == "alpha + b_age*(age - 50)"
    assert (draft.outputs[0].text, draft.method) == ("alpha - 50*b_age", "auto")
    assert draft.title == "Linear regression of pay on age"


def test_awkward_and_clashing_titles_become_names_and_stay_text_in_the_notes(table_of):
    titles = ["exp", "e", "and", "2020", "%", "a b", "a_b", "b_a_b", "mu", "sigma", "Возраст"]
    titles += [
        "收入",
        "ｘ²",
        "<details>`*$x$",
        "integrand",
        "x (m)",
        "x (s)",
        "intercept",
        "normal",
    ]
    rng = np.random.default_rng(7)
    table = table_of(*((title, rng.normal(5, 1, 60)) for title in titles))
    for response in (0, 14):
        predictors = dict.fromkeys(index for index in range(len(titles)) if index != response)
        draft = draft_of(regression_of(table, Choices(response, NORMAL, predictors)))
        assert len(set(draft.names)) == len(draft.names)
        assert sorted(row.column for row in draft.data) == sorted(titles)
        draft.problem()
    assert "b_возраст" in draft.names
    page = page_of(draft.notes)
    assert not page.pictures
    assert "fold:" not in page.html


def test_an_indicator_follows_its_label_when_the_file_gains_another(table_of):
    y = [1.5, 2, 7, 8, 1, 9]
    table = table_of(("site", ["b", "b", "c", "c", "b", "c"]), ("y", y))
    draft = draft_of(regression_of(table, Choices(1, NORMAL, {0: ""})))
    table_of(("site", ["a", "b", "c", "c", "b", "c"]), ("y", y))
    keys = {"integrand": "sum(site_c*y)", "target": {"x": "uniform(0, 1)"}}
    problem = mcdesk.Problem(**keys, data=draft.to_keys()["data"])
    assert mcdesk.run(problem, samples=10).estimate == pytest.approx(24)
    table_of(("site", ["a", "b", "d", "d", "b", "d"]), ("y", y))
    with pytest.raises(mcdesk.ProblemError, match="unknown value 'c'"):
        draft.problem()


@pytest.mark.parametrize(
    ("y", "family", "words"),
    [
        ("yes no no maybe yes", LOGISTIC, "row 5 has 'maybe'"),
        ("0 1 1 0 2", LOGISTIC, "to '0' and '1', row 6 has '2'"),
        ("3 1 -4 2.5 0", POISSON, r"row 4 has '-4' \(one of 2 such rows\)"),
        ("low high low high low", NORMAL, "row 2 has 'low', but the normal family needs numbers"),
        ("3 1 NA 2 0", NORMAL, "y: row 4 has 'NA'; fill it in, or tick Leave out"),
        ("3 1 four 2 0", NORMAL, "row 4 has 'four'"),
        ("3 3 3 3 3", NORMAL, "every row has the same value"),
    ],
)
def test_an_unsuitable_response_is_explained_by_its_row(table_of, y, family, words):
    table = table_of(("x", [0.3, 1.2, 0.7, 5.1, 2.2]), ("y", y.split()))
    with pytest.raises(mcdesk.ProblemError, match=words):
        regression_of(table, Choices(1, family, {0: None}))


def test_a_row_with_a_gap_is_left_out_of_every_column(table_of):
    x, y = [1.5, "", 2.5, 7, 3, 9], ["no", "yes", "Yes", "NA", "no", "yes"]
    table = table_of(("x", x), ("y", y))
    regression = regression_of(table, Choices(1, LOGISTIC, {0: None}, skips_gaps=True))
    assert (regression.left_out, regression.response.values.tolist()) == (2, [0, 1, 0, 1])
    data = draft_of(regression).to_keys()["data"]
    problem = mcdesk.Problem("sum(x*y)", {"t": "uniform(0, 1)"}, data=data)
    assert mcdesk.run(problem, samples=10).estimate == pytest.approx(11.5)


def test_predictors_that_say_the_same_are_pointed_out(table_of):
    x = np.array([3, 9, 4, 1, 8.5])
    site = ["North", "north", "East", "East", "North"]
    table = table_of(("c", x), ("f", 32 + 1.8 * x), ("site", site), ("y", [2, 5, 3.5, 1, 7]))
    spelling, collinear = regression_of(table, Choices(3, NORMAL, {0: None, 1: None}, 2)).doubts
    assert "'North' and 'north'" in spelling
    assert collinear.startswith("f is a combination of the other predictors")


def test_a_longer_table_gets_fewer_evaluations(table_of):
    short = regression_of(table_of(("y", [1.5, 2, 7, 3])), Choices(0))
    long = short._replace(response=short.response._replace(values=np.zeros(100_000)))
    assert 10_000 <= budget_for(long) <= budget_for(short) / 5
