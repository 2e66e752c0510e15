"""Edits of a draft's observations, and the priors of the parameters that they name. No Qt here."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mcdesk.algorithms.registry import AUTOMATIC, BASELINE
from mcdesk.data.floats import array_of
from mcdesk.distributions.base import PROBABILITY, PROPORTION
from mcdesk.engine.state_plots import TRUE_PREFIX
from mcdesk.formula.tokens import NAME
from mcdesk.gui.forms import kinds
from mcdesk.gui.state.conversion import without_example
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.inputs import names_in, undeclared, unused_name
from mcdesk.gui.state.rows import ObservationRow, VariableRow, bare_name
from mcdesk.model.statement import MOST_DIMENSIONS

_INDEXED = re.compile(rf"((?>{NAME}))\s*+\[\s*+([0-9]{{1,5}}|(?>{NAME}))\s*+\]")
_LIST = re.compile(r"\s*\[(?!\s*\[)")
_PRODUCT = re.compile(rf"\bdot\(\s*+((?>{NAME}))\s*+,\s*+((?>{NAME}))\s*+\)")
_PROPER = {kinds.FLAT.text: "normal(mean=0, sd=1)", kinds.FLAT_POSITIVE.text: "exponential(rate=1)"}


def observable(draft: Draft) -> list[str]:
    """Return the columns of data, and the definitions that are vectors made of data alone.

    With states, each is observed step by step, as y[t], and a matrix has a row for each step.
    """
    vectors = {row.key.strip(): bool(draft.states) or not row.is_matrix for row in draft.data}
    vectors |= dict.fromkeys(true_states(draft), False)
    texts = {row.key.strip(): row.text for row in draft.definitions if not row.arguments}
    uses = {name: set(names_in(text)) for name, text in texts.items()}
    varying = {bare_name(row.key) for rows in (draft.variables, draft.outputs) for row in rows}
    varying |= {*draft.state_names}
    lists = {name for name, text in texts.items() if _LIST.match(text)}
    made = _with_users({*vectors, *lists}, uses) - _with_users(varying, uses)
    names = (name for name in (*vectors, *uses) if vectors.get(name, name in made))
    return [observed_key(draft, name) for name in names]


def observed_key(draft: Draft, name: str) -> str:
    return f"{name}[t]" if draft.states else name


def true_states(draft: Draft) -> list[str]:
    """Return the data that are the true values of a state, as a simulation leaves them."""
    names = {TRUE_PREFIX + name for name in draft.state_names}
    return [row.key for row in draft.data if row.key in names]


def _with_users(names: set[str], uses: Mapping[str, set[str]]) -> set[str]:
    """Return these names, and all definitions that use one, directly or not."""
    while users := {name for name, used in uses.items() if used & names} - names:
        names = names | users
    return names


def with_auto(draft: Draft) -> Draft:
    """Return the draft with Auto in place of Plain, which does not suit observations."""
    return draft.with_setting("method", AUTOMATIC.name) if draft.methods == (BASELINE,) else draft


def with_observation(draft: Draft) -> Draft:
    """Return the draft with one more observation. The first also turns Plain into Auto."""
    if not draft.observations:
        draft = with_auto(without_example(draft))
    scalars = [f"{name}[t]" for name in draft.state_names]
    scalars += [row.key.strip() for row in draft.variables if "[" not in row.key]
    mean = scalars[0] if scalars else unused_name("mu", draft.names)
    text = f"normal(mean={mean}, sd={unused_name('sigma', draft.names)})"
    observed = {row.key for row in draft.observations}
    column = next((name for name in observable(draft) if name not in observed), "")
    if draft.states and not column:  # it can be simulated
        column = observed_key(draft, unused_name("y", [*draft.names, *map(bare_name, observed)]))
    return replace(draft, observations=(*draft.observations, ObservationRow(column, text)))


def new_parameters(
    draft: Draft, data: Mapping[str, bytes], observed: Sequence[str]
) -> list[VariableRow]:
    """Return a variable for each name that these lines of a model leave undeclared.

    With observations its prior is flat. Without them it must be a distribution.
    """
    used = set(names_in(" ".join(observed)))
    texts = [*observed] + [row.text for row in draft.definitions if row.key.strip() in used]
    typed = {row.key.strip(): row.text for row in draft.definitions if _LIST.match(row.text)}
    lengths: dict[str, int] = {}
    for name, length in (pair for text in texts for pair in _lengths(text, data, typed)):
        lengths[name] = max(length, lengths.get(name, 0))
    names = [name for text in texts for name in undeclared(text, draft)]
    names += [name for name in lengths if name not in draft.names]
    priors = {name: _flat(name, observed) for name in names}
    if not draft.observations:
        priors = {name: _PROPER.get(text, text) for name, text in priors.items()}
    return [
        VariableRow(f"{name}[{lengths[name]}]" if name in lengths else name, text)
        for name, text in priors.items()
    ]


def new_hyperparameters(draft: Draft) -> list[VariableRow]:
    """Return a variable with a flat prior for each name that the priors leave undeclared."""
    priors = [row.target for row in draft.variables if draft.observations]
    names = dict.fromkeys(name for text in priors for name in undeclared(text, draft))
    return [VariableRow(name, _flat(name, priors)) for name in names]


def _lengths(
    text: str, data: Mapping[str, bytes], typed: Mapping[str, str]
) -> Iterator[tuple[str, int]]:
    """Yield the least length of each vector in a[3], a[group] or dot(X, a)."""
    for name, index in _INDEXED.findall(text):
        listed = map(int, re.findall(r"\b[0-9]{1,5}\b", typed.get(index, "")))
        largest = np.nanmax(array_of(data[index])) if index in data else max(listed, default=0)
        if 1 <= (length := int(index if index.isdecimal() else largest)) <= MOST_DIMENSIONS:
            yield name, length
    for matrix, name in _PRODUCT.findall(text):
        if matrix in data:
            yield name, array_of(data[matrix]).shape[-1]


def _flat(name: str, distributions: Sequence[str]) -> str:
    """Return the flat prior over the values that the parameters of this name may take."""
    domains = set(kinds.domains_of(name, distributions))
    if domains & {PROBABILITY, PROPORTION}:
        return "uniform(low=0, high=1)"
    is_positive = any(each.contains(1.5) and not each.contains(-1.5) for each in domains)
    return (kinds.FLAT_POSITIVE if is_positive else kinds.FLAT).text
