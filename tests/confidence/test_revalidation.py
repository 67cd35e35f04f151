import pandas as pd

from postsearch.confidence.revalidation import COLUMNS, judge_authors_hits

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
    hits = pd.DataFrame(CASES, columns=[*names, "is_decoy"])
    hits = hits.assign(peptidoform=hits["sequence"], has_spectrum=hits["precursor"] > 0)
    table, counts = judge_authors_hits(hits.assign(**{name: 0 for name in COLUMNS if name not in hits}))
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
