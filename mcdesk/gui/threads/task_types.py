"""The computations of Estimate, Compare, Repeat and Sweep, made from a draft."""

from dataclasses import replace
from functools import partial

from mcdesk.algorithms.registry import AUTOMATIC
from mcdesk.engine.answer_sweep import AnswerSweep, PosteriorSweep
from mcdesk.engine.compare import Comparison
from mcdesk.engine.job import Job
from mcdesk.engine.plots import plot_ranges_of
from mcdesk.engine.preview import preview_draws
from mcdesk.engine.replications import MOST_REPLICATIONS, Repetitions
from mcdesk.engine.run import Run
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.sweep import MOST_POINTS, Sweep
from mcdesk.engine.workers import WorkerPool
from mcdesk.errors import ProblemError, error_context
from mcdesk.formula.numbers import read_number, read_whole
from mcdesk.gui.kit.slider import Scale
from mcdesk.gui.labs.task_types import seed_of
from mcdesk.gui.sliders.numbers import (
    only_moves_the_points,
    scale_of,
    sliders_of,
    with_definition,
    with_slider_at,
)
from mcdesk.gui.state.comparison import candidates_of
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.values import read_sizes, setting_text
from mcdesk.gui.threads.player import TaskType
from mcdesk.problem.settings import Settings

DEFAULT_REPLICATIONS, DEFAULT_SIZES = 1000, "100, 1000, 10000"
# With observations, a run is slow and must have room for a warm-up.
_REPLICATIONS_FOR_DATA, _SIZES_FOR_DATA = 100, "20000"
MOST_SIZES = 5
_SWEEP_VALUES = 41


def _job(draft: Draft) -> Job:
    return Job.of(draft.problem())


def _run(draft: Draft, pool: WorkerPool | None = None) -> Run:
    job = _job(draft)
    model = job.model  # a posterior's path is not among the plotted coordinates
    model = model.without_states if model.states and model.is_posterior else model
    ranges = plot_ranges_of(model, preview_draws(model)) if model.variables else ()
    return Run(replace(job, plot_ranges=ranges), pool)


def estimate_with(pool: WorkerPool) -> TaskType[Snapshot]:
    return replace(ESTIMATE, start=partial(_run, pool=pool))


def _comparison(draft: Draft) -> Comparison:
    return Comparison([partial(_job, candidate.draft) for candidate in candidates_of(draft)])


def _same_comparison(one: Draft, other: Draft) -> bool:
    mine, theirs = ([each.draft for each in candidates_of(draft)] for draft in (one, other))
    return len(mine) == len(theirs) and all(map(Draft.same_run, mine, theirs))


def repeat_text(draft: Draft, key: str) -> str:
    """Return an entry of the [repeat] table, as its field shows it."""
    return setting_text(key, draft.views.get("repeat", {}).get(key, ""))


def replications_of(draft: Draft) -> int:
    repeat = Settings.read({"repeat": draft.run.get("repeat")}).repeat
    with error_context("repeat.copies"):
        usual = _REPLICATIONS_FOR_DATA if draft.observations else DEFAULT_REPLICATIONS
        default = repeat if repeat > 1 else usual
        text = repeat_text(draft, "copies").strip() or default
        if not 2 <= read_number(text) <= MOST_REPLICATIONS:
            raise ProblemError(f"needs a whole number from 2 to {MOST_REPLICATIONS:,}, got {text}")
        return read_whole(2, text)


def default_sizes(draft: Draft) -> str:
    return _SIZES_FOR_DATA if draft.observations else DEFAULT_SIZES


def sizes_of(draft: Draft) -> list[int]:
    with error_context("repeat.sizes"):
        sizes = sorted(set(read_sizes(repeat_text(draft, "sizes").strip() or default_sizes(draft))))
        if len(sizes) > MOST_SIZES:
            raise ProblemError(f"there may be at most {MOST_SIZES}, got {len(sizes)}")
        return sizes


def _repetitions(draft: Draft) -> Repetitions:
    return Repetitions(_job(draft), sizes_of(draft), replications_of(draft))


def _same_repetitions(one: Draft, other: Draft) -> bool:
    """Whether two drafts ask for the same replications. The budget is ignored."""
    mine, theirs = (draft.with_setting("samples", "") for draft in (one, other))
    exact = [each.exact_on and each.exact for each in (one, other)]
    tables = [each.views.get("repeat") or {} for each in (one, other)]
    return mine.same_run(theirs) and exact[0] == exact[1] and tables[0] == tables[1]


def for_sweep(draft: Draft, name: str) -> Draft:
    """Return the draft with only the named slider, and no exact value.

    It follows the first answer; or the standard error, if that is all that the number can change.
    """
    rows = (row if row.key == name else replace(row, slider=None) for row in draft.definitions)
    output = None if only_moves_the_points(draft, name) else ""
    return following(replace(draft, definitions=tuple(rows), exact_on=False), output)


def following(swept: Draft, output: str | None) -> Draft:
    """Return a sweep's draft that follows this output; with None, the standard error."""
    return replace(swept, views={"sweep": {"output": output}})


def swept_name(draft: Draft) -> str:
    return next((row.key for row in sliders_of(draft)), "")


def _sweep(draft: Draft) -> Sweep:
    (row,) = sliders_of(draft)
    if (scale := scale_of(draft, row)) is None:
        raise ProblemError("a slider's first end must be below its second", f"define.{row.key}")
    points = Settings.read(draft.to_keys().get("run", {})).samples or MOST_POINTS
    seed, output = seed_of(draft), draft.views["sweep"]["output"]

    def job_at(value: float) -> Job:
        return _job(with_slider_at(draft, row.key, value))

    if output is None:
        return Sweep(job_at, _swept_values(scale), points, seed)
    kind = PosteriorSweep if draft.observations else AnswerSweep
    return kind(job_at, _swept_values(scale, row.number), points, seed, output)


def _swept_values(scale: Scale, through: float | None = None) -> list[float]:
    """Return evenly spaced stops of a slider with both of its ends, and `through` among them."""
    stride = -(-scale.steps // (_SWEEP_VALUES - 1))
    own = 0 if through is None else scale.step_of(through)
    # Two values that are very close would make the slope noisy.
    inner = range(own % stride, scale.steps, stride)
    steps = {0, scale.steps, *(s for s in inner if stride <= 2 * min(s, scale.steps - s))}
    values = {step: scale.number(step) for step in steps}
    if through is not None and scale.low < through < scale.high and 0 < own < scale.steps:
        values[own] = through
    return sorted(values.values())


def _same_sweep(ran: Draft, form: Draft) -> bool:
    """Whether two drafts ask for the same sweep. The swept slider's value is ignored."""
    name = swept_name(ran)
    mine, theirs = (with_definition(for_sweep(each, name), name, text="1") for each in (ran, form))
    return mine.same_run(theirs) and sliders_of(mine) == sliders_of(theirs)


def _has_states_alone(draft: Draft) -> bool:
    return bool(draft.states) and not draft.variables


def _shows_a_method(draft: Draft) -> bool:
    """Whether a run is worth slowing down. Auto on observations is not, unless it may filter."""
    return _has_states_alone(draft) or not (draft.observations and AUTOMATIC in draft.methods)


ESTIMATE = TaskType(
    _run,
    Draft.same_run,
    13,
    is_animated=_shows_a_method,
    slowness=lambda draft: 2 if draft.is_posterior and not _has_states_alone(draft) else 1,
)
COMPARE = TaskType(_comparison, _same_comparison, 5)
REPEAT = TaskType(_repetitions, _same_repetitions, 5)
SWEEP = TaskType(_sweep, _same_sweep, 6)
