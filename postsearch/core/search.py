"""What a result reader returns: one engine's search of one run."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pydantic import BaseModel

from postsearch.core.spectra import Spectra
from postsearch.core.tables import CHARGE, FLAG, INDEX, NUMBER, TEXT, Column

# A query is one ion of one spectrum: co-isolated precursors are queries with the same ids and their own m/z.
# `readers/spectrum_ids.py` fills in `scan` and `position` from `native_id` and `spectrum`.
QUERY_SCHEMA = {
    "query": INDEX.published().deciding(),  # the query's number in its file
    "spectrum": TEXT.published(),  # the file's name for the spectrum, decoded
    "native_id": TEXT,  # a native id or a whole title, where the file has one besides `spectrum`
    "scan": INDEX.published(),  # as the file gives it; the join finds out whether it is really a position
    "position": INDEX,  # from 0 in the peak list, only where the format says so
    "charge": CHARGE.published().deciding(),
    "precursor_mz": Column("float64", np.nan, decimals=6).published(),
    "precursor_mass": NUMBER,  # neutral; only from a file that states a mass, and whose charges may be missing or wrong
    "precursor_intensity": NUMBER.published(),
    "retention_time": Column("float64", np.nan, decimals=3).published(),  # seconds
    "time_lacks_unit": FLAG,  # the time is as the file has it; linking settles its unit
    # Above 0 for each further peptide that a chimeric search found in the scan, where m/z does not tell them apart
    "further_ion": Column("int64", 0),
    "spectrum_row": INDEX,  # into `Search.spectra`, for a file that holds its spectra
}

HIT_SCHEMA = {
    "query_row": INDEX,  # into `Search.queries`
    "sequence": TEXT.published().deciding(),  # capital letters, after substitutions
    "modifications": TEXT.deciding(),  # see `modifications.encode`; fixed ones too; one placement only
    "peptidoform": TEXT.published().deciding(),  # ProForma; readers fill it only where a site is ambiguous
    "calc_mass": Column("float64", np.nan, decimals=6).published(),  # neutral; the engine's, else rebuilt
    "proteins": TEXT.published().deciding(),  # accessions joined by `;`
    "protein_starts": TEXT,  # where the peptide starts in each of them, from 1, joined alike; empty where unknown
    "previous_residue": TEXT,  # in the first protein; `-` at its end
    "next_residue": TEXT,
    "is_decoy": FLAG.published().deciding(),
    "engine_rank": Column("int64", 0, default=1).published(),
    "engine_score": NUMBER.published().deciding(),
    "engine_expect": NUMBER.published().deciding(),
    "engine_pvalue": NUMBER,
    "engine_threshold": NUMBER,  # Mascot's identity threshold
    "engine_order": NUMBER.deciding(),  # higher is better: -log10(expect), else the score turned that way
    "engine_significant": Column("boolean", None).published().deciding(),  # missing without a verdict
    "author_accepted": Column("boolean", None).deciding(),  # the file's own verdict; missing where it records none
    "error_tolerant": FLAG.published().deciding(),
    "mass_mismatch": FLAG.published(),  # the rebuilt mass is not the engine's, so the peptidoform may be incomplete
}

# A reader adds the engine's other numbers as float columns with this prefix: `search_deltacn`.
ENGINE_FEATURE_PREFIX = "search_"
_ION_SCORE = re.compile(r"ions?[ _]?score|mascot:score", re.IGNORECASE)


class SearchedModification(BaseModel):
    name: str  # Unimod's, else empty
    mass: float
    site: str  # a residue letter, N-term or C-term
    fixed: bool
    terminus: str = ""  # N-term or C-term, where the file confines it to that end of a peptide
    protein_end: bool = False  # and to that end of a protein


class SearchInfo(BaseModel):
    """What the file says about the search. Never a licence, a user's name or an address."""

    run: str  # without folder or extension
    format: str  # in words: "Mascot DAT"
    engine: str  # "Mascot", "Comet", ...
    engine_version: str = ""
    score_name: str = ""  # what `engine_score` holds
    higher_is_better: bool = True  # of `engine_score`
    spectrum_files: list[str] = []  # names or paths that the file gives for its spectra, likeliest first
    database: str = ""  # without folder
    enzyme: str = ""
    missed_cleavages: int | None = None  # the most that were allowed
    cleaves_at: str = ""  # residues; empty where unknown or unspecific
    cleaves_before: bool = False  # as Lys-N does
    fragment_tolerance: str = ""  # a half-width, as `Tolerance` prints it
    precursor_tolerance: str = ""
    activation: str = ""  # CAD or ExD, where the ion series searched were of one kind only
    average_masses: bool = False  # `calc_mass` is an average mass
    modifications: list[SearchedModification] = []
    decoy_source: str = ""  # how decoys are known, in words; empty for a search without them
    decoy_tag: str = ""  # the text that marks a decoy accession, if that is how
    filtered: bool = False  # looks like an export that was already cut at a threshold
    only_decoys: bool = False  # the decoy half of a search, which the file itself marks as such
    searched_at: str = ""  # the engine's time stamp, which the two halves share
    complete_to_expect: float | None = None  # of hits with a higher expect value, the file holds only a selection
    advice_without_decoys: str = ""  # shown if the experiment turns out to have no decoys
    warnings: list[str] = []

    @property
    def ignores_proline(self) -> bool:
        """Whether the enzyme is known to cut even where a proline follows, as Trypsin/P does."""
        return self.cleaves_before or self.enzyme.upper().endswith("/P")

    @property
    def has_ion_scores(self) -> bool:
        """Whether `engine_score` is Mascot's ion score."""
        return self.engine == "Mascot" and bool(_ION_SCORE.fullmatch(self.score_name))


@dataclass
class Search:
    info: SearchInfo
    queries: pd.DataFrame  # QUERY_SCHEMA; those without a hit too
    hits: pd.DataFrame  # HIT_SCHEMA
    spectra: Spectra | None = None
    descriptions: dict[str, str] = field(default_factory=dict)  # by protein accession
    export_advice: str = ""  # how to get every match from its program; shown if it is filtered or lacks decoys
    cut_by_authors: bool = False  # if it proves to be filtered, what is left is the list that its authors accepted
    usually_filtered: bool = False  # its program writes only the matches that it accepts, unless told otherwise
    flags_all_as_targets: bool = False  # the file has a decoy flag, and sets it on no hit
    decoy_setting: str = ""  # the engine's option for making decoys itself, where the file states it
    mass_offsets: tuple[float, ...] = ()  # the shifts of the precursor's mass that were searched


def hits_with_queries(search: Search) -> pd.DataFrame:
    """One row a hit, with its query's columns in front."""
    rows = search.hits["query_row"].to_numpy(np.int64)
    queries = search.queries.iloc[rows].reset_index(drop=True)
    return pd.concat([queries, search.hits.reset_index(drop=True)], axis=1)
