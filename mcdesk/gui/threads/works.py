"""What each tab runs, given the form's contents. No Qt here."""

from dataclasses import replace
from functools import partial

from mcdesk.engine.compare import Comparison
from mcdesk.engine.crew import Crew
from mcdesk.engine.job import Job
from mcdesk.engine.preview import pilot, windows_of
from mcdesk.engine.repetitions import MOST_COPIES, Repetitions
from mcdesk.engine.run import Run
from mcdesk.engine.snapshot import Snapshot
from mcdesk.errors import ProblemError, blame
from mcdesk.formula.numbers import read_number, read_whole
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.entrants import entrants_of
from mcdesk.gui.state.texts import read_sizes, setting_text
from mcdesk.gui.threads.driver import Kind

DEFAULT_COPIES, DEFAULT_SIZES = 1000, "100, 1000, 10000"
MOST_SIZES = 5


def _job(draft: Draft) -> Job:
    return Job.of(draft.problem())


def _run(draft: Draft, crew: Crew | None = None) -> Run:
    job = _job(draft)
    job = replace(job, windows=windows_of(job.model, pilot(job.model)), marginals=True)
    return Run(job, crew)


def estimate_with(crew: Crew) -> Kind[Snapshot]:
    return replace(ESTIMATE, start=partial(_run, crew=crew))


def _comparison(draft: Draft) -> Comparison:
    return Comparison([partial(_job, entrant.draft) for entrant in entrants_of(draft)])


def _same_comparison(one: Draft, other: Draft) -> bool:
    mine, theirs = ([entrant.draft for entrant in entrants_of(draft)] for draft in (one, other))
    return len(mine) == len(theirs) and all(map(Draft.same_run, mine, theirs))


def repeat_text(draft: Draft, key: str) -> str:
    """An entry of the [repeat] table, as its field shows it."""
    return setting_text(key, draft.views.get("repeat", {}).get(key, ""))


def copies_of(draft: Draft) -> int:
    with blame("repeat.copies"):
        repeat = read_whole(1, draft.run.get("repeat", 1))
        text = repeat_text(draft, "copies").strip() or (repeat if repeat > 1 else DEFAULT_COPIES)
        if not 2 <= read_number(text) <= MOST_COPIES:
            raise ProblemError(f"needs a whole number from 2 to {MOST_COPIES:,}, got {text}")
        return read_whole(2, text)


def sizes_of(draft: Draft) -> list[int]:
    with blame("repeat.sizes"):
        sizes = sorted(set(read_sizes(repeat_text(draft, "sizes").strip() or DEFAULT_SIZES)))
        if len(sizes) > MOST_SIZES:
            raise ProblemError(f"at most {MOST_SIZES} can be told apart, got {len(sizes)}")
        return sizes


def _repetitions(draft: Draft) -> Repetitions:
    return Repetitions(_job(draft), sizes_of(draft), copies_of(draft))


def _same_repetitions(one: Draft, other: Draft) -> bool:
    """The form's own budget plays no part, and its exact value does."""
    mine, theirs = (draft.with_setting("samples", "") for draft in (one, other))
    given = [
        (each.exact_on and each.exact, each.views.get("repeat") or {}) for each in (one, other)
    ]
    return mine.same_run(theirs) and given[0] == given[1]


ESTIMATE = Kind(_run, Draft.same_run, 13)
COMPARE = Kind(_comparison, _same_comparison, 5)
REPEAT = Kind(_repetitions, _same_repetitions, 5)
