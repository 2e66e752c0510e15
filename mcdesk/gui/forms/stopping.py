"""When to stop, and the seed."""

import secrets
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from mcdesk.errors import ProblemError
from mcdesk.gui.forms.formula_edit import Field
from mcdesk.gui.forms.section import NAME_WIDTH, Reason, Section
from mcdesk.gui.kit.widgets import Picker, label, row, tool_button
from mcdesk.gui.state.document import Document
from mcdesk.methods.core.seeds import GENERATORS
from mcdesk.problem.settings import Settings

_RULES = "The first rule that is met ends the run."
# Each key of [run] that is typed: its label, what an empty field means, and its tooltip.
_FIELDS = {
    "samples": ("points", "", f"The most points to use, such as 1e6. {_RULES}"),
    "seconds": ("seconds", "no limit", f"Stop after computing for this long. {_RULES}"),
    "abs_tol": (
        "± abs.",
        "no limit",
        f"Stop when the interval's ± is this small, such as 0.001. {_RULES}",
    ),
    "rel_tol": (
        "± rel.",
        "no limit",
        f"Stop when the ± is this share of the estimate, such as 0.1%. {_RULES}",
    ),
    "confidence": ("level", "95%", "How often the interval should hold the true value."),
    "seed": (
        "seed",
        "random",
        "The same seed gives the same result. Leave it empty for a new one each run.",
    ),
}


class StoppingSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "Stop at", _RULES)
        self.generator = Picker(
            "Generator", "The source of pseudo-random numbers. mt19937 is the Mersenne Twister."
        )
        for name in GENERATORS:
            self.generator.add(name, name)
        self.generator.activated.connect(self._picked)
        self.fields = {
            key: Field(f"Run {name}", tip, empty) for key, (name, empty, tip) in _FIELDS.items()
        }
        for key, field in self.fields.items():
            field.textEdited.connect(partial(self._typed, key))
        self.dice = tool_button("dice-5-outline", "New seed", "Pick another seed at random.")
        self.dice.clicked.connect(self._roll)
        self._reason = Reason()

        self.body.addLayout(self._grid())
        self.body.addWidget(self._reason)

    def _grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setSpacing(5)
        grid.setColumnMinimumWidth(0, NAME_WIDTH)
        seed = QWidget()
        seed.setLayout(row(self.fields["seed"], self.dice, spacing=2))
        cells: list[tuple[str, QWidget]] = [
            (_FIELDS[key][0], field) for key, field in self.fields.items() if key != "seed"
        ]
        for index, (name, widget) in enumerate(
            [*cells, ("generator", self.generator), ("seed", seed)]
        ):
            line, side = divmod(index, 2)
            grid.addWidget(label(name, "muted"), line, 2 * side, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(widget, line, 2 * side + 1, 1, 2 if widget is seed else 1)
            grid.setColumnStretch(2 * side + 1, 1)
        return grid

    def _picked(self) -> None:
        self.document.edit(self.draft.with_setting("generator", self.generator.key))

    def _typed(self, key: str, text: str) -> None:
        self.document.edit(self.draft.with_setting(key, text), key)

    def _roll(self) -> None:
        self.document.edit(self.draft.with_setting("seed", str(secrets.randbelow(10**6))))

    def show_draft(self) -> None:
        run = self.draft.run
        self.generator.choose(run.get("generator", Settings.generator))
        for key, field in self.fields.items():
            field.show_text(run.get(key, ""))
        # The default budget depends on which other rules there are, not on their values.
        others = {key: 1 for key in ("seconds", "abs_tol", "rel_tol") if run.get(key, "").strip()}
        budget = Settings.read(others).budget
        self.fields["samples"].setPlaceholderText(f"{budget:,}" if budget else "no limit")

    def show_error(self, error: ProblemError) -> Reason | None:
        table, _, key = error.field.partition(".")
        if table != "run":
            return None
        if key in self.fields:
            self.fields[key].mark(error.span)
        return self._reason.tell(f"{_FIELDS[key][0] if key in _FIELDS else key}: {error.reason}")
