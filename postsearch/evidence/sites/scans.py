"""Accepted PSMs with their stored scans, in the form that fragment matching takes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from postsearch.core.spectra import CAD, EXD, Spectra
from postsearch.core.tolerance import Tolerance
from postsearch.linking.linked import LinkedRun


def link_psms(psms: pd.DataFrame, spectra: Spectra, tolerances: Sequence[str]) -> LinkedRun:
    """A run in which each PSM is a precursor. `tolerances` are those of CAD, ExD and MS3.

    `psms` and `spectra` both rise by `precursor`. A PSM whose scans were not loaded has none.
    """
    owner = np.searchsorted(psms["precursor"].to_numpy(), spectra.table["precursor"].to_numpy())
    scans = spectra.table.assign(precursor=owner)
    precursors = psms[["precursor_mz", "charge"]].assign(cad_row=-1, exd_row=-1)
    for name, activation in (("cad_row", CAD), ("exd_row", EXD)):
        rows = np.flatnonzero((scans["activation"] == activation) & (scans["parent_activation"] == ""))
        precursors.loc[owner[rows], name] = rows
    cad, exd, ms3 = map(Tolerance.parse, tolerances)
    hits = psms.assign(precursor=np.arange(len(psms)))
    return LinkedRun(replace(spectra, table=scans), precursors, hits, [], cad, exd, ms3)
