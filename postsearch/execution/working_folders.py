"""Folders that last for one command. What a killed command leaves is removed by a later one."""

import re
import shutil
import socket
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from postsearch.core.errors import input_error
from postsearch.core.paths import WORKING_PREFIX

_NAME = re.compile(rf"{WORKING_PREFIX}(?P<machine>[0-9a-f]{{8}})-(?P<process>\d{{1,9}})-\w+")
_LONGEST_COMMAND_SECONDS = 7 * 24 * 3600


@contextmanager
def working_folder(parent: Path | None = None) -> Iterator[Path]:
    """A new private folder in `parent`, or else among the system's temporary files."""
    parent = parent or Path(tempfile.gettempdir())
    remove_abandoned(parent)
    try:
        folder = Path(tempfile.mkdtemp(prefix=f"{WORKING_PREFIX}{_machine()}-{psutil.Process().pid}-", dir=parent))
    except OSError as error:
        raise input_error(
            parent, f"no working folder can be made there ({error.strerror})", "Free some space"
        ) from None
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned(parent: Path | None = None) -> None:
    """Another machine's processes cannot be seen from here, so its folders go by their age."""
    with suppress(OSError):
        for folder in (parent or Path(tempfile.gettempdir())).glob(f"{WORKING_PREFIX}*"):
            if name := _NAME.fullmatch(folder.name):
                if name["machine"] == _machine():
                    is_abandoned = not psutil.pid_exists(int(name["process"]))
                else:
                    is_abandoned = time.time() - folder.lstat().st_mtime > _LONGEST_COMMAND_SECONDS
                if is_abandoned:
                    shutil.rmtree(folder, ignore_errors=True)


def _machine() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"
