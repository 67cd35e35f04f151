"""File events, which make the watcher look sooner. It looks regularly anyway, since a network share sends none."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import watchfiles


@contextmanager
def file_events(folder: Path, workspace: Path) -> Iterator[threading.Event]:
    """An event that is set whenever something in the folder changes."""
    changed, ended = threading.Event(), threading.Event()
    own_files = workspace.is_relative_to(folder)

    def listen() -> None:
        with suppress(OSError, RuntimeError):  # such as the system's limit on watched folders
            for changes in watchfiles.watch(folder, watch_filter=None, stop_event=ended, ignore_permission_denied=True):
                if not (own_files and all(Path(path).is_relative_to(workspace) for _, path in changes)):
                    changed.set()

    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    try:
        yield changed
    finally:
        ended.set()
        thread.join()
