"""The differences between two drafts, in the words of the form. No Qt."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from mcdesk.algorithms.registry import OPTIONS
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.values import setting_text
from mcdesk.problem.schema import VIEWS
from mcdesk.results.differences import correlated_pairs

_NONE, _DEFAULT = "none", "default"
_SETTINGS = {
    "samples": "Points",
    "abs_tol": "± abs.",
    "rel_tol": "± rel.",
    "confidence": "Level",
    "quantiles": "Percentiles",
}
_IN_TABS = {"copies": "replications", "sizes": "N", "leapfrogs": "leapfrog steps"}


class Change(NamedTuple):
    """A field of the form, with its text before and after."""

    label: str
    before: str
    after: str


class _Entry(NamedTuple):
    """A field's label and text, and what it means if the field is empty or absent."""

    label: str
    text: str
    otherwise: str = _NONE
    key: str = ""  # if its label can change, as when a definition gets a slider


def changes_between(old: Draft, new: Draft) -> list[Change]:
    """Return each field that differs, in the order of the form, and then those of the tabs."""
    rows = []
    for part in (_problem, _method, _tabs, _exact):
        before, after = ({e.key or e.label: e for e in part(draft)} for draft in (old, new))
        for key, entry in (after | before).items():
            texts = (own[key].text if key in own else "" for own in (before, after))
            words = (" ".join(text.split()) or entry.otherwise for text in texts)
            rows.append(Change(entry.label, *words))
    return [row for row in rows if row.before != row.after]


def _problem(draft: Draft) -> Iterator[_Entry]:
    yield _Entry("Integrand f", draft.integrand)
    yield from (_Entry(f"Output {row.key}", row.text) for row in draft.outputs)
    yield from (_Entry(f"Target p for {row.key}", row.target) for row in draft.variables)
    for table in draft.correlations:
        yield from (_Entry(f"Correlation of {names}", x) for names, x in _correlations(table))
    yield from (_Entry(f"State {row.label}", row.text) for row in draft.states)
    yield _Entry("Steps", draft.steps, _DEFAULT)
    yield from (_Entry(f"Observation {row.key}", row.text) for row in draft.observations)
    for row in draft.weights:
        yield _Entry("Weight w" if row.key == "weight" else "Weight log w", row.text)
    for each in draft.definitions:
        label = f"{'Slider' if each.slider else 'Definition'} {each.key}"
        yield _Entry(label, each.text, key=f"define.{each.key}")


def _correlations(table: Mapping[str, object]) -> list[tuple[str, str]]:
    try:
        return list(correlated_pairs(table))
    except (TypeError, ValueError, LookupError):  # the form will say what is wrong with it
        return [("several variables", str(table))]


def _method(draft: Draft) -> Iterator[_Entry]:
    yield _Entry("Method", " with ".join(each.title for each in draft.methods) or draft.method)
    for key, row in zip(draft.proposal_keys, draft.proposable, strict=False):
        yield _Entry(f"Proposal q for {key}", row.proposal)
    for number, control in enumerate(draft.controls, start=1):
        yield _Entry(f"Control {number}", f"{control.formula}, with mean {control.mean}")
    for key, text in draft.run.items():
        if key != "method":
            label = _SETTINGS.get(key, key.replace("_", " ").capitalize())
            yield _Entry(label, text, OPTIONS[key].default if key in OPTIONS else _DEFAULT)


def _tabs(draft: Draft) -> Iterator[_Entry]:
    for view in VIEWS[1:]:  # the Result tab's table only chooses plots
        for key, value in draft.views.get(view, {}).items():
            label = f"{view.title()}, {_IN_TABS.get(key, key.replace('_', ' '))}"
            yield _Entry(label, _tab_text(key, value), _DEFAULT)


def _tab_text(key: str, value: object) -> str:
    if isinstance(value, list):
        return "; ".join(_tab_text(key, each) for each in value)
    return setting_text("samples" if key in ("sizes", "numbers") else key, value)


def _exact(draft: Draft) -> Iterator[_Entry]:
    yield _Entry("Exact value", draft.exact * draft.exact_on)
