"""What the user has asked for, done one after another by the worker."""

import queue
import secrets
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from postsearch.core.errors import PostsearchError
from postsearch.workspace.app.tray import Tray
from postsearch.workspace.worker import Cancelled, Worker


@dataclass(eq=False)
class Job:
    title: str
    work: Callable[["Job", Worker], None]  # fills in the fields below, or raises
    tray: Tray | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    state: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    step: str = "Starting"
    cancel: threading.Event = field(default_factory=threading.Event)
    folder: str = ""  # its output, in the workspace
    files: list[str] = field(default_factory=list)  # in that folder
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    @property
    def is_active(self) -> bool:
        return self.state in ("waiting", "running")

    def note_step(self, step: str) -> None:
        self.step = step


class JobQueue:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._waiting: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work_through)
        self.jobs: list[Job] = []
        self._thread.start()

    def add(self, jobs: list[Job]) -> None:
        """The new jobs take the place of those that have ended."""
        self.jobs = [*(job for job in self.jobs if job.is_active), *jobs]
        for job in jobs:
            self._waiting.put(job)

    def progress(self) -> str:
        """A short text that changes whenever a job moves on."""
        return str(hash(tuple((job.id, job.state, job.step) for job in self.jobs)))

    def close(self) -> None:
        for job in self.jobs:
            job.cancel.set()
        self._waiting.put(None)
        self._thread.join()

    def _work_through(self) -> None:
        try:
            self._worker.start()
            while job := self._waiting.get():
                self._do(job)
                if self._waiting.empty():
                    self._worker.start()  # after a cancel or a crash, have a new one warm in time
        finally:
            self._worker.close()

    def _do(self, job: Job) -> None:
        try:
            if job.cancel.is_set():
                raise Cancelled
            job.state = "running"
            job.work(job, self._worker)
            job.state = "done"
        except Cancelled:
            job.state = "cancelled"
        except Exception as error:  # whatever it was, the next job must still be done
            if not isinstance(error, PostsearchError):
                traceback.print_exc()
            job.error, job.state = str(error), "failed"
