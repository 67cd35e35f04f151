import pandas as pd

from postsearch.confidence.revalidation import COLUMNS, judge_authors_hits
from tests.confidence.candidates import hits, judge, search

OXIDISED = "{}:15.994915:Oxidation"
# precursor, sequence, modifications, the authors' verdict, why left out, wins, accepted, is a decoy
CASES = [
    (0, "PEPTIDE", "", True, "", True, True, False),
    (1, "MAMIK", OXIDISED.format(1), True, "", False, False, False),
    (1, "MAMLK", OXIDISED.format(3), False, "", True, True, False),
    (0, "TIED", "", True, "", False, False, False),
    (2, "VETOED", "", True, "vetoed", False, False, False),
    (3, "SECOND", "", True, "", False, False, False),
    (3, "FIRST", "", False, "", True, True, False),
    (4, "BEATEN", "", True, "", False, False, False),
    (4, "DECOY", "", True, "", True, False, True),
    (5, "WEAK", "", True, "", True, False, False),
    (6, "TOLERANT", "", True, "error_tolerant", False, False, False),
    (7, "NEW", "", False, "", True, True, False),
]


def test_each_accepted_hit_holds_or_falls_for_one_reason():
    names = ["precursor", "sequence", "modifications", "author_accepted", "left_out", "is_winner", "accepted"]
    table = pd.DataFrame(CASES, columns=[*names, "is_decoy"])
    table = table.assign(peptidoform=table["sequence"], has_spectrum=table["precursor"] > 0)
    table, counts = judge_authors_hits(table.assign(**{name: 0 for name in COLUMNS if name not in table}))
    assert {row.peptidoform: (row.holds, row.reason, row.winner) for row in table.itertuples()} == {
        "PEPTIDE": (True, "", ""),
        "MAMIK": (True, "", "MAMLK"),
        "VETOED": (False, "tag_conflict", ""),
        "SECOND": (False, "better_candidate", "FIRST"),
        "BEATEN": (False, "better_candidate", "DECOY"),
        "WEAK": (False, "weak_score", ""),
        "TOLERANT": (False, "not_judged", ""),
    }
    assert table["peptidoform"][table["winner_is_decoy"]].tolist() == ["BEATEN"]
    assert (counts.accepted, counts.hold, counts.hold_without_spectrum, counts.added) == (7, 2, 1, 2)
    assert "5 fall: 1 for a conflict with the tag" in counts.sentence


def test_a_cut_list_without_decoys_or_expect_values_is_its_authors_less_the_vetoed():
    candidates = hits(
        [9.0, 5.0, 1.0, 4.0], author_accepted=[True, True, True, False], vetoed=[False, True, False, False]
    )
    result = judge(candidates, [search("SEQUEST", filtered=True)], score="rescored")
    assert result.hits["accepted"].tolist() == [True, False, True, False]
    assert result.summary.by_authors_verdict and result.summary.fdr is None
    assert "the hits that the files mark as accepted" in result.warnings[0]
    assert judge(candidates, [search("SEQUEST")], score="rescored").summary.fdr_method == "model"
