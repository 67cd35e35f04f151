"""The peaks that an output folder keeps, so that any precursor can be drawn without the input files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import ipc

from postsearch.core.spectra import Spectra, no_spectra, take_spectra
from postsearch.core.storage import mapped_file, save_table, to_arrow, to_frame
from postsearch.linking.linked import LinkedRun

_PEAKS = ["mz", "intensity"]


def write_spectrum_store(path: Path, run: LinkedRun) -> None:
    """One row a scan, by precursor: its CAD scan, its ExD scan, then its MS3 scans. m/z keeps seven digits."""
    scans = run.spectra.table
    precursor = np.arange(len(run.precursors))
    children = np.flatnonzero((scans["parent"] >= 0) & (scans["precursor"] >= 0))
    rows = np.concatenate([run.precursors["cad_row"], run.precursors["exd_row"], children])
    owners = np.concatenate([precursor, precursor, scans["precursor"].to_numpy()[children]])
    order = np.flatnonzero(rows >= 0)
    order = order[np.argsort(owners[order], kind="stable")]
    rows = rows[order]
    spectra = run.spectra if np.array_equal(rows, np.arange(len(scans))) else take_spectra(run.spectra, rows)

    parent = scans["parent"].to_numpy()[rows]
    described = spectra.table.drop(columns="parent").assign(
        precursor=owners[order],
        parent_activation=pd.array(np.where(parent >= 0, scans["activation"].to_numpy()[parent], ""), dtype="str"),
    )
    table = to_arrow(described)
    for name, values in (("mz", spectra.mz.astype(np.float32)), ("intensity", spectra.intensity)):
        table = table.append_column(name, pa.LargeListArray.from_arrays(spectra.offsets, values))
    save_table(path, table)


def read_spectrum_store(path: Path, precursors: np.ndarray, with_peaks: bool = True) -> Spectra:
    """The scans of these precursors of the run."""
    with mapped_file(path) as source:
        stored = ipc.open_file(source).read_all()
        rows = np.flatnonzero(np.isin(stored["precursor"].to_numpy(), precursors))
        chosen = (stored if with_peaks else stored.drop_columns(_PEAKS)).take(rows)
        del stored
    table = to_frame(chosen.drop_columns(_PEAKS if with_peaks else []))
    if not with_peaks:
        return replace(no_spectra(), table=table, offsets=np.zeros(len(table) + 1, np.int64))
    mz, intensity = (chosen[name].combine_chunks() for name in _PEAKS)
    return Spectra(
        table, np.array(mz.values, np.float64), np.array(intensity.values, np.float32), np.array(mz.offsets, np.int64)
    )
