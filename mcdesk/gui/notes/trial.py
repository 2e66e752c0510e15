"""Something to try: a few keys of a problem file, laid over the lesson's own. No Qt here."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mcdesk.errors import ProblemError
from mcdesk.gui.state.draft import Draft
from mcdesk.problem.files import parse_toml
from mcdesk.problem.schema import VIEWS

_OUT_OF_REACH = ("notes", "data")  # data could name any file on the machine


def set_up(lesson: Draft, text: str, view: str = "") -> tuple[Draft, str]:
    """The form's contents, and the tab to show, which is else `view` or the file's own."""
    changes = parse_toml(text)
    for key in _OUT_OF_REACH:
        if key in changes:
            raise ProblemError("something to try cannot change this", key)
    draft = Draft.of(keys := _merged(lesson.to_keys(), changes))
    if "exact" not in changes:  # it may not hold for what has been set up
        draft = replace(draft, exact=lesson.exact).after(lesson)
    view = changes.get("view") or view or keys.get("view", VIEWS[0])
    return replace(draft, saved=lesson.saved), view


def _merged(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """An empty text removes a key, and a number moves a slider."""
    merged = dict(keys)
    for key, new in changes.items():
        old = keys.get(key)
        if new == "":
            merged.pop(key, None)
        elif isinstance(new, Mapping):
            merged[key] = _merged(old if isinstance(old, Mapping) else {}, new)
        elif isinstance(old, Mapping) and "value" in old and isinstance(new, int | float):
            merged[key] = {**old, "value": new}
        else:
            merged[key] = new
    return merged
