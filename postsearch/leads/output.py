"""leads.tsv and leads.mgf: the good spectra that stayed unexplained, with the peptides that nearly fit them."""

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.chemistry.masses import WATER
from postsearch.core.search import SearchInfo
from postsearch.core.spectra import Spectra, take_spectra
from postsearch.core.storage import to_arrow
from postsearch.core.tables import make_table
from postsearch.leads import CANDIDATE_SCHEMA, Sources, find_leads
from postsearch.readers.decoys import is_decoy_accession
from postsearch.readers.fasta import Protein
from postsearch.results.columns import with_empty_cells
from postsearch.results.folder import OutputFolder
from postsearch.results.mgf import write_mgf
from postsearch.results.tsv import write_tsv

_LISTED = [
    *("precursor", "run", "query", "spectrum", "scan", "exd_scan", "charge", "precursor_mz", "retention_time"),
    *("s_score", "identifiable", "rst"),
]
_PEPTIDE = ["sequence", "modifications", "proteins"]


def write_leads(folder: OutputFolder, proteins: dict[str, Protein]) -> int:
    """Write both files, and return how many precursors they concern. `proteins` are the FASTA's, by accession."""
    unexplained = _unexplained(folder)
    has_tag = unexplained["n_terminal_mass"].notna()
    unexplained["in_mgf"] = has_tag | ((~has_tag).cumsum() <= folder.settings.leads.untagged_spectra)
    spectra = _searchable(folder.spectra(unexplained["precursor"][unexplained["in_mgf"]]))
    write_mgf(folder.path / "leads.mgf", spectra)

    tagged, leads = unexplained[has_tag], make_table(CANDIDATE_SCHEMA, {})
    if len(tagged):
        leads = find_leads(tagged, spectra, _sources(folder, tagged["precursor"], proteins), folder.settings)
    table = unexplained[[*_LISTED, "n_terminal_mass", "c_terminal_mass", "in_mgf"]]
    table = table.merge(leads, "left", on="precursor").sort_values("lead_rank", key=pd.isna, kind="stable")
    write_tsv(folder.path / "leads.tsv", with_empty_cells(to_arrow(table)))
    return len(unexplained)


def _unexplained(folder: OutputFolder) -> pd.DataFrame:
    """The class B precursors that were not accepted, most identifiable first, with the masses beside each tag."""
    precursors = folder.precursors
    chosen = (precursors["class"] == "B") & ~precursors["accepted"]
    table = precursors.loc[chosen, [*_LISTED, "run_index", "rst_masses", "monoisotopic_mass"]]
    lists = pa.chunked_array([table["rst_masses"]], pa.list_(pa.float64())).combine_chunks()
    offsets, masses = np.asarray(lists.offsets), np.append(lists.values, np.nan)
    has_tag = offsets[1:] > offsets[:-1]
    tolerances = np.array([run.facts.tag_tolerance for run in folder.summary.runs], np.float64)
    table = table.assign(
        n_terminal_mass=np.where(has_tag, table["monoisotopic_mass"] - masses[offsets[1:] - 1], np.nan).round(4),
        c_terminal_mass=np.where(has_tag, masses[offsets[:-1]] - WATER, np.nan).round(4),
        tag_tolerance=tolerances[table["run_index"].to_numpy()],
    )
    return table.sort_values(["identifiable", "precursor"], ascending=[False, True], ignore_index=True)


def _searchable(spectra: Spectra) -> Spectra:
    is_ms2 = spectra.table["ms_level"].to_numpy() == 2
    return take_spectra(spectra, np.flatnonzero(is_ms2 & (np.diff(spectra.offsets) > 0)))


def _sources(folder: OutputFolder, precursors: pd.Series, proteins: dict[str, Protein]) -> Sources:
    """A decoy explains nothing, and leads are outside the FDR, so decoys are left out."""
    searches = list[SearchInfo](folder.summary.searches)
    hits = folder.hits(["precursor", "is_decoy", *_PEPTIDE], precursors.to_numpy())
    for tag in {search.decoy_tag for search in searches}:
        proteins = {name: protein for name, protein in proteins.items() if not is_decoy_accession(name, tag)}
    sequences = {name: protein.sequence for name, protein in proteins.items()}
    accepted = folder.precursors.loc[folder.precursors["accepted"], _PEPTIDE]
    return Sources(hits[~hits["is_decoy"]], accepted, sequences, searches)
