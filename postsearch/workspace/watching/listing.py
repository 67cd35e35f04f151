"""The files in a watched folder, and whether each has stopped changing."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from postsearch.core.own_folders import SUMMARY, read_summary
from postsearch.inputs.files import listed_run_name
from postsearch.inputs.walking import HIDDEN_PREFIXES
from postsearch.readers.spectra import vendor
from postsearch.workspace.folder import MARKER
from postsearch.workspace.recognition import Recognised, recognise
from postsearch.workspace.records import Stamp

# What browsers and copying programs rename once it is whole
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp")
_PAUSE_MARGIN = 1.5


@dataclass(frozen=True)
class Patience:
    """How long the watcher waits, in seconds."""

    settle: float = 2  # a file that has not changed for this long is taken to be whole
    stall: float = 10  # a copy may pause this long, so a fault is not listed sooner
    locked: float = 600  # Windows locks a file while it copies it, and shows its full size from the start
    poll: float = 3  # between looks at a folder that sends no events
    retry: float = 300  # before another try, where the fault was not the file's


@dataclass
class File:
    """A file as it is now. Once it changes, another `File` takes its place."""

    path: Path
    relative: str
    stamp: Stamp
    seen: float  # on our own clock, since a share's may be wrong
    scratch: Path
    was_growing: bool = False
    longest_pause: float = 0  # between its earlier changes

    @cached_property
    def kind(self) -> Recognised:
        return recognise(self.path, self.scratch)

    @cached_property
    def run_name(self) -> str:
        return listed_run_name(self.path)


class Listing:
    def __init__(self, folder: Path, patience: Patience, scratch: Path) -> None:
        self.folder, self._scratch = folder, scratch
        self.files: dict[str, File] = {}
        self.looked = 0.0
        self.patience = patience

    def refresh(self) -> None:
        files = {}
        for relative, path, status in _walk(self.folder, ""):
            known = self.files.get(relative)
            stamp = Stamp(status.st_size, status.st_mtime_ns)
            if not (known and known.stamp == stamp):
                stamp = stamp._replace(readable=_can_open(path))
            if known and known.stamp == stamp:
                files[relative] = known
                continue
            files[relative] = file = File(Path(path), relative, stamp, time.monotonic(), self._scratch)
            if known and (pause := file.seen - known.seen) < self.patience.stall:
                file.was_growing, file.longest_pause = True, max(known.longest_pause, pause)
        self.files, self.looked = files, time.monotonic()

    def still_for(self, file: File) -> float:
        return self.looked - file.seen

    def is_whole(self, file: File) -> bool:
        """A copy that has paused before gets longer to go on."""
        wait = self.patience.settle if file.stamp.readable else self.patience.locked
        return self.still_for(file) >= max(wait, _PAUSE_MARGIN * file.longest_pause)


def has_changed(file: File) -> bool:
    try:
        status = file.path.stat()
    except OSError:
        return True
    return (status.st_size, status.st_mtime_ns) != file.stamp[:2]


def _can_open(path: str) -> bool:
    try:
        Path(path).open("rb").close()
    except OSError:
        return False
    return True


def _walk(folder: Path, prefix: str) -> Iterator[tuple[str, str, os.stat_result]]:
    """Every file below it, but for hidden and unfinished ones, vendor data and what postsearch wrote."""
    try:
        with os.scandir(folder) as scan:
            entries = [
                entry
                for entry in scan
                if not (entry.name.startswith(HIDDEN_PREFIXES) or entry.name.lower().endswith(_UNFINISHED))
            ]
    except OSError:  # it was removed meanwhile, or its share is away for now
        return
    for entry in entries:
        with suppress(OSError):
            if entry.is_file():
                # Windows brings a folder's own list up to date only when the file is closed.
                yield prefix + entry.name, entry.path, Path(entry).stat()
            elif entry.is_dir(follow_symlinks=False) and not _is_passed_over(Path(entry)):
                yield from _walk(Path(entry), f"{prefix}{entry.name}/")


def _is_passed_over(folder: Path) -> bool:
    is_output = (folder / SUMMARY).exists() and read_summary(folder) is not None
    return is_output or (folder / MARKER).exists() or vendor.refusal(folder) is not None
