"""The draft: the form's text exactly as typed, and its conversion to a file's keys. No Qt here.

Autosave files use the field names of the draft, so the names must not change.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from mcdesk.algorithms.method import Method
from mcdesk.algorithms.registry import (
    BASELINE,
    METHODS,
    OPTIONS,
    methods_named,
    user_of,
    uses,
    with_method,
)
from mcdesk.arrays import Shape
from mcdesk.data.columns import names_with_gaps
from mcdesk.diagnostics.base import Remedy
from mcdesk.errors import BadNameError, ProblemError
from mcdesk.gui.state.rows import (
    ControlRow,
    DataRow,
    DefinitionRow,
    ObservationRow,
    OutputRow,
    StateRow,
    VariableRow,
    WeightRow,
    bare_name,
)
from mcdesk.gui.state.values import (
    file_value,
    setting_text,
    setting_value,
    view_value,
)
from mcdesk.model.names import STEP_NAMES
from mcdesk.model.statement import (
    CORRELATIONS,
    WEIGHTS,
    formula_text,
    split_variable,
)
from mcdesk.problem.pasted import with_integral
from mcdesk.problem.problem import Problem, hiding_exact
from mcdesk.problem.schema import FORMAT, VIEWS, check_keys

_INTEGRAL = ("integrand", "target")


@dataclass(frozen=True)
class Draft:
    """The contents of the form, which may be invalid. An edit makes a new draft."""

    title: str = ""
    notes: str = ""
    integrand: str = ""  # may be empty if there is an output, a state, an observation or a weight
    exact: str = ""
    exact_on: bool = False
    hides_exact: bool = False  # in homework; no key of a file holds it
    outputs: tuple[OutputRow, ...] = ()
    variables: tuple[VariableRow, ...] = ()
    correlations: tuple[Mapping[str, Any], ...] = ()  # the file's tables
    definitions: tuple[DefinitionRow, ...] = ()
    data: tuple[DataRow, ...] = ()
    observations: tuple[ObservationRow, ...] = ()
    states: tuple[StateRow, ...] = ()
    steps: str = ""  # empty for as many as the observed data have rows
    strays: tuple[VariableRow, ...] = ()  # a file's proposals for variables that it lacks
    weights: tuple[WeightRow, ...] = ()  # one at most, unless a file has wrongly given both
    controls: tuple[ControlRow, ...] = ()
    run: Mapping[str, str] = field(default_factory=dict)
    views: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # each tab's own table
    saved: Mapping[str, Any] = field(default_factory=dict, compare=False)  # the file's own keys

    @staticmethod
    def of(keys: Mapping[str, Any]) -> "Draft":
        """Return the draft for a file's keys. Wrong keys are refused, but not wrong formulas."""
        check_keys(saved := keys)
        with suppress(ProblemError):
            keys = with_integral(keys)
        proposals, variables = dict(keys.get("proposal", {})), []
        for key, target in keys.get("target", {}).items():
            own = key if key in proposals else bare_name(key)
            variables.append(VariableRow(key, target, proposals.pop(own, "")))
        states = []
        for key, entry in keys.get("state", {}).items():
            line = StateRow(key, formula_text(entry), saved=entry)
            own = next((each for each in proposals if StateRow(each, "").label == line.label), "")
            states.append(replace(line, proposal=proposals.pop(own, "")))
        definitions = keys.get("define", {}).items()
        weights = (WeightRow(key, formula_text(keys[key])) for key in WEIGHTS if key in keys)
        return Draft(
            title=keys.get("title", ""),
            notes=keys.get("notes", ""),
            integrand=formula_text(keys.get("integrand", "")),
            exact=formula_text(keys.get("exact", "")),
            exact_on="exact" in keys,
            outputs=tuple(OutputRow.of(*item) for item in keys.get("output", {}).items()),
            variables=tuple(variables),
            correlations=tuple(keys.get("correlation", ())),
            definitions=tuple(DefinitionRow.of(*item) for item in definitions),
            data=tuple(DataRow.of(*item) for item in keys.get("data", {}).items()),
            observations=tuple(ObservationRow(*item) for item in keys.get("observe", {}).items()),
            states=tuple(states),
            steps=formula_text(keys.get("steps", "")),
            strays=tuple(VariableRow(key, "", text) for key, text in proposals.items()),
            weights=tuple(weights),
            controls=tuple(map(ControlRow.of, keys.get("control", ()))),
            views={view: keys[view] for view in VIEWS if view in keys},
            run={key: setting_text(key, value) for key, value in keys.get("run", {}).items()},
            saved=saved,
        )

    def to_keys(self) -> dict[str, Any]:
        """Return the keys of the draft's file. Keys that the form does not show are kept."""
        saved_run, saved_proposals = self.saved.get("run", {}), self.saved.get("proposal", {})
        proposals = [
            (row.key if row.key in saved_proposals else bare_name(row.key), row.proposal)
            for row in self.variables
            if row.proposal
        ]
        written = {StateRow(key, "").label: key for key in saved_proposals}
        proposals += [(written.get(r.label, r.key), r.proposal) for r in self.states if r.proposal]
        proposals += [(row.key, row.proposal) for row in self.strays if row.proposal]
        lines = ((row.key, file_value(row.text, row.saved, numbers=False)) for row in self.states)
        weights = dict.fromkeys(WEIGHTS, "") | {row.key: row.text for row in self.weights}
        optional = {
            "title": self.title,
            "notes": self.notes,
            "exact": file_value(self.exact, self.saved.get("exact")) if self.exact_on else "",
            **{key: file_value(weights[key], self.saved.get(key), False) for key in WEIGHTS},
            "steps": file_value(self.steps, self.saved.get("steps")),
            "output": table_of("output", ((row.key, row.entry) for row in self.outputs)),
            "define": table_of("define", ((row.key, row.entry) for row in self.definitions)),
            "data": table_of("data", ((row.key, row.entry) for row in self.data)),
            "target": table_of("target", ((row.key, row.target) for row in self.variables)),
            "state": table_of("state", lines),
            "observe": table_of("observe", ((row.key, row.text) for row in self.observations)),
            "correlation": [dict(table) for table in self.correlations],
            "proposal": table_of("proposal", proposals),
            "control": [row.entry for row in self.controls],
            "run": {
                key: setting_value(key, text, saved_run.get(key))
                for key, text in self.run.items()
                if text.strip()
            },
        }
        keys = {"format": FORMAT, **self.saved}
        for view in VIEWS:
            entries, saved = self.views.get(view, {}), self.saved.get(view, {})
            optional[view] = {k: view_value(view, k, v, saved.get(k)) for k, v in entries.items()}
        keys["integrand"] = file_value(self.integrand, self.saved.get("integrand"), numbers=False)
        if not keys["integrand"] and (
            self.outputs or self.is_model or any(text.strip() for text in weights.values())
        ):
            del keys["integrand"]
        for key, value in optional.items():
            if value in ("", {}, []):
                keys.pop(key, None)
            else:
                keys[key] = value
        return keys

    def file_keys(self) -> dict[str, Any]:
        """Return the keys to save. A file's whole integral stays as written, while it is true."""
        keys = self.to_keys()
        written = {key: value for key, value in keys.items() if key not in _INTEGRAL}
        written |= {key: self.saved[key] for key in _INTEGRAL if key in self.saved}
        with suppress(ProblemError):
            parted = with_integral(written)
            if parted is not written and _integral_in(parted) == _integral_in(keys):
                return written
        return keys

    def problem(self) -> Problem:
        problem = Problem(**self.to_keys())
        return hiding_exact(problem) if self.hides_exact else problem

    def hiding_exact(self) -> "Draft":
        """Return the draft with no exact value, and with no reference value to be computed."""
        return replace(self, exact="", exact_on=False, hides_exact=True)

    @property
    def names(self) -> list[str]:
        tables = (self.variables, self.definitions, self.data, self.outputs)
        names = [bare_name(row.key) for rows in tables for row in rows] + self.state_names
        return names + [name for name in STEP_NAMES if self.states and name not in names]

    @property
    def state_names(self) -> list[str]:
        return list(dict.fromkeys(row.name for row in self.states))

    @property
    def series(self) -> set[str]:
        """The names whose data are observed step by step, and so may have gaps."""
        return self.series_among([row.key for row in self.data])

    def series_among(self, names: Iterable[str]) -> set[str]:
        """Return those of these names that would be series, if they named data."""
        observed = [row.key for row in self.observations]
        return names_with_gaps({"data": names, "observe": observed, "define": dict(self._defined)})

    @property
    def proposable(self) -> tuple[VariableRow, ...]:
        """What can have a proposal: the variables, the lines of the states, and the strays."""
        lines = (VariableRow(row.label, row.text, row.proposal) for row in self.states)
        return *self.variables, *lines, *self.strays

    @property
    def proposal_keys(self) -> list[str]:
        """What a proposal calls each variable and each line of a state, such as z and x[t]."""
        return [bare_name(row.key) for row in self.variables] + [row.label for row in self.states]

    @property
    def shapes(self) -> dict[str, Shape]:
        """The shape of each variable whose name is valid."""
        shapes = {}
        for row in self.variables:
            with suppress(ProblemError):
                name, shapes[name] = split_variable(row.key)
        return shapes

    @property
    def functions(self) -> dict[str, str]:
        """The key of each definition that has arguments, by its name."""
        return {bare_name(row.key): row.key for row in self.definitions if row.arguments}

    @property
    def method(self) -> str:
        return self.run.get("method", BASELINE.name)

    @property
    def methods(self) -> tuple[Method, ...]:
        """The chosen methods; empty if their text is wrong."""
        with suppress(ProblemError):
            return methods_named(self.method)
        return ()

    def uses(self, key: str) -> bool:
        """Whether the method reads this table or option."""
        return bool(self.methods) and key in uses(self.method)

    @property
    def is_posterior(self) -> bool:
        return bool(self.observations or self.weights)

    @property
    def is_model(self) -> bool:
        """Whether it states a model, which can be run with no integrand and no output."""
        return bool(self.observations or self.states)

    @property
    def shows_integrand(self) -> bool:
        """Whether the form needs the integrand's field: it has a text, or nothing replaces it."""
        return bool(self.integrand or not (self.outputs or self.is_model))

    @property
    def has_interval(self) -> bool:
        return any(row.is_interval for row in self.variables)

    @property
    def has_distribution(self) -> bool:
        return any(row.target.strip() and not row.is_interval for row in self.variables)

    @property
    def integral(self) -> object:
        """A key that is equal for drafts of the same integral, or the same outputs."""
        weights = [row for row in self.weights if row.text.strip()]
        targets = [(row.key, row.target) for row in self.variables]
        main = self.integrand, [(row.key, row.text, row.unit) for row in self.outputs]
        seen = self.data, self.observations
        path = [(row.key, row.text) for row in self.states], self.steps
        return main, targets, self.correlations, weights, self._defined, seen, path

    @property
    def estimated(self) -> str:
        """The formula that the estimate and an exact value refer to."""
        return self.integrand.strip() or next((row.text for row in self.outputs), "")

    @property
    def _defined(self) -> list[tuple[str, str]]:
        return [(row.key, row.text) for row in self.definitions]

    @property
    def _named_formulas(self) -> set[tuple[str, str]]:
        return {*self._defined, *((row.key, row.text) for row in self.outputs)}

    @property
    def mathematics(self) -> object:
        """A key that is equal for drafts that sample the same integral in the same way."""
        proposals = [row.proposal for row in self.proposable] if self.uses("proposal") else []
        return self.integral, proposals, self.uses("control") and self.controls, self.method

    @property
    def outline(self) -> "Draft":
        """The draft without the settings of the run and the tabs, or the values of its sliders."""
        rows = tuple(DefinitionRow(r.key, "") if r.slider else r for r in self.definitions)
        return replace(self, definitions=rows, run={}, views={}, exact_on=False)

    def same_run(self, other: "Draft") -> bool:
        return self.mathematics == other.mathematics and self._settings == other._settings

    @property
    def _settings(self) -> dict[str, str]:
        return {key: text for key, text in self.run.items() if key not in OPTIONS or self.uses(key)}

    def with_view(self, view: str, **entries: Any) -> "Draft":
        """Return the draft with these entries in a tab's table. An empty entry is removed."""
        table = {**self.views.get(view, {}), **entries}
        table = {key: value for key, value in table.items() if value != "" or key not in entries}
        return replace(self, views={**self.views, view: table})

    def using(self, table: str) -> "Draft":
        """Return the draft with a method that uses the table "proposal" or "control"."""
        if self.uses(table):
            return self
        chosen, user = self.methods, user_of(table)
        if self.series and any(row.proposal for row in self.states):  # it is to guide a filter
            chosen = tuple(method for method in METHODS.values() if user.name in method.partners)
        return self.with_setting("method", with_method(chosen, user))

    def without(self, table: str) -> "Draft":
        """Return the draft without any method that needs this table."""
        names = "+".join(method.name for method in self.methods if method.needs != table)
        return self.with_setting("method", names)

    def with_setting(self, key: str, text: str) -> "Draft":
        run = {**self.run, key: text}
        return replace(self, run={key: text for key, text in run.items() if text})

    def with_proposal(self, index: int, text: str) -> "Draft":
        """Return the draft with the proposal of a `proposable` set, and a method that uses it."""
        rows, count = [*self.proposable], len(self.variables)
        rows[index] = replace(rows[index], proposal=text)
        lines = zip(self.states, rows[count:], strict=False)
        states = tuple(replace(line, proposal=row.proposal) for line, row in lines)
        strays = tuple(row for row in rows[count + len(states) :] if row.proposal)
        draft = replace(self, variables=tuple(rows[:count]), states=states, strays=strays)
        return draft.using("proposal") if text else draft

    def with_remedy(self, remedy: Remedy) -> "Draft":
        draft = self
        for key, text in remedy.settings.items():
            draft = draft.with_setting(key, text)
        priors = (remedy.target.get(bare_name(row.key), row.target) for row in self.variables)
        rows = (replace(row, target=text) for row, text in zip(self.variables, priors, strict=True))
        draft = replace(draft, variables=tuple(rows))
        for index, name in enumerate(self.proposal_keys):
            # The remedy was tested without any proposal that the method does not use.
            if remedy.proposal and (name in remedy.proposal or not self.uses("proposal")):
                draft = draft.with_proposal(index, remedy.proposal.get(name, ""))
        controls = tuple(
            replace(row, mean=remedy.means.get(index, row.mean))
            for index, row in enumerate(self.controls)
            if remedy.means.get(index) != ""
        )
        draft = replace(draft, controls=controls)
        return draft.without("control") if remedy.means and not controls else draft

    def after(self, before: "Draft") -> "Draft":
        """Return the draft with the exact value off, if its integral may differ from `before`'s."""
        rest = replace(self, definitions=before.definitions, data=before.data)
        rest = replace(rest, outputs=before.outputs)
        changed = rest.integral != before.integral or self.estimated != before.estimated
        targets = [row.target for row in self.variables]
        texts = [row.text for row in self.weights] + [text for _, text in self._named_formulas]
        texts += [f"{row.key} {row.text}" for row in self.observations]
        texts += [self.steps, *(row.text for row in self.states)]
        texts += [str(table.get(kind, "")) for table in self.correlations for kind in CORRELATIONS]
        formulas = " ".join([self.integrand, *targets, *texts])
        edited = {bare_name(key) for key, _ in self._named_formulas ^ before._named_formulas}
        edited |= {row.key for row in set(self.data) ^ set(before.data)}
        for name in edited:
            # An exact value that is written in terms of a definition follows it.
            changed |= mentions(formulas, name) and not mentions(self.exact, name)
        return replace(self, exact_on=False) if changed else self


def _integral_in(keys: Mapping[str, Any]) -> object:
    return keys.get("integrand"), list(keys.get("target", {}).items())


def mentions(text: str, name: str) -> bool:
    return bool(re.search(rf"(?<![^\W\dπ]){re.escape(name)}(?![A-Za-z0-9_])", text))


def table_of(table: str, entries: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    by_name: dict[str, Any] = {}
    for key, value in entries:
        name = key.strip()
        if name in by_name:
            raise BadNameError(f"the name {key} is used twice; rename one", f"{table}.{name}")
        by_name[name] = value
    return by_name
