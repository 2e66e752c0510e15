"""A class's hand-ins, from the folder to the table of marks."""

import csv
import io
import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from mcdesk.cli import main
from mcdesk.course import handin
from mcdesk.course.capped import CappedJudge
from mcdesk.course.handin import Answer, Plot, hand_in_text, read_hand_in, write_hand_in
from mcdesk.course.homework import hand_out, read_homework, write_homework
from mcdesk.course.marking import mark_folder
from mcdesk.course.setups import merged
from mcdesk.errors import ProblemError
from tests.course.classroom import GOOD, HOMEWORK, PNG, TEXT, hand_in_of, limit_of, with_question


class InProcess(CappedJudge):
    """It starts no process, for the tests that are not about the caps."""

    def call(self, function, *arguments):
        return function(*arguments)


def marked(folder, homework=HOMEWORK, judge=None):
    *_, marking = mark_folder(homework, folder, judge or InProcess())
    assert not marking.waiting
    return marking


def marks(row):
    return [each.marks for each in row.marks]


def forged(hand_in, change):
    """The text of a hand-in that was edited by someone who knows its checksum."""
    entries = json.loads(hand_in_text(hand_in))
    del entries["sha256"]
    change(entries)
    return json.dumps({**entries, "sha256": handin._checksum(entries)})


@pytest.mark.slow
def test_sixty_hand_ins_are_marked_from_the_command_line(tmp_path, capsys):
    (folder := tmp_path / "class").mkdir()
    (file := tmp_path / "week.homework").write_text(TEXT)
    tasks = [GOOD, {}, {"integrand": "0"}, GOOD, merged(GOOD, {"proposal": {"x": "uniform(0, 1)"}})]
    wanted = {}
    for n in range(60):
        student, error, choice = f"s{n:02}", 0.01 * (n % 3 == 0), "123"[n % 4 % 3]
        hand_in = hand_in_of(student, error, choice, tasks[n % 5], f"=Answer {n},\n“Ω”", f"Ω {n}")
        write_hand_in(folder / f"{student}.handin", hand_in)
        wanted[student] = [2 * (not error), int(choice == "2"), 3 * (tasks[n % 5] is GOOD)]
    whole = (folder / "s00.handin").read_bytes()
    other = replace(hand_in_of("x1"), hand_out=replace(hand_out(HOMEWORK), id="w2", title="Darts"))
    bad = {
        "cut.handin": (whole[: len(whole) // 2], "damaged"),
        "empty.handin": (b"", "empty"),
        "edited.handin": (whole.replace(b'"s00"', b'"s99"'), "changed outside mcdesk"),
        "s00 (1).handin": (whole, "duplicate"),
        "other.handin": (hand_in_text(other).encode(), "another homework: “Darts”"),
        "answers.pdf": (b"%PDF", "not a .handin file"),
        "week.handout": (b"", "it is the hand-out"),
    }
    for name, (content, _) in bad.items():
        (folder / name).write_bytes(content)

    assert main(["mark", str(file), str(folder)]) == 0
    out, err = capsys.readouterr()
    heading, *rows = csv.reader(io.StringIO(out))
    assert heading[2:9] == [
        *("Q1 (of 2)", "Q2 (of 1)", "Q3 (of 3)", "Q4 (of 4)"),
        *("total (of 10)", "still to mark", "Q4 answer"),
    ]
    assert {row[0]: [*map(int, row[2:5])] for row in rows[:60]} == wanted
    assert all(int(row[6]) == sum(wanted[row[0]]) and row[5] == "" for row in rows[:60])
    assert (rows[7][1], rows[7][8]) == ("Ω 7", "'=Answer 7,\n“Ω”")  # which is no formula
    reasons = {row[9]: row[10] for row in rows[60:]}
    assert reasons.keys() == bad.keys()
    assert all(words in reasons[name] and name in err for name, (_, words) in bad.items())
    assert (heading[11:13], rows[1][11]) == (
        ["Q1 answer", "Q1 reason"],
        hand_in_of("s01").answers["area"].text,
    )
    assert "Marked 60 hand-ins. Files not marked: 7." in err


def test_a_neighbours_answers_are_wrong(tmp_path):
    neighbour = next(str(n) for n in range(99) if abs(limit_of(str(n)) - limit_of("a")) > 1)
    write_hand_in(tmp_path / "a.handin", replace(hand_in_of(neighbour), student="a"))
    assert marks(*marked(tmp_path).marked) == [0, 1, 0, None]


def test_blank_free_text_gets_no_marks_unless_it_has_a_plot(tmp_path):
    for student, plots in (("a", ()), ("b", (Plot("Histogram", PNG),))):
        answers = {"why": Answer(" ", plots=plots)}
        write_hand_in(tmp_path / f"{student}.handin", replace(hand_in_of(student), answers=answers))
    blank, drawn = marked(tmp_path).marked
    assert (marks(blank), marks(drawn)) == ([0, 0, 0, 0], [0, 0, 0, None])
    assert "[plot: Histogram]" in drawn.marks[3].text


def test_what_a_hand_in_claims_counts_for_nothing(tmp_path):
    def claim(entries):
        entries["total"] = 10
        entries["answers"]["proposal"] |= {"std_error": 1e-9, "is_right": True}
        entries["answers"]["proposal"]["setup"] += "exact = 0\n"
        entries["handout"] = entries["handout"].replace("marks = 1\n", "marks = 9\nanswer = 1\n")

    (tmp_path / "a.handin").write_text(forged(hand_in_of("a", choice="1", changes={}), claim))
    assert marks(*marked(tmp_path).marked) == [2, 0, 0, None]


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and named pipes")
def test_no_file_outside_the_folder_is_read(tmp_path):
    """To open the pipe would block for good."""
    (folder := tmp_path / "class").mkdir()
    (outside := tmp_path / "outside").mkdir()
    os.mkfifo(pipe := outside / "pipe.csv")
    write_hand_in(outside / "b.handin", hand_in_of("b"))
    (folder / "link.handin").symlink_to(outside / "b.handin")
    (folder / "more").symlink_to(outside)
    os.mkfifo(folder / "pipe.handin")
    link = f'data = {{ y = {{ file = "{pipe}" }} }}\n'

    def in_setup(entries):
        entries["answers"]["proposal"]["setup"] += link

    def in_hand_out(entries):
        heading = "[question.problem]\n"
        entries["handout"] = entries["handout"].replace(heading, heading + link)

    for change in (in_setup, in_hand_out):
        (folder / f"{change.__name__}.handin").write_text(forged(hand_in_of("a"), change))
    marking = marked(folder)
    reasons = {each.file: each.reason for each in marking.refused}
    assert (marking.marked, len(reasons)) == ((), 5)
    assert "outside the folder" in reasons["link.handin"]
    assert "outside the folder" in reasons["more"]
    assert "points to another file" in reasons["in_setup.handin"]


def test_of_two_with_one_id_the_later_is_marked_and_both_are_named(tmp_path):
    for name, student, choice, hour in (("a", "AB 1", "2", 11), ("b", "ab1", "1", 10)):
        saved = {"saved": f"2027-03-01T{hour}:00:00+01:00"}
        (tmp_path / name).mkdir()
        text = forged(hand_in_of(student, choice=choice), lambda entries: entries.update(saved))  # noqa: B023
        (tmp_path / name / "week.handin").write_text(text)
    marking = marked(tmp_path)
    (row,), (refused,) = marking.marked, marking.refused
    assert (row.file, marks(row)[1], refused.file) == ("a/week.handin", 1, "b/week.handin")
    assert "b/week.handin" in row.remarks[0]


@pytest.mark.slow
def test_a_set_up_beyond_the_cap_is_left_to_the_lecturer_and_the_rest_are_marked(tmp_path):
    homework = with_question(2, may_change=("proposal", "run.samples"))
    for student, changes in (("a", {"run": {"samples": 1e14}}), ("b", GOOD)):
        hand_in = replace(hand_in_of(student, changes=changes), hand_out=hand_out(homework))
        write_hand_in(tmp_path / f"{student}.handin", hand_in)
    slow, quick = marked(tmp_path, homework, CappedJudge(seconds=8)).marked
    assert (marks(slow), marks(quick)) == ([2, 1, None, None], [2, 1, 3, None])
    assert "more than 8 seconds" in slow.remarks[0]


REORDERED = replace(HOMEWORK, questions=HOMEWORK.questions[::-1])
CHOICES = HOMEWORK.questions[1].choices


@pytest.mark.parametrize(
    ("changed", "wanted", "remark"),
    [
        (with_question(1, answer="1", marks=5), [2, 0, 3, None], ""),
        (REORDERED, [None, 3, 1, 2], ""),
        (with_question(1, ask="With 4 times as many"), [2, 1, 3, None], "other words"),
        (with_question(1, choices=(*CHOICES[:2], "equal")), [2, 1, 3, None], "other words"),
        (with_question(1, choices=CHOICES[::-1]), [2, None, 3, None], "choices"),
        (with_question(1, id="new"), [2, None, 3, None], "not in this student's hand-out"),
        (replace(HOMEWORK, vary={**HOMEWORK.vary, "b": "9, 10"}), [None, 1, None, None], "numbers"),
        (with_question(0, answer="1/(b - b)"), [None, 1, 3, None], "question itself has a mistake"),
    ],
)
def test_a_homework_that_was_changed_later_gives_no_unfair_mark(tmp_path, changed, wanted, remark):
    write_hand_in(tmp_path / "a.handin", hand_in_of("a"))
    (row,) = marked(tmp_path, changed).marked
    assert marks(row) == wanted
    assert remark in row.remarks[0] if remark else not row.remarks


def test_a_number_that_only_the_introduction_gave_is_not_changed_unnoticed(tmp_path):
    homework = with_question(0, ask="Estimate the area.", problem={})
    write_hand_in(tmp_path / "a.handin", replace(hand_in_of("a"), hand_out=hand_out(homework)))
    changed = replace(homework, vary={**homework.vary, "b": "9, 10"})
    assert [marks(*marked(tmp_path, each).marked)[0] for each in (homework, changed)] == [2, None]


@pytest.mark.parametrize(
    ("homework", "message"),
    [
        (hand_out(HOMEWORK), "this is a hand-out"),
        (with_question(0, answer=""), "question 1: answer: missing"),
        (HOMEWORK, "there is no hand-in in"),
    ],
)
def test_what_cannot_be_marked_is_refused_at_once(tmp_path, homework, message):
    with pytest.raises(ProblemError, match=message):
        marked(tmp_path, homework)


def test_the_table_goes_to_a_file_and_never_replaces_a_hand_in(tmp_path, capsys):
    write_homework(file := tmp_path / "week.homework", HOMEWORK)
    write_hand_in(hand_in := tmp_path / "a.handin", hand_in_of("a", name="李"))
    assert main(["mark", str(file), str(tmp_path), "--table", str(hand_in)]) == 2
    assert main(["mark", str(file), str(tmp_path), "--table", str(tmp_path / "m.csv")]) == 0
    assert (
        (tmp_path / "m.csv").read_text("utf-8-sig").splitlines()[1].startswith("a,李,2,1,3,,6,1,")
    )
    assert capsys.readouterr().out == ""


def test_the_files_of_format_1_open_whole_and_get_the_same_marks():
    """Every later release must pass this. Add to tests/formats, and never edit what is there."""
    folder = Path(__file__).parents[1] / "formats" / "homework-1"
    homework, hand_in = (
        read_homework(folder / "week.homework"),
        read_hand_in(folder / "ab1001.handin"),
    )
    assert hand_in.hand_out == read_homework(folder / "week.handout") == hand_out(homework)
    assert (hand_in.student, hand_in.name, limit_of("ab1001", homework)) == (
        "AB 1001",
        "Ω 李",
        7.75,
    )
    assert hand_in.answers["why"].plots[0].title == "Convergence"
    assert hand_in.answers["area"].form["run"] == {"samples": 100_000}
    assert marks(*marked(folder, homework).marked) == [2, 1, 3, None]
