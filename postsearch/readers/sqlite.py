"""Opening an SQLite file so that nothing is written to it or beside it."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from postsearch.core.errors import input_error
from postsearch.readers.source import is_plain

SQLITE_MAGIC = b"SQLite format 3\0"


@contextmanager
def open_database(path: Path, noun: str, cure: str) -> Iterator[sqlite3.Connection]:
    """`noun` and `cure` word the refusal of a damaged file."""
    if not is_plain(path):
        raise input_error(path, "an SQLite file cannot be read while it is gzipped", "Unpack it and pass that")
    address = f"file://{quote(os.fsencode(_absolute(path)), safe='/:')}?mode=ro&immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            yield database
    except (sqlite3.Error, zlib.error, UnicodeDecodeError) as error:
        raise input_error(path, f"the {noun} is damaged or cut short ({error})", cure) from None


def table_names(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def _absolute(path: Path) -> str:
    text = path.resolve().as_posix()
    return text if text.startswith("/") else f"/{text}"
