"""A homework, its versions and its hand-out, and the files of those and of a hand-in."""

import json
import math
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mcdesk import Problem
from mcdesk.course.checking import check_question
from mcdesk.course.handin import (
    Answer,
    Plot,
    hand_in_text,
    parse_hand_in,
    read_hand_in,
    write_hand_in,
)
from mcdesk.course.homework import for_student, hand_out, homework_text, parse_homework
from mcdesk.course.variation import filled, numbers_for, student_key
from mcdesk.errors import ProblemError
from tests.course.classroom import HOMEWORK, PNG, TEXT, hand_in_of, limit_of, with_question


def test_the_hand_out_has_no_answer_and_no_exact_value():
    text = homework_text(hand_out(HOMEWORK))
    secrets = ["atan", "arctangent", "closed", "exact", "answer", "cauchy", "0.2%", "std_error"]
    assert [secret for secret in secrets if secret not in TEXT or secret in text] == []
    assert parse_homework(text) == hand_out(HOMEWORK)
    for question in for_student(hand_out(HOMEWORK), "1001").questions[::2]:
        assert Problem(**question.problem).exact is None


def test_a_student_gets_the_same_number_in_the_text_the_problem_and_the_answer():
    version, limit = for_student(HOMEWORK, "1001"), limit_of("1001")
    assert version.notes == f"Your upper limit is {limit}."
    assert rf"\int_0^{{{limit}}}" in version.questions[0].ask
    assert version.questions[0].numbers["area"] == pytest.approx(4 * math.atan(limit))


def test_a_range_is_drawn_uniformly_with_both_ends():
    counts = Counter(numbers_for({"b": "0.1 to 0.7 by 0.1"}, "h", str(n))["b"] for n in range(2100))
    assert sorted(counts) == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_a_new_number_moves_no_other_and_another_homework_draws_afresh():
    vary = {"b": "1 to 1e9"}
    drawn = numbers_for(vary, "h", "7")["b"]
    assert numbers_for({"a": "2, 3, 5", **vary}, "h", "7")["b"] == drawn
    assert numbers_for(vary, "g", "7")["b"] != drawn


@pytest.mark.parametrize("typed", ["AB 12", " ab12\u200b", "ａｂ１２", "ab١٢"])
def test_an_id_is_the_same_however_it_is_typed(typed):
    assert student_key(typed) == "ab12"


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"b": ""}, "needs values"),
        ({"b": "8 to 3"}, "smaller end first"),
        ({"b": "0.1 to 0.9"}, "only one value"),
        ({"b": "3 to 8 by 0"}, "step above 0"),
        ({"b": "2-9"}, "as in 2 to 9"),
        ({"b": "0,5 to 2"}, "decimal comma"),
        ({"b": "2c", "c": "1, 2"}, "unknown name 'c'"),
        ({"2b": "1, 2"}, "a letter and then"),
    ],
)
def test_faulty_values_are_refused_with_their_cause(vary, message):
    with pytest.raises(ProblemError, match=message):
        numbers_for(vary, "h", "7")


def test_a_placeholder_is_the_whole_name_and_other_text_stays():
    numbers = {"b": 4.0, "b2": 1e-7}
    assert filled("@b, @b2, @{b}2, x_@b, @c", numbers) == "4, 1e-7, 42, x_4, @c"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("$@n^2$", "$(-3)^2$"),
        ("$2@n$ and $2@b$", "$2(-3)$ and $2(4)$"),
        (r"$x - @n + a\cdot @n$", r"$x - (-3) + a\cdot (-3)$"),
        ("mean @n, $e^{@n x}$, $@b^2$", "mean -3, $e^{-3 x}$, $4^2$"),
        ("name@b.edu, or at @b.", "name@b.edu, or at 4."),
    ],
)
def test_a_number_in_a_text_keeps_its_meaning(text, wanted):
    assert filled(text, {"b": 4.0, "n": -3.0}) == wanted


def test_a_hand_out_that_is_cut_anywhere_is_refused():
    lines = homework_text(hand_out(HOMEWORK)).splitlines()
    for count in range(len(lines)):
        with pytest.raises(ProblemError):
            parse_homework("\n".join(lines[:count]))


def test_a_number_does_not_replace_a_variable_of_the_same_name():
    homework = replace(HOMEWORK, vary={**HOMEWORK.vary, "x": "1 to 9"})
    assert "x" not in for_student(homework, "7").questions[0].problem["define"]


@settings(max_examples=30)
@given(st.text(), st.text())
def test_any_text_is_read_back_from_a_homework_and_a_hand_in(first, second):
    homework = with_question(1, replace(HOMEWORK, title=first), ask=second, choices=(first, second))
    assert parse_homework(homework_text(homework)) == homework
    hand_in = replace(hand_in_of("7", words=second, name=first[:200]), hand_out=hand_out(homework))
    assert parse_hand_in(hand_in_text(hand_in)) == hand_in


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("homework = 1", "homework = 2", "a newer mcdesk"),
        ("homework = 1", "", "neither a homework nor a hand-out"),
        ('id = "week-3"', "", "id: missing"),
        ('id = "why"', 'id = "rate"', "question 4: an earlier question has the id rate"),
        ("tolerance =", "tolerence =", "question 1: .*did you mean 'tolerance'"),
        ("[vary]", "[vari]", "did you mean 'vary'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(old, new, message):
    with pytest.raises(ProblemError, match=message):
        parse_homework(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("index", "changes", "message"),
    [
        (0, {"ask": "Up to @c."}, "@c is not a number that varies"),
        (
            0,
            {"problem": {"integrand": "x +", "target": {"x": "uniform(0, 1)"}}},
            "problem: integrand",
        ),
        (0, {"answer": "estimate", "tolerance": "0.01%"}, "other seeds move the answer"),
        (1, {"answer": ""}, "answer: missing"),
        (2, {"goal": "std_error < 1"}, "meets it already"),
        (2, {"goal": "std_error < 1e-9"}, "Your solution: "),
        (2, {"problem": {}}, "a task needs one"),
    ],
)
def test_the_check_finds_a_question_that_could_not_be_marked_fairly(index, changes, message):
    assert not check_question(for_student(HOMEWORK, "7").questions[index]).is_fault
    found = check_question(for_student(with_question(index, **changes), "7").questions[index])
    assert (found.is_fault, message in found.text) == (True, True), found


def test_a_hand_in_holds_its_plots_and_the_numbers_of_its_data(tmp_path):
    (tmp_path / "y.csv").write_text("y\n1.5\n2\n")
    form = {"integrand": "sum(y)", "data": {"y": {"file": str(tmp_path / "y.csv")}}}
    answer = Answer("1", plots=(Plot("Convergence", PNG),), form=form)
    write_hand_in(path := tmp_path / "a.handin", replace(hand_in_of("7"), answers={"area": answer}))
    assert "y.csv" not in path.read_text()
    kept = replace(answer, form={**form, "data": {"y": [1.5, 2]}})
    assert read_hand_in(path).answers == {"area": kept}


def test_no_change_of_one_byte_gives_other_answers():
    hand_in = hand_in_of("7", name="Ω")
    text, refused = hand_in_text(hand_in).encode(), 0
    for place in range(0, len(text), 3):
        try:
            assert parse_hand_in(text[:place] + b"7" + text[place + 1 :]) == hand_in
        except ProblemError:
            refused += 1
    assert refused > 0.9 * len(text) / 3


def test_a_hand_in_survives_other_line_ends_and_a_later_one_is_named():
    text = hand_in_text(hand_in := hand_in_of("7"))
    assert parse_hand_in(text.replace("\n", "\r\n").encode("utf-8-sig")) == hand_in
    with pytest.raises(ProblemError, match="a newer mcdesk"):
        parse_hand_in(json.dumps({**json.loads(text), "handin": 2}))
