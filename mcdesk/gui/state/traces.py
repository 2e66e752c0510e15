"""Each output's estimate as a run went on."""

from mcdesk.engine.snapshot import Snapshot
from mcdesk.estimands.design import Checkpoint
from mcdesk.results.outputs import mean_of

_SPACING = 1.05  # the least ratio of two counts that are kept
_FEWEST = 3  # points that make a curve


class OutputTraces:
    """The outputs' estimates in the snapshots seen. A run itself traces only its first mean."""

    def __init__(self) -> None:
        self._latest: Snapshot | None = None
        self._traces: dict[str, list[Checkpoint]] = {}

    def add(self, snapshot: Snapshot | None) -> None:
        before, self._latest = self._latest, snapshot
        if snapshot is before:
            return
        if not (before and snapshot and _continues(before, snapshot)):
            self._traces = {}
        if not (snapshot and snapshot.trace):
            return
        for name, entry in snapshot.record.outputs.items():
            trace, count = self._traces.setdefault(name, []), snapshot.trace[-1].evaluations
            while trace and trace[-1].evaluations >= count:  # Stop may give up the last points
                trace.pop()
            if len(trace) > 1 and trace[-1].evaluations < _SPACING * trace[-2].evaluations:
                trace.pop()
            trace.append(Checkpoint(count, mean_of(entry)))

    def of(self, name: str) -> tuple[Checkpoint, ...]:
        """Return an output's trace; none, if the run was too quick to be followed."""
        trace = self._traces.get(name, [])
        return tuple(trace) if len(trace) >= _FEWEST else ()


def _continues(before: Snapshot, later: Snapshot) -> bool:
    """Whether both are of one run, or of runs that would give the same trace."""
    jobs = [(each.job.statement, each.seed) for each in (before, later)]
    shared = min(len(before.trace), len(later.trace)) - 1
    return jobs[0] == jobs[1] and shared >= 0 and before.trace[:shared] == later.trace[:shared]
