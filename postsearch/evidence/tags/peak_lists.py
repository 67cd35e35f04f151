"""Peak lists of the potentially true fragments (PTFs), for a search engine."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import PROTON
from postsearch.core.compiled import kernel, run_in_blocks
from postsearch.core.settings.tags import TagSettings
from postsearch.core.spectra import Spectra, concatenate_spectra, take_spectra
from postsearch.evidence.deisotope import PeakArrays
from postsearch.evidence.tags.ions import PrecursorIons, TagReader, TagRules, fragment_ladder, ions_of, make_reader
from postsearch.evidence.tags.pairs import CLUSTER_HEAD, PAIRED, Ladder, merged
from postsearch.evidence.tallest import keep_peaks
from postsearch.linking.linked import LinkedRun

# Room is set aside for every peak at every charge, so a large run goes in batches.
_BATCH = 8192


class PeakLists(NamedTuple):
    """Singly protonated masses under the title of the CAD scan. An empty list is left out."""

    ptf: Spectra
    pairs: Spectra  # only the members of golden and complementary pairs


def fragment_peak_lists(run: LinkedRun, rows: np.ndarray, settings: TagSettings) -> PeakLists:
    """For these precursors, which have a CAD scan and the columns of `compute`."""
    reader = make_reader(run, settings)
    batches = [_peak_lists(run, reader, rows[start : start + _BATCH]) for start in range(0, len(rows), _BATCH)]
    return PeakLists(*(concatenate_spectra([batch[kind] for batch in batches]) for kind in range(2)))


def _peak_lists(run: LinkedRun, reader: TagReader, rows: np.ndarray) -> PeakLists:
    ions = ions_of(run.precursors, rows, run.precursors["charge"].to_numpy()[rows])
    starts = np.concatenate([[0], np.cumsum(reader.most_masses(ions))])
    output = Ladder(np.zeros(starts[-1]), np.zeros(starts[-1]), np.zeros(starts[-1], np.int64))
    run_in_blocks(_list_fragments, len(rows), reader.peaks, ions, reader.method, starts, output)
    precursor_mz = run.precursors["monoisotopic_mass"].to_numpy()[rows] / ions.charge + PROTON
    table = run.spectra.table.iloc[ions.cad_row].assign(charge=ions.charge, precursor_mz=precursor_mz)
    padded = Spectra(table, output.mass + PROTON, output.intensity.astype(np.float32), starts)
    lists = (keep_peaks(padded, output.grade >= grade) for grade in (CLUSTER_HEAD, PAIRED))
    return PeakLists(*(take_spectra(spectra, np.flatnonzero(np.diff(spectra.offsets))) for spectra in lists))


@kernel
def _list_fragments(
    start: int, stop: int, peaks: PeakArrays, ions: PrecursorIons, method: TagRules, starts: np.ndarray, output: Ladder
) -> None:
    for ion in range(start, stop):
        ladder = merged(fragment_ladder(peaks, ions, ion, method), np.int64(CLUSTER_HEAD), method.cad.tolerance)
        for index in range(1, len(ladder.mass) - 1):
            place = starts[ion] + index - 1
            output.mass[place], output.intensity[place] = ladder.mass[index], ladder.intensity[index]
            output.grade[place] = ladder.grade[index]
