"""A spreadsheet's rows, read as inputs."""

import random

import pytest
from scipy import stats

import mcdesk
from mcdesk.errors import ProblemError
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.input_columns import InputTable, looks_like_inputs
from mcdesk.gui.state.input_rows import Reading, valid_name
from mcdesk.model.statement import check_name


def read(text, draft=None, **answers):
    """In the text, | is a tab and / ends a row."""
    table = InputTable.of(text.replace("|", "\t").replace(" / ", "\r\n"))
    return Reading(table, draft or Draft(), answers)


def texts(reading):
    assert reading.obstacle == ""
    return {each.name: each.text for each in reading.taken}


PERT = "pert(low=4, mode=5, high=8)"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a|pert(4,5,8)", "pert(4, 5, 8)"),
        ("a|10 ± 2", "normal(10, 2)"),
        ("a ~ N(0, 1)", "normal(0, 1)"),
        ("a|Triangular|4|5|8", "triangular(low=4, mode=5, high=8)"),
        ("Variable|Family|P1|P2 / a|binomial|10|0.5", "binomial(n=10, p=0.5)"),
        ("a|4|5|8", PERT),
        ("7|a|5|4|8", PERT),
        ("a;4;5;8", PERT),
        ("Kitchen, 2nd draft / Item|Max|Min|Most likely|Notes / a|8|4|5|a quote", PERT),
        ("Item|Cost|Low|High / a|5|4|8", PERT),
        ("Item|Low|Likely|High|Total cost / a|4|5|8|50", PERT),
        ("Item|Base|Low %|High % / a|5|-20|60", PERT),
        ("Item|Low (-20%)|Base|High (+60%) / a|4|5|8", PERT),
        ("a|10|2", "normal(mean=10, sd=2)"),
        ("a|10|5%", "normal(mean=10, sd=0.5)"),
        ("name,mean,cv / a,10,5%", "normal(mean=10, cv=0.05)"),
        ("Item|P10|P90 / a|4|8", "normal(p10=4, p90=8)"),
        ("|10%|90% / a|4|8", "normal(p10=4, p90=8)"),
        ("Item|P10|Median|P90 / a|4|5.5|8", "pert(p10=4, p50=5.5, p90=8)"),
        ("Item|Min|Max / a|4|8", "uniform(low=4, high=8)"),
        ("Name|Dist|Mean|SD|Min|Max / a|Rectangular|||0|1", "uniform(low=0, high=1)"),
        ("a|1.200,50 €|1.500 €|2.000 €", "pert(low=1200.5, mode=1500, high=2000)"),
        ("a|$900|$950|$1,200", "pert(low=900, mode=950, high=1200)"),
        ("a|1 200|1 500|2 000", "pert(low=1200, mode=1500, high=2000)"),
        ("a|5|5|5", "5"),
        ("Name|Mean|SD / a|5|0", "5"),
    ],
)
def test_each_layout(text, expected):
    assert texts(read(text)) == {"a": expected}


@pytest.mark.parametrize(
    ("text", "key", "answer", "expected"),
    [
        ("a|1,200|1,500|2,000", "mark", ",", "pert(low=1.2, mode=1.5, high=2)"),
        ("a|1,200|1,500|2,000", "mark", ".", "pert(low=1200, mode=1500, high=2000)"),
        ("a|4|8", "layout", "low high", "uniform(low=4, high=8)"),
        ("a|4|8", "layout", "mean sd", "normal(mean=4, sd=8)"),
        ("a|Log-normal|200|30", "lognormal", "mean sd", "lognormal(mean=200, sd=30)"),
        ("Name|Value|Uncertainty / a|9|2", "uncertainty", "expanded", "normal(mean=9, sd=1)"),
        ("Name|Value|± / a|9|2", "uncertainty", "limit", "uniform(low=7, high=11)"),
        (
            "Name|Value|U|pdf / a|9|2|U-shaped",
            "uncertainty",
            "by family",
            "arcsine(low=7, high=11)",
        ),
    ],
)
def test_what_has_two_readings_is_asked(text, key, answer, expected):
    unasked = read(text)
    assert "Choose" in unasked.obstacle
    assert [each.text for each in unasked.inputs] == [""]
    assert texts(read(text, **{key: answer})) == {"a": expected}


@pytest.mark.parametrize("family", ["rectangular", "triangular", "pert", "U-shaped", "normal"])
def test_a_standard_uncertainty_is_the_sd_of_any_family(family):
    reading = read(f"Symbol|Estimate|Standard uncertainty|Distribution / t|20|0.1|{family}")
    problem = mcdesk.Problem("(t - 20)^2", texts(reading))
    assert mcdesk.run(problem, method="sobol", samples=2**14, seed=1).estimate == pytest.approx(
        0.01, rel=0.01
    )
    assert not reading.suggests_sum


@pytest.mark.parametrize("values", [(10, 11, 40), (-5, 20, 22), (1, 2, 3)])
def test_a_shifted_lognormal_has_any_three_percentiles(values):
    answers = {"Three percentiles give": "shifted lognormal"}
    (text,) = texts(read("Item|P10|P50|P90 / a|{}|{}|{}".format(*values), **answers)).values()
    for level, value in zip((0.1, 0.5, 0.9), values, strict=True):
        below = mcdesk.run(
            mcdesk.Problem(f"cdf({text}, {value})", {"u": "uniform(0, 1)"}), samples=9
        )
        assert below.estimate == pytest.approx(level, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Item|Low|Likely|High / a|5|4|3", "low <= mode <= high"),
        ("Item|Low|Likely|High / a|1|tbc|3 / b|1|2|3", "'tbc' is not a number"),
        ("Item|Low|Likely|High / a|$1|€2|$3", "different currencies"),
        ("Item|Low|Likely|High / a|10%|5|20%", "with its signs"),
        ("Item|Low|Likely|High / a|1|2|1e999", "below 1e308"),
        ("Item|Low|Mean|High / a|1|2|3", "a mean is not the most likely"),
        ("a|normal|1|2|3", "the row has 3 numbers"),
        ("a|N(0, 4)", "two ways"),
        ("a|foo(1)", "not a distribution"),
    ],
)
def test_a_wrong_row_says_why_and_blocks_the_paste_until_it_is_left_out(text, words):
    reading = read(text)
    assert words in reading.inputs[0].note
    assert "cannot be read" in reading.obstacle
    assert "cannot be read" not in read(text, **{"row 0": "skip"}).obstacle


def test_totals_and_headings_between_the_rows_are_left_out_but_shown():
    reading = read(
        "No.|Item|Qty|Low (k€)|Likely|High / 1|Works|||| / 2|Provisional sum|1|1|2|3"
        " / 3|Roof|2|4|5|8 / |Project total||5|7|11"
    )
    assert [each.is_taken for each in reading.inputs] == [False, True, True, False]
    assert reading.unused == [0, 2]
    assert reading.applied(with_sum=True).to_keys()["output"] == {
        "total": {"formula": "provisional_sum + roof", "unit": "k€"}
    }


def test_a_second_paste_replaces_what_it_names_and_extends_the_sum():
    first = read("a|1|2|3 / b|1|2|3 / fee|7|7|7").applied(with_sum=True)
    keys = read("b|2|2|2 / fee|4|5|8 / c|4|5|8", first).applied(with_sum=True).to_keys()
    assert keys["output"] == {"total": "a + b + fee + c"}
    assert (list(keys["target"]), keys["define"]) == (["a", "fee", "c"], {"b": 2})


def test_the_range_is_shown():
    low, high = stats.beta(2, 4, loc=4, scale=4).ppf([0.05, 0.95])
    assert read("a|4|5|8").inputs[0].note == f"5–95%: {low:.4g} to {high:.4g}"


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("1.2 Steel frame (k€)", "steel_frame"),
        ("Phase 3", "phase_3"),
        ("2nd floor", "x_2nd_floor"),
        ("Fy", "Fy"),
        ("E", "E"),
        ("Löhne", "löhne"),
        ("and", "and2"),
        ("pi", "pi2"),
        ("Taken", "taken2"),
        ("?!", "x"),
    ],
)
def test_names(label, name):
    assert valid_name(label, {"taken"}) == name


@pytest.mark.parametrize(
    "text",
    [
        "def f(x):\n\treturn\t2",
        "x\t+\t2",
        "1\t2\t3",
        "y = exp(2)\nz = exp(3)",
        "x^2\t0.5",
        "N(0, 1)",
    ],
)
def test_a_formula_is_not_taken_for_rows(text):
    assert not looks_like_inputs(text)


@pytest.mark.parametrize("text", ["", "Item\tLow", "a\t1\n" * 501, "a" + "\t1" * 40])
def test_no_rows_or_too_many_are_refused(text):
    with pytest.raises(ProblemError, match=r"no rows|may have"):
        InputTable.of(text)


def test_any_cells_give_a_valid_problem_or_say_why_not():
    rng, added = random.Random(1), 0
    headings = ["", "Item", "Low", "Likely", "High", "Mean", "SD", "P10", "P50", "P90", "±", "Dist"]
    cells = ["", "1", "2", "5", "0", "-3", "1,500", "2,5", "10%", "$4", "pert", "normal", "½", "-"]
    labels = ["a", "b c", "", "total", "x²", "sum", "gamma", "1", "İ", "π"]
    for _ in range(400):
        width = rng.randint(1, 4)
        rows = [["", *rng.choices(headings, k=width)]] * rng.randint(0, 1)
        rows += [
            [rng.choice(labels), *rng.choices(cells, k=width)] for _ in range(rng.randint(1, 2))
        ]
        try:
            table = InputTable.of("\n".join(map("\t".join, rows)))
        except ProblemError:
            continue
        reading = Reading(table, Draft(), {})
        for _ in range(2):
            answers = {key: rng.choice([*q.choices]) for key, q in reading.questions.items()}
            reading = Reading(table, Draft(), answers)
        if not reading.obstacle and not all(each.is_constant for each in reading.taken):
            assert all(check_name(each.name) for each in reading.taken)
            reading.applied(with_sum=True).problem()
            added += 1
    assert added > 20


def test_an_empty_total_also_takes_the_items_that_were_typed_before():
    draft = Draft.of({"output": {"total": ""}, "target": {"steel": PERT}})
    (total,) = read("a|4|5|8 / b|1|2|3", draft).applied(with_sum=True).outputs
    assert total.text == "steel + a + b"
