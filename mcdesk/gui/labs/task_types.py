"""The labs' settings, and the computations that are started from them. No Qt here.

A lab's settings are in the file's table of the same name. Keys that it does not know are kept and
ignored, as older files may hold any.
"""

import re
import secrets
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from mcdesk.algorithms.seeds import Seeds
from mcdesk.errors import ProblemError, brief, error_context, unknown
from mcdesk.formula.numbers import read_between, read_number, read_positive, read_whole
from mcdesk.formula.tokens import NAME
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import VariableRow, bare_name
from mcdesk.gui.threads.player import TaskType
from mcdesk.labs.dimensions import INTEGRANDS, MOST_DIMENSIONS, ConvergenceRun, Integrand
from mcdesk.labs.generators import algorithms
from mcdesk.labs.generators.algorithms import Recurrence, UniformGenerator
from mcdesk.labs.generators.checks import GeneratorRun
from mcdesk.labs.samplers import samplers
from mcdesk.labs.samplers.envelope import Envelope, choose_proposal, density_ratio
from mcdesk.labs.samplers.samplers import MOST_POINTS, Sampler, SamplingRun, SamplingSnapshot
from mcdesk.labs.samplers.target import proposal_of, target_of
from mcdesk.problem.problem import statement_of
from mcdesk.problem.settings import Settings
from mcdesk.results.tables import Records

_Value = TypeVar("_Value")
SAMPLER_TITLES = {
    "inverse": "Inverse transform",
    "box-muller": "Box-Muller",
    "rejection": "Rejection",
}
DEFAULT_POINTS = 10_000
# {x} is the variable.
SAMPLER_PRESETS = {
    "A waiting time": ("exponential(rate=1)", "exponential(rate=0.5)"),
    "Standard normal": ("normal(0, 1)", "cauchy(0, 1)"),
    "Two modes": ("mixture([1, 2], normal(-2, 0.5), normal(1.5, 1))", "normal(0, 2.5)"),
    "Heavy tails": ("cauchy(0, 1)", "cauchy(0, 2)"),
    "A far tail": ("truncated(normal(0, 1), 4, inf)", "4 + exponential(rate=3)"),
    "Two poles": ("beta(0.5, 0.5)", "beta(0.4, 0.4)"),
    "A linear density": ("density((10 - 2{x})/25, 0, 5)", "uniform(0, 5)"),
    "Waves, unnormalised": ("density(exp(-{x}^2/2) sin(3{x})^2, -inf, inf)", "normal(0, 1)"),
    "A spike": ("density(exp(-20000({x} - 0.3)^2), 0, 1)", "uniform(0, 1)"),
    "A count": ("poisson(3)", "geometric(0.25) - 1"),
    "Heads in ten tosses": ("binomial(10, 0.5)", "integers(0, 10)"),
}
GENERATOR_TITLES = {
    "lcg": "Linear congruential",
    "randu": "RANDU",
    "mt19937": algorithms.MersenneTwister.title,
    "pcg64": algorithms.Pcg64.title,
}
DEFAULT_LCG, DEFAULT_NUMBERS = Recurrence(137, 187, 256), 10**6
GENERATOR_PRESETS = {
    "Tiny": ("5", "3", "16"),
    "Small": ("137", "187", "256"),
    "With a tail": ("6", "1", "1000"),
    "Sinclair ZX81": ("75", "74", "2^16 + 1"),
    "RANDU": ("65539", "0", "2^31"),
    "Park and Miller": ("16807", "0", "2^31 - 1"),
    "Numerical Recipes": ("1664525", "1013904223", "2^32"),
    "Knuth's MMIX": ("6364136223846793005", "1442695040888963407", "2^64"),
}
DEFAULT_DIMENSION = 2
_SLOWEST, _FASTEST = 0.1, 100_000  # steps a second


def option_text(draft: Draft, lab: str, key: str) -> str:
    return str(draft.views.get(lab, {}).get(key, ""))


def read_option(
    draft: Draft, lab: str, key: str, read: Callable[[str], _Value], default: _Value
) -> _Value:
    with error_context(f"{lab}.{key}"):
        return read(text) if (text := option_text(draft, lab, key).strip()) else default


def read_choice(draft: Draft, lab: str, key: str, choices: Collection[str]) -> str:
    """Return a setting that must be one of the choices. The first is the default."""
    choice = read_option(draft, lab, key, str.lower, next(iter(choices)))
    if choice not in choices:
        raise ProblemError(unknown(key, choice, choices), f"{lab}.{key}")
    return choice


def read_count(draft: Draft, lab: str, key: str, lowest: int, highest: int, default: int) -> int:
    return read_option(draft, lab, key, partial(read_whole, lowest, highest=highest), default)


def read_speed(draft: Draft, lab: str) -> float:
    """Return the steps a second at which a lab plays."""
    return read_option(draft, lab, "speed", partial(read_between, _SLOWEST, _FASTEST), 1.0)


def typed_seed(draft: Draft) -> tuple[object, object]:
    """Return the seed and the generator as they are written, valid or not."""
    return draft.run.get("seed"), draft.run.get("generator", Settings.generator)


def seeds_of(draft: Draft) -> Seeds:
    return Seeds(Settings.read({"generator": draft.run.get("generator")}).generator, seed_of(draft))


def seed_of(draft: Draft) -> int:
    """Return the form's seed, or a random one if it has none."""
    with error_context("run.seed"):
        text = draft.run.get("seed", "").strip()
        return read_whole(0, text) if text else secrets.randbits(32)


def sampler_in(draft: Draft) -> str:
    """Return the sampler's name as it is written, valid or not."""
    return option_text(draft, "samplers", "sampler").strip().lower() or next(iter(SAMPLER_TITLES))


def variables_in(draft: Draft) -> list[str]:
    """Return the scalar variables whose target's text names no other variable."""
    names = {bare_name(row.key) for row in draft.variables}
    independent = []
    for row in draft.variables:
        mentioned = names.intersection(re.findall(rf"(?>{NAME})(?!\s*=)", row.target))
        if "[" not in row.key and mentioned <= {row.key.strip()}:
            independent.append(row.key.strip())
    return independent


def variable_in(draft: Draft) -> str:
    """Return the chosen variable, or the first if that has been renamed or removed."""
    names = [bare_name(row.key) for row in draft.variables]
    chosen = option_text(draft, "samplers", "variable").strip()
    return chosen if chosen in names else [*variables_in(draft), *names, ""][0]


def _read_points(text: str) -> int:
    if not 1 <= read_number(text) <= MOST_POINTS:
        raise ProblemError(f"needs a whole number from 1 to {MOST_POINTS:,}, got {text}")
    return read_whole(1, text)


def points_of(draft: Draft) -> int:
    return read_option(draft, "samplers", "points", _read_points, DEFAULT_POINTS)


def bound_of(draft: Draft) -> float | None:
    is_used = sampler_in(draft) == "rejection"
    return read_option(draft, "samplers", "bound", read_positive, None) if is_used else None


def _relevant(draft: Draft) -> Draft:
    """Return only the parts of the draft that the lab uses, so other mistakes do not stop it."""
    if sampler_in(draft) == "box-muller":
        return Draft()
    proposed = sampler_in(draft) == "rejection" and variable_in(draft)
    return Draft(
        integrand="0",
        variables=tuple(
            row if bare_name(row.key) == proposed else replace(row, proposal="")
            for row in draft.variables
        ),
        definitions=draft.definitions,
        data=draft.data,
        weights=draft.weights,
        observations=draft.observations,
        hides_exact=draft.hides_exact,
    )


def _sampler(draft: Draft) -> Sampler:
    choice = read_choice(draft, "samplers", "sampler", SAMPLER_TITLES)
    if choice == "box-muller":
        return samplers.BoxMuller()
    statement, name = statement_of(_relevant(draft).problem()), variable_in(draft)
    target = target_of(statement.keeping(()), name)
    if choice == "inverse":
        return samplers.InverseTransform(name, target)
    proposal = proposal_of(statement, name)
    ratio = density_ratio(target, proposal) if proposal else choose_proposal(target)
    return samplers.Rejection(name, Envelope.of(ratio, bound_of(draft)), proposal is None)


def _start_samplers(draft: Draft) -> SamplingRun:
    seeds, points = seeds_of(draft), points_of(draft)
    return SamplingRun(_sampler(draft), seeds, points)


def _samplers_inputs(draft: Draft) -> object:
    sampler = sampler_in(draft)
    return (
        (sampler, option_text(draft, "samplers", "points"), _relevant(draft)),
        typed_seed(draft),
        sampler != "box-muller" and variable_in(draft),
        sampler == "rejection" and option_text(draft, "samplers", "bound"),
    )


def preset_row(draft: Draft, title: str) -> VariableRow:
    name = variable_in(draft) or "x"
    target, proposal = SAMPLER_PRESETS[title]
    return VariableRow(name, target.format(x=name), proposal)


def with_preset(draft: Draft, title: str) -> Draft:
    """Return the draft with a preset's target, and without the last target's weights and c."""
    new = preset_row(draft, title)
    rows = tuple(new if bare_name(row.key) == new.key else row for row in draft.variables)
    return replace(draft, variables=rows or (new,), weights=()).with_view("samplers", bound="")


def records_of(sampling: SamplingSnapshot) -> list[Records]:
    """Return the draws, and the points that they came from, for export."""
    sampler, blocks = sampling.sampler, sampling.blocks

    def draws() -> Iterator[Sequence[float]]:
        return (row for block in blocks() for row in sampler.draws(block)[:, None].tolist())

    def points() -> Iterator[Sequence[float]]:
        return (row for block in blocks() for row in block.T.tolist())

    return [Records("Draws", [sampler.name], draws), Records("Points", sampler.headings, points)]


def _recurrence(draft: Draft) -> Recurrence:
    constants = zip(Recurrence._fields, (0, 0, 2), DEFAULT_LCG, strict=True)
    return Recurrence._make(
        read_option(draft, "generators", key, partial(algorithms.read_exact, lowest), default)
        for key, lowest, default in constants
    )


def _generator(draft: Draft, seed: int) -> UniformGenerator:
    match read_choice(draft, "generators", "generator", GENERATOR_TITLES):
        case "mt19937":
            return algorithms.MersenneTwister(seed)
        case "pcg64":
            return algorithms.Pcg64(seed)
        case name:
            rule = algorithms.RANDU if name == "randu" else _recurrence(draft)
            return algorithms.Congruential(rule, seed)


def _start_generators(draft: Draft) -> GeneratorRun:
    numbers = read_option(draft, "generators", "numbers", partial(read_whole, 1), DEFAULT_NUMBERS)
    return GeneratorRun(_generator(draft, seed := seed_of(draft)), seed, numbers)


def _generators_inputs(draft: Draft) -> object:
    name = option_text(draft, "generators", "generator").strip().lower() or "lcg"
    keys = ("numbers", *Recurrence._fields) if name == "lcg" else ("numbers",)
    return name, draft.run.get("seed"), [option_text(draft, "generators", key) for key in keys]


def _read_dimension(text: str) -> int:
    with suppress(ProblemError):
        if (dimension := read_whole(1, text)) <= MOST_DIMENSIONS:
            return dimension
    raise ProblemError(f"needs a whole number from 1 to {MOST_DIMENSIONS}, got {brief(text)}")


def problem_of(draft: Draft) -> tuple[Integrand, int]:
    integrand = INTEGRANDS[read_choice(draft, "dimensions", "integrand", INTEGRANDS)]
    dimension = read_option(draft, "dimensions", "dimension", _read_dimension, DEFAULT_DIMENSION)
    return integrand, dimension


def _start_dimensions(draft: Draft) -> ConvergenceRun:
    return ConvergenceRun(*problem_of(draft), seed_of(draft))


def _dimensions_inputs(draft: Draft) -> object:
    with suppress(ProblemError):
        return problem_of(draft), draft.run.get("seed")
    return None


def _same(inputs: Callable[[Draft], object]) -> Callable[[Draft, Draft], bool]:
    """Return a test of whether two drafts give a lab the same inputs."""
    return lambda one, other: inputs(one) == inputs(other)


SAMPLERS = TaskType(_start_samplers, _same(_samplers_inputs), 10, animation_seconds=12)
GENERATORS = TaskType(_start_generators, _same(_generators_inputs), 8, animation_seconds=4)
DIMENSIONS = TaskType(_start_dimensions, _same(_dimensions_inputs), 10, animation_seconds=4)
