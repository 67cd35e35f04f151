"""The sheets of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from postsearch.core.errors import PostsearchError, input_error
from postsearch.readers.sheets.grid import HEADER_WITHIN, Row, Sheet
from postsearch.readers.source import check_expansion, read_blocks

_SAVE_AGAIN = "Open it in Excel and save it again, as xlsx or as tab-delimited text"
_WORKBOOK_MEMBER = re.compile(rb"xl/(workbook|worksheets|_rels|theme|styles|sharedStrings|drawings|media)")
_PROLOG_BYTES = 2**16


def is_workbook(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04") and _WORKBOOK_MEMBER.search(head) is not None


class Worksheet(Sheet):
    def __init__(self, path: Path, sheet: Any) -> None:
        super().__init__(path, f"sheet {sheet.title}, row")
        self.title: str = sheet.title
        self._sheet = sheet

    def rows(self) -> Iterator[Row]:
        self._sheet.reset_dimensions()  # some programs state a wrong size, which would hide rows
        values = enumerate(self._sheet.iter_rows(values_only=True), 1)
        widest = 0  # a workbook does not store the empty cells at a row's end
        while True:
            with _library_errors(self.path):
                batch = list(islice(values, HEADER_WITHIN))
            if not batch:
                return
            for number, row in batch:
                widest = max(widest, len(row))
                yield number, ["" if value is None else str(value) for value in row] + [""] * (widest - len(row))


@contextmanager
def open_sheets(path: Path) -> Iterator[list[Worksheet]]:
    with _opened(path) as workbook:
        yield [Worksheet(path, sheet) for sheet in workbook.worksheets]


@contextmanager
def _library_errors(path: Path) -> Iterator[None]:
    """openpyxl meets a damaged file with whatever error its parsers happen to raise."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except PostsearchError:
        raise
    except Exception as error:
        raise input_error(path, f"the workbook is damaged or cut short ({type(error).__name__})", _SAVE_AGAIN) from None


def _opened(path: Path) -> closing[Any]:
    from openpyxl import load_workbook

    content = b"".join(read_blocks(path))
    with _library_errors(path):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_expansion(path, len(content), sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                with archive.open(member) as stream:
                    if b"<!DOCTYPE" in stream.read(_PROLOG_BYTES).replace(b"\0", b""):
                        raise input_error(path, "it declares XML entities, which Excel never writes", _SAVE_AGAIN)
        return closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False))
