"""Put new keys into the text of a problem file, and keep its comments and layout."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping, MutableMapping, Sequence
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Item, Table

from mcdesk.problem.spelling import STRING_OR_COMMENT


def rewrite(text: str, keys: Mapping[str, Any]) -> str:
    """A file that reads as `keys`. A comment that has lost its line moves to the end."""
    # tomlkit cannot edit every layout faithfully, so the edit is used only if it reads back right.
    result = _edit("", keys)
    with suppress(TOMLKitError, tomllib.TOMLDecodeError):
        edited = _edit(text, keys)
        if _in_order(tomllib.loads(edited)) == _in_order(keys):
            result = edited
    orphans = list((Counter(_comments(text)) - Counter(_comments(result))).elements())
    return "\n".join([result.rstrip("\n"), *([""] if orphans else []), *orphans, ""])


def _in_order(keys: Mapping[str, Any]) -> object:
    return dict(keys), list(keys.get("target", ()))


def _comments(text: str) -> list[str]:
    return [comment.strip() for comment in STRING_OR_COMMENT.findall(text) if comment]


def _edit(text: str, keys: Mapping[str, Any]) -> str:
    document = tomlkit.parse(text)
    for key in set(document) - set(keys):
        del document[key]
    for key, value in keys.items():
        old = document.get(key)
        if isinstance(old, AoT) and value:
            _edit_tables(old, value)
        elif not isinstance(value, Mapping):
            _set(document, key, value)
        elif old is None or (isinstance(old, Table) and list(old) != list(value)):
            document[key] = _rebuilt(old or tomlkit.table(), value)
        else:
            _edit_table(old, value)
    return tomlkit.dumps(document)


def _edit_table(old: MutableMapping[str, Any], entries: Mapping[str, Any]) -> None:
    for name in set(old) - set(entries):
        del old[name]
    for name, entry in entries.items():
        _set(old, name, entry)


def _edit_tables(old: AoT, tables: Sequence[Mapping[str, Any]]) -> None:
    """Such as [[control]]. A table that is removed takes its comments along."""
    while len(old) > len(tables):
        pairs = zip(old, tables, strict=False)
        del old[next((i for i, (was, now) in enumerate(pairs) if was != now), len(tables))]
    for table, entries in zip(old, tables, strict=False):
        _edit_table(table, entries)
    for entries in tables[len(old) :]:
        old.append(tomlkit.item(dict(entries)))


def _set(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    """Leaves an equal value spelt as it was."""
    if key not in table or table[key] != value:
        table[key] = _item(value)


def _item(value: Any) -> Item:
    if isinstance(value, Mapping):
        inline = tomlkit.inline_table()
        inline.update(value)
        return inline
    if isinstance(value, str) and "\n" in value.strip("\n") and not value.startswith("\n"):
        # A literal string leaves LaTeX's backslashes single.
        is_literal = "\\" in value and not re.search(r"'''|'\Z|[\x00-\x08\x0b-\x1f\x7f]", value)
        return tomlkit.string(value, multiline=True, literal=is_literal)
    item: Item = tomlkit.item(value)
    return item


def _rebuilt(old: Table, entries: Mapping[str, Any]) -> Table:
    """The table with other keys or another order. Each key takes its comments along."""
    above: dict[str, list[Item]] = {}
    pending: list[Item] = []
    for key, item in old.value.body:
        if key is None:
            pending.append(item)
        else:
            above[key.key], pending = pending, []
    # A new key in the place of one that has gone is the same line, renamed.
    renamed = {
        new: was
        for was, new in zip(above, entries, strict=False)
        if was not in entries and new not in above
    }

    table = tomlkit.table()
    table.trivia.comment_ws, table.trivia.comment = old.trivia.comment_ws, old.trivia.comment
    for name, value in entries.items():
        was = renamed.get(name, name)
        for line in above.get(was, []):
            table.raw_append(None, line)
        if was in above:
            table.raw_append(name, old.item(was))
            _set(table, name, value)
        else:
            table.raw_append(name, _item(value))
    for line in pending:
        table.raw_append(None, line)
    return table
