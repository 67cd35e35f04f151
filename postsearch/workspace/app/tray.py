"""The files that the user has dropped for one run: copies, in the app's scratch folder."""

import os
import shutil
import tempfile
from collections.abc import AsyncIterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath, PureWindowsPath

from starlette.concurrency import run_in_threadpool

from postsearch.core.errors import input_error, quote
from postsearch.workspace.names import portable_name
from postsearch.workspace.recognition import Recognised, recognise

MOST_UPLOAD_GB = 20
_SPARE_BYTES = 2**28  # left free on the disk


@dataclass(frozen=True)
class Dropped:
    name: str  # as the user knows it, with the folder that it was dropped in
    stored: PurePosixPath  # in the tray
    size: int
    modified: float
    kind: Recognised


class Tray:
    def __init__(self, scratch: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="", dir=scratch))
        self.files: dict[str, Dropped] = {}
        self.arriving: set[str] = set()

    def with_role(self, role: str) -> list[Dropped]:
        return sorted((file for file in self.files.values() if role in file.kind.roles), key=lambda file: file.name)

    def inputs(self) -> list[str]:
        """What the user would have typed: each usable file that was dropped by itself, and each folder."""
        return sorted({file.stored.parts[0] for file in self.files.values() if file.kind.roles})

    async def receive(self, name: str, size: int, modified: float, content: AsyncIterable[bytes]) -> None:
        """Stream one file to disk. If that is broken off, nothing of it stays."""
        stored = _stored_path(name)
        path, key = self.folder / stored, str(stored).casefold()
        if size > MOST_UPLOAD_GB * 2**30:
            cause = f"it is larger than the {MOST_UPLOAD_GB} GB that this page takes"
            raise input_error(name, cause, "Use `postsearch run` or `postsearch watch`, which need no copy")
        if size + _SPARE_BYTES > shutil.disk_usage(self.folder).free:
            raise input_error(name, "the workspace's disk has no room for a copy", "Free some space")
        if key in self.arriving or os.path.lexists(path):
            raise input_error(name, "a file of this name is in the list already", "Remove that one first")
        self.arriving.add(key)
        try:
            await _write(path, content, name)
            kind = await run_in_threadpool(recognise, path, self.folder.parent)
            if not kind.roles:  # so that it cannot spoil the run of its folder
                path.unlink()
            refusal = kind.refusal.replace(str(path), name)
            self.files[name] = Dropped(name, stored, size, modified, kind._replace(refusal=refusal))
        finally:
            self.arriving.remove(key)

    async def refuse_unsent(self, name: str, size: int, start_size: int, start: AsyncIterable[bytes]) -> None:
        """List a file named as vendor data with the reason why it is not used, from its first bytes alone."""
        await self.receive(name, start_size, 0, start)
        file = self.files[name]
        if file.kind.roles:
            self.remove(name)
            raise input_error(name, f"it is named like vendor data, but is {file.kind.formats[0]}", "Rename it")
        self.files[name] = replace(file, size=size)

    def remove(self, name: str) -> None:
        if file := self.files.pop(name, None):
            (self.folder / file.stored).unlink(missing_ok=True)

    def discard(self) -> None:
        self.files.clear()
        shutil.rmtree(self.folder, ignore_errors=True)


def _stored_path(name: str) -> PurePosixPath:
    parts = name.replace("\\", "/").split("/")
    if PureWindowsPath(name).is_absolute() or any(part.strip() in ("", ".", "..") for part in parts):
        raise input_error(quote(name), "this is a path, not the name of a dropped file", "Rename the file")
    return PurePosixPath(*map(portable_name, parts))


async def _write(path: Path, content: AsyncIterable[bytes], name: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("xb")
        try:
            with stream:
                async for block in content:
                    await run_in_threadpool(stream.write, block)
        except BaseException:
            path.unlink()
            raise
    except OSError as error:
        cause = f"it cannot be copied into the workspace ({error.strerror})"
        raise input_error(name, cause, "Check the free space, or give the file a shorter name") from None
