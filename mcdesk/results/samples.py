"""The exports of a run's points, which are drawn again from its seed, block by block.

The *draws* are of the target, and all count the same. The *samples* are the run's own points,
with their weights. The estimate is the mean of their column `term`; where points count unequally,
because of strata or a weight, it is Σ share·term.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np
import scipy

from mcdesk.algorithms.algorithm import Algorithm
from mcdesk.algorithms.independent.replicates import Replicates
from mcdesk.algorithms.independent.stratified import Strata
from mcdesk.arrays import Array, Real, quiet
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.engine.snapshot import Snapshot
from mcdesk.engine.tasks import block_at
from mcdesk.errors import allow_interruption
from mcdesk.estimands.chains import ChainDesign
from mcdesk.estimands.terms import Terms
from mcdesk.model.draws import Batch
from mcdesk.model.model import Model
from mcdesk.model.statement import split_variable
from mcdesk.model.states.space import labels_of
from mcdesk.problem.settings import Settings
from mcdesk.results.draws import kept_draws
from mcdesk.results.outcome import Outcome
from mcdesk.results.tables import Records, distinct

MOST_ROWS = 10**6  # a spreadsheet has 2^20
MOST_COORDINATES = 10**7  # in all rows together
_MOST_STEPS = 10_000  # of all states together; a spreadsheet has 2^14 columns
_WHOLE = ("point", "pilot", "stratum", "replicate", "group", "chain", "kept", "hit")


def draws(outcome: Outcome) -> Records | None:
    """Return equally weighted draws of the target, with the outputs at each. An integral has none.

    They are the run's own points, if those count the same. Otherwise the target is drawn from
    anew, since a proposal may not cover it. A posterior cannot be, and gives those that it kept.
    """
    snapshot, model = outcome.snapshot, outcome.job.model
    if model.is_posterior:
        return kept_draws(snapshot.record, outcome.job.statement)
    if model.is_integral or not snapshot.count:
        return None
    names = _names(outcome)
    names += [name for name in _steps_of_states(model) if name not in names]
    rows = min(snapshot.count, MOST_ROWS, MOST_COORDINATES // max(len(names), 1))
    headings = distinct(["draw"], names, ["f"] * model.has_integrand)
    replay = _Replay(outcome.job, snapshot.algorithm, rows)
    title = "Draws" + f" (the first {rows:,} of {snapshot.count:,})" * (rows < snapshot.count)
    if _is_weighted(outcome):
        plain = Settings(samples=rows, generator=outcome.planned.generator)
        job = replace(outcome.job, statement=outcome.job.statement.keeping(()), settings=plain)
        replay, title = _Replay(job, job.algorithm, rows), "Draws (new ones, from the target)"
    return Records(title, headings, replay.draws)


def has_samples(outcome: Outcome) -> bool:
    """Whether the run has points to list. A filter's particles are copied and moved as it goes."""
    return outcome.snapshot.algorithm.is_surveyed


def _steps_of_states(model: Model) -> list[str]:
    """Return the name of each state at each step, unless a spreadsheet has no room for them."""
    if not (space := model.states) or space.steps * len(space.labels) > _MOST_STEPS:
        return []
    shapes = ((name, (space.steps, *space.shapes[name])) for name in space.names)
    return [key for name, shape in shapes for key in labels_of(name, shape)]


def samples(outcome: Outcome) -> Records:
    """Return a row for each point. The title says if they are weighted, or only the first."""
    snapshot, names = outcome.snapshot, _names(outcome)
    points = snapshot.pilot + snapshot.count
    rows = min(points, MOST_ROWS, MOST_COORDINATES // max(len(names), 1))
    part = f" ({'only' if snapshot.pilot else 'the first'} {rows:,} of {points:,})"
    is_weighted = not outcome.job.model.is_integral and (snapshot.pilot or _is_weighted(outcome))
    before, after = _headings(outcome)
    after += ["probability"] * bool(is_weighted)
    headings = distinct(before, names, after)
    title = ("Weighted samples" if is_weighted else "Samples") + part * (rows < points)
    replay = _Replay(outcome.job, snapshot.algorithm, min(snapshot.count, rows))
    return Records(title, headings, lambda: replay.rows(snapshot, rows, before, after))


def _is_weighted(outcome: Outcome) -> bool:
    """Whether the points of the estimate may count unequally."""
    snapshot, statement = outcome.snapshot, outcome.job.statement
    if "chains" in (details := snapshot.record.details):
        return False
    is_moved = statement.proposal or statement.is_posterior or snapshot.transform
    is_unequal = not math.isclose(details["ess"] or 0, snapshot.count, rel_tol=1e-9)
    return bool(is_moved or is_unequal or "cells" in details)


def _names(outcome: Outcome) -> list[str]:
    """Return the name of each coordinate, and then of each line of [output]."""
    coordinates = [
        f"{name}[{index + 1}]" if shape else name
        for name, shape in (split_variable(key) for key, _ in outcome.job.statement.target)
        for index in range(shape[0] if shape else 1)
    ]
    return [*coordinates, *(each.name for each in outcome.job.model.outputs if each.is_declared)]


def _headings(outcome: Outcome) -> tuple[list[str], list[str]]:
    """Return the columns before the coordinates, and those after."""
    details, statement = outcome.snapshot.record.details, outcome.job.statement
    before = {
        "point": True,
        "pilot": outcome.snapshot.pilot,
        "stratum": "cells" in details,
        "replicate": "replicates" in details,
        "group": "group_size" in details,
        "chain": "chains" in details,
    }
    after = {
        "f": True,
        "weight": not statement.is_posterior,
        "log_weight": statement.is_posterior,
        "dart": "box" in details or "acceptance" in details,
        "hit": "box" in details,
        "kept": "acceptance" in details,
        "term": True,
        "share": "cells" in details or statement.is_posterior,
    }
    return [name for name in before if before[name]], [name for name in after if after[name]]


class _Replay:
    """A run that is made again, for its points."""

    def __init__(self, job: Job, algorithm: Algorithm, points: int) -> None:
        self._job, self._algorithm, self._count = job, algorithm, points  # after any pilot

    def rows(
        self, run: Snapshot, rows: int, before: list[str], after: list[str]
    ) -> Iterator[Sequence[float | None]]:
        """Yield the samples. A pilot gives way, if not all points have room."""
        for batch, columns, wanted in self._blocks(run, rows - self._count, after):
            columns = _drawn(batch) | columns
            left = [_listed(name, columns.get(name), batch.draws.count) for name in before]
            right = [_listed(name, columns.get(name), batch.draws.count) for name in after]
            block = zip(*left, *(row.tolist() for row in self._values(batch)), *right, strict=True)
            yield from islice(block, wanted)

    def draws(self) -> Iterator[Sequence[float]]:
        """Yield each point with its number, and its integrand if there is one."""
        model = self._job.model
        steps, outputs = _steps_of_states(model), {each.name for each in model.outputs}
        for start, batch, _ in self._batches():
            paths = (row for x in batch.states.values() for row in x.reshape(-1, x.shape[-1]))
            added = [row for name, row in zip(steps, paths, strict=False) if name not in outputs]
            columns = [*self._values(batch), *added, *[batch.integrand] * model.has_integrand]
            listed = (np.broadcast_to(y, batch.draws.count).tolist() for y in columns)
            yield from zip(range(start + 1, self._count + 1), *listed, strict=False)

    @quiet
    def _values(self, batch: Batch) -> list[Array]:
        """Return a row for each coordinate, and then for each line of [output]."""
        model = self._job.model
        declared = [row for row, output in enumerate(model.outputs) if output.is_declared]
        outputs = model.outputs_at(batch.draws)[declared] if declared else ()
        own = model.dimension - (model.path.size if model.path else 0)  # the path comes last
        return [*batch.draws.coordinates(own), *outputs]

    def _blocks(
        self, run: Snapshot, pilot: int, wanted: list[str]
    ) -> Iterator[tuple[Batch, dict[str, Real], int]]:
        """Yield each batch with its columns and the rows still wanted. A pilot's have no term."""
        start, chains = 0, run.record.details.get("chains", 1)
        for batch in Run.adaptation_again(self._job, run.adaptation_deadline) if pilot else ():
            allow_interruption()
            point = start + 1 + np.arange(batch.draws.count)
            yield (
                batch,
                {"point": point, "pilot": 1, "chain": (point - 1) % chains + 1},
                pilot - start,
            )
            if (start := start + batch.draws.count) >= pilot:
                break
        # A step of a chain or a particle is one row, though it may take several evaluations.
        before = start if start < pilot else run.pilot
        logs = {"share": self._log_shares, "probability": self._log_probabilities}
        totals = {name: self._log_total(each) for name, each in logs.items() if name in wanted}
        for start, batch, terms in self._batches():
            columns = self._columns(terms, start, before)
            for name, total in totals.items():
                columns[name] = _normalised(logs[name](terms, start), total)
            yield batch, columns, self._count - start

    def _batches(self) -> Iterator[tuple[int, Batch, Terms]]:
        """Yield each block after the number of points before it. No unit is cut."""
        if not self._count:
            return
        algorithm, unit = self._algorithm, self._algorithm.estimand.design.unit
        start, end = 0, -(-self._count // unit)
        states = deque(map(algorithm.init, range(algorithm.streams or 1)))
        while start < end:
            allow_interruption()
            block = block_at(self._job, algorithm, start, end)
            state, batch, terms = algorithm.step(self._job.model, states.popleft(), block)
            yield start * unit, batch, terms
            states.append(state)
            start += block.size

    @quiet
    def _columns(self, terms: Terms, start: int, pilot: int) -> dict[str, Real]:
        estimand, design = self._algorithm.estimand, self._algorithm.estimand.design
        place = start + np.arange(terms.draws.count)
        term = terms.columns[0] + estimand.known.exact_part
        columns: dict[str, Real] = {
            "point": pilot + place + 1,
            "pilot": 0,
            "term": term,
            "group": place // design.unit + 1,
        }
        if isinstance(design, Replicates):
            columns["replicate"] = place % design.replicates + 1
        if isinstance(design, ChainDesign):
            array = start // design.unit // self._algorithm.block_size(self._job.model, 0)
            columns["chain"] = array % design.arrays * design.unit + place % design.unit + 1
        if isinstance(design, Strata):
            columns["stratum"] = design.labels(start, len(place)) + 1
        if terms.darts:
            kept = terms.darts.kept
            columns |= {"dart": terms.marks["dart"], "kept": kept, "hit": kept}
            if estimand.self_normalised and not self._algorithm.overlay.box:
                columns["term"] = np.where(kept, term, np.nan)
        return columns

    def _log_shares(self, terms: Terms, start: int) -> Array:
        """Return the log of each term's share of the estimate, up to a constant."""
        is_weighted = self._algorithm.estimand.self_normalised
        return self._log_strata(terms, start) + (terms.draws.log_size if is_weighted else 0.0)

    def _log_probabilities(self, terms: Terms, start: int) -> Array:
        """Return the log of the target's probability that each point stands for, likewise."""
        return self._log_strata(terms, start) + terms.draws.log_size

    @quiet
    def _log_strata(self, terms: Terms, start: int) -> Array:
        """Return log(pₖ/Nₖ) for a point in stratum k, and 0 where there are no strata."""
        if isinstance(design := self._algorithm.estimand.design, Strata):
            return np.asarray(np.log(self._cell_shares[design.labels(start, terms.draws.count)]))
        return np.zeros(terms.draws.count)

    @cached_property
    @quiet
    def _cell_shares(self) -> Array:
        design = self._algorithm.estimand.design
        assert isinstance(design, Strata)
        points = np.bincount(design.labels(0, self._count), minlength=design.cells.count)
        return np.asarray(design.cells.probabilities / points)

    @quiet
    def _log_total(self, logs_of: Callable[[Terms, int], Array]) -> float:
        """Return the log of the sum of some weights."""
        total = -np.inf
        for start, _, terms in self._batches():
            logs = logs_of(terms, start)[: self._count - start]
            total = np.logaddexp(total, scipy.special.logsumexp(logs))
        return float(total)


@quiet
def _normalised(logs: Array, log_total: float) -> Array:
    return np.nan_to_num(np.exp(logs - log_total))


@quiet
def _drawn(batch: Batch) -> dict[str, Real]:
    log_weight = np.where(batch.draws.log_size > -np.inf, batch.draws.log_size, np.nan)
    return {"f": batch.integrand, "weight": batch.draws.weight, "log_weight": log_weight}


def _listed(name: str, values: Real, count: int) -> list[float | None]:
    if values is None:
        return [None] * count
    return list(np.broadcast_to(values, count).astype(int if name in _WHOLE else float).tolist())
