"""Reading input files into the cache, in parallel, so that later steps load only what they need."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from postsearch.core import storage
from postsearch.core.errors import PostsearchError
from postsearch.core.hashing import hash_text
from postsearch.core.paths import readable
from postsearch.core.search import Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra
from postsearch.execution import cache
from postsearch.execution.processes import Task
from postsearch.execution.workers import Workers
from postsearch.inputs.fingerprints import query_marks
from postsearch.inputs.input_file import InputFile
from postsearch.linking.activation import presumed
from postsearch.linking.queries import joinable_queries, queries_as_scans
from postsearch.linking.scans import named_scans
from postsearch.readers import formats
from postsearch.readers.source import run_name
from postsearch.readers.spectra import dta
from postsearch.readers.spectra.centroid import centroid_profiles

_SEARCHES = "searches.json"
_SPECTRA = "spectra"
_SAMPLED_QUERIES = 20_000
_MOST_RUN_NAMES = 2_000
_TITLE_HASHES = 12
_TOO_FEW_TO_SHOW_A_DECOY = 30  # peptides or proteins, as in a blank run


@dataclass(eq=False)
class StoredSearch:
    """One search of a result file, in the cache."""

    file: InputFile
    entry: Path
    number: int
    info: SearchInfo
    queries: int
    hits: int
    has_spectra: bool
    checksum: str  # the same for the same hits, however the file was packed or named
    run_names: list[str]  # what its spectrum files may be called, in small letters
    title_hashes: list[int]  # a few, picked so that searches of the same spectra pick the same
    raw_runs: list[str]  # those that its titles name, if it merges several
    has_few_peptides: bool  # so that it may lack decoy hits by chance
    has_few_proteins: bool
    decoy_setting: str  # as in `Search`
    lacks_decoy_tag: bool  # the one that the user named; only a small search gets this far without it

    def load(self) -> Search:
        queries, hits = (self._table(name) for name in ("queries", "hits"))
        spectra = storage.load_spectra(self._part(_SPECTRA)) if self.has_spectra else None
        return Search(self.info, queries, hits, spectra, storage.load_json(self._part("descriptions.json")))

    def sample(self) -> pd.DataFrame:
        """Enough of its queries to tell which spectra are theirs."""
        return self._table("sample")

    def marks(self) -> np.ndarray:
        """The marks of its fingerprint, as `fingerprints.query_marks` made them."""
        return np.asarray(np.load(self._part("marks.npy")))

    def as_scans(self) -> pd.DataFrame:
        """All its queries as a table of scans, to which another search can be joined."""
        first_hits = storage.load_table(self._part("hits.arrow"), ["query_row", "calc_mass"])
        queries = joinable_queries(Search(self.info, self._table("queries"), storage.to_frame(first_hits)))
        return presumed(queries_as_scans(queries).table, self.info.activation)

    def embedded_scans(self) -> pd.DataFrame:
        return storage.load_scans(self._part(_SPECTRA))

    def _table(self, name: str) -> pd.DataFrame:
        return storage.to_frame(storage.load_table(self._part(f"{name}.arrow")))

    def _part(self, name: str) -> Path:
        return self.entry / f"{self.number}.{name}"


class CachedFiles:
    """The input files read so far. Each is read once, and not at all if the cache has it already."""

    def __init__(self, store: cache.Cache, workers: Workers, settings: Settings) -> None:
        self.entries: dict[InputFile, Path] = {}
        self.unreadable: dict[InputFile, PostsearchError] = {}
        self.reused = 0
        self._store, self._workers, self._settings = store, workers, settings

    def read(self, files: Sequence[InputFile], optional: Sequence[InputFile] = ()) -> None:
        """Read those that are new. A fault in one of `optional` is noted in `unreadable`, and not raised."""
        for file in files:
            if file in self.unreadable:
                raise self.unreadable[file]
        known = self.entries.keys() | self.unreadable.keys()
        new = [file for file in dict.fromkeys([*files, *optional]) if file not in known]
        with ThreadPoolExecutor(self._workers.jobs) as threads:
            entries = dict(zip(new, threads.map(self._entry, new), strict=True))
            sound = dict(zip(new, threads.map(cache.is_sound, entries.values()), strict=True))
        self.reused += sum(sound.values())
        missing = [file for file in new if not sound[file]]
        workload = sum(file.workload for file in missing)
        # A file that is more than one worker's share is cut into pieces.
        large = [file for file in missing if self._workers.parallel and file.workload * self._workers.jobs > workload]
        pieces = {file: planned for file in large if file in files and len(planned := _plan_pieces(file)) > 1}
        whole = sorted((file for file in missing if file not in pieces), key=lambda file: -file.workload)

        tasks: list[Task] = [
            partial(_read_file, file, self._located(file), entries[file], self._settings, file not in files)
            for file in whole
        ]
        for file, planned in pieces.items():
            tasks += [partial(file.format.reader.read_piece, file.path, piece, self._settings) for piece in planned]
        # The largest whole file takes as long in any process, and its reader has threads of its own.
        results = self._workers.run("Reading", tasks, workload - (whole[0].workload if whole else 0))
        self.unreadable |= {file: error for file, error in zip(whole, results, strict=False) if error}
        del results[: len(whole)]
        for file, planned in pieces.items():
            own = [results.pop(0) for _ in planned]
            self._workers.run("Reading", [partial(_join_pieces, file, own, entries[file], self._settings)], 0)
        self.entries |= {file: entries[file] for file in new if file not in self.unreadable}

    def __contains__(self, file: InputFile) -> bool:
        return file in self.entries

    def searches(self, *files: InputFile) -> list[StoredSearch]:
        return [
            StoredSearch(file, self.entries[file], number, SearchInfo(**item.pop("info")), **item)
            for file in files
            for number, item in enumerate(storage.load_json(self.entries[file] / _SEARCHES))
        ]

    def scans(self, file: InputFile) -> pd.DataFrame:
        """A spectrum file's table of scans, without the peaks."""
        return named_scans(storage.load_scans(self.spectra_stem(file)), file.label)

    def spectra_stem(self, file: InputFile) -> Path:
        return self.entries[file] / _SPECTRA

    def _located(self, file: InputFile) -> list[Path]:
        """Dask workers have working folders of their own."""
        return [path.absolute() if self._settings.scheduler else path for path in file.paths]

    def _entry(self, file: InputFile) -> Path:
        if file.role == "spectra":
            return self._store.entry("spectra", file.checksum, file.path.name)
        settings = self._settings.model_dump(mode="json", include={"reading", "decoy_tag", "entrapment_tag"})
        settings["has_decoy_search"] = bool(self._settings.decoys)
        return self._store.entry("results", file.checksum, file.path.name, file.role == "decoys", settings)


def _plan_pieces(file: InputFile) -> list[Any]:
    reader = file.format.reader
    return list(reader.plan_pieces(file.path) or []) if hasattr(reader, "plan_pieces") else []


def _read_file(
    file: InputFile, paths: list[Path], entry: Path, settings: Settings, optional: bool
) -> PostsearchError | None:
    try:
        with file.unchanged():
            content = dta.read_many(paths, settings) if file.members else file.format.reader.read(paths[0], settings)
        _store(file, content, entry, settings)
    except PostsearchError as error:
        if optional:
            return error
        raise
    return None


def _join_pieces(file: InputFile, pieces: list[Any], entry: Path, settings: Settings) -> None:
    with file.unchanged():  # since its checksum was taken, which was before any piece was read
        content = file.format.reader.join_pieces(file.path, pieces, settings)
    pieces.clear()
    _store(file, content, entry, settings)


def _store(file: InputFile, content: Spectra | list[Search], entry: Path, settings: Settings) -> None:
    if isinstance(content, Spectra):
        spectra = centroid_profiles(content)
        spectra.warnings = list(map(readable, spectra.warnings))
        cache.build(entry, lambda folder: storage.save_spectra(folder / _SPECTRA, spectra))
    else:
        lacks_tag = file.role == "results" and _may_be_blank(content, settings)
        settings = settings.model_copy(update={"decoy_tag": None}) if lacks_tag else settings
        searches = formats.complete_searches(content, file.path, settings, file.role == "decoys")
        cache.build(entry, partial(_save_searches, searches, file.path.name, lacks_tag))


def _has_few(search: Search, column: str) -> bool:
    return search.hits[column].nunique() < _TOO_FEW_TO_SHOW_A_DECOY


def _may_be_blank(searches: list[Search], settings: Settings) -> bool:
    """Whether a file lacks the named decoy tag but is so small that only the other files can show the tag wrong."""
    tag = settings.decoy_tag
    return bool(tag) and all(
        (_has_few(search, "sequence") or _has_few(search, "proteins"))
        and not search.info.decoy_source
        and not search.hits["proteins"].str.contains(tag, regex=False).any()
        for search in searches
    )


def _save_searches(searches: list[Search], file_name: str, lacks_decoy_tag: bool, folder: Path) -> None:
    listed = []
    for number, search in enumerate(searches):
        search.info.warnings = list(map(readable, search.info.warnings))
        search.info.spectrum_files = list(map(readable, search.info.spectrum_files))
        sample = joinable_queries(search).iloc[:: 1 + len(search.queries) // _SAMPLED_QUERIES]
        for name, table in (("queries", search.queries), ("hits", search.hits), ("sample", sample)):
            storage.save_table(folder / f"{number}.{name}.arrow", storage.to_arrow(table))
        storage.save_json(folder / f"{number}.descriptions.json", search.descriptions)
        if search.spectra is not None:
            storage.save_spectra(folder / f"{number}.{_SPECTRA}", search.spectra)
        scans = queries_as_scans(sample).table
        np.save(folder / f"{number}.marks.npy", query_marks(scans))
        sources = [name for name in scans["source"].unique()[:_MOST_RUN_NAMES] if name]
        names = (*search.info.spectrum_files, search.info.run, file_name, *sources)
        titles = hash_text(sample["spectrum"].str.strip() + " " + sample["precursor_mz"].round(1).astype("str"))
        listed.append(
            {
                "info": search.info.model_dump(),
                "queries": len(search.queries),
                "hits": len(search.hits),
                "has_spectra": search.spectra is not None,
                "checksum": _checksum(search),
                "run_names": sorted({run_name(name).lower() for name in names if name}),
                "title_hashes": np.unique(titles)[:_TITLE_HASHES].tolist(),
                "raw_runs": sources if len(sources) > 1 else [],
                "has_few_peptides": _has_few(search, "sequence"),
                "has_few_proteins": _has_few(search, "proteins"),
                "decoy_setting": search.decoy_setting,
                "lacks_decoy_tag": lacks_decoy_tag,
            }
        )
    storage.save_json(folder / _SEARCHES, listed)


def _checksum(search: Search) -> str:
    columns = (
        hash_text(search.queries["spectrum"]),
        search.queries["precursor_mz"],
        hash_text(search.hits["peptidoform"]),
        search.hits["engine_score"],
        search.hits["is_decoy"],
    )
    digest = hashlib.sha256()
    for column in columns:
        digest.update(np.ascontiguousarray(column).tobytes())
    return digest.hexdigest()
