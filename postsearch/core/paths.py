"""Paths as the user knows them, for messages and tables."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePath

from postsearch.core.text import decode_text

WORKING_PREFIX = "postsearch-work-"
_ORIGIN = ".origin"


def readable(text: str) -> str:
    """Text that can be written anywhere. A file name that is not UTF-8 is read as Windows-1252."""
    try:
        return text if text.isascii() else decode_text(text.encode("utf-8", "surrogateescape"))
    except UnicodeEncodeError:  # Windows allows half a character in a name
        return text.encode("utf-8", "replace").decode()


def shown_path(path: str | os.PathLike[str]) -> str:
    """The path to show. For a file that was unpacked, it leads through the archive: `data/runs.zip/F01.dat`."""
    text = os.fspath(path)
    for folder in Path(text).parents if WORKING_PREFIX in text else ():
        if folder.parent.name.startswith(WORKING_PREFIX):
            with suppress(OSError):
                origin = folder.with_suffix(_ORIGIN).read_text(encoding="utf-8")
                return readable(str(origin / Path(text).relative_to(folder)))
    return readable(text)


def stand_in(folder: Path, original: Path) -> None:
    """Have a folder just inside a working folder shown as `original`. The note is on disk, so workers see it too."""
    folder.with_suffix(_ORIGIN).write_text(shown_path(original), encoding="utf-8")


def distinct_endings(paths: Sequence[PurePath]) -> list[str]:
    """The last parts of each path, joined by `/`: as few as tell it from the other paths."""
    parts = [path.parts[1:] if path.anchor else path.parts for path in paths]
    endings: dict[tuple[str, ...], str] = {}
    for length in range(1, max(map(len, parts), default=0) + 1):
        counts = Counter(own[-length:] for own in set(parts))
        for own in parts:
            if counts[own[-length:]] == 1:
                endings.setdefault(own, "/".join(own[-length:]))
    return [endings.get(own, "") for own in parts]
