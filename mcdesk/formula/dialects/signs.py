"""The signs by which each dialect is recognised. No valid formula of mcdesk's own has one.

A sign that is a word, such as quad(, counts only if the user has no such name. The patterns mark
that word as the group `word`.
"""

import re
from collections.abc import Collection

from mcdesk.formula.builtins import CALLABLE

_SPREADSHEET = r"\A\s*+(?:\{\s*+)?=(?!=)"
_MATLAB = r"(?:\A|[(=,])\s*+@\s*+[(\w]|(?<![\w\\.{])(?P<word>integral[23]?|quadgk)\s*+\("
_SYMBOLIC_MATLAB = r"(?m)(?:^|[=;]|\b(?:double|vpa)\()[ \t]*+(?P<word>int|vpaintegral)\((?=.*,)"
_PYTHON_FUNCTION = r"(?m)(?:^[ \t]*+|[(=,]\s*+)lambda\s++[\w ,=.]++:|^[ \t]*+def\s++\w++\s*+\(.*:"
NUMERICAL_PYTHON = rf"{_PYTHON_FUNCTION}|\b(?P<word>(?:dbl|tpl|n)?quad)\s*+\("
# R's integrate starts with a function, and SymPy's with a formula.
SYMBOLIC_PYTHON = (
    r"\b(?P<word>integrate|Integral)\s*+\("
    r"(?!\s*+(?:function\b|Vectorize|\\|[\w.]++\s*+(?:=|,(?!\s*+\(\s*+\w++\s*+,))))"
)
_PYTHON = NUMERICAL_PYTHON, SYMBOLIC_PYTHON, r"[\w)\]]\s++if\b(?=.*\b(?P<word>else)\b)"
_R_FUNCTION = r"(?<![\w\\.{])(?P<word>function)\s*+\("
_R_CONDITIONAL = r"(?s)\A\s*+if\s*+\((?=.*\b(?P<word>else)\b)"
_R_OTHERS = r"(?s)(?<![\w\\.{])(?P<word>integrate)\s*+\(|[\w)]\s*+%[/*]?%"
_R_LAMBDA = r"(?s)[(-]\s*+\\\([\w, ]++\)(?!.*\\\))"  # but \(x) + 1\) is LaTeX
_MATHEMATICA = r"\\\[[A-Z][a-zA-Z]++\]|[0-9.]\*\^|\A\s*+\w++\[[\w, ]+_\]\s*+:?="
_HEAD = r"(?<![\w.])(If|Or|[A-Z][a-zA-Z0-9]{2,}+)\s*+\["
_INTERVALS = ("Unif", "Uniform")  # as in Unif[0, 1]
_LATEX = r"(?s)[\\{∫∬∭]|\A\s*+(?:\$.*\$\W*+\Z|:?<math)"
# These are typed as on paper, with no backslash: sin^2(x), x_1x_2 and integral_0^1 x dx.
_FUNCTION_POWER = r"(?<![\w.])[0-9]*+(?P<word>(?:sin|cos|tan|sec|csc|cot)h?|ln|log)\s*+[\^²³⁴⁻]"
_SUBSCRIPTED_PRODUCT = r"\b(?P<word>(?>(?:[a-zA-Z]_[0-9]){2,}))\b"
_WORD_FOR_SIGN = r"(?s)\A\s*+(?P<word>int(?:egral)?_\w*+)(?=.*\^)(?=.*\sd[^\W\d]++\s*+(?:=|\Z))"
IN_WORDS = r"(?is)\A\s*+(?P<word>integrate|integral|int)(?:\s++of)?\b(?=.*\sto\s)"
_COMMAND = r"\\[a-zA-Z]"
# x[0], and the slices x[0:2], x[:2] and x[1:].
FROM_ZERO = r"(?<![\w.])(\w++)\[\s*+(?:0\s*+[]:]|:\s*+[-\w]|-?\w++\s*+:\s*+\])"


def dialect_of(text: str, names: Collection[str]) -> str | None:
    """Return the name of the class that reads a text, or None if it has no sign of a dialect."""

    def has(*signs: str) -> bool:
        found = (match for sign in signs for match in re.finditer(sign, text))
        return any(match.groupdict().get("word") not in names for match in found)

    # The languages share words such as quad and integrate, so the surer signs come first.
    if has(_SPREADSHEET):
        return "Spreadsheet"
    if has(IN_WORDS) and re.search(r"(?i)\s(?:from|for)\s|=", text) and "#" not in text:
        return "Words"
    if has(_PYTHON_FUNCTION) and not has(_COMMAND):
        return "Python"
    if has(_R_FUNCTION, _R_CONDITIONAL, _R_LAMBDA):
        return "R"
    if has(_MATLAB, _SYMBOLIC_MATLAB):
        return "Matlab"
    if not has(_COMMAND):
        if has(*_PYTHON):
            return "Python"
        if has(_R_OTHERS):
            return "R"
        if has(_MATHEMATICA) or _has_head(text, names):
            return "Mathematica"
    return "Latex" if has(_LATEX, _FUNCTION_POWER, _SUBSCRIPTED_PRODUCT, _WORD_FOR_SIGN) else None


def counts_from_zero(text: str, names: Collection[str]) -> bool:
    """Whether it takes components of a vector of the user's as only Python does.

    A state may have a step 0. It is among the names in the form x[t] too.
    """
    return any(x in names and f"{x}[t]" not in names for x in re.findall(FROM_ZERO, text))


def _has_head(text: str, names: Collection[str]) -> bool:
    """Whether it has Sin[ or the like, which is no vector of the user's in any letter case."""
    heads = [head for head in re.findall(_HEAD, text) if head not in names]
    own = {*map(str.lower, names)}.difference(CALLABLE) if heads else set()
    return any(head.lower() not in own and head not in _INTERVALS for head in heads)
