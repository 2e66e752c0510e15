"""The model's inputs: the smallest sets of its variables that are independent of each other."""

from functools import lru_cache

import numpy as np

from mcdesk.arrays import Array, Mask, quiet
from mcdesk.distributions.base import Distribution
from mcdesk.distributions.families.mvnormal import MultivariateNormal
from mcdesk.formula.graph import variables_in
from mcdesk.model.model import Model
from mcdesk.model.variable import Variable

MOST_DIFFERENTIATED = 200  # coordinates, for a budget or a design point
_TAIL_SCORES = np.array([-3.72, -3.09, 0, 3.09, 3.72])  # the median, and tails of 1e-3 and 1e-4
_HEAVY_SHAPE = 0.23  # k of a tail there. At 0.25 or more, the fourth moment would be infinite.


@lru_cache(maxsize=16)
def inputs_of(model: Model) -> dict[str, tuple[str, ...]]:
    """Return each input's variables, under their names joined by +.

    Variables belong together if they are correlated, or if one is in another's parameters.
    """
    places = {variable.name: place for place, variable in enumerate(model.variables)}
    sets = {name: frozenset([name]) for name in places}
    dependent = (v for v in model.variables if v.target.varies)
    links = [{v.name, *variables_in(v.target.source.nodes)} for v in dependent]
    for linked in (*links, *model.groups):
        joined = frozenset[str]().union(*(sets[name] for name in linked))
        sets.update(dict.fromkeys(joined, joined))
    ordered = (sorted(each, key=places.__getitem__) for each in dict.fromkeys(sets.values()))
    return {"+".join(names): tuple(names) for names in ordered}


@lru_cache(maxsize=16)
def inputs_in_use(model: Model) -> Mask:
    """Return whether each input is in each output's formula, with shape (inputs, outputs)."""
    used = [output.graph.variables for output in model.outputs]
    inputs = inputs_of(model).values()
    return np.array([[not names.isdisjoint(each) for names in used] for each in inputs])


@lru_cache(maxsize=16)
def heavy_inputs(model: Model) -> Mask:
    """Return whether each input has a tail so heavy that its variance is hard to estimate."""
    heavy = {variable.name for variable in model.variables if _has_heavy_tail(variable)}
    return np.array([not heavy.isdisjoint(names) for names in inputs_of(model).values()])


@quiet
def _has_heavy_tail(variable: Variable) -> bool:
    target = variable.fixed_target
    if not isinstance(target, Distribution) or target.joint or variable.discrete:
        return False
    scores = np.broadcast_to(_TAIL_SCORES, (variable.size, len(_TAIL_SCORES)))
    x = np.asarray(target.from_normal(scores))
    sizes = np.abs(x - x[:, 2:3])
    return bool(np.any(np.log10(sizes[:, [0, 4]] / sizes[:, [1, 3]]) > _HEAVY_SHAPE))


@lru_cache(maxsize=16)
def score_factor(model: Model) -> Array:
    """Return the L for which L z holds the coordinates' normal scores Φ⁻¹(F(x)), for independent z.

    F is the distribution given any variables in the parameters.
    """
    factor = np.eye(model.dimension)
    for variable in model.variables:
        if isinstance(target := variable.fixed_target, MultivariateNormal):
            own, cov = variable.coordinate + np.arange(variable.size), target.cov[..., 0]
            factor[np.ix_(own, own)] = np.linalg.cholesky(cov) / np.sqrt(cov.diagonal())[:, None]
    if model.copula:
        own = np.array([member.coordinate for member in model.copula.members])
        factor[np.ix_(own, own)] = model.copula.root
    return factor


@lru_cache(maxsize=16)
def linear_correlations(model: Model) -> Array:
    """Return Pearson's correlations of the coordinates whose parameters are constant."""
    matrix = score_factor(model) @ score_factor(model).T
    if model.copula:
        own = [member.coordinate for member in model.copula.members]
        matrix[np.ix_(own, own)] = model.copula.linear
    return matrix
