"""Search Compare reports as text: tab-delimited, or saved again with commas or semicolons."""

from pathlib import Path

from postsearch.core.errors import input_error
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.prospector.search_compare import read_report
from postsearch.readers.prospector.sheet import EXPORT_AGAIN, is_header
from postsearch.readers.sheets.text import TextSheet, find_delimiter
from postsearch.readers.source import read_head


def recognise(head: bytes) -> bool:
    return bool(find_delimiter(head, is_header)) or head.lstrip(b'"').lower().startswith(b"search name:")


def read(path: Path, settings: Settings) -> list[Search]:
    sheet = TextSheet(path, find_delimiter(read_head(path), is_header) or "\t")
    searches = read_report(sheet, "Prospector table", settings)
    if not searches:
        raise input_error(path, "the Search Compare report has no header row with peptides", EXPORT_AGAIN)
    return searches
