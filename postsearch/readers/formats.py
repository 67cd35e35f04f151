"""Picking a file's reader from the table of formats, by the file's content."""

from dataclasses import replace
from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra
from postsearch.readers.finishing import finish_searches
from postsearch.readers.format_table import DTA, FORMATS, Format, Role
from postsearch.readers.mascot import exports
from postsearch.readers.source import read_head
from postsearch.readers.spectra import dta, vendor
from postsearch.readers.spectra.centroid import centroid_profiles
from postsearch.readers.tables import reader as tables


def recognise(path: Path) -> Format | None:
    head = read_head(path)
    return next((candidate for candidate in FORMATS if candidate.reader.recognise(head)), None)


def detect(path: Path) -> Format:
    """The format of a file that the user named; for any other file, the reason why it cannot be used."""
    if not path.exists():
        raise input_error(path, "there is no such file or folder", "Check the name; put it in quotes if it has spaces")
    found = None if path.is_dir() else recognise(path)
    if found is None:
        raise _refusal(path)
    return found


def read_searches(path: Path, settings: Settings, all_decoys: bool = False) -> list[Search]:
    found = _expect(path, "results", "search results")
    return complete_searches(found.reader.read(path, settings), path, settings, all_decoys)


def complete_searches(searches: list[Search], path: Path, settings: Settings, all_decoys: bool) -> list[Search]:
    """The steps that follow any result reader."""
    finished = finish_searches(searches, path, settings, all_decoys)
    return [
        search if search.spectra is None else replace(search, spectra=centroid_profiles(search.spectra))
        for search in finished
    ]


def read_spectra(path: Path, settings: Settings) -> Spectra:
    """A spectrum file, or a folder of dta files."""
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
    if known := exports.refusal(path, head):
        return known
    if known := tables.refusal(path, head):
        return known
    if head.startswith((b"PK\x03\x04", b"BZh", b"7z\xbc\xaf", b"\xfd7zXZ", b"Rar!")) or head[257:262] == b"ustar":
        return input_error(path, "it is an archive", "Unpack it and pass the files inside (only gzip is read as it is)")
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return input_error(path, "it is an old Office file", "Save it from Excel as xlsx or as tab-delimited text")
    names = ", ".join(candidate.name for candidate in FORMATS)
    return input_error(path, "its content is in no format that postsearch reads", f"Pass one of: {names}")
