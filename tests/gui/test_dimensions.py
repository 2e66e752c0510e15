import pytest
from PySide6.QtCore import Qt

from mcdesk.gui.threads.player import State
from tests.gui.user import painted

pytestmark = pytest.mark.shared_window

FILE = 'view = "dimensions"\nintegrand = "x"\ntarget.x = "uniform(0, 1)"\n[dimensions]\n'


@pytest.fixture
def lab(user, load):
    load(FILE + "most = 12")
    return user.window.tabs.view("dimensions")


def slide(user, lab, key, dimension):
    user.qtbot.keyClick(lab.slider, key)
    assert lab.dimension.text() == f"d = {dimension}"
    user.wait(lambda: not user.is_sliding and lab.task.state is State.FINISHED)
    assert lab.task.snapshot.dimension == dimension


def test_a_run_fills_the_table_and_the_plots(user, lab):
    assert lab.problem.text() == "∫ exp(x₁ + x₂) dx over the unit square = 2.95249"
    user.run()
    grid = ["Midpoint grid", "−1.00", "−2/d = −1.00", "1024^2 = 1,048,576", "7.9e-8"]
    assert lab.table.texts[0] == grid
    for role in ("series 1", "series 2", "series 3"):
        assert painted(lab.rates.plot, role).sum() > 200
        assert painted(lab.slopes.plot, role).sum() > 100
    assert next(iter(lab.records()[0].rows()))[:3] == ("Midpoint grid", 2, 1)


def test_the_slider_runs_again_with_the_same_seed(user, lab):
    user.run()
    seed = lab.task.snapshot.seed
    slide(user, lab, Qt.Key.Key_Right, 3)
    assert lab.table.texts[0][1:3] == ["−0.67", "−2/d = −0.67"]
    slide(user, lab, Qt.Key.Key_End, 20)
    assert lab.table.texts[0][1] == "−0.08, from only two values of N"
    assert (
        "two grids are small enough: the next, with 3 points along each axis, needs 3.5 billion"
        in lab.remark.text()
    )
    assert (lab.task.snapshot.seed, lab.badge.isVisible()) == (seed, False)
    assert user.window.document.draft.to_keys()["dimensions"] == {"most": 12, "dimension": 20}


def test_each_step_reaches_the_next_size(user, lab):
    for size in ("1", "2", "4", "8"):
        user.press("step")
        user.wait(lambda size=size: [row[3] for row in lab.table.texts[1:]] == [size, size])
    user.run()
    user.run("more")
    assert lab.table.texts[1][3] == "524,288"


def test_a_result_keeps_its_own_function_until_the_next_run(user, load):
    load(FILE + "dimension = 20\n[run]\nseed = 1")
    lab = user.window.tabs.view("dimensions")
    user.run()
    user.pick(lab.integrand, "ball")
    assert (lab.badge.isVisible(), "exp" in lab.problem.text()) == (True, True)
    assert lab.minimumSizeHint().width() <= 640
    assert lab.minimumSizeHint().height() <= 480
    user.run()
    assert [(row[1], row[4]) for row in lab.table.texts] == [("too few hits", "1: no hits")] * 3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("dimension = 21", "from 1 to 20, got 21"),
        ("dimension = [2]", "from 1 to 20"),
        ('integrand = "bal"', "did you mean 'ball'"),
    ],
)
def test_a_wrong_setting_in_the_file_is_named(user, load, line, words):
    load(FILE + line)
    user.run()
    assert words in user.window.tabs.view("dimensions").failure.text()
