"""What the exports have in common: rows, protein lists, modifications and text that stays text."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, Modification, decode, label, proforma
from postsearch.chemistry.unimod import entry_named
from postsearch.confidence.accessions import accessions_of
from postsearch.core.search import SearchedModification
from postsearch.results.summary import SearchRecord
from postsearch.results.tsv import FORMULA

BATCH_ROWS = 20_000

_DECOY_TAG = "DECOY_"
_NO_PROTEIN = "unknown"
_BREAKS_A_LINE = re.compile("[\x00-\x1f\x7f\x85\u2028\u2029]")
_FORMULA = re.compile(FORMULA)


def searched_modifications(searches: list[SearchRecord]) -> list[SearchedModification]:
    return list({repr(entry): entry for info in searches for entry in info.modifications}.values())


def records(table: pd.DataFrame) -> Iterator[dict[Any, Any]]:
    """Each row as plain Python values, a batch at a time."""
    for start in range(0, len(table), BATCH_ROWS):
        batch = table.iloc[start : start + BATCH_ROWS]
        for values in zip(*(batch[name].tolist() for name in table), strict=True):
            yield dict(zip(table.columns, values, strict=True))


def protein_links(hits: pd.DataFrame, searches: list[SearchRecord]) -> pd.DataFrame:
    """A row for each protein of each hit: `hit` (its row in `hits`) and `accession`, which may be `unknown`.

    Other tools know a decoy by its accession, so one that bears a target's, as Mascot's do, is given a tag.
    """
    listed = accessions_of(hits, [*searches]).drop(columns="place")
    bare = np.setdiff1d(np.arange(len(hits)), listed["hit"])
    unknown = pd.DataFrame({"hit": bare, "accession": _NO_PROTEIN, "as_read": _NO_PROTEIN}).astype(listed.dtypes)
    listed = pd.concat([listed, unknown]).sort_values("hit", kind="stable", ignore_index=True)
    untagged = hits["is_decoy"].to_numpy()[listed["hit"]] & (listed["accession"] == listed["as_read"])
    listed["accession"] = listed["as_read"].mask(untagged, _DECOY_TAG + listed["as_read"])
    return listed[["hit", "accession"]].drop_duplicates(ignore_index=True)


def calculated_mz(hits: pd.DataFrame) -> pd.Series:
    return (hits["calc_mass"] / hits["charge"].where(hits["charge"] > 0) + PROTON).round(6)


def located_modifications(hit: dict[str, Any]) -> Iterator[tuple[int | None, Modification]]:
    """Positions as the PSI formats count them, the C-terminus after the last residue; None for an uncertain site."""
    sequence, peptidoform = hit["sequence"], hit["peptidoform"]
    modifications, is_plain = decode(hit["modifications"]), peptidoform == proforma(sequence, hit["modifications"])
    for modification in modifications:
        if modification.position == UNPLACED or not (is_plain or _is_placed(modification, modifications, peptidoform)):
            yield None, modification
        else:
            yield len(sequence) + 1 if modification.position == C_TERM else modification.position, modification


def _is_placed(modification: Modification, modifications: tuple[Modification, ...], peptidoform: str) -> bool:
    """Whether the ProForma gives each modification of this kind a site of its own, and no group or `?`."""
    tag = label(modification)
    placed = re.findall(rf"\[{re.escape(tag)}\](?![?^])", peptidoform)
    return len(placed) == sum(label(other) == tag for other in modifications)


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
    return "'" + text if _FORMULA.match(text) else text
