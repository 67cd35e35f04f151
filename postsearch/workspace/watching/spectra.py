"""Which of the watched files could be a result's spectra. The run itself decides whether they are."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from postsearch.readers.format_table import DTA, VENDOR_FILES
from postsearch.readers.source import run_name
from postsearch.workspace.watching.listing import File


class Namesakes:
    """The files of one look at the folder, by run name."""

    def __init__(self, files: Iterable[File], results: list[File]) -> None:
        self._result_folders = {result.path.parent for result in results}
        self._by_name: dict[str, list[tuple[Path, File]]] = defaultdict(list)
        taken = {result.relative for result in results}
        for file in files:
            folder = file.path.parent
            # A raw file bears its run's name and may grow for hours, but no run reads it.
            if file.relative in taken or file.path.suffix.lower() in VENDOR_FILES:
                continue
            self._by_name[file.run_name].append((folder, file))
            if file.path.suffix.lower() in DTA.extensions:  # a folder of dta files is one spectrum file
                self._by_name[run_name(folder.name).lower()].append((folder.parent, file))

    def beside(self, result: File, names: Iterable[str]) -> list[File]:
        return _each_once(file for folder, file in self._named(names) if folder == result.path.parent)

    def elsewhere(self, names: Iterable[str]) -> list[File]:
        """Those in folders that hold no results: spectra that lie beside another result are that one's."""
        return _each_once(file for folder, file in self._named(names) if folder not in self._result_folders)

    def named_in(self, message: str, result: File) -> set[str]:
        """The run names of the files beside a result that a refusal speaks of."""
        return {file.run_name for file in self.beside(result, self._by_name) if str(file.path) in message}

    def _named(self, names: Iterable[str]) -> list[tuple[Path, File]]:
        return [place for name in sorted(names) for place in self._by_name.get(name, ())]


def _each_once(files: Iterable[File]) -> list[File]:
    return list({file.relative: file for file in files}.values())
