"""The files that a wildcard or a folder stands for."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatch
from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.own_folders import own_files, read_summary
from postsearch.core.paths import readable
from postsearch.readers.spectra import vendor

# Hidden files, which include the `._a.dat` that macOS puts beside `a.dat`; Office's lock files; the systems' folders
HIDDEN_PREFIXES = (".", "~$", "__MACOSX", "$RECYCLE.BIN", "System Volume Information", "@eaDir")


def expand_wildcards(paths: Iterable[Path]) -> Iterator[Path]:
    """Windows shells pass `*.dat` on as it is. Brackets are part of a name, unless no name has them."""
    for path in paths:
        if os.path.lexists(path) or not any(mark in part for part in _below_anchor(path) for mark in "*?["):
            yield path
        elif found := _matches(path, literal_brackets=True) or _matches(path, literal_brackets=False):
            yield from found
        else:
            cause = "there is no such file or folder, and none fits it as a pattern"
            raise input_error(path, cause, "Check the name; put it in quotes if it has spaces")


def walk(folder: Path, report: Callable[[PostsearchError], None]) -> Iterator[Path]:
    """The files below a folder, and vendors' data folders as a whole; but no hidden ones, and no earlier output.

    Links are followed last, and each folder is visited once. What cannot be reached is reported.
    """
    own, top = {folder / name for name in own_files(folder)}, folder.resolve()
    visited: set[Path] = set()
    waiting, linked_files = deque([folder]), []
    while waiting:
        here = waiting.popleft()
        if (real := here.resolve()) in visited:
            continue
        visited.add(real)
        if real in top.parents:
            report(
                input_error(here, "it is a link to a folder above the one given", "Pass that folder, if you mean it")
            )
            continue
        try:
            entries = sorted(
                path for path in here.iterdir() if not path.name.startswith(HIDDEN_PREFIXES) and path not in own
            )
        except OSError as error:
            report(input_error(here, f"the folder cannot be read ({error.strerror})", "Check its permissions"))
            continue
        for path in entries:
            if fault := unreachable(path):
                report(fault)
            elif path.is_dir() and vendor.refusal(path) is None:
                if read_summary(path) is None:
                    (waiting.append if path.is_symlink() else waiting.appendleft)(path)
            elif path.is_symlink() and path.is_file():
                linked_files.append(path)
            elif path.is_file() or path.is_dir():
                yield path
    yield from linked_files


def unreachable(path: Path) -> PostsearchError | None:
    """Why a name that its folder lists leads nowhere."""
    try:
        path.stat()
    except OSError as error:
        if os.path.islink(path):  # noqa: PTH114, as the method of Path raises where it may not look
            cause = f"it is a link to {quote(readable(str(path.readlink())), 200)}, which cannot be reached"
            return input_error(path, cause, "Mend the link, or connect the drive that it leads to")
        return input_error(path, f"it cannot be read ({error.strerror})", "Check its name and permissions")
    return None


def _below_anchor(path: Path) -> tuple[str, ...]:
    return path.parts[1:] if path.anchor else path.parts


def _matches(pattern: Path, literal_brackets: bool) -> list[Path]:
    found = [Path(pattern.anchor)]
    for part in _below_anchor(pattern):
        if part == "**":
            found = [below for folder in found for below in _with_subfolders(folder)]
        elif any(mark in part for mark in ("*?" if literal_brackets else "*?[")):
            wanted = part.replace("[", "[[]") if literal_brackets else part
            entries = (
                path for folder in found for path in _entries(folder, with_hidden=part.startswith(HIDDEN_PREFIXES))
            )
            found = [path for path in entries if fnmatch(path.name, wanted)]
        else:
            found = [folder / part for folder in found]
    return sorted({path for path in found if os.path.lexists(path)})


def _entries(folder: Path, with_hidden: bool = False) -> list[Path]:
    """What a wildcard may stand for, which is never earlier output."""
    try:
        paths = [path for path in folder.iterdir() if with_hidden or not path.name.startswith(HIDDEN_PREFIXES)]
    except OSError:
        return []
    return [path for path in paths if read_summary(path) is None]


def _with_subfolders(folder: Path) -> Iterator[Path]:
    """As in a shell, `**` follows no link."""
    yield folder
    for path in _entries(folder):
        if path.is_dir() and not path.is_symlink():
            yield from _with_subfolders(path)
