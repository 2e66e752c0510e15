import tomllib

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from mcdesk.gui.labs.generator_plots import Camera
from mcdesk.gui.labs.task_types import GENERATOR_PRESETS
from tests.gui.user import LEFT, painted

pytestmark = [pytest.mark.shared_window, pytest.mark.slow]

FILE = """
view = "generators"
integrand = "x"
target.x = "uniform(0, 1)"
run.seed = 13
[generators]
"""


@pytest.fixture
def lab(user, load):
    load(FILE)
    return user.window.tabs.view("generators")


def verdicts(lab):
    return [row[2] for row in lab.table.texts]


def step(user, lab, count):
    for _ in range(count):
        user.press("step")
    user.wait(lambda: lab.task.snapshot and lab.task.snapshot.count == count)


def test_stepping_shows_the_arithmetic(user, lab):
    user.choose(lab.presets.menu(), "Tiny")
    user.type(lab.seed, "1")
    step(user, lab, 3)
    rows = [["3", "10", "0.6250"], ["2", "11", "0.6875"], ["1", "8", "0.5000"], ["0", "1", "seed"]]
    assert lab.latest.table.texts == rows
    assert lab.latest.arithmetic.text() == "(5 × 11 + 3) mod 16 = 10"
    assert lab.table.texts[0][1] == "16 (found)"
    assert verdicts(lab)[1:] == ["too few numbers to test"] * 3
    assert list(lab.records()[0].rows()) == [(1, 0.5), (2, 0.6875), (3, 0.625)]


def test_a_small_generator_fails_every_check(user, lab):
    user.run()
    assert verdicts(lab)[:2] == ["repeating since number 257 ⚠", "too uniform to be random ⚠"]
    assert [verdict.split(":")[0] for verdict in verdicts(lab)[2:]] == ["correlated", "wrong"]
    for plot in (lab.lag, lab.triples):
        assert painted(plot.plot, "blue", 150, within=25).sum() > 500
    assert painted(lab.uniformity.plot, "blue", 130).sum() > 500
    assert painted(lab.autocorrelation.plot, "blue").sum() > 100


def test_randu_fails_only_the_integral_and_good_generators_nothing(user, lab):
    for name, marks in {"randu": "✓✓✓⚠", "mt19937": "✓✓✓✓", "pcg64": "✓✓✓✓"}.items():
        user.pick(lab.generator, name)
        assert lab.badge.isVisible() == (name != "randu")
        user.run()
        assert "".join(verdict[-1] for verdict in verdicts(lab)) == marks
        assert "".join(row[3][-1] for row in lab.table.texts) == "✓✓✓✓"


def gaps(lab):
    """The runs of blank pixels that a narrow band across the cube's middle meets."""
    plot = lab.triples.plot
    dots = painted(plot, "blue", 200, within=70)[plot.height() // 2 - 12 :][:24].any(axis=0)
    return sum(np.diff(np.flatnonzero(dots)) > 8)


def test_edge_on_shows_randus_planes_and_none_of_the_twister(user, lab):
    user.pick(lab.generator, "randu")
    user.run()
    assert gaps(lab) < 6
    user.click(lab.triples.edge_on)
    user.wait(lambda: lab.triples.camera.blur((9, -6, 1)) < 1e-9)
    assert "15 planes" in lab.triples.legend.accessibleDescription()
    assert gaps(lab) > 9
    user.pick(lab.generator, "mt19937")
    user.run()
    assert gaps(lab) < 6


def test_the_mouse_and_the_arrow_keys_turn_the_cube(user, lab):
    user.pick(lab.generator, "randu")
    user.run()
    cube, viewport = lab.triples, lab.triples.plot.viewport()
    user.qtbot.mousePress(viewport, LEFT, pos=QPoint(100, 100))
    user.qtbot.mouseMove(viewport, QPoint(150, 120))
    user.qtbot.mouseRelease(viewport, LEFT, pos=QPoint(150, 120))
    assert cube.camera == pytest.approx((10, 26))
    assert cube.fit.isHidden()
    sights = set()
    for _ in range(45):
        user.qtbot.keyClick(cube.plot, Qt.Key.Key_Right)
        sights.add(cube.legend.keys[-1].text)
    assert sights == {"Drag to turn the cube", "All points lie on 15 planes"}


@pytest.mark.parametrize("normal", [(9, -6, 1), (0, 0, 1), (1, 0, 0), (90, -44, 631), (2, 5, -1)])
def test_the_camera_finds_any_planes(normal):
    camera = Camera(400, -70).edge_on(normal)
    assert camera.blur(normal) < 1e-9
    assert camera.axes @ camera.axes.T == pytest.approx(np.eye(3))


def test_a_degenerate_seed_is_explained(user, lab):
    user.pick(lab.generator, "randu")
    user.type(lab.seed, "0")
    user.run()
    assert "every number is the same" in lab.remark.text()
    assert verdicts(lab)[:3] == [
        "repeats one number ⚠",
        "not uniform ⚠",
        "the numbers are almost constant ⚠",
    ]
    lab.seed.actions()[0].trigger()
    assert user.window.document.draft.run["seed"] == lab.seed.text()


def test_every_preset_runs(user, lab):
    user.type(lab.inputs.fields["numbers"], "100")
    periods = []
    for name in GENERATOR_PRESETS:
        user.choose(lab.presets.menu(), name)
        user.come_back()
        user.run()
        periods.append(lab.table.texts[0][1].split(" (")[0])
    assert periods == [
        "16",
        "256",
        "125 after a tail of 2",
        "65,536",
        "2^29",
        "2^31 − 2",
        "2^32",
        "2^64",
    ]


@pytest.mark.parametrize(
    ("key", "text"), [("modulus", "1"), ("multiplier", "2.5"), ("numbers", "0")]
)
def test_a_wrong_field_is_named_and_the_last_run_kept(user, lab, key, text):
    step(user, lab, 1)
    user.type(lab.inputs.fields[key], text)
    user.run("stop")
    user.run()
    assert f"{key}: needs a whole number" in lab.failure.text()
    assert lab.inputs.fields[key].error_span
    assert lab.task.snapshot.count == 1


def test_long_constants_survive_a_save(user, load):
    file, lab = load(FILE + "modulus = 2147483648"), user.window.tabs.view("generators")
    step(user, lab, 1)
    assert lab.task.snapshot.rule == (137, 187, 2**31)
    user.type(lab.inputs.fields["multiplier"], "13891176665706064842")
    user.type(lab.inputs.fields["modulus"], "2^64 - 59")
    user.window.commands["save"].trigger()
    assert tomllib.loads(file.read_text())["generators"]["modulus"] == "2^64 - 59"
    user.window.files.load(file)
    step(user, lab, 1)
    assert lab.task.snapshot.rule == (13891176665706064842, 187, 2**64 - 59)


def test_a_plot_enlarges_and_the_tab_stays_small(user, lab):
    user.click(lab.lag.enlarge)
    parts = lab.lag, lab.latest, lab.autocorrelation, lab.triples
    assert [part.isVisible() for part in parts] == [True, False, False, False]
    lab.reset_layout()
    assert all(part.isVisible() for part in parts)
    step(user, lab, 1)
    user.type(lab.seed, "5")
    assert lab.minimumSizeHint().width() <= 640
    assert lab.minimumSizeHint().height() <= 480
