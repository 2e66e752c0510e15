"""Ready-made integrands, written in the user's own variables."""

from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import bare_name

# {x} is the first coordinate, and {all} a list of all of them.
_PRESETS = (
    {
        "The mean": "{x}",
        "The second moment": "{x}^2",
        "A high power": "{x}^10",
    },
    {
        "A tail probability": "{x} >= 2",
        "A rare event": "{x} >= 25",
        "A probability between limits": "0.25 <= {x} <= 0.75",
    },
    {
        "The arctangent's slope": "4/(1+{x}^2)",
        "An exponential": "e^{x}",
        "A bell": "exp(-{x}^2)",
        "A wave": "sin({x})",
        "A narrow peak": "exp(-2000*({x} - 0.3)^2)",
        "A call option's payoff": "max({x} - 1, 0)",
    },
    {
        "The unit ball": "sum({all}^2) <= 1",
        "The square of the sum": "sum({all})^2",
        "The largest coordinate": "max({all})",
    },
)


def presets(draft: Draft) -> list[dict[str, str]]:
    """Groups of formulas, by title."""
    keys = [row.key.strip() for row in draft.variables] or ["x"]
    name = bare_name(keys[0])
    if name != keys[0]:
        first, every = f"{name}[1]", name
    else:
        scalars = [key for key in keys if "[" not in key]
        first, every = name, f"[{', '.join(scalars)}]" if len(scalars) > 1 else name
    return [
        {title: text.format(x=first, all=every) for title, text in group.items()}
        for group in _PRESETS
    ]
