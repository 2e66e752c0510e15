"""Where the unit cube is seen from. No Qt here."""

import math
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array


class Camera(NamedTuple):
    """In degrees: round the cube's upright axis, and above its floor."""

    turn: float = 25
    tilt: float = 20

    def moved(self, turn: float, tilt: float) -> "Camera":
        return Camera(self.turn + turn, min(max(self.tilt + tilt, -90), 90))

    @property
    def axes(self) -> Array:
        """The directions to the right, upwards and towards the eye, as rows."""
        turn, tilt = np.radians(self)
        right, level = [np.cos(turn), np.sin(turn), 0], [np.sin(turn), -np.cos(turn), 0]
        eye = np.cos(tilt) * np.array(level) + [0, 0, np.sin(tilt)]
        return np.array([right, np.cross(eye, right), eye])

    def project(self, points: Array) -> Array:
        """Without perspective, which would fan parallel planes out."""
        return np.asarray(self.axes[:2] @ (points - 0.5))

    def blur(self, normal: tuple[int, int, int]) -> float:
        """How wide planes with this whole-number normal look, over the gap between them."""
        return abs(float(self.axes[2] @ normal))

    def edge_on(self, normal: tuple[int, int, int]) -> "Camera":
        """The nearest that looks along those planes, from the usual height if there is one."""
        x, y, z = normal
        if not (x or y):
            return Camera(self.turn, 0)
        rise = -z * math.tan(math.radians(tilt := Camera().tilt)) / math.hypot(x, y)
        if abs(rise) > 1:
            rise = tilt = 0
        bearing, offset = math.degrees(math.atan2(y, x)), math.degrees(math.asin(rise))
        ways = [(bearing + each - self.turn + 180) % 360 - 180 for each in (offset, 180 - offset)]
        return Camera(self.turn + min(ways, key=abs), tilt)
