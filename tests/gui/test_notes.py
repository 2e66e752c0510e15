import tomllib
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QImage

import mcdesk
from mcdesk.errors import ProblemError
from mcdesk.gui.notes.changes import changes_between
from mcdesk.gui.notes.images import read_image
from mcdesk.gui.notes.markup import Formula, as_markdown, page_of, summary_of
from mcdesk.gui.notes.try_blocks import apply_try_block, changes_from, error_in_try_block
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.player import State
from tests.gui.user import LEFT, Button, button, file_name, lesson_titles, painted, pixels
from tests.lessons.reader import FILES, draft_of

pytestmark = pytest.mark.shared_window

PROBLEM = """
integrand = "x^2"
exact = "1/3"
[target]
x = "interval(0, 1)"
[run]
samples = 1000
"""
NOTES = r"""
The mean of $x^2$.

```try
run.samples = 4000
```

<details><summary>Why?</summary>

It halves.

</details>

```try
view = "repeat"
repeat = { copies = 3, sizes = [10] }
```

```try
run.sample = 1
```
"""


def lesson(notes=NOTES, title="Squares"):
    return f"title = '{title}'\nnotes = '''{notes}'''{PROBLEM}"


def click_link(user, words, number=0):
    reader = user.window.sidebar.notes.reader
    user.wait(lambda: reader.is_ready)
    cursor = reader.document().find(words)
    for _ in range(number):
        cursor = reader.document().find(words, cursor)
    cursor.setPosition(cursor.selectionStart() + 2)
    user.qtbot.mouseClick(reader.viewport(), LEFT, pos=reader.cursorRect(cursor).center())


def red_picture(path):
    image = QImage(60, 60, QImage.Format.Format_RGB32)
    image.fill(QColor("red"))
    assert image.save(str(path), "PNG")


def test_an_answer_folds_out_and_in(user, load):
    load(lesson())
    reader = user.window.sidebar.notes.reader
    assert (reader.isVisible(), user.form.isVisible()) == (True, False)
    for is_open in (True, False):
        click_link(user, "Why?")
        assert ("It halves." in reader.toPlainText()) == is_open


@pytest.mark.slow
def test_next_leads_through_the_whole_course(user):
    side, document = user.window.sidebar, user.window.document
    side.go_to("lessons")
    user.qtbot.keyClick(side.lessons.search, Qt.Key.Key_Return)
    for file in FILES:
        user.settle()
        assert (document.source, user.inspection.error) == (file, None)
        assert user.window.tabs.views[document.view].isVisible()
        assert side.notes.reader.isVisible()
        assert side.notes.reader.verticalScrollBar().value() == 0
        assert user.window.minimumSizeHint().width() <= 1280
        assert side.notes.next.isVisible() == (file != FILES[-1])
        side.notes.next.click()


def test_long_notes_come_to_rest(user, load):
    load(lesson("A line.\n\n" * 100))
    reader = user.window.sidebar.notes.reader
    user.wait(lambda: reader.is_ready)
    assert reader.verticalScrollBar().maximum() > reader.verticalScrollBar().value() == 0


def test_try_blocks_start_from_the_lesson_and_run(user, load):
    load(lesson())
    window, notes = user.window, user.window.sidebar.notes
    click_link(user, "Set this up")
    user.wait(lambda: user.count == 4000)
    click_link(user, "Set this up", 1)
    user.wait(lambda: window.backend.repeat.state is State.FINISHED)
    assert (window.tabs.repeat.isVisible(), window.document.draft.run["samples"]) == (True, "1,000")
    click_link(user, "Set this up", 2)
    assert "did you mean 'samples'" in notes.failure.text()
    user.click(notes.again)
    assert (window.document.modified, user.view.isVisible()) == (False, True)


def test_a_try_block_keeps_no_exact_value_that_may_be_wrong():
    draft = Draft.of(tomllib.loads(PROBLEM))
    texts = ("run.seed = 1", "integrand = 'x'", "integrand = 'x'\nexact = 0.5", "exact = ''")
    exacts = [apply_try_block(draft, text)[0].to_keys().get("exact") for text in texts]
    assert exacts == ["1/3", None, 0.5, None]


@pytest.mark.parametrize("key", ["data", "DATA"])
def test_a_try_block_cannot_name_a_file(key):
    with pytest.raises(ProblemError, match="cannot change"):
        apply_try_block(Draft(), f"{key}.y.file = '../other.csv'")


def test_a_lesson_is_written_in_the_window_and_found_in_its_folder(user, tmp_path):
    (folder := tmp_path / "week-3").mkdir()
    window, notes, lessons = user.window, user.window.sidebar.notes, user.window.sidebar.lessons
    user.type(user.form.title, "Quokkas")
    window.commands["notes_page"].trigger()
    user.click(notes.edit)
    user.qtbot.keyClicks(notes.editor, r"Count $\alpha$ marsupials. ")
    user.choose(notes.insert_menu, "Outline")
    user.answer(file_name(folder / "mine.toml"))
    user.press("save")
    assert r"Count $\alpha$ marsupials." in (folder / "mine.toml").read_text()
    user.press("new")

    window.commands["settings"].trigger()
    user.answer(file_name(folder))
    user.click(window.settings_dialog.add)
    window.settings_dialog.close()
    window.commands["lessons_page"].trigger()
    assert (lesson_titles(lessons)[0], lessons.tree.topLevelItem(0).text(0)) == (
        "Quokkas",
        "Week 3",
    )
    user.type(lessons.search, "MARSUPIAL count")
    assert [hit.title for hit in lessons.hits.hits.values()] == ["Quokkas"]
    user.qtbot.keyClick(lessons.search, Qt.Key.Key_Return)
    assert (window.document.path, notes.title.text()) == (None, "Quokkas")
    click_link(user, "Set this up")
    user.wait(lambda: user.count == 4_000_000)


def test_a_folder_that_is_gone_and_a_broken_file_are_shown(user, tmp_path):
    (folder := tmp_path / "mine").mkdir()
    (folder / "10-late.toml").write_text(PROBLEM)
    (folder / "2-wrong.toml").write_text("title =")
    user.window.preferences.choose_folders([tmp_path / "gone", folder])
    user.window.commands["lessons_page"].trigger()
    lessons = user.window.sidebar.lessons
    assert "cannot be read" in lessons.tree.topLevelItem(0).child(0).text(0)
    assert lesson_titles(lessons)[:2] == ["⚠ 2-wrong.toml", "Late"]


def test_playing_with_a_lesson_is_nothing_to_save_but_typing_is(user):
    window, side = user.window, user.window.sidebar
    window.commands["lessons_page"].trigger()
    first, second = lesson_titles(side.lessons)[:2]
    box = side.lessons.tree.visualItemRect(side.lessons.tree.topLevelItem(0).child(0))
    user.qtbot.mouseClick(side.lessons.tree.viewport(), LEFT, pos=box.center())
    assert window.document.draft.title == first
    side.notes.reader.anchorClicked.emit(QUrl("try:1"))
    assert (window.document.can_undo, window.document.modified) == (True, False)
    user.click(side.notes.next)
    assert window.document.draft.title == second

    side.show_page("problem")
    user.type(user.form.integrand.formula, "x^7")
    side.show_page("notes")
    user.answer(button(Button.Cancel))
    user.click(side.notes.next)
    assert window.document.draft.integrand == "x^7"


def test_a_lesson_chooses_its_plots_and_the_next_problem_has_the_usual_ones(user, load):
    file = load(lesson() + "[estimate]\nconvergence = 'error'\nhistogram = 'term'\nlog = true")
    mode, histogram = user.view.convergence.mode, user.view.histogram
    assert (mode.key, histogram.subject.key, histogram.log.isChecked()) == ("error", "term", True)
    user.pick(histogram.subject, "f")
    user.press("save")
    assert tomllib.loads(file.read_text())["estimate"]["histogram"] == "f"
    load(PROBLEM)
    assert (mode.key, histogram.subject.key, histogram.log.isChecked()) == ("estimate", "0", False)
    user.pick(mode, "error")
    assert (user.window.document.modified, mode.key) == (False, "error")


def test_markup_stays_text(user, load):
    text = '<b>bold</b> <img src="a.png"> <style>p {}</style> costs $5 or $10'
    load(lesson(f"{text}\n\n<details><summary>a & b</summary>c</details>", title="<i>t</i>"))
    notes = user.window.sidebar.notes
    assert notes.reader.toPlainText() == f"{text}\n▸ a & b"
    assert (notes.title.text(), notes.title.textFormat()) == ("<i>t</i>", Qt.TextFormat.PlainText)


def test_no_address_of_the_notes_reaches_the_page():
    page = page_of(
        "[a](https://example.invalid/a) [b](../b.toml) [c](try:7) <https://example.invalid> "
        '![d](https://example.invalid/d.png "t") $x$ [e](methods.md#weights)'
    )
    assert [part.split('"')[0] for part in page.html.split('href="')[1:]] == [
        "manual:methods.md#weights"
    ]
    assert [part.split('"')[0] for part in page.html.split('src="')[1:]] == [
        "picture:0",
        "picture:1",
    ]
    assert page.pictures[1] == Formula("x", inline=True)


def test_pictures_come_only_from_the_file_s_folder(user, load, tmp_path):
    (folder := tmp_path / "lessons" / "figures").mkdir(parents=True)
    for path in (outside := tmp_path / "outside.png", folder / "a b.png", folder / "a.svg"):
        red_picture(path)
    (folder / "link.png").symlink_to(outside)
    refused = ["../outside.png", "..%2Foutside.png", str(outside), outside.as_uri()]
    refused += ["figures/link.png", "figures/a.svg", "absent.png", "a%00.png"]
    assert [name for name in refused if read_image(name, folder.parent)] == []

    reader = user.window.sidebar.notes.reader
    for names, red in ((refused, 0), (["<figures/a b.png>"], 3600)):
        load(lesson("\n\n".join(f"![]({name})" for name in names)), "lessons/lesson.toml")
        user.wait(lambda: reader.is_ready)
        assert (pixels(reader) == (255, 0, 0)).all(axis=-1).sum() == red


def test_a_formula_is_drawn_and_a_wrong_one_does_no_harm(user, load):
    reader, inks = user.window.sidebar.notes.reader, []
    for notes in ("a", r"a $$\int_0^1 \frac{1}{x}\,dx$$", r"a $\frac{$ $x^^$ $$\left($$"):
        load(lesson(notes))
        user.wait(lambda: reader.is_ready)
        shades = pixels(user.window.sidebar.notes).sum(axis=-1)
        inks.append((np.abs(shades - np.median(shades)) > 300).sum())  # in either theme
    assert inks[1] > inks[0] + 60
    assert inks[2] > inks[0]


def test_no_line_ends_before_a_formula_s_punctuation_or_after_a_plus_minus():
    page = page_of("Take $x$, or $y$ to ± 0.1.")
    assert [each.latex for each in page.pictures] == [r"x \text{,}", "y"]
    assert "," not in page.html
    assert "±\N{NO-BREAK SPACE}0.1" in page.html


def test_mending_the_notes_after_a_try_block_does_not_move_the_lesson_s_start(user, load):
    load(lesson())
    document, notes = user.window.document, user.window.sidebar.notes
    click_link(user, "Set this up")
    document.edit(replace(document.draft, notes=f"{document.draft.notes}More."))
    user.click(notes.again)
    assert (document.draft.run["samples"], document.draft.notes[-5:]) == ("1,000", "More.")
    assert not notes.undone.isVisible()


def test_a_try_block_says_when_it_replaces_a_typed_formula(user, load):
    load(lesson())
    document, notes = user.window.document, user.window.sidebar.notes
    document.edit(replace(document.draft, integrand="x^3"))
    click_link(user, "Set this up")
    assert (document.draft.integrand, notes.undone.isVisible()) == ("x^2", True)
    user.press("undo")
    assert (document.draft.integrand, notes.undone.isVisible()) == ("x^3", False)


@pytest.mark.parametrize("name", ["half-life", "given-samples"])
def test_a_saved_copy_of_a_lesson_holds_its_data(user, tmp_path, name):
    (file,) = (file for file in FILES if file.stem.endswith(name))
    user.window.files.load(file, as_copy=True)
    user.window.document.save(copy := tmp_path / "copy.toml")
    data = tomllib.loads(copy.read_text("utf-8"))["data"]
    assert {type(column) for column in data.values()} == {list}
    assert mcdesk.run(mcdesk.load(copy)).estimate == mcdesk.run(mcdesk.load(file)).estimate


def test_a_summary_keeps_prices_and_a_fold_s_label_stays_text():
    assert summary_of("From $5 to $10, by $x^2$. More.") == "From $5 to $10, by $x^2$."
    assert summary_of("Take $n! / 2$ ways. More.") == "Take $n! / 2$ ways."
    assert "▸ &lt;b&gt;A" in page_of("<details><summary><b>A</summary>c</details>").html


def editing(user, load, notes):
    load(lesson(notes))
    panel = user.window.sidebar.notes
    user.click(panel.edit)
    return panel


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("run.seed = 1\nproposal = beta(3,1)\n", "“proposal = beta(3,1)”"),
        ("proposal = 'beta(3,1)'", 'as in proposal.x = "'),
        ("proposal.y = 'beta(3,1)'", "unknown variable 'y'"),
        ("samples = 10", "as in run.samples = 4000"),
        ("run.samples = 4,000", "without commas"),
        ("run.samples =", "“run.samples =”"),
        ("run.seed = 1\nrun.seed = 2\n", "again"),
        ("run.method = 'antithetc'", "did you mean 'antithetic'"),
    ],
)
def test_a_fault_in_a_try_block_comes_with_the_right_form(text, words):
    assert words in error_in_try_block(Draft.of(tomllib.loads(PROBLEM)), text)


def test_the_editor_shows_a_fault_in_the_place_of_a_button_until_it_is_mended(user, load):
    panel = editing(user, load, "```try\nproposal = beta(3,1)\n```")
    user.wait(lambda: "will not work" in panel.reader.toPlainText())
    assert "Set this up" not in panel.reader.toPlainText()
    panel.editor.setPlainText("```try\nproposal.x = “beta(3,1)”\n```")
    user.wait(lambda: "Set this up" in panel.reader.toPlainText())


def test_a_button_made_from_the_form_leaves_the_lesson_s_start_alone(user, load):
    panel, document = editing(user, load, "Squares."), user.window.document
    user.choose(panel.insert_menu, "as it is now")
    assert (document.draft.notes, "Change it" in panel.undone.text()) == ("Squares.", True)

    document.edit(document.draft.with_setting("samples", "300"))
    user.window.tabs.show_view("repeat")
    user.qtbot.keyClicks(panel.editor, "Fewer?")
    assert panel.differs.isVisible()
    user.choose(panel.insert_menu, "as it is now")
    assert page_of(document.draft.notes).try_blocks == ['run.samples = 300\nview = "repeat"\n']
    assert (document.draft.run["samples"], document.view) == ("1,000", "estimate")
    user.press("undo")
    assert (document.draft.run["samples"], "```try" in document.draft.notes) == ("300", True)


def test_every_button_of_the_course_could_be_made_from_the_form():
    for start in map(draft_of, FILES):
        for text in page_of(start.notes).try_blocks:
            wanted, _ = apply_try_block(start, text)
            changes = changes_from(start, wanted)
            assert apply_try_block(start, changes)[0].to_keys() == wanted.to_keys(), text
            assert error_in_try_block(start, changes) == error_in_try_block(start, text) == ""


def test_no_button_is_made_for_variables_in_another_order():
    start, renamed = (
        Draft.of(
            {"integrand": "y", "target": {name: "interval(0, 1)", "y": f"interval(0, {name})"}}
        )
        for name in "xt"
    )
    with pytest.raises(ProblemError, match="reorder"):
        changes_from(start, renamed)


def test_the_outline_takes_four_times_the_lesson_s_points(user, load):
    panel = editing(user, load, "")
    user.choose(panel.insert_menu, "Outline")
    assert page_of(user.window.document.draft.notes).try_blocks == ["run.samples = 4_000\n"]


def test_the_preview_follows_the_cursor_even_into_an_answer(user, load):
    lines = "A line.\n\n" * 60
    panel = editing(user, load, f"{lines}<details>\n\nQuokkas.\n\n</details>\n\n{lines}")
    panel.editor.find("Quok")
    reader = panel.reader
    user.wait(lambda: reader.is_ready)
    found = reader.document().find("Quokkas")
    assert not found.isNull()
    assert reader.viewport().rect().contains(reader.cursorRect(found))


@pytest.mark.own_window
def test_the_keyboard_keeps_its_place_at_an_answer_and_the_focus_shows(user, load):
    load(lesson())
    panel, chosen = user.window.sidebar.notes, []
    panel.reader.try_block_chosen.connect(chosen.append)
    panel.edit.setFocus()
    unfocused = painted(panel.reader, "accent").sum()
    user.window.commands["notes_page"].trigger()
    assert painted(panel.reader, "accent").sum() > unfocused + panel.reader.width()
    tab, enter = Qt.Key.Key_Tab, Qt.Key.Key_Return
    for key in (tab, tab, enter, tab, enter):
        user.qtbot.keyClick(panel.reader, key)
    assert "It halves." in panel.reader.toPlainText()
    assert chosen == [page_of(NOTES).try_blocks[1]]


def test_down_leads_from_the_search_to_a_lesson_and_its_typeset_summary(user, tmp_path):
    (tmp_path / "mine.toml").write_text(lesson(r"We want $\mathbb{E}_q$. More."))
    user.window.preferences.choose_folders([tmp_path])
    user.window.commands["lessons_page"].trigger()
    lessons = user.window.sidebar.lessons
    user.qtbot.keyClick(lessons.search, Qt.Key.Key_Down)
    assert (lessons.tree.hasFocus(), lessons.tree.currentItem().text(0)[-7:]) == (True, "Squares")
    assert lessons.summary.page.pictures == [Formula(r"\mathbb{E}_q \text{.}", inline=True)]


def test_a_message_can_pass_through_markdown():
    assert page_of(as_markdown("1. *a* $b$ [c](d)")).html == "<p>1. *a* $b$ [c](d)</p>\n"


def test_a_fault_with_no_place_is_not_laid_on_the_last_line():
    fault = error_in_try_block(Draft(), f"run.seed = {'9' * 5000}\nrun.samples = 10")
    assert "5000 digits" in fault
    assert "run.samples" not in fault


def test_a_button_shows_what_it_changed_until_the_form_changes_again(user, load):
    load(lesson())
    changes = user.window.sidebar.notes.changes
    click_link(user, "Set this up")
    user.wait(lambda: user.count == 4000)
    assert (changes.isVisible(), changes.lines.toPlainText()) == (True, "Points: 1,000 → 4,000")
    click_link(user, "Set this up")
    assert ("already" in changes.heading.text(), changes.lines.isVisible()) == (True, False)
    user.press("undo")
    assert not changes.isVisible()


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        ("run.seed = 3", [("Seed", "default", "3")]),
        ("integrand = 'x'", [("Integrand f", "x^2", "x"), ("Exact value", "1/3", "none")]),
        (
            "run.method = 'importance'\nproposal.x = 'beta(3, 1)'",
            [
                ("Method", "Plain sampling", "Importance sampling"),
                ("Proposal q for x", "none", "beta(3, 1)"),
            ],
        ),
        ("repeat.sizes = [10, 1e4]", [("Repeat, N", "default", "10; 10,000")]),
        ("view = 'repeat'", []),
    ],
)
def test_changes_are_in_the_words_of_the_form(block, expected):
    start = Draft.of(tomllib.loads(PROBLEM))
    assert changes_between(start, apply_try_block(start, block)[0]) == expected


def test_every_button_of_the_course_lists_a_change_if_it_changes_the_run():
    for start in map(draft_of, FILES):
        for text in page_of(start.notes).try_blocks:
            draft, _ = apply_try_block(start, text)
            assert changes_between(start, draft) or draft.same_run(start), text


def test_after_reset_a_step_starts_again_from_the_first_point(user, load):
    load(lesson())
    for count in (1, 2):
        user.press("step")
        user.wait(lambda count=count: user.result and user.count == count)
    user.click(user.window.sidebar.notes.again)
    user.press("step")
    user.catch_up()
    user.wait(lambda: user.result and user.count != 2)
    assert user.count == 1
