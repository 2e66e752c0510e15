"""The report, made through its dialog and read back from the PDF."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter

from mcdesk.gui.export.report import layout
from mcdesk.gui.export.report.prose import prose
from mcdesk.gui.threads.player import State
from mcdesk.paths import bundled
from mcdesk.version import __version__
from tests.gui.user import Button, button, file_name

pytestmark = pytest.mark.shared_window

SMALL = """title = "A square"
integrand = "x^2"
exact = "1/3"
[target]
x = "uniform(0, 1)"
[repeat]
copies = 20
sizes = [50]
[run]
samples = 3000
seed = 4321
"""


def plain(text):
    """With no ligatures, and no record of where lines broke."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


class Pdf:
    def __init__(self, file):
        self.reader = PdfReader(file)
        self.pages = [plain(page.extract_text()) for page in self.reader.pages]
        self.text = " ".join(self.pages)

    def __contains__(self, words):
        return plain(words) in self.text

    def __repr__(self):
        return self.text

    def lacks(self, *phrases):
        return [words for words in phrases if words not in self]


@pytest.fixture
def dialog(user):
    return user.window.exports.dialog


@pytest.fixture
def report(user, dialog, tmp_path):
    def report(name=None, remarks=None, file=tmp_path / "report.pdf", then=lambda: None):
        def reply(chooser):
            chooser.setOption(chooser.Option.DontConfirmOverwrite)
            file_name(file)(chooser)
            then()

        user.window.exports.report.trigger()
        if name is not None:
            dialog.name.setText(name)
        if remarks is not None:
            dialog.remarks.setPlainText(remarks)
        user.answer(reply)
        user.click(dialog.save)
        user.wait(lambda: not user.window.exports.saver.writer.waiting)
        user.come_back()
        return Pdf(file) if file.exists() else None

    return report


@pytest.fixture
def lesson(user):
    def lesson(name):
        (file,) = bundled("resources").glob(f"lessons/*/*-{name}.toml")
        user.window.files.load(file, as_copy=True)
        user.settle()

    return lesson


def run(user, *tabs):
    for tab in tabs:
        user.window.tabs.show_view(tab)
        user.run()


def edit(user, **changes):
    user.window.document.edit(replace(user.window.document.draft, **changes))
    user.settle()


@pytest.mark.slow
def test_it_holds_the_problem_the_settings_and_each_tabs_results(user, load, report):
    load(SMALL)
    run(user, "estimate", "compare", "repeat")
    pdf = report("Ada Lovelace", "The error fell.\n\nSobol won.")
    assert not pdf.lacks(
        *("A square", f"mcdesk {__version__}", "integrand x^2", "x ∼ uniform(0, 1)", "seed 4321"),
        *("Plain sampling", "3,000 points", user.text("estimate"), "exact value 0.33333"),
        *("Convergence", "Histogram", "Integrand and points", "Errors", "Intervals"),
        "Remarks The error fell. Sobol won.",
    )
    for view in (user.window.tabs.compare, user.window.tabs.repeat):
        assert not pdf.lacks(*map(" ".join, view.table.texts))
    for number, page in enumerate(pdf.pages, 1):
        assert "Ada Lovelace" in page
        assert f"Page {number} of {len(pdf.pages)}" in page
    assert "A different problem" not in pdf
    assert "unfinished" not in pdf


def test_it_is_headed_by_a_course_only_if_one_is_given(user, load, report, dialog):
    load(SMALL)
    user.run()
    assert report().text.startswith("A square")
    dialog.project.setText("STAT 340, lab 2")
    assert report().text.startswith("STAT 340, lab 2 A square")


@pytest.mark.slow
def test_all_variables_are_typeset_and_long_data_summarised(user, load, report, monkeypatch):
    lines = []
    monkeypatch.setattr(layout, "formulas", lambda typeset: lines.extend(typeset) or ())
    targets = "".join(f'{name} = "normal(mean=1000000, sd=0.125125125125)"\n' for name in "abcdfgh")
    load(SMALL.replace("[repeat]", f"{targets}[data]\ny = {list(range(1, 100))}\n[repeat]"))
    user.run()
    assert "y = 99 values with mean 50.0, sd 28.7 and range 1 to 99" in report()
    assert len(lines) == 1 + 7  # x shares a line


def test_a_warning_of_the_repeats_is_headed_as_one(user, load, report):
    load(SMALL.replace("x^2", "x > 2"))
    run(user, "repeat")
    assert "No hits, in the first replication" in report()


@pytest.mark.slow
def test_the_theme_and_presentation_mode_do_not_reach_the_paper(user, load, report):
    def drawn():
        return [page.get_contents().get_data() for page in report().reader.pages]

    load(SMALL)
    user.run()
    light = drawn()
    user.window.theme.choose("dark")
    user.window.commands["present"].setChecked(True)
    try:
        assert drawn() == light
    finally:
        user.window.commands["present"].setChecked(False)
        user.window.theme.choose("light")


@pytest.mark.slow
def test_warnings_are_spelt_out_on_screen_and_on_paper(user, lesson, report):
    lesson("infinite-variance")
    run(user, "estimate", "compare")
    (warning,), compare = user.result.warnings, user.window.tabs.compare
    assert compare.warning.isVisible()
    assert warning.message in compare.warning.text()
    pdf = report()
    assert not pdf.lacks("Do not rely on this", "Heavy tail: Plain sampling", "? is unreliable")
    assert pdf.text.count(plain(warning.message)) >= 2
    assert warning.code not in pdf


@pytest.mark.slow
def test_a_sweep_and_the_labs(user, lesson, report):
    lesson("tuning-a-proposal")
    user.view.sweeping.begin("rate")
    user.wait(lambda: user.window.backend.sweep.state is State.FINISHED)
    best = user.window.backend.sweep.snapshot.best
    run(user, "samplers", "generators", "dimensions")
    pdf = report()
    assert not pdf.lacks(f"at rate = {best.value:g},", "p-value", "Period", "Triples", "Slopes")
    assert "Drag" not in pdf
    assert len(pdf.pages) <= 4


def test_the_users_text_stays_text(user, load, report):
    title, name = "<b>x</b> =1+1 &amp;", "Фёдор <i>Ω</i>"
    load(SMALL.replace("A square", title))
    user.run()
    pdf = report(name, "<h1>a</h1> 2*3*4 %s {0} (\\) \0end")
    assert not pdf.lacks(title, name, "<h1>a</h1> 2*3*4 %s {0} (\\) end")
    assert pdf.reader.metadata.title == title


def test_formulas_in_the_remarks_are_typeset_and_other_dollars_stay(user, load, report):
    load(SMALL)
    user.run()
    typeset = r"It is $\sigma/\sqrt{N}$ or \(\alpha\), so $$\int f$$ and \[\beta\] too."
    as_typed = r"From $5 to $10. Faulty: $\frac{1}{$"
    pdf = report(remarks=f"{typeset}\n{as_typed}")
    assert not pdf.lacks("It is or , so and too.", as_typed)


@pytest.mark.parametrize("words", ["Before $x$ after", "قيمة $x$ صغيرة", "😀 $x$ after"])
def test_a_formula_has_room_between_the_words(user, words):
    def ink(text):
        """Return the columns of pixels that a line of prose marks."""
        (block,), image = prose(text), QImage(layout.WIDTH, 40, QImage.Format.Format_Grayscale8)
        image.fill(255)
        with QPainter(image) as painter:
            block.paint(painter)
        rows = np.frombuffer(image.constBits(), np.uint8).reshape(40, -1)
        return np.flatnonzero((rows[:, : layout.WIDTH] < 200).any(axis=0))

    wide = "xyzxyzxyzxyzxyz"
    growth = np.ptp(ink(f"${wide}$")) - np.ptp(ink("$x$"))
    assert growth > 50
    assert np.ptp(ink(words.replace("x", wide))) - np.ptp(ink(words)) == pytest.approx(
        growth, abs=4
    )


def test_characters_without_a_font_are_named_before_the_report_is_written(user, load, dialog):
    load(SMALL)
    user.run()
    dialog.offer()
    dialog.name.setText("Ωμέγα Фёдор")
    assert not dialog.caveat.isVisible()
    rare = (chr(0x12480 + 0x400 * step) for step in range(40))  # scripts that few computers have
    has_font = dialog.fontMetrics().inFontUcs4
    letter = next(each for each in rare if each.isalpha() and not has_font(ord(each)))
    dialog.name.setText(f"Ada {letter}")
    assert f"will print as boxes: {letter} (the first is" in dialog.caveat.text()
    assert dialog.save.isEnabled()
    dialog.name.clear()
    dialog.reject()


@pytest.mark.slow
def test_long_texts_run_on_and_lose_nothing(user, load, report):
    load(SMALL.replace("x^2", " + ".join(f"sin({k}x)" for k in range(1001, 1061))))
    user.run()
    words = [f"w{number}" for number in range(3000)]
    pdf = report("N" * 200, " ".join(words))
    assert re.findall(r"w\d+", pdf.text) == words
    assert "sin(1060x)" in pdf


@pytest.mark.slow
def test_results_stay_with_the_problem_that_gave_them(user, load, report, dialog):
    load(SMALL)
    user.run()
    headline = user.text("estimate")
    edit(user, integrand="x^5", title="A fifth power")
    pdf = report()
    assert "Out of date: Result" in dialog.caveat.text()
    assert not pdf.lacks("A square", "integrand x^2", headline, "exact value 0.33333")
    assert not any(words in pdf for words in ("x^5", "fifth", "Preview"))

    run(user, "compare")
    edit(user, integrand="sin(")
    estimate, compare = report().text.split("A different problem")
    assert headline in estimate
    assert "x^5" not in estimate
    assert "integrand x^5" in compare
    assert "sin(" not in estimate + compare


def test_an_exact_value_that_is_typed_afterwards_is_the_only_one(user, load, report):
    load(SMALL)
    user.run()
    edit(user, exact="3/4")
    pdf = report()
    assert not pdf.lacks("exact value 3/4", "outside the interval")
    assert "1/3" not in pdf


@pytest.mark.slow
def test_data_that_changed_in_their_file_do_not_judge_the_run(user, load, report, tmp_path):
    (file := tmp_path / "d.csv").write_text("a\n1\n2\n3\n")
    text = SMALL.replace('"x^2"\nexact = "1/3"', '"x*sum(a)"')
    load(f'{text}[data]\na = {{ file = "d.csv", column = "a" }}')
    run(user, "estimate", "compare")
    file.write_text("a\n100\n200\n300\n")
    user.window.inspector.request(user.window.document.draft)
    user.wait(lambda: user.inspection.truth and round(user.inspection.truth[1]) == 300)
    pdf = report()
    assert "a = 1, 2, 3, from column 'a' of d.csv" in pdf
    assert not any(words in pdf for words in ("value 300", "outside the interval", "Preview"))


def test_before_a_run_it_says_what_to_do(user, dialog):
    user.qtbot.keyClick(user.window, Qt.Key.Key_P, Qt.KeyboardModifier.ControlModifier)
    assert dialog.isVisible()
    assert "Nothing has been run yet" in dialog.caveat.text()
    assert not dialog.save.isEnabled()


@pytest.mark.slow
def test_a_run_that_is_still_going_is_marked_and_goes_on(user, load, report, dialog):
    load(SMALL.replace("3000", "1e12"))
    user.press("run")
    user.wait(lambda: user.result and user.result.evaluations)
    assert "Answer (unfinished)" in report()
    assert "Unfinished: Result" in dialog.caveat.text()
    count = user.result.evaluations
    user.wait(lambda: user.result.evaluations > count)


def test_a_tab_that_is_left_out_stays_out(user, load, report, dialog):
    load(SMALL)
    run(user, "estimate", "compare")
    user.window.exports.report.trigger()
    dialog.boxes["estimate"].setChecked(False)
    dialog.reject()
    pdf = report()
    assert not pdf.lacks("integrand x^2", "Compare")
    assert "Convergence" not in pdf


def test_a_place_that_cannot_be_written_loses_nothing(user, load, report, tmp_path):
    load(SMALL)
    user.run()
    (folder := tmp_path / "stick").mkdir()
    assert report("Ada", "An hour's work.", folder / "report.pdf", then=folder.rmdir) is None
    notice = user.window.tabs.notice
    assert notice.isVisible()
    assert notice.text().startswith("report.pdf was not saved. Cannot save")
    assert "no such file or directory" in notice.text()
    assert not report().lacks("Ada", "An hour's work.")
    assert not notice.isVisible()


def test_a_failed_write_leaves_the_old_file_whole(user, load, report, full_disk, tmp_path):
    load(SMALL)
    user.run()
    report("Ada", "First.")
    before = (file := tmp_path / "report.pdf").read_bytes()
    with full_disk():
        report("Ada", "Second.")
    assert "no space left" in user.window.tabs.notice.text()
    assert file.read_bytes() == before
    assert not [*tmp_path.glob(".*.tmp")]


@pytest.mark.slow
def test_a_return_to_the_first_problem_is_stated(user, load, report):
    load(SMALL)
    run(user, "estimate", "repeat")
    edit(user, integrand="x^5")
    run(user, "compare")
    compare, repeat = report().text.split("The first problem again")
    assert "integrand x^5" in compare
    assert "integrand x^2" in repeat


def test_closing_asks_about_remarks_that_are_in_no_report(user, load, report, dialog):
    load(SMALL)
    user.run()
    dialog.remarks.setPlainText("It converges.")
    user.answer(button(Button.Cancel))
    assert not user.window.close()
    user.come_back()
    assert "It converges." in report()
    load(SMALL, "other.toml")
    dialog.offer()
    assert "before you opened this problem" in dialog.caveat.text()
    dialog.reject()
    assert user.window.close()
