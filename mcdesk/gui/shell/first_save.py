"""The file to offer for a problem that has none yet. No Qt here."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

from mcdesk.gui.state.draft import Draft
from mcdesk.paths import bundled

_LONGEST_NAME = 60


def file_for(draft: Draft, used: Sequence[Path], lesson_folders: Sequence[Path]) -> Path:
    """`used` are the folders that it may belong in, the likeliest first."""
    name = "-".join(re.findall(r"\w+", draft.title.lower().replace("'", "")))
    folders = (each for each in _folders(draft, used, lesson_folders) if _may_hold_it(each))
    folder, stem = next(folders, Path.home()), name[:_LONGEST_NAME].rstrip("-") or "problem"
    files = (folder / f"{stem}{f'-{number}' * (number > 1)}.toml" for number in count(1))
    return next(file for file in files if not os.path.lexists(file))


def _folders(draft: Draft, used: Sequence[Path], lesson_folders: Sequence[Path]) -> Iterator[Path]:
    likely = [*(Path(row.file).parent for row in draft.data if row.file), *used]
    if draft.notes.strip():
        # Lessons lists the files of a folder, and of each folder within it.
        yield from (each for each in likely if {each, each.parent} & set(lesson_folders))
        yield from reversed(lesson_folders)
    yield from likely


def _may_hold_it(folder: Path) -> bool:
    is_ours = folder.is_relative_to(bundled("resources"))
    return not is_ours and os.access(folder, os.W_OK) and folder.is_dir()
