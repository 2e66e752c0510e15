"""Edits of a draft's states. No Qt here."""

import re
from dataclasses import replace

from mcdesk.formula.tokens import NAME, WORDS
from mcdesk.gui.forms import kinds
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.inputs import used_names, with_name
from mcdesk.gui.state.pasting import distribution_in
from mcdesk.gui.state.rows import StateRow

_MOST_OFFERED = 24  # starts


def is_random(row: StateRow, draft: Draft) -> bool:
    """Whether a line is a distribution, and not a formula. It may be half typed."""
    if distribution_in(row.text, row.name, draft):
        return True
    called = re.match(r"\s*(\w+)\s*\(", row.text)
    return bool(called and called[1] in kinds.KINDS and "," in row.text)


def with_state(draft: Draft, name: str) -> Draft:
    """Return the draft with one more state, which is a random walk."""
    lines = (
        StateRow(f"{name}[1]", "normal(0, 1)"),
        StateRow(f"{name}[t]", f"normal({name}[t-1], 1)"),
    )
    return replace(draft, states=(*draft.states, *lines))


def without_line(draft: Draft, index: int) -> Draft:
    """Return the draft without a line of a state. The steps go with the last line of all."""
    states = draft.states[:index] + draft.states[index + 1 :]
    return replace(draft, states=states, steps=draft.steps if states else "")


def following_key(draft: Draft, index: int, before: str) -> Draft:
    """Return the draft in which a state's other lines have the new name and size of this one.

    A line that has moved to a name in use takes nothing with it.
    """
    old, new = StateRow(before, ""), draft.states[index]
    if not re.fullmatch(NAME, new.name) or new.name.lower() in WORDS or not new.step:
        return draft
    if old.name != new.name:
        others = replace(draft, states=draft.states[:index] + draft.states[index + 1 :])
        if new.name in {*others.names, *used_names(draft)}:
            return draft
        draft = with_name(draft, old.name, new.name)
    if old.size == new.size or not re.fullmatch(r"(\[\s*[0-9]+\s*\])?", new.size):
        return draft
    rows = (replace(r, key=r.label + new.size) if r.name == new.name else r for r in draft.states)
    return replace(draft, states=tuple(rows))


def missing_starts(draft: Draft) -> list[StateRow]:
    """Return a line for each start that a state lacks, as far back as its own step looks."""
    missing = []
    for step in (row for row in draft.states if row.step == "t"):
        pattern = rf"(?<!\w){re.escape(step.name)}\s*\[\s*t\s*-\s*([0-9]{{1,4}})\s*\]"
        lag = max(map(int, re.findall(pattern, step.text)), default=0)
        own = (row for row in draft.states if row.name == step.name)
        given = {int(row.step): row for row in own if re.fullmatch(r"-?[0-9]{1,6}", row.step)}
        first = 1 if min(given, default=0) >= 1 else 1 - lag
        last = max([0, *(number for number in given if number <= lag)]) if first < 1 else lag
        text = next((row.text for row in given.values()), "0")
        numbers = (number for number in range(last + 1 - lag, last + 1) if number not in given)
        missing += [StateRow(f"{step.name}[{number}]{step.size}", text) for number in numbers]
    return missing if len(missing) <= _MOST_OFFERED else []


def with_starts(draft: Draft) -> Draft:
    """Return the draft with its missing starts, each before the later lines of its state."""
    rows = list(draft.states)
    for start in missing_starts(draft):
        own = ((i, row.step) for i, row in enumerate(rows) if row.name == start.name)
        later = (
            i for i, step in own if not step.lstrip("-").isdecimal() or int(step) > int(start.step)
        )
        rows.insert(next(later), start)
    return replace(draft, states=tuple(rows))
