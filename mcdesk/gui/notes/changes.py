"""How a form differs from its lesson's start, written as something to try. No Qt here."""

from collections.abc import Iterator, Mapping
from typing import Any

import tomlkit

from mcdesk.errors import ProblemError
from mcdesk.gui.state.draft import Draft
from mcdesk.problem.schema import TABLES, VIEWS

_NOT_SET_UP = ("format", "title", "notes", "view")


def changes_from(lesson: Draft, draft: Draft, view: str = "") -> str:
    """The text with which `set_up` makes the draft of the lesson, and shows this tab."""
    old, new = lesson.to_keys(), draft.to_keys()
    kept = [name for name in old.get("target", {}) if name in new.get("target", {})]
    if kept != list(new.get("target", {}))[: len(kept)]:
        raise ProblemError("it can only add variables after the others, and not reorder them")
    if draft.exact_on and not draft.after(lesson).exact_on:
        old.pop("exact", None)  # it would be switched off, unless it is given again
    lines = [_line(path, value) for path, value in _differences(old, new)]
    return "\n".join(lines + [_line(["view"], view)] * bool(view))


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[list[str], Any]]:
    for key in _changed(old, new):
        if key in (*TABLES, *VIEWS):
            before, after = old.get(key, {}), new.get(key, {})
            for name in _changed(before, after):
                yield [key, name], _briefly(before.get(name), after.get(name, ""))
        elif key not in _NOT_SET_UP:
            yield [key], new.get(key, "")


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [key for key in {**new, **old} if old.get(key) != new.get(key)]


def _briefly(old: Any, new: Any) -> Any:
    """A slider that has only been moved needs just its number."""
    are_tables = isinstance(old, Mapping) and isinstance(new, Mapping)
    return new["value"] if are_tables and _changed(old, new) == ["value"] else new


def _line(path: list[str], value: Any) -> str:
    return f"{tomlkit.key(path).as_string()} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_line([key], each) for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return str(tomlkit.item(value).as_string())
