"""Mass-offset and open searches, on simulated hits."""

import numpy as np
import pytest
from pyteomics.mass import fast_mass

from postsearch.chemistry.modifications import decode
from postsearch.confidence.modification_classes import class_names, modification_classes
from postsearch.core.settings import Settings
from tests.readers.pepxml.builders import document, hit, query, read, run, sites

PHOSPHO, ISOTOPE, PROTON = 79.966331, 1.003355, 1.007276
PLAIN = ["ELVISK", "SAMPLER", "TESTEDK", "PEPTIDER"]
OFFSETS = {"mass_offsets": "0.0/79.966331/365.1322"}
OPEN = {"precursor_mass_upper": "500", "precursor_mass_units": "0"}


def shifted(tmp_path, gaps, parameters=(), inside="", peptides=(), shift=0.0):
    """A search of four exact hits, after one for each gap."""
    pairs = [*zip(peptides or ["LASATNDVK"] * len(gaps), gaps, strict=True)]
    queries = [
        query(hit(peptide, shift, inside), scan=scan, precursor_neutral_mass=fast_mass(peptide) + shift + gap)
        for scan, (peptide, gap) in enumerate(pairs, 1)
    ]
    queries += [query(hit(each), scan=999 + n, precursor_neutral_mass=fast_mass(each)) for n, each in enumerate(PLAIN)]
    return read(tmp_path, document(run(*queries, parameters=parameters)))[0]


@pytest.mark.parametrize(
    "parameters",
    [
        OFFSETS,
        {"mass_offsets": "0.0 79.9663 365.1322"},
        {"use_detailed_offsets": "1", "mass_offsets_detailed": "0.0(aa=);79.96633(aa=STY_f=97.9);365.1322(aa=N)"},
    ],
)
def test_a_listed_offset_is_carried_without_its_isotope_error(tmp_path, parameters):
    search = shifted(tmp_path, [PHOSPHO + 0.004, 365.1322 + 2 * ISOTOPE, ISOTOPE], parameters)
    hits, settings = search.hits.assign(search=0), Settings().confidence
    assert hits["peptidoform"].tolist() == ["[Phospho]?LASATNDVK", "[Hex(1)HexNAc(1)]?LASATNDVK", "LASATNDVK", *PLAIN]
    assert (hits["calc_mass"][:3] - fast_mass("LASATNDVK")).tolist() == pytest.approx([PHOSPHO, 365.1322, 0], abs=1e-4)
    classes = [class_names(settings)[each] for each in modification_classes(hits, [search.info], settings)]
    assert classes[:3] == ["phospho", "glyco", "unmodified"]
    assert not hits["mass_mismatch"].any()
    assert search.info.warnings[0].startswith("2 of 7 hits differ from their precursor's mass")


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ('best_positions="T5"', "LASAT[Phospho]NDVK"),
        ('localization_peptide="LAsATNDVK"', "LAS[Phospho]ATNDVK"),
        ('localization_peptide="LAsAtNDVK"', "[Phospho]?LASATNDVK"),
        ('best_positions="S3;T5"', "[Phospho]?LASATNDVK"),
        ('best_positions="T50"', "[Phospho]?LASATNDVK"),
    ],
)
def test_a_shift_sits_where_the_engine_gives_it_one_place(tmp_path, stated, expected):
    hits = shifted(tmp_path, [PHOSPHO], OFFSETS, f"<ptm_result {stated}/>").hits
    assert hits["peptidoform"][0] == expected
    assert "offset_site" not in hits


def test_a_shift_joins_the_other_modifications(tmp_path):
    hits = shifted(tmp_path, [PHOSPHO], OFFSETS, sites({1: 147.0354}), ["MSTK"], 15.9949).hits
    assert hits["peptidoform"][0] == "[Phospho]?M[Oxidation]STK"
    assert [each.name for each in decode(hits["modifications"][0])] == ["Phospho", "Oxidation"]


@pytest.mark.parametrize("parameters", [OPEN, {}], ids=["stated", "seen in the masses"])
def test_an_open_search_names_common_shifts_and_keeps_the_others(tmp_path, parameters):
    hits = shifted(tmp_path, [PHOSPHO - 0.003, -123.4567, 0.984, ISOTOPE, 0.01], parameters).hits
    tags = [form.removesuffix("LASATNDVK") for form in hits["peptidoform"][:5]]
    assert tags == ["[Phospho]?", "[-123.4567]?", "[Deamidated]?", "", ""]


def test_a_place_in_a_wide_isolation_window_is_no_shift(tmp_path):
    generator = np.random.default_rng(0)
    peptides = ["".join(generator.choice(list("ADEFGLSTV"), 8)) for _ in range(200)]
    search = shifted(tmp_path, generator.uniform(-20, 20, 200).tolist(), peptides=peptides)
    assert (search.hits["modifications"] == "").all()
    assert "over 5 Da from the peptide's" in search.info.warnings[0]


def test_a_pins_decoys_carry_their_shifts_as_its_targets_do(tmp_path):
    rows = [(each, 0, 1) for each in PLAIN] + [("LASATNDVK", PHOSPHO, 1), ("VDNTASALK", PHOSPHO, -1)]
    lines = ["SpecId\tLabel\tScanNr\tExpMass\tCalcMass\tXcorr\tCharge2\tPeptide\tProteins"]
    for scan, (peptide, gap, label) in enumerate(rows, 1):
        mass = fast_mass(peptide) + PROTON
        lines.append(f"run_{scan}_2_1\t{label}\t{scan}\t{mass + gap}\t{mass}\t2.5\t1\tK.{peptide}.A\tP{scan}")
    (search,) = read(tmp_path, "\n".join(lines) + "\n")
    assert search.hits["peptidoform"].tolist() == [*PLAIN, "[Phospho]?LASATNDVK", "[Phospho]?VDNTASALK"]
