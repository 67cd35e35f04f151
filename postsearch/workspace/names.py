"""Names for files and folders that every system accepts."""

import re
from collections.abc import Iterator
from itertools import count

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_LONGEST_FOLDER_NAME = 50  # characters; Windows limits a whole path to 260, and Linux a name to 255 bytes


def portable_name(text: str) -> str:
    """One part of a path that Windows can store, and that is neither hidden nor a way out of its folder."""
    name = _FORBIDDEN.sub("_", text).strip(". ")
    return f"_{name}" if not name or _WINDOWS_DEVICE.match(name) else name


def folder_names(*wishes: str) -> Iterator[str]:
    """Names to try for a new folder: each wish in turn, then the first with a number."""
    names = [portable_name(wish[:_LONGEST_FOLDER_NAME]) for wish in wishes]
    yield from names
    yield from (portable_name(f"{names[0]}-{number}") for number in count(2))
