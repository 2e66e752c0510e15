import math

from tests.lessons.reader import Lesson
from tests.support import assert_agrees


def test_darts():
    with Lesson("darts") as lesson:
        assert_agrees(lesson.run().result, math.pi)
        lesson.quotes("3.1", lesson.run().result.estimate, rel=0.02)
        lesson.quotes("0.032", lesson.run().estimate.half_width, rel=0.03)
        lesson.quotes("0.0032", lesson.trial(1).estimate.half_width)
        lesson.quotes("0.032", lesson.trial(2).estimate.half_width, rel=0.03)
