"""The peaks that an output folder keeps, so that any precursor can be drawn without the input files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.core.spectra import take_spectra
from postsearch.core.storage import save_table, to_arrow
from postsearch.linking.linked import LinkedRun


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
