"""Which of the hits that a file marks as accepted hold, which fall, and why."""

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import decode
from postsearch.core.phrases import counted
from postsearch.core.record import Record

# What `judge_authors_hits` reads of the hits
COLUMNS = (
    *("precursor", "search", "run", "query", "spectrum", "scan", "charge", "precursor_mz", "has_spectrum"),
    *("sequence", "modifications", "peptidoform", "proteins", "is_decoy", "engine_score", "author_accepted"),
    *("rst_verdict", "left_out", "score", "q_value", "is_winner", "accepted"),
)
# In the order in which they are tried, with the words for each
REASONS = {
    "tag_conflict": "a conflict with the tag",
    "not_judged": "no usable score",
    "better_candidate": "a better candidate",
    "weak_score": "a weak score",
}
_SHOWN = ["run", "query", "spectrum", "scan", "charge", "precursor_mz", "peptidoform", "proteins", "engine_score"]
SAME_MASS = 0.02


class Revalidation(Record):
    """Counts of the authors' accepted hits."""

    accepted: int
    hold: int
    tag_conflict: int
    not_judged: int
    better_candidate: int
    weak_score: int
    hold_without_spectrum: int
    added: int  # PSMs of the same searches that are accepted here and were not by the authors

    @property
    def reasons(self) -> dict[str, int]:
        """How many fall, by the words for the reason."""
        return {words: count for name, words in REASONS.items() if (count := getattr(self, name))}

    @property
    def sentence(self) -> str:
        falling = ", ".join(f"{count:,} for {words}" for words, count in self.reasons.items())
        fallen = self.accepted - self.hold
        parts = [
            f"{self.hold:,} of the {counted(self.accepted, 'hit')} that the file marks as accepted hold"
            + (f" ({self.hold_without_spectrum:,} without a spectrum to test)" if self.hold_without_spectrum else ""),
            f"{fallen:,} fall{'s' * (fallen == 1)}: {falling}" if falling else "",
            f"{self.added:,} more {'is' if self.added == 1 else 'are'} accepted here" if self.added else "",
        ]
        return "; ".join(filter(None, parts))


def judge_authors_hits(hits: pd.DataFrame) -> tuple[pd.DataFrame, Revalidation]:
    """A row for each accepted hit of the authors, those that fall first. `hits` has their rivals too."""
    claimed = hits[hits["author_accepted"].fillna(False).to_numpy(bool) & ~hits["is_decoy"].to_numpy()]
    winners = hits[hits["is_winner"]].set_index("precursor")
    # A query counts once, though several peptides or sites may tie for it; and so does a hit that two engines share.
    claimed = claimed.assign(is_same=_same_peptide(claimed, winners.reindex(claimed["precursor"])))
    claimed = claimed.sort_values(["is_same", "is_winner"], ascending=False, kind="stable")
    claimed = claimed.drop_duplicates(["precursor", "search", "query"]).drop_duplicates(["precursor", "peptidoform"])
    claimed = claimed.reset_index(drop=True)
    winner = winners.reindex(claimed["precursor"]).reset_index(drop=True)
    has_winner, is_same = winner["sequence"].notna().to_numpy(), claimed["is_same"].to_numpy()
    holds = is_same & winner["accepted"].eq(True).to_numpy()
    tests = [
        claimed["left_out"] == "vetoed",
        claimed["left_out"].isin(["error_tolerant", "without_score"]),
        has_winner & ~is_same,
        ~holds,
    ]
    reason = np.where(holds, "", np.select(tests, list(REASONS), ""))
    table = claimed[_SHOWN].assign(
        holds=holds,
        reason=pd.array(reason, dtype="str"),
        has_spectrum=claimed["has_spectrum"],
        rst_verdict=claimed["rst_verdict"],
        score=winner["score"].where(is_same, claimed["score"]),
        q_value=winner["q_value"].where(is_same),
        winner=winner["peptidoform"].where(winner["peptidoform"] != claimed["peptidoform"]).fillna(""),
        winner_is_decoy=winner["is_decoy"].eq(True),
        winner_accepted=winner["accepted"].eq(True),
    )
    has_verdicts = winners["search"].isin(claimed["search"].unique())
    is_added = winners["accepted"] & has_verdicts & ~winners.index.isin(claimed["precursor"][holds])
    counts = Revalidation(
        accepted=len(table),
        hold=int(holds.sum()),
        **{name: int((reason == name).sum()) for name in REASONS},
        hold_without_spectrum=int((holds & ~claimed["has_spectrum"]).sum()),
        added=int(is_added.sum()),
    )
    return table.sort_values(["holds", "reason", "score"], ascending=[True, True, False], kind="stable"), counts


def _same_peptide(first: pd.DataFrame, second: pd.DataFrame) -> np.ndarray:
    """As in `postsearch compare`: I is L, and the modifications may be on other sites."""
    letters = [each["sequence"].fillna("").str.replace("[IJ]", "L", regex=True).to_numpy() for each in (first, second)]
    masses = [total_shifts(each["modifications"].fillna("")) for each in (first, second)]
    return np.asarray((letters[0] == letters[1]) & (np.abs(masses[0] - masses[1]) <= SAME_MASS), bool)


def total_shifts(modifications: pd.Series) -> np.ndarray:
    codes, texts = pd.factorize(modifications)
    return np.array([sum(modification.mass for modification in decode(text)) for text in texts], np.float64)[codes]
