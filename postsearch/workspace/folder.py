"""A workspace on disk: an output folder for each run, and a hidden folder with a record of each.

Each record is a file of its own, so a watcher and the app can share a workspace.
"""

import json
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

from postsearch.core.errors import input_error
from postsearch.core.own_folders import SUMMARY
from postsearch.core.storage import load_saved
from postsearch.workspace.names import folder_names
from postsearch.workspace.records import WORKSPACE_FORMAT_VERSION, ListedRun

Value = TypeVar("Value")

INDEX = "index.html"
RUNS_TABLE = "runs.tsv"
COMPARISONS = "comparisons"
KEPT_INPUTS = "inputs"
STATE = ".postsearch"
MARKER = f"{STATE}/workspace.json"
_ANOTHER_FOLDER = "Name another folder with --out"


class _Loaded(NamedTuple):
    version: tuple[int, int]
    record: ListedRun


class Workspace:
    def __init__(self, path: Path) -> None:
        """Open it, or make it where that costs nobody a file."""
        self.path = path.resolve()
        self._records = self.path / STATE / "runs"
        self._loaded: dict[str, _Loaded] = {}
        with self.writing():
            is_new = not (self.path / MARKER).exists()
            if not is_new:
                load_saved(self.path / MARKER, "a workspace's record", WORKSPACE_FORMAT_VERSION, _ANOTHER_FOLDER)
            for name in (SUMMARY, INDEX, RUNS_TABLE):
                if is_new and (self.path / name).exists():
                    raise input_error(path, f"it is no workspace, and its {name} is in the way", _ANOTHER_FOLDER)
            self._records.mkdir(parents=True, exist_ok=True)
            if is_new:
                replace_file(self.path / MARKER, json.dumps({"format_version": WORKSPACE_FORMAT_VERSION}).encode())

    def records(self) -> list[ListedRun]:
        """Oldest first. Only files that have changed are read again; a damaged one is passed over."""
        with self.writing(), os.scandir(self._records) as entries:
            found = {entry.name: self._load(entry) for entry in entries if not entry.name.startswith(".")}
        self._loaded = loaded = {name: each for name, each in found.items() if each}
        return sorted((record for _, record in loaded.values()), key=lambda record: (record.time, record.name))

    def listed(self) -> list[ListedRun]:
        """The runs to show. Deleting a run's folder takes it off the list."""
        return [record for record in self.records() if record.state != "done" or self.has_output(record)]

    def has_output(self, record: ListedRun) -> bool:
        return (self.path / record.name / SUMMARY).is_file()

    def claim_name(self, *wishes: str) -> str:
        """A name that no run, file or folder here has, in any letter case."""
        with self.writing():
            taken = {INDEX, RUNS_TABLE, COMPARISONS, KEPT_INPUTS, SUMMARY}
            taken.update(path.name.casefold() for path in self.path.iterdir())
            taken.update(path.stem.casefold() for path in self._records.iterdir())
            return next(name for name in folder_names(*wishes) if name.casefold() not in taken and self._claim(name))

    def save(self, record: ListedRun) -> None:
        text = json.dumps(record.model_dump(), indent=1, default=datetime.isoformat)
        with self.writing():
            replace_file(self._record_file(record.name), text.encode())
        self._loaded.pop(f"{record.name}.json", None)

    def forget(self, name: str) -> None:
        """Remove a run's record. Its folder, if it has one, stays."""
        with self.writing():
            self._record_file(name).unlink(missing_ok=True)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"the workspace cannot be written ({error.strerror or error})"
            raise input_error(self.path, cause, "Check its permissions and the free space") from None

    def _load(self, entry: os.DirEntry[str]) -> _Loaded | None:
        """A record that is out of reach must not look absent, or its run would be done again."""
        known = self._loaded.get(entry.name)
        try:
            status = entry.stat()
            version = status.st_mtime_ns, status.st_size
            if known and known.version == version:
                return known
            record = ListedRun.model_validate(json.loads(_patiently(Path(entry).read_bytes)))
        except (FileNotFoundError, ValueError):
            return None
        return _Loaded(version, record) if entry.name == f"{record.name}.json" else None

    def _claim(self, name: str) -> bool:
        try:
            self._record_file(name).touch(exist_ok=False)
        except FileExistsError:  # another process was quicker
            return False
        return True

    def _record_file(self, name: str) -> Path:
        return self._records / f"{name}.json"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path` in one step."""
    partial = path.with_name(f".{os.getpid()}-{threading.get_native_id()}.partial")
    try:
        yield partial
        _patiently(lambda: partial.replace(path))
    finally:
        partial.unlink(missing_ok=True)


def replace_file(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def _patiently(action: Callable[[], Value]) -> Value:
    """Windows refuses a file for the moment in which another reads or replaces it."""
    for seconds in (0.02, 0.1, 0.3):
        with suppress(PermissionError):
            return action()
        time.sleep(seconds)
    return action()
