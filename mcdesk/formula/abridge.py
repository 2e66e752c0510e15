"""Shorten LaTeX until it is quick to typeset.

ziamath lays out the inside of each bracket, fraction and power twice, so its time doubles with
every level: 20 nested brackets would take hours.
"""

import re

_MOST_GLYPHS = 2000  # each counted as often as it is laid out, which takes about a millisecond
_DEEPEST, _LONGEST = 9, 20_000
_SHORTEST_CUT = 4  # tokens, so that a power's 2 stays
_DELIMITER = r"(?:\\[a-z]+ |\\?.)"
_TOKEN = re.compile(
    rf"(?P<open>\{{|\\left{_DELIMITER})|(?P<close>\}}|\\right{_DELIMITER})"
    r"|\\(?:text|mathbf|mathbb)\{(?P<word>[^{}]*)\}|(?P<blank>[\s^_]|\\frac|\\[,;])"
    r"|\\[a-zA-Z]+|\\?."
)


def abridged(line: str) -> str:
    """With an ellipsis for the deepest parts, if need be."""
    tokens = list(_TOKEN.finditer(line)) if len(line) <= _LONGEST else []
    for deepest in range(_DEEPEST if tokens else 0, 0, -1):
        text, glyphs = _cut(tokens, deepest)
        if glyphs <= _MOST_GLYPHS:
            return text
    return r"\ldots"


def _cut(tokens: list[re.Match[str]], deepest: int) -> tuple[str, int]:
    """The text with groups emptied at this depth, and the glyphs that it takes to lay out."""
    kept: list[str] = []
    inside: list[str] = []
    depth = glyphs = 0
    for token in tokens:
        depth -= token.lastgroup == "close"
        if depth >= deepest:
            inside.append(token[0])
        else:
            if inside:
                kept += inside if len(inside) < _SHORTEST_CUT else [r"\ldots "]
                glyphs, inside = glyphs + 2**deepest, []
            kept.append(token[0])
            if not (token["blank"] or token[0] in "{}"):
                glyphs += len(token["word"] or " ") * 2**depth
        depth += token.lastgroup == "open"
    return "".join(kept), glyphs
