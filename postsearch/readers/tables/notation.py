"""A table's modifications as tags of hit, position and text, whether they stand in the peptide or in a list.

A layout's `notation` is a pattern for one entry of a list, in any letter case. Its groups are `position` (from 1; 0 and
one past the last residue are the termini), `residue`, `end` (N or C), and `mass`, `name` or both. An entry with neither
position nor end has no known site.
"""

import re

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED
from postsearch.core import limits
from postsearch.core.errors import quote
from postsearch.core.tables import ragged_positions, text_buffers
from postsearch.readers.inline_notation import split_peptides
from postsearch.readers.numbers import parse_number
from postsearch.readers.tables.layout import Table

NAME_BREAK = "\t"  # in a tag's text, between a mass and the name that came with it

_NO_ENTRY = ("", "-", "0", "null")
_BETWEEN_ENTRIES = re.compile(r"[,; ]*")
# `[K].PEPTIDE.[SM]` lists the flanking residues of all proteins. They are kept where there is only one.
_ONLY_FLANK = r"^\[([A-Z-])\](\.)|(\.)\[([A-Z-])\]$"
_FLANK_LIST = r"^\[[A-Z-]*\]\.|\.\[[A-Z-]*\]$"
_MET_LOSS = r"(?i)^met-loss\+?"

Entry = tuple[int, int, str]  # position, the residue's ASCII code or 0, text


def read_tags(table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's sequence and flanking residues; and each tag's hit, position and text."""
    peptides = table.text("peptide")
    if "modifications" not in table:
        return split_peptides(peptides, table.refusal)
    # Beside a list, small letters only mark the modified residues.
    is_plain = peptides.str.fullmatch(r"[A-Za-z.\[\]-]+") & ~peptides.str.contains(r"[a-z]\[")
    peptides = peptides.mask(is_plain, peptides.str.upper())
    if peptides.str.startswith("[").any():
        peptides = peptides.str.replace(_ONLY_FLANK, r"\1\2\3\4", regex=True).str.replace(_FLANK_LIST, "", regex=True)
    hits, inline = split_peptides(peptides, table.refusal)
    listed = _listed_tags(table, hits["sequence"])
    only_inline = inline[~np.isin(inline["hit"], listed["hit"])]
    return hits, pd.concat([listed, only_inline], ignore_index=True)


def drop_lost_methionines(hits: pd.DataFrame, tags: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Take an M that `Met-loss` removes out of its sequence. Returns the tags that are left, and the hits changed."""
    is_loss = tags["text"].str.contains(_MET_LOSS).to_numpy(bool)
    is_changed = np.zeros(len(hits), bool)
    if not is_loss.any():
        return tags, is_changed
    is_changed[tags["hit"][is_loss]] = True
    is_changed &= hits["sequence"].str.match("M.").to_numpy(bool)
    hits["sequence"] = hits["sequence"].mask(is_changed, hits["sequence"].str.slice(1))
    hits["previous_residue"] = hits["previous_residue"].mask(is_changed, "M")
    is_moved = is_changed[tags["hit"]]
    text = tags["text"].mask(is_moved, tags["text"].str.replace(_MET_LOSS, "", regex=True))
    tags = tags.assign(position=tags["position"] - (is_moved & (tags["position"] > 0)), text=text)
    return tags[text != ""], is_changed


def _listed_tags(table: Table, sequences: pd.Series) -> pd.DataFrame:
    pattern = re.compile(table.layout.notation, re.IGNORECASE)
    codes, lists = pd.factorize(table.text("modifications"))
    entries: list[Entry] = []
    offsets = [0]
    for code, text in enumerate(lists.tolist()):
        found = _entries(pattern, text)
        if found is None:
            cause = f"the modifications {quote(text)} are not in the notation of a {table.layout.format} file"
            raise table.refusal(int(np.argmax(codes == code)), cause)
        entries += found
        offsets.append(len(entries))
    picked, hit_offsets = ragged_positions(np.array(offsets), codes)
    hit = np.repeat(np.arange(len(codes)), np.diff(hit_offsets))
    position, residue = (np.array([entry[field] for entry in entries], np.int64)[picked] for field in range(2))

    letters, starts = text_buffers(sequences)
    length = np.diff(starts)[hit]
    position[(position == length + 1) & (residue == 0)] = C_TERM
    letter = letters[starts[hit] + np.clip(position - 1, 0, length - 1)]
    for row in hit[(position > length) | ((residue > 0) & (residue != letter))][:1]:
        cause = f"the modifications {quote(lists[codes[row]])} do not fit the peptide {quote(sequences.iloc[row])}"
        raise table.refusal(row, cause)
    texts = pd.array([entry[2] for entry in entries], dtype="str").take(picked)
    return pd.DataFrame({"hit": hit, "position": position, "text": texts})


def _entries(pattern: re.Pattern[str], text: str) -> list[Entry] | None:
    """None for a list that the pattern does not wholly explain."""
    if text.lower() in _NO_ENTRY:
        return []
    entries, at = [], 0
    while (at := _BETWEEN_ENTRIES.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        match = pattern.match(text, at)
        if match is None:
            return None
        parts, at = match.groupdict(), match.end()
        stated = min(int((parts.get("position") or str(UNPLACED))[:9]), limits.MAX_PEPTIDE_LENGTH + 2)
        position = {"N": N_TERM, "C": C_TERM}.get((parts.get("end") or "").upper(), stated)
        name, mass = (parts.get("name") or "").strip(), parts.get("mass")
        stated_text = f"{parse_number(mass):+f}{NAME_BREAK}{name}" if mass else name
        entries.append((position, ord((parts.get("residue") or "\0").upper()[0]), stated_text))
    return entries
