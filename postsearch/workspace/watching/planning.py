"""Which result files need a run, judged from one look at the folder and the workspace's records."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from postsearch.readers.format_table import ARCHIVES, GZIP, RESULT_EXTENSIONS, without_packing
from postsearch.workspace.records import ListedRun, Stamp
from postsearch.workspace.watching.listing import File, Listing
from postsearch.workspace.watching.spectra import Namesakes


@dataclass
class Due:
    """A result file to run."""

    file: File
    record: ListedRun | None  # of its last run
    distant_spectra: list[File]


class Plan:
    """`due` can be run now, oldest first. `awaited` are the files that may make more due once they are whole."""

    def __init__(
        self, listing: Listing, records: list[ListedRun], ignored: set[Path], needs_redoing: Callable[[ListedRun], bool]
    ) -> None:
        self._listing, self._needs_redoing = listing, needs_redoing
        self._records = _records_by_file(listing, records)
        self.due: list[Due] = []
        self.awaited: list[File] = []
        results = []
        for file in listing.files.values():
            if file.path in ignored:
                continue
            if self._is_known(file) or (listing.is_whole(file) and _is_result(file)):
                results.append(file)
            elif not listing.is_whole(file) and (not file.was_growing or _is_named_as_result(file) or _is_result(file)):
                self.awaited.append(file)
        self.namesakes = Namesakes(listing.files.values(), results)
        for file in sorted(results, key=lambda file: (file.stamp.modified_ns, file.relative)):
            self._consider(file)

    def _consider(self, file: File) -> None:
        record, is_whole = self._records.get(file.relative), self._listing.is_whole
        watched = record.watched if record else None
        names = watched.spectrum_names if watched else [file.run_name]
        beside, distant = self.namesakes.beside(file, names), []
        if watched and watched.looks_elsewhere and not any(is_whole(each) and _is_spectra(each) for each in beside):
            distant = [each for each in self.namesakes.elsewhere(names) if not is_whole(each) or _is_spectra(each)]
        if record and not (_is_outdated(record, file, beside + distant) or self._needs_redoing(record)):
            return
        if arriving := [each for each in (file, *beside, *distant) if not is_whole(each)]:
            self.awaited += arriving
        else:
            self.due.append(Due(file, record, distant))

    def _is_known(self, file: File) -> bool:
        record = self._records.get(file.relative)
        return bool(record and record.watched and record.watched.stamp == file.stamp)


def stamps(files: list[File]) -> dict[str, Stamp]:
    return {file.relative: file.stamp for file in files}


def _is_result(file: File) -> bool:
    """An unusable file counts if it is named as one, so that its fault is listed."""
    return "results" in file.kind.roles or (_is_named_as_result(file) and bool(file.kind.refusal))


def _is_named_as_result(file: File) -> bool:
    """Or as an archive, which may hold some."""
    name = file.path.name.lower()
    return without_packing(name).endswith(RESULT_EXTENSIONS) or name.removesuffix(GZIP).endswith(ARCHIVES)


def _is_spectra(file: File) -> bool:
    return "spectra" in file.kind.roles


def _is_outdated(record: ListedRun, file: File, spectra: list[File]) -> bool:
    """Spectra that were cleared away after a good run do not make it worse."""
    watched = record.watched
    if watched is None or watched.stamp != file.stamp:
        return True
    if record.state == "failed":
        return stamps(spectra) != watched.spectra
    return not stamps(spectra).items() <= watched.spectra.items()


def _records_by_file(listing: Listing, records: list[ListedRun]) -> dict[str, ListedRun]:
    """A folder that was moved, or mapped to another drive letter, keeps its runs."""
    found: dict[str, ListedRun] = {}
    for record in records:
        file = listing.files.get(record.source)
        if file is None or record.watched is None:
            continue
        if record.watched.path == str(file.path):
            found[file.relative] = record
        elif record.watched.stamp == file.stamp and not Path(record.watched.path).exists():
            found.setdefault(file.relative, record)
    return found
