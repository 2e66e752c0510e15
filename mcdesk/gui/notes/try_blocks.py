"""Try blocks: a few keys of a problem file, which a button lays over the lesson's own. No Qt."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from mcdesk.course.setups import Keys, merged
from mcdesk.errors import ProblemError, brief, unknown
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import bare_name
from mcdesk.problem.files import TomlError, parse_toml, plain_text, toml_line
from mcdesk.problem.schema import TABLES, VIEWS
from mcdesk.problem.settings import RUN_KEYS, Settings

_FORBIDDEN_KEYS = ("notes", "data")  # data could name any file on the machine
# An error in one of these fields tells the writer of a whole file to use a table's heading.
_NEED_A_HEADING = (*RUN_KEYS, *TABLES, "control")
_EXAMPLES = {
    "run": 'run.samples = 4000 or run.method = "antithetic"',
    "integrand": 'integrand = "{x}^2"',
    "target": 'target.{x} = "normal(0, 1)"',
    "proposal": 'proposal.{x} = "normal(0, 1)" with a line run.method = "importance"',
    "define": 'define.a = 2 or define.b = "2a"',
    "control": 'control = [{{ formula = "{x}", mean = "1/2" }}]',
    "view": 'view = "repeat"',
}
_NOT_SET_UP = ("format", "title", "notes", "view")


def apply_try_block(lesson: Draft, text: str, view: str = "") -> tuple[Draft, str]:
    """Return the changed draft, and the tab to show: the block's, `view` or the file's own."""
    return apply_changes(lesson, _read(text, lesson), view)


def apply_changes(lesson: Draft, changes: Keys, view: str = "") -> tuple[Draft, str]:
    """Do as `apply_try_block` does, with keys that have been read."""
    for key in _FORBIDDEN_KEYS:
        if key in changes:
            raise ProblemError("a button cannot change this", key)
    draft = Draft.of(keys := merged(lesson.to_keys(), changes))
    if "exact" not in changes:  # it may not hold for what has been set up
        draft = replace(draft, exact=lesson.exact).after(lesson)
    view = changes.get("view") or view or keys.get("view", VIEWS[0])
    return replace(draft, saved=lesson.saved), view


def error_in_try_block(lesson: Draft, text: str) -> str:
    """Return what is wrong with a block's keys and settings, or "". The form checks formulas."""
    try:
        return error_in_changes(lesson, _read(text, lesson))
    except ProblemError as error:
        return str(error)


def error_in_changes(lesson: Draft, changes: Keys) -> str:
    try:
        draft, _ = apply_changes(lesson, changes)
        Settings.read(draft.to_keys().get("run", {}))
    except ProblemError as error:
        if error.field in _NEED_A_HEADING and (example := _example(error.field, lesson)):
            return f"{error.field}: write its whole name, as in {example}"
        return str(error)
    strays = [each.key for each in draft.strays if each not in lesson.strays]
    names = [bare_name(each.key) for each in draft.variables]
    return f"proposal: {unknown('variable', strays[0], names)}" if strays else ""


def parse_block(text: str, remedy_for: Callable[[str], str]) -> dict[str, Any]:
    """Parse a block of the notes. `remedy_for` gives the advice for a line that is not TOML."""
    try:
        return parse_toml(plain_text(text))
    except ProblemError as error:
        if not (isinstance(error, TomlError) and error.line):
            raise ProblemError(error.reason) from None  # without its field, as this is no file
        line = f"“{brief(error.line)}”"
        if error.repeats_a_key:
            raise ProblemError(f"{line} gives a key again; keep one line for each") from None
        raise ProblemError(f"cannot read {line}; {remedy_for(error.line)}") from None


def _read(text: str, lesson: Draft) -> dict[str, Any]:
    def remedy_for(line: str) -> str:
        key = re.split(r"\W", line)[0].lower()
        example = _example(key, lesson) or _example("integrand", lesson)
        return f"put words and formulas in quotes, and numbers without commas, as in {example}"

    return parse_block(text, remedy_for)


def _example(key: str, lesson: Draft) -> str:
    variable = bare_name(lesson.variables[0].key) if lesson.variables else "x"
    return _EXAMPLES.get("run" if key in RUN_KEYS else key, "").format(x=variable)


def changes_from(lesson: Draft, draft: Draft, view: str = "") -> str:
    """Return the try block that turns the lesson into the draft, and shows the tab `view`."""
    old, new = lesson.to_keys(), draft.to_keys()
    kept = [name for name in old.get("target", {}) if name in new.get("target", {})]
    if kept != list(new.get("target", {}))[: len(kept)]:
        raise ProblemError("it can only add variables after the others, and not reorder them")
    if draft.exact_on and not draft.after(lesson).exact_on:
        old.pop("exact", None)  # it would be switched off, unless it is given again
    lines = [toml_line(path, value) for path, value in _differences(old, new)]
    return "\n".join(lines + [toml_line(["view"], view)] * bool(view))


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
    """Return the new value; of a slider that has only been moved, just its number."""
    are_tables = isinstance(old, Mapping) and isinstance(new, Mapping)
    return new["value"] if are_tables and _changed(old, new) == ["value"] else new
