"""The layout of a table, the kinds of its cells, and the keys of a link."""

import pickle

import numpy as np
import pytest

from mcdesk import Problem, ProblemError, run
from mcdesk.data.columns import apart_from, read_columns
from mcdesk.data.floats import remark_on
from mcdesk.data.links import bytes_of
from mcdesk.data.options import Options
from mcdesk.data.rows import Text
from mcdesk.data.sheet import Sheet


@pytest.fixture
def file(tmp_path):
    return tmp_path / "table.csv"


@pytest.fixture
def read(file):
    def read(text, column="y", **keys):
        file.write_text(text, encoding="utf-8")
        ((_, values),) = read_columns({"y": {"file": file, "column": column, **keys}})
        return np.frombuffer(values).tolist()

    return read


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ('"","y"\n"1",14\n"2",6\n"3",250', "y"),  # R's write.csv
        ('"";"y"\n"1";14\n"2";6\n"3";250', "y"),
        ('"y"\n"1" 14\n"2" 6\n"3" 250', "y"),  # write.table
        ('"y"\n"4",14\n"2",6\n"9",250', "y"),
        ('"a" "y"\n"p q" "r s" 14\n"t" "u" 6\n"v" "w" 250', "y"),
        ('"2031" "2032"\n"N" 1 14\n"S" 5 6\n"E" 2 250', "2032"),
        ("y\n1 14\n2 6\n3 250", "y"),
        ("a\ty\nann\t2\t14\nbo\t1\t6\ncy\t7\t250", "y"),
        ("     a    y\n0  1.5   14\n1  2.5    6\n2  0.5  250", "y"),  # as pandas prints it
        (",y\n0,14\n1,6\n2,250", "y"),
        (",0\n0,14\n1,6\n2,250", "0"),
        (",0\n8,14\n3,6\n5,250", "0"),
        (",0,1\n0,3,14\n1,4,6\n2,5,250", "1"),
        ("Town,2031,2032\nAyr,1,14\nEly,5,6\nRye,2,250", "2032"),
        ("Births\n\nTown;2031\nAyr;14\nEly;6\nRye;250", "2031"),
        ("id,2031\n1,14\n2,6\n3,250", "2031"),
        ("2031,2032\n1,14\n5,6\n2,250", "2032"),
        ("Run 7,2024\nt,y\n1,14\n2,6\n3,250", "y"),
        ("name, y\nAnn Lee, 14\nBo, 6\nCy Wu, 250", "y"),
        ("| a | y |\n|---|--:|\n| p | 14 |\n| q | 6 |\n| r | 250 |", "y"),
        ("Time (s)  y\n1  14\n2  6\n3  250", "y"),
        ("t [s] y [m]\n1 14\n2 6\n3 250", "y [m]"),
        ("Run no   Peak load\n1  14\n2  6\n3  250", "Peak load"),
        ('# "t" "y"\n1 14\n2 6\n3 250', "y"),
        ("% Model\n% t y\n1 14\n2 6\n3 250", "y"),
        ("t,y,,,\n1,14,,Mean,90\n2,6,,,\n3,250,,Total,270", "y"),  # with notes beside it
        ("1\t14\n2\t6\n3\t250", "2"),
        ("a,y\n1,14\n2,6\n3,250\n4,\n5,", "y"),  # it ends before its neighbour
        ("a,y\n1,14\n2,6\n3,250\n4\n5", "y"),
        ("y\ta\n14\t1\n6\t2\n250\t3\n\t4", "y"),
    ],
)
def test_a_layout_is_found_with_and_without_the_name(read, text, column):
    assert read(text, column) == [14, 6, 250]
    sheet = Sheet.of(Text.of(text), Options())
    assert np.frombuffer(bytes_of(sheet.column(sheet.index(column)), ())).tolist() == [14, 6, 250]


@pytest.mark.parametrize(
    ("text", "column", "key", "readings"),
    [
        ("y\n1,14\n2,6\n3,25", "y", "separator", {",": [14, 6, 25], "none": [1.14, 2.6, 3.25]}),
        ("y\n1 140\n2 600", "y", "separator", {"space": [140, 600], "none": [1140, 2600]}),
        ("1,14\n2,6\n3,25", 1, "separator", {",": [1, 2, 3], "none": [1.14, 2.6, 3.25]}),
        ("y\n7,234\n2,500", "y", "decimal", {".": [7234, 2500], ",": [7.234, 2.5]}),
        ("k;y\na;1.799 €", "y", "decimal", {".": [1.799], ",": [1799]}),
        ("k,y\na,$1.125\nb,$120", "y", "decimal", {".": [1.125, 120], ",": [1125, 120]}),
        ("y\n1,6\n2,53", "y", "separator", {",": [6, 53], "none": [1.6, 2.53]}),
        ("k;y\na;1,799 $", "y", "decimal", {".": [1799], ",": [1.799]}),
        ("r;y\n0,5;$1,799", "y", "decimal", {".": [1799], ",": [1.799]}),
        ("y\n2,14\n5,6\n8,40", "y", "separator", {"none": [2.14, 5.6, 8.4]}),
        ("a,y\nn,1,200.5\nm,2,300.5", "y", "row_names", {True: [200.5, 300.5]}),
        ("a;y\n7;2.5;8\n3;3.5;9", "y", "row_names", {True: [8, 9]}),
        ("y\n11\n20\n35\n66", "y", "totals", {"skip": [11, 20, 35], "keep": [11, 20, 35, 66]}),
        ("k,y\na,R 120\nb,R 95", "y", "labels", {True: [2, 1]}),
        ("k,y\na,sty 31\nb,lut 31", "y", "labels", {True: [2, 1]}),
        ("y\nAa\nAA\nAa", "y", "labels", {True: [2, 1, 2]}),
        ("a,y\n1,4\n2,NA\n3,\n4,5", "y", "missing", {"skip": [4, 5]}),
    ],
)
def test_two_readings_are_refused_with_the_key_that_settles_them(read, text, column, key, readings):
    with pytest.raises(ProblemError, match=f"add to the link {key} = "):
        read(text, column)
    for value, expected in readings.items():
        assert read(text, column, **{key: value}) == expected


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1,5|2,5|3,5", [1.5, 2.5, 3.5]),
        ("1,2|2,2|3,2|4,2", [1.2, 2.2, 3.2, 4.2]),
        ("1,5|2,25|3,75", [1.5, 2.25, 3.75]),
        ("0,8|1,3|2,1", [0.8, 1.3, 2.1]),
        ("1,2 %|2,9 %|3,4 %", [0.012, 0.029, 0.034]),
        ("7,50|2,5|4,25", [7.5, 2.5, 4.25]),
    ],
)
def test_decimal_commas_are_not_taken_for_row_names(read, cells, values):
    assert read("y\n" + cells.replace("|", "\n")) == values


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("$1,234|$2,345", [1234, 2345]),
        ("NZ$1,234", [1234]),
        ("€1,234|€870", [1234, 870]),
        ("1.234 €|870 €", [1234, 870]),
        ("1.300 €|2.700 €", [1300, 2700]),
        ("€1,234|€8", [1234, 8]),
        ("21.234 €|(8 €)", [21234, -8]),
        ("1,234円", [1234]),
        ("Rp1.234|Rp25", [1234, 25]),
        ("1 300 Ft|80 Ft", [1300, 80]),
        ("R 1,300.50|-R 7.00", [1300.5, -7]),
        ("1.300,50-|7,00", [-1300.5, 7]),
        ("3.125%|4%", [0.03125, 0.04]),
        ("0.25D+02|-1.5d-01", [25, -0.15]),
        ("F|F", [0, 0]),
    ],
)
def test_cells_that_have_one_reading_under_any_separator(read, separator, cells, values):
    rows = (f'r{separator}"{cell}"' for cell in cells.split("|"))
    assert read("\n".join([f"k{separator}y", *rows])) == values


def test_a_zero_at_the_end_beside_a_whole_number_shows_thousands(read):
    assert read('k,y\na,"1,340"\nb,870') == [1340, 870]


def test_a_result_records_how_its_data_were_read(file):
    file.write_text("k,y\nb,1\na,NA\nb,4\n")
    data = {"y": {"file": file, "missing": "skip"}, "k": {"file": file}, "w": [1, 2, 3]}
    result = run(Problem("x", {"x": "samples(y)"}, data=data))
    assert result.to_dict()["details"]["data"] == {
        "y": {"rows": 2, "left_out": 1, "labels": []},
        "k": {"rows": 2, "left_out": 1, "labels": ["a", "b"]},
        "w": {"rows": 3, "left_out": 0, "labels": []},
    }


def test_a_header_can_be_given(read):
    assert read("5;7\n1;2", "7", header=1) == [2]
    assert read("5;7\n1;2", 2, header=False) == [7, 2]
    assert read("y\n1\n\ny\n2", header=4) == [2]
    with pytest.raises(ProblemError, match=r"unknown column 'y'.*row 2"):
        read("y\n1\n2", header=2)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1,5|3,25|7,1", [1.5, 3.25, 7.1]),
        ("1.1%|0|-2 %|(4%)", [0.011, 0, -0.02, -0.04]),
        ("12,5 %|%7", [0.125, 0.07]),
        ("3‰", [0.003]),
        ("$1,300|-$5|$-6|($7)|$ (8)| $ - |9", [1300, -5, -6, -7, -8, 0, 9]),
        ("1.300,50\xa0€|−4,00 €|7,- €", [1300.5, -4, 7]),
        ("CHF 1'300.50|CHF 7.-", [1300.5, 7]),
        ("R$ 1.300,00|R$ 2,00", [1300, 2]),
        ("₹1,30,000|₹5", [130000, 5]),
        ("5 kr.|(3) kr.", [5, -3]),
        ("(5)|7", [-5, 7]),
        ("TRUE|false|True", [1, 0, 1]),
        ("FALSCH|WAHR", [0, 1]),
        ("ЛОЖЬ|ЛОЖЬ", [0, 0]),
        ("no|Yes", [0, 1]),
        ("T|F", [1, 0]),
        ("F|M|F", [1, 2, 1]),
        ("S2|S1|S3", [2, 1, 3]),
        ("no|yes|maybe", [2, 3, 1]),
        ("Plot 10|plot 9|Écart|Zone|Plot 10", [3, 2, 1, 4, 3]),
    ],
)
def test_kinds_of_cell(read, cells, values):
    rows = (f"r\t{cell}" for cell in cells.split("|"))
    assert read("\n".join(["k\ty", *rows])) == values


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("5%|0.2", "one unit"),
        ("£5|€7", "one unit"),
        ("(0.5)|(0.7)", "may not be negative"),
        ("-1|(0.7)|2", "may not be negative"),
        ("TRUE|maybe", "neither true nor false"),
        ("TRUE|0", "not a number"),
        ("low|high|3", "not a number"),
        ("4|-|5", "not a number"),
        ("4|#DIV/0!", "a formula's error"),
        *((cells, "not a number") for cells in ("1 kg|2 kg", "<5|<7", "$5k|$7k", "ca. 5|ca. 7")),
        *((cells, "not a number") for cells in ("pH 6.5|pH 7.1", "1-5|6-9")),
        *((cells, "a date") for cells in ("2031-01-05", "Jan-31|Feb-31", "5 May 2031", "12:30")),
        ("NA|NA", "missing"),
    ],
)
def test_what_is_no_label_is_refused(read, cells, words):
    for text in ("y\n" + cells.replace("|", "\n"), "k;y\nr;" + cells.replace("|", "\nr;")):
        with pytest.raises(ProblemError, match=words):
            read(text)


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("a;11|b;25|Итого;36", [11, 25]),
        *((f"Oslo;10|Bern;20|{word};30", [10, 20]) for word in ("Totaal", "Suma", "合计", "Σ", "")),
        ("Oslo;10|Bern;20|Rome;60|Moyenne;30", [10, 20, 60]),
        ("a;10|b;20|Yhteensä;30", [10, 20]),
        ("Kobe;1|Nara;2|Gifu;4|合計;7", [1, 2, 4]),
        ("1;3|2;4|Razem;7", [3, 4]),
        ("Ayr;1.1|Bath;2.2|Ely;3.4|Toplam;6.8", [1.1, 2.2, 3.4]),
        ("Monde;66|Asie;11|Europe;20|Afrique;35", [11, 20, 35]),
        ("1;10.5|2;20.5|3;38|Moyenne;23", [10.5, 20.5, 38]),
        ("a;11|b;20|c;35|Somme;66|Moyenne;22", [11, 20, 35]),
        ("N;10|N;21|N Ergebnis;31|S;5|S;9|S Ergebnis;14|Alle;45", [10, 21, 5, 9]),
        ("a;25%|b;35%|c;40%|Összesen;100%", [0.25, 0.35, 0.4]),
        ("a;11|b;25|c;|Razem;36", [11, 25]),
    ],
)
def test_totals_are_found_by_arithmetic(read, rows, kept):
    text = "k;y\n" + rows.replace("|", "\n")
    with pytest.raises(ProblemError, match="may be a total"):
        read(text)
    assert read(text, totals="skip") == kept


def test_a_total_in_one_column_marks_its_row(read):
    assert read("k,n,y\na,11,2\nb,20,4\nc,35,9\nRazem,66,5", totals="skip") == [2, 4, 9]


@pytest.mark.parametrize(
    "rows",
    [
        "a;10|b;20|c;30",
        "1;2|2;4|3;6",
        "1;11|2;20|3;35|4;66",
        "a;0|b;1|c;0|d;1",
        "S1;1|S2;2|S3;1|S4;4",
        "a;10|b;15|c;25|d;50",
        "1;4|2;8|;12",
        "Ida;3|Tom;1|Ugo;1|Vera;5",
        "Ravi;10|Suma;20|Anil;35",
        "low;10|mid;20|high;30",
    ],
)
def test_data_may_add_up_by_chance(read, rows):
    assert len(read("k;y\n" + rows.replace("|", "\n"))) == rows.count(";")


def test_columns_of_one_table_lose_the_same_rows(file, tmp_path):
    file.write_text("k,u,v\nb,1,10\na,NA,20\nc,3,\nb,4,40\nd,5,\n")
    (other := tmp_path / "other.csv").write_text("w\n1\n2\n3\n4\n")
    table = {name: {"file": str(file), "missing": "skip"} for name in "uv"}
    table |= {"k": {"file": str(file)}, "w": {"file": str(other)}}
    expected = {"u": [1, 4], "v": [10, 40], "k": [2, 2], "w": [1, 2, 3, 4]}
    columns = dict(pickle.loads(pickle.dumps(read_columns(table))))
    assert {name: np.frombuffer(raw).tolist() for name, raw in columns.items()} == expected
    assert remark_on(columns["k"]) == "3 rows left out; 1 = a, 2 = b, 3 = c, 4 = d"
    assert remark_on(columns["k"], 2) == "3 rows left out; 1 = a, …, 4 = d"
    assert remark_on(columns["w"]) == ""
    assert apart_from({"data": table}, tmp_path, tmp_path.parent / "p.toml") == {"data": expected}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"header": 0}, "counted from 1, or false"),
        ({"separator": ":"}, 'separator needs "tab" or ";"'),
        ({"missing": True}, 'missing needs "skip"'),
        ({"decimal": ["."]}, "decimal needs"),
        ({"decimal": ","}, "row 2 has '1.5', which is not a number"),
        ({"sheet": "A"}, "only a workbook has sheets"),
        ({"seperator": ";"}, "did you mean 'separator'"),
    ],
)
def test_a_wrong_key_is_refused(file, keys, words):
    file.write_text("y\n1.5\n")
    with pytest.raises(ProblemError, match=words) as caught:
        Problem("x", {"x": "samples(y)"}, data={"y": {"file": file, **keys}})
    assert caught.value.field == "data.y"
