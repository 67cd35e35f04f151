"""What an export holds, as text and under the same names whether it came as CSV or as XML."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.readers.sheets.cells import Block

EXPORT_AGAIN = "Export the search from Mascot again, and pass that file unchanged"

# The only header fields that are kept, so that no user's name, address or search title gets out: the XML element in
# small letters, and the label of the CSV row.
PARAMETERS = {
    "date": "timestamp",
    "filename": "peak list data path",
    "search": "search type",
    "mascotver": "mascot version",
    "db": "database",
    "numqueries": "number of queries",
    "error_tolerant_num": "number of entries searched in error tolerant mode",
    "numhitsaboveidentity": "number of matches above identity threshold in search of real database",
    "numdecoyhitsaboveidentity": "number of matches above identity threshold in search of decoy database",
    "numhitsabovehomology": "number of matches above homology threshold in search of real database",
    "numdecoyhitsabovehomology": "number of matches above homology threshold in search of decoy database",
    "cle": "enzyme",
    "mods": "fixed modifications",
    "it_mods": "variable modifications",
    "quantitation": "quantitation method",
    "tol": "peptide mass tolerance",
    "tolu": "peptide mass tolerance units",
    "itol": "fragment mass tolerance",
    "itolu": "fragment mass tolerance units",
    "mass": "mass values",
    "instrument": "instrument type",
    "decoy": "decoy database also searched",
    "sigthreshold": "significance threshold",
    "show_unassigned": "include unassigned",
    "use_homology": "use homology threshold",
    "percolate": "re-score using percolator",
    "show_pep_dupes": "show duplicate peptides",
}
# The fields of a query: the DAT's name, and the names in the exports.
QUERY_FIELDS = {
    "query": ("query_number",),
    "moverz": ("moverz", "query_moverz"),
    "charge": ("charge", "query_charge"),
    "intensity": ("intensity", "query_intensity"),
    "title": ("stringtitle",),
    "scans": ("scan_number_range", "scans"),
    "rtinseconds": ("retention_time_range", "rtinseconds"),
    "instrument": ("instrument_type", "query_instrument"),
    **{f"ions{number}": (f"stringions{number}",) for number in (1, 2, 3)},
}
QUERY_FIELD_OF = {name: key for key, names in QUERY_FIELDS.items() for name in names}
MATCH_FIELDS = frozenset((
    "prot_acc", "prot_desc", "pep_query", "pep_index", "pep_rank", "pep_exp_mz", "pep_exp_mr", "pep_exp_z",
    "pep_calc_mr", "pep_delta", "pep_start", "pep_miss", "pep_score", "pep_homol", "pep_ident", "pep_expect",
    "pep_res_before", "pep_seq", "pep_res_after", "pep_var_mod", "pep_var_mod_pos", "pep_summed_mod_pos",
    "pep_num_match", "pep_scan_title", "pep_source", "prot_acc_beta", "pep_seq_beta",
))  # fmt: skip

_ROWS_AT_ONCE = 20_000


@dataclass
class Rows:
    """Rows of text with the line of each, packed into columns as they come."""

    _lines: list[int] = field(default_factory=list)
    _pending: list[Mapping[str, str]] = field(default_factory=list)
    _packed: list[pd.DataFrame] = field(default_factory=list)

    def add(self, line: int, row: Mapping[str, str]) -> None:
        self._lines.append(line)
        self._pending.append(row)
        if len(self._pending) == _ROWS_AT_ONCE:
            self._pack()

    def cells(self, path: Path, unit: str) -> Block:
        self._pack()
        table = pd.concat(self._packed).astype("str").fillna("").set_axis(np.array(self._lines, np.int64))
        return Block(path, unit, EXPORT_AGAIN, table)

    def _pack(self) -> None:
        self._packed.append(pd.DataFrame(self._pending, dtype="str"))
        self._pending = []


@dataclass
class Export:
    path: Path
    format: str
    unit: str = "line"  # how a message names a row
    parameters: dict[str, str] = field(default_factory=dict)  # of PARAMETERS
    fixed: dict[str, str] = field(default_factory=dict)  # the mass, by title
    variable: dict[str, tuple[str, str]] = field(default_factory=dict)  # title and mass, by identifier
    matches: Rows = field(default_factory=Rows)  # of MATCH_FIELDS; a match repeats under each of its proteins
    queries: Rows = field(default_factory=Rows)  # of QUERY_FIELDS
    warnings: list[str] = field(default_factory=list)
    has_unassigned: bool = False  # matches that belong to no reported protein are there too

    def is_set(self, name: str) -> bool:
        return self.parameters.get(name, "").lower() not in ("", "0", "none", "false")
