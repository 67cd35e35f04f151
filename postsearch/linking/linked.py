"""One run after linking: its precursors, their scans and their candidates. Evidence is computed from this."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from postsearch.chemistry.peptides import Peptides, encode_peptides
from postsearch.core.compiled import kernel_array
from postsearch.core.qvalues import confident_hits
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, SearchInfo
from postsearch.core.spectra import Spectra
from postsearch.core.tables import FLAG, INDEX, TEXT, offsets_of
from postsearch.core.tolerance import Tolerance

PRECURSOR_SCHEMA = {
    "run": TEXT.published(),
    "query": QUERY_SCHEMA["query"],
    "spectrum": QUERY_SCHEMA["spectrum"],
    "scan": QUERY_SCHEMA["scan"],  # the CAD scan's, for a pair
    "exd_scan": INDEX.published(),
    "charge": QUERY_SCHEMA["charge"],  # the spectrum's; else that of its best query; 0 where neither says
    **{name: QUERY_SCHEMA[name] for name in ("precursor_mz", "precursor_intensity", "retention_time")},
    "has_spectrum": FLAG.published().copied_to_hits(),
    "activation": TEXT.published().copied_to_hits(),  # CAD, ExD, CAD+ExD; empty without a spectrum
    "cad_row": INDEX,  # into `LinkedRun.spectra`
    "exd_row": INDEX,
}
LINKED_HIT_SCHEMA = {
    "run": PRECURSOR_SCHEMA["run"],
    **{name: QUERY_SCHEMA[name] for name in ("query", "spectrum", "scan", "charge", "precursor_mz", "retention_time")},
    **{name: column for name, column in HIT_SCHEMA.items() if name != "query_row"},
    "search": INDEX.deciding(),  # into `LinkedRun.searches`
    "precursor": INDEX.published().deciding(),  # into `LinkedRun.precursors`
    "spectrum_row": INDEX,  # the scan that was searched
}


@dataclass
class LinkedRun:
    """
    `spectra.table` has four more columns: `file` (its name), `precursor` (the row in `precursors`, for MS3
    scans too, else -1), `parent` (for an MS3 scan the row of its MS2, else -1) and `co_isolated` (its m/z and charge
    are not the selected ion's, but those of another that was searched in it). Every activation is filled in.

    `hits` is sorted by `precursor`. It has LINKED_HIT_SCHEMA's columns and the engine's `search_*` columns.
    One precursor's hits may differ in charge, and may name one peptidoform several times: once for each
    scan of a pair and each engine.
    """

    spectra: Spectra
    precursors: pd.DataFrame
    hits: pd.DataFrame
    searches: list[SearchInfo]
    cad_tolerance: Tolerance
    exd_tolerance: Tolerance
    ms3_tolerance: Tolerance
    join_rules: list[str] = field(default_factory=list)  # how each search found its spectra, in words
    warnings: list[str] = field(default_factory=list)
    copied_scans: int = 0  # scans with peaks that are in `spectra` once more, for a co-isolated precursor

    @cached_property
    def peptides(self) -> Peptides:
        """Row for row with `hits`."""
        return encode_peptides(self.hits["sequence"], self.hits["modifications"])

    @cached_property
    def hit_offsets(self) -> np.ndarray:
        """The hits of precursor i are `hit_offsets[i]:hit_offsets[i + 1]`."""
        return offsets_of(kernel_array(self.hits["precursor"], np.int64), len(self.precursors))

    @cached_property
    def confident(self) -> np.ndarray:
        """The hits to calibrate on. This uses decoy labels, so what is fitted to it must be cross-validated."""
        return confident_hits(self.hits)


@dataclass
class Evidence:
    """What one method finds in one run. Its `Method` declares the columns and tables."""

    hits: dict[str, object] = field(default_factory=dict)
    precursors: dict[str, object] = field(default_factory=dict)
    facts: dict[str, object] = field(default_factory=dict)  # JSON values, for this run's entry in the summary
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, dict[str, object]] = field(default_factory=dict)  # the columns of each, by its name
