"""The shared files, against what is known of them."""

from functools import cache

import pytest

from postsearch.core.settings import Settings
from postsearch.readers.formats import read_spectra

ETD = "etd/D100930_yeast_SCX10S_rak_ft8E_pc_01-etdfilter.mzML"
VELOS = "ms3/090701-LTQVelos-unittest-01-centroid.mzML"
GLYCO = "paired/GlycoPepMix_snip.mzML"
SPS = ["ms3/MS3_TMT11_Mouse_snip.mzML", "ms3/TMT10-Trial-8.mzML", "ms3/TMT10-Trial-8.mzXML"]


@pytest.fixture(scope="module")
def read(shared):
    return cache(lambda name: read_spectra(shared / "data" / name, Settings()))


@pytest.mark.parametrize(
    ("name", "spectra", "first_mz"),
    [
        ("166.dta", 40, 630.878),
        ("1a.270.2.1997.1997.2.dta", 1, 270.1763),
        ("demo.ms2", 150, 636.34),
        ("exampleSpectrumA.pkl", 1, 467.2109),
    ],
)
def test_peak_lists(read, name, spectra, first_mz):
    table = read(f"peaklists/{name}").table
    assert (len(table), table["precursor_mz"][0]) == (spectra, pytest.approx(first_mz, abs=1e-4))


def test_triggered_ethcd_scans_are_ms2(read):
    table = read(GLYCO).table
    assert table.groupby(["ms_level", "activation", "supplemental"]).size().to_dict() == {
        (2, "CAD", ""): 124,
        (2, "ExD", "HCD"): 62,
    }


def test_cid_listed_before_etd_is_supplemental(read):
    assert read(ETD).table.groupby(["activation", "supplemental"]).size().to_dict() == {
        ("ExD", ""): 10,
        ("ExD", "CID"): 64,
    }


@pytest.mark.parametrize("name", [*SPS, VELOS, "ms3/yeast_ms3.mgf"])
def test_only_reporter_scans_are_sps(read, name):
    table = read(name).table
    assert (table["ms_level"] == 3).any()
    assert table["is_sps"].equals((table["ms_level"] == 3) & (name in SPS))
