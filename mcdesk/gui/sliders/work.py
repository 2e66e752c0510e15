"""What Sweep runs. No Qt here."""

from dataclasses import replace

import numpy as np

from mcdesk.engine.job import Job
from mcdesk.engine.sweep import MOST_POINTS, Sweep
from mcdesk.errors import ProblemError
from mcdesk.gui.labs.options import seed_of
from mcdesk.gui.sliders.numbers import changed, moved, scale_of, sliders_of
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads.driver import Kind
from mcdesk.problem.settings import Settings

_VALUES = 41


def for_sweep(draft: Draft, name: str) -> Draft:
    """With this one slider only."""
    rows = (row if row.key == name else replace(row, slider=None) for row in draft.definitions)
    return replace(draft, definitions=tuple(rows), exact_on=False)


def swept_name(draft: Draft) -> str:
    return next((row.key for row in sliders_of(draft)), "")


def _sweep(draft: Draft) -> Sweep:
    (row,) = sliders_of(draft)
    if (scale := scale_of(draft, row)) is None:
        raise ProblemError("a slider's first end must be below its second", f"define.{row.key}")
    stride = -(-scale.steps // (_VALUES - 1))
    steps = np.unique(np.append(np.arange(0, scale.steps, stride), scale.steps))
    points = Settings.read(draft.to_keys().get("run", {})).samples or MOST_POINTS
    return Sweep(
        lambda value: Job.of(moved(draft, row.key, value).problem()),
        [scale.number(int(step)) for step in steps],
        points,
        seed_of(draft),
    )


def _same(ran: Draft, form: Draft) -> bool:
    """Wherever its own slider stands."""
    name = swept_name(ran)
    mine, theirs = (changed(for_sweep(each, name), name, text="1") for each in (ran, form))
    return mine.same_run(theirs) and sliders_of(mine) == sliders_of(theirs)


SWEEP = Kind(_sweep, _same, 6)
