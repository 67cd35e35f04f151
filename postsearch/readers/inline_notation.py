"""The ways in which pins and tables spell a modified peptide: `K.n[42.01]M[UNIMOD:35]PEPS+79.966K*.A` has four."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from postsearch.chemistry.modifications import C_TERM, UNPLACED
from postsearch.chemistry.unimod import entry_named
from postsearch.core.errors import quote
from postsearch.readers.columns import arrow_text, join_by_row
from postsearch.readers.modification_names import shift_of_name
from postsearch.readers.shifts import Shift, named_shift, unmodified_mass

_TAG = r"\[(?:[^\[\]]|\[[^\[\]]*\])+\]|\((?:[^()]|\([^()]*\))+\)|\{[^{}]+\}|[+-]\d+(?:\.\d+)?|[*#@^~$%!&]"
# What is left without the tags: marks for the ends, and the charge that MSFragger appends
_BARE = r"[n_-]{0,2}[A-Z]+[c_-]{0,2}\d{0,2}"
_FIRST_MARKS, _LAST_MARKS = "n_-", "c_-0123456789"
_NUMBER = re.compile(r"[+-]?([0-9]{1,6}(\.[0-9]*)?|\.[0-9]+)")
_BREAK = "\t"  # no cell holds one


def split_peptides(peptides: pd.Series, refusal: Callable[[int, str], Exception]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's sequence and flanking residues; and each tag's hit, position and text."""
    core, previous, following = _without_flanks(peptides.reset_index(drop=True).str.replace(_BREAK, " ", regex=False))
    parts = pc.split_pattern(pc.replace_substring_regex(arrow_text(core), _TAG, rf"{_BREAK}\0{_BREAK}"), _BREAK)
    row, starts, flat = np.asarray(pc.list_parent_indices(parts)), np.asarray(parts.offsets), pc.list_flatten(parts)
    is_tag = (np.arange(len(row)) - starts[row]) % 2 == 1
    bare = join_by_row(flat.filter(~is_tag), row[~is_tag], len(core), "")
    for wrong in np.flatnonzero(~bare.str.fullmatch(_BARE))[:1]:
        raise refusal(wrong, f"the peptide {quote(core.iloc[wrong])} is in no notation that postsearch reads")
    unmarked = bare.str.lstrip(_FIRST_MARKS)
    sequence = unmarked.str.rstrip(_LAST_MARKS)

    hit, text = row[is_tag], pd.Series(flat.filter(is_tag), dtype="str")
    before = np.concatenate([[0], np.cumsum(np.asarray(pc.binary_length(flat)) * ~is_tag)])
    marks = (bare.str.len() - unmarked.str.len()).to_numpy()
    position = np.maximum(before[:-1][is_tag] - before[starts[hit]] - marks[hit], 0)
    position[(position == 0) & text.str.startswith("{").to_numpy(bool)] = UNPLACED
    position[position > sequence.str.len().to_numpy()[hit]] = C_TERM
    hits = pd.DataFrame({"sequence": sequence, "previous_residue": previous, "next_residue": following})
    return hits, pd.DataFrame({"hit": hit, "position": position, "text": text})


def _without_flanks(texts: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
    has_previous, has_next = texts.str.match(r"[A-Z_*-]\."), texts.str.contains(r"\.[A-Z_*-]$")
    previous, following = texts.str[:1].where(has_previous, ""), texts.str[-1:].where(has_next, "")
    core = texts.mask(has_previous, texts.str[2:])
    core = core.mask(has_next, core.str[:-2]).str.strip(".")
    previous, following = (flank.mask(flank.isin(["_", "*"]), "-") for flank in (previous, following))
    return core, previous, following


def tag_shift(tag: str, site: str, sites: tuple[str, ...]) -> Shift | None:
    """None for a tag that tells no mass."""
    text = tag[1:-1].strip() if tag[0] in "[({" else tag
    if not _NUMBER.fullmatch(text):
        return shift_of_name(text, sites)
    shift = named_shift(float(text), sites)
    if text[0] in "+-" or (shift.name and "." in text):
        return shift
    # The TPP's notation gives the whole residue's mass, often rounded to an integer.
    as_total = named_shift(float(text) - unmodified_mass(site), sites, precision=0.01 if "." in text else 0.5)
    return as_total if is_common(as_total, sites) or (as_total.name and not shift.name and "." in text) else shift


def is_common(shift: Shift, sites: tuple[str, ...]) -> bool:
    """Whether Unimod's short list has the shift on one of these sites."""
    entry = entry_named(shift.name) if shift.name else None
    return entry is not None and any(rule.common and rule.site in sites for rule in entry.specificities)
