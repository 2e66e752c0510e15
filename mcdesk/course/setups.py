"""Set-ups, which are the keys of a problem file, and the changes to one that a task allows."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from mcdesk.algorithms.method import Option
from mcdesk.algorithms.registry import BASELINE, OPTIONS, methods_named, user_of, uses
from mcdesk.data.columns import as_list, names_with_gaps, read_columns
from mcdesk.errors import ProblemError, brief, error_context
from mcdesk.formula.tokens import NAME, as_typed
from mcdesk.model.statement import WEIGHTS, is_number
from mcdesk.problem.pasted import with_integral
from mcdesk.problem.schema import check_keys

Keys: TypeAlias = Mapping[str, Any]

_ESTIMAND = ("integrand", *WEIGHTS, "steps", "output", "target", "state", "observe", "correlation")
_OF_THE_METHOD = ("proposal", "control")
_BY_NAME = ("output", "define", "target", "state", "observe", "proposal")  # tables of entries
_PARTS = {
    "control": "the control variates",
    "correlation": "the correlations",
    "define": "the definitions",
    "log_weight": "the weight",
    "observe": "the observations",
    "output": "the outputs",
    "run.method": "the method",
    "run.samples": "the number of points",
    "state": "the states",
    "steps": "the number of steps",
}
_ENTRIES = {"define": "{}", "run": "the setting “{}”", "output": "the output {}"}
_WORD = re.compile(rf"(?>{NAME})(?!\s*=[^=])")  # and not a parameter's name, as in rate=2


def merged(keys: Keys, changes: Keys) -> dict[str, Any]:
    """Return the keys with the changes. An empty text removes a key; a number moves a slider."""
    result = dict(keys)
    for key, new in changes.items():
        old = keys.get(key)
        if new == "":
            result.pop(key, None)
        elif isinstance(new, Mapping):
            result[key] = merged(old if isinstance(old, Mapping) else {}, new)
        elif isinstance(old, Mapping) and "value" in old and isinstance(new, int | float):
            result[key] = {**old, "value": new}
        else:
            result[key] = new
    return result


def without_definitions(keys: Keys, names: Collection[str]) -> dict[str, Any]:
    kept = {key: body for key, body in keys.get("define", {}).items() if name_of(key) not in names}
    return merged(keys, {"define": ""}) | ({"define": kept} if kept else {})


def changes_between(start: Keys, setup: Keys) -> dict[str, Any]:
    """Return the changes to formulas and settings that turn the start into the set-up."""
    changes = {}
    for key in (*_ESTIMAND, *_OF_THE_METHOD, "define", "run"):
        old, new = start.get(key, ""), setup.get(key, "")
        if old and key in (*_BY_NAME, "run"):
            entries = {**dict.fromkeys(old, ""), **(new or {})}
            new = {k: v for k, v in entries.items() if _plain(v) != _plain(old.get(k, ""))}
            changes.update({key: new} if new else {})
        elif _plain(old) != _plain(new):
            changes[key] = new
    return changes


def described(keys: Keys) -> list[str]:
    """Return a short line for each of the first formulas and settings of a set-up."""
    lines = []
    for key in (*_ESTIMAND, "define", *_OF_THE_METHOD, "exact", "run"):
        if isinstance(value := keys.get(key), Mapping):
            value = "; ".join(f"{name} = {_plain_text(each)}" for name, each in value.items())
        if value not in (None, ""):
            lines.append(f"{key}: {brief(_plain_text(value))}")
    return lines


def _plain_text(value: object) -> str:
    if isinstance(value, Mapping):
        return _plain_text(next(iter(value.values()), ""))
    if isinstance(value, list | tuple):
        return ", ".join(map(_plain_text, value[:20]))
    return f"{value:,.10g}" if isinstance(value, float) else str(value) or "none"


def with_data_inside(keys: Keys) -> dict[str, Any]:
    """Return the keys with the numbers of their data files, in place of the links to them."""
    table = keys.get("data", {})
    if not (links := {name: entry for name, entry in table.items() if isinstance(entry, Mapping)}):
        return dict(keys)
    columns = read_columns(links, names_with_gaps(keys))
    return {**keys, "data": {**table, **{name: as_list(values) for name, values in columns}}}


def part_name(key: str) -> str:
    """Return the words for a key: "the proposal for x" for "proposal.x"."""
    table, _, name = key.partition(".")
    name = name.replace("_", " ") if table == "run" else name
    whole = _PARTS.get(table, f"the {table}")
    return _PARTS.get(key) or (
        _ENTRIES.get(table, whole + " for {}").format(name) if name else whole
    )


def words_in(value: object) -> set[str]:
    """Return the names that may be used by a formula, or by any in a table or a list."""
    if isinstance(value, str):
        return set(_WORD.findall(as_typed(value).replace("π", " pi ")))
    inner = value.values() if isinstance(value, Mapping) else value
    if not isinstance(inner, Iterable):
        return set()
    return set().union(*(words_in(each) for each in inner if not is_number(each)))


def used_by(formulas: object, definitions: Keys) -> set[str]:
    """Return the names that these formulas use, directly or through the definitions."""
    bodies = {name_of(key): body for key, body in definitions.items()}
    pending, found = words_in(formulas), set[str]()
    while pending:
        found |= pending
        pending = words_in([bodies[name] for name in pending & bodies.keys()]) - found
    return found


def name_of(key: str) -> str:
    """Return a name without its size or its arguments: z for z[12], and V for V(r)."""
    return re.split(r"[\[(]", as_typed(key), maxsplit=1)[0].strip()


def same_estimand(one: Keys, other: Keys) -> bool:
    """Return whether two set-ups estimate the same number, by whatever method."""
    return _estimand(one) == _estimand(other)


def _estimand(keys: Keys) -> dict[str, object]:
    formulas = {key: value for key, value in _parted(keys).items() if key in _ESTIMAND}
    used = used_by([formulas, list(keys.get("observe", ()))], keys.get("define", {}))
    defined = {key: body for key, body in keys.get("define", {}).items() if name_of(key) in used}
    return dict(_entries({**formulas, "define": defined}))


def allowed_setup(start: Keys, setup: Keys, may_change: Collection[str]) -> dict[str, Any]:
    """Return the start of a task, with a student's changes. Refuse any that is not allowed.

    The data, and the settings that no method declares, such as the seed, are always the task's
    own, unless `may_change` names them. A definition is free if no fixed formula uses it.
    """
    check_keys(setup := {key: value for key, value in setup.items() if key != "data"})
    start, setup = _parted(start), _parted(setup)
    before, after = dict(_entries(start)), dict(_entries(setup))
    unused = set(_OF_THE_METHOD) - _uses(setup)
    fixed = [key for key in {**before, **after} if not _is_among(key, {*may_change, *unused})]
    formulas = [
        (key.partition(".")[2], before.get(key)) for key in fixed if not _is_definition(key)
    ]
    needed = used_by(formulas, start.get("define", {}))
    for key in fixed:
        matters = not _is_definition(key) or name_of(key.partition(".")[2]) in needed
        if matters and before.get(key) != after.get(key):
            raise _refusal(key, may_change)
    tables = (*_ESTIMAND, *_OF_THE_METHOD, "define")
    kept = {key: value for key, value in start.items() if key not in (*tables, "exact")}
    changed = {key: value for key, value in setup.items() if key in tables}
    return {**kept, **changed, "run": _allowed_run(start, setup, may_change)}


def _is_among(key: str, keys: Collection[str]) -> bool:
    """Return whether a key is listed, by itself or with its whole table."""
    return key in keys or name_of(key) in keys or key.partition(".")[0] in keys


def _is_definition(key: str) -> bool:
    return key.startswith("define.")


def _allowed_run(start: Keys, setup: Keys, may_change: Collection[str]) -> dict[str, Any]:
    given, own = start.get("run", {}), setup.get("run", {})
    before, after = _methods(start), _methods(setup)
    free = {key.removeprefix("run.") for key in may_change if key.startswith("run.")}
    for key in sorted(free & _uses(setup) & (given.keys() - own.keys())):
        if not _has_fixed_default(OPTIONS[key]):
            raise ProblemError(f"in this task you choose {part_name(f'run.{key}')} yourself")
    if "method" in free:
        if "auto" in after - before:
            raise ProblemError("in this task you choose the method yourself, and not with Auto")
        free |= set(OPTIONS)
    else:
        tables = {key.partition(".")[0] for key in may_change} & set(_OF_THE_METHOD)
        if (before ^ after) - {BASELINE.name, *(user_of(table).name for table in tables)}:
            raise _refusal("run.method", may_change)
    for key in (_uses(setup) & set(OPTIONS)) - free:
        if _plain(given.get(key)) != _plain(own.get(key)):
            raise _refusal(f"run.{key}", may_change)
    free.add("method")
    run = {key: value for key, value in given.items() if key not in free}
    return run | {key: value for key, value in own.items() if key in free}


def _has_fixed_default(option: Option) -> bool:
    """Return whether an empty option stands for a value, and not for one that mcdesk finds."""
    with suppress(ProblemError):
        return option.read(option.default) is not None
    return False


def _refusal(key: str, may_change: Collection[str]) -> ProblemError:
    allowed = " and ".join(map(part_name, may_change))
    return ProblemError(
        f"in this task you may change only {allowed}; {brief(part_name(key))} differs"
    )


def _method(keys: Keys) -> str:
    return str(keys.get("run", {}).get("method", BASELINE.name))


def _methods(keys: Keys) -> set[str]:
    with error_context("run.method"):
        return {method.name for method in methods_named(_method(keys))}


def _uses(keys: Keys) -> frozenset[str]:
    with error_context("run.method"):
        return uses(_method(keys))


def _parted(keys: Keys) -> Keys:
    """Return the keys as the form holds them, where a whole integral is in parts."""
    with suppress(ProblemError):
        return with_integral(keys)
    return keys


def _entries(keys: Keys) -> Iterator[tuple[str, object]]:
    """Yield each formula of a set-up, by a key such as "integrand" or "target.x"."""
    for key in (*_ESTIMAND, *_OF_THE_METHOD, "define"):
        if key in _BY_NAME:
            for name, entry in keys.get(key, {}).items():
                yield f"{key}.{name_of(name) if key == 'proposal' else name.strip()}", _plain(entry)
        elif keys.get(key) not in (None, "", [], ()):
            yield key, _plain(keys[key])


def _plain(value: object) -> object:
    """Return a value without what cannot change a result: spaces, a unit and a slider's range."""
    if isinstance(value, Mapping):
        if "value" in value or ("formula" in value and "mean" not in value):
            return _plain(value.get("value", value.get("formula")))
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    with suppress(ValueError, OverflowError):
        return repr(float(str(value)))
    return re.sub(r" ?([^\w. ]) ?", r"\1", " ".join(str(value).split()))
