"""What became of the darts thrown into a box, or under an envelope."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class DartCounts:
    kept: int  # those that fell under the curve
    outside: int  # those at which the curve had left the box or the envelope
    lowest: float  # of the curve, as the method measures it
    highest: float

    def merge(self, other: "DartCounts") -> "DartCounts":
        return DartCounts(
            self.kept + other.kept,
            self.outside + other.outside,
            min(self.lowest, other.lowest),
            max(self.highest, other.highest),
        )
