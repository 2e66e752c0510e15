"""The forms for outputs and for a table of inputs."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from scipy import stats

from mcdesk.errors import ProblemError
from mcdesk.gui.autosave import decode, encode
from mcdesk.gui.forms.paste_dialog import PasteDialog
from mcdesk.gui.forms.target import PAGE
from mcdesk.gui.state.conversion import to_integrand, to_outputs
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.inputs import renamed, undeclared, without_variable
from mcdesk.gui.state.rows import VariableRow
from mcdesk.gui.state.summaries import summaries_of
from mcdesk.gui.state.values import percentiles_text, read_percentiles
from tests.gui.user import painted
from tests.support import assert_agrees

pytestmark = pytest.mark.shared_window

CONTROL = Qt.KeyboardModifier.ControlModifier
ROWS = "Item\tLow (k€)\tLikely\tHigh\nSteel frame\t4\t5\t12\nRoof\t1\t2\t3\nLabour\t7\t8\t15\n"


def estimate_of(count):
    names = [f"item{number}" for number in range(count)]
    lines = "".join(f'{name} = "pert(low=4, mode=5, high=12)"\n' for name in names)
    return f'[output]\ntotal = "{" + ".join(names)}"\n[target]\n{lines}'


def keys_of(user):
    return user.window.document.draft.to_keys()


def in_sight(widget):
    return widget.visibleRegion().boundingRect() == widget.rect()


def paste_into(user, field, text):
    QApplication.clipboard().setText(text)
    field.setFocus()
    user.qtbot.keyClick(field, Qt.Key.Key_V, CONTROL)
    return user.window.findChild(PasteDialog)


def test_a_cost_estimate_by_point_and_click(user):
    form = user.form
    user.click(form.integrand.switch)
    assert not form.integrand.isVisible()
    assert keys_of(user).keys() == {"format", "output", "run"}
    for name in ("steel", "roof", "labour"):
        user.click(form.target.add)
        line = form.target.rows[-1]
        user.type(line.name, name)
        user.pick(line.editor.picker, "pert")
        for field, text in zip(line.editor.inputs, ("4", "5", "12"), strict=True):
            user.type(field, text)
    user.type(line.editor.inputs[2], "1")
    assert "pert needs" in user.reasons()[0]  # although the output is still empty
    user.type(line.editor.inputs[2], "12")
    assert [line.is_open for line in form.target.rows] == [False, False, True]
    assert form.target.rows[0].editor.text() == "pert(4, 5, 12)"
    user.click(form.outputs.rows[0].sum)
    user.type(form.outputs.percentiles, "50, 80")
    user.type(form.stopping.fields["samples"], "5000")
    result = user.run()
    assert_agrees(result, 18)
    assert [each["p"] for each in result.outputs["total"]["quantiles"]] == [0.5, 0.8]
    assert form.outputs.percentiles.text() == "P50, P80"
    user.click(form.target.add)
    assert form.outputs.rows[0].sum.text() == "Add x to the sum"


def test_the_starting_example_comes_back_whole(user):
    start = user.window.document.draft
    user.click(user.form.integrand.switch)
    user.click(user.form.outputs.switch)
    assert user.window.document.draft == start
    assert not user.form.outputs.isVisible()


def test_an_own_integral_becomes_an_output_of_uniform_inputs_and_comes_back():
    keys = {"integrand": "x*t", "exact": 2, "target": {"x": "interval(0, 2)", "t": "chi2(1)"}}
    before = Draft.of(keys | {"control": [{"formula": "x", "mean": 2}]}).using("control")
    after = to_outputs(before)
    assert after.to_keys() == {
        "format": 1,
        "output": {"y": "x*t"},
        "target": {"x": "uniform(low=0, high=2)", "t": "chi2(1)"},
    }
    assert to_integrand(after, before) == before


def test_going_to_an_integrand_keeps_outputs_that_say_more():
    outputs = {"cost": {"formula": "2a", "unit": "€"}, "over": "cost > 1"}
    keys = to_integrand(Draft.of({"output": outputs, "target": {"a": "chi2(1)"}})).to_keys()
    assert (keys["integrand"], keys["output"]) == ("cost", outputs)


def test_unknown_names_become_inputs_by_one_click(user):
    user.choose(user.form.add_menu, "Output")
    line = user.form.outputs.rows[0]
    line.formula.replace_text("F*L^3/(3*E*I) + sqrt(pi)")
    user.settle()
    assert line.offer.text() == "Add F, L, E and I as inputs"
    user.click(line.offer)
    assert (list(keys_of(user)["target"]), user.reasons()) == (["F", "L", "E", "I"], [])
    assert not user.window.document.draft.has_interval
    assert not line.offer.isVisible()


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("2e5*a + e^b + sin c", ["a", "b", "c"]),
        ("pdf(normal(0, sd=w), x) and length > 2", ["w", "length"]),
        (r"\frac{a}{b}", ["a", "b"]),
        ("np.exp(k) + z[2] + f(1)", ["k"]),
    ],
)
def test_undeclared_names(text, names):
    assert undeclared(text, Draft(variables=(VariableRow("x", ""),))) == names


def test_an_error_is_at_its_own_row_and_outputs_are_completed(user, load):
    load(estimate_of(4))
    user.click(user.form.outputs.add)
    first, second = user.form.outputs.rows
    user.type(second.formula, "tot")
    user.qtbot.keyClick(second.formula.suggestions.popup(), Qt.Key.Key_Return)
    assert (second.formula.text(), user.reasons()) == ("total", [])
    user.type(second.formula, "1 +")
    assert user.reasons() == [second.reason.text()]
    assert not first.formula.error_span
    user.type(second.formula, "1")
    field = user.form.target.rows[2].editor
    field.replace_text("pert(low=4, mode=5, high=zz)")
    assert user.reasons() == [user.form.target.rows[2].reason.text()]
    assert field.text()[slice(*field.error_span)] == "zz"


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("50, 80", [0.5, 0.8]),
        ("P50 p80", [0.5, 0.8]),
        ("50 %, 99.9%", [0.5, 0.999]),
        ("0.5, 0.8", [0.5, 0.8]),
        ("0.5, 50", [0.005, 0.5]),
        ("P0.5", [0.005]),
        ("2,5; 97,5", [0.025, 0.975]),
        ("90th", [0.9]),
    ],
)
def test_percentiles_as_typed(text, levels):
    assert read_percentiles(text) == levels == read_percentiles(percentiles_text(levels))


@pytest.mark.parametrize("text", ["100", "0", "P", "median", "-5", "2,5, 97,5"])
def test_percentiles_that_are_refused(text):
    with pytest.raises(ProblemError):
        read_percentiles(text)
    draft = Draft.of(tomllib.loads(estimate_of(2))).with_setting("quantiles", text)
    with pytest.raises(ProblemError) as refusal:
        draft.problem()
    assert refusal.value.field == "run.quantiles"


def test_a_dozen_inputs_fit_with_their_thumbnails(user, load):
    load(estimate_of(12))
    form = user.form
    for widget in (form.outputs.rows[0], *form.target.rows, form.method, form.stopping, form.add):
        user.wait(lambda widget=widget: in_sight(widget))
    assert form.proposal.rows == []
    assert all(painted(row.line.thumbnail, "blue", alpha=70).any() for row in form.target.rows)
    line = form.target.rows[3]
    user.qtbot.keyClick(line.line.thumbnail, Qt.Key.Key_Space)
    assert QApplication.focusWidget() is line.editor.picker
    user.pick(line.editor.picker, "lognormal")
    assert in_sight(line.remove)
    user.press("undo")
    user.settle()
    known = stats.beta(1.5, 4.5, loc=4, scale=8)
    low, high = known.ppf([0.05, 0.95])
    assert line.line.words.text() == f"mean 6, sd {known.std():.4g}, 5–95%: {low:.4g} to {high:.4g}"


def test_a_summary_needs_only_its_own_row():
    target = {"a": "normal(m, 2)", "b": "normal(a, 1)", "c": "cauchy(0, 1)", "d": "normal(0, -1)"}
    target |= {"k": "binomial(2, 0.5)", "t": "interval(0, 1)"}
    found = summaries_of(Draft.of({"integrand": "(", "define": {"m": 10}, "target": target}))
    assert {name: each.words for name, each in found.items()} == {
        "a": "mean 10, sd 2, 5–95%: 6.71 to 13.29",
        "b": "It depends on a.",
        "c": "5–95%: -6.314 to 6.314",
        "k": "mean 1, sd 0.7071, 5–95%: 0 to 2",
    }
    np.testing.assert_allclose(found["k"].heights, [0.5, 1, 0.5])


def test_many_variables_come_a_page_at_a_time(user, load):
    load(estimate_of(PAGE + 10).replace('55 = "pert(low=4', '55 = "pert(low=9'))
    target = user.form.target
    assert len(target.rows) == PAGE
    assert user.reasons()[0].startswith("item55, in row 56: pert needs")
    user.click(target.later)
    assert user.reasons() == [target.rows[5].reason.text()]
    target.rows[5].editor.replace_text("uniform(0, 1)")
    assert (user.reasons(), keys_of(user)["target"]["item55"]) == ([], "uniform(0, 1)")


def test_formulas_and_correlations_follow_a_new_name_as_one_step(user, load):
    load(estimate_of(3) + '[[correlation]]\nbetween = ["item0", "item2"]\nrank = 0.5')
    before = keys_of(user)
    user.type(user.form.target.rows[0].name, "steel")
    user.form.title.setFocus()
    assert keys_of(user)["output"] == {"total": "steel + item1 + item2"}
    assert (keys_of(user)["correlation"][0]["between"], user.reasons()) == (["steel", "item2"], [])
    user.press("undo")
    assert keys_of(user) == before


@pytest.mark.parametrize(
    ("old", "new", "text", "expected"),
    [
        ("sd", "s", "sd + pdf(normal(0, sd=sd), 1) + sd(y)", "s + pdf(normal(0, sd=s), 1) + sd(y)"),
        ("x", "e1", "2x + x2", "2*e1 + x2"),
        ("x", "t", "x + t", "x + t"),
        ("x", "pi", "x + pi", "x + pi"),
    ],
)
def test_a_new_name_never_changes_a_formula_s_meaning(old, new, text, expected):
    draft = Draft(integrand=text, variables=(VariableRow(new, "chi2(1)"),))
    assert renamed(draft, old, new).integrand == expected


def test_a_removed_input_leaves_the_sum_and_the_matrix():
    matrix = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    table = {"between": ["item0", "item1", "item2"], "rank": matrix}
    draft = without_variable(Draft.of(tomllib.loads(estimate_of(3)) | {"correlation": [table]}), 1)
    assert draft.outputs[0].text == "item0 + item2"
    assert draft.correlations == ({"between": ["item0", "item2"], "rank": [[1, 0.2], [0.2, 1]]},)
    assert without_variable(draft, 0).correlations == ()


def test_rows_pasted_into_a_new_window_replace_its_example_as_one_step(user):
    start = user.window.document.draft
    dialog = paste_into(user, user.form.integrand.formula, ROWS)
    assert dialog.grid.item(1, 4).text() == "steel_frame ~ pert(low=4, mode=5, high=12)"
    user.click(dialog.ok)
    user.come_back()
    keys = keys_of(user)
    assert keys["output"] == {"total": {"formula": "steel_frame + roof + labour", "unit": "k€"}}
    assert not keys.keys() & {"integrand", "exact"}
    user.press("undo")
    assert user.window.document.draft == start
    user.press("redo")
    user.type(user.form.stopping.fields["samples"], "5000")
    assert_agrees(user.run(), 6 + 2 + 9)


def test_the_dialog_waits_for_an_answer_and_takes_the_place_of_a_new_row(user):
    user.click(user.form.integrand.switch)
    user.click(user.form.target.add)
    dialog = paste_into(user, user.form.target.rows[0].name, "a\t4\t8\nb\t1\t2\n")
    assert not dialog.ok.isEnabled()
    dialog.answer("layout", "low high")
    dialog.grid.item(2, 0).setCheckState(Qt.CheckState.Unchecked)
    user.click(dialog.ok)
    user.come_back()
    assert keys_of(user)["target"] == {"a": "uniform(low=4, high=8)"}


def test_outputs_are_saved_with_their_comments_and_autosaved(user, load):
    text = '[output]\n# in full\ncost = "a"  # first\nover = { formula = "a > 1" }\n\n'
    file = load(text + '[target]\na = "chi2(1)"\n')
    outputs = user.form.outputs
    user.type(outputs.rows[0].unit, "kg")
    user.type(outputs.percentiles, "P80")
    outputs.sensitivity.click()
    draft = user.window.document.draft
    assert decode(encode(draft, Draft), Draft).to_keys() == draft.to_keys()
    user.press("save")
    saved = file.read_text()
    assert '# in full\ncost = {formula = "a", unit = "kg"}  # first\nover = { formula' in saved
    assert tomllib.loads(saved)["run"] == {"quantiles": [0.8], "sensitivity": True}
    assert "integrand" not in saved


def test_an_exact_value_follows_only_the_first_output():
    keys = {"exact": 1, "output": {"u": "v", "v": "a", "w": "a"}, "target": {"a": "chi2(1)"}}
    before = Draft.of(keys)
    for index, stays in enumerate([False, False, True]):
        rows = list(before.outputs)
        rows[index] = replace(rows[index], text="2a")
        assert replace(before, outputs=tuple(rows)).after(before).exact_on == stays


def test_a_text_that_is_cut_off_says_so_and_a_unit_is_whole(user, load):
    long = "table([100, 150, 200, 300, 450, 600], [0.4, 0.2, 0.15, 0.1, 0.1, 0.05])"
    load(
        f'output.y = {{ formula = "a + b + c", unit = "kg/m³·s" }}\n'
        f'[target]\na = "{long}"\nb = "normal(0, 1)"\nc = "normal(0, 1)"'
    )
    cut, whole, _ = (line.editor for line in user.form.target.rows)
    unit = user.form.outputs.rows[0].unit
    assert [field.cuts for field in (cut, whole, unit)] == [(False, True), *[(False, False)] * 2]
    cut.setCursorPosition(len(long))
    cut.repaint()
    assert cut.cuts == (True, False)
