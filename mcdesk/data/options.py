"""The keys of a link that say how to read its table, and the questions that they answer."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from mcdesk.errors import ProblemError

NO_SEPARATOR = "\0"  # which no text contains, so each line is one cell
# A comma or a space may be part of a number, so those before them are preferred.
SEPARATORS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " ", "none": NO_SEPARATOR}
SKIP, KEEP = "skip", "keep"
_SYNONYMS = {"\t": "tab", "\\t": "tab", " ": "space", "comma": ",", "semicolon": ";", "point": "."}
_CHOICES = {
    "separator": tuple(SEPARATORS),
    "decimal": (".", ","),
    "missing": (SKIP,),
    "totals": (SKIP, KEEP),
    "empty_rows": (SKIP, KEEP),
}


@dataclass(frozen=True)
class Options:
    """How to read a table. What is not given is detected, or else asked for."""

    sheet: str = ""
    separator: str = ""  # a key of SEPARATORS
    decimal: str = ""
    header: int | None = None  # its row, from 1; 0 if there is none
    row_names: bool = False  # each row starts with a cell that the header does not name
    labels: bool = False  # texts are labels, even those that look like amounts or dates
    factor: bool = False  # every distinct value is a label, even a number
    equals: str = ""  # a label; the column becomes 1 where it has that, and else 0
    missing: str = ""
    totals: str = ""
    empty_rows: str = ""  # whether each is a step of a series

    @staticmethod
    def of(keys: Mapping[str, Any]) -> "Options":
        """Check and read a link's keys. Those that are not options are ignored."""
        return Options(**{key: _checked(key, keys[key]) for key in OPTION_KEYS if key in keys})


OPTION_KEYS = tuple(field.name for field in fields(Options))
RECODING_KEYS = ("factor", "equals")  # which suit one column, and not its whole table


def _checked(key: str, value: object) -> Any:
    if key == "header":
        # Zero is refused, as pandas means the first row by it.
        is_valid = isinstance(value, bool) or (isinstance(value, int) and value > 0)
        needs = "the number of its row, counted from 1, or false if there is none"
    elif key in ("row_names", "labels", "factor"):
        is_valid, needs = isinstance(value, bool), "true or false"
    elif key == "equals":
        is_valid, needs = isinstance(value, str) and bool(value), "a value of the column in quotes"
    elif key == "sheet":
        is_valid, needs = isinstance(value, str) and bool(value), "the sheet's name in quotes"
    else:
        value = _SYNONYMS.get(value.lower(), value.lower()) if isinstance(value, str) else value
        is_valid, needs = value in _CHOICES[key], " or ".join(map(json.dumps, _CHOICES[key]))
    if not is_valid:
        raise ProblemError(f"{key} needs {needs}, got {str(value)[:30]!r}")
    return int(value) if key == "header" and isinstance(value, int) else value


class Question(ProblemError):
    """A table that can be read in several ways, among which one key of its link chooses.

    `answers` has the meaning of each value of that key. The window offers them as buttons.
    """

    def __init__(self, doubt: str, key: str, answers: Mapping[Any, str]) -> None:
        settings = (
            f"{key} = {json.dumps(value, ensure_ascii=False)} ({meaning})"
            for value, meaning in answers.items()
        )
        super().__init__(f"{doubt}; add to the link {' or '.join(settings)}")
        self.doubt, self.key, self.answers = doubt, key, answers
