import pytest
from pyteomics.mass import calculate_mass, fast_mass

from postsearch.chemistry.masses import PROTON, WATER
from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers.formats import read_searches
from tests.readers.tables.builders import FIXTURES, all_hits, all_warnings, fixture_text, read_content, table_text

FORMS = [
    "LVNELTEFAK",
    "SHC[Carbamidomethyl]IAEM[Oxidation]EK",
    "[Acetyl]-ADC[Carbamidomethyl]LTPS[Phospho]QYR",
    "FETLENVLR",
]
PEPTIDES = ["LVNELTEFAK", "AEFVEVTK", "YLYEIAR", "HLVDEPQNLIK", "KVPQVSTPTLVEVSR", "LGEYGFQNALIVR", "RHPEYAVSVLLR"]


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.name)
def test_every_engine_gives_the_same_search(path):
    (search,) = read_searches(path, Settings())
    hits = all_hits([search])
    assert hits["peptidoform"].tolist() == FORMS
    assert hits["is_decoy"].tolist() == [False, False, False, True]
    assert hits["charge"].tolist() == [2, 2, 3, 2]
    assert hits["proteins"][1] == "sp|P1|ONE;sp|P2|TWO"
    assert hits["engine_order"].is_monotonic_decreasing
    assert not hits["mass_mismatch"].any()
    error = (hits["precursor_mz"] / (hits["calc_mass"] / hits["charge"] + PROTON) - 1) * 1e6
    assert error.tolist() == pytest.approx([2] * 4, abs=0.1)
    assert all(str(scan) in name for scan, name in zip((101, 205, 1310, 1422), hits["spectrum"], strict=True))
    if search.info.engine != "OMSSA":
        assert hits["retention_time"].tolist() == [630, 1275, 1980, 2445]
    assert search.info.run == ("run1" if path.name not in ("omssa.csv", "msfragger.tsv") else path.stem)
    assert "someone" not in search.info.model_dump_json() + hits.to_csv()
    learned = ("percolator", "pep", "_q", "posterior", "discriminant", "probability", "model")
    used = [search.info.score_name.lower(), *(name for name in hits if name.startswith("search_"))]
    assert not [name for name in used for word in learned if word in name]


@pytest.mark.parametrize("name", ["results.sage.tsv", "discoverer.txt", "search.mzTab"])
def test_a_q_value_or_confidence_is_the_authors_verdict(tmp_path, name):
    assert all_hits(read_content(tmp_path, fixture_text(name)))["author_accepted"].tolist() == [True] * 2 + [False] * 2


def test_a_list_without_its_decoys_was_filtered_and_one_with_many_was_not(tmp_path):
    whole = read_content(tmp_path, fixture_text("msms.txt"))
    assert not whole[0].info.filtered
    assert whole[0].hits["author_accepted"].isna().all()
    cut = read_content(tmp_path, "".join(fixture_text("msms.txt").splitlines(keepends=True)[:-1]))
    assert cut[0].info.filtered
    assert cut[0].hits["author_accepted"].tolist() == [True] * 3
    assert "error rate cannot be checked" in all_warnings(cut)
    assert "set PSM FDR and Protein FDR to 1" in all_warnings(cut)


@pytest.mark.parametrize(("name", "starts"), [("tide-search.txt", "11;11"), ("omssa.csv", "11;11"), ("psm.tsv", "11;")])
def test_starts_go_row_for_row_with_proteins(tmp_path, name, starts):
    assert all_hits(read_content(tmp_path, fixture_text(name)))["protein_starts"][1] == starts


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("msms.txt", {"Oxidation (M)": "ox", "Acetyl (Protein N-term)": "ac", "S(Phospho (STY))": "pS"}),
        ("msms.txt", {"Reverse": "Decoy", "Scan number": "Scan Number", "Oxidation (M)": "Our own (M)"}),
        ("comet.txt", {"modifications": "unused", "15.9949]": "16.0]", "79.9663]": "80.0]"}),
        ("comet.txt", {"modifications": "unused", "modified_peptide": "peptide", "[15.9949]": "*"}),
        ("tide-search.txt", {"target/decoy": "unused", "_n": ""}),
        ("psm.tsv", {"N-term(": "n(", "Calculated Peptide Mass": "Peptide Mass"}),
        ("peaks.csv", {",Z,": ",unused,", "-10lgP": "-10LgP", "LVNEL": "LV(sub A)NEL"}),
        ("amanda.csv", {"57.021464": "57,021464"}),
        ("discoverer.txt", {"m/z [Da]": "mz in Da", "Theo. MH+ [Da]": "Theo MHplus in Da"}),
        ("discoverer.txt", {"Annotated ": "", "[K].": "", ".[AG]": "", "Theo. MH+": "unused", "XCorr": "IonScore"}),
        (
            "search.mzTab",
            {"7-UNIMOD:21": "5[MS,MS:1001876, probability, 0.1]|7[MS,MS:1001876, probability, 0.9]-UNIMOD:21"},
        ),
        ("search.mzTab", {"MOD:00425": "MOD:00425,7-[MS, MS:1001524, fragment neutral loss, 63.998285]"}),
    ],
)
def test_other_versions_give_the_same_peptidoforms(tmp_path, name, changes):
    text = fixture_text(name)
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    hits = all_hits(read_content(tmp_path, text))
    assert hits["peptidoform"].tolist() == FORMS
    assert hits["is_decoy"].tolist() == [False, False, False, True]
    assert hits["charge"].tolist() == [2, 2, 3, 2]


def maxquant_row(sequence, scan, n_term=0.0, on_k=0.0, on_r=0.0, **more):
    """The labels show only in the fragments."""

    def residues(part):
        return fast_mass(part) - WATER + on_k * part.count("K") + on_r * part.count("R")

    ions = {f"b{n}": residues(sequence[:n]) + n_term + PROTON for n in (2, 3)}
    ions |= {f"y{n}": residues(sequence[-n:]) + WATER + PROTON for n in (1, 4)}
    return {
        **{"Raw file": "run1", "Scan number": scan, "Modified sequence": f"_{sequence}_", "Charge": 2, "Score": 80},
        **{"Type": "MULTI-MSMS", "Mass": fast_mass(sequence), "m/z": fast_mass(sequence) / 2 + PROTON},
        **{"Mass error [ppm]": 0, "Matches": ";".join(ions), "Mass deviations [Da]": ";".join(["0.2"] * len(ions))},
        **{"Masses": ";".join(str(mz - 0.2) for mz in ions.values()), **more},
    }


def test_maxquants_isobaric_labels_come_from_its_fragments(tmp_path):
    reporter = {"Reporter intensity 1": 5}
    rows = [maxquant_row(each, scan, 229.162932, 229.162932, **reporter) for scan, each in enumerate(PEPTIDES)]
    hits = all_hits(read_content(tmp_path, table_text(rows)))
    assert hits["peptidoform"][1:3].tolist() == ["[TMT6plex]-AEFVEVTK[TMT6plex]", "[TMT6plex]-YLYEIAR"]
    assert hits["precursor_mz"][1] == pytest.approx(461.74765 + 229.16293, abs=1e-4)
    assert not hits["mass_mismatch"].any()


def test_only_maxquants_heavy_state_gets_silac_labels(tmp_path):
    rows = [
        maxquant_row(each, 100 * state + scan, 0, 8.014199 * state, 10.008269 * state, **{"Labeling state": state})
        for state in (0, 1)
        for scan, each in enumerate(PEPTIDES)
    ]
    forms = all_hits(read_content(tmp_path, table_text(rows)))["peptidoform"].tolist()
    assert forms[:7] == PEPTIDES
    assert forms[8:10] == ["AEFVEVTK[Label:13C(6)15N(2)]", "YLYEIAR[Label:13C(6)15N(4)]"]


def test_a_second_peptide_is_a_query_of_its_own(tmp_path):
    rows = [maxquant_row("AEFVEVTK", 5), maxquant_row("YLYEIAR", 5, Type="MULTI-SECPEP")]
    (search,) = read_content(tmp_path, table_text(rows))
    assert search.queries["scan"].tolist() == [5, 5]
    assert search.queries["precursor_mz"].tolist() == pytest.approx([461.7477, 464.2504], abs=1e-3)


@pytest.mark.parametrize(("behind_best", "queries"), [(0, 2), (10, 1)])
def test_sages_later_rank_is_a_rival_unless_the_search_was_chimeric(tmp_path, behind_best, queries):
    def row(sequence, rank, **more):
        masses = {"expmass": 921.481, "calcmass": fast_mass(sequence)}
        return {
            "peptide": sequence,
            "scannr": 5,
            "label": 1,
            "charge": 2,
            "poisson": -3,
            "rank": rank,
            **masses,
            **more,
        }

    rows = [row("AEFVEVTK", 1, hyperscore=30, delta_best=0), row("YLYEIAR", 2, hyperscore=20, delta_best=behind_best)]
    assert len(read_content(tmp_path, table_text(rows))[0].queries) == queries


def test_discoverers_engines_are_separate_searches_and_a_lost_methionine_is_dropped(tmp_path):
    shared = {"Charge": 2, "m/z [Da]": 482.753, "First Scan": 5, "Annotated Sequence": "[-].mAEFVEVTK.[L]"}
    shared |= {"Modifications": "N-Term(Prot)(Met-loss+Acetyl)", "Theo. MH+ [Da]": 964.4986}
    rows = [
        {**shared, "Identifying Node": "Sequest HT (A2)", "XCorr": 3.1, "Ions Score": ""},
        {**shared, "Identifying Node": "Mascot (A4)", "XCorr": "", "Ions Score": 55},
    ]
    searches = read_content(tmp_path, table_text(rows))
    assert [(each.info.engine, each.info.score_name) for each in searches] == [
        ("SEQUEST", "XCorr"),
        ("Mascot", "Ions Score"),
    ]
    assert all_hits(searches)["peptidoform"].tolist() == ["[Acetyl]-AEFVEVTK"] * 2
    assert not all_hits(searches)["mass_mismatch"].any()


def test_average_masses_are_not_taken_for_a_fixed_modification(tmp_path):
    masses = {each: calculate_mass(sequence=each, average=True) for each in PEPTIDES}
    rows = [
        {"scan": scan, "charge": 2, "exp_neutral_mass": mass, "calc_neutral_mass": mass, "peptide": each, "xcorr": 2}
        for scan, (each, mass) in enumerate(masses.items())
    ]
    (search,) = read_content(tmp_path, table_text(rows))
    assert search.info.average_masses
    assert search.hits["peptidoform"].tolist() == PEPTIDES


def test_given_fixed_modifications_replace_the_inferred_ones(tmp_path):
    hits = all_hits(read_content(tmp_path, fixture_text("msms.txt"), fixed_modifications=["none"]))
    assert hits["mass_mismatch"].tolist() == [False, True, True, False]


def test_a_q_value_is_never_the_engines_score(tmp_path):
    text = fixture_text("search.mzTab").replace("Mascot:score", "Posterior Error Probability")
    for asked in (None, "percolator:Q value"):
        with pytest.raises(PostsearchError, match="no score of the search engine's own"):
            read_content(tmp_path, text, engine_score=asked)


def test_another_score_can_be_named(tmp_path):
    (search,) = read_content(tmp_path, fixture_text("comet.txt"), engine_score="delta_cn")
    assert search.hits["engine_order"].tolist() == [0.5, 0.4, 0.3, 0.1]


def test_the_shift_of_an_open_search_goes_on_the_one_site_that_msfragger_marks(tmp_path):
    rows = [
        {"scannum": scan, "peptide": each, "charge": 2, "modification_info": "", "hyperscore": 30, "best_locs": each}
        | {"calc_neutral_pep_mass": fast_mass(each), "precursor_neutral_mass": fast_mass(each) + 79.9663 * (scan < 2)}
        for scan, each in enumerate(PEPTIDES)
    ]
    rows[0]["best_locs"], rows[1]["best_locs"] = "LVNELtEFAK", "AEFVEvtK"
    forms = all_hits(read_content(tmp_path, table_text(rows)))["peptidoform"]
    assert forms[:3].tolist() == ["LVNELT[Phospho]EFAK", "[Phospho]?AEFVEVTK", "YLYEIAR"]
