"""Problem files as people type and paste them, put into the one spelling that the rest reads."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from mcdesk.errors import ProblemError
from mcdesk.problem.schema import ENTRY_KEYS, KEYS, VIEWS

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


def plain_text(text: str) -> str:
    """Without what a web page or a word processor adds. Valid TOML stays as it is."""
    first, _, rest = text.strip().partition("\n")
    if first.startswith("```") and rest.endswith("```"):
        text = "\n" + rest.removesuffix("```")  # the lines keep their numbers
    return text if text.isascii() else _TYPOGRAPHY.sub(_plain, text)


def _plain(match: re.Match[str]) -> str:
    spellings = {"quoted": f'"{match["quoted"]}"', "space": " ", "minus": "-"}
    return spellings.get(match.lastgroup or "", match[0])


def plain_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """With the format's own words in lower case. The user's names keep theirs."""
    plain: dict[str, Any] = _lowered(keys, KEYS)
    if isinstance(view := plain.get("view"), str) and view.strip().lower() in VIEWS:
        plain["view"] = view.strip().lower()
    for key, known in ENTRY_KEYS.items():
        table = plain.get(key)
        if isinstance(table, list):
            plain[key] = [_lowered(each, known) for each in table]
        elif isinstance(table, Mapping) and key in ("define", "data"):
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
