"""The spectra of an .msf file. Each is a zip archive that holds one XML document."""

import io
import re
import zipfile
import zlib
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.spectra import Spectra
from postsearch.readers.discoverer.tables import Tables
from postsearch.readers.source import run_name
from postsearch.readers.spectra.activation import classify_methods
from postsearch.readers.spectra.assemble import assemble

# The precursor's own peaks stand in elements with longer names, and its scan event follows the spectrum's.
_PEAKS = [re.compile(rb"<%s>(.*?)</%s>" % (name, name), re.DOTALL) for name in (b"PeakCentroids", b"ProfilePoints")]
_PEAK = re.compile(rb' X="([^"]*)" +Y="([^"]*)"')
_EVENT = {
    name: re.compile(rb"<%s>([ -;=-~]*)<" % name.encode()) for name in ("ActivationTypes", "MassAnalyzer", "MSOrder")
}
_ANALYZERS = {"FourierTransform": "FT", "IonTrap": "IT"}
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, IndexError, EOFError, ValueError, RuntimeError, OSError)


def read_headers(tables: Tables) -> pd.DataFrame:
    """By SpectrumID: the scan, its precursor and the name of its raw file."""
    whole = "SpectrumID MassPeakID UniqueSpectrumID FirstScan LastScan Charge"
    headers = tables.read("SpectrumHeaders", whole, "Mass RetentionTime").set_index("SpectrumID").sort_index()
    peaks = tables.read("MassPeaks", "MassPeakID FileID", "Mass Intensity").drop_duplicates("MassPeakID")
    peaks = peaks.set_index("MassPeakID").reindex(headers["MassPeakID"]).set_axis(headers.index)
    if headers.index.has_duplicates:
        raise tables.damaged("a spectrum is listed twice")
    files = tables.read("FileInfos", "FileID", texts="FileName")
    # Only a file's own name is kept: its folders often hold the user's.
    names = {number: PureWindowsPath(name).name for number, name in files.itertuples(index=False)}
    file = peaks["FileID"].map(names).astype("str").fillna("")
    source = file.map({name: run_name(name or tables.path) for name in file.unique().tolist()}).astype("str")
    charge = headers["Charge"]
    title = source.str.cat([headers[name].astype("str") for name in ("FirstScan", "LastScan", "Charge")], sep=".")
    columns = {
        "file": file,
        "stored_as": headers["UniqueSpectrumID"],
        "source": source,
        "title": title,
        "scan": headers["FirstScan"].where(headers["FirstScan"] > 0, -1),
        "charge": charge,
        "precursor_mz": ((headers["Mass"] - PROTON) / charge.where(charge > 0) + PROTON).fillna(peaks["Mass"]),
        "precursor_intensity": peaks["Intensity"].where(peaks["Intensity"] > 0),
        "retention_time": 60 * headers["RetentionTime"],
    }
    return pd.DataFrame(columns)


def read_spectra(tables: Tables, headers: pd.DataFrame) -> tuple[Spectra | None, np.ndarray]:
    """The spectra of these headers that have peaks, and each header's row among them, or -1."""
    stored = headers["stored_as"].to_numpy()
    _, first, of_header, copies = np.unique(stored, return_index=True, return_inverse=True, return_counts=True)
    row_of, kept, peaks, events = np.full(len(first), -1, np.int64), list[int](), [], []
    for place in range(len(first) if "Spectra" in tables else 0):
        header = first[place]
        points, event = _read_spectrum(tables, int(stored[header]), f"spectrum {headers.index[header]}")
        if len(points):
            row_of[place] = len(kept)
            kept.append(header)
            peaks.append(points)
            events.append(event)
    if not kept:
        return None, row_of[of_header]
    scans = headers.iloc[kept].drop(columns=["file", "stored_as"]).reset_index(drop=True)
    # One spectrum may have a header for each charge that was tried.
    scans["charge"] = scans["charge"].where(copies[row_of >= 0] == 1, 0)
    columns = dict(scans.items()) | dict(pd.DataFrame(events).items())
    mz, intensity = np.concatenate(peaks).T
    arrays = mz, intensity, np.cumsum([0, *map(len, peaks)])
    return assemble(tables.path, columns, arrays, lambda row: f"spectrum {headers.index[kept[row]]}"), row_of[of_header]


def _read_spectrum(tables: Tables, key: int, place: str) -> tuple[np.ndarray, dict[str, object]]:
    query = "SELECT CAST(Spectrum AS BLOB) FROM Spectra WHERE UniqueSpectrumID = ?"
    (archive,) = tables.database.execute(query, (key,)).fetchone() or (None,)
    if not archive:
        return np.zeros((0, 2)), {}
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as members, members.open(members.infolist()[0]) as stream:
            text = stream.read(limits.MAX_LINE_BYTES)
        found = next((match[1] for pattern in _PEAKS if (match := pattern.search(text))), b"")
        points = np.array(_PEAK.findall(found), np.float64).reshape(-1, 2)
    except _ZIP_ERRORS:
        raise tables.damaged("its peaks cannot be unpacked", place) from None
    event = {name: match[1].decode() if (match := pattern.search(text)) else "" for name, pattern in _EVENT.items()}
    activation, supplemental = classify_methods(event["ActivationTypes"])
    return points, {
        "activation": activation,
        "supplemental": supplemental,
        "analyzer": _ANALYZERS.get(event["MassAnalyzer"], ""),
        "ms_level": 3 if event["MSOrder"] == "MS3" else 2,
    }
