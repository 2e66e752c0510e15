"""The section of the form for the stopping rules, the seed and the generator."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from mcdesk import rounding
from mcdesk.algorithms.seeds import GENERATORS
from mcdesk.errors import ProblemError
from mcdesk.gui.forms.section import Section
from mcdesk.gui.kit import theme
from mcdesk.gui.kit.fields import NAME_WIDTH, ErrorLabel, Field
from mcdesk.gui.kit.layout import add_items, container, row
from mcdesk.gui.kit.widgets import Picker, expander, label, tool_button
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.values import random_seed
from mcdesk.problem.settings import DEFAULT_BUDGET, Settings
from mcdesk.results.wording import SEED_TIP

_RULES = "The run stops as soon as any one of its limits is reached."
# Each key of [run] that is typed: its label, what an empty field means, and its tooltip.
_FIELDS = {
    "samples": (
        "points",
        "",
        f"The largest number of points N to use, such as 1e6. {_RULES} Before the run, a separate "
        "search (the survey) uses extra points: at most N, or 2,000, or as many as take about 0.1 "
        "seconds.",
    ),
    "seed": (
        "seed",
        "random",
        SEED_TIP,
    ),
    "abs_tol": (
        "± abs.",
        "no limit",
        "Stop when the half-width (±) of the confidence interval is this small, such as 0.001. "
        f"{_RULES}",
    ),
    "rel_tol": (
        "± rel.",
        "no limit",
        f"Stop when the half-width (±) is this fraction of the estimate, such as 0.1%. {_RULES}",
    ),
    "seconds": ("seconds", "no limit", f"Stop after computing for this long. {_RULES}"),
    "confidence": (
        "level",
        "95%",
        "The confidence level: how often the interval should contain the true value.",
    ),
}
_OTHER_RULES = ("abs_tol", "rel_tol", "seconds", "confidence", "generator")


def _name(key: str) -> str:
    return _FIELDS[key][0] if key in _FIELDS else key


class StoppingSection(Section):
    """The "Stop at" line, with the other keys of the [run] table folded away below it."""

    def __init__(self, document: Document) -> None:
        super().__init__(document, "&Stop at", _RULES)
        tip = "The seed, a tolerance, a time limit, the confidence level and the generator."
        self.more = expander("More settings", tip, "More")
        tip = "The source of pseudo-random numbers. mt19937 is the Mersenne Twister."
        self.generator = Picker("Generator", tip, {name: name for name in GENERATORS})
        self.generator.textActivated.connect(partial(document.set_setting, "generator"))
        self.fields: dict[str, Field] = {}
        for key, (name, empty, tip) in _FIELDS.items():
            field = self.fields[key] = Field(f"Run {name}", tip, empty)
            field.textEdited.connect(partial(document.set_setting, key, typing_in=key))
        self.heading.setBuddy(self.fields["samples"])
        self.dice = tool_button("dice-5-outline", "New seed", "Choose another seed at random.")
        self.dice.clicked.connect(lambda: document.set_setting("seed", random_seed()))
        self._reason = ErrorLabel()

        theme.set_kind(self.heading, "muted")
        points = self.fields["samples"], label("points", "muted")
        for place, part in enumerate(points, start=1):
            self.top.insertWidget(place, part, 3 * (place == 1))
        self.top.addWidget(self.more)
        self._folded = container(self._grid())
        self._folded.hide()
        self.more.toggled.connect(self._folded.setVisible)
        self.more.toggled.connect(self._name_seed)
        add_items(self.body, self._folded, self._reason)
        document.replaced.connect(partial(self.more.setChecked, False))

    def _grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setSpacing(5)
        grid.setColumnMinimumWidth(0, NAME_WIDTH)
        grid.setContentsMargins(0, 0, 0, 0)
        seed = container(row(self.fields["seed"], self.dice, spacing=2))
        cells: dict[str, QWidget] = {"seed": seed, "generator": self.generator}
        cells |= {key: self.fields[key] for key in _OTHER_RULES if key in self.fields}
        for index, (key, widget) in enumerate(cells.items()):
            (line, side), caption = divmod(index, 2), label(_name(key), "muted")
            grid.addWidget(caption, line, 2 * side, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(widget, line, 2 * side + 1)
            grid.setColumnStretch(2 * side + 1, 1)
        return grid

    def _name_seed(self) -> None:
        """Put a seed on the button while its field is folded away."""
        seed = "" if self.more.isChecked() else self.draft.run.get("seed", "").strip()
        self.more.setText(f"seed {seed}" if seed.isdecimal() and len(seed) < 11 else "More")

    def show_draft(self) -> None:
        run = self.draft.run
        # A setting that affects the run is never hidden.
        is_set = any(
            run.get(key, "").strip() not in ("", Settings.generator) for key in _OTHER_RULES
        )
        self.more.setChecked(is_set or self.more.isChecked())
        self._name_seed()
        self.more.setEnabled(not is_set)
        self.generator.choose(run.get("generator", Settings.generator))
        for key, field in self.fields.items():
            field.show_text(run.get(key, ""))
        # The default budget depends on which other rules there are, not on their values.
        others = {key: 1 for key in ("seconds", "abs_tol", "rel_tol") if run.get(key, "").strip()}
        budget = Settings.read(others).budget
        usual = rounding.count(budget) if budget == DEFAULT_BUDGET else rounding.short(budget)
        self.fields["samples"].setPlaceholderText(usual if budget else "no limit")

    def show_error(self, error: ProblemError) -> ErrorLabel | None:
        table, _, key = error.field.partition(".")
        if table != "run":
            return None
        if key in self.fields:
            self.fields[key].mark(error.span)
            self.more.setChecked(key != "samples" or self.more.isChecked())
        return self._reason.show_message(f"{_name(key)}: {error.reason}")
