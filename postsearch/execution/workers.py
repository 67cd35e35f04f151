"""Running tasks in this process, in local workers or on a Dask cluster, behind one call."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any

from postsearch.core.compiled import using_threads
from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.execution.cluster import Cluster
from postsearch.execution.compiling import Compilers
from postsearch.execution.processes import Processes, Task, join_in
from postsearch.execution.progress import Progress

_WORTH_A_PROCESS_BYTES = 30 * 2**20  # starting workers takes as long as working through this much input
_WORTH_A_PROCESS_TASKS = 10  # or through this many files, however small
_POLL_SECONDS = 0.2


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def job_count(settings: Settings) -> int:
    return settings.jobs or core_count()


class Workers:
    """Starts processes only when there is enough to share out, unless the user asked for a number of them."""

    def __init__(self, settings: Settings, progress: Progress) -> None:
        self.jobs = job_count(settings)
        self._asked = settings.jobs is not None
        self._settings = settings
        self._progress = progress
        self._pool: Processes | None = None
        self._assistants: Processes | None = None  # for many small tasks, which this process shares with them
        self._cluster: Cluster | None = None
        self._compilers = Compilers(spare_cores=0)

    def __enter__(self) -> "Workers":
        if self._settings.scheduler:
            self._cluster = Cluster(self._settings.scheduler, self._settings.worker_wait, self._progress)
        return self

    def __exit__(self, *_: object) -> None:
        self._compilers.close()
        if self._cluster is not None:
            self._cluster.close()
        for pool in filter(None, (self._pool, self._assistants)):
            pool.stop()

    @property
    def parallel(self) -> bool:
        return self.jobs > 1 and self._cluster is None

    def start_compiling(self) -> None:
        if self.parallel:
            self._compilers = Compilers(min(self.jobs, core_count()) - 1)

    def finish_compiling(self) -> None:
        self._compilers.finish(self._progress)

    def run(self, step: str, tasks: Sequence[Task], input_bytes: int) -> list[Any]:
        """The tasks' results, in order. After a failure, tasks that have started still finish."""
        if not tasks:
            return []
        with self._progress.step(step, len(tasks)) as advance:
            if self._cluster is not None:
                return self._cluster.run([partial(_call, task, 1) for task in tasks], advance)
            try:
                return self._run_locally(tasks, input_bytes, advance)
            except BrokenProcessPool:
                raise PostsearchError(
                    "A worker process ended abruptly, most likely for lack of memory. "
                    "Run again with a smaller --jobs; finished runs are kept."
                ) from None

    def _run_locally(self, tasks: Sequence[Task], input_bytes: int, advance: Callable[[], None]) -> list[Any]:
        worthwhile = self._asked or self._pool is not None or input_bytes >= _WORTH_A_PROCESS_BYTES
        if self.jobs > 1 and len(tasks) > 1 and worthwhile:
            pool = self._pool = self._pool or Processes(self.jobs)
            futures = [pool.submit(_call, task, max(1, self.jobs // len(tasks))) for task in tasks]
            self._wait(pool, futures, advance)
            return [future.result() for future in futures if not future.cancelled()]
        if assistants := min(self.jobs - 1, len(tasks) // _WORTH_A_PROCESS_TASKS):
            pool = self._assistants = self._assistants or Processes(assistants)
            calls = [partial(_call, task, 1) for task in tasks]
            return join_in(list(map(pool.submit, calls)), calls, advance)
        results = []
        for task in tasks:
            results.append(_call(task, self.jobs))
            advance()
        return results

    def _wait(self, pool: Processes, futures: list[Future[Any]], advance: Callable[[], None]) -> None:
        pending = set(futures)
        while pending:
            done, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
            if pool.compiling.is_set():
                self._progress.say_compiling()
            for future in done:
                advance()
                if future.exception() is not None:
                    pending = {other for other in pending if not other.cancel()}


def _call(task: Task, threads: int) -> Any:
    with using_threads(threads):
        return task()
