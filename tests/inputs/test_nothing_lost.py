"""Whatever might be an input is used or named, and no input is taken for another."""

import os
import sys
from dataclasses import replace
from pathlib import Path, PurePath

import pytest

import postsearch
from postsearch import PostsearchError
from postsearch.core.settings import Settings
from postsearch.inputs.files import gather_inputs
from postsearch.inputs.namesakes import NamedRun, distinguishing_prefixes
from postsearch.inputs.walking import expand_wildcards
from postsearch.readers.spectra import mgf
from tests.commands import tiny
from tests.commands.files import plan

A, B = tiny.acquire("F01", 40), tiny.acquire("F01", 40, seed=2, first_mark=200)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_links_are_followed_once_and_those_that_lead_nowhere_are_named(tmp_path):
    data = tiny.pepxml(tmp_path / "data" / "a.pep.xml", {"a": A}).parent
    tiny.pepxml(tmp_path / "store" / "b.pep.xml", {"b": B})
    tiny.pepxml(tmp_path / "unrelated.pep.xml", {"c": A})
    links = {"linked": "../store", "twice": "../store", "self": ".", "up": "..", "gone.dat": "nowhere", "loop": "loop"}
    for name, target in links.items():
        (data / name).symlink_to(target)
    (tmp_path / "store" / "back").symlink_to(data)
    inputs = gather_inputs([data], Settings())
    assert [file.path for file in inputs.files] == [data / "a.pep.xml", data / "linked" / "b.pep.xml"]
    assert [Path(warning.split(": ")[1]).name for warning in inputs.warnings] == ["gone.dat", "loop", "up"]


def test_what_might_be_an_input_is_named_and_the_rest_is_not(tmp_path):
    tiny.pepxml(tmp_path / "F01.pep.xml", {"F01": A})
    tiny.mgf(tmp_path / "F01.mgf", A)
    tiny.mgf(tmp_path / "unsearched.mgf", B)
    suspects = {"more.7z": b"7z\xbc\xaf", "empty.mzML": b"", "x.sqt": b"H\tSQT", "F02.raw": b"\1"}
    for name, data in {**suspects, "F01.raw": b"\1", "gel.png": b"\x89PNG", "notes.txt": b"notes"}.items():
        (tmp_path / name).write_bytes(data)
    warnings = plan(tmp_path)[2]
    assert {path.name for path in tmp_path.iterdir() if str(path) in warnings} == {*suspects, "unsearched.mgf"}
    (tmp_path / "F01.pep.xml").unlink()
    with pytest.raises(PostsearchError, match=r"(?s)no search result was found.*more\.7z"):
        plan(tmp_path)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*.dat", ["a.dat", "band1.dat", "band[1]x.dat"]),
        ("wild/*/*.dat", ["wild/1/b.dat", "wild/2/c.dat"]),
        ("wild/**/*.dat", ["wild/1/b.dat", "wild/2/c.dat", "wild/2/3/d.dat"]),
        ("wild/?/b.dat", ["wild/1/b.dat"]),
        ("band[1]*.dat", ["band[1]x.dat"]),
        ("band[0-9].dat", ["band1.dat"]),
    ],
)
def test_wildcards_expand_without_hidden_files(tmp_path, pattern, expected):
    hidden = ["._a.dat", "~$a.dat", "wild/.old/e.dat", "wild/1/._b.dat"]
    for name in ("a.dat", "band1.dat", "band[1]x.dat", "wild/1/b.dat", "wild/2/c.dat", "wild/2/3/d.dat", *hidden):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert set(expand_wildcards([tmp_path / pattern])) == {tmp_path / name for name in expected}
    with pytest.raises(PostsearchError, match="none fits it as a pattern"):
        list(expand_wildcards([tmp_path / f"{pattern}x"]))


def test_runs_of_one_name_stay_apart(tmp_path):
    for folder, scans in (("ctrl", A), ("drug", B)):
        tiny.pepxml(tmp_path / folder / "day1" / "F01.pep.xml", {"F01": scans})
        tiny.mgf(tmp_path / folder / "day1" / "F01.mgf", scans)
    runs, used, _ = plan(*tmp_path.glob("*/*/*.xml"))
    for run, files, name in zip(runs, used, ("ctrl/day1/F01", "drug/day1/F01"), strict=True):
        assert {*run.hits["run"], *run.precursors["run"], run.searches[0].run} == {name}
        assert files == [f"{name}.pep.xml", f"{name}.mgf"]


def test_one_search_of_two_peak_lists_of_one_name_keeps_them_apart(tmp_path):
    tiny.mgf(tmp_path / "ctrl" / "F01.mgf", A)
    tiny.mgf(tmp_path / "drug" / "F01.mgf", B)
    tiny.pepxml(tmp_path / "merged.pep.xml", {"merged": A + B})
    (run,), _, _ = plan(tmp_path)
    assert run.hits.groupby("run")["engine_score"].min().to_dict() == {"ctrl/F01": 100, "drug/F01": 200}


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([("F01", "x/a.xml", ""), ("f01", "y/a.xml", ""), ("F02", "x/b.xml", "")], ["x/", "y/", ""]),
        ([("F01", "x/all.xml", r"C:\ctrl\F01.mgf"), ("F01", "x/all.xml", r"C:\drug\F01.mgf")], ["ctrl/", "drug/"]),
        ([("temp", "x/a.xml", "temp.mgf"), ("temp", "x/b.xml", "temp.mgf")], ["a.xml/", "b.xml/"]),
        ([("F01", "x/a.xml", "F01.mgf"), ("F01", "x/a.xml", "F01.mgf")], ["", ""]),
    ],
)
def test_namesakes_are_told_apart_by_what_differs(runs, expected):
    assert (
        distinguishing_prefixes([NamedRun([name], PurePath(file), stated) for name, file, stated in runs]) == expected
    )


def test_a_file_that_changes_while_it_is_read_is_refused_and_never_cached(tmp_path, monkeypatch):
    result, spectra = tiny.pepxml(tmp_path / "F01.pep.xml", {"F01": A}), tiny.mgf(tmp_path / "F01.mgf", A)
    original, status, read = spectra.read_bytes(), spectra.stat(), mgf.read

    def change_and_read(path, settings):
        path.write_bytes(original.replace(b"100 50", b"999 50"))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))  # so that neither size nor time shows it
        return read(path, settings)

    with monkeypatch.context() as patched, pytest.raises(PostsearchError, match=r"F01\.mgf: it changed while"):
        patched.setattr(mgf, "read", change_and_read)
        plan(result, spectra, cache_dir=tmp_path / "cache", jobs=1)
    spectra.write_bytes(original)
    assert tiny.outcome(plan(result, spectra, cache_dir=tmp_path / "cache")[0]) == (40, 40, 0)


@pytest.mark.parametrize("options", [{}, {"decoy_tag": "DECOY_"}])
def test_a_blank_run_joins_the_experiment_but_a_search_without_decoys_does_not(tmp_path, options):
    sample = tiny.pepxml(tmp_path / "sample.pep.xml", {"sample": A})
    sample.write_text(sample.read_text().replace('"P1"', '"DECOY_P1"', 10))
    runs, _, warnings = plan(sample, tiny.pepxml(tmp_path / "blank.pep.xml", {"blank": B[:2]}), **options)
    assert [run.searches[0].decoy_tag for run in runs] == ["DECOY_", "DECOY_"]
    assert "no decoy among the few hits of blank.pep.xml" in warnings
    for scans, engine in ((B, "Comet"), (B[:2], "X! Tandem")):
        with pytest.raises(PostsearchError, match=r"cannot share one FDR|no protein accession contains"):
            plan(sample, tiny.pepxml(tmp_path / "other.pep.xml", {"other": scans}, engine=engine), **options)


def test_a_small_search_that_states_another_decoy_setting_is_no_blank_run(tmp_path):
    for name, scans, setting, decoys in (("sample", A, 1, 10), ("small", B[:2], 0, 0)):
        path = tiny.pepxml(tmp_path / f"{name}.pep.xml", {name: scans})
        stated = f'"Comet"><parameter name="decoy_search" value="{setting}"/></search_summary>'
        path.write_text(path.read_text().replace('"Comet"/>', stated).replace('"P1"', '"DECOY_P1"', decoys))
    with pytest.raises(PostsearchError, match="cannot share one FDR"):
        plan(tmp_path)


def test_a_faulty_fasta_stops_the_run_only_if_it_was_named(tmp_path):
    (tmp_path / "good.fasta").write_text(">P1\nMKR\n")
    (tmp_path / "bad.fasta").write_text(">P2\nMKR\nMK(R)\n")
    inputs = gather_inputs([tmp_path], Settings())
    assert list(inputs.read_proteins()) == ["P1"]
    assert [file.label for file in inputs.files] == ["good.fasta"]
    assert "bad.fasta, line 3" in inputs.warnings[0]
    with pytest.raises(PostsearchError, match="line 3"):
        gather_inputs([tmp_path / "bad.fasta"], Settings()).read_proteins()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode names")
def test_a_latin_1_file_name_is_read_as_such(tmp_path):
    folder, name = tmp_path / os.fsdecode(b"d\xe9j\xe0"), os.fsdecode(b"5\xb5g")
    tiny.mgf(folder / f"{name}.mgf", A)
    tiny.pepxml(folder / f"{name}.pep.xml", {"": A})
    (folder / "db.fasta").write_text(f">P1\n{A[0].peptide}\n")
    result = postsearch.run(
        folder, folder / "out", cache_dir=folder / ".cache", export="mzid,mztab,ssl,xlsx", quiet=True
    )
    assert set(result.hits["run"]) == {"5µg"}
    assert result.summary["runs"][0]["spectrum_files"] == ["5µg.mgf"]


def test_repeated_queries_without_spectra_bring_no_word_of_peaks(tmp_path):
    twice = [replace(scan, title=f"{scan.mark}-{step}", scan=scan.scan + step) for scan in A for step in (0, 1)]
    (run,), _, _ = plan(tiny.pepxml(tmp_path / "F01.pep.xml", {"F01": twice}))
    assert run.warnings == []
