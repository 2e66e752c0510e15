"""The colours of the light and dark themes, by role."""

from dataclasses import dataclass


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
    # The curves take Okabe and Ito's colours, which colour-blind readers can tell apart.
    blue: str
    orange: str
    green: str
    purple: str
    gold: str
    sky: str


LIGHT = Colours(
    window="#eef0f4", card="#ffffff", field="#ffffff", border="#cfd4dd",
    text="#1c2330", muted="#5d6675", faint="#a3aab6", accent="#0068a5", on_accent="#ffffff",
    error="#b3261e", error_back="#fdecea", warning="#7a4b00", warning_back="#fff3d6",
    correct="#14692e", correct_back="#e3f5e8",
    blue="#0072b2", orange="#d55e00", green="#009e73", purple="#b4558b",
    gold="#e69f00", sky="#56b4e9",
)  # fmt: skip
DARK = Colours(
    window="#16191f", card="#20242c", field="#191c23", border="#3b424f",
    text="#e6e9ef", muted="#9ca5b4", faint="#5b6372", accent="#56b4e9", on_accent="#0d1b26",
    error="#ff9c94", error_back="#42211f", warning="#f5c869", warning_back="#3b3017",
    correct="#7fdc9c", correct_back="#1b3526",
    blue="#56b4e9", orange="#e69f00", green="#2cc79b", purple="#e08fbd",
    gold="#f0e442", sky="#7f8cff",
)  # fmt: skip
