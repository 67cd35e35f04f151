"""Picking a file's reader from the table of formats, by the file's content."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.phrases import listed
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra
from postsearch.execution.working_folders import working_folder
from postsearch.readers import archives, unread
from postsearch.readers.finishing import finish_searches
from postsearch.readers.format_table import DTA, FORMATS, Format, Role
from postsearch.readers.source import read_head
from postsearch.readers.spectra import dta, vendor
from postsearch.readers.spectra.centroid import centroid_profiles
from postsearch.readers.tables import reader as tables

_UNREAD_PACKING = (b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd", b"\x1f\x9d")


def recognise(path: Path) -> Format | None:
    head = read_head(path)
    if archives.is_archive(head):  # which may show a member's text near its start
        return None
    return next((candidate for candidate in FORMATS if candidate.reader.recognise(head)), None)


def detect(path: Path) -> Format:
    """The format of a file that the user named; for any other file, the reason why it cannot be used."""
    if not path.exists():
        raise input_error(path, "there is no such file or folder", "Check the name; put it in quotes if it has spaces")
    found = None if path.is_dir() else recognise(path)
    if found is None:
        raise _refusal(path)
    return found


def known_refusal(path: Path, head: bytes) -> PostsearchError | None:
    """For a file that holds results, or may, in a form that is not read: what to pass instead."""
    if head.startswith(_UNREAD_PACKING):
        cause = "it is an archive of a kind that is not read"
        return input_error(path, cause, "Unpack it and pass the files inside (zip, tar, gzip, bzip2 and xz are read)")
    return unread.refusal(path, head) or tables.refusal(path, head)


def read_searches(path: Path, settings: Settings, all_decoys: bool = False) -> list[Search]:
    """One result file, which may be the only one in an archive."""
    with _unpacked(path, "results") as file:
        found = _expect(file, "results", "search results")
        return complete_searches(found.reader.read(file, settings), file, settings, all_decoys)


def complete_searches(searches: list[Search], path: Path, settings: Settings, all_decoys: bool) -> list[Search]:
    """The steps that follow any result reader."""
    finished = finish_searches(searches, path, settings, all_decoys)
    return [
        search if search.spectra is None else replace(search, spectra=centroid_profiles(search.spectra))
        for search in finished
    ]


def read_spectra(path: Path, settings: Settings) -> Spectra:
    """A spectrum file or a folder of dta files, which may be the only one in an archive."""
    with _unpacked(path, "spectra") as unpacked:
        return _read_spectra(unpacked, settings)


@contextmanager
def _unpacked(path: Path, role: Role) -> Iterator[Path]:
    """The path itself or, for an archive, that of its one member of this role."""
    if not (path.is_file() and archives.is_archive(read_head(path))):
        yield path
        return
    with working_folder() as working:
        folder, _ = archives.unpack(path, working, recognise, archives.Allowance(path))
        kinds = {file: recognise(file) for file in sorted(folder.rglob("*")) if file.is_file()}
        found = {file.parent if kind == DTA else file for file, kind in kinds.items() if kind and kind.role == role}
        if len(found) != 1:
            held = listed((file.relative_to(folder).as_posix() for file in sorted(found)), 10) or "none"
            cause = f"one file of {role} is read at a time, and this archive holds {held}"
            raise input_error(path, cause, "Unpack it, or pass it to a run")
        yield found.pop()


def _read_spectra(path: Path, settings: Settings) -> Spectra:
    if path.is_dir() and vendor.refusal(path) is None:
        members = [member for member in sorted(path.iterdir()) if member.is_file() and recognise(member) == DTA]
        if members:
            return centroid_profiles(dta.read_many(members, settings))
    return centroid_profiles(_expect(path, "spectra", "spectra").reader.read(path, settings))


def _expect(path: Path, role: Role, wanted: str) -> Format:
    found = detect(path)
    if found.role != role:
        raise input_error(path, f"it is a {found.name} file, not {wanted}", f"Pass a file of {wanted} here")
    return found


def _refusal(path: Path) -> PostsearchError:
    if known := vendor.refusal(path):
        return known
    if path.is_dir():
        return input_error(path, "it is a folder", "Pass one of its files")
    head = read_head(path)
    if not head.strip():
        return input_error(path, "the file is empty", "Copy or export it again")
    if known := known_refusal(path, head):
        return known
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return input_error(path, "it is an old Office file", "Save it from Excel as xlsx or as tab-delimited text")
    names = ", ".join(candidate.name for candidate in FORMATS)
    return input_error(path, "its content is in no format that postsearch reads", f"Pass one of: {names}")
