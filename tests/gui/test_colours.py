"""Each meaning in a plot has one colour, which colour-blind readers can tell from the others."""

import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import mcdesk.gui
from mcdesk.gui.kit.colours import DARK, LIGHT, MEANINGS, SERIES
from mcdesk.gui.plots.legend import Key

GUI = Path(mcdesk.gui.__file__).parent
# What linear RGB looks like with normal sight, protanopia and deuteranopia (Viénot's projections).
SIGHTS = np.array(
    [
        np.eye(3),
        [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
        [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
    ]
)
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
# The meanings that can be lines or dots in the Result tab at one time.
TOGETHER = (
    "estimate", "exact", "target", "proposal", "integrand",
    "rejected", "derived", "chosen", "unreliable",
)  # fmt: skip


def lab(colour):
    """Return its CIELAB coordinates, for each kind of sight."""
    rgb = np.array([*bytes.fromhex(colour[1:])]) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = np.clip(SIGHTS @ linear, 0, 1) @ XYZ.T / XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)]).T


@pytest.mark.parametrize("colours", [LIGHT, DARK], ids=["light", "dark"])
@pytest.mark.parametrize("roles", [TOGETHER, (*SERIES[:5], "exact", "unreliable")])
def test_meanings_on_one_screen_differ_for_every_kind_of_sight(colours, roles):
    for one, other in combinations((*roles, "card"), 2):
        distances = np.linalg.norm(lab(colours.of(one)) - lab(colours.of(other)), axis=1)
        assert distances.min() > 15, (one, other)


def test_exact_proposal_and_slider_differ_without_colour_too(qapp):
    roles = "estimate", "exact", "proposal", "chosen", "guide"
    for on_paper in (False, True):
        assert len({tuple(Key("", role).pen(on_paper).dashPattern()) for role in roles}) == 5


def test_no_plot_names_a_hue():
    hue = re.compile(r'"(blue|orange|green|purple|gold|sky|brown|violet)"')
    files = (path for path in GUI.rglob("*.py") if path.name != "colours.py")
    assert [path.name for path in files if hue.search(path.read_text(encoding="utf-8"))] == []


def test_the_manual_has_every_meaning_with_its_hue():
    page = (GUI.parents[1] / "docs" / "plots.md").read_text(encoding="utf-8")
    words = {"text": "black", "muted": "grey", "error": "red", "sky": "light blue"}
    for meaning, hue in MEANINGS.items():
        assert f"| {meaning} | {words.get(hue, hue)}" in page.lower(), meaning
