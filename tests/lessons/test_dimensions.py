from tests.lessons.reader import Lesson


def test_dimension():
    with Lesson("dimension") as lesson:
        one, twenty = lesson.run().curves, lesson.run("dimensions.dimension = 20").curves
        lesson.quotes("2", -one["grid"].fit.slope)
        for curves in (one, lesson.trial(1).curves, twenty):
            lesson.quotes("0.5", -curves["plain"].fit.slope)
        lesson.quotes("19%", twenty["grid"].errors[-1])
        lesson.quotes("1%", twenty["plain"].errors[-1])
        assert twenty["grid"].sizes[-1] == 16 * twenty["plain"].sizes[-1] > 1e6

        lesson.quotes("0.5", -lesson.trial(1).curves["grid"].fit.slope)
        lesson.quotes("0.6", -twenty["sobol"].fit.slope)
        assert abs(lesson.trial(2).curves["sobol"].fit.slope + 1) < 0.05

        ball = lesson.trial(3)
        lesson.quotes("3e-9", ball.integrand.exact(ball.dimension))
        assert all(curve.no_hits for curve in ball.curves.values())
        lesson.answers(1, 4 ** (10 / 2))
