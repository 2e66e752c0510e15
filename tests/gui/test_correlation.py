"""The grid of correlations, by mouse, keyboard and clipboard."""

import tomllib

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from mcdesk.engine.job import Job
from mcdesk.errors import ProblemError
from mcdesk.gui.state import correlations
from mcdesk.gui.state.correlations import Entry, Pair
from mcdesk.gui.state.draft import Draft
from tests.gui.user import LEFT, painted
from tests.support import assert_agrees

Key, CONTROL = Qt.Key, Qt.KeyboardModifier.ControlModifier
PROBLEM = """\
format = 1
integrand = "a b"
[target]
a = "uniform(0, 1)"
b = "uniform(0, 1)"
c = "exponential(1)"
site_works = "exponential(1)"
[run]
samples = 20000
seed = 1
"""
TABLES = """\
[[correlation]]  # from the survey
between = ["b", "a"]
rank = "3/5"
[[correlation]]
between = ["c", "site_works"]
linear = 0.25
"""


def click_cell(user, first, second):
    grid = user.form.correlation.grid
    index = grid.triangle.index(*map(grid.triangle.labels.index, (second, first)))
    user.qtbot.mouseClick(grid.viewport(), LEFT, pos=grid.visualRect(index).center())


def type_in(user, text, key=Key.Key_Return):
    for letter in text:
        user.qtbot.keyClick(QApplication.focusWidget(), letter)
    user.qtbot.keyClick(QApplication.focusWidget(), key)
    QApplication.processEvents()


def tables(user):
    return list(user.window.document.draft.correlations)


def test_a_pair_is_correlated_by_a_click_and_a_number(user, load):
    load(PROBLEM)
    section = user.form.correlation
    assert not section.isVisible()
    user.choose(user.form.add_menu, "Correlation")
    user.come_back()
    click_cell(user, "a", "b")
    type_in(user, "60%")
    assert tables(user) == [{"between": ["a", "b"], "rank": 0.6}]
    assert user.window.backend.estimate.snapshot is None  # Enter only went on to the next cell
    type_in(user, "-0,25", Key.Key_Tab)
    matrix = [[1, 0.6, -0.25], [0.6, 1, 0], [-0.25, 0, 1]]
    assert tables(user) == [{"between": ["a", "b", "c"], "rank": matrix}]
    assert painted(user.form, "blue", alpha=0.55 * 0.6 * 255, within=4).sum() > 300
    type_in(user, "0.9", Key.Key_Escape)
    assert tables(user)[0]["rank"] == matrix
    assert_agrees(user.run(), 0.3)
    click_cell(user, "a", "c")
    type_in(user, "", Key.Key_Escape)
    type_in(user, "", Key.Key_Delete)
    assert tables(user) == [{"between": ["a", "b"], "rank": 0.6}]
    user.click(section.remove)
    assert (tables(user), section.isVisible()) == ([], False)
    user.press("undo")
    assert (len(tables(user)), section.isVisible()) == (1, True)


def test_an_edit_leaves_the_other_tables_of_a_file_as_they_were(user, load):
    file = load(PROBLEM + TABLES)
    assert user.form.correlation.kind.key == "mixed"
    click_cell(user, "c", "site_works")
    type_in(user, "0.5")
    user.press("save")
    assert file.read_text("utf-8") == PROBLEM + TABLES.replace("0.25", "0.5")


def test_the_nearest_matrix_is_offered_and_can_be_undone(user, load):
    load(PROBLEM + TABLES.replace("3/5", "0.9"))
    section = user.form.correlation
    click_cell(user, "b", "c")
    type_in(user, "0.9")
    typed = tables(user)
    assert "contradict each other" in user.reasons()[0]
    assert "a and b:  0.9 → 0.7" in section.reason.listing.text()
    assert painted(section.grid, "error").any()
    assert tables(user) == typed
    user.click(section.reason.accept)
    assert user.reasons() == []
    assert not painted(section.grid, "error").any()
    user.press("undo")
    assert tables(user) == typed


def test_an_unreachable_value_is_refused_in_place(user, load):
    load(PROBLEM + TABLES.replace("0.25", "-0.8"))
    assert "only -0.644 to 1" in user.reasons()[0]
    user.click(user.form.correlation.reason.accept)
    assert (user.reasons(), tables(user)[1]["linear"]) == ([], -0.644)


def test_a_matrix_is_pasted_and_copied(user, load):
    load(PROBLEM)
    section, clipboard = user.form.correlation, QApplication.clipboard()
    section.start()
    clipboard.setText("\tSite works\tA\r\nSite works\t1\t\r\nA\t0,4\t1\r\n")
    click_cell(user, "a", "b")
    user.qtbot.keyClick(QApplication.focusWidget(), Key.Key_V, CONTROL)
    assert tables(user) == [{"between": ["a", "site_works"], "rank": 0.4}]
    clipboard.setText("1\t0.5\n0.5\t1")
    user.qtbot.keyClick(section.grid, Key.Key_V, CONTROL)
    assert "Nothing was pasted" in section.remark.text()
    user.choose(section.menu, "only those")
    user.qtbot.keyClick(section.grid, Key.Key_C, CONTROL)
    assert clipboard.text() == "\ta\tsite_works\na\t1\t0.4\nsite_works\t0.4\t1\n"
    user.choose(section.menu, "site_works")
    assert tables(user) == []


@pytest.mark.parametrize(
    "text",
    [
        "1\t0.5\t-0.2\n0.5\t1\t0\n-0.2\t0\t1\n",
        "1\n50%\t1\n-20%\t0%\t1",
        "1;0,5;-0,2\n;1;\n;;1",
        "1 0,5 -0,2\n0,5 1 0\n-0,2 0 1",
        "Rank,a,b,c\na,1,,\nb,0.5,1,\nc,−0.2,0,1",
        "c 1 0 -0.2\nb 0 1 0.5\na -0.2 0.5 1",
        "[[1, 0.5, -0.2],\n [0.5, 1, 0], [-0.2, 0, 1]]",
    ],
)
def test_the_forms_of_a_pasted_matrix(text):
    _, values = correlations.read_matrix(text, "ab", ["a", "b", "c"])
    assert values == {Pair("ab"): 0.5, Pair("ac"): -0.2, Pair("bc"): 0}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a matrix"),
        ("1\t0.5\n0.4\t1", "symmetric"),
        ("4\t0.5\n0.5\t9", "diagonal"),
        ("0.5\n0.1\t0.2", "diagonal"),
        ("1\t0.5\t0.1\n0.5\t1\t0", "does not fit"),
        ("a\tx\n1\t0.5\n0.5\t1", "unknown variable 'x'"),
        ("\ta\tb\nb\t1\t0.5\na\t0.5\t1", "differ"),
    ],
)
def test_a_paste_that_is_no_correlation_matrix_is_refused(text, words):
    with pytest.raises(ProblemError, match=words):
        correlations.read_matrix(text, "ab", ["a", "b", "c"])


@pytest.mark.parametrize("value", ['"R"', '"R/1"', "0.5", '"rho"', '"R[1][2]"'])
def test_an_edit_keeps_the_other_pairs_of_its_table(value):
    text = f"""
        integrand = "x[1] x[3]"
        define = {{ rho = 0.5, R = [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]] }}
        target = {{ "x[3]" = "normal(0, 1)" }}
        correlation = [{{ between = ["x"], linear = {value} }}]
    """
    change = {Pair({"x[1]", "x[2]"}): Entry("rank", 0.2)}
    draft = correlations.with_entries(Draft.of(tomllib.loads(text)), change)
    matrix = Job.of(draft.problem()).model.copula.matrix
    assert [matrix[0, 1], matrix[0, 2], matrix[1, 2]] == pytest.approx([0.2, 0.5, 0.5])
