"""Turn a problem with an integrand into one with outputs, and back. No Qt here."""

from dataclasses import replace
from functools import cache

from mcdesk.gui.forms import kinds
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.inputs import unused_name, used_names
from mcdesk.gui.state.rows import OutputRow, VariableRow
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text


@cache
def _examples() -> tuple[Draft, ...]:
    """Return the problems that New and a new window start with."""
    files = (bundled("resources") / name for name in ("new.toml", "start.toml"))
    return tuple(Draft.of(parse_toml(read_text(file))) for file in files)


def has_own_integrand(draft: Draft) -> bool:
    """Whether there is an integrand, other than the example that the window started with."""
    is_example = any(draft.integrand == each.integrand for each in _examples())
    return bool(draft.integrand.strip()) and not (is_example and _example_variables(draft))


def _example_variables(draft: Draft) -> list[VariableRow]:
    return [row for row in draft.variables if any(row in each.variables for each in _examples())]


def without_example(draft: Draft) -> Draft:
    """Return the draft without what is left of the starting example, unless it has been used."""
    if draft.notes or draft.is_posterior or draft.states:
        return draft
    if draft.integrand and not has_own_integrand(draft):
        draft = replace(draft, integrand="", exact="", exact_on=False)
    used = used_names(draft)
    left = [row for row in _example_variables(draft) if row.key not in used]
    return replace(draft, variables=tuple(row for row in draft.variables if row not in left))


def output_name(draft: Draft, stem: str) -> str:
    """Return the stem, with a number after it if the draft has that name already."""
    return unused_name(stem, {*draft.names, *used_names(draft)})


def to_outputs(draft: Draft) -> Draft:
    """Return the draft with its integrand as the first output, and its intervals made uniform.

    Over an interval, an output would be an integral, which has no distribution.
    """
    draft = without_example(draft)
    if draft.integrand.strip() or not draft.outputs:
        name = output_name(draft, "y" if draft.integrand.strip() else "total")
        draft = replace(draft, outputs=(OutputRow(name, draft.integrand), *draft.outputs))
    variables = draft.variables if draft.is_posterior else tuple(map(_as_uniform, draft.variables))
    if variables != draft.variables:  # the exact value and the controls' means were integrals
        draft = draft.without("control") if draft.uses("control") else draft
        draft = replace(draft, variables=variables, exact="", exact_on=False, controls=())
    return replace(draft, integrand="")


def _as_uniform(row: VariableRow) -> VariableRow:
    kind, ends = kinds.decompose(row.target)
    if kind is not kinds.INTERVAL or any(
        "inf" in end.text.lower() or "∞" in end.text for end in ends
    ):
        return row
    return replace(row, target=f"uniform(low={ends[0].text}, high={ends[1].text})")


def to_integrand(draft: Draft, before: Draft | None = None) -> Draft:
    """Return the draft with its first output as the integrand. Outputs that say more are kept.

    `before` is the draft that `to_outputs` was given. What that changed is changed back.
    """
    first, *others = draft.outputs or [OutputRow("", "")]
    is_plain = not (others or first.unit or first.key.strip() in used_names(draft))
    if is_plain:
        draft = replace(draft, integrand=first.text, outputs=())
    else:
        draft = replace(draft, integrand=first.key.strip())
    if not (draft.integrand.strip() or draft.variables or draft.states):
        before = before or _examples()[0]
        draft = replace(draft, integrand=before.integrand, variables=before.variables)
    if before is None:
        return draft
    intervals = {_as_uniform(row): row for row in before.variables}
    if not draft.outputs:
        draft = replace(draft, variables=tuple(intervals.get(row, row) for row in draft.variables))
    if draft.integral != before.integral:
        return draft
    draft = replace(draft, exact=before.exact, exact_on=before.exact_on)
    if before.controls and not draft.controls:
        draft = replace(draft, controls=before.controls)
        return draft.using("control") if before.uses("control") else draft
    return draft


def describe_conversion(before: Draft, after: Draft) -> str:
    """Return the remark on any change of meaning between an integrand and outputs."""
    was = {row.key: row.is_interval for row in before.variables}
    changed = [
        row for row in after.variables if was.get(row.key, row.is_interval) != row.is_interval
    ]
    if not changed:
        return ""
    names = ", ".join(row.key for row in changed[:5]) + ", …" * (len(changed) > 5)
    if changed[0].is_interval:
        return f"These are intervals of integration again: {names}."
    lost = {"exact value": before.exact, "controls": before.controls}
    aside = " and the ".join(name for name, given in lost.items() if given)
    return (
        f"These are now uniform distributions, not intervals of integration: {names}."
        + f" Not used for now: the {aside}." * bool(aside)
    )
