"""A series keeps each value at its step, whatever is missing around it."""

from math import nan

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mcdesk.data.columns import apart_from, as_list, names_with_gaps, read_columns
from mcdesk.data.floats import array_of
from mcdesk.data.links import series_of
from mcdesk.data.options import Options
from mcdesk.data.rows import Grid, Row
from mcdesk.data.sheet import Sheet
from mcdesk.errors import ProblemError
from mcdesk.problem.files import parse_toml, rewrite


@pytest.fixture
def read(tmp_path):
    def read(text, **links):
        (path := tmp_path / "series.csv").write_text(text, encoding="utf-8")
        table = {name: {"file": str(path), **keys} for name, keys in ({"y": {}} | links).items()}
        return {name: array_of(values) for name, values in read_columns(table, ["y"])}

    return read


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("t,y\n1,\n2,5\n3,NA\n4,7\n5,\n6,\n", [nan, 5, nan, 7, nan, nan]),
        ("y\n\n5\n\n\n7\n4\n\n\n", [nan, 5, nan, nan, 7, 4]),
        ('y\n5\n""\n7\nNA\n', [5, nan, 7, nan]),
        ("x,y\n3,5\n,\n1,7\n,\n", [5, nan, 7, nan]),
        ('note,y\n"a\n\nb",5\nc,7\n', [5, 7]),
        ("| t | y |\n|---|---|\n| 1 | 5 |\n| 2 | |\n| 3 | 7 |\n", [5, nan, 7]),
    ],
)
def test_a_gap_stays_in_its_place(read, text, values):
    assert_array_equal(read(text)["y"], values)
    assert_array_equal(read(text, y={"missing": "skip"})["y"], values)


def test_a_matrix_keeps_its_gaps(read):
    found = read("a,b\n1,\n,\n3,4\n5,\n", y={"columns": ["a", "b"]})
    assert_array_equal(found["y"], [[1, nan], [nan, nan], [3, 4], [5, nan]])


@pytest.mark.parametrize(
    "text",
    ["y\n\n5\n\n7\n\n4\n\n9\n", "x,y\n4,5\n\n2,7\n3,4\n1,9\n", "t,y\n1,5\n,\n2,7\n3,4\n4,9\n"],
)
def test_an_empty_row_that_may_be_no_step_is_asked_about(read, text):
    with pytest.raises(ProblemError, match=r'is empty.*empty_rows = "keep"'):
        read(text)
    assert_array_equal(read(text, y={"empty_rows": "skip"})["y"], [5, 7, 4, 9])
    assert np.isnan(read(text, y={"empty_rows": "keep"})["y"]).any()


def test_another_link_cannot_remove_a_step(read):
    found = read("u,y\n1,5\n8,\n3,7\nNA,2\n", u={"missing": "skip"})
    assert_array_equal(found["y"], [5, nan, 7, 2])
    assert_array_equal(found["u"], [1, 8, 3])
    with pytest.raises(ProblemError, match=r"row 3 is empty.*each is a step of y"):
        read("u,y\n1,5\n,6\n3,7\n", u={"missing": "skip"})


def test_a_total_is_left_out_only_on_request(read):
    text = "t,u,y\na,1,50\nb,5,\nc,3,71\nTotal,9,121\n"
    with pytest.raises(ProblemError, match="may be a total"):
        read(text)
    assert_array_equal(read(text, y={"totals": "skip"})["y"], [50, nan, 71])
    with pytest.raises(ProblemError, match="row 5 is a step here"):
        read(text, y={"totals": "keep"}, u={"totals": "skip"})


def test_only_a_series_may_list_a_gap():
    [(_, values)] = read_columns({"y": [1.0, nan]}, ["y"])
    assert as_list(values) == [1, nan]
    with pytest.raises(ProblemError, match=r"row 2 has 'nan'.*y\[t\]"):
        read_columns({"y": [1.0, nan]})


def test_the_series_are_found_through_definitions():
    keys = {
        "data": dict.fromkeys("abcd", (1,)),
        "define": {"z": "log(w)", "w": "b + z", "k": 3},
        "observe": {"a[t]": "normal(d[t], 1)", "z [t]": "normal(0, 1)", "c": "normal(0, 1)"},
    }
    assert names_with_gaps(keys) == {"a", "b"}


def test_gaps_are_saved(tmp_path):
    (path := tmp_path / "y.csv").write_text("y\n5\n\n7\n", encoding="utf-8")
    keys = {"data": {"y": {"file": str(path)}}, "observe": {"y[t]": "normal(0, 1)"}}
    keys = apart_from(keys, tmp_path, tmp_path.parent / "copy.toml")
    assert keys["data"] == {"y": [5, nan, 7]}
    text = rewrite("[data]\n# Measured.\ny = [5, nan, 7]\n", keys)
    assert parse_toml(text) == keys
    assert "# Measured.\ny = " in text


def test_an_empty_row_of_a_workbook_is_a_gap():
    rows = [Row(2, ["y"]), Row(4, ["5"]), Row(5, ["7"]), Row(8, ["4"])]
    column = Sheet.of(Grid("Sheet1", rows), Options(), "y").column(0)
    assert_array_equal(array_of(series_of(column)), [nan, 5, 7, nan, nan, 4])
