"""The methods and proposals that Compare runs, from the [compare] table. No Qt here."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from mcdesk.algorithms.registry import AUTOMATIC, BASELINE, GENERAL_METHODS, METHODS, user_of
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import VariableRow, bare_name
from mcdesk.gui.state.states import is_random

Proposal = Mapping[str, str]

_USUAL = [method.name for method in METHODS.values() if method.usually_compared]
_USERS = {method.needs: user_of(method.needs).name for method in METHODS.values() if method.needs}
_COMMON = [BASELINE.name, *_USERS.values(), *_USUAL]  # those that may be ticked by default
# The same for a model with observations, where draws from the prior seldom meet the posterior.
_USUAL_FOR_DATA = ["laplace", "metropolis", "hmc", "smc"]
_COMMON_FOR_DATA = [BASELINE.name, AUTOMATIC.name, *_USUAL_FOR_DATA, "gibbs", "langevin"]
# The same for states that are observed, with and without unknown parameters.
_FOR_STATES = ["particle-filter", "ensemble-kalman"]
_FOR_PARAMETERS = ["metropolis+particle-filter", "hmc"]


class Candidate(NamedTuple):
    """One method or proposal in a comparison, as a draft that can be run."""

    title: str
    draft: Draft


def title_of(method: str) -> str:
    names = [name.strip().lower() for name in method.split("+")]
    return " + ".join(METHODS[name].title if name in METHODS else name for name in names)


def proposal_of(draft: Draft) -> Proposal:
    rows = zip(draft.proposal_keys, draft.proposable, strict=False)
    return {key: row.proposal for key, row in rows if row.proposal}


def describe(proposal: Proposal) -> str:
    if len(proposal) == 1:
        return next(iter(proposal.values()))
    return ", ".join(f"{name} ∼ {text}" for name, text in proposal.items())


def ticked_methods(draft: Draft) -> list[str]:
    """Return the methods to compare. The default is a few general ones, and the form's own."""
    ticked = draft.views.get("compare", {}).get("methods")
    if not isinstance(ticked, list):
        tables = {"proposal": proposal_of(draft), "control": draft.controls}
        own = [_USERS[table] for table, given in tables.items() if given]
        if draft.states and draft.observations:  # a proposal alone would be for the whole path
            own = [f"{_FOR_STATES[0]}+{method}" for method in own if method == _USERS["proposal"]]
        ticked = [*own, *_usual(draft), draft.method]
    order = [*METHODS, *map(str, ticked)]
    return sorted({BASELINE.name, *map(str, ticked)}, key=order.index)


def _usual(draft: Draft) -> list[str]:
    if not draft.observations:
        return _USUAL
    if not any(is_random(row, draft) for row in draft.states):
        return _USUAL_FOR_DATA
    return _FOR_PARAMETERS if draft.variables else _FOR_STATES


def common_methods(draft: Draft) -> list[str]:
    """Return the methods that are listed before the user asks for more."""
    if draft.states and draft.observations:
        return [BASELINE.name, AUTOMATIC.name, *dict.fromkeys([*_usual(draft), "hmc"])]
    return _COMMON_FOR_DATA if draft.observations else _COMMON


def commonest_first(draft: Draft) -> list[str]:
    methods = METHODS if draft.states else GENERAL_METHODS
    return list(dict.fromkeys([*common_methods(draft), *methods]))


def subject_of(draft: Draft) -> str:
    """Return the output or variable whose mean is estimated; nothing, if it is the integrand's."""
    variables = draft.variables if draft.is_posterior or not draft.states else ()
    keys = [row.key for row in draft.outputs] + [row.key for row in variables]
    if draft.states and not (keys or draft.integrand.strip()):
        return f"{draft.states[0].name}{'[1]' * bool(draft.states[0].size)} at the last step"
    if draft.integrand.strip() or not keys:
        return ""
    return bare_name(keys[0].strip()) + "[1]" * ("[" in keys[0])


def kept_proposals(draft: Draft) -> list[Proposal]:
    kept = draft.views.get("compare", {}).get("proposals")
    tables = [each for each in kept if isinstance(each, Mapping)] if isinstance(kept, list) else []
    return [{name: str(text) for name, text in table.items()} for table in tables]


def candidates_of(draft: Draft) -> list[Candidate]:
    """Return the candidates, baseline first. A kept proposal uses the form's method if it can."""
    kept, candidates = kept_proposals(draft), []
    for method in ticked_methods(draft):
        own, title = draft.with_setting("method", method), title_of(method)
        if kept and own.uses("proposal") and proposal_of(own):
            title = _with_proposal_title(own)
        candidates.append(Candidate(title, own))
    for proposal in kept:
        own = _with_proposal(draft, proposal).using("proposal")
        if not any(own.same_run(candidate.draft) for candidate in candidates):
            candidates.append(Candidate(_with_proposal_title(own, proposal), own))
    return candidates


def _with_proposal_title(draft: Draft, proposal: Proposal | None = None) -> str:
    method = "" if draft.method == _USERS["proposal"] else f"{draft.method}, "
    return f"{method}q: {describe(proposal or proposal_of(draft))}"


def _with_proposal(draft: Draft, proposal: Proposal) -> Draft:
    left = dict(proposal)
    rows = tuple(replace(row, proposal=left.pop(bare_name(row.key), "")) for row in draft.variables)
    states = tuple(replace(row, proposal=left.pop(row.label, "")) for row in draft.states)
    strays = tuple(VariableRow(key, "", text) for key, text in left.items())
    return replace(draft, variables=rows, states=states, strays=strays)
