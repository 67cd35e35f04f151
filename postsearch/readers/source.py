"""The one place that opens input: it undoes compression, wide encodings and byte-order marks, within the limits."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from postsearch.core import limits
from postsearch.core.errors import input_error
from postsearch.core.paths import readable
from postsearch.core.text import decode_text, unify_line_ends, wide_encoding
from postsearch.readers.format_table import ALL_EXTENSIONS

_COMPRESSIONS: dict[str, tuple[re.Pattern[bytes], Callable[[Any], Any]]] = {
    "gzip": (re.compile(b"\x1f\x8b"), gzip.open),
    "bzip2": (re.compile(b"BZh[1-9](1AY&SY|\x17rE8P)"), bz2.open),
    "xz": (re.compile(b"\xfd7zXZ\x00"), lzma.open),
}
_MAGIC_BYTES = 64
_BLOCK_BYTES = 2**20
_HEAD_BYTES = 2**16
_DECLARED_ENCODING = re.compile(rb"""(\A\s*<\?xml[^>]*?encoding\s*=\s*["'])[^"']*""")
_EXTENSION = re.compile(f"({'|'.join(map(re.escape, ALL_EXTENSIONS))})$", re.IGNORECASE)


def run_name(path: str | Path) -> str:
    """A file's name without its folder and data extensions. The path may come from any system."""
    stem = name = PureWindowsPath(readable(str(path)).strip()).name
    while extension := _EXTENSION.search(stem):
        stem = stem[: extension.start()]
    return stem or name


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, streamed. Wide text comes out as UTF-8; line ends are left as they are."""
    blocks = read_blocks(path)
    try:
        yield as_stream(blocks)
    finally:
        blocks.close()


def as_stream(blocks: Iterator[bytes]) -> io.BufferedReader:
    return io.BufferedReader(_BlockStream(blocks), _BLOCK_BYTES)


def read_blocks(path: Path) -> Generator[bytes, None, None]:
    """The same content as `open_bytes`, a block at a time."""
    blocks = _stored_blocks(path)
    first = next(blocks, b"")
    encoding = wide_encoding(first)
    if encoding is None:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from blocks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield _DECLARED_ENCODING.sub(rb"\1UTF-8", decoder.decode(first).encode(), count=1)
        for block in blocks:
            yield decoder.decode(block).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        cause = f"it starts as {encoding.upper()} text but is damaged or cut short"
        raise input_error(path, cause, "Copy or export it again") from None


def read_head(path: Path) -> bytes:
    """Enough of the start to recognise the format."""
    with open_bytes(path) as stream:
        return stream.read(_HEAD_BYTES)


def whole_lines(path: Path, blocks: Iterable[bytes], least_bytes: int = 0) -> Iterator[bytearray]:
    """The file's blocks, cut anew so that each ends with a line. Line ends may be of any kind."""
    pending = bytearray()
    for block in blocks:
        pending += block
        if len(pending) < least_bytes:
            continue
        # A trailing CR may be the first half of a CRLF.
        complete = pending.rfind(b"\n") + 1 or pending.rstrip(b"\r").rfind(b"\r") + 1
        if complete:
            lines, pending = pending, pending[complete:]
            del lines[complete:]
            yield lines
        if len(pending) > limits.MAX_LINE_BYTES:
            cause = f"a line is longer than the limit of {limits.MAX_LINE_BYTES // 2**20} MB"
            raise input_error(path, cause, "The file is damaged: copy or export it again")
    if pending:
        yield pending + b"\n"


def read_lines(path: Path) -> Iterator[str]:
    """The file's lines as text, without their ends."""
    for lines in whole_lines(path, read_blocks(path)):
        yield from unify_line_ends(decode_text(bytes(lines))).split("\n")[:-1]


def is_plain(path: Path) -> bool:
    """Whether the bytes on disk are the content, so that a reader may seek in the file."""
    with _opened(path) as stream:
        start = stream.read(_MAGIC_BYTES)
    return not _compression(start) and wide_encoding(start) is None


def is_compressed(path: Path) -> bool:
    with _opened(path) as stream:
        return bool(_compression(stream.read(_MAGIC_BYTES)))


def check_expansion(path: Path, stored: int, expanded: int) -> None:
    """Refuse compressed data that unpacks to more than any real file does."""
    too_dense = expanded > max(limits.COMPRESSION_RATIO_APPLIES_FROM, stored * limits.MAX_COMPRESSION_RATIO)
    if too_dense or expanded > limits.MAX_DECOMPRESSED_BYTES:
        cause = (
            f"it unpacks past the limit of {limits.MAX_COMPRESSION_RATIO} times its size "
            f"or {limits.MAX_DECOMPRESSED_BYTES // 2**30} GB"
        )
        raise input_error(path, cause, "If the file is sound, unpack it yourself and pass that")


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
        raise input_error(path, cause, "Check the name, and that no other program has locked it") from None


def _compression(start: bytes) -> str:
    return next((name for name, (magic, _) in _COMPRESSIONS.items() if magic.match(start)), "")


def _stored_blocks(path: Path) -> Iterator[bytes]:
    """Repositories compress what they are given, even if it is compressed already."""
    with _opened(path) as raw:
        stream = raw
        layers: list[str] = []
        try:
            while len(layers) < limits.MAX_PACKING_DEPTH and (method := _compression(stream.peek(_MAGIC_BYTES))):
                layers.append(method)
                stream = as_stream(_expanded(path, raw, _COMPRESSIONS[method][1](stream)))
            yield from _blocks(stream)
        except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if getattr(error, "errno", None) or not layers:  # the disk's fault, and not the data's
                raise
            cause = f"the {layers[-1]} data is damaged or cut short"
            raise input_error(path, cause, "Copy or download it again") from None


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    size = _HEAD_BYTES
    while block := stream.read(size):
        size = _BLOCK_BYTES
        yield block


def _expanded(path: Path, raw: IO[bytes], stream: IO[bytes]) -> Iterator[bytes]:
    expanded = 0
    for block in _blocks(stream):
        expanded += len(block)
        check_expansion(path, raw.tell(), expanded)
        yield block


class _BlockStream(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._pending = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._pending:
            self._pending = memoryview(next(self._blocks, b""))
        count = min(len(buffer), len(self._pending))
        buffer[:count] = self._pending[:count]
        self._pending = self._pending[count:]
        return count
