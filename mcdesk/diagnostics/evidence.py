"""What a diagnostic is shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mcdesk.methods.core.pipeline import Pipeline
from mcdesk.methods.core.reading import Reading
from mcdesk.problem.model import Model
from mcdesk.problem.settings import Settings
from mcdesk.summaries.estimate import Estimate
from mcdesk.summaries.tails import Tails
from mcdesk.summaries.tally import Tally


@dataclass(frozen=True)
class Plan:
    """All that is known before a run."""

    model: Model
    settings: Settings
    pipeline: Pipeline


@dataclass(frozen=True)
class Evidence(Plan):
    tally: Tally
    tails: Tails | None
    estimate: Estimate
    details: Mapping[str, Any]
    stopped: str | None

    @property
    def reading(self) -> Reading:
        return self.pipeline.reading(self.tally)
