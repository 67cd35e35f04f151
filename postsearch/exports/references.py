"""Which peak list, and which spectrum in it, a hit was found on."""

from collections import Counter
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.phrases import counted, listed
from postsearch.core.qvalues import best_rows
from postsearch.exports import vocabulary as terms
from postsearch.exports.peak_lists import PeakList, peak_lists, write_peak_list
from postsearch.readers.format_table import without_packing
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import SearchRecord

_FILES_NAMED = 6


class SpectrumSource(NamedTuple):
    location: str
    file_format: terms.Term
    id_format: terms.Term
    peak_list: PeakList | None  # None where postsearch did not see the spectra, and knows only what the search says


class References(NamedTuple):
    sources: list[SpectrumSource]
    of_hits: pd.DataFrame  # `source` (an index into them), `spectrum_id`, and `row` (in the peak list's `scans`, or -1)


def own_scans(scans: pd.DataFrame, hits: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The scan that each hit was found on, as matching rows of `scans` and `hits`. No two hits share a precursor."""
    hit = pd.Index(hits["precursor"]).get_indexer(pd.Index(scans["precursor"]))
    candidates = np.flatnonzero(hit >= 0)
    scans, hit = scans.iloc[candidates], hit[candidates]
    same_scan = scans["scan"].to_numpy() == hits["hit_scan"].to_numpy()[hit]
    same_title = np.asarray(scans["title"].array == hits["spectrum"].array.take(hit))
    rows = best_rows(hit, same_scan, same_title)
    return candidates[rows], hit[rows]


def spectrum_references(folder: OutputFolder, hits: pd.DataFrame) -> References:
    """The hits of co-isolated precursors get the same reference."""
    sources: list[SpectrumSource] = []
    source, row, spectrum_id = np.full(len(hits), -1), np.full(len(hits), -1), np.full(len(hits), "", object)
    lists = list(peak_lists(folder))
    if lists:
        # A precursor's CAD and ExD scans may be in two files, so the scans of all lists compete.
        keys = pd.concat([each.scans[["precursor", "scan", "title"]] for each in lists], keys=range(len(lists)))
        rows, owners = own_scans(keys, hits)
        for number, found in pd.Series(keys.index.get_level_values(1)[rows], owners).groupby(keys.index.codes[0][rows]):
            peak_list = lists[number]
            id_format, ids = _ids_in(peak_list)
            source[found.index], row[found.index], spectrum_id[found.index] = len(sources), found, ids.loc[found]
            sources.append(
                SpectrumSource(peak_list.location, terms.FILE_FORMATS[peak_list.format], id_format, peak_list)
            )

    searches = folder.summary.searches
    locations = _stated_locations(searches)
    unseen = hits.reset_index(drop=True)[source < 0]
    for search, own in unseen.groupby("search") if len(hits) else [(0, unseen)]:
        id_format, ids = _stated_ids(own)
        source[own.index], spectrum_id[own.index] = len(sources), ids
        extension = PureWindowsPath(locations[search]).suffix.lower()
        file_format = terms.FORMATS_BY_EXTENSION.get(extension, terms.TEXT_FORMAT)
        sources.append(SpectrumSource(locations[search], file_format, id_format, None))
    columns = {"source": source, "spectrum_id": pd.array(spectrum_id, dtype="str"), "row": row}
    return References(sources, pd.DataFrame(columns))


def provide_peak_lists(export: Path, folder: OutputFolder, references: References) -> list[str]:
    """Write those that an export names and the user lacks, with a note. Returns a warning of spectra never seen."""
    made = [each.peak_list for each in references.sources if each.peak_list and not each.peak_list.original]
    for peak_list in made:
        write_peak_list(export.parent, folder, peak_list)
    if made:
        names = listed((peak_list.location for peak_list in made), _FILES_NAMED)
        note = f"The exports refer to spectra that were embedded or compressed. Submit them as written in {names}."
        folder.summary.notes = list(dict.fromkeys([*folder.summary.notes, note]))
    if unseen := int((references.of_hits["row"] < 0).sum()):
        return [
            f"{export.name} has {counted(unseen, 'hit')} whose spectra postsearch did not see, so a repository may not "
            "find them. Pass the spectrum files as further inputs."
        ]
    return []


def _ids_in(peak_list: PeakList) -> tuple[terms.Term, pd.Series]:
    """For each of its scans. Native ids serve where the format has them and they tell all the spectra apart."""
    scans = peak_list.scans
    if not peak_list.original:
        return terms.INDEX_ID, _numbered("index=", scans["spectrum"])
    native = scans["native_id"]
    is_telling = (native != "").all() and native.nunique() == scans["spectrum"].nunique()
    if is_telling and peak_list.format == "mzML":
        return terms.THERMO_ID if native.str.startswith("controllerType=").all() else terms.MZML_ID, native
    if is_telling and peak_list.format in ("mzXML", "ms2"):
        return terms.SCAN_ID, native
    return terms.INDEX_ID, _numbered("index=", scans["position"])


def _stated_ids(hits: pd.DataFrame) -> tuple[terms.Term, pd.Series]:
    """Scan numbers, unless one is missing or repeats. Co-isolated precursors repeat the time as well."""
    is_shared = hits.duplicated(["hit_scan", "retention_time"]) & hits["retention_time"].notna()
    if (hits["hit_scan"] >= 0).all() and hits["hit_scan"][~is_shared].is_unique:
        return terms.SCAN_ID, _numbered("scan=", hits["hit_scan"])
    return terms.QUERY_ID, _numbered("query=", hits["query"])


def _numbered(key: str, numbers: pd.Series) -> pd.Series:
    return key + numbers.astype("int64").astype("str")


def _stated_locations(searches: list[SearchRecord]) -> list[str]:
    """The peak list that each search names. Where several runs name one, the result's folder tells them apart."""
    names = [without_packing(PureWindowsPath([*info.spectrum_files, info.run][0]).name) for info in searches]
    runs_of = Counter(name for name, _ in {(name, info.run_index) for name, info in zip(names, searches, strict=True)})
    return [
        (Path(info.file).parent / name).as_posix() if runs_of[name] > 1 else name
        for name, info in zip(names, searches, strict=True)
    ]
