"""The part of a run that estimates Sobol' indices. It keeps pace with the estimate's own points.

Its blocks are merged in order, and where it ends depends only on where the estimate ends. So
workers never change its result.
"""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mcdesk.algorithms.pick_freeze import PACE, part_of
from mcdesk.algorithms.polynomial_chaos import Expansion
from mcdesk.arrays import power_of_two_within
from mcdesk.engine.job import Job
from mcdesk.engine.record import Stopped
from mcdesk.engine.workers import Sharing, Workers
from mcdesk.estimands.estimate import Estimate
from mcdesk.estimands.sobol_indices import InputIndices, OutputIndices, PickFreezeSums
from mcdesk.model.inputs import heavy_inputs, inputs_in_use, inputs_of

_FIRST_EVALUATIONS = 2**14  # of the first block, at most; later ones double
_FEWEST_UNITS_AT_TOLERANCE = 512  # a mean may meet its tolerance long before any index is clear


class _Progress(NamedTuple):
    """All that has been counted. It is replaced whole, so no interruption leaves half a block."""

    sums: PickFreezeSums | None = None
    balanced: PickFreezeSums | None = None  # at the last power of two, where the error is least
    seconds: float = 0.0
    surrogates: Mapping[int, Expansion] | None = None  # None before the pilot


class _Block(NamedTuple):
    """A task for a worker."""

    job: Job
    surrogates: Mapping[int, Expansion]
    units: range


class IndexRun:
    """The pick-freeze points of a run. Without `sensitivity` it has none, and is never behind."""

    def __init__(self, job: Job, workers: Workers) -> None:
        self._job, self._design, self._progress = job, job.pick_freeze, _Progress()
        self._sharing = Sharing(workers, _sums)
        self._first = self._largest = 0  # the units of a block
        if self._design:
            self._first = power_of_two_within(_FIRST_EVALUATIONS // self._design.unit)
            self._largest = self._design.largest_block(job.model)
        self.extend(job.settings.budget)

    def extend(self, budget: int | None) -> None:
        """Set the budget of the whole run."""
        self._end = math.inf
        if self._design and budget:
            units = self._design.units_within(part_of(budget))
            self._end = units and power_of_two_within(units)
        self.release()

    @property
    def _units(self) -> int:
        return self._progress.sums.count if self._progress.sums else 0

    @property
    def evaluations(self) -> int:
        if not self._design or self._progress.surrogates is None:
            return 0
        return self._design.pilot + self._units * self._design.unit

    @property
    def seconds(self) -> float:
        return self._progress.seconds

    def is_behind(self, evaluations: int, stopped: Stopped | None) -> bool:
        """Return whether a block is due, given the evaluations and the state of the estimate."""
        if not self._design or stopped in ("time", "cancelled"):
            return False
        goal = self._design.units_within(PACE * evaluations)
        if stopped == "tolerance":
            goal = max(power_of_two_within(2 * goal), _FEWEST_UNITS_AT_TOLERANCE)
        return self._units < self._end and (stopped == "samples" or self._stop(self._units) <= goal)

    def advance(self, seconds: float, seconds_left: float | None) -> None:
        """Take the pilot, or a block. With `seconds_left` of the run, workers may make that."""
        began, shared, job = time.perf_counter(), None, self._job
        if self._design and self._progress.surrogates is None:
            fitted = self._design.surrogates(job.model, job.seeds().in_round(1))
            self._progress = _Progress(seconds=time.perf_counter() - began, surrogates=fitted)
            return
        if seconds_left is not None:
            shared = self._sharing.next_result(self._blocks, seconds, seconds_left)
        if not shared:
            self.release()
        sums = shared[1] if shared else _sums(next(self._blocks()))
        earlier, balanced, spent, surrogates = self._progress
        sums = earlier.merge(sums) if earlier else sums
        balanced = sums if sums.count.bit_count() == 1 else balanced
        self._progress = _Progress(sums, balanced, spent + time.perf_counter() - began, surrogates)

    def release(self) -> None:
        self._sharing.release()

    def _blocks(self) -> Iterator[_Block]:
        """Yield the blocks that are left."""
        start, surrogates = self._units, self._progress.surrogates or {}
        while start < self._end:
            yield _Block(self._job, surrogates, range(start, start := self._stop(start)))

    def _stop(self, start: int) -> int:
        """Return the end of the block at `start`. Its size is a power of two that divides that."""
        return int(min(start + min(start & -start or self._first, self._largest), self._end))

    def details(self) -> dict[str, object]:
        """Return its entry of the record's details."""
        if not (design := self._design):
            return {}
        size = self._progress.balanced.count if self._progress.balanced else 0
        counts = {"replicates": design.replicates, "replicate_size": size}
        return {"sensitivity": {"evaluations": self.evaluations, **counts}}

    def added_to(self, entries: Mapping[str, dict[str, Any]]) -> Mapping[str, dict[str, Any]]:
        """Return the record's outputs, with their indices."""
        if not (self._design and entries):
            return entries
        model, names = self._job.model, inputs_of(self._job.model)
        found = [OutputIndices((InputIndices(),) * len(names), "few-points")] * len(entries)
        if sums := self._progress.balanced:
            known = {row: fit.indices() for row, fit in (self._progress.surrogates or {}).items()}
            confidence = self._job.settings.confidence
            found = sums.indices(inputs_in_use(model), heavy_inputs(model), known, confidence)
        return {
            name: entry | _entries(dict(zip(names, each.inputs, strict=True)), each.doubt, entry)
            for (name, entry), each in zip(entries.items(), found, strict=True)
        }


def _sums(block: _Block) -> PickFreezeSums:
    job, surrogates, units = block
    assert job.pick_freeze
    return job.pick_freeze.sums(job.model, surrogates, job.seeds().in_round(1), units)


def _entries(
    inputs: Mapping[str, InputIndices], doubt: str | None, output: Mapping[str, Any]
) -> dict[str, Any]:
    """Return an output's new entries. The run's own diagnosis of it may add a doubt."""
    if output["kind"] == "condition":
        doubt = doubt and ("no-hits" if doubt == "constant" else "few-hits")
    elif doubt != "constant":
        doubt = next((c for c in ("rare-case", "heavy-tail") if c in output["warnings"]), doubt)
    indices = {
        name: {"first": _entry(each.first), "total": _entry(each.total)}
        for name, each in inputs.items()
    }
    return {"sensitivity": indices, "sensitivity_doubt": doubt}


def _entry(index: Estimate) -> dict[str, Any]:
    return {"estimate": index.value, "std_error": index.std_error, "interval": index[2:]}
