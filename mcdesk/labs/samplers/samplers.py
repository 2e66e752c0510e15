"""Three ways from uniform numbers to draws. Each makes a table, with a column for each point."""

from typing import TypeAlias

import numpy as np

from mcdesk.arrays import Array
from mcdesk.distributions.base import open_uniform
from mcdesk.labs.samplers.charts import Backdrop, Cover, cdf_line
from mcdesk.labs.samplers.curve import Curve
from mcdesk.labs.samplers.envelope import Envelope
from mcdesk.labs.samplers.target import curve_of


class Inverse:
    """X = F⁻¹(U)."""

    key = "inverse"

    def __init__(self, name: str, target: Curve) -> None:
        self.name, self.target, self.headings = name, target, ("uniform", name)
        self.cdf, self.backdrop = cdf_line(target), Backdrop.of(target)

    def points(self, rng: np.random.Generator, count: int) -> Array:
        u = open_uniform(rng, (count,))
        return np.array([u, self.target.distribution.quantile(u)])

    def draws(self, points: Array) -> Array:
        return np.asarray(points[1])


class BoxMuller:
    """A point of the plane at a uniform angle and the right radius is two independent normals."""

    key = "box-muller"
    name, headings = "z", ("U", "V", "angle", "radius", "z1", "z2")

    def __init__(self) -> None:
        self.target = curve_of("normal(0, 1)")
        self.backdrop = Backdrop.of(self.target)

    def points(self, rng: np.random.Generator, count: int) -> Array:
        u, v = rng.random((2, count))
        angle, radius = 2 * np.pi * u, np.sqrt(-2 * np.log1p(-v))
        return np.array([u, v, angle, radius, radius * np.cos(angle), radius * np.sin(angle)])

    def draws(self, points: Array) -> Array:
        return points[-2:].T.ravel()


class Rejection:
    """A point that is uniform under c·q is kept if it is under p too."""

    key = "rejection"

    def __init__(self, name: str, envelope: Envelope, is_automatic: bool) -> None:
        self.name, self.envelope, self.is_automatic = name, envelope, is_automatic
        self.target, self.proposal = envelope.pairing.target, envelope.pairing.proposal
        self.headings = name, "height", "target", "kept"
        self.cover, self.backdrop = Cover.of(envelope), Backdrop.of(self.target, envelope)

    def points(self, rng: np.random.Generator, count: int) -> Array:
        x = self.proposal.distribution.sample(rng, (count,))
        target, envelope = self.envelope.heights(x)
        height = open_uniform(rng, (count,)) * envelope
        return np.array([x, height, target, (height <= target) & (target > 0)])

    def draws(self, points: Array) -> Array:
        return np.compress(points[-1] > 0, points[0])


Sampler: TypeAlias = Inverse | BoxMuller | Rejection
