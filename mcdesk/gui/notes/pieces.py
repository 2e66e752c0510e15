"""What Insert puts into the notes. No Qt here."""

from contextlib import suppress

from mcdesk.errors import ProblemError
from mcdesk.formula.numbers import read_whole
from mcdesk.gui.state.draft import Draft
from mcdesk.problem.settings import DEFAULT_BUDGET

_ANSWER = "\n<details><summary>Answer</summary>\n\nIt halves.\n\n</details>\n"


def pieces_for(lesson: Draft) -> dict[str, str]:
    """By their titles."""
    more_points = button(f"run.samples = {4 * _points(lesson):_}")
    return {
        "Outline of a lesson": "The idea, in a few sentences.\n\n## Press\n\n**Run**.\n\n"
        "## Notice\n\n- What the plots show.\n\n## Try\n\n"
        f"**1.** What do four times the points do to the error?\n{more_points}{_ANSWER}",
        "Heading": "\n## Heading\n",
        "Formula in the line": r"$\sigma/\sqrt{N}$",
        "Formula on its own line": "\n$$\\int_0^1 f(x)\\,dx$$\n",
        "Answer that folds out": _ANSWER,
        "Picture from the file's folder": "![What it shows](picture.png)",
        "Button to fill in by hand": more_points,
    }


def button(trial: str) -> str:
    return f"\n```try\n{trial}\n```\n"


def _points(lesson: Draft) -> int:
    with suppress(ProblemError):
        return read_whole(1, lesson.run.get("samples", ""))
    return DEFAULT_BUDGET
