"""Sites through whole runs."""

import re

import numpy as np
import pandas as pd
import pytest

import postsearch
from benchmarks.offline_psims import keep_psims_offline
from postsearch.chemistry.modifications import decode
from postsearch.report.console import closing_text
from postsearch.results.folder import OutputFolder
from postsearch.results.sites import rival_placements
from postsearch.simulate import Design, files, simulate

OPTIONS = {"jobs": 1, "quiet": True, "flr": "5%"}


@pytest.fixture(scope="module")
def simulation():
    design = Design(precursors=500, proteins=100, repeats=2, phospho_share=0.8, serine_run_share=0.3, isomer_share=0.1)
    return simulate(design)


@pytest.fixture(scope="module")
def result(simulation, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    return postsearch.run(files.write_dat(folder / "simulated.dat", simulation), folder / "out", **OPTIONS)


def test_the_sites_of_a_simulated_run_are_within_their_level(simulation, result):
    sites = result.sites.query("modification == 'Phospho' and evidence == 'spectra'")
    assert (sites["localised"] == (sites["flr"] <= 0.05)).all()
    listed = sites[sites["localised"]]
    assert 150 < len(listed) < len(sites)
    assert simulation.is_true_site(*(listed[n] for n in ("scan", "sequence", "modification", "position"))).mean() > 0.95


def test_every_variable_modification_of_every_psm_has_a_row_in_its_order(result):
    counts = result.psms["peptidoform"].str.count("Phospho|Oxidation")
    assert result.sites["precursor"].tolist() == np.repeat(result.psms["precursor"], counts).tolist()
    assert list(result.sites)[:12] == [
        *("run", "query", "scan", "sequence", "modification", "position", "residue"),
        *("site_score", "flr", "localised", "alternatives", "protein_sites"),
    ]


def test_pyteomics_finds_the_same_sites_and_doubts_in_the_peptidoforms(result):
    keep_psims_offline()
    from pyteomics.proforma import parse

    peptidoforms = result.psms.set_index("precursor")["localised_peptidoform"]
    peptidoforms = peptidoforms.str.replace("Phospho", "+80").str.replace("Oxidation|Carbamidomethyl", "+1", regex=True)
    for site in result.sites.query("modification == 'Phospho'").itertuples():
        tags = [found or [] for _, found in parse(peptidoforms[site.precursor])[0]]
        (own,) = (tag for tag in tags[site.position - 1] if getattr(tag, "value", None) == 80)
        group = [n for n, found in enumerate(tags, 1) if own.group_id and own.group_id in [t.group_id for t in found]]
        assert ";".join(str(n) for n in group if n != site.position) == site.alternatives
        assert site.localised == (not group)


def test_protein_sites_are_distinct_and_lie_on_their_residues(simulation, result):
    table, sequences = result.protein_sites, simulation.proteins.set_index("accession")["sequence"]
    assert not table.duplicated(["protein", "position", "modification"]).any()
    assert [sequences[row.protein][row.position - 1] for row in table.itertuples()] == table["residue"].tolist()
    assert len(table) < table["psms"].sum() == len(result.sites)


def test_the_rivals_of_a_psm_begin_with_its_own_placement(result):
    single = result.sites.drop_duplicates("precursor", keep=False).query("evidence == 'spectra' and localised")
    rivals = rival_placements(OutputFolder(result.out), single["precursor"].tolist())
    for site in single.itertuples():
        best, second, *_ = rivals[site.precursor]
        assert (site.position, site.modification) in [(each.position, each.name) for each in decode(best.modifications)]
        assert best.lag == 0 < site.site_score <= second.lag + 0.01


def test_the_summary_console_and_methods_give_the_tables_counts(result):
    counts = result.summary["sites"]["modifications"][0]
    sites = result.sites.query("modification == 'Phospho'")
    assert (counts["sites"], counts["localised"]) == (len(sites), sites["localised"].sum())
    assert f"Phospho: {counts['localised']} of {counts['sites']} localised" in closing_text(OutputFolder(result.out))
    assert f"localised {(sites['flr'] <= 0.05).sum()} of " in (result.out / "methods.md").read_text("utf-8")


def test_localising_changes_no_psm(result):
    unscored = postsearch.run(result.out.parent / "simulated.dat", sites={"most_placements": 1}, **OPTIONS)
    assert "spectra" not in set(unscored.sites["evidence"])
    pd.testing.assert_frame_equal(*(each.psms.drop(columns="localised_peptidoform") for each in (result, unscored)))


def test_prospectors_slip_score_and_its_doubts_stand_without_spectra(fixtures):
    result = postsearch.run(fixtures / "prospector" / "report.txt", fdr=0.5, fdr_method="count", **OPTIONS)
    sites = result.sites.query("modification == 'Phospho'").set_index("sequence")
    assert sites.loc["AQTSLPEGR", ["site_score", "evidence", "localised"]].tolist() == [12.5, "SLIP", True]
    assert sites.loc["GASPTVSEK", ["localised", "alternatives"]].tolist() == [False, "5"]
    assert sites["flr"].isna().all()
    assert "GAS[Phospho#g1]PT[#g1]VSEK" in set(result.psms["localised_peptidoform"])


@pytest.mark.parametrize("name", ["phospho_lowres", "phospho_highres"])
def test_real_phosphopeptides_agree_with_their_labels(shared, name):
    sites = postsearch.run(shared / f"data/sites/{name}.pep.xml", **OPTIONS).sites.query("flr <= 0.05")
    labels = pd.read_csv(shared / f"data/sites/{name}.labels.tsv", sep="\t", index_col="scan")["modifications"]
    differ = [str(site.position) not in re.findall(r"(\d+):", labels[site.scan]) for site in sites.itertuples()]
    assert len(sites) >= 26
    assert sum(differ) <= 1
