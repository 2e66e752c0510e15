"""Read the TOML of a problem file as people type and paste it, and rewrite it with its comments."""

import math
import os
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Mapping, MutableMapping, Sequence
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Item, Table

from mcdesk.errors import ProblemError, error_context
from mcdesk.files import decode, read_bytes
from mcdesk.formula.dialects.escapes import SINGLE_QUOTES
from mcdesk.problem.schema import ENTRY_KEYS, KEYS, VIEWS

_LARGEST_PROBLEM = 20  # MB
_DEEP_KEY = re.compile(r"""^[ \t\[]*+(?:[\w"' -]++\.){100}""", re.MULTILINE)
_QUOTES = 'put straight quotes around formulas and vectors, as in "z[3]" = "normal(0, 1)"'
_SLASHES = "write a path with /, as in data/counts.csv"
_ONLY_ONCE = "give each name and each [table] only once"
_REMEDIES = {
    "Invalid value": f"write 0.5 for .5, and {_QUOTES}",
    "Expected": _QUOTES,
    "Unescaped": f"{_SLASHES}, and save the file as UTF-8",
    "Invalid hex": _SLASHES,
}

# An end that is missing matches too: else each later quote would start another search.
STRING_OR_COMMENT = re.compile(
    r'''"""(?>(?:[^"\\]++|\\.|"(?!""))*)"{0,5}|\'\'\'(?>(?:[^']++|'(?!''))*)'{0,5}'''
    r"""|"(?>(?:[^"\\\n]++|\\.)*)"?|'[^'\n]*+'?|(?P<comment>#[^\n]*+)""",
    re.DOTALL,
)
_TYPOGRAPHY = re.compile(
    rf"{STRING_OR_COMMENT.pattern}|[“„](?P<quoted>[^“”„\"\n]*+)[”“\"]"
    r"|(?P<space>[\xa0\u2000-\u200b\u202f\u3000\ufeff])|(?P<minus>[−–])",
    re.DOTALL,
)


class TomlError(ProblemError):
    """Text that is not TOML, with the line at fault if that is known."""

    line = ""
    repeats_a_key = False


def read_text(path: str | os.PathLike[str]) -> str:
    """Return the text of a problem file."""
    with error_context("file"):
        return plain_text(decode(read_bytes(path, _LARGEST_PROBLEM, "a problem file")))


def parse_toml(text: str, advice: str = "") -> dict[str, Any]:
    """Parse TOML. `advice` replaces the usual remedy in the message of a syntax error."""
    too_deep = ProblemError("its lists or tables are nested too deeply", "file")
    if _DEEP_KEY.search(STRING_OR_COMMENT.sub('""', text)):  # which takes quadratic time to parse
        raise too_deep
    try:
        keys = tomllib.loads(text, parse_float=_float)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _explained(str(error), text, advice) from None
    return plain_keys(keys)


def _float(text: str) -> float:
    """Read a float. Each nan is the same object, so that equal lists with gaps are ==."""
    return math.nan if text.endswith("nan") else float(text)


def _explained(message: str, text: str, advice: str) -> TomlError:
    """Make an error with a line and a remedy. tomllib gives the place and kind only in words."""
    line, repeats = "", message.startswith("Cannot")
    if place := re.search(r"at line (\d+)|at end of document", message):
        line = text.rstrip().split("\n")[: int(place[1]) if place[1] else None][-1]
    remedy = _ONLY_ONCE if repeats else advice or _remedy(message, line)
    error = TomlError(f"this is not valid TOML: {message}" + f"; {remedy}" * bool(remedy), "file")
    error.line, error.repeats_a_key = line.strip(), repeats
    return error


def _remedy(message: str, line: str) -> str:
    if re.search(r"=\s*+-?\d++,\d", line[:200]):
        return "a number here cannot have a comma: write a decimal as 1.5, and a million as 1e6"
    is_path = re.search(r"(?i)\bfile\b|\.[a-z]{3,4}\"", line[:1000])
    if message.startswith(("Unescaped", "Invalid hex")) and not is_path:
        return f"a backslash has a meaning of its own in double quotes, so {SINGLE_QUOTES}"
    return next((words for start, words in _REMEDIES.items() if message.startswith(start)), "")


def plain_text(text: str) -> str:
    """Remove what a web page or a word processor adds. Valid TOML stays as it is."""
    first, _, rest = text.strip().partition("\n")
    if first.startswith("```") and rest.endswith("```"):
        text = "\n" + rest.removesuffix("```")  # the lines keep their numbers
    return text if text.isascii() else _TYPOGRAPHY.sub(_plain, text)


def _plain(match: re.Match[str]) -> str:
    spellings = {"quoted": f'"{match["quoted"]}"', "space": " ", "minus": "-"}
    return spellings.get(match.lastgroup or "", match[0])


def plain_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Put the format's own keys in lower case. The user's names keep their case."""
    plain: dict[str, Any] = _lowered(keys, KEYS)
    if isinstance(view := plain.get("view"), str) and view.strip().lower() in VIEWS:
        plain["view"] = view.strip().lower()
    for key, known in ENTRY_KEYS.items():
        table = plain.get(key)
        if isinstance(table, list):
            plain[key] = [_lowered(each, known) for each in table]
        elif isinstance(table, Mapping) and key in ("define", "data", "output"):
            plain[key] = {name: _lowered(each, known) for name, each in table.items()}
        elif table:
            plain[key] = _lowered(table, known)
    return plain


def _lowered(table: Any, known: Collection[str]) -> Any:
    if not isinstance(table, Mapping):
        return table
    lowered = {}
    for key, value in table.items():
        word = key.strip().lower() if key.strip().lower() in known else key
        if word in lowered:
            raise ProblemError(f"{word} is given twice, in two spellings; keep one", "file")
        lowered[word] = value
    return lowered


def rewrite(text: str, keys: Mapping[str, Any]) -> str:
    """Return `text` edited to read as `keys`. A comment that has lost its line moves to the end."""
    # tomlkit cannot edit every layout faithfully, so the edit is used only if it reads back right.
    result = _edit("", keys)
    with suppress(TOMLKitError, tomllib.TOMLDecodeError):
        edited = _edit(text, keys)
        if _in_order(tomllib.loads(edited, parse_float=_float)) == _in_order(keys):
            result = edited
    orphans = list((Counter(_comments(text)) - Counter(_comments(result))).elements())
    return "\n".join([result.rstrip("\n"), *([""] if orphans else []), *orphans, ""])


def toml_line(path: Sequence[str], value: Any) -> str:
    """Return one line of TOML that gives a value to a dotted key."""
    return f"{tomlkit.key(list(path)).as_string()} = {_inline(value)}"


def toml_lines(keys: Mapping[str, Any]) -> str:
    """Return TOML with one line for each key, and no heading, so that it can go under any."""
    return "".join(f"{toml_line([key], value)}\n" for key, value in keys.items())


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(toml_line([key], each) for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return str(tomlkit.item(value).as_string())


def _in_order(keys: Mapping[str, Any]) -> object:
    return dict(keys), [list(keys.get(table, ())) for table in ("target", "output", "state")]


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
    """Edit an array of tables, such as [[control]]. A removed table's comments go with it."""
    while len(old) > len(tables):
        pairs = zip(old, tables, strict=False)
        del old[next((i for i, (was, now) in enumerate(pairs) if was != now), len(tables))]
    for table, entries in zip(old, tables, strict=False):
        _edit_table(table, entries)
    for entries in tables[len(old) :]:
        old.append(tomlkit.item(dict(entries)))


def _set(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    """Set a key, unless its value is equal already: then it keeps its spelling."""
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
    if isinstance(value, str) and "\\" in value and not re.search(r"['\x00-\x1f\x7f]", value):
        return tomlkit.string(value, literal=True)
    item: Item = tomlkit.item(value)
    return item


def _rebuilt(old: Table, entries: Mapping[str, Any]) -> Table:
    """Return the table with other keys or in another order. Each key keeps its comments."""
    above: dict[str, list[Item]] = {}
    pending: list[Item] = []
    for key, item in old.value.body:
        if key is None:
            pending.append(item)
        else:
            above[key.key], pending = pending, []
    # A new key in the place of one that has gone is the same line, renamed.
    places = zip(above, entries, strict=False)
    renamed = {new: was for was, new in places if was not in entries and new not in above}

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
