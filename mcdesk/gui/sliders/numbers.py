"""The definitions that have sliders, and their ranges."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mcdesk.distributions.base import Domain
from mcdesk.gui.forms import kinds
from mcdesk.gui.kit.slider import Scale
from mcdesk.gui.state.draft import Draft, mentions
from mcdesk.gui.state.rows import DefinitionRow, SliderRange, bare_name
from mcdesk.model.statement import CORRELATIONS

MOST_SLIDERS = 12
_LARGEST, _NARROWEST = 1e300, 1e-12
_CORRELATION = Domain("-1 <= {} <= 1", lambda r: abs(r) <= 1)
_STEPS = Domain("a whole {} >= 1", lambda n: (n >= 1) & (n % 1 == 0))


def sliders_of(draft: Draft) -> list[DefinitionRow]:
    return [row for row in draft.definitions if row.slider and not row.arguments][:MOST_SLIDERS]


def with_definition(draft: Draft, name: str, **changes: Any) -> Draft:
    rows = (replace(row, **changes) if row.key == name else row for row in draft.definitions)
    return replace(draft, definitions=tuple(rows))


def with_slider(draft: Draft, row: DefinitionRow) -> Draft:
    """Return the draft with a slider on this definition, and both of its ends stated."""
    return with_definition(draft, row.key, slider=range_of(draft, row))


def with_slider_at(draft: Draft, name: str, number: float) -> Draft:
    """Return the draft with a slider moved. Default ends are fixed, or they would move too."""
    for row in sliders_of(draft):
        if row.key == name:
            return with_definition(draft, name, text=str(number), slider=range_of(draft, row))
    return draft


def range_of(draft: Draft, row: DefinitionRow) -> SliderRange:
    """Return a slider's ends. A missing end gets a default that is valid for its parameters."""
    value, own = row.number or 0, row.slider or SliderRange()
    domains = list(_domains(draft, row.key))
    lows, highs = [-3.0, 0.0], [3.0, 1.0]
    if _CORRELATION in domains:
        lows, highs = [-0.95], [0.95]
    elif value > 0:
        lows, highs = [float(f"{value / 10:.1g}"), 1], [2 * value, 0.99]
    elif value < 0:
        lows, highs = [2 * value], [0]
    low = next((end for end in lows if all(each.contains(end) for each in domains)), value)
    high = next((end for end in highs if all(each.contains(end) for each in domains)), value)
    return SliderRange(
        min(low, value) if own.low is None else own.low,
        max(high, value) if own.high is None else own.high,
    )


def sweep_range(draft: Draft, row: DefinitionRow) -> SliderRange:
    """Return the ends to suggest for a sweep: the slider's, or half the value on each side."""
    ends, value = range_of(draft, row), row.number or 0
    if row.slider or not value or _CORRELATION in _domains(draft, row.key):
        return ends
    low, high = sorted(float(f"{factor * value:.3g}") for factor in (0.5, 1.5))
    if _is_whole(draft, row):
        low, high = math.floor(low), math.ceil(high)
    return SliderRange(max(low, ends.low or 0), min(high, ends.high or 0))


def only_moves_the_points(draft: Draft, name: str) -> bool:
    """Whether only a proposal or a control uses a definition, so that the answer cannot change."""
    names, others = [name], list(draft.definitions)
    for used in names:
        names += [bare_name(row.key) for row in others if mentions(row.text, used)]
        others = [row for row in others if not mentions(row.text, used)]
    answer = [draft.integrand, str(draft.correlations), *(row.target for row in draft.variables)]
    answer += [row.text for rows in (draft.outputs, draft.weights, draft.states) for row in rows]
    answer.append(draft.steps)
    answer += [f"{row.key} {row.text}" for row in draft.observations]
    method = [row.proposal for row in draft.proposable if draft.uses("proposal")]
    method += [row.formula for row in draft.controls if draft.uses("control")]

    def uses(texts: list[str]) -> bool:
        return any(mentions(" ".join(texts), each) for each in names)

    return uses(method) and not uses(answer)


def scale_of(draft: Draft, row: DefinitionRow) -> Scale | None:
    """Return a slider's scale, or None if its ends make no range."""
    ends = range_of(draft, row)
    low, high = ends.low or 0, ends.high or 0
    if not (-_LARGEST < low < high < _LARGEST):
        return None
    if high - low < max(_NARROWEST * abs(high), 1 / _LARGEST):
        return None
    return Scale(low, high, _is_whole(draft, row))


def _is_whole(draft: Draft, row: DefinitionRow) -> bool:
    return any(each.contains(2.0) and not each.contains(2.5) for each in _domains(draft, row.key))


def _domains(draft: Draft, name: str) -> Iterator[Domain]:
    """Yield the domain of each distribution parameter or correlation that is just this name."""
    if any(
        repr(name) in repr(table.get(kind)) for table in draft.correlations for kind in CORRELATIONS
    ):
        yield _CORRELATION
    if draft.steps.strip() == name:
        yield _STEPS
    texts = [text for row in draft.proposable for text in (row.target, row.proposal)]
    yield from kinds.domains_of(name, [*texts, *(row.text for row in draft.observations)])
