"""The process that does the runs. It stays warm between them, and a crash or a cancel costs only this process."""

import gc
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import psutil
import pyarrow as pa

from postsearch.core.errors import PostsearchError
from postsearch.execution.processes import exit_with_parent
from postsearch.execution.progress import Progress

Value = TypeVar("Value")

_POLL_SECONDS = 0.1
_MOST_GROWTH = 1.25  # over its memory after its first finished task
_MOST_IDLE_BYTES = 2**30
_COMPILING = "Preparing numeric routines, which is done only the first time"


class Cancelled(Exception):
    """The task was stopped on request."""


class Crashed(PostsearchError):
    """The task ended for a reason that is not known to lie in its input."""


class Worker:
    """Use it from one thread at a time."""

    def __init__(self, scratch: Path) -> None:
        self._temporary = scratch / "tmp"
        self._process: Any = None
        self._connection: Any = None
        self._settled_bytes: int | None = None

    def start(self) -> None:
        """Have it ready, without waiting for it."""
        if self._process is not None and self._process.is_alive():
            return
        self.close()
        context = multiprocessing.get_context("spawn")
        self._connection, other_end = context.Pipe()
        # Not a daemon, since a large run starts processes of its own.
        self._process = context.Process(target=_serve, args=(other_end, self._temporary, gc.get_threshold()))
        self._process.start()
        other_end.close()

    def close(self) -> None:
        """End it at once. Any processes of its own follow by themselves."""
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process.close()
            self._connection.close()
            shutil.rmtree(self._temporary, ignore_errors=True)
        self._process = self._settled_bytes = None

    def call(
        self,
        task: Callable[[Progress], Value],
        on_step: Callable[[str], None] = lambda step: None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Value:
        """What `task(progress)` returns in the worker. A refusal there is raised here."""
        self.start()
        try:
            self._connection.send(task)
            kind, value = self._await_answer(on_step, should_stop)
        except (EOFError, OSError):
            self.close()
            raise Crashed(
                "The run ended abruptly, most likely for lack of memory. Close other programs and try again."
            ) from None
        except BaseException:
            self.close()
            raise
        if kind == "crashed":
            self.close()
            raise Crashed(value)
        self._replace_if_grown(finished=kind == "done")
        if kind == "refused":
            raise PostsearchError(value)
        return cast(Value, value)

    def _await_answer(self, on_step: Callable[[str], None], should_stop: Callable[[], bool]) -> tuple[str, Any]:
        while True:
            if self._connection.poll(_POLL_SECONDS):
                kind, value = self._connection.recv()
                if kind != "step":
                    return kind, value
                on_step(value)
            elif not self._process.is_alive():
                raise EOFError
            if should_stop():
                raise Cancelled

    def _replace_if_grown(self, finished: bool) -> None:
        with suppress(psutil.Error):
            used = psutil.Process(self._process.pid).memory_info().rss
            if finished:
                self._settled_bytes = self._settled_bytes or used
            if used > min(_MOST_GROWTH * (self._settled_bytes or used), _MOST_IDLE_BYTES):
                self.close()
                self.start()


class _SentProgress(Progress):
    """Tells the main process each step, in place of printing it."""

    def __init__(self, connection: Any) -> None:
        super().__init__(quiet=True)
        self._connection = connection
        self._lock = threading.Lock()  # a kernel may be compiled on any thread

    def warn(self, text: str) -> None:
        """The summary holds the warnings."""

    def say_compiling(self) -> None:
        self._send(_COMPILING)

    @contextmanager
    def step(self, name: str, total: int | None = None) -> Iterator[Callable[[], None]]:
        self._send(name)
        with super().step(name, total) as advance:
            yield advance

    def _send(self, step: str) -> None:
        with self._lock:
            self._connection.send(("step", step))


def _serve(connection: Any, temporary: Path, collection_thresholds: tuple[int, int, int]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process answers Ctrl-C for both
    threading.Thread(target=exit_with_parent, daemon=True).start()
    gc.set_threshold(*collection_thresholds)
    temporary.mkdir(parents=True, exist_ok=True)
    tempfile.tempdir = os.environ["TMPDIR"] = str(temporary)  # so that a killed run leaves nothing anywhere else
    import_module("postsearch.commands.run")
    gc.freeze()
    with suppress(EOFError, OSError):
        while True:
            answer = _answer(connection.recv(), _SentProgress(connection))
            gc.collect()
            pa.default_memory_pool().release_unused()
            connection.send(answer)


def _answer(task: Callable[[Progress], Any], progress: Progress) -> tuple[str, Any]:
    try:
        return "done", task(progress)
    except PostsearchError as error:
        return "refused", str(error)
    except MemoryError:
        return "crashed", "There was not enough memory for this run. Close other programs and try again."
    except Exception as error:
        traceback.print_exc()
        fault = f"{type(error).__name__}: {error}"
        return "crashed", f"postsearch met a fault of its own ({fault}). Please report it, with what its window shows."
