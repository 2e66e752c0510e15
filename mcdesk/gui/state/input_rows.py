"""Read a spreadsheet's rows as inputs, and add them to a draft. No Qt here.

Each choice that the cells leave open is a `Question`. One with no safe answer waits for the user.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from mcdesk.data.cells import Amount, is_number
from mcdesk.data.totals import TOTAL
from mcdesk.data.units import is_unit
from mcdesk.data.values import decimal_marks
from mcdesk.distributions.families import FAMILIES
from mcdesk.errors import ProblemError, brief
from mcdesk.formula.builtins import CONSTANTS
from mcdesk.formula.tokens import NAME, WORDS
from mcdesk.gui.state import input_columns as columns
from mcdesk.gui.state.conversion import has_own_integrand, output_name, without_example
from mcdesk.gui.state.data_import import name_for
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.input_columns import CONSTANT, InputTable, is_blank
from mcdesk.gui.state.inputs import names_in, terms_of
from mcdesk.gui.state.pasting import distribution_in
from mcdesk.gui.state.rows import DefinitionRow, OutputRow, VariableRow, bare_name
from mcdesk.gui.state.summaries import range_of

# The roles that unheaded columns of numbers may have, by their count.
_LAYOUTS = {
    1: ["value"],
    2: ["mean sd", "low high", "value uncertainty", "p10 p90", "p5 p95"],
    3: ["low mode high", "mode low high", "low high mode", "p10 p50 p90", "p10 mode p90"],
}
_UNCERTAINTIES = {
    "1": "a standard deviation (k = 1)",
    "2": "an expanded uncertainty (k = 2)",
    "limit": "a limit: value ± this",
}
_THREE_POINT, _BY_MOMENTS = ("pert", "triangular"), ("normal", "lognormal", "gamma")
# Programs differ over what these families' parameters are.
_CONVENTIONS = {
    "lognormal": ["mean sd", "meanlog sdlog"],
    "gamma": ["shape scale", "shape rate", "mean sd"],
    "exponential": ["mean", "rate"],
    "weibull": ["shape scale", "scale shape"],
    "gumbel": ["location scale", "mean sd"],
}
_HALF_WIDTHS = {
    "uniform": math.sqrt(3),
    "triangular": math.sqrt(6),
    "arcsine": math.sqrt(2),
}  # in sds
_IS_TOTAL = re.compile(
    rf"(?i)(?:\w+ )?(?:{TOTAL})(?: (?:costs?|estimate|price|project))?(?: ?\(.*\))?:?"
)
_ORDER = ("low", "mean", "mode", "high", "sd", "cv")


class Question(NamedTuple):
    """A choice in how the rows are read."""

    caption: str
    choices: Mapping[str, str]
    answer: str  # empty until the user has chosen


class Input(NamedTuple):
    """What one row becomes."""

    name: str = ""
    text: str = ""  # a distribution, or a constant's number
    note: str = ""
    is_taken: bool = True
    is_wrong: bool = False  # the note then says why
    is_constant: bool = False
    unit: str = ""


class Reading:
    """A table read as inputs, given the user's answers so far.

    The keys of `answers` are those of `questions`; "column 2" for a role; and "row 3", with
    "take" or "skip".
    """

    def __init__(self, table: InputTable, draft: Draft, answers: Mapping[str, str]) -> None:
        self.table, self._answers = table, answers
        self.questions: dict[str, Question] = {}
        self._draft = draft if has_own_integrand(draft) else without_example(draft)
        self._mark = self._decimal_mark(draft)
        self.roles = self._roles()
        names = self._names()
        declared = (VariableRow(name, "") for name in names if name)
        self._with_names = replace(self._draft, variables=(*self._draft.variables, *declared))
        self.inputs = [self._input(index, name) for index, name in enumerate(names)]

    @property
    def taken(self) -> list[Input]:
        return [each for each in self.inputs if each.is_taken]

    @property
    def obstacle(self) -> str:
        """What the user must do before the inputs can be added; empty if nothing."""
        for question in self.questions.values():
            if not question.answer:
                return "These rows can be read in several ways. Choose one above."
        if any(each.is_wrong for each in self.taken):
            return "Some rows cannot be read. Change what a column is, or untick those rows."
        return "" if self.taken else "No row is ticked."

    @property
    def units(self) -> set[str]:
        return {each.unit for each in self.taken} - {""}

    @property
    def suggests_sum(self) -> bool:
        """Whether the rows look like the items of a total that the draft does not have yet."""
        draft, is_measured = self._draft, "uncertainty" in self.roles
        has_formula = any(row.text.strip() and not terms_of(row.text) for row in draft.outputs[:1])
        is_wanted = not (has_formula or draft.integrand.strip() or is_measured)
        return is_wanted and len(self.taken) > 1 and len(self.units) < 2

    def applied(self, with_sum: bool) -> Draft:
        """Return the draft with the inputs. Each replaces any input or number of the same name."""
        draft, taken = self._draft, self.taken
        random = {each.name: each.text for each in taken if not each.is_constant}
        fixed = {each.name: each.text for each in taken if each.is_constant}
        variables = [
            replace(row, target=random.get(bare_name(row.key), row.target))
            for row in draft.variables
            if bare_name(row.key) not in fixed
        ]
        definitions = [
            replace(row, text=fixed.get(row.key, row.text))
            for row in draft.definitions
            if row.key not in random
        ]
        old = {bare_name(row.key) for rows in (variables, definitions) for row in rows}
        variables += [VariableRow(*item) for item in random.items() if item[0] not in old]
        definitions += [DefinitionRow(*item) for item in fixed.items() if item[0] not in old]
        draft = replace(draft, variables=tuple(variables), definitions=tuple(definitions))
        if not (draft.outputs or draft.integrand.strip() or draft.weights):
            draft = replace(draft, outputs=(OutputRow(output_name(draft, "total"), ""),))
        return self._with_sum(draft) if with_sum else draft

    def _with_sum(self, draft: Draft) -> Draft:
        """Return the draft with the rows in its first output, if that is a sum, or in a new one."""
        outputs, names = list(draft.outputs), [each.name for each in self.taken]
        is_sum = bool(outputs) and (not outputs[0].text.strip() or bool(terms_of(outputs[0].text)))
        if not is_sum:
            outputs.append(OutputRow(output_name(draft, "total"), ""))
        row = outputs[place := 0 if is_sum else -1]
        text = " + ".join(dict.fromkeys([*terms_of(row.text), *names]))
        unit = row.unit or (min(self.units) if len(self.units) == 1 else "")
        outputs[place] = replace(row, text=text, unit=unit)
        return replace(draft, outputs=tuple(outputs))

    def _ask(self, key: str, caption: str, choices: Mapping[str, str], usual: str = "") -> str:
        answer = self._answers.get(key, "")
        question = Question(caption, choices, answer if answer in choices else usual)
        return self.questions.setdefault(key, question).answer

    def _decimal_mark(self, draft: Draft) -> str:
        """Return the decimal mark. It is a question if the value of any cell depends on it."""
        table = self.table
        amounts = (table.amount(row, index) for row in table.rows for index in table.numeric)
        if not (unclear := next((each for each in amounts if each and each.is_open), None)):
            return "."
        likely = list(decimal_marks(table.columns[index] for index in table.numeric))
        if len(likely) != 1 and "mark" not in self._answers:  # one may put a high below its low
            readings = {m: Reading(table, draft, {**self._answers, "mark": m}) for m in ".,"}
            likely = [m for m, each in readings.items() if not any(x.is_wrong for x in each.taken)]
        bare = Amount(unclear.digits, unclear.marks)
        choices = {m: f"{_digits(bare.value(m))}, as decimals are written 0{m}5" for m in ".,"}
        return self._ask(
            "mark",
            f"{bare.digits} means",
            choices,
            likely[0] * (len(likely) == 1) if likely else "",
        )

    def _roles(self) -> list[str]:
        roles, unheaded = list(self.table.roles), self.table.unheaded
        guessed = [columns.PARAMETER] * len(unheaded) if columns.DISTRIBUTION in roles else []
        is_chosen = all(f"column {index}" in self._answers for index in unheaded)
        if not (guessed or is_chosen) and len(unheaded) in _LAYOUTS:
            layouts = {each: _listed(each) for each in _LAYOUTS[len(unheaded)]}
            guessed = self._ask(
                "layout", "The columns are", layouts, self._layout(unheaded)
            ).split()
        for index, role in zip(unheaded, guessed, strict=False):
            roles[index] = role
        return [self._answers.get(f"column {index}", role) for index, role in enumerate(roles)]

    def _layout(self, unheaded: Sequence[int]) -> str:
        """Return the layout that the order of the numbers shows, or "" if it shows none."""
        amounts = ([self.table.amount(row, index) for index in unheaded] for row in self.table.rows)
        full = [[each for each in row if each] for row in amounts if all(row)]
        rows = [[each.value(self._mark or ".") for each in row] for row in full]
        if len(unheaded) == 2:  # a low is never above its high, but a mean may be below its sd
            falling = sum(first > second >= 0 for first, second in rows)
            return "mean sd" if 2 * falling > len(rows) else ""
        for layout in _LAYOUTS[3][:3] if len(unheaded) == 3 else ():
            low, mode, high = map(layout.split().index, ("low", "mode", "high"))
            if 2 * sum(row[low] <= row[mode] <= row[high] for row in rows) > len(rows):
                return layout
        return "value" if len(unheaded) == 1 else ""

    def _cell(self, row: Sequence[str], role: str) -> str:
        cell = row[self.roles.index(role)] if role in self.roles else ""
        return "" if is_blank(cell) and role != columns.NAME else cell

    def _reason_to_skip(self, row: Sequence[str]) -> str:
        label = self._cell(row, columns.NAME)
        values = (
            cell
            for cell, role in zip(row, self.roles, strict=True)
            if role not in columns.TEXT_ROLES
        )
        if not (any(map(is_number, row)) or any(values) or self._cell(row, columns.DISTRIBUTION)):
            return "It has no values."
        if _IS_TOTAL.fullmatch(label):
            return "It looks like a total of other rows."
        return "It has no name." if columns.NAME in self.roles and not label else ""

    def _is_taken(self, index: int) -> bool:
        usual = "skip" if self._reason_to_skip(self.table.rows[index]) else "take"
        return self._answers.get(f"row {index}", usual) == "take"

    def _names(self) -> list[str]:
        """Return a different valid name for each row that is taken."""
        draft = self._draft
        taken = {
            *(row.key for rows in (draft.outputs, draft.data) for row in rows),
            *draft.functions,
        }
        taken |= set() if columns.NAME in self.roles else set(draft.names)
        names = []
        for index, row in enumerate(self.table.rows):
            label = self._cell(row, columns.NAME) or f"x{index + 1}"
            names.append(valid_name(label, taken) if self._is_taken(index) else "")
            taken.add(names[-1])
        return names

    def _input(self, index: int, name: str) -> Input:
        row = self.table.rows[index]
        if not name:
            return Input(note=self._reason_to_skip(row), is_taken=False)
        notes: list[str] = []
        try:
            text = self._text(row, name, notes)
            is_constant = is_number(text)
            if text and not is_constant and set(names_in(text)).isdisjoint(self._with_names.names):
                notes.insert(0, range_of(name, text))
        except ProblemError as error:
            return Input(name, note=error.reason, is_wrong=True)
        notes += ["a constant"] * is_constant + [f"replaces {name}"] * (name in self._draft.names)
        note = "; ".join(filter(None, notes))
        return Input(name, text, note, is_constant=is_constant, unit=self._unit(row))

    def _unit(self, row: Sequence[str]) -> str:
        used = [index for index, role in enumerate(self.roles) if role not in columns.TEXT_ROLES]
        units = [self._cell(row, columns.UNIT)]
        units += [columns.unit_in(self.table.headings[index]) for index in used]
        units += [each.unit for index in used if (each := self.table.amount(row, index))]
        units += filter(is_unit, [columns.unit_in(self._cell(row, columns.NAME))])
        return next((unit for unit in units if unit not in ("", "%", "‰")), "")

    def _text(self, row: Sequence[str], name: str, notes: list[str]) -> str:
        """Return a row's distribution or number, or "" if that waits for an answer."""
        cell = self._cell(row, columns.DISTRIBUTION)
        family = columns.family_in(cell) or ""
        if cell and not family and not is_number(cell):
            if text := distribution_in(cell.lstrip("~= "), name, self._with_names):
                return text
            raise ProblemError(f"'{brief(cell)}' is no distribution; write one as in normal(10, 2)")
        if any(
            not self.questions[key].answer for key in ("mark", "layout") if key in self.questions
        ):
            return ""
        amounts = self._amounts(row, family)
        if amounts is None:
            return ""
        given = _absolute(amounts, self._mark, notes)
        if "uncertainty" in given and not self._settle_uncertainty(given, family):
            return ""
        if (constant := _constant(given, family)) is not None:
            return _digits(constant)
        family, used = self._family(given, family)
        if unused := [role for role in given if role not in used]:
            notes.append(f"not used: {_listed(' '.join(unused))}")
        return f"{family}({', '.join(f'{role}={_digits(given[role])}' for role in used)})"

    def _amounts(self, row: Sequence[str], family: str) -> dict[str, Amount] | None:
        """Return a row's numbers by their roles, or None if those wait for an answer."""
        named: dict[str, Amount] = {}
        in_order: list[Amount] = []
        for index, role in enumerate(self.roles):
            if role == columns.DISTRIBUTION and is_number(row[index]):
                role = "value"
            if role in columns.TEXT_ROLES or is_blank(row[index]):
                continue
            if not (amount := self.table.amount(row, index)):
                raise ProblemError(f"'{brief(row[index])}' is not a number")
            if role == columns.PARAMETER:
                in_order.append(amount)
            elif named.setdefault(role, amount) is not amount:
                raise ProblemError(f"two columns are {_listed(role)}; set one to 'not used'")
        if len({each.unit for each in (*named.values(), *in_order)} - {"", "%", "‰"}) > 1:
            raise ProblemError("its numbers are in different currencies")
        if not in_order:
            return named
        if family in ("", CONSTANT):
            names = ["value"]
        elif family in _CONVENTIONS:
            choices = {each: _listed(each) for each in _CONVENTIONS[family]}
            if not (names := self._ask(family, f"The numbers of {family} are", choices).split()):
                return None
        else:
            names = [each.name for each in FAMILIES[family].parameters()]
        if len(in_order) > len(names):
            takes = f"{family} takes {', '.join(names)}" if family else "it names no family"
            raise ProblemError(f"{takes}, but the row has {len(in_order)} numbers")
        return dict(zip(names, in_order, strict=False))

    def _settle_uncertainty(self, given: dict[str, float], family: str) -> bool:
        """Replace an uncertainty by an sd or limits. Return False if that waits for an answer."""
        if not (meaning := self._ask("uncertainty", "An uncertainty is", _UNCERTAINTIES)):
            return False
        size = given.pop("uncertainty")
        centre = next((role for role in ("value", "mean", "mode") if role in given), None)
        if meaning != "limit":
            given.setdefault("sd", size / int(meaning))
        elif centre:
            middle = given.pop(centre)
            given |= {"low": middle - size, "high": middle + size}
            given |= {"mode": middle} if family in _THREE_POINT else {}
        return True

    def _family(self, given: dict[str, float], family: str) -> tuple[str, list[str]]:
        """Return the family, and the numbers that give it. It may add to `given` or rename them."""
        levels = sorted(
            (r for r in given if re.fullmatch(r"p[\d.]+", r)), key=lambda r: float(r[1:])
        )
        spread = [role for role in ("sd", "cv") if role in given][:1]
        ends = (
            ["low", "high"]
            if {"low", "high"} <= given.keys()
            else levels[:: max(len(levels) - 1, 1)]
        )
        if "value" in given:
            given.setdefault("mean" if spread or len(ends) < 2 else "mode", given.pop("value"))
        inner = ["mode"] if "mode" in given else levels[1:-1]
        three = [ends[0], inner[len(inner) // 2], ends[1]] if inner and len(ends) == 2 else []
        moments = ["mean", *spread] if spread and "mean" in given else []
        if not family:
            family = self._usual_family(three, moments, ends)
        if family in _HALF_WIDTHS and moments == ["mean", "sd"] and not ends:
            mean, half = given.pop("mean"), given.pop("sd") * _HALF_WIDTHS[family]
            given |= {"low": mean - half, "high": mean + half}
            given |= {"mode": mean} if family in _THREE_POINT else {}
        own = FAMILIES[family].parameters()
        needed = [each.name for each in own if each.name in given or not each.optional]
        ways = [needed, *(way for way in (three, moments, ends) if len(way) == len(needed))]
        ways = [way for way in ways if way and given.keys() >= set(way)]
        return family, ways[0] if ways else list(given)

    def _usual_family(self, three: list[str], moments: list[str], ends: list[str]) -> str:
        """Return the family for a row that names none."""
        families: tuple[str, ...]
        if three[:1] == ["low"]:
            key, caption, families = "three", "Low, likely and high give", _THREE_POINT
        elif three:
            key, caption, families = (
                "three levels",
                "Three percentiles give",
                (*_THREE_POINT, "lognormal", "normal"),
            )
        elif moments:
            key, caption, families = "moments", "A mean and its spread give", _BY_MOMENTS
        elif ends == ["low", "high"]:
            return "uniform"
        elif len(ends) == 2:
            key, caption, families = "two levels", "Two percentiles give", (*_BY_MOMENTS, "uniform")
        else:
            raise ProblemError("these numbers give no distribution; say what each column is")
        return self._ask(key, caption, {each: each for each in families}, families[0])


def _absolute(amounts: Mapping[str, Amount], mark: str, notes: list[str]) -> dict[str, float]:
    """Return the values. A percentage beside a central value that is none is relative to that."""
    given = {role: amount.value(mark) for role, amount in amounts.items()}
    centre = next((role for role in ("value", "mode", "mean", "p50") if role in given), None)
    if centre is None or amounts[centre].unit == "%":
        return given
    relative = [role for role, each in amounts.items() if each.unit == "%" and role != "cv"]
    ends = [role for role in relative if role not in ("sd", "uncertainty")]
    if ends and not min(given[role] for role in ends) <= 0:
        raise ProblemError("write a range in percent with its signs, as in -10% and +20%")
    for role in relative:
        given[role] = given[role] * abs(given[centre]) + given[centre] * (role in ends)
    if relative:
        notes.append(f"percentages are of {_digits(given[centre])}")
    return given


def _constant(given: Mapping[str, float], family: str) -> float | None:
    """Return the value of a row that has no spread, or else None."""
    places = {value for role, value in given.items() if role not in ("sd", "cv")}
    is_central = bool(given.keys() & {"value", "mean", "mode"})
    has_no_spread = len(places) == 1 and not (given.get("sd") or given.get("cv"))
    is_stated = len(given) > 1 and given.keys() <= {*_ORDER, "value"}
    if has_no_spread and (
        is_stated or (family in ("", CONSTANT) and (is_central or len(given) > 1))
    ):
        return places.pop()
    if family == CONSTANT:
        raise ProblemError("a constant has one number")
    return None


def _digits(number: float) -> str:
    return f"{number + 0.0:.14g}".replace("e+", "e")


def _listed(roles: str) -> str:
    return ", ".join(columns.ROLES.get(role, role) for role in roles.split())


def valid_name(label: str, taken: set[str]) -> str:
    """Return the label if it can be a name, or else one made of its words: steel_frame."""
    word = re.split(r"\s*[(\[]", label)[0]
    is_free = word not in taken and (word == "E" or word.lower() not in (*WORDS, *CONSTANTS))
    is_symbol = re.fullmatch(NAME, word) and not (len(word) > 3 and word.istitle())
    return word if is_symbol and is_free and len(word) < 60 else name_for(label[:60], taken)
