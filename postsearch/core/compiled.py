"""Compiled kernels, and running one over blocks of rows on several threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from threadpoolctl import ThreadpoolController

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Value = TypeVar("Value")

# The shortcut leans on numba's internals, so it is taken only in releases that the tests have passed on.
_LOADS_WITHOUT_COMPILER = {(0, 68)}
_BLOCK_ROWS = 2048
_threads: ContextVar[int] = ContextVar("threads", default=1)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

COMMON_KERNELS: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the install folder nor the user's cache folder can be written
        if numba.version_info.short in _LOADS_WITHOUT_COMPILER:
            compiled._cache = _quick_cache()(function)
        else:
            compiled.enable_caching()
    return cast(Function, compiled)


def common_kernel(function: Function) -> Function:
    """A kernel that every run with spectra needs. It is compiled ahead, so annotate it with `array_types`."""
    COMMON_KERNELS.append(kernel(function))
    return cast(Function, COMMON_KERNELS[-1])


def kernel_part(function: Function) -> Function:
    """A function that only kernels call, which is quicker to compile. Called from Python, it runs as plain Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


@cache
def _quick_cache() -> Any:
    """numba sets up its whole compiler before it loads a cached kernel. `benchmarks.startup` shows what that costs."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with self._guard_against_spurious_io_errors():
                try:
                    return self._load_overload(signature, context)
                except (AttributeError, ImportError):  # an earlier release left it, and names a class that is gone
                    self.flush()

    return QuickCache


def kernel_array(values: Any, dtype: Any) -> np.ndarray:
    """A writable contiguous array. pandas hands out read-only views, which would compile a kernel twice."""
    return np.require(np.asarray(values), dtype=dtype, requirements=["C", "W", "A"])


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """So many threads for kernels, and one for BLAS, whose sums would otherwise depend on the machine's cores."""
    token = _threads.set(max(1, count))
    try:
        with _numpy_blas().limit(limits=1):
            yield
    finally:
        _threads.reset(token)


@cache
def _numpy_blas() -> ThreadpoolController:
    """Finding it takes longer than many a task."""
    return ThreadpoolController()


def thread_count() -> int:
    return _threads.get()


def map_in_threads(function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """As `map`, for work that lets other threads run. It takes only a few items ahead, and raises the first fault."""
    if thread_count() == 1 or (isinstance(items, Sized) and len(items) < 2):
        yield from map(function, items)
        return
    pool, started = ThreadPoolExecutor(thread_count()), deque[Future[Value]]()
    remaining = iter(items)
    try:
        while True:
            try:
                started.append(pool.submit(function, next(remaining)))
            except Exception as end:  # or a fault in making the item, which those of earlier items precede
                yield from (future.result() for future in started)
                if isinstance(end, StopIteration):
                    return
                raise
            if len(started) > thread_count():
                yield started.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def run_in_blocks(function: Callable[..., Any], rows: int, *arguments: Any) -> None:
    """Call `function(start, stop, *arguments)` to cover `rows`. It writes to its own rows of an output array.

    The blocks do not depend on the number of threads, so neither does the result.
    """

    def run_block(start: int) -> None:
        function(start, min(start + _BLOCK_ROWS, rows), *arguments)

    list(map_in_threads(run_block, range(0, rows, _BLOCK_ROWS)))
