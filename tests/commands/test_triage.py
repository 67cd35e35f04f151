import numpy as np
import pandas as pd
import pytest

from postsearch.chemistry.masses import PROTON
from postsearch.commands.triage import triage, worth_searching
from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.core.settings.tags import TriageSettings
from postsearch.core.spectra import concatenate_spectra, make_spectra
from postsearch.readers.formats import read_spectra
from postsearch.results.mgf import write_mgf
from tests.evidence.tags.builders import cleavages, clusters, ladder, scans

SETTINGS = Settings(quiet=True, fragment_tolerance="0.02Da")
Y, MASS = ladder("YAIVADDVR")


def write_run(path, *spectra, seconds=None):
    joined = concatenate_spectra(spectra)
    numbers = np.arange(len(joined)) + 1
    methods = joined.table["activation"].map({"CAD": "cid", "ExD": "etd"})
    titles = [
        f"made.{number}.{number}.2 FTMS + c NSI d Full ms2 {mz:.4f}@{method}30.00 [100.00-2000.00]"
        for number, mz, method in zip(numbers, joined.table["precursor_mz"], methods, strict=True)
    ]
    joined.table = joined.table.assign(title=titles, scan=numbers, retention_time=seconds or numbers * 1.0)
    path.parent.mkdir(exist_ok=True)
    write_mgf(path, joined)
    return titles


def table_of(out):
    return pd.read_csv(out / "precursors.tsv", sep="\t")


def test_the_peak_lists_keep_their_titles_and_hold_the_right_fragments(tmp_path):
    cad, exd = cleavages(Y[1:-1], MASS)
    precursor_peak = (MASS / 2 + PROTON, 9000)
    pair = scans([*cad, *clusters(Y[:1]), (700.7, 50)], [*exd, precursor_peak], MASS)
    noise = make_spectra({"activation": ["CAD"], "precursor_mz": 600.3, "charge": 2}, [301.77, 455.93], [9, 7], [0, 2])
    titles = write_run(tmp_path / "made.mgf", pair, noise)
    summary = triage([tmp_path / "made.mgf"], tmp_path / "out", SETTINGS)

    table = table_of(tmp_path / "out")
    assert table["s_score"].tolist() == [8, 0]
    assert table["rst"][0] == "([AY]|[FS])(I)(V)(A)(D)(D)([RV])"
    assert table["worth_searching"].tolist() == [True, False]
    assert table["identifiable"][0] > table["identifiable"][1] and table["quality"].notna().all()
    assert dict(summary.counts) == {"precursors": 2, "pairs": 1, "sequence_tags": 1, "repeats": 0, "worth_searching": 1}

    kinds = ("selected", "ptf", "pairs", "exd")
    lists = {kind: read_spectra(tmp_path / "out" / f"made.{kind}.mgf", SETTINGS) for kind in kinds}
    assert [lists[kind].table["title"].tolist() for kind in kinds] == [titles[:2], titles[:1], titles[:1], titles[1:2]]
    assert lists["selected"].mz == pytest.approx(pair.mz, abs=1e-5)
    assert lists["ptf"].mz == pytest.approx(Y[:-1] + PROTON, abs=1e-4)
    assert lists["pairs"].mz == pytest.approx(Y[1:-1] + PROTON, abs=1e-4)
    assert len(lists["exd"].mz) > 10 and not np.isclose(lists["exd"].mz, precursor_peak[0], atol=0.01).any()


def test_a_repeat_has_the_same_precursor_and_peaks_a_little_later(tmp_path):
    def scan(sequence, bonds=slice(None), charge=2):
        return scans(cleavages(ladder(sequence)[0][bonds], MASS)[0], [], MASS, stated_charge=charge)

    same = scan("YAIVADDVR")
    spectra = [scan("YAIVADDVR", slice(2, None)), same, scan("RDDVVAYAI"), scan("YAIVADDVR", charge=3), same]
    write_run(tmp_path / "made.mgf", *spectra, seconds=[10.0, 20.0, 30.0, 40.0, 500.0])
    triage([tmp_path / "made.mgf"], tmp_path / "out", SETTINGS)
    table = table_of(tmp_path / "out")
    best = table["identifiable"][:2].idxmax()
    assert table["repeat_of"].dropna().to_dict() == {1 - best: best}


def test_runs_of_one_name_get_files_of_their_own(tmp_path):
    for folder, bonds in (("a", Y), ("b", Y[1:])):
        write_run(tmp_path / folder / "made.mgf", scans(cleavages(bonds, MASS)[0], [], MASS))
    summary = triage([tmp_path / "a" / "made.mgf", tmp_path / "b" / "made.mgf"], tmp_path / "out", SETTINGS)
    names = [name for run in summary.runs for name in run.peak_lists]
    assert sorted(names) == sorted(path.name for path in (tmp_path / "out").glob("*.mgf"))
    assert len(names) == 6 and not any(".exd." in name for name in names)
    assert table_of(tmp_path / "out")["precursor"].tolist() == [0, 1]


def test_the_dropped_precursors_are_expected_to_hold_at_most_a_tenth_of_the_identifications():
    identifiable = np.array([0.02, np.nan, 0.9, 0.05, 0.1, 0.15], np.float32)
    assert worth_searching(identifiable, TriageSettings()).tolist() == [False, False, True, False, True, True]
    assert worth_searching(identifiable, TriageSettings(kept_share=1)).sum() == 5
    assert worth_searching(np.array([0.3, *[0.9] * 20]), TriageSettings()).all()
    assert not worth_searching(np.array([np.nan]), TriageSettings()).any()


def test_the_constructed_cases_give_their_s_without_a_search(shared, tmp_path):
    folder = shared / "cases" / "ranks"
    triage([folder / "ranks.mgf"], tmp_path / "out", Settings(quiet=True))
    table, expected = table_of(tmp_path / "out"), pd.read_csv(folder / "expected.tsv", sep="\t")
    assert table[["scan", "s_score"]].equals(expected[["scan", "s_score"]])
    assert not table["worth_searching"][expected["case"] == "noise"].any()
    with pytest.raises(PostsearchError, match="triage takes spectra"):
        triage([folder / "ranks.pep.xml"], tmp_path / "other", SETTINGS)
    assert not (tmp_path / "other").exists()


def test_the_selected_spectra_keep_what_their_mgf_said_and_namesakes_stay_apart(tmp_path):
    for folder, charges in (("ctrl", "2+ and 3+"), ("drug", "2+, 3+ and 4+")):
        path = tmp_path / folder / "F01.mgf"
        write_run(path, scans(cleavages(Y[1:-1], MASS)[0], None, MASS))
        stated = f"CHARGE={charges}\nINSTRUMENT=ESI-TRAP\n"
        path.write_text("TOL=10\n" + path.read_text().replace("CHARGE=2+\n", stated))
    triage([tmp_path], tmp_path / "out", SETTINGS)
    assert table_of(tmp_path / "out")["run"].tolist() == ["ctrl/F01", "drug/F01"]
    written = (tmp_path / "out" / "drug_F01.selected.mgf").read_text()
    assert written.startswith("TOL=10\n") and stated in written


@pytest.mark.parametrize(("stated", "chosen"), [("2+ and 3+", 2), ("3+ and 4+", 3), ("6+ and 7+", 6)])
def test_the_charge_is_one_of_those_that_the_file_lists(tmp_path, stated, chosen):
    path = tmp_path / "made.mgf"
    write_run(path, scans(cleavages(Y[1:-1], MASS)[0], None, MASS))
    path.write_text(path.read_text().replace("CHARGE=2+", f"CHARGE={stated}"))
    triage([path], tmp_path / "out", SETTINGS)
    assert table_of(tmp_path / "out")["charge"].tolist() == [chosen]
