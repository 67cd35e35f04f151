"""The first run after an install: spare cores compile the common kernels while the inputs are read."""

from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from postsearch.core.array_types import numba_types
from postsearch.core.compiled import COMMON_KERNELS
from postsearch.execution.processes import Processes, join_in
from postsearch.execution.progress import Progress, on_compile

_MOST_PROCESSES = 4  # more would only wait for the largest kernel


class Compilers:
    """They leave their work in numba's cache. Whatever they fail to do is compiled when it is first called."""

    def __init__(self, spare_cores: int) -> None:
        self._pool: Processes | None = None
        self._tasks = [partial(_compile, kernel.__module__, kernel.__name__) for kernel in COMMON_KERNELS]
        # Loading them all would slow a run that needs none. They are compiled from both ends, so ask the middle.
        if spare_cores and COMMON_KERNELS and _is_missing(COMMON_KERNELS[len(COMMON_KERNELS) // 2]):
            self._pool = Processes(min(spare_cores, _MOST_PROCESSES))
            self._futures = list(map(self._pool.submit, self._tasks))

    def finish(self, progress: Progress) -> None:
        if self._pool is not None:
            with progress.step("Compiling", len(self._tasks)) as advance, suppress(BrokenProcessPool):
                join_in(self._futures, self._tasks, advance)
            self.close()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.stop()
        self._pool = None


class _NotCached(Exception):
    pass


def _is_missing(kernel: Any) -> bool:
    """Whether it is not in the cache, though there is a cache to put it in."""

    def refuse() -> None:
        raise _NotCached

    if kernel.stats.cache_path is None:
        return False
    try:
        with on_compile(refuse):
            _compile(kernel.__module__, kernel.__name__)
    except _NotCached:
        return True
    return False


def _compile(module: str, name: str) -> None:
    """By name, since a kernel that is sent to another process loses its cache."""
    kernel = getattr(import_module(module), name)
    kernel.compile(numba_types(kernel.py_func))
