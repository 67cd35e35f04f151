import pytest

from postsearch.chemistry.modifications import decode
from tests.readers.mascot.builders import hit_line, mass_lines, one_hit, peptide_mass, read_parts, summary_lines

ACETYL, HEAVY_ACETYL, CARBAMYL, CARBAMIDOMETHYL, OXIDATION = 42.010565, 45.029395, 43.005814, 57.021464, 15.994915


def fixed(site, shift, title):
    return mass_lines(**{site: shift}) | {"FixedMod1": f"{shift},{title}", "FixedModResidues1": site}


def peptidoform(tmp_path, parts):
    hits = read_parts(tmp_path, parts).hits
    assert not hits["mass_mismatch"].any()
    return hits["peptidoform"].iloc[-1]


@pytest.mark.parametrize(
    ("shift", "expected"),
    [(CARBAMYL, "[Carbamyl]-PEPTIDEK"), (CARBAMYL + ACETYL, "[Acetyl][Carbamyl]-PEPTIDEK")],
    ids=["replaces", "adds"],
)
def test_the_hits_mass_decides_whether_a_variable_modification_replaces_a_fixed_one(tmp_path, shift, expected):
    masses = fixed("N_term", ACETYL, "Acetyl (N-term)") | {"delta1": f"{CARBAMYL},Carbamyl (N-term)"}
    assert peptidoform(tmp_path, one_hit(shift=shift, slots="1000000000", masses=masses)) == expected


def test_a_delta_stated_relative_to_the_fixed_modification_is_one_modification(tmp_path):
    masses = fixed("K", HEAVY_ACETYL, "Heavy (K)") | {"delta1": f"{CARBAMYL - HEAVY_ACETYL},Carbamyl (K)"}
    assert peptidoform(tmp_path, one_hit(shift=CARBAMYL, slots="0000000010", masses=masses)) == "PEPTIDEK[Carbamyl]"


def test_the_terminus_and_the_first_residue_are_different_sites(tmp_path):
    masses = fixed("C", CARBAMIDOMETHYL, "Carbamidomethyl (C)") | {"delta1": f"{ACETYL},Acetyl (N-term)"}
    parts = one_hit("CPEPTIDE", ACETYL + CARBAMIDOMETHYL, "1000000000", masses=masses)
    hit = read_parts(tmp_path, parts).hits.loc[0]
    assert hit["peptidoform"] == "[Acetyl]-C[Carbamidomethyl]PEPTIDE"
    assert sum(each.mass for each in decode(hit["modifications"])) == pytest.approx(99.032, abs=1e-3)


def test_modifications_of_a_quantitation_method_come_from_the_delta_lines(tmp_path):
    masses = {"delta10": "8.014199,Label:13C(6)15N(2) (K)"}
    parts = one_hit(shift=8.014199, slots="00000000A0", masses=masses, parameters={"IT_MODS": ""})
    assert peptidoform(tmp_path, parts) == "PEPTIDEK[Label:13C(6)15N(2)]"


def test_substituted_residues_give_the_mass(tmp_path):
    parts = one_hit("PXBTIDZK", weighs_as="PWNTIDQK", peptides={"q1_p1_subst": "2,X,W,3,B,N,7,Z,Q"})
    assert peptidoform(tmp_path, parts) == "PWNTIDQK"


@pytest.mark.parametrize(("shift", "expected"), [(111.0, "+111.0000"), (186.079, "+186.0790")])
def test_an_x_without_a_substitution_weighs_what_the_hit_leaves(tmp_path, shift, expected):
    assert peptidoform(tmp_path, one_hit("PEXK", shift, weighs_as="PEK")) == f"PEX[{expected}]K"


def test_early_versions_show_fixed_modifications_only_in_the_residue_masses(tmp_path):
    parts = one_hit("ACK", CARBAMIDOMETHYL, masses=mass_lines(C=CARBAMIDOMETHYL), parameters={"MODS": "CamC (C)"})
    assert peptidoform(tmp_path, parts) == "AC[Carbamidomethyl]K"


def test_a_letter_that_the_site_redefined_keeps_its_mass(tmp_path):
    parts = one_hit("AUK", OXIDATION, weighs_as="AMK", masses={"U": "147.035400"})
    assert peptidoform(tmp_path, parts) == "AU[-3.9182]K"


@pytest.mark.parametrize(("shift", "expected"), [(ACETYL, "[Acetyl]-PEPTIDEK"), (0, "PEPTIDEK")])
def test_a_fixed_modification_of_protein_termini_is_only_where_the_mass_has_it(tmp_path, shift, expected):
    masses = {"FixedMod1": f"{ACETYL},Acetyl (Protein N-term)", "FixedModResidues1": "N_term"}
    assert peptidoform(tmp_path, one_hit(shift=shift, masses=masses)) == expected


def test_a_second_modification_on_one_site(tmp_path):
    masses = {"delta1": "8.014199,Label:13C(6)15N(2) (K)", "delta2": f"{ACETYL},Acetyl (K)"}
    parts = one_hit("AKR", 8.014199 + ACETYL, "00100", masses=masses, peptides={"q1_p1_summed_mods": "00200"})
    assert peptidoform(tmp_path, parts) == "AK[Label:13C(6)15N(2)][Acetyl]R"


def test_a_metabolically_labelled_peptide(tmp_path):
    parts = one_hit("AR", 5 * 0.997035, parameters={"QUANTITATION": "15N Metabolic [MD]"})
    assert peptidoform(tmp_path, parts) == "A[Label:15N(1)]R[Label:15N(4)]"


def test_error_tolerant_hits_stand_beside_the_first_pass(tmp_path):
    weight = peptide_mass("PEPTIDEK")
    second = {"q1_p1": hit_line("PEPTLNEK", weight, "000000X000"), "q1_p1_et_mods": "0.984016,0.000000,Deamidated (NQ)"}
    hits = read_parts(tmp_path, one_hit(et_summary=summary_lines(1, weight, candidates=10**4), et_peptides=second)).hits
    assert hits[["peptidoform", "engine_rank", "error_tolerant", "engine_threshold"]].values.tolist() == [
        ["PEPTIDEK", 1, False, 20],
        ["PEPTLN[Deamidated]EK", 1, True, 40],
    ]


def test_average_masses_still_give_monoisotopic_modifications(tmp_path):
    average = {"A": "71.0779", "C": "160.1942", "K": "128.1723", "N_term": "1.00794", "C_term": "17.00734"}
    parts = one_hit(parameters={"MASS": "Average"}, masses=average, peptides={"q1_p1": hit_line("ACK", 377.4597)})
    search = read_parts(tmp_path, parts)
    assert search.info.average_masses
    assert search.hits.loc[0, ["modifications", "mass_mismatch"]].tolist() == ["2:57.021464:Carbamidomethyl", False]


def test_a_mass_that_nothing_explains_is_flagged(tmp_path):
    search = read_parts(tmp_path, one_hit(shift=100))
    assert search.hits["mass_mismatch"].all()
    assert "modification may be missing" in search.info.warnings[0]
