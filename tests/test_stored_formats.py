"""What users stored with format version 1 opens whole. The fixture is a simulated run: never write it anew."""

import json
import shutil

import pytest
from lxml import etree

import postsearch
from postsearch.report.page import write_report
from postsearch.results.folder import OutputFolder
from tests.commands.files import command, read_tsv


@pytest.fixture
def stored(fixtures, tmp_path):
    return shutil.copytree(fixtures / "format-1", tmp_path / "stored")


def test_an_output_folder_opens_with_its_tables_settings_and_peaks(stored):
    folder = OutputFolder(stored / "output")
    assert folder.psms["peptidoform"].tolist() == read_tsv(folder.path / "psms.tsv")["peptidoform"].tolist() != []
    assert (folder.settings.fdr, folder.settings.linking.pair_scans) == (0.5, 4)
    assert len(folder.hits()) == folder.summary.counts.hits
    assert len(folder.spectra(range(6))) == folder.summary.counts.spectra
    write_report(folder)
    assert "5 PSMs" in (folder.path / "report.html").read_text(encoding="utf-8")
    assert command("plot", folder.path, "--scan", 14, "--out", stored / "scan.svg") == 0
    drawn = set(etree.parse(stored / "scan.svg").getroot().itertext())
    assert {"KPSTFWPAPDMGIQR", "CAD, scan 14", "ExD, scan 15"} <= drawn
    assert any(text.startswith("m/z 577.6292, 3+  ·  accepted") and "RST: confirmed" in text for text in drawn)


def test_settings_model_and_weights_give_a_run_that_compares_with_the_stored_one(stored):
    saved = {"model": stored / "output/model.json", "exd_weights": stored / "output/exd_weights.json"}
    result = postsearch.run(stored / "simulated.pep.xml", stored / "new", config=stored / "settings.toml", **saved)
    assert result.summary["confidence"]["rescoring"]["model"] == "saved"
    assert command("compare", stored / "output", stored / "new", "--out", stored / "overlap") == 0
    assert json.loads((stored / "overlap/summary.json").read_bytes())["counts"]["in_all"] == 5
    for name in ("psms", "precursors", "peptides", "proteins", "rank_table", "thresholds", "leads"):
        assert set(read_tsv(stored / "output" / f"{name}.tsv")) <= set(read_tsv(stored / "new" / f"{name}.tsv"))


def test_a_folder_from_a_later_release_is_refused(stored):
    summary = stored / "output/summary.json"
    summary.write_text(json.dumps({**json.loads(summary.read_bytes()), "format_version": 99}))
    with pytest.raises(postsearch.PostsearchError, match="later postsearch"):
        OutputFolder(stored / "output")
