"""What the exports have in common: rows, protein lists, modifications and text that stays text."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import N_TERM, UNPLACED, decode
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, entry_named
from postsearch.confidence.summary import ConfidenceSummary
from postsearch.core.search import SearchedModification
from postsearch.evidence.sites.acceptors import confined
from postsearch.results.folder import OutputFolder
from postsearch.results.positions import UNKNOWN, peptide_positions
from postsearch.results.summary import SearchRecord
from postsearch.results.tsv import FORMULA

BATCH_ROWS = 20_000
NO_PROTEIN = "unknown"

_DECOY_TAG = "DECOY_"
_BREAKS_A_LINE = re.compile("[\x00-\x1f\x7f\x85\u2028\u2029]")
_FORMULA = re.compile(FORMULA)


def searched_modifications(searches: list[SearchRecord]) -> list[SearchedModification]:
    """Each once. One that sits on a terminus itself has that as its `terminus` too."""
    entries = (confined(entry) for info in searches for entry in info.modifications)
    ends = (N_TERM_SITE, C_TERM_SITE)
    entries = (entry.model_copy(update={"terminus": entry.site}) if entry.site in ends else entry for entry in entries)
    return list({repr(entry): entry for entry in entries}.values())


def records(table: pd.DataFrame) -> Iterator[dict[Any, Any]]:
    """Each row as plain Python values, a batch at a time."""
    for start in range(0, len(table), BATCH_ROWS):
        batch = table.iloc[start : start + BATCH_ROWS]
        for values in zip(*(batch[name].tolist() for name in table), strict=True):
            yield dict(zip(table.columns, values, strict=True))


def protein_links(folder: OutputFolder, hits: pd.DataFrame) -> pd.DataFrame:
    """As `peptide_positions`, but each hit has a row, if only for the protein `unknown`.

    Other tools know a decoy by its accession, so one that bears a target's, as Mascot's do, is given a tag.
    """
    links = peptide_positions(folder, hits)
    bare = np.setdiff1d(np.arange(len(hits)), links["hit"])
    blank = {name: "" if links[name].dtype == "str" else UNKNOWN for name in links}
    unknown = pd.DataFrame(blank | {"hit": bare, "accession": NO_PROTEIN, "as_read": NO_PROTEIN}).astype(links.dtypes)
    links = pd.concat([links, unknown]).sort_values("hit", kind="stable", ignore_index=True)
    untagged = hits["is_decoy"].to_numpy()[links["hit"]] & (links["accession"] == links["as_read"])
    links["accession"] = links["as_read"].mask(untagged, _DECOY_TAG + links["as_read"])
    return links.drop_duplicates(["hit", "accession"], ignore_index=True)


def fdr_basis(confidence: ConfidenceSummary, of: str) -> str:
    """Whether the FDR of `psms` or `proteins` was counted on decoys, extrapolated or modelled."""
    return str(getattr(confidence.estimates, of).basis) if confidence.estimates else "counted"


def calculated_mz(hits: pd.DataFrame) -> pd.Series:
    return (hits["calc_mass"] / hits["charge"].where(hits["charge"] > 0) + PROTON).round(6)


def unimod_accession(name: str) -> str:
    entry = entry_named(name) if name else None
    return f"UNIMOD:{entry.accession}" if entry else ""


def shifts_by_position(modifications: str) -> dict[int, float]:
    """The summed shift at each position, for notations with one number a site. Unplaced ones join the N-terminus."""
    shifts: dict[int, float] = {}
    for position, mass, _ in decode(modifications):
        site = N_TERM if position == UNPLACED else position
        shifts[site] = shifts.get(site, 0.0) + mass
    return shifts


def one_cell(text: str) -> str:
    """For tab-delimited formats that have no quoting: control characters become spaces, and formulas text."""
    text = _BREAKS_A_LINE.sub(" ", text)
    return "'" + text if _FORMULA.match(text) and text[0] != "'" else text
