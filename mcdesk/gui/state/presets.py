"""The ready-made models with states, and how one joins a draft. No Qt here.

Each is a file in resources/states: a problem file, whose notes are its tooltip. Its table [scales]
names a `fit` in data/scales.py, and gives a default for each {name} in the lines of its states.
With a series of the user's, the fit fills in those, and the definitions of the same names.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mcdesk.arrays import Array
from mcdesk.data.options import SKIP
from mcdesk.data.scales import FITS
from mcdesk.gui.state.conversion import without_example
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.inputs import names_in, unused_name, used_names, with_name
from mcdesk.gui.state.observations import true_states, with_auto
from mcdesk.gui.state.rows import bare_name
from mcdesk.gui.state.values import setting_value
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text
from mcdesk.problem.settings import DEFAULT_BUDGET

PATH, SMOOTHER = "Random walk", "Local level"  # with which a problem starts, by its data
# A filter's budget, in place of the usual one. Each of its points is a whole path.
_MANY_PATHS, _FEW_PATHS, _MOST_STEPS_FOR_MANY = 100_000, 20_000, 1000


class Preset(NamedTuple):
    """A ready-made model."""

    keys: Mapping[str, Any]
    scales: Mapping[str, Any]

    @property
    def tip(self) -> str:
        return str(self.keys["notes"])

    def suits(self, series: Array) -> bool:
        """Whether it can observe a series. A row must be as long as its first state."""
        model = self.model()
        return bool(model.observations) and model.states[0].size == "".join(
            f"[{width}]" for width in series.shape[1:]
        )

    def model(self, series: Array | None = None) -> Draft:
        """Return the preset as a draft: with the scales and the length of a series, if given."""
        fitted = {}
        if series is not None and "fit" in self.scales:
            fitted = _rounded(FITS[self.scales["fit"]](series))
        lines = {
            k: text.format_map({**self.scales, **fitted}) for k, text in self.keys["state"].items()
        }
        model = Draft.of({**self.keys, "state": lines})
        rows = (replace(row, text=fitted.get(row.key, row.text)) for row in model.definitions)
        steps = model.steps if series is None else str(steps_for(series))
        return replace(model, definitions=tuple(rows), steps=steps)


@cache
def presets() -> dict[str, Preset]:
    """Return the presets by title, in the order of the menu."""
    files = sorted((bundled("resources") / "states").glob("*.toml"))
    tables = (parse_toml(read_text(file)) for file in files)
    return {keys["title"]: Preset(keys, keys.pop("scales", {})) for keys in tables}


def _rounded(scales: Mapping[str, float]) -> dict[str, str]:
    """Return each scale in two digits. The start has as many as its spread calls for."""
    texts = {name: f"{float(f'{value:.2g}'):.12g}" for name, value in scales.items()}
    if "start" in scales:
        places = 1 - math.floor(math.log10(scales["spread"]))
        texts["start"] = f"{round(float(scales['start']), places):z.15g}"
    return texts


def steps_for(series: Array) -> int:
    """Return the steps of a series with a forecast. Empty rows at its end are one already."""
    return len(series) + (0 if np.isnan(series[-1]).all() else -(-len(series) // 10))


def without_simulation(draft: Draft) -> Draft:
    """Return the draft without the stored data that a simulation has left, if there are any."""
    stored = {row.key for row in draft.data if not row.file}
    if not (simulated := stored.intersection(true_states(draft))):
        return draft
    simulated |= stored & draft.series
    return replace(draft, data=tuple(row for row in draft.data if row.key not in simulated))


def with_preset(draft: Draft, preset: Preset, name: str = "", series: Array | None = None) -> Draft:
    """Return the draft with a preset in place of its states. It observes the series, if given."""
    former = draft.series - {name}
    draft, model = _without_states(without_example(without_simulation(draft))), preset.model(series)
    draft = _with_unobserved(draft, former - used_names(draft))
    # A formula that used the old states may use the new ones.
    taken, observed = {*draft.names}, [bare_name(row.key) for row in model.observations]
    for old in [*model.state_names, *(bare_name(row.key) for row in model.definitions), *observed]:
        new = name if name and old in observed else old
        if new in taken and not (name and old in observed):
            new = unused_name(old, {*taken, *model.names, *used_names(model)})
        rows = (
            replace(row, key=new + row.key[len(old) :]) if bare_name(row.key) == old else row
            for row in model.definitions
        )
        model = with_name(replace(model, definitions=tuple(rows)), old, new)
    draft = replace(
        draft,
        states=model.states,
        steps=model.steps,
        observations=(*draft.observations, *model.observations),
        definitions=(*draft.definitions, *model.definitions),
    )
    if not model.observations:
        return draft
    if setting_value("samples", draft.run.get("samples", ""), None) in ("", DEFAULT_BUDGET):
        is_long = int(model.steps) > _MOST_STEPS_FOR_MANY
        draft = draft.with_setting("samples", f"{_FEW_PATHS if is_long else _MANY_PATHS:,}")
    return with_auto(draft)


def _with_unobserved(draft: Draft, names: Collection[str]) -> Draft:
    """Return the draft in which these data, which nothing uses, are no longer series.

    Only a series may have gaps. So a link leaves them out, until it is observed again, and a
    stored list that has any is removed.
    """
    rows = []
    for row in draft.data:
        if row.key in names and row.file:
            rows.append(replace(row, options={**row.options, "missing": SKIP}))
        elif row.key not in names or not np.isnan(row.values or row.rows).any():
            rows.append(row)
    return replace(draft, data=tuple(rows))


def _declared(draft: Draft) -> set[str]:
    return {bare_name(row.key) for rows in (draft.definitions, draft.variables) for row in rows}


def _without_states(draft: Draft) -> Draft:
    """Return the draft without its states and series, and the names that only they used."""
    texts = [row.text for row in draft.states] + [r.text for r in draft.observations if r.is_series]
    observations = tuple(row for row in draft.observations if not row.is_series)
    draft = replace(draft, states=(), steps="", observations=observations)
    while gone := ({*names_in(" ".join(texts))} - used_names(draft)) & _declared(draft):
        texts = [row.text for row in draft.definitions if bare_name(row.key) in gone]
        texts += [row.target for row in draft.variables if bare_name(row.key) in gone]
        definitions = tuple(row for row in draft.definitions if bare_name(row.key) not in gone)
        variables = tuple(row for row in draft.variables if bare_name(row.key) not in gone)
        draft = replace(draft, definitions=definitions, variables=variables)
    return draft
