"""The homework that comes with each chapter."""

import pytest

from mcdesk.course.checking import check_question, versions_of
from mcdesk.course.homework import read_homework
from mcdesk.paths import bundled

FILES = sorted((bundled("resources") / "homework").glob("*.homework"))


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_its_own_answers_are_right_for_several_students(file):
    homework = read_homework(file)
    assert homework.vary
    assert {"number", "choice", "text"} <= {question.kind for question in homework.questions}
    for index in range(len(homework.questions)):
        for student, question in list(versions_of(homework, index))[:3]:
            finding = check_question(question)
            assert not finding.is_fault, (index + 1, student, finding.text)
            assert "@" not in question.ask
            assert question.kind != "task" or question.solution
