"""The checking, previewing and typesetting of a draft while the user types, and their thread."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

from PySide6.QtCore import QObject, QTimer, Signal

from mcdesk.algorithms.algorithm import Overlay
from mcdesk.arrays import Array
from mcdesk.data.columns import read_columns
from mcdesk.diagnostics.base import Diagnosis, Plan, Remedy
from mcdesk.diagnostics.registry import foresee
from mcdesk.engine.boundary import boundary_of
from mcdesk.engine.job import Job
from mcdesk.engine.output_totals import kind_of
from mcdesk.engine.plots import cell_borders, plot_ranges_of
from mcdesk.engine.preview import Curves, curves_of, preview_draws, prior_curves_of
from mcdesk.engine.reference import Reference, find_reference, kalman_reference
from mcdesk.engine.remedies import find_remedies, other_methods
from mcdesk.engine.suggestions import Suggestion, suggest_controls
from mcdesk.errors import ProblemError, allow_interruption, interruptible
from mcdesk.estimands.histograms import PlotRange
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.summaries import Summary, summaries_of
from mcdesk.gui.threads.typesetter import svg_of
from mcdesk.gui.threads.worker import Mailbox, WorkerThread, as_problem_error
from mcdesk.model.compiler import compile_model
from mcdesk.model.draws import Draws
from mcdesk.model.model import Model
from mcdesk.model.statement import Statement
from mcdesk.problem.latex import IN_THE_FORM, Room, problem_latex
from mcdesk.problem.pasted import with_integral
from mcdesk.problem.schema import check_keys
from mcdesk.results.wording import describe_maps

_LONGEST_TYPESET = 1500  # characters of LaTeX; more could not be read, and would be slow
_MOST_SUMMARISED_FIRST = 100  # variables; more would keep the typesetting waiting
_PRIORS, _FIRST_OF_A_VECTOR = 64, 8  # that are previewed; each takes time for every coordinate
_TYPING_PAUSE_MILLISECONDS, _SLIDING_PAUSE_MILLISECONDS = 120, 400


@dataclass(frozen=True, eq=False)
class Inspection:
    """All that has been computed from a draft so far, without running it."""

    draft: Draft
    error: ProblemError | None = None
    typeset: tuple[bytes, ...] | None = None  # lines of SVG, in black; None until it is ready
    labels: tuple[str, ...] = ()  # of the coordinates
    plot_ranges: tuple[PlotRange, ...] = ()
    curves: Mapping[int, Curves] = field(default_factory=dict)
    map_notes: Mapping[str, str] = field(default_factory=dict)
    summaries: Mapping[str, Summary] | None = None  # of the variables; None until they are ready
    data: Mapping[str, bytes] = field(default_factory=dict)  # as they were read
    exact: float | None = None
    reference: Reference | None = None
    weighted: bool = False
    overlay: Overlay = Overlay()
    borders: Mapping[tuple[int, int], Array] = field(default_factory=dict)  # of the cells
    boundary: Array | None = None  # see `boundary_of`
    output_kinds: Mapping[str, str] = field(default_factory=dict)  # of those in [output], by name
    suggestions: tuple[Suggestion, ...] | None = None  # controls; None until they are ready
    foreseen: tuple[Diagnosis, ...] | None = None  # warnings; None until they are ready
    remedies: tuple[tuple[Sequence[str], Remedy], ...] = ()  # and the codes that each is for

    def with_remedies(self, diagnoses: Sequence[Diagnosis]) -> list[Diagnosis]:
        """Return the diagnoses with the remedies that have been found for them."""
        completed = []
        for each in diagnoses:
            found = [remedy for codes, remedy in self.remedies if each.code in codes]
            completed.append(each._replace(remedies=(*found, *each.remedies)))
        return completed

    @property
    def is_readable(self) -> bool:
        """Whether the draft compiled. A posterior of states alone has no coordinates to label."""
        return bool(self.labels or self.weighted)

    @property
    def truth(self) -> tuple[str, float] | None:
        """The name and value of the exact or reference value, if there is one."""
        if self.exact is not None:
            return "exact", self.exact
        return ("reference", self.reference.value) if self.reference else None


def inspect(draft: Draft) -> Iterator[Inspection]:
    """Yield ever more complete inspections, most urgent part first. The caller may stop at any."""
    found = Inspection(draft)
    try:
        job, error = _job(draft)
        # Fitting the maps, or drawing with the weight, would evaluate a likelihood many times.
        model = compile_model(job.statement) if draft.is_model else job.model
        # A path may have thousands of steps, so only a run draws one.
        draws = (
            None if model.states else preview_draws(model.prior if draft.observations else model)
        )
    except ProblemError as refusal:
        found = replace(found, error=refusal.with_traceback(None), data=_data_alone(draft))
        yield found
        yield from _shown_in_form(found)
        return
    ranges = plot_ranges_of(model, draws) if draws else ()
    found = replace(found, error=error, labels=model.labels, plot_ranges=ranges, exact=job.exact)
    found = replace(found, data=dict(job.statement.data), weighted=model.is_posterior)
    kinds = {each.name: kind_of(model, each) for each in model.outputs if each.is_declared}
    found = replace(found, output_kinds=kinds)
    if draws is None:
        yield (found := replace(found, foreseen=(), suggestions=()))
        found = yield from _shown_in_form(found)
        if found.exact is None and (reference := kalman_reference(model, job.settings.confidence)):
            yield replace(found, reference=reference)
    elif draft.observations:
        yield from _with_priors(replace(found, remedies=tuple(other_methods(job))), model.prior)
    else:
        yield from _with_survey(found, job, draws)


def _with_priors(found: Inspection, prior: Model) -> Iterator[Inspection]:
    """Complete the inspection of a model with observations, which only a run evaluates."""
    found = replace(found, foreseen=(), suggestions=())
    places = enumerate(prior.coordinates[: len(found.labels)])
    for coordinate in islice((i for i, (_, part) in places if part < _FIRST_OF_A_VECTOR), _PRIORS):
        with suppress(ProblemError):
            curves = prior_curves_of(prior, coordinate)
            found = replace(found, curves={**found.curves, coordinate: curves})
        yield found
        if coordinate == 0:
            found = yield from _shown_in_form(found)


def _with_survey(found: Inspection, job: Job, draws: Draws) -> Iterator[Inspection]:
    """Complete the inspection with the curves, warnings and reference value of any other job."""
    model = job.model
    try:
        model.evaluate(draws)
        algorithm, setup = job.begin()
        borders = cell_borders(replace(job, plot_ranges=found.plot_ranges), algorithm)
        found = replace(found, overlay=algorithm.overlay, borders=borders)
    except ProblemError as refusal:
        found = replace(found, error=refusal.with_traceback(None))
    # A section can be empty, or reach values that no run would: then there is just no curve.
    with suppress(ProblemError):
        found = replace(found, map_notes=describe_maps(model, found.overlay.chains))
    found = replace(found, boundary=boundary_of(model))
    for coordinate in range(len(found.labels)):
        with suppress(ProblemError):
            curves = curves_of(model, coordinate, found.overlay.chains)
            found = replace(found, curves={**found.curves, coordinate: curves})
        yield found
        if coordinate == 0:
            found = yield from _shown_in_form(found)
            plan = None if found.error else Plan.of(setup.survey, job.settings, algorithm)
            foreseen = () if plan is None else foresee(plan)
            yield (found := replace(found, foreseen=foreseen))
    yield (found := replace(found, suggestions=tuple(suggest_controls(job.statement))))
    for remedy in () if found.error else find_remedies(job, foreseen):
        yield (found := replace(found, remedies=(*found.remedies, remedy)))
    if found.exact is None and found.error is None and not job.rows:
        for reference in find_reference(model):
            yield replace(found, reference=reference) if reference else found


def _shown_in_form(found: Inspection) -> Generator[Inspection, None, Inspection]:
    """Yield the inspection with its summaries and its typesetting, and return the last."""
    draft = found.draft
    if are_few := len(draft.variables) <= _MOST_SUMMARISED_FIRST:
        yield (found := replace(found, summaries=summaries_of(draft)))
    yield (found := replace(found, typeset=typeset(draft)))
    if not are_few:
        yield (found := replace(found, summaries=summaries_of(draft)))
    return found


def _data_alone(draft: Draft) -> dict[str, bytes]:
    """Return the data of observations that are not yet right, as they give parameters' lengths."""
    with suppress(ProblemError):
        if draft.is_model:
            check_keys(keys := Draft(data=draft.data).to_keys())
            return dict(read_columns(keys.get("data", {}), draft.series))
    return {}


def _job(draft: Draft) -> tuple[Job, ProblemError | None]:
    """Return the draft's job and any error in its controls, which are then left out of the job."""
    try:
        return Job.of(draft.problem()), None
    except ProblemError as error:
        if any(not row.text for row in draft.outputs):
            # The inputs are often entered first, and a mistake in one should show at once.
            filled = tuple(replace(row, text=row.text or "0") for row in draft.outputs)
            replace(draft, outputs=filled).problem()
        if not error.field.startswith("control"):
            raise
        return Job.of(draft.without("control").problem()), error.with_traceback(None)


def typeset(draft: Draft, room: Room = IN_THE_FORM) -> tuple[bytes, ...]:
    """Return the problem as lines of SVG; none if it cannot be typeset."""
    lines = latex_lines(draft, room)
    try:
        return tuple(map(svg_of, lines))
    except Exception:  # its errors have no common type, and a valid problem must still run
        return ()


def latex_lines(draft: Draft, room: Room) -> list[str]:
    """Return the problem as lines of LaTeX; none if it cannot be read."""
    try:
        check_keys(keys := draft.to_keys())
        keys = {
            **with_integral(keys),
            **({"steps": 1} if draft.states or draft.series else {}),
        }  # not shown
        statement = Statement.of(keys, tuple((name, b"") for name in keys.get("data", ())))
        lines = problem_latex(statement if draft.uses("proposal") else statement.keeping(()), room)
    except ProblemError:
        return []
    return [line if len(line) <= _LONGEST_TYPESET else r"\ldots" for line in lines]


class Inspector(WorkerThread[tuple[Draft, int | None]]):
    """The thread that inspects drafts. A new draft interrupts the work on an older one."""

    inspected = Signal(Inspection)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._wanted: Draft | None = None
        self._results: Mailbox[Inspection] = Mailbox()
        self._pause = QTimer(self, singleShot=True)
        self._pause.timeout.connect(self.inspect_now)

    def request(self, draft: Draft) -> None:
        self._wanted = draft
        self._pause.start(_TYPING_PAUSE_MILLISECONDS)

    def inspect_briefly(self, draft: Draft) -> None:
        """Compute the first curves at once, and the rest when the slider has stopped."""
        self._wanted = draft
        self._requests.put((draft, 1))
        self._pause.start(_SLIDING_PAUSE_MILLISECONDS)

    def inspect_now(self) -> None:
        """Start the requested inspection without waiting for more typing."""
        self._pause.stop()
        if self._wanted is not None:
            self._requests.put((self._wanted, None))

    def shut_down(self) -> None:
        self._wanted = None
        super().shut_down()

    def _collect(self) -> None:
        inspection = self._results.take()
        if inspection and inspection.draft is self._wanted:
            self.inspected.emit(inspection)

    def run(self) -> None:
        while request := self._requests.get():
            draft, steps = request
            try:
                with interruptible(lambda: not self._requests.empty()):
                    self._inspect(draft, steps)
            except Exception as failure:
                self._post(Inspection(draft, as_problem_error(failure), typeset=()))

    def _inspect(self, draft: Draft, steps: int | None) -> None:
        allow_interruption()
        last = None
        for inspection in islice(inspect(draft), steps):
            if inspection is not last:
                self._post(last := inspection)
            allow_interruption()

    def _post(self, inspection: Inspection) -> None:
        if self._results.put(inspection):
            self._posted.emit()
