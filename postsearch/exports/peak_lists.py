"""The peak list that another program can open for each scan: the input itself, or an MGF made of the stored peaks."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.spectra import take_spectra
from postsearch.readers.source import is_plain, run_name
from postsearch.results.folder import OutputFolder
from postsearch.results.mgf import write_mgf
from postsearch.results.summary import RunRecord

PEAK_LIST_FOLDER = "peak-lists"

_OPEN_FORMATS = ("mzML", "mzXML", "MGF", "ms2", "pkl")
_NOT_IN_FILE_NAMES = re.compile(r"[^\w.-]+", re.ASCII)
_LONGEST_NAME = 100


class PeakList(NamedTuple):
    location: str  # an input's name, or a written file's path in the output folder
    format: str
    original: Path | None  # None for one that has to be written
    run: RunRecord
    scans: pd.DataFrame  # those with peaks: `precursor`, `spectrum` (its number in this list) and the scan's columns


def peak_lists(folder: OutputFolder) -> Iterator[PeakList]:
    """One for each file that a run's spectra came from."""
    taken: set[str] = set()
    for run in folder.summary.runs:
        for label, scans in _scans_with_peaks(folder, run).groupby("file"):
            path, file_format = input_named(folder, str(label)) if label in run.spectrum_files else (Path(), "")
            scans = scans.assign(spectrum=_number_spectra(scans))
            if file_format in _OPEN_FORMATS and path.is_file() and is_plain(path):
                yield PeakList(str(label), file_format, path, run, scans)
            else:  # embedded in a result, compressed, in an archive, or a folder of dta files
                yield PeakList(f"{PEAK_LIST_FOLDER}/{free_file_name(str(label), taken)}.mgf", "MGF", None, run, scans)


def write_peak_list(out: Path, folder: OutputFolder, peak_list: PeakList) -> None:
    """All its spectra, identified or not. One that co-isolated precursors share is written once, with its own m/z."""
    path = out / peak_list.location
    if path.exists():  # for another export
        return
    path.parent.mkdir(exist_ok=True)
    scans = peak_list.scans
    order = ["spectrum", "co_isolated"] if "co_isolated" in scans else ["spectrum"]
    rows = scans.sort_values(order, kind="stable").drop_duplicates("spectrum").index.to_numpy()
    write_mgf(path, take_spectra(folder.spectra(_precursors_of(peak_list.run)), rows))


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


def free_file_name(run: str, taken: set[str]) -> str:
    """The run's own as far as a file name can be, since programs match files to runs by it. It is added to `taken`."""
    stem = _NOT_IN_FILE_NAMES.sub("_", run_name(run))[:_LONGEST_NAME].strip(".") or "run"
    while stem.lower() in taken:
        stem += f"_{len(taken) + 1}"
    taken.add(stem.lower())
    return stem


def _precursors_of(run: RunRecord) -> np.ndarray:
    return run.first_precursor + np.arange(run.precursors)


def _scans_with_peaks(folder: OutputFolder, run: RunRecord) -> pd.DataFrame:
    """Indexed by their rows among all the run's scans, of which some only stand in for a query without a spectrum."""
    scans = folder.scans(_precursors_of(run))
    return scans[folder.precursors["has_spectrum"].to_numpy(bool)[scans["precursor"].to_numpy()]]


def _number_spectra(scans: pd.DataFrame) -> pd.Series:
    """From 0 in the file's order. A scan is stored once for each precursor that was searched in it."""
    return scans.groupby(["position", "scan", "native_id", "title"]).ngroup()
