"""A text file does not name its code page, so one that is not Unicode may have been read in the wrong one."""

from collections.abc import Iterable
from pathlib import Path

from postsearch.core.paths import shown_path
from postsearch.core.text import is_unicode
from postsearch.readers.source import read_blocks, whole_lines


def code_page_warnings(path: Path, descriptions: Iterable[str]) -> list[str]:
    if all(text.replace("\xa0", " ").isascii() for text in descriptions):
        return []
    if all(is_unicode(bytes(lines)) for lines in whole_lines(path, read_blocks(path))):
        return []
    return [
        f"{shown_path(path)} is not in UTF-8, and was read in the Western European code page. "
        "If its protein descriptions look garbled, save it as UTF-8."
    ]
