import numpy as np
import pandas as pd
import pytest

from postsearch.chemistry.modifications import C_TERM, N_TERM
from postsearch.core.search import SearchedModification
from postsearch.core.settings import Settings
from postsearch.evidence import tags
from postsearch.leads import Sources, find_leads
from postsearch.linking.link import link_run
from postsearch.simulate import Design, simulate
from tests.evidence.tags.builders import cleavages, clusters, ladder, modification_text, pair_of, run_of, scans

PROTEIN = {"P9": "MSTNPKYAIVANDVRGGSWEELK"}
PEPTIDE = "LVNEVTEFAMK"


def tagged_of(run):
    evidence = tags.compute(run, Settings())
    table = pd.DataFrame(evidence.precursors).assign(tag_tolerance=evidence.facts["tag_tolerance"])
    return table.assign(precursor=table.index)[table["rst"] != ""]


def leads_of(spectra, proteins=None, hits=("GGGGGGK",), accepted=(), settings=None, **options):
    run = run_of(spectra, hits, **options)
    known = {"sequence": [p[0] for p in accepted], "modifications": [modification_text(p[1:]) for p in accepted]}
    sources = Sources(run.hits, pd.DataFrame(known, dtype="str").assign(proteins="P2"), proteins or {}, run.searches)
    return find_leads(tagged_of(run), run.spectra, sources, Settings(leads=settings or {}))


def best(*arguments, **options):
    return leads_of(*arguments, **options).iloc[0]


def test_the_worked_case_is_a_deamidation():
    leads = leads_of(pair_of("YAIVADDVR"), PROTEIN, ["LFSVVADDR"])
    fields = ["sequence", "proteins", "source", "mass_shift", "region", "sites", "modification"]
    assert leads[fields].to_numpy().tolist() == [["YAIVANDVR", "P9", "FASTA", 0.984, "tag", "N6", "Deamidated"]]
    assert "Asn->Asp" in leads["alternatives"][0]


@pytest.mark.parametrize(
    ("modification", "region", "sites"),
    [
        ((N_TERM, 43.005814, "Carbamyl"), "N-terminal", "L1"),
        ((10, 15.994915, "Oxidation"), "C-terminal", "M10;K11"),
        ((C_TERM, -0.984016, "Amidated"), "C-terminal", "K11"),
        ((6, -30.010565, "Thr->Ala"), "tag", "T6"),
    ],
)
def test_a_shift_is_found_and_named_in_any_region(modification, region, sites):
    lead = best(pair_of(PEPTIDE, modification), {"P": f"MAAR{PEPTIDE}AAR"})
    assert (lead["sequence"], lead["region"], lead["sites"]) == (PEPTIDE, region, sites)
    assert lead["mass_shift"] == pytest.approx(modification[1], abs=1e-4)
    assert modification[2] in [lead["modification"], *lead["alternatives"].split(";")]


@pytest.mark.parametrize("site", [1, 5, 7, 9, 11])
@pytest.mark.parametrize("bonds", [[3, 4], [3, 4, 6], [1, 2, 4, 5, 7]])
def test_the_index_finds_a_shift_on_any_side_of_any_tag(site, bonds):
    y, mass = ladder(PEPTIDE, (site, 57.021464, ""))
    cad, exd = cleavages(y[bonds], mass)
    lead = best(scans(cad + clusters(np.delete(y, bonds)), exd, mass), {"P": f"MAAR{PEPTIDE}AAR"})
    assert (lead["sequence"], lead["mass_shift"], lead["supported_bonds"]) == (PEPTIDE, 57.0215, 10)


def test_a_shift_without_a_name_lists_every_residue_that_may_carry_it():
    lead = best(pair_of(PEPTIDE, (1, 101.2222, "")), {"P": PEPTIDE})
    assert (lead["modification"], lead["sites"], lead["mass_shift"]) == ("", "L1;V2", 101.2222)


def test_a_peptide_that_was_not_searched_has_no_shift():
    lead = best(pair_of("YAIVANDVR"), PROTEIN)
    assert lead[["modification", "mass_shift", "sites", "region"]].tolist() == ["No shift", 0, "", ""]


def test_an_accepted_peptide_is_a_candidate_with_its_modifications():
    oxidised = (PEPTIDE, (10, 15.994915, "Oxidation"))
    lead = best(pair_of(*oxidised, (3, 0.984016, "")), accepted=[oxidised])
    assert lead[["peptidoform", "source", "sites"]].tolist() == ["LVNEVTEFAM[Oxidation]K", "accepted", "N3"]


def test_the_querys_own_hit_shows_a_misplaced_modification():
    lead = best(pair_of("YSIVSDDVR", (5, 79.966331, "")), hits=[("YSIVSDDVR", (2, 79.966331, "Phospho"))])
    assert lead[["source", "modification", "sites"]].tolist() == ["hit", "Phospho", "S5"]


def test_a_hit_whose_two_end_masses_fit_shows_where_its_sequence_differs():
    lead = best(pair_of(PEPTIDE), hits=["LVNETVEFAMK"])
    assert lead[["modification", "region", "sites"]].tolist() == ["Other residues or order", "tag", "T5;V6"]


def test_the_fasta_takes_the_searchs_enzyme_and_fixed_modifications():
    fixed = [
        SearchedModification(name="Carbamidomethyl", mass=57.021464, site="C", fixed=True),
        SearchedModification(name="Dimethyl", mass=28.0313, site="N-term", fixed=True),
    ]
    spectra = pair_of("KVNECTEFAM", (N_TERM, 28.0313, ""), (5, 57.021464, ""), (10, 15.994915, ""))
    lead = best(spectra, {"P": "MAARKVNECTEFAMKAAR"}, modifications=fixed, cleaves_at="K", cleaves_before=True)
    assert lead[["peptidoform", "modification"]].tolist() == ["[Dimethyl]-KVNEC[Carbamidomethyl]TEFAM", "Oxidation"]


@pytest.mark.parametrize(
    "proteins",
    [{"A": "MSTNPKYAIV", "B": "ANDVRGGSW"}, {"A": "KYAIVXANDVR"}, {"A": "KYAVIANDRVK"}, {"A": "", "B": "K"}],
    ids=["across two proteins", "unknown residue", "another sequence", "no peptides"],
)
def test_what_does_not_fit_is_no_lead(proteins):
    assert leads_of(pair_of("YAIVADDVR"), proteins).empty


def test_a_sequence_in_several_proteins_is_listed_once():
    leads = leads_of(pair_of("YAIVADDVR"), {**PROTEIN, "P10": "GGKYALVANDVR"})
    assert leads[["lead_rank", "fitting_peptides"]].to_numpy().tolist() == [[1, 1]]


def test_the_fasta_is_not_trusted_for_a_vague_or_low_resolution_tag():
    proteins = {**PROTEIN, "P10": "GGKAYIVANDVR"}
    assert len(leads_of(pair_of("YAIVADDVR"), proteins)) == 2
    assert leads_of(pair_of("YAIVADDVR"), proteins, settings={"most_fitting": 1}).empty
    assert leads_of(pair_of("YAIVADDVR"), PROTEIN, tolerance="0.5Da").empty


def test_most_simulated_unsearched_modifications_get_the_right_shift():
    simulation = simulate(Design(precursors=1000, fragmentation="CAD+ECD", unsearched_share=0.5, proteins=500))
    run = link_run([simulation.search], simulation.spectrum_files, Settings())
    truth, tagged = simulation.truth_of(run.precursors["scan"]), tagged_of(run)
    tagged = tagged[truth["kind"][tagged.index] == "unsearched"]
    proteins = dict(zip(simulation.proteins["accession"], simulation.proteins["sequence"], strict=True))
    sources = Sources(run.hits[~run.hits["is_decoy"]], run.hits[run.confident], proteins, run.searches)
    leads = find_leads(tagged, run.spectra, sources, Settings())
    shifts = leads[leads["lead_rank"] == 1].set_index("precursor")["mass_shift"].reindex(tagged.index)
    assert len(shifts) > 150
    assert ((shifts - truth["unsearched_shift"][tagged.index]).abs() < 0.01).mean() >= 0.8
