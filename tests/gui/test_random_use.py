"""A thousand random actions. MCDESK_TEST_SEEDS="2 3 4" tries other seeds.

The seed fixes the choices, and not how far the threads have come at each: the races are meant.
"""

import faulthandler
import os
import shutil
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, QThread, QTimer
from PySide6.QtWidgets import QApplication

from mcdesk.engine.job import Job
from mcdesk.engine.run import Run
from mcdesk.gui.autosave import AutosaveFile, autosave_files
from mcdesk.gui.labs.sampler_wording import subject
from mcdesk.gui.state.comparison import candidates_of
from mcdesk.gui.threads import task_types
from mcdesk.gui.threads.player import State
from mcdesk.gui.threads.typesetter import svg_of
from mcdesk.paths import bundled
from mcdesk.results import posterior, wording
from mcdesk.results.outputs import answer
from tests.gui.monkey import Monkey
from tests.gui.user import PATIENCE

pytestmark = pytest.mark.slow

DEEDS = 1000
KINDS = ("estimate", "compare", "repeat", "replayed", "out of date")
MOST_REPLAYED = 10**6  # points


def fresh_job(draft):
    """The exact value is no part of a run, and may be wrong while the run stays current."""
    return Job.of(replace(draft, exact_on=False).problem())


def assert_asks_for(draft, job, budget=True):
    """By what the engine was given, and not by the window's own idea of the same run."""
    fresh = fresh_job(draft)
    own, asked = (replace(each.settings, unused=()) for each in (job, fresh))
    if not budget:
        own, asked = own.with_budget(1), asked.with_budget(1)
    assert (job.statement, own) == (fresh.statement, asked)
    assert asked.seed in (None, job.seed)


def replayed(snapshot):
    """Whether a fresh run was taken to the same point. Its numbers must be the same, to the bit."""
    result = snapshot.record
    if snapshot.extended or not 0 < result.evaluations <= MOST_REPLAYED:
        return False
    if snapshot.job.settings.seconds:  # the fresh run might run out of time sooner
        return False
    # Sobol' indices have points of their own, which the estimate does not depend on.
    own = result.evaluations - result.details.get("sensitivity", {}).get("evaluations", 0)
    job = snapshot.job
    run = Run(replace(job, settings=job.own_settings, plot_ranges=(), follows_outputs=False))
    while run.evaluations < own and not run.stopped:
        run.advance(max(own - (run.evaluations - run.count), 1))
    again = run.snapshot().record
    assert (again.evaluations, again.estimate) == (own, result.estimate)
    return True


def started(view, shown, draft):
    """The first frame of a lab that is set up afresh from the form."""
    seed = draft.run.get("seed", "").strip() or str(shown.seed)
    fresh = view.task.worker_side.task_type.start(draft.with_setting("seed", seed)).snapshot()
    assert fresh.seed == shown.seed
    return fresh


class Judge:
    """Whatever is shown with no badge must be the result of the form as it is."""

    def __init__(self, user):
        self.user, self.window = user, user.window
        self.seen, self._last = Counter(), (None, None)

    def look(self):
        window, draft = self.window, self.window.document.draft
        assert window.form.integrand.formula.text() == draft.integrand
        outputs = [(row.name.text(), row.formula.text()) for row in window.form.outputs.rows]
        assert outputs == [(row.key, row.text) for row in draft.outputs]
        assert [row.name.text() for row in window.form.target.rows] == [
            row.key for row in draft.variables
        ]
        observed = [(row.column.key, row.editor.text()) for row in window.form.observations.rows]
        assert observed == [(row.key, row.text or " ") for row in draft.observations]
        lines = [(row.name.text(), row.formula.text()) for row in window.form.states.rows]
        assert lines == [(row.key, row.text) for row in draft.states]
        for key, field in window.form.stopping.fields.items():
            assert field.text() == draft.run.get(key, "")
        ((name, view),) = ((n, v) for n, v in window.tabs.views.items() if v.isVisible())
        if view is not window.tabs.front:
            name, view = "runs", window.tabs.front
        shown = view.task.snapshot
        if (
            view.task.updates_blocked
        ):  # a slider's last picture stays for a moment, until its next is ready
            return
        if name == "estimate" and not shown:
            assert self.user.count == 0
        if not shown or (shown is self._last[0] and draft is self._last[1]):
            return
        self._last = shown, draft
        if view.badge.isVisible():
            self.seen["out of date"] += 1
        else:
            getattr(self, f"_check_{name}")(view, shown, draft)
            self.seen[name] += 1

    def _check_estimate(self, view, snapshot, draft):
        result, first = snapshot.record, fresh_job(view.task.draft).settings
        # More points changes the budget of a run that stays current.
        assert_asks_for(draft, snapshot.job, budget=False)
        assert_asks_for(draft, replace(snapshot.job, settings=first))
        assert self.user.count == result.evaluations
        if result.evaluations:
            headlines = [wording.headline(snapshot.estimate, result.confidence)]
            if not draft.integrand.strip():  # it is then that of the output that is selected
                worded = posterior.answer if result.is_posterior else answer
                headlines += [worded(*item, result.confidence) for item in result.outputs.items()]
            if snapshot.adaptation_round and view.task.state is not State.FINISHED:
                stage = "Warm-up" if snapshot.overlay.chains else "Adapting"
                headlines = [f"{stage}: round {snapshot.adaptation_round}", "Warm-up: step "]
                headlines.append("Tempering: β = ")
            if snapshot.states and not result.states:  # the pilot filter is under way
                headlines.append("Filtering: step ")
            assert self.user.text("estimate").startswith(tuple(headlines))
        if view.task.state is not State.RUNNING:
            self.seen["replayed"] += replayed(snapshot)

    def _check_compare(self, view, standings, draft):
        for entrant, standing in zip(candidates_of(draft), standings.entrants, strict=True):
            if standing.snapshot:
                assert_asks_for(entrant.draft, standing.snapshot.job, budget=False)
        if view.task.state is not State.RUNNING and standings.entrants[0].snapshot:
            self.seen["replayed"] += replayed(standings.entrants[0].snapshot)

    def _check_runs(self, view, snapshot, draft):
        if len(view.overlaid()) > len(view.list.overlaid):  # the present run is drawn
            assert_asks_for(draft, snapshot.job, budget=False)

    def _check_repeat(self, view, spread, draft):
        draft = draft.with_setting("samples", "")  # the sizes take its place
        assert_asks_for(draft, spread.job, budget=False)
        assert spread.job.exact == Job.of(draft.problem()).exact
        assert [each.size for each in spread.sizes] == task_types.sizes_of(draft)

    def _check_samplers(self, view, shown, draft):
        if view.subject.text():  # another sampler's draws are not shown at all
            assert view.subject.text() == subject(started(view, shown, draft).sampler)

    def _check_generators(self, view, shown, draft):
        fresh = started(view, shown, draft)
        assert (shown.tested.title, shown.rule) == (fresh.tested.title, fresh.rule)

    def _check_dimensions(self, view, shown, draft):
        fresh = started(view, shown, draft)
        assert (shown.dimension, shown.integrand) == (fresh.dimension, fresh.integrand)

    def _check_chains(self, view, shown, draft):
        if not view.stale:  # or else it is about to start again
            fresh = started(view, shown, view.task.draft)
            assert (shown.target.text, shown.tuning) == (fresh.target.text, fresh.tuning)

    def _check_filter(self, view, shown, draft):
        if not view.stale:
            fresh = started(view, shown, view.task.draft)
            assert (shown.labels, shown.particles) == (fresh.labels, fresh.particles)


def catch_up(user):
    """Until the backend has obeyed every command, and the window has heard of it."""
    tasks = user.window.backend.tasks.values()
    user.catch_up()
    # A run that is paused while it is being set up has nothing to show.
    user.wait(lambda: all(x.snapshot or x.state in (State.IDLE, State.PAUSED) for x in tasks))


@pytest.fixture
def files(tmp_path):
    """Copies, as they get saved over. One is no problem file, and one is not there."""
    resources, formats = bundled("resources"), Path(__file__).parents[1] / "formats" / "1"
    for folder in (resources / "examples", resources / "lessons/7-risk-and-uncertainty", formats):
        shutil.copytree(folder, tmp_path / "files", dirs_exist_ok=True)
    (tmp_path / "files" / "wrong.toml").write_text("integrand =")
    return [*sorted((tmp_path / "files").glob("*.toml")), tmp_path / "absent.toml"]


@pytest.fixture
def watchdog(capfd):
    """A window that hangs cannot fail a test, so this ends the process and says where it hung."""
    with capfd.disabled():
        terminal = os.dup(2)
    yield lambda: faulthandler.dump_traceback_later(4 * PATIENCE / 1000, exit=True, file=terminal)
    faulthandler.cancel_dump_traceback_later()
    os.close(terminal)


@pytest.mark.parametrize("seed", os.environ.get("MCDESK_TEST_SEEDS", "1").split())
def test_random_use(new_user, files, tmp_path, watchdog, caplog, qtbot, seed):
    svg_of("x")  # starts the one thread that all windows share, and that stays
    threads = set(sys._current_frames())
    user = new_user()
    window, judge = user.window, Judge(user)
    monkey, answering = Monkey(window, files, tmp_path, seed), QTimer(window, interval=5)
    answering.timeout.connect(monkey.answer)
    answering.start()
    workers = [each for each in window.findChildren(QThread) if each.isRunning()]  # some start late

    with qtbot.captureExceptions() as raised:
        # Timing changes the way that it takes, so it goes on until it has judged every kind.
        for done in range(5 * DEEDS):
            if done >= DEEDS and all(judge.seen[kind] for kind in KINDS):
                break
            watchdog()
            print(deed := monkey.act())  # pytest shows them if it fails
            judge.look()
            # The other deeds come in bursts, before the window has heard of the last.
            if monkey.random.random() < (0.6 if deed.startswith("command") else 0.1):
                catch_up(user)
                if monkey.random.random() < 0.1:
                    window.inspector.inspect_now()
                    user.settle()
                QApplication.processEvents()
                QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
                judge.look()
            for _, error, _ in raised:
                raise error
            assert [record.exc_info for record in caplog.records] == []
            assert all(worker.isRunning() for worker in workers)
    answering.stop()
    print(judge.seen, monkey.plots)
    assert [kind for kind in KINDS if not judge.seen[kind]] == []
    assert judge.seen.total() > 100

    window.shut_down()
    assert not any(worker.isRunning() for worker in window.findChildren(QThread))
    assert set(sys._current_frames()) <= threads
    copies = [AutosaveFile.claim(path) for path in autosave_files()]
    assert [copy.read() for copy in copies] == [
        window.document.contents
    ] * window.isWindowModified()
    for copy in copies:
        copy.release()
