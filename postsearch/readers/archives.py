"""Unpacking zip and tar archives. Only plain files are written, and only below the given folder."""

import lzma
import re
import shutil
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

from postsearch.core import limits
from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.paths import readable, stand_in
from postsearch.readers.source import as_stream, check_expansion, is_compressed, read_blocks, read_head

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08PK\x03\x04")
_FIRST_ZIP_NAME = 30
# Office and OpenDocument files are zips too, and start with one of these members.
_DOCUMENT_PART = re.compile(
    rb"\[Content_Types\]\.xml|\[trash\]/|_rels/|docProps/|customXml/|mimetype|META-INF/|(word|ppt)/(\w+\.xml|_rels)"
    rb"|xl/(workbook|worksheets|_rels|theme|styles|sharedStrings|drawings|media|comments|tables|charts)"
)
_ZIP_ENCRYPTED, _ZIP_UTF8_NAMES = 0x1, 0x800
_BLOCK_BYTES = 2**20
_ALWAYS_WHOLE_BYTES = 4 * 2**20  # a reader may want a small file beside its own, such as the search's parameters
_NOT_IN_NAMES = re.compile(r'[<>:"|?*\x00-\x1f]|[. ]$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))', re.IGNORECASE)
_LONGEST_NAME_BYTES = 240
_UNPACK_YOURSELF = "Unpack it yourself, and pass the folder"


class _Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], IO[bytes] | None] | None  # None for a link or a device


@dataclass
class Allowance:
    """Counts what one archive unpacks to, together with the archives inside it."""

    archive: Path
    size: int = 0
    members: int = 0
    is_spent: bool = False

    def take(self, size: int) -> None:
        self.size += size + tarfile.BLOCKSIZE
        self.members += 1
        self.is_spent = True  # unless both checks pass
        check_expansion(self.archive, self.archive.stat().st_size, self.size)
        if self.members > limits.MAX_ARCHIVE_MEMBERS:
            cause = f"it holds more files than the limit of {limits.MAX_ARCHIVE_MEMBERS:,}"
            raise input_error(self.archive, cause, _UNPACK_YOURSELF)
        self.is_spent = False


def is_archive(head: bytes) -> bool:
    if head.startswith(_ZIP_MAGIC):
        return _DOCUMENT_PART.match(head, _FIRST_ZIP_NAME) is None
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")  # which tests the header's checksum
    except tarfile.HeaderError:
        return False
    return True


def unpack(
    archive: Path, working: Path, is_input: Callable[[Path], object], allowance: Allowance
) -> tuple[Path, list[Path]]:
    """A new folder in the working folder, with the archive's files; and its links, which are not made.

    A large file is written whole only if `is_input` says so of its start. So raw files cost no room.
    """
    links = []
    try:
        parent = Path(tempfile.mkdtemp(dir=working))
        stand_in(parent, archive.parent)
        folder = parent / archive.name
        folder.mkdir()
        list_members = _zip_members if read_head(archive).startswith(_ZIP_MAGIC) else _tar_members
        with ExitStack() as stack:
            for member in list_members(archive, working, allowance, stack):
                parts = _safe_parts(member.name)
                if "__MACOSX" in parts or parts[-1].startswith("._"):
                    continue
                if member.open is None or (stream := member.open()) is None:
                    links.append(folder.joinpath(*parts))
                    continue
                with stream:
                    _write(stream, member.size, _free_path(folder, parts), is_input)
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, ValueError, RecursionError):
        raise _damaged(archive) from None
    except NotImplementedError:
        raise input_error(archive, "it is packed by a method that postsearch cannot undo", _UNPACK_YOURSELF) from None
    except OSError as error:
        if error.errno is None:  # this is how bzip2 reports damage
            raise _damaged(archive) from None
        cure = "Free some space, name a folder on another disk with --cache-dir, or unpack it yourself"
        raise input_error(archive, f"it cannot be unpacked ({error.strerror})", cure) from None
    return folder, links


def _damaged(archive: Path) -> PostsearchError:
    return input_error(archive, "the archive is damaged or cut short", "Copy or download it again")


def _zip_members(archive: Path, working: Path, allowance: Allowance, stack: ExitStack) -> Iterator[_Member]:
    """zipfile gives no more of a member than its stated size, so the limit is checked before anything is written."""
    source: Path | IO[bytes] = archive
    if is_compressed(archive):  # a zip is read from its end
        source = stack.enter_context(tempfile.TemporaryFile(dir=working))  # noqa: SIM115
        source.writelines(read_blocks(archive))
    opened = stack.enter_context(zipfile.ZipFile(source))
    entries = [entry for entry in opened.infolist() if not entry.filename.endswith(("/", "\\"))]
    for entry in entries:
        allowance.take(entry.file_size)
        if entry.flag_bits & _ZIP_ENCRYPTED:
            raise input_error(archive, f"{quote(entry.filename)} in it needs a password", _UNPACK_YOURSELF)
    for entry in entries:
        name = entry.filename
        if not entry.flag_bits & _ZIP_UTF8_NAMES:
            with suppress(UnicodeError):  # macOS and Linux write UTF-8 without saying so
                name = name.encode("cp437").decode()
        is_link = stat.S_ISLNK(entry.external_attr >> 16)
        yield _Member(name, entry.file_size, None if is_link else partial(opened.open, entry))


def _tar_members(archive: Path, working: Path, allowance: Allowance, stack: ExitStack) -> Iterator[_Member]:
    length = content_end = 0

    def measured() -> Iterator[bytes]:
        nonlocal length, content_end
        for block in stack.enter_context(closing(read_blocks(archive))):
            if filled := len(block.rstrip(b"\0")):
                content_end = length + filled
            length += len(block)
            yield block

    blocks = measured()
    with tarfile.open(fileobj=as_stream(blocks), mode="r|", encoding="utf-8") as opened:
        for entry in opened:
            allowance.take(max(entry.size, 0))
            if not (entry.isdir() or entry.islnk()):  # a hard link repeats an earlier member
                yield _Member(entry.name, entry.size, partial(opened.extractfile, entry) if entry.isreg() else None)
        # tarfile takes a damaged or missing header for the end, where a whole archive has only zeros left.
        for _ in blocks:
            pass
        if not content_end <= opened.offset < length:
            raise _damaged(archive)


def _safe_parts(name: str) -> list[str]:
    """A member's name as a relative path that stays inside, and that every system allows."""
    parts = [part for part in re.split(r"[/\\]", readable(name)) if part not in ("", ".", "..")]
    short = (part.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore") for part in parts)
    return [_NOT_IN_NAMES.sub("_", part) for part in short] or ["_"]


def _free_path(folder: Path, parts: list[str]) -> Path:
    """A second member of one name, perhaps in another letter case, goes into a numbered folder."""
    for number in count(1):
        path = folder.joinpath(*([f"({number})"] if number > 1 else []), *parts)
        with suppress(FileExistsError, NotADirectoryError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(exist_ok=False)
            break
    return path


def _write(stream: IO[bytes], size: int, path: Path, is_input: Callable[[Path], object]) -> None:
    with path.open("wb") as written:
        written.write(stream.read(_ALWAYS_WHOLE_BYTES))
        written.flush()
        if size > _ALWAYS_WHOLE_BYTES and (is_compressed(path) or _is_wanted(path, is_input)):
            shutil.copyfileobj(stream, written, _BLOCK_BYTES)


def _is_wanted(path: Path, is_input: Callable[[Path], object]) -> bool:
    try:
        return is_archive(read_head(path)) or bool(is_input(path))
    except PostsearchError:  # whoever opens it next says why it cannot be read
        return False
