"""Co-isolated precursors, from the result files to what is drawn, compared and exported."""

import json

import numpy as np
import pytest
from pyteomics.mass import fast_mass

from postsearch.commands.compare import compare
from postsearch.commands.plot import find_precursor
from postsearch.core.errors import PostsearchError
from postsearch.report.details import candidates_of, scans_of
from postsearch.results.folder import OutputFolder
from tests.commands.files import command, read_tsv
from tests.readers.pepxml.builders import document, hit, query, run, save

FIRST = {100: "QYFFAVANFR", 103: "WYLLQFFK", 106: "QAWTGGGEDGR", 109: "AEFVEVTK"}
SECOND = {100: "FGEYFSNEDR", 103: "EWDHNTEGR"}


def mz_of(sequence):
    return fast_mass(sequence, charge=2)


def spectrum(scan):
    peptides = [rank[scan] for rank in (FIRST, SECOND) if scan in rank]
    peaks = [fast_mass(peptide[start:], ion_type="y", charge=1) for peptide in peptides for start in range(1, 8)]
    header = [f"TITLE=run.{scan}.{scan}.2", f"PEPMASS={mz_of(peptides[0])}", "CHARGE=2+", f"RTINSECONDS={scan}"]
    return "\n".join(["BEGIN IONS", *header, *(f"{mz} 100" for mz in sorted(set(peaks))), "END IONS\n"])


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The output of both rank files, and of the second alone."""
    work = tmp_path_factory.mktemp("ranks")
    save(work, "".join(map(spectrum, FIRST)), "run.mgf")
    for number, peptides in enumerate((FIRST, SECOND), 1):
        queries = [
            query(hit(peptide), scan=scan, precursor_neutral_mass=fast_mass(peptide), retention_time_sec=scan)
            for scan, peptide in peptides.items()
        ]
        save(work, document(run(*queries)), f"run_rank{number}.pepXML")
    options = ("--score", "engine", "--jobs", 1)
    assert not command("run", *sorted(work.glob("*.pepXML")), "--out", work / "both", *options)
    assert not command("run", work / "run_rank2.pepXML", "--out", work / "second", *options)
    return work / "both", work / "second"


def test_each_is_listed_with_its_own_mz_and_the_scan_counts_once(folders):
    psms = read_tsv(folders[0] / "psms.tsv")
    assert sorted(psms["sequence"]) == sorted([*FIRST.values(), *SECOND.values()])
    assert psms["precursor_mz"].astype(float).tolist() == pytest.approx(psms["sequence"].map(mz_of).tolist())
    assert set(psms["has_spectrum"]) == {"true"}
    counts = json.loads((folders[0] / "summary.json").read_bytes())["counts"]
    assert (counts["spectra"], counts["precursors"]) == (4, 6)


def test_each_is_shown_with_its_own_peptide_and_mz_on_the_same_peaks(folders):
    folder = OutputFolder(folders[0])
    with pytest.raises(PostsearchError, match=r"--mz: 631\.8195 and 632\.2675"):
        find_precursor(folder, 100, None, None)
    with pytest.raises(PostsearchError, match="no precursor of scan 100 has m/z 700"):
        find_precursor(folder, 100, None, None, 700)
    both = np.array([find_precursor(folder, 100, None, None, mz) for mz in (631.8, 632.3)])
    assert candidates_of(folder, both)["sequence"].tolist() == [FIRST[100], SECOND[100]]
    spectra = scans_of(folder, both)
    assert spectra.table["precursor_mz"].tolist() == pytest.approx([mz_of(FIRST[100]), mz_of(SECOND[100])])
    assert spectra.peaks(0)[0].tolist() == spectra.peaks(1)[0].tolist() != []


@pytest.mark.parametrize("order", [1, -1])
def test_compare_matches_ion_with_ion(folders, tmp_path, order):
    counts = compare(list(folders[::order]), tmp_path / "compared").counts
    assert (counts.identifications, counts.in_all, counts.disputed_spectra) == (6, 2, 0)
