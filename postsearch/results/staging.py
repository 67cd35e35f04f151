"""An output folder that appears whole or not at all, and never costs the user a file."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from postsearch.core.errors import input_error
from postsearch.core.own_folders import SUMMARY, own_files, read_summary
from postsearch.core.paths import shown_path
from postsearch.core.storage import save_json
from postsearch.results.edits import CHECKSUMS, edited_files, name_for_edited, record_checksums
from postsearch.results.summary import Summary

_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def write_summary(folder: Path, summary: Summary) -> None:
    """Call this last: it lists the folder's files, and a later call keeps any unlisted file as the user's."""
    save_json(folder / SUMMARY, summary.model_dump() | {"files": sorted({*_files(folder), SUMMARY, CHECKSUMS})})


def check_output(out: Path) -> None:
    """Refuse, before any work is done, a folder that could not be replaced."""
    target = out.resolve()
    cure = "Name a new folder with --out"
    try:
        _recover(target)
        if Path.cwd().is_relative_to(target):
            raise input_error(out, "it is, or holds, the current folder, so it cannot be replaced", cure)
        if target.is_dir() and read_summary(target) is None and {p.name for p in target.iterdir()} - _LITTER:
            raise input_error(out, "the folder holds files that postsearch did not write, so it is left alone", cure)
        nearest = next(path for path in (target, *target.parents) if path.exists())
        if not nearest.is_dir():
            raise input_error(nearest, "it is a file, where the output needs a folder", cure)
        if not os.access(nearest.parent if nearest == target else nearest, os.W_OK):
            raise input_error(out, "you may not write there", cure)
    except OSError as error:
        raise input_error(out, f"it cannot be used for the output ({error.strerror})", cure) from None


@contextmanager
def staged_output(out: Path, inputs: Iterable[Path] = (), warnings: list[str] | None = None) -> Iterator[Path]:
    """A folder to fill, ending with `write_summary`. It takes the place of `out` if, and only if, all goes well.

    What is said of edited files that were kept is added to the written summary, and to `warnings`.
    """
    check_output(out)
    target = out.resolve()
    staging = _beside(target, "new")
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)
        yield staging
        renamed = _carry_over(target, staging, {path.resolve() for path in inputs})
        said = [
            f"{shown_path(out / name)} had been changed since it was written, and is kept as {new_name}."
            for name, new_name in renamed.items()
        ]
        if said and (summary := read_summary(staging)):
            save_json(staging / SUMMARY, summary | {"warnings": [*summary["warnings"], *said]})
        record_checksums(staging)
        _swap(staging, target)
        if warnings is not None:
            warnings += said
    except OSError as error:
        cause = f"the output cannot be written ({error.strerror or error})"
        cure = "Close its files in other programs and check the free space; an earlier output there is intact"
        raise input_error(out, cause, cure) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _beside(target: Path, state: str) -> Path:
    return target.with_name(f".{target.name}.postsearch-{state}-{os.getpid()}")


def _files(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_symlink() or path.is_file()
    )


def _carry_over(target: Path, staging: Path, inputs: set[Path]) -> dict[str, str]:
    """Keep what the user has added to the earlier output or edited in it, and any of its files that are now inputs.

    Returns the new name of each edited file.
    """
    own, edited, names = own_files(target), edited_files(target, staging), _files(target)
    renamed: dict[str, str] = {}
    for name in names:
        source, copy = target / name, staging / name
        if name in own and source not in inputs:
            if name not in edited:
                continue
            renamed[name] = name_for_edited(name, [*names, *_files(staging)])
            copy = staging / renamed[name]
        if copy.exists():
            cause = "the new output would overwrite this file, which is an input or was not written by postsearch"
            raise input_error(source, cause, "Move it, or name another folder with --out")
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(source, copy, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(source, copy, follow_symlinks=False)
    return renamed


def _swap(staging: Path, target: Path) -> None:
    earlier = _beside(target, "old")
    try:
        if target.exists():
            target.rename(earlier)
        staging.rename(target)
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
    shutil.rmtree(earlier, ignore_errors=True)


def _recover(target: Path) -> None:
    """Tidy up after a call that was killed; if that was between the two renames, put the earlier output back."""
    prefix = f".{target.name}.postsearch-"
    for leftover in sorted(target.parent.iterdir()) if target.parent.is_dir() else ():
        state, _, process = leftover.name.removeprefix(prefix).partition("-")
        if not (leftover.name.startswith(prefix) and process.isdigit()) or psutil.pid_exists(int(process)):
            continue
        if state == "old" and not target.exists():
            leftover.rename(target)
        else:
            shutil.rmtree(leftover, ignore_errors=True)
