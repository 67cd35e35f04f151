"""Finding each search's spectra. Names only say where to look first; precursor m/z decides."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.settings import Settings
from postsearch.core.storage import load_scans
from postsearch.inputs.files import InputFile, Inputs
from postsearch.inputs.reading import Library, StoredSearch
from postsearch.linking.activation import activation_in_name, presumed
from postsearch.linking.join import Join, join_queries
from postsearch.linking.scans import named_scans
from postsearch.readers.source import run_name
from postsearch.readers.spectra.titles import describe_titles

_NEARLY_ALL = 0.98
_MOST_SOURCES = 2000


class SpectrumFinder:
    def __init__(self, searches: list[StoredSearch], inputs: Inputs, library: Library, settings: Settings) -> None:
        self.files: dict[StoredSearch, list[InputFile]] = {search: [] for search in searches}
        self.scans = lru_cache(maxsize=8)(self._load_scans)
        self._inputs, self._library, self._settings = inputs, library, settings
        self._joined: dict[StoredSearch, np.ndarray] = {}
        self._closest: dict[InputFile, tuple[StoredSearch, Join]] = {}
        self._doubted: dict[StoredSearch, dict[InputFile, Join]] = {search: {} for search in searches}
        self._names = {search: _run_names(search) for search in searches}

    @property
    def used(self) -> set[InputFile]:
        return {file for files in self.files.values() for file in files}

    def find(self) -> None:
        """Look at given files of the right name, the others that were named, beside the result, then in folders."""
        given = self._inputs.of_role("spectra")
        self._try({search: self._namesakes(search, given) for search in self.files})
        for search in self.files:
            used = self.used
            self._try({search: [f for f in given if f.named and (f not in used or self._is_short(search))]})
        beside = {
            search: self._inputs.spectra_beside(search.file.path, self._names[search], search.info.spectrum_files)
            for search in self.files
            if self._is_short(search)
        }
        self._try(beside)
        for search in filter(self._is_short, self.files):
            used = self.used
            self._try({search: [f for f in given if f not in used or not (self.files[search] or search.has_spectra)]})
        self._settle_doubts()
        for search, files in beside.items():
            self._check_namesakes(search, [file for file in files if file not in self.used])

    def share(self, first: StoredSearch, second: StoredSearch) -> None:
        """Searches of the same spectra use one copy of them, whichever found it, lest precursors count twice."""
        if set(self.files[first]) & set(self.files[second]):
            return
        checksums = [{file.checksum for file in self.files[search]} for search in (first, second)]
        if first.info.engine == second.info.engine and all(checksums) and checksums[0] != checksums[1]:
            return
        for giver, taker in ((first, second), (second, first)):
            joins = [self._join(taker, taker.sample(), file) for file in self.files[giver]]
            joined = sum(join.joined for join in joins if join.certain and not join.other_times)
            if joined and joined >= _NEARLY_ALL * np.sum(self._joined.get(taker, 0)):
                self.files[taker] = list(self.files[giver])
                return

    def explain_unused(self, file: InputFile) -> None:
        """A file that the user named either repeats spectra already found, or is refused."""
        for search in self.files:
            if file not in self._closest or not self._closest[file][1].convincing:
                self._join(search, search.sample(), file)
        search, join = self._closest[file]
        if not join.convincing:
            raise self._mismatch(file)
        chosen = ", ".join(other.label for other in self.files[search]) or search.file.label
        holds = f"the precursors of {chosen}, but {_doubt(join)}" if join.doubtful else f"the same spectra as {chosen}"
        self._inputs.warnings.append(f"{file.label} holds {holds}, and was not used.")

    def _settle_doubts(self) -> None:
        """A search that found nothing better takes a doubtful file that bears its name or is nobody else's."""
        used = self.used
        for search, doubted in self._doubted.items():
            if self.files[search] or search.has_spectra:
                continue
            files = self._namesakes(search, doubted) or [file for file in doubted if file not in used]
            self._try({search: files}, doubtful_too=True)
            self._inputs.warnings += [
                f"{file.label} holds the precursors of {search.file.label}, but {_doubt(doubted[file])}. "
                "It was used: check that it is the peak list that was searched."
                for file in self.files[search]
            ]

    def _namesakes(self, search: StoredSearch, files: Iterable[InputFile]) -> list[InputFile]:
        return [file for file in files if run_name(file.label).lower() in self._names[search]]

    def _is_short(self, search: StoredSearch) -> bool:
        joined = self._joined.get(search)
        return joined is None or joined.sum() < _NEARLY_ALL * len(joined)

    def _try(self, candidates: dict[StoredSearch, list[InputFile]], doubtful_too: bool = False) -> None:
        self._library.read([], optional=[file for files in candidates.values() for file in files])
        for search, files in candidates.items():
            files = [file for file in files if file in self._library.entries and file not in self.files[search]]
            if not files:
                continue
            queries, used = search.sample(), self.used
            if queries.empty:
                self.files[search] = self.files[search] or self._namesakes(search, files)[:1]
            joined = self._joined.setdefault(search, np.zeros(len(queries), bool))
            joins = {file: join for file in files if (join := self._join(search, queries, file)).convincing}
            if not doubtful_too:
                self._doubted[search] |= {file: join for file, join in joins.items() if join.doubtful}
                joins = {file: join for file, join in joins.items() if not join.doubtful}
            most = max((join.joined for join in joins.values()), default=0)
            stated = [name.lower() for name in search.info.spectrum_files]

            # Of equally good files take one that another search has, then the very file that was searched.
            for file in sorted(
                joins,
                key=lambda file: (
                    -min(joins[file].joined, _NEARLY_ALL * most),
                    joins[file].other_times,
                    file not in used,
                    not any(name.endswith(file.path.name.lower()) for name in stated),
                ),
            ):
                found = joins[file].rows >= 0
                if np.count_nonzero(found & ~joined) > 0.5 * joins[file].joined:
                    self.files[search].append(file)
                    joined |= found

    def _join(self, search: StoredSearch, queries: pd.DataFrame, file: InputFile) -> Join:
        scans = presumed(self.scans(file), activation_in_name(file.path.name))
        join = join_queries(queries, scans, self._settings.linking, search.info.activation)
        _, closest = self._closest.setdefault(file, (search, join))
        if (join.convincing, join.named) > (closest.convincing, closest.named):
            self._closest[file] = search, join
        return join

    def _check_namesakes(self, search: StoredSearch, files: list[InputFile]) -> None:
        """Files that bear the search's name and are not its spectra stop the run, unless it has others."""
        for file in files:
            fault = self._library.unreadable.get(file)
            if fault is None and (file not in self._closest or self._closest[file][1].convincing):
                continue
            fault = fault or self._mismatch(file)
            if not (self.files[search] or search.has_spectra):
                raise fault
            self._inputs.warnings.append(f"Not used: {fault}")

    def _mismatch(self, file: InputFile) -> PostsearchError:
        search, join = self._closest[file]
        if join.named:
            reason = f"by {join.rule}, precursor m/z agrees for only {join.joined:,} of {join.named:,} queries"
        else:
            reason = "no title, scan number, position or retention time matches, so precursor m/z confirms none"
        cause = f"these spectra belong to another run than {search.file.label} ({reason})"
        return input_error(file.path, cause, "Pass the peak list that was searched, and move or leave out this one")

    def _load_scans(self, file: InputFile) -> pd.DataFrame:
        return named_scans(load_scans(self._library.spectra_stem(file)), file.label)


def _doubt(join: Join) -> str:
    return "in scans of another activation than was searched" if join.other_method else "at other retention times"


def _run_names(search: StoredSearch) -> set[str]:
    """What the search's spectrum files may be called: what it states, its own name, and its titles' runs."""
    stated = [*search.info.spectrum_files, search.info.run, search.file.path.name]
    sources = describe_titles(search.sample()["spectrum"])["source"].unique()[:_MOST_SOURCES]
    return {run_name(name).lower() for name in (*stated, *sources) if name}
