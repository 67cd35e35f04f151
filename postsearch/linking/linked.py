"""One run after linking: its precursors, their scans and their candidates. Evidence is computed from this."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from postsearch.chemistry.peptides import Peptides, encode_peptides
from postsearch.core.compiled import kernel_array
from postsearch.core.qvalues import confident_hits
from postsearch.core.search import SearchInfo
from postsearch.core.spectra import Spectra
from postsearch.core.tables import CHARGE, FLAG, INDEX, NUMBER, TEXT, offsets_of
from postsearch.core.tolerance import Tolerance

PRECURSOR_SCHEMA = {
    "run": TEXT,
    "query": INDEX,
    "spectrum": TEXT,
    "scan": INDEX,  # the CAD scan's, for a pair
    "exd_scan": INDEX,
    "charge": CHARGE,  # the spectrum's; else that of its best query; 0 where neither says
    "precursor_mz": NUMBER,
    "precursor_intensity": NUMBER,
    "retention_time": NUMBER,
    "has_spectrum": FLAG,
    "activation": TEXT,  # CAD, ExD, CAD+ExD; empty without a spectrum
    "cad_row": INDEX,  # into `LinkedRun.spectra`
    "exd_row": INDEX,
}


@dataclass
class LinkedRun:
    """
    `spectra.table` has three more columns: `file` (its name), `precursor` (the row in `precursors`, for MS3
    scans too, else -1) and `parent` (for an MS3 scan the row of its MS2, else -1). Every activation is filled in.

    `hits` is sorted by `precursor`. It has HIT_SCHEMA's columns less `query_row`, the engine's `search_*`
    columns, its query's `run`, `query`, `spectrum`, `scan`, `charge`, `precursor_mz` and `retention_time`, and
    `search` (into `searches`), `spectrum_row` (the scan that was searched, or -1) and `precursor`.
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
    """The columns that one method adds. Numbers are float32, NaN where they do not apply."""

    hits: dict[str, object] = field(default_factory=dict)
    precursors: dict[str, object] = field(default_factory=dict)
    facts: dict[str, object] = field(default_factory=dict)  # JSON values, for this run's entry in the summary
    warnings: list[str] = field(default_factory=list)
