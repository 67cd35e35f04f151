"""The table of candidates for tagged precursors, likeliest first."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.chemistry.modifications import proforma
from postsearch.core.compiled import kernel_array, run_in_blocks
from postsearch.core.settings import Settings
from postsearch.core.settings.tags import LeadSettings
from postsearch.core.spectra import CAD, EXD, Spectra
from postsearch.core.tables import INDEX, NUMBER, TEXT, Column, make_table
from postsearch.core.tolerance import HIGH_RESOLUTION_DA
from postsearch.evidence.deisotope import peaks_of
from postsearch.leads.candidates import HIT, Candidates, Sources, gather_candidates
from postsearch.leads.fitting import Fits, ScanRows, SequenceTags, examine_pairs
from postsearch.leads.index import search_peptides
from postsearch.leads.shifts import NO_SHIFT, Naming, name_shift, name_sites, shift_rules

CANDIDATE_SCHEMA = {
    "precursor": INDEX,
    "lead_rank": Column("Int64", None),
    "sequence": TEXT,
    "peptidoform": TEXT,  # before the shift
    "proteins": TEXT,
    "source": TEXT,
    "mass_shift": NUMBER,
    "region": TEXT,
    "sites": TEXT,
    "modification": TEXT,
    "alternatives": TEXT,
    "supported_bonds": Column("Int64", None),
    "fitting_peptides": Column("Int64", None),
}

_REARRANGED = "Other residues or order"
# Log-odds of a bond with and without a fragment, for the true peptide against one that fits the tag by chance
_SUPPORTED, _UNSUPPORTED = 2.0, -1.5
# The bonds next to the termini often show no fragment, so none is asked of them.
_END_BONDS = 2
# A runner-up this far behind is not worth a look.
_LISTED_MARGIN = 5.0


def find_leads(tagged: pd.DataFrame, spectra: Spectra, sources: Sources, settings: Settings) -> pd.DataFrame:
    """`tagged` has `precursor`, `charge`, `rst_masses`, `monoisotopic_mass` and `tag_tolerance`, for tags only.

    `spectra.table` has `precursor` too.
    """
    if tagged.empty:
        return make_table(CANDIDATE_SCHEMA, {})
    candidates = gather_candidates(sources, settings.leads)
    pairs, fitting_peptides = _propose(tagged, candidates, settings)
    pairs = _examine(pairs, tagged, candidates, spectra, settings.leads)
    pairs = pd.concat([pairs, candidates.describe(pairs["peptide"].to_numpy())], axis=1)
    leads = _choose(pairs, settings.leads)
    tag = leads["tag"].to_numpy()
    columns = {
        "precursor": tagged["precursor"].to_numpy()[tag],
        "lead_rank": leads.groupby("tag").cumcount() + 1,
        "peptidoform": list(map(proforma, leads["sequence"].tolist(), leads["modifications"].tolist())),
        "mass_shift": leads["shift"].round(4) + 0.0,
        "supported_bonds": leads["supported"],
        "fitting_peptides": np.maximum(fitting_peptides[tag], np.bincount(tag)[tag]),
    }
    return make_table(CANDIDATE_SCHEMA, {**leads[["sequence", "proteins", "source"]], **columns, **_explain(leads)})


def _tags(tagged: pd.DataFrame, settings: LeadSettings) -> SequenceTags:
    lists = pa.array(tagged["rst_masses"], pa.list_(pa.float64()))
    mass = kernel_array(tagged["monoisotopic_mass"], np.float64)
    return SequenceTags(
        kernel_array(pc.list_flatten(lists), np.float64),
        np.concatenate([[0], np.cumsum(np.asarray(pc.list_value_length(lists), np.int64))]),
        mass,
        np.maximum(tagged["tag_tolerance"].to_numpy(np.float64), settings.ppm * 1e-6 * mass),
    )


def _propose(tagged: pd.DataFrame, candidates: Candidates, settings: Settings) -> tuple[pd.DataFrame, np.ndarray]:
    """Pairs of `tag` and `peptide`, and how many peptides fit each tag. At low resolution a FASTA fits any tag."""
    hits = candidates.known[candidates.known["source"] == HIT]
    own = pd.DataFrame({"tag": pd.Index(tagged["precursor"]).get_indexer(hits["precursor"]), "peptide": hits.index})
    parts, counts = [own[own["tag"] >= 0]], np.zeros(len(tagged), np.int64)
    known, sharp = len(candidates.known), tagged["tag_tolerance"].to_numpy() <= HIGH_RESOLUTION_DA
    accepted, digested = range(len(hits), known), range(known, len(candidates.spans.starts))
    for chosen, peptides in ((sharp, digested), (sharp, accepted), (~sharp, accepted)):
        rows = np.flatnonzero(chosen)
        found = search_peptides(_tags(tagged.iloc[rows], settings.leads), candidates.spans, peptides, settings)
        telling = (found.peptides >= 0) & (found.fitting <= settings.leads.most_fitting)[:, None]
        parts.append(pd.DataFrame({"tag": rows[np.nonzero(telling)[0]], "peptide": found.peptides[telling]}))
        counts[rows] = np.maximum(counts[rows], found.fitting)
    return pd.concat(parts).astype(np.int64).sort_values(["tag", "peptide"], ignore_index=True), counts


def _scans(tagged: pd.DataFrame, spectra: Spectra) -> ScanRows:
    table = spectra.table.reset_index(drop=True)

    def first_rows(activation: str) -> np.ndarray:
        owners = table["precursor"][(table["activation"] == activation) & (table["ms_level"] == 2)].drop_duplicates()
        return np.append(owners.index.to_numpy(np.int64), -1)[pd.Index(owners).get_indexer(tagged["precursor"])]

    return ScanRows(first_rows(CAD), first_rows(EXD), kernel_array(tagged["charge"], np.int64))


def _examine(
    pairs: pd.DataFrame, tagged: pd.DataFrame, candidates: Candidates, spectra: Spectra, settings: LeadSettings
) -> pd.DataFrame:
    """The pairs in which two of the tag's three parts fit and the peaks agree, with a `score`."""
    tag, peptide = kernel_array(pairs["tag"], np.int64), kernel_array(pairs["peptide"], np.int64)
    tags, spans = _tags(tagged, settings), candidates.spans
    low, high, from_c, from_n, supported = np.zeros((5, len(tag)), np.int64)
    fits = Fits(np.zeros(len(tag)), low, high, from_c, from_n, np.full(len(tag), np.inf), supported)
    evidence = (shift_rules()[0], peaks_of(spectra), _scans(tagged, spectra))
    run_in_blocks(examine_pairs, len(tag), tag, peptide, tags, spans, *evidence, fits)

    bonds, tag_size = spans.stops[peptide] - spans.starts[peptide] - 1, np.diff(tags.offsets)[tag]
    table = pairs.assign(
        **fits._asdict(),
        whole_tag=from_c + from_n == tag_size,
        tolerance=tags.tolerance[tag],
        score=_SUPPORTED * supported + _UNSUPPORTED * (bonds - supported) - fits.cost,
    )
    largest_shift = np.where(table["whole_tag"], settings.largest_shift, table["tolerance"])
    fitting = np.isfinite(fits.cost) & (np.abs(fits.shift) <= largest_shift)
    outside_tag = bonds - tag_size - _END_BONDS
    table = table[fitting & (supported - from_c - from_n >= settings.least_support * outside_tag)]
    behind = table.groupby("tag")["score"].transform("max") - table["score"]
    return table[behind <= _LISTED_MARGIN].reset_index(drop=True)


def _choose(pairs: pd.DataFrame, settings: LeadSettings) -> pd.DataFrame:
    """The best form of each sequence, and the best few sequences of each tag."""
    ranked = pairs.sort_values(["tag", "score", "peptide"], ascending=[True, False, True])
    ranked = ranked[~ranked.assign(sequence=ranked["sequence"].str.replace("I", "L")).duplicated(["tag", "sequence"])]
    return ranked.groupby("tag").head(settings.per_spectrum).reset_index(drop=True)


def _explain(leads: pd.DataFrame) -> dict[str, object]:
    fields = (leads[name].tolist() for name in ("whole_tag", "shift", "tolerance", "sequence", "low", "high"))
    namings = [
        name_shift(shift, tolerance, sequence, low, high)
        if whole_tag
        else Naming(name_sites(sequence, range(low, high)), _REARRANGED, "")
        for whole_tag, shift, tolerance, sequence, low, high in zip(*fields, strict=True)
    ]
    named = pd.DataFrame(namings, columns=list(Naming._fields), dtype="str")
    places = [named["modification"] == NO_SHIFT, leads["from_n"] == 0, leads["from_c"] == 0]
    return {**named, "region": np.select(places, ["", "N-terminal", "C-terminal"], "tag")}
