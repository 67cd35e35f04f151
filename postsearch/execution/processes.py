"""Local worker processes: started by `spawn` on every system, and never left behind."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from postsearch.execution.progress import on_compile

Task = Callable[[], Any]

_MOST_PROCESSES = 61  # that Windows can wait on


class Processes:
    def __init__(self, count: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.compiling = context.Event()  # set once any of them compiles a kernel
        arguments = (self.compiling, gc.get_threshold())
        self._pool = ProcessPoolExecutor(min(count, _MOST_PROCESSES), context, _start_worker, arguments)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with _hidden_main_script():
            return self._pool.submit(function, *arguments)

    def stop(self) -> None:
        """End them at once. Whatever still runs is not needed, and a cache entry counts only once it is whole."""
        for process in list(self._pool._processes.values()):
            process.terminate()
        self._pool.shutdown(cancel_futures=True)


def join_in(futures: Sequence[Future[Any]], tasks: Sequence[Task], advance: Callable[[], None]) -> list[Any]:
    """The results of tasks that a pool works through from the front, while this process takes them from the back."""
    results = []
    for future, task in zip(reversed(futures), reversed(tasks), strict=True):
        results.append(task() if future.cancel() else future.result())
        advance()
    return results[::-1]


_worker_contexts: list[Any] = []


def _start_worker(compiling: Any, collection_thresholds: tuple[int, int, int]) -> None:
    gc.set_threshold(*collection_thresholds)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process answers Ctrl-C for all
    _worker_contexts.append(on_compile(compiling.set))
    _worker_contexts[-1].__enter__()
    threading.Thread(target=exit_with_parent, daemon=True).start()


def exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


@contextmanager
def _hidden_main_script() -> Iterator[None]:
    """`spawn` would run the user's script again in each worker, unless it has a `__main__` guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
