"""Small outlines that mark points. A shape is a line in pixels, with each corner as x + iy."""

import numpy as np

from mcdesk.arrays import Array
from mcdesk.gui.kit import theme

CROSS = np.array([-1 - 1j, 1 + 1j, np.nan, -1 + 1j, 1 - 1j])
DIAMOND = np.array([1, 1j, -1, -1j, 1])


def joined(lines: Array) -> Array:
    """Return lines (points, 2, count) as one line (2, points), with NaN between them."""
    gaps = np.full((1, *lines.shape[1:]), np.nan)
    return np.concatenate([lines, gaps]).transpose(1, 2, 0).reshape(2, -1)


def around(points: Array, shape: Array, pixel: Array) -> Array:
    """Return one line that draws a shape around each of the points (2, count)."""
    shape = theme.magnification() * shape.reshape(len(shape), -1)
    return joined(points + pixel * np.stack([shape.real, shape.imag], axis=1))
