"""What every result format needs after reading: checks, ProForma, the engine's order, masses and decoys."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.chemistry.modifications import UNPLACED, decode, proforma
from postsearch.core import limits
from postsearch.core.errors import input_error, quote
from postsearch.core.phrases import listed
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers import filtered
from postsearch.readers.columns import arrow_text
from postsearch.readers.decoys import Accessions, find_tags
from postsearch.readers.mass_check import mass_tolerance, rebuilt_masses
from postsearch.readers.scores import complete_scores

_DAMAGED = "The file is damaged: export it again"
_LISTED_SHIFTS = 10
_TOO_FEW_TO_SHOW_A_DECOY = 30  # proteins, as in a blank run
_ROWS_AT_ONCE = 100_000


def finish_searches(searches: list[Search], path: Path, settings: Settings, all_decoys: bool = False) -> list[Search]:
    """Complete one file's searches in place. `all_decoys` marks a separate decoy search."""
    for search in searches:
        _check_queries(search, path)
        _check_hits(search, path)
        fill_peptidoforms(search.hits)
        complete_scores(search, settings.reading)
        _compare_masses(search)
    _list_unknown_modifications(searches)
    _mark_decoys(searches, path, settings, all_decoys)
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


def _compare_masses(search: Search) -> None:
    hits, average = search.hits, search.info.average_masses
    rebuilt, stated = rebuilt_masses(hits, average), hits["calc_mass"].to_numpy()
    hits["calc_mass"] = np.where(np.isfinite(stated), stated, rebuilt)
    hits["mass_mismatch"] |= np.abs(rebuilt - stated) > mass_tolerance(average)
    rows = np.flatnonzero(hits["mass_mismatch"])
    if len(rows):
        first = rows[0]
        search.info.warnings.append(
            f"For {len(rows):,} of {len(hits):,} hits the engine's mass is not that of the sequence and modifications "
            f"in the file (the first: {hits['peptidoform'].iloc[first]}, {stated[first]:.3f} Da against "
            f"{rebuilt[first]:.3f}). A modification may be missing from them; they are marked in `mass_mismatch`."
        )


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
        shown = listed((shift for shift, _ in shifts.most_common()), _LISTED_SHIFTS)
        searches[0].info.warnings.append(f"Modifications not found in Unimod are kept as mass shifts: {shown}.")


def _mark_decoys(searches: list[Search], path: Path, settings: Settings, all_decoys: bool) -> None:
    if not searches:
        return
    accessions = [Accessions(search.hits["proteins"]) for search in searches]
    names = pd.concat([each.names for each in accessions]).drop_duplicates()
    # Until here `decoy_tag` is only what the file declares.
    tags = find_tags(names, (search.info.decoy_tag for search in searches))
    if settings.decoy_tag and names.str.contains(settings.decoy_tag, regex=False).any():
        tags = [settings.decoy_tag]
    elif settings.decoy_tag and len(names) and not all_decoys:
        _report_absent_tag(searches, path, settings, tags)
    tag = tags[0] if tags else ""
    tagged = [bool(tag) and each.tagged(tag).any() for each in accessions]
    with_decoys = {_searched(search) for search, found in zip(searches, tagged, strict=True) if found}
    for search, own, found in zip(searches, accessions, tagged, strict=True):
        info = search.info
        if all_decoys:
            search.hits["is_decoy"] = True
            info.decoy_source, info.decoy_tag = "a separate decoy search", tag if found else ""
        elif info.decoy_source:
            _add_tag_to_flags(search, own, tag if found else "", tag == settings.decoy_tag)
        elif found or (len(own.names) < _TOO_FEW_TO_SHOW_A_DECOY and _searched(search) in with_decoys):
            search.hits["is_decoy"] = own.decoy_hits(tag)
            info.decoy_source, info.decoy_tag = f"the tag {tag} in accessions", tag
            _warn_of_other_tags(search, own, tags[1:])
        else:
            info.decoy_tag = ""


def _searched(search: Search) -> tuple[str, str]:
    return search.info.engine, search.info.database


def _report_absent_tag(searches: list[Search], path: Path, settings: Settings, found: list[str]) -> None:
    """An error, since going on would silently give a list without an FDR; a warning where decoys come otherwise."""
    cause = f"no protein accession contains the decoy tag {quote(settings.decoy_tag)}"
    is_second_pass = path.resolve() in map(Path.resolve, settings.second_pass)
    if settings.decoys or is_second_pass or all(search.info.decoy_source for search in searches):
        searches[0].info.warnings.append(f"In this file {cause}.")
        return
    hint = f"The file seems to use {quote(found[0])}" if found else "Letter case counts"
    raise input_error(path, cause, f"{hint}: correct --decoy-tag, or leave it out to have the tag detected")


def _add_tag_to_flags(search: Search, accessions: Accessions, tag: str, asked: bool) -> None:
    """The file marks its decoys itself. A tag that agrees with it pairs decoy proteins with their targets."""
    flagged = search.hits["is_decoy"].to_numpy()
    by_tag = accessions.decoy_hits(tag) if tag else np.zeros(len(flagged), bool)
    unflagged = int((by_tag & ~flagged).sum())
    search.info.decoy_tag = tag if asked or not unflagged else ""
    if unflagged and asked:
        search.hits["is_decoy"] = flagged | by_tag
        search.info.decoy_source += f", and the tag {tag} in accessions"
    elif unflagged:
        search.info.warnings.append(
            f"{unflagged:,} hits that the file calls targets have {quote(tag)} in every accession. "
            "If they are decoys too, say so with --decoy-tag."
        )


def _warn_of_other_tags(search: Search, accessions: Accessions, others: list[str]) -> None:
    for other in others:
        if count := int((accessions.decoy_hits(other) & ~search.hits["is_decoy"].to_numpy()).sum()):
            search.info.warnings.append(
                f"Decoys are taken to be marked {quote(search.info.decoy_tag)}, so {count:,} hits marked "
                f"{quote(other)} count as targets. If that is wrong, name the tag with --decoy-tag."
            )
            return
