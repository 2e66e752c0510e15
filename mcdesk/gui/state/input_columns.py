"""The table of inputs that a spreadsheet's rows give, and the role of each column. No Qt here."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from mcdesk.data.cells import Amount, amount_in, is_missing, is_number, plain
from mcdesk.data.rows import Text
from mcdesk.distributions.families import FAMILIES
from mcdesk.errors import ProblemError
from mcdesk.formula.limits import Limit

ROWS = Limit(500, "a paste may have {} rows", "paste a part at a time")
COLUMNS = Limit(40, "a paste may have {} columns", "copy only the names and their numbers")
LENGTH = Limit(500_000, "a paste may have {} characters", "copy only the names and their numbers")

UNUSED, NAME, DISTRIBUTION, UNIT, PARAMETER = "", "name", "distribution", "unit", "parameter"
CONSTANT = "constant"  # in place of a family
# The title of each role. A percentile such as p10, or a family's parameter, is a role too.
ROLES = {
    UNUSED: "not used",
    NAME: "name",
    DISTRIBUTION: "distribution",
    "low": "low",
    "mode": "likely",
    "high": "high",
    "value": "value",
    "mean": "mean",
    "sd": "sd",
    "cv": "cv",
    "uncertainty": "uncertainty",
    **{f"p{level}": f"P{level}" for level in (5, 10, 20, 50, 80, 90, 95)},
    PARAMETER: "parameter",
    UNIT: "unit",
}
TEXT_ROLES = (UNUSED, NAME, DISTRIBUTION, UNIT)

# The first pattern that is found in a heading gives its role.
_HEADINGS = {
    DISTRIBUTION: r"dist|distr|distribution|distribución|family|pdf|verteilung|loi",
    PARAMETER: r"param(?:eter)? ?[1-9]|par ?[1-9]|arg ?[1-9]|^p[1-4]$",
    "cv": r"cv|cov|c\.o\.v|coefficient of variation|rsd|relative (?:standard|sd)",
    "sd": r"sd|s\.d|std|st\.? ?dev|standard (?:deviation|uncertainty|error)|sigma|σ|^u(?: ?\(.*)?$"
    r"|standardabweichung|écart.type",
    "uncertainty": r"uncertainty|unc|tolerance|error|half.?width|unsicherheit|incertitude",
    "p50": r"median",
    "low": r"low|lo|lower|lowest|min|minimum|mínimo|optimistic|optimistisch|best.case",
    "high": r"high|hi|upper|highest|max|maximum|máximo|pessimistic|pessimistisch|worst.case",
    "mode": r"likely|likeliest|mode|ml|probable|realistic|wahrscheinlich|best (?:guess|estimate)",
    "mean": r"mean|average|avg|expected|mu|μ|mittelwert|moyenne|media",
    "value": r"value|estimate|nominal|base|baseline|central|mid|typical|wert|valeur|valor"
    r"|cost|price|amount",
    UNIT: r"^units?$|^einheit$|^unité$",
}
_PERCENTILE = re.compile(
    r"\b[pq] ?(\d\d?(?:[.,]\d+)?)\b"
    r"|(?<![-+\w])(\d\d?(?:[.,]\d+)?) ?(?:%|(?:th|st|nd|rd)? ?perc|th\b)"
)
_SYMBOL = re.compile(r"\b(?:symbol|variable|name)\b")
_DECLARATION = re.compile(r"([^=~∼:(]++)(?:[~∼=]|:=?)(.+)")
_FAMILY_WORDS = {
    "normal": "gauss gaussian norm normale",
    "uniform": "rectangular rect flat unif uniforme",
    "triangular": "triangle triang tri",
    "pert": "betapert",
    "lognormal": "lognorm",
    "exponential": "expon exp",
    "student_t": "t student",
    "arcsine": "ushaped",
    CONSTANT: "const fixed deterministic",
}
_FAMILY_OF = {
    **{name.replace("_", ""): name for name in (*FAMILIES, CONSTANT)},
    **{word: name for name, words in _FAMILY_WORDS.items() for word in words.split()},
}
_PARAMETERS = {each.name for family in FAMILIES.values() for each in family.parameters()}


def titles_of(roles: Iterable[str]) -> str:
    return ", ".join(ROLES.get(role, role) for role in roles)


def family_in(cell: str) -> str | None:
    """Return the family that a cell names, as "Log-normal" and "Rectangular" do."""
    return _FAMILY_OF.get(re.sub(r"[-_ ]|distribution", "", cell.lower()))


def is_distribution_text(cell: str) -> bool:
    """Whether a cell looks like normal(1, 2) or 10 ± 2, and not like "Steel (frame)"."""
    call = re.fullmatch(r"[~=]?\s*+(?:\S+\s*[+*]\s*)*([\w.]+)( ?)\((.*)\)", cell[:2000])
    is_call = call and (family_in(call[1]) or (not call[2] and re.search(r"\d", call[3])))
    return bool(is_call or re.match(r"[-\d.,\s]++(?:±|\+/-)", cell))


def role_of(heading: str) -> str:
    """Return the role that a heading states, or UNUSED."""
    text = heading.lower().replace("_", " ").strip()
    if heading[:1] == "U" and re.fullmatch(r"u(?: ?\(.*|95)?", text):  # the GUM's expanded one
        return "uncertainty"
    found = (role for role, words in _HEADINGS.items() if re.search(rf"\b(?:{words})\b", text))
    role = "uncertainty" if "±" in text or "+/-" in text else next(found, UNUSED)
    level = _PERCENTILE.search(text)
    if level and role not in (PARAMETER, "uncertainty", "sd", "cv"):
        return f"p{float((level[1] or level[2]).replace(',', '.')):g}"
    return role or (text if len(text) > 1 and text in _PARAMETERS else UNUSED)


def unit_in(heading: str) -> str:
    """Return the k€ of "Low (k€)"."""
    match = re.search(r"[(\[]([^()\[\]]{1,20})[)\]]\s*$", heading)
    is_unit = match and not (role_of(match[1]) or re.search(r"=|^[a-cx]$", match[1]))
    return match[1].strip() if match and is_unit else ""


def _has_values(cells: Sequence[str]) -> bool:
    return any(is_number(cell) or is_distribution_text(cell) for cell in cells)


@dataclass(frozen=True)
class InputTable:
    """Pasted cells: the headings, which are empty if there are none, and rows of equal length."""

    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    @staticmethod
    def of(text: str) -> "InputTable":
        """Split a text into cells. Raise ProblemError if it has no row with a value."""
        LENGTH.check(len(text))
        rows = _cells(text.replace("\r\n", "\n").replace("\r", "\n"))
        ROWS.check(len(rows))
        COLUMNS.check(width := max(map(len, rows), default=0))
        padded = [(*row, *[""] * (width - len(row))) for row in rows]
        above = list(takewhile(lambda row: not _has_values(row), padded))
        if _are_levels(padded[len(above) :]):
            above.append(padded[len(above)])
        if len(above) == len(padded):
            example = "such as a name and its low, likely and high values"
            raise ProblemError(f"there are no rows of inputs here; copy rows {example}")
        headings = max(
            reversed(above), key=lambda row: sum(map(bool, map(role_of, row))), default=()
        )
        return InputTable(headings or ("",) * width, tuple(padded[len(above) :]))

    @cached_property
    def columns(self) -> list[list[str]]:
        """The cells of each column that are not empty."""
        return [
            [cell for cell in cells if not is_blank(cell)] for cells in zip(*self.rows, strict=True)
        ]

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold mostly numbers."""
        return self._mostly(is_number)

    def _mostly(self, test: Callable[[str], object]) -> list[int]:
        return [
            index
            for index, cells in enumerate(self.columns)
            if cells and 2 * sum(map(bool, map(test, cells))) >= len(cells)
        ]

    def amount(self, row: Sequence[str], column: int) -> Amount | None:
        """Return a cell's number, which is a percentage if its heading says so."""
        found = amount_in(row[column].lstrip("± "))
        is_percent = (
            found and not found.unit and re.search(r"(?<![\d ])\s*%", self.headings[column])
        )
        return found._replace(unit="%") if found and is_percent else found

    @cached_property
    def roles(self) -> tuple[str, ...]:
        """The role of each column, as far as its heading and its cells tell it."""
        stated = list(map(role_of, self.headings))
        named = self._mostly(lambda cell: family_in(cell) or is_distribution_text(cell))
        named = [index for index in named if index or len(stated) == 1]  # a name may be t or beta
        named += [index for index, role in enumerate(stated) if role == DISTRIBUTION]
        roles = [
            role if (index in self.numeric and role not in TEXT_ROLES) or role == UNIT else UNUSED
            for index, role in enumerate(stated)
        ]
        for index in reversed([index for index, role in enumerate(roles) if role == "value"]):
            if sum(role in ("value", "mode", "mean", "p50") for role in roles) > 1:
                roles[index] = UNUSED  # such as a column of totals beside the likely values
        if named:
            roles[named[0]] = DISTRIBUTION
        texts = [
            index
            for index, cells in enumerate(self.columns)
            if cells and not roles[index] and index not in self.numeric
        ]
        if texts:
            roles[max(texts, key=self._fitness_as_names)] = NAME
        return tuple(roles)

    def _fitness_as_names(self, index: int) -> tuple[bool, bool]:
        cells = self.columns[index]
        return bool(_SYMBOL.search(self.headings[index].lower())), len(set(cells)) == len(cells)

    @property
    def unheaded(self) -> list[int]:
        """The numeric columns after the names, if no heading says what any of them is."""
        if any(role not in TEXT_ROLES for role in self.roles):
            return []
        after = self.roles.index(NAME) if NAME in self.roles else -1
        return [index for index in self.numeric if index > after]


def is_blank(cell: str) -> bool:
    return cell in ("-", "—") or is_missing(cell)


def _cells(text: str) -> list[list[str]]:
    """Split at tabs; or lines such as x ~ normal(0, 1) at their sign; or else at ; or commas."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    declared = [match for line in lines if (match := _DECLARATION.fullmatch(line))]
    if "\t" not in text and len(declared) == len(lines):
        return [[match[1].strip(), match[2].strip(' "')] for match in declared]
    separator = next((each for each in "\t;" if each in text), ",")
    rows = Text.of(text).rows(separator)
    return [[" ".join(plain(cell).split()) for cell in row.cells] for row in rows]


def _are_levels(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first row's numbers are headings such as 10% and 90%, above plain numbers."""
    if len(rows) < 2:
        return False
    first, second = ([each for each in map(amount_in, row) if each] for row in rows[:2])
    are_percent = len(first) > 1 and all(each.unit == "%" for each in first)
    is_headed = not rows[0][0] or bool(re.search(r"(?i)\b(?:name|item|input|variable)", rows[0][0]))
    return are_percent and is_headed and not any(each.unit == "%" for each in second)


def looks_like_inputs(text: str) -> bool:
    """Whether a pasted text is rows of names and values, and not a formula or a program."""
    lines = [line for line in text[:20_000].splitlines() if line.strip()][:50]
    declared = [_DECLARATION.fullmatch(line.strip()) for line in lines]
    if len(lines) > 1 and all(match and _states_distribution(match) for match in declared):
        return True
    return any(_is_named_row([cell.strip() for cell in line.split("\t")]) for line in lines)


def _states_distribution(declaration: re.Match[str]) -> bool:
    name = declaration[2].strip(' "').partition("(")[0].lower()
    return name in FAMILIES or bool(re.search("[~∼±]", declaration[0]))


def _is_named_row(cells: Sequence[str]) -> bool:
    is_label = re.compile(r"[^\\^*={};]*[^\W\d][^\\^*={};]*").fullmatch
    names = [
        index
        for index, cell in enumerate(cells[:3])
        if is_label(cell[:200]) and not is_number(cell)
    ]
    is_formula = any(cell in ("+", "*", "/", "=") for cell in cells)
    return bool(cells[0] and names) and _has_values(cells[names[0] + 1 :]) and not is_formula
