"""The report and the other exports of a problem with outputs."""

import pytest
from scipy import stats

from mcdesk.gui.export.pictures import caption_of
from mcdesk.results.tables import csv_file, of_record
from tests.gui.test_report import Pdf
from tests.results.runs import rows_of

COST = """title = "Two items"
[output]
cost = { formula = "a + b", unit = "=k€" }
over = "cost > 40"
[target]
a = "normal(10, 3)"
b = "normal(20, 4)"
[[correlation]]
between = ["a", "b"]
linear = 0.5
[run]
samples = 20000
seed = 1
"""
THREE = COST.replace("[[corr", 'c = "uniform(0, 1)"\n[[corr') + "sensitivity = true\n"


def report_of(user, tmp_path):
    dialog, file = user.window.exports.dialog, tmp_path / "report.pdf"
    user.window.exports.saver.ask = lambda *asked: (file, asked[3][0])
    dialog.offer()
    user.click(dialog.save)
    user.wait(file.exists)
    return Pdf(file)


@pytest.mark.slow
def test_the_first_page_has_the_answer_and_then_come_assumptions_and_method(user, load, tmp_path):
    load(THREE)
    user.run()
    pdf = report_of(user, tmp_path)
    for words in ("P50", "95% range", "Monte Carlo error", "S-curve", "Distribution", "Tornado"):
        assert words in pdf.pages[0]
    p80 = float(pdf.text.partition("80% that cost is at most ")[2].split()[0])
    assert p80 == pytest.approx(stats.norm(30, 37**0.5).ppf(0.8), abs=0.35)
    order = (
        "Answer",
        "budget of cost",
        "Design point of over",
        "Assumptions",
        "linear 0.5",
        "Method",
    )
    assert sorted(order, key=pdf.text.index) == list(order)
    assert "standard error" not in pdf


@pytest.mark.slow
def test_an_overlay_is_reported_with_its_whole_assumptions(user, load, tmp_path):
    padding = "0*a + " * 20
    load(COST.replace('"a + b"', f'"{padding}a + b"'))
    user.run()
    history, runs, document = (
        user.window.tabs.history,
        user.window.tabs.compare.runs,
        user.window.document,
    )
    runs.list.tick(history.keep(history.runs[0].run, "Tender"))
    first, second = document.draft.outputs
    document.change(outputs=(type(first)("cost", f"{padding}a + 2*b", first.unit), second))
    user.run()
    pdf = report_of(user, tmp_path)
    assert not pdf.lacks("Runs compared", "Tender", "exceeds the error yes", "0*a + a + 2*b; unit")
    assert "tick Sensitivity" in user.window.exports.dialog.caveat.text()
    assert "2*b" in runs.assumptions.texts[0][2]  # the text is cut before it differs, not after
    assert "Tender: " in caption_of(runs, runs.plot).text
    headings, *rows = rows_of(b"".join(csv_file(runs.table.records())))
    row = next(
        r for r in (dict(zip(headings, row, strict=True)) for row in rows) if r["difference"]
    )
    assert (row["statistic"], row["unit"], row["exceeds_error"]) == ("mean", "'=k€", "1")
    assert float(row["difference"]) == pytest.approx(20, abs=0.12)


def test_the_menu_offers_draws_and_every_table_and_a_caption_names_both_ranges(user, load):
    load(THREE)
    user.run()
    menu = user.window.exports.menu
    menu.aboutToShow.emit()
    entries = [action.text().removesuffix(" as CSV…") for action in menu.actions()]
    wanted = ["Draws", "Samples", "Outputs", "Sensitivity", "Uncertainty budget", "Design point"]
    assert [entry for entry in entries if entry in wanted] == wanted
    indices = of_record(user.view.task.snapshot.record)[1]
    assert [row[0] for row in indices.rows()] == ["cost", "cost", "over", "over"]
    caption = caption_of(user.view, user.view.histogram).text
    assert "(95% Monte Carlo error)" in caption
    assert "95% range" in caption
