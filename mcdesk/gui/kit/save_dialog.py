"""Asks for the name of a file to write."""

import os
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget


def ask_where(
    parent: QWidget, title: str, suggestion: Path, kinds: Sequence[str], suffix: str
) -> tuple[Path, str] | None:
    """The path, which ends in the suffix, and the kind that was chosen; None if cancelled."""
    kind = kinds[0]
    while True:
        dialog = QFileDialog(parent, title, str(suggestion))
        dialog.setNameFilters(kinds)
        dialog.selectNameFilter(kind)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)  # added before the dialog asks about overwriting
        accepted, files, chosen = dialog.exec(), dialog.selectedFiles(), dialog.selectedNameFilter()
        dialog.deleteLater()
        if not accepted:
            return None
        path, kind = Path(files[0]), chosen if chosen in kinds else kind
        if path.suffix.lower() == f".{suffix}" or kind.endswith("(*)"):
            return path, kind
        # Qt takes the .2 of "Lab 1.2" for a suffix. It has not asked about replacing the full name.
        if not os.path.lexists(suggestion := Path(f"{path}.{suffix}")):
            return suggestion, kind
