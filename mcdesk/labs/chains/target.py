"""The lab's targets: densities of two variables, from a typed formula or from a problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import Array, quiet
from mcdesk.errors import ProblemError
from mcdesk.formula import graph
from mcdesk.formula.buffered import BufferedProgram
from mcdesk.formula.densities import total_log_density
from mcdesk.formula.distributions import DistributionSpec, IntervalSpec
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.gradient import gradient
from mcdesk.formula.graph import Node
from mcdesk.formula.latex import latex
from mcdesk.formula.operations import add, compare, every, multiply, subtract
from mcdesk.formula.program import Program
from mcdesk.labs.chains.contours import Contour, contours_of
from mcdesk.labs.chains.grid import Grid, fitted_grid
from mcdesk.model.compiler import compile_model
from mcdesk.model.model import fixed_points
from mcdesk.model.names import names_of
from mcdesk.model.statement import Statement

VARIABLES = "x", "y"
# In nanoseconds, by the cost model: for one round of the grid, and for one point.
_GRID_COST, _MOST_COST = 2 * 10**7, 10**6
_FEWEST_KNOTS, _MOST_KNOTS, _MOST_HINTS = 72, 300, 12


class Preset(NamedTuple):
    """A target that the lab offers."""

    title: str
    log_density: str


PRESETS = {
    "normal": Preset("Correlated normal", "-(x^2 - 1.8x y + y^2) / 0.38"),
    "banana": Preset("Banana", "-x^2/2 - 2(y - x^2/2)^2"),
    "ring": Preset("Ring", "-8(sqrt(x^2 + y^2) - 2)^2"),
    "funnel": Preset("Funnel", "-y^2/8 - y/2 - x^2 exp(-y)/2"),
    "two-modes": Preset(
        "Two modes", "log(exp(-2(x + 2)^2 - 2y^2) + exp(-2(x - 2)^2 - 2(y - 1)^2))"
    ),
    "edge": Preset("A sharp boundary", "log(y > abs(x)) - (x^2 + y^2)/2"),
}


class Density:
    """A log density of two variables, as a kernel takes it. Where it is undefined, p is 0."""

    dimension = 2

    def __init__(self, log_p: Node, variables: Sequence[Node]) -> None:
        self._variables = variables  # two numbers, or one vector
        self.program = Program([log_p])  # for its cost and its constants
        self._log_p = BufferedProgram([log_p])
        self._with_gradient = BufferedProgram([log_p, *gradient(log_p, variables)])

    def _values(self, points: Array) -> dict[str, Array]:
        """Return the variables by name, at points of shape (2, count)."""
        rows = points if len(self._variables) == 2 else [points]
        return {each.name: row for each, row in zip(self._variables, rows, strict=True)}

    def __call__(self, points: Array) -> Array:
        (log_p,) = self._log_p(self._values(points), points.shape[1])
        return np.where(log_p < np.inf, log_p, -np.inf)

    def with_gradient(self, points: Array) -> tuple[Array, Array]:
        log_p, *parts = self._with_gradient(self._values(points), points.shape[1])
        slopes = np.vstack(parts)
        is_usable = np.isfinite(log_p) & np.isfinite(slopes)
        return np.where(log_p < np.inf, log_p, -np.inf), np.where(is_usable, slopes, 0.0)


@dataclass(frozen=True, eq=False)
class Target:
    """A density with all that is known of it without any chain."""

    text: str  # as the user would know it
    latex: str  # empty for a problem's own, which the form shows
    names: tuple[str, ...]
    density: Density
    grid: Grid
    contours: list[Contour]
    hides_exact: bool = False  # as its statement does

    def true_mean(self, axis: int) -> float:
        """Return a variable's mean by the grid; NaN if it is unknown or hidden."""
        return np.nan if self.hides_exact else self.grid.mean(axis)

    @staticmethod
    @quiet
    def of(
        text: str, typeset: str, names: Sequence[str], density: Density, hints: Sequence[Array]
    ) -> "Target":
        if (cost := density.program.cost) > _MOST_COST:
            reason = "this density takes too long for its contours to be drawn"
            raise ProblemError(f"{reason}; use a shorter formula, or fewer rows of data")
        knots = int(np.clip((_GRID_COST / max(cost, 1)) ** 0.5, _FEWEST_KNOTS, _MOST_KNOTS))
        grid = fitted_grid(density, hints, knots)
        return Target(text, typeset, tuple(names), density, grid, contours_of(density, grid))


@lru_cache(maxsize=8)
def typed_target(statement: Statement, is_log: bool) -> Target:
    """Return the target whose density, or log density, is a statement's integrand in x and y."""
    text, names = statement.integrand, names_of(statement)
    if not text.strip():
        example = "-(x^2 + y^2)/2" if is_log else "exp(-(x^2 + y^2)/2)"
        raise ProblemError(f"type a formula in x and y, such as {example}")
    tree = names.parse(text)
    node = names.scope([("", text)]).value(tree)
    if node.shape:
        raise ProblemError(f"this is {graph.describe(node.shape)}, and a density is one number")
    if missing := [name for name in VARIABLES if name not in node.variables]:
        remedy = f"add a {'term' if is_log else 'factor'} in {missing[0]}"
        raise ProblemError(f"the density must depend on both x and y; {remedy}")
    variables = [graph.variable(name, ()) for name in VARIABLES]
    density = Density(node if is_log else FUNCTIONS["log"].build(node), variables)
    numbers = np.unique(np.abs(density.program.constants))[-_MOST_HINTS:]
    if not is_log:
        _refuse_negative(Program([node]), np.append(numbers, np.geomspace(0.01, 100, 21)))
    left = "log p" if is_log else "p"
    typeset = (r"\log p = " if is_log else r"p \propto ") + latex(tree, names.all)
    hints = [np.append(-numbers, numbers)] * 2
    target = Target.of(f"{left} = {text.strip()}", typeset, VARIABLES, density, hints)
    return replace(target, hides_exact=statement.hides_exact)


def _refuse_negative(density: Program, sizes: Array) -> None:
    x, y = (each.ravel() for each in np.meshgrid(*[np.append(sizes, -sizes)] * 2))
    if (is_negative := density({"x": x, "y": y}, len(x))[0] < 0).any():
        at = np.argmin(np.where(is_negative, np.hypot(x, y), np.inf))
        reason = f"negative at x = {rounding.short(x[at], 3)}, y = {rounding.short(y[at], 3)}"
        remedy = "if it is a logarithm, choose Typed log density; else multiply by a condition"
        raise ProblemError(f"{reason}; {remedy}")


def _log_target(source: DistributionSpec | IntervalSpec, x: Node) -> Node:
    if isinstance(source, DistributionSpec):
        return total_log_density(source, x)
    low, high = source.nodes
    is_between = compare(">=", multiply(subtract(x, low), subtract(high, x)), graph.constant(0))
    return FUNCTIONS["log"].build(every(is_between) if x.shape else is_between)


@lru_cache(maxsize=2)
def own_target(statement: Statement) -> Target:
    """Return a problem's target, times its weight, in the problem's own two variables."""
    model, remedy = compile_model(statement), "choose another target"
    if model.dimension != 2:
        have = rounding.several(model.dimension, "variable")
        raise ProblemError(f"the lab needs two variables, and the problem has {have}; {remedy}")
    for variable in model.variables:
        if variable.discrete:
            raise ProblemError(f"{variable.name} is discrete, so it has no contours; {remedy}")
    if model.copula:
        raise ProblemError(f"the lab cannot draw a [[correlation]]; use mvnormal, or {remedy}")
    variables = [graph.variable(each.name, each.shape) for each in model.variables]
    pairs = zip(model.variables, variables, strict=True)
    terms = [_log_target(each.target.source, x) for each, x in pairs]
    terms += [model.weight.log_graph] if model.weight else []
    prior = np.vstack(list(model.prior.draw(fixed_points(model)).values.values()))
    hints = np.nanquantile(prior, np.linspace(0, 1, _MOST_HINTS), axis=1, method="nearest").T
    text = "the problem's posterior" if model.weight else "the problem's target"
    target = Target.of(text, "", model.labels, Density(reduce(add, terms), variables), list(hints))
    return replace(target, hides_exact=statement.hides_exact)
