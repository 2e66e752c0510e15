"""The colours of the light and dark themes, and the colour of each meaning in a plot."""

from dataclasses import dataclass

# A plot names one of these meanings, and never a hue. See docs/plots.md.
MEANINGS = {
    "estimate": "blue",  # what a run found: its points, accepted or not yet judged, bars and bands
    "area": "sky",  # what is integrated
    "simulated": "sky",  # paths and data that are drawn from the model
    "exact": "orange",  # or a reference value
    "target": "green",  # a prior too, and the true state
    "proposal": "purple",  # with its envelope or box
    "integrand": "text",
    "data": "text",
    "rejected": "muted",  # a miss too
    "guide": "muted",  # a line that only helps to read the others
    "derived": "brown",  # computed from the other curves or points: f·p/q, a fitted line, a mean
    "chosen": "violet",  # by the user: a slider, a marker, a selected row or the newest point
    "unreliable": "gold",
    "failed": "error",  # a divergence, or an interval that misses
}
# For things of one kind, such as methods or chains. They avoid the hues of exact and unreliable.
_SERIES_HUES = "blue", "green", "purple", "brown", "violet", "sky"
SERIES = tuple(f"series {number}" for number in range(1, len(_SERIES_HUES) + 1))
_FIELDS = MEANINGS | dict(zip(SERIES, _SERIES_HUES, strict=True))


@dataclass(frozen=True)
class Colours:
    """The colours of a theme, by role."""

    window: str
    card: str
    field: str
    border: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    error: str
    error_back: str
    warning: str
    warning_back: str
    correct: str
    correct_back: str
    # Okabe and Ito's hues, with a stronger purple and two more, which colour-blind readers can
    # tell apart.
    blue: str
    orange: str
    green: str
    purple: str
    gold: str
    sky: str
    brown: str
    violet: str

    def of(self, role: str) -> str:
        """Return the colour of a meaning, of one of the SERIES, or of a field."""
        return str(getattr(self, _FIELDS.get(role, role)))


LIGHT = Colours(
    window="#eef0f4", card="#ffffff", field="#ffffff", border="#cfd4dd",
    text="#1c2330", muted="#5d6675", faint="#a3aab6", accent="#0068a5", on_accent="#ffffff",
    error="#b3261e", error_back="#fdecea", warning="#7a4b00", warning_back="#fff3d6",
    correct="#14692e", correct_back="#e3f5e8",
    blue="#0072b2", orange="#d55e00", green="#009e73", purple="#b820a2",
    gold="#e69f00", sky="#56b4e9", brown="#7a4a12", violet="#5b2fd0",
)  # fmt: skip
DARK = Colours(
    window="#16191f", card="#20242c", field="#191c23", border="#3b424f",
    text="#e6e9ef", muted="#9ca5b4", faint="#5b6372", accent="#56b4e9", on_accent="#0d1b26",
    error="#ff9c94", error_back="#42211f", warning="#f5c869", warning_back="#3b3017",
    correct="#7fdc9c", correct_back="#1b3526",
    blue="#56b4e9", orange="#e69f00", green="#2cc79b", purple="#c860b8",
    gold="#f0e442", sky="#2f7fb8", brown="#b08a5a", violet="#8f7bff",
)  # fmt: skip
