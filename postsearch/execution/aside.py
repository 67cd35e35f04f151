"""A process that imports a slow library while this one reads, and then runs what needs that library.

`benchmarks.startup` shows what it saves.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeVar, cast

from postsearch.execution.processes import Processes

Value = TypeVar("Value")

_process: ContextVar[Processes | None] = ContextVar("aside", default=None)


@contextmanager
def imported_aside(modules: Sequence[str]) -> Iterator[None]:
    """With no modules, nothing is started."""
    if not modules:
        yield
        return
    process = Processes(1)
    token = _process.set(process)
    try:
        process.submit(_import_all, modules)
        yield
    finally:
        _process.reset(token)
        process.stop()


def call_aside(function: Callable[..., Value], *arguments: Any) -> Value:
    """The same result as calling it here, which is done where there is no such process."""
    if process := _process.get():
        with suppress(BrokenProcessPool):
            return cast(Value, process.submit(function, *arguments).result())
    return function(*arguments)


def _import_all(modules: Sequence[str]) -> None:
    for name in modules:
        import_module(name)
