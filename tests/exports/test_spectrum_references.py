"""Each exported hit leads its reader to its own spectrum."""

import shutil
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import postsearch
from postsearch.simulate import Design, files, simulate
from tests.confidence.runs import run
from tests.exports import rules


def ssl_rows(result):
    return pd.read_csv(result.out / "psms.ssl", sep="\t")


@pytest.mark.parametrize("case", ["DAT", "gzip"])
def test_embedded_or_compressed_spectra_become_a_peak_list_that_is_named(exported, export_simulation, case):
    result = exported(case)
    document = etree.parse(result.out / "psms.mzid")
    (location,) = (unquote(each.get("location")) for each in rules.find(document, "SpectraData"))
    assert location.endswith(".mgf") and (result.out / location).read_bytes().startswith(b"BEGIN IONS")
    assert f"location\tfile:///{location}\n" in (result.out / "psms.mztab").read_text("utf-8")
    assert sum(location in note for note in result.summary["notes"]) == 1

    written, true = postsearch.read_spectra(result.out / location), export_simulation.spectra
    assert len(written) == len(true)
    for each in rules.find(document, "SpectrumIdentificationResult"):
        row = int(each.get("spectrumID").removeprefix("index="))
        scan = int(each.find("{*}cvParam[@name='peak list scans']").get("value"))
        (true_row,) = np.flatnonzero(true.table["scan"] == scan)
        assert np.allclose(written.peaks(row)[0], true.peaks(true_row)[0], atol=0.001)


def test_a_plain_peak_list_is_not_written_again(exported):
    assert not (exported("mzML").out / "peak-lists").exists()


def test_the_ssl_gives_no_scan_numbers_for_an_mgf_that_was_not_seen(exported, tmp_path):
    text = (exported("no spectra").out.parent / "search.pep.xml").read_text("utf-8")
    assert 'raw_data=".mzML"' in text
    (tmp_path / "search.pep.xml").write_text(text.replace('raw_data=".mzML"', 'raw_data=".mgf"'), "utf-8")
    result = run(tmp_path / "search.pep.xml", tmp_path / "out", export="ssl", fdr=0.1)
    assert ssl_rows(result).empty
    assert any(f"psms.ssl lacks {len(result.psms)} accepted PSMs" in text for text in result.summary["warnings"])


def test_the_ssl_leaves_the_times_to_the_spectra_where_runs_share_scan_numbers(exported, tmp_path):
    shutil.copy(exported("DAT").out.parent / "search.dat", tmp_path / "first.dat")
    files.write_dat(tmp_path / "second.dat", simulate(Design(precursors=100, proteins=100), seed=4))
    result = run(tmp_path, tmp_path / "out", export="ssl", fdr=0.1, score="engine")
    rows = ssl_rows(result)
    assert "retention-time" not in rows and rows["file"].nunique() == 2 and not rows["scan"].is_unique
    for file, own in rows.groupby("file"):
        times = postsearch.read_spectra(result.out / file).table.set_index("scan")["retention_time"]
        assert np.allclose(times[own["scan"]], result.psms["retention_time"][own.index], atol=0.01)


def test_the_ssl_tells_timstof_spectra_apart(shared, tmp_path):
    case = shared / "cases" / "reported" / "ssl_repeated_scan_numbers"
    rows = ssl_rows(run([case / "run.mzid", case / "run.mzML"], tmp_path / "out", export="ssl"))
    assert len(rows.drop_duplicates(["file", "scan"])) == 6 and set(rows["file"]) == {"ssl-spectra/run.ms2"}


def test_co_isolated_precursors_share_a_result_and_keep_their_own_mz(shared, tmp_path):
    case = shared / "cases" / "reported" / "chimeric_mzid_wrong_mz"
    result = run([case / "run.mzid", case / "run.mzML"], tmp_path / "out", export="mzid,ssl,pin", fdr=0.5)
    psms = result.psms
    assert psms["scan"].duplicated().sum() == 1
    assert "one result a spectrum" not in rules.broken_rules(result.out / "psms.mzid")
    again = postsearch.read_results(result.out / "psms.mzid").set_index("sequence")
    assert np.allclose(again["precursor_mz"][psms["sequence"]], psms["precursor_mz"])

    rows = ssl_rows(result)
    scans = postsearch.read_spectra(result.out / rows["file"][0]).table.set_index("scan")
    assert np.allclose(scans["precursor_mz"][rows["scan"]], psms["precursor_mz"])
    pin = pd.read_csv(result.out / "psms.pin", sep="\t", usecols=range(4), index_col=False)
    assert set(pin["ScanNr"]) >= set(psms["scan"]) and not pin.duplicated(["ScanNr", "ExpMass"]).any()
