"""The MS2 scan that each MS3 scan was taken from."""

import numpy as np

from postsearch.core.compiled import kernel, kernel_array
from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.spectra import CAD, Spectra
from postsearch.linking.neighbours import isolated_mz
from postsearch.linking.pairing import acquisitions, referenced_scans

_FRAGMENT_MZ = 0.6  # between an isolation target and the MS2 peak that it was picked from


def ms3_parents(spectra: Spectra, settings: LinkingSettings) -> np.ndarray:
    """The scan it refers to; else the nearest earlier one of its peptide m/z or, lacking that, with its fragment."""
    scans = spectra.table
    parent = np.full(len(scans), -1, np.int64)
    level = scans["ms_level"].to_numpy()
    children = np.flatnonzero(level == 3)
    if not len(children):
        return parent
    parent[children] = referenced_scans(scans, children)
    # A reference to a scan that is not in the file is an answer too: no other scan is the parent.
    seeks = (level == 3) & (parent < 0) & ((scans["parent_id"] == "") | scans["peptide_mz"].notna()).to_numpy()
    if not seeks.any():
        return parent
    acquisition = kernel_array(acquisitions(scans), np.int64)
    order = kernel_array(scans["order"], np.float64)
    for offers in ((level == 2) & (scans["activation"] == CAD).to_numpy(), level == 2):
        _find_parents(
            np.lexsort([order, acquisition]),
            acquisition,
            order,
            seeks & (parent < 0),
            offers,
            kernel_array(isolated_mz(scans), np.float64),
            kernel_array(scans["precursor_mz"], np.float64),
            kernel_array(scans["peptide_mz"], np.float64),
            spectra.mz,
            spectra.offsets,
            float(settings.ms3_scans),
            settings.pair_mz,
            parent,
        )
    return parent


@kernel
def _find_parents(
    rows: np.ndarray,
    acquisition: np.ndarray,
    order: np.ndarray,
    seeks: np.ndarray,
    offers: np.ndarray,
    isolated: np.ndarray,
    selected: np.ndarray,
    peptide_mz: np.ndarray,
    peaks: np.ndarray,
    offsets: np.ndarray,
    reach: float,
    mz_tolerance: float,
    parent: np.ndarray,
) -> None:
    for place in range(len(rows)):
        child = rows[place]
        earlier = place - 1
        while seeks[child] and parent[child] < 0 and earlier >= 0:
            scan = rows[earlier]
            earlier -= 1
            if acquisition[scan] != acquisition[child] or order[child] - order[scan] > reach:
                break
            if not offers[scan]:
                continue
            wanted = peptide_mz[child]
            if abs(isolated[scan] - wanted) <= mz_tolerance or abs(selected[scan] - wanted) <= mz_tolerance:
                parent[child] = scan
            elif np.isnan(wanted):
                for peak in range(offsets[scan], offsets[scan + 1]):
                    if abs(peaks[peak] - isolated[child]) <= _FRAGMENT_MZ:
                        parent[child] = scan
