"""Real files that were once misread, and inputs modelled on public bug reports, run as a user would run them."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

from tests.commands.files import command, read_tsv


class Outcome(NamedTuple):
    folder: Path
    hits: pd.DataFrame
    warnings: str

    def hit(self, sequence):
        return self.hits[self.hits["sequence"] == sequence].sort_values("engine_order").iloc[-1]


def run(folder, *arguments):
    assert command("run", *arguments, "--out", folder, "--jobs", "1", "--quiet") == 0
    summary = json.loads((folder / "summary.json").read_bytes())
    return Outcome(folder, pd.read_parquet(folder / "hits.parquet"), " ".join(summary["warnings"]))


def expected_entry(folder, key, name):
    return next(entry for entry in json.loads((folder / "expected.json").read_bytes()) if entry[key] == name)


def blank_run_stops_experiment(outcome):
    assert (len(outcome.hits), outcome.hits["is_decoy"].sum()) == (14, 2)


def chimeric_mzid_wrong_mz(outcome):
    hit = outcome.hit("FGEYFSNEDR")
    assert hit["precursor_mz"] == pytest.approx(632.267467, abs=1e-6)
    assert abs(hit["precursor_error"]) < 5
    assert (outcome.hits["precursor"] == hit["precursor"]).sum() == 1


def comet_pin_itraq8_as_tmtpro(outcome):
    assert outcome.hits["peptidoform"].str.startswith("[iTRAQ8plex]-").all()


def comet_pin_variable_on_fixed(outcome):
    heavy = "[Dimethyl:2H(6)13C(2)]"
    for sequence in ("HTFHYHEWDGYK", "TNYPLDAQK"):
        assert outcome.hit(sequence)["peptidoform"] == f"{heavy}-{sequence}{heavy}"
    assert not outcome.hits["mass_mismatch"].any()


def ddaplus_rank2_no_spectra(outcome):
    assert outcome.hit("FGEYFSNEDR")["has_spectrum"]


def mass_offset_listed_unmodified(outcome):
    hit = outcome.hit("LASATTTDVK")
    assert (hit["peptidoform"], hit["accepted"]) == ("LASAT[Phospho]TTDVK", True)
    assert hit["calc_mass"] == pytest.approx(1085.5006, abs=1e-4)
    assert "LASAT[+79.9" in (outcome.folder / "psms.ssl").read_text(encoding="utf-8")


def mgf_minutes_override(outcome):
    assert set(outcome.hits.loc[outcome.hits["scan"] == 100, "retention_time"]) == {670.0}
    assert "minutes" in outcome.warnings


def peptideshaker_other_engine(outcome):
    assert outcome.hit("WYLLQFFK")["accepted"]
    assert outcome.hits["precursor"].nunique() == 6


def pin_comma_proteins(outcome):
    both = ["sp|P00001|T1_TEST", "sp|P00002|T2_TEST"]
    assert set(outcome.hits.loc[outcome.hits["scan"] == 106, "proteins"]) == {";".join(both)}
    proteins = read_tsv(outcome.folder / "proteins.tsv").set_index("protein")
    assert not proteins.index.str.contains(",").any()
    assert proteins.loc[both, ["peptides", "unshared_peptides"]].to_numpy().tolist() == [["2", "1"]] * 2


def pin_psmutils_chargen(outcome):
    assert sorted(outcome.hits["charge"]) == [2, 2, 2, 3, 3, 3]
    assert outcome.hits["has_spectrum"].all()


def sage_pin_mgf_title_scannr(outcome):
    assert sorted(outcome.hits["scan"]) == [100, 103, 106, 109, 112, 115]
    assert outcome.hits["has_spectrum"].all()


def same_run_name_two_folders(outcome):
    assert [outcome.hit(sequence)["run"] for sequence in ("QYFFAVANFR", "AATYSHFR")] == ["ctrl/F01", "drug/F01"]
    mztab = (outcome.folder / "psms.mztab").read_text(encoding="utf-8")
    assert len(set(re.findall(r"ms_run\[\d\]-location\t(.*)", mztab))) == 2


def selenocysteine_counted_twice(outcome):
    hit = outcome.hit("AUPEPTIDEK")
    assert (hit["peptidoform"], round(hit["calc_mass"], 4), hit["mass_mismatch"]) == ("AUPEPTIDEK", 1149.4457, False)


def ssl_repeated_scan_numbers(outcome):
    assert len(read_tsv(outcome.folder / "psms.ssl").drop_duplicates(["file", "scan"])) == 6


@pytest.mark.parametrize(
    "check",
    [
        *(blank_run_stops_experiment, chimeric_mzid_wrong_mz, comet_pin_itraq8_as_tmtpro, comet_pin_variable_on_fixed),
        *(ddaplus_rank2_no_spectra, mass_offset_listed_unmodified, mgf_minutes_override, peptideshaker_other_engine),
        *(pin_comma_proteins, pin_psmutils_chargen, sage_pin_mgf_title_scannr, same_run_name_two_folders),
        *(selenocysteine_counted_twice, ssl_repeated_scan_numbers),
    ],
)
def test_a_reported_case(shared, tmp_path, monkeypatch, check):
    cases = shared / "cases/reported"
    monkeypatch.chdir(cases / check.__name__)
    check(run(tmp_path / "out", *expected_entry(cases, "case", check.__name__)["arguments"]))


@pytest.mark.parametrize(
    "name",
    [
        *("percolator_target.mzid.gz", "BSA1_comet_2020_01_4.mzid", "Mascot_N15_example.mzid", "sage.pin"),
        *("results1.tide-search.mzid.gz", "SmallCalibratible_Yeast.mzID", "scaffold_K1A.mzid.gz"),
        *("Myrimatch.pepXML", "sample.target.pep.xml", "results1.tide-search.pep.xml.gz"),
    ],
)
def test_a_misread_file(shared, tmp_path, name):
    data = shared / "data"
    entry = expected_entry(data / "misread", "results", f"misread/{name}")
    outcome = run(tmp_path / "out", *(data / each for each in (entry["results"], *entry["spectra"])))
    hits = outcome.hits
    only_decoys = hits.groupby(["run", "scan", "spectrum"], dropna=False, observed=True)["is_decoy"].all()
    assert (len(only_decoys), only_decoys.sum()) == (entry["spectra_with_hits"], entry["decoy_only_spectra"])
    best = hits.loc[hits.loc[~hits["is_decoy"], "engine_order"].idxmax()]
    assert best["sequence"] == entry["best"]["sequence"]
    assert best["calc_mass"] == pytest.approx(entry["best"].get("calc_mass", best["calc_mass"]), abs=0.001)
    assert hits["has_spectrum"].all() == bool(entry["spectra"])
    # Tide's mzIdentML leaves out a fixed modification that its search applied twice.
    assert hits["mass_mismatch"].any() == (name == "results1.tide-search.mzid.gz")
    if name.startswith("scaffold"):
        assert len(read_tsv(outcome.folder / "psms.tsv")) == 214


def test_a_target_search_with_entrapment_runs_with_its_decoy_search(shared, tmp_path):
    target, decoy = (shared / f"data/misread/percolator_{kind}.mzid.gz" for kind in ("target", "decoy"))
    hits = run(tmp_path / "out", target, "--decoys", decoy).hits
    assert hits["is_decoy"].value_counts().to_dict() == {False: 345, True: 349}
