"""All that a document holds, apart from its history. No Qt here."""

from dataclasses import dataclass, field
from pathlib import Path

from mcdesk.gui.state.draft import Draft
from mcdesk.problem.schema import VIEWS


@dataclass(frozen=True)
class Contents:
    draft: Draft
    saved: Draft = field(default_factory=Draft)  # as it was last opened or saved
    path: Path | None = None
    text: str = ""  # what a save edits, to keep its comments
    on_disk: str = ""
    view: str = VIEWS[0]
    source: Path | None = None  # the file that it came from, even as a copy
