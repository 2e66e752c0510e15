"""Targets worth a look, each with a proposal for rejection. No Qt here."""

from dataclasses import replace

from mcdesk.gui.labs.samplers.work import LAB, variable_in
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import VariableRow, bare_name

# {x} is the variable.
PRESETS = {
    "A waiting time": ("exponential(rate=1)", "exponential(rate=0.5)"),
    "A bell": ("normal(0, 1)", "cauchy(0, 1)"),
    "Two humps": ("mixture([1, 2], normal(-2, 0.5), normal(1.5, 1))", "normal(0, 2.5)"),
    "Heavy tails": ("cauchy(0, 1)", "cauchy(0, 2)"),
    "A far tail": ("truncated(normal(0, 1), 4, inf)", "4 + exponential(rate=3)"),
    "Two poles": ("beta(0.5, 0.5)", "beta(0.4, 0.4)"),
    "A slope": ("density((10 - 2{x})/25, 0, 5)", "uniform(0, 5)"),
    "Waves, unnormalised": ("density(exp(-{x}^2/2) sin(3{x})^2, -inf, inf)", "normal(0, 1)"),
    "A spike": ("density(exp(-20000({x} - 0.3)^2), 0, 1)", "uniform(0, 1)"),
    "A count": ("poisson(3)", "geometric(0.25) - 1"),
    "Heads in ten tosses": ("binomial(10, 0.5)", "integers(0, 10)"),
}


def preset_row(draft: Draft, title: str) -> VariableRow:
    name = variable_in(draft) or "x"
    target, proposal = PRESETS[title]
    return VariableRow(name, target.format(x=name), proposal)


def with_preset(draft: Draft, title: str) -> Draft:
    """A weight would make it another target, and c belonged to the last one."""
    new = preset_row(draft, title)
    rows = tuple(new if bare_name(row.key) == new.key else row for row in draft.variables)
    return replace(draft, variables=rows or (new,), weights=()).with_view(LAB, bound="")
