"""What every result format needs after reading: checks, ProForma, the engine's order, masses and decoys."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.chemistry.modifications import UNPLACED, decode, proforma
from postsearch.core import limits
from postsearch.core.compiled import map_in_threads
from postsearch.core.errors import input_error, quote
from postsearch.core.phrases import listed
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers import filtered
from postsearch.readers.columns import arrow_text
from postsearch.readers.decoy_marking import mark_decoys
from postsearch.readers.mass_check import compare_masses
from postsearch.readers.offsets import carry_offsets
from postsearch.readers.scores import complete_scores
from postsearch.readers.spectrum_ids import complete_ids

_DAMAGED = "The file is damaged: export it again"
_MOST_LISTED = 10
_ROWS_AT_ONCE = 100_000
_MONTH = "(?:jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sep|sept|oct|okt|nov|dec|dez)"
# What a spreadsheet makes of SEPT7 or 2310009E13. Oct-4 and Dec-1 are real names.
_FROM_A_SPREADSHEET = (
    rf"(?i)(?:^|;)(?:\d\d?(?:-|\. ?){_MONTH}(?:-\d{{2,4}})?|{_MONTH}-\d\d|\d\d?[/.]\d\d?[/.]\d{{4}}"
    r"|\d{4}-\d\d-\d\d(?:[ T]00:00:00)?|\d(?:[.,]\d+)?E\+\d+)(?:;|$)"
)


def finish_searches(searches: list[Search], path: Path, settings: Settings, all_decoys: bool = False) -> list[Search]:
    """Complete one file's searches in place. `all_decoys` marks a separate decoy search."""

    def complete(search: Search) -> None:
        _check_queries(search, path)
        complete_ids(search.queries)
        _check_hits(search, path)
        fill_peptidoforms(search.hits)
        complete_scores(search, settings.reading)

    list(map_in_threads(complete, searches))
    _list_unknown_modifications(searches)
    for search in searches:
        has_stated_mass = np.isfinite(search.hits["calc_mass"].to_numpy())
        compare_masses(search)
        carry_offsets(search, has_stated_mass)
    _warn_of_spreadsheet_accessions(searches)
    mark_decoys(searches, path, settings, all_decoys)
    filtered.mark_filtered(searches)
    return searches


def _place(search: Search, query_row: int) -> str:
    name = search.queries["spectrum"].iloc[query_row]
    return f"query {search.queries['query'].iloc[query_row]}" + (f" ({quote(name)})" if name else "")


def _check_queries(search: Search, path: Path) -> None:
    for column, noun, limit in (("charge", "charge", limits.MAX_CHARGE), ("precursor_mz", "m/z", limits.MAX_MZ)):
        values = search.queries[column].to_numpy()
        for row in np.flatnonzero(np.abs(values) > limit)[:1]:
            cause = f"the precursor {noun} {values[row]:g} is past the limit of {limit:,.0f}"
            raise input_error(path, cause, _DAMAGED, _place(search, int(row)))


def _check_hits(search: Search, path: Path) -> None:
    sequences, query_rows = search.hits["sequence"], search.hits["query_row"].to_numpy()
    lengths = sequences.str.len().to_numpy()
    codes, texts = pd.factorize(search.hits["modifications"])
    last_site = np.array([_last_site(text) for text in texts.tolist()])[codes]
    faults = {
        f"is longer than the limit of {limits.MAX_PEPTIDE_LENGTH:,} residues": lengths > limits.MAX_PEPTIDE_LENGTH,
        "is not a sequence of amino-acid letters": ~sequences.str.fullmatch("[A-Z]+").to_numpy(bool),
        "has a modification outside its sequence, or of an impossible mass": last_site > lengths,
    }
    for fault, found in faults.items():
        for row in np.flatnonzero(found)[:1]:
            cause = f"the peptide {quote(sequences.iloc[row])} {fault}"
            raise input_error(path, cause, _DAMAGED, _place(search, query_rows[row]))


def _last_site(text: str) -> float:
    """The highest modified position; infinite where a modification cannot be."""
    return max(
        (site if site >= UNPLACED and abs(mass) <= limits.MAX_MZ else np.inf for site, mass, _ in decode(text)),
        default=0,
    )


def fill_peptidoforms(hits: pd.DataFrame) -> None:
    is_empty = (hits["peptidoform"] == "").to_numpy(bool)
    if not is_empty.any():
        return
    to_build = is_empty & (hits["modifications"] != "").to_numpy(bool)
    pairs = hits.loc[to_build, ["sequence", "modifications"]]
    built = []
    for start in range(0, len(pairs), _ROWS_AT_ONCE):
        columns = (arrow_text(column).to_pylist() for _, column in pairs.iloc[start : start + _ROWS_AT_ONCE].items())
        built.append(arrow_text(list(map(proforma, *columns))))
    texts = arrow_text(hits["peptidoform"].mask(is_empty, hits["sequence"]))
    if built:
        texts = pc.replace_with_mask(texts, pa.array(to_build), pa.concat_arrays(built))
    hits["peptidoform"] = pd.array(texts, dtype="str")


def _list_unknown_modifications(searches: list[Search]) -> None:
    """One warning for the whole file, the commonest shifts first."""
    shifts: Counter[str] = Counter()
    for search in searches:
        # The mass of an undecided residue is stored as a shift too, but is no modification.
        counts = search.hits["modifications"][~search.hits["sequence"].str.contains("[BXZ]")].value_counts()
        for text, count in counts[counts.index.str.contains(":(?:;|$)")].sort_index().items():
            for shift in sorted({f"{mass:+.4f}" for _, mass, name in decode(text) if not name}):
                shifts[shift] += count
    if shifts:
        shown = listed((shift for shift, _ in shifts.most_common()), _MOST_LISTED)
        searches[0].info.warnings.append(f"Modifications not found in Unimod are kept as mass shifts: {shown}.")


def _warn_of_spreadsheet_accessions(searches: list[Search]) -> None:
    found: list[str] = []
    for search in searches:
        lists = search.hits["proteins"].drop_duplicates()
        suspects = lists[lists.str.contains(_FROM_A_SPREADSHEET)].tolist()
        found += [name for names in suspects for name in names.split(";") if re.match(_FROM_A_SPREADSHEET, name)]
    if found:
        searches[0].info.warnings.append(
            f"Some accessions look like names that Excel made into dates or numbers: {listed(found, _MOST_LISTED)}. "
            "Different proteins may now share one. Use a copy that was never saved from a spreadsheet."
        )
