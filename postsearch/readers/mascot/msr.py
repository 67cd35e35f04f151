"""Mascot 3 result files: SQLite databases, read through the gzipped DAT that they embed."""

import re
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from postsearch.core.errors import input_error
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.mascot.container import COPY_AGAIN
from postsearch.readers.mascot.dat import read_content
from postsearch.readers.source import check_expansion
from postsearch.readers.sqlite import SQLITE_MAGIC, open_database, table_names

_MASCOT_TABLE = re.compile(rb"legacy__dat28_file|search__parameters|query__data|psm__peptides|protein__data")
_EXPORT_DAT = 'Open the search in Mascot, choose Export, format "Mascot DAT File", and pass that'
_BLOCK_BYTES = 2**20
_GZIP_WINDOW = 16 + zlib.MAX_WBITS


def recognise(head: bytes) -> bool:
    """A database's schema is on its first pages. Other programs' SQLite files often lie in the same folder."""
    return head.startswith(SQLITE_MAGIC) and _MASCOT_TABLE.search(head) is not None


def read(path: Path, settings: Settings) -> list[Search]:
    with open_database(path, "Mascot result file", COPY_AGAIN) as database:
        search = _read_database(path, database, settings)
    search.info.format = "Mascot MSR"
    return [search]


def _read_database(path: Path, database: sqlite3.Connection, settings: Settings) -> Search:
    tables = table_names(database)
    if "legacy__dat28_file" not in tables or not database.execute("SELECT 1 FROM legacy__dat28_file").fetchone():
        raise input_error(path, "this SQLite file holds no copy of a Mascot search in DAT format", _EXPORT_DAT)
    chunks = database.execute("SELECT CAST(ifnull(data, '') AS BLOB) FROM legacy__dat28_file ORDER BY idx")
    search = read_content(path, _unzipped(path, (chunk for (chunk,) in chunks)), settings)
    if "query__data" in tables:
        (stored,) = database.execute("SELECT count(*) FROM query__data").fetchone()
        if stored > (embedded := search.queries["query"].nunique()):
            cause = f"its copy of the search in DAT format has only {embedded:,} of the {stored:,} queries"
            raise input_error(path, cause, "Export the search from Mascot as pepXML or mzIdentML, and pass that")
    return search


def _unzipped(path: Path, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The chunks may be pieces of one gzip stream, or one stream each."""
    stream = zlib.decompressobj(_GZIP_WINDOW)
    stored = expanded = 0
    for chunk in chunks:
        stored += len(chunk)
        while chunk:
            if stream.eof:
                stream = zlib.decompressobj(_GZIP_WINDOW)
            block = stream.decompress(chunk, _BLOCK_BYTES)
            chunk = stream.unused_data if stream.eof else stream.unconsumed_tail
            expanded += len(block)
            check_expansion(path, stored, expanded)
            yield block
    if not stream.eof:
        raise input_error(path, "its copy of the search in DAT format is cut short", f"{COPY_AGAIN}. Or: {_EXPORT_DAT}")
