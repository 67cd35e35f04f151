"""The table of one list's hits, with the writers' known faults repaired."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.search import SearchInfo
from postsearch.readers.mass_check import correct_mass_type
from postsearch.readers.mzidentml.elements import referred_to
from postsearch.readers.mzidentml.mass_tables import add_labels
from postsearch.readers.mzidentml.protocol import Protocol
from postsearch.readers.mzidentml.results import Results
from postsearch.readers.placement import Placer

# A writer's slip counts as proven when nearly every hit shows it, within this m/z.
_NEARLY_ALL, _FEWEST_FOR_PROOF, _CLOSE_MZ = 0.8, 3, 0.4


def hit_table(
    results: Results, queries: pd.DataFrame, accessions: dict[str, str], protocol: Protocol, info: SearchInfo
) -> pd.DataFrame:
    rows = np.array([hit.query_row for hit in results.hits])
    charge = queries["charge"].to_numpy()[rows]
    calc_mz = np.array([hit.calc_mz for hit in results.hits])
    hits = pd.DataFrame(
        {
            "query_row": rows,
            "sequence": [hit.peptide.sequence for hit in results.hits],
            "peptidoform": [hit.peptide.peptidoform for hit in results.hits],
            "calc_mass": np.where((charge > 0) & (calc_mz > 0), (calc_mz - PROTON) * charge, np.nan),
            **_protein_columns(results, accessions),
            "previous_residue": [hit.evidence[0].previous_residue if hit.evidence else "" for hit in results.hits],
            "next_residue": [hit.evidence[0].next_residue if hit.evidence else "" for hit in results.hits],
            "is_decoy": [bool(hit.evidence) and all(each.is_decoy for each in hit.evidence) for hit in results.hits],
            "engine_rank": [hit.engine_rank for hit in results.hits],
        }
    )
    hits["engine_rank"] += int(hits["engine_rank"].min() == 0)  # Comet counts from 0
    placement = _place(hits, results, protocol, info)
    if correct_mass_type(info, hits["sequence"], placement.unexplained):
        placement = _place(hits, results, protocol, info)
    _restore_protons(hits, queries, placement, info)
    placement.add_proven(protocol.declared)
    placement.finish()
    return hits


def _place(hits: pd.DataFrame, results: Results, protocol: Protocol, info: SearchInfo) -> Placer:
    placement = Placer(hits, info)
    placement.add_rows((row, *site) for row, hit in enumerate(results.hits) for site in hit.peptide.sites)
    placement.add_fixed(protocol.declared)
    tables = [referred_to(protocol.mass_tables, hit.mass_table_id, {}) for hit in results.hits]
    add_labels(placement, hits["sequence"].tolist(), tables)
    return placement


def _protein_columns(results: Results, accessions: dict[str, str]) -> dict[str, list[str]]:
    """A protein that holds the peptide twice is named once, with its first start."""
    proteins, starts = [], []
    for hit in results.hits:
        start_in: dict[str, str] = {}
        for evidence in hit.evidence:
            start_in.setdefault(accessions[evidence.protein_id], evidence.start)
        proteins.append(";".join(start_in))
        starts.append(";".join(start_in.values()).rstrip(";"))
    return {"proteins": proteins, "protein_starts": starts}


def _restore_protons(hits: pd.DataFrame, queries: pd.DataFrame, placement: Placer, info: SearchInfo) -> None:
    """OMSSA's converter gives mass over charge without the protons."""
    rows = hits["query_row"].to_numpy()
    charge = np.maximum(queries["charge"].to_numpy()[rows], 1)

    def lacks_proton(mz_error: np.ndarray) -> bool:
        return len(rows) >= _FEWEST_FOR_PROOF and bool(np.mean(np.abs(mz_error + PROTON) < _CLOSE_MZ) >= _NEARLY_ALL)

    if lacks_proton(placement.unexplained / charge):
        hits["calc_mass"] += charge * PROTON
        placement.unexplained += charge * PROTON
    if lacks_proton(queries["precursor_mz"].to_numpy()[rows] - hits["calc_mass"].to_numpy() / charge - PROTON):
        queries["precursor_mz"] += PROTON
        info.warnings.append("The file's precursor m/z values are one proton too low. They were corrected.")
