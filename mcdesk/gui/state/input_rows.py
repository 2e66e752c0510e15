"""Read a spreadsheet's rows as inputs, and add them to a draft. No Qt here."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from mcdesk.data.cells import Amount, is_number
from mcdesk.data.totals import TOTAL
from mcdesk.data.units import is_unit
from mcdesk.data.values import decimal_marks
from mcdesk.errors import ProblemError, brief
from mcdesk.formula.builtins import CONSTANTS
from mcdesk.formula.tokens import NAME, SUPERSCRIPTS, WORDS
from mcdesk.gui.state import input_columns as columns
from mcdesk.gui.state.conversion import has_own_integrand, output_name, without_example
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.input_columns import InputTable, is_blank, titles_of
from mcdesk.gui.state.input_numbers import (
    Questions,
    RowNumbers,
    UnansweredError,
    digits,
    parameter_names,
)
from mcdesk.gui.state.inputs import missing_terms, names_in, terms_of, unused_name
from mcdesk.gui.state.pasting import distribution_in
from mcdesk.gui.state.rows import DefinitionRow, OutputRow, VariableRow, bare_name
from mcdesk.gui.state.summaries import range_of

# The roles that unheaded columns of numbers may have, by their count.
_LAYOUTS = {
    1: ["value"],
    2: ["mean sd", "low high", "value uncertainty", "p10 p90", "p5 p95"],
    3: ["low mode high", "mode low high", "low high mode", "p10 p50 p90", "p10 mode p90"],
}
_MOST_WORDS, _LONGEST_NAME = 4, 40
# "Provisional sum" is an item, so only the word total may have others beside it.
_TOTAL_ROW = re.compile(
    rf"(?i)(?:{TOTAL}|\w+ (?:sub-?)?total|(?:sub-?)?total(?: \w+){{1,2}})(?: ?\(.*\))?:?"
)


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
        self.questions = Questions(answers)
        self._draft = draft if has_own_integrand(draft) else without_example(draft)
        self._mark = self._decimal_mark(draft)
        self.roles = self._roles()
        names = self._names()
        declared = (VariableRow(name, "") for name in names if name)
        self._with_names = replace(self._draft, variables=(*self._draft.variables, *declared))
        self._declared = set(self._with_names.names)
        self.inputs = [self._input(index, name) for index, name in enumerate(names)]

    @property
    def taken(self) -> list[Input]:
        return [each for each in self.inputs if each.is_taken]

    @property
    def obstacle(self) -> str:
        """What the user must do before the inputs can be added; empty if nothing."""
        if not all(question.answer for question in self.questions.values()):
            return "These rows can be read in several ways. Choose one above."
        if any(each.is_wrong for each in self.taken):
            return "Some rows cannot be read. Change what a column is, or untick those rows."
        return "" if self.taken else "No row is ticked."

    @property
    def units(self) -> set[str]:
        return {each.unit for each in self.taken} - {""}

    @property
    def unused(self) -> list[int]:
        """The columns of numbers that are not read."""
        return [index for index in self.table.numeric if self.roles[index] == columns.UNUSED]

    @property
    def suggests_sum(self) -> bool:
        """Whether the rows look like the items of a total that the draft does not have yet."""
        draft, is_measured = self._draft, "uncertainty" in " ".join(self.table.headings).lower()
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
        if not (draft.outputs or draft.integrand.strip() or draft.is_posterior):
            draft = replace(draft, outputs=(OutputRow(output_name(draft, "total"), ""),))
        return self._with_sum(draft) if with_sum else draft

    def _with_sum(self, draft: Draft) -> Draft:
        """Return the draft with the rows in its first output, if that is a sum, or in a new one."""
        outputs, names = list(draft.outputs), [each.name for each in self.taken]
        is_sum = bool(outputs) and (not outputs[0].text.strip() or bool(terms_of(outputs[0].text)))
        if not is_sum:
            outputs.append(OutputRow(output_name(draft, "total"), ""))
        row = outputs[place := 0 if is_sum else -1]
        if is_sum and not row.text.strip():  # or the total would leave out the items typed before
            names = [*missing_terms("", draft), *names]
        text = " + ".join(dict.fromkeys([*terms_of(row.text), *names]))
        unit = row.unit or (min(self.units) if len(self.units) == 1 else "")
        outputs[place] = replace(row, text=text, unit=unit)
        return replace(draft, outputs=tuple(outputs))

    def _decimal_mark(self, draft: Draft) -> str:
        """Return the decimal mark. It is a question if the value of any cell depends on it."""
        table = self.table
        amounts = (table.amount(row, index) for row in table.rows for index in table.numeric)
        if not (unclear := next((each for each in amounts if each and each.is_open), None)):
            return "."
        likely = list(decimal_marks(table.columns[index] for index in table.numeric))
        if len(likely) != 1 and "mark" not in self._answers:  # one may put a high below its low
            readings = {m: Reading(table, draft, {**self._answers, "mark": m}) for m in ".,"}
            likely = [m for m, each in readings.items() if each._is_in_order]
        bare = Amount(unclear.digits, unclear.marks)
        choices = {m: f"{digits(bare.value(m))}, as decimals are written 0{m}5" for m in ".,"}
        return self.questions.ask(
            "mark",
            f"{bare.digits} means",
            choices,
            likely[0] * (len(likely) == 1) if likely else "",
        )

    @property
    def _is_in_order(self) -> bool:
        """Whether no row is wrong, and any three unheaded numbers fit a low, likely and high."""
        layout = self.questions.get("layout")
        fits = layout is None or bool(layout.answer) or len(self.table.unheaded) != 3
        return fits and not any(each.is_wrong for each in self.taken)

    def _roles(self) -> list[str]:
        roles, unheaded = list(self.table.roles), self.table.unheaded
        guessed = [columns.PARAMETER] * len(unheaded) if columns.DISTRIBUTION in roles else []
        is_chosen = all(f"column {index}" in self._answers for index in unheaded)
        if not (guessed or is_chosen) and len(unheaded) in _LAYOUTS:
            layouts = {each: titles_of(each.split()) for each in _LAYOUTS[len(unheaded)]}
            guessed = self.questions.ask(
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
        read = [role not in (columns.UNUSED, columns.NAME, columns.UNIT) for role in self.roles]
        if not any(cell and (read[i] or i in self.table.unheaded) for i, cell in enumerate(row)):
            return "It has no values."
        if _TOTAL_ROW.fullmatch(label):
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
        try:
            text, notes = self._text(row, name)
            is_constant = is_number(text)
            if not is_constant and self._declared.intersection(names_in(text)) <= {name}:
                notes.insert(0, range_of(name, text))
        except UnansweredError:
            return Input(name)
        except ProblemError as error:
            return Input(name, note=error.reason, is_wrong=True)
        notes += ["a constant"] * is_constant + [f"replaces {name}"] * (name in self._draft.names)
        note = "; ".join(filter(None, notes))
        return Input(name, text, note, is_constant=is_constant, unit=self._unit(row))

    def _unit(self, row: Sequence[str]) -> str:
        used = [index for index, role in enumerate(self.roles) if role not in columns.TEXT_ROLES]
        units = [self._cell(row, columns.UNIT)]
        headed = {columns.unit_in(self.table.headings[index]) for index in used} - {""}
        units += headed if len(headed) == 1 else ()  # not the a, m and b of a three-point estimate
        units += [each.unit for index in used if (each := self.table.amount(row, index))]
        units += filter(is_unit, [columns.unit_in(self._cell(row, columns.NAME))])
        return next((unit for unit in units if unit not in ("", "%", "‰")), "")

    def _text(self, row: Sequence[str], name: str) -> tuple[str, list[str]]:
        """Return a row's distribution or number, and any notes on how it was read."""
        cell = self._cell(row, columns.DISTRIBUTION)
        family = columns.family_in(cell) or ""
        if cell and not family and not is_number(cell):
            if text := distribution_in(cell.lstrip("~= "), name, self._with_names):
                return text, []
            raise ProblemError(
                f"'{brief(cell)}' is not a distribution; write one as in normal(10, 2)"
            )
        if not all(
            self.questions[key].answer for key in self.questions.keys() & {"mark", "layout"}
        ):
            raise UnansweredError
        numbers = RowNumbers(self._amounts(row, family), self._mark, family, self.questions)
        return numbers.text(), numbers.notes

    def _amounts(self, row: Sequence[str], family: str) -> dict[str, Amount]:
        """Return a row's numbers by their roles."""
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
            elif role in named:
                raise ProblemError(f"two columns are {titles_of([role])}; set one to 'not used'")
            else:
                named[role] = amount
        if len({each.unit for each in (*named.values(), *in_order)} - {"", "%", "‰"}) > 1:
            raise ProblemError("its numbers are in different currencies")
        if not in_order:
            return named
        names = parameter_names(family, len(in_order), self.questions)
        return dict(zip(names, in_order, strict=True))


def valid_name(label: str, taken: set[str]) -> str:
    """Return an unused name for a label: steel_frame for "1.2 Steel frame (k€)", and Fy for Fy."""
    text = re.split(r"\s*[(\[]", re.sub(r"^[\d.)]+\s+(?=\w)", "", label))[0]
    words = re.findall(rf"[^\Wπ{SUPERSCRIPTS}]+", text)[:_MOST_WORDS]
    stem = "_".join(words)[:_LONGEST_NAME]
    if len(words) > 1 or (len(stem) > 3 and stem.istitle()):  # words, and not a symbol
        stem = stem.lower()
    stem = stem if re.fullmatch(NAME, stem) else "_".join(filter(None, ["x", stem]))
    stem = stem if re.fullmatch(NAME, stem) else "x"
    is_reserved = stem != "E" and stem.lower() in (*WORDS, *CONSTANTS)
    return unused_name(stem, taken | {stem} if is_reserved else taken)
