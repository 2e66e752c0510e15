"""Columns of data, from CSV files as people save them."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcdesk
from mcdesk.data.columns import column_of
from mcdesk.data.options import Options
from mcdesk.data.rows import ROWS, Text
from mcdesk.data.sheet import Sheet
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.files import decode
from tests.support import assert_agrees, refusal, solve

CLEAN = "day,höhe,note\n1,1.5,a\n2,-2.25,b\n3,1234.5,c\n"
VALUES = [1.5, -2.25, 1234.5]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def sheet_of(text, column=None, **options):
    return Sheet.of(Text.of(text), Options.of(options), column)


@pytest.fixture
def read(tmp_path):
    def read(content, column="höhe"):
        file = tmp_path / "table.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return np.frombuffer(column_of(file, column)).tolist()

    return read


LAYOUTS = {
    "clean": CLEAN,
    "semicolons": GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs, decimal commas": GERMAN.replace(";", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "stray spaces": CLEAN.replace(",", " , ").replace("1.5", "\xa01.5"),
    "capitals": CLEAN.upper(),
    "title": f"Höhe\n\n{CLEAN}",
    "title with a quote": f'"Pipes, 2 in; höhe\n{GERMAN}',
    "details above": f"höhe,3\nyear,2020\n,,\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "closing separators": GERMAN.replace("\n", ";\n"),
    "quoted": '"day","höhe"\n"1","1,5"\n"2","-2,25"\n"3","1234,5"',
    "two lines in a cell": CLEAN.replace(",b", ',"b\n7,7,7"'),
    "two lines in a name": CLEAN.replace("day", '"day of\nyear"').replace("note", '"a\nnote"'),
    "names after a #": f"# {CLEAN.replace(',', ' ')}",
    "separator named": f"sep=;\n{GERMAN}",
    "one column": "höhe\n1,5\n\n-2,25\n1234,5\n",
    "thousands": GERMAN.replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands spaces": GERMAN.replace("1234", "1\xa0234"),
    "units": CLEAN.replace("note\n", "note\n,m,\n"),
    "units in brackets": f"Survey\n{GERMAN}".replace("note\n", "note\n[d];(kN/m²);-\n"),
    "exponents": GERMAN.replace("1234,5", "1,2345E+03"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")],
)
def test_tables_as_people_save_them(read, layout, encoding, end):
    assert read(LAYOUTS[layout].replace("\n", end).encode(encoding)) == VALUES


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_header_is_found_without_a_name(layout):
    sheet = sheet_of(LAYOUTS[layout])
    assert sheet.column(sheet.index("höhe")).numbers.tolist() == VALUES


TESTS = "Specimen,Yield strength,Load,Load,Date\n,MPa,kN/m,lbf/ft,yyyy-mm-dd\nA,440.8,4.4,301,x\n"


@pytest.mark.parametrize("separator", ",;\t")
def test_a_row_of_units_joins_the_names(separator):
    titles = sheet_of(TESTS.replace(",", separator)).layout.titles
    assert titles[:4] == ["Specimen", "Yield strength (MPa)", "Load (kN/m)", "Load (lbf/ft)"]


def test_a_column_goes_by_its_name_or_its_unit_or_both(read):
    for column in ("Yield strength", "yield strength (MPa)", "MPa"):
        assert read(TESTS, column) == [440.8]
    assert read(TESTS, "Load (lbf/ft)") == [301]
    with pytest.raises(mcdesk.ProblemError, match="2 columns are called 'Load'"):
        read(TESTS, "Load")


@pytest.mark.parametrize("text", ["Fall\nt,m\n1,2", "Site A,Site B\nspeed,depth\n1,2"])
def test_a_title_does_not_turn_names_into_units(text):
    assert sheet_of(text).layout.titles == text.split("\n")[1].split(",")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;y\n1;1,234\n2;2,500", [1.234, 2.5]),
        ("a;y\n1;1.234\n2;2.500", [1.234, 2.5]),
        ("a\ty\n0,5\t1,234", [1.234]),
        ('a,y\n0.5,"1,234"', [1234]),
        ('y\n"1,234"\n"1,234,567"', [1234, 1234567]),
        ("a;y\n0,5;1.234", [1234]),
        ("a;y\n1,5 kg;2.500", [2500]),
        ("Y,y\n1,2", [2]),
        ("y\n−1", [-1]),
        ("w x y\n1 2 3", [3]),
        ("# x y\n1 2 3", [3]),
        ("y\n1.5\u200b", [1.5]),
        ("a,y\n1,1.200\n2,950", [1.2, 950]),
        ("a,y\n#1,2\n#2,3", [2, 3]),
        ("a,y\n1,2\n#N/A,3", [2, 3]),
        ("a,y\nAverage,2\nGood,4\nAverage,3", [2, 4, 3]),
        ("a,y\nSD,2\nTotal Recall,4\nMax,3", [2, 4, 3]),
    ],
)
def test_what_the_rest_of_the_table_settles(read, text, values):
    assert read(text, "y") == values


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,y\n1,2\n\n2,\n3,4", "row 4 is empty"),
        ("a,y\n1,2\n2\n3,4", "row 3 is empty"),
        ('y\n1\n""\n3', "row 3 is empty"),
        *(
            (f"a,y\n1,2\n2,{cell}", "row 3 has")
            for cell in ("n/a", "NaN", "inf", "1_0", "10²", "5%")
        ),
        ("a,y\n1,1e999", "row 2 has '1e999'"),
        *(
            (f"a,y\n,{cell}\n1,2", "row 2 has")
            for cell in (
                "n/a",
                "N/A",
                "NA",
                "N.A.",
                "N/D",
                "m.v.",
                "NaN",
                "missing",
                "(none)",
                "T",
                "M",
                "-",
                "5 kg",
            )
        ),
        ("a,y\nOslo,m\nRome,2", "row 2 has 'm'"),
        ("a,y\n1,2\n,cm\n3,4", "row 3 has 'cm'"),
        ("a,y\n1,2\na,y\n3,4", "row 3 has 'y'"),
        ("a,y\n1,2\n2,3\nTotal,5", "row 4 .'Total'. may be a total"),
        ("a,y\n1,2\n2,3\nTotal sales,5", "row 4 .'Total sales'. may be a total"),
        ("a,y\n1,2\n2,3\nSubtotal,5\n" + "3,1\n" * 500, "row 4 .'Subtotal'. may be a total"),
        ("a,y\n" + "1,2\n2,3\n" * 500 + "Avg,2.5\nn,1000", "row 1002 .'Avg'. may be a total"),
        ("a,y\n1,2\n2,4\nMean,3\n3,6\n4,8\nMean,7", "row 7 .'Mean'. may be a total"),
        ("a," * 21 + "y\n" + "1," * 21 + "2\n" + "1," * 20 + "Total,9", "row 3 .* a total"),
        ("a,y\nAll,5\n1,2\n2,3", "row 2 .'All'. may be a total"),
        ("a,y\n1,2\n2,3\nSD,0.707", "row 4 .'SD'. may be a total"),
        ("a,y\n1,2\n2,3\n3,4\n,9", "row 5 may be a total"),
        ("a,y\n1,2\n#2,3\n3,4", "row 3 starts with #"),
        ("a y\n1 2\n#", "row 3 starts with #"),
        ("a,y\n1,2\n# end", "row 3 starts with #"),
        ('y,note\n1,a\n2,"\n3,"\n4,b', "quote in row 3"),
        ("a;y\n1;1.200\n2;95", "row 2 .* in two ways.*decimal = "),
        ("y\n1.200\n950", "row 2 .* in two ways.*decimal = "),
        ("a;y\n1;1,200\n2;950", "row 2 .* in two ways.*decimal = "),
        ("a,y\n1,2,5\n2,3,5", "row 2 has 3 cells.*comma"),
        ("a,y,z\n1,2,3\n2,3", "row 3 has 2 cells"),
        ('y,note\n1,"a\n2,b\n3,c', "quote in row 2"),
        ("y\n7,234\n2,500", "row 2 .* in two ways.*decimal = "),
        ("a;y\n0.5;1,234", "row 2 .* in two ways.*decimal = "),
        ("a;y\n1;1,5\n2;2.5", "row 2 has '1,5', but row 3 has '2.5'"),
        ("y,y\n1,2", "2 columns"),
        ("a,yy\n1,2", "did you mean 'yy'"),
        ("1;2\n3;4", "no header"),
        ("a,y\n", "no rows"),
        ("\n \n", "empty"),
        (b"PK\x03\x04", "workbook"),
        (b"\x00\x00\x01\x02", "not a text file"),
        pytest.param("y\n" + "1\n" * (ROWS.most + 1), "1,048,576 rows", id="rows"),
        pytest.param("y" + ",a" * 200_000, "250,000 characters", id="width"),
    ],
)
def test_what_is_in_doubt_is_refused_by_its_row(read, text, words):
    with pytest.raises(mcdesk.ProblemError, match=f"table.csv.*{words}"):
        read(text, "y")


_PIECES = st.sampled_from(
    ["y", "1", "2.5", ",", ";", "\t", " ", '"', "\n", "\r", "-", "e", "\0", "ö"]
)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.binary() | st.lists(_PIECES, max_size=40).map(lambda parts: "".join(parts).encode()))
def test_any_table_gives_finite_numbers_or_our_error(raw):
    for name in ("y", None):
        with suppress(mcdesk.ProblemError):
            sheet = sheet_of(decode(b"y\n" * bool(name) + raw, every_letter=False), name)
            assert not np.isinf(sheet.column(sheet.index(name) if name else 0).numbers).any()


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8),
    st.sampled_from([",.", ";.", ";,", "\t."]),
)
def test_written_numbers_come_back_exactly(values, marks):
    rows = (f"{i}{marks[0]}{repr(value).replace('.', marks[1])}" for i, value in enumerate(values))
    assert sheet_of("\n".join([f"i{marks[0]}y", *rows]), "y").column(1).numbers.tolist() == values


@pytest.fixture
def posterior(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "Counts.csv").write_text("day,count\n1,2\n2,5\n3,3\n4,6\n")
    (file := tmp_path / "problem.toml").write_text(
        'integrand = "rate"\nlog_weight = "sum(logpdf(poisson(rate), y))"\n'
        "[data]\ny = { file = 'data\\counts.csv', column = 'count' }\n"
        '[target]\nrate = "gamma(2, 0.5)"\n[run]\nseed = 1\nsamples = 1e5'
    )
    return file


def test_a_column_is_a_vector_and_its_file_lies_by_the_problem(posterior):
    assert_agrees(mcdesk.run(mcdesk.load(posterior)), (2 + 16) / (0.5 + 4))


def test_a_windows_path_between_double_quotes(posterior):
    (posterior.parent / "data" / "Counts.csv").rename(posterior.parent / "data" / "new.csv")
    text = posterior.read_text().replace("'data\\counts.csv'", r'"data\new.csv"')
    posterior.write_text(text)
    assert_agrees(mcdesk.run(mcdesk.load(posterior)), 18 / 4.5)
    posterior.write_text(text.replace("data\\", "C:\\Users\\"))
    with pytest.raises(mcdesk.ProblemError, match="write a path with /"):
        mcdesk.load(posterior)


def test_a_name_of_two_lines_is_one_name(read):
    assert read('"height\n(cm)",b\n1,2', "height (cm)") == [1]


def test_a_problem_keeps_the_data_that_it_read(posterior):
    problem, table = mcdesk.load(posterior), posterior.parent / "data" / "Counts.csv"
    table.write_text(table.read_text().replace("6", "9"))
    assert_agrees(mcdesk.run(mcdesk.load(posterior)), 21 / 4.5)
    table.unlink()
    assert_agrees(mcdesk.run(pickle.loads(pickle.dumps(problem))), 18 / 4.5)
    with pytest.raises(mcdesk.ProblemError, match=r"data y: cannot read .*counts\.csv"):
        mcdesk.load(posterior)


A, B = np.sort(np.random.default_rng(1).normal(size=(2, 70_001)))


def of_rows(integrand, **target):
    return mcdesk.Problem(integrand, {"x": "samples(a)", **target}, data={"a": A, "b": B})


@pytest.mark.parametrize("rule", [{}, {"samples": 1e9}, {"seconds": 1000}])
def test_each_row_is_a_draw_once(rule):
    with ThreadPoolExecutor(2) as executor:
        result = mcdesk.run(of_rows("x y", y="samples(b)"), executor=executor, **rule)
    assert (result.evaluations, result.stopped) == (len(A), "samples")
    assert result.estimate == pytest.approx(np.mean(A * B), rel=1e-12)
    assert result.std_error == pytest.approx(np.std(A * B, ddof=1) / math.sqrt(len(A)), rel=1e-9)


def test_more_points_do_not_go_past_the_last_row():
    run = Run(Job.of(of_rows("x"), {"samples": 50_000}))
    list(run)
    run.more(10)
    assert list(run)[-1].record.evaluations == len(A)


def test_a_tolerance_beyond_the_data_says_so():
    (warning,) = mcdesk.run(of_rows("x^2"), rel_tol=1e-4).warnings
    assert "used all its rows of data" in warning["message"]


def test_part_of_a_sorted_file_is_still_a_sample():
    result = mcdesk.run(of_rows("x + y", y="normal(x, 1)"), samples=5000, seed=1)
    assert result.evaluations == 5000
    assert_agrees(result, 2 * A.mean(), math.inf)


@pytest.mark.parametrize(
    ("target", "run", "words"),
    [
        ("samples(y)", {"method": "sobol"}, "use plain"),
        ("samples(y)", {"method": "importance"}, "use plain"),
        ("samples(y)", {"repeat": 2}, "each row once"),
        ("2*samples(y)", {}, "whole target"),
        ("samples(3)", {}, "needs a column"),
        ("samples(log(y - 2))", {}, "value 1 is not"),
        ({"x[3]": "samples(y)"}, {}, "one number for each row"),
        ({"x": "samples(y)", "z": "samples([1, 2])"}, {}, "2 rows, but x has 3"),
    ],
)
def test_what_rows_cannot_do(target, run, words):
    assert words in str(refusal("1", target, define={"y": [1, 2, 3]}, **run))


def test_one_row_has_no_error_bar():
    result = solve("x", "samples(y)", define={"y": [4]})
    assert (result.estimate, result.std_error) == (4, None)
