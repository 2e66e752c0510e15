"""The table [chains] of a draft, and the run that is started from it. No Qt here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from mcdesk.errors import ProblemError, brief, error_context
from mcdesk.formula.numbers import read_between, read_numbers
from mcdesk.gui.labs.task_types import (
    option_text,
    read_choice,
    read_count,
    read_option,
    read_speed,
    seeds_of,
    typed_seed,
)
from mcdesk.gui.state.draft import Draft, mentions
from mcdesk.gui.state.rows import DefinitionRow, VariableRow, bare_name
from mcdesk.gui.threads.player import TaskType
from mcdesk.labs.chains import run
from mcdesk.labs.chains.moves import MOST_LEAPFROGS, Tuning
from mcdesk.labs.chains.run import MOST_CHAINS, MOST_STEPS, ChainsRun, ChainsSnapshot
from mcdesk.labs.chains.target import PRESETS, VARIABLES, Target, own_target, typed_target
from mcdesk.problem.problem import statement_of
from mcdesk.results.tables import Records

LAB = "chains"
TARGET_TITLES = {key: preset.title for key, preset in PRESETS.items()} | {
    "density": "Typed density",
    "log-density": "Typed log density",
    "problem": "From the form",
}
METHOD_TITLES = {
    "metropolis": "Metropolis",
    "gibbs": "Gibbs",
    "langevin": "Langevin",
    "hmc": "Hamiltonian",
}
DEFAULT_STEPS, DEFAULT_LEAPFROGS = 5000, 10
_SMALLEST_STEP, _LARGEST_STEP = 1e-12, 1e12


class LiveSettings(NamedTuple):
    """The settings that may change while the chains run."""

    step_size: float | None  # None for one that suits the target
    leapfrogs: int
    speed: float  # steps a second


def target_in(draft: Draft) -> str:
    """Return the target's key as it is written, valid or not."""
    default = "density" if option_text(draft, LAB, "formula") else next(iter(PRESETS))
    return option_text(draft, LAB, "target").strip().lower() or default


def method_in(draft: Draft) -> str:
    return option_text(draft, LAB, "method").strip().lower() or next(iter(METHOD_TITLES))


def formula_in(draft: Draft) -> str:
    preset = PRESETS.get(target_in(draft))
    return preset.log_density if preset else option_text(draft, LAB, "formula")


def with_target(draft: Draft, key: str) -> Draft:
    """Return the draft with another target. A typed one begins as the target that was there."""
    before, formula = target_in(draft), formula_in(draft)
    if key not in ("density", "log-density"):
        return draft.with_view(LAB, target=key, formula="", start="", step_size="")
    if before in PRESETS and key == "density":
        formula = f"exp({formula})"
    return draft.with_view(LAB, target=key, formula=formula)


def _read_point(text: str) -> tuple[float, ...]:
    if len(point := read_numbers(text)) != 2:
        raise ProblemError(f"needs two numbers, as in 1.5, -2, got {brief(text)}")
    return point


def live_settings(draft: Draft) -> LiveSettings:
    read_step = partial(read_between, _SMALLEST_STEP, _LARGEST_STEP)
    has_path = method_in(draft) == "hmc"
    return LiveSettings(
        read_option(draft, LAB, "step_size", read_step, None),
        read_count(draft, LAB, "leapfrogs", 1, MOST_LEAPFROGS, DEFAULT_LEAPFROGS)
        if has_path
        else 1,
        read_speed(draft, LAB),
    )


def definitions_in(formula: str, draft: Draft) -> tuple[DefinitionRow, ...]:
    """Return the definitions that a formula uses, itself or through others."""
    rows = [row for row in draft.definitions if bare_name(row.key) not in VARIABLES]
    used, texts = set(), [formula]
    for text in texts:
        found = [row for row in rows if row not in used and mentions(text, bare_name(row.key))]
        used.update(found)
        texts += [row.text for row in found]
    return tuple(row for row in rows if row in used)


def _relevant(draft: Draft) -> Draft:
    """Return the target as a problem of its own, so that other mistakes do not stop the lab."""
    if target_in(draft) == "problem":
        rows = tuple(replace(row, proposal="") for row in draft.variables)
        bare = replace(draft, title="", notes="", exact="", exact_on=False, run={}, views={})
        return replace(bare, integrand="0", variables=rows, controls=(), strays=())
    rows = tuple(VariableRow(name, "normal(0, 1)") for name in VARIABLES)
    used = definitions_in(formula_in(draft), draft)
    return Draft(integrand="0", variables=rows, definitions=used, hides_exact=draft.hides_exact)


def _target(draft: Draft) -> Target:
    key = read_choice(draft.with_view(LAB, target=target_in(draft)), LAB, "target", TARGET_TITLES)
    statement = statement_of(_relevant(draft).problem())
    if key == "problem":
        with error_context(f"{LAB}.target"):
            return own_target(statement)
    try:
        return typed_target(replace(statement, integrand=formula_in(draft)), key != "density")
    except ProblemError as error:
        if error.field in ("", "integrand"):
            error.field = f"{LAB}.formula"
        raise


def _start(draft: Draft) -> ChainsRun:
    method, live = read_choice(draft, LAB, "method", METHOD_TITLES), live_settings(draft)
    chains = read_count(draft, LAB, "chains", 1, MOST_CHAINS, 1)
    steps = read_count(draft, LAB, "steps", 1, MOST_STEPS, DEFAULT_STEPS)
    warmup = read_count(draft, LAB, "warmup", 0, steps - 1, 0)
    seeds, target = seeds_of(draft), _target(draft)
    with error_context(f"{LAB}.start"):
        if point := read_option(draft, LAB, "start", _read_point, None):
            starts = run.common_start(target, chains, point)
        else:
            starts = run.spread_starts(target, chains, seeds.shared())
    tuning = Tuning.of(target, method, live.step_size, live.leapfrogs)
    return ChainsRun(target, tuning, starts, seeds, warmup, steps)


def _inputs(draft: Draft) -> object:
    """Return all that makes a run another run. Live settings do not, unless they are wrong."""
    try:
        mistake = live_settings(draft) and ""
    except ProblemError as error:
        mistake = str(error)
    return (
        (target_in(draft), formula_in(draft), _relevant(draft), method_in(draft), mistake),
        [option_text(draft, LAB, key) for key in ("chains", "steps", "warmup", "start")],
        typed_seed(draft),
    )


def _steer(chains: ChainsRun, draft: Draft) -> None:
    live = live_settings(draft)
    chains.retune(live.step_size, live.leapfrogs)


def records_of(shown: ChainsSnapshot) -> list[Records]:
    """Return every position of every chain, for export. Step 0 is the start."""

    def rows() -> Iterator[Sequence[float]]:
        for chain in range(shown.chains):
            for step, point in enumerate(shown.positions[:, chain].T.tolist()):
                yield chain + 1, step, int(step <= shown.warmup), *point

    return [Records("Draws", ["chain", "step", "warm-up", *shown.target.names], rows)]


CHAINS = TaskType(
    _start,
    lambda one, other: _inputs(one) == _inputs(other),
    12,
    speed=lambda draft: live_settings(draft).speed,
    steer=_steer,
)
