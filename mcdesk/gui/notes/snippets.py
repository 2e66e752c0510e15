"""The pieces of a lesson that Insert offers to its author."""

from contextlib import suppress

from mcdesk.errors import ProblemError
from mcdesk.formula.numbers import read_whole
from mcdesk.gui.state.draft import Draft
from mcdesk.problem.settings import DEFAULT_BUDGET

_ANSWER = "\n<details><summary>Answer</summary>\n\nIt halves.\n\n</details>\n"
_DERIVATION = r"""
<details><summary>Derivation: why the mean is unbiased</summary>

$$\begin{aligned}
\mathbb{E}[\bar f] &= \frac{1}{N} \sum_i \mathbb{E}[f(X_i)] \\
&= \mathbb{E}[f]
\end{aligned}$$

</details>
"""
_NUMBER = r"""
```question
kind = "number"
ask = 'The terms have $\sigma = 2$. What is the standard error at $N = 400$?'
answer = "2 / sqrt(400)"
tolerance = "2%"
hint = 'The standard error is $\sigma/\sqrt{N}$.'
explanation = 'It is $2/20$.'
```
"""
_CHOICE = """
```question
kind = "choice"
ask = 'What do four times the points do to the standard error?'
choices = ['They divide it by 4.', 'They divide it by 2.', 'Nothing.']
answer = 2
hint = 'How does the standard error depend on $N$?'
```
"""
_TASK = """
```question
kind = "task"
ask = 'Choose a method that brings the standard error under 0.001.'
goal = "std_error < 0.001"
may_change = ["run.method"]
solution = { run.method = "sobol" }
hint = 'Which methods spread the points evenly?'
```
"""


def snippets_for(lesson: Draft) -> dict[str, str]:
    """Return the texts that Insert offers, by their titles."""
    more_points = button_markdown(f"run.samples = {4 * _points(lesson):_}")
    return {
        "Outline of a lesson": "The idea, in a few sentences.\n\n## Press\n\n**Run**.\n\n"
        "## Notice\n\n- What the plots show.\n\n## Try\n\n"
        f"**1.** What do four times the points do to the error?\n{more_points}{_ANSWER}",
        "Heading": "\n## Heading\n",
        "Formula in the line": r"$\sigma/\sqrt{N}$",
        "Formula on its own line": "\n$$\\int_0^1 f(x)\\,dx$$\n",
        "Answer that folds out": _ANSWER,
        "Derivation that folds out": _DERIVATION,
        "Link to the glossary": "[standard error](glossary.md)",
        "Picture from the file's folder": "![What it shows](picture.png)",
        "Question: a number": _NUMBER,
        "Question: a choice": _CHOICE,
        "Question: a task": _TASK,
        "Button to fill in by hand": more_points,
    }


def button_markdown(try_block: str) -> str:
    return f"\n```try\n{try_block}\n```\n"


def _points(lesson: Draft) -> int:
    with suppress(ProblemError):
        return read_whole(1, lesson.run.get("samples", ""))
    return DEFAULT_BUDGET
