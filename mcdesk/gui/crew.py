"""Worker processes for long runs. They take a second to start, so no run waits for them."""

from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress

from mcdesk.engine.executors import process_pool
from mcdesk.engine.job import Job
from mcdesk.engine.run import Run

_SECONDS_ALONE = 0.5


class Crew:
    """Any thread may set `wanted`. All else is for the backend's."""

    def __init__(self) -> None:
        self.wanted = 1
        self._size = 1
        self._pool: Executor | None = None
        self._greetings: list[Future[None]] = []

    def executor(self, job: Job) -> Executor | None:
        """None until the workers are ready."""
        if (wanted := self.wanted) != self._size:
            self.dismiss()
            self._size = wanted
            with suppress(OSError, NotImplementedError, BrokenExecutor):  # a locked-down machine
                self._pool = pool = process_pool(wanted) if wanted > 1 else None
                self._greetings = [pool.submit(_prepare, job) for _ in range(wanted) if pool]
        is_ready = self._greetings and all(each.done() for each in self._greetings)
        return self._pool if is_ready else None

    def dismiss(self, wait: bool = False) -> None:
        if self._pool:
            self._pool.shutdown(wait, cancel_futures=True)
        self._pool, self._greetings = None, []


def _prepare(job: Job) -> None:
    _ = job.model


class SharedRun(Run):
    def __init__(self, job: Job, crew: Crew) -> None:
        super().__init__(job)
        self._crew = crew

    def advance(self, limit: int | None = None) -> None:
        if limit is None and self.seconds > _SECONDS_ALONE:
            self.use(self._crew.executor(self.job))
        try:
            super().advance(limit)
        except BrokenExecutor:  # a worker was killed; its blocks are done again here
            self.use(None)
            self._crew.dismiss()
