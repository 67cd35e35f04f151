"""The commands and the Python interface, as users call them."""

import json
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import postsearch
from postsearch.results import staging
from postsearch.results.columns import SHARED_COLUMNS
from tests.commands.files import command, read_tsv, write_run


@pytest.fixture(scope="module")
def paired(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("paired"), precursors=250, fragmentation="CAD+ECD")


def test_run_writes_every_table_and_says_what_it_did(paired, tmp_path, capsys):
    before = [path.read_bytes() for path in paired]
    assert command("run", paired[0], "--out", tmp_path / "out", "--fdr", "5%") == 0
    out, printed = tmp_path / "out", capsys.readouterr().out
    psms, precursors = read_tsv(out / "psms.tsv"), read_tsv(out / "precursors.tsv")
    hits = pd.read_parquet(out / "hits.parquet")
    for table in (psms, precursors, hits):
        assert tuple(table.columns[: len(SHARED_COLUMNS)]) == SHARED_COLUMNS
    assert len(precursors) == 250
    assert len(psms) == (precursors["accepted"] == "true").sum() == hits["accepted"].sum() > 100
    assert set(psms["is_decoy"]) == {"false"}
    assert psms["score"].astype(float).is_monotonic_decreasing
    assert psms["q_value"].astype(float).max() <= 0.05
    assert list(read_tsv(out / "rank_table.tsv"))[:4] == ["class", "rank", "precursors", "percent"]
    summary = json.loads((out / "summary.json").read_bytes())
    assert (summary["format_version"], summary["settings"]["fdr"], len(summary["inputs"])) == (1, 0.05, 2)
    assert {"peptides.tsv", "proteins.tsv", "thresholds.tsv", "report.html"} <= set(summary["files"])
    for fact in (f"{len(psms)} PSMs", "5% FDR", "250 CAD+ExD pairs", "DECOY_", "AAA", str(out)):
        assert fact in printed
    assert [path.read_bytes() for path in paired] == before


def test_the_python_interface_returns_the_same_tables(paired, tmp_path, monkeypatch):
    written = postsearch.run(paired, tmp_path / "out", fdr=0.05, quiet=True)
    monkeypatch.chdir(tmp_path)
    result = postsearch.run(str(paired[0]), fdr="5%", quiet=True)
    assert (result.out, [path.name for path in tmp_path.iterdir()]) == (None, ["out"])
    pd.testing.assert_frame_equal(result.psms, written.psms)
    assert result.psms["peptidoform"].tolist() == read_tsv(written.out / "psms.tsv")["peptidoform"].tolist()
    # A pair's row has the CAD scan, and a PSM the scan that it was found on.
    assert (result.precursors["scan"] < result.precursors["exd_scan"]).all()
    assert (result.psms["scan"] == result.psms["exd_scan"]).any()
    assert len(postsearch.read_results(paired[0])) == len(result.hits)
    spectra = postsearch.read_spectra(paired[1])
    assert (len(spectra), spectra.table["activation"][1]) == (500, "ExD")
    with pytest.raises(postsearch.PostsearchError, match="The nearest is 'decoy_tag'"):
        postsearch.run(paired, decoytag="x")


@pytest.mark.skipif(sys.platform != "linux", reason="lists memory maps; on Windows the rename itself is the check")
def test_no_file_is_open_when_the_folder_is_renamed_as_windows_demands(paired, tmp_path, monkeypatch):
    held, swap = [], staging._swap

    def note_open_files(*folders):
        process = psutil.Process()
        held.append(
            [file.path for file in (*process.open_files(), *process.memory_maps()) if str(tmp_path) in file.path]
        )
        swap(*folders)

    monkeypatch.setattr(staging, "_swap", note_open_files)
    postsearch.run(paired, tmp_path / "out", export="mzid,mztab,pin,ssl,xlsx", cache_dir=tmp_path / "cache", quiet=True)
    assert held == [[]]


def test_inspect_tells_what_a_run_would_do(paired, capsys):
    assert command("inspect", *paired) == 0
    printed = capsys.readouterr().out
    for fact in ("pepXML", "MGF", "Mascot", "DECOY_", "join a.mgf by title", "250 CAD+ExD", "high resolution"):
        assert fact in printed


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"\x1f\x8b\x08\x00broken", "gzip data is damaged"),
        (bytes(range(256)), "no format that postsearch reads"),
        (b"BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n", "no search result"),
    ],
)
def test_bad_input_gets_one_message_and_no_output(tmp_path, capsys, content, cause):
    if content is not None:
        (tmp_path / "input.dat").write_bytes(content)
    assert command("run", tmp_path / "input.dat", "--out", tmp_path / "out", "--quiet") == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "input.dat" in message
    assert cause in message
    assert not (tmp_path / "out").exists()


def test_real_unusable_files_get_a_plain_answer(shared, tmp_path, capsys):
    for path in sorted((shared / "data" / "unusable").iterdir()):
        out, valid = tmp_path / path.stem, path.name == "mascot_no_hits.dat"
        assert command("run", path, "--out", out, "--quiet") == (0 if valid else 2)
        assert path.name in capsys.readouterr().err
        assert read_tsv(out / "psms.tsv").empty if valid else not out.exists()


def test_help_loads_no_numeric_library():
    script = "import sys, postsearch.cli; print(sorted({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
