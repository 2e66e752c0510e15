"""What a diagnostic is shown."""

from dataclasses import dataclass

from mcdesk.problem.model import Model
from mcdesk.problem.settings import Settings
from mcdesk.summaries.estimate import Estimate
from mcdesk.summaries.tally import Tally


@dataclass(frozen=True)
class Evidence:
    model: Model
    settings: Settings
    tally: Tally
    estimate: Estimate
    stopped: str | None
