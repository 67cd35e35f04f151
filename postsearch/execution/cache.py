"""Finished work on disk, under a key made of everything that it depends on."""

import hashlib
import json
import os
import re
import shutil
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_cache_path

from postsearch.core.errors import input_error
from postsearch.core.settings import Settings
from postsearch.execution.working_folders import remove_abandoned, working_folder

_MANIFEST = "manifest.json"
_ENTRY_NAME = re.compile(r"[0-9a-f]{40}(\.partial-\w+)?")
_IN_USE_SECONDS = 6 * 3600  # another call may still be working with an entry this recent
_LIBRARIES = ("numpy", "pandas", "numba", "psims")


@dataclass(frozen=True)
class Cache:
    folder: Path

    def entry(self, *ingredients: Any) -> Path:
        """Where the result that depends on exactly these JSON values, and on this code, belongs."""
        text = json.dumps([code_version(), *ingredients], sort_keys=True, default=str)
        return self.folder / hashlib.sha256(text.encode()).hexdigest()[:40]


class StoredEntry(NamedTuple):
    last_used: float
    size: int
    path: Path


def cache_folder(settings: Settings) -> Path:
    return Path(_chosen_folder(settings) or user_cache_path("postsearch", appauthor=False)).resolve()


def stored_entries(folder: Path) -> list[StoredEntry]:
    """Whatever else is in the folder is not ours."""
    entries = []
    with suppress(OSError):
        for entry in folder.iterdir():
            if _ENTRY_NAME.fullmatch(entry.name):
                with suppress(OSError):
                    size = sum(path.stat().st_size for path in entry.iterdir())
                    entries.append(StoredEntry(entry.stat().st_mtime, size, entry))
    return entries


@contextmanager
def open_cache(settings: Settings) -> Iterator[Cache]:
    """The lasting cache or, where it is switched off or the default one cannot be written, a temporary one."""
    chosen, folder = _chosen_folder(settings), cache_folder(settings)
    writable = place_for_work(settings) is not None
    if not writable and (settings.scheduler or (chosen and settings.cache)):
        raise input_error(folder, "the cache folder cannot be written", "Name another with --cache-dir")
    remove_abandoned()
    remove_abandoned(folder)
    if settings.cache and writable:
        try:
            yield Cache(folder)
        finally:
            _prune(folder, settings.cache_gb * 2**30)
        return
    with working_folder(place_for_work(settings)) as temporary:
        yield Cache(temporary)


def place_for_work(settings: Settings) -> Path | None:
    """The cache folder, if it is in use: the user can move it, and Dask workers can see it."""
    folder = cache_folder(settings)
    return folder if (settings.cache or settings.scheduler) and _is_writable(folder) else None


def refuse_cache_inside(out: Path, settings: Settings) -> None:
    folder = cache_folder(settings)
    if (settings.cache or settings.scheduler) and folder.is_relative_to(out.resolve()):
        cause = f"the cache folder is inside the output folder {out}, which each run replaces"
        raise input_error(folder, cause, "Name another with --cache-dir")


def is_sound(entry: Path) -> bool:
    """Whether the entry is there, with every byte as it was written."""
    try:
        sound = json.loads((entry / _MANIFEST).read_bytes()) == _manifest(entry)
        os.utime(entry)
    except (OSError, ValueError):
        return False
    return bool(sound)


def build(entry: Path, write: Callable[[Path], None]) -> None:
    """Have `write` fill a folder, which then becomes the entry in one step."""
    partial = entry.with_name(f"{entry.name}.partial-{os.urandom(6).hex()}")
    try:
        partial.mkdir()
        write(partial)
        (partial / _MANIFEST).write_text(json.dumps(_manifest(partial)), encoding="utf-8")
        if not is_sound(entry):  # else another worker was quicker
            shutil.rmtree(entry, ignore_errors=True)
            partial.rename(entry)
    except OSError as error:
        if not is_sound(entry):
            cause = f"the cache cannot be written ({error.strerror or error})"
            raise input_error(entry.parent, cause, "Free some space, or name another folder with --cache-dir") from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)


@cache
def code_version() -> str:
    """Changes with any source or data file of the package, so no result outlives the code that made it."""
    return " ".join([source_checksum(), *map(version, _LIBRARIES)])


@cache
def source_checksum() -> str:
    package, digest = Path(__file__).resolve().parents[1], hashlib.sha256()
    for path in sorted(path for pattern in ("*.py", "*.json") for path in package.rglob(pattern)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _chosen_folder(settings: Settings) -> Path | str | None:
    return settings.cache_dir or os.environ.get("POSTSEARCH_CACHE_DIR")


def _manifest(entry: Path) -> dict[str, list[int]]:
    checks = {}
    for path in sorted(entry.iterdir()):
        if path.name != _MANIFEST:
            checksum = 0
            with path.open("rb") as stream:
                while block := stream.read(2**20):
                    checksum = zlib.crc32(block, checksum)
            checks[path.name] = [path.stat().st_size, checksum]
    return checks


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f"probe-{os.urandom(6).hex()}"
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _prune(folder: Path, most_bytes: float) -> None:
    """Remove the entries unused for longest. Nothing else in the folder is touched."""
    kept = 0
    for used, size, entry in sorted(stored_entries(folder), reverse=True):
        kept += size
        if time.time() - used > _IN_USE_SECONDS and (kept > most_bytes or ".partial-" in entry.name):
            shutil.rmtree(entry, ignore_errors=True)
