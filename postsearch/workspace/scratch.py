"""A folder in the workspace for the temporary files of one watcher or app. It goes when its process has gone."""

import platform
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from postsearch.workspace.folder import STATE, Workspace


@contextmanager
def scratch_folder(workspace: Workspace) -> Iterator[Path]:
    parent = workspace.path / STATE / "scratch"
    with workspace.writing():
        parent.mkdir(exist_ok=True)
        for other in parent.glob(f"{_computer()}-*"):
            if not _owner_lives(other):
                shutil.rmtree(other, ignore_errors=True)
        folder = Path(tempfile.mkdtemp(prefix=_prefix(psutil.Process()), dir=parent))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def others_in_use(folder: Path) -> list[Path]:
    """The scratch folders of this computer's other watchers and apps in the same workspace."""
    return [other for other in folder.parent.glob(f"{_computer()}-*") if other != folder and _owner_lives(other)]


def _computer() -> str:
    """A workspace on a share may be used from several, and their process numbers say nothing here."""
    return f"{zlib.crc32(platform.node().encode()):08x}"


def _prefix(process: psutil.Process) -> str:
    return f"{_computer()}-{process.pid}-"


def _owner_lives(folder: Path) -> bool:
    """A process that started after the folder was last written only has its owner's number."""
    try:
        process = psutil.Process(int(folder.name.split("-")[1]))
        return process.status() != psutil.STATUS_ZOMBIE and process.create_time() < folder.stat().st_mtime + 2
    except (psutil.Error, OSError, ValueError):
        return False
