"""The problem for a regression: its names, formulas, priors, budget and notes. No Qt here.

The priors are weakly informative, and scaled to the data as the R package rstanarm does it.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.registry import AUTOMATIC
from mcdesk.data.cells import TRUTHS
from mcdesk.errors import brief
from mcdesk.formula.builtins import CALLABLE
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.input_rows import valid_name
from mcdesk.gui.state.regression_columns import LOGISTIC, NORMAL, POISSON, Regression, Regressor
from mcdesk.gui.state.rows import DefinitionRow, ObservationRow, OutputRow, VariableRow, bare_name
from mcdesk.problem.schema import KEYS

_PRIOR_SDS = 2.5
_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
# The fewest and the most evaluations of a run. Many groups need chains, whose draws take several.
_BUDGETS, _BUDGETS_OF_CHAINS, _FEW_GROUPS = (10_000, 50_000), (50_000, 300_000), 20
_MOST_ROWS_EVALUATED = 5 * 10**8  # in all, which takes some seconds


class Family(NamedTuple):
    """How a response depends on the linear predictor."""

    title: str
    meaning: str
    likelihood: str  # with {} for the linear predictor
    predictor: str  # its usual name
    scale: str  # what the linear predictor is, with {} for the response
    effect: str = ""  # how to read a coefficient


FAMILIES = {
    NORMAL: Family("Linear", "A measurement.", "normal({}, {sigma})", "mu", "the mean of {}"),
    LOGISTIC: Family(
        "Logistic",
        "One of two values, such as yes or no.",
        "bernoulli(expit({}))",
        "eta",
        "the log odds of {}",
        " A coefficient b multiplies the odds by exp(b).",
    ),
    POISSON: Family(
        "Poisson",
        "A count: 0, 1, 2, ...",
        "poisson(exp({}))",
        "eta",
        "the log of the mean of {}",
        " A coefficient b multiplies the mean by exp(b).",
    ),
}


class _Parameter(NamedTuple):
    """A variable of the model, and its line in the notes."""

    row: VariableRow
    meaning: str


class _Names:
    """The names that a problem has used so far."""

    def __init__(self) -> None:
        self._taken = {*CALLABLE, *KEYS} - {"weight"}

    def new(self, text: str) -> str:
        """Return an unused, valid name that is like the text."""
        self._taken.add(name := valid_name(unicodedata.normalize("NFKC", text), self._taken))
        return name

    def of(self, column: Regressor) -> str:
        """Return a name for a column. An indicator's has its label too, unless that is yes."""
        stem = valid_name(unicodedata.normalize("NFKC", column.title), set())
        stem = stem.lower() if len(stem) > 2 and stem.istitle() else stem
        base, label = (re.sub(r"\.0+$", "", text) for text in (column.base, column.label))
        if not label or (label.lower(), base.lower()) in (("1", "0"), *TRUTHS):
            return self.new(stem)
        words = re.findall(r"\w+", re.sub(r"^-(?=\d)", "minus", label))[:3]
        return self.new("_".join([stem[:16], *words]))


class _Slope(NamedTuple):
    """A predictor's coefficient. Centring a predictor puts the intercept's prior at the data."""

    parameter: _Parameter
    term: str  # of the linear predictor
    shift: str  # what takes the intercept from the predictor's centre to 0

    @staticmethod
    def of(column: Regressor, x: str, names: _Names, scale: float) -> "_Slope":
        b, centre = names.new(f"b_{x}"), _centre(column)
        prior = _normal(0, _PRIOR_SDS * scale / column.values.std(ddof=1))
        parameter = _Parameter(VariableRow(b, prior), f"the effect of {_change_in(column)}")
        if not centre:
            return _Slope(parameter, f"{b}*{x}", "")
        return _Slope(parameter, f"{b}*({x}{_less(centre)})", f"{_less(centre)}*{b}")


def draft_of(regression: Regression) -> Draft:
    """Return an ordinary problem that fits the regression."""
    response, group, family = regression.response, regression.group, FAMILIES[regression.family]
    names = _Names()
    columns = [response, *regression.predictors, *([group] if group else [])]
    data = [replace(column.link, key=names.of(column)) for column in columns]
    scale = float(response.values.std(ddof=1)) if regression.family == NORMAL else 1.0

    pairs = zip(regression.predictors, data[1:], strict=False)
    slopes = [_Slope.of(column, row.key, names, scale) for column, row in pairs]
    parameters, terms = [each.parameter for each in slopes], [each.term for each in slopes]
    shifts = "".join(each.shift for each in slopes)
    intercept, linear = names.new("intercept"), names.new(family.predictor)
    level = names.new("alpha") if shifts else intercept
    where = "the predictors are at their centres, or 0" if shifts else "every predictor is 0"
    meaning = f"`{linear}` where {where}" if terms else f"the common value of `{linear}`"
    prior = _normal(_typical(regression), _PRIOR_SDS * scale)
    parameters.append(_Parameter(VariableRow(level, prior), meaning))

    spread, sigma = f"exponential(mean={_round(scale):g})", names.new("sigma")
    if regression.family == NORMAL:
        parameters.append(_Parameter(VariableRow(sigma, spread), "the sd of a row around its mean"))
    if group:
        tau, u = names.new("tau"), names.new("u")
        effects = VariableRow(f"{u}[{regression.groups}]", f"normal(0, {tau})")
        parameters.append(_Parameter(VariableRow(tau, spread), "the sd between the groups"))
        parameters.append(_Parameter(effects, f"what each {_code(group.title)} adds"))
        terms.append(f"{u}[{data[-1].key}]")
    draft = Draft(
        title=_title(regression),
        outputs=(OutputRow(intercept, level + shifts),) if shifts else (),
        variables=tuple(each.row for each in parameters),
        definitions=(DefinitionRow(linear, " + ".join([level, *terms])),),
        data=tuple(data),
        observations=(ObservationRow(data[0].key, family.likelihood.format(linear, sigma=sigma)),),
        run={"method": AUTOMATIC.name, "samples": f"{budget_for(regression):,}"},
    )
    return replace(draft, notes="\n".join(_notes(regression, draft, parameters)) + "\n")


def budget_for(regression: Regression) -> int:
    """Return the evaluations for a run. Each costs time in proportion to the rows."""
    fewest, most = _BUDGETS_OF_CHAINS if regression.groups > _FEW_GROUPS else _BUDGETS
    affordable = round(_round(_MOST_ROWS_EVALUATED / len(regression.response.values)))
    return min(max(affordable, fewest), most)


def _typical(regression: Regression) -> float:
    """Return the mean of the intercept's prior."""
    mean = float(regression.response.values.mean())
    if regression.family == NORMAL:
        return _rounded_to(mean, float(regression.response.values.std()))
    return round(math.log(mean)) if regression.family == POISSON else 0


def _centre(column: Regressor) -> float:
    """Return a round number near a predictor's mean; 0 if the predictor is not far from 0."""
    mean, sd = float(column.values.mean()), float(column.values.std())
    is_indicator = np.isin(column.values, (0, 1)).all()
    return 0 if is_indicator or abs(mean) < sd else _rounded_to(mean, sd)


def _rounded_to(value: float, sd: float) -> float:
    return round(value, -math.floor(math.log10(sd))) + 0.0  # never -0


def _round(value: float) -> float:
    """Return the nearest number such as 0.25, 4 or 1,500."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * min(_ROUND, key=lambda digits: abs(math.log(digits * power / value)))


def _normal(mean: float, sd: float) -> str:
    return f"normal({mean:.15g}, {_round(sd):g})"


def _less(number: float) -> str:
    """Return the text that subtracts a number."""
    return f" {'-' if number > 0 else '+'} {abs(number):.15g}"


def _title(regression: Regression) -> str:
    titles = list(dict.fromkeys(_one_line(each.title) for each in regression.predictors))
    listed = " and ".join(filter(None, [", ".join(titles[:-1]), *titles[-1:]]))
    listed = listed if len(listed) < 30 else rounding.several(len(titles), "predictor")
    title = f"{FAMILIES[regression.family].title} regression of"
    return f"{title} {_one_line(regression.response.title)}" + f" on {listed}" * bool(titles)


def _one_line(text: str) -> str:
    return brief(" ".join(text.split()))


def _code(text: str) -> str:
    """Return a text of the table as Markdown that shows it as it is."""
    return "`" + re.sub(r"<(?=/?details)", "‹", _one_line(text)).replace("`", "'") + "`"


def _change_in(column: Regressor) -> str:
    if column.label:
        return f"{_code(column.title)} being {_code(column.label)}, against {_code(column.base)}"
    return f"one more unit of {_code(column.title)}"


def _notes(regression: Regression, draft: Draft, parameters: list[_Parameter]) -> Iterator[str]:
    """Yield the lines of the notes. They give no prior's numbers, as those may be edited."""
    response, family = regression.response, FAMILIES[regression.family]
    subject = _code(response.title) + f" being {_code(response.label)}" * bool(response.label)
    rows, file = rounding.several(len(response.values), "row"), PurePath(response.link.file).name
    lost = f", leaving out {regression.left_out:,} more" * bool(regression.left_out)
    yield f"The model was written for {rows} of {_code(file)}{lost}."
    yield f"`{draft.definitions[0].key}` is {family.scale.format(subject)}.{family.effect}"
    yield "\n### The parameters\n"
    yield from (f"- `{bare_name(row.key)}`: {meaning}." for row, meaning in parameters)
    for output in draft.outputs:
        yield f"- `{output.key}`: `{draft.definitions[0].key}` where every predictor is 0."
    yield "\n### The priors\n"
    yield "They are weakly informative: they exclude only unrealistic values."
    unit = " sds of the response" if regression.family == NORMAL else ""
    yield (
        f"A change of one sd in a predictor is expected to move `{draft.definitions[0].key}` by "
        f"less than about {_PRIOR_SDS:g}{unit}."
    )
    if draft.outputs:
        yield "Predictors far from 0 are centred, to put the intercept's prior at the data."
    yield "If you know more, change them. [The manual](posteriors.md#the-priors) has the rules."
