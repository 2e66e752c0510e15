"""The form's seed, on a lab's own face."""

import secrets

from mcdesk.errors import ProblemError
from mcdesk.gui.forms.formula_edit import Field
from mcdesk.gui.state.document import Document


class SeedField(Field):
    def __init__(self, document: Document, lab: str) -> None:
        tip = "The same seed gives the same numbers. Leave it empty for a new one each run."
        super().__init__(f"{lab.title()} seed", tip, "random")
        self._document = document
        self.textEdited.connect(lambda text: self._set(text, self))
        self.dice = self.end_with("dice-5-outline", "dice", "Pick another seed at random.")
        self.dice.triggered.connect(lambda: self._set(str(secrets.randbelow(10**6))))

    def _set(self, text: str, typing_in: object = None) -> None:
        self._document.edit(self._document.draft.with_setting("seed", text), typing_in)

    def show_draft(self, error: ProblemError | None) -> None:
        self.show_text(self._document.draft.run.get("seed", ""))
        if error and error.field == "run.seed":
            self.mark(error.span)
        else:
            self.unmark()
