"""A problem with its settings settled: all that a run depends on."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass

from mcdesk.errors import ProblemError
from mcdesk.methods.registry import needs_proposal
from mcdesk.problem.compiler import compile_model
from mcdesk.problem.problem import Problem, exact_of, file_of, statement_for
from mcdesk.problem.settings import Settings
from mcdesk.problem.statement import Statement
from mcdesk.summaries.histogram import Window


@dataclass(frozen=True)
class Job:
    """Small and picklable, so it is what an executor's workers are sent."""

    statement: Statement
    settings: Settings
    seed: int
    repetition: int = 0
    exact: float | None = None
    unused: tuple[str, ...] = ()
    file: str | None = None
    windows: tuple[Window, ...] = ()  # one for each coordinate to picture; none for no pictures

    @staticmethod
    def of(problem: Problem, overrides: Mapping[str, object] | None = None) -> "Job":
        Settings.read(overrides or {})
        given = {key: value for key, value in (overrides or {}).items() if value is not None}
        settings = Settings.read({**problem.run, **given})
        statement = statement_for(problem, settings.method)
        if needs_proposal(settings.method) and not statement.proposal:
            reason = f"{settings.method} needs a proposal for at least one variable; choose one"
            raise ProblemError(reason, "proposal")
        compile_model(statement)
        unused = ("proposal",) if problem.proposal and not statement.proposal else ()
        seed = secrets.randbits(32) if settings.seed is None else settings.seed
        return Job(
            statement, settings, seed, exact=exact_of(problem), unused=unused, file=file_of(problem)
        )
