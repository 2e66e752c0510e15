"""The series that a draft's states are observed by: the user's own, or simulated. No Qt here."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mcdesk.arrays import Array
from mcdesk.data.columns import read_columns
from mcdesk.data.floats import array_of, labels_of
from mcdesk.engine.twin import simulated_data
from mcdesk.errors import ProblemError, brief
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.observations import true_states, with_observation
from mcdesk.gui.state.presets import (
    SMOOTHER,
    Preset,
    presets,
    steps_for,
    with_preset,
    without_simulation,
)
from mcdesk.gui.state.rows import DataRow, bare_name
from mcdesk.problem.schema import check_keys


def without_data(draft: Draft) -> list[int]:
    """Return the indices of the observed series that have no data yet."""
    rows, names = enumerate(draft.observations), draft.names
    return [index for index, row in rows if row.is_series and bare_name(row.key) not in names]


def own_series(draft: Draft, preset: Preset) -> tuple[str, Array] | None:
    """Return the user's column that a preset should observe: an observed one, or else the last."""
    draft = without_simulation(draft)
    names = [row.key for row in reversed(draft.data) if row.key not in true_states(draft)]
    # A column that something else observes or draws from is not free.
    others = " ".join(row.key for row in draft.observations if not row.is_series).split()
    others += [name for name in names if any(f"({name})" in row.target for row in draft.variables)]
    for name in sorted((n for n in names if n not in others), key=lambda n: n not in draft.series):
        with suppress(ProblemError):
            check_keys(keys := Draft(data=draft.data).to_keys())
            values = dict(read_columns(keys["data"], {name.strip(), *draft.series}))[name.strip()]
            if not labels_of(values) and preset.suits(series := array_of(values)):
                return name.strip(), series
    return None


def _untouched_preset(draft: Draft) -> Preset | None:
    """Return the preset that the draft's states are, if none of its numbers has been changed."""
    for preset in presets().values():
        model = preset.model()
        lines = [[row.text for row in each.observations] for each in (draft, model)]
        is_same = draft.states == model.states and lines[0] == lines[1]
        if is_same and set(model.definitions) <= set(draft.definitions):
            return preset
    return None


def _open_row(draft: Draft) -> int | None:
    """Return the index of the first observation whose data are missing or simulated."""
    return next(iter(without_data(without_simulation(draft))), None)


def with_series(draft: Draft, name: str, series: Array, index: int | None = None) -> Draft:
    """Return the draft observing one of its columns: in the row `index`, if that is given.

    A draft without states gets a model. A preset that is unchanged takes the column's scales.
    """
    preset = _untouched_preset(draft) if draft.states else presets()[SMOOTHER]
    if preset and preset.suits(series):
        return with_preset(draft, preset, name, series)
    own = (i for i, row in enumerate(draft.observations) if row.key.strip() == f"{name}[t]")
    index = next(own, _open_row(draft) if index is None else index)
    if index is None:
        draft, index = with_observation(draft), len(draft.observations)
    draft = without_simulation(draft)
    rows = list(draft.observations)
    rows[index] = replace(rows[index], key=f"{name}[t]")
    is_short = draft.steps.strip().isdecimal() and int(draft.steps[:20]) < len(series)
    steps = str(steps_for(series)) if is_short else draft.steps
    return replace(draft, observations=tuple(rows), steps=steps)


def describe_series(draft: Draft, name: str) -> str:
    """Return what `with_series` will do, as a sentence or two."""
    if not draft.states:
        return f"A local level model is added, which smooths {name} and forecasts it."
    is_simulated = without_simulation(draft) is not draft
    return f"The model observes {name}[t]." + " The simulated data are removed." * is_simulated


def with_simulated_data(draft: Draft, seed: int) -> Draft:
    """Return the draft with data that its own model has made, and with their true states."""
    made = simulated_data(draft.to_keys(), seed)
    rows = {row.key.strip(): row for row in draft.data}
    rows |= {name: DataRow.of(name, entry) for name, entry in made.items()}
    return replace(draft, data=tuple(rows.values()))


def describe_simulation(before: Draft, after: Draft) -> str:
    """Return the remark on a simulation, which names the user's data that it has replaced."""
    new = ", ".join(row.key for row in after.data if row not in before.data)
    lost = ", ".join(
        row.key + (f" from {Path(row.file).name}" if row.file else "")
        for row in without_simulation(before).data
        if row not in after.data
    )
    replaced = f" They replace your {brief(lost)}; Undo restores it." * bool(lost)
    return f"Simulated: {brief(new)}.{replaced}"
