"""Progress and warnings, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars

_COMPILING = "Compiling numeric routines. Each is compiled once, when it is first needed."


class Progress:
    """Bars on a terminal, plain lines in a log, and the seconds that each step took."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.seconds: dict[str, float] = {}
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._said_compiling = False

    def warn(self, text: str) -> None:
        self._console.print(f"Warning: {text}", style="yellow")

    def say_compiling(self) -> None:
        if not (self.quiet or self._said_compiling):
            self._console.print(_COMPILING)
        self._said_compiling = True

    @contextmanager
    def step(self, name: str, total: int | None = None) -> Iterator[Callable[[], None]]:
        """Show a step while it runs. Call what this yields for each of its `total` parts."""
        drawn = self._console.is_terminal and not self.quiet
        if not (drawn or self.quiet or name in self.seconds):
            self._console.print(f"{name}...")
        columns = [TextColumn(name, markup=False), BarColumn(), TimeElapsedColumn()]
        bars = Bars(*columns, *([MofNCompleteColumn()] if total else []), console=self._console, transient=True)
        task = bars.add_task(name, total=total)
        started = time.perf_counter()
        if drawn:
            bars.start()
        try:
            with on_compile(self.say_compiling):
                yield lambda: bars.advance(task)
        finally:
            if drawn:
                bars.stop()
            self.seconds[name] = round(self.seconds.get(name, 0) + time.perf_counter() - started, 3)


def on_compile(callback: Callable[[], None]) -> Any:
    """A context in which `callback` runs whenever a kernel is compiled, and not merely loaded."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            callback()

        def on_end(self, _: Any) -> None:
            return None

    return event.install_listener("numba:compile", Listener())
