"""The protein groups that the page and the console show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.phrases import counted
from postsearch.results.folder import OutputFolder
from postsearch.results.positions import protein_sequences
from postsearch.results.proteins import describe_groups, group_peptides

# A run with more groups than this is no gel band or pull-down, and its first few say little.
_MOST_IN_A_SMALL_RUN = 200
_NAMED = 5
_LONGEST_DESCRIPTION = 60
_PEPTIDES_PER_PRECURSOR = 4
_GROUP_COLUMNS = [
    *("protein", "proteins", "subset_proteins", "description", "peptides", "psms", "q_value"),
    *("best_rank", "length", "coverage", "contaminant"),
]


class ShownProteins(NamedTuple):
    groups: pd.DataFrame  # most peptides first; `group` numbers them
    peptides: pd.DataFrame  # as `group_peptides` gives them

    def first(self, room: int) -> "ShownProteins":
        """The groups that fit a page with room for so many precursors."""
        sizes = np.bincount(self.peptides["group"], minlength=len(self.groups))
        count = min(max(int(np.sum(np.cumsum(sizes) <= _PEPTIDES_PER_PRECURSOR * room)), 1), room)
        return ShownProteins(self.groups.iloc[:count], self.peptides[self.peptides["group"] < count])


def shown_proteins(folder: OutputFolder) -> ShownProteins:
    groups = _by_evidence(folder)
    peptides = group_peptides(folder, groups["protein"])
    groups = describe_groups(folder, groups, peptides)[_GROUP_COLUMNS].astype({"length": "float64"})
    sequences = protein_sequences(folder)
    groups = groups.assign(
        group=groups.index, sequence=[sequences.get(name, "") for name in groups["protein"].tolist()]
    )
    return ShownProteins(groups, peptides)


def top_protein_lines(folder: OutputFolder) -> Iterator[str]:
    """For a small run, its first few groups."""
    if not 0 < folder.summary.counts.proteins <= _MOST_IN_A_SMALL_RUN:
        return
    groups = _by_evidence(folder)
    for row in groups.head(_NAMED).to_dict("records"):
        description = " ".join(row["description"].split())
        description = description[:_LONGEST_DESCRIPTION] + "..." * (len(description) > _LONGEST_DESCRIPTION)
        facts = [counted(row["peptides"], "peptide"), counted(row["psms"], "PSM")]
        facts += [f"{row['coverage']:.0f}% covered"] if pd.notna(row["coverage"]) else []
        facts += ["a contaminant"] * row["contaminant"]
        yield f"{row['protein']} {description}".strip() + ": " + ", ".join(facts)
    if len(groups) > _NAMED:
        yield f"and {len(groups) - _NAMED:,} more"


def _by_evidence(folder: OutputFolder) -> pd.DataFrame:
    """proteins.tsv is in order of score, which counts only a group's ten best peptides."""
    groups = folder.table("proteins")
    assert groups is not None
    return groups.sort_values("peptides", ascending=False, kind="stable", ignore_index=True)
