"""The markup of notes: formulas, pictures, and links to the glossary."""

import struct

import pytest
from PySide6.QtCore import QBuffer, QByteArray, Qt
from PySide6.QtGui import QImage
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from mcdesk.gui.notes import glossary
from mcdesk.gui.notes.images import read_image
from mcdesk.gui.notes.markup import Formula, page_of
from mcdesk.gui.threads import typesetter
from tests.gui.test_notes import click_link, lesson

pytestmark = pytest.mark.shared_window


def svg(latex):
    return typesetter.begin(latex).result()


def size(latex):
    return QSvgRenderer(QByteArray(svg(latex))).viewBoxF().size()


def test_questions_are_collected_even_from_a_closed_fold():
    page = page_of("```question\nask = 'a'\n```\n<details>\n\n```question\nb\n```\n</details>")
    assert (page.questions, page.try_blocks) == (["ask = 'a'\n", "b\n"], [])
    assert "ask" not in page.html


def test_latex_s_own_marks_make_formulas_but_not_in_code():
    page = page_of(
        "So \\(x_1*y*z\\) and \\[\ny^2\n\\] but `\\(z\\)`\n\n\\begin{align}a&=b\\end{align}"
    )
    assert page.pictures == [
        Formula("x_1*y*z", inline=True),
        Formula("y^2", inline=False),
        Formula(r"\begin{align}a&=b\end{align}", inline=False),
    ]


def test_a_fold_s_label_may_have_a_formula_but_no_other_link():
    page = page_of("<details><summary>Why $N$ [terms](methods.md)</summary>a</details>")
    assert (page.pictures, page.html.count("href")) == ([Formula("N", inline=True)], 1)


def test_a_tag_stays_beside_its_equation(qapp):
    assert 1.2 < size(r"E = mc^2 \tag{1}").width() / size("E = mc^2").width() < 2


@pytest.mark.parametrize("latex", [r"\text{if x = -1}", r"2 + \text{-1}"])
def test_a_sign_in_text_is_one_character(latex):
    signed, unsigned = svg(latex), svg(latex.replace("-", ""))
    assert signed.count(b"fill=") == unsigned.count(b"fill=") + 1


def test_a_derivation_has_a_line_for_each_step(qapp):
    one, three = size("a = b"), size(r"\begin{aligned} a &= b \\ &= b \\ &= b \end{aligned}")
    assert three.height() > 3.5 * one.height()
    assert three.width() < 1.2 * one.width()


@pytest.mark.parametrize("operator", [r"\sum_j", r"\prod_j", r"\int_A", r"\bigcup_j"])
def test_brackets_fit_around_a_large_operator(qapp, operator):
    inside = size(f"{operator} f").height()
    assert 0.7 < size(rf"\left[{operator} f\right]").height() / inside < 1.5


def test_a_photo_is_turned_as_its_camera_says(qapp, tmp_path):
    (image := QImage(40, 20, QImage.Format.Format_RGB32)).fill(0)
    file = QBuffer()
    assert image.save(file, "JPG")
    jpeg = file.data().data()
    exif = b"Exif\0\0MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, 6, 0, 0)  # a quarter turn
    segment = b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif
    (tmp_path / "photo.jpg").write_bytes(jpeg[:2] + segment + jpeg[2:])
    assert read_image("photo.jpg", tmp_path).size().toTuple() == (20, 40)


def test_alt_with_a_letter_types_nothing_but_alt_gr_does(user, load):
    load(lesson(""))
    alt, control = Qt.KeyboardModifier.AltModifier, Qt.KeyboardModifier.ControlModifier
    title, notes = user.form.title, user.window.sidebar.notes
    title.setFocus()
    user.qtbot.keyClick(title, "m", alt)
    user.window.sidebar.go_to("notes")
    user.click(notes.edit)
    user.qtbot.keyClick(notes.editor, "m", alt)
    user.qtbot.keyClick(notes.editor, "@", alt | control)
    assert (title.text(), notes.editor.toPlainText()) == ("Squares", "@")


@pytest.mark.parametrize(
    ("words", "term"),
    [
        ("estimators", "Estimator"),
        ("ESS", "Effective sample size"),
        ("strata", "Stratum"),
        ("standard-error", "Standard error"),
        ("Sobol’ indices", "Sobol' index"),
        ("Metropolis–Hastings", "Metropolis-Hastings"),
    ],
)
def test_a_term_is_found_by_any_of_its_names(words, term):
    assert glossary.look_up(words).term == term


def test_every_entry_of_the_glossary_is_found_by_its_own_term():
    assert all(glossary.look_up(entry.term) is entry for entry in glossary.entries())
    assert glossary.look_up("quokka") is glossary.look_up("") is None


def test_a_link_names_its_term_by_its_words_or_its_anchor():
    page = page_of("A [*standard*\nerror](glossary.md), [its mean](glossary.md#bias) here")
    assert page.terms == ["standard error", "bias"]


def test_a_term_opens_its_entry_beside_the_link_and_that_leads_to_the_manual(user, load):
    load(lesson("Two [estimators](glossary.md)."))
    click_link(user, "estimators")
    popup, manual = QApplication.activePopupWidget(), user.window.manual
    assert popup.text.toPlainText().startswith("Estimator")
    assert (popup.text.height() > 2 * popup.text.line_height, manual.isVisible()) == (True, False)
    user.click(popup.more)
    assert (QApplication.activePopupWidget(), manual.isVisible()) == (None, True)
    manual.close()


def test_the_keyboard_opens_a_term_and_keeps_its_place(user, load):
    load(lesson("[Bias](glossary.md) and [seeds](glossary.md)."))
    reader = user.window.sidebar.notes.reader
    for term in ("Bias", "Seed"):
        user.qtbot.keyClick(reader, Qt.Key.Key_Tab)
        user.qtbot.keyClick(reader, Qt.Key.Key_Return)
        popup = QApplication.activePopupWidget()
        assert popup.text.toPlainText().startswith(term)
        user.qtbot.keyClick(popup.more, Qt.Key.Key_Escape)
        assert QApplication.activePopupWidget() is None
        user.come_back()
