"""The peptides that may explain a tag, as spans of one array of residues."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.fixed import list_modifications
from postsearch.chemistry.masses import mass_table
from postsearch.chemistry.modifications import C_TERM, N_TERM, Modification, encode
from postsearch.chemistry.peptides import encode_peptides
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.search import SearchedModification, SearchInfo
from postsearch.core.settings.tags import LeadSettings
from postsearch.core.tables import text_buffers
from postsearch.readers.columns import join_by_row

HIT, ACCEPTED, FASTA = "hit", "accepted", "FASTA"
# Costs are rough natural logarithms of how much less likely a candidate is beforehand.
_COSTS = {HIT: 0.0, ACCEPTED: 0.0, FASTA: 3.0}
_MISSED_CLEAVAGE_COST = 1.0
_TRYPSIN = "KR"
_PEPTIDE_COLUMNS = ["sequence", "modifications", "proteins"]


@dataclass(frozen=True)
class Sources:
    """Targets only. Both tables have `sequence`, `modifications` and `proteins`, and `hits` has `precursor`."""

    hits: pd.DataFrame
    accepted: pd.DataFrame
    proteins: dict[str, str]  # sequences by accession
    searches: list[SearchInfo]


class Spans(NamedTuple):
    """The residues of peptide i are `starts[i]:stops[i]`."""

    letters: np.ndarray
    masses: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    cost: np.ndarray
    first_digested: int  # from here on the peptides' ends lack the fixed terminal modifications below
    n_shift: float
    c_shift: float


@dataclass(frozen=True)
class Candidates:
    """`spans` holds the rows of `known`, hits first, and then the FASTA's peptides."""

    spans: Spans
    known: pd.DataFrame  # the peptide columns, `source` and, for a hit, `precursor`
    accessions: np.ndarray
    protein_starts: np.ndarray  # into `spans.letters`
    fixed: tuple[SearchedModification, ...]

    def describe(self, peptides: np.ndarray) -> pd.DataFrame:
        """`source` and the peptide columns, row for row with `peptides`."""
        digested = np.unique(peptides[peptides >= len(self.known)])
        starts, stops = self.spans.starts[digested], self.spans.stops[digested]
        text = self.spans.letters.tobytes().decode("latin-1")
        sequences = [text[start:stop] for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]
        columns = {
            "source": FASTA,
            "sequence": sequences,
            "modifications": [_fixed_text(sequence, self.fixed) for sequence in sequences],
            "proteins": self.accessions[np.searchsorted(self.protein_starts, starts, "right") - 1],
        }
        table = pd.concat([self.known[list(columns)], pd.DataFrame(columns, index=digested, dtype="str")])
        return table.loc[peptides].reset_index(drop=True)


def gather_candidates(sources: Sources, settings: LeadSettings) -> Candidates:
    fixed = _fixed_modifications(sources.searches)
    searched = [each for search in sources.searches for each in search.modifications]
    hits = _with_plain_forms(sources.hits[["precursor", *_PEPTIDE_COLUMNS]].assign(source=HIT), searched)
    accepted = _with_plain_forms(sources.accepted[_PEPTIDE_COLUMNS].assign(source=ACCEPTED, precursor=-1), searched)
    known = pd.concat([hits, accepted], ignore_index=True)
    peptides = encode_peptides(known["sequence"], known["modifications"])

    letters, protein_offsets = text_buffers(pd.Series(list(sources.proteins.values()), dtype="str"))
    starts, stops, missed = _digest(letters, protein_offsets, sources.searches, settings)
    shifts = {modification.site: modification.mass for modification in fixed}
    residue_masses = mass_table() + np.array([shifts.get(chr(code), 0.0) for code in range(256)])
    base = len(peptides.letters)
    spans = Spans(
        np.concatenate([peptides.letters, letters]),
        np.concatenate([peptides.masses, residue_masses[letters]]),
        np.concatenate([peptides.offsets[:-1], starts + base]),
        np.concatenate([peptides.offsets[1:], stops + base]),
        np.concatenate([known["source"].map(_COSTS).to_numpy(float), _COSTS[FASTA] + _MISSED_CLEAVAGE_COST * missed]),
        len(known),
        shifts.get(N_TERM_SITE, 0.0),
        shifts.get(C_TERM_SITE, 0.0),
    )
    return Candidates(spans, known, np.array(list(sources.proteins), object), protein_offsets + base, fixed)


def _fixed_modifications(searches: list[SearchInfo]) -> tuple[SearchedModification, ...]:
    """One for each site; where searches differ, the first one's."""
    listed = [modification for search in searches for modification in search.modifications if modification.fixed]
    return tuple({modification.site: modification for modification in reversed(listed)}.values())


def _fixed_text(sequence: str, fixed: tuple[SearchedModification, ...]) -> str:
    termini = {N_TERM_SITE: [N_TERM], C_TERM_SITE: [C_TERM]}
    return encode(
        Modification(position, entry.mass, entry.name)
        for entry in fixed
        if entry.site in termini or entry.site in sequence
        for position in termini.get(entry.site) or [at for at, letter in enumerate(sequence, 1) if letter == entry.site]
    )


def _with_plain_forms(peptides: pd.DataFrame, searched: list[SearchedModification]) -> pd.DataFrame:
    """Each peptide as found and without its variable modifications, which may have been misplaced."""
    texts, count = peptides["modifications"], len(peptides)
    row, which, fixed, distinct = list_modifications(peptides["sequence"], texts, np.zeros(count, np.int64), [searched])
    words = np.array([encode([each]) for each in distinct], object)
    plain = join_by_row(words[which[fixed]], row[fixed], count).set_axis(texts.index)
    both = pd.concat([peptides, peptides.assign(modifications=plain)[plain != texts]])
    return both.drop_duplicates(["precursor", "sequence", "modifications"])


def _digest(
    letters: np.ndarray, protein_offsets: np.ndarray, searches: list[SearchInfo], settings: LeadSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Starts, stops and missed cleavages. A cut before proline or after a protein's first M may be missed freely."""
    specific = next((search for search in searches if search.cleaves_at), None)
    residues, before = (specific.cleaves_at, specific.cleaves_before) if specific else (_TRYPSIN, False)
    is_target = np.zeros(256, bool)
    is_target[list(residues.encode())] = True
    sites = np.flatnonzero(is_target[letters]) + (not before)
    padded = np.append(letters, np.uint8(0))
    first_residues = protein_offsets[:-1]
    is_cut = np.zeros(len(padded), bool)
    is_cut[np.concatenate([sites, protein_offsets, first_residues[padded[first_residues] == ord("M")] + 1])] = True
    cuts = np.flatnonzero(is_cut)
    firm = np.isin(cuts, sites[padded[sites] != ord("P")])
    firm_before: np.ndarray = np.cumsum(firm) - firm
    protein = np.searchsorted(protein_offsets, cuts, "right")
    unknown_before = np.searchsorted(np.flatnonzero(mass_table()[letters] == 0), cuts)

    parts = []
    for reach in range(1, settings.missed_cleavages + 4):
        missed = firm_before[reach:] - (firm_before + firm)[:-reach]
        length = cuts[reach:] - cuts[:-reach]
        usable = (missed <= settings.missed_cleavages) & (length >= settings.shortest) & (length <= settings.longest)
        usable &= (protein[reach - 1 : -1] == protein[:-reach]) & (unknown_before[reach:] == unknown_before[:-reach])
        parts.append((cuts[:-reach][usable], cuts[reach:][usable], missed[usable]))
    starts, stops, missed = map(np.concatenate, zip(*parts, strict=True))
    return starts, stops, missed
