"""Which file, and which spectrum in it, a hit was found on."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.qvalues import best_rows
from postsearch.exports import vocabulary
from postsearch.results.folder import OutputFolder

_FROM_SCAN = {"file": "", "native_id": "", "title": "", "position": -1}


class SpectrumSource(NamedTuple):
    """A spectrum file; or the result file, for hits whose spectra are embedded in it or were not found."""

    path: Path
    format: str
    id_format: vocabulary.Term

    @property
    def file_format(self) -> vocabulary.Term:
        return vocabulary.FILE_FORMATS.get(self.format, vocabulary.TEXT_FORMAT)


def own_scans(scans: pd.DataFrame, hits: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The scan that each hit was found on, as matching rows of `scans` and `hits`. No two hits share a precursor."""
    hit = pd.Index(hits["precursor"]).get_indexer(pd.Index(scans["precursor"]))
    same_scan = scans["scan"].to_numpy() == hits["hit_scan"].to_numpy()[hit]
    same_title = np.asarray(scans["title"].array == hits["spectrum"].array.take(hit))
    rows = best_rows(hit, same_scan, same_title)
    return rows, hit[rows]


def spectrum_references(folder: OutputFolder, hits: pd.DataFrame) -> tuple[list[SpectrumSource], pd.DataFrame]:
    """The files that hold the hits' spectra, and for each hit its `source` (an index into them) and `spectrum_id`."""
    scans = folder.scans(hits["precursor"])
    rows, owners = own_scans(scans, hits)
    scans = scans[list(_FROM_SCAN)].iloc[rows].set_axis(owners).reindex(range(len(hits))).fillna(_FROM_SCAN)
    scans = scans.assign(**{name: hits[name].to_numpy() for name in ("hit_scan", "query", "search", "precursor")})
    spectrum_files = [label for run in folder.summary.runs for label in run.spectrum_files]
    external = scans["file"].isin(spectrum_files)
    scans = scans.assign(file=scans["file"].where(external, ""), search=scans["search"].mask(external, -1))

    sources: list[SpectrumSource] = []
    source, spectrum_id = np.zeros(len(hits), np.int64), np.full(len(hits), "", object)
    for _, group in scans.groupby(["search", "file"]):
        label, search = group["file"].iloc[0], group["search"].iloc[0]
        path, file_format = input_named(folder, label or folder.summary.searches[search].file)
        id_format, ids = _spectrum_ids(group, file_format)
        source[group.index], spectrum_id[group.index] = len(sources), ids
        sources.append(SpectrumSource(path, file_format, id_format))
    if not sources:
        sources.append(SpectrumSource(*input_named(folder, folder.summary.searches[0].file), vocabulary.QUERY_ID))
    return sources, pd.DataFrame({"source": source, "spectrum_id": pd.array(spectrum_id, dtype="str")})


def input_named(folder: OutputFolder, label: str) -> tuple[Path, str]:
    """Path and format of the input that the summary calls by this name, which may have its folder in front."""
    parts = Path(label).parts
    for entry in folder.summary.inputs:
        path = Path(entry.path).resolve()
        names = Path(entry.path).absolute().parts, path.parts
        dta_folder = entry.format == "dta" and parts[0] == path.name
        if dta_folder or any(own[-len(parts) :] == parts for own in names):
            return path, entry.format
    return Path(label), ""


def _spectrum_ids(scans: pd.DataFrame, file_format: str) -> tuple[vocabulary.Term, pd.Series]:
    """The first way of naming spectra that suits the format and tells them all apart."""

    def numbered(key: str, column: str) -> pd.Series:
        return (key + scans[column].astype("int64").astype("str")).where(scans[column] >= 0, "")

    by_scan, by_query = (
        (vocabulary.SCAN_ID, numbered("scan=", "hit_scan")),
        (vocabulary.QUERY_ID, numbered("query=", "query")),
    )
    by_index = vocabulary.INDEX_ID, numbered("index=", "position")
    native, titles = scans["native_id"], scans["title"]
    is_thermo = native.str.startswith("controllerType=").all()
    ways = {
        "mzML": [(vocabulary.THERMO_ID if is_thermo else vocabulary.MZML_ID, native), by_index],
        "mzXML": [(vocabulary.SCAN_ID, native), by_index],
        "ms2": [(vocabulary.SCAN_ID, native), by_index],
        "MGF": [by_index],
        "pkl": [by_index],
        "dta": [(vocabulary.FILE_ID, ("file=" + titles).where(titles.str.contains(".dta", regex=False), "")), by_index],
        "Mascot DAT": [by_query],
        "Mascot MSR": [by_query],
    }
    for term, ids in ways.get(file_format, [by_scan, by_query]):
        if ids.is_unique and (ids != "").all():
            return term, ids
    return vocabulary.INDEX_ID, numbered("index=", "precursor")
