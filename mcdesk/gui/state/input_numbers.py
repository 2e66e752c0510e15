"""The distribution that the numbers of one pasted row give. No Qt here.

Each choice that the numbers leave open is a `Question`. One with no safe answer waits for the user.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mcdesk.data.cells import Amount
from mcdesk.distributions.families import FAMILIES
from mcdesk.errors import ProblemError
from mcdesk.gui.state.input_columns import CONSTANT, titles_of

_CENTRES, _SPREADS = ("value", "mode", "mean", "p50"), ("sd", "cv", "uncertainty")
_THREE_POINT, _BY_MOMENTS = ("pert", "triangular"), ("normal", "lognormal", "gamma")
_SHIFTED = "shifted lognormal"
# The square of half the width of each symmetric family with limits, in variances.
_HALF_WIDTHS = {"uniform": 3, "triangular": 6, "pert": 7, "arcsine": 2}
_UNCERTAINTIES = {
    "sd": "a standard deviation (k = 1)",
    "expanded": "an expanded uncertainty (k = 2)",
    "limit": "a limit: the value ± this",
    "by family": "a limit if the family has limits; otherwise k = 2",
}
# Programs differ over what these families' parameters are.
_CONVENTIONS = {
    "lognormal": ["mean sd", "meanlog sdlog"],
    "gamma": ["shape scale", "shape rate", "mean sd"],
    "exponential": ["mean", "rate"],
    "weibull": ["shape scale", "scale shape"],
    "gumbel": ["location scale", "mean sd"],
}


class Question(NamedTuple):
    """A choice in how the rows are read."""

    caption: str
    choices: Mapping[str, str]
    answer: str  # empty until the user has chosen


class UnansweredError(Exception):
    """The signal that a row cannot be read until the user answers a question."""


class Questions(dict[str, Question]):
    """The questions that reading the rows has raised, by their keys."""

    def __init__(self, answers: Mapping[str, str]) -> None:
        super().__init__()
        self._answers = answers

    def ask(self, key: str, caption: str, choices: Mapping[str, str], usual: str = "") -> str:
        """Return the user's answer, or else the usual one, which may be empty."""
        answer = self._answers.get(key, "")
        question = Question(caption, choices, answer if answer in choices else usual)
        return self.setdefault(key, question).answer

    def require(self, key: str, caption: str, choices: Mapping[str, str]) -> str:
        """Return the user's answer, or raise UnansweredError."""
        if not (answer := self.ask(key, caption, choices)):
            raise UnansweredError
        return answer


def digits(number: float) -> str:
    """Return a number's text, without the noise that arithmetic leaves in its last digits."""
    return f"{number + 0.0:.15g}".replace("e+", "e")


def parameter_names(family: str, count: int, questions: Questions) -> list[str]:
    """Return the roles of so many numbers, which follow a family's name in order."""
    if family in _CONVENTIONS:
        choices = {each: titles_of(each.split()) for each in _CONVENTIONS[family]}
        names = questions.require(family, f"The numbers of {family} are", choices).split()
    elif family in FAMILIES:
        names = [each.name for each in FAMILIES[family].parameters()]
    else:
        names = ["value"]
    if count > len(names):
        takes = f"{family} takes {', '.join(names)}" if family else "it names no family"
        raise ProblemError(f"{takes}, but the row has {count} numbers")
    return names[:count]


class RowNumbers:
    """The numbers of one row by their roles, and any family that it names."""

    def __init__(
        self, amounts: Mapping[str, Amount], mark: str, family: str, questions: Questions
    ) -> None:
        self.notes: list[str] = []
        self._family, self._questions = family, questions
        self._given = {role: amount.value(mark) for role, amount in amounts.items()}
        if not all(map(math.isfinite, self._given.values())):
            raise ProblemError("numbers must be below 1e308 in size")
        self._centre = next((role for role in _CENTRES if role in amounts), "")
        if self._centre and amounts[self._centre].unit != "%":
            self._make_absolute([r for r in amounts if amounts[r].unit == "%" and r != "cv"])

    def _make_absolute(self, relative: Sequence[str]) -> None:
        """Replace percentages of the central value by what they amount to."""
        given, centre = self._given, self._given[self._centre]
        ends = [role for role in relative if role not in _SPREADS]
        if ends and min(given[role] for role in ends) > 0:  # 10% below, or 10% of it?
            raise ProblemError("write a range in percent with its signs, as in -10% and +20%")
        for role in relative:
            given[role] = given[role] * abs(centre) + (centre if role in ends else 0)
        if relative:
            self.notes.append(f"percentages are of {digits(centre)}")

    def text(self) -> str:
        """Return the distribution, or the number if there is no spread."""
        given = self._given
        if self._is_constant():
            return digits(next(given[role] for role in given if role not in _SPREADS))
        if self._family == CONSTANT:
            raise ProblemError("a constant has one number")
        if "uncertainty" in given:
            self._settle_uncertainty()
        if "value" in given:
            is_between = len(self._ends) == 2 and not given.keys() & {"sd", "cv"}
            given.setdefault("mode" if is_between else "mean", given.pop("value"))
        family = self._family or self._usual_family()
        if family == _SHIFTED:
            return self._shifted_lognormal()
        if family in _HALF_WIDTHS and {"mean", "sd"} <= given.keys() and not self._ends:
            self._set_limits(given.pop("mean"), given.pop("sd") * math.sqrt(_HALF_WIDTHS[family]))
        used = self._roles_for(family)
        if unused := [role for role in given if role not in used]:
            self.notes.append(f"not used: {titles_of(unused)}")
        return f"{family}({', '.join(f'{role}={digits(given[role])}' for role in used)})"

    def _shifted_lognormal(self) -> str:
        """Return the lognormal, shifted and perhaps mirrored, that has three percentiles exactly.

        A lognormal's median is the geometric mean of two percentiles that are symmetric about it.
        """
        first, middle, last = self._three
        low, median, high = (self._given[role] for role in self._three)
        if middle != "p50" or float(first[1:]) + float(last[1:]) != 100:
            raise ProblemError(f"a {_SHIFTED} needs P50 and a pair such as P10 and P90")
        if not low < median < high:
            raise ProblemError("the percentiles must increase")
        below, above = median - low, high - median
        if math.isclose(below, above, rel_tol=1e-4):
            return f"normal({first}={digits(low)}, {last}={digits(high)})"
        shift = float(f"{median - below * above / (above - below):.12g}")
        near, far = sorted(abs(end - shift) for end in (low, high))
        inner = f"lognormal({first}={near:.12g}, {last}={far:.12g})"
        return f"{digits(shift)} {'+' if above > below else '-'} {inner}"

    def _is_constant(self) -> bool:
        """Whether the spread is 0, or there is only a central value, and no family."""
        given = self._given
        places = [role for role in given if role not in _SPREADS]
        if not all(role in (*_CENTRES, "low", "high", *self._levels) for role in places):
            return False
        is_one = len({given[role] for role in places}) == 1
        is_stated = len(given) > 1 or bool(self._centre and self._family in ("", CONSTANT))
        return is_one and is_stated and not any(given.get(role) for role in _SPREADS)

    def _settle_uncertainty(self) -> None:
        """Replace an uncertainty by an sd, or by limits."""
        meaning = self._questions.require("uncertainty", "An uncertainty is", _UNCERTAINTIES)
        if meaning == "by family":
            meaning = "limit" if self._family in _HALF_WIDTHS else "expanded"
        size = self._given.pop("uncertainty")
        if meaning != "limit":
            self._given.setdefault("sd", size / 2 if meaning == "expanded" else size)
        elif self._family and self._family not in _HALF_WIDTHS:
            raise ProblemError(f"{self._family} has no limits; choose another meaning above")
        elif self._centre:
            self._set_limits(self._given.pop(self._centre), size)

    def _set_limits(self, middle: float, half_width: float) -> None:
        self._given |= {"low": middle - half_width, "high": middle + half_width}
        if self._family in _THREE_POINT:
            self._given["mode"] = middle

    @property
    def _levels(self) -> list[str]:
        """The percentiles that are given, rising."""
        levels = (role for role in self._given if re.fullmatch(r"p[\d.]+", role))
        return sorted(levels, key=lambda role: float(role[1:]))

    @property
    def _ends(self) -> list[str]:
        """The limits, or else the outer percentiles; or none."""
        if {"low", "high"} <= self._given.keys():
            return ["low", "high"]
        return [levels[0], levels[-1]] if len(levels := self._levels) > 1 else []

    @property
    def _three(self) -> list[str]:
        """The ends, with the mode or a middle percentile between them; or none."""
        ends = self._ends
        inner = ["mode"] if "mode" in self._given else [r for r in self._levels if r not in ends]
        return [ends[0], inner[len(inner) // 2], ends[1]] if inner and ends else []

    @property
    def _moments(self) -> list[str]:
        spreads = [role for role in ("sd", "cv") if role in self._given]
        return ["mean", spreads[0]] if spreads and "mean" in self._given else []

    def _usual_family(self) -> str:
        """Return the family for a row that names none."""
        if self._three[:1] == ["low"]:
            return self._choose("Low, likely and high give", *_THREE_POINT)
        if self._three:
            return self._choose(
                "Three percentiles give", *_THREE_POINT, _SHIFTED, "lognormal", "normal"
            )
        if self._moments:
            return self._choose("A mean and its spread give", *_BY_MOMENTS)
        if self._ends == ["low", "high"]:
            if "mean" in self._given:
                raise ProblemError(
                    "a mean is not the most likely value; choose which of them this column is"
                )
            return "uniform"
        if self._ends:
            return self._choose("Two percentiles give", *_BY_MOMENTS, "uniform")
        raise ProblemError("these numbers do not define a distribution; choose what each column is")

    def _choose(self, caption: str, *families: str) -> str:
        return self._questions.ask(caption, caption, {each: each for each in families}, families[0])

    def _roles_for(self, family: str) -> list[str]:
        """Return the numbers that give the family; or all, so that its error names the fault."""
        own = FAMILIES[family].parameters()
        needed = [each.name for each in own if each.name in self._given or not each.optional]
        ways = (needed, self._three, self._moments, self._ends)
        fitting = (way for way in ways if len(way) == len(needed) and {*way} <= self._given.keys())
        return next(fitting, list(self._given))
