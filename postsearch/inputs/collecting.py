"""Opening folders and archives, and keeping account of what in them is not used."""

import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from postsearch.core import limits
from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.paths import shown_path
from postsearch.core.settings import Settings
from postsearch.execution.cache import place_for_work
from postsearch.execution.working_folders import working_folder
from postsearch.inputs.input_file import InputFile, group_dta
from postsearch.inputs.walking import unreachable, walk
from postsearch.readers import archives, formats
from postsearch.readers.format_table import (
    ARCHIVES,
    RESULT_EXTENSIONS,
    SPECTRUM_EXTENSIONS,
    UNREAD_EXTENSIONS,
    without_packing,
)
from postsearch.readers.source import read_head
from postsearch.readers.spectra import vendor

_APPLE_DOUBLE = b"\x00\x05\x16\x07"
_SUSPECT_EXTENSIONS = (*SPECTRUM_EXTENSIONS, *UNREAD_EXTENSIONS, *ARCHIVES)


class Collector:
    """Finds the inputs at a path. What it unpacks lasts until it is closed, or let go."""

    def __init__(self, settings: Settings) -> None:
        self.warnings: list[str] = []
        self.vendor_data: list[Path] = []
        self._settings = settings
        self._working: Path | None = None
        self._unpacked: dict[Path, list[InputFile]] = {}
        self._stack = ExitStack()
        self.close = weakref.finalize(self, self._stack.close)

    def files_at(self, path: Path) -> list[InputFile]:
        """What a path that the user gave stands for. An archive is like a folder, unless it holds just one input."""
        if path.is_symlink() and (fault := unreachable(path)):
            raise fault
        if path.is_dir() and vendor.refusal(path) is None:
            return list(self._in_folder(path, (), None))
        head = read_head(path) if path.is_file() else b""
        if head.startswith(_APPLE_DOUBLE):
            self.pass_over(input_error(path, "it holds only macOS's notes on another file", "Leave it out"))
            return []
        if not archives.is_archive(head):
            kind = formats.detect(path)
            return [InputFile(path, kind, kind.role, named=True)]
        files = self.in_archive(path)
        return [replace(file, named=len(files) == 1) for file in files]

    def in_archive(
        self, path: Path, outer: tuple[Path, ...] = (), allowance: archives.Allowance | None = None
    ) -> list[InputFile]:
        """The inputs in an archive, which is unpacked once however often it is met."""
        if len(outer) >= limits.MAX_PACKING_DEPTH:
            cause = f"it lies within more archives than the limit of {limits.MAX_PACKING_DEPTH - 1}"
            raise input_error(path, cause, "Unpack them yourself, and pass the folder")
        if (real := path.resolve()) not in self._unpacked:
            self._working = self._working or self._stack.enter_context(working_folder(place_for_work(self._settings)))
            allowance = allowance or archives.Allowance(path)
            folder, links = archives.unpack(path, self._working, formats.recognise, allowance)
            for link in links:
                self.pass_over(input_error(link, "it is a link, and not a file", "Pass the file that it stands for"))
            self._unpacked[real] = group_dta(self._in_folder(folder, (*outer, path), allowance))
            if not self._unpacked[real]:
                self.pass_over(
                    input_error(path, "the archive holds no file that postsearch reads", "Check its content")
                )
        return self._unpacked[real]

    def pass_over(self, fault: PostsearchError) -> None:
        if (warning := f"Not used: {fault}") not in self.warnings:
            self.warnings.append(warning)

    def _in_folder(
        self, folder: Path, outer: tuple[Path, ...], allowance: archives.Allowance | None
    ) -> Iterator[InputFile]:
        """A damaged result file stops the command, as the experiment would lack a run. Other faults are warnings."""
        for path in walk(folder, self.pass_over):
            try:
                if path.is_dir():
                    self.vendor_data.append(path)
                elif kind := formats.recognise(path):
                    yield InputFile(path, kind, kind.role, named=False, archives=outer)
                elif archives.is_archive(read_head(path)):
                    yield from map(replace, self.in_archive(path, outer, allowance))
                else:
                    self._note_unknown(path)
            except PostsearchError as error:
                is_past_limit = allowance is not None and allowance.is_spent
                if is_past_limit or without_packing(path.name).lower().endswith(RESULT_EXTENSIONS):
                    raise
                self.pass_over(error)

    def _note_unknown(self, path: Path) -> None:
        """Only what might be an input is worth a warning, and not every note or picture."""
        name = without_packing(path.name).lower()
        if vendor.refusal(path):
            self.vendor_data.append(path)
        elif known := formats.known_refusal(path, read_head(path)):
            self.pass_over(known)
        elif name.endswith(RESULT_EXTENSIONS):
            shown = shown_path(path)
            self.warnings.append(
                f"{shown} is named like a search result but is not one that postsearch reads; not used."
            )
        elif name.endswith(_SUSPECT_EXTENSIONS) or name != path.name.lower():
            self.pass_over(input_error(path, "its content is in no format that postsearch reads", "Check the file"))
